//! The client of Resource Manager, Cloud Asset, Cloud Identity and Cloud Logging.

mod api;
mod assets;
mod credentials;
mod failure;
mod groups;
mod hierarchy;
mod logging;
mod nodes;
mod quota;
mod routing;

use std::collections::BTreeSet;
use std::io::Cursor;
use std::sync::Arc;

use futures_util::{StreamExt, TryStreamExt, stream};
use serde::Serialize;

use super::Endpoints;
use crate::document::Diagnostic;
use crate::policy::{Invalid, Member, ResourceName};
use crate::source::{FetchError, Fetched, Progress, Version};
use failure::{CallError, Denial, or_denied};

/// How many calls one fetch has in flight.
const CONCURRENT_CALLS: usize = 8;
const MOST_WARNINGS: usize = 100;

#[derive(Default)]
pub(crate) struct Google(api::Client);

impl Google {
    /// Touches neither credentials nor the network.
    pub(in crate::source) fn new(endpoints: Endpoints, progress: Arc<Progress>) -> Self {
        Self(api::Client::new(endpoints, progress))
    }

    pub(in crate::source) async fn hierarchy(
        &self,
        root: &ResourceName,
        reads_routing: bool,
    ) -> Result<Fetched, FetchError> {
        let (snapshot, warnings) = hierarchy::fetch(&self.0, root, reads_routing).await.map_err(failed)?;
        fetched(&snapshot, warnings)
    }

    pub(in crate::source) async fn groups(&self, wanted: BTreeSet<Member>) -> Result<Fetched, FetchError> {
        let (directory, warnings) = groups::fetch(&self.0, wanted).await.map_err(failed)?;
        fetched(&directory, warnings)
    }
}

/// Makes the calls, several at a time, and gives what each read or why it was denied, in order.
async fn each<T>(
    calls: Vec<impl Future<Output = Result<T, CallError>>>,
) -> Result<Vec<Result<T, Denial>>, CallError> {
    stream::iter(calls).buffered(CONCURRENT_CALLS).map(or_denied).try_collect().await
}

/// A denial says whose credentials were used, since they are often not the ones that were meant.
fn failed(error: CallError) -> FetchError {
    match error {
        CallError::Denied(denial) => {
            let whose = format!("the credentials came from {}", credentials::Origin::find());
            Invalid::new(denial.cause).advise(whose).into()
        }
        CallError::Fatal(what) => what.into(),
        CallError::Transient { what, retry_after, .. } => FetchError { retry_after, ..what.into() },
    }
}

fn fetched(document: &impl Serialize, mut warnings: Vec<Diagnostic>) -> Result<Fetched, FetchError> {
    let bytes = serde_json::to_vec(document).map_err(|error| Invalid::new(error.to_string()))?;
    let unlisted = warnings.split_off(warnings.len().min(MOST_WARNINGS));
    for code in unlisted.iter().map(|warning| warning.code).collect::<BTreeSet<_>>() {
        let count = unlisted.iter().filter(|warning| warning.code == code).count();
        let more = Invalid::new(format!("{count} more warnings of this kind are not listed"));
        warnings.push(Diagnostic::warning(code, more));
    }
    Ok(Fetched { bytes: Box::new(Cursor::new(bytes)), version: Version::Unknown, warnings })
}
