# Stands in for terraform-google-modules/log-export/google. Later versions only add inputs, so one serves for all.

variable "log_sink_name" {}
variable "destination_uri" {}
variable "parent_resource_id" {}
variable "parent_resource_type" { default = "project" }
variable "filter" { default = "" }
variable "exclusions" { default = [] }
variable "disabled" { default = false }
variable "include_children" { default = false }
variable "intercept_children" { default = false }

resource "google_logging_project_sink" "sink" {
  count       = var.parent_resource_type == "project" ? 1 : 0
  project     = var.parent_resource_id
  name        = var.log_sink_name
  destination = var.destination_uri
  filter      = var.filter
  disabled    = var.disabled
  dynamic "exclusions" {
    for_each = var.exclusions
    content {
      name     = exclusions.value.name
      filter   = exclusions.value.filter
      disabled = exclusions.value.disabled
    }
  }
}

resource "google_logging_folder_sink" "sink" {
  count              = var.parent_resource_type == "folder" ? 1 : 0
  folder             = var.parent_resource_id
  name               = var.log_sink_name
  destination        = var.destination_uri
  filter             = var.filter
  disabled           = var.disabled
  include_children   = var.include_children
  intercept_children = var.intercept_children
  dynamic "exclusions" {
    for_each = var.exclusions
    content {
      name     = exclusions.value.name
      filter   = exclusions.value.filter
      disabled = exclusions.value.disabled
    }
  }
}

resource "google_logging_organization_sink" "sink" {
  count              = var.parent_resource_type == "organization" ? 1 : 0
  org_id             = var.parent_resource_id
  name               = var.log_sink_name
  destination        = var.destination_uri
  filter             = var.filter
  disabled           = var.disabled
  include_children   = var.include_children
  intercept_children = var.intercept_children
  dynamic "exclusions" {
    for_each = var.exclusions
    content {
      name     = exclusions.value.name
      filter   = exclusions.value.filter
      disabled = exclusions.value.disabled
    }
  }
}

resource "google_logging_billing_account_sink" "sink" {
  count           = var.parent_resource_type == "billing_account" ? 1 : 0
  billing_account = var.parent_resource_id
  name            = var.log_sink_name
  destination     = var.destination_uri
  filter          = var.filter
  disabled        = var.disabled
  dynamic "exclusions" {
    for_each = var.exclusions
    content {
      name     = exclusions.value.name
      filter   = exclusions.value.filter
      disabled = exclusions.value.disabled
    }
  }
}
