//! Deriving one resource's routing from the statements about it. `docs/routing.md` states the rule in words.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Statement;
use super::fold::same_document;
use crate::engine::hash::StableHash;
use crate::engine::routing::Routing;
use crate::policy::{
    DEFAULT, Maybe, Owns, PolicyWrite, ResourceName, RoutingItem, RoutingKey, RoutingView, Unknown, quote,
};

struct Held<'a> {
    item: Arc<RoutingItem>,
    said: &'a Statement,
}

pub(super) fn fold_routing(name: &ResourceName, statements: &[Arc<Statement>]) -> Option<Arc<Routing>> {
    let (mut view, mut project) = (None, None);
    let mut items: BTreeMap<RoutingKey, Held<'_>> = BTreeMap::new();
    for said in statements {
        view = view.max(is_managed(&said.entry.policy).then_some(RoutingView::Parts));
        let Some(write) = &said.entry.routing else { continue };
        view = view.max(Some(write.view));
        project = write.project.as_ref().or(project);
        if write.view == RoutingView::Whole {
            let is_listed = |key: &_| matches!(key, RoutingKey::Sink(_) | RoutingKey::Exclusion(_));
            items.retain(|key, held| !is_listed(key) || same_document(held.said, said));
        }
        for part in &write.parts {
            let key = part.item.key();
            if let (RoutingKey::Exclusion(name), Some(sink)) =
                (&key, items.get_mut(&RoutingKey::Sink(DEFAULT.into())))
            {
                sink.item = without_exclusion(&sink.item, name);
            }
            let item = match (&*part.item, items.remove(&key)) {
                (RoutingItem::Removed(_), _) => continue,
                (_, Some(earlier)) if earlier.item != part.item && are_rivals(earlier.said, said) => {
                    disputed(name, &earlier.item, &part.item)
                }
                _ => Arc::clone(&part.item),
            };
            items.insert(key, Held { item, said });
        }
    }
    let project = project.filter(|_| name.is_project_number()).cloned();
    Some(Routing::shared(view?, items.into_values().map(|held| held.item).collect(), project))
}

/// A part that only adds unknown values may also come from an export.
fn is_managed(policy: &PolicyWrite) -> bool {
    match policy {
        PolicyWrite::Parts(parts) => parts.is_empty() || parts.iter().any(|part| part.owns != Owns::Nothing),
        other => other.is_managed(),
    }
}

/// Two sources that each manage an item undo each other at every apply. A push or a proposal is meant to replace.
fn are_rivals(earlier: &Statement, later: &Statement) -> bool {
    let manages =
        |said: &Statement| said.entry.routing.as_ref().is_some_and(|write| write.view == RoutingView::Parts);
    manages(earlier) && manages(later) && later.writer.is_source()
}

fn without_exclusion(item: &Arc<RoutingItem>, name: &str) -> Arc<RoutingItem> {
    let RoutingItem::Sink(mut sink) = (**item).clone() else { return Arc::clone(item) };
    sink.exclusions = sink.exclusions.into_iter().filter(|exclusion| *exclusion.name != *name).collect();
    RoutingItem::Sink(sink).shared()
}

/// The later item, with what it keeps or drops left unknown.
fn disputed(owner: &ResourceName, earlier: &RoutingItem, later: &RoutingItem) -> Arc<RoutingItem> {
    let digest =
        StableHash::default().part(serde_json::to_vec(&[earlier, later]).unwrap_or_default()).finish();
    let unknown = |kind: &str, name: &str| Unknown {
        what: format!(
            "two resources own the {kind} {} of {}, and differ",
            quote(name),
            quote(owner.as_str())
        )
        .into(),
        source: (digest >> 64) as u64,
    };
    let mut item = later.clone();
    match (&mut item, earlier) {
        (RoutingItem::Sink(sink), RoutingItem::Sink(earlier)) => {
            sink.filter = Maybe::Unknown(unknown("sink", &sink.name));
            for (own, other) in [
                (&mut sink.enabled, &earlier.enabled),
                (&mut sink.include_children, &earlier.include_children),
                (&mut sink.intercept_children, &earlier.intercept_children),
            ] {
                // Whatever either version may take, the unknown filter may.
                *own = Maybe::Known([&*own, other].iter().any(|flag| **flag != Maybe::Known(false)));
            }
            sink.exclusions = Box::default();
        }
        (RoutingItem::Exclusion(exclusion), _) => {
            (exclusion.filter, exclusion.enabled) =
                (Maybe::Unknown(unknown("exclusion", &exclusion.name)), Maybe::Known(true));
        }
        (RoutingItem::Bucket(bucket), RoutingItem::Bucket(earlier)) => {
            if bucket.retention_days != earlier.retention_days {
                bucket.retention_days = Maybe::Unknown(unknown("log bucket", &bucket.id));
            }
            if bucket.locked != earlier.locked {
                bucket.locked = Maybe::Unknown(unknown("log bucket", &bucket.id));
            }
        }
        (RoutingItem::Settings(settings), RoutingItem::Settings(earlier)) => {
            settings.changes_default_sink |= earlier.changes_default_sink;
        }
        (RoutingItem::Unread(unread), _) => unread.source = (digest >> 64) as u64,
        _ => {}
    }
    item.shared()
}
