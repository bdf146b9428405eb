//! Whatever is accepted is stored, reopened and equal.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use super::check;
use crate::support::*;

/// Pieces that normalisation treats specially, or that change length or meaning with their case.
fn odd_text() -> impl Strategy<Value = String> {
    let pieces = [
        "a", "B", "İ", "ß", "é", "7", "?UID=1", "?uid=2", "${X}", "{{y}}", ".", "-", "+", "/mcp", ":", "\"",
        "\\", " ", "(", "\u{1b}",
    ];
    vec(prop_oneof![2 => Just("a"), 3 => select(pieces.to_vec())], 1..4).prop_map(|pieces| pieces.concat())
}

fn member() -> impl Strategy<Value = String> {
    let prefixes = [
        "",
        "user:",
        "GROUP:",
        "deleted:user:",
        "serviceAccount:",
        "principal://goog/subject/",
        "deleted:principal://x.example/",
    ];
    (select(prefixes.to_vec()), odd_text()).prop_map(|(prefix, local)| format!("{prefix}{local}@example.com"))
}

/// A path and a body.
fn write() -> impl Strategy<Value = (&'static str, Value)> {
    (0..6, odd_text(), odd_text(), member(), 0..3).prop_map(|(shape, id, service, member, folder)| {
        let (project, folder) = (format!("projects/{id}"), format!("folders/{folder}"));
        let config = config(&service, "DATA_READ", &[&member]);
        let mut line = asset(&["projects/7", &folder], &Value::Null);
        line["resource"] =
            json!({"data": {"projectId": id, "name": service, "lifecycleState": "DELETE_REQUESTED"}});
        let values = audit_attributes(&service, "DATA_READ", &[&member]);
        let unknown = json!({"audit_log_config": [{"exempted_members": true}]});
        let unread = json!({"apiVersion": "x/v1", "kind": "Other", "spec": config});
        match shape {
            0 => ("/policy", asset(&[&project, &folder], &json!({"auditConfigs": [config]}))),
            1 => ("/policy", json!([manifest(&project, &config), unread])),
            2 => ("/policy", line),
            3 => (
                "/policy",
                plan(&[change(
                    "google_project_iam_audit_config.a",
                    "create",
                    &Value::Null,
                    &values,
                    &unknown,
                )]),
            ),
            4 => ("/policy?prune=true", asset(&["projects/7"], &json!({"auditConfigs": [config]}))),
            _ => ("/groups", json!({"groups": {format!("group:{id}@example.com"): [member]}})),
        }
    })
}

#[test]
fn whatever_is_accepted_is_stored_reopened_and_equal() {
    let detailed = |app: &TestApp| app.detailed_snapshot().text;
    check(20, vec(vec(write(), 12), 2), |rounds| {
        let folder = tempfile::tempdir().unwrap();
        let flags = format!("--policy config/organization.yaml --state-dir {}", folder.path().display());
        // The twin never restarts, so it also shows what later writes should do to the stored state.
        let (mut app, twin) = (TestApp::start(&flags), TestApp::start("--policy config/organization.yaml"));
        for writes in rounds {
            let mut accepted = 0;
            for (path, body) in writes {
                let status = app.post(path, &body).status;
                assert_eq!(status, twin.post(path, &body).status, "{body}");
                accepted += usize::from(status == 200);
            }
            assert!(accepted > 0);
            drop(app);
            app = TestApp::start(&flags);
            assert_eq!(detailed(&app), detailed(&twin));
            assert_eq!(snapshot_of(detailed(&app)).revision(), twin.revision());
        }
    });
}
