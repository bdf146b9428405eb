use crate::support::*;

#[test]
fn each_bad_query_gets_an_error_in_its_place() {
    let app = TestApp::with(reads_except(&[JOSE, "group:ops@example.com"]));
    let queries = json!([
        {"service": "storage", "logType": "DATA_READ", "member": JOSE},
        {"service": "storage", "type": "nope"},
        {"service": "storage", "type": 3},
        {"service": "storage", "type": "DATA_READ", "memebr": JOSE},
        ["storage", "DATA_READ", null, null, null, null],
        {"service": "storage", "type": "DATA_READ", "resource": "projects/absent"},
        {"service": "storage", "type": "DATA_READ", "member": SAM, "groups": []},
        {"service": "storage", "type": "DATA_READ", "member": SAM, "groups": ["group:ops@example.com"]},
        {"service": "a\"\\\n\u{1}é.example", "type": "DATA_WRITE"},
    ]);
    let reply = app.post("/should-log", json!({"queries": queries})).ok();
    let results = reply["results"].as_array().unwrap();
    let outcomes: Vec<_> = results
        .iter()
        .map(|result| result.get("error").map_or_else(|| verdict(result), |error| error["code"].to_string()))
        .collect();
    assert_eq!(
        outcomes,
        [
            "exempted",
            "400",
            "400",
            "400",
            "400",
            "404",
            "enabled",
            "exempted",
            "not_enabled +unknown_service"
        ]
    );
    assert_eq!((&results[0], &reply["revision"]), (&app.answer(JOSE_READS), &app.revision()));
    assert_eq!(results[8]["service"], queries[8]["service"]);
}

#[test]
fn a_batch_has_at_most_ten_thousand_queries() {
    let app = TestApp::with(reads_except(&[]));
    let batch = |count: usize| {
        app.post("/should-log", json!({"queries": vec![json!({"service": "s", "type": "DATA_READ"}); count]}))
    };
    assert_eq!(batch(0).ok()["results"], json!([]));
    assert_eq!(column(&batch(10_000).ok()["results"], "reason"), vec!["enabled"; 10_000]);
    batch(10_001).refused(400, &["more than 10000"]);
    assert_has(&app.post_blindly("/should-log", &" ".repeat(17 << 20)), &["HTTP/1.1 413"]);
    for body in
        ["", "[[]]", "{}", "{\"queries\": {}}", "{\"query\": []}", "{\"queries\": [}", "{\"queries\": []} x"]
    {
        app.post("/should-log", body).refused(400, &["queries"]);
    }
}
