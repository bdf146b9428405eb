//! The stored state and the snapshot document. `docs/operations.md` describes both.
//!
//! A stored file is a snapshot document with the writers' contributions added, so a backup can be
//! loaded like any document. Opening it reads only the contributions, and checks no name in them.

mod contributions;
mod snapshot;
mod values;
mod version1;

use std::io::{self, Read};

use serde::Deserialize;
use serde::de::IgnoredAny;
use sha2::{Digest, Sha256};

pub(crate) use snapshot::{SnapshotVersion, write_snapshot};

use super::Sources;
use crate::document::{self, FORMAT_VERSION, Refusal};
use crate::engine::{Contribution, Snapshot};
use crate::policy::Invalid;

/// The last key of the file. Its value is a hash of all the bytes before it.
const CHECKSUM: &str = ",\"checksum\":\"";

/// What a state file holds.
#[derive(Default)]
pub(super) struct Stored {
    pub contributions: Vec<Contribution<'static>>,
    pub sources: Sources,
}

pub(super) fn encode(snapshot: &Snapshot, sources: &Sources) -> io::Result<Vec<u8>> {
    #[derive(serde::Serialize)]
    struct File<'a> {
        #[serde(flatten)]
        snapshot: snapshot::SnapshotFile<'a>,
        #[serde(flatten)]
        contributions: contributions::Contributions,
    }
    let mut bytes = serde_json::to_vec(&File {
        snapshot: snapshot::SnapshotFile::new(snapshot, SnapshotVersion::Three),
        contributions: contributions::Contributions::new(snapshot.contributions(), sources),
    })?;
    // The closing brace gives way to the checksum.
    bytes.pop();
    let ending = ending(&bytes);
    bytes.extend_from_slice(ending.as_bytes());
    Ok(bytes)
}

fn ending(content: &[u8]) -> String {
    let digits: String = Sha256::digest(content).iter().map(|byte| format!("{byte:02x}")).collect();
    format!("{CHECKSUM}{digits}\"}}")
}

pub(super) fn decode(input: impl Read) -> Result<Stored, Refusal> {
    #[derive(Deserialize)]
    #[serde(rename_all = "camelCase")]
    struct Head {
        format_version: Option<u32>,
        writers: Option<IgnoredAny>,
    }
    let bytes = document::read_all(input)?;
    let bytes = bytes.trim_ascii();
    if bytes.is_empty() {
        return Err(Invalid::new("it is empty").into());
    }
    let head: Head = parse(bytes)?;
    let stored = match head.format_version {
        None => Err(Invalid::new("it is not a snapshot")),
        Some(1) => parse::<version1::File>(bytes)?.migrate(),
        // Version 3 only adds routing, so a file of version 2 is one of version 3 that has none.
        Some(2..=FORMAT_VERSION) if head.writers.is_none() => {
            Err(Invalid::new("it is a snapshot for replicas, and not stored state"))
        }
        Some(2..=FORMAT_VERSION) => {
            let content = bytes.get(..bytes.len().saturating_sub(ending(b"").len())).unwrap_or_default();
            if !bytes.ends_with(ending(content).as_bytes()) {
                return Err(damaged("checksum").into());
            }
            Ok(parse::<contributions::Contributions>(bytes)?.into_stored())
        }
        Some(other) => Err(Invalid::new(format!(
            "it has format version {other}, so a newer shouldlog wrote it; this one reads up to version {FORMAT_VERSION}"
        ))),
    };
    Ok(stored?)
}

fn parse<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<T, Invalid> {
    serde_json::from_slice(bytes).map_err(|error| match error.is_eof() {
        true => Invalid::new("it ends too early, so it may have been cut off"),
        false => Invalid::new(format!("it is damaged at line {}, column {}", error.line(), error.column())),
    })
}

fn damaged(key: &str) -> Invalid {
    Invalid::new(format!("its content does not match its `{key}`, so it is damaged or was edited"))
}
