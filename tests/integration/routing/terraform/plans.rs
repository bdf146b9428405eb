//! Plans, states and Pulumi's stacks.

use super::*;

const EXCLUSION: &str = "google_logging_project_exclusion.reads";
const SINK: &str = "google_logging_project_sink.it";
const BUCKET: &str = "google_logging_project_bucket_config.it";

fn reads() -> Value {
    json!({"project": "shop", "name": "reads", "filter": "logName:data_access", "disabled": null})
}

fn own_sink(name: &str, destination: &str) -> Value {
    json!({"project": "shop", "name": name, "destination": destination, "filter": "", "exclusions": []})
}

fn archive(days: u32) -> Value {
    json!({"project": "logs", "location": "global", "bucket_id": "archive", "retention_days": days})
}

fn kept(address: &str, values: &Value) -> Value {
    change(address, "no-op", values, values, &json!({}))
}

fn deleted(address: &str, values: &Value) -> Value {
    change(address, "delete", values, &Value::Null, &json!({}))
}

fn beside_a_config(document: &Value) -> Repository {
    Repository::with(&[("main.tf", READS), ("it.json", &document.to_string())])
}

fn fate_of(document: &Value) -> String {
    fate_in(&beside_a_config(document), "main.tf it.json")
}

#[test]
fn both_layouts_of_a_state_are_read() {
    let resource = json!({"mode": "managed", "type": "google_logging_project_exclusion", "name": "reads"});
    let raw = with(resource.clone(), json!({"instances": [{"attributes": reads()}]}));
    let shown = with(resource, json!({"address": EXCLUSION, "values": reads()}));
    assert_eq!(fate_of(&json!({"terraform_version": "1.9.0", "resources": [raw]})), "never []");
    let values = json!({"root_module": {"resources": [shown]}});
    assert_eq!(fate_of(&json!({"terraform_version": "1.9.0", "values": values})), "never []");
}

#[test]
fn a_plan_loads_as_the_provider_applies_it() {
    let default = own_sink("_Default", &bucket_of(SHOP, "_Default"));
    let disabled = with(default.clone(), json!({"disabled": true}));
    let to_archive = own_sink("s", ARCHIVE);
    for (changes, expected) in [
        (vec![deleted(EXCLUSION, &reads())], "always 30 [_Default]"),
        (vec![change(EXCLUSION, "forget", &reads(), &Value::Null, &json!({}))], "never []"),
        (vec![deleted(SINK, &disabled)], "never []"),
        (vec![kept(EXCLUSION, &reads()), kept(SINK, &default)], "never []"),
        (
            vec![kept(EXCLUSION, &reads()), change(SINK, "update", &disabled, &default, &json!({}))],
            "always 30 [_Default]",
        ),
        (vec![kept(SINK, &to_archive), kept(BUCKET, &archive(365))], "always 365 [_Default archive]"),
        (
            vec![kept(SINK, &to_archive), deleted(BUCKET, &archive(365))],
            "always 30 [_Default archive] delete_requested",
        ),
        (
            vec![change(SINK, "delete,create", &to_archive, &own_sink("t", SIEM), &json!({}))],
            "always 30 [_Default siem]",
        ),
    ] {
        assert_eq!(fate_of(&plan(&changes)), expected, "{changes:?}");
    }
}

#[test]
fn a_first_plan_follows_a_destination_to_its_bucket() {
    let sink = with(own_sink("s", ""), json!({"destination": null}));
    let changes = [
        change(BUCKET, "create", &Value::Null, &archive(365), &json!({"id": true})),
        change(SINK, "create", &Value::Null, &sink, &json!({"destination": true})),
    ];
    let expressions = json!({"destination": {"references": [format!("{BUCKET}.id"), BUCKET]}});
    let block = json!({"address": SINK, "mode": "managed", "type": "google_logging_project_sink", "expressions": expressions});
    let document = with(plan(&changes), json!({"configuration": {"root_module": {"resources": [block]}}}));
    assert_eq!(fate_of(&document), "always 365 [_Default archive]");
}

#[test]
fn what_a_plan_does_not_show_is_a_doubt_about_routing() {
    let created = |unknown| change(EXCLUSION, "create", &Value::Null, &reads(), &unknown);
    let mut sensitive = created(json!({}));
    sensitive["change"]["after_sensitive"] = json!({"filter": true});
    for document in [
        plan(&[created(json!({"filter": true}))]),
        plan(&[sensitive]),
        plan(&[change(EXCLUSION, "evaporate", &reads(), &reads(), &json!({}))]),
        with(plan(&[]), json!({"deferred_changes": [{"resource_change": created(json!({}))}]})),
    ] {
        let repository = beside_a_config(&document);
        assert_eq!(routing(&repository, "main.tf it.json")["certain"], false, "{document}");
        assert_eq!(repository.run(&format!("check main.tf it.json {READ}")).code, 0, "{document}");
        assert!(!repository.run("show main.tf it.json").stdout.contains("data_access"));
    }
}

#[test]
fn a_pulumi_stack_is_read_or_doubted() {
    let stack = |token: &str| {
        let resource = json!({"urn": format!("urn:pulumi:a::b::{token}::reads"), "custom": true, "type": token, "outputs": reads()});
        json!({"version": 3, "deployment": {"resources": [resource]}})
    };
    assert_eq!(fate_of(&stack("gcp:logging/projectExclusion:ProjectExclusion")), "never []");
    assert_has(&fate_of(&stack("google-native:logging/v2:Exclusion")), &["kind_not_read"]);
}

#[test]
fn a_plan_is_compared_by_what_its_apply_writes_and_removes() {
    let (to_archive, default) = (own_sink("s", ARCHIVE), own_sink("_Default", SIEM));
    for (change, status) in [
        (change(EXCLUSION, "create", &Value::Null, &reads(), &json!({})), 1),
        (change(EXCLUSION, "create", &Value::Null, &reads(), &json!({"filter": true})), 3),
        (deleted(SINK, &to_archive), 1),
        (change(SINK, "forget", &to_archive, &Value::Null, &json!({})), 0),
        (deleted(SINK, &default), 0),
    ] {
        let config = with(audit_attributes("allServices", "DATA_READ", &[]), json!({"project": "shop"}));
        let document = plan(&[kept("google_project_iam_audit_config.all", &config), change]);
        let repository = beside_a_config(&document);
        let statuses = ["diff it.json", "diff it.json --kept"].map(|line| repository.run(line).code);
        assert_eq!(statuses, [0, status], "{document}");
    }
}

/// The status of `diff --kept` for a plan, by itself or over a hierarchy that sends all to the archive.
fn gate(changes: &[Value], has_base: bool) -> i32 {
    let folder = tempfile::tempdir().unwrap();
    let plan = write_file(folder.path(), "plan.json", plan(changes));
    let base = World::with_org(&[aggregated("archive", ARCHIVE, AUDIT)]).write(folder.path(), "base");
    run(&format!("diff {plan} --kept {}", if has_base { format!("--base {base}") } else { String::new() }))
        .code
}

#[test]
fn a_bucket_may_be_fed_by_a_sink_that_is_not_loaded() {
    let update = |days| [change(BUCKET, "update", &archive(365), &archive(days), &json!({}))];
    assert_eq!([gate(&update(7), false), gate(&update(7), true), gate(&update(400), false)], [3, 1, 0]);
    assert_eq!([false, true].map(|has_base| gate(&[deleted(BUCKET, &archive(365))], has_base)), [3, 1]);
}

#[test]
fn a_project_that_a_sink_sends_to_cannot_be_deleted_in_silence() {
    let project = |id: &str| [deleted("google_project.it", &json!({"project_id": id, "org_id": "1"}))];
    assert_eq!([gate(&project("logs"), true), gate(&project("shop"), true)], [3, 0]);
}

#[test]
fn a_destination_that_is_unknown_until_apply_may_be_the_same() {
    let mut after = own_sink("it", SIEM);
    after.as_object_mut().unwrap().remove("destination");
    assert_eq!(
        gate(&[change(SINK, "update", &own_sink("it", SIEM), &after, &json!({"destination": true}))], false),
        3
    );
}

#[test]
fn a_new_project_has_no_entries_to_lose() {
    let created = |address, values: &Value| change(address, "create", &Value::Null, values, &json!({}));
    let (project, exclusion) =
        (created("google_project.it", &json!({"project_id": "shop"})), created(EXCLUSION, &reads()));
    assert_eq!([gate(&[project, exclusion.clone()], false), gate(&[exclusion], false)], [0, 1]);
}

#[test]
fn a_replay_does_not_pass_what_it_cannot_place_or_what_is_purged() {
    let status = |changes: &[Value]| {
        let folder = tempfile::tempdir().unwrap();
        let row = json!([{"resource": SHOP, "service": "storage.googleapis.com", "log": "data_access", "entries": 1, "bytes": 1}]);
        let [log, plan] = [("log.json", row), ("plan.json", plan(changes))]
            .map(|(name, it)| write_file(folder.path(), name, it));
        let world = World {
            default: Some(json!({"disabled": true})),
            ..World::with_org(&[aggregated("archive", ARCHIVE, AUDIT)])
        };
        world.run(&format!("replay {log} --policy WORLD --proposed {plan} --kept")).code
    };
    let by_number = with(reads(), json!({"project": "42"}));
    assert_eq!(status(&[]), 0);
    assert_eq!(status(&[change(EXCLUSION, "create", &Value::Null, &by_number, &json!({}))]), 3);
    assert_eq!(status(&[deleted(BUCKET, &archive(365))]), 1);
}
