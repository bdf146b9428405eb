//! All the source on which a block rests, followed as it is written and without evaluating it.
//!
//! An unknown value is the same in two checkouts if nothing that leads to it has changed. Its name does not show
//! that: `google_service_account.etl.member` keeps its name when `account_id` is edited. The same holds for a block
//! that has no instance, and for a call of a module that is not read.

use std::collections::BTreeSet;
use std::hash::{BuildHasher, Hasher};
use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use super::kinds::{PARENT_ARGUMENTS, target_of};
use super::mentions::{names_filter, names_log_type};
use crate::files::Digest;
use crate::terraform::fault::Outcome;
use crate::terraform::loader::{Called, Loader};
use crate::terraform::module::Module;
use crate::terraform::syntax::{Block, Body, Expr, Step, hash_alone, next_name};
use crate::terraform::variables::Assignments;

/// What a part of a block rests on.
#[derive(Debug, Default)]
pub(super) struct Trace {
    pub digest: Digest,
    /// The variables of the module at which the calls start.
    pub variables: BTreeSet<String>,
    /// The digest does not cover what those files hold.
    pub reads_files: bool,
    pub names_log_type: bool,
    pub names_filter: bool,
    /// Whether one of the variables on its way is marked `sensitive`.
    pub is_sensitive: bool,
}

impl Trace {
    /// Its digest, with that of the files which the root has read if it may rest on one.
    pub fn with_data(&self, data: Digest) -> Digest {
        if self.reads_files { Digest::of([self.digest, data]) } else { self.digest }
    }
}

/// A module, as one chain of calls reaches it. It stands for all instances of those calls.
pub(super) struct Reached {
    pub module: Rc<Module>,
    /// The names of the calls, each followed by a dot.
    pub key: String,
    /// The calling module, and the address of the call in it.
    caller: Option<(Rc<Reached>, String)>,
}

impl Reached {
    /// A module as if nobody called it. Its key is one that no chain of calls has.
    pub fn alone(module: &Rc<Module>) -> Rc<Self> {
        Rc::new(Self {
            module: Rc::clone(module),
            key: format!("{}/", module.directory.display()),
            caller: None,
        })
    }

    pub fn call(self: &Rc<Self>, call: &Block, module: Rc<Module>) -> Rc<Self> {
        let caller = Some((Rc::clone(self), format!("module.{}", call.label(0))));
        Rc::new(Self { module, key: format!("{}{}.", self.key, call.label(0)), caller })
    }
}

/// Which part of a block is meant.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) enum Aspect {
    /// All of it.
    Whole,
    /// What decides which instances it has, with the same of the calls that lead to it.
    Existence,
    /// What an instance sets, without its target.
    Content,
    /// Where a project or a folder lies.
    Parent,
    /// Its own `count` or `for_each`.
    Repetition,
    /// What a reference to one attribute needs, which for a module is an output.
    Attribute(Rc<str>),
    /// One argument of a call.
    Argument(Rc<str>),
    /// The nested block at this position.
    Nested(usize),
}

#[derive(Clone)]
struct Edge {
    reached: Rc<Reached>,
    address: String,
    aspect: Aspect,
}

/// What one aspect of one declaration says itself, and what it refers to.
#[derive(Default)]
struct Node {
    hashes: Vec<u64>,
    variable: Option<String>,
    reads_files: bool,
    names_log_type: bool,
    names_filter: bool,
    is_sensitive: bool,
    /// Indexes into [`Tracer::edges`].
    next: Vec<usize>,
}

pub(super) struct Tracer<'a> {
    pub root: Rc<Reached>,
    assigned: &'a Assignments,
    edges: Vec<Edge>,
    indexes: HashMap<(String, String, Aspect), usize>,
    nodes: HashMap<usize, Rc<Node>>,
    traces: HashMap<Vec<usize>, Rc<Trace>>,
}

impl<'a> Tracer<'a> {
    pub fn new(root: Rc<Module>, assigned: &'a Assignments) -> Self {
        let (edges, indexes, nodes, traces) = Default::default();
        let root = Rc::new(Reached { module: root, key: String::new(), caller: None });
        Self { root, assigned, edges, indexes, nodes, traces }
    }

    pub fn called(&self, caller: &Reached, call: &Block, loader: &mut Loader<'_>) -> Called {
        loader.called(&self.root.module, &caller.module, call, &format!("{}{}", caller.key, call.label(0)))
    }

    /// The module that the calls in `key` lead to from the root.
    pub fn reach(&self, key: &str, loader: &mut Loader<'_>) -> Option<Rc<Reached>> {
        let mut reached = Rc::clone(&self.root);
        for name in key.split_terminator('.') {
            let call = reached.module.block(&format!("module.{name}"))?;
            let Called::Module(module) = self.called(&reached, call, loader) else { return None };
            reached = reached.call(call, module);
        }
        Some(reached)
    }

    pub fn trace(
        &mut self,
        reached: &Rc<Reached>,
        address: &str,
        aspects: &[Aspect],
        loader: &mut Loader<'_>,
    ) -> Outcome<Rc<Trace>> {
        let starts: Vec<_> =
            aspects.iter().map(|aspect| self.edge(reached, address, aspect.clone())).collect();
        if let Some(known) = self.traces.get(&starts) {
            return Ok(Rc::clone(known));
        }
        let (mut trace, mut hashes) = (Trace::default(), Vec::new());
        let (mut waiting, mut seen) = (starts.clone(), HashSet::default());
        while let Some(index) = waiting.pop() {
            let Some(node) = seen.insert(index).then(|| self.node(index, loader)).transpose()? else {
                continue;
            };
            loader.budget.spend(1 + node.next.len())?;
            hashes.extend(&node.hashes);
            trace.variables.extend(node.variable.clone());
            trace.reads_files |= node.reads_files;
            trace.names_log_type |= node.names_log_type;
            trace.names_filter |= node.names_filter;
            trace.is_sensitive |= node.is_sensitive;
            waiting.extend(&node.next);
        }
        trace.digest = Digest::of::<Vec<u64>>(hashes);
        Ok(Rc::clone(self.traces.entry(starts).or_insert(Rc::new(trace))))
    }

    fn edge(&mut self, reached: &Rc<Reached>, address: &str, aspect: Aspect) -> usize {
        *self.indexes.entry((reached.key.clone(), address.to_owned(), aspect.clone())).or_insert_with(|| {
            self.edges.push(Edge { reached: Rc::clone(reached), address: address.to_owned(), aspect });
            self.edges.len() - 1
        })
    }

    fn node(&mut self, index: usize, loader: &mut Loader<'_>) -> Outcome<Rc<Node>> {
        if let Some(known) = self.nodes.get(&index) {
            return Ok(Rc::clone(known));
        }
        let mut node = Node::default();
        if let Some(edge) = self.edges.get(index).cloned() {
            self.fill(&mut node, &edge, loader);
            loader.budget.spend(node.hashes.len() + edge.reached.key.len() / 16)?;
        }
        node.hashes = vec![Digest::of(&node.hashes).short()];
        Ok(Rc::clone(self.nodes.entry(index).or_insert(Rc::new(node))))
    }

    fn fill(&mut self, node: &mut Node, edge: &Edge, loader: &mut Loader<'_>) {
        let Edge { reached, address, aspect } = edge;
        if let Some(local) = address.strip_prefix("local.").and_then(|name| reached.module.locals.get(name)) {
            return self.add_expression(node, edge, &local.value);
        }
        if let Some(name) = address.strip_prefix("var.") {
            return self.add_variable(node, edge, name);
        }
        let Some(block) = reached.module.block(address) else { return };
        let is_repetition = |name: &str| matches!(name, "count" | "for_each" | "lifecycle");
        match aspect {
            Aspect::Whole => self.add_body(node, edge, &block.body, &|_| true),
            Aspect::Repetition => self.add_body(node, edge, &block.body, &is_repetition),
            Aspect::Parent => {
                self.add_body(node, edge, &block.body, &|name| PARENT_ARGUMENTS.contains(&name))
            }
            Aspect::Argument(wanted) => self.add_body(node, edge, &block.body, &|name| name == &**wanted),
            Aspect::Nested(position) => {
                if let Some(nested) = block.body.blocks.get(*position) {
                    self.add_body(node, edge, &nested.body, &|_| true);
                }
            }
            Aspect::Content => {
                self.add_body(node, edge, &block.body, &|name| {
                    !is_repetition(name) && Some(name) != target_of(block)
                });
            }
            Aspect::Existence => {
                node.next.push(self.edge(reached, address, Aspect::Repetition));
                if let Some((caller, call)) = &reached.caller {
                    node.next.push(self.edge(caller, call, Aspect::Existence));
                }
            }
            Aspect::Attribute(name) if &*block.kind == "module" => {
                self.add_output(node, edge, block, name, loader)
            }
            Aspect::Attribute(name) => {
                // What the source does not set, the provider works out from any of the rest.
                let is_written = block.body.attribute(name).is_some();
                self.add_body(node, edge, &block.body, &|other| {
                    !is_written || other == &**name || is_repetition(other)
                });
            }
        }
    }

    fn add_variable(&mut self, node: &mut Node, edge: &Edge, name: &str) {
        if let Some(declared) = edge.reached.module.block(&edge.address) {
            self.add_body(node, edge, &declared.body, &|name| matches!(name, "type" | "nullable"));
            let is_true =
                |flag: &Expr| matches!(flag, Expr::Literal(value) if value.to_bool().is_ok_and(|it| it));
            node.is_sensitive = declared.body.attribute("sensitive").is_some_and(|flag| is_true(&flag.value));
            // A type that has log types for keys enables none of them.
            node.names_log_type = false;
            self.add_body(node, edge, &declared.body, &|name| name == "default");
        }
        match &edge.reached.caller {
            Some((caller, call)) => node.next.push(self.edge(caller, call, Aspect::Argument(name.into()))),
            None => {
                node.variable = Some(name.to_owned());
                if let Some(assigned) = self.assigned.get(name).filter(|_| edge.reached.key.is_empty()) {
                    self.add_expression(node, edge, &assigned.value);
                }
            }
        }
    }

    /// If the module has no output of this name, any of them may be meant.
    fn add_output(
        &mut self,
        node: &mut Node,
        edge: &Edge,
        call: &Block,
        name: &str,
        loader: &mut Loader<'_>,
    ) {
        let Called::Module(module) = self.called(&edge.reached, call, loader) else {
            return self.add_body(node, edge, &call.body, &|_| true);
        };
        let (inner, wanted) = (edge.reached.call(call, module), format!("output.{name}"));
        node.next.push(self.edge(&edge.reached, &edge.address, Aspect::Repetition));
        if inner.module.block(&wanted).is_some() {
            node.next.push(self.edge(&inner, &wanted, Aspect::Argument("value".into())));
        } else if inner.module.is_stand_in {
            self.add_body(node, edge, &call.body, &|_| true);
        } else {
            for (output, _) in inner.module.own("output") {
                node.next.push(self.edge(&inner, output, Aspect::Argument("value".into())));
            }
        }
    }

    /// Adds the arguments and blocks that `wanted` accepts by their names, less those that no audit config rests on.
    fn add_body(&mut self, node: &mut Node, edge: &Edge, body: &Body, wanted: &dyn Fn(&str) -> bool) {
        let counts = |name: &str| {
            wanted(name)
                && !matches!(
                    name,
                    "depends_on" | "description" | "binding" | "precondition" | "postcondition"
                )
        };
        for attribute in body.attributes.iter().filter(|attribute| counts(&attribute.name)) {
            node.hashes.push(hash_of(&attribute.name));
            self.add_expression(node, edge, &attribute.value);
        }
        for block in body.blocks.iter().filter(|block| counts(block.makes())) {
            node.hashes.push(hash_of(block.makes()));
            self.add_body(node, edge, &block.body, &|_| true);
        }
    }

    fn add_expression(&mut self, node: &mut Node, edge: &Edge, expression: &Expr) {
        expression.walk(&mut |inner| {
            let mut hasher = foldhash::quality::FixedState::default().build_hasher();
            hash_alone(inner, &mut hasher);
            node.hashes.push(hasher.finish());
            node.names_log_type |= names_log_type(inner);
            node.names_filter |= names_filter(inner);
            match inner {
                Expr::Call(call) => node.reads_files |= call.name.contains("file"),
                Expr::Reference(root, steps) => node.next.extend(self.referred(edge, root, steps)),
                _ => {}
            }
        });
    }

    /// What a reference in the declaration at `edge` leads to.
    fn referred(&mut self, edge: &Edge, root: &str, steps: &[Step]) -> Option<usize> {
        let (name, rest) = next_name(steps)?;
        let (address, rest) = match (root, next_name(rest)) {
            ("each" | "count", _) => {
                return Some(self.edge(&edge.reached, &edge.address, Aspect::Repetition));
            }
            ("var" | "local", _) => {
                return Some(self.edge(&edge.reached, &format!("{root}.{name}"), Aspect::Whole));
            }
            ("data", Some((label, rest))) => (format!("data.{name}.{label}"), rest),
            ("resource", Some((label, rest))) => (format!("{name}.{label}"), rest),
            _ => (format!("{root}.{name}"), rest),
        };
        let is_keyed = edge.reached.module.block(&address)?.body.attribute("for_each").is_some();
        let attribute = match rest {
            [Step::Attribute(name), ..] if !is_keyed => Rc::clone(name),
            [
                Step::Index(_) | Step::Position(_) | Step::Splat | Step::AttributeSplat,
                Step::Attribute(name),
                ..,
            ] => Rc::clone(name),
            _ => Rc::default(),
        };
        Some(self.edge(&edge.reached, &address, Aspect::Attribute(attribute)))
    }
}

fn hash_of(text: &str) -> u64 {
    foldhash::quality::FixedState::default().hash_one(text)
}
