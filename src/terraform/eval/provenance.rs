//! A digest of all the source on which a block depends.
//!
//! An unknown value is the same in two checkouts if nothing that leads to it has changed. Its name does
//! not show that: `google_service_account.etl.member` keeps its name when `account_id` is edited. So
//! the source is followed as it is written, also where evaluation stopped short.

use std::hash::{BuildHasher, Hash, Hasher};
use std::mem::discriminant;
use std::rc::Rc;

use super::references::next_name;
use super::state::{Evaluator, Frame, Instance, ROOT, Scope};
use crate::terraform::fault::Outcome;
use crate::terraform::loader::Called;
use crate::terraform::syntax::{Body, Expr, Part, Step};
use crate::terraform::value::{Value, digest};

/// `None` stands for source that reads files, which may change while it stays the same.
type Digest = Option<u64>;

fn joined(parts: Vec<Digest>) -> Digest {
    parts.into_iter().collect::<Option<Vec<_>>>().map(digest)
}

impl Evaluator<'_, '_> {
    pub fn provenance(&mut self, instance: &Instance) -> Outcome<Digest> {
        let scope = self.scope_of(instance)?;
        let address = format!("{}.{}", instance.block.label(0), instance.block.label(1));
        Ok(joined(vec![self.of_address(&scope, &address)?, self.of_repetition(&scope)?]))
    }

    /// Tells apart expressions that stopped short at the same unknown value, and so would share a name.
    pub(super) fn signature(&mut self, expression: &Expr, frame: &Frame) -> Outcome<u32> {
        let mut hasher = foldhash::quality::FixedState::default().build_hasher();
        self.scope(frame.scope.unwrap_or(ROOT))?.prefix.hash(&mut hasher);
        let mut steps = 0;
        expression.walk(&mut |inner| {
            steps += 2;
            hash_alone(inner, &mut hasher);
            if let Expr::Reference(name, _) = inner {
                frame.bound(name).map(Value::fingerprint).hash(&mut hasher);
            }
        });
        self.spend(steps)?;
        Ok((hasher.finish() >> 32) as u32)
    }

    /// The `count` and `for_each` of the calls that lead to a module.
    fn of_repetition(&mut self, scope: &Scope) -> Outcome<Digest> {
        let Some(call) = &scope.call else { return Ok(Some(0)) };
        let caller = self.scope_of(call)?;
        let mut parts = vec![self.of_repetition(&caller)?];
        for repetition in ["count", "for_each"].into_iter().filter_map(|name| call.block.body.attribute(name))
        {
            parts.push(self.of_expression(&caller, &repetition.value)?);
        }
        Ok(joined(parts))
    }

    pub fn of_address(&mut self, scope: &Scope, address: &str) -> Outcome<Digest> {
        let full = format!("{}{address}", scope.prefix);
        if let Some(known) = self.provenances.get(&full) {
            return Ok(*known);
        }
        self.spend(4 + full.len() / 16)?;
        // A cycle in what is never evaluated ends here.
        self.provenances.insert(full.clone(), None);
        let found = self.deeper(|evaluator| evaluator.of_definition(scope, address))?;
        self.provenances.insert(full, found);
        Ok(found)
    }

    fn of_definition(&mut self, scope: &Scope, address: &str) -> Outcome<Digest> {
        let block = scope.module.block(address);
        let mut parts = Vec::new();
        if let Some(block) = block {
            parts.push(self.of_body(scope, &block.body)?);
        }
        match (address.split_once('.'), block) {
            (Some(("local", name)), _) => {
                if let Some(local) = scope.module.locals.get(name) {
                    parts.push(self.of_expression(scope, &local.value)?);
                }
            }
            (Some(("var", name)), _) => {
                let (argument, caller) = match &scope.call {
                    Some(call) => (call.block.body.attribute(name), call.frame.scope.unwrap_or(ROOT)),
                    None if scope.depth == 0 => {
                        self.root_variables.push(name.to_owned());
                        (self.variables.get(name), ROOT)
                    }
                    None => (None, ROOT),
                };
                if let Some(argument) = argument {
                    let caller = self.scope(caller)?;
                    parts.push(self.of_expression(&caller, &argument.value)?);
                }
            }
            (Some(("module", name)), Some(call)) => {
                if let Called::Module(module) = self.called(scope, call)? {
                    // No instance is meant. The call's arguments are in the digest already.
                    let any = Scope {
                        module: Rc::clone(&module),
                        prefix: format!("{}{address}[].", scope.prefix),
                        key: format!("{}{name}.", scope.key),
                        depth: scope.depth + 1,
                        path: Default::default(),
                        short_circuits: false,
                        call: None,
                    };
                    for (output, _) in module.own("output") {
                        parts.push(self.of_address(&any, output)?);
                    }
                }
            }
            _ => {}
        }
        Ok(joined(parts))
    }

    fn of_body(&mut self, scope: &Scope, body: &Body) -> Outcome<Digest> {
        let mut parts = Vec::new();
        for attribute in &body.attributes {
            if !matches!(&*attribute.name, "depends_on" | "description") {
                parts.extend([Some(digest([&attribute.name])), self.of_expression(scope, &attribute.value)?]);
            }
        }
        let idle = self.provider.idle_blocks;
        for block in
            body.blocks.iter().filter(|block| block.makes() != "validation" && !idle.contains(&block.makes()))
        {
            parts.push(Some(digest([block.makes()])));
            parts.push(self.deeper(|evaluator| evaluator.of_body(scope, &block.body))?);
        }
        Ok(joined(parts))
    }

    fn of_expression(&mut self, scope: &Scope, expression: &Expr) -> Outcome<Digest> {
        let mut hasher = foldhash::quality::FixedState::default().build_hasher();
        let (mut addresses, mut steps, mut reads_files) = (Vec::new(), 0, false);
        expression.walk(&mut |inner| {
            steps += 1;
            hash_alone(inner, &mut hasher);
            match inner {
                Expr::Reference(root, steps) => addresses.extend(address_of(root, steps)),
                Expr::Call(call) => reads_files |= call.name.contains("file"),
                _ => {}
            }
        });
        self.spend(steps)?;
        let mut parts = vec![Some(hasher.finish()).filter(|_| !reads_files)];
        for address in addresses {
            parts.push(self.of_address(scope, &address)?);
        }
        Ok(joined(parts))
    }
}

fn address_of(root: &str, steps: &[Step]) -> Option<String> {
    let (name, rest) = next_name(steps)?;
    Some(match (root, next_name(rest)) {
        ("data", Some((label, _))) => format!("data.{name}.{label}"),
        ("resource", Some((label, _))) => format!("{name}.{label}"),
        _ => format!("{root}.{name}"),
    })
}

/// Hashes what an expression holds besides other expressions.
fn hash_alone(expression: &Expr, hasher: &mut impl Hasher) {
    discriminant(expression).hash(hasher);
    match expression {
        Expr::Literal(value) => value.fingerprint().hash(hasher),
        Expr::Template(parts) => hash_parts(parts, hasher),
        Expr::Tuple(items) => items.len().hash(hasher),
        Expr::Object(entries) => entries.len().hash(hasher),
        Expr::Reference(root, steps) => {
            root.hash(hasher);
            hash_steps(steps, hasher);
        }
        Expr::Traversal(_, steps) => hash_steps(steps, hasher),
        Expr::Call(call) => (&call.name, call.arguments.len(), call.expands).hash(hasher),
        Expr::Unary(operator, _) => operator.as_str().hash(hasher),
        Expr::Binary(_, operator, _) => operator.as_str().hash(hasher),
        Expr::Conditional { .. } => {}
        Expr::For(each) => {
            (&each.over.key, &each.over.value, each.key.is_some(), each.groups, each.condition.is_some())
                .hash(hasher);
        }
    }
}

fn hash_steps(steps: &[Step], hasher: &mut impl Hasher) {
    for step in steps {
        discriminant(step).hash(hasher);
        match step {
            Step::Attribute(name) => name.hash(hasher),
            Step::Position(position) => position.hash(hasher),
            Step::Index(_) | Step::Splat | Step::AttributeSplat => {}
        }
    }
}

fn hash_parts(parts: &[Part], hasher: &mut impl Hasher) {
    parts.len().hash(hasher);
    for part in parts {
        discriminant(part).hash(hasher);
        match part {
            Part::Text(text) => text.hash(hasher),
            Part::Interpolation(_) => {}
            Part::If { then, otherwise, .. } => {
                hash_parts(then, hasher);
                hash_parts(otherwise, hasher);
            }
            Part::For { over, body } => {
                (&over.key, &over.value).hash(hasher);
                hash_parts(body, hasher);
            }
        }
    }
}
