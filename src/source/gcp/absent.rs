//! What stands in for the client in a build without the `gcp` feature.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::{Endpoints, not_built_in};
use crate::policy::{Member, ResourceName};
use crate::source::{FetchError, Fetched, Progress};

#[derive(Default)]
pub(crate) struct Google;

impl Google {
    pub(in crate::source) fn new(_: Endpoints, _: Arc<Progress>) -> Self {
        Self
    }

    pub(in crate::source) async fn hierarchy(
        &self,
        _: &ResourceName,
        _: bool,
    ) -> Result<Fetched, FetchError> {
        Err(not_built_in().into())
    }

    pub(in crate::source) async fn groups(&self, _: BTreeSet<Member>) -> Result<Fetched, FetchError> {
        Err(not_built_in().into())
    }
}
