//! The resource types and metadata types of each service's audit entries. Google publishes no such table, so
//! `data/entry-fields.tsv` has what public entries show.

use std::sync::LazyLock;

/// The types of the audit entries of a service that has no row. It may also have a type that no row names.
const GENERIC_TYPES: [&str; 2] = ["audited_resource", "api"];

/// Exclusions often name these, and no audit entry was seen with one.
pub(crate) const NEVER_AUDITED_TYPES: [&str; 16] = [
    "k8s_container",
    "container",
    "k8s_node",
    "k8s_pod",
    "k8s_control_plane_component",
    "http_load_balancer",
    "internal_http_lb_rule",
    "http_external_regional_lb_rule",
    "l4_proxy_rule",
    "tcp_ssl_proxy_rule",
    "nat_gateway",
    "dns_query",
    "uptime_url",
    "global",
    "generic_node",
    "generic_task",
];

/// Whether a field is a label that only the logs of containers, nodes and load balancers have.
pub(crate) fn is_label_of_containers(path: &str) -> bool {
    const KEYS: [&str; 6] =
        ["container_name", "namespace_name", "pod_name", "node_name", "forwarding_rule_name", "url_map_name"];
    path.strip_prefix("resource.labels.").is_some_and(|key| KEYS.contains(&key))
        || path.strip_prefix("labels.").is_some_and(|key| key.trim_start_matches('"').starts_with("k8s-pod/"))
}

/// Each type with the keys of its labels, from Google's list of monitored resources.
const LABELS: &[(&str, &str)] = &[
    ("audited_resource", "project_id service method"),
    ("api", "project_id service method version location"),
    ("project", "project_id"),
    ("gce_project", "project_id"),
    ("bigquery_resource", "project_id"),
    ("folder", "folder_id"),
    ("organization", "organization_id"),
    ("billing_account", "project_id account_id"),
    ("gcs_bucket", "project_id bucket_name location"),
    ("bigquery_project", "project_id location"),
    ("bigquery_dataset", "project_id dataset_id"),
    ("service_account", "project_id email_id unique_id"),
    ("iam_role", "project_id role_name"),
    ("k8s_cluster", "project_id cluster_name location"),
    ("gke_cluster", "project_id cluster_name location"),
    ("gke_nodepool", "project_id nodepool_name cluster_name location"),
    ("cloudkms_keyring", "project_id location key_ring_id"),
    ("cloudkms_cryptokey", "project_id location key_ring_id crypto_key_id"),
    ("cloudkms_cryptokeyversion", "project_id location key_ring_id crypto_key_id crypto_key_version_id"),
    ("cloudsql_database", "project_id database_id region"),
    ("spanner_instance", "project_id instance_id instance_config location"),
    ("datastore_database", "project_id database_id"),
    ("pubsub_topic", "project_id topic_id"),
    ("pubsub_subscription", "project_id subscription_id"),
    ("cloud_run_revision", "project_id service_name revision_name configuration_name location"),
    ("cloud_function", "project_id function_name region"),
    ("gae_app", "project_id module_id version_id zone"),
    ("build", "project_id build_id build_trigger_id"),
    ("dataflow_step", "project_id job_id job_name step_id region"),
    ("cloud_dataproc_cluster", "project_id cluster_name cluster_uuid region"),
    ("dns_managed_zone", "project_id zone_name location"),
    ("logging_sink", "project_id name destination"),
    ("logging_exclusion", "project_id name"),
    ("metric", "project_id name"),
    ("gce_instance", "project_id instance_id zone"),
    ("gce_disk", "project_id disk_id zone"),
    ("gce_image", "project_id image_id"),
    ("gce_network", "project_id network_id"),
    ("gce_subnetwork", "project_id subnetwork_id subnetwork_name location"),
    ("gce_firewall_rule", "project_id firewall_rule_id"),
    ("gce_route", "project_id route_id"),
    ("gce_backend_service", "project_id backend_service_id location"),
    (
        "gce_instance_group_manager",
        "project_id instance_group_manager_id instance_group_manager_name location",
    ),
];

/// A row of the table. All services without one have the default, which is empty.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct EntryFields {
    resource_types: &'static str,
    metadata_types: &'static str,
}

fn rows() -> impl Iterator<Item = (&'static str, EntryFields)> {
    static ROWS: LazyLock<Vec<(&str, EntryFields)>> = LazyLock::new(|| {
        let row = |line: &'static str| {
            let mut cells = line.split('\t');
            let mut next = || cells.next().unwrap_or_default();
            (next(), EntryFields { resource_types: next(), metadata_types: next() })
        };
        include_str!("data/entry-fields.tsv").lines().skip(1).map(row).collect()
    });
    ROWS.iter().copied()
}

impl EntryFields {
    /// What VPC Service Controls writes to the Policy Denied log, for any service.
    pub const OF_DENIALS: Self = Self {
        resource_types: "audited_resource",
        metadata_types: "google.cloud.audit.VpcServiceControlAuditMetadata",
    };

    pub fn of(service: &str) -> Self {
        rows().find(|(own, _)| *own == service).map(|(_, row)| row).unwrap_or_default()
    }

    pub fn all() -> impl Iterator<Item = Self> {
        rows().map(|(_, row)| row)
    }

    /// Every resource type that is known by name. A `*` at the end of one stands for any further text.
    pub fn known_resource_types() -> impl Iterator<Item = &'static str> {
        LABELS.iter().map(|(name, _)| *name).chain(Self::all().flat_map(|row| row.resource_types.split(',')))
    }

    pub fn names(self, resource_type: &str) -> bool {
        self.resource_types.split(',').any(|own| match own.strip_suffix('*') {
            Some(start) => resource_type.starts_with(start),
            None => own == resource_type,
        })
    }

    pub fn may_have_resource_type(self, resource_type: &str) -> bool {
        if self != Self::default() {
            return self.names(resource_type);
        }
        GENERIC_TYPES.contains(&resource_type)
            || !NEVER_AUDITED_TYPES.contains(&resource_type)
                && !Self::all().any(|row| row.names(resource_type))
    }

    /// Each without the `type.googleapis.com/` that entries have before it.
    pub fn metadata_types(self) -> impl Iterator<Item = &'static str> {
        self.metadata_types.split(',').filter(|name| !name.is_empty())
    }

    pub fn label_keys(resource_type: &str) -> Option<impl Iterator<Item = &'static str> + use<>> {
        LABELS.iter().find(|(name, _)| *name == resource_type).map(|(_, keys)| keys.split(' '))
    }
}
