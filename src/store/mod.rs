//! The one write path: build aside, persist, swap.

mod ages;
mod background;
mod disk;
mod format;
mod sources;
mod supply;

use std::io;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use parking_lot::{Mutex, RwLock};
use tokio::sync::watch;

pub(crate) use background::{BodyReader, in_background};
pub(crate) use format::{SnapshotVersion, write_snapshot};
pub(crate) use sources::{Files, Listed};
pub(crate) use supply::{Supply, SupplyError};

use crate::document::{Diagnostic, Document, Refusal};
use crate::engine::{Snapshot, Unanswerable};
use crate::load::{self, Loaded, Others};
use crate::policy::{Invalid, Origin, ResourceName};
use ages::Ages;
use disk::Disk;
use sources::{Applied, Sources};

pub(crate) enum Change {
    Push { document: Box<Document>, others: Others },
    Delete(ResourceName),
}

#[derive(Debug, Default)]
pub(crate) struct Conditions {
    /// The current revision must be one of these; `*` is any state with a policy.
    pub if_match: Option<Vec<String>>,
    /// The current revision must be none of these; `*` is any state with a policy.
    pub if_none_match: Option<Vec<String>>,
    pub dry_run: bool,
}

impl Conditions {
    fn check(&self, current: &Snapshot) -> Result<(), WriteError> {
        let names_current = |tags: &Vec<String>| {
            tags.iter().any(|tag| tag == current.revision() || tag == "*" && current.loaded() > 0)
        };
        if self.if_match.as_ref().is_some_and(|tags| !names_current(tags)) {
            return Err(WriteError::Stale(current.revision().to_owned()));
        }
        if self.if_none_match.as_ref().is_some_and(names_current) {
            return Err(WriteError::Excluded(current.revision().to_owned()));
        }
        Ok(())
    }
}

pub(crate) struct Written {
    pub old: Arc<Snapshot>,
    pub new: Arc<Snapshot>,
    pub resources: usize,
    pub persisted: bool,
    pub warnings: Vec<Diagnostic>,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum WriteError {
    #[error("{0}")]
    Refused(Refusal),
    #[error("{}", .0.explain())]
    NotLoaded(Unanswerable),
    #[error("the current revision is `{0}`, which `If-Match` does not name")]
    Stale(String),
    #[error("the current revision is `{0}`, which `If-None-Match` rules out")]
    Excluded(String),
    #[error("the change could not be stored, so it was not made: {0}")]
    Disk(io::Error),
}

pub(crate) struct Store {
    /// Readers hold it for one clone or one decision, and the writer only to swap.
    current: RwLock<Arc<Snapshot>>,
    /// Writers queue here.
    writer: Mutex<Sources>,
    disk: Option<Disk>,
    ages: Option<Mutex<Ages>>,
    /// Whether it began with stored state.
    pub is_restored: bool,
    /// The sources, in the order of the settings.
    listed: Vec<Listed>,
    swaps: watch::Sender<()>,
}

impl Store {
    pub fn in_memory(snapshot: Snapshot) -> Self {
        Self {
            current: RwLock::new(Arc::new(snapshot)),
            writer: Mutex::default(),
            disk: None,
            ages: None,
            is_restored: false,
            listed: Vec::new(),
            swaps: watch::Sender::new(()),
        }
    }

    /// A store for these sources. With a directory, it takes that for this process alone, and loads
    /// what it holds.
    pub fn open(directory: Option<&Path>, listed: Vec<Listed>) -> Result<Self, Invalid> {
        let disk = directory.map(Disk::lock).transpose()?;
        let stored = match &disk {
            Some(disk) => disk.read(&listed)?,
            None => None,
        };
        let is_restored = stored.is_some();
        let (snapshot, sources) = stored.unwrap_or_default();
        let ages =
            directory.zip(disk.as_ref()).map(|(path, disk)| Ages::open(path, &sources, disk.modified()));
        let of_policies = listed.iter().filter(|source| source.gives_policies);
        let mut write = snapshot.write();
        write.await_sources(
            of_policies.filter_map(|source| sources::writer(&listed, &source.origin)).collect(),
        );
        let store = Self::in_memory(write.finish()?);
        Ok(Self {
            writer: Mutex::new(sources),
            disk,
            ages: ages.map(Mutex::new),
            is_restored,
            listed,
            ..store
        })
    }

    pub fn keeps_state(&self) -> bool {
        self.disk.is_some()
    }

    pub fn snapshot(&self) -> Arc<Snapshot> {
        Arc::clone(&self.current.read())
    }

    /// For one decision. Unlike a clone, it never leaves the reader to free an old snapshot.
    pub fn read<T>(&self, read: impl FnOnce(&Snapshot) -> T) -> T {
        read(&self.current.read())
    }

    pub fn subscribe(&self) -> watch::Receiver<()> {
        self.swaps.subscribe()
    }

    /// Blocks, and runs to its end once begun: a caller that goes away cannot part disk and memory.
    pub fn write(&self, change: Change, conditions: &Conditions) -> Result<Written, WriteError> {
        let sources = self.writer.lock();
        let old = self.snapshot();
        conditions.check(&old)?;
        let loaded = match change {
            Change::Push { document, others } => load::push(&old, *document, others),
            Change::Delete(name) if old.get(name.as_str()).is_some() || old.routing(&name).is_some() => {
                delete(&old, &name)
            }
            Change::Delete(name) => {
                let why = Unanswerable::NotLoaded { name: name.to_string(), place_known: false };
                return Err(WriteError::NotLoaded(why));
            }
        };
        let Loaded { snapshot, resources, warnings } = loaded.map_err(WriteError::Refused)?;
        let new = Arc::new(snapshot);
        if !conditions.dry_run {
            self.persist((&old, &sources), (&new, &sources))?;
            self.swap(&new);
        }
        Ok(Written { old, new, resources, persisted: self.keeps_state() && !conditions.dry_run, warnings })
    }

    fn persist(&self, old: (&Snapshot, &Sources), new: (&Snapshot, &Sources)) -> Result<(), WriteError> {
        self.disk.iter().try_for_each(|disk| disk.replace(old, new)).map_err(WriteError::Disk)
    }

    fn swap(&self, new: &Arc<Snapshot>) {
        *self.current.write() = Arc::clone(new);
        self.swaps.send_replace(());
    }

    /// The files that the last document of a source named. It waits for any write in progress.
    pub fn files_of(&self, origin: &Origin) -> Files {
        self.writer.lock().get(origin).and_then(|applied| applied.files.clone()).unwrap_or_default()
    }

    /// When what is stored of a source was last known to be current.
    pub fn confirmed(&self, origin: &Origin) -> Option<SystemTime> {
        self.ages.as_ref()?.lock().confirmed(origin)
    }

    /// Stores that a source is current, unless that was done within `period`. This blocks.
    pub fn confirm(&self, origin: &Origin, period: Duration) {
        let Some(ages) = &self.ages else { return };
        let Some(digest) = self.writer.lock().get(origin).map(|applied| applied.digest.clone()) else {
            return;
        };
        ages.lock().confirm(origin, digest, period);
    }
}

fn delete(old: &Snapshot, name: &ResourceName) -> Result<Loaded, Refusal> {
    let mut write = old.write();
    write.delete(name);
    Ok(Loaded { snapshot: write.finish()?, resources: 0, warnings: Vec::new() })
}
