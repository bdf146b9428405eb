//! What cannot be read is counted and named, the rest is read, and the run does not pass.

use super::*;

/// How many entries were read, and the lines that are named as broken.
#[track_caller]
fn outcome(bytes: impl AsRef<[u8]>) -> (u64, Vec<u64>) {
    let run = replay_of(bytes);
    let reply = run.json();
    assert_eq!(run.code, 3, "{run:?}");
    assert!(!run.stdout.contains("secret") && !run.stderr.contains("secret"), "{run:?}");
    let named = reply["brokenLines"].as_array().unwrap();
    assert!(named.iter().all(|broken| broken["file"] == "logs") && reply["broken"] == named.len());
    (
        reply["entries"].as_u64().unwrap(),
        named.iter().map(|broken| broken["line"].as_u64().unwrap()).collect(),
    )
}

#[test]
fn a_line_that_is_cut_anywhere_costs_no_other() {
    let line = read_by(ETL).to_string();
    let cuts: Vec<_> = (1..line.len()).filter_map(|length| line.get(..length)).collect();
    let text: String = cuts.iter().map(|cut| format!("{cut}\n{line}\n")).collect();
    let reply = replay_of(text).json();
    assert_eq!([&reply["entries"], &reply["broken"]], [cuts.len(), cuts.len()]);
    let named = reply["brokenLines"].as_array().unwrap();
    assert_eq!(named.len(), 100);
    assert!(named.iter().enumerate().all(|(index, broken)| broken["line"] == index * 2 + 1), "{named:?}");
}

#[test]
fn an_error_from_the_api_is_no_entry_of_another_log() {
    let page = json!({"entries": [read_by(ETL)]});
    let error = json!({"error": {"code": 403, "message": "a secret", "status": "PERMISSION_DENIED"}});
    assert_eq!(outcome(lines(&[page, error])), (1, vec![2]));
}

#[test]
fn lines_that_are_no_entries_are_named() {
    let line = read_by(ETL).to_string();
    assert_eq!(
        outcome(format!("a secret\n{line}\nERROR: gone\n12\n\n{line}\n{}", &line[..80])),
        (2, vec![1, 3, 4, 7])
    );
    assert_eq!(outcome(format!("{line}\n{{\"a\":{}\n{line}", "[".repeat(100_000))), (2, vec![2]));
    for unread in [
        json!({"message": {"data": "a secret?", "messageId": "1"}}),
        json!({"message": {"data": "eyJhIjo="}}),
        json!({"wrapped": read_by(ETL)}),
        json!({"metadata": {"productEventType": "storage.objects.get"}, "note": "a secret"}),
        json!({"message": "hello", "data": "not a message"}),
        json!({}),
        json!([{}]),
        json!({"logName": "projects/shop/logs/cloudaudit.googleapis.com%2Fdata"}),
        json!({"logName": "gcp", "fields": {"op": "get"}}),
        json!({"textPayload": line}),
        json!({"result": {"_raw": &line[..80]}}),
        json!({"events": [], "found": {"op": "get"}}),
        json!({"events": [{"textPayload": "a"}], "result": read_by(ETL)}),
        json!({"entries": [{"textPayload": "a"}], "error": {"code": 500}}),
        json!({"data": read_by(ETL), "event": read_by("sam@example.com")}),
        json!({"service": STORAGE, "log": "data_access", "entries": -1}),
        json!({"service": STORAGE, "log": "data", "entries": 1}),
        read_by(&"a".repeat(2000)),
    ] {
        assert_eq!(outcome(format!("{line}\n{unread}\n")), (1, vec![2]), "{unread}");
    }
    replay_of("a,secret\n1,2\n").failed_with(&["logs, line 1", "CSV"]);
}

#[test]
fn a_list_goes_on_after_a_broken_entry() {
    let three = json!([read_by(ETL), read_by("broken"), read_by(ETL)]);
    for pretty in [format!("{three:#}"), format!("{:#}", json!({"entries": three, "nextPageToken": "t"}))] {
        let line = pretty.lines().position(|line| line.contains("broken")).unwrap() as u64 + 1;
        assert_eq!(outcome(pretty.replace("\"broken\"", "\"broken")), (2, vec![line]));
    }
    assert_eq!(outcome(three.to_string().replace("\"broken\"", "broken")), (2, vec![1]));
}

#[test]
fn a_list_that_is_cut_off_does_not_pass() {
    let one = read_by(ETL);
    assert_eq!(outcome(format!("[\n{one},\n{one}")), (2, vec![3]));
    assert_eq!(outcome(format!("{{\"entries\": [{one}]")), (1, vec![1]));
    let pretty = format!("{:#}", json!([one, one]));
    assert_eq!(outcome(&pretty[..pretty.rfind("methodName").unwrap()]).0, 1);
}

#[test]
fn what_comes_before_a_cut_in_gzip_is_read() {
    let entries: Vec<_> = (0..2000).map(|number| read_by(&format!("u{number}@example.com"))).collect();
    let whole = gzip(lines(&entries).as_bytes());
    assert!((500..1500).contains(&outcome(&whole[..whole.len() / 2]).0));
    assert_eq!(outcome(&whole[..whole.len() - 4]), (2000, vec![2001]));
}

#[test]
fn yaml_goes_on_after_a_broken_document() {
    replay_of(&YAML_ENTRY[..200]).failed_with(&["line 1", "cut off"]);
    let broken = YAML_ENTRY.replace("a secret payload,", "[a secret");
    let (entries, named) = outcome(format!("---\n{YAML_ENTRY}---\n{broken}---\n{YAML_ENTRY}"));
    assert!(entries == 2 && matches!(named[..], [15..=26]), "{named:?}");
    assert_eq!(outcome(format!("---\n{YAML_ENTRY}---\n{}", &YAML_ENTRY[..40])), (1, vec![15]));
}

#[test]
fn two_entries_that_ran_together_are_not_taken_for_one() {
    assert_eq!(outcome(format!("{YAML_ENTRY}---\n{YAML_ENTRY}{YAML_ENTRY}")), (3, vec![26]));
    let two_methods = YAML_ENTRY.replace("  request:", "  methodName: another\n  request:");
    assert_eq!(outcome(format!("{two_methods}---\n{YAML_ENTRY}")), (1, vec![8]));
    let line = read_by(ETL).to_string();
    let fields = line.trim_start_matches('{').trim_end_matches('}');
    assert_eq!(outcome(format!("{line}\n{{{fields},{fields}}}")), (1, vec![2]));
    let two_callers =
        line.replace(r#""principalEmail""#, r#""principalEmail":"a@example.com","principalEmail""#);
    assert_eq!(outcome(format!("{line}\n{two_callers}")), (1, vec![2]));
    assert_eq!(outcome(format!("{YAML_ENTRY}ERROR: (gcloud.logging.read) Quota exceeded\n")), (1, vec![13]));
}

#[test]
fn an_export_that_left_nothing_does_not_pass() {
    let code_with =
        |content: &[u8]| Desk::new().with_bytes("other", content).run("replay - other", read_by(ETL)).code;
    for empty in [&b""[..], b"\xef\xbb\xbf\r\n", b"---\n# None\n", b"WARNING: expired\n", &gzip(b"")] {
        assert_eq!(code_with(empty), 3, "{empty:?}");
    }
    for no_entries in ["[]", "{}", r#"{"entries": []}"#] {
        assert_eq!(code_with(no_entries.as_bytes()), 0, "{no_entries}");
    }
    let desk =
        Desk::new().with("full/1.json", read_by(ETL)).with("full/2.json", "").with("hollow/1.json", "");
    assert_eq!([desk.run("replay full", "").code, desk.run("replay full hollow", "").code], [0, 3]);
}

#[test]
fn a_listing_with_further_pages_does_not_pass_in_any_file_or_shard() {
    let first = json!({"entries": [read_by(ETL)], "nextPageToken": "t"});
    let other = json!({"entries": [placed_in(read_by(ETL), "projects/blog")]});
    let desk = Desk::new()
        .with("first", &first)
        .with("other", &other)
        .with("joined", format!("{first}{other}"))
        .with("leading", format!(r#"{{"nextPageToken": "t", "entries": [{}]}}"#, read_by(ETL)))
        .with("yaml", format!("entries:\n- {}\nnextPageToken: t\n", read_by(ETL)))
        .with(
            "datadog",
            json!({"data": [{"attributes": read_by(ETL)}], "links": {"next": "https://example.com"}}),
        );
    let shard = desk.run("replay first --format json", "").stdout;
    let desk = desk.with("shard", &shard).with("released", shard.replace("caveats", "notes"));
    for files in
        ["first other", "other first", "joined", "leading", "yaml", "datadog", "shard other", "released"]
    {
        let run = desk.run(&format!("replay {files} --format json"), "");
        assert_eq!(
            (run.code, column(&run.json()["caveats"], "code")),
            (3, vec!["more_pages".to_owned()]),
            "{files}"
        );
    }
}

#[test]
fn verbose_names_more_broken_lines() {
    let desk = Desk::new().with("logs", format!("{}\n{}", read_by(ETL), "12\n".repeat(15)));
    let named = |line: &str| desk.run(line, "").stdout.matches("logs, line").count();
    assert_eq!([named("replay logs"), named("replay logs --verbose")], [10, 15]);
}
