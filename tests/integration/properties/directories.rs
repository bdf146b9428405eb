//! After any history of a directory, a running service says what a fresh one would, or shows an error.

use std::fs;
use std::path::Path;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use super::check;
use super::world::Name;
use crate::support::*;

const FILES: [Name; 4] = ["a.json", "b.json", "dev/a.json", "prod/c.json"];
const VARIABLES: [Name; 3] = ["dev/terraform.tfvars", "prod/terraform.tfvars", "prod/.hidden.auto.tfvars"];
/// A poll mostly waits for the files to lie still, so several histories run at once.
const AT_ONCE: usize = 6;

#[derive(Debug, Clone)]
enum Step {
    Add(Name, String),
    Move(Name, Name),
    Remove(Name),
    /// To this many halves of its length.
    Truncate(Name, usize),
    Push,
    Delete,
    Restart,
}

/// What a fresh service needs in order to say the same.
#[derive(Clone, Copy, PartialEq)]
enum Pushed {
    Nothing,
    Manifest,
    /// An edit may have ended some of the push, so the two are compared again once it is deleted or repeated.
    Overtaken,
}

fn content() -> impl Strategy<Value = String> {
    let by_name = config_of_object("app", &config("allServices", "DATA_READ", &[JOSE]));
    select(vec![
        reads_except(&[]).to_string(),
        reads_except(&[SAM]).to_string(),
        manifest("projects/shop", &config("storage", "DATA_READ", &[SAM])).to_string(),
        manifest("projects/shop", &config("storage", "DATA_READ", &[])).to_string(),
        project_object("app", "shop").to_string(),
        by_name.to_string(),
        json!({"apiVersion": "x/v1", "kind": "Other", "spec": config("storage", "DATA_READ", &[])})
            .to_string(),
    ])
}

fn step() -> impl Strategy<Value = Step> {
    let (file, variables) = (|| select(&FILES), || select(&VARIABLES));
    prop_oneof![
        4 => (file(), content()).prop_map(|(name, text)| Step::Add(name, text)),
        1 => variables().prop_map(|name| Step::Add(name, format!("exempt = [\"{JOSE}\"]"))),
        3 => (file(), file()).prop_map(|(from, to)| Step::Move(from, to)),
        2 => (variables(), variables()).prop_map(|(from, to)| Step::Move(from, to)),
        2 => file().prop_map(Step::Remove),
        2 => (file(), select(&[0, 0, 1])).prop_map(|(name, halves)| Step::Truncate(name, halves)),
        2 => Just(Step::Push),
        3 => Just(Step::Delete),
        2 => Just(Step::Restart),
    ]
}

/// All that a service says, with the names of files that are in its omissions and warnings.
fn said(app: &TestApp) -> [Value; 2] {
    [app.detailed_snapshot().ok(), app.get("/audit").json]
}

fn lay_out(directory: &Path, first: &[String]) {
    for root in ["dev", "prod"] {
        fs::create_dir_all(directory.join(root)).unwrap();
        write_file(&directory.join(root), "main.tf", source_with_exemptions(root));
    }
    write_file(directory, VARIABLES[0], format!("exempt = [\"{SAM}\"]"));
    for (name, text) in FILES.iter().zip(first) {
        write_file(directory, name, text);
    }
}

fn follow(first: &[String], steps: &[Step]) {
    let folder = tempfile::tempdir().unwrap();
    let directory = folder.path().join("policies");
    lay_out(&directory, first);
    let fresh = format!("--policy {} --poll-interval 1h", directory.display());
    let stored = format!("{fresh} --state-dir {}/state", folder.path().display());
    let read = |name: &str| fs::read_to_string(directory.join(name)).ok();
    let is_cut = |text: &str| !text.ends_with('}') || serde_json::from_str::<Value>(text).is_err();
    let cut_files = || FILES.into_iter().filter_map(read).filter(|text| is_cut(text));
    let (mut app, mut pushed) = (TestApp::start(&stored), Pushed::Nothing);
    for step in steps.iter().chain([&Step::Delete]) {
        let before = app.revision();
        match step {
            Step::Add(name, text) => drop(write_file(&directory, name, text)),
            Step::Move(from, to) => drop(fs::rename(directory.join(from), directory.join(to))),
            Step::Remove(name) => drop(fs::remove_file(directory.join(name))),
            Step::Truncate(name, halves) => {
                let text = read(name).unwrap_or_default();
                write_file(&directory, name, &text[..text.len() * halves / 2]);
            }
            Step::Push => drop(app.post("/policy", project_object("app", "trial")).ok()),
            Step::Delete => drop(app.send("DELETE", "/policy?resource=trial")),
            // Half a policy stops any start.
            Step::Restart if cut_files().any(|text| !text.is_empty()) => {}
            Step::Restart => {
                drop(app);
                app = TestApp::start(&stored);
            }
        }
        pushed = match (step, pushed) {
            (Step::Push, _) => Pushed::Manifest,
            (Step::Delete, _) | (_, Pushed::Nothing) => Pushed::Nothing,
            (Step::Restart, same) => same,
            _ => Pushed::Overtaken,
        };
        let status = match step {
            Step::Push | Step::Delete | Step::Restart => app.get("/status").ok()["sources"][0].clone(),
            _ => app.refresh(),
        };
        if let Some(error) = status["lastError"].as_str() {
            assert!(cut_files().next().is_some(), "{error} after {step:?} in {steps:?}");
            assert!(matches!(step, Step::Push | Step::Delete) || app.revision() == before, "{steps:?}");
        } else if pushed != Pushed::Overtaken {
            let fresh = TestApp::start(&fresh);
            if pushed == Pushed::Manifest {
                fresh.post("/policy", project_object("app", "trial")).ok();
            }
            assert_eq!(said(&app), said(&fresh), "after {step:?} in {steps:?}");
        }
    }
}

#[test]
fn after_any_edits_a_running_service_equals_a_fresh_one_or_shows_an_error() {
    check(3, vec((vec(content(), 3), vec(step(), 10)), AT_ONCE), |histories| {
        std::thread::scope(|scope| {
            for (first, steps) in &histories {
                scope.spawn(|| follow(first, steps));
            }
        });
    });
}
