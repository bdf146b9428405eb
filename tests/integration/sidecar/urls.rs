use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use axum::extract::Request;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Redirect};

use crate::support::*;

fn header(request: &Request<String>, name: &str) -> String {
    request.headers().get(name).map_or("-", |value| value.to_str().unwrap()).to_owned()
}

#[test]
fn an_etag_is_sent_back_and_the_token_stays_with_its_origin() {
    let seen = Arc::new(Mutex::new(Vec::new()));
    let note = |seen: &Mutex<Vec<String>>, request: &Request<String>| {
        seen.lock().unwrap().push(format!(
            "{} {} {}",
            request.uri().path(),
            header(request, "authorization"),
            header(request, "if-none-match")
        ));
    };
    let log = Arc::clone(&seen);
    let elsewhere = Mock::start(move |request| {
        note(&log, &request);
        match request.uri().path() {
            "/hop" => Redirect::temporary("/policy").into_response(),
            _ if header(&request, "if-none-match") == "\"v1\"" => StatusCode::NOT_MODIFIED.into_response(),
            _ => (
                [("etag", "\"v1\""), ("content-encoding", "gzip")],
                gzip(reads_except(&[]).to_string().as_bytes()),
            )
                .into_response(),
        }
    });
    let (log, target) = (Arc::clone(&seen), elsewhere.url("/hop"));
    let origin = Mock::start(move |request| {
        note(&log, &request);
        Redirect::temporary(&target).into_response()
    });
    let app = TestApp::start(&format!(
        "--policy {} --source-token hush --poll-interval 1h",
        origin.url("/start?signature=hush")
    ));
    app.wait_until_ready();
    assert_eq!(app.refresh()["successes"], 2);
    let polls = ["-", "\"v1\""].map(|etag| {
        [format!("/start Bearer hush {etag}"), format!("/hop - {etag}"), format!("/policy - {etag}")]
    });
    assert_eq!(*seen.lock().unwrap(), polls.concat());
    assert!(![app.log(), app.get("/status").text, app.get("/resources").text].concat().contains("hush"));
}

#[test]
fn retry_after_is_honoured() {
    let busy = Mock::start(|_| (StatusCode::TOO_MANY_REQUESTS, [("retry-after", "600")]).into_response());
    let down = Mock::start(|_| StatusCode::BAD_GATEWAY.into_response());
    let app = TestApp::start(&format!(
        "--policy {} --policy {} --poll-interval 10ms",
        busy.url("/"),
        down.url("/")
    ));
    let failures = |source: usize| app.get("/status").ok()["sources"][source]["failures"].as_u64().unwrap();
    eventually(|| failures(0) > 0 && failures(1) >= 6);
    assert_eq!(failures(0), 1);
}

#[test]
fn a_bad_reply_is_an_error_that_names_its_cause() {
    let origin = Mock::start(|request| match request.uri().path() {
        "/large" => " ".repeat(5000).into_response(),
        "/loop" => Redirect::temporary("/loop").into_response(),
        "/partial" => (StatusCode::PARTIAL_CONTENT, nothing().to_string()).into_response(),
        _ => (StatusCode::UNAUTHORIZED, header(&request, "authorization")).into_response(),
    });
    for (path, cause) in [
        ("/large", "larger than"),
        ("/loop", "redirected"),
        ("/partial", "206"),
        ("/private", "--source-token"),
    ] {
        let result = run(&format!("show {} --max-document-size 1000 --source-token hush", origin.url(path)));
        result.failed_with(&[cause]);
        assert!(!result.stderr.contains("hush"));
    }
}

#[test]
fn one_origin_feeds_a_fleet_to_one_revision_through_an_outage() {
    let folder = tempfile::tempdir().unwrap();
    let state = |name: &str| format!("--state-dir {}/{name}", folder.path().display());
    let mut hub = TestApp::start(&format!("--policy config/organization.yaml {}", state("hub")));
    // The replicas reach the hub through a relay, so that its port can change when it restarts.
    let (target, passing) = (Arc::new(Mutex::new(hub.address.clone())), Arc::new(AtomicBool::new(false)));
    let (relayed, open) = (Arc::clone(&target), Arc::clone(&passing));
    let relay = Mock::start(move |_| match open.load(Relaxed) {
        true => Redirect::temporary(&format!("http://{}/snapshot", relayed.lock().unwrap())).into_response(),
        false => StatusCode::SERVICE_UNAVAILABLE.into_response(),
    });
    let replica = |flags: &str| {
        TestApp::start(&format!("--policy {} --poll-interval 50ms --read-only {flags}", relay.url("/")))
    };
    let converge = |fleet: &[TestApp], hub: &TestApp| {
        eventually(|| fleet.iter().all(|member| member.revision() == hub.revision()))
    };

    let mut fleet = vec![replica(""), replica(""), replica(&state("replica"))];
    fleet[0].get("/readyz").refused(503, &[]);
    passing.store(true, Relaxed);
    hub.post("/groups", json!({"groups": {"group:etl@example.com": [SAM]}})).ok();
    converge(&fleet, &hub);

    passing.store(false, Relaxed);
    drop((hub, fleet.pop()));
    fleet.push(replica(&state("replica")));
    for member in &fleet {
        eventually(|| member.refresh()["lastError"].is_string());
        assert_eq!(member.verdict(&format!("{SAM_READS}&resource=analytics")), "exempted");
    }

    // A hub that comes back empty does not wipe the fleet.
    let empty = TestApp::start("");
    *target.lock().unwrap() = empty.address.clone();
    passing.store(true, Relaxed);
    eventually(|| fleet[0].refresh()["lastError"].to_string().contains("holds no policy"));
    fleet[0].get("/readyz").ok();

    hub = TestApp::start(&state("hub"));
    *target.lock().unwrap() = hub.address.clone();
    hub.send("DELETE", "/policy?resource=sandbox").ok();
    hub.post("/groups", json!({"groups": {}})).ok();
    converge(&fleet, &hub);
}
