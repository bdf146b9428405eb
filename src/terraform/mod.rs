//! The language of Terraform and OpenTofu: modules on disk, and the values of their expressions.
//!
//! `syntax` parses a file, `module` joins the files of a directory, and `loader` finds the modules. `eval`
//! works out a value when it is asked for, so little else is ever evaluated. A value has Terraform's type
//! (see `types`, `unify` and `convert`). What cannot be known is unknown (see `unknown`), and never absent.

mod access;
mod convert;
pub(crate) mod disk;
mod equality;
pub(crate) mod eval;
pub(crate) mod fault;
pub(crate) mod functions;
pub(crate) mod limits;
pub(crate) mod loader;
pub(crate) mod module;
mod number;
mod order;
pub(crate) mod syntax;
#[cfg(test)]
mod tests;
pub(crate) mod types;
mod unify;
pub(crate) mod unknown;
pub(crate) mod value;
pub(crate) mod variables;
