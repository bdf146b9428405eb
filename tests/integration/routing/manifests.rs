//! Routing in manifests, in Fabric's factories, and in files that are not read.

use super::*;

const READS: &str = "
apiVersion: iam.cnrm.cloud.google.com/v1beta1
kind: IAMAuditConfig
metadata: {name: reads}
spec:
  service: allServices
  auditLogConfigs: [{logType: DATA_READ}]
  resourceRef: {kind: Project, external: shop}
---
apiVersion: resourcemanager.cnrm.cloud.google.com/v1beta1
kind: Project
metadata: {name: shop-object, namespace: projects}
spec: {resourceID: shop, organizationRef: {external: '1'}}
---
apiVersion: v1
kind: Namespace
metadata: {name: team, annotations: {cnrm.cloud.google.com/project-id: shop}}
";
const STOCK: &str = "always 30 [_Default] not_loaded +partial_view";
const TO_ARCHIVE: &str = "destination: {loggingLogBucketRef: {name: archive}}";
const OF_ORG: &str = "organizationRef: {external: '1'}, includeChildren: true";

fn object(kind: &str, name: &str, spec: &str) -> String {
    format!(
        "apiVersion: logging.cnrm.cloud.google.com/v1beta1\nkind: LoggingLog{kind}\n\
         metadata: {{name: {name}, namespace: team}}\nspec: {{{spec}}}\n"
    )
}

fn archive(project: &str, days: &str) -> String {
    object(
        "Bucket",
        "archive",
        &format!("projectRef: {{external: {project}}}, location: eu, retentionDays: {days}"),
    )
}

fn directory(files: &[(&str, &str)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in files {
        std::fs::create_dir_all(folder.path().join(name).parent().unwrap()).unwrap();
        write_file(folder.path(), name, content);
    }
    folder
}

fn inside(folder: &tempfile::TempDir, line: &str) -> Run {
    run_with(binary().current_dir(folder).args(line.split(' ')), "")
}

fn routing_in(files: &[(&str, &str)]) -> Value {
    inside(&directory(files), &format!("check . --kept --format json {READ}")).json()["routing"].take()
}

/// The routing of a read, with these files beside its audit config. They must not change the audit.
fn beside_reads(files: &[(&str, &str)]) -> Value {
    let files = [&[("iam/reads.yaml", READS)], files].concat();
    let [with, without] = [&files[..], &files[..1]].map(|files| {
        let audit = inside(&directory(files), "audit . --format json");
        (audit.code, ["findings", "caveats", "notes"].map(|key| audit.json()[key].take()))
    });
    assert_eq!(with, without);
    routing_in(&files)
}

/// As [`beside_reads`], with an organization's sink that takes nothing, so that no level is missing.
fn is_certain_with(files: &[(&str, &str)]) -> bool {
    let idle = object("Sink", "idle", &format!("{OF_ORG}, {TO_ARCHIVE}, disabled: true"));
    beside_reads(&[&[("org/idle.yaml", &*idle)], files].concat())["certain"] == true
}

#[test]
fn a_sink_finds_the_nearest_bucket_of_its_name() {
    let sink = object("Sink", "audit", &format!("{OF_ORG}, {TO_ARCHIVE}"));
    let (near, far) = (archive("logs", "365"), archive("other", "90"));
    for far_away in ["a/bucket.yaml", "z/bucket.yaml"] {
        let routing =
            beside_reads(&[("prod/sink.yaml", &sink), ("prod/bucket.yaml", &near), (far_away, &far)]);
        assert_eq!(fate(&routing), "always 365 [_Default archive] +partial_view");
    }
}

#[test]
fn destinations_are_as_google_writes_them() {
    for (reference, destination) in [
        (format!("loggingLogBucketRef: {{external: {ARCHIVE}}}"), ARCHIVE),
        (format!("loggingLogBucketRef: {{external: {LOGS}/locations/global/buckets/archive}}"), ARCHIVE),
        (format!("pubSubTopicRef: {{external: {LOGS}/topics/siem}}"), SIEM),
        ("pubSubTopicRef: {name: topic}".to_owned(), SIEM),
        ("storageBucketRef: {name: cold}".to_owned(), "storage.googleapis.com/cold"),
    ] {
        let file = object("Sink", "audit", &format!("destination: {{{reference}}}"))
            + "---\napiVersion: pubsub.cnrm.cloud.google.com/v1beta1\nkind: PubSubTopic\nspec: {resourceID: siem}\n\
               metadata: {name: topic, namespace: team, annotations: {cnrm.cloud.google.com/project-id: logs}}";
        let copies = column(&beside_reads(&[("sink.yaml", &file)])["copies"], "destination");
        assert!(copies.iter().any(|copy| copy == destination), "{reference}: {copies:?}");
    }
}

#[test]
fn a_manifest_changes_the_default_sink_of_the_project_that_it_refers_to() {
    let by_name = "projectRef: {name: shop-object, namespace: projects}";
    for manifest in [
        object("Sink", "off", &format!("{by_name}, resourceID: _Default, disabled: true, {TO_ARCHIVE}")),
        object("Exclusion", "reads", &format!("filter: '{OBJECTS}'")),
    ] {
        assert_eq!(beside_reads(&[("drop.yaml", &manifest)])["copies"], json!([]));
    }
    let longer = object("Bucket", "longer", "resourceID: _Default, location: global, retentionDays: 90");
    assert_eq!(beside_reads(&[("bucket.yaml", &longer)])["days"], 90);
    assert_eq!(beside_reads(&[])["days"], 30);
}

#[test]
fn what_cannot_be_read_is_a_doubt_about_routing_alone() {
    let exclusion = object("Exclusion", "reads", "filter: severity=DEBUG");
    let listed = format!("{:#}", sinks(SHOP, json!({}), &[]));
    let crossplane = "{apiVersion: logging.gcp.upbound.io/v1beta1, kind: ProjectExclusion, spec: {}}";
    for (name, content) in [
        ("a.yaml", object("Exclusion", "reads", "filter: 'severity=${LEVEL}'")),
        ("a.yaml", object("Exclusion", "reads", "filter: [a]")),
        ("a.yaml", object("Exclusion", "reads", "filter: a, projectRef: {external: '${PROJECT}'}")),
        ("projects/shop.yaml", "logging: {sinks: {audit: {destination: a}}}".to_owned()),
        ("a.yaml", object("Exclusion", "reads", "filter: a, projectRef: {external: 'no project'}")),
        ("a.yaml", object("Sink", "_Default", &format!("{TO_ARCHIVE}, disable: true"))),
        ("a.yaml", object("Sink", "_Default", "disabled: true")),
        ("a.yaml", exclusion.replace("DEBUG}", "")),
        ("templates/a.yaml", format!("{{{{- if .Values.drop }}}}\n{exclusion}{{{{- end }}}}\n")),
        ("a.yaml", format!("---\n{crossplane}")),
        (
            "a.yaml",
            format!(
                "apiVersion: apiextensions.crossplane.io/v1\nkind: Composition\nspec: {{resources: [{{base: {crossplane}}}]}}"
            ),
        ),
        ("sinks.json", listed[..listed.len() - 40].to_owned()),
        ("sinks.json", format!("{{\"sinks\": {}", &listed[..listed.len() - 40])),
        ("sinks.json", listed.replacen("\"filter\"", "\"disabled\": 3, \"filter\"", 1)),
    ] {
        assert!(!is_certain_with(&[(name, &content)]), "{content}");
    }
}

#[test]
fn what_only_looks_like_routing_is_passed_over() {
    let view =
        json!({"name": "projects/shop/locations/global/buckets/_Default/views/_Default", "filter": AUDIT});
    let metric =
        json!([{"name": "changes", "filter": "protoPayload.serviceData.policyDelta.auditConfigs:*"}]);
    let entry =
        json!({"logName": "projects/shop/logs/x", "insertId": "1", "jsonPayload": sink("a", SIEM, "")});
    let crd = "apiVersion: apiextensions.k8s.io/v1\nkind: CustomResourceDefinition\n\
               spec: {group: logging.cnrm.cloud.google.com, names: {kind: LoggingLogSink}}";
    let grant = "apiVersion: iam.cnrm.cloud.google.com/v1beta1\nkind: IAMPolicyMember\nspec:\n  resourceRef:\n    \
                 apiVersion: logging.cnrm.cloud.google.com/v1beta1\n    kind: LoggingLogBucket";
    let files = [
        ("view.json", &*view.to_string()),
        ("metrics.json", &metric.to_string()),
        ("entry.json", &entry.to_string()),
        ("crd.yaml", crd),
        ("grant.yaml", grant),
        ("setup.sh", "gcloud logging sinks update _Default --disabled"),
    ];
    assert!(is_certain_with(&files));
    assert_eq!(fate(&beside_reads(&files)), STOCK);
}

#[test]
fn what_gcloud_prints_is_found_in_a_directory() {
    let exclusion = json!({"name": "projects/shop/exclusions/reads", "filter": OBJECTS});
    assert_eq!(beside_reads(&[("a.json", &exclusion.to_string())])["copies"], json!([]));
    let longer = "name: projects/shop/locations/eu/buckets/_Default\nretentionDays: 90";
    assert_eq!(beside_reads(&[("a.yaml", longer)])["days"], 90);
    assert!(!is_certain_with(&[("a.yaml", "name: organizations/1/settings\ndisableDefaultSink: true")]));
}

#[test]
fn a_kustomization_that_patches_or_leaves_out_routing_leaves_it_in_doubt() {
    let exclusion = object("Exclusion", "reads", "filter: severity=DEBUG, disabled: true");
    let patched = "resources: [a.yaml]\npatches:\n- target: {kind: LoggingLogExclusion}\n  patch: '[]'";
    for (kustomization, is_certain) in
        [("resources: [a.yaml]", true), ("resources: []", false), (patched, false)]
    {
        let files = [("base/a.yaml", &*exclusion), ("base/kustomization.yaml", kustomization)];
        assert_eq!(is_certain_with(&files), is_certain, "{kustomization}");
    }
}

#[test]
fn a_script_that_names_routing_still_feeds_an_audit_config() {
    let source = r#"variable "project" { default = "shop" }
        resource "google_project_iam_audit_config" "reads" {
          project = var.project
          service = "allServices"
          audit_log_config { log_type = "DATA_READ" }
        }"#;
    let status = |old: &str, new: &str| {
        let files = [("a/main.tf", source), ("b/main.tf", source), ("a/run.sh", old), ("b/run.sh", new)];
        inside(&directory(&files), "diff a b").code
    };
    let script = "gcloud logging sinks create audit\nterraform apply -var project=shop\n";
    assert_eq!(status(script, &script.replace("=shop", "=other")), 3);
    assert_eq!(status(script, &script.replace("audit", "other")), 0);
}

#[test]
fn an_edit_of_routing_changes_nothing_that_is_logged() {
    let (old, new) = (archive("logs", "365"), archive("logs", "1"));
    assert_eq!(inside(&directory(&[("a/x.yaml", &old), ("b/x.yaml", &new)]), "diff a b").code, 0);
    for new in [new.replace('}', ""), new, String::new()] {
        let files = [("a/x.yaml", &*old), ("b/x.yaml", &new), ("a/iam.yaml", READS), ("b/iam.yaml", READS)];
        assert_eq!(inside(&directory(&files), "diff a b").code, 0, "{new}");
    }
}

#[test]
fn a_factory_resolves_its_placeholders() {
    let shop = "data_access_logs: {allServices: {DATA_READ: {}}}\nproject_template: base";
    let fate_with = |sink: &str, template: &str| {
        let organization = format!("id: organizations/1\nlogging:\n  sinks:\n    audit: {{{sink}}}");
        fate(&routing_in(&[
            ("organization/.config.yaml", &organization),
            ("projects/shop.yaml", shop),
            (
                "projects/log-0.yaml",
                "name: logs\nlog_buckets: {archive: {retention: 365}, _Default: {retention: 7}}",
            ),
            ("project-templates/base.yaml", template),
        ]))
    };
    let (to_archive, plain) = ("destination: '$log_buckets:log-0/archive'", "services: []");
    let excluding = format!("logging_exclusions: {{reads: '{OBJECTS}'}}");
    assert_eq!(fate_with(to_archive, plain), "always 365 [_Default archive] +partial_view");
    assert_eq!(
        fate_with(&format!("{to_archive}, include_children: false"), &excluding),
        "never [] +partial_view"
    );
    let intercepting = "destination: '$project_ids:log-0', type: project, intercept_children: true";
    assert_eq!(fate_with(intercepting, plain), "always 7 [_Default] +partial_view");
    assert_has(&fate_with("destination: '$log_buckets:elsewhere'", &excluding), &["value_unknown"]);
}

#[test]
fn a_factorys_file_with_only_routing_loads_no_resource() {
    let exclusions = format!("logging_exclusions: {{reads: '{OBJECTS}'}}");
    let files = [("projects/shop.yaml", &*exclusions), ("projects/logs.yaml", "log_buckets: {archive: {}}")];
    assert_eq!(beside_reads(&files)["copies"], json!([]));
}
