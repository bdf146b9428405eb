//! What a resource's chain assumes, though nothing in it is marked as missing.

use super::resource::Resource;
use super::snapshot::Snapshot;
use crate::doubt::{Code, Remark};
use crate::policy::{Omission, ResourceKind, View, quote};

impl Resource {
    /// Whether a folder or an organization may be above it, though nobody has named one.
    pub fn may_have_unnamed_parent(&self) -> bool {
        let is_root = matches!(self.name.kind(), ResourceKind::Organization | ResourceKind::BillingAccount);
        self.parent.is_none() && self.view != View::Stated && !is_root
    }

    /// Whether audit configs that no document shows may apply at or above this level.
    pub fn is_partly_seen(&self) -> bool {
        self.view == View::Parts || self.may_have_unnamed_parent()
    }
}

impl Snapshot {
    /// The nearest level of the chain that is only partly seen.
    pub(crate) fn partly_seen<'a>(&'a self, resource: &'a Resource) -> Option<&'a Resource> {
        self.chain(resource).find(|level| level.is_partly_seen())
    }

    /// Says why answers on the resource may leave out audit configs, if they may.
    pub(crate) fn partial_view(&self, resource: &Resource) -> Option<Remark> {
        let level = self.partly_seen(resource)?;
        let name = quote(level.name.as_str());
        let message = match level.view {
            View::Parts => format!(
                "only the audit configs that a tool manages on {name} are loaded, and others may exist on it or above it"
            ),
            _ => format!("no parent is known for {name}, so any folder or organization above it is left out"),
        };
        Some(Remark::new(Code::PartialView, message))
    }

    /// Something that the documents left out, and that may hold audit configs for any resource.
    pub(super) fn omission_of_configs(&self) -> Option<&Omission> {
        // They are sorted by kind, and the one kind that hides no configs comes first.
        self.omissions().last().filter(|omission| omission.may_hide_configs())
    }

    /// Says so if a source's policy in the chain was displaced by another source's.
    pub(crate) fn overwritten(&self, resource: &Resource) -> Option<Remark> {
        if self.clashing == 0 {
            return None;
        }
        let level = self.chain(resource).find(|level| !level.clashes.is_empty())?;
        let message =
            format!("the documents disagree about {}, and the later one counts", quote(level.name.as_str()));
        Some(Remark::new(Code::Overwritten, message))
    }
}
