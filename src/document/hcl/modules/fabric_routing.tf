# What the stand-ins for Cloud Foundation Fabric's modules share where routing is evaluated. It takes the place of
# fabric.tf, and knows more of the aliases that `context` fills in.

variable "context" {
  type = object({
    bigquery_datasets = optional(map(string), {})
    folder_ids        = optional(map(string), {})
    locations         = optional(map(string), {})
    log_buckets       = optional(map(string), {})
    project_ids       = optional(map(string), {})
    pubsub_topics     = optional(map(string), {})
    storage_buckets   = optional(map(string), {})
  })
  default  = {}
  nullable = false
}

variable "parent" {
  type    = string
  default = null
}

locals {
  aliases = { for group, names in var.context : group => { for alias, name in names : format("$%s:%s", group, alias) => name } }
  folders = local.aliases.folder_ids
}
