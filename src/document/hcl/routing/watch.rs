//! What evaluating a root's routing leaves out: modules and resources that are not read, and blocks with no instance.

use std::path::Path;
use std::rc::Rc;

use foldhash::HashSet;

use crate::document::hcl::kinds::{Holds, routing_kind};
use crate::document::hcl::mentions::holds_routing;
use crate::document::hcl::survey::{Survey, not_read};
use crate::document::hcl::trace::{Aspect, Reached, Trace, Tracer};
use crate::document::hcl::warning;
use crate::document::kinds::Role;
use crate::document::outline::{Declared, Unread};
use crate::document::terraform_source::Root;
use crate::doubt::Code;
use crate::files::{Digest, relative};
use crate::policy::{Omission, OmissionKind, quote};
use crate::terraform::fault::{Fault, Outcome};
use crate::terraform::loader::{Called, Loader};
use crate::terraform::syntax::Block;

/// The arguments that decide which entries are kept, and for how long.
const DECIDING: [&str; 8] = [
    "filter",
    "exclusions",
    "disabled",
    "include_children",
    "intercept_children",
    "retention_days",
    "locked",
    "disable_default_sink",
];

pub(super) struct Watch<'w, 'a, 'l> {
    pub survey: &'w Survey,
    pub tracer: &'w mut Tracer<'a>,
    pub loader: &'w mut Loader<'l>,
    /// The blocks that have an instance, each by the key of its module and its address.
    pub active: &'w HashSet<(String, String)>,
    /// The real path of the directory that is read, from which keys start.
    pub base: &'w Path,
    /// A digest of the files that the root has read.
    pub data: Digest,
    pub root: &'w mut Root,
}

impl Watch<'_, '_, '_> {
    /// `prefix` is what goes before an address in the module. `call` is the call that leads to it.
    pub fn visit(&mut self, reached: &Rc<Reached>, prefix: &str, call: Option<&Block>) -> Outcome<()> {
        self.loader.budget.spend(30 + reached.module.declarations.len() / 4)?;
        let blocks = || reached.module.own("resource");
        let active = blocks().filter(|(address, _)| self.is_active(reached, address));
        let mut in_use: Vec<_> = active.filter_map(|(_, block)| routing_kind(block)).collect();
        in_use.dedup();
        for (address, block) in blocks() {
            if let Some(kind) = routing_kind(block) {
                // A module may have a block for each kind of parent, of which a call uses one.
                let is_spare =
                    call.is_some() && in_use.iter().any(|it| it.role == kind.role && it.on != kind.on);
                self.note_deciding(reached, address)?;
                self.declare(reached, address, prefix, block, call, is_spare)?;
            } else if holds_routing(block) {
                let what = format!(
                    "{} seems to hold a sink, an exclusion or a log bucket, but that kind is not read",
                    quote(address)
                );
                self.omit(
                    reached,
                    address,
                    OmissionKind::KindNotRead,
                    Fault::new(what, block.place.clone()),
                )?;
            }
        }
        for (address, inner) in reached.module.own("module") {
            let full = format!("{prefix}{address}");
            match self.tracer.called(reached, inner, self.loader) {
                Called::Module(module) if self.survey.holds(&module) == Holds::Configs => {
                    self.visit(&reached.call(inner, module), &format!("{full}."), Some(inner))?;
                }
                Called::NotRead(why) if self.survey.doubts(inner) && self.is_active(reached, address) => {
                    let what = not_read(&full, inner, why, ", and it seems to route logs");
                    self.omit(reached, address, OmissionKind::ModuleNotRead, what)?;
                }
                Called::NotRead(_) if self.survey.doubts(inner) => {
                    self.declare(reached, address, prefix, inner, call, false)?
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn is_active(&self, reached: &Reached, address: &str) -> bool {
        self.active.contains(&(reached.key.clone(), address.to_owned()))
    }

    fn key(&self, directory: &Path, address: &str) -> String {
        format!("{}:{address}", relative(self.base, directory).display())
    }

    fn trace(&mut self, reached: &Rc<Reached>, address: &str, aspects: &[Aspect]) -> Outcome<Rc<Trace>> {
        self.tracer.trace(reached, address, aspects, self.loader)
    }

    fn decides<'n>(&mut self, variables: impl Iterator<Item = &'n String>) {
        for name in variables {
            self.root.used_variables.insert(name.clone());
            self.root.deciding_variables.insert(name.clone());
        }
    }

    /// A variable with no value leaves a stand-in in a destination, which is right whatever the value is.
    fn note_deciding(&mut self, reached: &Rc<Reached>, address: &str) -> Outcome<()> {
        let aspects =
            DECIDING.into_iter().map(|name| Aspect::Argument(name.into())).chain([Aspect::Existence]);
        let content = self.trace(reached, address, &Vec::from_iter(aspects))?;
        let destination = self.trace(reached, address, &[Aspect::Argument("destination".into())])?;
        let module = Rc::clone(&self.tracer.root.module);
        let has_default = |name: &&String| {
            module.block(&format!("var.{name}")).is_some_and(|it| it.body.attribute("default").is_some())
        };
        self.decides(content.variables.iter().chain(destination.variables.iter().filter(has_default)));
        Ok(())
    }

    fn omit(&mut self, reached: &Rc<Reached>, address: &str, kind: OmissionKind, what: Fault) -> Outcome<()> {
        let trace = self.trace(reached, address, &[Aspect::Whole, Aspect::Existence])?;
        self.decides(trace.variables.iter());
        self.root.may_read_any_file |= trace.reads_files;
        let warning = warning(Code::RoutingNotRead, what);
        let omission = Omission::of_routing(kind, warning.in_words());
        let key = self.key(&self.tracer.root.module.directory, &format!("{}{address}", reached.key));
        self.root.outline.unread.push(Unread::omitted(key, trace.with_data(self.data), &omission));
        self.root.document.update.omissions.push(omission);
        self.root.document.warnings.push(warning);
        Ok(())
    }

    /// A block is watched as its module has it, and also as this root calls it.
    fn declare(
        &mut self,
        reached: &Rc<Reached>,
        address: &str,
        prefix: &str,
        block: &Block,
        call: Option<&Block>,
        is_spare: bool,
    ) -> Outcome<()> {
        const ALL: &[Aspect] = &[Aspect::Whole, Aspect::Existence];
        let (module, is_active) = (&reached.module, self.is_active(reached, address));
        let place = call.filter(|_| module.is_stand_in).map_or(&block.place, |call| &call.place);
        let declared = |key, trace: &Trace, address: &str| {
            let what = format!("{} has no instance under the variables that are applied", quote(address));
            let inactive =
                (!is_active).then(|| warning(Code::ConfigInactive, Fault::new(what, place.clone())));
            Declared { key, digest: trace.digest, content: trace.digest, may_exempt: false, inactive }
        };
        let is_switched = !self.trace(reached, address, &[Aspect::Existence])?.variables.is_empty();
        if is_switched && !is_active && !is_spare {
            let trace = self.trace(reached, address, ALL)?;
            // A block that only passes on a collection which its caller does not give has nothing to lose here.
            let is_settings = routing_kind(block).is_some_and(|kind| kind.role == Role::Settings);
            if trace.names_filter
                || call.is_none()
                || block.body.attribute("for_each").is_none() && !is_settings
            {
                let full = format!("{prefix}{address}");
                let key = self.key(&self.tracer.root.module.directory, &format!("as called:{full}"));
                self.root.used_variables.extend(trace.variables.iter().cloned());
                self.root.outline.declared.push(declared(key, &trace, &full));
            }
        }
        let is_installed = module.directory.iter().any(|name| name == ".terraform");
        if call.is_some() && !module.is_stand_in && !is_installed {
            let trace = self.trace(&Reached::alone(module), address, ALL)?;
            let key = self.key(&module.directory, address);
            self.root.outline.declared.push(declared(key, &trace, address));
        }
        Ok(())
    }
}
