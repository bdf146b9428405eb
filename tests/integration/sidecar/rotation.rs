//! Tokens and certificates whose files change.

use reqwest::blocking::Client;
use rustix::process::Signal;

use crate::support::*;

#[test]
fn tokens_are_read_again_and_an_empty_file_changes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let (admin, query) =
        (write_file(folder.path(), "admin", "admin-1"), write_file(folder.path(), "query", "query-1"));
    let app = TestApp::start(&format!(
        "--policy config/policy.json --admin-token-file {admin} --query-token-file {query}"
    ));
    let ask = format!("/should-log?{SAM_READS}");
    let status = |path: &str, token: &str| Reply::to(app.request("GET", path).bearer_auth(token)).status;
    write_file(folder.path(), "admin", "admin-2\n");
    write_file(folder.path(), "query", "query-2\n");
    app.signal(Signal::HUP);
    eventually(|| status("/status", "admin-2") == 200 && status(&ask, "query-2") == 200);
    assert_eq!(
        [status("/status", "admin-1"), status(&ask, "query-1"), status("/status", "query-2")],
        [401; 3]
    );

    write_file(folder.path(), "admin", "");
    eventually(|| app.log().contains("the token is empty"));
    assert_eq!([status("/status", "admin-2"), status("/status", "")], [200, 401]);
    assert!(!app.log().contains("admin-2"));
}

#[test]
fn a_new_certificate_drops_no_connection_and_a_broken_one_is_not_taken() {
    let folder = tempfile::tempdir().unwrap();
    let [first, second] =
        [(); 2].map(|()| rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap());
    let certificate = write_file(folder.path(), "cert", first.cert.pem());
    let key = write_file(folder.path(), "key", first.signing_key.serialize_pem());
    let app = TestApp::start(&format!("--tls-cert {certificate} --tls-key {key}"));
    let trusting = |certificate: &rcgen::Certificate| {
        let root = reqwest::Certificate::from_pem(certificate.pem().as_bytes()).unwrap();
        Client::builder().no_proxy().tls_certs_only([root]).build().unwrap()
    };
    let url = format!("https://{}/healthz", app.address);
    let is_served = |client: &Client| client.get(&url).send().and_then(|reply| reply.text()).is_ok();
    let connected = trusting(&first.cert);
    assert!(is_served(&connected));

    write_file(folder.path(), "cert", second.cert.pem());
    eventually(|| app.log().contains("do not work together"));
    assert!(is_served(&trusting(&first.cert)));
    write_file(folder.path(), "key", second.signing_key.serialize_pem());
    eventually(|| is_served(&trusting(&second.cert)));
    assert!(is_served(&connected) && !is_served(&trusting(&first.cert)));
}
