//! Config Connector's manifests. `IAMAuditConfig` and `IAMPolicy` give policies, `places` reads
//! the kinds that give parents and IDs, and `logging` those that give routing. Crossplane's may be among them.

mod fields;
mod logging;
mod places;

use super::Record;
use super::claims::{self, Claim, Owned};
use super::crossplane::{self, Managed};
use super::recognise::only_describes;
use crate::document::configs::Configs;
use crate::document::diagnostic::Diagnostics;
use crate::document::kinds::{Role, Tool};
use crate::document::reader::Reader;
use crate::document::syntax::Node;
use crate::document::{Document, Kind};
use crate::doubt::Code;
use crate::policy::{
    Declarations, Entry, Invalid, Omission, OmissionKind, PolicyBuilder, References, ResourceKind, Service,
    Site, Update, has_placeholder, nearest, quote,
};
pub(super) use fields::Fields;
pub(in crate::document) use logging::has_routing_manifest;
pub(super) use logging::holds_routing;
use places::Target;

pub(super) fn role(kind: &str) -> Option<Role> {
    Tool::ConfigConnector.kind(kind).map(|kind| kind.role)
}

fn policy_kinds() -> impl Iterator<Item = &'static str> {
    let kinds = Tool::ConfigConnector.kinds();
    kinds.filter(|(_, kind)| matches!(kind.role, Role::AuditConfig | Role::Policy)).map(|(name, _)| name)
}

pub(super) fn read(records: &[Record], configs: &mut Configs, diagnostics: &mut Diagnostics) -> Document {
    let mut update = Update::default();
    let objects = logging::Objects::new(records.iter().flat_map(|record| manifests(&record.node)));
    for record in records {
        let reader = &mut record.reader(diagnostics);
        for manifest in manifests(&record.node) {
            places::read(reader, manifest, &mut update);
            logging::read(reader, manifest, &objects, &mut update);
        }
    }
    let declared = Declarations::new(&update.declarations);
    let (mut claims, mut of_crossplane) = (Vec::new(), Vec::new());
    for record in records {
        let reader = &mut record.reader(diagnostics);
        for manifest in manifests(&record.node) {
            let managed =
                Managed::alone(manifest).map_or_else(|| crossplane::composed(manifest), |only| vec![only]);
            of_crossplane
                .extend(managed.iter().filter_map(|managed| managed.read(reader, configs, &mut update)));
            if !managed.is_empty() && !crossplane::has_templates(manifest) {
                continue;
            }
            let Some(kind) = policy_kind(reader, manifest, &mut update) else { continue };
            let Some((claim, target)) = claim(reader, configs, manifest, kind, &declared) else { continue };
            let references =
                target.reference.map(|name| Box::new(References { name: Some(name), parent: None }));
            update.entries.push(Entry { references, ..claim.entry() });
            claims.push(claim);
        }
    }
    claims::refuse_clashes(claims.iter().chain(&of_crossplane), diagnostics);
    if !of_crossplane.is_empty() {
        claims::warn_partial_view("Crossplane", diagnostics);
    }
    if !claims.is_empty() {
        claims::warn_partial_view("Config Connector", diagnostics);
    }
    Document { is_of_manifests: true, ..Document::of_kind(Kind::Managed, update) }
}

/// `kubectl get -o yaml` wraps several manifests in a `List`.
pub(super) fn manifests(record: &Node) -> &[Node] {
    let is_list = record.str_at("kind").is_some_and(|kind| kind.ends_with("List"));
    record.get("items").filter(|_| is_list).map_or(std::slice::from_ref(record), Node::items)
}

pub(in crate::document) fn is_status(record: &Node) -> bool {
    record.str_at("kind") == Some("Status")
        && matches!(record.str_at("apiVersion"), Some("v1" | "meta.k8s.io/v1"))
}

/// The manifest's kind, if it is one that gives a policy.
fn policy_kind<'n>(reader: &mut Reader<'_>, manifest: &'n Node, update: &mut Update) -> Option<&'n str> {
    let kind_node = reader.require(manifest, "kind")?;
    let kind = reader.text(kind_node)?;
    if let Some(mark) = places::local_mark(manifest).filter(|_| role(kind) == Some(Role::AuditConfig)) {
        let message = "an `IAMAuditConfig` is marked `local-config`, so kpt and Kustomize would not apply it";
        update.omissions.push(Omission::new(OmissionKind::KindNotRead, message));
        reader.warn(Code::PartialView, mark, || Invalid::new(message));
    }
    if policy_kinds().any(|known| known == kind) {
        return Some(kind);
    }
    if is_status(manifest) {
        let what = Invalid::new("this is a Kubernetes `Status`, with which the API reports an error");
        reader.fault(kind_node, what.advise("check the request that fetched it, and its rights"));
    }
    let is_cut = kind_node.open_ended && policy_kinds().any(|known| known.starts_with(kind));
    let misspelt = nearest(kind, policy_kinds()).filter(|_| manifest.stray_line("").is_some());
    if let Some(likely) = misspelt.or(is_cut.then_some("IAMAuditConfig")) {
        let what = Invalid::new(format!("{} is not a Config Connector kind", quote(kind)));
        reader.fault(kind_node, what.suggest(Some(likely)));
    } else if !only_describes(manifest) && has_config_inside(manifest) {
        let what = claims::kind_not_read(kind, &mut update.omissions);
        reader.warn(Code::PartialView, kind_node, || what);
    }
    None
}

/// What a manifest says of itself, and what was observed of it, is not applied.
fn has_config_inside(manifest: &Node) -> bool {
    let mut applied = manifest.entries().iter().filter(|(key, _)| !matches!(&**key, "metadata" | "status"));
    claims::is_config_manifest(manifest) || applied.any(|(_, value)| claims::holds_audit_config(value))
}

fn claim(
    reader: &mut Reader<'_>,
    configs: &mut Configs,
    manifest: &Node,
    kind: &str,
    declared: &Declarations,
) -> Option<(Claim, Target)> {
    reader.no_strays(manifest, &["spec", "status", "metadata"], "spec");
    let spec = reader.require(manifest, "spec").and_then(|spec| reader.object(spec))?;
    let target = target(reader, manifest, spec);
    let (owned, policy) = if role(kind) == Some(Role::Policy) {
        (Owned::Everything, configs.policy(reader, target.as_ref().map(|_| spec)?, false))
    } else {
        let mut builder = PolicyBuilder::default();
        configs.config(reader, spec, false, &["resourceRef"], &mut builder);
        let service = spec
            .str_at("service")
            .filter(|name| !has_placeholder(name))
            .and_then(|name| Service::parse(name).ok());
        (service.map_or(Owned::Unknown, Owned::Service), builder.finish())
    };
    let target = target?;
    let claim = Claim {
        owner: format!("{kind}/{}", places::name(manifest).unwrap_or_default()),
        site: Site::at_line(manifest.line),
        target: target.resolve(declared),
        owned,
        policy,
    };
    Some((claim, target))
}

/// `None` with no fault for the policy of a bucket or the like, which has no audit configs.
fn target(reader: &mut Reader<'_>, manifest: &Node, spec: &Node) -> Option<Target> {
    let reference = reader.require(spec, "resourceRef").and_then(|reference| reader.object(reference))?;
    let kind_node = reader.require(reference, "kind")?;
    let word = reader.text(kind_node)?;
    let Some(kind) = ResourceKind::from_singular(word) else {
        let has_configs = spec.get("auditConfigs").is_some_and(|list| !list.items().is_empty());
        if has_configs || spec.has_any(&["auditLogConfigs"]) {
            let what = Invalid::new(format!("a {} has no audit configs", quote(word)));
            reader.fault(kind_node, what.advise("use `Project`, `Folder` or `Organization`"));
        }
        return None;
    };
    if reference.str_at("external").or(reference.str_at("name")).is_some() {
        return Target::named_by(reader, manifest, reference, kind);
    }
    // The manifest's own annotation plays no part.
    if kind == ResourceKind::Project {
        return Target::of_namespace(reader, manifest, reference);
    }
    reader.missing(reference, "external", Invalid::new("`resourceRef` has neither `external` nor `name`"));
    None
}
