//! The engine against the reference, and the laws that any answer obeys.

use std::collections::BTreeSet;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::subsequence;

use super::world::{LISTABLE, Question, RESOURCES, TYPES, World, directory, question, world};
use super::{check, reference};
use crate::support::{TestApp, Value, column, json};

/// A world, and the same with some ancestors not loaded.
fn with_gaps() -> impl Strategy<Value = (World, World)> {
    (world(), subsequence(&RESOURCES[..4], 0..3)).prop_map(|(whole, gaps)| {
        let mut partial = whole.clone();
        partial.resources.retain(|resource| !gaps.contains(&resource.name));
        (whole, partial)
    })
}

fn cited(answer: &Value) -> BTreeSet<String> {
    let sources = ["enabledBy", "exemptedBy"].into_iter().flat_map(|list| answer[list].as_array()).flatten();
    sources
        .map(|source| {
            ["resource", "service", "member"]
                .map(|key| source[key].as_str().unwrap_or(""))
                .join(" ")
                .trim()
                .to_owned()
        })
        .collect()
}

#[test]
fn the_engine_agrees_with_the_reference() {
    check(400, (with_gaps(), vec(question(), 40)), |((_, world), questions)| {
        let snapshot = world.load();
        for question in questions.iter().filter(|question| world.get(question.resource).is_some()) {
            let (answer, expected) = (question.put_to(&snapshot), reference::decide(&world, question));
            assert_eq!(
                (&answer["reason"], &answer["logged"]),
                (&expected.reason.into(), &expected.logged().into()),
                "{question:?}"
            );
            let caveats = column(&answer["caveats"], "code");
            assert_eq!(
                caveats.iter().map(String::as_str).collect::<BTreeSet<_>>(),
                expected.caveats,
                "{question:?}"
            );
            assert_eq!(
                (cited(&answer), &answer["certain"]),
                (expected.cited, &caveats.is_empty().into()),
                "{question:?}"
            );
        }
    });
}

/// The routes write an answer by hand, and the library through serde.
#[test]
fn the_routes_give_the_same_answer_as_the_library() {
    let app = TestApp::start("");
    check(25, (with_gaps(), vec(question(), 80)), |((_, world), mut questions)| {
        questions.retain(|question| world.get(question.resource).is_some());
        let resources = world.resources.iter().map(|level| json!({"name": level.name, "parent": level.parent, "auditConfigs": level.policy()["auditConfigs"]}));
        app.post("/policy?prune=true", json!({"formatVersion": 1, "resources": resources.collect::<Vec<_>>(), "groups": world.directory})).ok();
        let query = |question: &Question| {
            let call = if question.call.contains('_') { "type" } else { "method" };
            json!({"resource": question.resource, "service": question.service, call: question.call, "member": question.member, "groups": question.groups})
        };
        let reply =
            app.post("/should-log", json!({"queries": questions.iter().map(query).collect::<Vec<_>>()})).ok();
        let snapshot = world.load();
        assert_eq!(
            reply["results"],
            questions.iter().map(|question| question.put_to(&snapshot)).collect::<Value>()
        );
    });
}

#[test]
fn the_order_of_entries_and_of_writes_changes_nothing() {
    let shuffled = world().prop_flat_map(|world| (Just(world.resources.clone()).prop_shuffle(), Just(world)));
    check(150, (shuffled, vec(question(), 10)), |((mut resources, world), questions)| {
        for resource in &mut resources {
            resource.logs.reverse();
            resource.logs.iter_mut().for_each(|log| log.exempted.reverse());
        }
        // An earlier write that a later one replaces leaves no trace.
        resources.insert(
            0,
            super::world::Resource { logs: world.resources[0].logs.clone(), ..world.resources[5].clone() },
        );
        let (first, second) = (world.load(), World { resources, ..world }.load());
        assert_eq!(first.revision(), second.revision());
        for question in &questions {
            assert_eq!(question.put_to(&first), question.put_to(&second));
        }
    });
}

#[test]
fn a_certain_answer_survives_the_missing_facts() {
    let inputs = (with_gaps(), directory(), subsequence(&LISTABLE, 0..4), vec(question(), 30));
    check(300, inputs, |((mut whole, partial), more, groups, questions)| {
        for (set, members) in more {
            whole.directory.entry(set).or_insert(members);
        }
        let unlisted: Vec<_> =
            groups.into_iter().filter(|set| !partial.directory.contains_key(set)).collect();
        let (before, after) = (partial.load(), whole.load());
        for question in questions
            .into_iter()
            .filter(|question| partial.get(question.resource).is_some() && question.groups.is_none())
        {
            let answer = question.put_to(&before);
            if answer["certain"] == true {
                let told = Question {
                    groups: Some(unlisted.clone()),
                    member: question.member.or(Some("user:a@x.com")),
                    ..question.clone()
                };
                assert_eq!(question.put_to(&after)["logged"], answer["logged"], "{question:?}");
                assert_eq!(told.put_to(&after)["logged"], answer["logged"], "{told:?}");
            }
        }
    });
}

#[test]
fn the_audit_finds_what_plain_loops_find() {
    check(150, with_gaps(), |(_, world)| {
        let mut expected = BTreeSet::new();
        for leaf in world
            .resources
            .iter()
            .filter(|resource| world.resources.iter().all(|other| other.parent != Some(resource.name)))
        {
            let (levels, missing) = reference::chain(&world, leaf.name);
            let logs: Vec<_> =
                levels.iter().flat_map(|level| level.logs.iter().map(|log| (level.name, log))).collect();
            for log_type in TYPES
                .iter()
                .filter(|t| !logs.iter().any(|(_, log)| log.service == "allServices" && log.log_type == **t))
            {
                expected
                    .insert(format!("type_not_enabled {} allServices {log_type}   {}", leaf.name, !missing));
            }
            for (source, log) in logs {
                expected.extend(log.exempted.iter().map(|member| {
                    format!(
                        "member_exempted {} {} {} {member} {source} true",
                        leaf.name, log.service, log.log_type
                    )
                }));
            }
        }
        let found = serde_json::to_value(shouldlog::audit(&world.load())).unwrap();
        let line = |finding: &Value| {
            let words = ["code", "resource", "service", "logType", "member", "source"]
                .map(|key| finding[key].as_str().unwrap_or(""));
            format!("{} {}", words.join(" "), finding["certain"])
        };
        let mut found: Vec<_> = found["findings"].as_array().unwrap().iter().map(line).collect();
        found.sort();
        assert_eq!(found, Vec::from_iter(expected));
    });
}
