//! Whether an entry is kept. Expected values are from Google's pages on routing.

mod answers;
mod audits;
mod documents;
mod gate;
#[cfg(feature = "hcl")]
mod manifests;
mod replays;
mod stored;
#[cfg(feature = "hcl")]
mod terraform;

use crate::support::*;

pub const ORG: &str = "organizations/1";
pub const SHOP: &str = "projects/shop";
pub const LOGS: &str = "projects/logs";
pub const AUDIT: &str = r#"logName:"cloudaudit.googleapis.com""#;
pub const OBJECTS: &str = r#"protoPayload.serviceName="storage.googleapis.com""#;
pub const SCRATCH: &str = r#"resource.labels.bucket_name="scratch""#;
pub const SIEM: &str = "pubsub.googleapis.com/projects/logs/topics/siem";
pub const ARCHIVE: &str = "logging.googleapis.com/projects/logs/locations/global/buckets/archive";
pub const READ: &str = "--resource shop --method storage.objects.get --member jose@example.com";
pub const CREATE: &str = "--resource shop --method storage.buckets.create";

pub fn bucket_of(parent: &str, id: &str) -> String {
    format!("logging.googleapis.com/{parent}/locations/global/buckets/{id}")
}

pub fn sink(name: &str, destination: &str, filter: &str) -> Value {
    json!({"name": name, "destination": destination, "filter": filter})
}

pub fn with(mut object: Value, more: Value) -> Value {
    object.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    object
}

pub fn aggregated(name: &str, destination: &str, filter: &str) -> Value {
    with(sink(name, destination, filter), json!({"includeChildren": true}))
}

/// The fields of a sink with these exclusions, which are named `e0` and so on.
pub fn excluding(filters: &[&str]) -> Value {
    let exclusions =
        filters.iter().enumerate().map(|(n, filter)| json!({"name": format!("e{n}"), "filter": filter}));
    json!({"exclusions": exclusions.collect::<Vec<_>>()})
}

/// What `gcloud logging sinks list` prints. `default` has the fields in which `_Default` was changed.
pub fn sinks(parent: &str, default: Value, own: &[Value]) -> Value {
    let logs = ["activity", "system_event", "access_transparency"]
        .map(|log| ["cloud", "external"].map(|host| format!("LOG_ID(\"{host}audit.googleapis.com/{log}\")")));
    let required = sink("_Required", &bucket_of(parent, "_Required"), &logs.as_flattened().join(" OR "));
    let rest = sink(
        "_Default",
        &bucket_of(parent, "_Default"),
        &format!("NOT {}", logs.as_flattened().join(" AND NOT ")),
    );
    [&[required, with(rest, default)], own].concat().into()
}

pub fn bucket(destination: &str, days: u32) -> Value {
    json!({"name": destination.split_once('/').unwrap().1, "retentionDays": days, "lifecycleState": "ACTIVE"})
}

pub fn all_on() -> Value {
    let logs = ["ADMIN_READ", "DATA_READ", "DATA_WRITE"].map(|log_type| json!({"logType": log_type}));
    json!({"auditConfigs": [{"service": "allServices", "auditLogConfigs": logs}]})
}

/// Every log is on, and `shop` and `logs` lie in the organization.
#[derive(Clone, Default)]
pub struct World {
    pub org: Vec<Value>,
    pub shop: Vec<Value>,
    pub logs: Vec<Value>,
    /// The fields in which the `_Default` sink of `shop` was changed.
    pub default: Option<Value>,
    /// The retention of the archive, if that is not a year.
    pub days: Option<u32>,
}

impl World {
    pub fn excluding(filters: &[&str]) -> Self {
        Self { default: Some(excluding(filters)), ..Self::default() }
    }

    pub fn with_org(sinks: &[Value]) -> Self {
        Self { org: sinks.to_vec(), ..Self::default() }
    }

    /// Writes it as a directory, and returns the path of that.
    pub fn write(&self, folder: &std::path::Path, name: &str) -> String {
        let directory = folder.join(name);
        std::fs::create_dir_all(&directory).unwrap();
        let policies = json!([
            asset(&[ORG], &all_on()),
            asset(&[SHOP, ORG], &nothing()),
            asset(&[LOGS, ORG], &nothing())
        ]);
        let archive = with(bucket(ARCHIVE, self.days.unwrap_or(365)), json!({"locked": true}));
        let buckets = json!([
            archive,
            bucket(&bucket_of(SHOP, "_Default"), 30),
            bucket(&bucket_of(LOGS, "_Default"), 30)
        ]);
        for (file, content) in [
            ("policies.json", policies),
            ("org.json", sinks(ORG, json!({}), &self.org)),
            ("logs.json", sinks(LOGS, json!({}), &self.logs)),
            ("shop.json", sinks(SHOP, self.default.clone().unwrap_or(json!({})), &self.shop)),
            ("buckets.json", buckets),
        ] {
            write_file(&directory, file, format!("{content:#}"));
        }
        directory.to_str().unwrap().to_owned()
    }

    /// Runs a command line in which `WORLD` stands for it.
    pub fn run(&self, line: &str) -> Run {
        let folder = tempfile::tempdir().unwrap();
        run(&line.replace("WORLD", &self.write(folder.path(), "world")))
    }

    pub fn fate(&self, call: &str) -> String {
        fate(&self.run(&format!("check WORLD --kept --format json {call}")).json()["routing"])
    }
}

/// `kept`, the days, the last segment of each destination, each caveat's code, then each note's with a `+`:
/// `always 30 [_Default] +partial_view`.
pub fn fate(routing: &Value) -> String {
    let kept = routing["kept"].as_str().unwrap_or_else(|| panic!("no routing: {routing}"));
    let mut ends = column(&routing["copies"], "destination");
    ends.iter_mut().for_each(|destination| *destination = destination.rsplit('/').next().unwrap().to_owned());
    ends.sort();
    let (caveats, notes) = (column(&routing["caveats"], "code"), column(&routing["notes"], "code"));
    assert_eq!(routing["certain"], caveats.is_empty());
    let start = [
        Some(kept.to_owned()),
        routing["days"].as_u64().map(|days| days.to_string()),
        Some(format!("[{}]", ends.join(" "))),
    ];
    let notes = notes.iter().map(|code| format!("+{code}"));
    start.into_iter().flatten().chain(caveats).chain(notes).collect::<Vec<_>>().join(" ")
}
