//! `/policy`: reading, replacing and deleting the policies of resources.

use axum::extract::Request;
use axum::http::{HeaderMap, Uri};
use serde::Serialize;
use utoipa::ToSchema;

use super::write::{WriteReply, conditions, write};
use super::{Reply, State, etag, look_up_in_background};
use crate::document::{self, Options};
use crate::engine::Unanswerable;
use crate::http::params::params;
use crate::load::Others;
use crate::policy::{AuditConfig, AuditPolicy, GivenName, ResourceName};
use crate::store::Change;

/// One level's own audit configs, in Google's JSON.
#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct Policy<'a> {
    #[schema(value_type = Vec<Object>)]
    audit_configs: &'a [AuditConfig],
}

/// A resource's own audit configs
#[utoipa::path(
    get,
    path = "/policy",
    params(("resource" = Option<String>, Query)),
    responses((status = OK, description = "The policy", body = Policy, headers(("ETag" = String, description = "The revision")))),
)]
pub(in crate::http) async fn get_policy(app: State, uri: Uri) -> Reply {
    let [resource] = params(&uri, ["resource"])?;
    let name = resource.given_name()?.or_else(|| app.options.default_resource.as_ref().map(GivenName::from));
    look_up_in_background(&app, move |_, snapshot, reply| {
        let resource = snapshot.resolve(name.as_ref().map(GivenName::as_str)).map_err(|why| match why {
            Unanswerable::NothingLoaded => Unanswerable::NotLoaded {
                name: name.as_ref().map_or("default", GivenName::as_str).to_owned(),
                place_known: false,
            },
            other => other,
        })?;
        reply.headers.extend(etag(snapshot.revision()));
        reply.json(&Policy { audit_configs: resource.policy().map(AuditPolicy::configs).unwrap_or_default() })
    })
    .await
}

/// Replace the policy of each resource that a document names
///
/// The bytes decide the format: an IAM policy, `get-ancestors-iam-policy` output, a Cloud Asset
/// export, Terraform JSON, Config Connector manifests or a snapshot, as JSON or YAML.
#[utoipa::path(
    post,
    path = "/policy",
    params(
        ("resource" = Option<String>, Query, description = "Where a bare policy goes."),
        ("parent" = Option<String>, Query, description = "The parent of that resource. Without it, the known parent stays."),
        ("prune" = Option<bool>, Query, description = "Also drop the resources that the document does not name."),
        ("dryRun" = Option<bool>, Query, description = "Change nothing, and add `changes` to the reply."),
        ("If-Match" = Option<String>, Header, nullable = false, description = "Refuse with 412 unless this is the current revision."),
        ("If-None-Match" = Option<String>, Header, nullable = false, description = "Refuse with 412 if this is the current revision, or is `*` and a policy is loaded."),
    ),
    request_body(
        content = serde_json::Value,
        example = json!({"auditConfigs": [{"service": "allServices", "auditLogConfigs": [{"logType": "DATA_READ"}]}]}),
    ),
    responses((status = OK, description = "The document is loaded", body = WriteReply)),
)]
pub(in crate::http) async fn post_policy(app: State, request: Request) -> Reply {
    let [resource, parent, prune, dry_run] =
        params(request.uri(), ["resource", "parent", "prune", "dryRun"])?;
    let conditions = conditions(&app, request.headers(), &dry_run)?;
    let options =
        Options { resource: resource.resource()?, parent: parent.resource()?, ..app.options.clone() };
    let others = if prune.flag()? { Others::Prune } else { Others::Keep };
    write(&app, request, conditions, move |_, body| {
        Ok(Change::Push { document: Box::new(document::read_policies(body, &options)?), others })
    })
    .await
}

/// Drop a resource; its children then have a missing ancestor
#[utoipa::path(
    delete,
    path = "/policy",
    params(
        ("resource" = Option<String>, Query, description = "Else the default resource, else `default`."),
        ("dryRun" = Option<bool>, Query),
        ("If-Match" = Option<String>, Header, nullable = false),
        ("If-None-Match" = Option<String>, Header, nullable = false),
    ),
    responses((status = OK, description = "The resource is dropped", body = WriteReply)),
)]
pub(in crate::http) async fn delete_policy(app: State, uri: Uri, headers: HeaderMap) -> Reply {
    let [resource, dry_run] = params(&uri, ["resource", "dryRun"])?;
    let conditions = conditions(&app, &headers, &dry_run)?;
    let name = resource
        .resource()?
        .or_else(|| app.options.default_resource.clone())
        .unwrap_or_else(ResourceName::unnamed);
    write(&app, Request::default(), conditions, move |_, _| Ok(Change::Delete(name))).await
}
