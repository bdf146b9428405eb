//! The reviewing commands.

use std::process::Stdio;

use Value::Null;

use crate::support::*;

const ORGANIZATION: &str = "config/organization.yaml";
const CONFIG: &str = "google_project_iam_audit_config.a";

fn piped(line: &str, input: impl ToString) -> Run {
    run_with(binary().args(line.split(' ')), input)
}

fn changes(result: &Run) -> (i32, Vec<String>) {
    let line = |change: &Value| {
        format!(
            "{} {}",
            ["kind", "resource", "service"].map(|key| change[key].as_str().unwrap()).join(" "),
            change["affects"]
        )
    };
    (result.code, result.json()["changes"].as_array().unwrap().iter().map(line).collect())
}

#[test]
fn check_exits_by_its_answer() {
    let check = |flags: &str| {
        run(&format!("check --policy {ORGANIZATION} --service storage --member aliya@example.com {flags}"))
    };
    for (flags, code, words) in [
        (
            "--resource payments --type data-read",
            0,
            "Logged: DATA_READ of storage.googleapis.com by aliya@example.com on projects/payments",
        ),
        ("--resource sandbox --method storage.objects.get", 1, "No audit config enables it."),
        ("--resource analytics --type DATA_READ", 3, "Not certain (membership_unknown)"),
        ("--resource analytics --type DATA_READ --groups=", 0, "enabled by   folders/200, allServices"),
        (
            "--resource analytics --type DATA_READ --groups group:a@example.com,group:etl@example.com",
            1,
            "exempted by",
        ),
        ("--resource analytics --type DATA_READ --groups config/groups.yaml", 1, "group:etl@example.com"),
    ] {
        let result = check(flags);
        assert_eq!(result.code, code, "{flags}: {result:?}");
        assert_has(&result.stdout, &[words]);
    }
    check("--type DATA_READ").failed_with(&["--resource", "projects/payments"]);
    check("--resource payments --type READ").failed_with(&["--type", "DATA_READ"]);
    check("--resource payments --type DATA_READ --groups absent.yaml").failed_with(&["absent.yaml"]);
    assert_eq!(check("--type READ --format json").json()["error"]["code"], 400);
}

#[test]
fn json_output_is_the_http_shape() {
    let app = TestApp::start(&format!("--policy {ORGANIZATION}"));
    for (command, path) in [
        (
            "check --resource 302 --service storage --type DATA_READ --policy",
            "/should-log?resource=302&service=storage&type=DATA_READ",
        ),
        ("show --resource 302", "/effective?resource=302"),
    ] {
        assert_eq!(
            run(&format!("{command} {} --format json", app.url("/snapshot"))).json(),
            app.get(path).ok()
        );
    }
    // A finding has the file and the line of its entry, which a snapshot does not carry.
    assert_eq!(run(&format!("audit {ORGANIZATION} --format json")).json(), app.get("/audit").ok());
}

#[test]
fn show_and_audit_print_aligned_tables() {
    let table = "\
SERVICE                 ADMIN_READ  DATA_READ     DATA_WRITE
allServices             inherited   inherited     inherited
storage.googleapis.com  inherited   on, 1 exempt  inherited
";
    assert_has(
        &run(&format!("show {ORGANIZATION} --resource analytics")).stdout,
        &[table, "group:etl@example.com"],
    );
    let audit = run(&format!("audit {ORGANIZATION}"));
    assert_has(
        &audit.stdout,
        &["is exempted by projects/analytics", "2 findings of CIS GCP 2.1, on 2 of 3 resources."],
    );
    assert_eq!((audit.code, run(&format!("audit {ORGANIZATION} --resource payments")).code), (1, 0));

    let all_on = json!({"auditConfigs": (["ADMIN_READ", "DATA_READ", "DATA_WRITE"].map(|log_type| config("allServices", log_type, &[])))});
    assert_eq!(piped("audit -", asset(&["projects/p", "folders/1"], &all_on)).code, 3);
}

#[test]
fn lint_shows_the_line_and_the_advice() {
    let folder = tempfile::tempdir().unwrap();
    let faulty =
        write_file(folder.path(), "a.yaml", "service: storage\nauditLogConfigs:\n- logType: DATA_REED\n");
    let result = run(&format!("lint config/policy.json {faulty}"));
    assert_eq!(result.code, 1);
    assert_has(
        &result.stdout,
        &[
            "a.yaml, line 3, auditLogConfigs[0].logType",
            "|  - logType: DATA_REED",
            "help: did you mean `DATA_READ`?",
            "1 error and 0 warnings in 2 documents.",
        ],
    );
    assert_eq!(run(&format!("lint {faulty} --format json")).json()["errors"][0]["line"], 3);
    assert_eq!(run("lint absent.yaml").code, 2);
    for (document, strict_code) in
        [(reads_except(&["jose@example.com"]), 1), (json!({"etag": "ACAB"}), 0), (plan(&[]), 1)]
    {
        assert_eq!(
            [piped("lint -", &document).code, piped("lint --strict -", &document).code],
            [0, strict_code],
            "{document}"
        );
    }
}

#[test]
fn a_change_stands_once_at_the_highest_resource() {
    let organization = include_str!("../../config/organization.yaml");
    let diff = |new: String| changes(&piped(&format!("diff {ORGANIZATION} - --format json"), new));
    assert_eq!(diff(organization.to_owned()), (0, vec![]));
    let exempting = organization
        .replace("- logType: DATA_WRITE", "- {logType: DATA_WRITE, exemptedMembers: ['user:a@x.com']}");
    assert_eq!(diff(exempting), (1, vec!["exemption_added organizations/100 allServices 5".to_owned()]));
    let moved = organization.replace("projects/303, ", "projects/303, folders/200, ");
    assert_eq!(diff(moved), (0, vec!["logging_started projects/sandbox allServices 1".to_owned()]));
    piped(&format!("diff {ORGANIZATION} -"), nothing()).failed_with(&["no resource in common"]);
    piped("diff - -", nothing()).failed_with(&["only once"]);
    run("diff config/policy.json").failed_with(&["not a Terraform plan"]);
}

#[test]
fn a_plan_is_compared_with_itself_or_laid_over_a_base() {
    assert_eq!(
        changes(&run("diff config/plan.json --format json")),
        (0, vec!["logging_started folders/200 allServices 1".to_owned()])
    );
    assert_eq!(
        changes(&run(&format!("diff config/plan.json --base {ORGANIZATION} --format json"))),
        (1, vec!["logging_stopped folders/200 allServices 3".to_owned()])
    );

    let deleting = |project: &str| {
        let mut values = audit_attributes("pubsub", "DATA_READ", &[]);
        values["project"] = json!(project);
        plan(&[change(CONFIG, "delete", &values, &Null, &Null)])
    };
    let over_base = |plan: Value| piped(&format!("diff - --base {ORGANIZATION} --format json"), plan);
    assert_eq!(changes(&piped("diff - --format json", deleting("analytics"))).0, 1);
    let masked = changes(&over_base(deleting("analytics")));
    assert_eq!(masked, (0, vec![]), "the folder masks it, and the project's other service stays");
    assert_eq!(column(&over_base(deleting("sandbox")).json()["caveats"], "code"), ["base_differs"]);
    assert_has(&over_base(deleting("elsewhere")).stdout, &["`projects/elsewhere` is not in the base"]);
    assert_eq!(changes(&over_base(plan(&[]))), (0, vec![]));

    let project = |folder: &str| json!({"project_id": "payments", "folder_id": folder, "org_id": "100"});
    let moving = plan(&[change("google_project.p", "update", &project("200"), &project(""), &Null)]);
    assert_eq!(
        changes(&over_base(moving)),
        (1, vec!["logging_stopped projects/payments allServices 1".to_owned()])
    );

    let values = audit_attributes("storage", "DATA_READ", &[]);
    let unknown = plan(&[change(
        CONFIG,
        "update",
        &values,
        &values,
        &json!({"audit_log_config": [{"exempted_members": true}]}),
    )]);
    assert_eq!(changes(&piped("diff - --format json", unknown)), (3, vec![]));
}

#[test]
fn a_diff_that_cannot_see_everything_is_not_certain() {
    let caveats = |flags: &str, input: Value| {
        let result = piped(&format!("diff {flags} --format json"), input);
        (result.code, column(&result.json()["caveats"], "code").join(" "))
    };
    let over_base = format!("- --base {ORGANIZATION}");
    let outside =
        plan(&[change(CONFIG, "create", &Null, &audit_attributes("storage", "DATA_READ", &[JOSE]), &Null)]);
    assert_eq!(caveats(&over_base, outside), (3, "not_loaded".to_owned()));
    let any_service = json!({"folder": "200", "audit_log_config": [{"log_type": "DATA_WRITE"}]});
    let any_service = plan(&[change(
        "google_folder_iam_audit_config.a",
        "create",
        &Null,
        &any_service,
        &json!({"service": true}),
    )]);
    assert_eq!(caveats(&over_base, any_service), (3, "value_unknown".to_owned()));
    let [from, to] = ["1", "2"].map(|folder| json!({"project_id": "p", "folder_id": folder}));
    assert_eq!(
        caveats("-", plan(&[change("google_project.p", "update", &from, &to, &Null)])),
        (3, "ancestor_missing".to_owned())
    );

    let folder = tempfile::tempdir().unwrap();
    let export = |project: &str| {
        json!([asset(&["folders/1"], &nothing()), asset(&[project, "folders/1"], &nothing())])
    };
    let by_id = write_file(folder.path(), "old", export("projects/shop"));
    assert_eq!(caveats(&format!("{by_id} -"), export("projects/42")), (3, "not_loaded".to_owned()));
}

#[test]
fn taking_away_the_last_config_or_exempting_through_mcp_stops_logging() {
    let folder = tempfile::tempdir().unwrap();
    let state =
        plan(&[change(CONFIG, "no-op", &Null, &audit_attributes("storage", "DATA_READ", &[]), &Null)]);
    let diff = |old: Value, new: Value| {
        changes(&piped(&format!("diff {} - --format json", write_file(folder.path(), "old", old)), new))
    };
    assert_eq!(
        diff(state, json!({"format_version": "1.0"})),
        (1, vec!["logging_stopped projects/p storage.googleapis.com 1".to_owned()])
    );
    let own = config("storage/mcp", "DATA_READ", &[]);
    assert_eq!(diff(own.clone(), json!([own, config("mcp", "DATA_READ", &[JOSE])])).0, 1);
}

#[test]
fn what_a_command_leaves_out_or_replaces_is_said() {
    let unread = asset(&["projects/unread", "folders/200"], &Null);
    let audit = piped(&format!("audit {ORGANIZATION} - --resource folders/200"), unread);
    assert_has(&audit.stdout, &["`projects/unread` is not checked"]);
    assert_has(&piped("show config/policy.json -", nothing()).stderr, &["replaces the policy of `default`"]);
    assert_has(&run("show absent.json --format json").stdout, &["absent.json"]);
}

#[test]
fn names_from_a_policy_stay_text_in_a_terminal_and_in_markdown() {
    let service = "a\u{1b}[2J\u{9b}\u{202e}\n|`@b.example";
    let hostile = json!([config(service, "DATA_READ", &["principal://x.example/\u{202e}"])]);
    for command in [
        "show -",
        "audit -",
        "diff config/policy.json -",
        "diff config/policy.json - --format markdown",
        "show - --format json",
    ] {
        // With colour forced, nothing is stripped on the way out.
        let shown = run_with(binary().args(command.split(' ')).env("CLICOLOR_FORCE", "1"), &hostile).stdout;
        assert!(
            shown.contains("b.example") && !shown.contains("\u{1b}[2J") && !shown.contains('\u{9b}'),
            "{command}: {shown}"
        );
        assert!(command.ends_with("json") || !shown.contains('\u{202e}'));
    }
    let markdown =
        piped("diff - config/policy.json --format markdown", config("x|`@y.example", "DATA_READ", &[SAM]))
            .stdout;
    assert_has(&markdown, &["| `default` | `` x\\|`@y.example `` | DATA_READ |"]);
}

#[test]
fn colour_is_for_terminals_only() {
    let coloured = |variables: &[(&str, &str)]| {
        run_with(binary().args(["audit", ORGANIZATION]).envs(variables.iter().copied()), "")
            .stdout
            .contains('\u{1b}')
    };
    assert_eq!(
        [
            coloured(&[]),
            coloured(&[("CLICOLOR_FORCE", "1")]),
            coloured(&[("CLICOLOR_FORCE", "1"), ("NO_COLOR", "1")])
        ],
        [false, true, false]
    );
}

#[test]
fn a_closed_pipe_ends_a_command_quietly() {
    for (command, code) in [
        ("completions bash", 0),
        ("audit config/policy.json", 1),
        ("show config/policy.json --format json", 0),
    ] {
        let (_, closed) = std::io::pipe().unwrap();
        let output =
            binary().args(command.split(' ')).stdout(closed).stderr(Stdio::piped()).output().unwrap();
        assert_eq!((output.status.code(), output.stderr.as_slice()), (Some(code), &[][..]), "{command}");
    }
}

#[test]
fn every_command_has_examples_and_completions() {
    let completions = run("completions fish").stdout;
    for command in ["serve", "check", "show", "lint", "diff", "audit", "health", "completions"] {
        assert_has(
            &run(&format!("{command} --help")).stdout,
            &["Examples:", &format!("shouldlog {command}")],
        );
        assert_has(&completions, &[command]);
    }
}

#[test]
fn every_code_is_explained() {
    let listed = piped("explain --format json", "").json()["codes"].clone();
    let codes = column(&listed, "code");
    for code in ["partial_view", "membership_unknown", "type_not_enabled", "module_not_read", "unit_broken"] {
        assert_eq!(codes.iter().filter(|it| *it == code).count(), 1, "{code}");
    }
    for key in ["kind", "summary", "help"] {
        assert!(column(&listed, key).iter().all(|text| !text.is_empty()), "{key}");
    }
    assert_has(&piped("explain Partial-View", "").stdout, &["partial_view (note; caveat under --strict)"]);
    piped("explain partial_veiw", "").failed_with(&["is not a code", "partial_view"]);
}
