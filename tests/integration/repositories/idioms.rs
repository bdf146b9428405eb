//! The ways in which public modules write audit configs and hierarchies.

use super::*;

/// It takes a flat list, and groups it by service.
const GROUPING_MODULE: &str = r#"
variable "entries" {
  type = list(object({ service = string, log_type = string, exempted_members = list(string) }))
}
variable "project" { type = string }
locals { by_service = { for entry in var.entries : entry.service => entry... } }
resource "google_project_iam_audit_config" "this" {
  for_each = local.by_service
  project  = var.project
  service  = each.key
  dynamic "audit_log_config" {
    for_each = each.value
    iterator = entry
    content {
      log_type         = entry.value.log_type
      exempted_members = entry.value.exempted_members
    }
  }
}"#;

/// What the folder and the project module share: optional types, and names looked up in a context.
const LEVEL: &str = r#"
variable "name" {}
variable "parent" { default = null }
variable "context" {
  type     = object({ principals = optional(map(string), {}), folders = optional(map(string), {}) })
  default  = {}
  nullable = false
}
variable "logs" {
  type = map(object({
    DATA_READ  = optional(object({ exempted_members = optional(list(string), []) }))
    DATA_WRITE = optional(object({ exempted_members = optional(list(string), []) }))
  }))
  default = {}
}
locals {
  aliases = { for kind, names in var.context : kind => { for k, v in names : "${"$"}${kind}:${k}" => v } }
  parent  = var.parent == null ? null : lookup(local.aliases.folders, var.parent, var.parent)
  unused  = provider::exotic::call(local.unused)
}
resource "google_LEVEL_iam_audit_config" "default" {
  for_each = var.logs
  LEVEL    = local.id
  service  = each.key
  dynamic "audit_log_config" {
    for_each = { for k, v in each.value : k => v if v != null }
    content {
      log_type = audit_log_config.key
      exempted_members = [
        for m in try(audit_log_config.value.exempted_members, []) : lookup(local.aliases.principals, m, m)
      ]
    }
  }
}
output "id" { value = local.id }"#;

const FOLDER: &str = r#"
locals { id = try(google_folder.this[0].id, null) }
resource "google_folder" "this" {
  count        = 1
  display_name = var.name
  parent       = local.parent
}"#;

const PROJECT: &str = r#"
locals {
  kind = local.parent == null ? null : split("/", local.parent)[0]
  id   = try(google_project.this.0.project_id, null)
}
resource "google_project" "this" {
  count      = 1
  project_id = "acme-${var.name}"
  org_id     = local.kind == "organizations" ? split("/", local.parent)[1] : null
  folder_id  = local.kind == "folders" ? split("/", local.parent)[1] : null
}"#;

const FACTORY: &str = r#"
resource "google_organization_iam_audit_config" "all" {
  org_id  = 123456789012
  service = "allServices"
  audit_log_config { log_type = "DATA_READ" }
}
module "team" {
  source  = "../modules/folder"
  name    = "Team"
  parent  = "organizations/${google_organization_iam_audit_config.all.org_id}"
  context = { principals = { quiet = "user:sam@example.com" } }
  logs    = { "storage.googleapis.com" = { DATA_READ = { exempted_members = ["$principals:quiet"] } } }
}
locals {
  projects = { for f in try(fileset("data", "**/*.yaml"), []) : trimsuffix(basename(f), ".yaml") => yamldecode(file("data/${f}")) }
}
module "projects" {
  source   = "../modules/project"
  for_each = local.projects
  name     = each.key
  parent   = coalesce(try(each.value.parent, null), "organizations/123456789012")
  context  = { folders = { team = module.team.id } }
  logs     = try(each.value.data_access_logs, {})
}"#;

#[test]
fn a_module_that_groups_a_list_by_service() {
    let call = r#"module "audit" {
      source  = "./audit"
      project = "shop"
      entries = [
        { service = "storage.googleapis.com", log_type = "DATA_WRITE", exempted_members = [] },
        { service = "storage.googleapis.com", log_type = "DATA_READ", exempted_members = ["user:sam@example.com"] },
      ]
    }"#;
    let repository = Repository::with(&[("main.tf", call), ("audit/main.tf", GROUPING_MODULE)]);
    assert_eq!(repository.reads("."), "exempted");
    assert_eq!(reason_and_caveats(&repository.check("--policy . --type DATA_WRITE")), "enabled");
    // By itself it has no values at all, and is still read.
    assert_eq!(repository.reads("audit"), "not_enabled value_unknown");
}

#[test]
fn a_factory_of_projects_in_a_folder_that_has_no_number_yet() {
    let repository = Repository::with(&[
        ("modules/folder/main.tf", &(LEVEL.replace("LEVEL", "folder") + FOLDER)),
        ("modules/project/main.tf", &(LEVEL.replace("LEVEL", "project") + PROJECT)),
        ("stage/main.tf", FACTORY),
        ("stage/data/team/inside.yaml", "parent: $folders:team\n"),
        ("stage/data/beside.yaml", "data_access_logs:\n  allServices:\n    DATA_WRITE: {}\n"),
    ]);
    let inside = repository.check("--policy . --type DATA_READ --resource acme-inside");
    assert_eq!(reason_and_caveats(&inside), "exempted");
    assert_eq!(inside["exemptedBy"][0]["resource"], "folders/(stage:module.team.google_folder.this[0])");
    assert_eq!(repository.reads(". --resource acme-beside"), "enabled");
    assert_eq!(
        reason_and_caveats(&repository.check("--policy . --type DATA_WRITE --resource acme-beside")),
        "enabled"
    );
    // What the source has read as its data is no document of its own.
    assert_eq!(repository.audited("."), ["projects/acme-beside", "projects/acme-inside"]);
    assert_eq!(repository.warnings("."), [""; 0]);
}

#[test]
fn whole_policies_are_read_whatever_their_bindings_hold() {
    let from_data = r#"data "google_iam_policy" "p" {
      binding { members = [google_service_account.x.member] }
      audit_config {
        service = "allServices"
        audit_log_configs {
          log_type         = "DATA_READ"
          exempted_members = MEMBERS
        }
      }
    }
    locals { policy = data.google_iam_policy.p.policy_data }"#;
    let encoded = r#"locals {
      policy = jsonencode({
        bindings     = [{ role = "roles/owner", members = var.owners }]
        auditConfigs = [{ service = "allServices", auditLogConfigs = [{ logType = "DATA_READ", exemptedMembers = MEMBERS }] }]
      })
    }"#;
    let resource = "\nresource \"google_project_iam_policy\" \"p\" {\n  project = \"shop\"\n  policy_data = local.policy\n}\n";
    for source in [from_data, encoded] {
        for (members, expected) in [
            ("[]", "enabled"),
            ("[\"user:sam@example.com\"]", "exempted"),
            ("var.x", "enabled value_unknown"),
        ] {
            let repository =
                Repository::with(&[("main.tf", &(source.replace("MEMBERS", members) + resource))]);
            assert_eq!(repository.reads("."), expected, "{source}");
            assert_eq!(reason_and_caveats(&repository.check("--policy . --type DATA_WRITE")), "not_enabled");
        }
    }
    let from_file = format!("locals {{ policy = file(\"policy.json\") }}{resource}");
    let repository =
        Repository::with(&[("main.tf", &from_file), ("policy.json", &reads_except(&[SAM]).to_string())]);
    assert_eq!(repository.reads("."), "exempted");
}

#[test]
fn a_project_is_found_through_any_of_its_attributes() {
    let declarations = r#"
      provider "google" { project = "shop" }
      data "google_project" "current" {}
      resource "google_project" "p" { project_id = "shop" }
      resource "google_project_service" "s" { project = google_project.p.id }
    "#;
    for target in [
        "google_project.p.id",
        "google_project.p.number",
        "\"projects/${google_project.p.number}\"",
        "google_project_service.s.project",
        "data.google_project.current.project_id",
    ] {
        let repository = Repository::with(&[("main.tf", &(reads_resource(target, "[]") + declarations))]);
        assert_eq!(repository.audited("."), ["projects/shop"], "{target}");
        assert_eq!(repository.reads("."), "enabled", "{target}");
    }
}

#[test]
fn a_name_with_an_unknown_id_survives_being_taken_apart() {
    let source = r#"locals { organization = "organizations/${var.organization.id}" }
    resource "google_organization_iam_audit_config" "a" {
      org_id  = split("/", local.organization)[1]
      service = "allServices"
      audit_log_config { log_type = "DATA_READ" }
    }
    resource "google_folder" "f" { parent = local.organization }
    resource "google_project" "p" {
      project_id = "${var.prefix}-shop"
      folder_id  = trimprefix(google_folder.f.name, "folders/")
    }"#;
    let repository = Repository::with(&[("main.tf", source)]);
    let answer = repository.check("--policy . --type DATA_READ");
    assert_eq!(reason_and_caveats(&answer), "enabled");
    assert_eq!(answer["resource"], "projects/(${var.prefix}-shop)");
    assert_eq!(repository.warnings("."), [""; 0]);
}

#[test]
fn an_unknown_parent_is_the_one_of_the_same_name_or_else_a_doubt() {
    let project =
        "resource \"google_project\" \"p\" {\n  project_id = \"shop\"\n  folder_id = var.folder\n}\n";
    let folder = reads_resource("\"folders/${var.folder}\"", "[]").replace("project", "folder");
    assert_eq!(Repository::with(&[("main.tf", &(folder + project))]).reads(". --resource shop"), "enabled");
    let own = reads_resource("\"shop\"", "[]");
    assert_eq!(Repository::with(&[("main.tf", &(own + project))]).reads("."), "enabled value_unknown");
}
