//! Routing in Terraform.
