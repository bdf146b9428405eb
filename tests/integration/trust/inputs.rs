//! Documents that say less than they seem to, and results that must not depend on chance.

use crate::replay::Desk;
use crate::support::*;

const ASK: &str = "--service storage --type DATA_READ --member user:sam@example.com --format json";

#[test]
fn a_config_of_unknown_service_may_replace_another_documents_part() {
    let source = r#"
        variable "service" {}
        resource "google_project_iam_audit_config" "a" {
          project = "shop"
          service = var.service
          audit_log_config { log_type = "DATA_WRITE" }
        }"#;
    let desk = Desk::new()
        .with("tf/main.tf", source)
        .with("shop.json", manifest("projects/shop", &config("allServices", "DATA_READ", &[])))
        .with("blog.json", manifest("projects/blog", &config("allServices", "DATA_READ", &[])));
    let answer = |sources: &str| verdict(&desk.run(&format!("check {sources} {ASK}"), "").json());
    assert_eq!(answer("shop.json tf"), "enabled value_unknown");
    assert_eq!(answer("tf shop.json"), "enabled value_unknown");
    assert_eq!(answer("blog.json tf --resource blog"), "enabled");
}

#[test]
fn a_request_that_google_would_ignore_settles_nothing_on_its_resource() {
    let request = |mask: &str| json!({"resource": "projects/shop", "policy": reads_except(&[JOSE]), "updateMask": mask});
    let desk = Desk::new()
        .with("ignored.json", request("bindings,etag"))
        .with("heeded.json", request("auditConfigs"))
        .with("blog.json", manifest("projects/blog", &config("allServices", "DATA_READ", &[])));
    for command in [
        format!("check FILE {ASK}"),
        format!("check FILE {}", ASK.replace("sam", "jose")),
        format!("check FILE {}", ASK.replace("DATA_READ", "DATA_WRITE")),
        format!("audit FILE {ASK}"),
        "diff heeded.json FILE --format json".to_owned(),
    ] {
        let [ignored, heeded] =
            ["ignored.json", "heeded.json"].map(|file| desk.run(&command.replace("FILE", file), ""));
        assert_eq!(column(&ignored.json()["caveats"], "code"), ["value_unknown"], "{command}");
        assert!(column(&heeded.json()["caveats"], "code").is_empty(), "{command}");
    }
    assert_has(&desk.run(&format!("check ignored.json {ASK}"), "").stdout, &["`updateMask`"]);
    assert_eq!(desk.run(&format!("check ignored.json blog.json --resource blog {ASK}"), "").code, 0);
}

#[test]
fn the_later_of_two_policies_is_found_across_offsets() {
    let entry = |time: &str, mut policy: Value| {
        policy["etag"] = json!("x");
        json!({"logName": "projects/shop/logs/x", "timestamp": time, "protoPayload": {
            "serviceName": "cloudresourcemanager.googleapis.com", "methodName": "SetIamPolicy",
            "resourceName": "projects/shop", "response": policy,
        }})
    };
    for (time, reason) in
        [("2026-01-02T10:00:00.123+05:30", "not_enabled"), ("2026-01-02T01:00:00-07:00", "enabled")]
    {
        let log = json!([entry(time, reads_except(&[])), entry("2026-01-02T06:00:00Z", nothing())]);
        assert_eq!(verdict(&Desk::new().run(&format!("check - {ASK}"), log).json()), reason);
    }
}

#[test]
fn manifests_of_several_namespaces_for_one_project_give_the_same_result_every_time() {
    let (mut namespaces, mut configs) = (Vec::new(), Vec::new());
    for (namespace, exempted) in [("red", &[][..]), ("blue", &[SAM]), ("green", &[JOSE])] {
        let metadata =
            json!({"name": namespace, "annotations": {"cnrm.cloud.google.com/project-id": "shop"}});
        namespaces.push(json!({"apiVersion": "v1", "kind": "Namespace", "metadata": metadata}));
        let mut config = manifest("projects/shop", &config("allServices", "DATA_READ", exempted));
        config["metadata"]["namespace"] = json!(namespace);
        config["spec"]["resourceRef"] = json!({"kind": "Project"});
        configs.push(config);
    }
    let desk = Desk::new().with("namespaces.json", json!(namespaces)).with("audit.json", json!(configs));
    let answer = || desk.run(&format!("check audit.json namespaces.json {ASK}"), "").json();
    let first = answer();
    assert_eq!(column(&first["caveats"], "code"), ["value_unknown"]);
    (0..12).for_each(|_| assert_eq!(answer(), first));
}
