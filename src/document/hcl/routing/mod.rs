//! A root's sinks, exclusions and log buckets. They are evaluated after its audit configs and apart from them, with an
//! evaluator, stand-ins and a budget of their own, so that they can change nothing about what is logged.

mod arguments;
mod watch;
mod write;

use std::collections::BTreeSet;
use std::rc::Rc;

pub(super) use arguments::evaluate;

use super::kinds::{Holds, Subject};
use super::names::Namer;
use super::root::Reader;
use super::survey::Survey;
use super::trace::Tracer;
use super::{error, known_modules, owners, plan};
use crate::document::outline::Unread;
use crate::document::planned::routing::Routing;
use crate::document::terraform_source::Root;
use crate::doubt::{Code, Remark};
use crate::files::{Digest, relative};
use crate::policy::quote;
use crate::terraform::eval::Evaluator;
use crate::terraform::fault::{Fault, Outcome, Stop};
use crate::terraform::functions::Caches;
use crate::terraform::loader::place_of;
use crate::terraform::module::Module;
use crate::terraform::variables::{self, Given};
use watch::Watch;
use write::Writer;

impl Reader<'_, '_> {
    /// `configs` is the same root, as it was evaluated for its audit configs.
    pub fn read_routing(&mut self, module: &Rc<Module>, configs: &Root) -> Root {
        let usual = std::mem::replace(&mut self.loader.stand_in, known_modules::routing_stand_in);
        self.loader.budget.renew();
        self.loader.budget.grant(self.given.iter().map(Given::size).sum());
        let survey = Survey::of(module, Subject::Routing, &mut self.loader);
        let unevaluated = |faults| Root {
            shown: module.shown.clone(),
            directory: module.directory.clone(),
            matters: survey.holds(module) == Holds::Configs,
            faults,
            ..Root::default()
        };
        let mut root = unevaluated(configs.faults.iter().take(1).cloned().collect());
        if root.matters
            && root.faults.is_empty()
            && let Err(stop) = self.draft_routing(module, &survey, configs, &mut root)
        {
            root = unevaluated(vec![error(match stop {
                Stop::Refused(fault) => *fault,
                _ => Fault::new("the source could not be evaluated", place_of(&module.shown)),
            })]);
        }
        self.loader.stand_in = usual;
        let trail = std::mem::take(&mut self.loader.disk.trail);
        (root.listed, root.files) = (trail.listed, trail.paths);
        root.files.extend(survey.modules.iter().flat_map(|module| &module.files).cloned());
        root
    }

    fn draft_routing(
        &mut self,
        module: &Rc<Module>,
        survey: &Survey,
        configs: &Root,
        root: &mut Root,
    ) -> Outcome<()> {
        let assigned = variables::for_root(module, &self.given, &mut self.loader)?;
        let namer = Namer { qualifier: self.qualifier(module), own: Default::default() };
        let (mut caches, mut tracer) = (Caches::default(), Tracer::new(Rc::clone(module), &assigned));
        let mut evaluator =
            Evaluator::new(Rc::clone(module), &assigned, &mut self.loader, &mut caches, &arguments::PROVIDER);
        let drafts = plan::collect(&mut evaluator, survey)?;

        let targets = drafts.resources.iter().filter_map(|draft| draft.arguments.first());
        let names = targets.map(|target| target.value.label());
        for (address, trace) in owners::lookups(&mut evaluator, &mut tracer, names)? {
            let message = format!(
                "{} may now give another target to a sink, an exclusion or a log bucket",
                quote(&address)
            );
            root.used_variables.extend(trace.variables.iter().cloned());
            root.outline.unread.push(Unread {
                key: format!("{}:{address}", relative(self.base, &module.directory).display()),
                digest: trace.digest,
                if_changed: Remark::new(Code::ValueUnknown, message),
                is_of_routing: true,
            });
        }
        let Evaluator { root_variables, sensitive, .. } = evaluator;
        root.used_variables.extend(root_variables);
        let data = Digest::of(caches.files.values().map(AsRef::as_ref).collect::<BTreeSet<&str>>());

        let (tracer, loader) = (&mut tracer, &mut self.loader);
        let mut writer = Writer { namer: &namer, sensitive: &sensitive, data, tracer, loader, root };
        let resources =
            drafts.resources.iter().map(|draft| writer.write(draft)).collect::<Outcome<Vec<_>>>()?;
        let mut routing = Routing::new(&configs.document.update.entries, &resources);
        root.document.update.entries = routing.entries(&resources);
        root.document.secrets = routing.secrets;

        let top = Rc::clone(&tracer.root);
        // A file that was read for the audit configs is not watched apart.
        let data = Digest::of([data, configs.data]);
        Watch { survey, tracer, loader, active: &drafts.active, base: self.base, data, root }
            .visit(&top, "", None)
    }
}
