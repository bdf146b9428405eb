//! No silent misread: what is refused, and what is only warned of.

use super::{faults, reads, warnings};
use crate::support::*;

const GCLOUD_YAML: &str = "\
auditConfigs:
- auditLogConfigs:
  - exemptedMembers:
    - user:jose@example.com
    logType: DATA_READ
  service: allServices
bindings:
- members:
  - user:sam@example.com
  role: roles/owner
etag: BwX=
";
const HAND_WRITTEN: &str = "service: allServices\nauditLogConfigs:\n- logType: DATA_READ\n  exemptedMembers:\n  - user:jose@example.com\n";

#[test]
fn what_is_no_document_is_refused_with_its_cause() {
    for (document, words) in [
        ("", "empty"),
        ("# only a comment\n---\n", "empty"),
        ("[]", "empty"),
        ("null", "empty"),
        ("{}", "empty object"),
        ("{\"name\": \"projects/1\", \"etag\": \"a\"}", "not an IAM policy"),
        ("{\"type\": \"project\", \"id\": \"p\", \"policy\": {\"error\": \"denied\"}}", "not an IAM policy"),
        ("{\"etag\": null}", "not recognised"),
        ("{\"bindings\": \"oops\"}", "expected a list"),
        ("```json\n{}\n```\n", "Markdown fence"),
        ("// exported today\n{}\n", "`//` comment"),
        ("etag:\u{a0}a\n", "no-break space"),
        ("{\"formatVersion\": \"7\", \"resources\": []}", "upgrade"),
        ("{\"version\": 1}", "not recognised"),
        ("{\"headers\": {}, \"body\": {\"auditConfigs\": []}}", "`headers`, `body`"),
        ("{\"auditconfig\": []}", "did you mean `auditConfigs`"),
        ("{\"groups\": {}}", "POST /groups"),
        ("{\"policy\": {}}", "none of"),
        ("etag: a\n---\netag: b\n", "follows another"),
        ("{\"etag\": \"a\"}\n{\"service\": \"s\"}", "follows an IAM policy"),
        ("locals {\n  a = 1\n}\n", "holds no policy"),
        ("PK\u{3}\u{4}", "terraform show -json"),
        ("ERROR: (gcloud.projects.get-iam-policy) denied\n", "an error message"),
        ("{\n\"etag\": \"a\"\n\"auditConfigs\": []}", "line 3"),
        ("Updated IAM policy for project [p].\n\netag: a\n b: [\n", "line 4"),
        ("etag: a\n\0auditConfigs: []\n", "control character"),
        ("{\"etag\": “a”, \"auditConfigs\" []}", "invalid JSON"),
        ("{\"formatVersion\": 4, \"resources\": [7]}", "upgrade"),
        ("{\"formatVersion\": 1, \"resources\": []}", "holds no policy"),
        ("apiVersion: v1\nkind: ConfigMap\n", "holds no policy"),
    ] {
        assert_has(&faults(document), &[words]);
    }
    assert_has(&faults(GCLOUD_YAML.replace('\n', "")), &["--data-binary"]);
    assert_has(&faults(&gzip(GCLOUD_YAML.as_bytes())[..60]), &["gzip"]);
    assert_has(&faults(b"\xff\xfe\0\0{\0\0\0"), &["UTF-32"]);
}

#[test]
fn a_slip_never_loses_a_config_or_an_exemption() {
    for (document, words) in [
        (GCLOUD_YAML.replace("auditConfigs", "audit-config"), "did you mean `auditConfigs`"),
        (GCLOUD_YAML.replace("exemptedMembers", "exempted"), "unknown key `exempted`"),
        (GCLOUD_YAML.replace("    logType", "    - logType"), "exemptedMembers[1]"),
        (GCLOUD_YAML.replace("    logType", "  - logType"), "`logType` is missing"),
        (GCLOUD_YAML.replace("  service", "service"), "`service` is missing"),
        (GCLOUD_YAML.replace("user:jose", "user: jose"), "no space follows"),
        (
            GCLOUD_YAML.replace("jose@", "jose\u{200b}@"),
            "`user:jose\\u{200b}@example.com` is not a principal",
        ),
        (GCLOUD_YAML.replace("DATA_READ", "4"), "`4` is not a log type"),
        (GCLOUD_YAML.replace("DATA_READ", "0"), "unspecified"),
        (format!("{GCLOUD_YAML}auditConfigs: []\n"), "given twice"),
        (format!("{GCLOUD_YAML}audit_configs: []\n"), "given twice"),
        (format!("auditConfigs:\n{HAND_WRITTEN}"), "under `auditLogConfigs`"),
        (
            "bindings:\n- role: r\n  auditConfigs:\n  - service: s\netag: a\n".to_owned(),
            "under `bindings`, where it would have no effect (line 3)",
        ),
        ("etag: a\npolicy:\n  auditConfigs: []\n".to_owned(), "under `policy`"),
        (HAND_WRITTEN.replace(":\n  - user", ": user"), "expected a list"),
        (HAND_WRITTEN.replace("  - user", "- user"), "expected an object"),
        (
            HAND_WRITTEN
                .replace("user:jose@example.com", "principal://x.example/a\n    - user:jose@example.com"),
            "not a principal",
        ),
        (HAND_WRITTEN.replace("  - user:jose@example.com\n", ""), "cut off"),
        (HAND_WRITTEN.replace("ple.com\n", ""), "cut off"),
        (GCLOUD_YAML[..GCLOUD_YAML.find("ices").unwrap()].to_owned(), "cut off"),
        (json!({"service": "allServices", "auditLogConfigs": []}).to_string(), "no `auditLogConfigs`"),
    ] {
        assert_has(&faults(document), &[words]);
    }
}

#[test]
fn files_as_people_write_them_load() {
    let json = reads_except(&[JOSE]).to_string();
    for document in [
        HAND_WRITTEN.trim_end().as_bytes().to_vec(),
        format!("WARNING: Python 3.8 is old\r\n\r\n{GCLOUD_YAML}\u{1a}").into(),
        [b"# caf\xe9\n", GCLOUD_YAML.as_bytes()].concat(),
        format!("{},", &json[1..json.len() - 1]).into(),
        format!("Updated IAM policy for project [p].{json}").into(),
        json.replace("jose@", "j\\u006fse\\u0040").replace("\"DATA_READ\"", "\"3\"").into(),
        json.replace("\":", ": ").replace('"', "").into(),
        b"- {service: dns, auditLogConfigs: [&reads {logType: DATA_READ, exemptedMembers: ['user:jose@example.com']}]}\n- {service: storage, auditLogConfigs: [{<<: *reads}]}".into(),
    ] {
        let snapshot = snapshot_of(document);
        assert_eq!([JOSE, SAM].map(|member| reads(&snapshot, "default", member)), ["exempted", "enabled"]);
    }
    for document in
        ["etag: ACAB", "bindings: []", "auditConfigs: []", "auditConfigs:\n", "{\"auditConfigs\": null}"]
    {
        assert_eq!(reads(&snapshot_of(document), "default", SAM), "not_enabled");
    }
}

#[test]
fn each_warning_has_its_cause() {
    let many =
        |count: usize, kind: &str| (0..count).map(|n| format!("{kind}:m{n}@example.com")).collect::<Vec<_>>();
    let bound = |members: Vec<String>| json!({"bindings": [{"members": members, "role": "r"}], "auditConfigs": [config("dns", "DATA_READ", &[JOSE])]});
    for (document, expected) in [
        (json!([config("dns", "DATA_READ", &[]), config("DNS", "DATA_WRITE", &[])]), "duplicate_entry"),
        (
            json!({"service": "dns", "auditLogConfigs": [{"logType": 1}, {"logType": "ADMIN_READ"}]}),
            "duplicate_entry",
        ),
        (reads_except(&["jose@example.com"]), "bare_address"),
        (reads_except(&["user:ci@p.iam.gserviceaccount.com"]), "member_kind_mismatch"),
        (reads_except(&["serviceAccount:jose@example.com"]), "member_kind_mismatch"),
        (reads_except(&["serviceAccount:ci@${PROJECT}.iam.gserviceaccount.com"]), "placeholder"),
        (config("stroage", "DATA_READ", &[]), "service_misspelt"),
        (config("storage.googleapi.com", "DATA_READ", &[]), "service_misspelt"),
        (config("allServices.", "DATA_READ", &[]), "service_misspelt"),
        (config("ａllServices", "DATA_READ", &[]), "service_misspelt"),
        (config("*", "DATA_READ", &[]), "service_misspelt"),
        (config("all_services", "DATA_READ", &[]), "service_misspelt"),
        (config("iamcredentials", "DATA_READ", &[]), "service_not_configurable"),
        (
            json!({"service": "dns", "exemptedMembers": [JOSE], "auditLogConfigs": [{"logType": 1}]}),
            "legacy_field",
        ),
        (
            json!({"service": "dns", "auditLogConfigs": [{"logType": 1, "ignoreChildExemptions": true}]}),
            "legacy_field",
        ),
        (json!({"etag": "a", "auditConfigs": [{"service": "dns"}]}), "empty_audit_config"),
        (json!({"policy": nothing(), "updateMask": "bindings,etag"}), "mask_omits_audit_configs"),
        (bound(many(1500, "user")), "over_google_limit"),
        (bound(many(251, "group")), "over_google_limit"),
        (bound(many(1499, "user")), ""),
        (bound(many(250, "group")), ""),
        (json!({"policy": nothing(), "updateMask": "etag, audit_configs"}), ""),
        (config("storage.example.com", "DATA_READ", &[]), ""),
    ] {
        assert_eq!(warnings(&document).join(" "), expected, "{document}");
    }
}
