//! Directories, Terraform source, and the other tools that manage audit configs.

mod checkouts;
mod directories;
#[cfg(feature = "hcl")]
mod idioms;
#[cfg(feature = "hcl")]
mod limits;
#[cfg(feature = "hcl")]
mod source;
mod tools;
#[cfg(feature = "hcl")]
mod values;
mod var_files;

use std::fs;
use std::path::PathBuf;

use crate::support::*;

/// Files in a temporary directory, in which commands are run.
struct Repository(tempfile::TempDir);

impl Repository {
    fn with(files: &[(&str, &str)]) -> Self {
        let repository = Self(tempfile::Builder::new().prefix("repository").tempdir().unwrap());
        for (name, content) in files {
            repository.write(name, content);
        }
        repository
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    fn link(&self, name: &str, target: &str) {
        std::os::unix::fs::symlink(target, self.path(name)).unwrap();
    }

    /// Runs a command line whose arguments hold no spaces.
    fn run(&self, line: &str) -> Run {
        run_with(binary().current_dir(self.0.path()).args(line.split_whitespace()), "")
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
