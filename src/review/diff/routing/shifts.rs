//! The ways in which two sets of routes may differ, each with the condition on an entry that shows it.

use super::RoutingKind;
use crate::doubt::{Code, Remark};
use crate::engine::route::{Delivery, Routes, Stop, Storage};
use crate::filter::{Condition, Doubt};
use crate::policy::{Maybe, quote};

pub(super) struct Shift<'r> {
    pub kind: RoutingKind,
    /// Of the old side, unless the copy is new.
    pub delivery: &'r Delivery,
    /// If the cause is an edit of the bucket, that bucket on the new side.
    pub edited: Option<&'r Stop>,
    pub when: Condition,
    /// False where no entry is kept for less time, so that it counts only if it breaks a requirement.
    pub is_shown: bool,
}

impl Shift<'_> {
    pub fn is_gain(&self) -> bool {
        self.kind == RoutingKind::CopyAdded
    }
}

/// The copies for which the other side has none to the same destination under the same condition.
fn altered<'r>(routes: &'r Routes, other: &'r Routes) -> impl Iterator<Item = &'r Delivery> {
    let is_same =
        |own: &Delivery| other.deliveries.iter().any(|it| it.stop.is(&own.stop) && it.when == own.when);
    routes.deliveries.iter().filter(move |own| !is_same(own))
}

fn retention(stop: &Stop) -> Option<&Maybe<u32>> {
    if let Storage::Bucket { days, .. } = &stop.storage { days.as_ref() } else { None }
}

/// Each copy that both sides may make, with its destination on the new side.
fn kept_on<'r>(before: &'r Routes, after: &'r Routes) -> impl Iterator<Item = (&'r Delivery, &'r Stop)> {
    let twin = |own: &Delivery| after.deliveries.iter().map(|it| &it.stop).find(|stop| stop.is(&own.stop));
    before.deliveries.iter().filter_map(move |own| Some((own, twin(own)?)))
}

pub(super) fn of<'r>(before: &'r Routes, after: &'r Routes) -> Vec<Shift<'r>> {
    let mut shifts = Vec::new();
    let shift = |kind, delivery, parts: Vec<Condition>| Shift {
        kind,
        delivery,
        edited: None,
        when: Condition::all(parts),
        is_shown: true,
    };
    let only_in = |delivery: &Delivery, other: &Routes| {
        // What a sink's unknown destination turns out to be is in the condition of its copy.
        let is_open =
            |it: &Delivery| it.sink.is(&delivery.sink) && it.sink.outlet.sink.destination.unknown().is_some();
        let same = other.deliveries.iter().filter(|it| it.stop.is(&delivery.stop) || is_open(it));
        Condition::all([delivery.when.clone(), !Condition::any(same.map(|it| it.when.clone()))])
    };
    for delivery in altered(before, after) {
        let lost = only_in(delivery, after);
        shifts.push(shift(RoutingKind::KeepingStopped, delivery, vec![delivery.when.clone(), !after.kept()]));
        shifts.push(shift(RoutingKind::CopyRemoved, delivery, vec![lost.clone(), after.kept()]));
        if let Some(days) = delivery.stop.days() {
            let may_last = after.reach(|stop| stop.days().is_none_or(|own| own >= days));
            shifts.push(shift(
                RoutingKind::RetentionShortened,
                delivery,
                vec![lost, after.reach(|_| true), !may_last],
            ));
        }
    }
    for (delivery, now) in kept_on(before, after) {
        let stop = &delivery.stop;
        let stays = || vec![delivery.when.clone(), after.reach(|other| other.is(stop))];
        let is_shorter = match (retention(stop), retention(now)) {
            (Some(Maybe::Known(old)), Some(Maybe::Known(new))) if new < old => Condition::Always,
            (Some(old), Some(new))
                if old != new
                    && let Some(unknown) = new.unknown().or(old.unknown()) =>
            {
                let remark = Remark::new(Code::ValueUnknown, unknown.what.to_string());
                Doubt { remark, source: !unknown.source, presumed: None }.into()
            }
            _ => Condition::Never,
        };
        let is_weaker = is_shorter != Condition::Never || stop.is_locked() && !now.is_locked();
        if is_weaker {
            let has_as_long = stop.days().map_or(Condition::Never, |days| after.kept_for(days));
            let mut shown = stays();
            shown.extend([is_shorter, !has_as_long]);
            for (parts, is_shown) in [(shown, true), (stays(), false)] {
                shifts.push(Shift {
                    edited: Some(now),
                    is_shown,
                    ..shift(RoutingKind::RetentionShortened, delivery, parts)
                });
            }
        }
    }
    for delivery in altered(after, before) {
        shifts.push(shift(RoutingKind::CopyAdded, delivery, vec![only_in(delivery, before)]));
    }
    shifts.retain(|shift| shift.when != Condition::Never);
    shifts
}

/// What may be lost besides, though no destination or no retention can be named.
pub(super) fn gaps(before: &Routes, after: &Routes) -> Vec<(Remark, Condition)> {
    let mut gaps = Vec::new();
    for unseen in before.unseen.iter().filter(|unseen| !after.unseen.contains(unseen)) {
        let lost = Condition::all([unseen.clone(), !Condition::any(after.unseen.iter().cloned())]);
        let Some(Remark { code, message }) = unseen.doubts().pop() else { continue };
        gaps.push((
            Remark::new(code, format!("{message}, and what they kept may no longer reach them")),
            lost,
        ));
    }
    for (delivery, now) in kept_on(before, after) {
        if retention(&delivery.stop).is_some() != retention(now).is_some() {
            let message = format!("the log bucket {} is loaded on one side only", quote(&now.name));
            gaps.push((Remark::new(Code::RetentionUnknown, message), delivery.when.clone()));
        }
    }
    gaps
}
