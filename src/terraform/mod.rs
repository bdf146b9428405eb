//! The language of Terraform and OpenTofu: modules on disk, and the values of their expressions.
//!
//! `syntax` parses a file, `module` joins the files of a directory, and `loader` finds the modules. `eval`
//! works out a value when it is asked for, so nothing else is ever evaluated. What cannot be known is
//! unknown (see `unknown`), and never absent.

pub(crate) mod disk;
mod equality;
pub(crate) mod eval;
pub(crate) mod fault;
pub(crate) mod functions;
pub(crate) mod limits;
pub(crate) mod loader;
pub(crate) mod module;
pub(crate) mod syntax;
#[cfg(test)]
mod tests;
pub(crate) mod unknown;
pub(crate) mod value;
pub(crate) mod variables;
