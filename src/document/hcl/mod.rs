//! Terraform and OpenTofu source, evaluated to the resources that a plan from nothing would create.
//!
//! `roots` finds the root modules, and `survey` tells what each of them holds. `plan` asks the evaluator for the few
//! arguments that bear on audit configs, and `watch` records what that leaves out. `root` puts these together.
//! `routing` then does the same for sinks, exclusions and log buckets.

mod google;
mod kinds;
mod known_modules;
mod mentions;
mod names;
mod owners;
mod plan;
mod root;
mod roots;
mod routing;
mod survey;
mod trace;
mod unread_variables;
mod watch;
mod write;

pub(super) use roots::evaluate;

use super::diagnostic::Diagnostic;
use crate::doubt::Code;
use crate::terraform::fault::Fault;

fn warning(code: Code, fault: Fault) -> Diagnostic {
    let line = Some(fault.place.line).filter(|line| *line > 0);
    Diagnostic { file: fault.place.file, line, ..Diagnostic::warning(code, fault.what) }
}

fn error(fault: Fault) -> Diagnostic {
    warning(Code::Invalid, fault).into_fault()
}
