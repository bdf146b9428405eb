//! Hashing source as it is written, whatever its layout and comments.

use std::hash::{Hash, Hasher};
use std::mem::discriminant;

use super::tree::{Expr, Part, Step};

/// Hashes what an expression holds besides other expressions.
pub(crate) fn hash_alone(expression: &Expr, hasher: &mut impl Hasher) {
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
