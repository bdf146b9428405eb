//! Facts about Google Cloud, from the tables in `data/`. A service's methods are indexed when it is
//! first asked about, so the tables cost nothing at start-up. `NOTICE` credits their source.

mod built_in;
#[cfg(feature = "routing")]
mod entry_fields;
mod listing;
mod lookup;
mod method;
mod miss;
mod rules;
mod services;
mod slips;
mod spelling;
mod table;

#[cfg(feature = "routing")]
pub(crate) use entry_fields::{EntryFields, NEVER_AUDITED_TYPES, is_label_of_containers};
pub(crate) use listing::{ListedMethod, ListedService};
pub(crate) use lookup::Catalog;
pub(crate) use method::{Basis, Cells, Log, Logging, Method, Row};
pub(crate) use miss::Miss;
pub(crate) use rules::kubernetes_may_drop;
pub(crate) use services::{
    BIGQUERY, MCP, by_title, configured_as, is_always_on, is_known, likely_service, name_in_logs,
    near_services, switched_on_by,
};
pub(crate) use slips::{SlipIndex, Slips, is_one_slip};
