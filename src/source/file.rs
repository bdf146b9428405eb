//! A file, opened afresh by its path at each poll. That follows an editor's rename and Kubernetes'
//! swap of the `..data` link, both of which a watch on the open file would miss.

use std::fs::{File, Metadata};
use std::io::{self, Read};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::Duration;

use super::{FetchError, Fetched, Version};
use crate::policy::Invalid;

/// How long a changed file must lie still before it is read. The first part of a YAML or NDJSON
/// file is often a valid document, so parsing alone does not show that the writer is done.
const SETTLE: Duration = Duration::from_millis(300);
const SETTLE_TRIES: usize = 10;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Signature([i64; 4], [u64; 3]);

impl From<&Metadata> for Signature {
    fn from(file: &Metadata) -> Self {
        Self(
            [file.mtime(), file.mtime_nsec(), file.ctime(), file.ctime_nsec()],
            [file.dev(), file.ino(), file.size()],
        )
    }
}

pub(super) async fn fetch(path: &Path, known: Option<&Version>) -> Result<Option<Fetched>, FetchError> {
    open(path, known).await.map_err(|error| Invalid::new(format!("cannot read the file: {error}")).into())
}

async fn open(path: &Path, known: Option<&Version>) -> io::Result<Option<Fetched>> {
    let mut metadata = tokio::fs::metadata(path).await?;
    if let Some(known) = known {
        // A pipe, as `<(command)` makes, can be read only once.
        if *known == Version::File((&metadata).into()) || !metadata.is_file() && !metadata.is_dir() {
            return Ok(None);
        }
        metadata = settled(path, metadata).await?;
    }
    let file = tokio::fs::File::open(path).await?.into_std().await;
    // Timestamps are coarse: a signature taken just after a write may survive the next one.
    let at_rest = known.is_some() || metadata.modified()?.elapsed().is_ok_and(|age| age > SETTLE);
    let version = if at_rest { Version::File((&metadata).into()) } else { Version::Unknown };
    Ok(Some(Fetched {
        bytes: Box::new(Unchanged { opened: file.metadata()?, file }),
        version,
        warnings: Vec::new(),
    }))
}

async fn settled(path: &Path, mut last: Metadata) -> io::Result<Metadata> {
    for _ in 0..SETTLE_TRIES {
        tokio::time::sleep(SETTLE).await;
        let now = tokio::fs::metadata(path).await?;
        if Signature::from(&now) == Signature::from(&last) {
            return Ok(now);
        }
        last = now;
    }
    Err(io::Error::other("it is still being written"))
}

/// Fails at its end if the file was written to while it was read.
struct Unchanged {
    file: File,
    opened: Metadata,
}

impl Read for Unchanged {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.file.read(buffer)?;
        if count == 0 && self.opened.is_file() {
            let now = self.file.metadata()?;
            if (now.size(), now.modified()?) != (self.opened.size(), self.opened.modified()?) {
                return Err(io::Error::other("the file was written to while it was read"));
            }
        }
        Ok(count)
    }
}
