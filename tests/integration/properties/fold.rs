//! The state is a fold of what each writer says now, whatever came before.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex};

use axum::response::IntoResponse;
use proptest::collection::{btree_map, vec};
use proptest::prelude::*;
use proptest::sample::{select, subsequence};

use super::check;
use super::world::{Name, TYPES};
use crate::support::*;

const SOURCES: usize = 3;
const NAMES: [Name; 3] = ["folders/2", "projects/p", "projects/q"];
const SERVICES: [Name; 2] = ["allServices", "storage.googleapis.com"];

/// The exempted members of each enabled type.
type Config = BTreeMap<Name, BTreeSet<Name>>;
type Policy = BTreeMap<Name, Config>;

#[derive(Debug, Clone, PartialEq)]
enum Given {
    Whole(Policy),
    Parts(Policy),
}

#[derive(Debug, Clone, Default, PartialEq)]
struct Facts {
    parent: Option<Name>,
    policy: Option<Given>,
}

/// All the resources of one document have facts of the same kind.
type Doc = BTreeMap<Name, Facts>;

#[derive(Debug, Clone)]
enum Step {
    Edit(usize, Doc),
    Push(Doc),
    Prune(Doc),
    Delete(Name),
    Restart,
}

fn config() -> impl Strategy<Value = Config> {
    btree_map(select(&TYPES[1..]), subsequence(&[JOSE, SAM], 0..2).prop_map(BTreeSet::from_iter), 1..3)
}

fn doc(least: usize) -> impl Strategy<Value = Doc> {
    let parent = || select(&["folders/2", "folders/3"]);
    let policy = |least| btree_map(select(&SERVICES), config(), least..3);
    let whole = (proptest::option::of(parent()), policy(0))
        .prop_map(|(parent, policy)| Facts { parent, policy: Some(Given::Whole(policy)) });
    let parts = policy(1).prop_map(|policy| Facts { parent: None, policy: Some(Given::Parts(policy)) });
    let place = parent().prop_map(|parent| Facts { parent: Some(parent), policy: None });
    let docs = prop_oneof![
        btree_map(select(&NAMES), whole, 1..3),
        btree_map(select(&NAMES), parts, least..3),
        btree_map(select(&NAMES), place, 1..3),
    ];
    // A folder's parent is the organization, so that no cycle arises.
    docs.prop_map(|mut doc| {
        doc.entry("folders/2")
            .and_modify(|folder| folder.parent = folder.parent.and(Some("organizations/1")));
        doc
    })
}

fn audit_configs(policy: &Policy) -> Vec<Value> {
    let log = |(log_type, members): (&Name, &BTreeSet<Name>)| match members.is_empty() {
        true => json!({"logType": log_type}),
        false => json!({"logType": log_type, "exemptedMembers": members}),
    };
    policy.iter().map(|(service, config)| json!({"service": service, "auditLogConfigs": config.iter().map(log).collect::<Vec<_>>()})).collect()
}

fn text(doc: &Doc) -> String {
    let mut records = Vec::new();
    for (name, facts) in doc {
        let ancestry: Vec<_> = [*name].into_iter().chain(facts.parent).collect();
        match &facts.policy {
            None => records.push(asset(&ancestry, &Value::Null)),
            Some(Given::Whole(policy)) => {
                records.push(asset(&ancestry, &json!({"auditConfigs": audit_configs(policy)})))
            }
            Some(Given::Parts(policy)) => {
                records.extend(audit_configs(policy).iter().map(|config| manifest(name, config)))
            }
        }
    }
    if records.is_empty() {
        records.push(json!({"apiVersion": "v1", "kind": "ConfigMap"}));
    }
    json!(records).to_string()
}

/// The rule of `docs/documents.md`, with nothing kept but what each writer says.
#[derive(Default)]
struct Reference {
    sources: Vec<Doc>,
    pushes: Doc,
    deleted: BTreeSet<Name>,
}

impl Reference {
    fn take(&mut self, step: &Step) {
        match step {
            Step::Edit(index, doc) if self.sources[*index] != *doc => {
                for (name, facts) in doc {
                    self.deleted.remove(name);
                    let pushed = self.pushes.entry(name).or_default();
                    pushed.parent.take_if(|_| facts.parent.is_some());
                    pushed.policy.take_if(|_| facts.policy.is_some());
                }
                self.sources[*index] = doc.clone();
            }
            Step::Push(doc) => {
                for (name, facts) in doc {
                    let pushed = self.pushes.entry(name).or_default();
                    pushed.parent = facts.parent.or(pushed.parent);
                    pushed.policy = facts.policy.clone().or(pushed.policy.take());
                }
            }
            Step::Prune(doc) => {
                NAMES
                    .into_iter()
                    .filter(|name| !doc.contains_key(name))
                    .for_each(|name| self.take(&Step::Delete(name)));
                self.take(&Step::Push(doc.clone()));
            }
            Step::Delete(name) => {
                self.pushes.remove(name);
                self.deleted.insert(name);
            }
            Step::Edit(..) | Step::Restart => {}
        }
    }

    fn fold(&self, name: Name) -> (Option<Name>, Option<Policy>) {
        let (mut parent, mut policy) = (None, None::<Policy>);
        let sources = self.sources.iter().filter(|_| !self.deleted.contains(name));
        for facts in sources.chain([&self.pushes]).filter_map(|doc| doc.get(name)) {
            parent = facts.parent.or(parent);
            match &facts.policy {
                Some(Given::Whole(whole)) => policy = Some(whole.clone()),
                Some(Given::Parts(parts)) => policy.get_or_insert_default().extend(parts.clone()),
                None => {}
            }
        }
        (parent, policy)
    }

    /// `None` if the resource is not loaded.
    fn is_logged(&self, name: Name, member: Name) -> Option<bool> {
        self.fold(name).1?;
        let chain = std::iter::successors(Some(name), |level| self.fold(level).0);
        let configs = chain.filter_map(|level| self.fold(level).1).flat_map(Policy::into_values);
        let reads: Vec<_> = configs.filter_map(|mut config| config.remove("DATA_READ")).collect();
        Some(!reads.is_empty() && reads.iter().all(|exempted| !exempted.contains(member)))
    }

    fn assert_held_by(&self, app: &TestApp) {
        let snapshot = app.detailed_snapshot().ok();
        for name in NAMES {
            let held =
                snapshot["resources"].as_array().unwrap().iter().find(|resource| resource["name"] == name);
            let (held, (parent, policy)) = (held.cloned().unwrap_or_default(), self.fold(name));
            assert_eq!(
                [&held["parent"], &held["auditConfigs"]],
                [&json!(parent), &json!(policy.as_ref().map(audit_configs))],
                "{name}"
            );
            let answer = app.get(&format!("/should-log?{SAM_READS}&resource={name}")).json;
            assert_eq!(answer["logged"].as_bool(), self.is_logged(name, SAM), "{name}");
        }
    }
}

fn follow(first: Vec<Doc>, steps: Vec<Step>) {
    let folder = tempfile::tempdir().unwrap();
    let served = Arc::new(Mutex::new(first.clone()));
    let shared = Arc::clone(&served);
    let origin = Mock::start(move |request| {
        text(&shared.lock().unwrap()[request.uri().path()[1..].parse::<usize>().unwrap()]).into_response()
    });
    let sources: String =
        (0..SOURCES).map(|index| format!(" --policy {}", origin.url(&format!("/{index}")))).collect();
    let start = |flags: &str| {
        let app = TestApp::start(&format!("--poll-interval 1h {sources} {flags}"));
        app.refresh();
        app
    };
    let stored = format!("--state-dir {}", folder.path().display());
    let mut app = start(&stored);
    let mut reference = Reference { sources: first, ..Reference::default() };
    for step in &steps {
        match step {
            Step::Edit(index, doc) => {
                served.lock().unwrap()[*index] = doc.clone();
                app.refresh();
            }
            Step::Push(doc) => drop(app.post("/policy", text(doc)).ok()),
            Step::Prune(doc) => drop(app.post("/policy?prune=true", text(doc)).ok()),
            Step::Delete(name) => drop(app.send("DELETE", &format!("/policy?resource={name}"))),
            Step::Restart => {
                drop(app);
                app = start(&stored);
            }
        }
        reference.take(step);
        reference.assert_held_by(&app);
    }
    if steps.iter().all(|step| matches!(step, Step::Edit(..) | Step::Restart)) {
        assert_eq!(app.revision(), start("").revision());
    }
}

fn edit() -> impl Strategy<Value = Step> {
    (0..SOURCES, doc(0)).prop_map(|(index, doc)| Step::Edit(index, doc))
}

#[test]
fn any_history_gives_the_answers_of_a_plain_fold() {
    let step = prop_oneof![
        4 => edit(),
        4 => doc(1).prop_map(Step::Push),
        1 => doc(1).prop_map(Step::Prune),
        2 => select(&NAMES).prop_map(Step::Delete),
        2 => Just(Step::Restart),
    ];
    check(30, (vec(doc(0), SOURCES), vec(step, 1..14)), |(first, steps)| follow(first, steps));
}

#[test]
fn with_no_pushes_any_history_gives_the_revision_of_a_fresh_replica() {
    let step = prop_oneof![4 => edit(), 1 => Just(Step::Restart)];
    check(15, (vec(doc(0), SOURCES), vec(step, 1..8)), |(first, steps)| follow(first, steps));
}
