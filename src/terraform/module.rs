//! One module: the declarations of its files, with the override files laid over them.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::rc::Rc;

use foldhash::HashMap;

use super::fault::{Fault, Place};
use super::syntax::{self, Attribute, Block, Body, Expr, Step};
use super::value::Value;
use crate::files::source_stem;
use crate::policy::quote;

/// The files of a directory that make up its module. OpenTofu's own file hides its `.tf` twin.
pub(crate) fn source_names(sorted: &[String]) -> impl Iterator<Item = &String> {
    let has_twin = |name: &str| {
        let twin = match name.strip_suffix(".tf.json") {
            Some(stem) => Some(format!("{stem}.tofu.json")),
            None => name.strip_suffix(".tf").map(|stem| format!("{stem}.tofu")),
        };
        twin.is_some_and(|twin| sorted.binary_search(&twin).is_ok())
    };
    sorted.iter().filter(move |name| source_stem(name).is_some() && !name.starts_with('.') && !has_twin(name))
}

fn is_override(name: &str) -> bool {
    source_stem(name).is_some_and(|stem| stem == "override" || stem.ends_with("_override"))
}

pub(crate) struct SourceFile {
    text: Rc<str>,
    body: Result<Body, Fault>,
    is_override: bool,
    /// It lies beside the files that were asked for, and serves only to resolve their references.
    is_context: bool,
}

impl SourceFile {
    /// `text` is what reading the file gave.
    pub fn new(
        name: &str,
        text: Result<String, Fault>,
        place: &Place,
        is_context: bool,
        nested: &[&str],
    ) -> Self {
        let body = text.as_ref().map_err(Fault::clone).and_then(|text| parse(name, text, place, nested));
        Self { text: text.unwrap_or_default().into(), body, is_override: is_override(name), is_context }
    }
}

fn parse(name: &str, text: &str, place: &Place, nested: &[&str]) -> Result<Body, Fault> {
    let body = if name.ends_with(".json") {
        syntax::parse_json(text, place, nested)
    } else {
        syntax::parse(text, place)
    }?;
    if let Some(stray) = body.attributes.first() {
        let what = format!("{} is set outside any block", quote(&stray.name));
        return Err(Fault::new(what, stray.place.clone())
            .advise("if the file holds Terraform variables, give it with `--var-file`"));
    }
    Ok(body)
}

/// A block, under the address by which expressions refer to it.
pub(crate) struct Declaration {
    pub block: Rc<Block>,
    pub is_context: bool,
}

#[derive(Default)]
pub(crate) struct Module {
    /// With no links in it. It is empty for source that came as a stream.
    pub directory: PathBuf,
    /// The directory as the user would write it.
    pub shown: PathBuf,
    /// By address: `var.x`, `output.x`, `module.x`, `provider.x`, `TYPE.x` and `data.TYPE.x`.
    pub declarations: BTreeMap<String, Declaration>,
    pub locals: HashMap<Rc<str>, Rc<Attribute>>,
    /// The addresses that its `moved` and `removed` blocks keep from being destroyed.
    pub kept: Vec<String>,
    /// Each `required_version` of its `terraform` blocks.
    pub required_versions: Vec<Rc<Attribute>>,
    /// Whether it says where its state is kept, as only a root does.
    pub has_backend: bool,
    /// It stands in for a module that is not on disk, and has only some of that one's outputs.
    pub is_stand_in: bool,
    /// Why Terraform would refuse it. It then holds only as much as could be read.
    pub faults: Vec<Fault>,
    /// The text of each file that has a fault.
    pub faulty_texts: Vec<Rc<str>>,
    /// The paths of its files.
    pub files: Vec<PathBuf>,
    /// The bytes in those files.
    pub size: usize,
}

impl Module {
    pub fn new(directory: PathBuf, shown: PathBuf, mut files: Vec<SourceFile>) -> Self {
        let mut module = Self { directory, shown, ..Self::default() };
        files.sort_by_key(|file| (file.is_override, file.is_context));
        for file in &files {
            module.size += file.text.len();
            let added = match &file.body {
                Ok(body) => body.blocks.iter().try_for_each(|block| module.add(block, file)),
                // What it declares is then missing, and so unknown. What it overrides would look known.
                Err(_) if file.is_context && !file.is_override => Ok(()),
                Err(fault) => Err(fault.clone()),
            };
            if let Err(fault) = added {
                module.faults.push(fault);
                module.faulty_texts.push(Rc::clone(&file.text));
            }
        }
        module
    }

    fn add(&mut self, block: &Rc<Block>, file: &SourceFile) -> Result<(), Fault> {
        match (&*block.kind, address_of(block)?) {
            (_, Some(address)) => self.declare(address, block, file)?,
            ("locals", _) => self.add_locals(block, file)?,
            ("terraform", _) => {
                // In JSON, these blocks pass for attributes.
                let attributes = block.body.attributes.iter().map(|attribute| &attribute.name);
                let mut names = block.body.blocks.iter().map(|inner| &inner.kind).chain(attributes);
                self.has_backend |= names.any(|name| matches!(&**name, "backend" | "cloud"));
                self.required_versions.extend(block.body.attribute("required_version").cloned());
            }
            _ => self.kept.extend(kept_address(block)),
        }
        Ok(())
    }

    pub fn block(&self, address: &str) -> Option<&Rc<Block>> {
        self.declarations.get(address).map(|declaration| &declaration.block)
    }

    /// The blocks of one kind that were asked for, with their addresses.
    pub fn own(&self, kind: &str) -> impl Iterator<Item = (&String, &Rc<Block>)> {
        let own = self.declarations.iter().filter(|(_, declaration)| !declaration.is_context);
        own.map(|(address, declaration)| (address, &declaration.block))
            .filter(move |(_, block)| &*block.kind == kind)
    }

    fn add_locals(&mut self, block: &Block, file: &SourceFile) -> Result<(), Fault> {
        for local in &block.body.attributes {
            match self.locals.get(&local.name) {
                Some(_) if file.is_context && !file.is_override => {}
                Some(first) if !file.is_override => {
                    return Err(declared_twice(&format!("local.{}", local.name), &first.place, &local.place));
                }
                _ => drop(self.locals.insert(Rc::clone(&local.name), Rc::clone(local))),
            }
        }
        Ok(())
    }

    fn declare(&mut self, address: String, block: &Rc<Block>, file: &SourceFile) -> Result<(), Fault> {
        match self.declarations.get_mut(&address) {
            Some(first) if file.is_override => {
                first.block = Rc::new(overridden(&first.block, block));
                first.is_context &= file.is_context;
            }
            Some(_) if file.is_context || matches!(&*block.kind, "provider" | "output") => {}
            Some(first) => return Err(declared_twice(&address, &first.block.place, &block.place)),
            None => {
                let declaration = Declaration { block: Rc::clone(block), is_context: file.is_context };
                self.declarations.insert(address, declaration);
            }
        }
        Ok(())
    }
}

fn address_of(block: &Block) -> Result<Option<String>, Fault> {
    Ok(Some(match (&*block.kind, block.labels.as_slice()) {
        ("resource", [kind, name]) => format!("{kind}.{name}"),
        ("data", [kind, name]) => format!("data.{kind}.{name}"),
        ("variable", [name]) => format!("var.{name}"),
        ("module" | "output", [name]) => format!("{}.{name}", block.kind),
        ("provider", [name]) => match block.body.literal("alias") {
            Some(alias) => format!("provider.{name}.{alias}"),
            None => format!("provider.{name}"),
        },
        ("resource" | "data", _) => {
            return Err(Fault::new(
                format!("a `{}` block needs a type and a name", block.kind),
                block.place.clone(),
            ));
        }
        ("module", _) => return Err(Fault::new("a `module` block needs one name", block.place.clone())),
        // A misspelt `resource` would otherwise be passed over, and its audit config with it.
        (other, [kind, ..]) if kind.ends_with("_iam_audit_config") => {
            let what = format!("{} is not a kind of block", quote(other));
            return Err(Fault::new(what, block.place.clone()).advise("did you mean `resource`?"));
        }
        _ => return Ok(None),
    }))
}

/// The address that a `moved` or `removed` block keeps from being destroyed.
fn kept_address(block: &Block) -> Option<String> {
    let is_false = |value: &Expr| matches!(value, Expr::Literal(Value::Bool(false)));
    let forgets = block.body.blocks.iter().any(|inner| {
        &*inner.kind == "lifecycle"
            && inner.body.attribute("destroy").is_some_and(|flag| is_false(&flag.value))
    });
    if &*block.kind != "moved" && !(&*block.kind == "removed" && forgets) {
        return None;
    }
    let (root, steps) = match &block.body.attribute("from")?.value {
        Expr::Reference(root, steps) => (root, steps),
        _ => return None,
    };
    let mut address = root.to_string();
    for step in steps {
        match step {
            Step::Attribute(name) => address.push_str(&format!(".{name}")),
            Step::Index(Expr::Literal(key)) => address.push_str(&format!("[{}]", key.label())),
            _ => return None,
        }
    }
    Some(address)
}

/// An override's arguments replace those of the same name, and its blocks all those of their type.
fn overridden(original: &Block, over: &Block) -> Block {
    let mut merged = original.clone();
    merged.body.attributes.retain(|attribute| over.body.attribute(&attribute.name).is_none());
    merged.body.attributes.extend(over.body.attributes.iter().cloned());
    merged.body.blocks.retain(|block| over.body.blocks.iter().all(|other| other.makes() != block.makes()));
    merged.body.blocks.extend(over.body.blocks.iter().cloned());
    merged
}

fn declared_twice(address: &str, first: &Place, second: &Place) -> Fault {
    let file = first.file.as_deref().map(|file| format!(" of {}", quote(file))).unwrap_or_default();
    Fault::new(
        format!("{} is declared twice, also on line {}{file}", quote(address), first.line),
        second.clone(),
    )
    .advise("Terraform reads the files of one directory together, so rename or remove one")
}
