//! The documents of gcloud and Cloud Asset that give routing.

use super::*;

fn fate_of(documents: &[Value], call: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    let files: Vec<_> = documents
        .iter()
        .enumerate()
        .map(|(n, it)| write_file(folder.path(), &format!("{n}.json"), it))
        .collect();
    fate(&run(&format!("check {} --kept --format json {call}", files.join(" "))).json()["routing"])
}

#[test]
fn a_bare_policy_and_the_only_list_are_of_one_resource() {
    let listed = sinks(SHOP, excluding(&[OBJECTS]), &[]);
    assert_eq!(fate_of(&[all_on(), listed], "--method storage.objects.get"), "never [] +partial_view");
}

#[test]
fn sinks_that_are_not_loaded_are_never_none() {
    let policies = json!([asset(&[ORG], &all_on()), asset(&[SHOP, ORG], &nothing())]);
    assert_eq!(fate_of(std::slice::from_ref(&policies), READ), "unknown [] not_loaded");
    assert_eq!(
        fate_of(&[policies.clone(), sinks(SHOP, excluding(&[OBJECTS]), &[])], READ),
        "unknown [] not_loaded"
    );
    assert_eq!(fate_of(&[policies], CREATE), "always 400 [_Required] +not_loaded");
}

#[test]
fn cloud_asset_names_a_project_by_its_number() {
    let of = |parent: &str, ancestors: Value, sink: &Value| {
        json!({"name": format!("//logging.googleapis.com/{parent}/sinks/{}", sink["name"].as_str().unwrap()),
               "assetType": "logging.googleapis.com/LogSink", "ancestors": ancestors, "resource": {"data": sink}})
    };
    let mut export = vec![asset(&[ORG], &all_on()), asset(&["projects/42", ORG], &nothing())];
    let by_name = excluding(&[r#"logName="projects/shop/logs/cloudaudit.googleapis.com%2Fdata_access""#]);
    export.extend(
        sinks(SHOP, by_name, &[])
            .as_array()
            .unwrap()
            .iter()
            .map(|it| of("projects/42", json!(["projects/42", ORG]), it)),
    );
    export.extend(sinks(ORG, json!({}), &[]).as_array().unwrap().iter().map(|it| of(ORG, json!([ORG]), it)));
    assert_eq!(fate_of(&[json!(export)], "--resource 42 --method storage.objects.get"), "never []");
}

#[test]
fn a_field_of_the_wrong_type_is_refused_with_its_place() {
    let listed = sinks(SHOP, json!({"disabled": "yes"}), &[]);
    run_with(binary().args(["show", "-"]), listed).failed_with(&["`true` or `false`", "disabled"]);
}
