# Stands in for terraform-google-modules/iam/google//modules/audit_config.

variable "project" {}

variable "audit_log_config" {
  type = list(object({ service = string, log_type = string, exempted_members = list(string) }))
}

# Before version 7, two elements for one service overwrite each other, and which of them stays is not known.
# `last_written` is no function of Terraform's, so its value is unknown.
resource "google_project_iam_audit_config" "project" {
  for_each = { for element in var.audit_log_config : element.service => element... }
  project  = var.project
  service  = each.key
  dynamic "audit_log_config" {
    for_each = [each.value, last_written(each.value)][local.groups_by_service || length(each.value) == 1 ? 0 : 1]
    content {
      log_type         = audit_log_config.value.log_type
      exempted_members = audit_log_config.value.exempted_members
    }
  }
}
