//! One edit of a file that is not read. It is a doubt if it may reach an audit config, and otherwise it is none.

use super::*;

const MANIFEST: &str = "apiVersion: iam.cnrm.cloud.google.com/v1beta1\nkind: IAMAuditConfig\n\
    metadata: {name: audit, namespace: shop}\nspec:\n  service: allServices\n  \
    auditLogConfigs: [{logType: DATA_READ}]\n  resourceRef: {kind: Project}\n";

fn switched() -> String {
    all_on_resource("\"shop\"", "count = var.enabled ? 1 : 0") + "variable \"enabled\" { default = true }\n"
}

/// Compares checkouts that have `file` beside the `others`, and that differ in one word of it.
fn diff(others: &[(&str, &str)], file: (&str, &str), from: &str, to: &str) -> Run {
    assert!(file.1.contains(from), "{file:?}");
    checkouts(&[others, &[file]].concat(), &[(file.0, &file.1.replace(from, to))]).run("diff old new")
}

#[track_caller]
fn assert_named(others: &[(&str, &str)], file: (&str, &str), from: &str, to: &str) {
    let run = diff(others, file, from, to);
    assert_eq!(run.code, 3, "{file:?}: {}{}", run.stdout, run.stderr);
    assert_has(&run.stdout, &[file.0]);
}

#[track_caller]
fn assert_passes(others: &[(&str, &str)], file: (&str, &str), from: &str, to: &str) {
    let run = diff(others, file, from, to);
    assert_eq!(run.code, 0, "{file:?}: {}{}", run.stdout, run.stderr);
}

#[test]
fn inputs_count_for_a_module_that_an_example_calls() {
    let files = [
        ("components/terraform/logs/main.tf", &*switched()),
        (
            "modules/outer/main.tf",
            "variable \"on\" {}\nmodule \"a\" {\nsource = \"../../components/terraform/logs\"\nenabled = var.on\n}\n",
        ),
        ("modules/web/main.tf", "variable \"enabled\" {}\nlocals { a = var.enabled }\n"),
        (
            "examples/main.tf",
            "module \"a\" {\nsource = \"../modules/outer\"\non = true\n}\nmodule \"b\" { source = \"../modules/web\" }\n",
        ),
    ];
    let live = |path| format!("terraform {{\n  source = \"../{path}\"\n}}\ninputs = {{ enabled = true }}\n");
    assert_named(&files, ("live/terragrunt.hcl", &live("components/terraform/logs")), "true", "false");
    assert_named(&files, ("live/terragrunt.hcl", &live("modules/outer")), "true", "false");
    assert_passes(&files, ("live/terragrunt.hcl", &live("modules/web")), "true", "false");
    let stack = "components:\n  terraform:\n    logs:\n      vars:\n        enabled: true\n";
    assert_named(&files, ("stacks/prod.yaml", stack), "true", "false");
}

#[test]
fn a_source_is_followed_through_locals() {
    let files = [("modules/logs/main.tf", &*switched())];
    let live = "locals {\n  base = \"../modules/logs\"\n  url = local.base\n}\n\
        terraform {\n  source = local.url\n}\ninputs = { enabled = true }\n";
    assert_named(&files, ("live/terragrunt.hcl", live), "true", "false");
    assert_passes(&files, ("live/terragrunt.hcl", &live.replace("local.url", "\"../web\"")), "true", "false");
}

#[test]
fn a_root_above_a_file_of_variables_does_not_hide_it() {
    let files = [
        ("main.tf", "locals { a = 1 }"),
        ("web/main.tf", "locals { a = 1 }"),
        ("infra/main.tf", &switched()),
    ];
    assert_named(&files, ("envs/prod.tfvars", "enabled = true\n"), "true", "false");
    assert_passes(&files, ("web/prod.tfvars", "enabled = true\n"), "true", "false");
}

#[test]
fn only_what_gives_a_used_variable_counts_in_a_script() {
    let files = [
        ("infra/main.tf", &*switched()),
        ("infra/true.tfvars", "enabled = true"),
        ("infra/v1.tfvars", "image = 1"),
    ];
    for script in [
        ("deploy.sh", "terraform apply -var enabled=true -var image=v1\n"),
        ("deploy.sh", "TF_VAR_enabled=true TF_VAR_image=v1 terraform apply\n"),
        ("deploy.sh", "terraform apply -var-file=true.tfvars -var-file=v1.tfvars\n"),
        ("deploy.sh", "A=true\nB=${A}\nC=v1\nterraform apply -var \"enabled=$B\" -var image=$C\n"),
        ("cloudbuild.yaml", "args:\n- -var\n- enabled=true\n- -var\n- image=v1\n"),
        ("cloudbuild.yaml", "args: ['-var', 'enabled=true', '-var', 'image=v1']\n"),
        (
            ".github/workflows/a.yml",
            "env:\n  LOGS: true\n  TAG: v1\nrun: terraform apply -var enabled=${{ env.LOGS }}\n",
        ),
    ] {
        assert_named(&files, script, "true", "false");
        assert_passes(&files, script, "v1", "v2");
    }
    for path in ["envs/prod.json", "envs/$ENV.json"] {
        let files = [
            ("infra/main.tf", &*switched()),
            ("infra/Makefile", &format!("terraform apply -var-file={path}\n")),
        ];
        assert_named(&files, ("infra/envs/prod.json", "{\"enabled\": true}"), "true", "false");
        assert_passes(&files, ("web/prod.json", "{\"enabled\": true}"), "true", "false");
    }
}

#[test]
fn only_the_values_that_a_template_reads_count() {
    let template = format!(
        "{{{{- if .Values.logging.enabled }}}}\n{MANIFEST}{{{{ include \"more\" . }}}}\n{{{{- end }}}}\n"
    );
    let helpers = "{{ define \"more\" }}{{ .Values.more }}{{ end }}\n{{ define \"tag\" }}{{ .Values.image }}{{ end }}\n";
    let files = [
        ("export.json", &*clean_export()),
        ("chart/Chart.yaml", "name: chart\n"),
        ("chart/templates/audit.yaml", &template),
        ("chart/templates/_helpers.tpl", helpers),
    ];
    for values in [
        ("chart/values.yaml", "logging:\n  enabled: true\n  format: v1\nimage: v1\n"),
        ("chart/values.yaml", "more: true\nimage: v1\n"),
        ("chart/envs/prod.yaml", "logging: {enabled: true}\nimage: v1\n"),
        ("flux/release.yaml", "spec:\n  values:\n    logging:\n      enabled: true\n    image: v1\n"),
        ("argo/app.yaml", "helm:\n  values: |\n    logging:\n      enabled: true\n    image: v1\n"),
    ] {
        assert_named(&files, values, "true", "false");
        assert_passes(&files, values, "v1", "v2");
    }
    assert_named(&files, ("chart/values.yaml", "a: &a true\nlogging:\n  enabled: *a\n"), "true", "false");
}

#[test]
fn only_the_edits_of_kustomize_that_reach_a_config_count() {
    let overlay = "resources:\n- ../base\nnamespace: shop\ncomponents:\n- ../plain\nimages:\n- newTag: v1\npatches:\n\
        - path: service.yaml\n  target:\n    kind: IAMAuditConfig\n- target:\n    name: web\n  patch: replicas-2\n";
    let files = [
        ("base/audit.yaml", MANIFEST),
        ("base/kustomization.yaml", "resources:\n- audit.yaml\n"),
        (
            "off/kustomization.yaml",
            "kind: Component\npatches:\n- patch: |\n    $patch: delete\n    kind: IAMAuditConfig\n",
        ),
        ("prod/kustomization.yaml", overlay),
    ];
    let file = ("prod/kustomization.yaml", overlay);
    assert_named(&files, file, "../plain", "../off");
    assert_named(&files, file, "shop", "other");
    assert_named(
        &files,
        ("prod/service.yaml", "- {op: add, path: /spec/service, value: all}\n"),
        "all",
        "kms",
    );
    for (from, to) in [("v1", "v2"), ("replicas-2", "replicas-3"), ("../plain", "../other")] {
        assert_passes(&files, file, from, to);
    }
    let by_name = "resources:\n- ../base\npatches:\n- target:\n    name: web\n  patch: anything\n";
    assert_named(&files, ("dev/kustomization.yaml", by_name), "web", "audit");
}

#[test]
fn the_context_of_an_exempted_placeholder_counts() {
    let project = "parent: folders/1\ndata_access_logs:\n  allServices:\n    DATA_READ:\n      \
        exempted_members: [\"$iam_principals:etl\"]\n";
    let files = [("data/projects/shop.yaml", project)];
    let defaults =
        ("data/defaults.yaml", "context:\n  iam_principals:\n    etl: user:a@b.com\n    ops: user:c@b.com\n");
    assert_named(&files, defaults, "user:a@", "domain:");
    assert_passes(&files, defaults, "user:c@", "domain:");
}

#[test]
fn data_that_is_read_and_handed_to_a_module_that_is_not_is_a_doubt() {
    let source = "locals { org = yamldecode(file(\"org.yaml\")) }\n\
        module \"org\" {\nsource = \"example/org/google\"\naudit_configs = local.org.audit\nlogging_sinks = local.org.sinks\n}\n"
        .to_owned()
        + &all_on_resource("local.org.project", "");
    let data = ("org.yaml", "project: shop\naudit: [storage]\nsinks: [siem]\n");
    assert_eq!(diff(&[("main.tf", &source)], data, "[storage]", "[]").code, 3);
    let of_sinks = source.replace("audit_configs = local.org.audit\n", "");
    let sides = checkouts(&[("main.tf", &of_sinks), data], &[(data.0, &data.1.replace("[siem]", "[]"))]);
    assert_eq!(["diff old new", "diff old new --kept"].map(|line| sides.run(line).code), [0, 3]);
}
