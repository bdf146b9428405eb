use crate::support::*;

#[test]
fn a_policy_comes_back_normalised_and_without_its_bindings() {
    let app = TestApp::start("");
    let sent = json!({
        "bindings": [{"role": "roles/owner", "members": ["user:owner@example.com"]}],
        "auditConfigs": [config("Storage", "DATA_WRITE", &[SAM, JOSE, SAM]), config("allServices", "DATA_READ", &[])],
    });
    let written = app.post("/policy", sent).ok();
    assert_eq!(
        written,
        json!({"revision": app.revision(), "resources": 1, "persisted": false, "warnings": []})
    );
    let reply = app.get("/policy");
    assert_eq!(reply.headers["etag"], written["revision"].to_string());
    let all = json!({"service": "allServices", "auditLogConfigs": [{"logType": "DATA_READ"}]});
    assert_eq!(
        reply.ok(),
        json!({"auditConfigs": [all, config("storage.googleapis.com", "DATA_WRITE", &[JOSE, SAM])]})
    );
    assert!(!app.get("/snapshot").text.contains("owner"));
}

#[test]
fn if_match_guards_every_write() {
    let app = TestApp::with(nothing());
    let write = |method, path, tag: &str, body: Value| {
        Reply::to(app.request(method, path).header("If-Match", tag).body(body.to_string()))
    };
    let first = app.revision().to_string();
    write("POST", "/policy", &format!("\"other\", {first}"), reads_except(&[])).ok();
    write("POST", "/policy", &first, nothing()).refused(412, &[]);
    write("DELETE", "/policy", &first, Value::Null).refused(412, &[]);
    write("POST", "/groups", &first, json!({"groups": {}})).refused(412, &[]);
    assert_eq!(app.verdict(SAM_READS), "enabled");
    write("DELETE", "/policy", "*", Value::Null).ok();
    write("POST", "/policy", "*", nothing()).refused(412, &[]);
    app.get("/policy").refused(404, &[]);
    app.send("DELETE", "/policy").refused(404, &[]);
}

#[test]
fn of_writers_that_race_from_one_revision_one_wins() {
    let app = TestApp::with(nothing());
    let (app, tag) = (&app, &app.revision().to_string());
    let mut statuses: Vec<_> = std::thread::scope(|scope| {
        let write = |n| {
            Reply::to(
                app.request("POST", &format!("/policy?resource=p{n}"))
                    .header("If-Match", tag)
                    .body(nothing().to_string()),
            )
            .status
        };
        let writers: Vec<_> = (0..8).map(|n| scope.spawn(move || write(n))).collect();
        writers.into_iter().map(|writer| writer.join().unwrap()).collect()
    });
    statuses.sort_unstable();
    assert_eq!(statuses, [200, 412, 412, 412, 412, 412, 412, 412]);
}

#[test]
fn every_fault_is_listed_and_the_old_policy_stays() {
    let app = TestApp::with(reads_except(&[JOSE]));
    let faulty = json!({"auditConfigs": [
        {"auditLogConfigs": [{"logType": "DATA_REED"}, {"logType": "DATA_READ", "exemptedMember": [JOSE]}]},
        config("storage", "ADMIN_WRITE", &["jose"]),
    ]});
    let error = app
        .post("/policy", faulty)
        .refused(400, &["did you mean `DATA_READ`", "did you mean `exemptedMembers`"]);
    let fields = [
        "[0].service",
        "[0].auditLogConfigs[0].logType",
        "[0].auditLogConfigs[1].exemptedMember",
        "[1].auditLogConfigs[0].logType",
        "[1].auditLogConfigs[0].exemptedMembers[0]",
    ];
    assert_eq!(column(&error["details"], "field"), fields.map(|path| format!("auditConfigs{path}")));
    assert_eq!(
        column(&app.post("/policy", reads_except(&["bad"; 500])).refused(400, &[])["details"], "field").len(),
        100
    );
    for query in [
        "prune=yes",
        "dryrun=true",
        "resource=a/b/c",
        "parent=projects/p",
        "resource=organizations/1&parent=folders/2",
    ] {
        app.post(&format!("/policy?{query}"), nothing()).refused(400, &[]);
    }
    assert_eq!(app.verdict(JOSE_READS), "exempted");
}

#[test]
fn a_dry_run_shows_the_changes_and_makes_none() {
    let app = TestApp::start("--policy config/organization.yaml --read-only");
    let before = app.revision();
    let reply = app.post("/policy?resource=folders/200&dryRun=true", nothing()).ok();
    let witness = json!({"service": "allServices", "type": "DATA_READ", "member": "user:someone@example.com", "resource": "folders/200"});
    let change = json!({"kind": "logging_stopped", "resource": "folders/200", "service": "allServices", "logType": "DATA_READ", "affects": 3, "witness": witness, "certain": true});
    assert_eq!(reply["changes"], json!([change]));
    let pruned = app.post("/policy?resource=organizations/100&dryRun=true&prune=true", nothing()).ok();
    assert_eq!(pruned["resourcesRemoved"].as_array().unwrap().len(), 4);
    assert_eq!(app.revision(), before);
}

#[test]
fn a_policy_from_google_with_no_parent_warns_of_its_ancestors() {
    let app = TestApp::start("");
    let warnings = |query: &str| {
        column(&app.post(&format!("/policy?{query}"), json!({"etag": "ACAB"})).ok()["warnings"], "message")
            .concat()
    };
    assert_has(&warnings("resource=p"), &["gcloud projects get-ancestors-iam-policy p"]);
    assert_has(
        &warnings("resource=folders/2"),
        &["gcloud resource-manager folders get-ancestors-iam-policy 2"],
    );
    for query in [
        "resource=p&parent=folders/2",
        "resource=p",
        "resource=organizations/1",
        "resource=billingAccounts/A",
    ] {
        assert_eq!(warnings(query), "", "{query}");
    }
}

#[test]
fn the_directory_is_replaced_whole() {
    let app = TestApp::with(reads_except(&["group:ops@example.com"]));
    app.post("/groups", json!({"groups": {"Ops@Example.com": ["USER:Sam@example.com"]}})).ok();
    assert_eq!(app.get("/groups").ok(), json!({"groups": {"group:ops@example.com": [SAM]}}));
    for faulty in [
        json!({}),
        json!({"groups": {SAM: []}}),
        json!({"groups": {"group:a@x.com": null}}),
        json!({"groups": {"group:a@x.com": ["sam"]}}),
    ] {
        app.post("/groups", faulty).refused(400, &[]);
    }
    assert_eq!(app.verdict(SAM_READS), "exempted");
    app.post("/groups", json!({"groups": {}})).ok();
    assert_eq!(app.verdict(SAM_READS), "enabled membership_unknown");
}
