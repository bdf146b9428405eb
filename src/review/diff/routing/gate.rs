//! Which shifts break a requirement's `keep`: those for which an entry of a required call met it before, and does
//! not after. Where it fell short already, a shift counts if the entry is then lost sooner.

use super::origins::Origin;
use super::shifts::Shift;
use super::{Class, RoutingKind, States};
use crate::doubt::{Code, Doubts, Remark};
use crate::engine::route::{Example, Search};
use crate::engine::{Query, Snapshot};
use crate::filter::Condition;
use crate::policy::{ResourceKind, ResourceName, quote};
use crate::requirement::{Keep, Mention, Requirement};
use crate::review::keep::Demand;

/// A requirement that has `keep`, with its calls.
pub(super) struct Asked<'a> {
    requirement: &'a Requirement,
    keep: &'a Keep,
    queries: Vec<Query<'a>>,
}

pub(super) struct Rule<'a> {
    name: &'a str,
    state: &'a Snapshot,
    before: Demand<'a>,
    after: Demand<'a>,
    searches: Vec<Search<'a>>,
    under: Vec<ResourceName>,
    except: Vec<ResourceName>,
}

pub(super) fn queries<'a>(required: &[&'a Requirement]) -> Vec<Asked<'a>> {
    let asked = |requirement: &&'a Requirement| {
        let queries = requirement.calls.iter().filter_map(|call| call.query().ok()).collect();
        Some(Asked { requirement, keep: requirement.keep.as_ref()?, queries })
    };
    required.iter().filter_map(asked).collect()
}

pub(super) fn rules<'a>(asked: &'a [Asked<'a>], States { old, new }: States<'a>) -> Vec<Rule<'a>> {
    let name_of = |mention: &Mention| {
        let given = mention.name.as_str();
        let name =
            new.find(given).map(|resource| resource.name.clone()).or_else(|_| ResourceName::parse(given));
        new.home(&name.unwrap_or_else(|_| ResourceName::stand_in(ResourceKind::Folder, given))).name
    };
    let rule = |Asked { requirement, keep, queries }: &'a Asked<'a>| Rule {
        name: &requirement.name,
        state: new,
        before: Demand::new(keep, old),
        after: Demand::new(keep, new),
        searches: queries.iter().filter_map(Search::among).collect(),
        under: requirement.under.iter().map(name_of).collect(),
        except: requirement.except.iter().map(name_of).collect(),
    };
    asked.iter().map(rule).collect()
}

impl<'a> Rule<'a> {
    /// A required call for which the shift breaks it, on the resources of the class where it holds.
    pub fn judge(&mut self, class: &Class<'_>, shift: &Shift<'_>) -> Option<Example<'a>> {
        let is_lost_sooner =
            shift.kind != RoutingKind::CopyRemoved && shift.is_shown && self.after.keep.to.is_none();
        let had_a_part = match shift.kind {
            RoutingKind::CopyAdded => return None,
            _ if is_lost_sooner => Condition::Always,
            _ => self.before.is_met_at(&shift.delivery.sink, &shift.delivery.stop),
        };
        let broken = Condition::all([had_a_part, shift.when.clone(), !self.after.met(&class.after)]);
        let examples =
            self.searches.iter_mut().filter_map(|search| search.find(&broken, &class.first.old, |_| true));
        examples.min_by_key(|example| !example.is_certain())
    }

    /// `None` if that follows from a place that is not known.
    fn holds_on(&self, origin: &Origin) -> Option<bool> {
        let above = self.state.above(&origin.new).map(|level| level.name);
        let levels: Vec<_> = std::iter::once(origin.new.name.clone()).chain(above).collect();
        let is_under = |names: &[ResourceName]| names.iter().any(|name| levels.contains(name));
        if is_under(&self.except) || self.under.is_empty() || is_under(&self.under) {
            return Some(!is_under(&self.except));
        }
        let is_rooted = levels.last().is_some_and(|top| top.kind() == ResourceKind::Organization);
        let is_named = origin.new.has_known_id() && !origin.is_imagined;
        let is_elsewhere = |name: &ResourceName| match self.state.get(name.as_str()) {
            Some(_) => is_rooted || is_named && !name.kind().can_be_parent(),
            None if name.kind().can_be_parent() => is_rooted && !origin.is_imagined,
            None => is_named,
        };
        self.under.iter().all(is_elsewhere).then_some(false)
    }
}

/// The requirements that a shift certainly breaks on one resource. `verdicts` has each rule's judgement.
pub(super) fn broken_on<'a>(
    origin: &Origin,
    rules: &[Rule<'a>],
    verdicts: &[Option<Example<'_>>],
    doubts: &mut Doubts,
) -> Vec<&'a str> {
    let mut broken = Vec::new();
    for (rule, example) in rules.iter().zip(verdicts) {
        let Some(example) = example else { continue };
        let why = match rule.holds_on(origin) {
            Some(false) => continue,
            Some(true) if let Some(doubt) = example.doubts.first() => doubt.clone(),
            Some(true) => {
                broken.push(rule.name);
                continue;
            }
            None => Remark::new(Code::NotLoaded, "it is not known whether the requirement holds there"),
        };
        if !doubts.caveats().has(why.code) {
            let (resource, name) = (quote(origin.new.name.as_str()), quote(rule.name));
            let message =
                format!("a change may break the requirement {name} on {resource}, but {}", why.message);
            doubts.add_caveat(Remark::new(why.code, message));
        }
    }
    broken
}
