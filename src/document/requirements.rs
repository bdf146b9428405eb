//! A requirements file: `{require: […], allow: […]}`. It is read strictly, since a key that was
//! passed over would loosen a gate in silence.

use std::io::Read;
use std::sync::Arc;

use foldhash::HashSet;

use super::diagnostic::{Diagnostic, Diagnostics, Refusal};
use super::reader::Reader;
use super::syntax::{Node, Sink, Value};
use super::{Document, Options};
use crate::catalog::Catalog;
use crate::engine::Query;
use crate::policy::{ALL_SERVICES, Destination, GivenName, Invalid, LogType, LogTypes, QueryMember, quote};
use crate::requirement::{Allowance, Asked, Call, Deadline, Keep, Mention, Requirement, Requirements};

pub(crate) fn read_requirements(input: impl Read, options: &Options) -> Result<Document, Refusal> {
    let sink = || RequirementsFile { catalog: &options.catalog, read: None };
    let (requirements, warnings) = super::read(input, options, sink)?;
    Ok(Document { requirements: Some(Arc::new(requirements)), warnings, ..Document::default() })
}

struct RequirementsFile<'o> {
    catalog: &'o Arc<Catalog>,
    read: Option<Requirements>,
}

impl Sink for RequirementsFile<'_> {
    type Output = Requirements;

    fn record(&mut self, record: Node, path: String, diagnostics: &mut Diagnostics) -> bool {
        let reader = &mut Reader::new(&record, &path, diagnostics);
        if self.read.is_some() {
            let what = Invalid::new("a second document follows the first");
            reader.fault(&record, what.advise("join them under one `require` and one `allow`"));
        } else if reader.object(&record).is_some() {
            self.read = Some(read_file(reader, &record, self.catalog));
        }
        false
    }

    fn finish(self, diagnostics: &mut Diagnostics) -> Requirements {
        if self.read.is_none() && !diagnostics.has_faults() {
            let what = Invalid::new("the document is empty").advise("list requirements under `require`");
            diagnostics.push_fault(Diagnostic::fault(what));
        }
        self.read.unwrap_or_default()
    }
}

fn read_file(reader: &mut Reader<'_>, file: &Node, catalog: &Arc<Catalog>) -> Requirements {
    reader.only_keys(file, &["require", "allow"], &[]);
    let mut requirements = Requirements::default();
    let mut names = HashSet::default();
    for item in items_of(reader, file, "require") {
        let Some(requirement) = read_requirement(reader, item, catalog) else { continue };
        if !names.insert(requirement.name.clone()) {
            let what = format!("two requirements are named {}", quote(&requirement.name));
            reader.fault(item, Invalid::new(what).advise("reports and metrics tell them apart by name"));
        }
        requirements.require.push(requirement);
    }
    for item in reader.list_at(file, "allow") {
        requirements.allow.extend(read_allowance(reader, item));
    }
    requirements
}

fn read_requirement(reader: &mut Reader<'_>, item: &Node, catalog: &Arc<Catalog>) -> Option<Requirement> {
    reader.object(item)?;
    reader.only_keys(
        item,
        &["name", "under", "except", "service", "methods", "types", "member", "keep"],
        &[],
    );
    let name = required_text(reader, item, "name", "give it a name, which reports and metrics show");
    let under = read_mentions(reader, item, "under");
    let except = match item.entry("except") {
        Some(list) if is_blank(list) => Vec::new(),
        _ => read_mentions(reader, item, "except"),
    };
    let calls = read_calls(reader, item, catalog);
    let keep = filled(reader, item, "keep").and_then(|node| read_keep(reader, node));
    Some(Requirement { name: name?.to_owned(), under, except, calls, keep, line: Some(item.line) })
}

/// `true`, `false`, or any of `days`, `locked` and `to`.
fn read_keep(reader: &mut Reader<'_>, node: &Node) -> Option<Keep> {
    if !matches!(node.value, Value::Map(_)) {
        return reader.flag(node)?.then(Keep::default);
    }
    reader.only_keys(node, &["days", "locked", "to"], &[]);
    let days = filled(reader, node, "days").and_then(|days| {
        let text = if let Value::Number(digits) = &days.value { digits } else { reader.text(days)? };
        reader.checked(days, Keep::parse_days(text))
    });
    let locked = filled(reader, node, "locked").and_then(|locked| reader.flag(locked));
    let to = optional_text(reader, node, "to")
        .and_then(|text| reader.checked(node.get("to")?, Destination::parse(text)));
    Some(Keep { days, locked: locked == Some(true), to })
}

fn read_calls(reader: &mut Reader<'_>, item: &Node, catalog: &Arc<Catalog>) -> Vec<Call> {
    let common = Asked {
        service: optional_text(reader, item, "service").map(str::to_owned),
        member: optional_text(reader, item, "member").map(str::to_owned),
        ..Asked::default()
    };
    let mut wanted: Vec<(&Node, Asked)> = Vec::new();
    for node in items_of(reader, item, "types") {
        let Some(text) = reader.text(node) else { continue };
        wanted.push((node, Asked { log_type: Some(text.to_owned()), ..common.clone() }));
    }
    for node in items_of(reader, item, "methods") {
        let Some(text) = reader.text(node) else { continue };
        wanted.push((node, Asked { method: Some(text.to_owned()), ..common.clone() }));
    }
    if wanted.is_empty() {
        wanted.push((item, common));
    }
    let mut calls = Vec::new();
    for (node, asked) in wanted {
        match asked.calls(catalog) {
            Ok(found) => calls.extend(found),
            Err(bad) => reader.fault(item.get(bad.field).unwrap_or(node), bad.invalid),
        }
    }
    calls
}

fn read_allowance(reader: &mut Reader<'_>, item: &Node) -> Option<Allowance> {
    reader.object(item)?;
    reader.only_keys(item, &["member", "reason", "service", "types", "under", "until"], &[]);
    let advice = "name the exempted member; to leave resources out of a requirement, use its `except`";
    let member = required_text(reader, item, "member", advice)
        .and_then(|text| reader.checked(item.get("member")?, QueryMember::in_document(text)))
        .map(QueryMember::into_owned);
    required_text(reader, item, "reason", "say why the exemption is acceptable, for whoever reads this next");
    let service = optional_text(reader, item, "service").and_then(|text| {
        let query = Query::of_type(text, LogType::DataRead).map_err(|bad| bad.invalid);
        Some(reader.checked(item.get("service")?, query)?.called_service().to_owned())
    });
    let mut types = Vec::new();
    for node in items_of(reader, item, "types") {
        let log_type = reader.text(node).map(LogType::in_query);
        types.extend(log_type.and_then(|log_type| reader.checked(node, log_type)));
    }
    if types.is_empty() {
        types.extend(LogType::CONFIGURABLE);
    }
    let under = read_mentions(reader, item, "under");
    let until = optional_text(reader, item, "until")
        .and_then(|text| reader.checked(item.get("until")?, Deadline::parse(text)));
    Some(Allowance {
        member: member?,
        service: service.filter(|name| name != ALL_SERVICES),
        types: LogTypes::from_iter(types),
        under,
        until,
        line: Some(item.line),
    })
}

fn read_mentions(reader: &mut Reader<'_>, item: &Node, key: &str) -> Vec<Mention> {
    let mut mentions = Vec::new();
    for node in items_of(reader, item, key) {
        let name = reader.text(node).and_then(|text| reader.checked(node, GivenName::parse(text)));
        mentions.extend(name.map(|name| Mention { name, line: Some(node.line) }));
    }
    mentions
}

/// The items of a list, or the one value that stands in for it.
fn items_of<'n>(reader: &mut Reader<'_>, object: &'n Node, key: &str) -> &'n [Node] {
    match filled(reader, object, key) {
        Some(list) if matches!(list.value, Value::List(_)) => list.items(),
        Some(single) => std::slice::from_ref(single),
        None => &[],
    }
}

fn optional_text<'n>(reader: &mut Reader<'_>, object: &'n Node, key: &str) -> Option<&'n str> {
    filled(reader, object, key).and_then(|node| reader.text(node)).map(str::trim)
}

fn required_text<'n>(reader: &mut Reader<'_>, object: &'n Node, key: &str, advice: &str) -> Option<&'n str> {
    let Some(node) = object.entry(key).filter(|node| !is_blank(node)) else {
        reader.missing(object, key, Invalid::new(format!("`{key}` is missing")).advise(advice));
        return None;
    };
    let text = reader.text(node)?.trim();
    if text.contains(char::REPLACEMENT_CHARACTER) && key == "name" {
        reader.fault(node, super::not_utf8());
    }
    Some(text)
}

/// A key with nothing under it is refused. Leaving a key out means "all", and an empty value could
/// as well mean "none", or be what is left of a file that was cut off.
fn filled<'n>(reader: &mut Reader<'_>, object: &'n Node, key: &str) -> Option<&'n Node> {
    let node = object.entry(key)?;
    if is_blank(node) {
        reader.fault(
            node,
            Invalid::new(format!("`{key}` is empty")).advise("fill it in, or leave the key out"),
        );
        return None;
    }
    Some(node)
}

fn is_blank(node: &Node) -> bool {
    match &node.value {
        Value::Null => true,
        Value::List(items) => items.is_empty(),
        Value::Text(text) => text.trim().is_empty(),
        _ => false,
    }
}
