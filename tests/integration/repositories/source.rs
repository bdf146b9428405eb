//! Terraform source: variables, modules, unknown values, and what it may read.

use super::*;

const SAM_ONLY: &str = r#"["user:sam@example.com"]"#;

#[test]
fn variables_take_terraforms_order_of_precedence() {
    let source = reads_resource("var.project", "[]") + "variable \"project\" { default = \"default\" }\n";
    let repository = Repository::with(&[("main.tf", &source), ("other/x.tfvars", "project = \"file\"")]);
    assert_eq!(repository.audited("."), ["projects/default"]);
    for (file, content, winner) in [
        ("terraform.tfvars", "project = \"first\"", "first"),
        ("terraform.tfvars.json", r#"{"project": "second"}"#, "second"),
        ("b.auto.tfvars", "project = \"third\"", "third"),
        ("a.auto.tfvars", "project = \"earlier\"", "third"),
        ("prod.tfvars", "project = \"unasked\"", "third"),
    ] {
        repository.write(file, content);
        assert_eq!(repository.audited("."), [format!("projects/{winner}")], "{file}");
    }
    assert_eq!(repository.warnings("."), ["var_file_not_read"; 2]);
    assert_eq!(repository.audited("main.tf"), ["projects/third"]);
    assert_eq!(repository.audited(". --var project=flag --var-file other/x.tfvars"), ["projects/file"]);
    assert_eq!(repository.audited(". --var-file other/x.tfvars --var project=flag"), ["projects/flag"]);
    assert_eq!(repository.warnings(". --var-file other/x.tfvars --var projet=flag"), ["variable_unused"]);
    repository.run("audit . --var project").failed_with(&["NAME=VALUE"]);
    repository.run("audit . --var-file nowhere").failed_with(&["nowhere", "does not exist"]);
    repository.run("lint prod.tfvars").stdout.find("--var-file").unwrap();
    repository.run("audit terraform.tfvars.json").failed_with(&["--var-file"]);
}

#[test]
fn an_unknown_count_or_for_each_is_neither_absent_nor_present() {
    let literal = reads_resource("\"shop\"", "[]");
    let module = "module \"m\" {\n  source = \"./m\"\n  for_each = var.x\n}\n";
    let block = r#"resource "google_project_iam_audit_config" "a" {
      project = "shop"
      service = "allServices"
      audit_log_config { log_type = "ADMIN_READ" }
      dynamic "audit_log_config" {
        for_each = var.x ? [1] : []
        content { log_type = "DATA_READ" }
      }
    }"#;
    for files in [
        vec![("main.tf", literal.replacen('{', "{\n  count = var.x ? 1 : 0", 1))],
        vec![("main.tf", literal.replacen('{', "{\n  for_each = data.x.y.z", 1))],
        vec![("main.tf", module.to_owned()), ("m/main.tf", literal.clone())],
        vec![("main.tf", block.to_owned())],
    ] {
        let repository =
            Repository::with(&files.iter().map(|(name, text)| (*name, text.as_str())).collect::<Vec<_>>());
        assert_eq!(repository.reads("."), "not_enabled value_unknown", "{files:?}");
        let writes = repository.check("--policy . --type DATA_WRITE");
        assert_eq!(reason_and_caveats(&writes), "not_enabled", "{files:?}");
    }
}

#[test]
fn alternatives_under_unknown_counts_do_not_clash() {
    let when = |name: &str, count: &str, exempted| {
        reads_resource("\"shop\"", exempted)
            .replace("\"reads\" {", &format!("\"{name}\" {{\n  count = {count}"))
    };
    let source = when("a", "var.x ? 1 : 0", "[]") + &when("b", "var.x ? 0 : 1", SAM_ONLY);
    let repository = Repository::with(&[("main.tf", &source)]);
    assert!(repository.reads(".").ends_with("value_unknown"));
    assert_eq!(repository.reads(". --var x=true"), "enabled");
    assert_eq!(repository.reads(". --var x=false"), "exempted");
}

#[test]
fn one_expression_is_one_resource_within_a_root_and_two_across_roots() {
    let call = "variable \"id\" {}\nmodule \"m\" {\n  source = \"../m\"\n  project = var.id\n}\n";
    let module =
        reads_resource("local.project", "[]") + "variable \"project\" {}\nlocals { project = var.project }\n";
    let repository = Repository::with(&[("prod/main.tf", call), ("m/main.tf", &module)]);
    assert_eq!(repository.audited("."), ["projects/(prod:var.id)"]);
    assert_eq!(repository.reads("."), "enabled");
    repository.write("dev/main.tf", call);
    assert_eq!(repository.audited("."), ["projects/(dev:var.id)", "projects/(prod:var.id)"]);
    repository.write(".git/HEAD", "");
    assert_eq!(repository.audited("dev prod"), ["projects/(dev:var.id)", "projects/(prod:var.id)"]);
}

#[test]
fn a_variable_that_defaults_to_nothing_names_the_target() {
    let source = reads_resource("var.project", "[]") + "variable \"project\" { default = \"\" }\n";
    assert_eq!(Repository::with(&[("main.tf", &source)]).audited("."), ["projects/(var.project)"]);
}

#[test]
fn a_module_whose_defaults_are_blank_is_read_and_is_not_clean() {
    let source = r#"variable "service" { default = "" }
    variable "types" { default = [] }
    resource "google_project_iam_audit_config" "a" {
      project = "shop"
      service = var.service
      dynamic "audit_log_config" {
        for_each = var.types
        content { log_type = audit_log_config.value }
      }
    }"#;
    let repository = Repository::with(&[("main.tf", source)]);
    assert_eq!(repository.reads("."), "not_enabled");
    assert_eq!(repository.warnings("."), ["empty_audit_config"]);
    assert_eq!(repository.reads(". --var types=[\"DATA_READ\"]"), "not_enabled value_unknown");
}

#[test]
fn loops_over_one_unknown_list_name_different_targets() {
    let target = "[for p in var.projects : p.id if p.tier == each.key][0]";
    let source = reads_resource(target, "[]").replacen('{', "{\n  for_each = toset([\"dev\", \"prod\"])", 1);
    assert_eq!(Repository::with(&[("main.tf", &source)]).audited(".").len(), 2);
}

#[test]
fn opentofu_can_switch_a_resource_off() {
    let source =
        reads_resource("\"clean\"", SAM_ONLY).replacen('{', "{\n  lifecycle { enabled = var.on }", 1);
    let repository = Repository::with(&[("main.tofu", &source), ("export.json", &clean_export())]);
    assert_eq!(repository.reads(". --var on=true"), "exempted");
    assert_eq!(repository.reads(". --var on=false"), "enabled");
    assert_eq!(repository.reads("."), "enabled value_unknown");
}

#[test]
fn an_audit_config_inside_another_resource_is_not_passed_over() {
    for body in [
        "manifest = { kind = \"IAMAuditConfig\" }",
        "yaml_body = <<EOT\nkind: IAMAuditConfig\nspec: ${var.x}\nEOT",
    ] {
        let source = format!("resource \"kubernetes_manifest\" \"a\" {{\n{body}\n}}\n");
        let repository = Repository::with(&[("main.tf", &source), ("export.json", &clean_export())]);
        assert_eq!(repository.warnings("."), ["kind_not_read"]);
        assert_eq!(repository.reads("."), "enabled value_unknown");
    }
}

#[test]
fn diff_hides_what_a_sensitive_variable_gives() {
    let new = reads_resource("\"shop\"", "[\"user:${var.who}@example.com\"]")
        + "variable \"who\" { sensitive = true }\n";
    let repository =
        Repository::with(&[("old/main.tf", &reads_resource("\"shop\"", "[]")), ("new/main.tf", &new)]);
    let run = repository.run("diff old new --var who=mole");
    assert!(run.code == 1 && run.stdout.contains("(sensitive)") && !run.stdout.contains("mole"), "{run:?}");
    assert_has(
        &repository.run("diff old new --var who=mole --show-sensitive").stdout,
        &["user:mole@example.com"],
    );
}

#[test]
fn diff_doubts_an_unknown_value_only_if_its_source_changed() {
    let source = |account: &str, bucket: &str| {
        reads_resource("\"shop\"", "[for name in var.names : \"${local.prefix}${name}\"]")
            + "locals { prefix = google_service_account.etl.member }\n"
            + &format!("resource \"google_service_account\" \"etl\" {{ account_id = \"{account}\" }}\n")
            + &format!("resource \"google_storage_bucket\" \"b\" {{ name = \"{bucket}\" }}\n")
    };
    let repository = Repository::with(&[
        ("old/main.tf", &source("etl", "a")),
        ("unrelated/main.tf", &format!("# moved down\n{}", source("etl", "b"))),
        ("related/main.tf", &source("admin", "a")),
    ]);
    assert_eq!(repository.run("diff old unrelated").code, 0);
    assert_eq!(repository.run("diff old related").code, 3);
}

#[test]
fn diff_of_two_checkouts_sees_a_deleted_resource_and_says_where() {
    let (shop, other) = (reads_resource("\"shop\"", "[]"), reads_resource("\"other\"", "[]"));
    let repository = Repository::with(&[
        ("base/a/main.tf", &shop),
        ("base/b/main.tf", &other),
        ("a/main.tf", &shop),
        ("b/main.tf", &other),
    ]);
    assert_eq!(repository.run("diff base .").code, 0);
    // The old checkout lies inside the new one, and must not count as a part of it.
    repository.write("a/main.tf", "");
    let run = repository.run("diff base . --format json");
    assert_eq!(run.code, 1, "{run:?}");
    repository.write("a/main.tf", format!("\n{}", reads_resource("\"shop\"", SAM_ONLY)));
    let change = &repository.run("diff base . --format json").json()["changes"][0];
    assert_eq!(
        json!([change["file"], change["line"], change["address"]]),
        json!(["a/main.tf", 2, "google_project_iam_audit_config.reads"])
    );
}

#[test]
fn a_module_that_is_not_on_disk_is_reported_and_read_once_it_is() {
    let call =
        |arguments: &str| format!("module \"m\" {{\n  source = \"acme/project/google\"\n{arguments}\n}}\n");
    let repository =
        Repository::with(&[("export.json", &clean_export()), ("main.tf", &call("name = \"x\""))]);
    assert_eq!(repository.warnings("."), ["module_not_read"]);
    for command in ["audit .", "diff . ."] {
        assert_has(&repository.run(command).stdout, &["Note (module_not_read)", "`module.m`"]);
    }
    assert_eq!((repository.run("audit .").code, repository.reads(".").as_str()), (0, "enabled"));

    repository.write("main.tf", call("settings = local.s") + "locals { s = { logging_data_access = {} } }\n");
    assert_eq!((repository.run("audit .").code, repository.run("diff . .").code), (3, 0));
    assert_eq!(repository.reads("."), "enabled value_unknown");

    let installed =
        |source| json!({"Modules": [{"Key": "m", "Source": source, "Dir": ".terraform/modules/m/sub"}]});
    repository.write(".terraform/modules/m/sub/main.tf", reads_resource("\"clean\"", SAM_ONLY));
    repository.write(
        ".terraform/modules/modules.json",
        installed("registry.terraform.io/acme/project/google").to_string(),
    );
    assert_eq!(repository.reads("."), "exempted");
    repository.write(
        ".terraform/modules/modules.json",
        installed("registry.terraform.io/acme/other/google").to_string(),
    );
    assert_eq!(repository.reads("."), "enabled value_unknown");

    repository.write("main.tf", call("count = 0\naudit = true"));
    assert_eq!(repository.run("audit .").code, 0);
}

#[test]
fn source_reads_files_only_inside_its_repository() {
    let reading = |path: &str| {
        reads_resource("\"shop\"", &format!("[try(file(\"{path}\"), \"user:nobody@example.com\")]"))
    };
    let repository =
        Repository::with(&[("outside", SAM), ("repo/data/member", SAM), ("repo/.git/config", SAM)]);
    repository.write("repo/root/main.tf", "");
    repository.link("repo/root/escape", "../..");
    let outside = repository.path("outside").display().to_string();
    for (path, expected) in [
        ("${path.module}/../data/member", "exempted"),
        ("missing", "enabled"),
        ("../../outside", "enabled value_unknown"),
        ("../../missing", "enabled value_unknown"),
        (&outside, "enabled value_unknown"),
        ("escape/outside", "enabled value_unknown"),
        ("escape/missing", "enabled value_unknown"),
        ("../.git/config", "enabled value_unknown"),
    ] {
        repository.write("repo/root/main.tf", reading(path));
        assert_eq!(repository.reads("repo/root/main.tf"), expected, "{path}");
    }
    repository.write("module/main.tf", reads_resource("\"shop\"", "[]"));
    repository.write("repo/root/main.tf", "module \"m\" { source = \"../../module\" }\n");
    assert_has(
        &repository.run("lint repo/root/main.tf").stdout,
        &["module_not_read", "outside the repository"],
    );

    let member = repository.path("repo/data/member").display().to_string();
    let app = TestApp::with(reading(&member));
    assert_eq!(reason_and_caveats(&app.answer(SAM_READS)), "enabled value_unknown");
    let mut from_input = binary();
    from_input.current_dir(repository.path("repo")).args(["audit", "-", "--format", "json"]);
    assert!(!run_with(&mut from_input, reading("data/member")).stdout.contains(SAM));
}

#[test]
fn overrides_json_and_opentofu_files_are_read_as_their_tools_do() {
    let written = json!({
        "variable": {"who": {"type": "list(string)", "default": ["sam"]}},
        "resource": {"google_project_iam_audit_config": {"reads": {
            "//": "a comment",
            "project": "shop",
            "service": "allServices",
            "dynamic": {"audit_log_config": {"for_each": ["DATA_READ"], "iterator": "it", "content": {
                "log_type": "${it.value}",
                "exempted_members": "${formatlist(\"user:%s@example.com\", var.who)}",
            }}},
        }}},
    });
    let repository = Repository::with(&[("main.tf.json", &format!("{written:#}"))]);
    assert_eq!(repository.reads("."), "exempted");
    assert_eq!(reason_and_caveats(&TestApp::with(&written).answer(SAM_READS)), "exempted");
    let over = "resource \"google_project_iam_audit_config\" \"reads\" {\n  audit_log_config { log_type = \"TYPE\" }\n}\n";
    repository.write("a_override.tf", over.replace("TYPE", "DATA_READ"));
    assert_eq!(repository.reads("."), "enabled");
    repository.write("a_override.tofu", over.replace("TYPE", "DATA_WRITE"));
    assert_eq!(repository.reads("."), "not_enabled");
}

#[test]
fn named_files_of_one_directory_are_one_module() {
    let repository = Repository::with(&[
        ("main.tf", &reads_resource("local.id", "[]")),
        ("locals.tf", "locals { id = \"shop\" }\n"),
        ("other.tf", &reads_resource("\"other\"", "[]").replace("reads", "more")),
        ("broken.tf", "resource {{"),
    ]);
    assert_eq!(repository.audited("main.tf"), ["projects/shop"]);
    assert_eq!(repository.audited("locals.tf main.tf other.tf"), ["projects/other", "projects/shop"]);
    repository.write("override.tf", "resource {{");
    repository.run("audit main.tf").failed_with(&["override.tf, line 1"]);
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let source = reads_resource(
        "\"shop\"",
        "split(\"\\n\", trimspace(<<-EOT\n\tuser:sam@example.com\n\tuser:a@example.com\n\tEOT\n))",
    );
    let windows = format!("\u{feff}{}", source.replace('\n', "\r\n"));
    let repository = Repository::with(&[]);
    for bytes in [
        source.trim_end().into(),
        source.replace("EOT\n", "EOT \t\n").into(),
        source.replace('\n', "\r").into(),
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        [b"# caf\xe9\n", source.as_bytes()].concat(),
        windows.into_bytes(),
    ] {
        repository.write("main.tf", &bytes);
        assert_eq!(repository.reads("."), "exempted");
        repository.write("piped", &bytes);
        assert_eq!(repository.reads("piped"), "exempted");
    }
}

#[test]
fn faults_have_their_file_and_line() {
    let good = reads_resource("\"shop\"", "[]");
    for (source, line, cause) in [
        (good.replace("\"allServices\"", "\"allServices"), 3, "not closed"),
        (good.replace("= []", "= [1 2]"), 6, "invalid HCL"),
        (good.replace("DATA_READ", "ADMIN_WRITE"), 5, "ADMIN_WRITE"),
        (good.replace("exempted_members", "exempt_members"), 6, "did you mean `exempted_members`"),
        (good.replace("audit_log_config {", "audit_log_configs {"), 4, "did you mean `audit_log_config`"),
        (good.replace("  project = \"shop\"\n", ""), 1, "does not name its project"),
        (good.replace("resource", "resorce"), 1, "did you mean `resource`"),
        (good.repeat(2), 9, "declared twice"),
        (good.clone() + &reads_resource("\"shop\"", SAM_ONLY).replace("reads", "z"), 9, "both own"),
    ] {
        let repository = Repository::with(&[("infra/main.tf", &source)]);
        let error = &repository.run("lint . --format json").json()["errors"][0];
        assert_eq!(json!([error["file"], error["line"]]), json!(["infra/main.tf", line]), "{error}");
        repository.run("audit .").failed_with(&[cause, &format!("infra/main.tf, line {line}")]);
    }
}

#[test]
fn what_terraform_would_fail_on_is_unknown_and_says_why() {
    let repository = Repository::with(&[("main.tf", &reads_resource("\"shop\"", "{ a = [] }.b"))]);
    assert_eq!(repository.reads("."), "enabled value_unknown");
    assert_has(
        &repository.run("lint .").stdout,
        &["cannot be evaluated", "no attribute or key `b`", "line 6"],
    );
}
