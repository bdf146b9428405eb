//! Real audit log entries against a policy: does it explain them, and which would a change lose?
//!
//! `tally` adds the entries up by call. Each call is judged once, when it is
//! first seen, so rows that must be merged keep their verdicts. `follow` takes each entry through the sinks.
//! `docs/replay.md` has the rules.

mod explain;
mod flows;
mod follow;
mod judge;
mod learn;
mod loss;
mod proposal;
mod question;
mod summary;
mod tally;
mod ways;

use std::io::Read;

pub(crate) use flows::{Charge, Flows, PRICE_PER_GIB};
pub(crate) use judge::Verdict;
pub(crate) use learn::{Learned, Place};
pub(crate) use loss::Loss;
pub(crate) use proposal::Proposal;
pub(crate) use summary::{Row, Summary};

use crate::catalog::Catalog;
use crate::doubt::{Code, Remark};
use crate::engine::Snapshot;
use crate::entries::{AuditLog, FileReader, Found, Leftovers};
use crate::filter::Selection;
use crate::policy::Secrets;
use explain::{Explainer, Explanation};
use follow::Follower;
use judge::{Judge, Judgement};
use learn::{Learner, MOST_METHODS};
use question::Site;
use tally::Tally;

/// What the entries are held against.
#[derive(Clone, Copy)]
pub(crate) struct Setting<'s> {
    pub catalog: &'s Catalog,
    pub policy: Option<&'s Snapshot>,
    /// Whether an entry that would be dropped fails, and a doubt about that counts.
    pub is_kept: bool,
    pub price_per_gib: f64,
    /// It counts only with a policy.
    pub proposal: Option<&'s Proposal>,
    /// The values that no explanation may show.
    pub secrets: &'s Secrets,
    /// In bytes.
    pub largest_entry: u64,
    /// How many distinct rows are kept, before further ones are merged.
    pub most_rows: usize,
}

pub(crate) struct Replay<'s> {
    setting: Setting<'s>,
    judge: Option<Judge<'s>>,
    learner: Learner<'s>,
    tally: Tally,
    /// With routing, what follows the entries and the fields that it needs.
    follower: Option<(Follower<'s>, Selection)>,
    leftovers: Leftovers,
}

impl<'s> Replay<'s> {
    pub fn new(setting: Setting<'s>) -> Self {
        let before = setting.proposal.map(|proposal| &proposal.before).or(setting.policy);
        let after = setting.proposal.map(|proposal| &proposal.after);
        let is_routed = setting.is_kept || before.into_iter().chain(after).any(Snapshot::has_routing);
        let follower =
            |before| (Follower::new(before, after), follow::selection([before].into_iter().chain(after)));
        Self {
            setting,
            follower: before.filter(|_| is_routed).map(follower),
            judge: setting
                .policy
                .filter(|policy| policy.loaded() > 0)
                .map(|policy| Judge::new(policy, setting.proposal)),
            learner: Learner::new(setting.catalog),
            tally: Tally::new(setting.most_rows),
            leftovers: Leftovers::default(),
        }
    }

    /// Reads one file to its end. Whatever is wrong with it shows in the summary, under `name`.
    pub fn read(&mut self, name: &str, input: &mut dyn Read) {
        let Self { setting, judge, learner, tally, follower, leftovers } = self;
        let (mut follower, selection) =
            follower.as_mut().map(|(follower, selection)| (follower, &*selection)).unzip();
        let mut found = |found: Found<'_>| {
            let (sighting, content) = match found {
                Found::Audit(sighting, content) => (sighting, Some(content)),
                Found::Row(sighting) => (sighting, None),
                Found::Other(_) => return,
            };
            let known = tally.add_to_known(&sighting);
            let judgement = match (known, judge.as_mut()) {
                (Some(known), _) => known,
                (None, Some(judge)) => judge.judge(&sighting.call, learner.placement(&sighting.call)),
                (None, None) => Judgement::default(),
            };
            if let Some(follower) = &mut follower {
                let entry =
                    content.map_or_else(|| follow::entry_of_row(&sighting.call), |mut it| it.take_fields());
                follower.follow(&sighting.call, &entry, sighting.volume, judgement.loss);
            }
            if known.is_some() {
                return;
            }
            if tally.has_room_for(judgement) {
                tally.add_row(sighting, judgement);
            } else {
                // An exact row is learned from at the end, but a merged one may lose its method.
                learner.observe(&sighting.call, sighting.volume.entries);
                tally.merge(sighting, judgement);
            }
        };
        FileReader::new(name, setting.largest_entry, selection, leftovers, &mut found).read(input);
    }

    pub fn finish(self) -> Summary {
        let Self { setting, judge, mut learner, tally, follower, leftovers } = self;
        let (exact, merged) = tally.into_rows();
        let mut summary = Summary { leftovers, ..Summary::default() };
        summary.rows.reserve_exact(exact.len() + merged.len());
        let mut explainer = judge.map(|judge| Explainer::new(judge, &exact));
        for row in exact {
            learner.observe(&row.call, row.volume.entries);
            let mut explanation = match &mut explainer {
                Some(explainer) => explainer.explain(&row, learner.placement(&row.call)),
                None => Explanation::default(),
            };
            explanation.hide(setting.secrets);
            summary.add(row, false, explanation);
        }
        for row in merged {
            summary.add(row, true, Explanation::default());
        }
        summary.sort_rows();
        let caveats = caveats(&summary, setting);
        summary.doubts.extend(caveats);
        for note in notes(&summary, setting, learner.is_full) {
            summary.doubts.add_first(note);
        }
        if let Some((follower, _)) = follower {
            let (mut flows, doubts) = follower.finish();
            flows.finish(summary.span, setting.price_per_gib, setting.secrets);
            summary.flows = Some(flows);
            summary.fails_on_drops = setting.is_kept;
            match setting.is_kept {
                true => summary.doubts.absorb(&doubts),
                false => doubts
                    .caveats()
                    .each()
                    .chain(doubts.notes().each())
                    .for_each(|it| summary.doubts.add_note(it)),
            }
        }
        summary.doubts.hide(setting.secrets);
        summary.learned = learner.into_learned();
        summary
    }
}

fn caveats(summary: &Summary, setting: Setting<'_>) -> Vec<Remark> {
    let mut caveats = summary.leftovers.caveats();
    match (setting.proposal, setting.policy) {
        // Those of a proposal include what the policy leaves out.
        (Some(proposal), _) => caveats.extend(proposal.doubts.caveats().each()),
        (None, Some(policy)) => {
            let omissions = policy.omissions().iter().filter(|omission| omission.may_hide_configs());
            caveats.extend(omissions.map(Remark::from));
        }
        (None, None) => {}
    }
    caveats
}

fn notes(summary: &Summary, setting: Setting<'_>, has_too_many_methods: bool) -> Vec<Remark> {
    let mut notes = Vec::new();
    if let Some(policy) = setting.policy {
        let configurable =
            || summary.rows.iter().filter(|row| matches!(row.call.log, None | Some(AuditLog::DataAccess)));
        let sites = || configurable().filter_map(|row| Site::of(policy, &row.call));
        notes.extend(sites().find_map(|site| policy.partial_view(site.resource)));
        notes.extend(sites().find_map(|site| policy.overwritten(site.resource)));
        if configurable().next().is_none() {
            let message = "no entry is a Data Access entry, so none puts an audit config to the test; \
                           reading those needs `roles/logging.privateLogViewer`";
            notes.push(Remark::new(Code::NoDataAccess, message));
        }
    }
    if let Some(proposal) = setting.proposal {
        notes.extend(proposal.doubts.notes().each());
        if proposal.stops_logging && summary.rows.iter().all(|row| row.judgement.loss == Some(Loss::Kept)) {
            let message =
                "the proposal stops the logging of calls that are not among these entries; `diff` lists them";
            notes.push(Remark::new(Code::StopsOtherCalls, message));
        }
    }
    if summary.rows.iter().any(|row| row.is_merged) {
        let message = format!(
            "the entries make more rows than the limit of {}, so the later ones are merged and lack names; \
             the totals and verdicts are exact, and `--max-rows` raises the limit",
            setting.most_rows
        );
        notes.push(Remark::new(Code::RowsMerged, message));
    }
    if has_too_many_methods {
        let message = format!("only the first {MOST_METHODS} methods were compared with the catalogue");
        notes.push(Remark::new(Code::MethodsCapped, message));
    }
    notes
}
