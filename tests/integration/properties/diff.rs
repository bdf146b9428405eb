//! `diff` is exact both ways: every witness flips, and every flip is accounted for.

use proptest::collection::vec;
use proptest::prelude::*;

use super::world::{
    BARE, DEFINED, INDIVIDUALS, LISTABLE, Name, Question, RESOURCES, SERVICES, TYPES, World, directory, logs,
    parent_of, world,
};
use super::{check, reference};
use crate::support::Value;

/// A world before and after a few small edits, many of which something else masks.
fn edited() -> impl Strategy<Value = (World, World)> {
    let edit = (0..RESOURCES.len(), 0..8_usize, 0..12_usize, logs());
    (world(), vec(edit, 1..3), directory()).prop_map(|(old, edits, directory)| {
        let mut new = old.clone();
        for (index, kind, choice, logs) in edits {
            let resource = &mut new.resources[index];
            match kind {
                0 => resource.parent = parent_of(index, choice),
                1 => new.directory = directory.clone(),
                2 => resource.logs = logs,
                3 | 4 => drop(resource.logs.pop()),
                5 => resource.logs.iter_mut().for_each(|log| log.exempted.truncate(choice % 2)),
                _ => resource.logs.extend(logs.into_iter().take(1)),
            }
        }
        (old, new)
    })
}

fn changes(old: &World, new: &World) -> Vec<Value> {
    serde_json::to_value(shouldlog::diff(&old.load(), &new.load())).unwrap()["changes"]
        .as_array()
        .unwrap()
        .clone()
}

fn name(value: &Value) -> Name {
    value.as_str().unwrap().to_owned().leak()
}

fn stops(change: &Value) -> bool {
    change["kind"] == "logging_stopped" || change["kind"] == "exemption_added"
}

#[test]
fn every_witness_flips_and_not_on_the_parent() {
    check(300, edited(), |(old, new)| {
        let changes = changes(&old, &new);
        for change in &changes {
            let witness = &change["witness"];
            let question = Question {
                resource: name(&witness["resource"]),
                service: name(&witness["service"]),
                call: name(&witness["type"]),
                member: Some(name(&witness["member"])),
                groups: None,
            };
            let logged = [&old, &new].map(|world| reference::decide(world, &question).logged());
            assert_eq!(logged, [stops(change), !stops(change)], "{change}");

            let same = |other: &&Value| {
                ["kind", "service", "logType", "member"].iter().all(|key| other[key] == change[key])
            };
            let parent = new.get(question.resource).unwrap().parent;
            assert!(
                changes.iter().filter(same).all(|other| other["resource"].as_str() != parent),
                "{change} repeats its parent's"
            );
            let subtree = RESOURCES.iter().filter(|below| {
                reference::chain(&new, below).0.iter().any(|level| level.name == question.resource)
            });
            assert!((1..=subtree.count() as u64).contains(&change["affects"].as_u64().unwrap()), "{change}");
        }
    });
}

#[test]
fn every_flip_has_a_change_so_no_changes_means_no_flip() {
    let members: Vec<_> = [&INDIVIDUALS[..], &LISTABLE, &DEFINED, &BARE, &["user:other@x.com"]]
        .concat()
        .into_iter()
        .map(Some)
        .chain([None])
        .collect();
    check(120, edited(), |(old, new)| {
        let changes = changes(&old, &new);
        let services = || SERVICES.into_iter().chain(["pubsub.googleapis.com"]);
        for (resource, service, call) in
            RESOURCES.into_iter().flat_map(|r| services().flat_map(move |s| TYPES.map(|t| (r, s, t))))
        {
            let callers =
                members.iter().map(|member| (*member, None)).chain([(members[1], Some(vec![LISTABLE[0]]))]);
            for question in
                callers.map(|(member, groups)| Question { resource, service, call, member, groups })
            {
                let [before, after] = [&old, &new].map(|world| reference::decide(world, &question).logged());
                let explains = |change: &Value| {
                    let above = reference::chain(&new, resource)
                        .0
                        .iter()
                        .any(|level| change["resource"] == level.name);
                    let names = ["allServices", service, reference::configured_as(service)];
                    above
                        && change["logType"] == call
                        && stops(change) == before
                        && names.contains(&name(&change["service"]))
                };
                assert!(
                    before == after || changes.iter().any(explains),
                    "{question:?} flips, but the changes are {changes:?}"
                );
            }
        }
    });
}
