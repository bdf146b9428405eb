//! The arguments of a routing resource, and the attributes of the resources that destinations are built from.

use std::rc::Rc;

use crate::document::hcl::google;
use crate::document::hcl::kinds::routing_kind;
use crate::document::hcl::plan::{Argument, Log, line_within, required, unless_placeholder};
use crate::document::kinds::Role;
use crate::document::planned::routing::{self, EXCLUSION_ARGUMENTS};
use crate::terraform::eval::{Evaluator, Instance, Provider};
use crate::terraform::fault::Outcome;
use crate::terraform::syntax::Block;
use crate::terraform::value::Value;

pub(super) const PROVIDER: Provider = Provider { attribute };

fn attribute(evaluator: &mut Evaluator<'_, '_>, instance: &Instance, name: &str) -> Outcome<Option<Value>> {
    let bucket = routing_kind(&instance.block).filter(|kind| kind.role == Role::Bucket);
    let (target, on) =
        bucket.map(|kind| routing::target(kind, |it| instance.block.body.attribute(it).is_some())).unzip();
    let collection = format!("{}/", on.map_or("projects", |on| on.collection()));
    // Each part is some text, and then the argument that follows it.
    let parts: &[(&str, &str)] = match (instance.block.label(0), name) {
        (_, "id" | "name") if let Some(target) = target => {
            &[(&collection, target), ("/locations/", "location"), ("/buckets/", "bucket_id")]
        }
        ("google_pubsub_topic", "id") => &[(&collection, "project"), ("/topics/", "name")],
        ("google_bigquery_dataset", "id") => &[(&collection, "project"), ("/datasets/", "dataset_id")],
        ("google_storage_bucket", "id") => &[("", "name")],
        ("google_storage_bucket", "url") => &[("gs://", "name")],
        ("google_pubsub_topic" | "google_bigquery_dataset" | "google_storage_bucket", "project") => {
            &[("", "project")]
        }
        (_, "project") if target == Some("project") => &[("", "project")],
        _ => return google::attribute(evaluator, instance, name),
    };
    let mut pieces = Vec::new();
    for (text, name) in parts {
        pieces.extend([
            Value::text(*text),
            argument(evaluator, instance, name)?.to_piece()?.without_prefix(text),
        ]);
    }
    Ok(Some(Value::joined(&pieces)))
}

fn argument(evaluator: &mut Evaluator<'_, '_>, instance: &Instance, name: &str) -> Outcome<Value> {
    let is_optional = matches!(name, "filter" | "storage_location" | "retention_days" | "locked")
        || name.starts_with("disable")
        || name.ends_with("_children");
    let value = match is_optional {
        true => evaluator.argument(instance, name)?,
        false => required(evaluator, instance, name)?,
    };
    evaluator.spend(value.measure().weight.saturating_mul(4))?;
    if name != "project" || !value.is_null() {
        return Ok(unless_placeholder(value));
    }
    let (address, project) = evaluator.provider_setting(instance, name)?;
    Ok(if project.is_null() { Value::unknown(address) } else { project })
}

/// Gives the arguments of an instance, and its exclusions.
pub(in crate::document::hcl) fn evaluate(
    evaluator: &mut Evaluator<'_, '_>,
    instance: &Instance,
    names: &[&'static str],
) -> Outcome<(Vec<Argument>, Vec<Log>)> {
    let Block { body, place, .. } = &*instance.block;
    let mut arguments = Vec::new();
    for name in names {
        arguments.push(Argument { name, value: argument(evaluator, instance, name)?, line: place.line });
    }
    let mut exclusions = listed_exclusions(&evaluator.argument(instance, "exclusions")?, place.line);
    for nested in evaluator.nested(&instance.address, body, "exclusions", &instance.frame)? {
        let is_it = |block: &Rc<Block>| Rc::ptr_eq(block, &nested.block);
        evaluator.spend(body.blocks.len() / 16)?;
        let position =
            body.blocks.iter().position(|block| is_it(block) || block.body.blocks.iter().any(is_it));
        let (line, mut arguments) = (line_within(&nested.block.place, place), Vec::new());
        for name in EXCLUSION_ARGUMENTS {
            let value = evaluator.field(
                &format!("{}.exclusions", instance.address),
                &nested.block.body,
                name,
                &nested.frame,
            )?;
            evaluator.spend(value.measure().weight.saturating_mul(4))?;
            arguments.push(Argument { name, value, line });
        }
        exclusions.push(Log { arguments, line, hinges_on: nested.hinges_on, position });
    }
    Ok((arguments, exclusions))
}

/// In JSON, the blocks pass for an argument. What is no object stands for one exclusion with an unknown filter.
fn listed_exclusions(listed: &Value, line: u32) -> Vec<Log> {
    let exclusion = |item: &Value| {
        let arguments = match item.entries() {
            Ok(entries) => {
                let set = |name| Some(Argument { name, value: entries.get(name)?.clone(), line });
                EXCLUSION_ARGUMENTS.iter().copied().filter_map(set).collect()
            }
            Err(_) => vec![Argument { name: "filter", value: Value::unknown(item.label()), line }],
        };
        Log { arguments, line, hinges_on: None, position: None }
    };
    let items = listed.members().unwrap_or(std::slice::from_ref(listed));
    items.iter().filter(|item| !item.is_null()).map(exclusion).collect()
}
