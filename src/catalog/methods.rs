//! Which log each API method writes to. A type is only ever looked up, never inferred from a verb.

use std::sync::LazyLock;

use foldhash::HashMap;

use super::services::{SQL_ADMIN, configured_as};
use crate::policy::{Invalid, LogType, LogTypes, quote};

const NEAR_NAMES: usize = 3;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Log {
    /// Admin Activity or System Event.
    Always,
    DataAccess,
    Never,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Method {
    pub name: &'static str,
    pub log: Log,
    /// For Data Access, the types that may be checked: all three if Google names none.
    pub types: LogTypes,
    /// The service whose config counts in place of the method's own.
    pub config_service: Option<&'static str>,
}

impl Method {
    fn from_row(row: &'static str) -> Option<(&'static str, Self)> {
        let mut cells = row.split('\t');
        let (service, name, log, types) = (cells.next()?, cells.next()?, cells.next()?, cells.next()?);
        let listed = types.split(',');
        let checked =
            LogType::CONFIGURABLE.into_iter().filter(|t| listed.clone().any(|name| name == t.as_str()));
        let (log, types) = match (log, checked.collect::<LogTypes>()) {
            ("activity", _) => (Log::Always, LogTypes::only(LogType::AdminWrite)),
            ("system_event", _) => (Log::Always, LogTypes::default()),
            ("none", _) => (Log::Never, LogTypes::default()),
            ("data_access", none) if none == LogTypes::default() => {
                (Log::DataAccess, LogType::CONFIGURABLE.into_iter().collect())
            }
            ("data_access", checked) => (Log::DataAccess, checked),
            _ => return None,
        };
        Some((
            service,
            Self { name, log, types, config_service: cells.next().filter(|cell| !cell.is_empty()) },
        ))
    }

    fn last_segment(&self) -> &'static str {
        last_segment(self.name)
    }

    fn agrees_with(&self, other: &Self) -> bool {
        (self.log, self.types, self.config_service) == (other.log, other.types, other.config_service)
    }
}

fn last_segment(name: &str) -> &str {
    name.rsplit('.').next().unwrap_or(name)
}

/// Each service's methods, sorted by name.
static METHODS: LazyLock<HashMap<&str, Vec<Method>>> = LazyLock::new(|| {
    let mut services: HashMap<_, Vec<_>> = HashMap::default();
    for (service, method) in include_str!("data/methods.tsv").lines().filter_map(Method::from_row) {
        services.entry(service).or_default().push(method);
    }
    services.values_mut().for_each(|methods| methods.sort_unstable_by_key(|method| method.name));
    services
});

/// Finds a method by its name in logs, or by its last segment where all that match agree.
pub(crate) fn find_method(service: &str, name: &str) -> Result<Method, Invalid> {
    // Cloud SQL's API host differs from its name in logs.
    let in_logs = configured_as(service).filter(|_| service == SQL_ADMIN).unwrap_or(service);
    let methods = METHODS.get(in_logs).map(Vec::as_slice).unwrap_or_default();
    let exact = methods.binary_search_by_key(&name, |method| method.name).ok().and_then(|at| methods.get(at));
    if let Some(method) =
        exact.or_else(|| methods.iter().find(|method| method.name.eq_ignore_ascii_case(name)))
    {
        return Ok(*method);
    }
    let matches: Vec<_> =
        methods.iter().filter(|method| method.last_segment().eq_ignore_ascii_case(name)).collect();
    match matches.as_slice() {
        [] => Err(unknown(service, name, methods)),
        [only] => Ok(**only),
        [first, rest @ ..] if rest.iter().all(|other| other.agrees_with(first)) => {
            Ok(Method { name: first.last_segment(), ..**first })
        }
        _ => Err(Invalid::new(format!(
            "{} matches methods of {} that are logged differently",
            quote(name),
            quote(service)
        ))
        .advise(format!("name one of {}, or pass `type`", list(matches.into_iter())))),
    }
}

fn unknown(service: &str, name: &str, methods: &[Method]) -> Invalid {
    let invalid =
        Invalid::new(format!("the method {} of {} is not in the catalogue", quote(name), quote(service)));
    let written = name.chars().take(120).collect::<String>().to_ascii_lowercase();
    let likeness = |method: &Method| {
        let known = if written.contains('.') { method.name } else { method.last_segment() };
        strsim::sorensen_dice(&written, &known.to_ascii_lowercase())
    };
    let mut near: Vec<_> =
        methods.iter().map(|method| (likeness(method), method)).filter(|(score, _)| *score > 0.5).collect();
    near.sort_by(|a, b| b.0.total_cmp(&a.0));
    if near.is_empty() {
        return invalid.advise("pass `type` in place of `method`");
    }
    let near = list(near.into_iter().take(NEAR_NAMES).map(|(_, method)| method));
    invalid.advise(format!("near names are {near}; or pass `type` in place of `method`"))
}

fn list<'a>(methods: impl Iterator<Item = &'a Method>) -> String {
    methods.map(|method| format!("`{}`", method.name)).collect::<Vec<_>>().join(", ")
}
