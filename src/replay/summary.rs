//! The result of a replay, in the shape of its JSON.

use std::cmp::Reverse;

use serde::{Serialize, Serializer};

use super::explain::Explanation;
use super::flows::Flows;
use super::judge::{Judgement, Verdict};
use super::learn::Learned;
use super::loss::Loss;
use super::tally::Tallied;
use crate::doubt::{self, Doubts};
use crate::entries::Leftovers;
use crate::entries::Span;
use crate::entries::{AuditLog, Call, Volume};
use crate::policy::LogType;

#[derive(Debug, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Summary {
    /// Of the audit entries.
    #[serde(flatten)]
    pub volume: Volume,
    #[serde(flatten)]
    pub leftovers: Leftovers,
    #[serde(flatten)]
    pub span: Span,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub verdicts: Option<Verdicts>,
    #[serde(flatten)]
    pub losses: Option<Losses>,
    /// With routing.
    #[serde(flatten)]
    pub flows: Option<Flows>,
    #[serde(skip)]
    pub fails_on_drops: bool,
    #[serde(flatten)]
    pub doubts: Doubts,
    pub learned: Vec<Learned>,
    /// The largest first.
    pub rows: Vec<Row>,
}

/// How many entries have each verdict.
#[derive(Debug, Clone, Copy, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Verdicts {
    pub agrees: u64,
    pub contradicts: u64,
    pub unsure: u64,
    pub not_loaded: u64,
}

#[derive(Debug, Clone, Copy, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Losses {
    pub lost: Volume,
    pub may_be_lost: Volume,
}

#[derive(Debug)]
pub(crate) struct Row {
    pub call: Call<'static>,
    pub volume: Volume,
    pub span: Span,
    pub judgement: Judgement,
    /// Whether it stands for several calls, and lacks the names in which they differ.
    pub is_merged: bool,
    pub explanation: Explanation,
}

impl Summary {
    /// It fails if an entry contradicts the policy or would be lost, and under `--kept` dropped. A row has its own doubts, which no
    /// caveat repeats.
    pub fn verdict(&self) -> doubt::Verdict {
        let drops =
            self.flows.as_ref().and_then(|flows| flows.drops.as_ref()).filter(|_| self.fails_on_drops);
        let has_drops = drops.is_some_and(|drops| drops.dropped.entries > 0);
        match self.doubts.verdict(has_drops || self.rows.iter().any(|row| row.judgement.is_finding())) {
            doubt::Verdict::Passed if self.has_doubtful_rows() => doubt::Verdict::Uncertain,
            verdict => verdict,
        }
    }

    pub fn is_certain(&self) -> bool {
        !self.has_doubtful_rows() && self.doubts.is_certain()
    }

    fn has_doubtful_rows(&self) -> bool {
        let Verdicts { unsure, not_loaded, .. } = self.verdicts.unwrap_or_default();
        [unsure, not_loaded, self.losses.unwrap_or_default().may_be_lost.entries] != [0; 3]
    }

    pub(super) fn add(&mut self, tallied: Tallied, is_merged: bool, explanation: Explanation) {
        let Tallied { call, volume, span, judgement } = tallied;
        self.volume.add(volume);
        self.span.add(span);
        if let Some(verdict) = judgement.verdict {
            let verdicts = self.verdicts.get_or_insert_default();
            let count = match verdict {
                Verdict::Agrees => &mut verdicts.agrees,
                Verdict::Contradicts => &mut verdicts.contradicts,
                Verdict::Unsure => &mut verdicts.unsure,
                Verdict::NotLoaded => &mut verdicts.not_loaded,
            };
            *count = count.saturating_add(volume.entries);
        }
        if let Some(loss) = judgement.loss {
            let losses = self.losses.get_or_insert_default();
            match loss {
                Loss::Kept => {}
                Loss::MayBeLost => losses.may_be_lost.add(volume),
                Loss::Lost => losses.lost.add(volume),
            }
        }
        self.rows.push(Row { call, volume, span, judgement, is_merged, explanation });
    }

    /// Rows of one size go by their names, so that the order of the entries does not show.
    pub(super) fn sort_rows(&mut self) {
        let size = |row: &Row| Reverse((row.volume.bytes, row.volume.entries));
        self.rows.sort_unstable_by(|a, b| {
            let by_names = || (a.call.names(), a.call.log).cmp(&(b.call.names(), b.call.log));
            size(a)
                .cmp(&size(b))
                .then_with(by_names)
                .then_with(|| a.call.types.iter().cmp(b.call.types.iter()))
        });
    }
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct RowJson<'a> {
    resource: Option<&'a str>,
    service: Option<&'a str>,
    method: Option<&'a str>,
    member: Option<&'a str>,
    log: Option<AuditLog>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    log_types: Vec<LogType>,
    #[serde(flatten)]
    volume: Volume,
    #[serde(flatten)]
    span: Span,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    merged: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    verdict: Option<Verdict>,
    #[serde(skip_serializing_if = "Option::is_none")]
    lost: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    may_be_lost: Option<bool>,
    #[serde(flatten)]
    explanation: &'a Explanation,
}

impl Serialize for Row {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let [resource, service, method, member] =
            self.call.names().map(|name| Some(name).filter(|name| !name.is_empty()));
        let json = RowJson {
            resource,
            service,
            method,
            member,
            log: self.call.log,
            log_types: self.call.types.iter().collect(),
            volume: self.volume,
            span: self.span,
            merged: self.is_merged,
            verdict: self.judgement.verdict,
            lost: self.judgement.loss.map(|loss| loss == Loss::Lost),
            may_be_lost: self.judgement.loss.map(|loss| loss == Loss::MayBeLost),
            explanation: &self.explanation,
        };
        json.serialize(serializer)
    }
}
