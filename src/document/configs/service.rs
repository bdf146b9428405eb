//! The service of an audit config, with a warning for each name that Google would not take.

use super::{Configs, cut_off, placeholder};
use crate::catalog;
use crate::document::reader::Reader;
use crate::document::syntax::{Node, Value};
use crate::doubt::Code;
use crate::policy::{ALL_SERVICES, GOOGLE_SUFFIX, Invalid, Service, has_placeholder, quote};

/// How many distinct service names are compared with Google's, which keeps the cost linear.
const MOST_SPELLINGS_CHECKED: usize = 500;

impl Configs {
    pub fn service(&mut self, reader: &mut Reader<'_>, node: &Node) -> Option<Service> {
        let Value::Text(text) = &node.value else {
            reader
                .fault(node, Invalid::new(format!("expected the name of a service, found {}", node.kind())));
            return None;
        };
        if !self.services.contains_key(text) {
            let service = reader.checked(node, Service::parse(text))?;
            let likely = match service.as_str() {
                name if catalog::is_known(name) => None,
                name if self.services.len() < MOST_SPELLINGS_CHECKED => catalog::likely_service(name),
                name => catalog::by_title(name),
            };
            self.services.insert(text.clone(), (service, likely));
        }
        let (service, likely) = self.services.get(text)?;
        if node.open_ended && !catalog::is_known(service.as_str()) && is_cut_name(text) {
            reader.fault(node, cut_off(text));
        } else if let Some(config) = catalog::configured_as(service.as_str()) {
            reader.warn(Code::ServiceNotConfigurable, node, || {
                Invalid::new(format!(
                    "Google does not accept {} in a policy: its logs are configured under `{config}`",
                    quote(service.as_str())
                ))
                .advise(format!("use `{config}`"))
            });
        } else if let Some(likely) = likely {
            reader.warn(Code::ServiceMisspelt, node, || {
                Invalid::new(format!("{} is not a known service, but is near `{likely}`", quote(text)))
                    .suggest(Some(likely))
            });
        } else if has_placeholder(text) {
            reader.warn(Code::Placeholder, node, || placeholder(text));
        } else if let Some(odd) =
            service.as_str().chars().find(|c| !c.is_ascii_alphanumeric() && !"._-/".contains(*c))
        {
            reader.warn(Code::ServiceMisspelt, node, || {
                Invalid::new(format!(
                    "{} holds U+{:04X}, which no Google service's name has",
                    quote(text),
                    u32::from(odd)
                ))
            });
        } else if service.as_str().ends_with(GOOGLE_SUFFIX) && !catalog::is_known(service.as_str()) {
            reader.warn(Code::ServiceUnknown, node, || {
                Invalid::new(format!("{} is not among the known Google services", quote(service.as_str())))
                    .advise(
                        "check its spelling with `shouldlog services`; a new service may be missing there",
                    )
            });
        }
        Some(service.clone())
    }
}

/// Whether a name is the start of `allServices`, or ends part of the way into Google's suffix.
fn is_cut_name(text: &str) -> bool {
    ALL_SERVICES.starts_with(text)
        || text.split_once('.').is_some_and(|(_, rest)| {
            GOOGLE_SUFFIX.trim_start_matches('.').strip_prefix(rest).is_some_and(|lost| !lost.is_empty())
        })
}
