//! Edits that stop logging in their own unit, while another unit owns the same resource and service. The two
//! overwrite each other, so the policies as a whole need not show the edit.

use std::collections::BTreeMap;

use super::unit::Unit;
use crate::doubt::{Code, Remark};
use crate::policy::{AuditPolicy, Declarations, PolicyWrite, ResourceName, Service, quote};

pub(super) struct Masked {
    pub resource: ResourceName,
    pub caveat: Remark,
}

/// What a unit writes on one resource. The key `None` stands for the whole policy.
type Writes<'u> = BTreeMap<Option<&'u Service>, &'u AuditPolicy>;

/// A project is under its ID, and also under its number if a document gives both.
fn writes<'u>(unit: &'u Unit, declared: &'u Declarations) -> BTreeMap<&'u ResourceName, Writes<'u>> {
    let mut found: BTreeMap<_, Writes<'_>> = BTreeMap::new();
    for entry in unit.documents.iter().filter(|it| !it.is_bare()).flat_map(|it| &it.update.entries) {
        for name in std::iter::once(declared.name_of(entry)).chain(&entry.number) {
            let own = found.entry(name).or_default();
            match &entry.policy {
                PolicyWrite::Whole(whole) => drop(own.insert(None, &whole.policy)),
                PolicyWrite::Parts(parts) => {
                    own.extend(
                        parts.iter().filter_map(|part| Some((Some(part.owns.service()?), &part.policy))),
                    );
                }
                PolicyWrite::Keep | PolicyWrite::Empty(_) => {}
            }
        }
    }
    found
}

fn declarations<'u>(units: impl Iterator<Item = &'u Unit>) -> Declarations {
    Declarations::new(
        units.flat_map(|unit| &unit.documents).flat_map(|document| &document.update.declarations),
    )
}

/// `edits` has each unit of `old` that changed, with what it has become.
pub(super) fn masked(old: &[Unit], new: &[Unit], edits: &[(&Unit, Option<&Unit>)]) -> Vec<Masked> {
    if edits.is_empty() || old.len() < 2 {
        return Vec::new();
    }
    let (declared_before, declared_after) = (declarations(old.iter()), declarations(new.iter()));
    let mut owners: BTreeMap<&ResourceName, BTreeMap<Option<&Service>, Vec<&Unit>>> = BTreeMap::new();
    for unit in old {
        for (resource, written) in writes(unit, &declared_before) {
            for service in written.into_keys() {
                owners.entry(resource).or_default().entry(service).or_default().push(unit);
            }
        }
    }
    let mut found = Vec::new();
    for (before, after) in edits {
        let now = after.map(|after| writes(after, &declared_after)).unwrap_or_default();
        for (resource, written) in writes(before, &declared_before) {
            let services = written.values().flat_map(|policy| policy.configs()).map(|config| &config.service);
            for service in services.filter(|service| stops_logging(&written, now.get(resource), service)) {
                let of_resource = owners.get(resource);
                let mut rivals =
                    [Some(service), None].into_iter().filter_map(|key| of_resource?.get(&key)).flatten();
                if let Some(rival) = rivals.find(|rival| !std::ptr::eq(**rival, *before)) {
                    let message = format!(
                        "the edit of {} stops logs of {} on {}, which {} owns too",
                        quote(&before.name()),
                        quote(service.as_str()),
                        quote(resource.as_str()),
                        quote(&rival.name())
                    );
                    found.push(Masked {
                        resource: resource.clone(),
                        caveat: Remark::new(Code::EditMasked, message),
                    });
                }
            }
        }
    }
    found
}

/// Whether a service loses a log type, or gains an exemption.
fn stops_logging(before: &Writes<'_>, after: Option<&Writes<'_>>, service: &Service) -> bool {
    let policy =
        |writes: &Writes<'_>| writes.get(&Some(service)).or(writes.get(&None)).map(|it| (*it).clone());
    let (before, after) = (policy(before).unwrap_or_default(), after.and_then(policy).unwrap_or_default());
    let mut logs = before.config(service.as_str()).into_iter().flat_map(|config| config.logs.iter());
    logs.any(|(log_type, exempted)| match after.exempted(service.as_str(), log_type) {
        Some(members) => members.iter().any(|member| exempted.binary_search(member).is_err()),
        None => true,
    })
}
