//! What a replay says to a person about routing: where the bytes go, what would be dropped, and the charge.

use super::page::Section;
use super::sections::{section, volume_cells};
use crate::cli::figures::{Share, entries, size};
use crate::entries::Volume;
use crate::replay::{Charge, Flows, Summary};
use crate::report::Phrase;

/// The sentence about what the proposal would drop.
pub(super) fn headline(summary: &Summary) -> Option<String> {
    let drops = summary.flows.as_ref()?.drops.as_ref()?;
    let amount = |part: Volume| {
        format!("{} ({} of the volume)", entries(part.entries), Share::of(part, summary.volume).percent())
    };
    Some(match (drops.dropped.entries, drops.may_be_dropped.entries) {
        (0, 0) if summary.doubts.is_certain() && summary.flows.as_ref()?.is_certain => {
            "The proposed sinks would drop none.".to_owned()
        }
        (0, 0) => "The proposed sinks are not known to drop any.".to_owned(),
        (0, _) => format!("The proposed sinks may drop {}.", amount(drops.may_be_dropped)),
        (_, 0) => format!("The proposed sinks would drop {}.", amount(drops.dropped)),
        (_, more) => format!(
            "The proposed sinks would drop {}, and may drop {} more.",
            amount(drops.dropped),
            entries(more)
        ),
    })
}

pub(super) fn sections(summary: &Summary) -> Vec<Section> {
    let Some(flows) = &summary.flows else { return Vec::new() };
    let causes = flows.drops.iter().flat_map(|drops| &drops.dropped_by);
    let dropped = section(
        "What would be dropped",
        &["Share", "Entries", "Size", "Sink", "Exclusion"],
        causes,
        |cause| {
            let names = [cause.dropper.sink.as_str(), cause.dropper.exclusion.as_deref().unwrap_or_default()];
            [volume_cells(cause.volume, summary), names.map(Phrase::of_name).into()].concat()
        },
    );
    let columns: &[&str] = match flows.drops {
        Some(_) => &["Share", "Entries", "Size", "Proposed", "Days", "Destination"],
        None => &["Share", "Entries", "Size", "Days", "Destination"],
    };
    let mut destinations = section("Where the entries go", columns, &flows.destinations, |it| {
        let mut cells = volume_cells(it.volume, summary);
        cells.extend(it.proposed.map(|proposed| Phrase::of_words(size(proposed.proposed_bytes))));
        let days = match (it.days, it.proposed.and_then(|proposed| proposed.proposed_days)) {
            (Some(days), Some(proposed)) if days != proposed => format!("{days} to {proposed}"),
            (days, proposed) => days.or(proposed).map(|days| days.to_string()).unwrap_or_default(),
        };
        cells.extend([Phrase::of_words(days), Phrase::of_name(&it.destination)]);
        cells
    });
    destinations.sentences.extend(remarks(flows).into_iter().map(Phrase::of_words));
    vec![dropped, destinations]
}

fn remarks(flows: &Flows) -> Vec<String> {
    let mut sentences = Vec::new();
    let proposed_twice = flows.drops.as_ref().map(|drops| drops.proposed_stored_twice).unwrap_or_default();
    for (volume, what) in [
        (flows.stored_twice, "Stored in two or more log buckets"),
        (
            if proposed_twice == flows.stored_twice { Volume::default() } else { proposed_twice },
            "Under the proposal, stored so",
        ),
        (flows.kept_nowhere, "Kept by no sink that is loaded"),
        (flows.undecided, "Perhaps going elsewhere too"),
    ] {
        sentences.extend(
            (volume.entries > 0)
                .then(|| format!("{what}: {}, {}.", entries(volume.entries), size(volume.bytes))),
        );
    }
    let cost = |Charge { gib, dollars, dollars_without_allotment: most }| {
        let most = if most > dollars {
            format!(", or ${most:.2} if other logs use up the free 50 GiB")
        } else {
            String::new()
        };
        format!("{gib:.2} GiB and ${dollars:.2}{most}")
    };
    sentences.push(match flows.monthly_charge {
        Some(charge) => format!("At this rate for 30 days, log buckets would charge for {}.", cost(charge)),
        None => "The entries span too little time for an estimate of the charge.".to_owned(),
    });
    sentences.extend(
        flows.proposed_monthly_charge.map(|charge| format!("Under the proposal, that is {}.", cost(charge))),
    );
    sentences
}
