//! The arguments of the routing resources in a plan or a state.

use std::sync::Arc;

use super::instances::{self, Instance};
use super::references::References;
use super::routing_apply::{self, Managed};
use super::values::{Side, Values};
use crate::document::Document;
use crate::document::configs::Configs;
use crate::document::diagnostic::Diagnostics;
use crate::document::kinds::{Role, Tool};
use crate::document::planned::routing::{self, Arguments, EXCLUSION_ARGUMENTS, Given, Routed, Routing};
use crate::document::reader::Reader;
use crate::document::shape::claims::omit_routing;
use crate::document::syntax::{Node, Value};
use crate::files::Digest;
use crate::policy::{ResourceName, Unknown};

/// Adds the routing of a plan or a state to the document that has its audit configs.
pub(super) fn read<'n>(
    reader: &mut Reader<'_>,
    configs: &mut Configs,
    root: &'n Node,
    containers: &References<'_, 'n>,
    document: &mut Document,
) {
    let (mut found, mut ignored) = (Diagnostics::default(), Diagnostics::default());
    let resources = instances::collect(&mut reader.reporting_to(&mut found), root, Role::is_routing);
    let others =
        instances::collect(&mut reader.reporting_to(&mut ignored), root, |it| it == Role::Destination);
    if let Some(fault) = found.into_faults().first() {
        let message = match fault.field.starts_with("deferred") {
            true => "the plan defers a change of a sink, an exclusion or a log bucket".to_owned(),
            false => format!("a sink, an exclusion or a log bucket is not read: {}", fault.message),
        };
        omit_routing(message, &mut document.update.omissions, reader.diagnostics);
    }
    add(root, configs, containers, &resources, &others, document);
}

/// `others` are the topics, datasets and storage buckets that a plan creates.
pub(super) fn add<'n>(
    root: &'n Node,
    configs: &mut Configs,
    containers: &References<'_, 'n>,
    resources: &[Instance<'n>],
    others: &[Instance<'n>],
    document: &mut Document,
) {
    if resources.is_empty() {
        return;
    }
    let destinations =
        References::to(root, resources.iter().filter(|it| it.role == Role::Bucket).chain(others));
    let mut read_side = |side| -> Vec<_> {
        let ignored = &mut Diagnostics::default();
        let reader = &mut Reader::new(&UNMARKED, "", ignored);
        let values = Values::new(reader, configs, containers, side);
        let mut sides =
            SideReader { values, side, destinations: &destinations, planned_at: root.str_at("timestamp") };
        resources.iter().map(|instance| sides.routed(instance)).collect()
    };
    let (before, after) = (read_side(Side::Before), read_side(Side::After));
    let mut routing = Routing::new(&document.update.entries, before.iter().chain(&after).flatten());
    let entries = match &mut document.plan {
        None => routing.entries(&Vec::from_iter(after.into_iter().flatten())),
        Some(plan) => {
            let mut managed = Vec::new();
            for (instance, (before, after)) in resources.iter().zip(before.into_iter().zip(after)) {
                let [before, after] = [before, after].map(|side| Some(routing.setting(&side?)));
                managed.push(Managed { action: instance.action, before, after });
            }
            routing_apply::apply(&managed, &routing, plan)
        }
    };
    document.secrets.extend(&routing.secrets);
    document.update.entries.extend(entries);
}

static MARKED: Node = Node { value: Value::Bool(true), line: 0, open_ended: false };
static UNMARKED: Node = Node { value: Value::Null, line: 0, open_ended: false };

/// A mirror of a value, which is true where that is unknown or sensitive.
#[derive(Clone, Copy)]
struct Marks<'n>(&'n Node);

impl<'n> Marks<'n> {
    fn of(mirror: Option<&'n Node>) -> Self {
        Self(mirror.unwrap_or(&UNMARKED))
    }

    /// A raw state has a list of paths, of which each marks the whole argument that it starts with.
    fn key(self, key: &str) -> Self {
        let starts_here =
            |path: &Node| path.items().first().and_then(|step| step.str_at("value")) == Some(key);
        let is_marked = self.0.is_true() || self.0.items().iter().any(starts_here);
        Self::of(if is_marked { Some(&MARKED) } else { self.0.get(key) })
    }

    fn item(self, index: usize) -> Self {
        Self::of(if self.0.is_true() { Some(self.0) } else { self.0.items().get(index) })
    }
}

/// A value with its mirrors. What is sensitive on one side of a plan is not shown on the other.
#[derive(Clone, Copy)]
struct Marked<'n> {
    value: &'n Node,
    unknown: Marks<'n>,
    sensitive: [Marks<'n>; 2],
}

impl Marked<'_> {
    fn key(self, key: &str) -> Self {
        let (unknown, sensitive) = (self.unknown.key(key), self.sensitive.map(|marks| marks.key(key)));
        Self { value: self.value.get(key).unwrap_or(&UNMARKED), unknown, sensitive }
    }

    fn item(self, index: usize) -> Self {
        let (unknown, sensitive) = (self.unknown.item(index), self.sensitive.map(|marks| marks.item(index)));
        Self { value: self.value.items().get(index).unwrap_or(&UNMARKED), unknown, sensitive }
    }

    fn given(self, unknown: &Unknown) -> Option<Given> {
        let text: Arc<str> = match &self.value.value {
            _ if self.unknown.0.is_true() => return Some(Given::Unknown(unknown.clone())),
            Value::Null => return None,
            Value::Bool(flag) => flag.to_string().into(),
            Value::Text(text) | Value::Number(text) => (**text).into(),
            _ => return Some(Given::Unknown(not_valid(self.value))),
        };
        let is_sensitive = self.sensitive.iter().any(|marks| marks.0.is_true());
        (!text.is_empty()).then_some(Given::Text { text, is_sensitive })
    }

    fn arguments(self, names: &[&'static str], unknown: &Unknown, line: u32) -> Arguments {
        let values = names.iter().filter_map(|name| Some((*name, self.key(name).given(unknown)?))).collect();
        Arguments { values, line, existence: None }
    }

    /// A list that is not known is one exclusion whose filter is not.
    fn exclusions(self, unknown: &Unknown, line: u32) -> Vec<Arguments> {
        let cause = match &self.value.value {
            _ if self.unknown.0.is_true() => unknown.clone(),
            Value::Null => return Vec::new(),
            Value::List(items) => {
                let read = |(index, item): (_, &Node)| {
                    self.item(index).arguments(EXCLUSION_ARGUMENTS, unknown, item.line)
                };
                return items.iter().enumerate().map(read).collect();
            }
            _ => not_valid(self.value),
        };
        vec![Arguments { values: vec![("filter", Given::Unknown(cause))], line, existence: None }]
    }
}

fn not_valid(value: &Node) -> Unknown {
    Unknown { what: "is not valid".into(), source: Digest::of(value.to_json().to_string()).short() }
}

struct SideReader<'a, 'r, 'n> {
    values: Values<'a, 'r, 'n>,
    side: Side,
    destinations: &'a References<'a, 'n>,
    /// It tells what one plan leaves unknown from what another does.
    planned_at: Option<&'n str>,
}

impl<'n> SideReader<'_, '_, 'n> {
    fn routed(&mut self, instance: &Instance<'n>) -> Option<Routed> {
        let (side, line) = (self.side, instance.node.line);
        let marked = Marked {
            value: instance.values(side)?,
            unknown: Marks::of(instance.unknown.filter(|_| side == Side::After)),
            sensitive: [instance.before_sensitive, instance.after_sensitive].map(Marks::of),
        };
        let unknown = match instance.planned.and_then(|planned| planned.provenance) {
            Some(source) => Unknown { what: "is a secret, or was not known yet".into(), source },
            None => Unknown {
                what: "is known only after apply".into(),
                source: Digest::of((&instance.address, self.planned_at)).short(),
            },
        };
        let kind = Tool::Terraform.kind(instance.terraform_type)?;
        let (argument, on) = routing::target(kind, |name| {
            instance.attribute(side, name).is_some() || instance.awaits(side, name)
        });
        // An old state has the provider's default project only in the resource's ID.
        let in_id =
            || ResourceName::of_kind(on, instance.attribute(side, "id")?.as_str()?.split('/').nth(1)?).ok();
        let named = self.values.named_by(instance, argument, Some(on));
        let target = named.or_else(in_id).or_else(|| instance.stand_in())?;

        let mut arguments =
            marked.arguments(&[routing::arguments(kind.role), &[argument]].concat(), &unknown, line);
        for (_, given) in arguments.values.iter_mut().filter(|(name, _)| *name == "destination") {
            if let Some(referred) =
                instance.awaits(side, "destination").then(|| self.destination(instance)).flatten()
            {
                *given = referred;
            }
        }
        let exclusions = marked.key("exclusions").exclusions(&unknown, line);
        let (address, file) = (instance.address.as_str().into(), instance.file());
        Some(Routed { role: kind.role, address, file, target, arguments, exclusions, open_name: None })
    }

    /// The one bucket, topic or dataset from which a destination that is not known yet is built.
    fn destination(&mut self, sink: &Instance<'n>) -> Option<Given> {
        let instance = self.destinations.resolve(sink, "destination")?;
        let referred = self.routed(instance)?;
        let (project, part) = (&referred.target, |name| referred.segment(name));
        let text = match instance.terraform_type {
            "google_pubsub_topic" => format!("pubsub.googleapis.com/{project}/topics/{}", part("name")),
            "google_bigquery_dataset" => {
                format!("bigquery.googleapis.com/{project}/datasets/{}", part("dataset_id"))
            }
            "google_storage_bucket" => format!("storage.googleapis.com/{}", part("name")),
            _ => format!(
                "logging.googleapis.com/{project}/locations/{}/buckets/{}",
                part("location"),
                part("bucket_id")
            ),
        };
        let mut parts = referred.arguments.values.iter();
        let is_sensitive = parts.any(|(_, given)| matches!(given, Given::Text { is_sensitive: true, .. }));
        Some(Given::Text { text: text.into(), is_sensitive })
    }
}
