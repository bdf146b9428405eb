//! The remote modules that are read from their inputs, since a checkout seldom has them on disk.
//!
//! Each stand-in, in `modules/`, declares only what bears on audit configs and places. A version that is newer than
//! those named here is not read. A call that names no version is taken to get the newest of them.

use crate::terraform::loader::StandIn;

const NEWEST_IAM: u32 = 8;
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
        (
            "googlecloudplatform/cloud-foundation-fabric"
            | "terraform-google-modules/cloud-foundation-fabric",
            module,
        ) => fabric(module.strip_prefix("modules/")?, address.tagged_major(NEWEST_FABRIC)?),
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
