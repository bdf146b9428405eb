//! Files that are not read, and that name an audit config or give a variable to one.

use super::*;

fn baseline() -> String {
    all_on_resource("var.project", "count = var.tier == \"regulated\" ? 1 : 0")
        + "variable \"project\" {}\nvariable \"tier\" { default = \"regulated\" }\n"
}

#[test]
fn a_change_to_what_gives_a_deciding_variable_is_named() {
    let terragrunt = "terraform {\n  source = \"../../components/terraform//baseline\"\n}\n";
    let including = format!("{terragrunt}include {{ path = find_in_parent_folders(\"root.hcl\") }}\n");
    for (name, text) in [
        ("live/prod/terragrunt.hcl", &*format!("{terragrunt}inputs = {{\n  tier = \"regulated\"\n}}\n")),
        ("live/root.hcl", "inputs = {\n  tier = \"regulated\"\n}\n"),
        (
            "stacks/prod.yaml",
            "components:\n  terraform:\n    baseline:\n      vars:\n        tier: regulated\n",
        ),
        ("apply.sh", "terraform apply -var tier=regulated\n"),
        (".github/workflows/apply.yml", "env:\n  TF_VAR_tier: regulated\n"),
        ("live/.envrc", "export TF_VAR_tier=regulated\n"),
        ("Makefile", "export TF_VAR_tier=regulated\n"),
    ] {
        let files = [
            ("components/terraform/baseline/main.tf", &*baseline()),
            ("live/dev/terragrunt.hcl", &including),
            (name, text),
        ];
        let edited = checkouts(&files, &[(name, &text.replace("regulated", "basic"))]);
        let run = edited.run("diff old new");
        assert_eq!(run.code, 3, "{name}");
        assert_has(&run.stdout, &[name]);
        assert_eq!(edited.run("audit new").code, 3, "{name}");
        assert_eq!(
            checkouts(&files, &[("web/main.tf", "locals { a = 1 }")]).outcome("diff old new"),
            "0",
            "{name}"
        );
    }
}

#[test]
fn a_change_to_what_names_an_audit_config_is_named() {
    let template = "apiVersion: iam.cnrm.cloud.google.com/v1beta1\nkind: IAMAuditConfig\nspec:\n  \
        auditLogConfigs:\n  {{- range .Values.logTypes }}\n  - logType: {{ . }}\n  {{- end }}\n";
    let cdktf = "new ProjectIamAuditConfig(this, 'a', { auditLogConfig: [{ logType: 'DATA_READ' }] });\n";
    let files = [
        ("export.json", &*clean_export()),
        ("chart/templates/audit.yaml", template),
        ("chart/values.yaml", "logTypes: [DATA_READ]\n"),
        ("cdk/main.ts", cdktf),
        (
            "live/terragrunt.hcl",
            "terraform {\nsource = \"tfr:///acme/audit/google\"\n}\ninputs = yamldecode(file(\"in.yaml\"))",
        ),
        ("live/in.yaml", "tier: regulated\n"),
    ];
    for edit in [
        ("chart/values.yaml", "logTypes: []\n"),
        ("chart/templates/audit.yaml", ""),
        ("cdk/main.ts", ""),
        ("live/in.yaml", ""),
    ] {
        let run = checkouts(&files, &[edit]).run("diff old new");
        assert_eq!(run.code, 3, "{}", edit.0);
        assert_has(&run.stdout, &[edit.0]);
    }
    assert_eq!(checkouts(&files, &[("web/values.yaml", "replicas: 2\n")]).outcome("diff old new"), "0");
}

#[test]
fn prose_comments_and_tests_never_count() {
    let words = "google_project_iam_audit_config has an audit_log_config for DATA_READ";
    for (name, text) in [
        ("README.md", words.to_owned()),
        ("CHANGELOG", words.to_owned()),
        (".github/workflows/review.yml", format!("name: {words}\n")),
        ("setup.sh", format!("# {words}\n")),
        ("audit_test.go", format!("const kind = \"{words}\"\n")),
    ] {
        let repository = checkouts(&[("main.tf", &baseline())], &[(name, &text)]);
        assert_eq!(
            [repository.outcome("audit new"), repository.outcome("diff old new")],
            ["0", "0"],
            "{name}"
        );
    }
    let package = "kind: Kptfile\ninfo:\n  description: An example of IAMAuditConfig\n";
    assert_eq!(Repository::with(&[("main.tf", &baseline()), ("Kptfile", package)]).outcome("audit ."), "0");
}

#[test]
fn a_script_counts_however_it_is_saved() {
    let script = "\u{feff}# Applies it.\rterraform apply -var tier=basic\r";
    let repository = Repository::with(&[("main.tf", &baseline())]);
    repository.write("apply.ps1", script.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    assert_eq!(repository.run("audit .").code, 3);
}

#[test]
fn a_file_may_feed_any_of_the_roots_that_share_a_name() {
    let plain = all_on_resource("var.project", "") + "variable \"project\" {}\n";
    let repository = Repository::with(&[
        ("a/infra/main.tf", &plain),
        ("b/infra/main.tf", &baseline()),
        ("b/infra/terragrunt.hcl", "inputs = {\n  project = \"shop\"\n  tier = \"basic\"\n}\n"),
    ]);
    let run = repository.run("audit .");
    assert_eq!(run.code, 3);
    assert_has(&run.stdout, &["sets `tier`, which decides an audit config of `b/infra`"]);
}
