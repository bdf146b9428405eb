//! What applying a Terraform plan does, so that it can be laid over the real policies.

use super::{AuditPolicy, Declarations, Entry, PolicyWrite, ResourceName, RoutingView, Service, Update};

#[derive(Debug, Clone, Default)]
pub(crate) struct Plan {
    /// What Terraform manages before the plan, and the places of what the plan creates.
    pub before: Vec<Entry>,
    /// What the apply writes, removes and moves, if its steps run in the order that was intended.
    pub changes: Vec<Entry>,
    /// Removals that Terraform may run after a write of the same service.
    pub races: Vec<Race>,
    /// Writes whose target is not known until apply.
    pub unplaced: Vec<Unplaced>,
    /// The projects and folders that the plan creates.
    pub created: Vec<ResourceName>,
    pub destroyed: Vec<ResourceName>,
}

impl Plan {
    /// The plan that writes all that a state or a set of manifests holds, from an unknown present.
    pub fn writing(update: Update) -> Self {
        let declared = Declarations::new(&update.declarations);
        let mut plan = Self::default();
        for entry in update.entries {
            let (name, parent) = (declared.name_of(&entry).clone(), declared.parent_of(&entry));
            let entry = Entry { name, parent, references: None, ..entry };
            plan.before.push(match entry.gives_only_routing() {
                true => {
                    Entry::of_routing(entry.name.clone(), RoutingView::Parts, Vec::new(), entry.site.clone())
                }
                false => Entry { policy: PolicyWrite::Parts(Vec::new()), routing: None, ..entry.clone() },
            });
            plan.changes.push(entry);
        }
        plan
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Race {
    /// The address of the resource that is deleted.
    pub deleted: String,
    /// The address of a resource that is written.
    pub written: String,
    /// What the removal does if it comes last.
    pub removal: Entry,
}

#[derive(Debug, Clone)]
pub(crate) struct Unplaced {
    pub address: String,
    /// The name that stands in for the target. Only its kind is real.
    pub stand_in: ResourceName,
    /// `None` if the write may replace any service.
    pub service: Option<Service>,
    pub policy: AuditPolicy,
}
