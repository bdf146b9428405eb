//! Routing in pushes, in stored state and in replicas.

use super::*;

const QUERY: &str = "resource=shop&method=storage.objects.get&kept=true";

fn push_world(app: &TestApp) {
    app.post("/policy", json!([asset(&[ORG], &all_on()), asset(&[SHOP, ORG], &nothing())])).ok();
    app.post("/policy", sinks(ORG, json!({}), &[aggregated("archive", ARCHIVE, SCRATCH)])).ok();
    app.post("/policy", sinks(SHOP, excluding(&[OBJECTS]), &[])).ok();
    app.post("/policy", json!([bucket(ARCHIVE, 365)])).ok();
}

fn fate_in(app: &TestApp) -> String {
    fate(&app.answer(QUERY)["routing"])
}

#[test]
fn a_push_of_a_policy_or_of_routing_leaves_the_other() {
    let app = TestApp::start("");
    push_world(&app);
    app.post("/policy?resource=shop", reads_except(&[JOSE])).ok();
    assert_eq!(fate_in(&app), "depends [archive]");
    app.post("/policy", sinks(SHOP, json!({}), &[])).ok();
    assert_eq!(fate_in(&app), "always [_Default archive]");
    assert_eq!(app.answer(&format!("{QUERY}&member={JOSE}"))["reason"], "exempted");
}

#[test]
fn routing_survives_a_restart_and_reaches_a_replica() {
    let folder = tempfile::tempdir().unwrap();
    let flags = format!("--state-dir {}", folder.path().display());
    let first = TestApp::start(&flags);
    push_world(&first);
    let revision = first.revision();
    drop(first);
    let hub = TestApp::start(&flags);
    let replica = TestApp::start(&format!("--policy {}", hub.url("/snapshot")));
    replica.wait_until_ready();
    for app in [&hub, &replica] {
        assert_eq!((app.revision(), fate_in(app)), (revision.clone(), "depends [archive]".to_owned()));
    }
}

#[test]
fn the_fixture_of_format_3_opens_whole() {
    let folder = tempfile::tempdir().unwrap();
    let stored = include_str!("../../fixtures/state-v3.json");
    write_file(folder.path(), "state.json", stored);
    let app = TestApp::start(&format!("--state-dir {}", folder.path().display()));
    assert_eq!(app.revision(), serde_json::from_str::<Value>(stored).unwrap()["revision"]);
    assert_eq!(fate_in(&app), "depends [archive]");
}

#[test]
fn older_replicas_get_the_policies_alone_under_their_own_revision() {
    let (routed, plain) = (TestApp::start(""), TestApp::start(""));
    push_world(&routed);
    plain.post("/policy", json!([asset(&[ORG], &all_on()), asset(&[SHOP, ORG], &nothing())])).ok();
    assert_ne!(routed.revision(), plain.revision());
    for version in ["1", "2"] {
        let snapshot = |app: &TestApp| {
            Reply::to(app.request("GET", "/snapshot").header("Shouldlog-Snapshot-Version", version)).ok()
        };
        assert_eq!(snapshot(&routed), snapshot(&plain));
    }
}

#[test]
fn a_dry_run_lists_the_routing_changes() {
    let app = TestApp::start("");
    push_world(&app);
    let reply = app.post("/policy?dryRun=true", sinks(ORG, json!({}), &[])).ok();
    assert_eq!(
        column(&reply["routingChanges"], "kind"),
        ["keeping_stopped", "copy_removed", "retention_shortened"]
    );
    assert_eq!(fate_in(&app), "depends [archive]");
}
