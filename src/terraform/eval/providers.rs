//! The attributes of resources: their arguments, and the few that Google's provider derives from them.

use super::{Evaluator, Frame, Instance, ROOT};
use crate::terraform::fault::{Outcome, Stop};
use crate::terraform::syntax::{Body, Expr, Step};
use crate::terraform::unknown::Form;
use crate::terraform::value::Value;

impl Evaluator<'_, '_> {
    /// An argument of an instance. It is null if it is not written.
    pub fn argument(&mut self, instance: &Instance, name: &str) -> Outcome<Value> {
        let Some(argument) = instance.block.body.attribute(name) else { return Ok(Value::Null) };
        self.remember(format!("{}.{name}", instance.address), &argument.place, |evaluator| {
            evaluator.evaluate(&argument.value, &instance.frame)
        })
    }

    pub(super) fn resource_attribute(&mut self, index: usize, name: &str) -> Outcome<Value> {
        let instance = self.resources.get(index).cloned().ok_or(Stop::Unknown)?;
        let is_data = &*instance.block.kind == "data";
        let value = match (instance.block.label(0), name) {
            ("google_project", "id") => Value::joined(&[
                Value::text("projects/"),
                self.resource_attribute(index, "project_id")?.to_piece()?,
            ]),
            ("google_project", "number") => {
                let of_project = Some(self.resource_attribute(index, "project_id")?);
                Value::unknown_as(format!("{}.number", instance.address), Form::Digits { of_project })
            }
            ("google_project", "project_id") if is_data => match self.argument(&instance, name)? {
                Value::Null => self.default_project(&instance)?,
                named => named,
            },
            ("google_client_config", "project") => self.default_project(&instance)?,
            ("google_folder" | "google_active_folder", "id" | "name") => {
                Value::joined(&[Value::text("folders/"), self.assigned_id(&instance, "folder", "folders/")?])
            }
            ("google_folder", "folder_id") => self.assigned_id(&instance, "folder", "folders/")?,
            ("google_organization", "id" | "name") => {
                let id = self.assigned_id(&instance, "organization", "organizations/")?;
                Value::joined(&[Value::text("organizations/"), id])
            }
            ("google_organization", "org_id") => {
                self.assigned_id(&instance, "organization", "organizations/")?
            }
            ("google_iam_policy", "policy_data") => {
                let address = format!("{}.policy_data", instance.address);
                self.remember(address, &instance.block.place, |evaluator| evaluator.policy_data(&instance))?
            }
            ("terraform_data", "output") => self.argument(&instance, "input")?,
            _ => self.argument(&instance, name)?,
        };
        // The provider may compute what the source does not set.
        Ok(if value.is_null() { Value::unknown(format!("{}.{name}", instance.address)) } else { value })
    }

    /// The number of a folder or an organization: the one that a data source is asked for by
    /// `argument`, or else one that Google assigns, which goes by the instance's address.
    fn assigned_id(&mut self, instance: &Instance, argument: &str, collection: &str) -> Outcome<Value> {
        match self.argument(instance, argument)? {
            Value::Null => Ok(Value::unknown_as(instance.address.clone(), Form::Digits { of_project: None })),
            named => Ok(named.to_piece()?.without_prefix(collection)),
        }
    }

    fn default_project(&mut self, instance: &Instance) -> Outcome<Value> {
        Ok(self
            .provider_project(instance)?
            .unwrap_or_else(|| Value::unknown(format!("{}.project", instance.address))))
    }

    /// The `project` of the provider that an instance uses, if the source sets it.
    pub fn provider_project(&mut self, instance: &Instance) -> Outcome<Option<Value>> {
        let mut provider = "provider.google".to_owned();
        if let Some(Expr::Reference(name, steps)) =
            instance.block.body.attribute("provider").map(|it| &it.value)
        {
            provider = match steps.as_slice() {
                [Step::Attribute(alias)] => format!("provider.{name}.{alias}"),
                _ => format!("provider.{name}"),
            };
        }
        // A module inherits its caller's provider, unless the call hands it others.
        let mut index = instance.frame.scope.unwrap_or(ROOT);
        loop {
            let scope = self.scope(index)?;
            let address = format!("{}{provider}.project", scope.prefix);
            match (scope.module.block(&provider), &scope.call) {
                (Some(block), _) => {
                    let Some(project) = block.body.attribute("project") else { return Ok(None) };
                    let frame = Frame::of(index);
                    return self
                        .remember(address, &project.place, |inner| inner.evaluate(&project.value, &frame))
                        .map(Some);
                }
                (None, Some(call)) if call.block.body.attribute("providers").is_none() => {
                    index = call.frame.scope.unwrap_or(ROOT);
                }
                (None, _) => return Ok(None),
            }
        }
    }

    /// What `data "google_iam_policy"` encodes. Its bindings are not evaluated.
    fn policy_data(&mut self, instance: &Instance) -> Outcome<Value> {
        let owner = &instance.address;
        let mut configs = Vec::new();
        for config in self.nested(owner, &instance.block.body, "audit_config", &instance.frame)? {
            let body = &config.block.body;
            let mut logs = Vec::new();
            for log in self.nested(owner, body, "audit_log_configs", &config.frame)? {
                let log_type = self.field(owner, &log.block.body, "log_type", &log.frame)?;
                let members = self.field(owner, &log.block.body, "exempted_members", &log.frame)?;
                logs.push(match log.hinges_on.as_ref().or(config.hinges_on.as_ref()) {
                    Some(name) => Value::unknown(name.clone()),
                    None => Value::object([("logType", log_type), ("exemptedMembers", members)]),
                });
            }
            let service = self.field(owner, body, "service", &config.frame)?;
            configs.push(Value::object([("service", service), ("auditLogConfigs", Value::list(logs))]));
        }
        let bindings = Value::unknown(format!("{owner}.binding"));
        let policy = Value::object([("auditConfigs", Value::list(configs)), ("bindings", bindings)]);
        Ok(Value::unknown_as(format!("{owner}.policy_data"), Form::Json(policy)))
    }

    /// An argument of a nested block. It is null if it is not written.
    pub fn field(&mut self, owner: &str, body: &Body, name: &str, frame: &Frame) -> Outcome<Value> {
        let Some(field) = body.attribute(name) else { return Ok(Value::Null) };
        self.settle(&format!("{owner}.{name}"), &field.place, |evaluator| {
            evaluator.evaluate(&field.value, frame)
        })
    }
}
