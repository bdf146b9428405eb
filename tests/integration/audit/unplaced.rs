//! A config whose target or parent is not known may lie in the scope of an audit.

use super::*;

const TYPES: [&str; 3] = ["ADMIN_READ", "DATA_READ", "DATA_WRITE"];

/// A Terraform config on a project or an organization, which enables `types` and exempts `exempted` from them.
fn source(target: &str, service: &str, types: &[&str], exempted: &[&str]) -> String {
    let kind = if target.starts_with("org_id") { "organization" } else { "project" };
    let logs = types.iter().map(|log_type| {
        format!("audit_log_config {{\nlog_type = \"{log_type}\"\nexempted_members = {exempted:?}\n}}\n")
    });
    format!(
        "variable \"id\" {{}}\nresource \"google_{kind}_iam_audit_config\" \"a\" {{\n{target}\nservice = \"{service}\"\n{}}}\n",
        logs.collect::<String>()
    )
}

fn enabling(types: &[&str]) -> Value {
    json!({"auditConfigs": types.iter().map(|it| config("allServices", it, &[])).collect::<Vec<_>>()})
}

/// The exit status and the caveats of an audit of `projects/a` in an organization, with Terraform source beside them.
fn outcome(organization: &[&str], project: &[&str], source: &str, require: &str, flags: &str) -> String {
    let desk = Desk::with(json!([
        asset(&["organizations/1"], &enabling(organization)),
        asset(&["projects/a", "organizations/1"], &enabling(project)),
    ]));
    desk.write("main.tf", source);
    let run = desk.audit_requiring(require, &format!("main.tf {flags}"));
    format!("{} {}", run.code, column(&run.json()["caveats"], "code").join(" ")).trim().to_owned()
}

const UNDER: &str = "require: [{name: n, under: [organizations/1]}]";
const SHOP: &str = "project = \"shop\"";
const SOME_ORGANIZATION: &str = "org_id = var.id";

#[test]
fn an_exemption_that_may_lie_in_the_scope_is_a_caveat() {
    let with = |target, require, flags| {
        outcome(
            &TYPES,
            &[],
            &source(target, "storage.googleapis.com", &["DATA_READ"], &[SAM]),
            require,
            flags,
        )
    };
    assert_eq!(with(SHOP, UNDER, ""), "3 ancestor_missing");
    assert_eq!(with(SHOP, "require: [{name: n}]", "--resource organizations/1"), "3 ancestor_missing");
    assert_eq!(with(SOME_ORGANIZATION, UNDER, ""), "3 value_unknown");
    assert_eq!(with(SOME_ORGANIZATION, UNDER, "--resource a"), "3 value_unknown");
    assert_eq!(with("project = var.id", UNDER, "--resource a"), "3 value_unknown");
    assert_eq!(with(SHOP, UNDER, "--resource a"), "0");
    assert_eq!(with("org_id = \"2\"", UNDER, ""), "0");
}

#[test]
fn an_exemption_that_would_be_no_finding_is_none() {
    let source = source(SHOP, "storage.googleapis.com", &["DATA_READ"], &[SAM]);
    for require in [
        "require: [{name: n, under: [organizations/1], service: pubsub}]".to_owned(),
        "require: [{name: n, under: [organizations/1], types: [DATA_WRITE]}]".to_owned(),
        "require: [{name: n, under: [organizations/1], except: [shop]}]".to_owned(),
        format!("require: [{{name: n, under: [organizations/1], member: '{JOSE}'}}]"),
        format!("{UNDER}\nallow: [{{member: '{SAM}', reason: r}}]"),
        format!("{UNDER}\nallow: [{{member: '{SAM}', reason: r, under: [shop]}}]"),
        format!("{UNDER}\nallow: [{{member: '{SAM}', reason: r, under: [organizations/1]}}]"),
    ] {
        assert_eq!(outcome(&TYPES, &[], &source, &require, ""), "0", "{require}");
    }
}

#[test]
fn a_type_that_is_off_counts_only_if_nothing_in_the_scope_would_turn_it_on() {
    let some = |target| source(target, "allServices", &["DATA_READ"], &[]);
    assert_eq!(outcome(&TYPES, &[], &some(SHOP), UNDER, ""), "0");
    assert_eq!(outcome(&[], &TYPES, &some(SHOP), UNDER, ""), "3 ancestor_missing");
    assert_eq!(outcome(&[], &TYPES, &source(SHOP, "allServices", &TYPES, &[]), UNDER, ""), "0");

    // A config whose target is not known may replace the one that turns a type on.
    assert_eq!(outcome(&TYPES, &[], &some(SOME_ORGANIZATION), UNDER, ""), "3 value_unknown");
    assert_eq!(outcome(&TYPES, &TYPES, &some("project = var.id"), UNDER, "--resource a"), "0");
    let other_service = source(SOME_ORGANIZATION, "storage.googleapis.com", &["DATA_READ"], &[]);
    assert_eq!(outcome(&TYPES, &[], &other_service, UNDER, ""), "0");
}

#[test]
fn the_route_has_the_caveat_too() {
    let app = TestApp::with(asset(&["organizations/1"], &enabling(&TYPES)));
    app.post("/policy", manifest("projects/shop", &config("allServices", "DATA_READ", &[SAM]))).ok();
    let reply = app.get("/audit?resource=organizations/1").ok();
    assert_eq!(column(&reply["caveats"], "code"), ["ancestor_missing"]);
}

#[test]
fn the_gate_doubts_an_unknown_id_only_where_it_could_be_the_scope_or_above_it() {
    for (name, parent, code) in [
        ("organizations/(x)", None, 3),
        ("projects/(x)", Some("folders/2"), 3),
        ("projects/(x)", Some("folders/3"), 0),
    ] {
        let world = |exempted: &[&str]| {
            json!({"formatVersion": 2, "resources": [
                {"name": "organizations/1", "auditConfigs": [config("allServices", "DATA_READ", &[])]},
                {"name": "folders/2", "parent": "organizations/1", "auditConfigs": []},
                {"name": "folders/3", "parent": "organizations/1", "auditConfigs": []},
                {"name": "projects/a", "parent": "folders/2", "auditConfigs": []},
                {"name": name, "parent": parent, "auditConfigs": [config("allServices", "DATA_READ", exempted)]},
            ]})
        };
        let desk = Desk::with(world(&[]));
        desk.write("new.json", world(&[SAM]));
        desk.write("require.yaml", "require: [{name: n, under: [projects/a]}]");
        assert_eq!(
            desk.run("diff world.json new.json --require require.yaml").code,
            code,
            "{name} {parent:?}"
        );
    }
}
