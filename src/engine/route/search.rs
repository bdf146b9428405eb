//! Looking for a call whose entry can meet a condition. Each answer is kept, since many resources ask the same.

use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashMap;
use indexmap::IndexSet;

use super::{Called, Guess, Home, Values, calls};
use crate::catalog::EntryFields;
use crate::doubt::{Code, Remark};
use crate::engine::Query;
use crate::filter::{Condition, Reasoner, Test, Truth};
use crate::policy::{AuditLog, LogTypes, ResourceKind};

const KUBERNETES: &str = "k8s.io";
/// Past this many conditions, what is known of them is dropped.
const MOST_REMEMBERED: usize = 2000;

/// A call, and what its entry must meet besides.
#[derive(Debug, Clone)]
pub(crate) struct Example<'a> {
    pub log: AuditLog,
    /// `None` for one that the catalogue lacks.
    pub service: Option<&'a str>,
    pub method: Option<&'a str>,
    /// Of Data Access, the types that it may have.
    pub types: LogTypes,
    pub fails: bool,
    pub when: Condition,
    /// Why there may be no such entry.
    pub doubts: Rc<[Remark]>,
}

impl Example<'_> {
    pub fn is_certain(&self) -> bool {
        self.doubts.is_empty()
    }
}

/// What an entry must meet for a condition to hold, if it can.
#[derive(Clone)]
struct Outcome {
    when: Condition,
    doubts: Rc<[Remark]>,
}

/// A condition on the entries of one log.
#[derive(PartialEq, Eq, Hash)]
struct Question {
    log: AuditLog,
    condition: Condition,
    /// Only an organization has Google Workspace's entries.
    is_of_organization: bool,
}

#[derive(Default)]
struct Progress<'a> {
    may_be_certain: Option<bool>,
    services_tried: usize,
    examples: Vec<Example<'a>>,
    rests_on_observed: bool,
}

/// Why no entry meets a condition.
#[derive(Clone, Copy, PartialEq, Eq)]
enum RuledOut {
    Surely,
    ByObservedFields,
}

/// All that [`Guess`] takes from a call.
#[derive(PartialEq, Eq, Hash)]
struct Profile {
    log: AuditLog,
    fields: Option<EntryFields>,
    fails: bool,
    is_of_workspace: bool,
}

/// A search among the calls of one query, or among all.
#[derive(Default)]
pub(crate) struct Search<'a> {
    /// `None` for any call to any log.
    among: Option<Called<'a>>,
    types: LogTypes,
    counts_failures: bool,
    progress: HashMap<Question, Progress<'a>>,
    outcomes: HashMap<(Profile, Condition), Result<Outcome, RuledOut>>,
    owners: HashMap<Arc<Test>, Option<&'static str>>,
    /// Whether the step at hand has ruled out a call by a field that is only predicted.
    has_used_observed: bool,
    /// Whether any search has found nothing for such a reason.
    pub rests_on_observed: bool,
}

impl<'a> Search<'a> {
    /// Among all calls, whether they succeed or fail.
    pub fn among_all() -> Self {
        Self { types: LogTypes::CONFIGURABLE, counts_failures: true, ..Self::default() }
    }

    /// Among the calls that a query is about, and that succeed. `None` if Google never audits them.
    pub fn among(query: &'a Query<'a>) -> Option<Self> {
        Some(Self { among: Some(Called::of(query)?), types: query.checked_types(), ..Self::default() })
    }

    /// A certain example if there is one, and otherwise any, of those that `is_written` accepts.
    pub fn find(
        &mut self,
        condition: &Condition,
        origin: &Home,
        is_written: impl Fn(&Example<'a>) -> bool,
    ) -> Option<Example<'a>> {
        if self.progress.len().max(self.outcomes.len() / 10) > MOST_REMEMBERED {
            self.progress.clear();
            self.outcomes.clear();
        }
        let (mut uncertain, mut rests_on_observed) = (None, false);
        let among = self.among;
        for log in AuditLog::ALL.into_iter().filter(|log| among.is_none_or(|call| call.log == *log)) {
            let call = among.unwrap_or(Called { fails: true, ..Called::any(log) });
            let condition = condition.on(&call.entry(origin));
            if condition == Condition::Never {
                continue;
            }
            let question = Question {
                log,
                condition,
                is_of_organization: origin.name.kind() == ResourceKind::Organization,
            };
            let mut progress = self.progress.remove(&question).unwrap_or_default();
            let may_be_certain =
                *progress.may_be_certain.get_or_insert_with(|| self.may_be_certain(&question));
            let is_best =
                |example: &&Example<'a>| (example.is_certain() || !may_be_certain) && is_written(example);
            let (mut best, mut seen) = (None, 0);
            while best.is_none()
                && (seen < progress.examples.len() || self.try_next_service(&question, &mut progress))
            {
                best = progress.examples.iter().skip(seen).find(is_best).cloned();
                seen = progress.examples.len();
            }
            uncertain = uncertain.or_else(|| progress.examples.iter().find(|it| is_written(it)).cloned());
            progress.rests_on_observed |= std::mem::take(&mut self.has_used_observed);
            rests_on_observed |= progress.rests_on_observed;
            self.progress.insert(question, progress);
            if best.as_ref().is_some_and(Example::is_certain) {
                return best;
            }
        }
        self.rests_on_observed |= rests_on_observed && uncertain.is_none();
        uncertain
    }

    /// What is left of a condition for the calls of the query, with each doubt taken to have its likely side.
    pub fn left_of(&self, condition: &Condition, origin: &Home) -> Condition {
        let Some(call) = &self.among else { return condition.clone() };
        let left = condition.on(&call.entry(origin)).presumed();
        let guess = Guess::observed(call, &Condition::tests_of([&left]), Values::Possible);
        let left = guess.apply(&left);
        Reasoner::new(&guess.given, [&left]).shorten(&left)
    }

    /// If not, the first example is as good as any other.
    fn may_be_certain(&mut self, question: &Question) -> bool {
        let sure = Question { condition: question.condition.surely(), ..*question };
        let call = self.among.unwrap_or(Called::any(question.log));
        let may_be = sure == *question || !self.rules_out_all(&sure, call);
        self.has_used_observed = false;
        may_be
    }

    /// Returns false once there is none left.
    fn try_next_service(&mut self, question: &Question, progress: &mut Progress<'a>) -> bool {
        let call = self.among.unwrap_or(Called::any(question.log));
        let known = if call.service.is_some() { call.service.as_slice() } else { calls::services() };
        let index = progress.services_tried;
        let is_last = index >= known.len() + usize::from(call.service.is_none());
        if is_last || index == 0 && call.service.is_none() && self.rules_out_all(question, call) {
            progress.services_tried = usize::MAX;
            return false;
        }
        progress.services_tried += 1;
        let service = known.get(index).copied();
        let is_of_workspace = call.is_of_workspace
            || question.is_of_organization && service.is_some_and(Called::is_workspace_service);
        for call in self.endings(Called { service, is_of_workspace, ..call }) {
            let condition = question.condition.on(&call.payload());
            let condition =
                if service.is_some() { condition } else { calls::for_unlisted_service(&condition) };
            self.add_examples(&condition, &call, &mut progress.examples);
        }
        true
    }

    /// Most exclusions are for other logs, which shows without going through the services.
    fn rules_out_all(&mut self, question: &Question, call: Called<'a>) -> bool {
        let of_workspace = question.is_of_organization.then_some(Called { is_of_workspace: true, ..call });
        self.endings(call).chain(of_workspace).all(|call| {
            // Projects often differ only in the labels that they name, so each test of a type is tried by itself.
            let typed = question.condition.reduce(&mut |test| {
                let alone = Condition::Test(Arc::clone(test));
                let is_false = test.path() == "resource.type" && self.outcome(&alone, &call).is_none();
                if is_false { Truth::False } else { Truth::Open }
            });
            self.outcome(&typed.on(&call.payload()), &call).is_none()
        })
    }

    /// The call as it succeeds, and as it fails.
    fn endings(&self, call: Called<'a>) -> impl Iterator<Item = Called<'a>> + use<'a> {
        let failing = Some(Called { fails: true, ..call }).filter(|_| self.counts_failures && !call.fails);
        std::iter::once(call).chain(failing)
    }

    /// `condition` is what is left for the call's service.
    fn add_examples(&mut self, condition: &Condition, call: &Called<'a>, examples: &mut Vec<Example<'a>>) {
        let reads_method =
            |condition| Condition::tests_of([condition]).iter().any(|test| calls::reads_method(test));
        let example = |method, types, Outcome { when, doubts }| Example {
            log: call.log,
            service: call.service,
            method,
            types,
            fails: call.fails,
            when,
            doubts,
        };
        let (service, is_listed) = (call.service, call.service.is_some());
        // A service that is not listed has no row of fields, where one that is not known may have any.
        let call = &Called { service: service.or(Some("")), ..*call };
        if !call.methods.is_empty() || !reads_method(condition) {
            let outcome = self.outcome(condition, call).map(|it| it.doubted_unless(is_listed, "service"));
            examples.extend(outcome.map(|it| example(call.methods.first().copied(), self.types, it)));
            return;
        }
        let mut seen = IndexSet::new();
        for method in
            service.map(calls::methods_of).unwrap_or_default().iter().filter(|it| it.may_write_to(call.log))
        {
            let types: LogTypes = method.types().iter().filter(|own| self.types.contains(*own)).collect();
            let left = condition.on(&method.entry);
            let is_asked_for = call.log != AuditLog::DataAccess || !types.is_empty();
            if left != Condition::Never && is_asked_for && seen.insert((left.clone(), types)) {
                examples
                    .extend(self.outcome(&left, call).map(|it| example(Some(method.listed.name), types, it)));
            }
        }
        let owner_of = |test: &Arc<Test>| {
            *self.owners.entry(Arc::clone(test)).or_insert_with(|| calls::owner_of_methods(test))
        };
        let left = calls::for_unlisted_method(condition, service, owner_of);
        if let Some(outcome) = self.outcome(&left, call) {
            // A cluster can serve any API, but all of Kubernetes' own methods start in one way.
            let is_foreign = |test: &&Arc<Test>| {
                test.whole_value().is_some_and(|name| calls::reads_method(test) && !name.starts_with("io."))
            };
            let is_served = call.service == Some(KUBERNETES)
                && !Condition::tests_of([&outcome.when]).iter().any(is_foreign);
            let outcome = outcome.doubted_unless(is_served, if is_listed { "method" } else { "service" });
            examples.push(example(None, self.types, outcome));
        }
    }

    fn outcome(&mut self, condition: &Condition, call: &Called<'_>) -> Option<Outcome> {
        if *condition == Condition::Never {
            return None;
        }
        let fields = call.service.map(EntryFields::of);
        let profile =
            Profile { log: call.log, fields, fails: call.fails, is_of_workspace: call.is_of_workspace };
        let judge = |(_, condition): &(Profile, Condition)| match Outcome::of(condition, call) {
            Some(outcome) => Ok(outcome),
            None if Reasoner::settle(condition) == Some(false) => Err(RuledOut::Surely),
            None => Err(RuledOut::ByObservedFields),
        };
        let outcome = self.outcomes.entry((profile, condition.clone())).or_insert_with_key(judge);
        self.has_used_observed |= matches!(outcome, Err(RuledOut::ByObservedFields));
        outcome.clone().ok()
    }
}

impl Outcome {
    fn of(condition: &Condition, call: &Called<'_>) -> Option<Self> {
        let tests = Condition::tests_of([condition]);
        let guess = Guess::observed(call, &tests, Values::Possible);
        let condition = guess.apply(condition);
        let reasoner = Reasoner::new(&guess.given, [&condition]);
        let Some(can_hold) = reasoner.can_hold(&condition) else {
            return Some(Self { when: condition.possibly(), doubts: [Reasoner::too_complex()].into() });
        };
        let condition = can_hold.then(|| reasoner.shorten(&condition))?;
        let sure = reasoner.shorten(&condition.surely());
        if sure == Condition::Never {
            let likely = reasoner.shorten(&condition.presumed().possibly());
            let when =
                if likely == Condition::Never { reasoner.shorten(&condition.possibly()) } else { likely };
            return Some(Self { when, doubts: condition.doubts().into() });
        }
        let is_seen = !guess.is_observed || {
            let seen = Guess::observed(call, &tests, Values::Seen);
            let left = seen.apply(&sure);
            Reasoner::new(&seen.given, [&left]).can_hold(&left) == Some(true)
        };
        Some(
            Self { when: sure, doubts: Rc::default() }
                .doubted_unless(is_seen, "resource type, label or metadata"),
        )
    }

    fn doubted_unless(mut self, is_listed: bool, what: &str) -> Self {
        if !is_listed && self.doubts.is_empty() {
            let message =
                format!("a filter matches no known call, but may match one with a {what} that is not listed");
            self.doubts = [Remark::new(Code::CallUnlisted, message)].into();
        }
        self
    }
}
