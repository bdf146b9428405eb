//! Values of Terraform source that rest on more than one expression: types, versions, providers and moves.

use super::*;

/// Whether Sam is exempt where `condition` holds, in a root that also has these files.
fn reads_if(condition: &str, files: &[(&str, &str)]) -> String {
    let repository = Repository::with(files);
    repository.write("reads.tf", reads_resource("\"shop\"", &format!("{condition} ? [\"{SAM}\"] : []")));
    repository.reads(".")
}

#[test]
fn a_map_of_any_makes_a_bool_a_string() {
    let source =
        "variable \"audit\" {\n  type = map(any)\n  default = { quiet = true, owner = \"secops\" }\n}\n";
    assert_eq!(reads_if("var.audit.quiet == true", &[("main.tf", source)]), "enabled");
    assert_eq!(reads_if("var.audit.quiet", &[("main.tf", source)]), "exempted");
}

#[test]
fn a_result_stays_known_beside_one_that_is_not() {
    let source = "variable \"n\" { type = number }\nresource \"x\" \"a\" {}\n";
    for condition in ["(true ? 1 : var.n) == 1", "(true ? true : x.a.on)", "(true ? \"a\" : x.a.id) == \"a\""]
    {
        assert_eq!(reads_if(condition, &[("main.tf", source)]), "exempted", "{condition}");
    }
    // If the attribute is a string, so is the result.
    assert_eq!(reads_if("(true ? 1 : x.a.id) == 1", &[("main.tf", source)]), "enabled value_unknown");
}

#[test]
fn a_type_that_the_source_does_not_tell_is_not_taken_for_another() {
    let files = [
        (
            "main.tf",
            "resource \"x\" \"a\" { id = 1 }\nvariable \"v\" {\n  type = list(string)\n  default = [1]\n}\n",
        ),
        ("override.tf", "variable \"v\" { type = list(any) }\n"),
        ("calls.tf", "module \"a\" { source = \"./a\" }\nmodule \"b\" { source = \"./b\" }\n"),
        ("a/main.tf", "output \"id\" { value = 1 }\n"),
        ("b/main.tf", "output \"id\" { value = \"b\" }\n"),
    ];
    for condition in
        ["x.a.id == 1", "can(x.a.other)", "var.v[0] == 1", "(true ? module.a : module.b).id == 1"]
    {
        assert_eq!(reads_if(condition, &files), "enabled value_unknown", "{condition}");
    }
}

#[test]
fn a_guard_hides_an_error_only_in_versions_where_it_does() {
    for (file, version, expected) in [
        ("main.tf", ">= 1.12.2, < 2.0", "exempted"),
        ("main.tf", ">= 1.10, < 1.13", "enabled value_unknown"),
        ("main.tofu", ">= 1.10", "exempted"),
    ] {
        let source = format!("terraform {{ required_version = \"{version}\" }}\nlocals {{ x = null }}\n");
        assert_eq!(reads_if("local.x == null || local.x.quiet", &[(file, &source)]), expected);
    }
}

#[test]
fn a_module_uses_the_provider_that_its_call_passes() {
    let providers = r#"provider "google" { project = "plain" }
    provider "google" {
      alias   = "prod"
      project = "prod"
    }
    "#;
    let inner = reads_resource("data.google_project.p.id", "[]") + "data \"google_project\" \"p\" {}\n";
    for (outer, middle, expected) in [
        ("google = google", "google = google", "projects/plain"),
        ("google = google.prod", "google = google", "projects/prod"),
        ("google.x = google.prod", "google = google.x", "projects/prod"),
        ("google.x = google.prod", "google = google", "projects/plain"),
    ] {
        let call =
            |passed: &str| format!("module \"m\" {{\n  source = \"./m\"\n  providers = {{ {passed} }}\n}}\n");
        let files =
            [("main.tf", &*(call(outer) + providers)), ("m/main.tf", &call(middle)), ("m/m/main.tf", &inner)];
        assert_eq!(Repository::with(&files).audited("."), [expected], "{outer}, {middle}");
    }
}

#[test]
fn json_can_move_and_forget_an_address() {
    let source = |name: &str, kind: &str, block: Value| {
        let config = json!({"project": "shop", "service": "allServices", "audit_log_config": {"log_type": "DATA_READ"}});
        json!({"resource": {"google_project_iam_audit_config": {name: config}}, kind: block}).to_string()
    };
    let from = "google_project_iam_audit_config.a";
    for (kind, block, status) in [
        ("moved", json!([{"from": from, "to": "google_project_iam_audit_config.b"}]), 0),
        ("removed", json!({"from": from, "lifecycle": {"destroy": false}}), 0),
        ("removed", json!({"from": from, "lifecycle": {"destroy": true}}), 3),
    ] {
        let (old, new) = (source("a", "locals", json!({})), source("b", kind, block));
        let repository = Repository::with(&[("old/main.tf.json", &old), ("new/main.tf.json", &new)]);
        assert_eq!(repository.run("diff old new").code, status, "{new}");
    }
}
