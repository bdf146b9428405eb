//! From a set of files to its root modules, each evaluated.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use foldhash::HashSet;

use super::google;
use super::plan::{self, Drafts};
use super::unread_variables;
use crate::document::checkout::UnreadVariable;
use crate::document::layout::{Variable, real_path, repository_of};
use crate::terraform::disk::Disk;
use crate::terraform::eval::Evaluator;
use crate::terraform::fault::{Fault, Place, Stop};
use crate::terraform::functions::Caches;
use crate::terraform::loader::{Loader, Selection, place_of, unreadable};
use crate::terraform::module::{Module, SourceFile};
use crate::terraform::variables::{self, Given};

/// Source to evaluate.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Source<'a> {
    /// Text that came as a stream. Nothing in it can make the evaluator touch the disk.
    Text(&'a str),
    /// The files of source and of variables that were found below a directory.
    Directory { path: &'a Path, files: &'a [PathBuf], variable_files: &'a [PathBuf] },
    /// Files of one directory that were named one by one. The other files there resolve their
    /// references, and give no resources of their own.
    Files(&'a [PathBuf]),
}

#[derive(Debug, Clone)]
pub(crate) struct Warning {
    pub code: &'static str,
    pub what: Fault,
}

pub(super) struct DraftRoot {
    /// Its directory, as the user would write it.
    pub shown: PathBuf,
    pub drafts: Drafts,
    pub warnings: Vec<Warning>,
    pub sensitive: Vec<String>,
    /// The variables that its audit configs and places rest on.
    pub used_variables: HashSet<String>,
}

pub(super) struct DraftSource {
    pub roots: Vec<DraftRoot>,
    pub touched: BTreeSet<PathBuf>,
    pub data_files: BTreeSet<PathBuf>,
    /// The variables that its roots declare or use.
    pub variables: HashSet<String>,
    pub unread_variables: Vec<UnreadVariable>,
}

pub(super) fn evaluate(
    source: Source<'_>,
    variables: &[Variable],
    progress: &(dyn Fn() + Sync),
) -> Result<DraftSource, Vec<Fault>> {
    let base = match source {
        Source::Text(_) => None,
        Source::Directory { path, .. } => Some(path),
        Source::Files(files) => files.first().and_then(|file| file.parent()),
    };
    let disk = match base {
        Some(base) => {
            Disk::within(repository_of(base).map_err(|error| unreadable(error.into(), place_of(base)))?)
        }
        None => Disk::default(),
    };
    let mut loader = Loader::new(disk, google::NESTED_BLOCKS, progress);
    let modules = load(source, &mut loader)?;
    let given = variables::read_given(variables, &mut loader)?;
    let (mut caches, mut roots, mut declared) = (Caches::default(), Vec::new(), HashSet::default());
    for module in uncalled(modules, &mut loader)? {
        declared.extend(
            module.declarations.keys().filter_map(|address| address.strip_prefix("var.")).map(str::to_owned),
        );
        roots.push(evaluate_root(module, &given, &mut loader, &mut caches, &mut declared)?);
    }
    let unread_variables = match (base, source) {
        (Some(base), Source::Directory { variable_files, .. }) => {
            unread_variables::find(&mut roots, base, variable_files, &given, &mut loader)
        }
        (Some(base), _) => unread_variables::find(&mut roots, base, &[], &given, &mut loader),
        (None, _) => Vec::new(),
    };
    let data_files = caches.files.into_keys().collect();
    Ok(DraftSource { roots, touched: loader.disk.touched, data_files, variables: declared, unread_variables })
}

fn load(source: Source<'_>, loader: &mut Loader<'_>) -> Result<Vec<Rc<Module>>, Vec<Fault>> {
    let files = match source {
        Source::Text(text) => {
            loader.budget.grant(text.len());
            let name = if text.trim_start().starts_with('{') { "main.tf.json" } else { "main.tf" };
            let file = SourceFile::parse(name, text, &Place::default(), false, google::NESTED_BLOCKS)?;
            return Ok(vec![Rc::new(Module::new(PathBuf::new(), PathBuf::new(), vec![file])?)]);
        }
        Source::Directory { files, .. } | Source::Files(files) => files,
    };
    let mut directories: BTreeMap<&Path, Vec<String>> = BTreeMap::new();
    for file in files {
        let name = file.file_name().unwrap_or_default().to_string_lossy().into_owned();
        directories.entry(file.parent().unwrap_or(file)).or_default().push(name);
    }
    let (mut modules, mut faults) = (Vec::new(), Vec::new());
    for (shown, mut names) in directories {
        names.sort();
        names.dedup();
        let directory = real_path(shown).map_err(|error| unreadable(error.into(), place_of(shown)))?;
        let selection = if matches!(source, Source::Files(_)) {
            Selection::Among(&names)
        } else {
            Selection::Only(&names)
        };
        match loader.load(&directory, shown, selection) {
            Ok(module) => modules.push(module),
            Err(fault) => faults.push(fault),
        }
    }
    if faults.is_empty() { Ok(modules) } else { Err(faults) }
}

/// The modules that no other calls, however indirectly.
fn uncalled(mut modules: Vec<Rc<Module>>, loader: &mut Loader<'_>) -> Result<Vec<Rc<Module>>, Fault> {
    let mut called = HashSet::default();
    let mut waiting = modules.clone();
    for module in &modules {
        plan::survey(loader, module)?;
    }
    while let Some(caller) = waiting.pop() {
        for (_, call) in caller.own("module") {
            let callee = loader.local_call(&caller, call)?;
            waiting.extend(callee.filter(|callee| called.insert(callee.directory.clone())));
        }
    }
    // This also drops a directory that a link has shown for the second time.
    modules.retain(|module| called.insert(module.directory.clone()));
    Ok(modules)
}

fn evaluate_root(
    module: Rc<Module>,
    given: &[Given<'_>],
    loader: &mut Loader<'_>,
    caches: &mut Caches,
    used: &mut HashSet<String>,
) -> Result<DraftRoot, Fault> {
    let shown = module.shown.clone();
    let variables = variables::for_root(&module, given, loader)?;
    let mut evaluator = Evaluator::new(module, &variables, loader, caches, &google::PROVIDER);
    let mut drafts = plan::collect(&mut evaluator).map_err(|stop| match stop {
        Stop::Refused(fault) if fault.place != Place::default() || shown.as_os_str().is_empty() => *fault,
        Stop::Refused(fault) => Fault { place: place_of(&shown), ..*fault },
        Stop::Error(_) | Stop::Unknown => Fault::new("the source could not be evaluated", place_of(&shown)),
    })?;
    let mut warnings: Vec<_> =
        evaluator.errors.into_iter().map(|what| Warning { code: "value_unknown", what }).collect();
    warnings.extend(drafts.ignoring.drain(..).map(|what| Warning { code: "changes_ignored", what }));
    used.extend(evaluator.root_variables.iter().cloned());
    let used_variables = evaluator.root_variables.into_iter().collect();
    Ok(DraftRoot {
        shown,
        drafts,
        warnings,
        sensitive: evaluator.sensitive.into_iter().collect(),
        used_variables,
    })
}
