//! Where a sink sends its entries.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{GOOGLE_SUFFIX, Invalid, Reference, ResourceKind, ResourceName, quote};

const LOGGING: &str = "logging.googleapis.com";

#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) enum Destination {
    /// A log bucket. With no parent it lies under the sink's own resource, so that projects can share a sink.
    Bucket { parent: Option<ResourceName>, location: Arc<str>, id: Arc<str> },
    /// The log bucket that a manifest of this name makes.
    BucketObject(Reference),
    /// The entries go on through this project's sinks.
    Project(ResourceName),
    /// Cloud Storage, BigQuery or Pub/Sub, as Google writes it.
    Other(Arc<str>),
}

impl Destination {
    /// Reads a destination as Google writes it. A resource in it may be a stand-in.
    pub fn parse(text: &str) -> Result<Self, Invalid> {
        let refuse = || {
            Invalid::new(format!("{} is not a destination", quote(text)))
                .advise("write it with its service, as in `pubsub.googleapis.com/projects/P/topics/T`")
        };
        let text = text.trim();
        let (host, path) = text.split_once('/').filter(|(_, path)| !path.is_empty()).ok_or_else(refuse)?;
        match host {
            LOGGING if path.contains("/locations/") => Self::bucket(path).ok_or_else(refuse),
            LOGGING => {
                ResourceName::of_kind(ResourceKind::Project, path).map(Self::Project).map_err(|_| refuse())
            }
            _ if host.ends_with(GOOGLE_SUFFIX) => Ok(Self::Other(text.into())),
            _ => Err(refuse()),
        }
    }

    /// Reads `PARENT/locations/LOCATION/buckets/ID`.
    pub fn bucket(name: &str) -> Option<Self> {
        let (parent, rest) = name.split_once("/locations/")?;
        let (location, id) =
            rest.split_once("/buckets/").filter(|(_, id)| !id.is_empty() && !id.contains('/'))?;
        let parent = ResourceName::parse(parent).ok().filter(|_| parent.contains('/'))?;
        Some(Self::Bucket { parent: Some(parent), location: location.into(), id: id.into() })
    }

    /// The resource that it lies in, unless that is the sink's own or its name does not tell.
    pub fn holder(&self) -> Option<ResourceName> {
        match self {
            Self::Bucket { parent, .. } => parent.clone(),
            Self::Project(project) => Some(project.clone()),
            Self::Other(text) => ResourceName::of_kind(
                ResourceKind::Project,
                text.split_once("/projects/")?.1.split('/').next()?,
            )
            .ok(),
            Self::BucketObject(_) => None,
        }
    }

    /// The same destination, as a sink of `owner` has it.
    pub fn seen_from(mut self, owner: &ResourceName) -> Self {
        if let Self::Bucket { parent, .. } = &mut self {
            parent.take_if(|parent| parent == owner);
        }
        self
    }

    /// As Google writes it for a sink of `owner`.
    pub fn written(&self, owner: &ResourceName) -> String {
        match self {
            Self::Bucket { parent, location, id } => {
                format!("{LOGGING}/{}/locations/{location}/buckets/{id}", parent.as_ref().unwrap_or(owner))
            }
            Self::BucketObject(reference) => format!("{LOGGING}/({reference})"),
            Self::Project(project) => format!("{LOGGING}/{project}"),
            Self::Other(text) => text.to_string(),
        }
    }
}
