# Stands in for Cloud Foundation Fabric's modules/logging-bucket.

variable "parent_type" { default = "project" }
variable "location" { default = "global" }
variable "retention" { default = 30 }
variable "locked" { default = null }

locals {
  parents  = var.parent_type == "project" ? local.aliases.project_ids : local.folders
  parent   = length(local.parents) == 0 ? var.parent : lookup(local.parents, var.parent, var.parent)
  location = length(local.aliases.locations) == 0 ? var.location : lookup(local.aliases.locations, var.location, var.location)
}

resource "google_logging_project_bucket_config" "bucket" {
  count          = var.parent_type == "project" ? 1 : 0
  project        = local.parent
  location       = local.location
  bucket_id      = local.name
  retention_days = var.retention
  locked         = var.locked
}

resource "google_logging_folder_bucket_config" "bucket" {
  count          = var.parent_type == "folder" ? 1 : 0
  folder         = local.parent
  location       = local.location
  bucket_id      = local.name
  retention_days = var.retention
}

resource "google_logging_organization_bucket_config" "bucket" {
  count          = var.parent_type == "organization" ? 1 : 0
  organization   = local.parent
  location       = local.location
  bucket_id      = local.name
  retention_days = var.retention
}

resource "google_logging_billing_account_bucket_config" "bucket" {
  count           = var.parent_type == "billing_account" ? 1 : 0
  billing_account = local.parent
  location        = local.location
  bucket_id       = local.name
  retention_days  = var.retention
}

output "id" {
  value = concat(
    google_logging_project_bucket_config.bucket[*].id,
    google_logging_folder_bucket_config.bucket[*].id,
    google_logging_organization_bucket_config.bucket[*].id,
    google_logging_billing_account_bucket_config.bucket[*].id,
  )[0]
}
