//! What the entries show about methods, against what the catalogue says of them.

use foldhash::HashMap;
use serde::Serialize;

use crate::catalog::{Catalog, Log, Logging};
use crate::entries::{AuditLog, Call};
use crate::policy::{LogType, LogTypes, Service};

/// How many methods are remembered. Google has about a quarter as many.
pub(super) const MOST_METHODS: usize = 50_000;
/// The catalogue looks up no longer name.
const LONGEST_METHOD: usize = 300;

/// What the catalogue says of a method.
#[derive(Debug, Clone, Copy)]
pub(super) struct Placement<'c> {
    pub logging: Logging,
    pub config_service: Option<&'c str>,
}

/// A method that the catalogue lacks or places otherwise, as a row for `--methods` would put it.
#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Learned {
    pub service: String,
    pub method: String,
    #[serde(flatten)]
    pub place: Place,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub config_service: Option<String>,
    /// Whether some of its calls write Admin Activity, though its log is Data Access.
    pub also_activity: bool,
    /// Where the catalogue places it, if it does.
    pub catalogue: Option<Place>,
    /// How many entries show it.
    #[serde(rename = "seen")]
    pub entries: u64,
}

#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Place {
    pub log: Log,
    /// None means that any may be checked.
    pub log_types: Vec<LogType>,
}

#[derive(PartialEq, Eq, Hash)]
struct MethodKey {
    service: String,
    /// `--methods` takes two names that differ in case for one.
    lower_case_method: String,
}

/// What has been seen of one method.
struct Evidence<'c> {
    name: String,
    placement: Option<Placement<'c>>,
    in_data_access: bool,
    in_activity: bool,
    in_system_event: bool,
    types: LogTypes,
    entries: u64,
}

/// Looks each method up once, and collects what the entries show of it.
pub(super) struct Learner<'c> {
    catalog: &'c Catalog,
    methods: HashMap<MethodKey, Evidence<'c>>,
    pub is_full: bool,
}

impl<'c> Learner<'c> {
    pub fn new(catalog: &'c Catalog) -> Self {
        Self { catalog, methods: HashMap::default(), is_full: false }
    }

    pub fn placement(&mut self, call: &Call<'_>) -> Option<Placement<'c>> {
        match self.evidence(call) {
            Some(evidence) => evidence.placement,
            None => look_up(self.catalog, &Service::normalise(&call.service).ok()?, &call.method),
        }
    }

    /// A Policy Denied entry says nothing of where the call would have been logged.
    pub fn observe(&mut self, call: &Call<'_>, entries: u64) {
        let Some(log) = call.log.filter(|log| *log != AuditLog::Policy) else { return };
        let Some(evidence) = self.evidence(call) else { return };
        evidence.in_data_access |= log == AuditLog::DataAccess;
        evidence.in_activity |= log == AuditLog::Activity;
        evidence.in_system_event |= log == AuditLog::SystemEvent;
        evidence.types = union(evidence.types, call.types);
        evidence.entries = evidence.entries.saturating_add(entries);
    }

    fn evidence(&mut self, call: &Call<'_>) -> Option<&mut Evidence<'c>> {
        if !is_name(&call.service) || !is_name(&call.method) {
            return None;
        }
        let service = Service::normalise(&call.service).ok()?.into_owned();
        let key = MethodKey { service, lower_case_method: call.method.to_ascii_lowercase() };
        if self.methods.len() == MOST_METHODS && !self.methods.contains_key(&key) {
            self.is_full = true;
            return None;
        }
        Some(self.methods.entry(key).or_insert_with_key(|key| Evidence {
            name: call.method.to_string(),
            placement: look_up(self.catalog, &key.service, &call.method),
            in_data_access: false,
            in_activity: false,
            in_system_event: false,
            types: LogTypes::default(),
            entries: 0,
        }))
    }

    /// In the order of their names.
    pub fn into_learned(self) -> Vec<Learned> {
        let news = self.methods.into_iter().filter(|(_, evidence)| evidence.is_news());
        let mut learned: Vec<_> = news.map(|(key, evidence)| evidence.into_learned(key.service)).collect();
        learned.sort_unstable_by(|a, b| (&a.service, &a.method).cmp(&(&b.service, &b.method)));
        learned
    }
}

fn look_up<'c>(catalog: &'c Catalog, service: &str, method: &str) -> Option<Placement<'c>> {
    let method = catalog.method_of(service, method).ok()?;
    Some(Placement { logging: method.logging, config_service: method.config_service })
}

/// Whether the text can stand in a cell of a methods table as it is.
fn is_name(text: &str) -> bool {
    text.len() <= LONGEST_METHOD
        && text.starts_with(|first: char| first.is_ascii_alphanumeric())
        && !text.ends_with(' ')
        && text.bytes().all(|byte| matches!(byte, b' '..=b'~') && !b"\",;".contains(&byte))
}

fn union(some: LogTypes, others: LogTypes) -> LogTypes {
    some.iter().chain(others.iter()).collect()
}

impl Evidence<'_> {
    fn is_always_logged_at_times(&self) -> bool {
        self.in_activity || self.in_system_event
    }

    fn is_news(&self) -> bool {
        let Some(Placement { logging, .. }) = self.placement else { return self.entries > 0 };
        match logging.log {
            Log::Workspace => false,
            Log::Never => self.entries > 0,
            Log::Activity | Log::SystemEvent => self.in_data_access,
            Log::DataAccess => {
                self.is_always_logged_at_times() && !logging.also_activity
                    || union(logging.types, self.types) != logging.types
            }
        }
    }

    /// Entries show only some calls of a method. So what the catalogue is sure of is added to and not
    /// replaced: a row that left it out could call a blind spot logged.
    fn into_learned(self, service: String) -> Learned {
        let listed = self.placement.map(|placement| placement.logging);
        let sure = listed.filter(|logging| logging.sure);
        let sure_data_access = sure.filter(|logging| logging.log == Log::DataAccess);
        let place = if self.in_data_access || sure_data_access.is_some() {
            let types = union(self.types, sure_data_access.map(|logging| logging.types).unwrap_or_default());
            Place { log: Log::DataAccess, log_types: types.iter().collect() }
        } else if self.in_activity {
            Place { log: Log::Activity, log_types: vec![LogType::AdminWrite] }
        } else {
            Place { log: Log::SystemEvent, log_types: Vec::new() }
        };
        let is_listed_as_activity =
            sure.is_some_and(|logging| logging.also_activity || logging.log == Log::Activity);
        Learned {
            service,
            also_activity: place.log == Log::DataAccess
                && (self.is_always_logged_at_times() || is_listed_as_activity),
            place,
            config_service: self.placement.and_then(|placement| placement.config_service).map(str::to_owned),
            catalogue: listed
                .map(|logging| Place { log: logging.log, log_types: logging.types.iter().collect() }),
            entries: self.entries,
            method: self.name,
        }
    }
}
