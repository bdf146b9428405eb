# Stands in for Cloud Foundation Fabric's modules/organization.

variable "organization_id" {}

resource "google_organization_iam_audit_config" "default" {
  for_each = local.logs
  org_id   = var.organization_id
  service  = each.key
  dynamic "audit_log_config" {
    for_each = each.value
    content {
      log_type         = audit_log_config.key
      exempted_members = audit_log_config.value
    }
  }
}

output "id" { value = var.organization_id }
output "organization_id" { value = var.organization_id }
