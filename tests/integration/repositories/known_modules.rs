//! Google's and Fabric's modules are read from their inputs. The expected results follow the modules' own source.

use super::*;

const AUDIT_CONFIG: &str = "terraform-google-modules/iam/google//modules/audit_config";

fn fabric(module: &str, version: &str) -> String {
    format!("github.com/GoogleCloudPlatform/cloud-foundation-fabric//modules/{module}?ref={version}")
}

fn call(name: &str, source: &str, arguments: &str) -> String {
    format!("module \"{name}\" {{\n  source = \"{source}\"\n{arguments}\n}}\n")
}

fn audit_config(version: &str) -> String {
    let log = |name, members| {
        format!("{{ service = \"allServices\", log_type = \"{name}\", exempted_members = {members} }}")
    };
    let logs = [log("DATA_READ", format!("[\"{SAM}\"]")), log("DATA_WRITE", "[]".to_owned())].join(", ");
    call(
        "logs",
        AUDIT_CONFIG,
        &format!("version = \"{version}\"\nproject = \"shop\"\naudit_log_config = [{logs}]"),
    )
}

fn sams_reads(source: &str) -> String {
    Repository::with(&[("main.tf", source)]).reads(". --resource shop")
}

#[test]
fn the_audit_config_module_is_read_by_its_version() {
    for version in ["~> 8.0", "7.7.1", ">= 7"] {
        assert_eq!(sams_reads(&audit_config(version)), "exempted", "{version}");
    }
    // Version 6 makes one resource for each type, and these overwrite each other.
    assert!(sams_reads(&audit_config("~> 6.4")).contains(' '));
    for other in [audit_config("~> 9.0"), call("logs", AUDIT_CONFIG, "project = \"shop\"")] {
        let repository = Repository::with(&[("main.tf", &other), ("export.json", &clean_export())]);
        assert_has(&repository.outcome("audit ."), &["3 ", "module_not_read"]);
    }
}

#[test]
fn a_module_that_is_on_disk_wins() {
    let installed = json!({"Modules": [
        {"Key": "logs", "Source": format!("registry.terraform.io/{AUDIT_CONFIG}"), "Version": "8.1.0", "Dir": ".terraform/m"}
    ]});
    let variables = "variable \"project\" {}\nvariable \"audit_log_config\" {}\n";
    let repository = Repository::with(&[
        ("main.tf", &audit_config("~> 8.0")),
        (".terraform/modules/modules.json", &installed.to_string()),
        (".terraform/m/main.tf", &(reads_resource("var.project", "[]") + variables)),
    ]);
    assert_eq!(repository.reads("."), "enabled");
}

#[test]
fn fabrics_logs_have_the_shape_of_their_version() {
    let members = format!("[\"{SAM}\"]");
    for (version, reads, expected) in [
        ("v30.0.0", "[]".to_owned(), "enabled"),
        ("v30.0.0", members.clone(), "exempted"),
        ("v45.0.0", "{}".to_owned(), "enabled"),
        ("v45.0.0", "null, DATA_WRITE = {}".to_owned(), "not_enabled"),
        ("v57.0.0", format!("{{ exempted_members = {members} }}"), "exempted"),
    ] {
        let arguments =
            format!("name = \"shop\"\nlogging_data_access = {{ allServices = {{ DATA_READ = {reads} }} }}");
        assert_eq!(
            sams_reads(&call("it", &fabric("project", version), &arguments)),
            expected,
            "{version} {reads}"
        );
    }
}

#[test]
fn fabrics_modules_give_the_hierarchy() {
    let logs = "logging_data_access = { allServices = { DATA_READ = {} } }";
    let source = [
        call(
            "top",
            &fabric("organization", "v50.0.0"),
            &format!("organization_id = \"organizations/1\"\n{logs}"),
        ),
        call("team", &fabric("folder", "v50.0.0"), "name = \"Team\"\nparent = module.top.id"),
        call("shop", &fabric("project", "v50.0.0"), "name = \"shop\"\nparent = module.team.id"),
    ];
    assert_eq!(sams_reads(&source.concat()), "enabled");
    let edited = source.concat().replace("DATA_READ", "DATA_WRITE");
    assert_eq!(
        checkouts(&[("main.tf", &source.concat())], &[("main.tf", &edited)]).run("diff old new").code,
        1
    );
}
