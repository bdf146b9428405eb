//! Checking a requirement's `keep`, once for each class of leaves that route alike.

use std::cell::OnceCell;
use std::ops::Range;
use std::sync::Arc;

use super::blame::{Blame, Culprit, Inquiry};
use super::evaluate::{Cause, Check, Results};
use super::finding::{Flaw, ToChange};
use super::unplaced::Outside;
use crate::doubt::{Code, Doubts, Remark};
use crate::engine::route::{Guess, Search};
use crate::filter::Condition;
use crate::policy::{ResourceName, Service, Site, quote};
use crate::requirement::Keep;
use crate::review::alike::{self, Class};
use crate::review::keep::Demand;
use crate::review::region::Region;
use crate::review::tree::{Node, Tree};

pub(super) struct Keeping<'t, 'a> {
    tree: &'t Tree<'a>,
    /// They are worked out for the first requirement that has `keep`.
    classes: OnceCell<Vec<Class<'t, 'a>>>,
}

impl<'t, 'a> Keeping<'t, 'a> {
    pub fn new(tree: &'t Tree<'a>) -> Self {
        Self { tree, classes: OnceCell::new() }
    }

    /// `name` is the requirement's.
    pub fn check(
        &self,
        check: &Check<'_, 'a>,
        name: &str,
        keep: &Keep,
        outside: &[Outside<'_, 'a>],
        results: &mut Results<'a>,
    ) {
        // A method that Google never audits has a finding of its own.
        let Some(mut search) = Search::among(&check.query) else { return };
        let unplaced: Region = outside.iter().flat_map(Outside::that_may_lie_inside).collect();
        for class in self.classes.get_or_init(|| alike::classes(self.tree, Node::is_leaf)) {
            let within = |region: &Region| -> Vec<Range<usize>> {
                class
                    .runs
                    .iter()
                    .flat_map(|run| Region::of(run.clone()).intersection(region).ranges().to_vec())
                    .collect()
            };
            let (runs, doubtful) = (within(check.scope), within(&unplaced));
            if runs.is_empty() && doubtful.is_empty() {
                continue;
            }
            let snapshot = class.first.subject.snapshot;
            let (routes, demand) =
                (snapshot.route(&class.home, &mut Condition::clone), Demand::new(keep, snapshot));
            let mut doubts = Doubts::default();
            let blames = Inquiry { snapshot, home: &class.home, routes: &routes, demand: &demand }
                .blame(&mut search, &mut doubts);
            if let Some(node) = doubtful.first().and_then(|run| self.tree.nodes().get(run.start))
                && (!blames.is_empty() || !doubts.is_certain())
            {
                let (resource, name) = (quote(node.name()), quote(name));
                let message =
                    format!("{resource} may break the `keep` of {name}, since its place is not known");
                results.doubts.add_first(Remark::new(Code::NotLoaded, message));
            }
            if runs.is_empty() {
                continue;
            }
            doubts.caveats().each().for_each(|caveat| results.doubts.add_first_caveat(&caveat));
            let is_required = search.left_of(&routes.in_required(), &class.home) == Condition::Always;
            if let Some(note) = routes.partial_view.filter(|_| !is_required || !blames.is_empty()) {
                results.doubts.add_first(note);
            }
            for blame in &blames {
                runs.iter().for_each(|run| self.record(check, class, blame, run.clone(), results));
            }
        }
        if search.rests_on_observed {
            results.doubts.add(Guess::remark());
        }
    }

    fn record(
        &self,
        check: &Check<'_, 'a>,
        class: &Class<'_, 'a>,
        blame: &Blame,
        run: Range<usize>,
        results: &mut Results<'a>,
    ) {
        let Some(leaf) = self.tree.nodes().get(run.start) else { return };
        let when: Option<Arc<str>> = blame.when.as_deref().map(|when| leaf.subject.shown_filter(when).into());
        let is_own = blame.culprit.owner() == Some(&class.home.name);
        let sources = match blame.culprit.owner() {
            _ if is_own => run.map(|position| (position, position..position + 1)).collect(),
            Some(owner) => vec![(self.position_of(owner, leaf), run)],
            None => check.sources_of(run, leaf),
        };
        for (source, leaves) in sources {
            let own = self.tree.nodes().get(source).filter(|_| is_own);
            let (to_change, site) = describe(&blame.culprit, own.unwrap_or(leaf), is_own);
            let cause = Cause {
                requirement: check.requirement,
                code: blame.code,
                source,
                to_change: Some(results.to_change.insert_full(to_change).0),
                service: Service::order(check.call.service()),
                log_type: check.query.checked_types().single(),
                member: None,
            };
            let reach = results.causes.entry(cause).or_default();
            reach.site = Some(site);
            reach.conditions.extend(when.clone().map(|when| (leaves.clone(), when)));
            reach.uncertain.extend(Some(leaves.clone()).filter(|_| !blame.is_certain));
            reach.open.push(leaves);
        }
    }

    /// Of a resource that may have routing and be in no tree. The first of its state then stands for it.
    fn position_of(&self, owner: &ResourceName, leaf: &Node<'a>) -> usize {
        let is_of_state = |node: &&Node<'a>| std::ptr::eq(node.subject.snapshot, leaf.subject.snapshot);
        let known = self.tree.named(owner.as_str()).find(is_of_state);
        known.or_else(|| self.tree.roots().find(is_of_state)).map_or(0, |node| node.position)
    }
}

/// With `is_own`, the culprit is that of `leaf` which corresponds to the one given.
fn describe(culprit: &Culprit, leaf: &Node<'_>, is_own: bool) -> (Arc<ToChange>, Site) {
    let snapshot = leaf.subject.snapshot;
    let own = is_own.then(|| snapshot.home(&leaf.resource.name));
    let owner = |owner| own.as_ref().map_or(owner, |home| &home.name);
    let shown = |name: &str| leaf.subject.shown_message(name).into_owned();
    let plain = ToChange { flaw: Flaw::NoSink, sink: None, exclusion: None, bucket: None, days: None };
    let (to_change, site) = match culprit {
        Culprit::Sink { sink, flaw, exclusion } => {
            let name = format!("{}/sinks/{}", owner(&sink.owner), sink.name());
            let site = snapshot.routing_site(owner(&sink.owner), &sink.key(), exclusion.as_ref());
            (
                ToChange {
                    flaw: *flaw,
                    sink: Some(shown(&name)),
                    exclusion: exclusion.as_deref().map(shown),
                    ..plain
                },
                site,
            )
        }
        Culprit::Bucket { stop, flaw } => {
            let name = own
                .as_ref()
                .map_or_else(|| stop.name.to_string(), |home| stop.name_under(home.name_in_logs()));
            let site = stop.bucket().map(|(holder, key)| snapshot.routing_site(owner(holder), key, None));
            (
                ToChange { flaw: *flaw, bucket: Some(shown(&name)), days: stop.days(), ..plain },
                site.unwrap_or_default(),
            )
        }
        Culprit::Nothing => (plain, Site::default()),
    };
    (Arc::new(to_change), site)
}
