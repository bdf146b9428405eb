//! What is special about ancestors' output, Cloud Asset and Config Connector.

use shouldlog::Document;

use super::{faults, reads, warnings};
use crate::support::*;

#[test]
fn deny_rows_are_skipped() {
    let deny = json!({"kind": "DenyPolicy", "name": "policies/x/denypolicies/d", "etag": "e", "rules": [{"denyRule": {}}]});
    let row = |kind: &str, id: Value, policy: &Value| json!({"type": kind, "id": id, "policy": policy});
    let (project, organization) =
        (row("project", json!("p"), &reads_except(&[JOSE])), row("organization", json!(1), &nothing()));
    let snapshot = snapshot_of(
        json!([
            project,
            row("project", json!("p"), &deny),
            organization,
            row("organization", json!(7), &deny)
        ])
        .to_string(),
    );
    assert_eq!([JOSE, SAM].map(|member| reads(&snapshot, "p", member)), ["exempted", "enabled"]);
    assert_has(&faults(json!([organization, project]).to_string()), &["from the leaf up"]);
    assert_has(&TestApp::start("").post("/policy", project).text, &["partial_view"]);
}

#[test]
fn an_ancestor_with_no_line_is_empty_only_below_one_that_has_a_line() {
    let (project, organization) = (
        asset(&["projects/p", "folders/2", "organizations/1"], &nothing()),
        asset(&["organizations/1"], &reads_except(&[JOSE])),
    );
    assert_eq!(reads(&snapshot_of(format!("{project}\n{organization}")), "p", SAM), "enabled");

    let alone = snapshot_of(project.to_string());
    assert_eq!(reads(&alone, "p", SAM), "not_enabled ancestor_missing");
    assert_has(&reads(&alone, "folders/2", SAM), &["not loaded"]);
    let joined = alone.apply(Document::read(organization.to_string().as_bytes()).unwrap()).unwrap();
    assert_eq!(
        [JOSE, SAM].map(|member| reads(&joined, "p", member)),
        ["exempted", "enabled ancestor_missing"]
    );

    let first_page = json!({"assets": [project, organization], "nextPageToken": "more"});
    assert_eq!(reads(&snapshot_of(first_page.to_string()), "p", SAM), "enabled ancestor_missing");
    assert_eq!(warnings(first_page), ["partial_view"]);
}

#[test]
fn resource_lines_give_parents_and_ids_and_erase_nothing() {
    let policies = format!(
        "{}\n{}\n",
        asset(&["projects/42"], &reads_except(&[JOSE])),
        asset(&["organizations/1"], &nothing())
    );
    let mut line = asset(&["projects/42"], &Value::Null);
    line["resource"] = json!({"data": {"projectId": "shop", "projectNumber": "42", "parent": {"type": "organization", "id": "1"}}});
    let line = format!("{line}\n");
    let in_turn = |first: &str, second: &str| {
        snapshot_of(first).apply(Document::read(second.as_bytes()).unwrap()).unwrap()
    };
    for snapshot in [
        in_turn(&line, &policies),
        snapshot_of(format!("{line}\u{feff}{policies}")),
        snapshot_of(format!("{policies}{line}")),
    ] {
        assert_eq!(snapshot.revision(), in_turn(&policies, &line).revision());
        assert_eq!([JOSE, SAM].map(|member| reads(&snapshot, "shop", member)), ["exempted", "enabled"]);
    }
    assert_has(&reads(&snapshot_of(&line), "shop", SAM), &["no policy is loaded"]);
    assert_eq!(warnings(line), ["partial_view"]);
}

#[test]
fn the_asset_type_decides_what_is_read() {
    let project = asset(&["projects/p", "folders/1"], &reads_except(&[])).to_string();
    let unplaced = asset(&["projects/p"], &nothing());
    assert_has(&TestApp::start("").post("/policy", unplaced).text, &["no parent is known"]);
    let bucket = project
        .replace("cloudresourcemanager.googleapis.com/Project", "storage.googleapis.com/Bucket")
        .replace("projects/p", "projects/b");
    assert_has(&reads(&snapshot_of(format!("{bucket}\n{project}")), "b", SAM), &["not loaded"]);
    for (document, words) in [
        (bucket, "holds no policy"),
        (project.replace("ancestors", "ancestor"), "did you mean `ancestors`"),
        (project.replace("/Project", "/Projects"), "did you mean"),
        (project.replace("iamPolicy", "iamPolicies"), "iamPolicies"),
        (project.replace("iamPolicy", "policy"), "search result"),
        (format!("{project}\n{}", project.replace("folders/1", "folders/2")), "two parents"),
        (
            format!("{project}\n{}", project.replace("assetType", "assetTyp")),
            "`assetType` is missing (line 2)",
        ),
    ] {
        assert_has(&faults(document), &[words]);
    }
}

#[test]
fn config_connector_manifests() {
    let manifest = |kind: &str, name: &str, spec: &str| {
        format!(
            "---\napiVersion: iam.cnrm.cloud.google.com/v1beta1\nkind: {kind}\nmetadata: {{name: {name}}}\nspec: {{{spec}}}\n"
        )
    };
    let logs = |log_type: &str| {
        format!(
            "resourceRef: {{kind: Project, name: shop}}, service: storage, auditLogConfigs: [{{logType: {log_type}}}]"
        )
    };
    let config = manifest("IAMAuditConfig", "reads", &logs("DATA_READ"));
    let others = manifest("IAMPolicy", "bucket", "resourceRef: {kind: StorageBucket, name: b}, bindings: []")
        + &manifest("Project", "shop", "resourceID: shop-prod");
    assert_eq!(reads(&snapshot_of(&config), "shop", SAM), "enabled");
    assert_eq!(reads(&snapshot_of(format!("{others}{config}{config}")), "shop-prod", SAM), "enabled");
    assert_eq!(warnings(&config), ["partial_view"]);
    let namesake = manifest("Project", "shop, namespace: dev", "resourceID: shop-dev");
    assert_eq!(reads(&snapshot_of(format!("{others}{namesake}{config}")), "shop-prod", SAM), "enabled");
    assert_eq!(
        warnings(config.clone() + &manifest("ProjectIAMAuditConfig", "other", &logs("DATA_READ"))),
        ["partial_view"; 2]
    );

    for rival in [
        manifest("IAMAuditConfig", "rival", &logs("DATA_WRITE")),
        manifest("IAMPolicy", "rival", "resourceRef: {kind: Project, external: projects/shop}"),
    ] {
        assert_has(&faults(format!("{config}{rival}")), &["IAMAuditConfig/reads", "/rival"]);
    }
    assert_has(
        &faults(config.replace("IAMAuditConfig", "IamAuditConfig")),
        &["did you mean `IAMAuditConfig`"],
    );
}
