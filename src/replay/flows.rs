//! Where the bytes of a replay go, and what that would cost in a month.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use indexmap::IndexMap;
use serde::Serialize;

use super::ways::Outcome;
use crate::entries::{Span, Volume};
use crate::policy::{Bucket, REQUIRED, ResourceName, Secrets};

/// Google's prices as of October 2026, in US dollars.
pub(crate) const PRICE_PER_GIB: f64 = 0.50;
const PRICE_PER_GIB_MONTH: f64 = 0.01;
const FREE_GIB_PER_PROJECT: f64 = 50.0;
const MONTH_DAYS: f64 = 30.0;
/// A shorter sample says too little about a month.
const SHORTEST_SAMPLE_SECONDS: f64 = 1.0;

#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Destination {
    pub destination: String,
    #[serde(flatten)]
    pub volume: Volume,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub days: Option<u32>,
    #[serde(flatten)]
    pub proposed: Option<Proposed>,
    /// The resource that pays for a log bucket. There is none for `_Required`, which is free.
    #[serde(skip)]
    payer: Option<ResourceName>,
}

#[derive(Debug, Clone, Copy, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Proposed {
    pub proposed_entries: u64,
    pub proposed_bytes: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub proposed_days: Option<u32>,
}

impl Destination {
    /// `holder` has it if it is a log bucket.
    pub(super) fn new(
        name: String,
        holder: Option<ResourceName>,
        [days, proposed_days]: [Option<u32>; 2],
    ) -> Self {
        let payer = holder.filter(|_| !name.ends_with(&format!("/buckets/{REQUIRED}")));
        let proposed = Some(Proposed { proposed_days, ..Proposed::default() });
        Self { destination: name, volume: Volume::default(), days, proposed, payer }
    }

    pub fn proposed_volume(&self) -> Volume {
        self.proposed
            .map(|it| Volume { entries: it.proposed_entries, bytes: it.proposed_bytes })
            .unwrap_or_default()
    }
}

/// A sink of the proposal that would keep an entry but for an edit, or that now intercepts it.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize)]
pub(crate) struct Dropper {
    pub sink: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exclusion: Option<String>,
}

#[derive(Debug, Serialize)]
pub(crate) struct DroppedBy {
    #[serde(flatten)]
    pub dropper: Dropper,
    #[serde(flatten)]
    pub volume: Volume,
}

/// What a proposal does to the entries that would still be written.
#[derive(Debug, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Drops {
    /// Kept today, and then nowhere.
    pub dropped: Volume,
    pub may_be_dropped: Volume,
    pub dropped_by: Vec<DroppedBy>,
    pub proposed_stored_twice: Volume,
}

/// What log buckets would charge for a month of such entries.
#[derive(Debug, Clone, Copy, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Charge {
    pub gib: f64,
    pub dollars: f64,
    /// If other logs use up what is free for each project.
    pub dollars_without_allotment: f64,
}

#[derive(Debug, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Flows {
    /// The largest first.
    pub destinations: Vec<Destination>,
    /// What two or more log buckets hold.
    pub stored_twice: Volume,
    /// What the routing that is loaded keeps nowhere.
    pub kept_nowhere: Volume,
    /// What may have a destination that is not counted.
    pub undecided: Volume,
    #[serde(flatten)]
    pub drops: Option<Drops>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub monthly_charge: Option<Charge>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub proposed_monthly_charge: Option<Charge>,
    /// Whether no further entry could be dropped.
    #[serde(skip)]
    pub is_certain: bool,
    #[serde(skip)]
    places: foldhash::HashMap<String, usize>,
    #[serde(skip)]
    droppers: IndexMap<Dropper, Volume>,
}

impl Flows {
    pub(super) fn new(has_proposal: bool) -> Self {
        Self { drops: has_proposal.then(Drops::default), ..Self::default() }
    }

    pub(super) fn place_of(&mut self, mut destination: Destination) -> usize {
        destination.proposed = destination.proposed.filter(|_| self.drops.is_some());
        let place = *self.places.entry(destination.destination.clone()).or_insert(self.destinations.len());
        match self.destinations.get_mut(place) {
            // The entries of one log may reach it on one side only.
            Some(known) => {
                known.days = known.days.or(destination.days);
                known
                    .proposed
                    .iter_mut()
                    .zip(destination.proposed)
                    .for_each(|(own, other)| own.proposed_days = own.proposed_days.or(other.proposed_days));
            }
            None => self.destinations.push(destination),
        }
        place
    }

    pub(super) fn place_of_dropper(&mut self, dropper: Dropper) -> usize {
        let entry = self.droppers.entry(dropper);
        let place = entry.index();
        entry.or_default();
        place
    }

    /// `places` has that of each destination which the outcome may name.
    pub(super) fn add(
        &mut self,
        outcome: &Outcome,
        places: &[usize],
        volume: Volume,
        would_be_written: bool,
    ) {
        let add_if =
            |total: &mut Volume, holds: bool| total.add(if holds { volume } else { Volume::default() });
        add_if(&mut self.stored_twice, outcome.before.is_stored_twice);
        add_if(&mut self.kept_nowhere, outcome.before.is_kept_nowhere);
        add_if(&mut self.undecided, outcome.undecided.is_some());
        for place in outcome.before.stops.iter().filter_map(|stop| places.get(*stop)) {
            self.destinations.get_mut(*place).into_iter().for_each(|it| it.volume.add(volume));
        }
        let Some(drops) = self.drops.as_mut().filter(|_| would_be_written) else { return };
        add_if(&mut drops.proposed_stored_twice, outcome.after.is_stored_twice);
        for place in outcome.after.stops.iter().filter_map(|stop| places.get(*stop)) {
            if let Some(proposed) = self.destinations.get_mut(*place).and_then(|it| it.proposed.as_mut()) {
                proposed.proposed_entries = proposed.proposed_entries.saturating_add(volume.entries);
                proposed.proposed_bytes = proposed.proposed_bytes.saturating_add(volume.bytes);
            }
        }
    }

    pub(super) fn add_dropped(&mut self, dropper: Option<usize>, volume: Volume) {
        self.drops.iter_mut().for_each(|drops| drops.dropped.add(volume));
        if let Some((_, total)) = dropper.and_then(|place| self.droppers.get_index_mut(place)) {
            total.add(volume);
        }
    }

    pub(super) fn add_may_be_dropped(&mut self, volume: Volume) {
        self.drops.iter_mut().for_each(|drops| drops.may_be_dropped.add(volume));
    }

    /// `span` is that of the entries.
    pub(super) fn finish(&mut self, span: Span, price_per_gib: f64, secrets: &Secrets) {
        let shown = |name: &mut String| *name = secrets.shown_message(name).into_owned();
        self.destinations.retain(|it| it.volume.entries > 0 || it.proposed_volume().entries > 0);
        self.destinations.iter_mut().for_each(|it| shown(&mut it.destination));
        self.destinations.sort_by_cached_key(|it| {
            (Reverse((it.volume.bytes, it.proposed_volume().bytes)), it.destination.clone())
        });
        if let Some(drops) = &mut self.drops {
            for (mut dropper, volume) in self.droppers.drain(..).filter(|(_, volume)| volume.entries > 0) {
                dropper.exclusion.iter_mut().chain([&mut dropper.sink]).for_each(shown);
                drops.dropped_by.push(DroppedBy { dropper, volume });
            }
            drops.dropped_by.sort_by_cached_key(|it| {
                (Reverse(it.volume.bytes), it.dropper.sink.clone(), it.dropper.exclusion.clone())
            });
        }
        let Some(seconds) = span.seconds().filter(|seconds| *seconds >= SHORTEST_SAMPLE_SECONDS) else {
            return;
        };
        let gib_a_month = MONTH_DAYS * 86_400.0 / seconds / f64::from(1 << 30);
        let charge = |stored: fn(&Destination) -> (Volume, Option<u32>)| {
            Charge::of(&self.destinations, stored, gib_a_month, price_per_gib)
        };
        self.proposed_monthly_charge = self
            .drops
            .is_some()
            .then(|| charge(|it| (it.proposed_volume(), it.proposed.and_then(|it| it.proposed_days))));
        self.monthly_charge = Some(charge(|it| (it.volume, it.days)));
    }
}

impl Charge {
    /// `stored` gives what a destination takes and for how many days, and `scale` the GiB a month for each byte.
    fn of(
        all: &[Destination],
        stored: fn(&Destination) -> (Volume, Option<u32>),
        scale: f64,
        price: f64,
    ) -> Self {
        let (mut by_payer, mut retention) = (BTreeMap::<_, f64>::new(), 0.0);
        for destination in all {
            let (Some(payer), (volume, days)) = (&destination.payer, stored(destination)) else { continue };
            let gib = volume.bytes as f64 * scale;
            *by_payer.entry(payer).or_default() += gib;
            // Once the bucket is full, it holds so many months beyond the first, which the price covers.
            let months =
                f64::from(days.unwrap_or(Bucket::USUAL_DAYS).saturating_sub(Bucket::USUAL_DAYS)) / MONTH_DAYS;
            retention += gib * months * PRICE_PER_GIB_MONTH;
        }
        let beyond = |free: f64| by_payer.values().fold(0.0, |sum, gib| sum + (gib - free).max(0.0));
        let rounded = |value: f64| (value * 100.0).round() / 100.0;
        Self {
            gib: rounded(beyond(0.0)),
            dollars: rounded(beyond(FREE_GIB_PER_PROJECT) * price + retention),
            dollars_without_allotment: rounded(beyond(0.0) * price + retention),
        }
    }
}
