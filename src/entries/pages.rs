//! Whether the pages of a listing are all in one file.
//!
//! A reply does not say which page it is. So a page counts as the one that a `nextPageToken` promised only
//! if it comes next in the same file, and has no entry or shares a resource with the pages before it.

use foldhash::HashSet;

/// How many resources of a page, and of the pages before it, are remembered.
const MOST_RESOURCES: usize = 1000;

#[derive(Default)]
pub(super) struct Pages {
    /// The resources of the page that is being read.
    current: HashSet<Box<str>>,
    /// Whether that page has a token.
    pub has_token: bool,
    /// The resources of the pages before it, if the last of those promised another.
    promising: Option<HashSet<Box<str>>>,
    has_broken_off: bool,
}

impl Pages {
    pub fn add(&mut self, resource: &str) {
        if self.current.len() < MOST_RESOURCES && !self.current.contains(resource) {
            self.current.insert(resource.into());
        }
    }

    pub fn end_page(&mut self) {
        let page = std::mem::take(&mut self.current);
        let mut listing = self.promising.take().unwrap_or_default();
        self.has_broken_off |= !listing.is_empty() && !page.is_empty() && page.is_disjoint(&listing);
        let room = MOST_RESOURCES.saturating_sub(listing.len());
        // A page is kept whole or not at all, so that the order of a set decides nothing.
        if page.len() <= room {
            listing.extend(page);
        }
        self.promising = std::mem::take(&mut self.has_token).then_some(listing);
    }

    /// At the end of the file.
    pub fn are_missing(&self) -> bool {
        self.has_broken_off || self.has_token || self.promising.is_some()
    }
}
