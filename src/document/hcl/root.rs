//! One root module, from its files to its document. A fault in it touches no other root.

use std::collections::BTreeSet;
use std::path::Path;
use std::rc::Rc;

use super::kinds::{Holds, Subject};
use super::names::{self, Namer};
use super::plan::{self, Draft};
use super::survey::Survey;
use super::trace::{Aspect, Tracer};
use super::watch::Watch;
use super::{error, owners, warning, write};
use crate::document::configs::Configs;
use crate::document::diagnostic::{Diagnostic, Diagnostics};
use crate::document::terraform_source::Root;
use crate::document::{Document, Kind, shape};
use crate::doubt::Code;
use crate::files::{Digest, qualifier, relative};
use crate::terraform::eval::Evaluator;
use crate::terraform::fault::{Fault, Outcome, Place, Stop};
use crate::terraform::functions::Caches;
use crate::terraform::loader::{Loader, place_of};
use crate::terraform::module::Module;
use crate::terraform::variables::{self, Assignments, Given};

/// What the roots of one source share.
pub(super) struct Reader<'r, 'l> {
    pub loader: Loader<'l>,
    pub given: Vec<Given<'r>>,
    /// The real path of the directory that is read.
    pub base: &'r Path,
    /// What tells the unknown targets of this source from those of another that is loaded with it.
    pub label: &'r Path,
    pub configs: Configs,
}

impl Reader<'_, '_> {
    /// Gives the root, and the modules that it calls.
    pub fn read(&mut self, module: &Rc<Module>) -> (Root, Vec<Rc<Module>>) {
        self.loader.budget.renew();
        self.loader.budget.grant(self.given.iter().map(Given::size).sum());
        let survey = Survey::of(module, Subject::Configs, &mut self.loader);
        let holds = survey.holds(module);
        let mut root = Root {
            shown: module.shown.clone(),
            directory: module.directory.clone(),
            matters: holds == Holds::Configs,
            document: Document::of_kind(Kind::Managed, Default::default()),
            faults: survey.faults.iter().cloned().map(error).collect(),
            ..Root::default()
        };
        if root.faults.is_empty() {
            if holds > Holds::Nothing {
                root.faults = self.evaluate(module, &survey, &mut root).err().unwrap_or_default();
            }
            let skipped = survey.skipped.iter().map(|what| warning(Code::ModuleNotRead, what.clone()));
            root.document.warnings.extend(skipped);
        }
        let trail = std::mem::take(&mut self.loader.disk.trail);
        root.listed = trail.listed;
        root.files = trail.paths;
        root.files.extend(survey.modules.iter().flat_map(|module| &module.files).cloned());
        (root, survey.modules)
    }

    /// What goes before the names of a root's unknown resources.
    pub fn qualifier(&self, module: &Module) -> String {
        qualifier(&self.label.join(relative(self.base, &module.directory)))
    }

    fn evaluate(
        &mut self,
        module: &Rc<Module>,
        survey: &Survey,
        root: &mut Root,
    ) -> Result<(), Vec<Diagnostic>> {
        let assigned =
            variables::for_root(module, &self.given, &mut self.loader).map_err(|fault| vec![error(fault)])?;
        let mut diagnostics = Diagnostics::default();
        if let Err(stop) = self.draft(module, survey, &assigned, root, &mut diagnostics) {
            let whole = place_of(&module.shown);
            return Err(vec![error(match stop {
                Stop::Refused(fault)
                    if fault.place != Place::default() || module.shown.as_os_str().is_empty() =>
                {
                    *fault
                }
                Stop::Refused(fault) => Fault { place: whole, ..*fault },
                Stop::Error(_) | Stop::Unknown => Fault::new("the source could not be evaluated", whole),
            })]);
        }
        if diagnostics.has_faults() {
            return Err(diagnostics.into_faults());
        }
        root.document.warnings.splice(..0, diagnostics.into_warnings());
        Ok(())
    }

    fn draft(
        &mut self,
        module: &Rc<Module>,
        survey: &Survey,
        assigned: &Assignments,
        root: &mut Root,
        diagnostics: &mut Diagnostics,
    ) -> Outcome<()> {
        let (mut caches, mut tracer) = (Caches::default(), Tracer::new(Rc::clone(module), assigned));
        let mut evaluator = Evaluator::new(
            Rc::clone(module),
            assigned,
            &mut self.loader,
            &mut caches,
            &super::google::PROVIDER,
        );
        let mut drafts = plan::collect(&mut evaluator, survey)?;
        root.outline.kept =
            evaluator.kept_addresses()?.iter().map(|it| owners::without_first_index(it)).collect();
        let configs = drafts.resources.iter().filter(|draft| !draft.is_container());
        let targets = configs.filter_map(|draft| draft.arguments.first()).map(|target| target.value.label());
        for (address, trace) in owners::lookups(&mut evaluator, &mut tracer, targets)? {
            root.used_variables.extend(trace.variables.iter().cloned());
            root.may_read_any_file |= trace.reads_files;
            root.outline.lookups.insert(address, trace.digest);
        }
        let Evaluator { errors, root_variables, sensitive, .. } = evaluator;
        root.used_variables.extend(root_variables);
        root.data_files = caches.files.keys().cloned().collect();
        let texts: BTreeSet<&str> = caches.files.values().map(AsRef::as_ref).collect();
        let data = Digest::of(texts);
        root.data = data;
        for draft in drafts.resources.iter_mut().filter(|draft| !draft.is_known()) {
            explain(draft, data, &mut tracer, &mut self.loader, root)?;
        }

        let (top, active) = (Rc::clone(&tracer.root), &drafts.active);
        let (tracer, loader) = (&mut tracer, &mut self.loader);
        let mut watch =
            Watch { survey, tracer, loader, active, base: self.base, data, found: Default::default() };
        watch.visit(&top, "", None)?;
        let watched = watch.found;
        root.used_variables.extend(watched.deciding.iter().cloned());
        root.deciding_variables = watched.deciding;
        root.may_read_any_file |= watched.passes_files;
        (root.outline.unread, root.outline.declared) = (watched.unread, watched.declared);

        let namer = Namer { qualifier: self.qualifier(module), own: names::stand_ins(&drafts.resources) };
        root.outline.owners =
            drafts.resources.iter().filter_map(|draft| owners::owner(draft, &namer)).collect();
        let instances: Vec<_> = drafts.resources.iter().map(|draft| write::write(draft, &namer)).collect();
        let secrets = shape::secrets_among(&instances, &Vec::from_iter(sensitive));
        root.document =
            shape::read_planned("Terraform", &instances, &secrets, &mut self.configs, diagnostics);
        root.document.update.omissions = watched.omissions;
        root.document.warnings = watched.warnings;
        for what in errors {
            diagnostics.warn(Code::ValueUnknown, || warning(Code::ValueUnknown, what));
        }
        Ok(())
    }
}

/// Ties what is unknown in a resource to its source. `data` is a digest of the files that the root has read.
fn explain(
    draft: &mut Draft,
    data: Digest,
    tracer: &mut Tracer<'_>,
    loader: &mut Loader<'_>,
    root: &mut Root,
) -> Outcome<()> {
    let Some(reached) = tracer.reach(&draft.key, loader) else { return Ok(()) };
    let aspects: &[_] = match draft.hinges_on {
        _ if draft.is_container() => &[Aspect::Parent],
        Some(_) => &[Aspect::Content, Aspect::Existence],
        None => &[Aspect::Content],
    };
    let block = &draft.instance.block;
    let trace = tracer.trace(&reached, &format!("{}.{}", block.label(0), block.label(1)), aspects, loader)?;
    loader.budget.spend(trace.variables.len())?;
    root.used_variables.extend(trace.variables.iter().cloned());
    // What a file gives to an unknown parent is in that value's name, and most edits of such a file leave it alone.
    let rests_on_files = trace.reads_files && !draft.is_container();
    root.may_read_any_file |= rests_on_files;
    draft.provenance = Some(if rests_on_files { Digest::of([trace.digest, data]) } else { trace.digest });
    Ok(())
}
