//! Two checkouts can give the same policies, though applying one after the other stops a log.

use super::*;

/// The exit status of `diff old new`, then the codes of its caveats.
fn outcome(files: &[(&str, &str)], flags: &str) -> String {
    let run = Repository::with(files).run(&format!("diff old new --format json {flags}"));
    let caveats = if run.code == 2 { json!([]) } else { run.json()["caveats"].clone() };
    let codes = caveats.as_array().into_iter().flatten().filter_map(|caveat| caveat["code"].as_str());
    codes.fold(run.code.to_string(), |line, code| format!("{line} {code}"))
}

fn resource(name: &str, project: &str, extra: &str) -> String {
    format!(
        "resource \"google_project_iam_audit_config\" \"{name}\" {{\n{extra}\nproject = {project}\n\
         service = \"allServices\"\naudit_log_config {{ log_type = \"DATA_READ\" }}\n}}\n"
    )
}

fn edit(old: &str, new: &str) -> String {
    outcome(&[("old/main.tf", old), ("new/main.tf", new)], "")
}

#[test]
fn an_address_that_is_destroyed_while_another_writes_its_service_is_not_certain() {
    let [a, b] = ["a", "b"].map(|name| resource(name, "\"shop\"", ""));
    let keyed = |key: &str| resource("a", "\"shop\"", &format!("for_each = toset([\"{key}\"])"));
    let address = "google_project_iam_audit_config";
    let moved =
        |from: &str, to: &str| format!("moved {{\nfrom = {address}.{from}\nto = {address}.{to}\n}}\n");
    let removed =
        |destroy: bool| format!("removed {{\nfrom = {address}.b\nlifecycle {{ destroy = {destroy} }}\n}}\n");
    let both = a.clone() + &b;
    for (old, new, expected) in [
        (&a, b.clone(), "3 order_unknown"),
        (&a, b.clone() + &moved("a", "b"), "0"),
        (&a, b.clone() + &moved("ab", "b"), "3 order_unknown"),
        (&keyed("x"), keyed("y"), "3 order_unknown"),
        (&keyed("x"), keyed("y") + &moved("a[\"x\"]", "a[\"y\"]"), "0"),
        (&a, resource("a", "\"projects/shop\"", "count = 1"), "0"),
        (&a, both.clone(), "0"),
        (&both, a.clone(), "3 order_unknown"),
        (&both, a.clone() + &removed(true), "3 order_unknown"),
        (&both, a.clone() + &removed(false), "0"),
    ] {
        assert_eq!(edit(old, &new), expected, "{old}\n{new}");
    }
    assert_eq!(outcome(&[("old/main.tf", &a), ("new/audit.tf", &a)], ""), "0");
}

#[test]
fn a_data_source_that_looks_for_another_target_is_not_certain() {
    let lookup =
        |id: &str| format!("data \"terraform_remote_state\" \"s\" {{ config = {{ prefix = \"{id}\" }} }}\n");
    let config = resource("a", "data.terraform_remote_state.s.outputs.project", "");
    let [prod, dev] = ["prod", "dev"].map(|id| lookup(id) + &config);
    assert_eq!(edit(&prod, &prod), "0");
    assert_eq!(edit(&prod, &dev), "3 value_unknown");

    let call = "module \"m\" { source = \"./m\" }\n";
    let files =
        [("old/main.tf", call), ("new/main.tf", call), ("old/m/main.tf", &prod), ("new/m/main.tf", &dev)];
    assert_eq!(outcome(&files, ""), "3 value_unknown");
}

#[test]
fn the_same_unknown_in_another_root_is_another_project() {
    let root = resource("a", "var.project", "") + "variable \"project\" {}\n";
    let other = root.clone() + "variable \"region\" {}\n";
    assert_eq!(outcome(&[("old/prod/main.tf", &root), ("new/dev/main.tf", &other)], ""), "1");
    let added = [("old/prod/main.tf", &*root), ("new/prod/main.tf", &root), ("new/dev/main.tf", &root)];
    assert_eq!(outcome(&added, ""), "0");

    // With its call gone, a module is taken for a root, and must not stand in for what is destroyed.
    let variable = "variable \"project\" {}\n";
    let call = format!("{variable}module \"m\" {{\nsource = \"./m\"\nproject = var.project\n}}\n");
    let files = [
        ("old/main.tf", &*call),
        ("new/main.tf", variable),
        ("old/m/main.tf", &root),
        ("new/m/main.tf", &root),
    ];
    assert_eq!(outcome(&files, ""), "1");
}

#[test]
fn an_unknown_target_may_be_the_project_that_a_requirement_names() {
    let known = resource("a", "\"shop\"", "");
    let old = known.clone() + &resource("b", "var.project", "");
    let require = "require: [{name: n, under: projects/shop, types: DATA_READ}]";
    let files = [("old/main.tf", &*old), ("new/main.tf", &known), ("require.yaml", require)];
    assert_eq!(outcome(&files, "--require require.yaml"), "3 value_unknown");
}

#[test]
fn a_module_that_is_not_read_is_doubted_by_its_name() {
    let known = resource("a", "\"shop\"", "");
    let with = |name: &str| format!("{known}module \"{name}\" {{ source = \"acme/baseline/google\" }}\n");
    assert_eq!(edit(&with("network"), &known), "0");
    assert!(edit(&with("audit_logs"), &known).starts_with("3 module_not_read"));
}

#[test]
fn ignored_changes_are_noted() {
    let source = resource("a", "\"shop\"", "lifecycle { ignore_changes = all }");
    let files = [("old/main.tf", &*source), ("new/main.tf", &format!("{source}# Edited.\n"))];
    assert_has(&Repository::with(&files).run("audit new").stdout, &["changes_ignored"]);
    assert_eq!([outcome(&files, ""), outcome(&files, "--strict")], ["0", "3 changes_ignored"]);
}

#[test]
fn what_kustomize_may_change_is_not_passed() {
    let manifest = "apiVersion: iam.cnrm.cloud.google.com/v1beta1\nkind: IAMAuditConfig\nmetadata: {name: a}\n\
        spec:\n  service: allServices\n  auditLogConfigs: [{logType: DATA_READ}]\n  \
        resourceRef: {kind: Project, external: projects/shop}\n";
    let listed = "resources:\n- ./audit.yaml\n";
    let with = |kustomization: &str, flags: &str| {
        let files = [
            ("old/audit.yaml", manifest),
            ("new/audit.yaml", &format!("{manifest}# Edited.\n")),
            ("old/kustomization.yaml", listed),
            ("new/kustomization.yaml", kustomization),
        ];
        outcome(&files, flags)
    };
    let patching = |kind: &str| format!("{listed}patches:\n- target: {{kind: {kind}}}\n  path: patch.yaml\n");
    assert_eq!([with(listed, ""), with(listed, "--strict")], ["0", "3 kustomize_not_run"]);
    assert_eq!(with(&patching("Deployment"), ""), "0");
    assert_eq!(with(&patching("IAMAuditConfig"), ""), "2");
    assert_eq!(with("resources: []\n# - audit.yaml\n", ""), "2");
}
