//! The modules that a root calls, and what each of them holds. Nothing is evaluated, so this also works on source
//! that has faults, and tells whether those matter.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::rc::Rc;

use foldhash::HashMap;

use super::kinds::{Holds, Subject, arguments_of, is_container, routing_kind};
use super::mentions::{
    holds_audit_config, holds_routing, may_set_configs, may_set_routing, text_may_hold_config,
    text_may_hold_routing,
};
use crate::policy::quote;
use crate::terraform::fault::{Fault, Place};
use crate::terraform::limits::DEEPEST_MODULE;
use crate::terraform::loader::{Called, Loader, check_depth, is_local};
use crate::terraform::module::Module;
use crate::terraform::syntax::Block;

#[derive(Default)]
pub(super) struct Survey {
    pub subject: Subject,
    /// The root and all that it calls, each once.
    pub modules: Vec<Rc<Module>>,
    /// By the modules' directories.
    holds: HashMap<PathBuf, Holds>,
    /// The calls of modules that are not read, and that may bear on the subject.
    doubted: BTreeSet<(Place, Rc<str>)>,
    /// What is said of the other calls of modules that are not read.
    pub skipped: Vec<Fault>,
    pub faults: Vec<Fault>,
}

impl Survey {
    pub fn of(root: &Rc<Module>, subject: Subject, loader: &mut Loader<'_>) -> Self {
        let mut survey = Self { subject, ..Self::default() };
        survey.visit(root, root, "", loader, &mut Vec::new());
        survey
    }

    pub fn holds(&self, module: &Module) -> Holds {
        self.holds.get(&module.directory).copied().unwrap_or(Holds::Configs)
    }

    pub fn doubts(&self, call: &Block) -> bool {
        self.doubted.contains(&(call.place.clone(), call.label(0).into()))
    }

    fn may_matter(&self, call: &Block, caller: &Module, loader: &mut Loader<'_>) -> bool {
        match self.subject {
            Subject::Configs => may_set_configs(call, caller, &mut loader.budget).unwrap_or(true),
            Subject::Routing => may_set_routing(call),
        }
    }

    /// `key` has the names of the calls that lead to the module, each followed by a dot.
    fn visit(
        &mut self,
        root: &Module,
        module: &Rc<Module>,
        key: &str,
        loader: &mut Loader<'_>,
        callers: &mut Vec<PathBuf>,
    ) -> Holds {
        if let Some(holds) = self.holds.get(&module.directory) {
            return *holds;
        }
        loader.budget.grant(module.size);
        self.modules.push(Rc::clone(module));
        self.faults.extend(module.faults.iter().cloned());
        callers.push(module.directory.clone());
        let mut holds = match self.subject {
            Subject::Configs => own_holds(module),
            Subject::Routing => own_routing(module),
        };
        for (address, call) in module.own("module") {
            let key = format!("{key}{}", call.label(0));
            match loader.called(root, module, call, &key) {
                Called::Module(called) if callers.contains(&called.directory) => {
                    let what =
                        format!("module cycle: {} calls a module that leads back to it", quote(address));
                    self.faults.push(Fault::new(what, call.place.clone()));
                }
                Called::Module(called) => match check_depth(callers.len(), call) {
                    Ok(()) => {
                        holds = holds.max(self.visit(root, &called, &format!("{key}."), loader, callers))
                    }
                    Err(fault) => {
                        self.faults.push(fault);
                        holds = Holds::Configs;
                    }
                },
                Called::NotRead(_) if self.may_matter(call, module, loader) => {
                    self.doubted.insert((call.place.clone(), call.label(0).into()));
                    holds = Holds::Configs;
                }
                Called::NotRead(why) => self.skipped.push(not_read(address, call, why, "")),
            }
        }
        // A file with a fault may call a module too, and any path in it could be one.
        for path in module.faulty_texts.iter().flat_map(|text| text.split('"')).filter(|text| is_local(text))
        {
            if let Called::Module(called) = loader.local(module, path)
                && !callers.contains(&called.directory)
                && callers.len() <= DEEPEST_MODULE
            {
                holds = holds.max(self.visit(root, &called, key, loader, callers));
            }
        }
        callers.pop();
        self.holds.insert(module.directory.clone(), holds);
        holds
    }
}

fn own_holds(module: &Module) -> Holds {
    // A file that could not be read at all, and that is there, may hold anything.
    let is_unseen = |fault: &Fault| fault.io.is_some_and(|kind| kind != std::io::ErrorKind::NotFound);
    if module.faulty_texts.iter().any(|text| text_may_hold_config(text))
        || module.faults.iter().any(is_unseen)
    {
        return Holds::Configs;
    }
    let mut holds = Holds::Nothing;
    for (_, resource) in module.own("resource") {
        if is_container(resource) {
            holds = Holds::Places;
        } else if arguments_of(resource).is_some() || holds_audit_config(resource) {
            return Holds::Configs;
        }
    }
    holds
}

fn own_routing(module: &Module) -> Holds {
    let is_routing = |resource: &Block| routing_kind(resource).is_some() || holds_routing(resource);
    let holds = module.faulty_texts.iter().any(|text| text_may_hold_routing(text))
        || module.own("resource").any(|(_, resource)| is_routing(resource));
    if holds { Holds::Configs } else { Holds::Nothing }
}

/// Says that a module was not read. `stake` ends the sentence.
pub(super) fn not_read(address: &str, call: &Block, why: &str, stake: &str) -> Fault {
    let source =
        call.body.literal("source").map(|source| format!(" ({})", quote(source))).unwrap_or_default();
    Fault::new(format!("{}{source} was not read, since {why}{stake}", quote(address)), call.place.clone())
        .advise("run `terraform init` or `terraform get` in its root and name that directory, or load a plan")
}
