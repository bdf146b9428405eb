//! `gcp:` sources: the real binary, with a cleared environment, against a fake on loopback.

mod credentials;
mod denials;
mod fake;
mod routing;
mod sources;

use fake::{Cloud, Fake, Resource};

use crate::support::*;

/// An organization with nested folders, paged projects, and nested groups with a cycle.
fn organization() -> Fake {
    let mut cloud = Cloud::default();
    let mut add = |name: &str, parent: Option<&str>, project_id: Option<String>, policy: Value| {
        cloud
            .resources
            .insert(name.to_owned(), Resource { parent: parent.map(str::to_owned), project_id, policy });
    };
    add(
        "organizations/1",
        None,
        None,
        json!({"auditConfigs": [config("allServices", "DATA_WRITE", &["group:ops@example.com"])]}),
    );
    add("folders/10", Some("organizations/1"), None, reads_except(&[JOSE]));
    add("folders/11", Some("folders/10"), None, Value::Null);
    add(
        "folders/20",
        Some("organizations/1"),
        None,
        json!({"etag": "a", "bindings": [{"role": "r", "members": [SAM]}]}),
    );
    for n in 0..5 {
        add(
            &format!("projects/10{n}"),
            Some("folders/11"),
            Some(format!("app-{n}")),
            json!({"auditConfigs": [config("dns", "ADMIN_READ", &[&format!("user:{n}@example.com")])]}),
        );
    }
    add("projects/200", Some("folders/20"), Some("lab".to_owned()), json!({"etag": "a"}));

    let member = |kind: &str, id: &str, expiry: Value| json!({"type": kind, "preferredMemberKey": {"id": id}, "roles": [{"name": "MEMBER", "expiryDetail": {"expireTime": expiry}}]});
    let ops = vec![
        member("USER", "gone@example.com", json!("2020-01-01T00:00:00Z")),
        member("USER", "temp@example.com", json!("2999-01-01T00:00:00.5Z")),
        member("USER", "ci@p.iam.gserviceaccount.com", Value::Null),
        member("SHARED_DRIVE", "0AB", Value::Null),
        member("GROUP", "sre@example.com", Value::Null),
    ];
    let sre =
        vec![member("USER", "Sam@example.com", Value::Null), member("GROUP", "ops@example.com", Value::Null)];
    cloud.groups = [
        ("ops", ops),
        ("sre", sre),
        (
            "everyone",
            vec![member("USER", "sam@example.com", Value::Null), member("OTHER", "C01", Value::Null)],
        ),
    ]
    .map(|(name, members)| (format!("{name}@example.com"), members))
    .into();
    Fake::start(cloud)
}

fn serve(fake: &Fake, flags: &str) -> TestApp {
    TestApp::spawn(&mut fake.command(&format!("serve --listen 127.0.0.1:0 --poll-interval 1h {flags}")))
}
