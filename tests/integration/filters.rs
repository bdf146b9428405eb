//! `match`. Expected values are from Google's page on the Logging query language.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use crate::support::*;

const MATCHES: i32 = 0;
const DIFFERS: i32 = 1;
const UNDECIDED: i32 = 3;

fn audit_entry() -> Value {
    json!({
        "logName": "projects/shop/logs/cloudaudit.googleapis.com%2Fdata_access", "insertId": "a1", "severity": "INFO",
        "timestamp": "2026-03-01T02:00:07Z", "labels": {"env_name": "Straße", "a.b/c": "ＦＵＬＬ"},
        "resource": {"type": "gcs_bucket", "labels": {"bucket_name": "reports"}},
        "protoPayload": {
            "@type": "type.googleapis.com/google.cloud.audit.AuditLog", "serviceName": "storage.googleapis.com",
            "methodName": "storage.objects.get", "status": {}, "numResponseItems": "10",
            "authorizationInfo": [{"permission": "a.get", "granted": true}, {"permission": "a.list"}],
            "requestMetadata": {"callerIp": "10.1.2.3"}, "request": {"maxResults": 5},
        },
    })
}

fn app_entry() -> Value {
    json!({
        "logName": "folders/1/logs/app", "httpRequest": {"latency": "1.5s", "responseSize": "900"},
        "jsonPayload": {"size": 9, "id": "10", "owner": null, "ok": true, "text": "Hello big_world٣", "sizes": [8.5, 6]},
    })
}

fn matching(filter: &str, log: impl ToString) -> Run {
    run_with(binary().args(["match", filter, "-"]), log)
}

#[track_caller]
fn assert_statuses(entry: &Value, cases: &[(&str, i32)]) {
    for (filter, expected) in cases {
        let run = matching(filter, entry);
        assert_eq!(run.code, *expected, "{filter}: {run:?}");
    }
}

#[test]
fn the_rules_hold_on_an_audit_entry() {
    assert_statuses(
        &audit_entry(),
        &[
            ("", MATCHES),
            ("resource.type=gcs_bucket OR resource.type=x AND severity=ERROR", DIFFERS),
            ("-severity=ERROR -- a comment\nlogName: /logs/cloudaudit.googleapis.com%2fdata", MATCHES),
            ("severity=ERROR or resource.type=gcs_bucket", DIFFERS),
            (r#"labels.env_name="STRASSE" labels."a.b/c"=full"#, MATCHES),
            (
                "labels.envName:* OR labels.env!=x OR labels.env!~x OR protoPayload.request.max_results=5",
                DIFFERS,
            ),
            ("PROTO_PAYLOAD.method_name:(get storage -list) trace!=x httpRequest.status<400", MATCHES),
            (
                "protoPayload.authorizationInfo.permission!=a.get protoPayload.authorizationInfo.granted=TRUE",
                MATCHES,
            ),
            ("protoPayload.numResponseItems>9 severity<warning timestamp>\"2026-03-01\"", MATCHES),
            (r#"timestamp="2026-03-01T03:00:07+01:00" REPORT"#, MATCHES),
            (
                r#"protoPayload.methodName=~"Objects" OR protoPayload.methodName="storage.*" OR bucket_name"#,
                DIFFERS,
            ),
            (
                r#"protoPayload.methodName=~"^storage\.(\\w+)\.get$" protoPayload.methodName!~"(a*)*\x41""#,
                MATCHES,
            ),
            (
                r#"LOG_ID("cloudaudit.googleapis.com/data_access") source(projects/shop) sample(insertId, 1)"#,
                MATCHES,
            ),
            (
                r#"log_id("cloudaudit.googleapis.com%2Fdata_access") OR sample(labels.x, 1) OR source(folders/1)"#,
                DIFFERS,
            ),
            (r#"ip_in_net(protoPayload.requestMetadata.callerIp, "10.1.0.0/16")"#, MATCHES),
            (r#"cast(timestamp, STRING, TIME_ZONE("America/New_York"))=~"^2026-02-28""#, MATCHES),
            (r#"CAST(REGEXP_EXTRACT(CAST(timestamp, STRING), "\\d+:\\d+:(\\d+)"), INT64) < 30"#, MATCHES),
            (
                r#"SEARCH("reports STORAGE") SEARCH(protoPayload.authorizationInfo.permission, "get list")"#,
                MATCHES,
            ),
        ],
    );
}

#[test]
fn a_value_takes_the_type_of_its_field() {
    assert_statuses(
        &app_entry(),
        &[
            (
                r#"jsonPayload.size<"10" jsonPayload.size=9e0 jsonPayload.id<9 jsonPayload.sizes<7 jsonPayload.ok>false"#,
                MATCHES,
            ),
            (
                r#"jsonPayload.size!=big OR jsonPayload.size=~"9" OR jsonPayload.size<-3.2e-8 OR protoPayload:*"#,
                DIFFERS,
            ),
            ("jsonPayload.owner=NULL_VALUE jsonPayload.owner:* severity=DEFAULT textPayload=\"\"", MATCHES),
            (
                r#"httpRequest.latency>"999ms" httpRequest.responseSize<1000 cast(jsonPayload.id, INT64)>9"#,
                MATCHES,
            ),
            (r#"SEARCH("`hello BIG`") SEARCH(jsonPayload.text, "big")"#, MATCHES),
            (
                r#"SEARCH("`big hello`") OR SEARCH("`ello`") OR SEARCH("hell") OR jsonPayload.text=~"\d""#,
                DIFFERS,
            ),
        ],
    );
}

#[test]
fn what_google_does_not_settle_is_undecided_only_where_it_decides() {
    assert_statuses(
        &audit_entry(),
        &[
            ("sample(insertId, 0.5)", UNDECIDED),
            ("severity>=WARN", UNDECIDED),
            ("resource.type='gcs_bucket'", UNDECIDED),
            ("protoPayload.status.code=0", UNDECIDED),
            ("resource.labels.zone!=x", UNDECIDED),
            (r#"insertId=~"\Qa1\E""#, UNDECIDED),
            ("protoPayload:storage", UNDECIDED),
            (r#"cast(timestamp, STRING):"01T02""#, UNDECIDED),
            ("protoPayload.status.code!=0 OR jsonPayload.a='b' OR (severity>=WARN insertId=b)", DIFFERS),
            ("sample(insertId, 0.5) OR NOT sample(insertId, 0.1)", MATCHES),
        ],
    );
    assert_has(
        &matching("severity=INFO sample(insertId, 0.5)", audit_entry()).stderr,
        &["entry_undecided", "`sample(insertId, 0.5)`"],
    );
}

#[test]
fn entries_are_found_in_the_shapes_that_exports_give_them() {
    let (one, text) = (audit_entry(), audit_entry().to_string());
    let (name, payload) = (&one["logName"], &one["protoPayload"]);
    let filter =
        "log_id(cloudaudit.googleapis.com/data_access) protoPayload.methodName:objects -textPayload:*";
    for log in [
        format!("{:#}", json!({"entries": [one, app_entry()]})),
        json!({"message": {"data": STANDARD.encode(&text), "messageId": "1"}}).to_string(),
        json!({"result": {"_raw": text}}).to_string(),
    ] {
        let run = matching(filter, log);
        assert_eq!((run.code, run.stdout.lines().count(), run.json()), (MATCHES, 1, audit_entry()));
    }
    let table = json!({"logName": name, "protopayload_auditlog": {"methodName": "objects.get", "requestJson": "{\"a\":1}", "status": null}});
    let dotted = json!({"result": {"data.logName": name, "data.protoPayload.methodName": "objects.get", "data.protoPayload.serviceName": "s"}});
    for record in [&table, &dotted, &json!({"log_name": name, "proto_payload": {"audit_log": payload}})] {
        assert_statuses(record, &[(filter, MATCHES), ("protoPayload.methodName:buckets", DIFFERS)]);
    }
    assert_statuses(
        &table,
        &[("protoPayload.request.a=1 -protoPayload.status:*", MATCHES), ("severity=INFO", UNDECIDED)],
    );
    assert_statuses(
        payload,
        &[("protoPayload.methodName:objects", MATCHES), ("source(projects/shop)", UNDECIDED)],
    );
}

#[test]
fn a_broken_line_leaves_the_result_uncertain() {
    let log = format!("{0}\n{{\"logName\": \n{0}\n", audit_entry());
    let run = run_with(binary().args(["match", "severity=INFO", "-", "--count"]), log);
    assert_eq!((run.code, run.stdout.as_str()), (UNDECIDED, "2\n"));
    assert_has(&run.stderr, &["broken_lines", "line 2"]);
}

#[test]
fn an_error_shows_its_place_and_what_was_expected() {
    let check = |filter: &str| run_with(binary().args(["match", filter]), "");
    check("severity=INFO\n  AND (trace=a").failed_with(&[
        "expected `)`",
        "line 2, column 15",
        "  AND (trace=a\n",
    ]);
    for (filter, words) in [
        ("insertId = abc:def", "double quotes"),
        ("protopayloud.a=b", "did you mean `protoPayload`?"),
        ("operation.thud=b", "has no field `thud`"),
        ("textPayload.thud=b", "has no field `thud`"),
        ("trace=a AND", "and the filter ends"),
        ("trace=\"a", "closing"),
        ("sample(insertId, 0)", "a fraction"),
        ("ip_in_net(trace, x)", "an IP address"),
        ("regexp_extract(trace, \"a\")=a", "exactly one group"),
        ("logid(a)", "did you mean `log_id`?"),
        (&"NOT ".repeat(100), "limit of 64"),
        (&"é".repeat(20_001), "20000 characters"),
        (r#"trace=~"(\pL{1000}){1000}""#, "4 MiB"),
    ] {
        check(filter).failed_with(&[words]);
    }
    assert_eq!(check(&"é".repeat(20_000)).code, 0);
}

#[test]
fn a_suspect_filter_is_taken_with_a_warning() {
    for (filter, is_suspect) in [
        ("trace=a and trace=b", true),
        ("trace=(a or b)", true),
        ("not(trace=a)", true),
        (r#"log_id("a%2Fb")"#, true),
        (r#"logName:"cloudaudit.googleapis.com/activity""#, true),
        ("trace!=(a OR b)", true),
        (r#"trace="a*""#, true),
        (r#""and" trace!=(a AND b) trace:* trace=or logName:"logs/cloudaudit.googleapis.com%2F""#, false),
    ] {
        let run = run_with(binary().args(["match", filter]), "");
        assert_eq!((run.code, run.stderr.contains("filter_suspect")), (0, is_suspect), "{filter}: {run:?}");
    }
}
