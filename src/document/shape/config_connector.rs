//! Config Connector's `IAMAuditConfig` and `IAMPolicy` manifests.

use foldhash::HashMap;

use super::Record;
use super::claims::{self, Claim};
use crate::document::Document;
use crate::document::configs::Configs;
use crate::document::diagnostic::Diagnostics;
use crate::document::reader::Reader;
use crate::document::syntax::Node;
use crate::policy::{
    Entry, Invalid, Owned, PolicyBuilder, PolicyWrite, ResourceKind, ResourceName, nearest, quote,
};

const KINDS: [&str; 2] = ["IAMAuditConfig", "IAMPolicy"];

/// The Google ID of each `Project` or `Folder` manifest that has one, by kind, namespace and name.
type Ids<'n> = HashMap<[&'n str; 3], &'n str>;

pub(super) fn read(records: &[Record], configs: &mut Configs, diagnostics: &mut Diagnostics) -> Document {
    let ids: Ids<'_> =
        records.iter().flat_map(|record| manifests(&record.node)).filter_map(declared_id).collect();
    let mut claims = Vec::new();
    for record in records {
        let reader = &mut record.reader(diagnostics);
        claims.extend(
            manifests(&record.node).iter().filter_map(|manifest| claim(reader, configs, manifest, &ids)),
        );
    }
    claims::refuse_clashes(&claims, diagnostics);
    claims::warn_partial_view("Config Connector", diagnostics);
    let entries = claims::by_target(&claims)
        .into_iter()
        .map(|(target, policy)| Entry::new(target, PolicyWrite::Replace(policy)));
    let mut document = Document::from(entries.collect::<Vec<_>>());
    document.update.partial = true;
    document
}

/// `kubectl get -o yaml` wraps several manifests in a `List`.
fn manifests(record: &Node) -> &[Node] {
    let is_list = record.str_at("kind").is_some_and(|kind| kind.ends_with("List"));
    record.get("items").filter(|_| is_list).map_or(std::slice::from_ref(record), Node::items)
}

fn namespace(manifest: &Node) -> &str {
    manifest.get("metadata").and_then(|metadata| metadata.str_at("namespace")).unwrap_or_default()
}

fn declared_id(manifest: &Node) -> Option<([&str; 3], &str)> {
    let in_status = || manifest.get("status")?.str_at("folderId");
    let id = manifest.get("spec")?.str_at("resourceID").or_else(in_status)?;
    Some(([manifest.str_at("kind")?, namespace(manifest), manifest.get("metadata")?.str_at("name")?], id))
}

fn claim(reader: &mut Reader<'_>, configs: &mut Configs, manifest: &Node, ids: &Ids<'_>) -> Option<Claim> {
    let kind_node = reader.require(manifest, "kind")?;
    let kind = reader.text(kind_node)?;
    if !KINDS.contains(&kind) {
        let cut = kind_node.open_ended && KINDS.iter().any(|known| known.starts_with(kind));
        if let Some(likely) = nearest(kind, KINDS)
            .filter(|_| manifest.stray_line("").is_some())
            .or(cut.then_some("IAMAuditConfig"))
        {
            reader.fault(
                kind_node,
                Invalid::new(format!("{} is not a Config Connector kind", quote(kind))).suggest(Some(likely)),
            );
        } else if manifest.get("spec").is_some_and(|spec| spec.stray_line("").is_some()) {
            reader.warn("partial_view", kind_node, || {
                Invalid::new(format!(
                    "a {} seems to hold an audit config, but that kind is not read",
                    quote(kind)
                ))
            });
        }
        return None;
    }
    reader.no_strays(manifest, &["spec", "status", "metadata"], "spec");
    let spec = reader.require(manifest, "spec").and_then(|spec| reader.object(spec))?;
    let target = target(reader, manifest, spec, ids);
    let (owned, policy) = if kind == "IAMPolicy" {
        (Owned::Everything, configs.policy(reader, target.as_ref().map(|_| spec)?, false))
    } else {
        let mut builder = PolicyBuilder::default();
        configs.config(reader, spec, false, &["resourceRef"], &mut builder);
        let policy = builder.finish();
        (
            policy.configs().first().map_or(Owned::Unknown, |config| Owned::Service(config.service.clone())),
            policy,
        )
    };
    let name = manifest.get("metadata").and_then(|metadata| metadata.str_at("name")).unwrap_or_default();
    Some(Claim { owner: format!("{kind}/{name}"), line: manifest.line, target: target?, owned, policy })
}

/// `None` with no fault for the policy of a bucket or the like, which has no audit configs.
fn target(reader: &mut Reader<'_>, manifest: &Node, spec: &Node, ids: &Ids<'_>) -> Option<ResourceName> {
    let reference = reader.require(spec, "resourceRef").and_then(|reference| reader.object(reference))?;
    let kind_node = reader.require(reference, "kind")?;
    let word = reader.text(kind_node)?;
    let Some(kind) = ResourceKind::from_singular(word) else {
        if spec.has_any(&["auditLogConfigs"])
            || spec.get("auditConfigs").is_some_and(|list| !list.items().is_empty())
        {
            reader.fault(
                kind_node,
                Invalid::new(format!("a {} has no audit configs", quote(word)))
                    .advise("use `Project`, `Folder` or `Organization`"),
            );
        }
        return None;
    };
    let given = |key: &str| reference.get(key).filter(|value| value.as_str() != Some(""));
    if let Some(id) = given("name")
        .and_then(Node::as_str)
        .and_then(|name| ids.get(&[word, reference.str_at("namespace").unwrap_or(namespace(manifest)), name]))
        .filter(|_| given("external").is_none())
    {
        return reader.checked(reference, ResourceName::of_kind(kind, id));
    }
    let annotated = || {
        manifest
            .get("metadata")?
            .get("annotations")?
            .get("cnrm.cloud.google.com/project-id")
            .filter(|_| kind == ResourceKind::Project)
    };
    match given("external").or_else(|| given("name")).or_else(annotated) {
        Some(name) => reader.resource(name, Some(kind)),
        None => {
            reader.missing(
                reference,
                "external",
                Invalid::new("`resourceRef` has neither `external` nor `name`"),
            );
            None
        }
    }
}
