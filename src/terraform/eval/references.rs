//! What a name refers to: a variable, a local, a path, a module's output or a resource.

use std::collections::BTreeSet;

use super::state::{Evaluator, Frame, ROOT, Scope};
use crate::policy::quote;
use crate::terraform::fault::{Outcome, Place, fail};
use crate::terraform::syntax::{Block, Expr, Step, next_name};
use crate::terraform::types::Type;
use crate::terraform::value::{Form, Value};

fn flag(variable: &Block, name: &str) -> Option<bool> {
    match &variable.body.attribute(name)?.value {
        Expr::Literal(value) => value.to_bool().ok(),
        _ => None,
    }
}

fn add_strings(value: &Value, strings: &mut BTreeSet<String>) {
    match value.as_written() {
        Value::Sequence(sequence) => sequence.items.iter().for_each(|item| add_strings(item, strings)),
        Value::Mapping(mapping) => mapping.items.values().for_each(|item| add_strings(item, strings)),
        Value::Text(_) | Value::Number(_) => {
            strings.extend(value.to_text().ok().filter(|text| !text.is_empty()).map(|text| text.to_string()))
        }
        _ => {}
    }
}

impl Evaluator<'_, '_> {
    pub(super) fn reference(&mut self, root: &str, steps: &[Step], frame: &Frame) -> Outcome<Value> {
        if let Some(value) = frame.bound(root) {
            return self.traverse(value.clone(), steps, frame);
        }
        let (Some(index), Some((name, rest))) = (frame.scope, next_name(steps)) else {
            return fail(format!("{} is not defined here; a string needs quotes", quote(root)));
        };
        let scope = self.scope(index)?;
        let (value, rest) = match (root, next_name(rest)) {
            ("each" | "count" | "self", _) => return fail(format!("`{root}` is not defined here")),
            ("var", _) => (self.variable(&scope, name)?, rest),
            ("local", _) => (self.local(index, &scope, name)?, rest),
            ("path", _) => (self.path(&scope, name)?, rest),
            ("terraform" | "tofu", _) if name == "workspace" => {
                (Value::unknown_as(format!("{root}.{name}"), Form::Something), rest)
            }
            ("data", Some((label, rest))) => (self.objects(index, &format!("data.{name}.{label}"))?, rest),
            ("resource", Some((label, rest))) => (self.objects(index, &format!("{name}.{label}"))?, rest),
            _ => (self.objects(index, &format!("{root}.{name}"))?, rest),
        };
        self.traverse(value, rest, frame)
    }

    /// What is not declared is unknown and no error, since a lone file is only a part of its module.
    fn local(&mut self, index: usize, scope: &Scope, name: &str) -> Outcome<Value> {
        let address = format!("{}local.{name}", scope.prefix);
        let Some(local) = scope.module.locals.get(name) else { return Ok(Value::unknown(address)) };
        self.remember(address, &local.place, |evaluator| evaluator.evaluate(&local.value, &Frame::of(index)))
    }

    pub(super) fn output(&mut self, index: usize, name: &str) -> Outcome<Value> {
        let scope = self.scope(index)?;
        let declared = scope.module.block(&format!("output.{name}"));
        let Some(output) = declared.and_then(|block| block.body.attribute("value")) else {
            if scope.module.is_stand_in {
                return Ok(Value::unknown(format!("{}{name}", scope.prefix)));
            }
            return fail(format!("the module has no output {}", quote(name)));
        };
        let address = format!("{}output.{name}", scope.prefix);
        self.remember(address, &output.place, |evaluator| {
            evaluator.evaluate(&output.value, &Frame::of(index))
        })
    }

    fn variable(&mut self, scope: &Scope, name: &str) -> Outcome<Value> {
        let address = format!("{}var.{name}", scope.prefix);
        if let Some(Some(value)) = self.remembered.get(&address) {
            return Ok(value.clone());
        }
        let declared = scope.module.block(&format!("var.{name}"));
        let (argument, frame) = match &scope.call {
            Some(call) => (call.block.body.attribute(name).cloned(), call.frame.clone()),
            None => {
                self.root_variables.push(name.to_owned());
                (self.variables.get(name).cloned(), Frame::DETACHED)
            }
        };
        let places =
            argument.iter().map(|argument| &argument.place).chain(declared.map(|block| &block.place));
        let place: Place = places.into_iter().find(|place| place.line > 0).cloned().unwrap_or_default();
        self.remember(address.clone(), &place, |evaluator| {
            let given = argument.map(|argument| evaluator.evaluate(&argument.value, &frame)).transpose()?;
            match declared {
                Some(declared) => evaluator.as_declared(address, given, declared),
                None => Ok(given.unwrap_or_else(|| Value::unknown(address))),
            }
        })
    }

    /// Applies a variable's default and type.
    fn as_declared(&mut self, address: String, given: Option<Value>, declared: &Block) -> Outcome<Value> {
        let refuses_null = flag(declared, "nullable") == Some(false);
        let written_type = declared.body.attribute("type");
        let constraint = self.constraint(written_type)?;
        let is_default = given.as_ref().is_none_or(|given| refuses_null && given.is_null());
        let value = match (given, declared.body.attribute("default")) {
            (Some(given), _) if !is_default => given,
            (_, Some(default)) => {
                let value = self.evaluate(&default.value, &Frame::DETACHED)?;
                // Terraform converts a default to the type that an override then replaces.
                let is_overridden = written_type.is_some_and(|written| {
                    written.place.file != declared.place.file && written.place.file != default.place.file
                });
                if is_overridden { self.converter().convert(&value, &Type::Unsure)? } else { value }
            }
            (_, None) => {
                let form = if refuses_null { Form::Something } else { Form::Anything };
                Value::unknown_of(address, Type::Unsure, form)
            }
        };
        if flag(declared, "sensitive") == Some(true) {
            self.spend(value.measure().weight.saturating_mul(4))?;
            add_strings(&value, &mut self.sensitive);
        }
        let value = self.constrain(&value, &constraint)?;
        // Terraform converts a default twice, which can fail where `any` meets an empty collection.
        if is_default && value.is_known() {
            self.converter().change(&value, &constraint.wanted)
        } else {
            Ok(value)
        }
    }

    /// Paths are those that Terraform has when it runs in the root's directory.
    fn path(&mut self, scope: &Scope, name: &str) -> Outcome<Value> {
        let root = self.scope(ROOT)?;
        Ok(match name {
            "module" if !scope.path.as_os_str().is_empty() => Value::text(scope.path.to_string_lossy()),
            "module" | "root" => Value::text("."),
            "cwd" if root.module.directory.is_absolute() => {
                Value::text(root.module.directory.to_string_lossy())
            }
            _ => Value::unknown(format!("path.{name}")),
        })
    }
}
