//! Size, depth and alias expansion.

use super::faults;
use crate::support::*;

#[test]
fn the_size_limit_counts_after_decompression() {
    let app = TestApp::start("--max-document-size 64KiB");
    let padded = |size: usize| format!("{}{}", nothing(), " ".repeat(size - nothing().to_string().len()));
    let send = |bytes: Vec<u8>| Reply::to(app.request("POST", "/policy").body(bytes));
    send(gzip(padded(65_536).as_bytes())).ok();
    let announced = app.raw(
        "POST /policy HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\nContent-Length: 65537\r\n\r\n",
    );
    assert_has(&std::io::read_to_string(announced).unwrap(), &["HTTP/1.1 413", "--max-document-size"]);
    send(gzip(padded(65_537).as_bytes())).refused(413, &["--max-document-size"]);
    assert_has(&app.post_blindly("/policy", &padded(3 << 20)), &["HTTP/1.1 413"]);
}

#[test]
fn deep_nesting_is_refused() {
    for document in [
        "[".repeat(200_000),
        format!("{{\"etag\": \"a\", \"bindings\": {}", "[".repeat(200_000)),
        "{\"a\": ".repeat(200_000),
        "- ".repeat(200_000),
        format!("a: &a {}{}\nb: {}*a{}", "[".repeat(100), "]".repeat(100), "[".repeat(100), "]".repeat(100)),
    ] {
        assert_has(&faults(document), &["nested deeper"]);
    }
}

#[test]
fn alias_expansion_is_bounded() {
    let levels = (1..30).map(|n| format!("a{n}: &a{n} [{}]\n", format!("*a{}, ", n - 1).repeat(9)));
    assert_has(&faults(format!("etag: a\na0: &a0 lol\n{}", levels.collect::<String>())), &["aliases expand"]);
    assert_has(&faults("etag: a\nx: &x [*x]\n"), &["its own anchor"]);
}

#[test]
fn too_many_values_are_refused() {
    let nearly_full = format!("{{\"x\": [{}]", "[],".repeat(3_999_990));
    assert_has(&faults(nearly_full + &", \"bindings\": []".repeat(20)), &["more than 4000000 values"]);
}

#[test]
fn one_huge_value_is_refused() {
    assert_has(&faults(format!("{{\"etag\": \"{}\"}}", "a".repeat(17 << 20))), &["single value"]);
}

#[test]
fn an_export_streams_and_its_bindings_are_not_kept() {
    let export = |members: usize| {
        let policy = json!({"bindings": [{"role": "r", "members": vec![SAM; members]}], "auditConfigs": []});
        (0..300).map(|n| format!("{}\n", asset(&[&format!("projects/{n}")], &policy))).collect::<String>()
    };
    let peak = |text: String| {
        allocation_counter::measure(|| drop(shouldlog::Document::read(text.as_bytes()).unwrap())).bytes_max
    };
    let (small, large) = (peak(export(200)), peak(export(1400)));
    assert!(
        large < small + small / 10,
        "{small} bytes for the small export, {large} for one seven times its size"
    );
}
