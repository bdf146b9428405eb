//! Edits of a directory that leave the bytes of its policies alone, or take them away by accident.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::PathBuf;

use tempfile::TempDir;

use crate::support::*;

struct Served {
    _folder: TempDir,
    directory: PathBuf,
    flags: String,
}

/// `a.json` enables reads, and `b.json` exempts Sam.
fn served() -> Served {
    let folder = tempfile::tempdir().unwrap();
    let directory = folder.path().join("policies");
    fs::create_dir(&directory).unwrap();
    write_file(&directory, "a.json", manifest("projects/p", &config("allServices", "DATA_READ", &[])));
    write_file(&directory, "b.json", manifest("projects/p", &config("storage", "DATA_READ", &[SAM])));
    let flags =
        format!("--policy {0}/policies --state-dir {0}/state --poll-interval 1h", folder.path().display());
    Served { _folder: folder, directory, flags }
}

#[test]
fn an_emptied_file_keeps_the_last_good_state_until_it_is_removed_even_over_a_restart() {
    let Served { directory, flags, _folder } = served();
    let app = TestApp::start(&flags);
    let status = r#"{"kind": "Status", "apiVersion": "v1", "status": "Failure", "code": 403}"#;
    for text in ["", " \n", "{}", "---\n", "{\"api", "\0\0", "<html>Bad Gateway</html>", status] {
        write_file(&directory, "b.json", text);
        assert_has(&app.refresh()["lastError"].to_string(), &["b.json"]);
    }
    fs::remove_file(directory.join("b.json")).unwrap();
    symlink("nowhere", directory.join("b.json")).unwrap();
    assert_has(&app.refresh()["lastError"].to_string(), &["b.json", "broken link"]);
    drop(app);

    let app = TestApp::start(&flags);
    assert_has(&app.get("/status").text, &["broken link"]);
    assert_eq!(app.verdict(SAM_READS), "exempted");
    fs::remove_file(directory.join("b.json")).unwrap();
    assert_eq!((&app.refresh()["lastError"], app.verdict(SAM_READS).as_str()), (&Value::Null, "enabled"));
}

#[test]
fn a_file_that_becomes_a_template_or_another_manifest_is_followed() {
    let Served { directory, flags, _folder } = served();
    fs::rename(directory.join("b.json"), directory.join("b.yaml")).unwrap();
    let app = TestApp::start(&flags);
    write_file(
        &directory,
        "b.yaml",
        "{{- if .Values.on }}\nkind: IAMAuditConfig\nspec:\n  auditLogConfigs: []\n{{- end }}\n",
    );
    assert_eq!(
        (&app.refresh()["lastError"], app.verdict(SAM_READS).as_str()),
        (&Value::Null, "enabled value_unknown")
    );
    write_file(&directory, "b.yaml", "");
    write_file(&directory, "a.json", project_object("app", "p"));
    assert_has(&app.refresh()["warnings"].to_string(), &["no_policy"]);
    drop(app);
    assert_has(&TestApp::start(&flags).get("/status").text, &["no_policy"]);
}

#[test]
fn an_emptied_file_of_groups_fails_the_refresh() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["a", "b"] {
        write_file(
            folder.path(),
            &format!("{name}.yaml"),
            json!({"groups": {format!("group:{name}@example.com"): [SAM]}}),
        );
    }
    let app = TestApp::start(&format!("--groups {} --poll-interval 1h", folder.path().display()));
    write_file(folder.path(), "b.yaml", "");
    assert_has(&app.refresh()["lastError"].to_string(), &["b.yaml", "empty"]);
}

#[test]
fn a_move_ends_a_push_but_a_restart_or_another_file_does_not() {
    let Served { directory, flags, _folder } = served();
    TestApp::start(&flags).post("/policy?resource=p", nothing()).ok();
    let app = TestApp::start(&flags);
    write_file(&directory, "notes.txt", "nothing of ours");
    app.refresh();
    assert_eq!(app.verdict(SAM_READS), "not_enabled");
    drop(app);
    fs::create_dir(directory.join("sub")).unwrap();
    fs::rename(directory.join("b.json"), directory.join("sub/b.json")).unwrap();
    assert_eq!(TestApp::start(&flags).verdict(SAM_READS), "exempted");
}

#[cfg(feature = "hcl")]
#[test]
fn hidden_variables_that_appear_and_source_that_is_emptied_are_noticed() {
    let Served { directory, flags, _folder } = served();
    write_file(&directory, "main.tf", source_with_exemptions("q"));
    let app = TestApp::start(&flags);
    // By the second poll the files are old enough to be known by their signatures.
    (0..2).for_each(|_| drop(app.refresh()));
    write_file(&directory, ".local.auto.tfvars", format!("exempt = [\"{SAM}\"]"));
    app.refresh();
    assert_eq!(app.verdict(&format!("{SAM_READS}&resource=q")), "exempted");
    write_file(&directory, "main.tf", "\n");
    assert_has(&app.refresh()["lastError"].to_string(), &["main.tf", "empty"]);
    write_file(&directory, "main.tf", "# Nothing is managed here any more.\n");
    assert_eq!(app.refresh()["lastError"], Value::Null);
}

#[test]
fn a_kubernetes_status_fails_the_refresh_of_a_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = write_file(folder.path(), "policy.json", reads_except(&[]));
    let app = TestApp::start(&format!("--policy {path}"));
    write_file(folder.path(), "policy.json", json!({"kind": "Status", "apiVersion": "v1", "code": 403}));
    assert_has(&app.refresh()["lastError"].to_string(), &["Kubernetes `Status`"]);
    assert_eq!(app.verdict(SAM_READS), "enabled");
}
