//! Plans, as they would be after apply.

use Value::Null;
use shouldlog::Document;

use super::{faults, reads, warnings};
use crate::support::*;

const CONFIG: &str = "google_project_iam_audit_config.a";

fn after(changes: &[Value]) -> [String; 2] {
    let snapshot = snapshot_of(plan(changes).to_string());
    [JOSE, SAM].map(|member| reads(&snapshot, "p", member))
}

#[test]
fn each_action_leaves_what_terraform_would() {
    let (old, new) =
        (audit_attributes("storage", "DATA_READ", &[JOSE]), audit_attributes("storage", "DATA_READ", &[SAM]));
    for (action, new, expected) in [
        ("no-op", &old, ["exempted", "enabled"]),
        ("update", &new, ["enabled", "exempted"]),
        ("delete,create", &new, ["enabled", "exempted"]),
        ("delete", &Null, ["not_enabled", "not_enabled"]),
        ("forget", &Null, ["exempted", "enabled"]),
    ] {
        assert_eq!(after(&[change(CONFIG, action, &old, new, &Null)]), expected, "{action}");
    }
}

#[test]
fn deleting_one_owner_undoes_the_other() {
    let same = audit_attributes("storage", "DATA_READ", &[]);
    let changes = [
        change(CONFIG, "delete", &same, &Null, &Null),
        change("google_project_iam_audit_config.b", "no-op", &same, &same, &Null),
    ];
    assert_eq!(after(&changes), ["not_enabled"; 2]);
    assert!(warnings(plan(&changes)).contains(&"overwritten".to_owned()));
}

#[test]
fn owners_that_disagree_are_refused_by_address() {
    let create = |address: &str, values: Value| change(address, "create", &Null, &values, &Null);
    let config = create(CONFIG, audit_attributes("storage", "DATA_READ", &[]));
    let whole = |policy: Value| {
        create(
            "google_project_iam_policy.whole",
            json!({"project": "projects/p", "policy_data": policy.to_string()}),
        )
    };
    let rival =
        create("module.m.google_project_iam_audit_config.b", audit_attributes("storage", "DATA_WRITE", &[]));
    assert_has(
        &faults(plan(&[config.clone(), rival]).to_string()),
        &[CONFIG, "module.m.google_project_iam_audit_config.b"],
    );
    assert_has(
        &faults(plan(&[config.clone(), whole(json!({"bindings": []}))]).to_string()),
        &[CONFIG, "google_project_iam_policy.whole"],
    );
    assert_eq!(
        after(&[
            config,
            whole(json!({"auditConfigs": [crate::support::config("storage", "DATA_READ", &[])]}))
        ]),
        ["enabled"; 2]
    );
    assert_has(
        &faults(plan(&[whole(reads_except(&["nobody"]))]).to_string()),
        &["policy_data.auditConfigs[0].auditLogConfigs[0].exemptedMembers[0]"],
    );
}

#[test]
fn an_unknown_value_makes_only_what_it_could_flip_uncertain() {
    let unknown =
        |values: Value, unknown: Value| after(&[change(CONFIG, "create", &Null, &values, &unknown)]);
    let blocks = |block: Value| json!({"project": "p", "service": "storage", "audit_log_config": [block]});
    assert_eq!(
        unknown(
            blocks(json!({"log_type": "DATA_READ"})),
            json!({"audit_log_config": [{"exempted_members": true}]})
        ),
        ["enabled value_unknown"; 2]
    );
    assert_eq!(
        unknown(
            blocks(json!({"log_type": "DATA_WRITE"})),
            json!({"audit_log_config": [{"exempted_members": true}]})
        ),
        ["not_enabled"; 2]
    );
    assert_eq!(
        unknown(blocks(json!({})), json!({"audit_log_config": [{"log_type": true}]})),
        ["not_enabled value_unknown"; 2]
    );
    assert_eq!(
        unknown(json!({"project": "p", "service": "storage"}), json!({"audit_log_config": true})),
        ["not_enabled value_unknown"; 2]
    );
    assert_eq!(
        unknown(
            json!({"project": "p", "audit_log_config": [{"log_type": "DATA_READ"}]}),
            json!({"service": true})
        ),
        ["not_enabled value_unknown"; 2]
    );
    assert_eq!(
        after(&[change(
            "google_project_iam_policy.a",
            "create",
            &Null,
            &json!({"project": "p"}),
            &json!({"policy_data": true})
        )]),
        ["not_enabled value_unknown"; 2]
    );
    assert_eq!(
        after(&[change(
            "google_project.p",
            "create",
            &Null,
            &json!({"project_id": "p"}),
            &json!({"folder_id": true})
        )]),
        ["not_enabled value_unknown"; 2]
    );
    assert_has(
        &faults(plan(&[change(CONFIG, "create", &Null, &json!({"project": "p"}), &json!({}))]).to_string()),
        &["`service` is missing"],
    );
}

#[test]
fn a_new_folder_is_found_through_references_variables_and_outputs() {
    let mut values = audit_attributes("storage", "DATA_READ", &[JOSE]);
    values.as_object_mut().unwrap().remove("project");
    let mut document = plan(&[
        change(
            "module.tree.google_folder.new",
            "create",
            &Null,
            &json!({"parent": "organizations/1"}),
            &json!({"name": true}),
        ),
        change(
            "module.logs[\"a.b\"].google_folder_iam_audit_config.c[0]",
            "create",
            &Null,
            &values,
            &json!({"folder": true}),
        ),
        change("google_project.p", "create", &Null, &json!({"project_id": "p"}), &json!({"folder_id": true})),
    ]);
    let refers = |target: &str| json!({"references": [target]});
    document["configuration"] = json!({"root_module": {
        "resources": [{"address": "google_project.p", "expressions": {"folder_id": refers("module.tree.folder")}}],
        "module_calls": {
            "tree": {"module": {"outputs": {"folder": {"expression": refers("google_folder.new.name")}}}},
            "logs": {
                "expressions": {"target": refers("module.tree.folder")},
                "module": {"resources": [{"address": "google_folder_iam_audit_config.c", "expressions": {"folder": refers("var.target")}}]},
            },
        },
    }});
    let snapshot = snapshot_of(document.to_string());
    assert_eq!(
        [JOSE, SAM].map(|member| reads(&snapshot, "p", member)),
        ["exempted", "enabled ancestor_missing"]
    );
}

#[test]
fn a_reference_that_could_mean_something_else_is_not_guessed() {
    let exempted_on = |references: &[&str]| {
        let folder = |key: &str| {
            change(
                &format!("google_folder.f[\"{key}\"]"),
                "create",
                &Null,
                &json!({}),
                &json!({"name": true}),
            )
        };
        let values = audit_attributes("storage", "DATA_READ", &[JOSE]);
        let config = change(
            "google_folder_iam_audit_config.c[\"a\"]",
            "create",
            &Null,
            &values,
            &json!({"folder": true}),
        );
        let mut document = plan(&[folder("a"), folder("b"), config]);
        let block = json!({"address": "google_folder_iam_audit_config.c", "expressions": {"folder": {"references": references}}});
        document["configuration"] = json!({"root_module": {"resources": [block]}});
        let snapshot = snapshot_of(document.to_string());
        ["a", "b"].map(|key| reads(&snapshot, &format!("folders/(google_folder.f[\"{key}\"])"), JOSE))
    };
    assert_eq!(exempted_on(&["google_folder.f", "each.key"]), ["exempted", "not_enabled"]);
    assert_eq!(
        exempted_on(&["google_folder.f[\"b\"].name", "google_folder.f[\"b\"]", "google_folder.f"]),
        ["not_enabled", "exempted"]
    );
    for references in [
        ["google_folder.f", "each.value"],
        ["google_folder.f[\"b\"].parent", "google_folder.f[\"b\"]"],
        ["google_folder.f[\"b\"].name", "data.google_folder.old.name"],
    ] {
        assert_eq!(exempted_on(&references), ["not_enabled value_unknown"; 2], "{references:?}");
    }
}

#[test]
fn a_plan_or_a_state_that_is_not_whole_is_refused() {
    let deletion = change(CONFIG, "delete", &audit_attributes("storage", "DATA_READ", &[]), &Null, &Null);
    for (document, words) in [
        (
            json!({"resource_changes": [], "deferred_changes": [{"resource_change": deletion}]}),
            "defers a change",
        ),
        (json!({"resource_changes": [deletion], "errored": true}), "ended in an error"),
        (
            json!({"lineage": "l", "resources": [{"mode": "managed", "type": "google_project_iam_policy"}]}),
            "`instances` is missing",
        ),
    ] {
        assert_has(&faults(document.to_string()), &[words]);
    }
}

#[test]
fn data_sources_do_not_count_and_a_bare_project_erases_only_what_terraform_gave() {
    let project =
        change("google_project.p", "no-op", &Null, &json!({"project_id": "p", "number": "42"}), &Null);
    let config = change(CONFIG, "create", &Null, &audit_attributes("storage", "DATA_READ", &[]), &Null);
    let mut data = config.clone();
    data["mode"] = json!("data");
    let bare = || Document::read(plan(&[project.clone(), data.clone()]).to_string().as_bytes()).unwrap();
    let from_google = snapshot_of(asset(&["projects/42"], &reads_except(&[])).to_string());
    assert_eq!(reads(&from_google.apply(bare()).unwrap(), "p", SAM), "enabled");
    assert_eq!(
        reads(&snapshot_of(plan(&[config]).to_string()).apply(bare()).unwrap(), "p", SAM),
        "not_enabled"
    );
}
