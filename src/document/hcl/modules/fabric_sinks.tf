# The inputs for routing that Fabric's project, folder and organization share. Later versions only add keys and
# defaults, so one shape serves for all.

variable "logging_sinks" {
  type = map(object({
    destination        = string
    type               = optional(string, "logging")
    filter             = optional(string)
    exclusions         = optional(map(string), {})
    disabled           = optional(bool, false)
    include_children   = optional(bool, true)
    intercept_children = optional(bool, false)
  }))
  default  = {}
  nullable = false
}

variable "logging_exclusions" {
  type     = map(string)
  default  = {}
  nullable = false
}

variable "logging_settings" {
  type    = object({ disable_default_sink = optional(bool), storage_location = optional(string) })
  default = null
}

locals {
  services = {
    bigquery = { start = "bigquery.googleapis.com/", aliases = local.aliases.bigquery_datasets }
    logging  = { start = "logging.googleapis.com/", aliases = local.aliases.log_buckets }
    project  = { start = "logging.googleapis.com/projects/", aliases = local.aliases.project_ids }
    pubsub   = { start = "pubsub.googleapis.com/", aliases = local.aliases.pubsub_topics }
    storage  = { start = "storage.googleapis.com/", aliases = local.aliases.storage_buckets }
  }
  paths = {
    for name, sink in var.logging_sinks : name => (
      length(local.services[sink.type].aliases) == 0
      ? sink.destination
      : lookup(local.services[sink.type].aliases, sink.destination, sink.destination)
    )
  }
  location         = var.logging_settings.storage_location
  storage_location = local.location == null ? null : lookup(local.aliases.locations, local.location, local.location)
}
