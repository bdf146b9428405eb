//! Reading live policies and groups from Google Cloud. Each fetch yields one whole document, which
//! then takes the same path as a file; a failure on the way yields none.

mod api;
mod assets;
mod credentials;
mod groups;
mod hierarchy;
mod quota;

use std::collections::BTreeSet;
use std::io::Cursor;
use std::sync::Arc;

use serde::Serialize;

pub(crate) use api::Endpoints;

use super::{FetchError, Fetched, Progress, Version};
use crate::document::Diagnostic;
use crate::policy::{Invalid, Member, ResourceName};

/// How many calls one fetch has in flight.
const CONCURRENT_CALLS: usize = 8;
const MOST_WARNINGS: usize = 100;

#[derive(Default)]
pub(crate) struct Google(api::Client);

impl Google {
    /// Touches neither credentials nor the network.
    pub(super) fn new(endpoints: Endpoints, progress: Arc<Progress>) -> Self {
        Self(api::Client::new(endpoints, progress))
    }

    pub(super) async fn hierarchy(&self, root: &ResourceName) -> Result<Fetched, FetchError> {
        let (snapshot, warnings) = hierarchy::fetch(&self.0, root).await?;
        fetched(&snapshot, warnings)
    }

    pub(super) async fn groups(&self, wanted: BTreeSet<Member>) -> Result<Fetched, FetchError> {
        let (directory, warnings) = groups::fetch(&self.0, wanted).await?;
        fetched(&directory, warnings)
    }
}

fn fetched(document: &impl Serialize, mut warnings: Vec<Diagnostic>) -> Result<Fetched, FetchError> {
    let bytes = serde_json::to_vec(document).map_err(|error| Invalid::new(error.to_string()))?;
    warnings.truncate(MOST_WARNINGS);
    Ok(Fetched { bytes: Box::new(Cursor::new(bytes)), version: Version::Unknown, warnings })
}
