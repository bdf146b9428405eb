//! Which files of a directory are read, and how `serve` follows them.

use super::*;

fn exempting(project: &str) -> String {
    asset(&[&format!("projects/{project}")], &reads_except(&[SAM])).to_string()
}

#[test]
fn hidden_ignored_and_foreign_files_are_skipped_and_counted() {
    let repository = Repository::with(&[
        ("deep/er/export.json", &clean_export()),
        (".gitignore", "build/\n*.old.json\n"),
        ("build/export.json", &exempting("built")),
        ("deep/export.old.json", &exempting("old")),
        (".cache/export.json", &exempting("hidden")),
        ("README.md", "auditConfigs: [oops"),
        ("deploy", "#!/bin/sh\necho 'auditConfigs: {{'"),
        ("tsconfig.json", "{ // not JSON\n"),
        ("function.json", r#"{"bindings": [{"type": "httpTrigger"}], "note": "data_read"}"#),
        ("role.yaml", "name: roles/x\netag: AA==\nincludedPermissions: []\n"),
        ("service.yaml", "service: web\nruntime: go\n"),
        (
            "schema.json",
            r#"{"properties": {"auditConfigs": {"type": "array"}, "logType": {"enum": ["DATA_READ"]}}}"#,
        ),
        (
            "chart/bucket.yaml",
            "{{- if .on }}\napiVersion: storage.cnrm.cloud.google.com/v1beta1\n{{- end }}\n",
        ),
    ]);
    assert_eq!(repository.run("audit .").code, 0);
    assert_eq!(repository.run("lint . --format json").json()["files"], json!({"read": 1, "skipped": 8}));
    assert_has(&repository.run("lint .").stdout, &["1 file", "8 skipped"]);
    // What is named is read, even if it is ignored.
    assert_eq!(repository.audited("build"), ["projects/built"]);
}

#[test]
fn a_directory_with_no_policy_is_an_error() {
    let repository = Repository::with(&[("a/README.md", "nothing"), ("b/main.tf", "variable \"x\" {}\n")]);
    for command in [
        "audit a",
        "lint a",
        "diff a a",
        "show a",
        "audit b",
        "lint b",
        "serve --listen 127.0.0.1:0 --policy a",
    ] {
        assert_eq!(repository.run(command).code, 2, "{command}");
    }
}

#[test]
fn a_broken_file_of_ours_is_an_error_with_its_place() {
    let whole = exempting("p");
    for (name, content) in [
        ("cut.json", r#"{"auditConfigs": [{"serv"#),
        ("cut.ndjson", &whole[..whole.len() - 9]),
        ("key", "auditConfigs:\n- service: allServices\n  auditLogConfigs:\n  - logType: ADMIN_WRITE\n"),
        ("slip.yaml", "auditConfig:\n- service: allServices\n  auditLogConfigs:\n  - logType: DATA_READ\n"),
        ("kcc.yaml", "apiVersion: iam.cnrm.cloud.google.com/v1beta1\nkind: IAMAuditConfig\nspec: {}\n"),
    ] {
        let repository =
            Repository::with(&[("export.json", &clean_export()), (&format!("sub/{name}"), content)]);
        repository.run("audit .").failed_with(&[&format!("sub/{name}, line")]);
        assert_eq!(repository.run("lint . --format json").json()["errors"][0]["file"], format!("sub/{name}"));
    }
}

#[test]
fn an_audit_config_that_cannot_be_read_leaves_nothing_clean() {
    for (name, content) in [
        ("reply.json", json!({"headers": {}, "body": reads_except(&[SAM])}).to_string()),
        ("chart/audit.yaml", "{{- range .projects }}\nkind: IAMAuditConfig\n{{- end }}\n".to_owned()),
        ("all.yaml", "projects:\n- data_access_logs: {allServices: {DATA_READ: {}}}\n".to_owned()),
        ("terragrunt.hcl", "inputs = { audit_log_config = [] }\n".to_owned()),
    ] {
        let repository = Repository::with(&[("export.json", &clean_export()), (name, &content)]);
        let run = repository.run("audit .");
        assert_eq!(run.code, 3, "{run:?}");
        assert_has(&run.stdout, &[name]);
        repository.write(".ignore", name);
        assert_eq!(repository.run("audit .").code, 0);
    }
}

#[test]
fn bare_policies_do_not_replace_one_another() {
    let repository = Repository::with(&[
        ("dumps/a.json", &nothing().to_string()),
        ("dumps/z.json", &all_on().to_string()),
    ]);
    assert_eq!(repository.audited("."), ["projects/(dumps.a.json)"]);
}

#[test]
fn parts_lie_over_whole_policies_whatever_their_paths() {
    let part = json!({
        "apiVersion": "iam.cnrm.cloud.google.com/v1beta1",
        "kind": "IAMAuditConfig",
        "spec": {
            "resourceRef": {"kind": "Project", "external": "clean"},
            "service": "storage.googleapis.com",
            "auditLogConfigs": [{"logType": "DATA_READ", "exemptedMembers": [SAM]}],
        },
    });
    let repository = Repository::with(&[("a.yaml", &part.to_string()), ("z.json", &clean_export())]);
    assert_eq!(repository.reads("."), "exempted");
}

#[test]
fn links_are_followed_once_and_only_inside_the_repository() {
    let repository =
        Repository::with(&[("repo/real/a.json", &all_on().to_string()), ("outside/b.json", &exempting("b"))]);
    repository.link("repo/again", "real");
    repository.link("repo/dangling", "nowhere");
    assert_eq!(repository.run("audit repo").code, 0);
    assert_eq!(repository.check("--policy repo --type DATA_READ")["resource"], "default");
    repository.link("repo/real/up", "..");
    assert_eq!(repository.run("audit repo").code, 0);
    repository.link("repo/out", "../outside");
    assert_eq!(repository.run("audit repo").code, 3);
}

#[test]
fn a_directory_of_group_files_is_one_directory() {
    let repository = Repository::with(&[
        ("policy.json", &reads_except(&["group:outer@example.com"]).to_string()),
        ("groups/a.yaml", "groups:\n  group:outer@example.com: [group:inner@example.com]\n"),
        ("groups/b.yaml", "groups:\n  group:inner@example.com: [user:sam@example.com]\n"),
        ("groups/package.json", "{\"name\": \"x\"}"),
    ]);
    assert_eq!(repository.reads("policy.json --groups groups"), "exempted");
}

fn loaded(app: &TestApp) -> String {
    column(&app.get("/resources").ok()["resources"], "name").join(" ").replace("projects/", "")
}

#[test]
fn serve_follows_added_changed_and_removed_files() {
    let repository = Repository::with(&[("a.json", &exempting("a"))]);
    let (root, state) = (repository.path(""), repository.path("state"));
    let app = TestApp::start(&format!(
        "--policy {} --state-dir {} --poll-interval 50ms",
        root.display(),
        state.display()
    ));
    repository.write("new/b.json", exempting("b"));
    eventually(|| loaded(&app) == "a b");
    repository.write("a.json", exempting("c"));
    eventually(|| loaded(&app) == "b c");
    repository.write("a.json", "{\"auditConfigs\": [");
    eventually(|| app.refresh()["lastError"].as_str().is_some_and(|error| error.contains("a.json")));
    assert_eq!(loaded(&app), "b c");
    fs::remove_file(repository.path("a.json")).unwrap();
    eventually(|| loaded(&app) == "b");
    fs::remove_dir_all(repository.path("new")).unwrap();
    eventually(|| loaded(&app).is_empty());
}

#[cfg(feature = "hcl")]
#[test]
fn serve_reads_a_configmap_once_and_follows_its_swap() {
    let repository = Repository::with(&[]);
    let publish = |version: &str, member: &str| {
        repository.write(&format!("{version}/main.tf"), reads_resource("var.project", "[file(\"member\")]"));
        repository.write(&format!("{version}/member"), member);
        repository.write(&format!("{version}/bare"), all_on().to_string());
        repository.link("..new", version);
        fs::rename(repository.path("..new"), repository.path("..data")).unwrap();
    };
    publish("..1", JOSE);
    for key in ["main.tf", "member", "bare"] {
        repository.link(key, &format!("..data/{key}"));
    }
    let app = TestApp::start(&format!(
        "--policy {} --var project=shop --poll-interval 50ms",
        repository.path("").display()
    ));
    assert_eq!(loaded(&app), "default shop");
    let reads = || reason_and_caveats(&app.answer(&format!("{SAM_READS}&resource=shop")));
    assert_eq!(reads(), "enabled");
    publish("..2", SAM);
    eventually(|| reads() == "exempted");
}
