//! Whether a policy explains an entry that Google wrote.

use serde::Serialize;

use super::learn::Placement;
use super::loss::{Loss, LossFinder};
use super::proposal::Proposal;
use super::question::{Logged, Question, Site, is_always_logged};
use crate::engine::Snapshot;
use crate::entries::Call;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) enum Verdict {
    Agrees,
    Contradicts,
    Unsure,
    NotLoaded,
}

impl Verdict {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Agrees => "agrees",
            Self::Contradicts => "contradicts",
            Self::Unsure => "unsure",
            Self::NotLoaded => "notLoaded",
        }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Judgement {
    /// There is none without a policy.
    pub verdict: Option<Verdict>,
    /// There is none without a proposal.
    pub loss: Option<Loss>,
}

impl Judgement {
    /// Whether it makes the command exit with status 1.
    pub fn is_finding(self) -> bool {
        self.verdict == Some(Verdict::Contradicts) || self.loss == Some(Loss::Lost)
    }
}

pub(super) struct Judge<'s> {
    pub policy: &'s Snapshot,
    pub losses: Option<LossFinder<'s>>,
}

impl<'s> Judge<'s> {
    pub fn new(policy: &'s Snapshot, proposal: Option<&'s Proposal>) -> Self {
        Self { policy, losses: proposal.map(LossFinder::new) }
    }

    pub fn judge(&mut self, call: &Call<'_>, placement: Option<Placement<'_>>) -> Judgement {
        if is_always_logged(call, placement) {
            return Judgement {
                verdict: Some(Verdict::Agrees),
                loss: self.losses.as_ref().map(|_| Loss::Kept),
            };
        }
        let (site, question) = (Site::of(self.policy, call), Question::about(call, placement));
        let verdict = match (site, &question) {
            (None, _) => Verdict::NotLoaded,
            (Some(_), None) => Verdict::Unsure,
            (Some(site), Some(question)) => verdict(call, question, site),
        };
        let loss = self.losses.as_mut().map(|losses| losses.loss(call, question.as_ref(), site));
        Judgement { verdict: Some(verdict), loss }
    }
}

/// One type that is on is enough to explain the entry.
fn verdict(call: &Call<'_>, question: &Question<'_>, site: Site<'_>) -> Verdict {
    if question.types.iter().any(|log_type| question.ask(site, log_type) == Logged::Yes) {
        return Verdict::Agrees;
    }
    let is_never_logged =
        question.possible_types().iter().all(|log_type| question.ask(site, log_type) == Logged::No);
    // An entry that does not name its log may be of one that is always on.
    if is_never_logged && call.log.is_some() { Verdict::Contradicts } else { Verdict::Unsure }
}
