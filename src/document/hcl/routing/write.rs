//! From an evaluated routing resource to the form that all readers of Terraform give it.

use std::collections::BTreeSet;
use std::rc::Rc;

use crate::document::hcl::kinds::routing_kind;
use crate::document::hcl::names::{Named, Namer, StandIn, named_by, readable};
use crate::document::hcl::plan::{Argument, Draft, Log, unless_placeholder};
use crate::document::hcl::trace::{Aspect, Trace, Tracer};
use crate::document::planned::routing::{self, Arguments, Given, Routed};
use crate::document::terraform_source::Root;
use crate::files::Digest;
use crate::policy::{DEFAULT, ResourceKind, ResourceName, Unknown, quote};
use crate::terraform::fault::{Outcome, Stop};
use crate::terraform::loader::Loader;
use crate::terraform::value::Value;

/// Past this many sensitive strings, every value is taken to hold one.
const MOST_SENSITIVE: usize = 1000;

pub(super) struct Writer<'w, 'a, 'l> {
    pub namer: &'w Namer,
    pub sensitive: &'w BTreeSet<String>,
    /// A digest of the files that the root has read.
    pub data: Digest,
    pub tracer: &'w mut Tracer<'a>,
    pub loader: &'w mut Loader<'l>,
    pub root: &'w mut Root,
}

impl Writer<'_, '_, '_> {
    pub fn write(&mut self, draft: &Draft) -> Outcome<Routed> {
        let (block, address) = (&draft.instance.block, &draft.instance.address);
        let (kind, (first, rest)) =
            routing_kind(block).zip(draft.arguments.split_first()).ok_or(Stop::Unknown)?;
        let (_, on) = routing::target(kind, |name| name == first.name);
        let target = self
            .resource(first, on)
            .unwrap_or_else(|| ResourceName::stand_in(on, &format!("{}{address}", self.namer.qualifier)));

        let mut arguments = Arguments { line: draft.place.line, ..Arguments::default() };
        arguments.values.push((first.name, self.text(target.as_str())));
        let mut open_name = None;
        for argument in rest {
            let aspect = Aspect::Argument(argument.name.into());
            arguments
                .values
                .extend(self.given(draft, argument, &aspect)?.map(|given| (argument.name, given)));
            let Argument { name, value, .. } = argument;
            if matches!(*name, "name" | "bucket_id") && !value.is_known() && value.could_be(DEFAULT) {
                open_name = Some(self.unknown(draft, &first_hole(value), &aspect)?);
            }
        }
        if let Some(hinge) = &draft.hinges_on {
            arguments.existence = Some(self.unknown(draft, hinge, &Aspect::Existence)?);
        }
        let exclusions = draft.logs.iter().map(|log| self.exclusion(draft, log)).collect::<Outcome<_>>()?;
        let (address, file) = (address.as_str().into(), draft.place.file.clone());
        Ok(Routed { role: kind.role, address, file, target, arguments, exclusions, open_name })
    }

    fn exclusion(&mut self, draft: &Draft, exclusion: &Log) -> Outcome<Arguments> {
        let aspect = exclusion.position.map_or(Aspect::Argument("exclusions".into()), Aspect::Nested);
        let mut arguments = Arguments { line: exclusion.line, ..Arguments::default() };
        for argument in &exclusion.arguments {
            arguments
                .values
                .extend(self.given(draft, argument, &aspect)?.map(|given| (argument.name, given)));
        }
        if let Some(hinge) = &exclusion.hinges_on {
            arguments.existence = Some(self.unknown(draft, hinge, &aspect)?);
        }
        Ok(arguments)
    }

    fn given(&mut self, draft: &Draft, argument: &Argument, aspect: &Aspect) -> Outcome<Option<Given>> {
        let value = &argument.value;
        let text = match (argument.name, value.to_text()) {
            _ if value.is_null() => return Ok(None),
            (_, Ok(text)) if text.is_empty() => return Ok(None),
            ("destination", _) => self.destination(value),
            (_, Ok(text)) => Some(text.to_string()),
            ("name" | "bucket_id" | "location" | "storage_location", _) => Some(self.segment(value)),
            _ => None,
        };
        Ok(Some(match text {
            // A function may have changed the sensitive string that a filter is made from.
            Some(text) if argument.name == "filter" && !self.sensitive.is_empty() => {
                Given::Text { text: text.into(), is_sensitive: self.trace(draft, aspect)?.is_sensitive }
            }
            Some(text) => self.text(&text),
            None => Given::Unknown(self.unknown(draft, &first_hole(value), aspect)?),
        }))
    }

    fn text(&self, text: &str) -> Given {
        Given::Text { text: text.into(), is_sensitive: self.is_sensitive(text) }
    }

    fn is_sensitive(&self, text: &str) -> bool {
        self.sensitive.len() > MOST_SENSITIVE || self.sensitive.iter().any(|secret| text.contains(secret))
    }

    fn trace(&mut self, draft: &Draft, aspect: &Aspect) -> Outcome<Rc<Trace>> {
        let block = &draft.instance.block;
        let reached = self.tracer.reach(&draft.key, self.loader).ok_or(Stop::Unknown)?;
        let address = format!("{}.{}", block.label(0), block.label(1));
        self.tracer.trace(&reached, &address, std::slice::from_ref(aspect), self.loader)
    }

    /// Ties a value to its source. `name` is what it waits for.
    fn unknown(&mut self, draft: &Draft, name: &str, aspect: &Aspect) -> Outcome<Unknown> {
        let trace = self.trace(draft, aspect)?;
        self.loader.budget.spend(trace.variables.len())?;
        self.root.used_variables.extend(trace.variables.iter().cloned());
        self.root.may_read_any_file |= trace.reads_files;
        let source = trace.with_data(self.data);
        // A name with a string in it may show a path, or a part of a sensitive filter.
        let what = match readable(name) {
            name if !name.contains(['/', ' ']) && name != "expression" && !self.is_sensitive(name) => {
                format!("depends on {}, which the source does not give", quote(name))
            }
            _ => "does not follow from the source alone".to_owned(),
        };
        Ok(Unknown { what: what.into(), source: source.short() })
    }

    /// The resource that an argument names, under the name that an audit config would give it.
    fn resource(&self, argument: &Argument, kind: ResourceKind) -> Option<ResourceName> {
        let name = match named_by(argument)? {
            Named::Known(name) => name.to_text().ok()?.to_string(),
            Named::Unknown(stand_in) => self.namer.name(&stand_in),
        };
        ResourceName::of_kind(kind, &name).ok()
    }

    /// A part of a name. One that is not known is spelt as the ID of a stand-in is.
    fn segment(&self, value: &Value) -> String {
        match value.to_text() {
            Ok(text) => text.to_string(),
            Err(_) => {
                self.namer.name(&StandIn::of(ResourceKind::Project, value)).replacen("projects/", "", 1)
            }
        }
    }

    /// A destination with a stand-in for each unknown part, if it is known what each of those parts is.
    fn destination(&self, value: &Value) -> Option<String> {
        let segments = split(&value.to_piece().ok()?);
        let mut spelt: Vec<String> = Vec::new();
        for value in &segments {
            let named = |name, kind| {
                Some(self.resource(&Argument { name, value: value.clone(), line: 0 }, kind)?.id().to_owned())
            };
            let is_collection = spelt.len() % 2 == 1 && spelt != ["storage.googleapis.com"];
            spelt.push(match spelt.last().map(String::as_str) {
                _ if value.is_known() => self.segment(value),
                None => return None,
                _ if is_collection => return None,
                Some("projects") => named("project", ResourceKind::Project)?,
                Some("folders") => named("folder", ResourceKind::Folder)?,
                _ => self.segment(value),
            });
        }
        Some(spelt.join("/"))
    }
}

/// The parts of a string between its slashes.
fn split(path: &Value) -> Vec<Value> {
    let (mut segments, mut current) = (Vec::new(), Vec::new());
    for piece in path.pieces() {
        let Value::Text(text) = piece else {
            current.push(piece.clone());
            continue;
        };
        let mut parts = text.split('/').map(Value::text);
        current.extend(parts.next());
        for part in parts {
            segments.push(std::mem::replace(&mut current, vec![part]));
        }
    }
    segments.iter().chain([&current]).map(|pieces| unless_placeholder(Value::joined(pieces))).collect()
}

fn first_hole(value: &Value) -> String {
    value.pieces().iter().find(|piece| !piece.is_known()).map_or("expression".to_owned(), Value::label)
}
