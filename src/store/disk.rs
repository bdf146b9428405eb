//! The state directory: the state is one file, replaced whole by a rename, and one process holds it.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::format::{decode, encode};
use super::sources::{Listed, Sources, reopen};
use crate::engine::Snapshot;
use crate::policy::{Invalid, quote};

pub(super) struct Disk {
    /// Locked until the process ends, however it ends.
    directory: File,
    state: PathBuf,
    /// A fixed name, so that kills leave one stray file at most.
    draft: PathBuf,
}

impl Disk {
    pub fn lock(path: &Path) -> Result<Self, Invalid> {
        let name = quote(&path.to_string_lossy());
        let unusable =
            |error: io::Error| Invalid::new(format!("cannot use the state directory {name}: {error}"));
        let directory = create_durably(path).and_then(|()| File::open(path)).map_err(unusable)?;
        match directory.try_lock() {
            Ok(()) => {
                Ok(Self { directory, state: path.join("state.json"), draft: path.join("state.json.new") })
            }
            Err(TryLockError::Error(error)) => Err(unusable(error)),
            Err(TryLockError::WouldBlock) => Err(Invalid::new(format!(
                "the state directory {name} is locked: it is in use by another process"
            ))
            .advise("give each process a directory of its own")),
        }
    }

    /// The stored state, fitted to the sources that the settings list.
    pub fn read(&self, listed: &[Listed]) -> Result<Option<(Snapshot, Sources)>, Invalid> {
        let restored = match File::open(&self.state) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            Err(error) => Err(error.to_string()),
            Ok(file) => decode(file)
                .and_then(|stored| Ok(reopen(stored, listed)?))
                .map_err(|refusal| refusal.to_string()),
        };
        restored.map(Some).map_err(|cause| {
            Invalid::new(format!(
                "cannot open the stored state {}: {cause}",
                quote(&self.state.to_string_lossy())
            ))
            .advise("the file is left as it is: restore it from a backup, or move it away to start empty")
        })
    }

    pub fn modified(&self) -> SystemTime {
        fs::metadata(&self.state).and_then(|file| file.modified()).unwrap_or(SystemTime::UNIX_EPOCH)
    }

    /// On success `new` survives a crash; on failure the file still holds `old`.
    pub fn replace(&self, old: (&Snapshot, &Sources), new: (&Snapshot, &Sources)) -> io::Result<()> {
        self.swap_in(new)?;
        self.directory.sync_all().inspect_err(|_| {
            // The rename has happened, so a refused write must be taken back.
            if let Err(error) = self.swap_in(old) {
                tracing::error!(%error, "the stored state is ahead of memory until the next write succeeds");
            }
        })
    }

    fn swap_in(&self, (snapshot, sources): (&Snapshot, &Sources)) -> io::Result<()> {
        let write = || {
            let mut draft =
                File::options().write(true).create(true).truncate(true).mode(0o600).open(&self.draft)?;
            draft.write_all(&encode(snapshot, sources)?)?;
            draft.sync_all()?;
            fs::rename(&self.draft, &self.state)
        };
        // Removing the draft gives a full disk its space back; the next write truncates it anyway.
        write().inspect_err(|_| drop(fs::remove_file(&self.draft)))
    }
}

/// A new directory survives a power cut only once the one that holds it is synced.
fn create_durably(path: &Path) -> io::Result<()> {
    let path = std::path::absolute(path)?;
    let missing = path.ancestors().take_while(|level| !level.exists()).count();
    fs::create_dir_all(&path)?;
    path.ancestors().skip(1).take(missing).try_for_each(|holder| File::open(holder)?.sync_all())
}
