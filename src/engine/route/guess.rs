//! The fields of an entry that have one of a few values: its method's spelling, and those that public entries show.

use std::borrow::Cow;
use std::sync::Arc;

use foldhash::HashMap;
use indexmap::IndexSet;

use super::Called;
use crate::catalog::{EntryFields, NEVER_AUDITED_TYPES, is_label_of_containers};
use crate::filter::{Condition, Datum, Test, Truth};
use crate::policy::AuditLog;

const METADATA_TYPE: [&str; 3] = ["protoPayload", "metadata", "@type"];
/// No filter spells this, so it stands for the rest of a name that nothing here knows.
const UNKNOWN_REST: &str = "\u{1}";

/// Which values a field is taken to have.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Values {
    /// Any that nothing rules out.
    Possible,
    /// Only those that public entries or Google's lists show.
    Seen,
}

/// What follows for some tests from the values that their fields can have.
#[derive(Debug, Clone)]
pub(crate) struct Guess {
    /// The tests that come out the same for all of those values.
    truths: HashMap<Arc<Test>, Truth>,
    /// How the others can come out together.
    pub given: Condition,
    /// Whether any of it is only observed.
    pub is_observed: bool,
}

/// One value that a field may have.
struct Case<'a> {
    entry: Datum<'a>,
    /// It stands for all the values that are not known by name.
    is_unnamed: bool,
}

impl<'a> Case<'a> {
    fn of(path: &[&'a str], value: Datum<'a>) -> Self {
        Self { entry: Datum::only(path, value), is_unnamed: false }
    }
}

impl Guess {
    /// Only what is sure: the spellings of the method.
    pub fn sure(call: &Called<'_>, tests: &IndexSet<&Arc<Test>>) -> Self {
        let mut guess = Self { truths: HashMap::default(), given: Condition::Always, is_observed: false };
        let spelt = |name: &&str| Case::of(&["protoPayload", "methodName"], Datum::text(name.to_string()));
        guess.add(
            &reading(tests, "protoPayload.methodName"),
            || call.methods.iter().map(spelt).collect(),
            &[],
        );
        guess
    }

    pub fn observed(call: &Called<'_>, tests: &IndexSet<&Arc<Test>>, values: Values) -> Self {
        let mut guess = Self::sure(call, tests);
        let mut rows: Vec<_> = match call.service {
            Some(service) => vec![EntryFields::of(service)],
            None => EntryFields::all().chain([EntryFields::default()]).collect(),
        };
        rows.extend((call.log == AuditLog::Policy).then_some(EntryFields::OF_DENIALS));

        let of_severity = reading(tests, "severity");
        let severities =
            || severities(call).iter().map(|name| Case::of(&["severity"], Datum::text(*name))).collect();
        guess.add(&of_severity, severities, &[]);

        let of_resource = reading(tests, "resource");
        let never: Vec<_> =
            NEVER_AUDITED_TYPES.map(|name| Datum::only(&["resource", "type"], Datum::text(name))).into();
        guess.add(&of_resource, || resource_types(&rows, &of_resource, values), &never);

        let of_metadata = reading(tests, "protoPayload.metadata.@type");
        let all_known = EntryFields::all().flat_map(EntryFields::metadata_types);
        let known: Vec<_> = all_known.map(|name| Datum::only(&METADATA_TYPE, metadata_type(name))).collect();
        guess.add(&of_metadata, || metadata_types(&rows, &of_metadata, values), &known);

        let of_pods: Vec<_> =
            tests.iter().copied().filter(|test| is_label_of_containers(test.path())).collect();
        let no_labels = || Datum::Object(vec![("labels".into(), Datum::Object(Vec::new()))]);
        let unlabelled = Datum::Partial(vec![
            ("labels".into(), Datum::Object(Vec::new())),
            ("resource".into(), no_labels()),
        ]);
        guess.truths.extend(of_pods.iter().map(|test| (Arc::clone(test), test.on(&unlabelled))));

        guess.is_observed =
            [of_severity, of_resource, of_metadata, of_pods].iter().any(|tests| !tests.is_empty());
        guess
    }

    pub fn apply(&self, condition: &Condition) -> Condition {
        condition.reduce(&mut |test| self.truths.get(test).copied().unwrap_or(Truth::Open))
    }

    /// A substring or a pattern that picks out one of the `others` is taken to mean that, and no unnamed value.
    fn add<'c>(&mut self, tests: &[&Arc<Test>], cases: impl FnOnce() -> Vec<Case<'c>>, others: &[Datum<'_>]) {
        let cases = if tests.is_empty() { Vec::new() } else { cases() };
        let mut alternatives = vec![Vec::new(); cases.len()];
        for &test in tests.iter().filter(|_| !cases.is_empty()) {
            let means_a_known_value = |truth| {
                test.whole_value().is_some()
                    || test.path().starts_with("resource.labels")
                    || test
                        .substring()
                        .is_some_and(|part| EntryFields::known_resource_types().any(|own| own == part))
                    || others.iter().any(|other| test.on(other) != truth)
            };
            let truth_in = |case: &Case<'_>| match test.on(&case.entry) {
                Truth::True if test.substring().is_some() => Truth::True,
                truth if case.is_unnamed && !means_a_known_value(truth) => Truth::Open,
                truth => truth,
            };
            let truths: Vec<_> = cases.iter().map(truth_in).collect();
            if let Some(first) = truths.first().filter(|first| truths.iter().all(|truth| truth == *first)) {
                self.truths.insert(Arc::clone(test), *first);
                continue;
            }
            for (truth, literals) in truths.into_iter().zip(&mut alternatives) {
                match truth {
                    Truth::True => literals.push(Condition::Test(Arc::clone(test))),
                    Truth::False => literals.push(!Condition::Test(Arc::clone(test))),
                    Truth::Unsettled => self.truths.extend([(Arc::clone(test), truth)]),
                    Truth::Open => {}
                }
            }
        }
        if !cases.is_empty() {
            let distinct: IndexSet<_> = alternatives.into_iter().map(Condition::all).collect();
            self.given = Condition::all([self.given.clone(), Condition::any(distinct)]);
        }
    }
}

/// The tests of a field, and of those below it.
fn reading<'t>(tests: &IndexSet<&'t Arc<Test>>, path: &str) -> Vec<&'t Arc<Test>> {
    let is_at =
        |own: &str| own.strip_prefix(path).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'));
    tests.iter().copied().filter(|test| is_at(test.path())).collect()
}

fn severities(call: &Called<'_>) -> &'static [&'static str] {
    match (call.service, call.log) {
        (Some("k8s.io"), _) => &["DEFAULT"],
        _ if call.is_of_workspace => &["NOTICE"],
        (Some(_), _) if call.fails => &["ERROR"],
        (Some(_), AuditLog::Activity) => &["NOTICE"],
        (Some(_), _) => &["INFO"],
        (None, _) if call.fails => &["ERROR", "DEFAULT"],
        (None, AuditLog::Activity) => &["NOTICE", "DEFAULT"],
        (None, _) => &["INFO", "DEFAULT"],
    }
}

fn resource_types<'t>(rows: &[EntryFields], tests: &[&'t Arc<Test>], values: Values) -> Vec<Case<'t>> {
    let spelt =
        tests.iter().filter(|test| test.path() == "resource.type").filter_map(|test| test.whole_value());
    let mut names: IndexSet<&str> = EntryFields::known_resource_types().collect();
    names.extend(spelt.chain(["*"]));
    let mut cases = Vec::new();
    for name in names {
        let start = name.strip_suffix('*');
        let name: Cow<'_, str> = start.map_or(name.into(), |start| [start, UNKNOWN_REST].concat().into());
        let keys = EntryFields::label_keys(&name);
        let is_seen = keys.is_some() || rows.iter().any(|row| row.names(&name));
        if !rows.iter().any(|row| row.may_have_resource_type(&name)) || values == Values::Seen && !is_seen {
            continue;
        }
        let labels = match (keys, values) {
            (Some(keys), _) => Datum::Object(keys.map(|key| (key.into(), Datum::Present)).collect()),
            (None, Values::Seen) => Datum::Object(vec![("project_id".into(), Datum::Present)]),
            (None, Values::Possible) => Datum::Unknown,
        };
        let resource = Datum::Object(vec![("type".into(), Datum::Text(name)), ("labels".into(), labels)]);
        cases.push(Case { is_unnamed: start.is_some(), ..Case::of(&["resource"], resource) });
    }
    cases
}

fn metadata_type<'d>(name: &str) -> Datum<'d> {
    Datum::text(format!("type.googleapis.com/{name}"))
}

/// An entry has none, one of its service's, or one that no service is known to have.
fn metadata_types<'t>(rows: &[EntryFields], tests: &[&'t Arc<Test>], values: Values) -> Vec<Case<'t>> {
    let is_known = |spelt: &&str| {
        let name = spelt.strip_prefix("type.googleapis.com/").unwrap_or_default();
        EntryFields::all().flat_map(EntryFields::metadata_types).any(|own| own.eq_ignore_ascii_case(name))
    };
    let spelt =
        tests.iter().filter_map(|test| test.whole_value()).filter(|spelt| !is_known(spelt)).map(Datum::text);
    let own = rows.iter().flat_map(|row| row.metadata_types()).map(metadata_type);
    let mut cases: Vec<_> = own.chain([Datum::Absent]).map(|value| Case::of(&METADATA_TYPE, value)).collect();
    if values == Values::Possible {
        cases.extend(spelt.map(|value| Case::of(&METADATA_TYPE, value)));
        cases.push(Case { is_unnamed: true, ..Case::of(&METADATA_TYPE, metadata_type(UNKNOWN_REST)) });
    }
    cases
}
