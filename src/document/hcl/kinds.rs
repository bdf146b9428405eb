//! The Terraform resources that bear on audit configs.

use crate::terraform::syntax::Block;

/// What a module declares, with all that it calls.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Holds {
    Nothing,
    /// Projects or folders.
    Places,
    /// Audit configs or whole policies, or something that is not read and may have them.
    Configs,
}

/// The resource types that are evaluated, each with the arguments that are needed of it. The target
/// of a config or a policy comes first.
const RESOURCES: [(&str, &[&str]); 9] = [
    ("google_project_iam_audit_config", &["project", "service"]),
    ("google_folder_iam_audit_config", &["folder", "service"]),
    ("google_organization_iam_audit_config", &["org_id", "service"]),
    ("google_project_iam_policy", &["project", "policy_data"]),
    ("google_folder_iam_policy", &["folder", "policy_data"]),
    ("google_organization_iam_policy", &["org_id", "policy_data"]),
    ("google_billing_account_iam_policy", &["billing_account_id", "policy_data"]),
    ("google_project", &["project_id", "folder_id", "org_id", "name"]),
    ("google_folder", &["parent", "display_name"]),
];

/// The arguments that say where a project or a folder is.
pub(super) const PARENT_ARGUMENTS: [&str; 3] = ["folder_id", "org_id", "parent"];

/// `None` if resources of its type are not evaluated.
pub(super) fn arguments_of(resource: &Block) -> Option<&'static [&'static str]> {
    RESOURCES.iter().find(|(name, _)| *name == resource.label(0)).map(|(_, arguments)| *arguments)
}

/// Whether it is a project or a folder.
pub(super) fn is_container(resource: &Block) -> bool {
    matches!(resource.label(0), "google_project" | "google_folder")
}

/// The argument that names the resource whose configs a block sets.
pub(super) fn target_of(resource: &Block) -> Option<&'static str> {
    arguments_of(resource)
        .filter(|_| &*resource.kind == "resource" && !is_container(resource))?
        .first()
        .copied()
}
