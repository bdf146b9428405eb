//! The arguments and attributes of resources, and the providers that they use.

use super::state::{Evaluator, Frame, Instance, ROOT};
use crate::terraform::fault::{Outcome, Stop};
use crate::terraform::syntax::{Body, Expr, Step};
use crate::terraform::types::Type;
use crate::terraform::value::Value;

/// A provider's name with its alias, as in `google.prod`. JSON and old source write it as a string.
fn provider_name(written: &Expr) -> Option<String> {
    match written {
        Expr::Reference(name, steps) if let [Step::Attribute(alias)] = steps.as_slice() => {
            Some(format!("{name}.{alias}"))
        }
        other => other.keyword().map(|name| name.to_string()),
    }
}

impl Evaluator<'_, '_> {
    /// An argument of an instance, for a provider that converts it. It is null if it is not written.
    pub fn argument(&mut self, instance: &Instance, name: &str) -> Outcome<Value> {
        Ok(self.exact_argument(instance, name)?.as_written().clone())
    }

    fn exact_argument(&mut self, instance: &Instance, name: &str) -> Outcome<Value> {
        let Some(argument) = instance.block.body.attribute(name) else { return Ok(Value::NULL) };
        self.remember(format!("{}.{name}", instance.address), &argument.place, |evaluator| {
            evaluator.evaluate(&argument.value, &instance.frame)
        })
    }

    /// An argument of a nested block. It is null if it is not written.
    pub fn field(&mut self, owner: &str, body: &Body, name: &str, frame: &Frame) -> Outcome<Value> {
        let Some(field) = body.attribute(name) else { return Ok(Value::NULL) };
        self.settle(&format!("{owner}.{name}"), &field.place, |evaluator| {
            Ok(evaluator.evaluate(&field.value, frame)?.as_written().clone())
        })
    }

    pub(super) fn resource_attribute(&mut self, index: usize, name: &str) -> Outcome<Value> {
        let instance = self.resources.get(index).cloned().ok_or(Stop::Unknown)?;
        if let Some(derived) = (self.provider.attribute)(self, &instance, name)? {
            return Ok(derived);
        }
        let value = match (instance.block.label(0), name) {
            ("terraform_data", "input" | "output") => self.exact_argument(&instance, "input")?,
            // The provider converts an argument to the type in its schema, which is not known here.
            _ => {
                let written = self.exact_argument(&instance, name)?;
                self.converter().convert(&written, &Type::Unsure)?
            }
        };
        // The provider may compute what the source does not set, or have no such attribute.
        Ok(if value.is_null() {
            self.guess(format!("{}.{name}", instance.address), Type::Unsure)
        } else {
            value
        })
    }

    /// An argument of the provider that an instance uses. It is null if the source does not set it.
    pub fn provider_argument(&mut self, instance: &Instance, name: &str) -> Outcome<Value> {
        Ok(self.provider_setting(instance, name)?.1)
    }

    /// The same, with the argument's address.
    pub fn provider_setting(&mut self, instance: &Instance, name: &str) -> Outcome<(String, Value)> {
        let chosen =
            instance.block.body.attribute("provider").and_then(|written| provider_name(&written.value));
        let implied = instance.block.label(0).split('_').next().unwrap_or_default();
        let mut provider = chosen.unwrap_or_else(|| implied.to_owned());
        let mut index = instance.frame.scope.unwrap_or(ROOT);
        loop {
            let scope = self.scope(index)?;
            // A block that sets nothing only says that the caller gives the provider.
            let own = scope.module.block(&format!("provider.{provider}")).filter(|block| {
                block.body.attributes.iter().any(|set| !matches!(&*set.name, "alias" | "version"))
            });
            let address = format!("{}provider.{provider}.{name}", scope.prefix);
            if let Some(argument) = own.and_then(|block| block.body.attribute(name)) {
                let value = self.remember(address.clone(), &argument.place, |evaluator| {
                    evaluator.evaluate(&argument.value, &Frame::of(index))
                });
                return Ok((address, value?));
            }
            let (None, Some(call)) = (own, &scope.call) else { return Ok((address, Value::NULL)) };
            // A module inherits its caller's providers, unless the call hands it others.
            if let Some(Expr::Object(passed)) =
                call.block.body.attribute("providers").map(|written| &written.value)
            {
                self.spend(passed.len())?;
                let entry = passed.iter().find(|(inner, _)| provider_name(inner).as_ref() == Some(&provider));
                provider = entry.and_then(|(_, outer)| provider_name(outer)).unwrap_or(provider);
            }
            index = call.frame.scope.unwrap_or(ROOT);
        }
    }
}
