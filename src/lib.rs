//! Is this Google Cloud call audit-logged? Read a [`Document`], apply it to a [`Snapshot`], and ask.
//!
//! ```
//! use shouldlog::{Document, LogType, Query, Reason, Snapshot};
//!
//! let policy = "
//! auditConfigs:
//! - service: allServices
//!   auditLogConfigs:
//!   - logType: DATA_READ
//!     exemptedMembers: [user:jose@example.com]
//! ";
//! let snapshot = Snapshot::default().apply(Document::read(policy.as_bytes())?)?;
//!
//! let query = Query::new("storage", LogType::DataRead)?.member("user:jose@example.com")?;
//! let decision = snapshot.decide(&query)?;
//! assert!(!decision.logged() && decision.certain());
//! assert_eq!(decision.reason(), Reason::Exempted);
//!
//! // Taking the exemption away stops no logging, and clears one finding of the audit.
//! let next = r#"{"service": "allServices", "auditLogConfigs": [{"logType": "DATA_READ"}]}"#;
//! let next = snapshot.apply(Document::read(next.as_bytes())?)?;
//! assert!(!shouldlog::diff(&snapshot, &next).changes().iter().any(|change| change.stops_logging()));
//! assert_eq!(shouldlog::audit(&snapshot).findings().count(), 3);
//! assert_eq!(shouldlog::audit(&next).findings().count(), 2);
//! # Ok::<(), shouldlog::Error>(())
//! ```
//!
//! [`Decision`], [`Diff`] and [`Audit`] serialise to the JSON of the HTTP routes, which has every
//! detail. With the feature `server`, `router` gives those routes to mount in an axum application.
//!
//! All features are on by default. With none, the library still reads, decides, diffs and audits.

// The commands and the reader of Terraform source are the only callers of some of the crate's own functions.
#![cfg_attr(not(all(feature = "cli", feature = "hcl")), allow(dead_code, unused_imports))]

mod catalog;
#[cfg(feature = "server")]
mod checkout;
#[cfg(feature = "cli")]
mod cli;
mod document;
mod doubt;
mod engine;
#[cfg(feature = "cli")]
mod entries;
mod files;
#[cfg(feature = "routing")]
mod filter;
#[cfg(feature = "server")]
mod http;
mod library;
mod load;
mod policy;
#[cfg(any(feature = "hcl", feature = "routing"))]
mod re2;
#[cfg(feature = "cli")]
mod replay;
#[cfg(feature = "cli")]
mod report;
mod requirement;
mod review;
#[cfg(feature = "server")]
mod source;
#[cfg(feature = "server")]
mod store;
#[cfg(feature = "hcl")]
mod terraform;
mod tokens;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::run;
pub use document::{Diagnostic, Document};
pub use engine::{Caveat, Decision, Query, Reason, Snapshot};
#[cfg(feature = "server")]
pub use http::mount::{RouterOptions, router};
pub use library::{Error, ErrorKind};
pub use policy::LogType;
pub use review::{Audit, Change, ChangeKind, Diff, Finding, audit, diff};
