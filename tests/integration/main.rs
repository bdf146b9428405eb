//! The integration tests, as one binary. Servers and mocks are the tests' own, on loopback.
#![expect(
    clippy::indexing_slicing,
    clippy::panic,
    clippy::string_slice,
    clippy::unwrap_used,
    reason = "a test fails by panicking, also in its helpers"
)]

mod audit;
mod commands;
mod conformance;
mod documents;
mod filters;
#[cfg(feature = "gcp")]
mod gcp;
mod library;
mod manual;
mod names;
mod overview;
mod properties;
mod replay;
mod repositories;
mod routes;
mod routing;
mod sidecar;
mod support;
mod trust;
