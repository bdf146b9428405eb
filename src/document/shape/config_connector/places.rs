//! The `Project`, `Folder` and `Namespace` manifests, which give parents and IDs as Config
//! Connector's controller reads them.

use crate::document::kinds::{Kind, Role, Tool};
use crate::document::reader::Reader;
use crate::document::syntax::Node;
use crate::policy::{
    Declaration, Declarations, Entry, ParentWrite, PolicyWrite, Reference, References, ResourceKind,
    ResourceName, Site, Update, View,
};

const PROJECT_ID: &str = "cnrm.cloud.google.com/project-id";
const PARENT_ANNOTATIONS: [(&str, ResourceKind); 2] = [
    ("cnrm.cloud.google.com/folder-id", ResourceKind::Folder),
    ("cnrm.cloud.google.com/organization-id", ResourceKind::Organization),
];
const PARENT_FIELDS: [(&str, ResourceKind); 2] =
    [("folderRef", ResourceKind::Folder), ("organizationRef", ResourceKind::Organization)];

/// A resource that a manifest points at.
pub(super) struct Target {
    /// What it is called unless some document declares `reference`.
    pub name: ResourceName,
    pub reference: Option<Reference>,
}

impl Target {
    /// Reads a reference with `external`, or with `name` and `namespace`.
    pub fn named_by(
        reader: &mut Reader<'_>,
        manifest: &Node,
        reference: &Node,
        kind: ResourceKind,
    ) -> Option<Self> {
        if let Some(external) = given(reference, "external") {
            return Some(Self { name: reader.resource(external, Some(kind))?, reference: None });
        }
        let name = reader.require(reference, "name")?;
        let namespace = reference.str_at("namespace").unwrap_or(namespace(manifest));
        Some(Self {
            name: reader.resource(name, Some(kind))?,
            reference: Some(Reference::new(kind.collection(), namespace, name.as_str()?)),
        })
    }

    /// The project of the namespace's annotation, or else the one that is called like the namespace.
    pub fn of_namespace(reader: &mut Reader<'_>, manifest: &Node, at: &Node) -> Option<Self> {
        let name = match namespace(manifest) {
            "" => ResourceName::stand_in(ResourceKind::Project, "namespace"),
            namespace => reader.checked(at, ResourceName::of_kind(ResourceKind::Project, namespace))?,
        };
        Some(Self { name, reference: Some(project_of(namespace(manifest))) })
    }

    pub fn resolve(&self, declared: &Declarations) -> ResourceName {
        self.reference.as_ref().and_then(|reference| declared.get(reference)).unwrap_or(&self.name).clone()
    }
}

pub(super) fn name(manifest: &Node) -> Option<&str> {
    manifest.get("metadata")?.str_at("name")
}

pub(super) fn namespace(manifest: &Node) -> &str {
    manifest.get("metadata").and_then(|metadata| metadata.str_at("namespace")).unwrap_or_default()
}

/// The resource that a sink, an exclusion or a log bucket belongs to.
pub(super) fn owner(reader: &mut Reader<'_>, manifest: &Node, spec: &Node) -> Option<Target> {
    let others = [("projectRef", ResourceKind::Project), ("billingAccountRef", ResourceKind::BillingAccount)];
    let field = PARENT_FIELDS.into_iter().chain(others).find_map(|(key, kind)| Some((spec.get(key)?, kind)));
    if let Some((reference, kind)) = field {
        return Target::named_by(reader, manifest, reference, kind);
    }
    let mut annotations = [(PROJECT_ID, ResourceKind::Project)].into_iter().chain(PARENT_ANNOTATIONS);
    match annotations.find_map(|(key, kind)| Some((annotation(manifest, key)?, kind))) {
        Some((id, kind)) => Some(Target { name: reader.resource(id, Some(kind))?, reference: None }),
        None => Target::of_namespace(reader, manifest, spec),
    }
}

/// The project that a topic or a dataset lies in, if its manifest has the ID.
pub(super) fn project_id(manifest: &Node) -> Option<&str> {
    let field = manifest.get("spec").and_then(|spec| spec.get("projectRef")?.get("external"));
    field.or(annotation(manifest, PROJECT_ID))?.as_str()?.rsplit('/').next()
}

/// The annotation that keeps kpt and Kustomize from applying a manifest.
pub(super) fn local_mark(manifest: &Node) -> Option<&Node> {
    annotation(manifest, "config.kubernetes.io/local-config").filter(|mark| mark.as_str() != Some("false"))
}

fn annotation<'n>(manifest: &'n Node, key: &str) -> Option<&'n Node> {
    given(manifest.get("metadata")?.get("annotations")?, key)
}

/// Stands for the project that a namespace's annotation names.
fn project_of(namespace: &str) -> Reference {
    Reference::new("namespaces", namespace, "project")
}

/// Stands for the folder or organization that a namespace's annotation names.
fn parent_of(namespace: &str) -> Reference {
    Reference::new("namespaces", namespace, "parent")
}

pub(super) fn given<'n>(object: &'n Node, key: &str) -> Option<&'n Node> {
    object.get(key).filter(|value| value.as_str() != Some(""))
}

/// Adds what the manifest says, if it is of one of these kinds.
pub(super) fn read(reader: &mut Reader<'_>, manifest: &Node, update: &mut Update) {
    // Other products have a `Project` and a `Folder` too.
    let is_connectors =
        manifest.str_at("apiVersion").is_some_and(|group| group.contains(".cnrm.cloud.google.com/"));
    let name = manifest.str_at("kind").unwrap_or_default();
    match Tool::ConfigConnector.kind(name) {
        Some(Kind { role: Role::Container, on: Some(kind) }) if is_connectors => {
            read_container(reader, manifest, kind, update);
        }
        None if name == "Namespace" => read_namespace(reader, manifest, update),
        _ => {}
    }
}

fn read_namespace(reader: &mut Reader<'_>, manifest: &Node, update: &mut Update) {
    let Some(namespace) = name(manifest) else { return };
    let project =
        annotation(manifest, PROJECT_ID).and_then(|id| reader.resource(id, Some(ResourceKind::Project)));
    let parent = annotated_parent(reader, manifest);
    for (reference, name) in [(project_of(namespace), project), (parent_of(namespace), parent)] {
        update.declarations.extend(name.map(|name| Declaration { reference, name, if_shared: None }));
    }
}

fn annotated_parent(reader: &mut Reader<'_>, manifest: &Node) -> Option<ResourceName> {
    let (id, kind) =
        PARENT_ANNOTATIONS.into_iter().find_map(|(key, kind)| Some((annotation(manifest, key)?, kind)))?;
    reader.resource(id, Some(kind))
}

fn read_container(
    reader: &mut Reader<'_>,
    manifest: &Node,
    kind: ResourceKind,
    update: &mut Update,
) -> Option<()> {
    let in_spec = |key: &str| given(manifest.get("spec")?, key);
    let in_status = |key: &str| given(manifest.get("status")?, key);
    let own_name = given(manifest.get("metadata")?, "name")?;
    let id = in_spec("resourceID").or_else(|| in_status("folderId").filter(|_| kind == ResourceKind::Folder));
    let name = reader.resource(id.unwrap_or(own_name), Some(kind))?;

    // A folder gets its ID from Google, so until then it goes by the manifest's name.
    let qualified = format!("({}.{})", namespace(manifest), own_name.as_str()?);
    let if_shared =
        ResourceName::of_kind(kind, &qualified).ok().filter(|_| kind == ResourceKind::Folder && id.is_none());
    let reference = Reference::new(kind.collection(), namespace(manifest), own_name.as_str()?);
    update.declarations.push(Declaration { reference: reference.clone(), name: name.clone(), if_shared });

    let field = PARENT_FIELDS.into_iter().find_map(|(key, kind)| Some((in_spec(key)?, kind)));
    let (parent, parent_reference) = match field {
        Some((node, kind)) => {
            let target = Target::named_by(reader, manifest, node, kind)?;
            (Some(target.name), target.reference)
        }
        None => match annotated_parent(reader, manifest) {
            Some(parent) => (Some(parent), None),
            None => (None, Some(parent_of(namespace(manifest)))),
        },
    };
    let number = in_status("number").and_then(|number| reader.resource(number, Some(ResourceKind::Project)));
    let display_name = in_spec(if kind == ResourceKind::Project { "name" } else { "displayName" });
    update.entries.push(Entry {
        number: number.filter(|number| {
            kind == ResourceKind::Project && number.is_project_number() && !name.is_project_number()
        }),
        parent: ParentWrite::if_known(parent),
        display_name: display_name.and_then(Node::as_str).map(Into::into),
        references: Some(Box::new(References { name: Some(reference), parent: parent_reference })),
        site: Site::at_line(manifest.line),
        ..Entry::new(name, PolicyWrite::Empty(View::Parts))
    });
    Some(())
}
