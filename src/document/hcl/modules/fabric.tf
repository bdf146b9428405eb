# What the stand-ins for Cloud Foundation Fabric's modules share: the aliases that `context` fills in.

variable "context" {
  type     = object({ folder_ids = optional(map(string), {}), iam_principals = optional(map(string), {}) })
  default  = {}
  nullable = false
}

variable "parent" {
  type    = string
  default = null
}

locals {
  folders    = { for alias, name in var.context.folder_ids : "$folder_ids:${alias}" => name }
  principals = { for alias, name in var.context.iam_principals : "$iam_principals:${alias}" => name }
  parent     = var.parent == null ? null : length(local.folders) == 0 ? var.parent : lookup(local.folders, var.parent, var.parent)
}
