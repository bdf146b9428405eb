# The routing of Cloud Foundation Fabric's modules/project.

resource "google_logging_project_sink" "sink" {
  for_each    = var.logging_sinks
  project     = local.id
  name        = each.key
  destination = "${local.services[each.value.type].start}${local.paths[each.key]}"
  filter      = each.value.filter
  disabled    = each.value.disabled
  dynamic "exclusions" {
    for_each = each.value.exclusions
    content {
      name   = exclusions.key
      filter = exclusions.value
    }
  }
}

resource "google_logging_project_exclusion" "logging_exclusion" {
  for_each = var.logging_exclusions
  project  = local.id
  name     = each.key
  filter   = each.value
}
