//! Routing in Terraform and Pulumi. Expected values are from the provider's and the modules' documentation.

mod plans;
mod source;

use super::*;
use crate::repositories::Repository;

const READS: &str = r#"
resource "google_project_iam_audit_config" "all" {
  project = "shop"
  service = "allServices"
  audit_log_config { log_type = "DATA_READ" }
}
"#;

/// What `check` says of the routing of a read in `shop`. `sources` may have flags too.
fn routing(repository: &Repository, sources: &str) -> Value {
    repository.run(&format!("check {sources} --kept --format json {READ}")).json()["routing"].take()
}

fn fate_in(repository: &Repository, sources: &str) -> String {
    fate(&routing(repository, sources)).replace(" +partial_view", "")
}
