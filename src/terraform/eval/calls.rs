//! Function calls, and the functions that need the evaluator itself.

use super::{Evaluator, Frame, ROOT};
use crate::terraform::fault::{Outcome, Stop, fail};
use crate::terraform::functions::{self, Context};
use crate::terraform::syntax::{Call, Expr, parse_template};
use crate::terraform::unknown::labels;
use crate::terraform::value::Value;

impl Evaluator<'_, '_> {
    pub(super) fn call(&mut self, call: &Call, frame: &Frame) -> Outcome<Value> {
        match (&*call.name, call.arguments.as_slice()) {
            ("try" | "can", _) if call.expands => return Ok(self.guess(format!("{}(...)", call.name))),
            ("try", choices) => return self.first_that_works(choices, frame),
            ("can", [attempt]) => return self.can(attempt, frame),
            _ => {}
        }
        let mut arguments = self.each(&call.arguments, frame)?;
        let outcome = self.apply(call, &mut arguments);
        let outcome = outcome.map_err(|stop| match stop {
            Stop::Error(why) => Stop::Error(format!("in `{}`, {why}", call.name)),
            other => other,
        });
        self.or_guess(outcome, || format!("{}({})", call.name, labels(&arguments)))
    }

    fn apply(&mut self, call: &Call, arguments: &mut Vec<Value>) -> Outcome<Value> {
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
                self.fill(&text, variables)
            }
            ("templatestring", [text, variables]) => self.fill(text, variables),
            (name, arguments) => self.function(name, arguments),
        }
    }

    fn function(&mut self, name: &str, arguments: &[Value]) -> Outcome<Value> {
        let root = self.scope(ROOT)?;
        let mut context = Context {
            budget: &mut self.loader.budget,
            disk: &mut self.loader.disk,
            caches: self.caches,
            directory: &root.module.directory,
        };
        functions::call(name, arguments, &mut context)
    }

    fn fill(&mut self, template: &Value, variables: &Value) -> Outcome<Value> {
        let text = template.to_text()?;
        self.spend(text.len() + variables.entries()?.len())?;
        // The parser may refuse what Terraform takes, so this is no error for `try` to catch.
        let template = parse_template(&text).map_err(|_| Stop::Unknown)?;
        let mut named = Vec::new();
        template.walk(&mut |expression| {
            if let Expr::Reference(name, _) = expression {
                named.push(name);
            }
        });
        named.sort();
        named.dedup();
        self.spend(named.len().saturating_mul(named.len()))?;
        let mut frame = Frame::DETACHED;
        for name in named {
            if let Some(value) = variables.entries()?.get(name) {
                frame = frame.with(name, value.clone());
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
            Ok(value) if self.guesses != before => Ok(Value::unknown(format!("can({})", value.label()))),
            Ok(_) => Ok(Value::Bool(true)),
            Err(Stop::Error(_)) => Ok(Value::Bool(false)),
            Err(stop) => Err(stop),
        }
    }
}
