//! Logs that nobody reads, or that were cut off.

use std::io::Write;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::process::{Child, Stdio};

use reqwest::blocking::Client;
use rustix::process::{Pid, Signal, kill_process};

use crate::support::*;

/// A service whose standard output and error are full from the start.
struct Unheard {
    child: Child,
    _unread: UnixStream,
}

impl Unheard {
    fn start(flags: &str) -> Self {
        let (mut full, unread) = UnixStream::pair().unwrap();
        full.set_nonblocking(true).unwrap();
        while full.write(&[b'\n'; 1024]).is_ok() {}
        full.set_nonblocking(false).unwrap();
        let output = || Stdio::from(OwnedFd::from(full.try_clone().unwrap()));
        let child =
            binary().arg("serve").args(flags.split_whitespace()).stdout(output()).stderr(output()).spawn();
        Self { child: child.unwrap(), _unread: unread }
    }

    fn exit_code(&mut self) -> Option<i32> {
        eventually(|| self.child.try_wait().unwrap().is_some());
        self.child.wait().unwrap().code()
    }
}

impl Drop for Unheard {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

#[test]
fn a_log_that_nobody_reads_blocks_no_answer_reload_or_exit() {
    let folder = tempfile::tempdir().unwrap();
    let (policy, socket) =
        (write_file(folder.path(), "policy.json", nothing()), folder.path().join("socket"));
    let flags = format!("--listen unix:{} --policy {policy} --poll-interval 50ms", socket.display());
    let mut service = Unheard::start(&format!("{flags} --log-level debug --decision-log -"));
    let client = Client::builder().no_proxy().tls_certs_only([]).unix_socket(socket).build().unwrap();
    let get = |path: &str| {
        client
            .get(format!("http://localhost{path}"))
            .send()
            .and_then(|reply| reply.text())
            .unwrap_or_default()
    };
    eventually(|| get("/readyz").contains("ok"));
    write_file(folder.path(), "policy.json", reads_except(&[SAM]));
    eventually(|| get(&format!("/should-log?{SAM_READS}")).contains("exempted"));
    // Each of these is logged with its path.
    (0..40).for_each(|_| drop(get(&format!("/{}", "x".repeat(50_000)))));
    let metrics = get("/metrics");
    assert!(
        metrics.contains("shouldlog_log_dropped_total") && !metrics.contains("shouldlog_log_dropped_total 0")
    );
    kill_process(Pid::from_child(&service.child), Signal::TERM).unwrap();
    assert_eq!(service.exit_code(), Some(0));
}

#[test]
fn a_start_that_fails_ends_though_nobody_reads_why() {
    assert_eq!(Unheard::start("--listen nowhere").exit_code(), Some(2));
}

#[test]
fn the_decision_log_goes_on_from_a_new_line_after_one_was_cut_off() {
    let folder = tempfile::tempdir().unwrap();
    let path = write_file(folder.path(), "log", "{\"time\":");
    let app = TestApp::start(&format!("--policy config/policy.json --decision-log {path}"));
    let whole_lines = || {
        let text = std::fs::read_to_string(&path).unwrap();
        text.lines().filter(|line| serde_json::from_str::<Value>(line).is_ok()).count()
    };
    app.answer(SAM_READS);
    eventually(|| whole_lines() == 1);

    // The limit on a file's size cuts a write off as a full disk does.
    #[cfg(target_os = "linux")]
    {
        use rustix::process::{Resource, Rlimit, getrlimit, prlimit};
        let usual = getrlimit(Resource::Fsize);
        let current = Some(std::fs::metadata(&path).unwrap().len() + 10);
        prlimit(Some(app.pid()), Resource::Fsize, Rlimit { current, ..usual }).unwrap();
        app.answer(SAM_READS);
        eventually(|| app.get("/metrics").text.contains("shouldlog_decision_log_dropped_total 1\n"));
        prlimit(Some(app.pid()), Resource::Fsize, usual).unwrap();
        app.answer(SAM_READS);
        eventually(|| whole_lines() == 2);
    }
}
