//! How long what a push has declared stands, and what a push may cost.

use crate::support::*;

/// The project to which a manifest goes that refers to the object `app`.
fn target_of_app(app: &TestApp) -> Value {
    let probe = config_of_object("app", &config("pubsub", "DATA_WRITE", &[]));
    app.post("/policy", probe).ok();
    let snapshot = app.get("/snapshot").ok();
    let mut resources = snapshot["resources"].as_array().unwrap().iter();
    resources.find(|resource| resource.to_string().contains("pubsub")).unwrap()["name"].clone()
}

#[test]
fn a_declaration_goes_when_its_resource_is_deleted_pruned_or_replaced() {
    let writes = [
        ("DELETE", "/policy?resource=trial", Value::Null, "projects/app"),
        ("POST", "/policy?prune=true&resource=other", nothing(), "projects/app"),
        ("POST", "/policy?resource=trial", nothing(), "projects/app"),
        ("POST", "/policy", project_object("renamed", "trial"), "projects/app"),
        ("POST", "/policy", project_object("app", "trial"), "projects/trial"),
        ("POST", "/policy", config_of_object("app", &config("storage", "DATA_READ", &[])), "projects/trial"),
        (
            "POST",
            "/policy",
            manifest("projects/trial", &config("storage", "DATA_READ", &[])),
            "projects/trial",
        ),
    ];
    for (method, path, body, target) in writes {
        let app = TestApp::with(project_object("app", "trial"));
        Reply::to(app.request(method, path).body(body.to_string())).ok();
        assert_eq!(target_of_app(&app), target, "{method} {path} {body}");
    }
}

#[test]
fn what_was_pushed_through_a_declaration_stays_where_it_went() {
    let exemption = config_of_object("app", &config("storage", "DATA_READ", &[SAM]));
    let app = TestApp::with(project_object("app", "trial"));
    app.post("/policy", exemption).ok();
    app.post("/policy", project_object("renamed", "trial")).ok();
    assert_eq!(app.verdict(&format!("{SAM_READS}&resource=trial")), "exempted");
}

#[test]
fn a_source_that_changes_takes_its_own_name_back() {
    let folder = tempfile::tempdir().unwrap();
    let path = write_file(folder.path(), "project.json", project_object("app", "shop"));
    let app = TestApp::start(&format!("--policy {path}"));
    app.post("/policy", project_object("app", "trial")).ok();
    write_file(folder.path(), "project.json", format!("{}\n", project_object("app", "shop")));
    app.refresh();
    assert_eq!(target_of_app(&app), "projects/shop");
}

#[cfg(feature = "hcl")]
#[test]
fn the_limit_on_a_documents_size_also_bounds_what_source_expands_to() {
    let product = "length(setproduct(range(1000), range(1000), range(1000)))";
    let source = source_with_exemptions(&format!("p${{{product}}}")) + &"# padding\n".repeat(10_000);
    TestApp::start("--max-document-size 1MiB").post("/policy", source).refused(400, &["3145728 steps"]);
}
