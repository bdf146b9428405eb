//! Whether a condition can hold, and a shorter way to say it, by binary decision diagrams.
//!
//! A field with one value is a few variables that choose among its [cases](super::cases). Each test has one
//! more variable, for the cases that do not decide it.

use std::cell::{Cell, OnceCell};

use biodivine_lib_bdd::{Bdd, BddVariable, BddVariableSet, op_function};
use foldhash::{HashMap, HashSet};
use indexmap::IndexMap;

use super::cases::{self, Case};
use super::test::Check;
use super::{Condition, Test, Truth};
use crate::doubt::{Code, Remark};

/// How many steps one question may take. A step is one pair of nodes, or one test on one case.
const MOST_STEPS: usize = 2_000_000;
/// An operation that can take no more steps than this is not measured before it is run.
const FEW_STEPS: usize = 1000;

type Operation = fn(Option<bool>, Option<bool>) -> Option<bool>;

/// Answers questions about conditions that are made of certain tests. `None` is the answer past the bound.
pub(crate) struct Reasoner<'c> {
    given: &'c Condition,
    conditions: Vec<&'c Condition>,
    /// They are built for the first question that needs them. `None` if the tests alone are past the bound.
    diagrams: OnceCell<Option<Diagrams<'c>>>,
}

impl<'c> Reasoner<'c> {
    /// It knows the tests of these conditions, and takes `given` to hold in every question.
    pub fn new(given: &'c Condition, conditions: impl IntoIterator<Item = &'c Condition>) -> Self {
        Self { given, conditions: conditions.into_iter().collect(), diagrams: OnceCell::new() }
    }

    /// What a result says if it rests on a question that is past the bound.
    pub fn too_complex() -> Remark {
        Remark::new(Code::TooComplex, "the filters have too many tests to be compared")
    }

    fn diagrams(&self) -> Option<&Diagrams<'c>> {
        let build = || {
            let tests =
                Condition::tests_of(std::iter::once(self.given).chain(self.conditions.iter().copied()));
            Diagrams::new(&tests.into_iter().map(|test| &**test).collect::<Vec<_>>(), self.given)
        };
        self.diagrams.get_or_init(build).as_ref().map(Diagrams::refreshed)
    }

    /// Whether a condition holds of every entry or of none. Most need no diagram to show that they do neither.
    pub fn settle(condition: &Condition) -> Option<bool> {
        let (mut subjects, mut has_repeat) = (HashSet::default(), false);
        condition.for_each_test(&mut |test| has_repeat |= !subjects.insert(&test.subject.key));
        let settled = match has_repeat {
            true => Reasoner::new(&Condition::Always, [condition]).shorten(condition),
            false => condition.clone(),
        };
        matches!(settled, Condition::Always | Condition::Never).then_some(settled == Condition::Always)
    }

    pub fn can_hold(&self, condition: &Condition) -> Option<bool> {
        if let Condition::Always | Condition::Never = condition {
            return Some(*condition == Condition::Always);
        }
        let diagrams = self.diagrams()?;
        Some(!diagrams.and(&diagrams.given, &diagrams.of(condition)?)?.is_false())
    }

    #[cfg(test)]
    pub fn implies(&self, premise: &Condition, conclusion: &Condition) -> Option<bool> {
        Some(!self.can_hold(&Condition::all([premise.clone(), !conclusion.clone()]))?)
    }

    /// The same condition without the parts that make no difference. Past the bound, it is left as it is.
    pub fn shorten(&self, condition: &Condition) -> Condition {
        let shortened = match condition {
            Condition::Always | Condition::Never => None,
            _ => self.diagrams().and_then(|own| own.shorten(condition, &own.given)),
        };
        shortened.unwrap_or_else(|| condition.clone())
    }
}

struct Diagrams<'c> {
    variables: BddVariableSet,
    of_tests: HashMap<&'c Test, Bdd>,
    given: Bdd,
    steps_left: Cell<usize>,
}

/// The tests that have one subject.
#[derive(Default)]
struct Family<'c> {
    tests: Vec<&'c Test>,
    cases: Vec<Case>,
    /// The variables whose values, read as a number, choose a case.
    choosers: Vec<BddVariable>,
}

impl<'c> Diagrams<'c> {
    fn new(tests: &[&'c Test], given: &Condition) -> Option<Self> {
        let mut families: IndexMap<&str, Family<'c>> = IndexMap::new();
        for test in tests {
            families.entry(&test.subject.key).or_default().tests.push(test);
        }
        let mut steps = 0;
        for family in families.values_mut() {
            // Each test is held against each of the others.
            steps += family.tests.len().pow(2);
            family.cases =
                Some(&family.tests).filter(|_| steps <= MOST_STEPS).map(|tests| cases::of(tests))?;
        }
        // Variables are in the order in which the conditions name them, which keeps most diagrams small.
        let mut count = 0;
        let mut next = || {
            count += 1;
            u16::try_from(count)
                .ok()
                .filter(|count| *count < u16::MAX - 1)
                .map(|_| BddVariable::from_index(count - 1))
        };
        let mut own_variables = HashMap::default();
        for test in tests {
            let family = families.get_mut(test.subject.key.as_str())?;
            while 1 << family.choosers.len() < family.cases.len() {
                family.choosers.push(next()?);
            }
            own_variables.insert(*test, next()?);
        }
        let variables = BddVariableSet::new_anonymous(count.try_into().ok()?);
        let steps_left = Cell::new(MOST_STEPS);
        let mut diagrams =
            Self { given: variables.mk_true(), variables, of_tests: HashMap::default(), steps_left };
        for family in families.values() {
            for test in &family.tests {
                diagrams.spend(family.cases.len())?;
                let undecided = diagrams.undecided(test, family, &own_variables)?;
                let truths: Vec<_> = family.cases.iter().map(|case| case.truth_of(test)).collect();
                let diagram = diagrams.choose(&family.choosers, &truths, &undecided)?;
                diagrams.of_tests.insert(test, diagram);
            }
        }
        diagrams.given = diagrams.refreshed().of(given)?;
        Some(diagrams)
    }

    /// Where no case decides a test, it holds if its own variable does, or that of a test which implies it.
    fn undecided(&self, test: &Test, family: &Family<'_>, own: &HashMap<&Test, BddVariable>) -> Option<Bdd> {
        let mut diagram = self.variables.mk_var(*own.get(test)?);
        for other in &family.tests {
            let variable = || own.get(other).map(|variable| self.variables.mk_var(*variable));
            match (&test.check, &other.check) {
                // One value either matches a pattern or does not. The keys differ only in their operators.
                (Check::Mismatches(_), Check::Matches(_))
                    if !family.cases.is_empty() && test.key.get(1..) == other.key.get(1..) =>
                {
                    return variable().map(Bdd::into_not);
                }
                _ if cases::implies(other, test) => {
                    diagram = self.apply(&diagram, &variable()?, op_function::or)?
                }
                _ => {}
            }
        }
        Some(diagram)
    }

    /// The diagram that has, for each value of `choosers`, the truth in that place of `truths`.
    fn choose(&self, choosers: &[BddVariable], truths: &[Truth], undecided: &Bdd) -> Option<Bdd> {
        match (choosers.split_first(), truths.first()) {
            (Some((chooser, rest)), Some(first)) if truths.iter().any(|truth| truth != first) => {
                let (low, high) = truths.split_at(truths.len() / 2);
                let when = |value, truths| {
                    self.and(
                        &self.variables.mk_literal(*chooser, value),
                        &self.choose(rest, truths, undecided)?,
                    )
                };
                self.apply(&when(false, low)?, &when(true, high)?, op_function::or)
            }
            (_, Some(Truth::True)) => Some(self.variables.mk_true()),
            (_, Some(Truth::False)) => Some(self.variables.mk_false()),
            _ => Some(undecided.clone()),
        }
    }

    fn refreshed(&self) -> &Self {
        self.steps_left.set(MOST_STEPS);
        self
    }

    fn spend(&self, steps: usize) -> Option<()> {
        self.steps_left.set(self.steps_left.get().checked_sub(steps)?);
        Some(())
    }

    fn apply(&self, one: &Bdd, other: &Bdd, operation: Operation) -> Option<Bdd> {
        let steps = match one.size() * other.size() {
            at_most if at_most <= FEW_STEPS => one.size() + other.size(),
            _ => Bdd::check_binary_op(self.steps_left.get(), one, other, operation)?.1,
        };
        self.spend(steps)?;
        Some(Bdd::binary_op(one, other, operation))
    }

    fn and(&self, one: &Bdd, other: &Bdd) -> Option<Bdd> {
        self.apply(one, other, op_function::and)
    }

    fn of(&self, condition: &Condition) -> Option<Bdd> {
        match condition {
            Condition::Always => Some(self.variables.mk_true()),
            Condition::Never => Some(self.variables.mk_false()),
            Condition::Test(test) | Condition::Unsettled(test) => self.of_tests.get(&**test).cloned(),
            Condition::Not(inner) => self.of(inner).map(Bdd::into_not),
            Condition::All(parts) => self.of_parts(parts, op_function::and),
            Condition::Any(parts) => self.of_parts(parts, op_function::or),
        }
    }

    /// Joining halves copies each node a few times, where joining one by one would copy it for each part.
    fn of_parts(&self, parts: &[Condition], operation: Operation) -> Option<Bdd> {
        if let [only] = parts {
            return self.of(only);
        }
        let (first, second) = parts.split_at(parts.len() / 2);
        self.apply(&self.of_parts(first, operation)?, &self.of_parts(second, operation)?, operation)
    }

    /// A condition that is equal to this one wherever `context` holds.
    fn shorten(&self, condition: &Condition, context: &Bdd) -> Option<Condition> {
        let whole = self.and(context, &self.of(condition)?)?;
        match condition {
            _ if whole.is_false() => Some(Condition::Never),
            _ if self.apply(context, &whole, op_function::and_not)?.is_false() => Some(Condition::Always),
            Condition::Not(inner) => Some(!self.shorten(inner, context)?),
            Condition::All(parts) => Some(Condition::all(self.shorten_all(parts.to_vec(), context)?)),
            Condition::Any(parts) => {
                let opposites =
                    self.shorten_all(parts.iter().map(|part| !part.clone()).collect(), context)?;
                Some(Condition::any(opposites.into_iter().map(|opposite| !opposite)))
            }
            _ => Some(condition.clone()),
        }
    }

    /// Of parts that must all hold, each matters only where the others do. The later of two equal ones goes.
    fn shorten_all(&self, mut parts: Vec<Condition>, context: &Bdd) -> Option<Vec<Condition>> {
        let mut before_each = vec![context.clone()];
        for part in &parts {
            before_each.push(self.and(before_each.last()?, &self.of(part)?)?);
        }
        before_each.pop();
        let mut after = self.variables.mk_true();
        for (part, before) in parts.iter_mut().zip(before_each).rev() {
            *part = self.shorten(part, &self.and(&before, &after)?)?;
            after = self.and(&after, &self.of(part)?)?;
        }
        Some(parts)
    }
}
