//! The managed resources of Upbound's Crossplane provider for Google Cloud: `…IAMAuditConfig` gives a
//! part, and `Project` and `Folder` give places.

mod composition;

use super::claims::{Claim, Owned};
use crate::document::configs::{Configs, read_logs};
use crate::document::planned::Mirrored;
use crate::document::reader::Reader;
use crate::document::syntax::Node;
use crate::doubt::Code;
use crate::policy::{
    Declaration, Entry, Invalid, ParentWrite, PolicyBuilder, PolicyWrite, Reference, References,
    ResourceKind, ResourceName, Site, Update, has_placeholder, quote,
};
use composition::Patches;
pub(super) use composition::{composed, has_templates};

/// The second is the group of the kinds that live in a namespace.
const GROUPS: [&str; 2] = ["cloudplatform.gcp.upbound.io/", "cloudplatform.gcp.m.upbound.io/"];

/// A managed resource, by itself or as the base of one in a Composition.
pub(super) struct Managed<'n> {
    manifest: &'n Node,
    name: String,
    patches: Patches<'n>,
}

/// A resource that a field names, or that its `…Ref` refers to.
struct Target {
    name: ResourceName,
    reference: Option<Reference>,
}

fn kind_of(manifest: &Node) -> Option<&str> {
    let version = manifest.str_at("apiVersion")?;
    manifest.str_at("kind").filter(|_| GROUPS.iter().any(|group| version.starts_with(group)))
}

fn audited_kind(kind: &str) -> Option<ResourceKind> {
    ResourceKind::from_singular(kind.strip_suffix("IAMAuditConfig")?)
}

impl<'n> Managed<'n> {
    /// The manifest, if it is of a kind that is read here.
    pub fn alone(manifest: &'n Node) -> Option<Self> {
        kind_of(manifest)
            .filter(|kind| matches!(*kind, "Project" | "Folder") || audited_kind(kind).is_some())?;
        let name = manifest.get("metadata").and_then(|metadata| metadata.str_at("name")).unwrap_or_default();
        Some(Self { manifest, name: name.to_owned(), patches: Patches::default() })
    }

    /// Adds what it says to `update`, and gives its claim if it is an audit config.
    pub fn read(&self, reader: &mut Reader<'_>, configs: &mut Configs, update: &mut Update) -> Option<Claim> {
        let kind = kind_of(self.manifest)?;
        let Some(level) = audited_kind(kind) else {
            self.read_place(reader, ResourceKind::from_singular(kind)?, update);
            return None;
        };
        let field = match level {
            ResourceKind::Project => "project",
            ResourceKind::Folder => "folder",
            _ => "orgId",
        };
        let owner = format!("{kind}/{}", self.name);
        reader.no_strays(self.manifest, &["spec", "status", "metadata"], "spec");
        if let Some(spec) = self.manifest.get("spec") {
            reader.no_strays(spec, &["forProvider", "initProvider"], "forProvider");
            for fields in ["forProvider", "initProvider"].into_iter().filter_map(|side| spec.get(side)) {
                reader.no_strays(fields, &["auditLogConfig"], "auditLogConfig");
            }
        }
        let Some(target) = self.target(reader, field, Some(level)) else {
            if self.field(field).is_none() {
                reader.missing(
                    self.manifest,
                    field,
                    Invalid::new(format!("{} does not name its {field}", quote(&owner))),
                );
            }
            return None;
        };
        let (owned, builder) = self.config(reader, configs, &owner);
        let mut policy = builder.finish();
        if let Some(expression) = self.patches.expression(self.manifest) {
            policy = policy.unknown_for(&expression);
        }
        let claim =
            Claim { owner, site: Site::at_line(self.manifest.line), target: target.name, owned, policy };
        let references = target.reference.map(|name| Box::new(References { name: Some(name), parent: None }));
        update.entries.push(Entry { references, ..claim.entry() });
        Some(claim)
    }

    /// Whether Crossplane only watches the resource, so that its `spec` is not in force.
    fn is_only_observed(&self) -> bool {
        let policies = self.manifest.get("spec").and_then(|spec| spec.get("managementPolicies"));
        let writes = |policy: &Node| matches!(policy.as_str(), Some("*" | "Create" | "Update"));
        policies.is_some_and(|policies| !policies.items().iter().any(writes))
    }

    /// What `initProvider` has counts where `forProvider` lacks it.
    fn field(&self, name: &str) -> Option<&'n Node> {
        let spec = self.manifest.get("spec")?;
        let given = |side| spec.get(side)?.get(name).filter(|value| value.as_str() != Some(""));
        ["forProvider", "initProvider"].into_iter().find_map(given)
    }

    fn observed(&self, name: &str) -> Option<&'n Node> {
        self.manifest.get("status")?.get("atProvider")?.get(name)
    }

    fn config(&self, reader: &mut Reader<'_>, configs: &mut Configs, owner: &str) -> (Owned, PolicyBuilder) {
        let mut builder = PolicyBuilder::default();
        let service = match self.field("service") {
            _ if self.patches.source_of("service").is_some() => None,
            Some(name) => configs.service(reader, name),
            None => {
                reader.missing(self.manifest, "service", Invalid::new("`service` is missing"));
                None
            }
        };
        let written = if self.is_only_observed() {
            self.observed("auditLogConfig")
        } else {
            self.field("auditLogConfig")
        };
        let logs = written.map(|logs| reader.list(logs)).unwrap_or_default();
        let patched = self.patches.logs(logs, self.manifest.line);
        match &patched {
            Some(Mirrored { value, unknown }) => {
                read_logs(reader, value.items(), Some(unknown), service.as_ref(), &mut builder)
            }
            None if logs.is_empty() && self.is_only_observed() => {
                builder.leave_open(service.as_ref(), None, true)
            }
            None if logs.is_empty() => {
                let what =
                    Invalid::new(format!("{} has no `auditLogConfig`, so it enables nothing", quote(owner)));
                reader.missing(self.manifest, "auditLogConfig", what);
            }
            None => read_logs(reader, logs, None, service.as_ref(), &mut builder),
        }
        if patched.is_some() || service.is_none() || logs.is_empty() {
            let what = format!("a part of {} is known only once Crossplane has reconciled it", quote(owner));
            reader.warn(Code::ValueUnknown, self.manifest, || Invalid::new(what));
        }
        (
            service
                .filter(|service| !has_placeholder(service.as_str()))
                .map_or(Owned::Unknown, Owned::Service),
            builder,
        )
    }

    /// Without a namespace of its own, a reference stays in that of the manifest.
    fn reference(&self, kind: ResourceKind, namespace: Option<&str>, name: &str) -> Reference {
        let namespace = namespace.or_else(|| self.manifest.get("metadata")?.str_at("namespace"));
        Reference::new(&format!("crossplane-{}", kind.collection()), namespace.unwrap_or_default(), name)
    }

    fn target(&self, reader: &mut Reader<'_>, field: &str, kind: Option<ResourceKind>) -> Option<Target> {
        let assumed = kind.unwrap_or(ResourceKind::Folder);
        let unknown = |expression: &str| {
            Some(Target { name: ResourceName::stand_in(assumed, expression), reference: None })
        };
        let (by_name, by_labels) = (format!("{field}Ref"), format!("{field}Selector"));
        if let Some(source) =
            [field, &by_name, &by_labels].into_iter().find_map(|field| self.patches.source_of(field))
        {
            return unknown(&source);
        }
        if let Some(written) =
            self.field(field).or_else(|| self.observed(field).filter(|it| it.as_str() != Some("")))
        {
            return Some(Target { name: reader.resource(written, kind)?, reference: None });
        }
        if let Some(reference) = self.field(&by_name)
            && let Some(name) = reference.str_at("name")
        {
            let reference = Some(self.reference(assumed, reference.str_at("namespace"), name));
            return Some(Target { name: ResourceName::stand_in(assumed, name), reference });
        }
        let labels = self.field(&by_labels)?.get("matchLabels").map(Node::entries).unwrap_or_default();
        let labels =
            labels.iter().map(|(key, value)| format!("{key}={}", value.as_str().unwrap_or_default()));
        unknown(&self.patches.within(&format!("{by_labels}[{}]", labels.collect::<Vec<_>>().join(","))))
    }

    fn read_place(&self, reader: &mut Reader<'_>, kind: ResourceKind, update: &mut Update) -> Option<()> {
        let (name, parent, title) = if kind == ResourceKind::Project {
            let folder = self.target(reader, "folderId", Some(ResourceKind::Folder));
            let parent = folder.or_else(|| self.target(reader, "orgId", Some(ResourceKind::Organization)));
            (self.target(reader, "projectId", Some(kind)).map(|target| target.name), parent, "name")
        } else {
            let annotations = self.manifest.get("metadata").and_then(|metadata| metadata.get("annotations"));
            let id = self.observed("name").or_else(|| annotations?.get("crossplane.io/external-name"));
            (
                id.and_then(|id| reader.resource(id, Some(kind))),
                self.target(reader, "parent", None),
                "displayName",
            )
        };
        let name = name.unwrap_or_else(|| ResourceName::stand_in(kind, &self.name));
        update.declarations.push(Declaration {
            reference: self.reference(kind, None, &self.name),
            name: name.clone(),
            if_shared: None,
        });
        let (parent, reference) = parent.map(|parent| (parent.name, parent.reference)).unzip();
        update.entries.push(Entry {
            parent: ParentWrite::if_known(parent),
            display_name: self.field(title).and_then(Node::as_str).map(Into::into),
            references: reference
                .flatten()
                .map(|parent| Box::new(References { name: None, parent: Some(parent) })),
            site: Site::at_line(self.manifest.line),
            ..Entry::new(name, PolicyWrite::Parts(Vec::new()))
        });
        Some(())
    }
}
