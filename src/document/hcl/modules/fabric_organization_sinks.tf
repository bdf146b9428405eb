# The routing of Cloud Foundation Fabric's modules/organization.

resource "google_logging_organization_sink" "sink" {
  for_each           = var.logging_sinks
  org_id             = var.organization_id
  name               = each.key
  destination        = "${local.services[each.value.type].start}${local.paths[each.key]}"
  filter             = each.value.filter
  disabled           = each.value.disabled
  include_children   = each.value.include_children
  intercept_children = each.value.intercept_children
  dynamic "exclusions" {
    for_each = each.value.exclusions
    content {
      name   = exclusions.key
      filter = exclusions.value
    }
  }
}

resource "google_logging_organization_exclusion" "logging_exclusion" {
  for_each = var.logging_exclusions
  org_id   = var.organization_id
  name     = each.key
  filter   = each.value
}

resource "google_logging_organization_settings" "default" {
  count                = var.logging_settings == null ? 0 : 1
  organization         = var.organization_id
  disable_default_sink = var.logging_settings.disable_default_sink
  storage_location     = local.storage_location
}
