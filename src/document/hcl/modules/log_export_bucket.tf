# Stands in for terraform-google-modules/log-export/google//modules/logbucket.

variable "name" {}
variable "location" { default = "global" }
variable "retention_days" { default = 30 }
variable "locked" { default = null }

resource "google_logging_project_bucket_config" "bucket" {
  project        = var.project_id
  location       = var.location
  bucket_id      = var.name
  retention_days = var.retention_days
  locked         = var.locked
}

output "destination_uri" { value = "logging.googleapis.com/${google_logging_project_bucket_config.bucket.id}" }
