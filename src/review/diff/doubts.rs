//! Why logging may stop in ways that no change lists.

use std::collections::BTreeSet;

use super::flips::{Pair, Side};
use super::{Diff, counterpart};
use crate::doubt::{Code, Remark};
use crate::engine::{Caveat, Query, Reason, Resource, Snapshot};
use crate::policy::{
    ALL_SERVICES, AuditPolicy, Cause, LogType, Member, Pending, ResourceKind, ResourceName, Service, View,
    quote,
};

/// How many resources or exemptions a caveat names. It counts the others.
const MOST_LISTED: usize = 20;

pub(super) fn caveats(old: &Snapshot, new: &Snapshot, pairs: &[Pair<'_>], diff: &Diff) -> Vec<Remark> {
    let omissions: BTreeSet<_> = old.omissions().iter().chain(new.omissions()).collect();
    let mut caveats: Vec<Remark> = omissions.into_iter().map(Remark::from).collect();
    caveats.extend(unknown_value(old, new));
    caveats.extend(pairs.iter().filter_map(missing_ancestor_of_move).min().map(Remark::ancestor_missing));
    caveats.extend(project_renamed(diff));
    if let Some(policies) = listed(pairs.iter().filter_map(unseen_policy_replaced)) {
        let message = format!(
            "a whole policy erases any audit config that is not loaded, and one is new on {policies}"
        );
        caveats.push(Remark::new(Code::NotLoaded, message));
    }
    if let Some(members) = listed(pairs.iter().filter(|pair| pair.is_edited()).flat_map(unseen_exemptions)) {
        let message = format!("a config that is not loaded may log calls that are newly exempt: {members}");
        caveats.push(Remark::new(Code::NotLoaded, message));
    }
    caveats
}

/// What is assumed of the resources that were edited, and whether documents disagreed on any.
pub(super) fn notes(pairs: &[Pair<'_>]) -> Vec<Remark> {
    let edited = pairs.iter().filter(|pair| pair.is_edited()).flat_map(|pair| [pair.old, pair.new]);
    let partial_view = edited.filter_map(|side| side.snapshot.partial_view(side.resource)).next();
    let mut sides = pairs.iter().flat_map(|pair| [pair.old, pair.new]);
    let clashing = sides.find(|side| !side.resource.clashes.is_empty());
    partial_view
        .into_iter()
        .chain(clashing.and_then(|side| side.snapshot.overwritten(side.resource)))
        .collect()
}

fn listed(mut items: impl Iterator<Item = String>) -> Option<String> {
    let first: Vec<String> = items.by_ref().take(MOST_LISTED).collect();
    let more = match items.count() {
        0 => String::new(),
        more => format!(" and {more} more"),
    };
    (!first.is_empty()).then(|| first.join(", ") + &more)
}

/// A value that is not known may stop logs if it comes, and may have enabled some if it goes.
fn unknown_value(old: &Snapshot, new: &Snapshot) -> Option<Remark> {
    let comes =
        |after: &&Resource| only_here(after, || counterpart(old, after)).any(|value| value.may_exempt);
    let goes = |before: &&Resource| {
        !pending(before).is_empty()
            && counterpart(new, before)
                .is_some_and(|after| only_here(before, || Some(after)).next().is_some())
    };
    let first = new
        .resources()
        .filter(comes)
        .chain(old.resources().filter(goes))
        .map(|resource| &resource.name)
        .min()?;
    let message = format!(
        "the change to {} holds or removes a value that is known only once the plan is applied or the template is filled in",
        quote(first.as_str())
    );
    Some(Remark::new(Code::ValueUnknown, message))
}

fn pending(resource: &Resource) -> &[Pending] {
    resource.policy().map(AuditPolicy::pending).unwrap_or_default()
}

/// The resource's unknown values that its twin on the other side is not known to have too.
fn only_here<'a>(
    resource: &'a Resource,
    twin: impl FnOnce() -> Option<&'a Resource>,
) -> impl Iterator<Item = &'a Pending> {
    let twin = if pending(resource).is_empty() { None } else { twin() };
    let is_untouched = twin.is_some_and(|twin| twin.has_policy_of(resource));
    let theirs = twin.map(pending).unwrap_or_default();
    pending(resource).iter().filter(move |value| {
        let is_recognised = value.cause != Cause::Unknown || is_untouched;
        !(is_recognised && theirs.binary_search(value).is_ok())
    })
}

/// The ancestor that is not loaded, and that a resource leaves or comes under.
fn missing_ancestor_of_move<'a>(pair: &Pair<'a>) -> Option<&'a ResourceName> {
    if pair.old.resource.parent == pair.new.resource.parent {
        return None;
    }
    let [left, entered] = [pair.old, pair.new].map(|side| side.snapshot.missing_ancestor(side.resource));
    entered.or(left).filter(|_| left != entered)
}

fn project_renamed(diff: &Diff) -> Option<Remark> {
    let has_project = |names: &[String], by_number: bool| {
        let mut names = names.iter().filter_map(|name| ResourceName::parse(name).ok());
        names.any(|name| name.kind() == ResourceKind::Project && name.is_project_number() == by_number)
    };
    let may_be_renamed = [true, false].into_iter().any(|by_number| {
        has_project(&diff.resources_added, by_number) && has_project(&diff.resources_removed, !by_number)
    });
    let message = "one side names a project by ID and the other one by number, and they may be the same";
    may_be_renamed.then(|| Remark::new(Code::NotLoaded, message))
}

/// A tool takes over the whole of a policy of which only parts were known.
fn unseen_policy_replaced(pair: &Pair<'_>) -> Option<String> {
    let (before, after) = (pair.old.resource, pair.new.resource);
    (before.view == View::Parts && after.view == View::Managed).then(|| {
        match after.site(ALL_SERVICES).address {
            Some(address) => format!("{} through {}", quote(after.name.as_str()), quote(&address)),
            None => quote(after.name.as_str()),
        }
    })
}

/// A new exemption from logs that seem to be off, where something that is not loaded may enable them.
fn unseen_exemptions<'a>(pair: &'a Pair<'a>) -> impl Iterator<Item = String> + 'a {
    let Side { snapshot, resource: before } = pair.old;
    let is_partly_seen = snapshot.partly_seen(before).is_some();
    let has_gaps = is_partly_seen
        || snapshot.missing_ancestor(before).is_some()
        || pair.old.chain().any(|level| !pending(level).is_empty());
    let may_be_logged = move |service: &Service, log_type: LogType, member: &Member| {
        let query = Query::probe(service.as_str(), log_type, Some(member.as_query()));
        let decision = snapshot.decide_at(before, &query);
        let may_be_enabled = |caveat| matches!(caveat, Caveat::AncestorMissing | Caveat::ValueUnknown);
        decision.reason() == Reason::NotEnabled && (is_partly_seen || decision.caveats().any(may_be_enabled))
    };
    // A resource that moves also comes under the exemptions of its new ancestors.
    let levels = match has_gaps {
        true if before.parent == pair.new.resource.parent => 1,
        true => usize::MAX,
        false => 0,
    };
    let exemptions =
        pair.new.chain().take(levels).filter_map(Resource::policy).flat_map(AuditPolicy::exemptions);
    exemptions.filter(move |(service, log_type, member)| may_be_logged(service, *log_type, member)).map(
        |(service, log_type, member)| {
            format!(
                "{} from {log_type} of {} on {}",
                quote(member.as_str()),
                quote(service.as_str()),
                quote(pair.new.resource.name.as_str())
            )
        },
    )
}
