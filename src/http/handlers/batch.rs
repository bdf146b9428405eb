//! `POST /should-log`: many queries from one revision, with an error for each bad one in its place.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use axum::extract::Request;
use serde::de::{self, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;
use utoipa::ToSchema;

use super::decide::{PATH, answer, counted};
use super::{Reply, State, json_bytes};
use crate::engine::{Answer, QueryFields, Unanswerable};
use crate::http::error::internal;
use crate::http::params::params;
use crate::http::{ApiError, App};
use crate::policy::{Invalid, printable};

const MOST_QUERIES: usize = 10_000;
/// A body up to this size is answered in less time than a hand-over to another thread takes.
const ANSWERED_IN_PLACE: usize = 4 << 10;

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Batch<'a> {
    #[serde(borrow, deserialize_with = "bounded")]
    #[schema(value_type = Vec<BatchQuery>, max_items = 10_000)]
    queries: Vec<&'a RawValue>,
}

/// Borrows from the body unless it has an escape.
#[derive(Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

/// The parameters of `GET /should-log`, with `groups` as a list.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields, bound(deserialize = "'de: 'a"), expecting = "a query, as an object")]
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
#[utoipa::path(post, path = PATH, request_body = Batch, responses((status = OK, description = "An answer or an error for each query, in order", body = BatchReply)))]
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
    let malformed = |cause: &dyn fmt::Display| {
        ApiError::field(
            "queries",
            Invalid::new(printable(&format!("the batch is not valid: {cause}")))
                .advise("send `{\"queries\": [{\"service\": …, \"type\": …}]}`"),
        )
    };
    let text = std::str::from_utf8(body)
        .map_err(|error| malformed(&error))?
        .trim_start_matches('\u{feff}')
        .trim_start();
    // serde would also take a list for a struct.
    let batch: Batch<'_> = if text.starts_with('{') {
        serde_json::from_str(text).map_err(|error| malformed(&error))?
    } else {
        return Err(malformed(&"expected a JSON object"));
    };
    let snapshot = app.store.snapshot();
    if snapshot.loaded() == 0 {
        return Err(Unanswerable::NothingLoaded.into());
    }
    let mut reply = Vec::with_capacity(64 + 320 * batch.queries.len());
    reply.extend_from_slice(format!("{{\"revision\":\"{}\",\"results\":[", snapshot.revision()).as_bytes());
    for (index, query) in batch.queries.into_iter().enumerate() {
        if index > 0 {
            reply.push(b',');
        }
        if let Err(error) =
            read_fields(query, index).and_then(|fields| answer(app, &snapshot, &fields, &mut reply))
        {
            serde_json::to_writer(&mut reply, &counted(app, error)).map_err(internal)?;
        }
    }
    reply.extend_from_slice(b"]}");
    Ok(json_bytes(reply))
}

fn read_fields(query: &RawValue, index: usize) -> Result<QueryFields<'_>, ApiError> {
    let refuse = |cause: &str| ApiError::field(&format!("queries[{index}]"), Invalid::new(printable(cause)));
    if !query.get().starts_with('{') {
        return Err(refuse("expected a query, as an object"));
    }
    // The position that serde adds counts from the start of the query, so it would mislead.
    let without_position = |error: serde_json::Error| {
        refuse(error.to_string().rsplit_once(" at line ").map_or("", |(cause, _)| cause))
    };
    let BatchQuery { service, log_type, method, member, resource, groups } =
        serde_json::from_str(query.get()).map_err(without_position)?;
    let [service, log_type, method, member, resource] =
        [service, log_type, method, member, resource].map(|field| field.map(|text| text.0));
    Ok(QueryFields {
        service,
        log_type,
        method,
        member,
        resource,
        groups: groups.map(|sets| sets.into_iter().map(|set| set.0).collect()),
    })
}

/// Stops at the limit, before a body of tiny items has been turned into a huge list.
fn bounded<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<&'de RawValue>, D::Error> {
    struct Bounded;
    impl<'de> Visitor<'de> for Bounded {
        type Value = Vec<&'de RawValue>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("a list of queries")
        }

        fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Self::Value, A::Error> {
            let mut queries = Vec::new();
            while let Some(query) = items.next_element()? {
                if queries.len() == MOST_QUERIES {
                    return Err(de::Error::custom("it has more than 10,000 queries"));
                }
                queries.push(query);
            }
            Ok(queries)
        }
    }
    deserializer.deserialize_seq(Bounded)
}
