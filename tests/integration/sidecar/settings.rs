use crate::support::*;

#[test]
fn a_flag_beats_a_variable_which_beats_the_file() {
    let folder = tempfile::tempdir().unwrap();
    write_file(folder.path(), "policy.json", nothing());
    let file = write_file(
        folder.path(),
        "settings.toml",
        "\u{feff}listen = '127.0.0.1:0'\r\npolicy = ['policy.json']\r\ndefault_resource = 'file'\r\n",
    );
    let resource = |variable: &str, flags: &[&str]| {
        let app = TestApp::spawn(
            binary()
                .arg("serve")
                .args(flags)
                .env("SHOULDLOG_CONFIG", &file)
                .env("SHOULDLOG_DEFAULT_RESOURCE", variable)
                .env("SHOULDLOG_PORT", "set-by-kubernetes"),
        );
        app.answer(SAM_READS)["resource"].clone()
    };
    assert_eq!(resource("", &[]), "projects/file");
    assert_eq!(resource("variable", &[]), "projects/variable");
    assert_eq!(resource("variable", &["--default-resource", "flag"]), "projects/flag");
}

#[test]
fn every_bad_setting_is_reported_before_a_port_is_bound() {
    let folder = tempfile::tempdir().unwrap();
    let file = write_file(
        folder.path(),
        "settings.toml",
        "max-stalenes = '1m'\ngroups = 'absent.json'\nstate-dir = []\n",
    );
    let flags = format!(
        "serve --config {file} --listen 127.0.0.1:0 --listen nowhere --poll-interval 5 --tls-cert a --policy gs://bucket/p --query-token a --query-token-file b"
    );
    let variables = [
        ("SHOULDLOG_READ_ONLY", "maybe"),
        ("SHOULDLOG_ADMIN_TOKEN", ""),
        ("SHOULDLOG_ADMIN_TOKN", "hush"),
        ("SHOULDLOG_MAX_DOCUMENT_SIZE", "big"),
    ];
    let result = run_with(binary().args(flags.split(' ')).envs(variables), "");
    result.failed_with(&[
        "did you mean `max-staleness`",
        "absent.json",
        "`state-dir`",
        "--listen",
        "--poll-interval",
        "--tls-key",
        "--policy",
        "query-token-file",
        "SHOULDLOG_READ_ONLY",
        "the token is empty",
        "did you mean `SHOULDLOG_ADMIN_TOKEN`",
        "SHOULDLOG_MAX_DOCUMENT_SIZE",
    ]);
    assert!(!result.stderr.contains("listening") && !result.stderr.contains("hush"));
}

#[test]
fn a_broken_settings_file_is_not_quoted() {
    let folder = tempfile::tempdir().unwrap();
    let result =
        run(&format!("serve --config {}", write_file(folder.path(), "s.toml", "\nadmin-token = hush\n")));
    result.failed_with(&["line 2"]);
    assert!(!result.stderr.contains("hush"));
}

#[test]
fn the_example_settings_work_and_name_every_setting() {
    assert_eq!(
        TestApp::start("--config config/shouldlog.toml").verdict(&format!("{SAM_READS}&resource=analytics")),
        "enabled"
    );
    let help = run("serve --help").stdout;
    let flags = help
        .lines()
        .filter_map(|line| line.trim().strip_prefix("--")?.split([' ', '[']).next())
        .filter(|flag| *flag != "config");
    let keys: Vec<_> = flags.map(|flag| format!("{flag} = ")).collect();
    assert!(keys.len() >= 34, "{help}");
    assert_has(
        include_str!("../../../config/shouldlog.toml"),
        &keys.iter().map(String::as_str).collect::<Vec<_>>(),
    );
}

#[test]
fn a_setting_in_a_legacy_code_page_is_refused_and_not_misread() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("settings.toml");
    std::fs::write(&file, b"listen = 'nowhere'\nstate-dir = 'donn\xe9es'\n").unwrap();
    run(&format!("serve --config {}", file.display())).failed_with(&["`state-dir`", "Windows-1252"]);
}
