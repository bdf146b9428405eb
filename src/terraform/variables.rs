//! The values that a root module's variables are given from outside its source.

use std::path::Path;
use std::rc::Rc;

use foldhash::HashMap;

use super::fault::{Fault, Place};
use super::loader::{Loader, place_of, unreadable};
use super::module::Module;
use super::syntax::{self, Attribute, Body, Expr};
use super::value::Value;
use crate::files::{Variable, is_read_unasked};
use crate::policy::quote;

pub(crate) type Assignments = HashMap<Rc<str>, Rc<Attribute>>;

/// A [`Variable`], with its file read.
pub(crate) enum Given<'a> {
    Value { name: &'a str, text: &'a str },
    File { body: Body, size: usize },
}

impl Given<'_> {
    /// The bytes that it was read from.
    pub fn size(&self) -> usize {
        match self {
            Self::Value { text, .. } => text.len(),
            Self::File { size, .. } => *size,
        }
    }
}

pub(crate) fn read_given<'a>(
    variables: &'a [Variable],
    loader: &mut Loader<'_>,
) -> Result<Vec<Given<'a>>, Fault> {
    let read = |variable: &'a Variable| match variable {
        Variable::Value { name, text } => Ok(Given::Value { name, text }),
        Variable::File(path) => {
            let text = loader.disk.read_named(path).map_err(|miss| unreadable(miss, place_of(path)))?;
            parse_file(&text, path).map(|body| Given::File { body, size: text.len() })
        }
    };
    variables.iter().map(read).collect()
}

pub(crate) fn parse_file(text: &str, shown: &Path) -> Result<Body, Fault> {
    let place = place_of(shown);
    let is_json = text.trim_start().starts_with('{');
    let body =
        if is_json { syntax::parse_json_variables(text, &place) } else { syntax::parse(text, &place) }?;
    match body.blocks.first() {
        Some(block) => Err(Fault::new(
            format!("a file of variables has the block {}", quote(&block.kind)),
            block.place.clone(),
        )
        .advise("write `NAME = VALUE`")),
        None => Ok(body),
    }
}

/// Applies the root's own files of variables, and then `given`, in Terraform's order.
pub(crate) fn for_root(
    root: &Module,
    given: &[Given<'_>],
    loader: &mut Loader<'_>,
) -> Result<Assignments, Fault> {
    let mut names = loader.disk.names(&root.directory).unwrap_or_default();
    names.retain(|name| is_read_unasked(name));
    names.sort_by_key(|name| !name.starts_with("terraform.tfvars"));
    let mut assigned = Assignments::default();
    for name in &names {
        let shown = root.shown.join(name);
        let body = match loader.disk.read(&root.directory.join(name)) {
            Ok(text) => {
                loader.budget.grant(text.len());
                parse_file(&text, &shown)
            }
            Err(miss) => Err(unreadable(miss, place_of(&shown))),
        };
        assign(&mut assigned, &body?);
    }
    for given in given {
        match given {
            Given::File { body, .. } => assign(&mut assigned, body),
            Given::Value { name, text } => {
                let value = flag_value(root, name, text)?;
                let attribute = Attribute { name: (*name).into(), value, place: Place::default() };
                assigned.insert((*name).into(), Rc::new(attribute));
            }
        }
    }
    Ok(assigned)
}

fn assign(assignments: &mut Assignments, body: &Body) {
    assignments
        .extend(body.attributes.iter().map(|attribute| (Rc::clone(&attribute.name), Rc::clone(attribute))));
}

/// As with Terraform's `-var`, the text is a string unless the variable's type asks for more.
fn flag_value(root: &Module, name: &str, text: &str) -> Result<Expr, Fault> {
    let declared = root.block(&format!("var.{name}")).and_then(|block| block.body.attribute("type"));
    let keyword = declared.map(|declared| declared.value.keyword().map_or("", |word| word));
    let literal = || Expr::Literal(Value::text(text));
    match keyword {
        Some("string" | "number" | "bool") => Ok(literal()),
        None if text.starts_with(['[', '{']) => {
            Ok(syntax::parse_expression(text).unwrap_or_else(|_| literal()))
        }
        None => Ok(literal()),
        Some(_) => match syntax::parse_expression(text) {
            Ok(Expr::Reference(..)) if keyword == Some("any") => Ok(literal()),
            Ok(value) => Ok(value),
            Err(why) => Err(Fault::new(
                format!("`--var` gives {} no valid value: {why}", quote(name)),
                Place::default(),
            )
            .advise("write it as in a `.tfvars` file, such as `[\"a\", \"b\"]`")),
        },
    }
}
