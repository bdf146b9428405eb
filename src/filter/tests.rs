//! Seeded properties of the language. Expected values come from a plain evaluator of Google's rules that
//! shares no code with the real one.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};
use serde_json::{Value, json};

use super::{Condition, Datum, Reasoner, parse};

const WORDS: [&str; 5] = ["a", "ab", "B", "b c", "x\"y"];
const SEVERITIES: [&str; 4] = ["DEFAULT", "INFO", "NOTICE", "ERROR"];
const OPERATORS: [&str; 9] = ["=", "!=", ":", "<", "<=", ">", ">=", "=~", "!~"];
/// The first is defaulted, the next two are missing where they are absent, and the last is repeated.
const TEXT_FIELDS: [&str; 4] = ["trace", "labels.env", "protoPayload.methodName", "jsonPayload.tags"];

#[derive(Debug, Clone)]
enum Model {
    Text(&'static str, &'static str, &'static str),
    Severity(&'static str, usize),
    Status(&'static str, i64),
    Present(&'static str),
    Bare(&'static str),
    Not(Box<Model>),
    All(Vec<Model>),
    Any(Vec<Model>),
}

fn ordered<T: Ord>(own: T, operator: &str, other: T) -> bool {
    match operator {
        "=" => own == other,
        "!=" => own != other,
        "<" => own < other,
        "<=" => own <= other,
        ">" => own > other,
        _ => own >= other,
    }
}

fn texts(value: &Value) -> Vec<&str> {
    match value {
        Value::String(text) => vec![text],
        Value::Array(items) => items.iter().flat_map(texts).collect(),
        Value::Object(members) => members.values().flat_map(texts).collect(),
        _ => Vec::new(),
    }
}

impl Model {
    fn written(&self) -> String {
        let joined = |parts: &[Self], joint| parts.iter().map(Self::written).collect::<Vec<_>>().join(joint);
        match self {
            Self::Text(field, operator, word) => format!("{field} {operator}{word:?}"),
            Self::Severity(operator, place) => {
                format!("severity{operator}{}", SEVERITIES[*place].to_lowercase())
            }
            Self::Status(operator, status) => format!("http_request.status{operator}{status}"),
            Self::Present(field) => format!("{field}:*"),
            Self::Bare(word) => format!("{word:?}"),
            Self::Not(inner) => format!("- {}", inner.written()),
            // OR binds more tightly, so its parts need no parentheses inside an AND.
            Self::All(parts) => format!("({})", joined(parts, " -- and\n")),
            Self::Any(parts) => format!("({})", joined(parts, " OR ")),
        }
    }

    fn holds(&self, entry: &Value) -> bool {
        let at = |field: &str| entry.pointer(&format!("/{}", field.replace('.', "/")));
        match self {
            Self::Text(field, operator, word) => {
                let values = at(field).map_or(if *field == "trace" { vec![""] } else { vec![] }, texts);
                values.iter().any(|value| match *operator {
                    ":" => value.to_lowercase().contains(&word.to_lowercase()),
                    "=~" => value.contains(word),
                    "!~" => !value.contains(word),
                    _ => ordered(value.to_lowercase(), operator, word.to_lowercase()),
                })
            }
            Self::Severity(operator, place) => {
                let own = SEVERITIES.iter().position(|name| entry["severity"] == *name).unwrap_or(0);
                ordered(own, operator, *place)
            }
            Self::Status(operator, status) => {
                ordered(at("httpRequest.status").and_then(Value::as_i64).unwrap_or(0), operator, *status)
            }
            Self::Present(field) => at(field).is_some(),
            Self::Bare(word) => {
                texts(entry).iter().any(|text| text.to_lowercase().contains(&word.to_lowercase()))
            }
            Self::Not(inner) => !inner.holds(entry),
            Self::All(parts) => parts.iter().all(|part| part.holds(entry)),
            Self::Any(parts) => parts.iter().any(|part| part.holds(entry)),
        }
    }
}

fn joined(leaf: impl Strategy<Value = Model> + 'static) -> impl Strategy<Value = Model> {
    leaf.prop_recursive(4, 24, 4, |inner| {
        prop_oneof![
            inner.clone().prop_map(|inner| Model::Not(Box::new(inner))),
            prop::collection::vec(inner.clone(), 2..4).prop_map(Model::All),
            prop::collection::vec(inner, 2..4).prop_map(Model::Any),
        ]
    })
}

fn comparison() -> impl Strategy<Value = &'static str> {
    select(&["=", "!=", "<", "<=", ">", ">="][..])
}

fn model() -> impl Strategy<Value = Model> {
    joined(prop_oneof![
        5 => (select(&TEXT_FIELDS[..]), select(&OPERATORS[..]), select(&WORDS[..]))
            .prop_map(|(field, operator, word)| Model::Text(field, operator, word)),
        1 => (comparison(), 0..4_usize).prop_map(|(operator, place)| Model::Severity(operator, place)),
        1 => (comparison(), -1..3_i64).prop_map(|(operator, status)| Model::Status(operator, status)),
        1 => select(&TEXT_FIELDS[..]).prop_map(Model::Present),
        1 => select(&WORDS[..]).prop_map(Model::Bare),
    ])
}

fn entry() -> impl Strategy<Value = Value> {
    let word = || prop::option::of(select(&["a", "A", "ab", "aB", "b", "b c", "x\"y", "z", ""][..]));
    let others = (prop::option::of(select(&SEVERITIES[..])), prop::option::of(-2..4_i64));
    (word(), word(), word(), word(), word(), others).prop_map(|(trace, env, method, one, two, (severity, status))| {
        let tags: Vec<_> = one.into_iter().chain(two).collect();
        without_nulls(json!({
            "trace": trace, "labels": {"env": env}, "protoPayload": {"methodName": method}, "severity": severity,
            "jsonPayload": {"tags": (!tags.is_empty()).then_some(tags)}, "httpRequest": {"status": status},
        }))
    })
}

fn without_nulls(value: Value) -> Value {
    let Value::Object(members) = value else { return value };
    members.into_iter().filter(|(_, it)| !it.is_null()).map(|(key, it)| (key, without_nulls(it))).collect()
}

/// The entry with the members that the bits of `hidden` choose left unknown.
fn partly(entry: &Value, hidden: &mut u32) -> Datum<'static> {
    let Value::Object(members) = entry else { return entry.clone().into() };
    let mut next_bit = || {
        *hidden = hidden.rotate_right(1);
        *hidden & 3 == 3
    };
    let shown: Vec<_> = members.iter().filter(|_| !next_bit()).collect();
    let is_partial = next_bit() || shown.len() < members.len();
    let shown = shown.into_iter().map(|(key, value)| (key.clone().into(), partly(value, hidden))).collect();
    if is_partial { Datum::Partial(shown) } else { Datum::Object(shown) }
}

fn condition(filter: &str) -> Condition {
    parse(filter).unwrap_or_else(|flaw| panic!("{filter}: {flaw:?}")).condition
}

fn decided(holds: bool) -> Condition {
    if holds { Condition::Always } else { Condition::Never }
}

proptest! {
    #![proptest_config(Config { cases: 600, rng_seed: RngSeed::Fixed(2026), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_filter_and_its_printed_form_mean_what_the_rules_say(model in model(), entry in entry()) {
        let parsed = condition(&model.written());
        let reread = condition(&parsed.to_string());
        assert_eq!(parsed.on(&entry.clone().into()), decided(model.holds(&entry)));
        assert_eq!(reread, parsed);
    }

    #[test]
    fn part_of_an_entry_and_then_the_rest_is_the_whole(model in model(), entry in entry(), mut hidden: u32) {
        let left = condition(&model.written()).on(&partly(&entry, &mut hidden));
        let short = Reasoner::new(&Condition::Always, [&left]).shorten(&left);
        for left in [left, short] {
            assert_eq!(condition(&left.to_string()).on(&entry.clone().into()), decided(model.holds(&entry)), "{left}");
        }
    }

    #[test]
    fn what_is_implied_holds_of_every_entry(one in model(), other in model(), entries in prop::collection::vec(entry(), 30)) {
        let (premise, conclusion) = (condition(&one.written()), condition(&other.written()));
        let implies = Reasoner::new(&Condition::Always, [&premise, &conclusion]).implies(&premise, &conclusion);
        let has_counterexample = entries.iter().any(|entry| one.holds(entry) && !other.holds(entry));
        assert!(implies == Some(false) || implies == Some(true) && !has_counterexample);
    }

    #[test]
    fn comparisons_of_single_values_are_settled_exactly(model in joined(prop_oneof![
        (comparison(), select(&["a", "B"][..])).prop_map(|(operator, word)| Model::Text("labels.env", operator, word)),
        (comparison(), 0..2_i64).prop_map(|(operator, status)| Model::Status(operator, status)),
        Just(Model::Present("labels.env")),
    ])) {
        let values = [None, Some("0"), Some("a"), Some("aa"), Some("b"), Some("c")];
        let mut entries = values.into_iter().flat_map(|env| {
            (-1..3).map(move |status| without_nulls(json!({"labels": {"env": env}, "httpRequest": {"status": status}})))
        });
        let parsed = condition(&model.written());
        let can_hold = Reasoner::new(&Condition::Always, [&parsed]).can_hold(&parsed);
        assert_eq!(can_hold, Some(entries.any(|entry| model.holds(&entry))));
    }

    #[test]
    fn no_text_makes_the_parser_panic(filters in prop::collection::vec(prop::collection::vec(select(&[
        "(", ")", "\"", "'", "\\", "-", "--", "\n", " ", " AND ", " OR ", "NOT ", "or", "=", "!=", "=~", "<", ":", "*", ".",
        ",", "!", "é", "\u{0}", "`", "1", "0.5", "a", "\"(a)\"", "labels", "jsonPayload.", "severity", "logName", "timestamp",
        "cast(", "STRING", "INT64", "regexp_extract(", "sample(", "SEARCH(", "log_id(", "source(", "ip_in_net(", "a/b",
    ][..]), 0..10), 50), entry in entry()) {
        for filter in filters.iter().map(|pieces| pieces.concat()) {
            match parse(&filter) {
                Ok(parsed) => {
                    Reasoner::settle(&parsed.condition.on(&entry.clone().into()));
                    assert_eq!(condition(&parsed.condition.to_string()), parsed.condition, "{filter:?}");
                }
                Err(flaw) => assert!(filter.is_char_boundary(flaw.offset) && !flaw.what.message.is_empty(), "{filter:?}"),
            }
        }
    }
}

#[test]
fn tests_of_one_field_bear_on_each_other() {
    for (premise, conclusion, expected) in [
        (r#"resource.type="a""#, r#"NOT resource.type="b""#, true),
        (r#"jsonPayload.tags="a""#, r#"NOT jsonPayload.tags="b""#, false),
        (r#"proto_payload.method_name="GET""#, r#"protoPayload.methodName:"ge""#, true),
        (r#"protoPayload.methodName="get""#, r#"protoPayload.methodName=~"get""#, false),
        (r#"protoPayload.methodName!~"get""#, r#"NOT protoPayload.methodName=~"get""#, true),
        (r#"NOT protoPayload.methodName=~"get""#, r#"protoPayload.methodName!~"get""#, false),
        (r#"jsonPayload.message:"cat""#, r#"jsonPayload.message:("at" AND *)"#, true),
        ("severity>NOTICE", "severity>=WARNING", true),
        (r#"timestamp>="2026-01-02""#, r#"timestamp>"2026-01-01T23:00:00+02:00""#, true),
        (r#"httpRequest.latency>"1s""#, r#"httpRequest.latency>"999ms""#, true),
        (r#"log_id("a/b")"#, r#"NOT log_id("a/c")"#, true),
        (r#"logName="projects/p/logs/a%2Fb""#, r#"log_id("a/b") source(projects/p)"#, true),
        (r#"log_id("a/b")"#, "NOT source(projects/p)", false),
        (
            r#"ip_in_net(httpRequest.remoteIp, "10.1.0.0/16")"#,
            r#"ip_in_net(httpRequest.remoteIp, "10.0.0.0/8")"#,
            true,
        ),
        (
            r#"ip_in_net(httpRequest.remoteIp, "10.1.0.0/16")"#,
            r#"-ip_in_net(httpRequest.remoteIp, "10.2.0.0/16")"#,
            true,
        ),
        ("sample(insertId, 0.1)", "sample(insertId, 0.50)", true),
        ("sample(insertId, 0.5)", "sample(insertId, 0.1)", false),
    ] {
        let (one, other) = (condition(premise), condition(conclusion));
        let implies = Reasoner::new(&Condition::Always, [&one, &other]).implies(&one, &other);
        assert_eq!(implies, Some(expected), "{premise} => {conclusion}");
    }
}

#[test]
fn what_is_left_is_short() {
    for (filter, expected) in [
        (
            r#"severity>=ERROR severity>=INFO (trace=a OR (trace=a spanId=b) OR trace=c)"#,
            r#"severity>=ERROR AND trace=("a" OR "c")"#,
        ),
        (r#"resource.type=a (resource.type=b OR NOT (x y))"#, r#"resource.type="a" AND NOT ("x" AND "y")"#),
    ] {
        let long = condition(filter);
        assert_eq!(Reasoner::new(&Condition::Always, [&long]).shorten(&long).to_string(), expected);
    }
}

#[test]
fn past_the_bound_nothing_is_claimed() {
    // With every `a` named before any `b`, a diagram of the pairs must remember each `a`.
    let each = |write: fn(usize) -> String| (0..40).map(write).collect::<Vec<_>>().join(" OR ");
    let first = condition(&each(|n| format!("jsonPayload.a{n}:*")));
    let pairs = condition(&each(|n| format!("(jsonPayload.a{n}:* jsonPayload.b{n}:*)")));
    let reasoner = Reasoner::new(&Condition::Always, [&first, &pairs]);
    assert_eq!((reasoner.implies(&pairs, &first), reasoner.shorten(&pairs)), (None, pairs.clone()));
    assert_eq!(Reasoner::new(&Condition::Always, [&pairs, &first]).implies(&pairs, &first), Some(true));
}

#[test]
fn a_test_of_a_projects_id_is_open_while_only_its_number_is_known() {
    let log =
        Datum::LogOfUnnamed { collection: "projects", log: "cloudaudit.googleapis.com%2Fdata_access".into() };
    let entry = Datum::only(&["logName"], log);
    for (filter, expected) in [
        (
            r#"log_id("cloudaudit.googleapis.com/data_access") logName:"cloudaudit" logName=~"_access$""#,
            Some(true),
        ),
        (r#"logName:"%2Factivity" OR logName="projects/p/logs/syslog" OR source(folders/1)"#, Some(false)),
        (r#"logName="projects/p/logs/cloudaudit.googleapis.com%2Fdata_access""#, None),
        (r#"logName:"projects/pr""#, None),
        (r#"logName=~"^projects/p""#, None),
        ("source(projects/p)", None),
    ] {
        assert_eq!(Reasoner::settle(&condition(filter).on(&entry)), expected, "{filter}");
    }
}
