# The routing of Cloud Foundation Fabric's modules/folder.

resource "google_logging_folder_sink" "sink" {
  for_each           = var.logging_sinks
  folder             = local.id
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

resource "google_logging_folder_exclusion" "logging_exclusion" {
  for_each = var.logging_exclusions
  folder   = local.id
  name     = each.key
  filter   = each.value
}

resource "google_logging_folder_settings" "default" {
  count                = var.logging_settings == null ? 0 : 1
  folder               = local.id
  disable_default_sink = var.logging_settings.disable_default_sink
  storage_location     = local.storage_location
}
