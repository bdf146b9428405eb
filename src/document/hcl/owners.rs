//! What a root's resources own, and the data sources that their targets come from.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::names::{Named, Namer, named_by};
use super::plan::Draft;
use super::trace::{Aspect, Trace, Tracer};
use crate::document::outline::Owner;
use crate::terraform::eval::Evaluator;
use crate::terraform::fault::Outcome;

pub(super) fn owner(draft: &Draft, namer: &Namer) -> Option<Owner> {
    let argument = draft.arguments.first().filter(|_| !draft.is_container())?;
    let target = match named_by(argument)? {
        Named::Unknown(stand_in) => namer.name(&stand_in),
        Named::Known(name) => format!("{}={}", argument.name, name.to_text().ok()?.rsplit('/').next()?),
    };
    let service = draft.arguments.iter().find(|argument| argument.name == "service");
    let service = service.and_then(|service| service.value.to_text().ok()).map(|name| name.to_lowercase());
    Some(Owner { address: without_first_index(&draft.instance.address), target, service })
}

/// Terraform itself moves a resource to its first instance when it gains a `count`, and back.
pub(super) fn without_first_index(address: &str) -> String {
    address.strip_suffix("[0]").unwrap_or(address).to_owned()
}

/// The data sources that unknown targets are named after. Such a name stays the same when the data
/// source is told to look for something else.
pub(super) fn lookups(
    evaluator: &mut Evaluator<'_, '_>,
    tracer: &mut Tracer<'_>,
    names: impl Iterator<Item = String>,
) -> Outcome<BTreeMap<String, Rc<Trace>>> {
    let names: Vec<String> = names.filter(|name| name.contains("data.")).collect();
    let mut lookups = BTreeMap::new();
    if names.is_empty() {
        return Ok(lookups);
    }
    let sources = evaluator.data_sources()?;
    for name in &names {
        for (at, _) in name.match_indices("data.") {
            let Some((before, rest)) = name.split_at_checked(at) else { continue };
            let is_in_name = |c: char| c.is_alphanumeric() || matches!(c, '_' | '-');
            let address = rest.split(|c| !is_in_name(c)).take(3).collect::<Vec<_>>().join(".");
            // The address of the module comes just before, and may itself follow other text.
            let prefixes = before.match_indices("module.").filter_map(|(start, _)| before.get(start..));
            let mut candidates = prefixes.chain([""]).map(|prefix| format!("{prefix}{address}"));
            if let Some((full, scope)) = candidates.find_map(|full| sources.get_key_value(&full))
                && let Some(reached) = tracer.reach(&scope.key, evaluator.loader)
            {
                lookups.insert(
                    full.clone(),
                    tracer.trace(&reached, &address, &[Aspect::Whole], evaluator.loader)?,
                );
            }
        }
    }
    Ok(lookups)
}
