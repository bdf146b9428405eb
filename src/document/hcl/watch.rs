//! What evaluating a root leaves out: modules and resources that are not read, and configs with no instance.

use std::collections::BTreeSet;
use std::path::Path;
use std::rc::Rc;

use foldhash::HashSet;

use super::kinds::{Holds, arguments_of, is_container};
use super::mentions::holds_audit_config;
use super::survey::{Survey, not_read};
use super::trace::{Aspect, Reached, Trace, Tracer};
use super::warning;
use crate::document::diagnostic::Diagnostic;
use crate::document::outline::{Declared, Unread};
use crate::doubt::Code;
use crate::files::{Digest, relative};
use crate::policy::{Omission, OmissionKind, quote};
use crate::terraform::fault::{Fault, Outcome};
use crate::terraform::loader::{Called, Loader};
use crate::terraform::syntax::{Attribute, Block, Body, Expr};

/// How many variables a note names.
const MOST_NAMED: usize = 3;

#[derive(Default)]
pub(super) struct Watched {
    pub omissions: Vec<Omission>,
    pub warnings: Vec<Diagnostic>,
    pub unread: Vec<Unread>,
    pub declared: Vec<Declared>,
    /// The root's variables on which it rests whether a config exists, and what it enables and exempts.
    pub deciding: BTreeSet<String>,
    /// Whether something that is not read is given what a file holds.
    pub passes_files: bool,
}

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
    pub found: Watched,
}

impl Watch<'_, '_, '_> {
    /// `prefix` is what goes before an address in the module. `call` is the nearest call that lies on disk.
    pub fn visit(&mut self, reached: &Rc<Reached>, prefix: &str, call: Option<&Block>) -> Outcome<()> {
        self.loader.budget.spend(30 + reached.module.declarations.len() / 4)?;
        for (address, block) in reached.module.own("resource").filter(|(_, block)| !is_container(block)) {
            let full = format!("{prefix}{address}");
            if arguments_of(block).is_some() {
                self.declare(reached, address, &full, block, call)?;
                if ignores_changes(block) {
                    let what = format!(
                        "{} has `ignore_changes`, so what is in force may differ from its source",
                        quote(address)
                    );
                    self.found
                        .warnings
                        .push(warning(Code::ChangesIgnored, Fault::new(what, block.place.clone())));
                }
            } else if holds_audit_config(block) {
                let what =
                    format!("{} seems to hold an audit config, but that kind is not read", quote(address));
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
                    let what = not_read(&full, inner, why, ", and it seems to configure audit logs");
                    self.omit(reached, address, OmissionKind::ModuleNotRead, what)?;
                }
                Called::NotRead(_) if self.survey.doubts(inner) => {
                    self.declare(reached, address, &full, inner, call)?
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

    fn omit(&mut self, reached: &Rc<Reached>, address: &str, kind: OmissionKind, what: Fault) -> Outcome<()> {
        let trace = self.trace(reached, address, &[Aspect::Whole, Aspect::Existence])?;
        self.found.deciding.extend(trace.variables.iter().cloned());
        self.found.passes_files |= trace.reads_files;
        let warning = warning(kind.into(), what);
        let omission = Omission::new(kind, warning.in_words());
        let key = self.key(&self.tracer.root.module.directory, &format!("{}{address}", reached.key));
        self.found.unread.push(Unread::omitted(key, trace.with_data(self.data), &omission));
        self.found.omissions.push(omission);
        self.found.warnings.push(warning);
        Ok(())
    }

    /// A block is watched as its module has it, and also as this root calls it.
    fn declare(
        &mut self,
        reached: &Rc<Reached>,
        address: &str,
        full: &str,
        block: &Block,
        call: Option<&Block>,
    ) -> Outcome<()> {
        let (module, is_active) = (&reached.module, self.is_active(reached, address));
        let place = call.filter(|_| module.is_stand_in).map_or(&block.place, |call| &call.place);
        let inactive = |address: &str, existence: &Trace| {
            let names: Vec<_> = existence.variables.iter().take(MOST_NAMED).map(|name| quote(name)).collect();
            let cause = match names.as_slice() {
                [] => "as its module is called".to_owned(),
                [only] => format!("with this value of the variable {only}"),
                _ => format!("with these values of variables such as {}", names.join(", ")),
            };
            let what = Fault::new(format!("{} has no instance {cause}", quote(address)), place.clone());
            (!is_active).then(|| {
                warning(Code::ConfigInactive, what.advise("set it with `--var` to check the config"))
            })
        };
        let may_exempt = &*block.kind == "module" || exempts(&block.body);

        let (content, existence) = (
            self.trace(reached, address, &[Aspect::Content])?,
            self.trace(reached, address, &[Aspect::Existence])?,
        );
        self.found.deciding.extend(content.variables.union(&existence.variables).cloned());
        // A config that only passes on what its caller is given has nothing of its own to lose here.
        if !existence.variables.is_empty() && (content.names_log_type || &*block.kind == "module") {
            self.found.declared.push(Declared {
                key: self.key(&self.tracer.root.module.directory, &format!("as called:{full}")),
                digest: Digest::of([content.digest, existence.digest]),
                content: content.digest,
                may_exempt,
                inactive: inactive(full, &existence),
            });
        }

        let is_installed = module.directory.iter().any(|name| name == ".terraform");
        let alone = Reached::alone(module);
        let (content, existence) = (
            self.trace(&alone, address, &[Aspect::Content])?,
            self.trace(&alone, address, &[Aspect::Existence])?,
        );
        let is_switched_off_for_good = call.is_none() && existence.variables.is_empty() && !is_active;
        if !module.is_stand_in && !is_installed && !is_switched_off_for_good {
            self.found.declared.push(Declared {
                key: self.key(&module.directory, address),
                digest: Digest::of([content.digest, existence.digest]),
                content: content.digest,
                may_exempt: may_exempt && content.names_log_type,
                inactive: inactive(address, &existence),
            });
        }
        Ok(())
    }
}

fn is_something(list: &Rc<Attribute>) -> bool {
    !matches!(&list.value, Expr::Tuple(items) if items.is_empty())
}

fn exempts(body: &Body) -> bool {
    ["exempted_members", "policy_data"].iter().any(|name| body.attribute(name).is_some_and(is_something))
        || body.blocks.iter().any(|block| exempts(&block.body))
}

fn ignores_changes(resource: &Block) -> bool {
    let mut lifecycles = resource.body.blocks.iter().filter(|block| &*block.kind == "lifecycle");
    lifecycles.any(|block| block.body.attribute("ignore_changes").is_some_and(is_something))
}
