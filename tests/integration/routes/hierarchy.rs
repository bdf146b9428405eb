use crate::support::*;

fn names(app: &TestApp, query: &str) -> Vec<String> {
    column(&app.get(&format!("/resources?{query}")).ok()["resources"], "name")
}

fn resource_line(id: &str, number: &str) -> Value {
    json!({
        "name": format!("//cloudresourcemanager.googleapis.com/projects/{number}"),
        "asset_type": "cloudresourcemanager.googleapis.com/Project",
        "resource": {"data": {"projectId": id, "projectNumber": number}},
    })
}

#[test]
fn a_deleted_folder_is_a_missing_ancestor_and_prune_drops_the_unnamed() {
    let app = TestApp::start("--policy config/organization.yaml");
    app.send("DELETE", "/policy?resource=folders/200").ok();
    assert_eq!(app.verdict(&format!("{SAM_READS}&resource=payments")), "not_enabled ancestor_missing");
    app.post("/policy?resource=303&prune=true", nothing()).ok();
    let only =
        json!({"name": "projects/sandbox", "number": "303", "parent": "organizations/100", "origin": "api"});
    assert_eq!(app.get("/resources").ok()["resources"], json!([only]));
}

#[test]
fn a_cycle_is_refused_whole() {
    let app = TestApp::start("");
    app.post("/policy?resource=folders/1&parent=folders/2", nothing()).ok();
    app.post("/policy?resource=folders/2&parent=folders/3", nothing()).ok();
    let before = app.revision();
    app.post("/policy?resource=folders/3&parent=folders/1", nothing()).refused(400, &["cycle"]);
    app.post(
        "/policy",
        json!([asset(&["projects/p"], &nothing()), asset(&["folders/3", "folders/1"], &nothing())]),
    )
    .refused(400, &["cycle"]);
    assert_eq!(app.revision(), before);
}

#[test]
fn id_and_number_join_and_the_later_write_wins() {
    for (first, second) in [("shop", "42"), ("42", "shop")] {
        let app = TestApp::start("");
        app.post(&format!("/policy?resource={first}&parent=folders/1"), nothing()).ok();
        app.post(&format!("/policy?resource={second}"), reads_except(&[])).ok();
        assert_eq!(names(&app, "").len(), 2);
        app.post("/policy", resource_line("shop", "42")).ok();
        assert_eq!(names(&app, ""), ["projects/shop"]);
        assert_eq!(app.verdict(&format!("{SAM_READS}&resource=42")), "enabled ancestor_missing");

        let bridged_first = TestApp::with(resource_line("shop", "42"));
        bridged_first.get("/readyz").refused(503, &[]);
        bridged_first.post("/policy?resource=42&parent=folders/1", reads_except(&[])).ok();
        assert_eq!(bridged_first.revision(), app.revision());
    }
}

#[test]
fn a_resource_line_erases_a_policy_only_with_prune() {
    let app = TestApp::start("--policy config/organization.yaml");
    let lines = [
        asset(&["organizations/100"], &nothing()),
        asset(&["projects/301", "folders/200", "organizations/100"], &Value::Null),
    ];
    for (query, expected) in [("", "enabled"), ("prune=true", "not_enabled")] {
        app.post(&format!("/policy?{query}"), json!(lines)).ok();
        assert_eq!(app.verdict(&format!("{SAM_READS}&resource=301")), expected);
    }
}

#[test]
fn effective_folds_ancestors_and_all_services_into_each_service() {
    let app = TestApp::start("--policy config/organization.yaml");
    let effective = app.get("/effective?resource=analytics").ok();
    assert_eq!(column(&effective["auditConfigs"], "service"), ["allServices", "storage.googleapis.com"]);
    assert_eq!(
        column(&effective["chain"], "name"),
        ["organizations/100", "folders/200", "projects/analytics"]
    );
    assert_eq!(
        effective["auditConfigs"][1]["auditLogConfigs"][1],
        json!({
            "logType": "DATA_READ",
            "exemptedMembers": ["group:etl@example.com"],
            "enabledBy": [{"resource": "folders/200", "service": "allServices"}, {"resource": "projects/analytics", "service": "storage.googleapis.com"}],
            "exemptedBy": [{"resource": "projects/analytics", "service": "storage.googleapis.com", "member": "group:etl@example.com"}],
        })
    );
    let one = app.get("/effective?resource=sandbox&service=pubsub").ok();
    assert_eq!(column(&one["auditConfigs"][0]["auditLogConfigs"], "logType"), ["ADMIN_READ", "DATA_WRITE"]);
}

#[test]
fn resources_and_findings_come_in_pages() {
    let app = TestApp::start("--policy config/organization.yaml");
    let pages = |path: &str, list: &str, key: &str| {
        let fetch = |token: &str| app.get(&format!("{path}&pageToken={token}")).ok();
        let pages =
            std::iter::successors(Some(fetch("")), |page| Some(fetch(page["nextPageToken"].as_str()?)));
        pages.map(|page| column(&page[list], key).join(" ")).collect::<Vec<_>>()
    };
    assert_eq!(
        pages("/resources?pageSize=2", "resources", "name"),
        ["folders/200 organizations/100", "projects/analytics projects/payments", "projects/sandbox"]
    );
    assert_eq!(pages("/audit?pageSize=1", "findings", "code"), ["member_exempted", "type_not_enabled"]);
    assert_eq!(pages("/audit?resource=folders/200", "findings", "source"), ["projects/analytics"]);
    assert_eq!([names(&app, "q=PAY"), names(&app, "q=301")], [["projects/payments"]; 2]);
    for query in ["pageSize=-1", "pageSize=9223372036854775808", "pageToken=nonsense"] {
        app.get(&format!("/resources?{query}")).refused(400, &[]);
    }
}
