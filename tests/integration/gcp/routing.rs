use super::fake::{Fake, Resource};
use super::serve;
use crate::routing::{
    ARCHIVE, AUDIT, LOGS, OBJECTS, ORG, SIEM, aggregated, bucket, bucket_of, excluding, fate, sink, sinks,
};
use crate::support::*;

const VAULT: &str = "logging.googleapis.com/projects/vault/locations/eu/buckets/vault";
const READ: &str = "method=storage.objects.get&kept=true&resource";

/// `folders/10` sends audit logs to `logs`, which lies outside the organization. That has sinks into its own
/// bucket, into a bucket of `vault`, and to the project `third`. `app-0` and `lab` exclude Cloud Storage.
fn organization() -> Fake {
    let fake = super::organization();
    let mut cloud = fake.cloud();
    for (number, id) in [(900, "logs"), (901, "vault"), (902, "third")] {
        let project = Resource { parent: None, project_id: Some(id.to_owned()), policy: nothing() };
        cloud.resources.insert(format!("projects/{number}"), project);
    }
    for name in cloud.resources.keys().map(|name| cloud.name_in_logs(name)).collect::<Vec<_>>() {
        let (default, own) = match name.as_str() {
            ORG => (json!({}), vec![sink("siem", SIEM, "")]),
            "folders/10" => {
                (json!({}), vec![aggregated("audit", "logging.googleapis.com/projects/logs", AUDIT)])
            }
            "projects/app-0" | "projects/lab" => (excluding(&[OBJECTS]), vec![]),
            LOGS => {
                let onward = sink("onward", "logging.googleapis.com/projects/third", "");
                (
                    json!({"disabled": true}),
                    vec![sink("archive", ARCHIVE, ""), sink("vault", VAULT, ""), onward],
                )
            }
            _ => (json!({}), vec![]),
        };
        cloud.sinks.insert(name.clone(), sinks(&name, default, &own).as_array().unwrap().clone());
        let built_in =
            [("_Required", 400), ("_Default", 30)].map(|(id, days)| bucket(&bucket_of(&name, id), days));
        cloud.buckets.insert(name, built_in.into());
    }
    cloud.buckets.get_mut(LOGS).unwrap().push(bucket(ARCHIVE, 365));
    cloud.buckets.get_mut("projects/vault").unwrap().push(bucket(VAULT, 3650));
    drop(cloud);
    fake
}

fn ready(fake: &Fake, flags: &str) -> TestApp {
    let app = serve(fake, flags);
    app.wait_until_ready();
    app
}

fn fate_in(app: &TestApp, project: &str) -> String {
    fate(&app.answer(&format!("{READ}={project}"))["routing"])
}

/// The lists that were asked of the Logging API since the last call of this.
fn listed(fake: &Fake) -> Vec<String> {
    let calls = std::mem::take(&mut fake.cloud().calls);
    let paths = calls.iter().filter_map(|(call, _)| call.strip_prefix("/logging/v2/"));
    let mut lists: Vec<_> = paths
        .filter(|path| !path.contains("pageToken"))
        .map(|path| path.replace("/locations/-", ""))
        .collect();
    lists.sort();
    lists
}

#[test]
fn cloud_asset_listing_and_the_files_of_gcloud_give_one_revision() {
    let (fake, folder) = (organization(), tempfile::tempdir().unwrap());
    let export = ["IAM_POLICY", "RESOURCE"].map(|content| fake.cloud().assets(ORG, content)).concat();
    write_file(folder.path(), "export.json", json!(export));
    let (all_sinks, all_buckets) = {
        let cloud = fake.cloud();
        (cloud.sinks.clone(), cloud.buckets.clone())
    };
    for (name, list) in all_sinks.iter().filter(|(name, _)| !name.ends_with("third")) {
        let file = name.replace('/', "-");
        if name != "projects/vault" {
            write_file(folder.path(), &format!("{file}-sinks.json"), json!(list));
        }
        if name.starts_with("projects/") {
            write_file(folder.path(), &format!("{file}-buckets.json"), json!(all_buckets[name]));
        }
    }
    let files = TestApp::start(&format!("--policy {}", folder.path().display()));

    let live = ready(&fake, "--kept --policy gcp:organizations/1");
    assert_eq!(live.revision(), files.revision());
    assert_eq!(listed(&fake), ["projects/logs/buckets", "projects/logs/sinks", "projects/vault/buckets"]);
    assert_eq!(live.get("/status").ok()["routing"], true);
    assert_eq!(fate_in(&live, "100"), "always 3650 [archive vault]");
    assert_eq!(fate_in(&live, "lab"), "never []");

    for denied in ["/assets", "LogSink"] {
        fake.cloud().denied = vec![denied];
        let listing = ready(&fake, "--kept --policy gcp:organizations/1");
        assert_eq!((listing.revision(), listed(&fake).len()), (files.revision(), 4 + 6 * 2 + 3));
    }
}

#[test]
fn calls_to_the_logging_api_are_retried() {
    let fake = organization();
    let app = ready(&fake, "--kept --policy gcp:projects/app-0");
    let (before, calls) = (app.revision(), std::mem::take(&mut fake.cloud().calls));
    let first = calls.iter().position(|(call, _)| call.starts_with("/logging")).unwrap();
    fake.cloud().script = std::iter::repeat_n(200, first).chain([503, 200, 429]).collect();
    assert_eq!((&app.refresh()["failures"], app.revision()), (&json!(0), before));
    assert_eq!(fake.cloud().calls.len(), calls.len() + 2);
}

#[test]
fn what_cloud_asset_lacks_or_cuts_short_comes_from_the_logging_api() {
    let fake = organization();
    fake.cloud().not_in_assets = vec!["folders/11/", "projects/101/sinks/_Default", "projects/102/locations"];
    fake.cloud().truncated = vec![("RESOURCE", "projects/100/sinks/_Default")];
    let app = ready(&fake, "--kept --policy gcp:folders/11");
    assert_eq!(
        listed(&fake).join(" "),
        "folders/10/sinks folders/11/sinks organizations/1/sinks projects/app-0/sinks projects/app-1/sinks \
         projects/app-2/buckets projects/logs/buckets projects/logs/sinks projects/vault/buckets"
    );
    assert_eq!(fate_in(&app, "app-0"), "always 3650 [archive vault]");
    fake.cloud().denied = vec!["/assets"];
    assert_eq!(ready(&fake, "--kept --policy gcp:folders/11").revision(), app.revision());
}

#[test]
fn routing_is_read_only_under_kept() {
    let fake = organization();
    let app = ready(&fake, "--policy gcp:organizations/1");
    assert_eq!(app.get("/status").ok()["routing"], false);
    assert_eq!(app.revision(), ready(&super::organization(), "--policy gcp:organizations/1").revision());
    let check = |flag: &str| {
        let line = format!("check --policy gcp:projects/app-0 --method storage.objects.get {flag}");
        run_with(&mut fake.command(&line), "").stdout
    };
    assert!(!check("").contains("kept"));
    assert!(fake.cloud().calls.iter().all(|(call, _)| !call.contains("logging")));
    assert_has(&check("--kept"), &["kept 3650 days"]);

    let folder = tempfile::tempdir().unwrap();
    let file = write_file(folder.path(), "settings.toml", "kept = true");
    for (variable, value) in [("SHOULDLOG_KEPT", "true"), ("SHOULDLOG_CONFIG", &file)] {
        let app = TestApp::spawn(
            fake.command("serve --listen 127.0.0.1:0 --policy gcp:projects/lab").env(variable, value),
        );
        eventually(|| app.get("/status").ok()["routing"] == true);
    }
}

#[test]
fn a_denial_leaves_routing_not_loaded_and_the_policies_as_they_are() {
    let fake = organization();
    let app = ready(&fake, "--kept --policy gcp:projects/app-0");
    for (denied, reason, advice, expected) in [
        ("folders/10/sinks", None, "`logging.sinks.list`", "unknown [] not_loaded"),
        ("logs/sinks?pageToken", None, "`logging.sinks.list`", "unknown [] not_loaded"),
        ("vault/locations", None, "`logging.buckets.list`", "always 365 [archive vault]"),
        ("/logging/", Some("SERVICE_DISABLED"), "enable the API", "unknown [] not_loaded"),
    ] {
        fake.cloud().denied = vec![denied];
        fake.cloud().denial_reason = reason;
        let status = app.refresh();
        assert_has(&status["warnings"].to_string(), &["routing_not_read", advice]);
        assert_eq!((fate_in(&app, "app-0").as_str(), &status["failures"]), (expected, &json!(0)));
        assert_eq!(app.verdict(SAM_READS), "enabled");
        assert!(![app.log(), status.to_string()].concat().contains("the-access-token"));
    }
}

#[test]
fn an_outage_activates_nothing_and_a_sink_that_cannot_be_read_is_unknown() {
    let fake = organization();
    let app = ready(&fake, "--kept --policy gcp:projects/lab");
    let before = app.revision();
    fake.cloud().resources.get_mut("projects/200").unwrap().policy = reads_except(&[]);
    fake.cloud().outage = Some("lab/locations");
    assert_has(&app.refresh()["lastError"].to_string(), &["503"]);
    assert_eq!(app.revision(), before);

    fake.cloud().outage = None;
    let odd = [
        sink("odd", "elsewhere", ""),
        json!(7),
        sink("dots", &bucket_of("projects/..", "b"), "severity=ALERT"),
    ];
    fake.cloud().sinks.get_mut("projects/lab").unwrap().extend(odd);
    assert_has(&app.refresh()["warnings"].to_string(), &["routing_not_read", "`odd`"]);
    assert_has(&fate_in(&app, "lab"), &["unknown", "value_unknown"]);
    assert_eq!(app.verdict(SAM_READS), "enabled");
}

#[test]
fn a_destination_may_name_its_project_by_number() {
    let fake = organization();
    for (number, expected) in [(900, "always 3650 [archive vault]"), (200, "never []")] {
        let own = [sink("on", &format!("logging.googleapis.com/projects/{number}"), "")];
        let list = sinks("projects/lab", excluding(&[OBJECTS]), &own);
        fake.cloud().sinks.insert("projects/lab".to_owned(), list.as_array().unwrap().clone());
        assert_eq!(fate_in(&ready(&fake, "--kept --policy gcp:projects/lab"), "lab"), expected);
        assert!(listed(&fake).iter().all(|list| !list.contains("200")));
    }
}
