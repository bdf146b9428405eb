//! What the catalogue knows, as the `services` and `methods` commands and routes list it.

use serde::Serialize;

use super::lookup::Catalog;
use super::method::{Basis, Log, Logging};
use super::slips::is_one_slip;
use super::{rules, services};
use crate::policy::{Invalid, LogType, Service, quote};

#[derive(Debug, Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(rename_all = "camelCase")]
pub(crate) struct ListedService<'c> {
    pub name: &'c str,
    pub title: Option<&'c str>,
    /// The other service whose audit config switches this one's logs on.
    pub configured_as: Option<&'c str>,
}

#[derive(Debug, Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(rename_all = "camelCase")]
pub(crate) struct ListedMethod<'c> {
    pub service: &'c str,
    /// As logs print it. Where only rules are known, a pattern in which `*` is any text.
    pub name: &'c str,
    pub log: Log,
    pub log_types: Vec<LogType>,
    pub basis: Basis,
    #[serde(skip)]
    pub also_activity: bool,
}

impl<'c> ListedMethod<'c> {
    fn new(service: &'c str, name: &'c str, logging: Logging) -> Self {
        Self {
            service,
            name,
            log: logging.log,
            log_types: logging.types.iter().collect(),
            basis: logging.basis,
            also_activity: logging.also_activity,
        }
    }
}

/// The words of a search, each of which a match must hold, in any case.
struct Search(Vec<String>);

impl Search {
    fn new(text: &str) -> Self {
        let mut words: Vec<_> = text.split_whitespace().map(str::to_lowercase).collect();
        words.sort_unstable();
        words.dedup();
        Self(words)
    }

    fn is_in(&self, text: &str) -> bool {
        let lower = text.to_lowercase();
        self.0.iter().all(|word| lower.contains(word))
    }
}

impl Catalog {
    /// The services whose name, title or nicknames hold the words of `text`, by name.
    pub fn services(&self, text: &str) -> Vec<ListedService<'_>> {
        let search = Search::new(text);
        let titled = Service::normalise(text).ok().and_then(|name| services::by_title(&name));
        let listed =
            |name, title| ListedService { name, title, configured_as: services::configured_as(name) };
        let mut found = Vec::new();
        for service in services::known_services() {
            let names: Vec<_> = service.nicknames().chain(service.title).chain([service.name]).collect();
            if titled == Some(service.name) || search.is_in(&names.join(" ")) {
                found.push(listed(service.name, service.title));
            }
        }
        let own = self.own.keys().filter(|name| !services::is_known(name) && search.is_in(name));
        found.extend(own.map(|name| listed(name, None)));
        found.sort_unstable_by_key(|service| service.name);
        found
    }

    /// The methods whose names hold the words of `text`, by service and then by name.
    pub fn methods(&self, only: Option<&str>, text: &str) -> Result<Vec<ListedMethod<'_>>, Invalid> {
        let search = Search::new(text);
        let services = match only {
            Some(written) => vec![self.listed_name(written)?],
            None => {
                let names = self.services("").into_iter().map(|service| service.name);
                names.filter(|name| services::name_in_logs(name) == *name).collect()
            }
        };
        let mut found = Vec::new();
        for service in services {
            match self.table(service).filter(|table| !table.is_empty()) {
                Some(table) => {
                    found.extend(table.rows().map(|row| ListedMethod::new(service, &row.name, row.logging)));
                }
                None => {
                    // A pattern that is all wildcards before its verb would tell a reader nothing.
                    let rules = rules::rules_of(service).filter(|rule| !rule.pattern.starts_with('*'));
                    found.extend(rules.map(|rule| ListedMethod::new(service, rule.pattern, rule.logging)));
                }
            }
        }
        found.retain(|method| search.is_in(method.name));
        found.sort_unstable_by_key(|method| (method.service, method.name));
        Ok(found)
    }

    /// An unknown service is refused, since an empty list would hide a slip in its name.
    fn listed_name(&self, written: &str) -> Result<&str, Invalid> {
        let name = Service::normalise(written)?;
        let own = self.own.get_key_value(name.as_ref()).map(|(own, _)| own.as_str());
        let known = || services::known_services().map(|known| known.name).find(|known| *known == name);
        own.or_else(known).or_else(|| services::by_title(&name)).ok_or_else(|| {
            Invalid::new(format!("{} is not a known service", quote(written)))
                .advise("`shouldlog services` and `/services` list those that are")
                .suggest(self.likely_service(&name))
        })
    }

    /// The service of Google's or of the user's that an unknown name probably means.
    pub(super) fn likely_service(&self, service: &str) -> Option<&str> {
        let own = self.own.keys().map(String::as_str).find(|own| is_one_slip(own, service));
        own.or_else(|| services::near_services(service).first().copied())
            .or_else(|| services::likely_service(service))
    }
}
