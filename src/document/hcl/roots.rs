//! From a set of files to its root modules, each evaluated.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use foldhash::HashSet;

use super::google::NESTED_BLOCKS;
use super::kinds::Subject;
use super::root::Reader;
use super::{error, known_modules, unread_variables};
use crate::document::Options;
use crate::document::diagnostic::Refusal;
use crate::document::terraform_source::{Evaluated, Source};
use crate::files::{file_name, is_source_file, real_path, repository_of};
use crate::terraform::disk::Disk;
use crate::terraform::fault::{Fault, Place};
use crate::terraform::limits::{Budget, STACK_SIZE};
use crate::terraform::loader::{Called, Loader, Selection, is_local, place_of, unreadable};
use crate::terraform::module::{Module, SourceFile};
use crate::terraform::variables;

/// It fails only where no root can be read, as when a `--var-file` cannot. `progress` is called for each file.
pub(in crate::document) fn evaluate(
    source: Source<'_>,
    options: &Options,
    progress: &(dyn Fn() + Sync),
) -> Result<Evaluated, Refusal> {
    let failed =
        |why: String| Fault::new(format!("the source could not be evaluated: {why}"), Place::default());
    let evaluated = std::thread::scope(|scope| {
        let thread = std::thread::Builder::new()
            .stack_size(STACK_SIZE)
            .spawn_scoped(scope, || read(source, options, progress));
        thread
            .map_err(|error| failed(error.to_string()))?
            .join()
            .map_err(|_| failed("the parser failed".to_owned()))?
    });
    evaluated.map_err(|fault| Refusal { io: fault.io, faults: vec![error(fault)] })
}

fn read(source: Source<'_>, options: &Options, progress: &(dyn Fn() + Sync)) -> Result<Evaluated, Fault> {
    let (mut loader, mut base) = (Loader::new(Disk::default(), NESTED_BLOCKS, progress), PathBuf::new());
    loader.stand_in = known_modules::stand_in;
    let (modules, label) = match source {
        Source::Text(text) => {
            loader.budget = Budget::for_size_limit(options.max_size);
            let name = if text.trim_start().starts_with('{') { "main.tf.json" } else { "main.tf" };
            let file = SourceFile::new(name, Ok(text.to_owned()), &Place::default(), false, NESTED_BLOCKS);
            (vec![Rc::new(Module::new(PathBuf::new(), PathBuf::new(), vec![file]))], Path::new(""))
        }
        Source::Disk(found) => {
            let cannot_read = |error: std::io::Error| unreadable(error.into(), place_of(found.directory));
            base = real_path(found.directory).map_err(cannot_read)?;
            loader.disk = Disk::within(repository_of(found.directory).map_err(cannot_read)?);
            loader.is_excluded = found.is_excluded;
            (load(found.files, found.are_named, &mut loader)?, found.label)
        }
    };
    let roots = roots_among(&modules, &mut loader);
    let given = variables::read_given(&options.variables, &mut loader)?;
    let mut evaluated =
        Evaluated { touched: std::mem::take(&mut loader.disk.trail).paths, ..Evaluated::default() };
    let mut reader = Reader { loader, given, base: &base, label, configs: Default::default() };
    let mut reached = HashSet::default();
    // Modules that call each other in a circle are no roots, and no root need lead to them.
    for (module, is_root) in roots.iter().map(|root| (root, true)).chain(modules.iter().map(|it| (it, false)))
    {
        if is_root || !reached.contains(&module.directory) {
            let (root, called) = reader.read(module);
            reached.extend(called.iter().map(|module| module.directory.clone()));
            let declared = module.declarations.keys().filter_map(|address| address.strip_prefix("var."));
            let routing = reader.read_routing(module, &root);
            let used = root.used_variables.union(&routing.used_variables).cloned();
            evaluated.variables.extend(declared.map(str::to_owned).chain(used));
            evaluated.routing.push(routing);
            evaluated.roots.push(root);
        }
    }
    if let Source::Disk(found) = source {
        for (roots, subject) in
            [(&mut evaluated.roots, Subject::Configs), (&mut evaluated.routing, Subject::Routing)]
        {
            unread_variables::find(roots, subject, found, &reader.given, &mut reader.loader);
        }
    }
    evaluated.touched.append(&mut reader.loader.disk.trail.paths);
    Ok(evaluated)
}

/// The module of each directory that has source among the files. Files that `are_named` share one directory.
fn load(files: &[PathBuf], are_named: bool, loader: &mut Loader<'_>) -> Result<Vec<Rc<Module>>, Fault> {
    let files = || files.iter().filter(|file| is_source_file(file));
    let names: BTreeSet<String> =
        files().filter(|_| are_named).map(|file| file_name(file).to_owned()).collect();
    let names = Vec::from_iter(names);
    let selection = if are_named { Selection::Among(&names) } else { Selection::All };
    let (mut modules, mut seen) = (Vec::new(), HashSet::default());
    for shown in files().filter_map(|file| file.parent()).collect::<BTreeSet<_>>() {
        let directory = real_path(shown).map_err(|error| unreadable(error.into(), place_of(shown)))?;
        // A link may show a directory for the second time.
        if seen.insert(directory.clone()) {
            modules.push(loader.load(&directory, shown, selection));
        }
    }
    Ok(modules)
}

/// The modules that no other calls, and those with a backend or variables of their own, whoever calls them. A call
/// from a module that has faults does not count, since nothing is evaluated through it.
fn roots_among(modules: &[Rc<Module>], loader: &mut Loader<'_>) -> Vec<Rc<Module>> {
    let (mut called, mut waiting) = (HashSet::default(), modules.to_vec());
    while let Some(caller) = waiting.pop() {
        let sources = caller.own("module").filter_map(|(_, call)| call.body.literal("source"));
        for source in sources.filter(|source| caller.faults.is_empty() && is_local(source)) {
            if let Called::Module(callee) = loader.local(&caller, source)
                && called.insert(callee.directory.clone())
            {
                waiting.push(callee);
            }
        }
    }
    let has_variables = |module: &Module| {
        ["terraform.tfvars", "terraform.tfvars.json"].iter().any(|name| module.directory.join(name).is_file())
    };
    let is_root = |module: &&Rc<Module>| {
        !called.contains(&module.directory) || module.has_backend || has_variables(module)
    };
    modules.iter().filter(is_root).cloned().collect()
}
