# Stands in for Cloud Foundation Fabric's modules/folder.

variable "name" { default = null }
variable "id" { default = null }
variable "folder_create" { default = true }

locals {
  id = var.id == null ? google_folder.folder[0].id : length(local.folders) == 0 ? var.id : lookup(local.folders, var.id, var.id)
}

resource "google_folder" "folder" {
  count        = var.folder_create ? 1 : 0
  display_name = var.name
  parent       = local.parent
}

resource "google_folder_iam_audit_config" "default" {
  for_each = local.logs
  folder   = local.id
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
