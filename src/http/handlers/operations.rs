//! Health, metrics, status, the snapshot, and polling on request.

use std::time::Duration;

use axum::http::{HeaderMap, HeaderValue, StatusCode, Uri, header};
use axum::response::IntoResponse;
use serde::Serialize;
use utoipa::ToSchema;

use super::{Comparison, Reply, State, entity_tags, etag, json, report_in_background};
use crate::engine::Snapshot;
use crate::http::error::internal;
use crate::http::params::params;
use crate::http::{ApiError, App, drift, metrics};
use crate::source::{SNAPSHOT_VERSION_HEADER, SourceStatus};
use crate::store::{SnapshotVersion, write_snapshot};

/// How long `POST /refresh` waits for the polls, which go on after it has answered.
const REFRESH_WAIT: Duration = Duration::from_secs(25);

#[derive(Serialize, ToSchema)]
struct Health {
    status: &'static str,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct Status<'a> {
    version: &'static str,
    revision: &'a str,
    ready: bool,
    read_only: bool,
    /// How many have a policy.
    resources: usize,
    /// Whether any sink, exclusion or log bucket is loaded.
    routing: bool,
    sources: Vec<SourceStatus>,
}

/// Whether the process is alive
#[utoipa::path(get, path = "/healthz", responses((status = OK, description = "Alive", body = Health)))]
pub(in crate::http) async fn get_health() -> Reply {
    json(&Health { status: "ok" })
}

/// Whether it has a fresh policy from each source, and is not shutting down
#[utoipa::path(get, path = "/readyz", responses((status = OK, description = "Ready", body = Health)))]
pub(in crate::http) async fn get_readiness(app: State) -> Reply {
    app.why_not_ready().map_or_else(
        || json(&Health { status: "ok" }),
        |why| Err(ApiError::new(StatusCode::SERVICE_UNAVAILABLE, why)),
    )
}

/// Prometheus metrics
#[utoipa::path(get, path = "/metrics", responses((status = OK, description = "The metrics", body = String, content_type = "application/openmetrics-text")))]
pub(in crate::http) async fn get_metrics(app: State) -> Reply {
    let text = metrics::render(&app, drift::counts(&app).await.as_ref()).map_err(internal)?;
    Ok(([(header::CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")], text)
        .into_response())
}

/// The revision, and how each source is doing
#[utoipa::path(get, path = "/status", responses((status = OK, description = "The status", body = Status)))]
pub(in crate::http) async fn get_status(app: State, uri: Uri) -> Reply {
    params(&uri, [])?;
    status(&app)
}

/// Poll every source now
#[utoipa::path(post, path = "/refresh", responses((status = OK, description = "The status after the polls", body = Status)))]
pub(in crate::http) async fn post_refresh(app: State, uri: Uri) -> Reply {
    params(&uri, [])?;
    let _ = tokio::time::timeout(REFRESH_WAIT, app.refresh()).await;
    status(&app)
}

fn status(app: &App) -> Reply {
    let snapshot = app.store.snapshot();
    json(&Status {
        version: env!("CARGO_PKG_VERSION"),
        revision: snapshot.revision(),
        ready: app.why_not_ready().is_none(),
        read_only: app.access.read_only,
        resources: snapshot.loaded(),
        routing: snapshot.has_routing(),
        sources: app.source_statuses(),
    })
}

/// The whole state, as a document that another instance can load
#[utoipa::path(
    get,
    path = "/snapshot",
    params(
        ("If-None-Match" = Option<String>, Header, nullable = false),
        ("Shouldlog-Snapshot-Version" = Option<String>, Header, nullable = false, description = "The newest format version that the caller reads. Without it, the reply has version 1."),
    ),
    responses(
        (status = OK, description = "The state", body = Object, headers(("ETag" = String, description = "The revision"))),
        (status = NOT_MODIFIED, description = "The revision is still that of `If-None-Match`"),
    ),
)]
pub(in crate::http) async fn get_snapshot(app: State, uri: Uri, headers: HeaderMap) -> Reply {
    params(&uri, [])?;
    let asked = headers
        .get(SNAPSHOT_VERSION_HEADER)
        .and_then(|value| value.to_str().ok()?.trim().parse::<u32>().ok());
    let version = match asked {
        Some(3..) => SnapshotVersion::Three,
        Some(2) => SnapshotVersion::Two,
        _ => SnapshotVersion::One,
    };
    let known = entity_tags(&headers, header::IF_NONE_MATCH, Comparison::Weak).unwrap_or_default();
    report_in_background(&app, move |_, snapshot, reply| {
        // A replica would take a part of the state for the whole.
        if snapshot.awaits_source() {
            return Err(ApiError::new(StatusCode::SERVICE_UNAVAILABLE, Snapshot::AWAITS_SOURCE));
        }
        let tag = match version {
            SnapshotVersion::One => snapshot.revision(),
            SnapshotVersion::Two | SnapshotVersion::Three => snapshot.detailed_revision(),
        };
        reply.headers.extend(etag(tag));
        reply
            .headers
            .extend(HeaderValue::try_from(SNAPSHOT_VERSION_HEADER).ok().map(|name| (header::VARY, name)));
        if known.iter().any(|known| known == tag || known == "*") {
            reply.status = StatusCode::NOT_MODIFIED;
            return Ok(());
        }
        write_snapshot(reply, snapshot, version).map_err(internal)
    })
    .await
}
