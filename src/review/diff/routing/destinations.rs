//! Edits of destinations that no copy shows, and that may lose entries all the same.

use foldhash::HashSet;

use super::{States, Turnover};
use crate::doubt::{Code, Remark};
use crate::engine::Snapshot;
use crate::engine::route::Routes;
use crate::policy::{Bucket, Destination, Maybe, ResourceName, RoutingItem, RoutingKey, quote};

/// Whether these routes have every sink that sees their entries, and the destination of each.
pub(super) fn sees_all(routes: &Routes) -> bool {
    routes.unseen.is_empty()
        && routes.partial_view.is_none()
        && routes.deliveries.iter().all(|it| it.stop.is_named())
}

fn may_keep_less(old: &Bucket, new: Option<&Bucket>) -> bool {
    match (&old.retention_days, new.filter(|new| !new.deleted).map(|new| &new.retention_days)) {
        _ if old.deleted => false,
        (Maybe::Known(old), Some(Maybe::Known(new))) => new < old,
        (old, new) => Some(old) != new,
    }
}

/// A log bucket is shortened or gone, and no sink that is loaded goes there. That is usual, since one team
/// has the buckets and another the sinks.
pub(super) fn weakened_unreached(
    States { old, new }: States<'_>,
    turnover: &Turnover,
    reached: &HashSet<(ResourceName, RoutingKey)>,
) -> Option<Remark> {
    let mut weakened = Vec::new();
    for (owner, routing) in old.routings().filter(|(owner, _)| !turnover.created.contains(*owner)) {
        for bucket in routing.items.iter().filter_map(|item| item.bucket()) {
            let key = bucket.key();
            let now = new.routing(owner).and_then(|routing| routing.item(&key)?.bucket());
            let is_gone_with_owner = now.is_none() && key.is_built_in();
            if may_keep_less(bucket, now) && !is_gone_with_owner && !reached.contains(&(owner.clone(), key)) {
                weakened.push((owner, &bucket.id));
            }
        }
    }
    let (owner, id) = weakened.iter().min()?;
    let message = format!(
        "the log bucket {} of {} is shortened or gone, and a sink that is not known may send audit entries to it ({} such in all)",
        quote(id),
        quote(owner.as_str()),
        weakened.len()
    );
    Some(Remark::new(Code::NotLoaded, message))
}

/// A sink of another resource still sends to a project that is destroyed.
pub(super) fn destroyed(new: &Snapshot, Turnover { destroyed, .. }: &Turnover) -> Option<Remark> {
    let mut orphans = Vec::new();
    for (owner, routing) in
        new.routings().filter(|(owner, _)| !destroyed.is_empty() && !destroyed.contains(*owner))
    {
        for item in &routing.items {
            let RoutingItem::Sink(sink) = &**item else { continue };
            let holder = sink
                .destination
                .known()
                .and_then(Destination::holder)
                .map(|name| new.usual_name(&name).clone());
            orphans
                .extend(holder.filter(|name| destroyed.contains(name)).map(|name| (name, owner, &sink.name)));
        }
    }
    let (project, owner, sink) = orphans.into_iter().min()?;
    let sink = quote(&format!("{owner}/sinks/{sink}"));
    let message = format!("{} is deleted, and {sink} still sends entries to it", quote(project.as_str()));
    Some(Remark::new(Code::NotLoaded, message))
}
