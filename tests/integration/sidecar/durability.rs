use std::fs;
use std::io::Write;
use std::sync::mpsc;
use std::time::Duration;

use rustix::process::Signal;
use tempfile::TempDir;

use crate::support::*;

const VERSION_1: &str = include_str!("../../fixtures/state-v1.json");

fn state_dir() -> (TempDir, String) {
    let folder = tempfile::tempdir().unwrap();
    let flag = format!("--state-dir {}", folder.path().display());
    (folder, flag)
}

#[test]
fn no_acknowledged_write_is_lost_over_100_kills() {
    let (_folder, flag) = state_dir();
    let mut random = fastrand::Rng::with_seed(7);
    let document = |n: u64| {
        ["a", "b"]
            .map(|id| {
                asset(&[&format!("projects/{id}")], &reads_except(&[&format!("user:{n}@example.com")]))
                    .to_string()
            })
            .concat()
    };
    let mut acknowledged = None;
    for kills in 0..=100 {
        let app = TestApp::start(&flag);
        // The write in flight at the kill may be there too, but only whole.
        let stored = acknowledged.map(|last| {
            (last..=last + 1)
                .find(|n| app.revision() == snapshot_of(document(*n)).revision())
                .expect("a write is lost")
        });
        if kills == 100 {
            break;
        }
        let (done, acknowledgements) = mpsc::channel();
        std::thread::scope(|scope| {
            scope.spawn(|| {
                let first = stored.map_or(0, |n| n + 1);
                let is_acknowledged = |n: &u64| {
                    app.request("POST", "/policy")
                        .body(document(*n))
                        .send()
                        .is_ok_and(|reply| reply.status() == 200)
                };
                (first..first + 1000).take_while(is_acknowledged).for_each(|n| done.send(n).unwrap());
            });
            acknowledged = Some(acknowledgements.recv_timeout(Duration::from_secs(30)).unwrap());
            std::thread::sleep(Duration::from_micros(random.u64(0..8000)));
            app.signal(Signal::KILL);
        });
        acknowledged = acknowledgements.try_iter().last().or(acknowledged);
    }
}

#[test]
fn a_write_that_cannot_be_stored_is_refused_and_memory_and_disk_agree() {
    let (folder, flag) = state_dir();
    let app = TestApp::start(&flag);
    assert_eq!(app.post("/policy", reads_except(&[JOSE])).ok()["persisted"], true);
    let draft = folder.path().join("state.json.new");
    if cfg!(target_os = "linux") {
        std::os::unix::fs::symlink("/dev/full", &draft).unwrap();
        app.post("/policy", nothing()).refused(507, &["No space left"]);
    }
    // Permissions do not stop root, so a directory in the way stands for a read-only disk.
    fs::create_dir(&draft).unwrap();
    app.post("/policy", nothing()).refused(500, &["could not be stored"]);
    app.send("DELETE", "/policy").refused(500, &[]);
    assert_eq!(app.verdict(JOSE_READS), "exempted");
    drop(app);

    let app = TestApp::start(&flag);
    assert_eq!(app.verdict(JOSE_READS), "exempted");
    fs::remove_dir(&draft).unwrap();
    app.post("/policy", nothing()).ok();
}

#[test]
fn a_client_that_hangs_up_leaves_memory_and_disk_agreeing() {
    let (_folder, flag) = state_dir();
    let app = TestApp::start(&flag);
    let send = |resource: &str, missing: usize| {
        let body = reads_except(&[]).to_string();
        app.raw(&format!(
            "POST /policy?resource={resource} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {}\r\n\r\n",
            body.len() + missing
        ))
        .write_all(body.as_bytes())
        .unwrap();
    };
    send("cut", 1);
    send("whole", 0);
    app.wait_until_ready();
    let (revision, listed) = (app.revision(), app.get("/resources").ok());
    assert_eq!(column(&listed["resources"], "name"), ["projects/whole"]);
    drop(app);
    assert_eq!(TestApp::start(&flag).revision(), revision);
}

#[test]
fn a_damaged_or_newer_file_stops_the_start_and_is_left_as_it_is() {
    let (folder, flag) = state_dir();
    for (content, cause) in [
        (String::new(), "empty"),
        (VERSION_1[..VERSION_1.len() / 2].to_owned(), "cut off"),
        (VERSION_1.replace("jose@", "josh@"), "damaged"),
        (VERSION_1.replace("\"formatVersion\":1", "\"formatVersion\":4"), "newer"),
        (nothing().to_string(), "not a snapshot"),
    ] {
        let path = write_file(folder.path(), "state.json", &content);
        run(&format!("serve --listen 127.0.0.1:0 --policy config/policy.json {flag}"))
            .failed_with(&["state.json", cause]);
        assert_eq!(fs::read_to_string(path).unwrap(), content);
    }
}

#[test]
fn two_processes_cannot_share_a_directory() {
    let (_folder, flag) = state_dir();
    let _first = TestApp::start(&flag);
    run(&format!("serve --listen 127.0.0.1:0 {flag}")).failed_with(&["another process"]);
}

/// The fixture is never regenerated: it is what a released version wrote.
#[test]
fn format_version_1_opens_whole() {
    let (folder, flag) = state_dir();
    write_file(folder.path(), "state.json", VERSION_1);
    let app = TestApp::start(&flag);
    assert_eq!(app.verdict(&format!("{JOSE_READS}&resource=default")), "exempted");
    assert_eq!(
        app.verdict("resource=302&service=storage&type=DATA_READ&member=aliya@example.com"),
        "exempted"
    );
    assert_eq!(app.verdict(&format!("{SAM_READS}&resource=planned")), "not_enabled value_unknown");
    assert_eq!(app.verdict("resource=orphan&service=storage&type=DATA_WRITE"), "enabled ancestor_missing");

    app.post("/policy?resource=extra", nothing()).ok();
    app.send("DELETE", "/policy?resource=extra").ok();
    drop(app);
    assert_has(&fs::read_to_string(folder.path().join("state.json")).unwrap(), &["\"formatVersion\":3"]);

    let app = TestApp::start(&flag);
    let mut stored: Value = serde_json::from_str(VERSION_1).unwrap();
    let mut origins = Vec::new();
    for resource in stored["resources"].as_array_mut().unwrap() {
        let provenance = resource.as_object_mut().unwrap().remove("provenance").unwrap();
        origins
            .extend(resource.get("auditConfigs").map(|_| provenance["origin"].as_str().unwrap().to_owned()));
    }
    stored.as_object_mut().unwrap().retain(|key, _| key != "groupsOrigin" && key != "sources");
    assert_eq!(app.get("/snapshot").ok(), stored);
    assert_eq!(column(&app.get("/resources").ok()["resources"], "origin"), origins);
}

#[test]
fn odd_names_survive_a_restart() {
    let (_folder, flag) = state_dir();
    let app = TestApp::start(&flag);
    let members = [
        "user:JOSÉ@example.com",
        "deleted:principal://goog/subject/A@x.com?uid=7",
        "group:${TEAM}",
        "principal://x.example/a b\"\\",
        "projectOwner:P",
    ];
    let configs = ["İ", "storage/mcp", "a\u{1b}\n.b", "${SERVICE}", "7", "<<"]
        .map(|service| config(service, "DATA_READ", &members));
    for resource in ["projects/default", "billingAccounts/ab-é", "folders/${Id}", "example.com:App"] {
        app.post(&format!("/policy?resource={resource}"), json!(configs)).ok();
    }
    let before = app.get("/snapshot").text;
    drop(app);
    assert_eq!(TestApp::start(&flag).get("/snapshot").text, before);
}
