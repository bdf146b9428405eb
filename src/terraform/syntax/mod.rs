//! Source text as blocks and expressions, from the native syntax or from JSON.

mod expression;
mod hash;
mod json;
mod native;
mod node;
mod prepare;
mod tree;
mod whitespace;

pub(crate) use hash::hash_alone;
pub(crate) use hcl_edit::expr::{BinaryOperator, UnaryOperator};
pub(crate) use json::{parse_json, parse_json_variables};
pub(crate) use native::{parse, parse_expression, parse_template};
pub(crate) use node::decode_json;
pub(crate) use tree::{Attribute, Block, Body, Call, Expr, For, Loop, Part, Step, next_name};
