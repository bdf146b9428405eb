//! The audit log entries that Resource Manager writes for `SetIamPolicy`. An entry's `response` is the
//! whole policy as it was stored; its `request` may be only a part.

use std::collections::BTreeMap;

use jiff::Timestamp;

use super::{Record, policy};
use crate::document::configs::Configs;
use crate::document::diagnostic::{Diagnostic, Diagnostics};
use crate::document::reader::Reader;
use crate::document::syntax::Node;
use crate::document::{Document, Kind};
use crate::doubt::Code;
use crate::policy::{
    AuditPolicy, Entry, Invalid, ResourceKind, ResourceName, Site, Update, View, parse_instant, quote,
};

const SERVICE: &str = "cloudresourcemanager.googleapis.com";

/// The entries of a record, which is one entry or a reply of `entries.list`.
fn entries(record: &Node) -> &[Node] {
    record.get("entries").map_or(std::slice::from_ref(record), Node::items)
}

pub(super) fn is_log(record: &Node) -> bool {
    entries(record).first().is_some_and(|entry| entry.has_any(&["protoPayload", "logName"]))
}

fn set_policy_payload(entry: &Node) -> Option<&Node> {
    let payload = entry.get("protoPayload")?;
    let method = payload.str_at("methodName")?.rsplit('.').next()?;
    (payload.str_at("serviceName") == Some(SERVICE) && method.eq_ignore_ascii_case("SetIamPolicy"))
        .then_some(payload)
}

/// Whether any entry of a record is of use.
pub(super) fn sets_policy(record: &Node) -> bool {
    entries(record).iter().any(|entry| set_policy_payload(entry).is_some())
}

struct Change {
    time: Option<Timestamp>,
    policy: AuditPolicy,
    entry: Entry,
}

pub(super) fn read(records: &[Record], configs: &mut Configs, diagnostics: &mut Diagnostics) -> Document {
    let mut latest: BTreeMap<ResourceName, Change> = BTreeMap::new();
    for record in records {
        let reader = &mut record.reader(diagnostics);
        for entry in entries(&record.node) {
            let Some(change) = change(reader, configs, entry) else { continue };
            match latest.get(&change.entry.name) {
                Some(other) if other.time.is_none() || change.time.is_none() || other.time == change.time => {
                    if other.policy != change.policy {
                        let name = quote(change.entry.name.as_str());
                        let what = format!(
                            "two entries set the policy of {name}, and no `timestamp` tells their order"
                        );
                        reader.fault(entry, Invalid::new(what).advise("keep only the later one"));
                    }
                }
                Some(other) if other.time > change.time => {}
                _ => drop(latest.insert(change.entry.name.clone(), change)),
            }
        }
    }
    if latest.is_empty() && !diagnostics.has_faults() {
        let what =
            Invalid::new("these log entries hold no `SetIamPolicy` call that Resource Manager carried out");
        diagnostics.push_fault(Diagnostic::fault(
            what.advise("to compare entries with a policy, use `shouldlog replay`"),
        ));
    }
    diagnostics.warn_all(
        Code::MayLag,
        Invalid::new("a log entry shows a policy as it was then; it may have changed since"),
    );
    let entries = latest.into_values().map(|change| change.entry).collect();
    Document::of_kind(Kind::Policies, Update { entries, ..Update::default() })
}

/// `None` with no fault for another method, a call that failed, and the policy of a tag.
fn change(reader: &mut Reader<'_>, configs: &mut Configs, entry: &Node) -> Option<Change> {
    let payload = set_policy_payload(entry)?;
    if payload.get("status").and_then(|status| status.str_at("code")).is_some_and(|code| code != "0") {
        return None;
    }
    let target = reader
        .require(payload, "resourceName")
        .filter(|name| !name.as_str().is_some_and(|name| name.starts_with("tag")))?;
    let name = reader.resource(target, None)?;
    let Some(response) = payload.get("response").filter(|response| policy::is_policy(response)) else {
        let what = Invalid::new("the entry has no `response` that holds the policy");
        reader.missing(
            payload,
            "response",
            what.advise("export whole entries, since a `request` may be only a part"),
        );
        return None;
    };
    let read = configs.policy(reader, response, true);
    // A caller may name a project by its number, and the entry's labels then give the ID.
    let labelled = entry.get("resource").and_then(|resource| resource.get("labels")?.str_at("projectId"));
    let id = labelled.and_then(|id| ResourceName::of_kind(ResourceKind::Project, id).ok());
    let (name, number) = match id.filter(|id| name.is_project_number() && !id.is_project_number()) {
        Some(id) => (id, Some(name)),
        None => (name, None),
    };
    let whole = policy::whole(read.clone(), View::FromGoogle, response, entry.line);
    Some(Change {
        time: entry.str_at("timestamp").and_then(parse_instant),
        policy: read,
        entry: Entry { number, site: Site::at_line(entry.line), ..Entry::new(name, whole) },
    })
}
