//! Telling a file that was emptied from one that was removed. A failed `kubectl get > FILE` leaves the first,
//! and a reader who never saw its content would pass over it.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::path::{self, Path, PathBuf};

use super::{Blame, FetchError};
use crate::checkout::Listing;
use crate::document::{Document, Glance, Options, Refusal};
use crate::doubt::Code;
use crate::files::{decode_text, is_source_file};
use crate::policy::{Invalid, PolicyWrite};
use crate::store::Files;

/// The files in which a document's policies and places are written. `used` has all that it rests on.
pub(super) fn named_files(document: &Document, used: &BTreeSet<PathBuf>) -> Files {
    if document.is_directory() {
        return used.iter().map(absolute).collect();
    }
    let mut files = BTreeSet::new();
    for entry in &document.update.entries {
        files.extend(entry.site.file.as_deref());
        if let PolicyWrite::Parts(parts) = &entry.policy {
            files.extend(parts.iter().filter_map(|part| part.site.file.as_deref()));
        }
    }
    files.into_iter().map(absolute).collect()
}

/// Refuses a document if one of the files that it no longer names is still there, with nothing in it.
pub(super) fn refuse<'a>(
    dropped: impl Iterator<Item = &'a String>,
    document: &Document,
    listing: &Listing,
    options: &Options,
) -> Result<(), FetchError> {
    let directory = absolute(Path::new(".").join(&listing.directory));
    // A file that has become a template is accounted for by its caveat.
    let unread = document.warnings.iter().filter(|warning| warning.code == Code::KindNotRead);
    let unread: Files = unread.filter_map(|warning| warning.file.as_deref()).map(absolute).collect();
    let listed: Files = listing.files.iter().map(absolute).collect();
    for name in dropped.filter(|name| !unread.contains(*name)) {
        let file = Path::new(name);
        let what = match () {
            () if listing.exclusions.cover(Path::new(&directory), file, false) => continue,
            () if file.ancestors().any(|it| it.is_symlink() && !it.exists()) => "is behind a broken link",
            () if is_source_file(file) && is_blank(file) => "is empty",
            () if !is_source_file(file) && listed.contains(name) && !has_content(file, options) => {
                "is empty, cut off or an error message"
            }
            () => continue,
        };
        let what = Invalid::new(format!("the file was a part of the source, and now {what}"))
            .advise("write it again, or remove it if it is meant to give nothing");
        let refusal = Refusal::from(what).in_file(&name.as_str().into());
        return Err(FetchError { blame: Blame::EmptiedFile, ..refusal.into() });
    }
    Ok(())
}

/// Source that is commented out is not blank, since Terraform would apply that.
fn is_blank(file: &Path) -> bool {
    let is_nothing = |c: char| c.is_whitespace() || c == '\0';
    file.is_file() && fs::read(file).is_ok_and(|bytes| decode_text(&bytes).chars().all(is_nothing))
}

fn has_content(file: &Path, options: &Options) -> bool {
    File::open(file).is_ok_and(|file| Glance::at(file, options).is_ok_and(|glance| glance.has_content))
}

fn absolute(path: impl AsRef<Path>) -> String {
    let path = path.as_ref();
    path::absolute(path).as_deref().unwrap_or(path).to_string_lossy().into_owned()
}
