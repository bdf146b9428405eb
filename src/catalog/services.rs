//! Google's service names, and the names that switch other services on.

use std::sync::LazyLock;

use foldhash::HashSet;

use crate::policy::{ALL_SERVICES, GOOGLE_SUFFIX, LogType, nearest};

pub(crate) const BIGQUERY: &str = "bigquery.googleapis.com";
pub(super) const SQL_ADMIN: &str = "sqladmin.googleapis.com";
pub(crate) const MCP: &str = "mcp.googleapis.com";

/// A name that callers use, and the name under which its logs are configured.
const ALIASES: [(&str, &str); 5] = [
    ("firestore.googleapis.com", "datastore.googleapis.com"),
    ("iamcredentials.googleapis.com", "iam.googleapis.com"),
    (SQL_ADMIN, "cloudsql.googleapis.com"),
    ("bigqueryreservation.googleapis.com", BIGQUERY),
    ("k8s.io", "container.googleapis.com"),
];

fn names() -> impl Iterator<Item = &'static str> {
    include_str!("data/services.txt").lines().chain([MCP, SQL_ADMIN, ALL_SERVICES])
}

/// The other name whose config switches `service` on.
pub(crate) fn configured_as(service: &str) -> Option<&'static str> {
    let listed = ALIASES.iter().find(|(name, _)| *name == service).map(|(_, config)| *config);
    listed.or_else(|| service.ends_with(".googleapis.com/mcp").then_some(MCP))
}

/// The listed names that a config of `service` also switches on.
pub(crate) fn switched_on_by(service: &str) -> impl Iterator<Item = &'static str> {
    ALIASES.iter().filter(move |(_, config)| *config == service).map(|(name, _)| *name)
}

/// Whether Google writes these Data Access logs with no audit config.
pub(crate) fn is_always_on(service: &str, log_type: LogType) -> bool {
    service == BIGQUERY && matches!(log_type, LogType::DataRead | LogType::DataWrite)
}

/// The list is incomplete, so a miss is a reason to warn and never to refuse.
pub(crate) fn is_known(service: &str) -> bool {
    static KNOWN: LazyLock<HashSet<&str>> = LazyLock::new(|| names().collect());
    KNOWN.contains(service.strip_suffix("/mcp").unwrap_or(service))
}

/// The known name that an unknown one probably means: a slip in either half, or one cut short.
pub(crate) fn likely_service(service: &str) -> Option<&'static str> {
    /// Each name, its first label, and the letters in that label.
    static LABELS: LazyLock<Vec<(&str, &str, u32)>> = LazyLock::new(|| {
        let labelled = names().map(|name| (name, name.strip_suffix(GOOGLE_SUFFIX).unwrap_or(name)));
        labelled.map(|(name, label)| (name, label, letters(label))).collect()
    });
    let (first, rest) = service.split_once('.')?;
    let google = GOOGLE_SUFFIX.trim_start_matches('.');
    let near_google = || rest.len() <= 2 * google.len() && strsim::osa_distance(rest, google) <= 2;
    let meant = if rest == google {
        // Two edits add or take away four letters at most, which rules out most names cheaply.
        let own = letters(first);
        let close =
            LABELS.iter().filter(|(_, label, known)| label.len() > 3 && (own ^ known).count_ones() <= 4);
        nearest(first, close.map(|(_, label, _)| *label))?
    } else if near_google() || rest == "google.com" || google.starts_with(rest) {
        first
    } else {
        return None;
    };
    LABELS.iter().find(|(_, label, _)| label.eq_ignore_ascii_case(meant)).map(|(name, ..)| *name)
}

/// One bit for each letter of the alphabet that `label` holds.
fn letters(label: &str) -> u32 {
    label.bytes().filter(u8::is_ascii_alphabetic).fold(0, |bits, letter| bits | 1 << (letter & 0x1f))
}
