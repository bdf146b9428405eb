//! Function calls, and the functions that need the evaluator itself.

use super::state::{Evaluator, Frame, ROOT};
use crate::policy::quote;
use crate::terraform::fault::{Outcome, Stop, fail};
use crate::terraform::functions::{self, Context};
use crate::terraform::syntax::{Call, Expr, Loop, Part, parse_template};
use crate::terraform::types::Type;
use crate::terraform::unknown::labels;
use crate::terraform::value::{Form, Value};

fn add_loops<'a>(parts: &'a [Part], loops: &mut Vec<&'a Loop>) {
    for part in parts {
        match part {
            Part::If { then, otherwise, .. } => {
                [then, otherwise].into_iter().for_each(|inner| add_loops(inner, loops))
            }
            Part::For { over, body } => {
                loops.push(over);
                add_loops(body, loops);
            }
            Part::Text(_) | Part::Interpolation(_) => {}
        }
    }
}

impl Evaluator<'_, '_> {
    pub(super) fn call(&mut self, call: &Call, frame: &Frame) -> Outcome<Value> {
        match (&*call.name, call.arguments.as_slice()) {
            ("try" | "can", _) if call.expands => {
                return Ok(self.guess(format!("{}(...)", call.name), Type::Unsure));
            }
            ("try", choices) => return self.first_that_works(choices, frame),
            ("can", [attempt]) => return self.can(attempt, frame),
            _ => {}
        }
        let mut arguments = self.each(&call.arguments, frame)?;
        let outcome = self.apply(call, &mut arguments, frame);
        let outcome = outcome.map_err(|stop| match stop {
            Stop::Error(why) => Stop::Error(format!("in `{}`, {why}", call.name)),
            other => other,
        });
        // For a bare null, some functions give a value that has no type.
        let has_null =
            arguments.iter().any(|argument| matches!(argument, Value::Null(Type::Any | Type::Unsure)));
        let own_type = if has_null { Type::Unsure } else { functions::result_type(&call.name) };
        self.or_guess(outcome, own_type, || format!("{}({})", call.name, labels(&arguments)))
    }

    fn apply(&mut self, call: &Call, arguments: &mut Vec<Value>, frame: &Frame) -> Outcome<Value> {
        if let Some(last) = arguments.last().filter(|_| call.expands) {
            let items = last.items()?.to_vec();
            self.spend(items.len())?;
            arguments.pop();
            arguments.extend(items);
        }
        match (&*call.name, arguments.as_slice()) {
            ("lookup", [lazy @ Value::Lazy(_), key, default @ ..]) => {
                match (self.attribute(lazy, &key.to_text()?), default) {
                    (Err(Stop::Error(_)), [default]) => Ok(default.clone()),
                    (outcome, _) => outcome,
                }
            }
            ("templatefile", [path, variables]) => {
                let text = self.function("file", std::slice::from_ref(path))?;
                let value = self.fill(&text, variables)?;
                // Only OpenTofu lets one template call another, and Terraform fails on one that gives null.
                if frame.scope.is_some() && value.is_present() { Ok(value) } else { Err(Stop::Unknown) }
            }
            // Only OpenTofu takes a template that is not given by a reference.
            ("templatestring", [text @ Value::Text(_), variables])
                if frame.scope.is_some() && matches!(call.arguments.first(), Some(Expr::Reference(..))) =>
            {
                let value = self.fill(text, variables)?;
                if value.own_type() == Type::Text { Ok(value) } else { Err(Stop::Unknown) }
            }
            (name, arguments) => self.function(name, arguments),
        }
    }

    fn function(&mut self, name: &str, arguments: &[Value]) -> Outcome<Value> {
        let root = self.scope(ROOT)?;
        let mut context = Context {
            budget: &mut self.loader.budget,
            guesses: &mut self.guesses,
            disk: &mut self.loader.disk,
            caches: self.caches,
            directory: &root.module.directory,
        };
        functions::call(name, arguments, &mut context)
    }

    fn fill(&mut self, template: &Value, variables: &Value) -> Outcome<Value> {
        let text = template.to_text()?;
        let variables = variables.entries().map_err(Stop::doubted)?;
        self.spend(text.len() + variables.len())?;
        // Versions differ on the names that they take.
        let is_name = |name: &str| {
            name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
                && name.bytes().all(|b| b.is_ascii_alphanumeric() || b"_-".contains(&b))
        };
        if !variables.keys().all(|name| is_name(name)) {
            return Err(Stop::Unknown);
        }
        // The parser may refuse what Terraform takes, so this is no error for `try` to catch.
        let template = parse_template(&text).map_err(|_| Stop::Unknown)?;
        let (mut named, mut bound) = (Vec::new(), Vec::new());
        template.walk(&mut |expression| match expression {
            Expr::Reference(name, _) => named.push(name),
            Expr::For(each) => bound.push(&each.over),
            Expr::Template(parts) => add_loops(parts, &mut bound),
            _ => {}
        });
        named.sort();
        named.dedup();
        self.spend(named.len().saturating_mul(named.len() + bound.len()))?;
        let mut frame = Frame::DETACHED;
        for name in named {
            match variables.get(name) {
                Some(value) => frame = frame.with(name, value.clone()),
                None if bound.iter().any(|over| over.value == *name || over.key.as_ref() == Some(name)) => {}
                // Terraform asks for a variable even where the template never reaches it.
                None => return fail(format!("the template needs the variable {}", quote(name))),
            }
        }
        self.evaluate(&template, &frame)
    }

    fn first_that_works(&mut self, choices: &[Expr], frame: &Frame) -> Outcome<Value> {
        let before = self.guesses;
        for choice in choices {
            match self.evaluate(choice, frame) {
                Err(Stop::Error(_)) => self.guesses = before,
                // It may yet fail, once its operands are known, and then a later choice is taken.
                Ok(value) if self.guesses != before && choices.len() > 1 => {
                    return Ok(Value::unknown(value.label()));
                }
                outcome => return outcome,
            }
        }
        fail("no expression of `try` works")
    }

    fn can(&mut self, attempt: &Expr, frame: &Frame) -> Outcome<Value> {
        let before = self.guesses;
        match self.evaluate(attempt, frame) {
            Ok(value) if self.guesses != before => {
                Ok(Value::unknown_of(format!("can({})", value.label()), Type::Bool, Form::Something))
            }
            Ok(_) => Ok(Value::Bool(true)),
            Err(Stop::Error(_)) => Ok(Value::Bool(false)),
            Err(stop) => Err(stop),
        }
    }
}
