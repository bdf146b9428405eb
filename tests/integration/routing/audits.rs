//! Requirements with `keep`.

use super::*;

/// The status, each group as its code and what is to change, and then each caveat.
fn audit(world: &World, requirement: Value) -> String {
    let folder = tempfile::tempdir().unwrap();
    let requirement = with(
        json!({"name": "r", "under": [SHOP], "service": "storage", "types": ["DATA_READ"]}),
        requirement,
    );
    let rules = write_file(folder.path(), "rules.json", json!({"require": [requirement]}));
    let result = world.run(&format!("audit WORLD --require {rules} --format json"));
    let (json, mut words) = (result.json(), vec![result.code.to_string()]);
    for group in json["groups"].as_array().unwrap() {
        let named = ["code", "flaw", "sink", "exclusion", "bucket", "when"]
            .into_iter()
            .filter_map(|key| group[key].as_str());
        words.extend(named.map(|name| name.rsplit('/').next().unwrap().to_owned()));
    }
    [words, column(&json["caveats"], "code")].concat().join(" ")
}

#[test]
fn a_finding_names_what_to_change() {
    let (anywhere, year) = (json!({"keep": true}), json!({"keep": {"days": 365}}));
    let archive = aggregated("archive", ARCHIVE, AUDIT);
    assert_eq!(audit(&World::default(), anywhere.clone()), "0");
    assert_eq!(audit(&World::excluding(&[OBJECTS]), anywhere.clone()), "1 not_kept exclusion _Default e0");
    assert_eq!(
        audit(&World::excluding(&[SCRATCH]), anywhere.clone()),
        format!("1 not_kept exclusion _Default e0 NOT {SCRATCH}")
    );
    let disabled = World { default: Some(json!({"disabled": true})), ..World::default() };
    assert_eq!(audit(&disabled, anywhere), "1 not_kept disabled _Default");
    assert_eq!(audit(&World::default(), year.clone()), "1 kept_too_briefly retention _Default");
    assert_eq!(audit(&World::with_org(std::slice::from_ref(&archive)), year.clone()), "0");
    let short = World { days: Some(90), ..World::with_org(std::slice::from_ref(&archive)) };
    assert_eq!(audit(&short, year.clone()), "1 kept_too_briefly retention archive");
    let excluded = World::with_org(&[with(archive, excluding(&[OBJECTS]))]);
    assert_eq!(audit(&excluded, year), "1 kept_too_briefly exclusion archive e0");
    assert_eq!(
        audit(&World::default(), json!({"keep": {"locked": true}})),
        "1 kept_too_briefly unlocked _Default"
    );
}

#[test]
fn a_required_destination_must_get_every_such_entry() {
    let to_siem = json!({"types": ["ADMIN_WRITE"], "keep": {"to": SIEM}});
    let with_sink = |sink| audit(&World::with_org(&[sink]), to_siem.clone());
    assert_eq!(audit(&World::default(), to_siem.clone()), "1 not_kept no_sink");
    assert_eq!(with_sink(aggregated("siem", SIEM, AUDIT)), "0");
    assert_eq!(with_sink(sink("siem", SIEM, AUDIT)), "1 not_kept without_children siem");
    assert_eq!(with_sink(aggregated("siem", SIEM, r#"logName:"data_access""#)), "1 not_kept filter siem");
}

#[test]
fn what_is_not_known_is_a_caveat_and_no_finding() {
    let world = World::with_org(&[aggregated("siem", SIEM, AUDIT)]);
    assert_eq!(audit(&world, json!({"keep": {"days": 365}})), "3 retention_unknown");
    assert_eq!(audit(&World::excluding(&["(("]), json!({"keep": true})), "3 value_unknown");
    assert_eq!(World::default().run("audit WORLD/policies.json --kept").code, 3);
}

#[test]
fn an_exclusion_of_reads_breaks_no_requirement_of_writes() {
    let world = World::excluding(&[r#"protoPayload.methodName="storage.objects.get""#]);
    assert_eq!(audit(&world, json!({"types": ["DATA_WRITE"], "keep": true})), "0");
}

#[test]
fn one_bucket_is_one_group_in_every_format() {
    let world = World { days: Some(90), ..World::with_org(&[aggregated("archive", ARCHIVE, AUDIT)]) };
    let line = "audit WORLD --method storage.objects.get --keep-days 365 --format";
    let json = world.run(&format!("{line} json")).json();
    assert_eq!(
        (column(&json["groups"], "bucket"), column(&json["findings"], "resource")),
        (vec![ARCHIVE.to_owned()], vec![LOGS.to_owned(), SHOP.to_owned()])
    );
    for format in ["text", "markdown", "csv", "sarif", "junit", "terraform"] {
        assert_has(&world.run(&format!("{line} {format}")).stdout, &["buckets/archive"]);
    }
}

#[test]
fn a_faulty_keep_is_refused() {
    for (keep, words) in [
        (json!({"days": 0}), "1 to 3650"),
        (json!({"dayz": 3}), "dayz"),
        (json!({"to": "siem"}), "destination"),
        (json!("yes"), "`true`"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let rules =
            write_file(folder.path(), "rules.json", json!({"require": [{"name": "r", "keep": keep}]}));
        World::default().run(&format!("audit WORLD --require {rules}")).failed_with(&[words]);
    }
}

#[test]
fn the_metrics_and_the_route_cover_keep() {
    let folder = tempfile::tempdir().unwrap();
    let rules = json!({"require": [{"name": "reads", "methods": ["storage.objects.get"], "keep": true}]});
    let (world, rules) =
        (World::default().write(folder.path(), "world"), write_file(folder.path(), "rules.json", rules));
    let app = TestApp::start(&format!("--policy {world} --require {rules}"));
    assert_has(&app.get("/metrics").text, &[r#"audit_findings{requirement="reads"} 0"#]);
    app.post("/policy", sinks(SHOP, excluding(&[OBJECTS]), &[])).ok();
    assert_has(&app.get("/metrics").text, &[r#"audit_findings{requirement="reads"} 1"#]);
    assert_eq!(
        column(&app.get("/audit?method=storage.objects.get&keepDays=31").ok()["findings"], "code"),
        ["kept_too_briefly", "not_kept"]
    );
}
