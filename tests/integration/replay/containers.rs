//! The same entries give the same result in every container, spelling and encoding.

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD};

use super::*;

fn expected(count: usize) -> Value {
    json!([{
        "resource": "projects/shop", "service": STORAGE, "method": "storage.objects.get", "member": ETL,
        "log": "data_access", "entries": count, "bytes": read_by(ETL).to_string().len() * count,
        "first": "2026-01-02T03:04:05.678Z", "last": "2026-01-02T03:04:05.678Z",
    }])
}

#[track_caller]
fn assert_holds_two(bytes: impl AsRef<[u8]>) {
    let run = replay_of(&bytes);
    let reply = run.json();
    let text = String::from_utf8_lossy(bytes.as_ref());
    assert_eq!((run.code, &reply["rows"], &reply["skipped"]), (0, &expected(2), &json!(0)), "{text}");
}

#[test]
fn every_json_container_holds_the_same_entries() {
    let one = read_by(ETL);
    let text = one.to_string();
    let push = json!({"message": {"data": STANDARD.encode(&text), "messageId": "1"}, "subscription": "s"});
    let pulled = json!({"ackId": "x", "message": {"data": URL_SAFE_NO_PAD.encode(&text)}});
    let event = json!({"specversion": "1.0", "servicename": "outer", "methodname": "outer", "data": one});
    for text in [
        format!("{one}\n{one}"),
        format!("{one:#}\n{one:#}\n"),
        format!("[{one}]\n[{one}]\n"),
        format!("{:#}", json!([one, one])),
        format!("{:#}", json!({"entries": [one, one]})),
        format!("{}{{}}{}", json!({"entries": [one], "nextPageToken": "t"}), json!({"entries": [one]})),
        format!("WARNING: a status line\n{one}\r\n\r\n\u{feff}{one}\r\n"),
        format!("{one}{one}").replace('é', "\\u00e9").replace('/', "\\/"),
        format!("{push}\n{event}"),
        json!({"events": [{"json": one}, {"event": one}]}).to_string(),
        lines(&[
            json!({"result": {"_raw": text, "source": "export"}}),
            json!({"result": {"_raw": push.to_string()}}),
        ]),
        json!({"messages": [], "results": [{"_raw": text, "logName": one["logName"]}, {"_raw": text}]})
            .to_string(),
        lines(&[
            json!({"_source": {"event": {"original": text}, "message": text}}),
            json!({"event.original": text}),
        ]),
        json!({"data": [{"attributes": {"attributes": {"data": one}}}, {"attributes": one}]}).to_string(),
        json!({"receivedMessages": [pulled, pulled]}).to_string(),
        json!([{"specversion": "1.0", "data": push}, {"data_base64": STANDARD.encode(&text)}]).to_string(),
    ] {
        assert_holds_two(text);
    }
}

#[test]
fn every_yaml_container_holds_the_same_entries() {
    let item = |indent: &str| {
        format!("{indent}- {}\n", YAML_ENTRY.trim_end().replace('\n', &format!("\n{indent}  ")))
    };
    assert_holds_two(format!("---\n{YAML_ENTRY}---\n{YAML_ENTRY}"));
    assert_holds_two(
        format!("# Fetched today\n{YAML_ENTRY}...\n---\n{YAML_ENTRY}---\n").replace('\n', "\r\n"),
    );
    assert_holds_two(item("").repeat(2));
    assert_holds_two(format!("entries:\n{0}nextPageToken: t\n---\nentries:\n{0}", item("")));
    assert_holds_two(format!("nextPageToken: t\nentries:\n{0}---\nentries:\n{0}", item("  ")));
    assert_holds_two(item("").replacen("- ", "- &first\n  ", 1) + "- *first\n");
}

#[test]
fn the_encoding_does_not_matter() {
    for text in [lines(&[read_by(ETL), read_by(ETL)]), format!("---\n{YAML_ENTRY}").repeat(2)] {
        let marked = format!("\u{feff}{text}");
        let little_endian: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert_holds_two(&marked);
        assert_holds_two(&little_endian);
        assert_holds_two(text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<u8>>());
        assert_holds_two(gzip(&little_endian));
        let (start, end) = text.as_bytes().split_at(100);
        assert_holds_two([gzip(start), gzip(end)].concat());
    }
}

#[test]
fn the_keys_are_read_as_each_export_spells_them() {
    let log_name = "projects/shop/logs/cloudaudit.googleapis.com%2Fdata_access";
    let camel = json!({
        "serviceName": STORAGE, "methodName": "storage.objects.get",
        "authenticationInfo": {"principalEmail": ETL, "principalSubject": null},
        "authorizationInfo": [{"permissionType": "DATA_READ"}, {"permissionType": null}],
    });
    let snake = json!({
        "service_name": STORAGE, "method_name": "storage.objects.get",
        "authentication_info": {"principal_email": ETL}, "authorization_info": [{"permission_type": 3}],
    });
    let entries = [
        json!({"logName": log_name, "protopayload_auditlog": camel, "timestamp": "2026-01-02 03:04:05.5 UTC"}),
        json!({"log_name": log_name, "proto_payload": {"type": "t", "audit_log": snake, "request_log": null}}),
        json!({"log_name": log_name, "proto_payload": snake}),
        json!({"Entry": {"LogName": log_name.replace("%2F", "/"), "Payload": snake}}),
        json!({"logname": log_name, "protopayload": camel, "timestamp": "2026-01-02 03:04:05.000000000"}),
        json!({
            "log_name_s": log_name, "payload_serviceName_s": STORAGE, "payload_methodName_s": "storage.objects.get",
            "payload_authenticationInfo_principalEmail_s": ETL,
            "payload_authorizationInfo_s": camel["authorizationInfo"].to_string(),
        }),
        json!({
            "logName": log_name, "protoPayload.serviceName": STORAGE, "protoPayload.methodName": "storage.objects.get",
            "protoPayload.authenticationInfo.principalEmail": ETL, "protoPayload.request.methodName": "another",
            "protoPayload.authenticationInfo.serviceAccountDelegationInfo.0.principalEmail": "sam@example.com",
            "protoPayload.authorizationInfo.0.permissionType": "DATA_READ",
        }),
        json!({"result": {
            "data.logName": log_name, "data.protoPayload.serviceName": STORAGE,
            "data.protoPayload.methodName": "storage.objects.get",
            "data.protoPayload.authenticationInfo.principalEmail": ETL,
            "data.protoPayload.authorizationInfo{}.permissionType": ["DATA_READ", "DATA_READ"],
        }}),
    ];
    let (_, reply) = Desk::new().replay(&entries, "");
    let [row] = reply["rows"].as_array().unwrap().as_slice() else { panic!("{reply}") };
    assert_eq!(
        (&row["entries"], &row["member"], &row["logTypes"]),
        (&json!(8), &json!(ETL), &json!(["DATA_READ"]))
    );
    assert_eq!([&row["first"], &row["last"]], ["2026-01-02T03:04:05Z", "2026-01-02T03:04:05.500Z"]);
}

#[test]
fn other_logs_are_skipped() {
    let others = [
        json!({"logName": "projects/shop/logs/stdout", "textPayload": read_by(ETL).to_string()}),
        json!({"logName": "projects/shop/logs/app", "jsonPayload": {"serviceName": "a", "methodName": "b"}}),
        json!({"logName": "projects/shop/logs/cloudaudit.googleapis.com%2Faccess_transparency"}),
        json!({"textPayload": "hello"}),
    ];
    let (code, reply) = Desk::new().replay(&[&others[..], &[read_by(ETL)]].concat(), "");
    assert_eq!((code, &reply["skipped"], &reply["rows"]), (0, &json!(4), &expected(1)));
    replay_of(lines(&others)).failed_with(&["no audit log entry was found", "4 entries of other logs"]);
    replay_of("").failed_with(&["no audit log entry was found"]);
}

#[test]
fn a_directory_is_read_as_a_sink_lays_it_out() {
    let line = lines(&[read_by(ETL)]);
    let desk = Desk::new()
        .with("bucket/cloudaudit.googleapis.com/data_access/2026/01/02/03:00:00_03:59:59_S0.json", &line)
        .with_bytes("bucket/old/1.json.gz", &gzip(line.as_bytes()))
        .with("bucket/part-00000", &line)
        .with("bucket/.hidden/copy.json", &line)
        .with("bucket/.gitignore", "*")
        .with("bucket/README.md", "Our logs.");
    let run = desk.run("replay bucket - --format json", &line);
    assert_eq!((run.code, &run.json()["rows"]), (0, &expected(4)));
    assert_has(&run.json()["notes"].to_string(), &["files_skipped", "README.md"]);
    desk.run("replay bucket missing.json", "").failed_with(&["missing.json", "cannot read the log"]);
}

#[test]
fn the_size_limit_is_for_one_entry_and_entries_may_straddle_the_buffer() {
    let many = vec![read_by(ETL); 3000];
    for text in
        [lines(&many), format!("{:#}", json!({"entries": many})), format!("---\n{YAML_ENTRY}").repeat(3000)]
    {
        let run = Desk::new().with("logs", text).run("replay logs --format json --max-document-size 1KB", "");
        assert_eq!((run.code, &run.json()["rows"]), (0, &expected(3000)));
    }
    let mut large = read_by(ETL);
    large["protoPayload"]["response"] = json!("x".repeat(1 << 20));
    let entries = [read_by(ETL), large, read_by(ETL)];
    assert_eq!(Desk::new().replay(&entries, "").1["entries"], 3);
    let (code, reply) = Desk::new().replay(&entries, "--max-document-size 1KB");
    assert_eq!((code, &reply["entries"], &reply["brokenLines"][0]["line"]), (3, &json!(2), &json!(2)));
}
