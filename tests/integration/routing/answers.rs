//! What `check`, `lint` and a query say about routing.

use super::*;

const TO_LOGS: &str = "logging.googleapis.com/projects/logs";

fn intercepting(filter: &str) -> Value {
    with(aggregated("all", TO_LOGS, filter), json!({"interceptChildren": true}))
}

#[test]
fn admin_activity_is_kept_400_days_whatever_is_set() {
    let world = World { default: Some(json!({"disabled": true})), ..World::with_org(&[intercepting(AUDIT)]) };
    // The stock `_Default` of the destination rejects it.
    assert_eq!(world.fate(CREATE), "always 400 [_Required]");
    // The destination lies below the interceptor, of which Google says nothing.
    assert_eq!(world.fate(READ), "always 30 [_Default] undocumented");
    let copies = &world.run(&format!("check WORLD --kept --format json {READ}")).json()["routing"]["copies"];
    assert_eq!(
        (&copies[0]["destination"], &copies[0]["via"]),
        (&json!(bucket_of(LOGS, "_Default")), &json!("organizations/1/sinks/all"))
    );
}

#[test]
fn an_exclusion_acts_on_its_own_sink_alone() {
    assert_eq!(World::excluding(&[OBJECTS]).fate(READ), "never []");
    assert_eq!(World::excluding(&[SCRATCH]).fate(READ), "depends [_Default]");
    let elsewhere = World { shop: vec![sink("scratch", ARCHIVE, SCRATCH)], ..World::excluding(&[SCRATCH]) };
    assert_eq!(elsewhere.fate(READ), "always 30 [_Default archive]");
    let of_containers = World::excluding(&[r#"resource.type="k8s_container""#]);
    assert_eq!(of_containers.fate(READ), "always 30 [_Default] +fields_observed");
}

#[test]
fn a_project_passes_an_entry_on_only_once() {
    let onward = sink("onward", "logging.googleapis.com/projects/shop", "");
    let world =
        World { logs: vec![onward, sink("siem", SIEM, "")], ..World::with_org(&[intercepting(AUDIT)]) };
    assert_eq!(world.fate(READ), "always 30 [_Default siem] undocumented");
}

#[test]
fn check_names_what_keeps_or_drops_the_entry() {
    let kept =
        World::with_org(&[aggregated("archive", ARCHIVE, AUDIT)]).run(&format!("check WORLD --kept {READ}"));
    assert_eq!(kept.code, 0);
    assert_has(&kept.stdout, &["kept 365 days in", "buckets/archive"]);
    let dropped = World::excluding(&[OBJECTS]);
    assert_has(
        &dropped.run(&format!("check WORLD {READ}")).stdout,
        &["dropped by the exclusion", "e0", "shop.json:"],
    );
    let statuses = ["", "--kept"].map(|flag| dropped.run(&format!("check WORLD {flag} {READ}")).code);
    assert_eq!(statuses, [0, 1]);
    assert_eq!(World::excluding(&[SCRATCH]).run(&format!("check WORLD --kept {READ}")).code, 3);
}

#[test]
fn a_filter_that_is_not_valid_leaves_logged_alone() {
    let world = World::excluding(&["(("]);
    let answer = world.run(&format!("check WORLD --format json {READ}"));
    assert_eq!((answer.code, &answer.json()["certain"]), (0, &json!(true)));
    assert_eq!(world.fate(READ), "unknown [_Default] value_unknown");
    // This is what a file in a legacy code page gives.
    assert_eq!(World::excluding(&["protoPayload.serviceName!=\"caf\u{fffd}\""]).fate(READ), world.fate(READ));
}

#[test]
fn warnings_of_routing_fail_lint_only_under_kept() {
    let world = World::with_org(&[
        sink("audit", SIEM, AUDIT),
        aggregated("slip", SIEM, "severity=ERROR and logName:audit"),
    ]);
    let [plain, kept] =
        ["", "--kept"].map(|flag| world.run(&format!("lint WORLD --strict --format json {flag}")));
    assert_eq!((plain.code, kept.code), (0, 1));
    let mut codes = column(&kept.json()["warnings"], "code");
    codes.sort();
    assert_eq!(codes, ["filter_suspect", "sink_without_children"]);
}

#[test]
fn a_query_has_routing_only_if_it_asks() {
    let folder = tempfile::tempdir().unwrap();
    let app = TestApp::start(&format!(
        "--policy {}",
        World::excluding(&[r#"protoPayload.methodName="storage.objects.get""#]).write(folder.path(), "world")
    ));
    assert!(app.answer("resource=shop&method=storage.objects.get")["routing"].is_null());
    assert_eq!(
        fate(&app.answer("resource=shop&method=storage.objects.get&kept=true")["routing"]),
        "never []"
    );
    let kept = &app.get("/overview?method=storage.objects.get").ok()["kept"][0];
    assert_eq!(
        (&kept["always"], &kept["never"], &kept["retentions"]),
        (&json!(1), &json!(1), &json!([{"days": 30, "projects": 1}]))
    );
    assert_eq!(
        kept["droppedBy"],
        json!([{"sink": "projects/*/sinks/_Default", "exclusion": "e0", "projects": 1, "example": SHOP}])
    );
}
