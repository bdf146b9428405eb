//! The remote modules that are read from their inputs, since a checkout seldom has them on disk.
//!
//! Each stand-in, in `modules/`, declares only what bears on audit configs and places, or on routing. A version that is newer than
//! those named here is not read. A call that names no version is taken to get the newest of them.

use crate::terraform::loader::StandIn;

const NEWEST_IAM: u32 = 8;
const NEWEST_LOG_EXPORT: u32 = 11;
const NEWEST_FABRIC: u32 = 57;

const AUDIT_CONFIG: &str = include_str!("modules/audit_config.tf");
const FABRIC: &str = include_str!("modules/fabric.tf");
const FABRIC_PROJECT: &str = include_str!("modules/fabric_project.tf");
const FABRIC_FOLDER: &str = include_str!("modules/fabric_folder.tf");
const FABRIC_ORGANIZATION: &str = include_str!("modules/fabric_organization.tf");
const LOGS_AS_LISTS: &str = include_str!("modules/fabric_logs_v25.tf");
const LOGS_AS_OBJECTS: &str = include_str!("modules/fabric_logs_v37.tf");
const NO_LOGS: &str = "locals { logs = {} }\n";
const GROUPS_BY_SERVICE: &str = "locals { groups_by_service = true }\n";
const OVERWRITES: &str = "locals { groups_by_service = false }\n";

const FABRIC_ROUTING: &str = include_str!("modules/fabric_routing.tf");
const FABRIC_SINKS: &str = include_str!("modules/fabric_sinks.tf");
const PROJECT_SINKS: &str = include_str!("modules/fabric_project_sinks.tf");
const FOLDER_SINKS: &str = include_str!("modules/fabric_folder_sinks.tf");
const ORGANIZATION_SINKS: &str = include_str!("modules/fabric_organization_sinks.tf");
const FABRIC_BUCKET: &str = include_str!("modules/fabric_bucket.tf");
const BUCKET_BY_ID: &str = "variable \"id\" {}\nlocals { name = var.id }\n";
const BUCKET_BY_NAME: &str = "variable \"name\" {}\nlocals { name = var.name }\n";
const LOG_EXPORT: &str = include_str!("modules/log_export.tf");
const TO_LOG_BUCKET: &str = include_str!("modules/log_export_bucket.tf");
const TO_STORAGE: &str = r#"variable "storage_bucket_name" {}
output "destination_uri" { value = "storage.googleapis.com/${var.storage_bucket_name}" }"#;
const TO_BIGQUERY: &str = r#"variable "dataset_name" {}
output "destination_uri" { value = "bigquery.googleapis.com/projects/${var.project_id}/datasets/${var.dataset_name}" }"#;
const TO_PUBSUB: &str = r#"variable "topic_name" {}
output "destination_uri" { value = "pubsub.googleapis.com/projects/${var.project_id}/topics/${var.topic_name}" }"#;
const TO_PROJECT: &str =
    r#"output "destination_uri" { value = "logging.googleapis.com/projects/${var.project_id}" }"#;
const ORGANIZATION_ID: &str = r#"variable "organization_id" {}"#;
const PROJECT_ID: &str = r#"variable "project_id" {}"#;

/// A remote source, taken apart.
struct Address {
    /// The owner and the name of a repository, or a registry's namespace, name and provider. It is in lower case.
    package: String,
    /// The directory inside it.
    module: String,
    /// What `?ref=` names.
    reference: Option<String>,
}

impl Address {
    fn parse(source: &str) -> Self {
        let source = source.to_lowercase();
        let (path, query) = source.split_once('?').unwrap_or((&source, ""));
        let reference =
            query.split('&').find_map(|parameter| parameter.strip_prefix("ref=")).map(str::to_owned);
        let mut path = path.trim_start_matches("git::");
        for start in [
            "https://",
            "ssh://",
            "git@",
            "github.com/",
            "github.com:",
            "registry.terraform.io/",
            "registry.opentofu.org/",
        ] {
            path = path.strip_prefix(start).unwrap_or(path);
        }
        let (package, module) = match path.find("/modules/") {
            Some(at) => path.split_at_checked(at).unwrap_or_default(),
            None => (path, ""),
        };
        let package = package.trim_end_matches('/').trim_end_matches(".git").to_owned();
        Self { package, module: module.trim_matches('/').to_owned(), reference }
    }

    fn is_fabric(&self) -> bool {
        ["googlecloudplatform", "terraform-google-modules"]
            .iter()
            .any(|it| self.package == format!("{it}/cloud-foundation-fabric"))
    }

    /// The major version of a tag, or `newest` for the default branch. A commit or another branch has none.
    fn tagged_major(&self, newest: u32) -> Option<u32> {
        match self.reference.as_deref() {
            None | Some("master" | "main") => Some(newest),
            Some(tag) => {
                tag.strip_prefix('v')?.split_once('.')?.0.parse().ok().filter(|major| *major <= newest)
            }
        }
    }
}

pub(super) fn stand_in(source: &str, version: Option<&str>) -> Option<StandIn> {
    let address = Address::parse(source);
    match (address.package.as_str(), address.module.as_str()) {
        ("terraform-google-modules/iam/google", "modules/audit_config") => {
            audit_config(highest_major(version.unwrap_or_default(), NEWEST_IAM)?)
        }
        ("terraform-google-modules/terraform-google-iam", "modules/audit_config") => {
            audit_config(address.tagged_major(NEWEST_IAM)?)
        }
        (_, module) if address.is_fabric() => {
            fabric(module.strip_prefix("modules/")?, address.tagged_major(NEWEST_FABRIC)?)
        }
        _ => None,
    }
}

fn audit_config(major: u32) -> Option<StandIn> {
    Some(match major {
        ..=5 => return None,
        6 => StandIn { name: "audit_config 6", files: &[AUDIT_CONFIG, OVERWRITES] },
        7.. => StandIn { name: "audit_config", files: &[AUDIT_CONFIG, GROUPS_BY_SERVICE] },
    })
}

fn fabric(module: &str, major: u32) -> Option<StandIn> {
    let (name, files): (_, &[_]) = match (module, major) {
        ("project", ..25) => ("project 24", &[FABRIC, FABRIC_PROJECT, NO_LOGS]),
        ("project", 25..37) => ("project 25", &[FABRIC, FABRIC_PROJECT, LOGS_AS_LISTS]),
        ("project", _) => ("project", &[FABRIC, FABRIC_PROJECT, LOGS_AS_OBJECTS]),
        ("folder", ..25) => ("folder 24", &[FABRIC, FABRIC_FOLDER, NO_LOGS]),
        ("folder", 25..37) => ("folder 25", &[FABRIC, FABRIC_FOLDER, LOGS_AS_LISTS]),
        ("folder", _) => ("folder", &[FABRIC, FABRIC_FOLDER, LOGS_AS_OBJECTS]),
        ("organization", 25..37) => ("organization 25", &[FABRIC, FABRIC_ORGANIZATION, LOGS_AS_LISTS]),
        ("organization", 37..) => ("organization", &[FABRIC, FABRIC_ORGANIZATION, LOGS_AS_OBJECTS]),
        _ => return None,
    };
    Some(StandIn { name, files })
}

/// As [`stand_in`], for a root that is evaluated for its routing.
pub(super) fn routing_stand_in(source: &str, version: Option<&str>) -> Option<StandIn> {
    let address = Address::parse(source);
    match address.package.as_str() {
        "terraform-google-modules/log-export/google" => {
            log_export(&address.module, highest_major(version.unwrap_or_default(), NEWEST_LOG_EXPORT)?)
        }
        "terraform-google-modules/terraform-google-log-export" => {
            log_export(&address.module, address.tagged_major(NEWEST_LOG_EXPORT)?)
        }
        _ if address.is_fabric() => fabric_routing(&address.module, address.tagged_major(NEWEST_FABRIC)?),
        _ => None,
    }
}

fn log_export(module: &str, major: u32) -> Option<StandIn> {
    let (name, files): (_, &[_]) = match (module, major) {
        ("", 3..) => ("log-export", &[LOG_EXPORT]),
        ("modules/logbucket", 7..) => ("log-export logbucket", &[PROJECT_ID, TO_LOG_BUCKET]),
        ("modules/storage", 3..) => ("log-export storage", &[TO_STORAGE]),
        ("modules/bigquery", 3..) => ("log-export bigquery", &[PROJECT_ID, TO_BIGQUERY]),
        ("modules/pubsub", 3..) => ("log-export pubsub", &[PROJECT_ID, TO_PUBSUB]),
        ("modules/project", 7..) => ("log-export project", &[PROJECT_ID, TO_PROJECT]),
        _ => return None,
    };
    Some(StandIn { name, files })
}

fn fabric_routing(module: &str, major: u32) -> Option<StandIn> {
    let (name, files): (_, &[_]) = match (module.strip_prefix("modules/")?, major) {
        ("project", _) => ("project sinks", &[FABRIC_ROUTING, FABRIC_SINKS, FABRIC_PROJECT, PROJECT_SINKS]),
        ("folder", _) => ("folder sinks", &[FABRIC_ROUTING, FABRIC_SINKS, FABRIC_FOLDER, FOLDER_SINKS]),
        ("organization", 25..) => {
            ("organization sinks", &[FABRIC_ROUTING, FABRIC_SINKS, FABRIC_ORGANIZATION, ORGANIZATION_SINKS])
        }
        // Its outputs must stay unknown, as they are for audit configs.
        ("organization", 5..) => {
            ("organization sinks 5", &[FABRIC_ROUTING, FABRIC_SINKS, ORGANIZATION_ID, ORGANIZATION_SINKS])
        }
        ("logging-bucket", 5..44) => ("logging-bucket 5", &[FABRIC_ROUTING, FABRIC_BUCKET, BUCKET_BY_ID]),
        ("logging-bucket", 44..) => ("logging-bucket", &[FABRIC_ROUTING, FABRIC_BUCKET, BUCKET_BY_NAME]),
        _ => return None,
    };
    Some(StandIn { name, files })
}

/// The major version that a registry would choose for a constraint, unless that may be past `newest` on purpose.
fn highest_major(constraint: &str, newest: u32) -> Option<u32> {
    let (mut lowest, mut highest) = (0, newest);
    for condition in constraint.split(',').map(str::trim).filter(|condition| !condition.is_empty()) {
        let (operator, version) =
            condition.split_at_checked(condition.find(|c: char| c.is_ascii_digit())?)?;
        let parts: Vec<u32> = version.split('.').map(|part| part.parse().ok()).collect::<Option<_>>()?;
        let (&major, rest) = parts.split_first()?;
        match operator.trim_end_matches('v').trim() {
            "!=" => {}
            ">" | ">=" => lowest = lowest.max(major),
            "<" if rest.iter().all(|part| *part == 0) => highest = highest.min(major.checked_sub(1)?),
            "<" | "<=" => highest = highest.min(major),
            "" | "=" | "~>" => (lowest, highest) = (lowest.max(major), highest.min(major)),
            _ => return None,
        }
    }
    (lowest <= highest).then_some(highest)
}

/// Whether a source is known to set no routing: it is for another cloud, or is one of Google's own modules other than
/// `log-export`.
pub(super) fn is_known_to_route_nothing(source: &str) -> bool {
    is_known_to_set_none(source) && !source.contains("log-export")
}

/// Whether a source is known to set no audit config of Google Cloud's: it is for another cloud, or is one of Google's
/// own modules other than `audit_config`.
pub(super) fn is_known_to_set_none(source: &str) -> bool {
    let Address { package, module, .. } = Address::parse(source);
    let is_other_cloud = |provider: &&str| {
        package.ends_with(&format!("/{provider}")) || package.contains(&format!("/terraform-{provider}-"))
    };
    let is_googles = package.starts_with("terraform-google-modules/")
        && (package.ends_with("/google") || package.contains("/terraform-google-"));
    ["aws", "azurerm", "azuread", "alicloud", "oci"].iter().any(is_other_cloud)
        || is_googles && !module.contains("audit_config")
}
