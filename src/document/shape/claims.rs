//! Terraform and Config Connector resources each own one service of a target, or its whole policy.
//! Two owners overwrite each other at every apply, so within one document they must agree.

use std::collections::BTreeMap;

use crate::document::diagnostic::{Diagnostic, Diagnostics};
use crate::document::kinds::makes_routing;
use crate::document::syntax::{Node, is_key};
use crate::doubt::Code;
use crate::policy::{
    AuditPolicy, Entry, Invalid, LogType, Omission, OmissionKind, Owns, Part, PolicyWrite, ResourceName,
    Service, Site, View, quote,
};

/// The part of a policy that one resource writes.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Owned {
    Everything,
    Service(Service),
    /// A service that is not known yet.
    Unknown,
}

impl Owned {
    pub fn service(&self) -> Option<&Service> {
        match self {
            Self::Service(service) => Some(service),
            Self::Everything | Self::Unknown => None,
        }
    }
}

#[derive(Debug, Clone)]
pub(super) struct Claim {
    /// The Terraform address, or the Kubernetes kind and name.
    pub owner: String,
    pub site: Site,
    pub target: ResourceName,
    pub owned: Owned,
    pub policy: AuditPolicy,
}

impl Claim {
    /// The same claim with nothing enabled, which is what deleting its resource leaves.
    pub fn removed(&self) -> Self {
        Self { policy: AuditPolicy::default(), ..self.clone() }
    }

    pub fn entry(&self) -> Entry {
        let policy = match self.part() {
            Some(part) => PolicyWrite::Parts(vec![part]),
            None => PolicyWrite::whole(self.policy.clone(), View::Managed),
        };
        Entry { site: self.site.clone(), ..Entry::new(self.target.clone(), policy) }
    }

    /// `None` for a whole policy.
    fn part(&self) -> Option<Part> {
        let owns = match &self.owned {
            Owned::Everything => return None,
            Owned::Service(service) => Owns::Service(service.clone()),
            Owned::Unknown => Owns::UnknownService,
        };
        Some(Part { owns, policy: self.policy.clone(), site: self.site.clone() })
    }
}

pub(super) fn refuse_clashes<'c>(claims: impl IntoIterator<Item = &'c Claim>, diagnostics: &mut Diagnostics) {
    let mut known: Vec<_> = claims.into_iter().filter(|claim| claim.owned != Owned::Unknown).collect();
    // Whole policies first, so that each service's owner finds the one it is inside.
    known.sort_by_key(|claim| claim.owned != Owned::Everything);
    let mut first_owners: BTreeMap<(&ResourceName, &Owned), &Claim> = BTreeMap::new();
    for claim in known {
        let rivals = [&Owned::Everything, &claim.owned]
            .map(|owned| first_owners.get(&(&claim.target, owned)).copied());
        let differs = |rival: &&Claim| match &claim.owned {
            Owned::Service(service) => {
                rival.policy.config(service.as_str()) != claim.policy.config(service.as_str())
            }
            _ => rival.policy.configs() != claim.policy.configs(),
        };
        if let Some(rival) = rivals.into_iter().flatten().find(differs) {
            let part = match &claim.owned {
                Owned::Service(service) => format!("the audit config of {}", quote(service.as_str())),
                _ => "the policy".to_owned(),
            };
            let what = format!(
                "{} and {} both own {part} on {}, with different content",
                quote(&rival.owner),
                quote(&claim.owner),
                quote(claim.target.as_str())
            );
            let what =
                Invalid::new(what).advise("each apply overwrites the other; join them into one resource");
            let fault = Diagnostic::fault(what).at(&claim.owner, claim.site.line);
            diagnostics.push_fault(Diagnostic { file: claim.site.file.clone(), ..fault });
        }
        first_owners.entry((&claim.target, &claim.owned)).or_insert(claim);
    }
}

/// An entry for each whole policy, and one for each target with all of its parts.
pub(super) fn entries<'c>(claims: impl IntoIterator<Item = &'c Claim>) -> Vec<Entry> {
    let mut entries = Vec::new();
    let mut parts: BTreeMap<&ResourceName, Vec<Part>> = BTreeMap::new();
    for claim in claims {
        match claim.part() {
            Some(part) => parts.entry(&claim.target).or_default().push(part),
            None => entries.push(claim.entry()),
        }
    }
    for (target, parts) in parts {
        let site = parts.first().map(|part| part.site.clone()).unwrap_or_default();
        entries.push(Entry { site, ..Entry::new(target.clone(), PolicyWrite::parts(parts)) });
    }
    entries
}

pub(super) fn warn_partial_view(tool: &str, diagnostics: &mut Diagnostics) {
    let what = Invalid::new(format!(
        "{tool} shows only the audit configs that it manages; others, and those of ancestors, may exist"
    ));
    diagnostics.warn_all(Code::PartialView, what);
}

/// Whether a resource of a kind that is not read has an audit config anywhere in it. Other products
/// have a `logType` too, so the value must be one of Google's.
pub(super) fn holds_audit_config(node: &Node) -> bool {
    let names_type =
        |value: &Node| LogType::CONFIGURABLE.iter().any(|known| value.as_str() == Some(known.as_str()));
    let is_log_config = |(key, value): &(Box<str>, Node)| match is_key(key, "logType") {
        true => names_type(value),
        false => holds_audit_config(value),
    };
    // A function may render it from KCL, CUE, Python, a Go template or Terraform source.
    let is_code_for_one = |text: &str| {
        let names_a_type = LogType::CONFIGURABLE.iter().any(|known| text.contains(known.as_str()));
        text.contains("IAMAuditConfig") && text.contains("kind")
            || text.contains("_iam_audit_config") && text.contains("resource")
            || names_a_type && ["auditLogConfig", "audit_log_config"].iter().any(|key| text.contains(key))
    };
    node.as_str().is_some_and(is_code_for_one)
        || is_config_manifest(node)
        || node.items().iter().any(holds_audit_config)
        || node.entries().iter().any(is_log_config)
}

/// Whether a resource of a kind that is not read has a sink, an exclusion or a log bucket anywhere in it.
pub(super) fn holds_routing(node: &Node) -> bool {
    node.as_str().is_some_and(makes_routing)
        || node.items().iter().chain(node.entries().iter().map(|(_, value)| value)).any(holds_routing)
}

/// Reports routing that a document has, and that is not read.
pub(super) fn omit_routing(message: String, omissions: &mut Vec<Omission>, diagnostics: &mut Diagnostics) {
    let omission = Omission::of_routing(OmissionKind::KindNotRead, message);
    if !omissions.contains(&omission) {
        diagnostics.warn_all(Code::RoutingNotRead, Invalid::new(omission.message.clone()));
        omissions.push(omission);
    }
}

pub(super) fn routing_not_read(kind: &str) -> String {
    format!("a {} seems to hold a sink, an exclusion or a log bucket, but that kind is not read", quote(kind))
}

pub(super) fn is_config_manifest(node: &Node) -> bool {
    node.has_any(&["spec"]) && node.str_at("kind").is_some_and(|kind| kind.ends_with("IAMAuditConfig"))
}

/// Reports a kind of resource that holds an audit config and is not read.
pub(super) fn kind_not_read(kind: &str, omissions: &mut Vec<Omission>) -> Invalid {
    let message = format!("a {} seems to hold an audit config, but that kind is not read", quote(kind));
    let omission = Omission::new(OmissionKind::KindNotRead, message.clone());
    if omissions.last() != Some(&omission) {
        omissions.push(omission);
    }
    Invalid::new(message)
}
