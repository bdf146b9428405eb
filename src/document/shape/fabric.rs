//! The YAML of Cloud Foundation Fabric's factories: one project, folder or organization in each file.
//!
//! As in the factory, the path says what the content does not. `.config.yaml` describes the folder or
//! organization whose directory it is in, any other file describes a project, and the directories
//! below `folders/` are the hierarchy.

use std::path::Path;

use super::claims::{self, Claim, Owned};
use crate::document::configs::{Configs, read_member};
use crate::document::reader::Reader;
use crate::document::syntax::{Node, Value};
use crate::document::{Document, Kind, Options};
use crate::doubt::Code;
use crate::policy::{
    AuditPolicy, Cause, Declaration, Entry, Invalid, LogType, ParentWrite, PolicyBuilder, PolicyWrite,
    Reference, References, ResourceKind, ResourceName, Service, Site, Update, quote,
};

/// The second is what older releases called it.
const LOG_KEYS: [&str; 2] = ["dataAccessLogs", "loggingDataAccess"];
const LEVEL_FILES: [&str; 2] = [".config.yaml", "_config.yaml"];
const HIERARCHY_DIRECTORIES: [&str; 2] = ["folders", "hierarchy"];
const FOLDER_CONTEXT: &str = "$folder_ids:";

pub(super) fn is_fabric(record: &Node) -> bool {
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

pub(super) fn read(
    reader: &mut Reader<'_>,
    configs: &mut Configs,
    record: &Node,
    options: &Options,
) -> Document {
    let position = Position::new(options.file.as_deref(), record);
    let Some(name) = own_name(reader, record, &position, options) else { return Document::default() };
    let own_reference = match position.kind {
        ResourceKind::Folder if !position.folders.is_empty() => {
            Some(folder_reference(&position.folders.join("/")))
        }
        ResourceKind::Organization => Some(organization_reference()),
        _ => None,
    };
    let (parent, parent_reference) = parent(reader, record, &position);
    let mut update = Update::default();
    update.declarations.extend(own_reference.map(|reference| Declaration {
        reference,
        name: name.clone(),
        if_shared: None,
    }));
    let title = if position.kind == ResourceKind::Project { "descriptiveName" } else { "name" };
    update.entries.push(Entry {
        parent: ParentWrite::if_known(parent),
        display_name: record.str_at(title).map(Into::into),
        references: parent_reference.map(|parent| Box::new(References { name: None, parent: Some(parent) })),
        site: Site::at_line(record.line),
        ..Entry::new(name.clone(), PolicyWrite::Parts(Vec::new()))
    });
    let mut parts = Vec::new();
    for services in LOG_KEYS.iter().filter_map(|key| record.get(key)) {
        for (key, types) in reader.object(services).map(Node::entries).unwrap_or_default() {
            let written = Node { value: Value::Text(key.clone()), line: types.line, open_ended: false };
            let Some(service) = configs.service(reader, &written) else { continue };
            let (policy, site) = (logs(reader, &service, types), Site::at_line(types.line));
            parts.push(Claim {
                owner: key.to_string(),
                site,
                target: name.clone(),
                owned: Owned::Service(service),
                policy,
            });
        }
    }
    claims::refuse_clashes(&parts, reader.diagnostics);
    update.entries.extend(claims::entries(&parts));
    claims::warn_partial_view("Cloud Foundation Fabric", reader.diagnostics);
    Document::of_kind(Kind::Managed, update)
}

fn own_name(
    reader: &mut Reader<'_>,
    record: &Node,
    position: &Position,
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
        return Some(ResourceName::stand_in(kind, &text));
    }
    reader.checked(written.unwrap_or(record), ResourceName::of_kind(kind, &text))
}

/// The parent's name, and the reference that takes its place if another file describes that folder.
fn parent(
    reader: &mut Reader<'_>,
    record: &Node,
    position: &Position,
) -> (Option<ResourceName>, Option<Reference>) {
    let by_key = |key: &str| {
        (
            Some(ResourceName::stand_in(ResourceKind::Folder, &format!("{FOLDER_CONTEXT}{key}"))),
            Some(folder_reference(key)),
        )
    };
    if let Some(written) = record.get("parent") {
        let text = reader.text(written).unwrap_or_default();
        return match text.strip_prefix(FOLDER_CONTEXT) {
            Some(key) => by_key(key),
            None if text.starts_with("folders/") || text.starts_with("organizations/") => {
                (reader.resource(written, None), None)
            }
            // Older releases wrote a folder's key with nothing before it.
            None => by_key(text),
        };
    }
    match (position.kind, position.folders.as_slice()) {
        (ResourceKind::Folder, [_]) => (None, Some(organization_reference())),
        (ResourceKind::Folder, [above @ .., _]) | (ResourceKind::Project, above @ [_, ..]) => {
            by_key(&above.join("/"))
        }
        _ => (None, None),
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
