//! What a source withdraws is gone, and whatever was acknowledged opens.

use sha2::{Digest, Sha256};

use super::{Files, ORGANIZATION, all_on, other_kind};
use crate::support::*;

fn loaded(app: &TestApp) -> String {
    column(&app.get("/resources").ok()["resources"], "name").join(" ")
}

/// Starts on stored state that release 0.1 wrote. `/sources` in it stands for the folder of the sources.
fn upgraded(files: &Files, fixture: &str, flags: &str) -> TestApp {
    let folder = files.0.path().to_str().unwrap();
    files.write("state.json", fixture.replace("/sources/", &format!("{folder}/")));
    files.serve(&format!("--state-dir {folder} {flags}"))
}

#[test]
fn a_source_that_leaves_the_settings_takes_its_resources_and_its_directory() {
    let files = Files::new(&[("own", &asset(&["projects/own"], &nothing()))]);
    files.serve(&format!(
        "--policy {ORGANIZATION} --groups config/groups.yaml --policy @own --state-dir @state"
    ));
    assert_has(&loaded(&files.serve("--state-dir @state")), &["projects/payments"]);
    assert_eq!(
        files.serve("--policy @own --state-dir @state").revision(),
        files.serve("--policy @own").revision()
    );
}

#[test]
fn the_order_of_the_settings_decides_after_a_restart_too() {
    let files = Files::new(&[("a", &reads_except(&[])), ("b", &reads_except(&[SAM]))]);
    for (order, reason) in [("--policy @a --policy @b", "exempted"), ("--policy @b --policy @a", "enabled")] {
        assert_eq!(files.serve(&format!("{order} --state-dir @state")).answer(SAM_READS)["reason"], reason);
    }
}

#[test]
fn the_last_config_can_be_removed_on_a_hub_and_its_replicas() {
    let files = Files::new(&[("manifests", &manifest("projects/p", &all_on()))]);
    let hub = files.serve("--policy @manifests");
    let replica = files.serve(&format!("--policy {}", hub.url("/snapshot")));
    replica.wait_until_ready();
    assert_eq!(replica.answer(SAM_READS), hub.answer(SAM_READS), "the partial view reaches the replica");
    files.write("manifests", other_kind());
    for app in [&hub, &replica] {
        assert_eq!((&app.refresh()["lastError"], loaded(app).as_str()), (&Value::Null, ""));
    }
}

#[test]
fn a_plain_snapshot_has_only_the_keys_that_the_first_release_reads() {
    let owner = |exempted: &[&str]| manifest("projects/payments", &config("storage", "DATA_READ", exempted));
    let unread = json!({"apiVersion": "x/v1", "kind": "Other", "spec": all_on()});
    let mut named = asset(&["projects/payments"], &Value::Null);
    named["resource"] = json!({"data": {"name": "Payments", "lifecycleState": "DELETE_REQUESTED"}});
    let files =
        Files::new(&[("a", &owner(&[SAM, JOSE])), ("b", &json!([owner(&[]), unread])), ("named", &named)]);
    let app = files.serve("--policy @a --policy @b --policy @named");
    let storage = json!({"service": "storage.googleapis.com", "auditLogConfigs": [{"logType": "DATA_READ"}]});
    let pending = json!({"service": "storage.googleapis.com", "logType": "DATA_READ", "mayExempt": true});
    let resource = json!({"name": "projects/payments", "auditConfigs": [storage], "pending": [pending]});
    assert_eq!(
        app.get("/snapshot").ok(),
        json!({"formatVersion": 1, "revision": app.revision(), "resources": [resource]})
    );

    let detailed = |tag: &str| {
        Reply::to(
            app.request("GET", "/snapshot")
                .header("Shouldlog-Snapshot-Version", "2")
                .header("If-None-Match", tag),
        )
    };
    let first = detailed("\"none\"");
    assert_has(&first.text, &["\"displayName\":\"Payments\"", "\"disputed\":true", "kind_not_read"]);
    let (tag, revision) = (first.headers["etag"].to_str().unwrap(), app.revision());
    assert_eq!(detailed(tag).status, 304);
    named["resource"]["data"]["name"] = json!("Renamed");
    app.post("/policy", named).ok();
    assert_eq!((detailed(tag).status, app.revision()), (200, revision));
}

#[test]
fn a_plain_snapshot_is_not_certain_of_a_disputed_exemption() {
    let owner = |exempted: &[&str]| manifest("projects/p", &config("storage", "DATA_READ", exempted));
    let files = Files::new(&[("a", &owner(&[JOSE])), ("b", &owner(&[JOSE, SAM]))]);
    let copy = TestApp::with(files.serve("--policy @a --policy @b").get("/snapshot").text);
    assert_eq!([copy.verdict(SAM_READS), copy.verdict(JOSE_READS)], ["enabled value_unknown", "exempted"]);
}

#[test]
fn a_push_that_left_something_out_is_mended_by_the_next() {
    let unread = json!({"apiVersion": "x/v1", "kind": "Other", "spec": all_on()});
    let app = TestApp::with(json!([manifest("projects/p", &all_on()), unread]));
    assert_eq!(app.answer(SAM_READS)["certain"], false);
    let reply = app.post("/policy", manifest("projects/p", &config("storage", "DATA_READ", &[]))).ok();
    assert_has(&reply["warnings"].to_string(), &["its audit config of `allServices` is gone"]);
    assert_eq!(app.answer(SAM_READS)["certain"], true);
}

#[test]
fn a_chain_cannot_grow_past_the_limit_from_its_top() {
    let folder = |n: usize| json!({"name": format!("folders/{n}"), "parent": format!("folders/{}", n + 1), "auditConfigs": []});
    let app =
        TestApp::with(json!({"formatVersion": 1, "resources": (0..1000).map(folder).collect::<Vec<_>>()}));
    app.post("/policy?resource=folders/1000&parent=folders/1001", nothing())
        .refused(400, &["1000 ancestors"]);
}

/// Release 0.1 acknowledged these writes, and then could not open its own file.
#[test]
fn what_the_first_release_stored_and_could_not_open_opens() {
    let files = Files::new(&[]);
    let fixture = std::io::read_to_string(flate2::read::GzDecoder::new(
        &include_bytes!("../../fixtures/state-v1-unopenable.json.gz")[..],
    ))
    .unwrap();
    let app = upgraded(&files, &fixture, "");
    assert_eq!(app.revision(), serde_json::from_str::<Value>(&fixture).unwrap()["revision"]);
    assert_has(&app.get("/policy?resource=p").text, &["deleted:user:a?uid=1@example.com"]);
    let revision = app.post("/policy?resource=q&parent=folders/0", nothing()).ok()["revision"].clone();
    drop(app);
    assert_eq!(files.serve("--state-dir @.").revision(), revision);
}

/// Release 0.1 wrote the fixture from this source, then a push to `sandbox`, a push of parts to
/// `analytics`, the deletion of `payments`, and a pushed directory.
#[test]
fn pushes_and_deletions_over_a_source_outlive_the_migration() {
    let fixture = include_str!("../../fixtures/state-v1-pushes.json");
    let source = include_str!("../../fixtures/state-v1-source.yaml");
    let files = Files::new(&[]);
    files.write("organization.yaml", source);
    let app = upgraded(&files, fixture, "--policy @organization.yaml");
    let stored = serde_json::from_str::<Value>(fixture).unwrap()["revision"].clone();
    assert_eq!(app.revision(), stored);
    app.post("/policy?resource=extra", nothing()).ok();
    app.send("DELETE", "/policy?resource=extra").ok();
    drop(app);

    let app = files.serve("--policy @organization.yaml --state-dir @.");
    assert_eq!(app.revision(), stored);
    files.write("organization.yaml", format!("{source}\n"));
    app.refresh();
    assert_eq!(
        app.get("/snapshot").ok()["resources"],
        files.serve("--policy @organization.yaml").get("/snapshot").ok()["resources"]
    );
    drop(app);

    files.write("other", asset(&["projects/other"], &nothing()).to_string());
    assert_has(&loaded(&upgraded(&files, fixture, "--policy @other")), &["folders/200", "projects/other"]);
}

#[test]
fn a_resource_that_one_source_drops_during_the_upgrade_is_not_taken_for_deleted() {
    let (shared, other) =
        (asset(&["projects/p"], &reads_except(&[SAM])), asset(&["projects/other"], &nothing()));
    let files = Files::new(&[("a", &other), ("b", &shared)]);
    let digest: String =
        Sha256::digest(shared.to_string()).iter().map(|byte| format!("{byte:02x}")).collect();
    let suppliers =
        json!([{"origin": "/sources/a", "policy": true}, {"origin": "/sources/b", "policy": true}]);
    let mut stored = json!({
        "formatVersion": 1,
        "resources": [{"name": "projects/p", "auditConfigs": [], "provenance": {"origin": "/sources/a", "suppliers": suppliers}}],
        "sources": {"/sources/a": "earlier", "/sources/b": digest},
    });
    stored["revision"] = json!(snapshot_of(stored.to_string()).revision());
    let app = upgraded(&files, &stored.to_string(), "--policy @a --policy @b");
    assert_eq!(app.answer(&format!("{SAM_READS}&resource=p"))["reason"], "exempted");
}

/// The fixture is never regenerated: it is what a released version wrote.
#[test]
fn format_version_2_opens_whole() {
    let fixture = include_str!("../../fixtures/state-v2.json");
    let files = Files::new(&[]);
    files.write("state.json", fixture);
    let app = files.serve("--state-dir @.");
    assert_eq!(app.revision(), serde_json::from_str::<Value>(fixture).unwrap()["revision"]);
    assert_eq!(snapshot_of(fixture).revision(), app.revision(), "a backup is a document");
    assert_eq!(app.get(&format!("/should-log?{SAM_READS}&resource=sandbox")).status, 404, "it was deleted");
    assert_eq!(app.answer(&format!("{SAM_READS}&resource=shop-prod"))["reason"], "exempted");

    app.post("/policy?resource=extra", nothing()).ok();
    app.send("DELETE", "/policy?resource=extra").ok();
    let [migrated, stored] = [&std::fs::read_to_string(files.0.path().join("state.json")).unwrap(), fixture]
        .map(|text| serde_json::from_str::<Value>(text).unwrap());
    assert_eq!(migrated["formatVersion"], 3);
    for (key, value) in stored.as_object().unwrap() {
        assert!(migrated[key] == *value || key == "formatVersion" || key == "checksum", "{key}");
    }
    drop(app);
    files.write("state.json", fixture.replacen("sam@", "sal@", 1));
    files.run("serve --listen 127.0.0.1:0 --state-dir @.").failed_with(&["damaged"]);
}
