//! Terraform and OpenTofu source, evaluated to the resources that a plan from nothing would create.
//!
//! `syntax` parses a file, `module` joins the files of a directory, and `loader` finds the modules.
//! `plan` walks them, and asks `eval` for the few arguments that bear on audit configs, so that nothing
//! else is ever evaluated. What cannot be known is unknown (see `unknown`), and never absent.

mod google;
mod mentions;
mod names;
mod outline;
mod plan;
mod roots;
mod unread_variables;
mod write;

use std::collections::BTreeSet;
use std::path::PathBuf;

pub(super) use crate::terraform::disk::read_source;
pub(super) use crate::terraform::fault::Fault;
pub(super) use roots::Source;

use super::Options;
use super::checkout::Checkout;
use super::layout::Variable;
use super::planned::Planned;
use crate::policy::quote;
use crate::terraform::fault::Place;
use crate::terraform::{disk, limits};
use names::Namer;
use plan::UnreadModule;
use roots::{DraftSource, Warning};

/// What one root module would create.
#[derive(Debug)]
pub(super) struct Root {
    pub instances: Vec<Planned>,
    pub unread: Vec<UnreadModule>,
    /// Resources of other types that seem to hold an audit config.
    pub other_kinds: Vec<Fault>,
    /// The strings in the variables that were used and are marked `sensitive`.
    pub sensitive: Vec<String>,
    pub warnings: Vec<Warning>,
}

/// What one [`Source`] comes to.
#[derive(Debug)]
pub(super) struct Evaluation {
    pub roots: Vec<Root>,
    /// Every path that was looked for, found or not. A change to one may change the result.
    pub touched: BTreeSet<PathBuf>,
    /// The real paths of the files that the source read as its data.
    pub data_files: BTreeSet<PathBuf>,
    pub checkout: Checkout,
}

/// Evaluates sources that are loaded together. `progress` is called for each file that is parsed.
pub(super) fn evaluate(
    sources: &[Source<'_>],
    options: &Options,
    progress: &(dyn Fn() + Sync),
) -> Result<Vec<Evaluation>, Vec<Fault>> {
    on_large_stack(|| {
        let drafts = sources.iter().map(|source| roots::evaluate(*source, &options.variables, progress));
        Ok(finish(sources, drafts.collect::<Result<_, _>>()?, options))
    })
}

fn on_large_stack<T: Send>(work: impl FnOnce() -> Result<T, Vec<Fault>> + Send) -> Result<T, Vec<Fault>> {
    let failed =
        |why: String| Fault::new(format!("the source could not be evaluated: {why}"), Place::default());
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(limits::STACK_SIZE).spawn_scoped(scope, work);
        thread
            .map_err(|error| failed(error.to_string()))?
            .join()
            .map_err(|_| failed("the parser failed".to_owned()))?
    })
}

/// Gives unknown resources their names, which takes all roots, since no two may share one.
fn finish(sources: &[Source<'_>], drafts: Vec<DraftSource>, options: &Options) -> Vec<Evaluation> {
    let all_roots = drafts.iter().flat_map(|source| &source.roots);
    let stand_ins: Vec<_> = all_roots.map(|root| names::stand_ins(&root.drafts.resources)).collect();
    let shared = names::shared(stand_ins.iter(), &options.qualified);
    let mut unused = unused_variables(&drafts, &options.variables);
    let mut stand_ins = stand_ins.iter();
    let mut evaluations = Vec::new();
    for source in drafts {
        let mut roots = Vec::new();
        let unread_variables = source.unread_variables.into_iter().collect();
        let mut checkout = Checkout { unread_variables, ..Checkout::default() };
        for (mut root, own) in source.roots.into_iter().zip(&mut stand_ins) {
            // Two checkouts of one repository give the same names, wherever they lie.
            let path = match sources {
                [Source::Directory { path, .. }] => root.shown.strip_prefix(path).unwrap_or(&root.shown),
                _ => &root.shown,
            };
            let path = disk::clean(path).to_string_lossy().into_owned();
            let namer = Namer { root: if path.is_empty() { "." } else { &path }, own, shared: &shared };
            let instances = root.drafts.resources.iter().map(|draft| write::write(draft, &namer)).collect();
            // Files that are named one by one are one root, wherever they lie.
            let key = if matches!(sources, [Source::Files(_)]) { "." } else { namer.root };
            checkout.roots.insert(key.to_owned(), outline::outline(&root.drafts, &namer));
            root.warnings.append(&mut unused);
            roots.push(Root {
                instances,
                unread: root.drafts.unread.into_values().collect(),
                other_kinds: root.drafts.other_kinds,
                sensitive: root.sensitive,
                warnings: root.warnings,
            });
        }
        evaluations.push(Evaluation {
            roots,
            touched: source.touched,
            data_files: source.data_files,
            checkout,
        });
    }
    evaluations
}

/// A misspelt `--var` would otherwise leave the default in force without a word.
fn unused_variables(drafts: &[DraftSource], variables: &[Variable]) -> Vec<Warning> {
    let mut warnings = Vec::new();
    for variable in variables {
        if let Variable::Value { name, .. } = variable
            && !drafts.iter().any(|source| source.variables.contains(name))
        {
            let what = format!("`--var` sets {}, which no root module declares", quote(name));
            warnings.push(Warning { code: "variable_unused", what: Fault::new(what, Place::default()) });
        }
    }
    warnings
}
