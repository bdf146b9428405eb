//! `GET /should-log`, the route that is asked on every call of the service beside it.

use std::borrow::Cow;

use axum::extract::Request;
use axum::http::Uri;
use axum::response::{IntoResponse, Response};

use super::State;
use crate::engine::{Answer, Audience, QueryFields, Snapshot};
use crate::http::access::Peer;
use crate::http::params::{params, repeated};
use crate::http::replies::json_body;
use crate::http::{ApiError, App};

pub(in crate::http) const PATH: &str = "/should-log";

/// Is this call logged?
#[utoipa::path(
    get,
    path = PATH,
    params(
        ("service" = Option<String>, Query, description = "A name, title or nickname; a name with no dot gets `.googleapis.com`. It may be left out with a `method` that only one service has.", example = "storage.googleapis.com"),
        ("type" = Option<String>, Query, description = "ADMIN_READ, DATA_READ, DATA_WRITE or ADMIN_WRITE, in any case. Give this or `method`.", example = "DATA_READ"),
        ("logType" = Option<String>, Query, description = "Another name for `type`."),
        ("method" = Option<String>, Query, description = "A method as audit logs print it, in another API version or none, or its last segments."),
        ("member" = Option<String>, Query, description = "An IAM principal, a bare address, or a caller as a log entry names it.", example = "user:jose@example.com"),
        ("resource" = Option<String>, Query, description = "Where the call is made."),
        ("groups" = Option<String>, Query, description = "The member's complete list of sets, comma-separated; empty or `none` means none."),
        ("kept" = Option<bool>, Query, description = "Also say what becomes of the entry, in `routing`."),
    ),
    responses((status = OK, description = "The answer", body = Answer)),
)]
pub(in crate::http) async fn get_decision(app: State, request: Request) -> Response {
    respond(&app, &request, Peer::of(&request))
}

/// The whole route. The server calls it directly, to spare each request the router.
pub(in crate::http) fn respond<Body>(app: &App, request: &Request<Body>, peer: Option<Peer>) -> Response {
    let answered = app.access.check_query(request.headers()).and_then(|()| {
        let (fields, mut body) = (read_fields(request.uri())?, Vec::with_capacity(512));
        let audience = || app.access.audience(request, peer);
        app.store.read(|snapshot| answer(app, snapshot, &fields, audience, &mut body))?;
        Ok(json_body(body))
    });
    answered.unwrap_or_else(|error| counted(app, error).into_response())
}

fn read_fields(uri: &Uri) -> Result<QueryFields<'_>, ApiError> {
    let names = ["kept", "service", "type", "member", "resource", "method", "groups", "logType"];
    let [kept, others @ ..] = params(uri, names)?;
    let [service, log_type, member, resource, method, groups, other_type] = others.map(|param| param.value);
    if log_type.is_some() && other_type.is_some() {
        return Err(repeated("type"));
    }
    let groups = groups.map(|list| list.split(',').map(|set| Cow::Owned(set.to_owned())).collect());
    Ok(QueryFields {
        service,
        log_type: log_type.or(other_type),
        method,
        member,
        resource,
        groups,
        kept: kept.flag()?,
    })
}

/// Decides, appends the answer to `body`, counts it and logs it.
pub(super) fn answer(
    app: &App,
    snapshot: &Snapshot,
    fields: &QueryFields<'_>,
    audience: impl FnOnce() -> Audience,
    body: &mut Vec<u8>,
) -> Result<(), ApiError> {
    let query = fields.parse(&app.catalog, app.options.default_resource.as_ref())?.strict_if(app.strict);
    let start = body.len();
    let mut append = |answer: Answer<'_>| {
        answer.append_json(body);
        app.metrics.count_decision(answer.reason, answer.certain);
    };
    // Few answers differ by who reads them, so the others are spared the check of the rights.
    if fields.kept {
        let resource = snapshot.resolve_for_routing(query.given_resource())?;
        let differs = !snapshot.routing_omissions().is_empty()
            || snapshot.decide_at(&resource, &query).depends_on_audience();
        append(snapshot.answer_with_fate(
            &resource,
            &query,
            if differs { audience() } else { Audience::Anyone },
        ));
    } else {
        let decision = snapshot.answer(&query)?;
        append(decision.explain_to(if decision.depends_on_audience() {
            audience()
        } else {
            Audience::Anyone
        }));
    }
    if let Some(log) = &app.decision_log {
        log.record(body.get(start..).unwrap_or_default());
    }
    Ok(())
}

pub(super) fn counted(app: &App, error: ApiError) -> ApiError {
    app.metrics.count_query_error(error.code());
    error
}
