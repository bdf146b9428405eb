//! `diff` of routing.

use super::*;

fn archive() -> Value {
    aggregated("archive", ARCHIVE, AUDIT)
}

fn siem() -> Value {
    aggregated("siem", SIEM, AUDIT)
}

fn diff(old: &World, new: &World, flags: &str) -> Run {
    let folder = tempfile::tempdir().unwrap();
    run(&format!("diff {} {} {flags}", old.write(folder.path(), "old"), new.write(folder.path(), "new")))
}

/// The status under `--kept`, and the kind of each change, with a `?` if it is not certain.
fn outcome(run: &Run) -> String {
    let kind = |it: &Value| {
        format!(" {}{}", it["kind"].as_str().unwrap(), if it["certain"] == true { "" } else { "?" })
    };
    run.json()["routingChanges"]
        .as_array()
        .unwrap()
        .iter()
        .map(kind)
        .fold(run.code.to_string(), |all, one| all + &one)
}

fn gate(old: &World, new: &World) -> String {
    outcome(&diff(old, new, "--kept --format json"))
}

#[test]
fn each_kind_of_change_is_found() {
    let (stock, with_archive) = (World::default(), World::with_org(&[archive()]));
    assert_eq!(gate(&stock, &World::excluding(&[OBJECTS])), "1 keeping_stopped");
    assert_eq!(gate(&World::with_org(&[siem()]), &stock), "1 copy_removed");
    assert_eq!(
        gate(&with_archive, &World { days: Some(90), ..with_archive.clone() }),
        "1 retention_shortened"
    );
    assert_eq!(gate(&with_archive, &stock), "1 copy_removed retention_shortened");
    assert_eq!(gate(&stock, &with_archive), "0 copy_added");
    assert_eq!(gate(&with_archive, &World { days: Some(400), ..with_archive.clone() }), "0");
}

#[test]
fn a_change_names_its_edit_and_a_call_that_shows_it() {
    let new = World::excluding(&[r#"resource.type="k8s_container""#, SCRATCH]);
    let result = diff(&World::excluding(&[r#"resource.type="k8s_container""#]), &new, "--format json");
    let change = &result.json()["routingChanges"][0];
    assert_eq!(result.code, 0);
    assert_eq!(
        [&change["resource"], &change["sink"], &change["exclusion"]],
        [SHOP, "projects/shop/sinks/_Default", "e1"]
    );
    let witness = json!({"resource": SHOP, "log": "data_access", "service": "storage.googleapis.com", "type": "DATA_READ", "when": SCRATCH});
    assert_eq!(change["witness"], witness);
    assert!(change["file"].as_str().unwrap().ends_with("new/shop.json") && change["line"].is_u64());
    let above = diff(&World::with_org(&[siem()]), &World::default(), "--format json").json();
    assert_eq!(
        (&above["routingChanges"][0]["resource"], &above["routingChanges"][0]["affects"]),
        (&json!(ORG), &json!(3))
    );
    assert_has(&diff(&World::default(), &new, "").stdout, &["1 routing change; 1 loses", "`--kept`"]);
}

#[test]
fn what_no_audit_entry_can_show_is_no_change() {
    let rewritten = format!("NOT (-{SCRATCH} OR -{OBJECTS})");
    assert_eq!(
        gate(&World::excluding(&[&format!("{OBJECTS} {SCRATCH}")]), &World::excluding(&[&rewritten])),
        "0"
    );
    for filter in [
        r#"resource.type="k8s_container" resource.labels.namespace_name="kube-system""#,
        "httpRequest.status=200",
        r#"labels."k8s-pod/app"="web" OR resource.labels.container_name="istio-proxy""#,
        r#"log_id("stderr")"#,
        r#"log_id("cloudaudit.googleapis.com/activity")"#,
        r#"logName:"projects/logs/""#,
    ] {
        assert_eq!(gate(&World::default(), &World::excluding(&[filter])), "0", "{filter}");
    }
}

#[test]
fn what_only_an_unlisted_call_or_an_unknown_filter_could_show_is_not_certain() {
    for filter in [r#"resource.labels.team="intern""#, r#"protoPayload.serviceName="new.example.com""#, "(("]
    {
        assert_eq!(gate(&World::default(), &World::excluding(&[filter])), "3 keeping_stopped?", "{filter}");
    }
    assert_eq!(gate(&World::excluding(&["(("]), &World::excluding(&["(("])), "0");
}

#[test]
fn an_entry_that_is_not_written_cannot_be_lost() {
    let folder = tempfile::tempdir().unwrap();
    let reads = r#"protoPayload.methodName="storage.objects.get" severity<ERROR"#;
    let [old, new] = [("old", World::default()), ("new", World::excluding(&[reads]))]
        .map(|(name, world)| world.write(folder.path(), name));
    let line = format!("diff {old} {new} --kept --format json");
    assert_eq!(outcome(&run(&line)), "1 keeping_stopped");
    let all_off =
        json!([asset(&[ORG], &nothing()), asset(&[SHOP, ORG], &nothing()), asset(&[LOGS, ORG], &nothing())]);
    for side in [&old, &new] {
        write_file(side.as_ref(), "policies.json", &all_off);
    }
    assert_eq!(outcome(&run(&line)), "0");
}

#[test]
fn routing_that_a_side_does_not_show_is_no_pass() {
    let folder = tempfile::tempdir().unwrap();
    let [old, new] = ["old", "new"].map(|name| World::with_org(&[siem()]).write(folder.path(), name));
    std::fs::remove_file(format!("{new}/shop.json")).unwrap();
    let policies = format!("{old}/policies.json");
    for sides in [format!("{old} {new}"), format!("{policies} {policies}")] {
        assert_eq!(["", "--kept"].map(|flag| run(&format!("diff {sides} {flag}")).code), [0, 3], "{sides}");
    }
}

#[test]
fn lists_of_sinks_can_be_compared_by_themselves() {
    let folder = tempfile::tempdir().unwrap();
    let lists =
        [siem(), with(siem(), json!({"includeChildren": false}))].map(|sink| sinks(ORG, json!({}), &[sink]));
    let [old, new] = [0, 1].map(|n| write_file(folder.path(), &format!("{n}.json"), &lists[n]));
    // No project is loaded, but any that lies below loses its copy.
    assert_eq!(outcome(&run(&format!("diff {old} {new} --kept --format json"))), "1 copy_removed");
}

#[test]
fn a_requirement_fails_only_the_changes_that_break_its_keep() {
    let folder = tempfile::tempdir().unwrap();
    let keep = json!({"days": 365, "locked": true});
    let rules =
        json!({"require": [{"name": "a year", "under": [SHOP], "service": "secretmanager", "keep": keep}]});
    let flags = format!("--require {} --format json", write_file(folder.path(), "rules.json", rules));
    let both = World::with_org(&[archive(), siem()]);
    let less = |filter| World::with_org(&[with(archive(), excluding(&[filter])), siem()]);
    assert_eq!(diff(&both, &World::with_org(&[archive()]), &flags).code, 0);
    assert_eq!(diff(&both, &less(OBJECTS), &flags).code, 0);
    assert_eq!(diff(&both, &less(r#"logName:"projects/logs/""#), &flags).code, 0);
    // The SIEM may keep it for a year.
    assert_eq!(diff(&both, &World::with_org(&[siem()]), &flags).code, 3);
    let alone = World::with_org(&[archive()]);
    let broken = diff(&alone, &World { days: Some(364), ..alone.clone() }, &flags);
    assert_eq!((broken.code, &broken.json()["routingChanges"][0]["breaks"]), (1, &json!(["a year"])));

    let [old, new] = ["old", "new"].map(|name| alone.write(folder.path(), name));
    let buckets = std::fs::read_to_string(format!("{new}/buckets.json")).unwrap();
    write_file(new.as_ref(), "buckets.json", buckets.replace(r#""locked": true"#, r#""locked": false"#));
    assert_eq!(
        [flags.as_str(), "--kept"].map(|flags| run(&format!("diff {old} {new} {flags}")).code),
        [1, 0]
    );
}

#[test]
fn strict_fails_a_project_that_arrives_without_a_required_log() {
    let folder = tempfile::tempdir().unwrap();
    let export = |name, parent| {
        let levels = [
            asset(&[ORG], &nothing()),
            asset(&["folders/1", ORG], &nothing()),
            asset(&["folders/2", ORG], &nothing()),
        ];
        let projects =
            [asset(&[LOGS, "folders/2", ORG], &nothing()), asset(&[SHOP, parent, ORG], &nothing())];
        write_file(folder.path(), name, json!([&levels[..], &projects].concat()))
    };
    let rules = json!({"require": [{"name": "prod", "under": ["folders/2"], "service": "storage", "types": ["DATA_READ"]}]});
    let rules = write_file(folder.path(), "rules.json", rules);
    let line = format!(
        "diff {} {} --require {rules} --format json",
        export("old.json", "folders/1"),
        export("new.json", "folders/2")
    );
    assert_eq!(run(&line).code, 0);
    let strict = run(&format!("{line} --strict"));
    assert_eq!((strict.code, strict.json()["unmet"].as_array().unwrap().len()), (1, 1));
    assert_eq!(strict.json()["unmet"][0]["examples"], json!([SHOP]));
}

#[cfg(feature = "hcl")]
#[test]
fn a_default_sink_that_leaves_a_checkout_stays_as_it_was_set() {
    let folder = tempfile::tempdir().unwrap();
    let sink = |more: &str| {
        format!(
            "resource \"google_logging_project_sink\" \"d\" {{\nproject = \"shop\"\nname = \"_Default\"\ndestination = \"{ARCHIVE}\"\n{more}\n}}\n"
        )
    };
    let [managed, gone, disabled] =
        [("a", sink("")), ("b", "locals {}\n".to_owned()), ("c", sink("disabled = true"))].map(
            |(name, source)| {
                let directory = folder.path().join(name);
                std::fs::create_dir(&directory).unwrap();
                write_file(&directory, "main.tf", source);
                directory.display().to_string()
            },
        );
    let gate = |old: &str, new: &str| outcome(&run(&format!("diff {old} {new} --kept --format json")));
    assert_eq!(gate(&managed, &gone), "0");
    assert_eq!(gate(&managed, &disabled), "1 keeping_stopped copy_removed");
    // Breaking such a root is a doubt about routing alone.
    write_file(gone.as_ref(), "main.tf", sink("disabled ="));
    assert_eq!(["", "--kept"].map(|flag| run(&format!("diff {managed} {gone} {flag}")).code), [0, 3]);
}

#[test]
fn every_format_has_the_routing_changes() {
    for format in ["text", "markdown", "csv", "sarif", "junit"] {
        let result =
            diff(&World::default(), &World::excluding(&[OBJECTS]), &format!("--kept --format {format}"));
        assert_eq!(result.code, 1);
        assert_has(&result.stdout, &["keeping", "e0", "_Default"]);
    }
}

#[test]
fn a_bucket_on_one_side_only_is_a_doubt_whichever_project_writes_to_it() {
    let (mall, reads) = ("projects/mall", format!(r#"{OBJECTS} logName:"data_access""#));
    let world = World::with_org(&[aggregated("archive", ARCHIVE, &reads)]);
    for (writer, status) in [(SHOP, 3), (mall, 3), ("nobody", 0)] {
        let folder = tempfile::tempdir().unwrap();
        let policy = |name: &str| if name == writer { all_on() } else { nothing() };
        let mut policies = vec![asset(&[ORG], &nothing())];
        policies.extend([SHOP, mall, LOGS].map(|name| asset(&[name, ORG], &policy(name))));
        let [old, new] = ["old", "new"].map(|side| {
            let directory = world.write(folder.path(), side);
            let mut buckets =
                [SHOP, mall, LOGS].map(|name| bucket(&bucket_of(name, "_Default"), 30)).to_vec();
            buckets.extend((side == "old").then(|| bucket(ARCHIVE, 365)));
            write_file(directory.as_ref(), "policies.json", json!(policies).to_string());
            write_file(directory.as_ref(), "buckets.json", json!(buckets).to_string());
            write_file(directory.as_ref(), "mall.json", sinks(mall, json!({}), &[]).to_string());
            directory
        });
        let result = run(&format!("diff {old} {new} --kept"));
        assert_eq!(result.code, status, "{writer}: {}", result.stdout);
    }
}
