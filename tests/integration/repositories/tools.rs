//! Crossplane, Cloud Foundation Fabric, Pulumi and the `SetIamPolicy` log entry.

use super::*;

fn managed(kind: &str, name: &str, fields: Value) -> Value {
    json!({"apiVersion": "cloudplatform.gcp.upbound.io/v1beta1", "kind": kind, "metadata": {"name": name}, "spec": {"forProvider": fields}})
}

fn reads_of(target: &str, value: Value, exempted: &[&str]) -> Value {
    json!({target: value, "service": "allServices", "auditLogConfig": [{"logType": "DATA_READ", "exemptedMembers": exempted}]})
}

#[test]
fn crossplane_references_are_followed_across_files() {
    let repository = Repository::with(&[]);
    for (name, manifest) in [
        managed("ProjectIAMAuditConfig", "own", reads_of("projectRef", json!({"name": "it"}), &[])),
        managed("OrganizationIAMAuditConfig", "top", reads_of("orgId", json!("1"), &[SAM])),
        managed("Project", "it", json!({"projectId": "shop", "folderIdRef": {"name": "team"}})),
        managed("Folder", "team", json!({"parent": "organizations/1"})),
    ]
    .iter()
    .enumerate()
    {
        repository.write(&format!("{name}.yaml"), manifest.to_string());
    }
    assert_eq!(repository.audited("."), ["projects/shop"]);
    assert_eq!(repository.reads("."), "exempted");
}

#[test]
fn what_crossplane_only_observes_is_not_taken_from_its_spec() {
    let mut manifest = managed("ProjectIAMAuditConfig", "a", reads_of("project", json!("shop"), &[]));
    manifest["spec"]["managementPolicies"] = json!(["Observe"]);
    assert_eq!(
        Repository::with(&[("a.yaml", &manifest.to_string())]).reads("."),
        "not_enabled value_unknown"
    );
    manifest["status"] = json!({"atProvider": reads_of("project", json!("shop"), &[SAM])});
    assert_eq!(Repository::with(&[("a.yaml", &manifest.to_string())]).reads("."), "exempted");
}

#[test]
fn what_a_composition_patches_is_unknown() {
    let composition = |spec: Value| json!({"apiVersion": "apiextensions.crossplane.io/v1", "kind": "Composition", "metadata": {"name": "zone"}, "spec": spec});
    let base = managed("ProjectIAMAuditConfig", "", reads_of("project", json!("shop"), &[]));
    for (kind, to, expected) in [
        ("FromCompositeFieldPath", "metadata.labels[team]", "projects/shop enabled"),
        ("ToCompositeFieldPath", "spec.forProvider.service", "projects/shop enabled"),
        ("FromCompositeFieldPath", "spec.forProvider.project", "projects/(zone:spec.x) enabled"),
        ("FromCompositeFieldPath", "spec.forProvider.service", "projects/shop not_enabled value_unknown"),
        (
            "CombineFromComposite",
            "spec.forProvider.auditLogConfig[0].exemptedMembers[0]",
            "projects/shop enabled value_unknown",
        ),
        (
            "FromCompositeFieldPath",
            "spec.forProvider.auditLogConfig[1]",
            "projects/shop enabled value_unknown",
        ),
        (
            "FromCompositeFieldPath",
            "spec.forProvider.auditLogConfig",
            "projects/shop not_enabled value_unknown",
        ),
    ] {
        let patch = json!({"type": kind, "fromFieldPath": "spec.x", "toFieldPath": to});
        let in_set = json!({
            "patchSets": [{"name": "all", "patches": [patch]}],
            "resources": [{"name": "a", "base": base, "patches": [{"type": "PatchSet", "patchSetName": "all"}]}],
        });
        let direct = json!({"resources": [{"name": "a", "base": base, "patches": [patch]}]});
        for spec in [direct, json!({"pipeline": [{"input": in_set}]})] {
            let answer = Repository::with(&[("c.yaml", &composition(spec).to_string())])
                .check("--policy . --type DATA_READ");
            assert_eq!(
                format!("{} {}", answer["resource"].as_str().unwrap(), reason_and_caveats(&answer)),
                expected,
                "{to}"
            );
        }
    }
    let templated = composition(
        json!({"pipeline": [{"input": {"inline": {"template": "kind: ProjectIAMAuditConfig"}}}]}),
    );
    assert_eq!(
        Repository::with(&[("c.yaml", &templated.to_string()), ("e.json", &clean_export())])
            .run("audit .")
            .code,
        3
    );
}

#[test]
fn a_fabric_dataset_gives_its_hierarchy_by_its_paths() {
    let repository = Repository::with(&[
        (
            "organization/.config.yaml",
            "id: $defaults:organization/id\ndata_access_logs:\n  allServices:\n    DATA_READ: {}\n",
        ),
        ("folders/teams/.config.yaml", "name: Teams\n"),
        (
            "folders/teams/a/.config.yaml",
            "name: A\nid: folders/7\ndata_access_logs:\n  allServices:\n    DATA_READ: [user:sam@example.com]\n",
        ),
        (
            "folders/teams/a/inner.yaml",
            "# yaml-language-server: $schema=../project.schema.json\nprefix: acme\n",
        ),
        (
            "projects/beside.yaml",
            "parent: $folder_ids:teams\ndata_access_logs:\n  allServices:\n    DATA_WRITE:\n",
        ),
        (
            "projects/alias.yaml",
            "data_access_logs:\n  allServices:\n    DATA_READ:\n      exempted_members: [$iam_principals:etl]\n",
        ),
    ]);
    let inner = repository.check("--policy . --type DATA_READ --resource acme-inner");
    assert_eq!(
        (reason_and_caveats(&inner).as_str(), &inner["exemptedBy"][0]["resource"]),
        ("exempted", &json!("folders/7"))
    );
    assert_eq!(repository.reads(". --resource beside"), "enabled");
    // Fabric passes over a type that is null.
    assert_eq!(
        reason_and_caveats(&repository.check("--policy . --type DATA_WRITE --resource beside")),
        "not_enabled"
    );
    assert_eq!(repository.reads(". --resource alias"), "enabled value_unknown");
    assert_eq!(repository.warnings("."), ["placeholder", "empty_audit_config"]);
}

#[test]
fn a_pulumi_stack_is_read_like_a_state() {
    let resource = |token: &str, outputs: Value| json!({"urn": format!("urn:pulumi:dev::x::{token}::a"), "custom": true, "type": token, "outputs": outputs});
    let stack = |members: Value| {
        let logs = json!([{"logType": "DATA_READ", "exemptedMembers": members}]);
        let config = resource(
            "gcp:folder/iamAuditConfig:IamAuditConfig",
            json!({"folder": "folders/2", "service": "allServices", "auditLogConfigs": logs}),
        );
        let mut replaced = config.clone();
        (replaced["delete"], replaced["outputs"]["auditLogConfigs"]) =
            (json!(true), json!([{"logType": "DATA_WRITE"}]));
        let project = resource(
            "gcp:organizations/project:Project",
            json!({"projectId": "shop", "folderId": "2", "orgId": "", "number": "5"}),
        );
        json!({"version": 3, "deployment": {"manifest": {}, "resources": [project, config, replaced]}})
            .to_string()
    };
    let secret = |key: &str, value: &str| json!({"4dabf18193072939515e22adb298388d": "1b47061264138c4ac30d75fd1eb44270", key: value});
    for (members, expected) in [
        (json!([]), "enabled"),
        (json!([SAM]), "exempted"),
        (secret("ciphertext", "v1:x"), "enabled value_unknown"),
        (json!([secret("plaintext", &format!("\"{SAM}\""))]), "exempted"),
    ] {
        assert_eq!(
            Repository::with(&[("stack.json", &stack(members))]).reads(". --resource projects/5"),
            expected
        );
    }
}

#[test]
fn the_latest_successful_set_iam_policy_entry_gives_the_policy() {
    let entry = |time: &str, exempted: &[&str]| {
        let payload = json!({
            "serviceName": "cloudresourcemanager.googleapis.com",
            "methodName": "SetIamPolicy",
            "resourceName": "projects/shop",
            "request": {"policy": nothing()},
            "response": reads_except(exempted),
        });
        json!({"protoPayload": payload, "timestamp": format!("2026-01-01T00:00:{time}Z")})
    };
    let (mut denied, mut other, mut cut) = (entry("09", &[]), entry("09", &[]), entry("09", &[]));
    denied["protoPayload"]["status"] = json!({"code": 7});
    other["protoPayload"]["serviceName"] = json!("pubsub.googleapis.com");
    cut["protoPayload"]["response"] = Value::Null;
    let entries = json!([denied, entry("01", &[]), entry("01.5", &[SAM]), other, entry("00", &[])]);
    let repository = Repository::with(&[
        ("logs/list.json", &entries.to_string()),
        ("logs/other.json", &other.to_string()),
        ("reply.json", &json!({"entries": entries}).to_string()),
        ("cut.json", &cut.to_string()),
    ]);
    assert_eq!([repository.reads("logs"), repository.reads("reply.json")], ["exempted"; 2]);
    repository.run("audit logs/other.json").failed_with(&["no `SetIamPolicy` call", "replay"]);
    repository.run("audit cut.json").failed_with(&["no `response`"]);
}

const FABRIC_LOGS: &str =
    "data_access_logs:\n  allServices: {ADMIN_READ: {}, DATA_READ: {}, DATA_WRITE: {}}\n";
const FABRIC_PROJECT: &str = "# yaml-language-server: $schema=../schemas/project.schema.json\nname: shop\n";

#[test]
fn a_fabric_project_takes_its_template_and_its_default_parent() {
    let templated = format!("{FABRIC_PROJECT}parent: folders/1\nproject_template: audited\n");
    let repository = Repository::with(&[
        ("projects/shop.yaml", &templated),
        ("project-templates/audited.yaml", FABRIC_LOGS),
    ]);
    assert_eq!(repository.reads("."), "enabled ancestor_missing");
    repository.write("projects/shop.yaml", templated.replace("audited", "absent"));
    assert_has(&repository.reads("."), &["not_enabled", "value_unknown"]);

    let repository = Repository::with(&[
        ("projects/shop.yaml", FABRIC_PROJECT),
        ("organization/.config.yaml", FABRIC_LOGS),
    ]);
    assert!(repository.audited(".").is_empty());
}

#[test]
fn a_key_that_fabrics_factory_ignores_is_not_certain() {
    let project =
        format!("{FABRIC_PROJECT}{}", FABRIC_LOGS.replace("data_access_logs", "logging_data_access"));
    assert_eq!(Repository::with(&[("projects/shop.yaml", &project)]).run("audit .").code, 3);
}

#[test]
fn a_crossplane_reference_may_name_another_namespace() {
    let repository = Repository::with(&[]);
    let reference = json!({"name": "main", "namespace": "dev"});
    for (at, (namespace, mut manifest)) in [
        ("dev", managed("Project", "main", json!({"projectId": "shop-dev"}))),
        ("prod", managed("Project", "main", json!({"projectId": "shop-prod"}))),
        ("prod", managed("ProjectIAMAuditConfig", "a", reads_of("projectRef", reference, &[]))),
    ]
    .into_iter()
    .enumerate()
    {
        manifest["apiVersion"] = json!("cloudplatform.gcp.m.upbound.io/v1beta1");
        manifest["metadata"]["namespace"] = json!(namespace);
        repository.write(&format!("{at}.yaml"), manifest.to_string());
    }
    assert_eq!(repository.reads(". --resource shop-dev"), "enabled");
    assert_ne!(repository.run("check . --resource shop-prod --service storage --type DATA_READ").code, 0);
}

#[test]
fn a_config_inside_a_function_is_not_passed_over() {
    let source = "items = [{kind = \"ProjectIAMAuditConfig\", spec.forProvider.auditLogConfig = []}]";
    let composition = json!({
        "apiVersion": "apiextensions.crossplane.io/v1", "kind": "Composition", "metadata": {"name": "c"},
        "spec": {"pipeline": [{"step": "kcl", "input": {"kind": "KCLInput", "spec": {"source": source}}}]},
    });
    let repository =
        Repository::with(&[("export.json", &clean_export()), ("c.yaml", &composition.to_string())]);
    assert_has(&repository.outcome("audit ."), &["3 ", "kind_not_read"]);
}

#[test]
fn a_reference_means_the_nearest_manifest_of_its_name() {
    let repository = Repository::with(&[]);
    for (environment, exempted) in [("dev", &[SAM][..]), ("prod", &[])] {
        let project = managed("Project", "main", json!({"projectId": format!("shop-{environment}")}));
        let logs =
            managed("ProjectIAMAuditConfig", "a", reads_of("projectRef", json!({"name": "main"}), exempted));
        repository.write(&format!("{environment}/project/it.yaml"), project.to_string());
        repository.write(&format!("{environment}/logs/it.yaml"), logs.to_string());
    }
    let reads =
        ["dev", "prod"].map(|environment| repository.reads(&format!(". --resource shop-{environment}")));
    assert_eq!(reads, ["exempted", "enabled"]);
}

#[test]
fn config_connector_takes_an_unnamed_project_from_the_namespace_alone() {
    let on = |project| json!({"cnrm.cloud.google.com/project-id": project});
    let mut logs = manifest("projects/unnamed", &config("allServices", "DATA_READ", &[]));
    logs["spec"]["resourceRef"] = json!({"kind": "Project"});
    logs["metadata"] = json!({"name": "m", "namespace": "team", "annotations": on("own")});
    let namespace = json!({"apiVersion": "v1", "kind": "Namespace", "metadata": {"name": "team", "annotations": on("shop")}});
    let repository =
        Repository::with(&[("logs.yaml", &logs.to_string()), ("team.yaml", &namespace.to_string())]);
    assert_eq!(repository.audited("."), ["projects/shop"]);
}

#[test]
fn a_manifest_that_kpt_would_not_apply_is_not_certain() {
    let mut logs = manifest("projects/shop", &all_on()["auditConfigs"][0]);
    for (mark, status) in [("false", 0), ("true", 3)] {
        logs["metadata"]["annotations"] = json!({"config.kubernetes.io/local-config": mark});
        assert_eq!(Repository::with(&[("logs.yaml", &logs.to_string())]).run("audit .").code, status);
    }
}
