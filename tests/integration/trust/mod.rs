//! Exit 0, "no change" and `certain: true` are claims. Each test here is a way to get one unearned.

mod documents;
mod gate;
mod inputs;
mod state;

use tempfile::TempDir;

use crate::support::*;

const ORGANIZATION: &str = "config/organization.yaml";

/// A folder of files, for command lines in which `@name` stands for one of them.
struct Files(TempDir);

impl Files {
    fn new(files: &[(&str, &Value)]) -> Self {
        let files_in = Self(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, content)| files_in.write(name, content));
        files_in
    }

    fn write(&self, name: &str, content: impl ToString) {
        write_file(self.0.path(), name, content);
    }

    fn line(&self, line: &str) -> String {
        line.replace(" @", &format!(" {}/", self.0.path().display()))
    }

    fn run(&self, line: &str) -> Run {
        run(&self.line(line))
    }

    fn serve(&self, flags: &str) -> TestApp {
        TestApp::start(&self.line(&format!("--poll-interval 1h {flags}")))
    }

    /// The exit status of `diff`, with the codes of its caveats.
    fn diff(&self, arguments: &str) -> String {
        let result = self.run(&format!("diff {arguments} --format json"));
        [vec![result.code.to_string()], column(&result.json()["caveats"], "code")].concat().join(" ")
    }
}

fn all_on() -> Value {
    json!({"service": "allServices", "auditLogConfigs": [{"logType": "ADMIN_READ"}, {"logType": "DATA_READ"}, {"logType": "DATA_WRITE"}]})
}

fn other_kind() -> Value {
    json!({"apiVersion": "v1", "kind": "ConfigMap"})
}
