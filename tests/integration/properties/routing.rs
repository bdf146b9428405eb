//! Answers, audits, diffs and replays of routing against the reference router.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};

use super::check;
use super::router::{Entry, edits, entries, hierarchies};
use crate::support::*;

const CASES: u32 = 30;

/// Only a case on which Google is silent may leave a result on whole lists uncertain.
fn is_settled(result: &Value) -> bool {
    let caveats = column(&result["caveats"], "code");
    assert!(caveats.iter().all(|code| code == "undocumented" || code == "call_unlisted"), "{result}");
    caveats.is_empty()
}

#[test]
fn an_answer_says_what_the_reference_router_does_with_each_such_entry() {
    let (app, all, seen) = (TestApp::start(""), entries(), RefCell::new(BTreeSet::new()));
    let asked = all.iter().filter(|it| !it.fails && matches!(it.log, "activity" | "data_access"));
    let mut calls: BTreeMap<_, Vec<&Entry>> = BTreeMap::new();
    asked.for_each(|it| calls.entry((it.origin, it.service, it.method, it.caller)).or_default().push(it));
    let query = |(resource, service, method, member): &(&str, &str, &str, &str)| json!({"resource": resource, "service": service, "method": method, "member": member, "kept": true});
    let batch = json!({"queries": calls.keys().map(query).collect::<Vec<_>>()});
    check(CASES * 3, hierarchies(), |hierarchy| {
        hierarchy.documents().iter().for_each(|document| drop(app.post("/policy", document).ok()));
        let reply = app.post("/should-log", &batch).ok();
        for (entries, answer) in calls.values().zip(reply["results"].as_array().unwrap()) {
            let routing = &answer["routing"];
            let copies: Vec<_> = entries.iter().map(|entry| hierarchy.copies(entry)).collect();
            let reached: BTreeSet<_> = copies.iter().flat_map(BTreeMap::keys).cloned().collect();
            assert_eq!(BTreeSet::from_iter(column(&routing["copies"], "destination")), reached, "{answer}");
            assert_eq!(
                routing["days"],
                json!(entries.iter().map(|it| hierarchy.days(it)).min().unwrap()),
                "{answer}"
            );
            let kept = match copies.iter().filter(|copies| !copies.is_empty()).count() {
                0 => "never",
                some if some < copies.len() => "depends",
                _ => "always",
            };
            if is_settled(routing) {
                assert_eq!(routing["kept"], kept, "{answer}");
                seen.borrow_mut().insert(kept);
            }
        }
    });
    assert_eq!(seen.borrow().len(), 3);
}

#[test]
fn an_audit_finds_the_projects_on_which_an_entry_is_kept_too_briefly() {
    let (all, folder) = (entries(), tempfile::tempdir().unwrap());
    let reads =
        || all.iter().filter(|it| it.method == "storage.objects.get" && it.log == "data_access" && !it.fails);
    check(CASES, hierarchies(), |hierarchy| {
        let line = format!(
            "audit {} --method storage.objects.get --keep-days 90 --format json",
            hierarchy.write(folder.path(), "all")
        );
        let result = run(&line).json();
        let falls_short = |it: &&Entry| it.origin.starts_with("projects/") && hierarchy.days(it) < Some(90);
        let short: BTreeSet<_> = reads().filter(falls_short).map(|it| it.origin.to_owned()).collect();
        let found = BTreeSet::from_iter(column(&result["findings"], "resource"));
        assert!(
            if result["caveats"].is_null() { found == short } else { found.is_subset(&short) },
            "{result}"
        );
    });
}

#[test]
fn a_lost_copy_never_passes_the_gate_and_a_replay_counts_what_is_dropped() {
    let (all, folder) = (entries(), tempfile::tempdir().unwrap());
    let log = write_file(folder.path(), "log.json", Value::from_iter(all.iter().map(Entry::json)));
    let statuses = [0, 1].map(|_| Cell::new(0));
    check(CASES, edits(), |(old, new)| {
        let (before, after) = (old.write(folder.path(), "old"), new.write(folder.path(), "new"));
        let loses = |it: &Entry| {
            old.copies(it).keys().any(|copy| !new.copies(it).contains_key(copy))
                || new.days(it) < old.days(it)
        };
        let gate = run(&format!("diff {before} {after} --kept --format json"));
        match gate.code {
            0 | 1 => assert_eq!(gate.code == 1, all.iter().any(loses), "{}", gate.stdout),
            _ => assert!(gate.code == 3 && !is_settled(&gate.json()), "{}", gate.stdout),
        }
        statuses.get(gate.code as usize).into_iter().for_each(|count| count.set(count.get() + 1));

        let replay =
            run(&format!("replay {log} --policy {before} --proposed {after} --kept --format json")).json();
        let dropped =
            all.iter().filter(|it| !old.copies(it).is_empty() && new.copies(it).is_empty()).count() as u64;
        let [sure, unsure] = ["dropped", "mayBeDropped"].map(|key| replay[key]["entries"].as_u64().unwrap());
        assert!(
            (sure..=sure + unsure).contains(&dropped) && is_settled(&replay) == (unsure == 0),
            "{dropped}: {}",
            replay["dropped"]
        );
        for (hierarchy, key) in [(&old, "entries"), (&new, "proposedEntries")] {
            let mut expected = BTreeMap::new();
            all.iter()
                .flat_map(|it| hierarchy.copies(it).into_keys())
                .for_each(|it| *expected.entry(it).or_insert(0) += 1);
            let counted = replay["destinations"].as_array().unwrap().iter().filter(|it| it[key] != 0);
            let counted =
                counted.map(|it| (it["destination"].as_str().unwrap().to_owned(), it[key].as_u64().unwrap()));
            assert_eq!(BTreeMap::from_iter(counted), expected, "{key}");
        }
    });
    assert!(statuses.iter().all(|count| count.get() >= CASES / 6), "{statuses:?}");
}
