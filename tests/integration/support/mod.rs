//! What many tests share: small documents, the binary, and a mock origin.

mod app;
mod mock;

use std::path::Path;
use std::time::{Duration, Instant};

pub use app::{Reply, Run, TestApp, binary, run, run_with};
pub use mock::Mock;
pub use serde_json::{Value, json};
use shouldlog::{Document, Snapshot};

pub const JOSE: &str = "user:jose@example.com";
pub const SAM: &str = "user:sam@example.com";
pub const JOSE_READS: &str = "service=storage&type=DATA_READ&member=user:jose@example.com";
pub const SAM_READS: &str = "service=storage&type=DATA_READ&member=user:sam@example.com";

pub fn config(service: &str, log_type: &str, exempted: &[&str]) -> Value {
    json!({"service": service, "auditLogConfigs": [{"logType": log_type, "exemptedMembers": exempted}]})
}

/// A policy that enables `DATA_READ` for all services.
pub fn reads_except(exempted: &[&str]) -> Value {
    json!({"auditConfigs": [config("allServices", "DATA_READ", exempted)]})
}

pub fn nothing() -> Value {
    json!({"auditConfigs": []})
}

/// A line of a Cloud Asset export. `ancestry` begins with the resource itself.
pub fn asset(ancestry: &[&str], policy: &Value) -> Value {
    let kind = &ancestry[0][..ancestry[0].find("s/").unwrap()];
    json!({
        "name": format!("//cloudresourcemanager.googleapis.com/{}", ancestry[0]),
        "assetType": format!("cloudresourcemanager.googleapis.com/{}{}", kind[..1].to_uppercase(), &kind[1..]),
        "ancestors": ancestry,
        "iamPolicy": policy,
    })
}

/// An `IAMAuditConfig` manifest that puts `config` on a resource.
pub fn manifest(resource: &str, config: &Value) -> Value {
    let kind = &resource[..resource.find("s/").unwrap()];
    let mut spec = config.clone();
    spec["resourceRef"] = json!({"kind": kind[..1].to_uppercase() + &kind[1..], "external": resource});
    json!({"apiVersion": "iam.cnrm.cloud.google.com/v1beta1", "kind": "IAMAuditConfig", "metadata": {"name": "m"}, "spec": spec})
}

/// A Config Connector `Project`, which declares that the object `name` is the project `id`.
pub fn project_object(name: &str, id: &str) -> Value {
    let spec = json!({"resourceID": id, "organizationRef": {"external": "100"}});
    json!({"apiVersion": "resourcemanager.cnrm.cloud.google.com/v1beta1", "kind": "Project", "metadata": {"name": name}, "spec": spec})
}

/// An `IAMAuditConfig` manifest that refers to its project by the name of an object.
pub fn config_of_object(name: &str, config: &Value) -> Value {
    let mut manifest = manifest("projects/p", config);
    manifest["spec"]["resourceRef"] = json!({"kind": "Project", "name": name});
    manifest
}

/// Terraform source that enables `DATA_READ` on a project, except for the members of the variable `exempt`.
pub fn source_with_exemptions(project: &str) -> String {
    format!(
        r#"variable "exempt" {{ default = [] }}
resource "google_project_iam_audit_config" "all" {{
  project = "{project}"
  service = "allServices"
  audit_log_config {{
    log_type         = "DATA_READ"
    exempted_members = var.exempt
  }}
}}
"#
    )
}

/// One entry of a Terraform plan's `resource_changes`; the type is taken from the address.
pub fn change(address: &str, action: &str, before: &Value, after: &Value, unknown: &Value) -> Value {
    let at = address.find("google_").unwrap();
    let mut change = json!({
        "address": address,
        "mode": "managed",
        "type": address[at..].split('.').next(),
        "change": {"actions": action.split(',').collect::<Vec<_>>(), "before": before, "after": after, "after_unknown": unknown},
    });
    if at > 0 {
        change["module_address"] = json!(address[..at - 1]);
    }
    change
}

pub fn plan(changes: &[Value]) -> Value {
    json!({"format_version": "1.2", "terraform_version": "1.9.0", "resource_changes": changes})
}

/// The attributes of a `google_project_iam_audit_config` on `projects/p`.
pub fn audit_attributes(service: &str, log_type: &str, exempted: &[&str]) -> Value {
    json!({"project": "p", "service": service, "audit_log_config": [{"log_type": log_type, "exempted_members": exempted}]})
}

pub fn snapshot_of(document: impl AsRef<[u8]>) -> Snapshot {
    let text = String::from_utf8_lossy(document.as_ref());
    let read = Document::read(document.as_ref()).unwrap_or_else(|error| panic!("{error}\n{text}"));
    Snapshot::default().apply(read).unwrap()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut encoder, bytes).unwrap();
    encoder.finish().unwrap()
}

/// As [`whole_verdict`], less the notes that say only what kind of documents were loaded.
pub fn verdict(answer: &Value) -> String {
    whole_verdict(answer).replace(" +partial_view", "").replace(" +overwritten", "")
}

/// The reason, each caveat's code, then each note's with a `+`: `enabled ancestor_missing`.
pub fn whole_verdict(answer: &Value) -> String {
    let reason = answer["reason"].as_str().unwrap_or_else(|| panic!("not an answer: {answer}"));
    let (caveats, notes) = (column(&answer["caveats"], "code"), column(&answer["notes"], "code"));
    assert_eq!(answer["logged"], ["enabled", "always_on"].contains(&reason));
    assert_eq!(answer["certain"], caveats.is_empty());
    let notes = notes.iter().map(|code| format!("+{code}"));
    [reason.to_owned()].into_iter().chain(caveats).chain(notes).collect::<Vec<_>>().join(" ")
}

/// The text under `key` in each item of a list, which may be absent.
pub fn column(list: &Value, key: &str) -> Vec<String> {
    list.as_array()
        .into_iter()
        .flatten()
        .map(|item| item[key].as_str().unwrap_or_default().to_owned())
        .collect()
}

pub fn write_file(folder: &Path, name: &str, content: impl ToString) -> String {
    std::fs::write(folder.join(name), content.to_string()).unwrap();
    folder.join(name).to_str().unwrap().to_owned()
}

#[track_caller]
pub fn eventually(mut holds: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(30);
    while !holds() {
        assert!(Instant::now() < deadline, "the condition never held");
        std::thread::sleep(Duration::from_millis(20));
    }
}

#[track_caller]
pub fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "no `{part}` in:\n{text}");
    }
}
