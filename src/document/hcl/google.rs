//! What the evaluator is told about Google's provider: its nested blocks, and the few attributes that it
//! derives from a resource's arguments.

use crate::terraform::eval::{Evaluator, Instance, Provider};
use crate::terraform::fault::Outcome;
use crate::terraform::value::{Form, Value};

/// The blocks inside a resource that are read. JSON does not tell them from arguments.
pub(super) const NESTED_BLOCKS: &[&str] = &["audit_log_config", "audit_log_configs", "audit_config"];

pub(super) const PROVIDER: Provider = Provider { attribute };

pub(super) fn attribute(
    evaluator: &mut Evaluator<'_, '_>,
    instance: &Instance,
    name: &str,
) -> Outcome<Option<Value>> {
    Ok(Some(match (instance.block.label(0), name) {
        ("google_project", "id") => {
            Value::joined(&[Value::text("projects/"), project_id(evaluator, instance)?])
        }
        ("google_project", "number") => {
            let of_project = Some(project_id(evaluator, instance)?);
            Value::unknown_as(format!("{}.number", instance.address), Form::Digits { of_project })
        }
        ("google_project", "project_id") => project_id(evaluator, instance)?,
        ("google_client_config", "project") => default_project(evaluator, instance)?,
        ("google_folder" | "google_active_folder", "id" | "name") => {
            Value::joined(&[Value::text("folders/"), assigned_id(evaluator, instance, "folder", "folders/")?])
        }
        ("google_folder", "folder_id") => assigned_id(evaluator, instance, "folder", "folders/")?,
        ("google_organization", "id" | "name") => {
            let id = assigned_id(evaluator, instance, "organization", "organizations/")?;
            Value::joined(&[Value::text("organizations/"), id])
        }
        ("google_organization", "org_id") => {
            assigned_id(evaluator, instance, "organization", "organizations/")?
        }
        ("google_iam_policy", "policy_data") => {
            let address = format!("{}.policy_data", instance.address);
            evaluator
                .remember(address, &instance.block.place, |evaluator| policy_data(evaluator, instance))?
        }
        ("google_service_account" | "google_project_service_identity", "email" | "member")
            if &*instance.block.kind == "resource" =>
        {
            Value::unknown_as(format!("{}.{name}", instance.address), Form::Something)
        }
        _ => return Ok(None),
    }))
}

fn project_id(evaluator: &mut Evaluator<'_, '_>, instance: &Instance) -> Outcome<Value> {
    match evaluator.argument(instance, "project_id")? {
        Value::Null(_) if &*instance.block.kind == "data" => default_project(evaluator, instance),
        Value::Null(_) => Ok(Value::unknown(format!("{}.project_id", instance.address))),
        named => named.to_piece(),
    }
}

/// The number of a folder or an organization: the one that a data source is asked for by
/// `argument`, or else one that Google assigns, which goes by the instance's address.
fn assigned_id(
    evaluator: &mut Evaluator<'_, '_>,
    instance: &Instance,
    argument: &str,
    collection: &str,
) -> Outcome<Value> {
    match evaluator.argument(instance, argument)? {
        Value::Null(_) => Ok(Value::unknown_as(instance.address.clone(), Form::Digits { of_project: None })),
        named => Ok(named.to_piece()?.without_prefix(collection)),
    }
}

fn default_project(evaluator: &mut Evaluator<'_, '_>, instance: &Instance) -> Outcome<Value> {
    match evaluator.provider_argument(instance, "project")? {
        Value::Null(_) => Ok(Value::unknown(format!("{}.project", instance.address))),
        named => named.to_piece(),
    }
}

/// What `data "google_iam_policy"` encodes. Its bindings are not evaluated.
fn policy_data(evaluator: &mut Evaluator<'_, '_>, instance: &Instance) -> Outcome<Value> {
    let owner = &instance.address;
    let mut configs = Vec::new();
    for config in evaluator.nested(owner, &instance.block.body, "audit_config", &instance.frame)? {
        let body = &config.block.body;
        let mut logs = Vec::new();
        for log in evaluator.nested(owner, body, "audit_log_configs", &config.frame)? {
            let log_type = evaluator.field(owner, &log.block.body, "log_type", &log.frame)?;
            let members = evaluator.field(owner, &log.block.body, "exempted_members", &log.frame)?;
            logs.push(match log.hinges_on.as_ref().or(config.hinges_on.as_ref()) {
                Some(name) => Value::unknown(name.clone()),
                None => Value::object([("logType", log_type), ("exemptedMembers", members)]),
            });
        }
        let service = evaluator.field(owner, body, "service", &config.frame)?;
        configs.push(Value::object([("service", service), ("auditLogConfigs", Value::tuple(logs))]));
    }
    let bindings = Value::unknown(format!("{owner}.binding"));
    let policy = Value::object([("auditConfigs", Value::tuple(configs)), ("bindings", bindings)]);
    Ok(Value::unknown_as(format!("{owner}.policy_data"), Form::Json(policy)))
}
