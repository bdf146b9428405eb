# Stands in for Cloud Foundation Fabric's modules/project.

variable "name" {}
variable "prefix" { default = null }
variable "descriptive_name" { default = null }
variable "project_create" { default = true }
variable "project_reuse" { default = null }

locals {
  id                    = var.prefix == null ? var.name : "${var.prefix}-${var.name}"
  is_under_organization = local.parent == null ? false : startswith(local.parent, "organizations/")
}

resource "google_project" "project" {
  count      = var.project_create && var.project_reuse == null ? 1 : 0
  project_id = local.id
  name       = var.descriptive_name == null ? local.id : var.descriptive_name
  org_id     = local.is_under_organization ? local.parent : null
  folder_id  = local.is_under_organization ? null : local.parent
}

resource "google_project_iam_audit_config" "default" {
  for_each = local.logs
  project  = local.id
  service  = each.key
  dynamic "audit_log_config" {
    for_each = each.value
    content {
      log_type         = audit_log_config.key
      exempted_members = audit_log_config.value
    }
  }
}

output "id" { value = local.id }
output "project_id" { value = local.id }
