//! The manual's examples are true.

use std::path::Path;
use std::process::Command;

use crate::support::*;

/// The command and the output of each `console` block.
fn examples(page: &str) -> Vec<(&str, &str)> {
    page.split("```console\n$ ")
        .skip(1)
        .map(|rest| rest.split("```").next().unwrap().split_once('\n').unwrap())
        .collect()
}

#[test]
fn the_commands_print_what_the_manual_shows() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let pages = [
        ("README.md", 1),
        ("docs/guide.md", 5),
        ("docs/review.md", 4),
        ("docs/audit.md", 4),
        ("docs/methods.md", 1),
        ("docs/replay.md", 1),
        ("docs/filters.md", 1),
        ("docs/routing.md", 2),
        ("docs/keeping.md", 3),
    ];
    for (name, at_least) in pages {
        let page = std::fs::read_to_string(root.join(name)).unwrap();
        let mut examples = examples(&page);
        // The next test asks the service, and `tests/browser/guide.test.js` runs the clients.
        examples
            .retain(|(command, _)| !["curl ", "python3 "].iter().any(|program| command.starts_with(program)));
        assert!(examples.len() >= at_least, "{name}");
        for (command, output) in examples {
            let mut shell = Command::new("/bin/sh");
            shell.env_clear().env("PATH", Path::new(env!("CARGO_BIN_EXE_shouldlog")).parent().unwrap());
            assert_eq!(
                run_with(shell.current_dir(root).args(["-c", command]), "").stdout,
                output,
                "{name}: {command}"
            );
        }
    }
}

#[test]
fn the_readme_shows_the_real_answer() {
    let (curl, output) = examples(include_str!("../../README.md"))[0];
    let path = curl.strip_prefix("curl 'localhost:8080").unwrap().trim_end_matches('\'');
    assert_eq!(TestApp::start("--policy config/policy.json").get(path).text, output.trim_end());
}
