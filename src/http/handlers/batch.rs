//! `POST /should-log`: many queries from one revision, with an error for each bad one in its place.

use std::fmt;
use std::sync::Arc;

use axum::extract::Request;
use serde::Deserialize;
use serde_json::value::RawValue;
use utoipa::openapi::RefOr;
use utoipa::openapi::schema::{AnyOfBuilder, ArrayBuilder, ObjectBuilder, Schema, SchemaType};
use utoipa::{PartialSchema, ToSchema};

use super::decide::{PATH, answer, counted};
use super::{Reply, State, json_bytes};
use crate::engine::{Answer, QueryFields, Unanswerable};
use crate::http::error::internal;
use crate::http::params::params;
use crate::http::strict_json::{Object, Text, at_most};
use crate::http::{ApiError, App};
use crate::policy::{Invalid, printable};

const MOST_QUERIES: usize = 10_000;
/// A body up to this size is answered in less time than a hand-over to another thread takes.
const ANSWERED_IN_PLACE: usize = 4 << 10;

#[derive(Deserialize)]
#[serde(deny_unknown_fields, bound = "Query: Deserialize<'de>")]
struct Batch<Query> {
    #[serde(deserialize_with = "at_most::<MOST_QUERIES, _, _>")]
    queries: Vec<Query>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[expect(dead_code, reason = "describes `Batch`, whose type parameter a schema cannot have")]
struct BatchRequest {
    #[schema(schema_with = queries_schema)]
    queries: Vec<()>,
}

fn queries_schema() -> ArrayBuilder {
    let other = ObjectBuilder::new()
        .schema_type(SchemaType::AnyValue)
        .description(Some("Anything else gets an error in its place."));
    ArrayBuilder::new()
        .max_items(Some(MOST_QUERIES))
        .items(RefOr::T(Schema::AnyOf(AnyOfBuilder::new().item(BatchQuery::schema()).item(other).build())))
}

/// The parameters of `GET /should-log`, with `groups` as a list.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields, bound(deserialize = "'de: 'a"))]
struct BatchQuery<'a> {
    #[schema(value_type = String, example = "storage.googleapis.com")]
    service: Option<Text<'a>>,
    #[serde(rename = "type", alias = "logType")]
    #[schema(value_type = Option<String>, example = "DATA_READ")]
    log_type: Option<Text<'a>>,
    #[schema(value_type = Option<String>)]
    method: Option<Text<'a>>,
    #[schema(value_type = Option<String>)]
    member: Option<Text<'a>>,
    #[schema(value_type = Option<String>)]
    resource: Option<Text<'a>>,
    #[schema(value_type = Option<Vec<String>>)]
    groups: Option<Vec<Text<'a>>>,
}

#[derive(ToSchema)]
#[expect(dead_code, reason = "describes the reply, which is written piece by piece")]
struct BatchReply<'a> {
    revision: &'a str,
    results: Vec<BatchResult<'a>>,
}

#[derive(serde::Serialize, ToSchema)]
#[serde(untagged)]
#[expect(dead_code, reason = "describes the reply, which is written piece by piece")]
enum BatchResult<'a> {
    Answer(Box<Answer<'a>>),
    Error(ApiError),
}

/// Ask about up to 10,000 calls
#[utoipa::path(post, path = PATH, request_body = BatchRequest, responses((status = OK, description = "An answer or an error for each query, in order", body = BatchReply)))]
pub(in crate::http) async fn post_batch(app: State, request: Request) -> Reply {
    let answered = async {
        app.access.check_query(request.headers())?;
        params(request.uri(), [])?;
        let (body, _admitted) = app.uploads.batch(request.into_body()).await?;
        if body.len() <= ANSWERED_IN_PLACE {
            return answer_all(&app, &body);
        }
        let app = Arc::clone(&app);
        tokio::task::spawn_blocking(move || answer_all(&app, &body)).await.map_err(internal)?
    };
    answered.await.map_err(|error| counted(&app, error))
}

fn answer_all(app: &App, body: &[u8]) -> Reply {
    let text = std::str::from_utf8(body).map_err(malformed)?.trim_start_matches('\u{feff}');
    // One pass does where every query is well-formed. Otherwise each is read on its own.
    match serde_json::from_str::<Object<Batch<Object<BatchQuery<'_>>>>>(text) {
        Ok(Object(batch)) => reply(app, batch.queries.into_iter().map(|query| Ok(query.0))),
        Err(_) => {
            let Object::<Batch<&RawValue>>(batch) = serde_json::from_str(text).map_err(malformed)?;
            reply(app, batch.queries.into_iter().enumerate().map(read_alone))
        }
    }
}

fn reply<'a>(app: &App, queries: impl ExactSizeIterator<Item = Result<BatchQuery<'a>, ApiError>>) -> Reply {
    let snapshot = app.store.snapshot();
    if snapshot.loaded() == 0 {
        return Err(Unanswerable::NothingLoaded.into());
    }
    let mut reply = Vec::with_capacity(64 + 320 * queries.len());
    reply.extend_from_slice(format!("{{\"revision\":\"{}\",\"results\":[", snapshot.revision()).as_bytes());
    for (index, query) in queries.enumerate() {
        if index > 0 {
            reply.push(b',');
        }
        if let Err(error) = query.and_then(|query| answer(app, &snapshot, &query.into(), &mut reply)) {
            serde_json::to_writer(&mut reply, &counted(app, error)).map_err(internal)?;
        }
    }
    reply.extend_from_slice(b"]}");
    Ok(json_bytes(reply))
}

fn malformed(cause: impl fmt::Display) -> ApiError {
    let what = Invalid::new(printable(&format!("the batch is not valid: {cause}")));
    ApiError::field("queries", what.advise("send `{\"queries\": [{\"service\": …, \"type\": …}]}`"))
}

fn read_alone((index, query): (usize, &RawValue)) -> Result<BatchQuery<'_>, ApiError> {
    serde_json::from_str(query.get()).map(|Object(query)| query).map_err(|error| {
        // The position that serde adds counts from the start of the query, so it would mislead.
        let text = error.to_string();
        let cause = text.rsplit_once(" at line ").map_or(text.as_str(), |(cause, _)| cause);
        ApiError::field(&format!("queries[{index}]"), Invalid::new(printable(cause)))
    })
}

impl<'a> From<BatchQuery<'a>> for QueryFields<'a> {
    fn from(query: BatchQuery<'a>) -> Self {
        let text = |field: Option<Text<'a>>| field.map(|text| text.0);
        Self {
            service: text(query.service),
            log_type: text(query.log_type),
            method: text(query.method),
            member: text(query.member),
            resource: text(query.resource),
            groups: query.groups.map(|sets| sets.into_iter().map(|set| set.0).collect()),
        }
    }
}
