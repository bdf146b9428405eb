//! Why the entries of one class of resources are not kept as required: the sinks, exclusions and buckets to change.

use std::cmp::Reverse;
use std::sync::Arc;

use super::finding::{FindingCode, Flaw};
use crate::doubt::{Code, Doubts};
use crate::engine::Snapshot;
use crate::engine::route::{Delivery, Example, Home, Obstacle, Routes, Search, SinkAt, Stop};
use crate::filter::Condition;
use crate::policy::{REQUIRED, ResourceName};
use crate::review::keep::Demand;

/// Something to change.
pub(super) enum Culprit {
    Sink {
        sink: SinkAt,
        flaw: Flaw,
        exclusion: Option<Arc<str>>,
    },
    Bucket {
        stop: Stop,
        flaw: Flaw,
    },
    /// There is no sink that could be mended.
    Nothing,
}

impl Culprit {
    pub fn owner(&self) -> Option<&ResourceName> {
        match self {
            Self::Sink { sink, .. } => Some(&sink.owner),
            Self::Bucket { stop, .. } => stop.bucket().map(|(owner, _)| owner),
            Self::Nothing => None,
        }
    }
}

pub(super) struct Blame {
    pub code: FindingCode,
    pub culprit: Culprit,
    /// Where the entry is kept all the same. `None` if it never is.
    pub when: Option<String>,
    pub is_certain: bool,
}

/// One requirement's `keep` on the resources that route like `home`.
pub(super) struct Inquiry<'i> {
    pub snapshot: &'i Snapshot,
    pub home: &'i Home,
    pub routes: &'i Routes,
    pub demand: &'i Demand<'i>,
}

/// An entry that falls short only if its call is not in the catalogue is a finding that is not certain.
fn is_finding(example: &Example<'_>) -> bool {
    example.doubts.iter().all(|doubt| doubt.code == Code::CallUnlisted)
}

impl Inquiry<'_> {
    /// Each culprit is blamed for entries that no earlier one accounts for.
    pub fn blame(&self, search: &mut Search<'_>, doubts: &mut Doubts) -> Vec<Blame> {
        let met = self.demand.met(self.routes);
        let Some(example) = search.find(&!met.clone(), self.home, |_| true) else { return Vec::new() };
        if !is_finding(&example) {
            example.doubts.iter().for_each(|doubt| doubts.add_first_caveat(doubt));
            return Vec::new();
        }
        let (mut blames, mut unexplained) = (Vec::new(), !met.clone());
        for (code, kept) in
            [(FindingCode::NotKept, self.demand.kept(self.routes)), (FindingCode::KeptTooBriefly, met)]
        {
            for (culprit, applies) in self.suspects(code) {
                let blamed = Condition::all([unexplained.clone(), !kept.clone(), applies.clone()]);
                let Some(example) = search.find(&blamed, self.home, |_| true).filter(is_finding) else {
                    continue;
                };
                let when = search.left_of(&kept, self.home);
                let when = (when != Condition::Never).then(|| when.to_string());
                blames.push(Blame { code, culprit, when, is_certain: example.is_certain() });
                unexplained = Condition::all([unexplained, Condition::any([kept.clone(), !applies])]);
            }
        }
        blames
    }

    /// What may be to blame, the likeliest first, each with the entries that it accounts for.
    fn suspects(&self, code: FindingCode) -> Vec<(Culprit, Condition)> {
        let serves = |sink: &SinkAt| self.demand.is_served_by(sink, code == FindingCode::NotKept);
        let of_sink = |sink: &SinkAt, flaw| Culprit::Sink { sink: sink.clone(), flaw, exclusion: None };
        let (mut suspects, mut interceptors) = (Vec::new(), Vec::new());
        for hindrance in &self.routes.hindrances {
            let (sink, when) = (&hindrance.sink, hindrance.when.clone());
            match &hindrance.obstacle {
                Obstacle::Interception => interceptors.push((of_sink(sink, Flaw::Interception), when)),
                _ if !serves(sink) => {}
                Obstacle::Disabled => suspects.push((of_sink(sink, Flaw::Disabled), when)),
                Obstacle::Filter => suspects.push((of_sink(sink, Flaw::Filter), when)),
                Obstacle::Exclusion(name) => {
                    let exclusion = Some(Arc::clone(name));
                    suspects
                        .push((Culprit::Sink { sink: sink.clone(), flaw: Flaw::Exclusion, exclusion }, when));
                }
            }
        }
        if code == FindingCode::KeptTooBriefly {
            let can_be_changed = |it: &&Delivery| {
                let is_the_place = self.demand.is_the_place(&it.sink, &it.stop) == Condition::Always;
                is_the_place && it.stop.days().is_some() && &**it.sink.name() != REQUIRED
            };
            let mut buckets: Vec<_> = self.routes.copies().filter(can_be_changed).collect();
            buckets.sort_by_key(|delivery| Reverse(delivery.stop.days()));
            for Delivery { stop, when, .. } in buckets {
                let flaw = if stop.days() < self.demand.keep.days { Flaw::Retention } else { Flaw::Unlocked };
                suspects.push((Culprit::Bucket { stop: stop.clone(), flaw }, when.clone()));
            }
        } else {
            suspects.extend(interceptors);
            suspects.extend(self.sink_that_misses().map(|culprit| (culprit, Condition::Always)));
        }
        suspects.push((Culprit::Nothing, Condition::Always));
        suspects
    }

    /// The nearest sink to the required destination, where there is one of those.
    fn sink_that_misses(&self) -> Option<Culprit> {
        self.demand.keep.to.as_ref()?;
        let mut levels = std::iter::once(self.home.clone()).chain(self.snapshot.above(self.home));
        let sink =
            levels.find_map(|level| level.sinks().find(|sink| self.demand.is_served_by(sink, true)))?;
        let sees_it =
            sink.owner == self.home.name || sink.outlet.sink.include_children.known() != Some(&false);
        Some(Culprit::Sink {
            sink,
            flaw: if sees_it { Flaw::Filter } else { Flaw::WithoutChildren },
            exclusion: None,
        })
    }
}
