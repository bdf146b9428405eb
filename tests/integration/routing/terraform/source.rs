//! Source, the modules that are read from their inputs, and checkouts.

use super::*;

fn block(head: &str, lines: &[&str]) -> String {
    format!("{head} {{\n{}\n}}\n", lines.join("\n"))
}

fn resource(kind: &str, lines: &[&str]) -> String {
    block(&format!("resource \"google_logging_{kind}\" \"it\""), lines)
}

fn exclusion(lines: &[&str]) -> String {
    resource("project_exclusion", &[&[r#"name = "reads""#], lines].concat())
}

fn root(source: &str) -> Repository {
    Repository::with(&[("main.tf", &format!("{READS}{source}"))])
}

fn fate_of(source: &str) -> String {
    fate_in(&root(source), ".")
}

const IN_SHOP: &str = r#"project = "shop""#;
const ALL_READS: &str = r#"filter = "logName:data_access""#;
const TO_TOPIC: &str = r#"destination = "pubsub.googleapis.com/projects/logs/topics/siem""#;

#[test]
fn an_exclusion_is_named_with_its_line() {
    let sink = resource(
        "project_sink",
        &[IN_SHOP, r#"name = "_Default""#, TO_TOPIC, &block("exclusions", &[r#"name = "reads""#, ALL_READS])],
    );
    assert_has(&root(&sink).run(&format!("check . --kept {READ}")).stdout, &["`reads`", "main.tf:11"]);
}

#[test]
fn the_provider_gives_the_project() {
    assert_eq!(fate_of(&(block("provider \"google\"", &[IN_SHOP]) + &exclusion(&[ALL_READS]))), "never []");
}

#[test]
fn a_destination_is_built_from_another_resource() {
    for (kind, arguments, path, expected) in [
        (
            "pubsub_topic",
            "name",
            "pubsub.googleapis.com/${R.id}",
            "pubsub.googleapis.com/projects/(var.p)/topics/x",
        ),
        ("storage_bucket", "name", "storage.googleapis.com/${R.id}", "storage.googleapis.com/x"),
        (
            "bigquery_dataset",
            "dataset_id",
            "bigquery.googleapis.com/projects/${R.project}/datasets/${R.dataset_id}",
            "bigquery.googleapis.com/projects/(var.p)/datasets/x",
        ),
    ] {
        let other = block(
            &format!("resource \"google_{kind}\" \"r\""),
            &["project = var.p", &format!("{arguments} = \"x\"")],
        );
        let destination = format!("destination = \"{}\"", path.replace('R', &format!("google_{kind}.r")));
        let sink = resource("project_sink", &[IN_SHOP, r#"name = "s""#, &destination]);
        let copies = column(&routing(&root(&(other + &sink)), ".")["copies"], "destination");
        assert!(copies.iter().any(|copy| copy == expected), "{copies:?}");
    }
}

#[test]
fn a_sink_finds_its_bucket_in_an_unknown_project() {
    let bucket = ["project = var.p", "location = var.region", r#"bucket_id = "b""#, "retention_days = 90"];
    let destination =
        r#"destination = "logging.googleapis.com/${google_logging_project_bucket_config.it.id}""#;
    let source = resource("project_bucket_config", &bucket)
        + &resource("project_sink", &[IN_SHOP, r#"name = "s""#, destination]);
    assert_eq!(fate_of(&source), "always 90 [_Default b]");
}

#[test]
fn what_is_unknown_is_never_certain_and_never_refused() {
    let unknown_list = block(
        "dynamic \"exclusions\"",
        &["for_each = var.list", &block("content", &["name = exclusions.key", "filter = exclusions.value"])],
    );
    for source in [
        exclusion(&[IN_SHOP, "filter = var.filter"]),
        exclusion(&[IN_SHOP, ALL_READS, "count = var.n"]),
        exclusion(&[IN_SHOP, ALL_READS, r#"disabled = "perhaps""#]),
        exclusion(&[IN_SHOP]),
        exclusion(&["project = var.project", ALL_READS]),
        exclusion(&[r#"project = "123""#, ALL_READS]),
        exclusion(&[IN_SHOP, "filter = local.a"]) + "locals { a = local.a }\n",
        resource("project_sink", &[IN_SHOP, r#"name = "_Default""#, TO_TOPIC, &unknown_list]),
        resource(
            "project_sink",
            &[IN_SHOP, r#"name = "_Default""#, r#"destination = "logging.googleapis.com/${var.id}""#],
        ),
        resource("project_sink", &[IN_SHOP, "name = var.name", TO_TOPIC, "disabled = true"]),
        block("module \"m\"", &[r#"source = "acme/log-sink/google""#]),
        block("resource \"kubernetes_manifest\" \"m\"", &[r#"manifest = { kind = "LoggingLogExclusion" }"#]),
    ] {
        let repository = root(&source);
        assert_eq!(routing(&repository, ".")["certain"], false, "{source}");
        let answer = repository.run(&format!("check . --format json {READ}")).json();
        assert_eq!(answer["certain"], true, "{source}");
    }
}

#[test]
fn what_cannot_lose_an_entry_raises_no_doubt() {
    for source in [
        resource("project_sink", &["project = var.project", r#"name = "s""#, TO_TOPIC]),
        exclusion(&[IN_SHOP, ALL_READS, "count = 0"]),
        exclusion(&["project = google_project.new.project_id", ALL_READS])
            + &block("resource \"google_project\" \"new\"", &["project_id = var.id", r#"org_id = "1""#]),
        block("module \"m\"", &[r#"source = "acme/gke/google""#, "maintenance_exclusions = []"]),
    ] {
        assert_eq!(fate_of(&source), "always 30 [_Default]", "{source}");
    }
}

#[test]
fn a_config_and_an_exclusion_share_a_stand_in() {
    let source = READS.replace("\"shop\"", "var.project") + &exclusion(&["project = var.project", ALL_READS]);
    let run = Repository::with(&[("main.tf", &source)]).run("check . --kept --method storage.objects.get");
    assert_eq!(run.code, 1);
    assert_has(&run.stdout, &["projects/(var.project)/sinks/_Default"]);
}

#[test]
fn a_sensitive_filter_is_not_shown() {
    let variable = block("variable \"who\"", &["sensitive = true", r#"default = "HIDDEN@example.com""#]);
    let filter = r#"filter = "protoPayload.authenticationInfo.principalEmail=\"${lower(var.who)}\"""#;
    let run = root(&(variable + &exclusion(&[IN_SHOP, filter]))).run("show .");
    assert_has(&run.stdout, &["is sensitive"]);
    assert!(!(run.stdout + &run.stderr).contains("hidden@"));
}

#[test]
fn a_bulk_export_names_its_project_by_number() {
    let sink = |name: &str, more: &str| {
        let destination = format!("destination = \"{}\"", bucket_of(SHOP, name));
        let head = format!("resource \"google_logging_log_sink\" \"a{name}\"");
        block(&head, &[r#"project = "123""#, &format!("name = \"{name}\""), &destination, more])
    };
    assert_eq!(fate_of(&(sink("_Required", "") + &sink("_Default", "disabled = true"))), "never []");
}

#[test]
fn log_export_is_read_from_its_inputs() {
    let export = |version: &str| {
        let bucket = [
            r#"source = "terraform-google-modules/log-export/google//modules/logbucket""#,
            r#"project_id = "logs""#,
            r#"name = "archive""#,
            "retention_days = 365",
        ];
        let sink = [
            r#"source = "terraform-google-modules/log-export/google""#,
            &format!("version = \"{version}\""),
            r#"log_sink_name = "s""#,
            r#"parent_resource_id = "shop""#,
            "destination_uri = module.bucket.destination_uri",
        ];
        block("module \"bucket\"", &bucket) + &block("module \"sink\"", &sink)
    };
    assert_eq!(fate_of(&export("~> 10.0")), "always 365 [_Default archive]");
    assert_has(&fate_of(&export("~> 12.0")), &["module_not_read"]);
}

#[test]
fn fabrics_sinks_include_children() {
    for (version, name) in [(30, "id"), (50, "name")] {
        let call = |module: &str, lines: &[&str]| {
            let source = format!(
                "source = \"github.com/GoogleCloudPlatform/cloud-foundation-fabric//modules/{module}?ref=v{version}.0.0\""
            );
            block(&format!("module \"{module}\""), &[&[source.as_str()], lines].concat())
        };
        let source = [
            call(
                "logging-bucket",
                &[
                    r#"parent = "logs""#,
                    r#"parent_type = "project""#,
                    &format!("{name} = \"b\""),
                    "retention = 99",
                ],
            ),
            call(
                "organization",
                &[
                    r#"organization_id = "organizations/1""#,
                    r#"logging_sinks = { all = { type = "logging", destination = module.logging-bucket.id } }"#,
                ],
            ),
            call(
                "project",
                &[
                    r#"name = "shop""#,
                    r#"parent = "organizations/1""#,
                    r#"logging_exclusions = { e = "logName:data_access" }"#,
                ],
            ),
        ];
        assert_eq!(fate_of(&source.concat()), "always 99 [b]");
    }
}

#[test]
fn what_feeds_or_hides_routing_leaves_the_audit_alone() {
    let switched = block("variable \"drop\"", &["default = false"])
        + &exclusion(&[IN_SHOP, ALL_READS, "count = var.drop ? 1 : 0"]);
    for files in [
        [("logs/main.tf", "resource \"google_logging_project_sink\" \"s\" {"), ("README", "")],
        [("logs/main.tf", &switched), ("deploy.sh", "terraform apply -var drop=true\n")],
    ] {
        let repository = Repository::with(&[&files[..], &[("audit/main.tf", READS)]].concat());
        assert_has(&fate_in(&repository, "."), &["kind_not_read"]);
        assert_eq!(repository.run(&format!("check . {READ}")).code, 0);
    }
}

#[test]
fn an_edit_that_may_change_routing_fails_only_under_kept() {
    let switched = block("variable \"drop\"", &["default = false"])
        + &exclusion(&[IN_SHOP, ALL_READS, "count = var.drop ? 1 : 0"]);
    let unknown = exclusion(&[IN_SHOP, "filter = \"${var.filter} severity=INFO\""]);
    let module = block("module \"m\"", &[r#"source = "acme/log-sink/google""#, "days = 1"]);
    for (source, file, old, new, status) in [
        (&switched, "main.tf", switched.clone(), switched.replace("data_access", "cloudaudit"), 3),
        (&switched, "main.tf", switched.clone(), switched.replace("false", "true"), 1),
        (&switched, "prod.tfvars", "drop = false".into(), "drop = true".into(), 3),
        (
            &switched,
            "terragrunt.hcl",
            "inputs = { drop = false }".into(),
            "inputs = { drop = true }".into(),
            3,
        ),
        (&unknown, "main.tf", unknown.clone(), unknown.replace("INFO", "NOTICE"), 3),
        (&unknown, "main.tf", unknown.clone(), format!("# A comment.\n{unknown}"), 0),
        (&module, "main.tf", module.clone(), module.replace('1', "2"), 3),
        (&module, "main.tf", module.clone(), format!("# A comment.\n{module}"), 0),
    ] {
        let repository = Repository::with(&[]);
        for (side, content) in [("old", &old), ("new", &new)] {
            repository.write(&format!("{side}/audit.tf"), READS);
            repository.write(&format!("{side}/main.tf"), source);
            repository.write(&format!("{side}/{file}"), content);
        }
        let statuses = ["diff old new", "diff old new --kept"].map(|line| repository.run(line).code);
        assert_eq!(statuses, [0, status], "{new}");
    }
}
