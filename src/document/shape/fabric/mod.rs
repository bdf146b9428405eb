//! The YAML of Cloud Foundation Fabric's factories: one project, folder or organization in each file.
//!
//! As in the factory, the path says what the content does not. `.config.yaml` describes the folder or
//! organization whose directory it is in, any other file describes a project, and the directories
//! below `folders/` are the hierarchy.

mod routing;

use std::path::Path;
use std::sync::Arc;

use super::claims::{self, Claim, Owned};
use crate::document::configs::{Configs, read_member};
use crate::document::reader::Reader;
use crate::document::syntax::{Node, Value};
use crate::document::{Document, Kind, Options};
use crate::doubt::Code;
use crate::policy::{
    AuditPolicy, Cause, Declaration, Entry, Invalid, LogType, Omission, OmissionKind, Owns, ParentWrite,
    Part, PolicyBuilder, PolicyWrite, Reference, References, ResourceKind, ResourceName, Service, Site,
    Update, quote,
};
pub(in crate::document) use routing::{Context, has_routing};

const LOG_KEY: &str = "dataAccessLogs";
/// What older releases called it. Today's factory passes over it.
const OLD_LOG_KEY: &str = "loggingDataAccess";
const LOG_KEYS: [&str; 2] = [LOG_KEY, OLD_LOG_KEY];
const LEVEL_FILES: [&str; 2] = [".config.yaml", "_config.yaml"];
const HIERARCHY_DIRECTORIES: [&str; 2] = ["folders", "hierarchy"];
const FOLDER_CONTEXT: &str = "$folder_ids:";

pub(in crate::document) fn is_fabric(record: &Node) -> bool {
    has_logs(record) || has_routing(record)
}

fn has_logs(record: &Node) -> bool {
    LOG_KEYS.iter().any(|key| record.get(key).is_some_and(Node::is_map))
}

/// Others use the same key for other things.
pub(super) fn names_a_log_type(record: &Node) -> bool {
    let services = LOG_KEYS.iter().filter_map(|key| record.get(key)).flat_map(Node::entries);
    let mut keys =
        services.flat_map(|(service, types)| types.entries().iter().map(|(key, _)| key).chain([service]));
    keys.any(|key| {
        key.contains(".googleapis.com") || &**key == "allServices" || LogType::in_policy(key).is_ok()
    })
}

/// What the other files of a data set say about one of its projects or folders.
pub(in crate::document) struct DataSet<'s> {
    /// The data set's path with a colon after it, or nothing. It goes before the names that are not known.
    pub qualifier: &'s str,
    /// The template that the file names, with its path, if that was found.
    pub template: Option<(&'s Node, Arc<str>)>,
    /// `projects` in `defaults.yaml`, which has `defaults` and `overrides`.
    pub projects: Option<&'s Node>,
    pub has_organization: bool,
    pub context: &'s Context,
}

/// What a file's path says.
struct Position {
    kind: ResourceKind,
    stem: Option<String>,
    /// The directories between the top of the hierarchy and the file.
    folders: Vec<String>,
}

impl Position {
    fn new(file: Option<&str>, record: &Node) -> Self {
        let path = Path::new(file.unwrap_or_default());
        let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
        let mut names: Vec<String> = path.iter().map(|name| name.to_string_lossy().into_owned()).collect();
        let is_level = names.pop().is_some_and(|name| LEVEL_FILES.contains(&name.as_str()));
        let id = record.str_at("id").unwrap_or_default();
        let kind = if id.starts_with("organizations/")
            || id.starts_with("$defaults:organization")
            || is_level && names.last().is_some_and(|name| name == "organization")
        {
            ResourceKind::Organization
        } else if is_level || !id.is_empty() {
            ResourceKind::Folder
        } else {
            ResourceKind::Project
        };
        let folders = match names.iter().rposition(|name| HIERARCHY_DIRECTORIES.contains(&name.as_str())) {
            Some(top) => names.split_off(top + 1),
            None => names.pop().filter(|_| is_level).into_iter().collect(),
        };
        let stem = path.file_stem().map(|stem| stem.to_string_lossy().into_owned());
        Self { kind, stem: stem.filter(|_| !is_level), folders }
    }
}

fn folder_reference(key: &str) -> Reference {
    Reference::new("fabric", "folders", key)
}

fn organization_reference() -> Reference {
    Reference::new("fabric", "organizations", "")
}

/// Only the routing of a file, so that its resource is not loaded.
pub(in crate::document) fn read_routing(
    record: &Node,
    options: &Options,
    set: Option<&DataSet<'_>>,
) -> Document {
    let mut document = Document::of_kind(Kind::Managed, Update::default());
    match routing::entries(record, options, set) {
        Some(entries) => document.update.entries = entries,
        None => {
            let message = "a file of a Fabric factory has routing, but names no valid resource";
            document.update.omissions.push(Omission::of_routing(OmissionKind::KindNotRead, message));
        }
    }
    document
}

/// A file that is read by itself has no `set`.
pub(in crate::document) fn read(
    reader: &mut Reader<'_>,
    configs: &mut Configs,
    record: &Node,
    options: &Options,
    set: Option<&DataSet<'_>>,
) -> Document {
    if set.is_none() && !has_logs(record) {
        return read_routing(record, options, None);
    }
    let position = Position::new(options.file.as_deref(), record);
    let qualifier = set.map_or("", |set| set.qualifier);
    let Some(name) = own_name(reader, record, &position, qualifier, options) else {
        return Document::default();
    };
    let own_reference = match position.kind {
        ResourceKind::Folder if !position.folders.is_empty() => {
            Some(folder_reference(&position.folders.join("/")))
        }
        ResourceKind::Organization => Some(organization_reference()),
        _ => None,
    };
    let mut update = Update::default();
    update.declarations.extend(own_reference.map(|reference| Declaration {
        reference,
        name: name.clone(),
        if_shared: None,
    }));

    let template = set.and_then(|set| set.template.as_ref());
    let mut place = Entry {
        display_name: record
            .str_at(if position.kind == ResourceKind::Project { "descriptiveName" } else { "name" })
            .map(Into::into),
        site: Site::at_line(record.line),
        ..Entry::new(name.clone(), PolicyWrite::Parts(Vec::new()))
    };
    let mut unknown = None;
    match parent(reader, record, &position, set) {
        Parent::Named(parent) => place.parent = ParentWrite::if_known(parent),
        Parent::Referred { name, reference } => {
            place.parent = ParentWrite::if_known(name);
            place.references = Some(Box::new(References { name: None, parent: Some(reference) }));
        }
        Parent::Unknown => unknown = Some("the factory's default parent".to_owned()),
    }
    if let Some(named) = record.str_at("projectTemplate").filter(|_| template.is_none()) {
        unknown = Some(format!("the template {}", quote(named)));
    }
    if let Some(what) = unknown {
        let message = format!("{what} is not found, and may enable logs or exempt members");
        reader.warn(Code::ValueUnknown, record, || Invalid::new(message));
        let policy = AuditPolicy::anything().unknown_for(&what.replace(' ', "_"));
        place.policy =
            PolicyWrite::Parts(vec![Part { owns: Owns::Nothing, policy, site: place.site.clone() }]);
    }
    update.entries.push(place);

    // A key of the project's own replaces the whole of its template's.
    let parts = match template.filter(|_| !record.has_any(&LOG_KEYS)) {
        Some((template, file)) => {
            reader.diagnostics.set_file(Some(Arc::clone(file)));
            let mut parts =
                claims_of(&mut Reader::new(template, "", reader.diagnostics), configs, template, &name);
            reader.diagnostics.set_file(None);
            parts.iter_mut().for_each(|part| part.site.file = Some(Arc::clone(file)));
            parts
        }
        None => claims_of(reader, configs, record, &name),
    };
    claims::refuse_clashes(&parts, reader.diagnostics);
    update.entries.extend(claims::entries(&parts));
    update.entries.extend(routing::entries(record, options, set).unwrap_or_default());
    claims::warn_partial_view("Cloud Foundation Fabric", reader.diagnostics);
    Document { is_of_factory: true, ..Document::of_kind(Kind::Managed, update) }
}

fn claims_of(
    reader: &mut Reader<'_>,
    configs: &mut Configs,
    record: &Node,
    target: &ResourceName,
) -> Vec<Claim> {
    let old = record.get(OLD_LOG_KEY);
    if let Some(old) = old {
        let what = Invalid::new("today's factory ignores `logging_data_access`, so these logs may be off");
        reader.warn(Code::LegacyField, old, || what.advise("call it `data_access_logs`"));
    }
    let current = record.get(LOG_KEY);
    let services = current.or(old).and_then(|services| reader.object(services));
    let mut claims = Vec::new();
    for (key, types) in services.map(Node::entries).unwrap_or_default() {
        let written = Node { value: Value::Text(key.clone()), line: types.line, open_ended: false };
        let Some(service) = configs.service(reader, &written) else { continue };
        let mut policy = logs(reader, &service, types);
        if current.is_none() {
            let mut disputed = PolicyBuilder::default();
            disputed.include(&policy, |_| true);
            disputed.dispute(&service, &[policy.config(service.as_str()), None]);
            policy = disputed.finish();
        }
        let (owner, site, owned) = (key.to_string(), Site::at_line(types.line), Owned::Service(service));
        claims.push(Claim { owner, site, target: target.clone(), owned, policy });
    }
    claims
}

fn own_name(
    reader: &mut Reader<'_>,
    record: &Node,
    position: &Position,
    qualifier: &str,
    options: &Options,
) -> Option<ResourceName> {
    let kind = position.kind;
    let written = record.get(if kind == ResourceKind::Project { "name" } else { "id" });
    let text = match (written.and_then(Node::as_str).or(position.stem.as_deref()), kind) {
        (Some(name), ResourceKind::Project) => match record.str_at("prefix") {
            Some(prefix) => format!("{prefix}-{name}"),
            None => name.to_owned(),
        },
        (Some(id), _) => id.to_owned(),
        (None, ResourceKind::Folder) => format!("{FOLDER_CONTEXT}{}", position.folders.join("/")),
        (None, ResourceKind::Organization) => "$defaults:organization/id".to_owned(),
        (None, _) => {
            let given = options.resource.clone().or_else(|| options.default_resource.clone());
            if given.is_none() {
                let what =
                    Invalid::new("the project has no `name`, and there is no file name to take it from");
                reader.missing(record, "name", what.advise("add `name`, or say which resource it is for"));
            }
            return given;
        }
    };
    if text.starts_with('$') {
        return Some(ResourceName::stand_in(kind, &format!("{qualifier}{text}")));
    }
    reader.checked(written.unwrap_or(record), ResourceName::of_kind(kind, &text))
}

enum Parent {
    Named(Option<ResourceName>),
    /// The reference takes the place of the name if another file describes that folder or organization.
    Referred {
        name: Option<ResourceName>,
        reference: Reference,
    },
    /// The factory's Terraform variables give it.
    Unknown,
}

fn parent(reader: &mut Reader<'_>, record: &Node, position: &Position, set: Option<&DataSet<'_>>) -> Parent {
    let by_key = |key: &str| Parent::Referred {
        name: Some(ResourceName::stand_in(ResourceKind::Folder, &format!("{FOLDER_CONTEXT}{key}"))),
        reference: folder_reference(key),
    };
    let organization = Parent::Referred { name: None, reference: organization_reference() };
    let of_project = set.filter(|_| position.kind == ResourceKind::Project);
    let of_set = |key: &str| of_project?.projects?.get(key)?.get("parent");
    // A project below `folders/` has its directory for a parent, which only its own file overrides.
    let of_template = of_project.and_then(|set| set.template.as_ref()?.0.get("parent"));
    let inherited = of_template.or_else(|| of_set("defaults")).filter(|_| position.folders.is_empty());
    if let Some(written) = of_set("overrides").or(record.get("parent")).or(inherited) {
        let text = reader.text(written).unwrap_or_default();
        return match text.strip_prefix(FOLDER_CONTEXT) {
            Some(key) => by_key(key),
            None if text.starts_with("folders/") || text.starts_with("organizations/") => {
                Parent::Named(reader.resource(written, None))
            }
            // Older releases wrote a folder's key with nothing before it.
            None => by_key(text),
        };
    }
    match (position.kind, position.folders.as_slice(), of_project) {
        (ResourceKind::Folder, [_], _) => organization,
        (ResourceKind::Folder, [above @ .., _], _) | (ResourceKind::Project, above @ [_, ..], _) => {
            by_key(&above.join("/"))
        }
        (_, _, Some(set)) if set.has_organization => organization,
        (_, _, Some(_)) => Parent::Unknown,
        _ => Parent::Named(None),
    }
}

fn logs(reader: &mut Reader<'_>, service: &Service, types: &Node) -> AuditPolicy {
    let mut builder = PolicyBuilder::default();
    for (name, settings) in reader.object(types).map(Node::entries).unwrap_or_default() {
        let Some(log_type) = reader.checked(settings, LogType::in_policy(name)) else { continue };
        let written = match &settings.value {
            Value::Null => {
                let what = Invalid::new(format!("{} is null, so Fabric does not enable it", quote(name)));
                reader.warn(Code::EmptyAuditConfig, settings, || what.advise("write `{}` to enable it"));
                continue;
            }
            // Older releases gave each type the list of its exempted members.
            Value::List(members) => members,
            _ => {
                reader.only_keys(settings, &["exemptedMembers"], &[]);
                reader
                    .object(settings)
                    .map(|settings| reader.list_at(settings, "exemptedMembers"))
                    .unwrap_or_default()
            }
        };
        let mut members = Vec::new();
        for member in written {
            let Some(alias) = member.as_str().filter(|text| is_alias(text)) else {
                members.extend(read_member(reader, member));
                continue;
            };
            let what = format!(
                "{} is filled in by Fabric, so the answers it could change are not certain",
                quote(alias)
            );
            reader.warn(Code::Placeholder, member, || Invalid::new(what));
            builder.leave_open_for(&Cause::Expression(alias.into()), Some(service), Some(log_type), true);
        }
        builder.enable(service, log_type, members);
    }
    builder.finish()
}

/// `$iam_principals:name`, or in older releases the name alone.
fn is_alias(member: &str) -> bool {
    member.contains('$') || !member.contains([':', '@']) && !member.starts_with("all")
}
