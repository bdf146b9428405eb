use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use rustix::process::Signal;

use crate::support::*;

/// An upload that the server has begun to read.
fn begin_upload(app: &TestApp, length: usize) -> TcpStream {
    let mut stream = app.raw(&format!(
        "POST /policy HTTP/1.1\r\nHost: localhost\r\nContent-Length: {length}\r\nExpect: 100-continue\r\n\r\n"
    ));
    let mut interim = [0; 25];
    stream.read_exact(&mut interim).unwrap();
    assert_eq!(&interim, b"HTTP/1.1 100 Continue\r\n\r\n");
    stream
}

fn rest(mut stream: TcpStream) -> String {
    let mut text = String::new();
    stream.read_to_string(&mut text).unwrap();
    text
}

/// Asks on one connection, and returns true once the server has said that it closes it.
fn ask_on(stream: &mut TcpStream) -> bool {
    stream
        .write_all(format!("GET /should-log?{JOSE_READS} HTTP/1.1\r\nHost: localhost\r\n\r\n").as_bytes())
        .unwrap();
    let (mut reply, mut buffer) = (String::new(), [0; 1024]);
    while !(reply.contains("\"revision\"") && reply.ends_with('}')) {
        let count = stream.read(&mut buffer).unwrap();
        assert!(count > 0, "the connection was closed on a query");
        reply.push_str(std::str::from_utf8(&buffer[..count]).unwrap());
    }
    assert_has(&reply, &["HTTP/1.1 200", "\"exempted\""]);
    reply.contains("connection: close")
}

#[test]
fn no_query_fails_during_reloads_or_a_drain() {
    let folder = tempfile::tempdir().unwrap();
    let version = |n: usize| reads_except(&[JOSE, &format!("user:{n}@example.com")]);
    let path = write_file(folder.path(), "policy.json", version(0));
    let mut app = TestApp::start(&format!("--policy {path} --decision-log {}/log", folder.path().display()));
    let answered = AtomicUsize::new(0);
    std::thread::scope(|scope| {
        for mut stream in [(); 4].map(|()| app.raw("")) {
            let answered = &answered;
            scope.spawn(move || {
                let closed = (0..60_000).any(|_| {
                    std::thread::sleep(Duration::from_millis(1));
                    answered.fetch_add(1, Relaxed);
                    ask_on(&mut stream)
                });
                assert!(closed);
            });
        }
        for n in 1..4 {
            write_file(folder.path(), "policy.json", version(n));
            assert_eq!(app.refresh()["successes"].as_u64().map(|count| count > n as u64), Some(true));
            (0..20).for_each(|push| drop(app.post("/policy", version(100 + push)).ok()));
        }
        app.signal(Signal::TERM);
    });
    assert_eq!(app.exit_code(), Some(0));
    let log = std::fs::read_to_string(folder.path().join("log")).unwrap();
    let lines: Vec<Value> = log.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(lines.len(), answered.into_inner());
    assert!(lines.iter().all(|line| line["member"] == JOSE && line["time"].is_string()));
}

#[test]
fn a_drain_finishes_a_write_in_flight_and_is_not_ready_meanwhile() {
    let mut app = TestApp::with(nothing());
    let body = reads_except(&[]).to_string();
    let (mut upload, _idle) = (begin_upload(&app, body.len()), app.raw(""));
    app.signal(Signal::TERM);
    eventually(|| app.get("/readyz").status == 503);
    assert_eq!(app.verdict(SAM_READS), "not_enabled");
    upload.write_all(body.as_bytes()).unwrap();
    assert_has(&rest(upload), &["HTTP/1.1 200"]);
    assert_eq!(app.exit_code(), Some(0));
    assert!(!app.log().contains("out of time"));
}

#[test]
fn a_drain_has_a_deadline() {
    let mut app = TestApp::start("--drain-timeout 100ms --body-timeout 1h");
    let _stuck = begin_upload(&app, 10);
    app.signal(Signal::TERM);
    assert_eq!(app.exit_code(), Some(0));
    eventually(|| app.log().contains("out of time"));
}

#[test]
fn a_slow_header_or_body_is_cut_off_but_an_idle_connection_is_not() {
    let app = TestApp::start("--policy config/policy.json --header-timeout 300ms --body-timeout 300ms");
    let mut kept = app.raw("");
    ask_on(&mut kept);
    let mut trickle = app.raw("GET /healthz HTTP/1.1\r\nX: ");
    eventually(|| trickle.write_all(b"x").is_err());
    assert_eq!(rest(app.raw("")), "");
    assert_has(&rest(begin_upload(&app, 10)), &["HTTP/1.1 408", "DEADLINE_EXCEEDED"]);
    ask_on(&mut kept);
}

#[test]
fn uploads_in_progress_are_bounded_and_stall_no_query() {
    let app = TestApp::start("--policy config/policy.json --body-timeout 1h");
    let mut uploads: Vec<_> = (0..3).map(|_| begin_upload(&app, 9 << 20)).collect();
    uploads.iter_mut().for_each(|upload| upload.write_all(&vec![b' '; (1 << 20) + 100]).unwrap());
    app.post("/policy", reads_except(&[SAM])).ok();
    uploads.extend((3..64).map(|_| begin_upload(&app, 10)));
    app.post("/policy", nothing()).refused(429, &[]);
    assert_eq!(app.verdict(SAM_READS), "exempted");
    app.post("/should-log", json!({"queries": []})).ok();
    drop(uploads);
    eventually(|| app.post("/policy", nothing()).status == 200);
}

#[cfg(target_os = "linux")]
#[test]
fn a_decision_log_that_cannot_be_written_counts_its_drops() {
    let app = TestApp::start("--policy config/policy.json --decision-log /dev/full");
    (0..3).for_each(|_| drop(app.answer(SAM_READS)));
    eventually(|| app.get("/metrics").text.contains("shouldlog_decision_log_dropped_total 3\n"));
}

#[test]
fn health_tells_alive_from_ready_and_from_down() {
    let app = TestApp::start("");
    let probe = |flags: &str| run(&format!("health {flags} --listen {}", app.address)).code;
    assert_eq!([probe(""), probe("--ready")], [0, 1]);
    let folder = tempfile::tempdir().unwrap();
    assert_eq!(run(&format!("health --listen unix:{}/absent", folder.path().display())).code, 1);
}
