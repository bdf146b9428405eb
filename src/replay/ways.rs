//! Where the entries of one log go, before and after a proposal, for all resources that route alike.

use std::sync::Arc;

use foldhash::HashMap;

use crate::doubt::{Code, Remark};
use crate::engine::route::{Hindrance, Routes, Stop};
use crate::filter::{Condition, Datum, Reasoner, Test, Truth};
use crate::policy::quote;

/// Past this many, the outcomes are worked out anew.
const MOST_OUTCOMES: usize = 1024;

pub(super) struct Ways {
    before: Routes,
    after: Option<Routes>,
    /// The distinct destinations of both sides.
    pub stops: Vec<Stop>,
    tests: Vec<Arc<Test>>,
    /// By the truths of the tests.
    outcomes: HashMap<Vec<Truth>, Outcome>,
    truths: Vec<Truth>,
}

/// What becomes of an entry on one side.
#[derive(Default)]
pub(super) struct Side {
    /// Its destinations, by their places in [`Ways::stops`].
    pub stops: Vec<usize>,
    pub is_stored_twice: bool,
    pub is_kept_nowhere: bool,
}

#[derive(Default)]
pub(super) struct Outcome {
    pub before: Side,
    pub after: Side,
    /// Why the entry may have further destinations.
    pub undecided: Option<Remark>,
    pub dropped: Dropped,
}

#[derive(Default)]
pub(super) enum Dropped {
    #[default]
    No,
    Maybe(Vec<Remark>),
    /// With the place of what drops it in [`Ways::hindrances`], if anything does but a filter or a removal.
    Yes(Option<usize>),
}

/// Why a condition is left of an entry that was read.
fn doubts(left: &Condition) -> Vec<Remark> {
    let mut doubts = left.doubts();
    if doubts.is_empty() {
        let message = format!("where some entries go depends on {}", quote(&left.to_string()));
        doubts.push(Remark::new(Code::EntryUndecided, message));
    }
    doubts
}

impl Ways {
    pub fn new(before: Routes, after: Option<Routes>) -> Self {
        let sides = || std::iter::once(&before).chain(&after);
        let tests = Condition::tests_of(sides().flat_map(Routes::conditions)).into_iter().cloned().collect();
        let mut stops: Vec<Stop> = Vec::new();
        for delivery in sides().flat_map(Routes::copies) {
            if !stops.iter().any(|stop| stop.is(&delivery.stop)) {
                stops.push(delivery.stop.clone());
            }
        }
        Self { before, after, stops, tests, outcomes: HashMap::default(), truths: Vec::new() }
    }

    /// Those of the proposal.
    pub fn hindrances(&self) -> &[Hindrance] {
        self.after.as_ref().map_or(&[], |routes| &routes.hindrances)
    }

    /// The retention of a destination today, and under the proposal.
    pub fn days(&self, stop: &Stop) -> [Option<u32>; 2] {
        let on = |routes: &Routes| routes.copies().find(|it| it.stop.is(stop))?.stop.days();
        [on(&self.before), self.after.as_ref().and_then(on)]
    }

    pub fn outcome(&mut self, entry: &Datum<'_>) -> Option<&Outcome> {
        self.truths.clear();
        self.truths.extend(self.tests.iter().map(|test| test.on(entry)));
        if !self.outcomes.contains_key(&self.truths) {
            if self.outcomes.len() >= MOST_OUTCOMES {
                self.outcomes.clear();
            }
            self.outcomes.insert(self.truths.clone(), self.work_out(entry));
        }
        self.outcomes.get(&self.truths)
    }

    fn work_out(&self, entry: &Datum<'_>) -> Outcome {
        let mut outcome = Outcome::default();
        let before = self.before.map(|condition| condition.on(entry));
        outcome.before = self.side(&before, &mut outcome.undecided);
        let Some(routes) = &self.after else { return outcome };
        let after = routes.map(|condition| condition.on(entry));
        outcome.after = self.side(&after, &mut outcome.undecided);
        let dropped = Condition::all([before.lasts(), !after.lasts()]);
        outcome.dropped = match Reasoner::settle(&dropped) {
            Some(false) => Dropped::No,
            None => Dropped::Maybe(doubts(&dropped)),
            Some(true) => {
                // One that was there before is no cause, since the entry was kept in spite of it.
                let was_there = |now: &Hindrance| {
                    before.hindrances.iter().any(|it| it.sink.is(&now.sink) && it.obstacle == now.obstacle)
                };
                Dropped::Yes(
                    routes
                        .hindrances
                        .iter()
                        .position(|it| it.when.on(entry) == Condition::Always && !was_there(it)),
                )
            }
        };
        outcome
    }

    fn side(&self, routes: &Routes, undecided: &mut Option<Remark>) -> Side {
        let mut side = Side { is_kept_nowhere: routes.kept() == Condition::Never, ..Side::default() };
        for (index, stop) in self.stops.iter().enumerate() {
            let reached = routes.reach(|own| own.is(stop)).presumed();
            match Reasoner::settle(&reached) {
                Some(true) => side.stops.push(index),
                Some(false) => {}
                None => *undecided = undecided.take().or_else(|| doubts(&reached).pop()),
            }
        }
        if side.stops.is_empty() && !side.is_kept_nowhere {
            *undecided = undecided.take().or_else(|| doubts(&routes.kept()).pop());
        }
        let buckets = side.stops.iter().filter_map(|index| self.stops.get(*index)?.bucket());
        side.is_stored_twice = buckets.count() > 1;
        side
    }
}
