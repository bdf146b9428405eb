//! Telling the shapes apart by their keys, and handing each record to its shape's reader.

mod ancestors;
mod asset;
mod asset_routing;
mod claims;
mod config_connector;
mod crossplane;
mod directory;
pub(super) mod fabric;
mod log_entry;
mod logging;
mod policy;
mod pulumi;
mod recognise;
mod request;
pub(super) mod snapshot;
mod terraform;

pub(super) use asset::lacks_policies;
pub(super) use config_connector::is_status;
pub(super) use directory::Directory;
pub(super) use fabric::is_fabric;
pub(super) use recognise::{is_meant_for_us, may_give_policy, may_set_audit_config, only_describes};
#[cfg(feature = "hcl")]
pub(super) use terraform::{read_planned, secrets_among};

use super::configs::Configs;
use super::diagnostic::{Diagnostic, Diagnostics};
use super::hints::{SHAPES_READ, USE_TERRAFORM_SHOW};
use super::reader::Reader;
use super::syntax::{Node, Sink, Value, is_key};
use super::{Document, Kind, Options};
use crate::doubt::Code;
use crate::policy::{Entry, Invalid, Update, nearest, quote};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Shape {
    Policy,
    AuditConfigs,
    Request,
    Ancestors,
    Assets,
    Terraform,
    ConfigConnector,
    Fabric,
    Pulumi,
    LogEntries,
    Routing,
    Snapshot,
    Directory,
}

impl Shape {
    fn of(record: &Node) -> Option<Self> {
        Some(match () {
            () if record.has_any(&["assetType", "assets"]) => Self::Assets,
            () if snapshot::is_snapshot(record.entries()) => Self::Snapshot,
            () if record.has_any(&[
                "terraformVersion",
                "plannedValues",
                "resourceChanges",
                "formatVersion",
                "lineage",
            ]) =>
            {
                Self::Terraform
            }
            () if record.has_any(&["apiVersion"]) => Self::ConfigConnector,
            () if fabric::is_fabric(record) => Self::Fabric,
            () if pulumi::deployment(record).is_some() => Self::Pulumi,
            () if log_entry::is_log(record) => Self::LogEntries,
            () if record.has_any(&["type", "id"]) && record.has_any(&["policy"]) => Self::Ancestors,
            () if policy::is_policy(record) => Self::Policy,
            () if record.has_any(&["policy"]) => Self::Request,
            () if record.has_any(&["service", "auditLogConfigs"]) => Self::AuditConfigs,
            () if logging::is_routing(record) => Self::Routing,
            () => return None,
        })
    }

    fn name(self) -> &'static str {
        match self {
            Self::Policy => "an IAM policy",
            Self::AuditConfigs => "an audit config",
            Self::Request => "a `SetIamPolicy` request",
            Self::Ancestors => "a row of `get-ancestors-iam-policy`",
            Self::Assets => "a Cloud Asset record",
            Self::Terraform => "a Terraform plan or state",
            Self::ConfigConnector => "a Kubernetes manifest",
            Self::Fabric => "a file of a Fabric factory",
            Self::Pulumi => "a Pulumi stack",
            Self::LogEntries => "a log entry",
            Self::Routing => "a log sink or bucket",
            Self::Snapshot => "a snapshot",
            Self::Directory => "a group directory",
        }
    }

    fn repeats(self) -> bool {
        matches!(
            self,
            Self::AuditConfigs
                | Self::Ancestors
                | Self::Assets
                | Self::ConfigConnector
                | Self::LogEntries
                | Self::Routing
        )
    }

    /// Whether it holds something that the caller may place.
    fn is_bare(self) -> bool {
        matches!(self, Self::Policy | Self::AuditConfigs | Self::Request | Self::Fabric | Self::Routing)
    }
}

/// A record that is read once the whole document is in.
struct Record {
    node: Node,
    path: String,
}

impl Record {
    fn reader<'r>(&'r self, diagnostics: &'r mut Diagnostics) -> Reader<'r> {
        Reader::new(&self.node, &self.path, diagnostics)
    }
}

/// Reads any document of policies. Exports and snapshots are streamed; the rest are small.
pub(super) struct Policies<'o> {
    options: &'o Options,
    shape: Option<Shape>,
    configs: Configs,
    records: Vec<Record>,
    export: asset::Export,
    lists: logging::Lists,
    snapshot_entries: Vec<Entry>,
}

impl<'o> Policies<'o> {
    pub fn new(options: &'o Options) -> Self {
        Self {
            options,
            shape: None,
            configs: Configs::default(),
            records: Vec::new(),
            export: asset::Export::default(),
            lists: logging::Lists::default(),
            snapshot_entries: Vec::new(),
        }
    }

    /// The record's shape, if it fits with those before it.
    fn admit(&mut self, reader: &mut Reader<'_>, record: &Node) -> Option<Shape> {
        let is_directory = self.options.or_directory && record.has_any(&["groups"]);
        let shape = match Shape::of(record) {
            None if is_directory => Some(Shape::Directory),
            shape => shape,
        };
        let what = match (self.shape, shape) {
            (None, Some(shape)) => return Some(*self.shape.insert(shape)),
            (Some(first), Some(shape)) if first == shape && shape.repeats() => return Some(shape),
            // Its reader names the keys that are wrong or missing.
            (Some(first), None) if first.repeats() && record.is_map() => return Some(first),
            (Some(first), Some(shape)) if first == shape => {
                Invalid::new(format!("{} follows another, and nothing says how they relate", shape.name()))
                    .advise("load each as a document of its own")
            }
            (Some(first), Some(shape)) => Invalid::new(format!("{} follows {}", shape.name(), first.name()))
                .advise("load each as a document of its own"),
            (_, None) => unrecognised(record),
        };
        reader.fault(record, what);
        None
    }
}

impl Sink for Policies<'_> {
    type Output = Document;

    fn record(&mut self, node: Node, path: String, diagnostics: &mut Diagnostics) -> bool {
        let mut reader = Reader::new(&node, &path, diagnostics);
        match self.admit(&mut reader, &node) {
            Some(Shape::Assets) => self.export.record(&mut reader, &mut self.configs, &node),
            Some(Shape::Routing) => self.lists.record(&mut reader, &node, &path),
            Some(Shape::LogEntries) if !log_entry::sets_policy(&node) => {}
            Some(_) => {
                self.records.push(Record { node, path });
                return true;
            }
            None => {}
        }
        false
    }

    fn streams(&mut self, key: &str, earlier: &[(Box<str>, Node)]) -> bool {
        let is_snapshots = key == "resources" || snapshot::STORED_LISTS.contains(&key);
        key == "assets" || is_snapshots && snapshot::is_readable(earlier)
    }

    fn streamed(&mut self, key: &str, item: &Node, path: String, diagnostics: &mut Diagnostics) {
        let mut reader = Reader::new(item, &path, diagnostics);
        if key == "assets" {
            self.export.asset(&mut reader, &mut self.configs, item);
        } else if key == "resources" {
            self.snapshot_entries.extend(snapshot::entry(&mut reader, &mut self.configs, item));
        }
    }

    fn discards(&self, item: &Node) -> bool {
        terraform::is_other_resource(item)
    }

    fn finish(mut self, diagnostics: &mut Diagnostics) -> Document {
        let (configs, records, options) = (&mut self.configs, self.records.as_slice(), self.options);
        if self.shape.is_some_and(|shape| !shape.is_bare())
            && (options.resource.is_some() || options.parent.is_some())
        {
            warn_parameters_ignored(diagnostics);
        }
        match (self.shape, records.first()) {
            (Some(Shape::Assets), _) => self.export.finish(diagnostics),
            (Some(Shape::Routing), _) => self.lists.finish(options, diagnostics),
            (Some(Shape::AuditConfigs), _) => policy::read_configs(records, configs, options, diagnostics),
            (Some(Shape::Ancestors), _) => ancestors::read(records, configs, diagnostics),
            (Some(Shape::ConfigConnector), _) => config_connector::read(records, configs, diagnostics),
            (Some(Shape::LogEntries), _) => log_entry::read(records, configs, diagnostics),
            (Some(Shape::Fabric), Some(only)) => {
                fabric::read(&mut only.reader(diagnostics), configs, &only.node, options, None)
            }
            (Some(Shape::Pulumi), Some(only)) => {
                pulumi::read(&mut only.reader(diagnostics), configs, &only.node)
            }
            (Some(Shape::Policy), Some(only)) => {
                policy::read(&mut only.reader(diagnostics), configs, &only.node, options)
            }
            (Some(Shape::Request), Some(only)) => {
                request::read(&mut only.reader(diagnostics), configs, &only.node, options)
            }
            (Some(Shape::Terraform), Some(only)) => {
                terraform::read(&mut only.reader(diagnostics), configs, &only.node)
            }
            (Some(Shape::Snapshot), Some(only)) => {
                snapshot::read(&mut only.reader(diagnostics), configs, &only.node, self.snapshot_entries)
            }
            (Some(Shape::Directory), Some(only)) => {
                let mut directory = Directory::default();
                directory.record(only.node.clone(), only.path.clone(), diagnostics);
                let update = Update { groups: Some(directory.finish(diagnostics)), ..Update::default() };
                Document::of_kind(Kind::Directory, update)
            }
            _ => {
                refuse_empty(diagnostics, "to enable nothing, send `{\"auditConfigs\": []}`");
                Document::default()
            }
        }
    }
}

fn warn_parameters_ignored(diagnostics: &mut Diagnostics) {
    let what =
        Invalid::new("the document names its own resources, so `resource` and `parent` have no effect");
    diagnostics.warn_all(Code::ParameterIgnored, what);
}

fn refuse_empty(diagnostics: &mut Diagnostics, advice: &str) {
    if !diagnostics.has_faults() {
        diagnostics.push_fault(Diagnostic::fault(Invalid::new("the document is empty").advise(advice)));
    }
}

fn unrecognised(record: &Node) -> Invalid {
    let keys: Vec<&str> = record.entries().iter().map(|(key, _)| key.as_ref()).collect();
    let what = match &record.value {
        Value::Map(_) if keys.is_empty() => {
            return Invalid::new("the document is an empty object")
                .advise("to enable nothing, send `{\"auditConfigs\": []}`");
        }
        Value::Map(_) => {
            let listed = keys.iter().take(8).map(|key| quote(key)).collect::<Vec<_>>().join(", ");
            Invalid::new(format!("the document is not recognised: its keys are {listed}")).advise(SHAPES_READ)
        }
        _ => Invalid::new(format!(
            "the document is not recognised: expected an object, found {}",
            record.kind()
        ))
        .advise(SHAPES_READ),
    };
    if keys.iter().any(|key| ["resource", "module", "@level"].iter().any(|name| is_key(key, name))) {
        return what.advise(format!("if it comes from Terraform, {USE_TERRAFORM_SHOW}"));
    }
    if keys == ["groups"] {
        return what.advise("a directory goes to `POST /groups` or `--groups`");
    }
    what.suggest(
        keys.iter().take(32).find_map(|key| nearest(key, ["auditConfigs", "auditLogConfigs", "assetType"])),
    )
}

impl From<Vec<Entry>> for Document {
    fn from(entries: Vec<Entry>) -> Self {
        let mut document = Self::default();
        document.update.entries = entries;
        document
    }
}
