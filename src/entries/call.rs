//! What is kept of an audit log entry: who called what and where, how large it is, and when.

use std::borrow::Cow;
use std::hash::{Hash, Hasher};

use serde::Serialize;

use super::time::Span;
use crate::policy::{AuditLog, LogTypes};

/// All that a verdict depends on. A name is empty where the entry does not give it.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Call<'a> {
    pub resource: Cow<'a, str>,
    pub service: Cow<'a, str>,
    pub method: Cow<'a, str>,
    pub member: Cow<'a, str>,
    pub log: Option<AuditLog>,
    /// The entry's own `permissionType`s, where they can matter.
    pub types: LogTypes,
}

impl Call<'_> {
    pub(crate) fn into_owned(self) -> Call<'static> {
        Call {
            resource: Cow::Owned(self.resource.into_owned()),
            service: Cow::Owned(self.service.into_owned()),
            method: Cow::Owned(self.method.into_owned()),
            member: Cow::Owned(self.member.into_owned()),
            log: self.log,
            types: self.types,
        }
    }

    pub(crate) fn names(&self) -> [&str; 4] {
        [&self.resource, &self.service, &self.method, &self.member]
    }
}

/// The types are left out, since few calls differ in nothing else.
impl Hash for Call<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.names(), self.log).hash(state);
    }
}

/// A number of entries, and their size as JSON with no blank space.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
pub(crate) struct Volume {
    pub entries: u64,
    pub bytes: u64,
}

impl Volume {
    pub fn add(&mut self, other: Self) {
        self.entries = self.entries.saturating_add(other.entries);
        self.bytes = self.bytes.saturating_add(other.bytes);
    }
}

/// One entry, or a row that stands for many.
#[derive(Debug)]
pub(crate) struct Sighting<'a> {
    pub call: Call<'a>,
    pub volume: Volume,
    pub span: Span,
}
