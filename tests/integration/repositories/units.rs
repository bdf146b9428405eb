//! A fault or a doubt reaches its own unit, and no other.

use super::*;

const BROKEN: &str = "resource \"google_storage_bucket\" \"b\" {\n  name = \n";

fn sound() -> String {
    all_on_resource("\"shop\"", "")
}

fn broken_config() -> String {
    all_on_resource("\"lab\"", "count = = 1")
}

#[test]
fn a_fault_in_a_unit_that_does_not_matter_is_skipped_and_counted() {
    let repository =
        Repository::with(&[("prod/main.tf", &sound()), ("a/main.tf", BROKEN), ("b/main.tf", BROKEN)]);
    let run = repository.run("audit .");
    assert_eq!((run.code, run.stdout.matches("unit_skipped").count()), (0, 1));
    assert_has(&run.stdout, &["a/main.tf", "and 1 more"]);
    assert!(!run.stderr.contains("main.tf"), "{}", run.stderr);
    assert_has(&repository.run("audit . --verbose").stdout, &["a/main.tf", "b/main.tf"]);
    assert_eq!(repository.warnings("."), ["unit_skipped"; 2]);
}

#[test]
fn a_broken_unit_that_matters_is_named_beside_the_results_of_the_others() {
    let repository = Repository::with(&[
        ("prod/main.tf", &reads_resource("\"shop\"", "[]")),
        ("lab/main.tf", &broken_config()),
    ]);
    for command in ["audit .", "show .", "check . --resource shop --service storage --type DATA_READ"] {
        let run = repository.run(command);
        assert_eq!(run.code, 2, "{command}");
        assert_has(&run.stdout, &["unit_broken", "`lab`"]);
        assert_has(&run.stderr, &["lab/main.tf, line 2", "--exclude"]);
    }
    assert_eq!(repository.audited("."), ["projects/shop"]);
    for pattern in ["lab", "lab/", "./lab", "/lab", "l*/*.tf"] {
        assert_eq!(repository.outcome(&format!("audit . --exclude {pattern}")), "1", "{pattern}");
    }
    repository.run("audit . --exclude [z-a]").failed_with(&["is not a pattern"]);
}

#[test]
fn a_broken_unit_blocks_only_the_change_that_touches_it() {
    let files = [("prod/main.tf", &*sound()), ("lab/main.tf", &broken_config())];
    assert_eq!(checkouts(&files, &[("prod/bucket.tf", "locals { a = 1 }")]).outcome("diff old new"), "0");
    assert_eq!(checkouts(&files, &[("prod/main.tf", "")]).outcome("diff old new"), "1");
    let touched = checkouts(&files, &[("lab/bucket.tf", "locals { a = 1 }")]);
    assert_eq!(touched.outcome("diff old new"), "2 unit_broken");
    assert_eq!(touched.outcome("diff old new --exclude lab"), "0");
}

#[test]
fn a_unit_that_only_moves_changes_nothing() {
    let root = all_on_resource("var.project", "") + "variable \"project\" {}\n";
    let repository = Repository::with(&[("old/a/main.tf", &root), ("new/envs/b/main.tf", &root)]);
    assert_eq!(repository.outcome("diff old new"), "0");

    // A copy of what a unit was does not hide its edit.
    let files = [("a/main.tf", &*root)];
    let edits = [("a/main.tf", &*root.replace("DATA_READ", "DATA_WRITE")), ("b/main.tf", &root)];
    assert_eq!(checkouts(&files, &edits).run("diff old new").code, 1);
}

#[test]
fn an_edit_that_another_owner_hides_is_not_certain() {
    let files = [("a/main.tf", &*sound()), ("z/main.tf", &sound())];
    let stopped = sound().replace("DATA_READ", "DATA_WRITE");
    for edited in ["a/main.tf", "z/main.tf"] {
        let outcome = checkouts(&files, &[(edited, &stopped)]).outcome("diff old new");
        assert!(
            outcome.starts_with('1') || outcome.starts_with('3') && outcome.contains("edit_masked"),
            "{edited}: {outcome}"
        );
    }
}

#[test]
fn a_config_with_no_instance_is_noted_and_its_edit_is_not_certain() {
    let root = all_on_resource("\"lab\"", "count = var.regulated ? 1 : 0")
        + "variable \"regulated\" { default = false }\n";
    let files = [("prod/main.tf", &*sound()), ("lab/main.tf", &root)];
    let unrelated = checkouts(&files, &[("lab/other.tf", "locals { a = 1 }")]);
    assert_has(&unrelated.run("audit new").stdout, &["Note (config_inactive)", "regulated"]);
    assert_eq!([unrelated.outcome("audit new"), unrelated.outcome("diff old new")], ["0", "0"]);
    for edited in [root.replace("DATA_READ", "DATA_WRITE"), String::new()] {
        assert_eq!(
            checkouts(&files, &[("lab/main.tf", &edited)]).outcome("diff old new"),
            "3 config_inactive"
        );
    }
}

#[test]
fn a_directory_with_a_backend_or_its_own_variables_is_a_root_whoever_calls_it() {
    let root = reads_resource("var.project", "[]") + "variable \"project\" { default = \"shop\" }\n";
    let fixture = "module \"it\" {\n  source = \"../../prod\"\n  project = \"trial\"\n}\n";
    let with = |name, content| {
        Repository::with(&[("prod/main.tf", &root), ("test/it/main.tf", fixture), (name, content)])
            .audited(".")
    };
    assert_eq!(with("prod/other.tf", ""), ["projects/trial"]);
    for (name, content) in [
        ("prod/backend.tf", "terraform {\n  backend \"gcs\" {}\n}\n"),
        ("prod/backend.tf.json", r#"{"terraform": {"backend": {"gcs": {}}}}"#),
        ("prod/terraform.tfvars", "project = \"shop\"\n"),
    ] {
        assert_eq!(with(name, content), ["projects/shop", "projects/trial"], "{name}");
    }
}

#[test]
fn what_git_ignores_or_hides_and_terraform_reads_counts() {
    let root = all_on_resource("\"shop\"", "count = var.on ? 1 : 0") + "variable \"on\" { default = true }\n";
    let files = [("main.tf", &*root), (".gitignore", "*_override.tf\n*.tfvars\n")];
    let overridden = "resource \"google_project_iam_audit_config\" \"all\" { count = 0 }\n";
    for edit in
        [("a_override.tf", overridden), ("terraform.tfvars", "on = false"), (".a.auto.tfvars", "on = false")]
    {
        assert_eq!(checkouts(&files, &[edit]).run("diff old new").code, 1, "{}", edit.0);
    }
}

#[test]
fn a_file_that_is_read_on_one_side_only_does_not_pass() {
    let files = [("prod/main.tf", &*sound()), ("policy.json", &all_on().to_string())];
    for edit in [("policy.json", ""), ("policy.json", "not JSON"), (".gitignore", "policy.json")] {
        assert_ne!(checkouts(&files, &[edit]).run("diff old new").code, 0, "{edit:?}");
    }
}

#[test]
fn a_file_that_cannot_be_decoded_matters_by_what_is_left_of_it() {
    let wide = |text: &str| {
        "\u{feff}".chars().chain(text.chars()).flat_map(|c| u32::from(c).to_le_bytes()).collect()
    };
    let cut_off = |text: &str| gzip(text.as_bytes()).split_last_chunk::<4>().unwrap().0.to_vec();
    for (text, expected) in [("{\"name\": \"web\"}".to_owned(), 0), (clean_export(), 2)] {
        for (name, bytes) in [("a.json", wide(&text)), ("a.json.gz", cut_off(&text))] {
            let repository = Repository::with(&[("main.tf", &sound())]);
            repository.write(name, bytes);
            assert_eq!(repository.run("audit .").code, expected, "{name}: {text}");
        }
    }
}

#[test]
fn a_module_that_is_not_on_disk_matters_by_its_source_and_the_names_of_its_arguments() {
    for (source, argument, expected) in [
        ("acme/bucket/google", "name = \"audit-logs\"", 0),
        ("acme/bucket/google", "auditors = []", 0),
        ("acme/audit-logs/google", "name = \"a\"", 3),
        ("acme/project/google", "enable_audit_logs = true", 3),
    ] {
        let call = format!("module \"m\" {{\n  source = \"{source}\"\n  {argument}\n}}\n");
        let repository = Repository::with(&[("prod/main.tf", &sound()), ("other/main.tf", &call)]);
        assert_eq!(repository.run("audit .").code, expected, "{call}");
    }
}

#[test]
fn a_resource_with_all_three_types_off_is_one_row() {
    let run = Repository::with(&[("policy.json", &nothing().to_string())]).run("audit .");
    assert_eq!(run.stdout.lines().filter(|line| line.contains("all three")).count(), 1, "{}", run.stdout);
}
