//! Putting what sources say now in the place of what they said before.

use std::slice;
use std::sync::Arc;

use super::sources::{self, Applied, Files};
use super::{Store, WriteError};
use crate::document::{Diagnostic, Document};
use crate::doubt::Code;
use crate::engine::{Snapshot, Write, Writer};
use crate::load::{Loaded, Receipt};
use crate::policy::{Invalid, Origin};

pub(crate) struct Supply {
    pub document: Document,
    pub origin: Origin,
    pub digest: String,
    /// For a source that rests on many files, those that the document names.
    pub files: Option<Files>,
}

pub(crate) struct Supplied {
    pub is_new_revision: bool,
    /// One for each source.
    pub loaded: Vec<Loaded>,
}

pub(crate) enum SupplyError {
    /// The sources are not valid even by themselves. Those before `culprit` are.
    Invalid {
        culprit: usize,
        what: Invalid,
    },
    /// They are valid by themselves, but not beside what other writers say.
    Conflict(Invalid),
    NotStored(WriteError),
}

impl Store {
    /// Applies all of the sources or none. This blocks.
    pub fn supply(&self, supplies: Vec<Supply>) -> Result<Supplied, SupplyError> {
        let mut applied = self.writer.lock();
        let (old, mut sources) = (self.snapshot(), applied.clone());
        let mut write = old.write();
        let (mut receipts, mut writers, mut changed) = (Vec::new(), Vec::new(), Vec::new());
        let mut is_written = false;
        for (culprit, Supply { mut document, origin, digest, files }) in supplies.into_iter().enumerate() {
            let unlisted =
                || SupplyError::Invalid { culprit, what: Invalid::new("the source is not in the settings") };
            let writer = sources::writer(&self.listed, &origin).ok_or_else(unlisted)?;
            let last = applied.get(&origin);
            let gives_none = !document.has_policy()
                && (last.is_some_and(|last| last.gives_none) || old.has_policy_from(&writer));
            document.warnings.extend(gives_none.then(no_policy_left));
            let now = Applied { digest, files, gives_none, migrated: false, is_read: true };
            let (receipt, update) = Receipt::split(writer.clone(), document);
            // A stream says the same while its bytes are the same. A directory also speaks through its paths.
            if last != Some(&now) || now.files.is_some() {
                if last.is_some_and(|last| last.migrated && last.digest == now.digest) {
                    sources::keep_deletions(&old, &update, &mut write);
                }
                write.supply(writer.clone(), update);
                is_written = true;
                if last.is_none_or(|last| has_changed(last, &now, &old, &write, &writer)) {
                    changed.push(writer.clone());
                }
            }
            sources.insert(origin, now);
            receipts.push(receipt);
            writers.push(writer);
        }
        for writer in &changed {
            write.yield_to(writer);
        }
        let new = match is_written {
            true => Arc::new(write.clone().finish().map_err(|what| blame(what, &write, &writers))?),
            false => Arc::clone(&old),
        };
        // The next start reads an unchanged source again, and so comes to the same state.
        if !changed.is_empty() {
            self.persist((&old, &applied), (&new, &sources)).map_err(SupplyError::NotStored)?;
        } else if sources.values().map(|now| &now.files).ne(applied.values().map(|last| &last.files)) {
            // Only the names of the files are new, and the next write that succeeds stores them too.
            let _ = self.persist((&old, &applied), (&new, &sources));
        }
        self.swap(&new);
        *applied = sources;
        let loaded = receipts.iter().map(|receipt| receipt.loaded(Snapshot::clone(&new))).collect();
        Ok(Supplied { is_new_revision: old.revision() != new.revision(), loaded })
    }
}

/// Whether the pushes that stand over a source end. `new` has what the source says now.
fn has_changed(last: &Applied, now: &Applied, old: &Snapshot, new: &Write<'_>, writer: &Writer) -> bool {
    let says =
        |write: &Write<'_>| write.alone(slice::from_ref(writer)).ok().map(|it| it.revision().to_owned());
    let says_other = || says(&old.write()) != says(new);
    match (&last.files, &now.files) {
        (_, None) => last.digest != now.digest,
        (Some(before), Some(after)) => before != after || last.digest != now.digest || says_other(),
        // Release 0.2 stored no names of files, and took its digest of fewer of them.
        (None, Some(_)) => says_other(),
    }
}

fn blame(what: Invalid, write: &Write<'_>, writers: &[Writer]) -> SupplyError {
    let fails_up_to = |last: &usize| write.alone(writers.get(..=*last).unwrap_or_default()).is_err();
    match write.alone(writers) {
        Ok(_) => SupplyError::Conflict(what),
        Err(what) => {
            SupplyError::Invalid { culprit: (0..writers.len()).find(fails_up_to).unwrap_or(0), what }
        }
    }
}

fn no_policy_left() -> Diagnostic {
    let what = Invalid::new("the source gave policies before, and now gives none");
    Diagnostic::warning(Code::NoPolicy, what.advise("check that they were meant to be removed"))
}
