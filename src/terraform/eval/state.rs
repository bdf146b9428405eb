//! The state of one root's evaluation: its modules and instances, and the values that it remembers.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::rc::Rc;

use foldhash::HashMap;

use super::constraint::Constraint;
use crate::policy::{printable, quote};
use crate::terraform::fault::{Fault, Outcome, Place, Stop};
use crate::terraform::functions::Caches;
use crate::terraform::loader::Loader;
use crate::terraform::module::Module;
use crate::terraform::syntax::{Attribute, Block};
use crate::terraform::types::Type;
use crate::terraform::unify::Converter;
use crate::terraform::value::{Form, Target, Value};
use crate::terraform::variables::Assignments;

pub(crate) const ROOT: usize = 0;

/// One instance of a module.
pub(crate) struct Scope {
    pub module: Rc<Module>,
    /// What goes before an address in this module, such as `module.a["x"].`.
    pub prefix: String,
    /// The names of the calls that lead here, each followed by a dot.
    pub key: String,
    pub(super) depth: usize,
    /// The module's directory, from the root's.
    pub(super) path: PathBuf,
    /// It or a caller requires Terraform 1.12 or OpenTofu 1.10, where `false && x` does not evaluate `x`.
    pub(super) short_circuits: bool,
    /// The `module` block that made it.
    pub(super) call: Option<Rc<Instance>>,
}

pub(super) fn requires_short_circuits(module: &Module) -> bool {
    module.required_versions.iter().any(|required| {
        let is_tofu = required.place.file.as_ref().is_some_and(|file| file.ends_with(".tofu"));
        let first = (Some(1), Some(if is_tofu { 10 } else { 12 }));
        required.value.keyword().into_iter().flat_map(|text| text.split(',')).any(|constraint| {
            let mut numbers = constraint.trim_start_matches([' ', '>', '=', '~']).split('.');
            let mut next = || numbers.next().and_then(|number| number.trim().parse::<u32>().ok());
            (next(), next()) >= first
        })
    })
}

/// An instance of a resource, a data source or a module call.
pub(crate) struct Instance {
    pub block: Rc<Block>,
    /// In full, with its modules and its key.
    pub address: String,
    /// With `each` or `count` bound.
    pub frame: Frame,
    /// The name of the unknown value that decides whether it exists, if there is one.
    pub hinges_on: Option<String>,
    /// `None` for a call of a module that was not read.
    pub target: Option<Target>,
    pub(super) key: Value,
}

/// What the evaluator is told about providers, of which the language knows nothing.
pub(crate) struct Provider {
    /// Gives an attribute that a provider derives from an instance's arguments, if `name` is one.
    pub attribute: fn(&mut Evaluator<'_, '_>, &Instance, name: &str) -> Outcome<Option<Value>>,
}

/// The names that loops have bound, innermost first.
pub(crate) struct Binding {
    name: Rc<str>,
    value: Value,
    outer: Option<Rc<Binding>>,
}

/// Where an expression stands.
#[derive(Clone)]
pub(crate) struct Frame {
    /// `None` where nothing of a module can be referred to, as in a template file.
    pub(super) scope: Option<usize>,
    bindings: Option<Rc<Binding>>,
}

impl Frame {
    pub const DETACHED: Self = Self { scope: None, bindings: None };

    pub fn of(scope: usize) -> Self {
        Self { scope: Some(scope), bindings: None }
    }

    pub(super) fn with(&self, name: &Rc<str>, value: Value) -> Self {
        let binding = Binding { name: Rc::clone(name), value, outer: self.bindings.clone() };
        Self { scope: self.scope, bindings: Some(Rc::new(binding)) }
    }

    pub(super) fn bound(&self, name: &str) -> Option<&Value> {
        let mut bindings =
            std::iter::successors(self.bindings.as_deref(), |binding| binding.outer.as_deref());
        bindings.find(|binding| &*binding.name == name).map(|binding| &binding.value)
    }
}

/// Evaluates one root module.
pub(crate) struct Evaluator<'a, 'l> {
    pub loader: &'a mut Loader<'l>,
    pub(super) caches: &'a mut Caches,
    pub(super) variables: &'a Assignments,
    pub(super) provider: &'a Provider,
    pub(super) scopes: Vec<Rc<Scope>>,
    pub(super) resources: Vec<Rc<Instance>>,
    /// By full address. `None` marks one that is being evaluated, so that a cycle is seen.
    pub(super) remembered: HashMap<String, Option<Value>>,
    pub(super) expansions: HashMap<String, Rc<[Rc<Instance>]>>,
    /// The `type` of each variable, by where it lies in memory. Holding the attribute keeps that place its own.
    pub(super) constraints: HashMap<*const Attribute, (Rc<Attribute>, Rc<Constraint>)>,
    pub(super) depth: usize,
    /// How many operations had an unknown operand. Any of them could fail once that is known.
    pub(super) guesses: usize,
    /// What Terraform would fail on. Each is taken as unknown.
    pub errors: Vec<Fault>,
    /// The root's variables that were asked for.
    pub root_variables: Vec<String>,
    /// The strings in the variables that were asked for and are marked `sensitive`.
    pub sensitive: BTreeSet<String>,
}

impl<'a, 'l> Evaluator<'a, 'l> {
    pub fn new(
        root: Rc<Module>,
        variables: &'a Assignments,
        loader: &'a mut Loader<'l>,
        caches: &'a mut Caches,
        provider: &'a Provider,
    ) -> Self {
        let (prefix, key, path) = Default::default();
        let short_circuits = requires_short_circuits(&root);
        Self {
            loader,
            caches,
            variables,
            provider,
            scopes: vec![Rc::new(Scope {
                module: root,
                prefix,
                key,
                depth: 0,
                path,
                short_circuits,
                call: None,
            })],
            resources: Vec::new(),
            remembered: HashMap::default(),
            expansions: HashMap::default(),
            constraints: HashMap::default(),
            depth: 0,
            guesses: 0,
            errors: Vec::new(),
            root_variables: Vec::new(),
            sensitive: BTreeSet::new(),
        }
    }

    pub fn scope(&self, index: usize) -> Outcome<Rc<Scope>> {
        self.scopes.get(index).cloned().ok_or(Stop::Unknown)
    }

    pub fn scope_of(&self, instance: &Instance) -> Outcome<Rc<Scope>> {
        self.scope(instance.frame.scope.unwrap_or(ROOT))
    }

    /// The data sources of the modules that evaluation has reached, by full address.
    pub fn data_sources(&mut self) -> Outcome<HashMap<String, Rc<Scope>>> {
        let mut sources = HashMap::default();
        for scope in &self.scopes {
            self.loader.budget.spend(scope.module.declarations.len())?;
            for address in scope.module.declarations.keys().filter(|address| address.starts_with("data.")) {
                sources.insert(format!("{}{address}", scope.prefix), Rc::clone(scope));
            }
        }
        Ok(sources)
    }

    /// The full addresses that the `moved` and `removed` blocks of those modules keep from being destroyed.
    pub fn kept_addresses(&mut self) -> Outcome<Vec<String>> {
        let mut kept = Vec::new();
        for scope in &self.scopes {
            self.loader.budget.spend(4 * scope.module.kept.len())?;
            kept.extend(scope.module.kept.iter().map(|address| format!("{}{address}", scope.prefix)));
        }
        Ok(kept)
    }

    pub fn spend(&mut self, steps: usize) -> Outcome<()> {
        self.loader.budget.spend(steps)
    }

    /// The result of an operation that could not be done, for want of a known operand.
    pub(super) fn guess(&mut self, name: String, own_type: Type) -> Value {
        self.guesses += 1;
        Value::unknown_of(name, own_type, Form::Anything)
    }

    pub(super) fn converter(&mut self) -> Converter<'_> {
        Converter { budget: &mut self.loader.budget, guesses: &mut self.guesses }
    }

    /// The value at `address`, which `work` gives the first time.
    pub fn remember(
        &mut self,
        address: String,
        place: &Place,
        work: impl FnOnce(&mut Self) -> Outcome<Value>,
    ) -> Outcome<Value> {
        match self.remembered.get(&address) {
            Some(Some(value)) => return Ok(value.clone()),
            Some(None) => {
                let what = format!("reference cycle: {} depends on itself", quote(&address));
                return Err(Fault::new(what, place.clone()).into());
            }
            None => {}
        }
        self.spend(4 + address.len() / 16)?;
        self.remembered.insert(address.clone(), None);
        let value = self.settle(&address, place, work)?;
        self.remembered.insert(address, Some(value.clone()));
        Ok(value)
    }

    /// Evaluates something that has a name. Its errors end here, and leave it unknown: in Terraform
    /// too, a `try` around a reference does not catch an error in what is referred to.
    pub fn settle(
        &mut self,
        address: &str,
        place: &Place,
        work: impl FnOnce(&mut Self) -> Outcome<Value>,
    ) -> Outcome<Value> {
        let guesses = self.guesses;
        let outcome = work(self);
        self.guesses = guesses;
        match outcome {
            Ok(value) => Ok(value),
            Err(Stop::Unknown) => Ok(Value::unknown(address)),
            Err(Stop::Error(why)) => {
                let what =
                    format!("{} cannot be evaluated, so it is unknown: {}", quote(address), printable(&why));
                self.errors.push(Fault::new(what, place.clone()));
                Ok(Value::unknown(address))
            }
            Err(Stop::Refused(mut fault)) => {
                if fault.place.line == 0 && fault.place.file.is_none() {
                    fault.place = place.clone();
                }
                Err(Stop::Refused(fault))
            }
        }
    }
}
