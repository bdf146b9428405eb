//! What is remembered of each source, and fitting stored state to the sources that are set now.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::format::Stored;
use crate::engine::{Contribution, Snapshot, Write, Writer};
use crate::policy::{Invalid, Origin, PolicyWrite, Update, View};

pub(super) type Sources = BTreeMap<Origin, Applied>;

/// Absolute paths.
pub(crate) type Files = BTreeSet<String>;

/// A source that the settings list.
#[derive(Debug, Clone)]
pub(crate) struct Listed {
    pub origin: Origin,
    /// The same, but that a URL has a hash of its query even where `origin` has none.
    pub exact: Origin,
    pub gives_policies: bool,
}

impl Listed {
    /// What stands between a URL and the hash of its query.
    pub const QUERY: &str = "?…";

    /// The name under which it was stored while its query was a part of that name.
    fn earlier_name(&self, stored: &Sources) -> Option<Origin> {
        if stored.contains_key(&self.exact) {
            return Some(self.exact.clone());
        }
        let prefix = format!("{}{}", self.origin, Self::QUERY);
        let mut namesakes = stored.keys().filter(|name| name.starts_with(&prefix));
        namesakes.next().filter(|_| namesakes.next().is_none()).cloned()
    }
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(super) struct Applied {
    /// Of the content last applied.
    pub digest: String,
    /// For a source that rests on many files, those that its document named.
    pub files: Option<Files>,
    /// It has given policies, and its last document had none.
    pub gives_none: bool,
    /// Its contribution was made from stored state of format 1, and is not yet the source's own.
    pub migrated: bool,
    /// This process has read it. Until then its contribution is as an earlier process read it.
    pub is_read: bool,
}

/// A source that is listed twice counts at its later place.
pub(super) fn writer(listed: &[Listed], origin: &Origin) -> Option<Writer> {
    let rank = listed.iter().rposition(|known| known.origin == *origin)?;
    Some(Writer::Source { rank, origin: origin.clone() })
}

/// The stored state, with the sources in the order of the settings and without those that the
/// settings no longer list. With no source listed at all, it is served as it was stored.
pub(super) fn reopen(stored: Stored, listed: &[Listed]) -> Result<(Snapshot, Sources), Invalid> {
    let Stored { contributions, mut sources } = stored;
    if listed.is_empty() {
        return Ok((Snapshot::restored(contributions)?, sources));
    }
    let mut renamed = BTreeMap::new();
    for source in listed {
        if !sources.contains_key(&source.origin)
            && let Some(earlier) = source.earlier_name(&sources)
            && let Some(applied) = sources.remove(&earlier)
        {
            sources.insert(source.origin.clone(), applied);
            renamed.insert(earlier, &source.origin);
        }
    }
    let mut pushes = Contribution::empty(Writer::Pushes);
    let mut kept = Vec::new();
    for contribution in contributions {
        let Writer::Source { origin, .. } = &contribution.writer else {
            absorb(&mut pushes, contribution);
            continue;
        };
        match writer(listed, renamed.get(origin).copied().unwrap_or(origin)) {
            Some(writer) => kept.push(said_by(writer, contribution)),
            // Format 1 kept what such a source had supplied until it was deleted, as a push is kept.
            None if sources.get(origin).is_some_and(|applied| applied.migrated) => {
                absorb(&mut pushes, said_by(Writer::Pushes, contribution));
            }
            None => {}
        }
    }
    sources.retain(|origin, _| writer(listed, origin).is_some());
    kept.push(pushes.clone());
    match Snapshot::restored(kept) {
        Ok(snapshot) => Ok((snapshot, sources)),
        // A source that is gone or has moved may have covered a cycle among the others. They are all
        // read again, and the one that makes the cycle is then refused with its name.
        Err(_) => Ok((Snapshot::restored(vec![pushes])?, Sources::new())),
    }
}

fn said_by(writer: Writer, mut contribution: Contribution<'static>) -> Contribution<'static> {
    for said in &mut contribution.statements {
        Arc::make_mut(said).writer = writer.clone();
    }
    Contribution { writer, ..contribution }
}

fn absorb(pushes: &mut Contribution<'static>, other: Contribution<'static>) {
    pushes.statements.extend(other.statements);
    pushes.groups = other.groups.or(pushes.groups.take());
    pushes.declarations.extend(other.declarations);
    pushes.omissions.extend(other.omissions);
    pushes.hidden.extend(other.hidden);
}

/// Format 1 kept no record of a `DELETE` or a prune. A source that has not changed since shows them:
/// they are the resources that it loads and that the stored state lacks.
pub(super) fn keep_deletions(stored: &Snapshot, update: &Update, write: &mut Write<'_>) {
    for entry in &update.entries {
        // Release 0.1 did not load a resource from a Config Connector `Project` or `Folder`.
        let was_loaded = !matches!(entry.policy, PolicyWrite::Keep | PolicyWrite::Empty(View::Parts));
        let is_stored =
            entry.names().filter_map(|name| stored.get(name.as_str())).any(|resource| resource.is_loaded());
        if was_loaded && !is_stored {
            entry.names().for_each(|name| write.hide(name.clone()));
        }
    }
}
