//! Adding entries up into rows. Past a cap, rows lose names but never their verdicts.

use std::borrow::Cow;
use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::judge::Judgement;
use crate::entries::Span;
use crate::entries::{Call, Sighting, Volume};

/// The entries of one call, or of several that were merged.
#[derive(Debug)]
pub(super) struct Tallied {
    pub call: Call<'static>,
    pub volume: Volume,
    pub span: Span,
    pub judgement: Judgement,
}

#[derive(Default)]
struct Rows {
    rows: Vec<Tallied>,
    /// Positions in `rows`.
    index: HashTable<usize>,
    hasher: RandomState,
}

impl Rows {
    /// Adds to the call's row, if it has one, and gives its judgement. Merged rows also differ by that.
    fn add(&mut self, sighting: &Sighting<'_>, judgement: Option<Judgement>) -> Option<Judgement> {
        let is_its_row = |row: &Tallied| {
            row.call == sighting.call && judgement.is_none_or(|judgement| judgement == row.judgement)
        };
        let hash = self.hasher.hash_one(&sighting.call);
        let at = self.index.find(hash, |at| self.rows.get(*at).is_some_and(is_its_row));
        let row = self.rows.get_mut(*at?)?;
        row.volume.add(sighting.volume);
        row.span.add(sighting.span);
        Some(row.judgement)
    }

    fn insert(&mut self, sighting: Sighting<'_>, judgement: Judgement) {
        let Sighting { call, volume, span } = sighting;
        self.rows.push(Tallied { call: call.into_owned(), volume, span, judgement });
        let hash_at = |at: &usize| self.rows.get(*at).map_or(0, |row| self.hasher.hash_one(&row.call));
        let at = self.rows.len() - 1;
        self.index.insert_unique(hash_at(&at), at, hash_at);
    }
}

pub(super) struct Tally {
    exact: Rows,
    merged: Rows,
    most_rows: usize,
}

impl Tally {
    pub fn new(most_rows: usize) -> Self {
        Self { exact: Rows::default(), merged: Rows::default(), most_rows }
    }

    /// Adds to the call's own row, if it has one. Nearly every entry ends here.
    pub fn add_to_known(&mut self, sighting: &Sighting<'_>) -> Option<Judgement> {
        self.exact.add(sighting, None)
    }

    /// The last tenth of the rows is kept for findings, so that a late one still has its names.
    pub fn has_room_for(&self, judgement: Judgement) -> bool {
        let reserved = if judgement.is_finding() { 0 } else { self.most_rows / 10 };
        self.exact.rows.len() + reserved < self.most_rows
    }

    pub fn add_row(&mut self, sighting: Sighting<'_>, judgement: Judgement) {
        self.exact.insert(sighting, judgement);
    }

    /// Adds to a row without the caller. Once there are a tenth as many of those as of exact rows,
    /// it adds to one that has only the log, of which there can be just a few.
    pub fn merge(&mut self, mut sighting: Sighting<'_>, judgement: Judgement) {
        sighting.call.member = Cow::default();
        if self.merged.add(&sighting, Some(judgement)).is_some() {
            return;
        }
        if self.merged.rows.len() >= self.most_rows / 10 {
            sighting.call = Call { log: sighting.call.log, ..Call::default() };
            if self.merged.add(&sighting, Some(judgement)).is_some() {
                return;
            }
        }
        self.merged.insert(sighting, judgement);
    }

    /// The exact rows, and the merged ones.
    pub fn into_rows(self) -> (Vec<Tallied>, Vec<Tallied>) {
        (self.exact.rows, self.merged.rows)
    }
}
