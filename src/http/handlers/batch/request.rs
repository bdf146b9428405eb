//! Reading the body of `POST /should-log`, without copying its text.

use std::fmt;
use std::vec::IntoIter;

use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::value::RawValue;
use utoipa::ToSchema;

use crate::engine::QueryFields;
use crate::http::ApiError;
use crate::http::strict_json::{Object, Text, at_most};
use crate::policy::{Invalid, printable};

pub(super) const MOST_QUERIES: usize = 10_000;
/// Parsed queries can take eight times the room of their text, so those of a body larger than this are
/// parsed one at a time, as each is answered.
const PARSED_AT_ONCE: usize = 2 << 20;

#[derive(Deserialize)]
#[serde(deny_unknown_fields, bound = "Query: Deserialize<'de>")]
struct Batch<Query> {
    #[serde(deserialize_with = "at_most::<MOST_QUERIES, _, _>")]
    queries: Vec<Query>,
}

/// The parameters of `GET /should-log`, with `groups` as a list.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields, bound(deserialize = "'de: 'a"))]
pub(super) struct BatchQuery<'a> {
    #[schema(value_type = Option<String>, example = "storage.googleapis.com")]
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
    kept: Option<bool>,
    /// Any value. It comes back as the `id` of this query's result.
    #[schema(value_type = Option<serde_json::Value>)]
    id: Option<&'a RawValue>,
}

/// What can still be told of an object that is not a valid batch or query.
#[derive(Deserialize)]
struct Outline<'a> {
    queries: Option<IgnoredAny>,
    service: Option<IgnoredAny>,
    method: Option<IgnoredAny>,
    #[serde(rename = "type")]
    log_type: Option<IgnoredAny>,
    #[serde(borrow)]
    id: Option<&'a RawValue>,
}

impl<'a> Outline<'a> {
    fn of(text: &'a str) -> Option<Self> {
        serde_json::from_str(text).ok().map(|Object(outline)| outline)
    }

    fn is_one_query(&self) -> bool {
        self.queries.is_none() && (self.service.is_some() || self.method.is_some() || self.log_type.is_some())
    }
}

/// One query, or why it cannot be read.
pub(super) struct Item<'a> {
    pub id: Option<&'a RawValue>,
    pub fields: Result<QueryFields<'a>, ApiError>,
}

pub(super) enum Asked<'a> {
    One(Item<'a>),
    Many(Items<'a>),
}

pub(super) enum Items<'a> {
    Parsed(IntoIter<Object<BatchQuery<'a>>>),
    Unparsed(std::iter::Enumerate<IntoIter<&'a RawValue>>),
}

impl<'a> Asked<'a> {
    pub fn read(body: &'a [u8]) -> Result<Self, ApiError> {
        let text = std::str::from_utf8(body).map_err(malformed)?.trim_start_matches('\u{feff}');
        // One pass does where every query is well-formed. Otherwise each is read on its own.
        if text.len() <= PARSED_AT_ONCE
            && let Ok(Object(Batch { queries })) = serde_json::from_str(text)
        {
            return Ok(Self::Many(Items::Parsed(queries.into_iter())));
        }
        match serde_json::from_str(text) {
            Ok(Object(Batch { queries })) => Ok(Self::Many(Items::Unparsed(queries.into_iter().enumerate()))),
            Err(_) if Outline::of(text).is_some_and(|outline| outline.is_one_query()) => {
                Ok(Self::One(Item::read(text, String::new)))
            }
            Err(error) => Err(malformed(error)),
        }
    }
}

impl<'a> Iterator for Items<'a> {
    type Item = Item<'a>;

    fn next(&mut self) -> Option<Item<'a>> {
        match self {
            Self::Parsed(queries) => queries.next().map(|Object(query)| query.into()),
            Self::Unparsed(queries) => {
                let (index, query) = queries.next()?;
                Some(Item::read(query.get(), || format!("queries[{index}]")))
            }
        }
    }
}

impl<'a> Item<'a> {
    /// `path` gives the place of the query in the body, for an error.
    fn read(text: &'a str, path: impl FnOnce() -> String) -> Self {
        match serde_json::from_str::<Object<BatchQuery<'_>>>(text) {
            Ok(Object(query)) => query.into(),
            Err(error) => {
                // The position that serde adds counts from the start of the query, so it would mislead.
                let error = error.to_string();
                let cause = error.rsplit_once(" at line ").map_or(error.as_str(), |(cause, _)| cause);
                Self {
                    id: Outline::of(text).and_then(|outline| outline.id),
                    fields: Err(ApiError::field(&path(), Invalid::new(printable(cause)))),
                }
            }
        }
    }
}

impl<'a> From<BatchQuery<'a>> for Item<'a> {
    fn from(query: BatchQuery<'a>) -> Self {
        let text = |field: Option<Text<'a>>| field.map(|text| text.0);
        let fields = QueryFields {
            service: text(query.service),
            log_type: text(query.log_type),
            method: text(query.method),
            member: text(query.member),
            resource: text(query.resource),
            groups: query.groups.map(|sets| sets.into_iter().map(|set| set.0).collect()),
            kept: query.kept.unwrap_or(false),
        };
        Self { id: query.id, fields: Ok(fields) }
    }
}

fn malformed(cause: impl fmt::Display) -> ApiError {
    let what = Invalid::new(printable(&format!("the batch is not valid: {cause}")));
    let advice = "send `{\"queries\": [{\"service\": …, \"type\": …}]}`, or one query by itself";
    ApiError::field("queries", what.advise(advice))
}
