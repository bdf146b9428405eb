//! What the routes that write share: their conditions, their turn and their reply.

use std::io::Read;
use std::sync::Arc;

use axum::extract::Request;
use axum::http::{HeaderMap, header};
use serde::Serialize;
use utoipa::ToSchema;

use super::{Comparison, Reply, entity_tags, etag, json};
use crate::document::{Diagnostic, Refusal};
use crate::http::params::Param;
use crate::http::{ApiError, App, replies, uploads};
use crate::policy::Secrets;
use crate::review::{self, Diff};
use crate::store::{Change, Conditions, Written};

#[derive(Serialize, ToSchema)]
pub(super) struct WriteReply<'a> {
    /// After the write; for a dry run, what it would be. `ETag` is always the current one.
    revision: &'a str,
    /// How many resources the document names.
    resources: usize,
    /// Whether the write is on disk.
    persisted: bool,
    warnings: &'a [Diagnostic],
    /// For a dry run, `changes` and the other fields of `shouldlog diff`.
    #[serde(flatten)]
    #[schema(value_type = Object)]
    diff: Option<Diff>,
}

impl<'a> WriteReply<'a> {
    fn new(written: &'a Written, diff: Option<Diff>) -> Self {
        let Written { new, resources, persisted, warnings, .. } = written;
        Self { revision: new.revision(), resources: *resources, persisted: *persisted, warnings, diff }
    }
}

/// A dry run writes nothing, so `--read-only` allows it.
pub(super) fn conditions(
    app: &App,
    headers: &HeaderMap,
    dry_run: &Param<'_>,
) -> Result<Conditions, ApiError> {
    let dry_run = dry_run.flag()?;
    if !dry_run {
        app.access.check_write()?;
    }
    Ok(Conditions {
        if_match: entity_tags(headers, header::IF_MATCH, Comparison::Strong),
        if_none_match: entity_tags(headers, header::IF_NONE_MATCH, Comparison::Weak),
        dry_run,
    })
}

/// Makes the change that `read` finds in the request's body, or for a dry run says what it would do.
pub(super) async fn write(
    app: &Arc<App>,
    request: Request,
    conditions: Conditions,
    read: impl FnOnce(&App, &mut dyn Read) -> Result<Change, Refusal> + Send + 'static,
) -> Reply {
    uploads::check_encoding(request.headers())?;
    let (body, max_size, writer) = (request.into_body(), app.options.max_size, Arc::clone(app));
    if !conditions.dry_run {
        let apply_and_reply = move |body: &mut dyn Read| {
            let written = apply(&writer, read(&writer, body)?, &conditions)?;
            let (revision, resources) = (written.new.revision(), written.resources);
            tracing::info!(revision, resources, warnings = written.warnings.len(), "write applied");
            let mut reply = json(&WriteReply::new(&written, None))?;
            reply.headers_mut().extend(etag(revision));
            Ok(reply)
        };
        return app.uploads.document(body, max_size, apply_and_reply).await;
    }
    // The turn comes first, since it also bounds how many trial states are in memory.
    let turn = app.lanes.dry_runs.turn().await?;
    let try_out = move |body: &mut dyn Read| {
        let change = read(&writer, body)?;
        let secrets = match &change {
            Change::Push { document, .. } => document.secrets.clone(),
            Change::Delete(_) => Secrets::default(),
        };
        Ok((apply(&writer, change, &conditions)?, secrets))
    };
    let (written, secrets) = app.uploads.document(body, max_size, try_out).await?;
    replies::stream(turn, app.lanes.stall, move |reply| {
        let mut diff = review::diff(&written.old, &written.new);
        diff.hide(&secrets);
        reply.headers.extend(etag(written.old.revision()));
        reply.json(&WriteReply::new(&written, Some(diff)))
    })
    .await
}

fn apply(app: &App, change: Change, conditions: &Conditions) -> Result<Written, ApiError> {
    Ok(app.store.write(change, conditions).inspect_err(|error| tracing::warn!(%error, "write refused"))?)
}
