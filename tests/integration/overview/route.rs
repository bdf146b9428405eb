//! `GET /overview`. A property holds its counts equal to loops over `decide`.

use super::{SECRET_READS, organisation};
use crate::support::*;

#[test]
fn a_level_has_its_path_its_exemptions_and_pages_of_children() {
    let app = TestApp::with(organisation());
    let top = app.get("/overview").ok();
    assert_eq!(column(&top["children"], "displayName"), ["dev", "Prod Europe"]);
    assert_eq!((&top["projects"], &top["deleted"]), (&json!(3), &json!(1)));
    assert_eq!(top["counts"][1], json!({"logged": 0, "exempted": 1, "off": 2, "unknown": 0}));

    let page = |token: &str| {
        app.get(&format!("/overview?{SECRET_READS}&resource=folders/4&pageSize=1&pageToken={token}")).ok()
    };
    let first = page("");
    assert_eq!(column(&first["path"], "displayName"), ["example.com", "Prod Europe", "Payments"]);
    assert_eq!(
        first["exemptions"],
        json!([{
            "member": SAM, "service": "allServices", "logTypes": ["DATA_READ"],
            "source": "projects/shop", "displayName": "Café", "projects": 1,
        }])
    );
    assert_eq!(column(&first["children"], "name"), ["projects/shop"]);
    let second = page(first["nextPageToken"].as_str().unwrap());
    assert_eq!(column(&second["children"], "name"), ["projects/bank"]);
    assert!(second.get("nextPageToken").is_none());
    assert_eq!(app.get(&format!("/overview?{SECRET_READS}&member={JOSE}")).ok()["exemptionCount"], 0);
}

#[test]
fn what_is_not_known_is_never_counted_as_logged() {
    let mut document = organisation();
    document["resources"][6].as_object_mut().unwrap().remove("auditConfigs");
    let reply = TestApp::with(document).get("/overview?type=ADMIN_READ").ok();
    assert_eq!(reply["counts"], json!([{"logged": 2, "exempted": 0, "off": 0, "unknown": 1}]));
    assert_eq!(column(&reply["caveats"], "code"), ["not_loaded"]);

    // The plan may exempt anybody from one service, so not all services are known to be logged.
    let unknown = json!({"audit_log_config": [{"exempted_members": true}]});
    let after = audit_attributes("storage.googleapis.com", "DATA_READ", &[]);
    let known = audit_attributes("allServices", "DATA_READ", &[]);
    let app = TestApp::with(plan(&[
        change("google_project_iam_audit_config.all", "create", &Value::Null, &known, &json!({})),
        change("google_project_iam_audit_config.one", "create", &Value::Null, &after, &unknown),
    ]));
    let reply = app.get("/overview?type=DATA_READ").ok();
    assert_eq!(reply["counts"][0]["unknown"], 1);
    assert_eq!(column(&reply["caveats"], "code"), ["value_unknown"]);
    assert_eq!(column(&reply["notes"], "code"), ["partial_view"]);
}

#[test]
fn it_needs_a_policy_and_the_admin_token() {
    TestApp::start("").get("/overview").refused(503, &["no policy"]);
    let app = TestApp::start("--policy config/organization.yaml --admin-token hush");
    app.get("/overview").refused(401, &[]);
    Reply::to(app.request("GET", "/overview?pageToken=x").bearer_auth("hush")).refused(400, &["page token"]);
}

#[test]
fn a_member_who_may_be_exempt_from_one_service_has_the_caveat_of_the_audit() {
    let exempting = |member: &str| json!({"auditConfigs": [config("allServices", "DATA_READ", &[]), config("storage", "DATA_READ", &[member])]});
    for (exempted, asked, codes) in [
        ("group:ops@example.com", JOSE, &["membership_unknown"][..]),
        ("group:ops@example.com", "user:jose@example.com&groups=", &[]),
        (SAM, "group:ops@example.com", &["membership_unknown"]),
        (SAM, "sa...m@ex...m", &["member_missing"]),
        (SAM, JOSE, &[]),
    ] {
        let app = TestApp::with(json!([
            asset(&["organizations/1"], &exempting(exempted)),
            asset(&["projects/a", "organizations/1"], &nothing()),
        ]));
        for question in ["", "&type=DATA_READ", "&resource=a"] {
            let reply = app.get(&format!("/overview?member={asked}{question}")).ok();
            assert_eq!(column(&reply["caveats"], "code"), codes, "{exempted} {asked} {question}");
        }
    }
}
