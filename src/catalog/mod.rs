//! Facts about Google Cloud, from the tables in `data/`. They are indexed on first use, so they
//! cost nothing at start-up. `NOTICE` credits their source.

mod methods;
mod services;

pub(crate) use methods::{Log, Method, find_method};
pub(crate) use services::{
    BIGQUERY, MCP, configured_as, is_always_on, is_known, likely_service, switched_on_by,
};
