//! When each stored source was last known to be current. Every poll that succeeds changes that, so it is
//! kept in a small file beside the state.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

use super::Sources;
use crate::policy::Origin;

#[derive(Serialize, Deserialize)]
struct Confirmation {
    /// Of the content that was current. It tells if the state has since been put back from a backup.
    digest: String,
    time: SystemTime,
}

pub(super) struct Ages {
    path: PathBuf,
    by_source: BTreeMap<Origin, Confirmation>,
}

impl Ages {
    /// A source with no record is as old as the state, which was written at `stored`.
    pub fn open(directory: &Path, sources: &Sources, stored: SystemTime) -> Self {
        let path = directory.join("ages.json");
        let mut recorded: BTreeMap<Origin, Confirmation> =
            serde_json::from_slice(&fs::read(&path).unwrap_or_default()).unwrap_or_default();
        let mut by_source = BTreeMap::new();
        for (origin, applied) in sources {
            let own = recorded.remove(origin).filter(|record| record.digest == applied.digest);
            let time =
                own.map_or(stored, |record| record.time).min(SystemTime::now()).max(SystemTime::UNIX_EPOCH);
            by_source.insert(origin.clone(), Confirmation { digest: applied.digest.clone(), time });
        }
        let ages = Self { path, by_source };
        // The next push writes the state again, and that must not make a source look newer.
        if !sources.is_empty() {
            ages.save();
        }
        ages
    }

    pub fn confirmed(&self, origin: &Origin) -> Option<SystemTime> {
        self.by_source.get(origin).map(|record| record.time)
    }

    pub fn confirm(&mut self, origin: &Origin, digest: String, period: Duration) {
        let last = self.by_source.get(origin).filter(|last| last.digest == digest);
        if !last.is_some_and(|last| last.time.elapsed().is_ok_and(|age| age < period)) {
            self.by_source.insert(origin.clone(), Confirmation { digest, time: SystemTime::now() });
            self.save();
        }
    }

    /// A failure leaves the earlier record, which only makes a source look older than it is.
    fn save(&self) {
        let draft = self.path.with_extension("json.new");
        let write = || -> io::Result<()> {
            let mut file =
                File::options().write(true).create(true).truncate(true).mode(0o600).open(&draft)?;
            file.write_all(&serde_json::to_vec(&self.by_source)?)?;
            fs::rename(&draft, &self.path)
        };
        if let Err(error) = write() {
            tracing::debug!(%error, "cannot store the age of the sources");
        }
    }
}
