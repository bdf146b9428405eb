//! What an audit leaves out or assumes shows in its result.

use super::*;

const CONFIG: &str = "google_project_iam_audit_config.a";

fn all_on() -> Value {
    json!({"auditConfigs": (["ADMIN_READ", "DATA_READ", "DATA_WRITE"].map(|it| config("allServices", it, &[])))})
}

fn creating(attributes: &Value) -> Value {
    plan(&[change(CONFIG, "create", &Value::Null, attributes, &json!({}))])
}

#[test]
fn bare_policies_are_each_checked_by_themselves() {
    let desk = Desk::with(reads_except(&[SAM]));
    desk.write("clean.json", all_on());
    for files in ["world.json clean.json", "clean.json world.json"] {
        let reply = desk.run(&format!("audit {files} --format json")).json();
        assert_eq!(column(&reply["findings"], "file"), ["world.json"; 3]);
        assert_eq!(reply["requirements"][0]["checked"], 2);
    }
    assert_has(&desk.audit("clean.json").stdout, &["is exempted by default (world.json)"]);
    let as_one = desk.audit("clean.json --default-resource p");
    assert_has(&as_one.stdout, &["No findings in 1 resource", "Note (overwritten)"]);
}

#[test]
fn a_project_that_is_being_deleted_is_left_out_and_named() {
    let ancestry = ["projects/gone", "organizations/1"];
    let mut state = asset(&ancestry, &Value::Null);
    state["resource"] = json!({"data": {"projectId": "gone", "lifecycleState": "DELETE_REQUESTED"}});
    let desk = Desk::with(json!([
        asset(&["organizations/1"], &all_on()),
        asset(&ancestry, &reads_except(&[SAM])),
        state
    ]));
    let audit = desk.audit("");
    assert_has(&audit.stdout, &["Note (delete_requested): `projects/gone` is left out"]);
    assert_eq!(audit.code, 0);
    desk.audit("--resource gone").failed_with(&["being deleted"]);
}

#[test]
fn a_partial_view_is_a_note_and_under_strict_a_caveat() {
    let desk = Desk::with(creating(&audit_attributes("storage", "DATA_READ", &[])));
    let flags = "--service storage --type DATA_READ --format json";
    let (lenient, strict) = (desk.audit(flags), desk.audit(&format!("{flags} --strict")));
    assert_eq!(
        (lenient.code, column(&lenient.json()["notes"], "code")),
        (0, vec!["partial_view".to_owned()])
    );
    assert_eq!(
        (strict.code, column(&strict.json()["caveats"], "code")),
        (3, vec!["partial_view".to_owned()])
    );
}

#[test]
fn the_fix_warns_of_what_else_may_write_the_service() {
    let desk = Desk::with(creating(&audit_attributes("storage", "DATA_READ", &[])));
    let fix = |service: &str| desk.audit(&format!("--service {service} --format terraform")).stdout;
    assert_has(
        &fix("storage"),
        &[&format!("# CHECK: {CONFIG} in world.json:1 manages this config already.")],
    );
    assert_has(&fix("pubsub"), &["# CHECK: Not all of the policy there is loaded."]);
}

#[test]
fn a_finding_has_the_line_of_its_entry_and_its_source_a_display_name() {
    let audit = run("audit config/organization.yaml --resource analytics --format sarif").json();
    let place = &audit["runs"][0]["results"][0]["locations"][0]["physicalLocation"];
    let line = place["region"]["startLine"].as_u64().unwrap() as usize;
    let text = include_str!("../../../config/organization.yaml");
    assert_has(text.lines().nth(line - 1).unwrap(), &["service: storage.googleapis.com"]);
    assert!(place["artifactLocation"]["uri"].as_str().unwrap().ends_with("config/organization.yaml"));

    let (desk, mut name) =
        (Desk::with(organization()), asset(&["folders/2", "organizations/1"], &Value::Null));
    name["resource"] = json!({"data": {"displayName": "prod"}});
    desk.write("names.json", name);
    assert_has(&desk.audit("names.json").stdout, &["is exempted by folders/2 (prod)"]);
}

#[test]
fn a_sensitive_value_is_hidden_in_every_format() {
    let before = audit_attributes("storage", "DATA_READ", &[]);
    let mut edit =
        change(CONFIG, "update", &before, &audit_attributes("storage", "DATA_READ", &[SAM]), &json!({}));
    edit["change"]["after_sensitive"] = json!({"audit_log_config": [{"exempted_members": true}]});
    let desk = Desk::with(plan(&[edit]));
    desk.write("require.yaml", format!("allow: [{{member: '{SAM}', reason: r, until: 2020-01-01}}]"));
    let formats = ["text", "json", "markdown", "sarif", "junit", "csv"];
    let diffs = formats.map(|format| format!("diff world.json --format {format}"));
    let audits = formats
        .iter()
        .chain(&["terraform"])
        .map(|it| format!("audit world.json --service storage --format {it}"));
    for command in audits.chain(diffs) {
        let Run { code, stdout, stderr } = desk.run(&format!("{command} --require require.yaml"));
        assert!(code == 1 && stdout.contains("(sensitive)"), "{command}: {stdout}");
        assert!(!format!("{stdout}{stderr}").contains("sam@"), "{command}: {stdout}{stderr}");
        assert_has(&desk.run(&format!("{command} --show-sensitive")).stdout, &[SAM]);
    }
}

#[test]
fn a_sensitive_value_is_hidden_in_warnings_and_hints() {
    let state = |log_type| {
        let mut attributes = audit_attributes("allServices", log_type, &[]);
        attributes["project"] = json!("mole-hill");
        let marks = json!([[{"type": "get_attr", "value": "project"}]]);
        let instances = json!([{"attributes": attributes, "sensitive_attributes": marks}]);
        let kind = "google_project_iam_audit_config";
        json!({"version": 4, "terraform_version": "1.9.0", "resources": [{"mode": "managed", "type": kind, "name": "a", "instances": instances}]})
    };
    let desk = Desk::with(state("DATA_READ"));
    desk.write("other.json", state("DATA_WRITE"));
    for command in [
        "audit world.json other.json",
        "lint world.json other.json --format sarif",
        "audit world.json --resource absent",
    ] {
        let Run { stdout, stderr, .. } = desk.run(command);
        assert!(!format!("{stdout}{stderr}").contains("mole-hill"), "{command}: {stdout}{stderr}");
    }
    assert_has(&desk.run("audit world.json other.json").stderr, &["warning[overwritten]", "(sensitive)"]);
}

#[test]
fn a_requirement_may_name_ones_own_method() {
    let desk = Desk::with(reads_except(&[]));
    desk.write(
        "methods.csv",
        "service,method,log,types\napi.example.com,Orders.Put,data_access,DATA_WRITE\n",
    );
    let file = "require: [{name: n, service: api.example.com, methods: Orders.Put}]";
    assert_eq!(
        desk.audit_requiring(file, "--methods methods.csv").json()["findings"][0]["logType"],
        "DATA_WRITE"
    );
    desk.audit_requiring(file, "").failed_with(&["Orders.Put"]);
}

#[test]
fn the_table_names_the_line_for_a_repository_and_puts_people_before_service_accounts() {
    let desk = Desk::with(reads_except(&[SCANNER, SAM]));
    let shown = desk.run("audit . --type DATA_READ").stdout;
    let rows: Vec<_> = shown.lines().skip(1).take(2).collect();
    assert!(rows[0].starts_with(SAM) && rows.iter().all(|row| row.ends_with("world.json:1")), "{shown}");
    assert!(!desk.audit("").stdout.contains("world.json:1"));
}
