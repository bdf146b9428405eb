//! `/groups`: the directory.

use axum::extract::Request;
use axum::http::Uri;
use serde::Serialize;
use utoipa::ToSchema;

use super::write::{WriteReply, conditions, write};
use super::{Reply, State, etag, report_in_background};
use crate::document;
use crate::http::params::params;
use crate::load::Others;
use crate::policy::Groups;
use crate::store::Change;

/// Each set with all its direct members. Sets nest, and one that is not listed is unknown.
#[derive(Serialize, ToSchema)]
#[schema(example = json!({"groups": {"group:ops@example.com": ["user:sam@example.com"]}}))]
struct Directory<'a> {
    #[schema(value_type = std::collections::BTreeMap<String, Vec<String>>)]
    groups: &'a Groups,
}

/// The directory
#[utoipa::path(get, path = "/groups", responses((status = OK, description = "The directory", body = Directory)))]
pub(in crate::http) async fn get_groups(app: State, uri: Uri) -> Reply {
    params(&uri, [])?;
    report_in_background(&app, |_, snapshot, reply| {
        reply.headers.extend(etag(snapshot.revision()));
        reply.json(&Directory { groups: snapshot.groups() })
    })
    .await
}

/// Replace the directory
#[utoipa::path(
    post,
    path = "/groups",
    params(
        ("dryRun" = Option<bool>, Query),
        ("If-Match" = Option<String>, Header, nullable = false),
        ("If-None-Match" = Option<String>, Header, nullable = false),
    ),
    request_body = Directory,
    responses((status = OK, description = "The directory is loaded", body = WriteReply)),
)]
pub(in crate::http) async fn post_groups(app: State, request: Request) -> Reply {
    let [dry_run] = params(request.uri(), ["dryRun"])?;
    let conditions = conditions(&app, request.headers(), &dry_run)?;
    write(&app, request, conditions, |app, body| {
        Ok(Change::Push {
            document: Box::new(document::read_directory(body, &app.options)?),
            others: Others::Keep,
        })
    })
    .await
}
