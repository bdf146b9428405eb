//! The kinds of Google Cloud resource that are read, under the name that each tool has for them.

use crate::policy::ResourceKind::{self, BillingAccount, Folder, Organization, Project};

/// What a kind of resource says.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// It is itself a part of the hierarchy, and gives a parent.
    Container,
    AuditConfig,
    Policy,
    Sink,
    Exclusion,
    Bucket,
    Settings,
    /// A topic, a dataset or a storage bucket. It is read only for the name by which a sink sends to it.
    Destination,
}

impl Role {
    pub fn is_routing(self) -> bool {
        matches!(self, Self::Sink | Self::Exclusion | Self::Bucket | Self::Settings)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Kind {
    pub role: Role,
    /// What it is, or is set on. `None` where each resource of the kind says that itself.
    pub on: Option<ResourceKind>,
}

const fn on(role: Role, kind: ResourceKind) -> Kind {
    Kind { role, on: Some(kind) }
}

const fn anywhere(role: Role) -> Kind {
    Kind { role, on: None }
}

/// The tools that name kinds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Tool {
    Terraform,
    ConfigConnector,
    CloudAsset,
}

use Tool::{CloudAsset, ConfigConnector, Terraform};

const KINDS: &[(Tool, &str, Kind)] = &[
    (CloudAsset, "cloudresourcemanager.googleapis.com/Project", on(Role::Container, Project)),
    (CloudAsset, "cloudresourcemanager.googleapis.com/Folder", on(Role::Container, Folder)),
    (CloudAsset, "cloudresourcemanager.googleapis.com/Organization", on(Role::Container, Organization)),
    (CloudAsset, "cloudbilling.googleapis.com/BillingAccount", on(Role::Container, BillingAccount)),
    (CloudAsset, "logging.googleapis.com/LogSink", anywhere(Role::Sink)),
    (CloudAsset, "logging.googleapis.com/LogBucket", anywhere(Role::Bucket)),
    (CloudAsset, "logging.googleapis.com/Settings", anywhere(Role::Settings)),
    // Exports from before 2019 have these four.
    (CloudAsset, "google.cloud.resourcemanager.Project", on(Role::Container, Project)),
    (CloudAsset, "google.cloud.resourcemanager.Folder", on(Role::Container, Folder)),
    (CloudAsset, "google.cloud.resourcemanager.Organization", on(Role::Container, Organization)),
    (CloudAsset, "google.cloud.billing.BillingAccount", on(Role::Container, BillingAccount)),
    (ConfigConnector, "Project", on(Role::Container, Project)),
    (ConfigConnector, "Folder", on(Role::Container, Folder)),
    (ConfigConnector, "IAMAuditConfig", anywhere(Role::AuditConfig)),
    (ConfigConnector, "IAMPolicy", anywhere(Role::Policy)),
    (ConfigConnector, "LoggingLogSink", anywhere(Role::Sink)),
    (ConfigConnector, "LoggingLogExclusion", anywhere(Role::Exclusion)),
    (ConfigConnector, "LoggingLogBucket", anywhere(Role::Bucket)),
    (Terraform, "google_project", on(Role::Container, Project)),
    (Terraform, "google_folder", on(Role::Container, Folder)),
    (Terraform, "google_project_iam_audit_config", on(Role::AuditConfig, Project)),
    (Terraform, "google_folder_iam_audit_config", on(Role::AuditConfig, Folder)),
    (Terraform, "google_organization_iam_audit_config", on(Role::AuditConfig, Organization)),
    (Terraform, "google_project_iam_policy", on(Role::Policy, Project)),
    (Terraform, "google_folder_iam_policy", on(Role::Policy, Folder)),
    (Terraform, "google_organization_iam_policy", on(Role::Policy, Organization)),
    (Terraform, "google_billing_account_iam_policy", on(Role::Policy, BillingAccount)),
    (Terraform, "google_logging_project_sink", on(Role::Sink, Project)),
    (Terraform, "google_logging_folder_sink", on(Role::Sink, Folder)),
    (Terraform, "google_logging_organization_sink", on(Role::Sink, Organization)),
    (Terraform, "google_logging_billing_account_sink", on(Role::Sink, BillingAccount)),
    (Terraform, "google_logging_project_exclusion", on(Role::Exclusion, Project)),
    (Terraform, "google_logging_folder_exclusion", on(Role::Exclusion, Folder)),
    (Terraform, "google_logging_organization_exclusion", on(Role::Exclusion, Organization)),
    (Terraform, "google_logging_billing_account_exclusion", on(Role::Exclusion, BillingAccount)),
    (Terraform, "google_logging_project_bucket_config", on(Role::Bucket, Project)),
    (Terraform, "google_logging_folder_bucket_config", on(Role::Bucket, Folder)),
    (Terraform, "google_logging_organization_bucket_config", on(Role::Bucket, Organization)),
    (Terraform, "google_logging_billing_account_bucket_config", on(Role::Bucket, BillingAccount)),
    (Terraform, "google_logging_folder_settings", on(Role::Settings, Folder)),
    (Terraform, "google_logging_organization_settings", on(Role::Settings, Organization)),
    // Only gcloud's bulk export writes this one.
    (Terraform, "google_logging_log_sink", anywhere(Role::Sink)),
    (Terraform, "google_pubsub_topic", on(Role::Destination, Project)),
    (Terraform, "google_bigquery_dataset", on(Role::Destination, Project)),
    (Terraform, "google_storage_bucket", on(Role::Destination, Project)),
];

/// Whether a string in a resource of another provider makes routing: it is the kind of a manifest, or is a
/// manifest or a command of gcloud's.
pub(super) fn makes_routing(text: &str) -> bool {
    const OF_CROSSPLANE: [&str; 5] =
        ["ProjectSink", "FolderSink", "OrganizationSink", "ProjectExclusion", "ProjectBucketConfig"];
    if !["Sink", "Exclusion", "Bucket", "logging "].iter().any(|word| text.contains(word)) {
        return false;
    }
    let is_change = |rest: &str| ["create", "update", "delete"].iter().any(|verb| rest.starts_with(verb));
    let of_connector =
        ConfigConnector.kinds().filter(|(_, kind)| kind.role.is_routing()).map(|(name, _)| name);
    of_connector.chain(OF_CROSSPLANE).any(|kind| text == kind || text.contains(kind) && text.contains("kind"))
        || ["logging sinks ", "logging buckets "].iter().any(|group| text.split(group).skip(1).any(is_change))
}

impl Tool {
    pub fn kinds(self) -> impl Iterator<Item = (&'static str, Kind)> {
        KINDS.iter().filter(move |(tool, ..)| *tool == self).map(|(_, name, kind)| (*name, *kind))
    }

    pub fn kind(self, name: &str) -> Option<Kind> {
        self.kinds().find(|(own, _)| *own == name).map(|(_, kind)| kind)
    }
}
