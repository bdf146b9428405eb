//! Starts at which a source is down, or differs from what is stored.

use std::fs;
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use axum::http::StatusCode;
use axum::response::IntoResponse;
use sha2::{Digest, Sha256};

use crate::support::*;

/// It is down while its body is null.
struct Origin {
    mock: Mock,
    body: Arc<Mutex<Value>>,
}

impl Origin {
    fn start(first: Value) -> Self {
        let body = Arc::new(Mutex::new(first));
        let shared = Arc::clone(&body);
        let mock = Mock::start(move |_| match &*shared.lock().unwrap() {
            Value::Null => StatusCode::SERVICE_UNAVAILABLE.into_response(),
            body => body.to_string().into_response(),
        });
        Self { mock, body }
    }

    fn set(&self, body: Value) {
        *self.body.lock().unwrap() = body;
    }
}

/// Each pair is a folder and its parent, where 0 stands for the organization.
fn folders(pairs: &[(u8, u8)]) -> Value {
    let folder = |(id, parent): &(u8, u8)| {
        let parent = if *parent == 0 { "organizations/9".to_owned() } else { format!("folders/{parent}") };
        json!({"name": format!("folders/{id}"), "parent": parent, "auditConfigs": []})
    };
    json!({"formatVersion": 1, "resources": pairs.iter().map(folder).collect::<Vec<_>>()})
}

#[test]
fn a_source_that_has_not_been_read_is_a_doubt_only_where_it_can_change_the_answer() {
    let origin = Origin::start(Value::Null);
    let url = origin.mock.url("/");
    let app = TestApp::start(&format!("--policy config/policy.json --policy {url}"));
    for path in ["/readyz", "/snapshot"] {
        app.get(path).refused(503, &["not been read"]);
    }
    assert_eq!(app.verdict(SAM_READS), "enabled not_loaded");
    assert_eq!(app.verdict(JOSE_READS), "exempted not_loaded");
    assert_eq!(app.verdict("service=storage&type=ADMIN_WRITE"), "always_on");
    for path in ["/audit", "/effective", "/overview"] {
        assert_eq!(column(&app.get(path).ok()["caveats"], "code"), ["not_loaded"], "{path}");
    }
    let outranked = TestApp::start(&format!("--policy {url} --policy config/policy.json"));
    assert_eq!(outranked.verdict(JOSE_READS), "exempted");

    origin.set(reads_except(&[SAM]));
    app.refresh();
    assert_eq!((app.get("/readyz").status, app.verdict(SAM_READS).as_str()), (200, "exempted"));
}

#[test]
fn sources_that_are_valid_only_together_are_applied_together() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, pairs: &[(u8, u8)]| write_file(folder.path(), name, folders(pairs));
    // Either new file makes a cycle with the old content of the other.
    let (a, b) = ([[(1, 0), (3, 4)], [(1, 2), (3, 0)]], [[(2, 1), (4, 0)], [(2, 0), (4, 3)]]);
    let fresh = format!("--policy {} --policy {} --poll-interval 1h", write("a", &a[0]), write("b", &b[0]));
    let stored = format!("{fresh} --state-dir {}/state", folder.path().display());
    drop(TestApp::start(&stored));
    drop((write("a", &a[1]), write("b", &b[1])));
    let app = TestApp::start(&stored);
    assert_eq!(app.revision(), TestApp::start(&fresh).revision());
    drop((write("a", &a[0]), write("b", &b[0])));
    assert_eq!(app.refresh()["lastError"], Value::Null);
    assert_eq!(app.revision(), TestApp::start(&fresh).revision());
    drop(app);

    write("a", &a[1]);
    run(&format!("serve --listen 127.0.0.1:0 {stored}")).failed_with(&["/b", "cycle"]);
}

#[test]
fn a_file_in_conflict_with_a_stored_url_starts_and_both_follow() {
    let (folder, origin) = (tempfile::tempdir().unwrap(), Origin::start(folders(&[(2, 1), (4, 0)])));
    let file = write_file(folder.path(), "a", folders(&[(1, 0), (3, 4)]));
    let fresh = format!("--policy {file} --policy {} --poll-interval 50ms", origin.mock.url("/"));
    let stored = format!("{fresh} --state-dir {}/state", folder.path().display());
    TestApp::start(&stored).wait_until_ready();
    write_file(folder.path(), "a", folders(&[(1, 2), (3, 0)]));
    origin.set(folders(&[(2, 0), (4, 3)]));
    let (app, fresh) = (TestApp::start(&stored), TestApp::start(&fresh));
    fresh.wait_until_ready();
    eventually(|| app.revision() == fresh.revision());
}

#[test]
fn a_disk_that_takes_no_write_stops_only_a_start_with_no_stored_state() {
    let folder = tempfile::tempdir().unwrap();
    let file = write_file(folder.path(), "policy.json", reads_except(&[]));
    let flags = format!("--policy {file} --state-dir {}", folder.path().display());
    let draft = folder.path().join("state.json.new");
    fs::create_dir(&draft).unwrap();
    run(&format!("serve --listen 127.0.0.1:0 {flags}")).failed_with(&["could not be stored"]);
    fs::remove_dir(&draft).unwrap();
    drop(TestApp::start(&flags));

    write_file(folder.path(), "policy.json", reads_except(&[SAM]));
    fs::create_dir(&draft).unwrap();
    let app = TestApp::start(&flags);
    assert_has(&app.get("/status").text, &["could not be stored"]);
    assert_eq!(app.verdict(SAM_READS), "enabled");
    fs::remove_dir(&draft).unwrap();
    app.refresh();
    assert_eq!(app.verdict(SAM_READS), "exempted");
}

#[cfg(target_os = "linux")]
#[test]
fn a_pipe_that_could_not_be_stored_does_not_pass_for_read() {
    let folder = tempfile::tempdir().unwrap();
    let pipe = folder.path().join("pipe");
    assert!(std::process::Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    let start = |policy: Value| {
        let flags = format!("--policy {} --state-dir {}", pipe.display(), folder.path().display());
        let pipe = pipe.clone();
        std::thread::spawn(move || fs::write(pipe, policy.to_string()));
        TestApp::start(&flags)
    };
    drop(start(reads_except(&[])));
    fs::create_dir(folder.path().join("state.json.new")).unwrap();
    assert_has(&start(nothing()).refresh()["lastError"].to_string(), &["pipe"]);
}

/// The fixture is never regenerated. Release 0.2 wrote it from a signed URL that exempts Jose, a directory with
/// one manifest for `projects/p`, and a push over each. Its directory was then renamed `/sources`.
#[test]
fn what_the_second_release_stored_of_a_signed_url_and_a_directory_is_kept() {
    let (folder, origin) = (tempfile::tempdir().unwrap(), Origin::start(Value::Null));
    let top = folder.path().to_str().unwrap();
    fs::create_dir(folder.path().join("manifests")).unwrap();
    write_file(
        folder.path(),
        "manifests/a.json",
        manifest("projects/p", &config("allServices", "DATA_READ", &[])),
    );
    let fixture = include_str!("../../fixtures/state-v2-sources.json");
    let (content, _) = fixture.split_once(",\"checksum\"").unwrap();
    let content = content.replace("/sources", top).replace("127.0.0.1:18022", &origin.mock.address);
    let checksum: String = Sha256::digest(&content).iter().map(|byte| format!("{byte:02x}")).collect();
    write_file(folder.path(), "state.json", format!("{content},\"checksum\":\"{checksum}\"}}"));

    let url = origin.mock.url("/policy?sig=two");
    let app = TestApp::start(&format!("--policy {url} --policy {top}/manifests --state-dir {top}"));
    app.get("/readyz").ok();
    origin.set(reads_except(&[JOSE]));
    assert_eq!(app.refresh()["lastError"], Value::Null);
    assert_eq!(app.revision(), serde_json::from_str::<Value>(fixture).unwrap()["revision"]);
}

#[test]
fn two_urls_that_differ_only_in_their_query_are_two_sources() {
    let origin = Mock::start(|request| {
        asset(&[&format!("projects/{}", request.uri().query().unwrap())], &nothing())
            .to_string()
            .into_response()
    });
    let app = TestApp::start(&format!("--policy {} --policy {}", origin.url("/?a"), origin.url("/?b")));
    app.wait_until_ready();
    assert_eq!(app.get("/status").ok()["resources"], 2);
}

#[test]
fn the_age_of_stored_state_survives_restarts_and_pushes() {
    let (folder, origin) = (tempfile::tempdir().unwrap(), Origin::start(reads_except(&[])));
    let url = origin.mock.url("/");
    let flags = format!("--policy {url} --state-dir {} --max-staleness 1h", folder.path().display());
    let state = folder.path().join("state.json");
    let backdate =
        || fs::File::open(&state).unwrap().set_modified(SystemTime::now() - Duration::from_secs(7200));
    TestApp::start(&flags).refresh();
    origin.set(Value::Null);
    // A poll that finds no change writes no state, and still counts.
    backdate().unwrap();
    TestApp::start(&flags).get("/readyz").ok();

    // With no record, as after an upgrade, a source is as old as the state.
    fs::remove_file(folder.path().join("ages.json")).unwrap();
    for _ in 0..2 {
        let app = TestApp::start(&flags);
        app.get("/readyz").refused(503, &["stale"]);
        app.post("/policy?resource=other", nothing()).ok();
    }
}
