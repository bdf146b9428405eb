//! The Terraform resources that bear on audit configs or routing.

use crate::document::kinds::{Kind, Role, Tool};
use crate::document::planned::routing;
use crate::policy::ResourceKind;
use crate::terraform::syntax::Block;

/// What a root is evaluated for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Subject {
    #[default]
    Configs,
    Routing,
}

impl Subject {
    /// The arguments that are needed of a resource, if its type is evaluated. Its target comes first.
    pub fn arguments_of(self, resource: &Block) -> Option<Vec<&'static str>> {
        match self {
            Self::Configs => arguments_of(resource),
            Self::Routing => {
                let kind = routing_kind(resource)?;
                let (target, _) = routing::target(kind, |name| resource.body.attribute(name).is_some());
                Some([&[target], routing::arguments(kind.role)].concat())
            }
        }
    }
}

/// What a module declares, with all that it calls.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Holds {
    Nothing,
    /// Projects or folders.
    Places,
    /// Audit configs or whole policies, or routing if that is the subject, or something that is not read and may
    /// have them.
    Configs,
}

/// The arguments that say where a project or a folder is.
pub(super) const PARENT_ARGUMENTS: [&str; 3] = ["folder_id", "org_id", "parent"];

pub(super) fn routing_kind(resource: &Block) -> Option<Kind> {
    kind_of(resource).filter(|kind| kind.role.is_routing())
}

fn kind_of(resource: &Block) -> Option<Kind> {
    Tool::Terraform.kind(resource.label(0))
}

/// The arguments that are needed of a resource, if its type is evaluated. The target of a config or a policy
/// comes first.
pub(super) fn arguments_of(resource: &Block) -> Option<Vec<&'static str>> {
    let kind = kind_of(resource)?;
    Some(match (kind.role, kind.on) {
        (Role::Container, Some(ResourceKind::Project)) => vec!["project_id", "folder_id", "org_id", "name"],
        (Role::Container, _) => vec!["parent", "display_name"],
        (Role::AuditConfig, _) => vec![target_of(resource)?, "service"],
        (Role::Policy, _) => vec![target_of(resource)?, "policy_data"],
        _ => return None,
    })
}

/// Whether it is a project or a folder.
pub(super) fn is_container(resource: &Block) -> bool {
    kind_of(resource).is_some_and(|kind| kind.role == Role::Container)
}

/// The argument that names the resource whose configs a block sets.
pub(super) fn target_of(resource: &Block) -> Option<&'static str> {
    let kind = kind_of(resource).filter(|_| &*resource.kind == "resource")?;
    matches!(kind.role, Role::AuditConfig | Role::Policy).then_some(match kind.on? {
        ResourceKind::Project => "project",
        ResourceKind::Folder => "folder",
        ResourceKind::BillingAccount => "billing_account_id",
        _ => "org_id",
    })
}
