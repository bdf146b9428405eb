//! Directories, Terraform source, and the other tools that manage audit configs.

mod checkouts;
mod directories;
#[cfg(feature = "hcl")]
mod edits;
#[cfg(feature = "hcl")]
mod feeders;
#[cfg(feature = "hcl")]
mod idioms;
#[cfg(feature = "hcl")]
mod known_modules;
#[cfg(feature = "hcl")]
mod limits;
#[cfg(feature = "hcl")]
mod source;
mod tools;
#[cfg(feature = "hcl")]
mod units;
#[cfg(feature = "hcl")]
mod values;
mod var_files;

use std::fs;
use std::path::PathBuf;

use crate::support::*;

/// Files in a temporary directory, in which commands are run.
pub(crate) struct Repository(tempfile::TempDir);

impl Repository {
    pub(crate) fn with(files: &[(&str, &str)]) -> Self {
        let repository = Self(tempfile::Builder::new().prefix("repository").tempdir().unwrap());
        for (name, content) in files {
            repository.write(name, content);
        }
        repository
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    fn link(&self, name: &str, target: &str) {
        std::os::unix::fs::symlink(target, self.path(name)).unwrap();
    }

    /// Runs a command line whose arguments hold no spaces.
    pub(crate) fn run(&self, line: &str) -> Run {
        run_with(binary().current_dir(self.0.path()).args(line.split_whitespace()), "")
    }

    /// The exit status of a command, then the codes of its caveats.
    fn outcome(&self, line: &str) -> String {
        let run = self.run(&format!("{line} --format json"));
        let result: Value = serde_json::from_str(&run.stdout).unwrap_or_default();
        let codes = column(&result["caveats"], "code");
        codes.iter().fold(run.code.to_string(), |line, code| format!("{line} {code}"))
    }

    fn check(&self, flags: &str) -> Value {
        self.run(&format!("check --format json --service storage --member {SAM} {flags}")).json()
    }

    /// The reason and the caveats for Sam's reads of storage. `flags` start with a source.
    fn reads(&self, flags: &str) -> String {
        reason_and_caveats(&self.check(&format!("--type DATA_READ --policy {flags}")))
    }

    /// The resources that `audit` finds fault with.
    fn audited(&self, flags: &str) -> Vec<String> {
        let mut names =
            column(&self.run(&format!("audit --format json {flags}")).json()["findings"], "resource");
        names.sort();
        names.dedup();
        names
    }

    /// The codes of the warnings, less the one that every tool's files give.
    fn warnings(&self, flags: &str) -> Vec<String> {
        let mut codes = column(&self.run(&format!("lint --format json {flags}")).json()["warnings"], "code");
        codes.retain(|code| code != "partial_view");
        codes
    }
}

/// Two checkouts, `old` and `new`. The second is the first with `edits` written over it.
#[cfg(feature = "hcl")]
fn checkouts(files: &[(&str, &str)], edits: &[(&str, &str)]) -> Repository {
    let repository = Repository::with(&[]);
    files.iter().for_each(|(name, content)| repository.write(&format!("old/{name}"), content));
    files.iter().chain(edits).for_each(|(name, content)| repository.write(&format!("new/{name}"), content));
    repository
}

/// A resource that enables every type for all services. `extra` is HCL for its body.
#[cfg(feature = "hcl")]
fn all_on_resource(project: &str, extra: &str) -> String {
    let logs = ["ADMIN_READ", "DATA_READ", "DATA_WRITE"]
        .map(|it| format!("audit_log_config {{ log_type = \"{it}\" }}\n"));
    format!(
        "resource \"google_project_iam_audit_config\" \"all\" {{\n{extra}\nproject = {project}\nservice = \"allServices\"\n{}}}\n",
        logs.concat()
    )
}

fn reason_and_caveats(answer: &Value) -> String {
    verdict(answer).split(' ').filter(|word| !word.starts_with('+')).collect::<Vec<_>>().join(" ")
}

/// A resource that enables `DATA_READ` for all services. The arguments are HCL.
#[cfg(feature = "hcl")]
fn reads_resource(project: &str, exempted: &str) -> String {
    format!(
        r#"resource "google_project_iam_audit_config" "reads" {{
  project = {project}
  service = "allServices"
  audit_log_config {{
    log_type         = "DATA_READ"
    exempted_members = {exempted}
  }}
}}
"#
    )
}

fn all_on() -> Value {
    let logs = ["ADMIN_READ", "DATA_READ", "DATA_WRITE"].map(|name| json!({"logType": name}));
    json!({"auditConfigs": [{"service": "allServices", "auditLogConfigs": logs}]})
}

/// An export in which `projects/clean` passes the audit.
fn clean_export() -> String {
    asset(&["projects/clean"], &all_on()).to_string()
}
