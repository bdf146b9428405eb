//! Evaluation on demand: a variable, local, output or argument is worked out when something asks for
//! it, and then remembered.

mod calls;
mod conditional;
mod constraint;
mod expression;
mod instances;
mod operators;
mod references;
mod resources;
mod state;
mod template;
mod traversal;
mod typed;

pub(crate) use instances::NestedBlock;
#[cfg(test)]
pub(crate) use state::Frame;
pub(crate) use state::{Evaluator, Instance, Provider, ROOT};
