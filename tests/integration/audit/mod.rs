//! Requirements, allowances, report formats and the fix.

mod formats;
mod gate;
mod requirements;
mod routes;
mod trust;
mod unplaced;

use tempfile::TempDir;

use crate::support::*;

const SECRETS: &str = "secretmanager.googleapis.com";
const SCANNER: &str = "serviceAccount:scanner@tools.iam.gserviceaccount.com";

/// Secret reads are on under `folders/2`, which exempts the scanner, and `projects/b` exempts Sam
/// from all reads. Under `folders/3` no read is logged.
fn organization() -> Value {
    let policy = |configs: &[Value]| json!({"auditConfigs": configs});
    let top = [config("allServices", "ADMIN_READ", &[]), config("allServices", "DATA_WRITE", &[])];
    json!([
        asset(&["organizations/1"], &policy(&top)),
        asset(&["folders/2", "organizations/1"], &policy(&[config(SECRETS, "DATA_READ", &[SCANNER])])),
        asset(&["folders/3", "organizations/1"], &nothing()),
        asset(&["projects/a", "folders/2", "organizations/1"], &nothing()),
        asset(&["projects/b", "folders/2", "organizations/1"], &reads_except(&[SAM])),
        asset(&["projects/c", "folders/3", "organizations/1"], &nothing()),
        asset(&["projects/d", "folders/3", "organizations/1"], &nothing()),
    ])
}

/// A working directory with `world.json` in it.
struct Desk(TempDir);

impl Desk {
    fn with(world: impl ToString) -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        desk.write("world.json", world);
        desk
    }

    fn write(&self, name: &str, content: impl ToString) -> String {
        write_file(self.0.path(), name, content)
    }

    fn run(&self, line: &str) -> Run {
        run_with(binary().current_dir(self.0.path()).args(line.split_whitespace()), "")
    }

    fn audit(&self, flags: &str) -> Run {
        self.run(&format!("audit world.json {flags}"))
    }

    fn audit_requiring(&self, file: impl ToString, flags: &str) -> Run {
        self.write("require.yaml", file);
        self.audit(&format!("--require require.yaml --format json {flags}"))
    }
}

/// Each group as `CODE MEMBER SOURCE AFFECTS`, in the order of the reply.
fn groups(reply: &Value) -> Vec<String> {
    let line = |group: &Value| {
        let words = ["code", "member", "source"].into_iter().filter_map(|key| group[key].as_str());
        format!("{} {}", words.collect::<Vec<_>>().join(" "), group["affects"])
    };
    reply["groups"].as_array().unwrap().iter().map(line).collect()
}
