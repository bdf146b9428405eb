//! The procedure by which Google routes an entry. What is not loaded or not documented enters the conditions as a
//! doubt, with the side that is likely.

use std::sync::Arc;

use super::outlet::unknown;
use super::{Delivery, Hindrance, Home, Obstacle, Outlet, Routes, SinkAt, Stop, Storage};
use crate::doubt::{Code, Remark};
use crate::engine::Snapshot;
use crate::filter::{Condition, Doubt};
use crate::policy::{DEFAULT, Destination, Maybe, REQUIRED, ResourceKind, RoutingItem, RoutingView, quote};

impl Snapshot {
    /// The ways of an entry of `origin`. `on_entry` gives what is left of a filter for that entry.
    pub(crate) fn route(&self, origin: &Home, on_entry: &mut dyn FnMut(&Condition) -> Condition) -> Routes {
        let mut router =
            Router { snapshot: self, on_entry, routes: Routes::default(), to_projects: Vec::new() };
        let mut ancestors: Vec<Home> = self.above(origin).collect();
        ancestors.reverse();

        // The origin's `_Required` always sees the entry.
        let required = SinkAt { owner: origin.name.clone(), outlet: Arc::clone(Outlet::required()) };
        let when = (router.on_entry)(&required.outlet.filter);
        router.deliver(required, None, || self.stop(origin, &self.built_in_bucket(origin, REQUIRED)), when);

        // From the root down, each sink that includes children sees it, until one intercepts it.
        let mut arrives = router.past_omissions();
        for (depth, level) in ancestors.iter().enumerate() {
            arrives =
                router.offer_to_ancestor(level, ancestors.get(depth + 1..).unwrap_or_default(), &arrives);
        }

        // If nothing intercepted it, the origin's other sinks see it.
        router.offer_to_own_sinks(origin, None, &arrives);

        // The sinks of each project that it was sent to see it too, and cannot send it on to a third.
        for sent in std::mem::take(&mut router.to_projects) {
            router.offer_to_own_sinks(&sent.project, Some(&sent.by), &sent.when);
        }
        router.note_unknown_parent(ancestors.first().unwrap_or(origin));
        router.routes
    }
}

struct Router<'r> {
    snapshot: &'r Snapshot,
    on_entry: &'r mut dyn FnMut(&Condition) -> Condition,
    routes: Routes,
    to_projects: Vec<SentOn>,
}

/// An entry on its way to a project.
struct SentOn {
    by: SinkAt,
    project: Home,
    when: Condition,
}

/// Something that is taken to have one side. `source` tells apart two that say the same.
fn presumption(side: bool, code: Code, message: String, source: u64) -> Condition {
    Doubt { remark: Remark::new(code, message), source, presumed: Some(side) }.into()
}

/// Holds unless `applies` does and Google acts otherwise than is inferred.
fn as_inferred(applies: Condition, question: impl FnOnce() -> String) -> Condition {
    match applies {
        Condition::Never => Condition::Always,
        _ => {
            let inference =
                presumption(true, Code::Undocumented, format!("Google does not say {}", question()), 0);
            Condition::any([!applies, inference])
        }
    }
}

fn both(one: &Condition, other: Condition) -> Condition {
    Condition::all([one.clone(), other])
}

fn outlets(level: &Home) -> &[Arc<Outlet>] {
    level.routing.as_ref().map_or(&[], |routing| routing.outlets())
}

impl Router<'_> {
    /// Routing that is not loaded may keep the entry. Returns where it does not keep the entry from other sinks.
    fn past_unseen(&mut self, code: Code, message: String, source: u64, arrives: &Condition) -> Condition {
        self.routes.unseen.push(both(arrives, presumption(false, code, message.clone(), source)));
        both(arrives, presumption(true, code, message, !source))
    }

    fn past_omissions(&mut self) -> Condition {
        let mut arrives = Condition::Always;
        // One of each kind will do, since they can all change the same things.
        for omission in
            self.snapshot.routing_omissions().chunk_by(|a, b| a.kind == b.kind).flat_map(<[_]>::first)
        {
            arrives = self.past_unseen(omission.kind.into(), omission.message.clone(), 0, &arrives);
        }
        arrives
    }

    fn past_unread(&mut self, level: &Home, mut arrives: Condition) -> Condition {
        for item in level.routing.iter().flat_map(|routing| &routing.items) {
            if let RoutingItem::Unread(unread) = &**item {
                arrives =
                    self.past_unseen(Code::ValueUnknown, unread.what.to_string(), unread.source, &arrives);
            }
        }
        arrives
    }

    /// Says so if the level may have sinks that are not loaded, and notes one whose sinks are only assumed.
    fn gap_in(&mut self, level: &Home, needs_default_sink: bool) -> Option<String> {
        let name = || quote(level.name.as_str());
        match level.routing.as_ref().map(|routing| (routing.view, routing)) {
            Some((RoutingView::Whole, routing)) if needs_default_sink && routing.sink(DEFAULT).is_none() => {
                Some(format!("the `_Default` sink of {} is not loaded", name()))
            }
            Some((RoutingView::Whole, _)) => None,
            Some((RoutingView::Parts, _)) => {
                let message = format!(
                    "only the routing that a tool manages on {} is loaded, and the rest is taken as Google made it",
                    name()
                );
                self.routes.partial_view.get_or_insert(Remark::new(Code::PartialView, message));
                None
            }
            Some((RoutingView::Some, _)) if !outlets(level).is_empty() => {
                Some(format!("not all sinks of {} are loaded", name()))
            }
            _ => Some(format!("the sinks of {} are not loaded", name())),
        }
    }

    fn note_unknown_parent(&mut self, top: &Home) {
        if !matches!(top.name.kind(), ResourceKind::Organization | ResourceKind::BillingAccount) {
            let message = format!(
                "no parent is known for {}, so any sink above it is left out",
                quote(top.name.as_str())
            );
            self.routes.partial_view.get_or_insert(Remark::new(Code::PartialView, message));
        }
    }

    /// Returns where the entry goes on to the resources below. `lower` has the ancestors among those.
    fn offer_to_ancestor(&mut self, level: &Home, lower: &[Home], arrives: &Condition) -> Condition {
        if *arrives == Condition::Never {
            return Condition::Never;
        }
        let arrives = self.past_unread(level, arrives.clone());
        let mut goes_on = vec![match self.gap_in(level, false) {
            Some(gap) => self.past_unseen(Code::NotLoaded, gap, 0, &arrives),
            None => arrives.clone(),
        }];
        for outlet in outlets(level).iter().filter(|outlet| outlet.includes_children != Condition::Never) {
            let sink = SinkAt { owner: level.name.clone(), outlet: Arc::clone(outlet) };
            let matches = self.matches(level, &sink, &both(&arrives, outlet.includes_children.clone()));
            let mut takes = both(&matches, outlet.enabled.clone());
            if matches != Condition::Never && outlet.intercepts != Condition::Never {
                let intercepts = both(&takes, outlet.intercepts.clone());
                let name = quote(&sink.to_string());
                let is_disabled =
                    Condition::all([matches, outlet.intercepts.clone(), !outlet.enabled.clone()]);
                goes_on.push(as_inferred(is_disabled, || {
                    format!("whether {name} intercepts while it is disabled")
                }));
                goes_on.push(!intercepts.clone());
                self.hinder(&sink, Obstacle::Interception, intercepts);
                let rival = Condition::any(lower.iter().map(|level| self.intercepted_at(level)));
                takes = both(
                    &takes,
                    as_inferred(rival, || {
                        format!("whether {name} comes before an intercepting sink below it")
                    }),
                );
            }
            self.send(level, sink, None, takes);
        }
        Condition::all(goes_on)
    }

    /// Where a sink of this level would intercept the entry, if that arrived.
    fn intercepted_at(&mut self, level: &Home) -> Condition {
        let intercepting = outlets(level).iter().filter(|outlet| outlet.intercepts != Condition::Never);
        Condition::any(intercepting.map(|outlet| {
            let excluded = Condition::any(outlet.exclusions.iter().map(&mut self.on_entry));
            Condition::all([
                outlet.enabled.clone(),
                outlet.intercepts.clone(),
                (self.on_entry)(&outlet.filter),
                !excluded,
            ])
        }))
    }

    /// `via` is the sink that sent the entry here, unless it belongs here.
    fn offer_to_own_sinks(&mut self, level: &Home, via: Option<&SinkAt>, arrives: &Condition) {
        if *arrives == Condition::Never {
            return;
        }
        let arrives = self.past_unread(level, arrives.clone());
        if let Some(gap) = self.gap_in(level, true) {
            let keeps = both(&arrives, presumption(false, Code::NotLoaded, gap, 0));
            match via {
                Some(via) => {
                    let name = Destination::Project(level.name_in_logs().clone()).written(&level.name).into();
                    self.deliver(via.clone(), None, || Stop { name, storage: Storage::Unseen }, keeps);
                }
                None => self.routes.unseen.push(keeps),
            }
        }
        for outlet in outlets(level) {
            if via.is_some() && matches!(outlet.sink.destination, Maybe::Known(Destination::Project(_))) {
                continue;
            }
            let sink = SinkAt { owner: level.name.clone(), outlet: Arc::clone(outlet) };
            let mut takes = both(&self.matches(level, &sink, &arrives), outlet.enabled.clone());
            if outlet.is_default() && takes != Condition::Never {
                let name = quote(level.name.as_str());
                let question = || {
                    format!("whether an intercepting sink of {name} keeps entries from its own `_Default`")
                };
                takes = Condition::all([
                    takes,
                    as_inferred(self.intercepted_at(level), question),
                    self.is_as_made(level),
                ]);
            }
            self.send(level, sink, via, takes);
        }
    }

    /// Where a `_Default` sink that is not loaded can be taken as Google makes it.
    fn is_as_made(&self, level: &Home) -> Condition {
        let is_assumed = level.routing.as_ref().is_some_and(|routing| routing.assumes_default_sink());
        let Some(changer) = is_assumed.then(|| self.snapshot.changer_of_default_sink(level)).flatten() else {
            return Condition::Always;
        };
        let message = format!(
            "the `_Default` sink of {} is not loaded, and the settings of {} disable or change that of a new resource",
            quote(level.name.as_str()),
            quote(changer.as_str())
        );
        Doubt { remark: Remark::new(Code::NotLoaded, message), source: 0, presumed: None }.into()
    }

    /// Where the sink's filter matches the entry that arrives, and none of its exclusions does.
    fn matches(&mut self, level: &Home, sink: &SinkAt, arrives: &Condition) -> Condition {
        let outlet = &sink.outlet;
        let filter = (self.on_entry)(&outlet.filter);
        if outlet.is_default()
            && filter != Condition::Always
            && !level.routing.as_ref().is_some_and(|it| it.assumes_default_sink())
        {
            let is_required = (self.on_entry)(&Outlet::required().filter);
            self.hinder(
                sink,
                Obstacle::Filter,
                Condition::all([arrives.clone(), !filter.clone(), !is_required]),
            );
        }
        let offered = both(arrives, filter);
        if offered == Condition::Never {
            return offered;
        }
        self.hinder(sink, Obstacle::Disabled, both(&offered, !outlet.enabled.clone()));
        let mut parts = vec![offered.clone()];
        for (exclusion, applies) in outlet.sink.exclusions.iter().zip(&outlet.exclusions) {
            let applies = (self.on_entry)(applies);
            let drops = Condition::all([offered.clone(), outlet.enabled.clone(), applies.clone()]);
            self.hinder(sink, Obstacle::Exclusion(Arc::clone(&exclusion.name)), drops);
            parts.push(!applies);
        }
        Condition::all(parts)
    }

    fn hinder(&mut self, sink: &SinkAt, obstacle: Obstacle, when: Condition) {
        if when != Condition::Never {
            self.routes.hindrances.push(Hindrance { sink: sink.clone(), obstacle, when });
        }
    }

    /// Hands an entry that a sink of `level` takes to that sink's destination.
    fn send(&mut self, level: &Home, sink: SinkAt, via: Option<&SinkAt>, when: Condition) {
        let (snapshot, outlet) = (self.snapshot, Arc::clone(&sink.outlet));
        let is_assumed =
            outlet.is_default() && level.routing.as_ref().is_some_and(|it| it.assumes_default_sink());
        match &outlet.sink.destination {
            _ if when == Condition::Never => {}
            _ if is_assumed => self.deliver(
                sink,
                via,
                || snapshot.stop(level, &snapshot.built_in_bucket(level, DEFAULT)),
                when,
            ),
            Maybe::Known(Destination::Project(project)) => {
                let project = snapshot.home(project);
                let is_below = snapshot.above(&project).any(|above| above.name == level.name);
                let is_intercepted = if is_below { outlet.intercepts.clone() } else { Condition::Never };
                let question = || {
                    let (project, sink) = (quote(project.name.as_str()), quote(&sink.to_string()));
                    format!(
                        "whether the sinks of {project} get what {sink} intercepts, since it lies below that sink"
                    )
                };
                let when = both(&when, as_inferred(is_intercepted, question));
                self.to_projects.push(SentOn { by: sink, project, when });
            }
            Maybe::Known(destination) => self.deliver(sink, via, || snapshot.stop(level, destination), when),
            // It may be a project that keeps nothing.
            Maybe::Unknown(destination) => {
                let stop =
                    || Stop { name: format!("({})", destination.what).into(), storage: Storage::Elsewhere };
                self.deliver(sink, via, stop, both(&when, unknown(destination)));
            }
        }
    }

    /// A sink makes one copy of an entry, by however many ways that reaches it.
    fn deliver(&mut self, sink: SinkAt, via: Option<&SinkAt>, stop: impl FnOnce() -> Stop, when: Condition) {
        if when == Condition::Never {
            return;
        }
        match via.and_then(|_| self.routes.deliveries.iter_mut().find(|earlier| earlier.sink.is(&sink))) {
            Some(earlier) => earlier.when = Condition::any([earlier.when.clone(), when]),
            None => self.routes.deliveries.push(Delivery { sink, via: via.cloned(), stop: stop(), when }),
        }
    }
}
