//! Finding a method by any name that a person has for it. Its log is only ever looked up, and never
//! inferred from a verb.

use std::collections::BTreeMap;

use smallvec::SmallVec;

use super::method::{Method, Row};
use super::miss::{self, Miss};
use super::table::{Matches, MethodTable};
use super::{built_in, rules, services};

/// No real name is longer, and the bound keeps the cost of a look-up small.
const LONGEST_NAME: usize = 300;

/// The pages of these services shorten the names of methods, which entries may spell in full.
const LISTED_IN_SHORT: [&str; 5] =
    ["looker", "memorystore", "serviceconsumermanagement", "sourcerepo", "vision"];

/// The built-in methods, and the user's own.
#[derive(Debug, Default)]
pub(crate) struct Catalog {
    /// Each table also holds the service's built-in rows, less those that the user's replace.
    pub(super) own: BTreeMap<String, MethodTable>,
}

/// A method, and the service that was found to have it.
pub(super) type Placed<'c> = (&'c str, Method<'c>);

impl Catalog {
    pub fn built_in() -> &'static Self {
        static BUILT_IN: Catalog = Catalog { own: BTreeMap::new() };
        &BUILT_IN
    }

    /// Takes the user's rows by service, whose names are in their normal form.
    pub fn with_own_rows(rows_by_service: BTreeMap<String, Vec<Row<'static>>>) -> Self {
        let mut own = BTreeMap::new();
        for (service, own_rows) in rows_by_service {
            let all_rows = built_in::rows_of(services::name_in_logs(&service)).into_iter().chain(own_rows);
            let by_name: BTreeMap<_, _> = all_rows.map(|row| (row.name.to_ascii_lowercase(), row)).collect();
            own.insert(service, MethodTable::new(by_name.into_values().collect()));
        }
        Self { own }
    }

    /// Whether the service is one of Google's, or has rows of the user's.
    pub fn knows(&self, service: &str) -> bool {
        services::is_known(service) || self.own.contains_key(service)
    }

    pub(super) fn table(&self, service: &str) -> Option<&MethodTable> {
        let in_logs = services::name_in_logs(service);
        self.own.get(service).or_else(|| self.own.get(in_logs)).or_else(|| services::methods_of(in_logs))
    }

    /// Finds a method of a service, whose name is in its normal form.
    pub fn method_of(&self, service: &str, name: &str) -> Result<Method<'_>, Miss> {
        let table = self.table(service);
        if let Some(method) = table.and_then(|table| table.exact(name)) {
            return Ok(method);
        }
        check_length(name)?;
        match table.map_or(Matches::None, |table| table.respelt(service, name)) {
            Matches::Agreeing(method) => Ok(method),
            Matches::Differing(rows) => Err(miss::logged_differently(service, name, &rows)),
            Matches::None => {
                rules::method_of(service, name).ok_or_else(|| miss::unknown(self, service, name))
            }
        }
    }

    /// Each name that an entry may have for a method that [`Self::method_of`] has found under `written`. There is
    /// none if that is not known.
    pub fn spellings<'n>(&'n self, service: &str, written: &'n str) -> Vec<&'n str> {
        let listed = self.table(service).map(|table| table.spellings(written)).unwrap_or_default();
        let label = service.split('.').next().unwrap_or_default();
        if LISTED_IN_SHORT.contains(&label) && !written.starts_with("google.") {
            Vec::new()
        } else if listed.is_empty() {
            vec![written]
        } else {
            listed
        }
    }

    /// Finds a method that belongs to just one service, and that service.
    pub fn method_of_any_service(&self, name: &str) -> Result<(&str, Method<'_>), Miss> {
        check_length(name)?;
        let mut exact = self.with_exact_name(name);
        if exact.len() == 1 && tells_its_service(name) {
            return Ok(exact.remove(0));
        }
        match self.services_with(name).as_slice() {
            [] => rules::method_of_any_service(name).ok_or_else(|| miss::in_no_service(self, name)),
            [service] => Ok((service, self.method_of(service, name)?)),
            several => Err(miss::in_several_services(name, several)),
        }
    }

    pub(super) fn with_exact_name(&self, name: &str) -> SmallVec<[Placed<'_>; 1]> {
        self.candidates(name).filter_map(|(service, table)| Some((service, table.exact(name)?))).collect()
    }

    /// The services that have a row for `name` in some spelling.
    pub(super) fn services_with(&self, name: &str) -> Vec<&str> {
        let found = self
            .candidates(name)
            .filter(|(service, table)| !matches!(table.respelt(service, name), Matches::None));
        found.map(|(service, _)| service).collect()
    }

    /// The tables that may hold `name`, each with its service.
    fn candidates(&self, name: &str) -> impl Iterator<Item = (&str, &MethodTable)> {
        let built_in = built_in::services_with_last_segment_of(name)
            .iter()
            .filter(|service| !self.own.contains_key(**service))
            .filter_map(|service| Some((*service, services::methods_of(service)?)));
        self.own.iter().map(|(service, table)| (service.as_str(), table)).chain(built_in)
    }
}

/// Some services' logs print bare names. One such as `GetOperation` or `update` ends the names of so
/// many other services' methods that it is no sign of which is meant.
fn tells_its_service(name: &str) -> bool {
    const MOST_SHARING: usize = 4;
    let is_lone_verb = name.bytes().all(|byte| byte.is_ascii_lowercase());
    name.contains('.') || !is_lone_verb && built_in::services_with_last_segment_of(name).len() <= MOST_SHARING
}

fn check_length(name: &str) -> Result<(), Miss> {
    if (1..=LONGEST_NAME).contains(&name.len()) { Ok(()) } else { Err(miss::not_a_name(name)) }
}
