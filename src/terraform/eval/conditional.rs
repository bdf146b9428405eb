//! `a ? b : c`. The result that is not chosen still gives its type to the one that is.

use super::operators::{binary_type, label_of, unary_type};
use super::state::{Evaluator, Frame};
use crate::terraform::fault::{Outcome, Stop};
use crate::terraform::syntax::{Expr, Step};
use crate::terraform::types::{Attributes, Type};
use crate::terraform::value::Value;

impl Evaluator<'_, '_> {
    pub(super) fn conditional(
        &mut self,
        condition: &Expr,
        then: &Expr,
        otherwise: &Expr,
        frame: &Frame,
    ) -> Outcome<Value> {
        let condition = self.evaluate(condition, frame)?;
        let (chosen, other) = match condition.to_bool() {
            Ok(true) => (then, otherwise),
            Ok(false) => (otherwise, then),
            Err(Stop::Unknown) => return self.undecided(&condition, then, otherwise, frame),
            Err(stop) => return Err(stop),
        };
        let chosen = self.evaluate(chosen, frame)?;
        let other = self.type_of(other, frame)?;
        let outcome = self.beside(&chosen, other);
        self.or_guess(outcome, Type::Unsure, || chosen.label())
    }

    /// Converts a result to the type that it has in common with the other.
    fn beside(&mut self, chosen: &Value, other: Type) -> Outcome<Value> {
        match (chosen, other) {
            (_, Type::Any) => Ok(chosen.clone()),
            (Value::Null(Type::Any), other) => Ok(Value::Null(other)),
            (_, other) => {
                let own = chosen.own_type();
                let meets_collection = matches!(
                    (&own, &other),
                    (Type::Tuple(_), Type::List(_)) | (Type::Object(_), Type::Map(_))
                );
                let common = self.converter().unify(&[own.clone(), other])?;
                // Terraform skips a step where items of mixed types must be converted twice, and may then fail.
                let inner = if meets_collection && common.is_sure() { own.inner() } else { Vec::new() };
                if inner.iter().any(|each| Some(each) != inner.first()) {
                    match self.converter().unify(&inner) {
                        Ok(element) if element != common.element() => return Err(Stop::Unknown),
                        Ok(_) | Err(Stop::Error(_)) => {}
                        Err(stop) => return Err(stop),
                    }
                }
                self.converter().convert(chosen, &common)
            }
        }
    }

    fn undecided(
        &mut self,
        condition: &Value,
        then: &Expr,
        otherwise: &Expr,
        frame: &Frame,
    ) -> Outcome<Value> {
        let before = self.guesses;
        let (then, otherwise) = (self.doubtful(then, frame)?, self.doubtful(otherwise, frame)?);
        let mut own_type = Type::Unsure;
        if let (Some(then), Some(otherwise)) = (&then, &otherwise) {
            self.spend(then.measure().weight.min(otherwise.measure().weight))?;
            let is_same = then.compare(otherwise).is_eq();
            let (first, second) = (then.own_type(), otherwise.own_type());
            if is_same {
                let other = if self.guesses == before || first == second { second } else { Type::Unsure };
                self.guesses += usize::from(!condition.is_present() || condition.own_type() != Type::Bool);
                let outcome = self.beside(then, other);
                return self.or_guess(outcome, Type::Unsure, || then.label());
            }
            if first == second || self.guesses == before && (first == Type::Any || second == Type::Any) {
                own_type = if first == Type::Any { second } else { first };
            }
        }
        let name = || format!("{}?{}:{}", condition.label(), label_of(&then), label_of(&otherwise));
        self.or_guess(Err(Stop::Unknown), own_type, name)
    }

    /// The type of a result that is not chosen. It may fail, and Terraform then goes by what is left of it.
    fn type_of(&mut self, expression: &Expr, frame: &Frame) -> Outcome<Type> {
        self.spend(1)?;
        match expression {
            Expr::Template(_) => return Ok(Type::Text),
            Expr::Unary(operator, _) => return Ok(unary_type(*operator)),
            Expr::Binary(_, operator, _) => return Ok(binary_type(*operator)),
            Expr::Tuple(items) => {
                let types = items.iter().map(|item| self.deeper(|evaluator| evaluator.type_of(item, frame)));
                return types.collect::<Outcome<_>>().map(Type::tuple);
            }
            Expr::Object(entries)
                if entries.iter().all(|(key, _)| matches!(key, Expr::Literal(Value::Text(_)))) =>
            {
                let mut attributes = Attributes::new();
                for (key, value) in entries {
                    let own = self.deeper(|evaluator| evaluator.type_of(value, frame))?;
                    attributes.extend(key.keyword().map(|name| (name.clone(), own)));
                }
                return Ok(Type::object(attributes));
            }
            Expr::Reference(root, steps)
                if let Some(declared) = self.declared_type(root, steps, frame)? =>
            {
                return Ok(declared);
            }
            _ => {}
        }
        let before = self.guesses;
        let value = self.doubtful(expression, frame)?;
        let may_fail = std::mem::replace(&mut self.guesses, before) != before;
        Ok(match value {
            None if self.leaves_nothing(expression, frame)? => Type::Any,
            None => Type::Unsure,
            Some(value) if !may_fail => value.own_type(),
            // It may have no type, if it fails. Then at most the chosen result's own kind is known.
            Some(value) => match value.own_type() {
                Type::List(_) | Type::Tuple(_) => Type::list(Type::Unsure),
                Type::Map(_) | Type::Object(_) => Type::map(Type::Unsure),
                _ => Type::Unsure,
            },
        })
    }

    /// The type of a variable, if its declaration tells the whole of it. Its value then plays no part.
    fn declared_type(&mut self, root: &str, steps: &[Step], frame: &Frame) -> Outcome<Option<Type>> {
        let ("var", [Step::Attribute(name)], None, Some(scope)) =
            (root, steps, frame.bound(root), frame.scope)
        else {
            return Ok(None);
        };
        let scope = self.scope(scope)?;
        let written =
            scope.module.block(&format!("var.{name}")).and_then(|block| block.body.attribute("type"));
        let wanted = match self.constraint(written) {
            Ok(constraint) => constraint.wanted.clone(),
            Err(Stop::Error(_) | Stop::Unknown) => return Ok(None),
            Err(stop) => return Err(stop),
        };
        self.spend(wanted.measure().weight / 4)?;
        Ok(Some(wanted).filter(|wanted| !wanted.has_any()))
    }

    /// Whether an expression that fails has no type at all.
    fn leaves_nothing(&mut self, failed: &Expr, frame: &Frame) -> Outcome<bool> {
        let is_plain = |steps: &[Step]| {
            steps.iter().all(|step| {
                matches!(
                    step,
                    Step::Attribute(_)
                        | Step::Position(_)
                        | Step::Index(Expr::Literal(_) | Expr::Reference(..))
                )
            })
        };
        let before = self.guesses;
        let leaves_nothing = match failed {
            Expr::Call(_) => true,
            Expr::Reference(_, steps) => is_plain(steps),
            Expr::Traversal(start, steps) if is_plain(steps) => {
                matches!(**start, Expr::Call(_))
                    || self.doubtful(start, frame)?.is_some() && self.guesses == before
            }
            Expr::For(each) if matches!(each.over.collection, Expr::Reference(..) | Expr::Call(_)) => {
                match self.doubtful(&each.over.collection, frame)? {
                    Some(collection) => collection.is_null(),
                    None => self.leaves_nothing(&each.over.collection, frame)?,
                }
            }
            _ => false,
        };
        self.guesses = before;
        Ok(leaves_nothing)
    }
}
