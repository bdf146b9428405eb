//! Whether a call would still be logged under a proposal.

use std::collections::BTreeSet;

use foldhash::HashMap;

use super::proposal::Proposal;
use super::question::{Logged, Question, Site, TypesFrom};
use crate::engine::Query;
use crate::entries::Call;
use crate::policy::{LogType, Member, Pending, ResourceName, View};

/// How many comparisons of the two sides are remembered.
const MOST_REMEMBERED: usize = 10_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Loss {
    Kept,
    MayBeLost,
    Lost,
}

pub(super) struct LossFinder<'s> {
    pub proposal: &'s Proposal,
    /// Whether the two sides differ in something that can bear on any call.
    differs_everywhere: bool,
    tightenings: HashMap<Topic<'s>, Tightening<'s>>,
}

/// The calls on which the same audit configs bear.
#[derive(PartialEq, Eq, Hash)]
struct Topic<'s> {
    before: &'s ResourceName,
    after: &'s ResourceName,
    service: String,
    config_service: Option<String>,
    log_type: LogType,
}

/// What the proposal does to a topic that could stop a log.
struct Tightening<'s> {
    reaches_everyone: bool,
    newly_exempt: Vec<&'s Member>,
}

impl<'s> LossFinder<'s> {
    pub fn new(proposal: &'s Proposal) -> Self {
        let Proposal { before, after, .. } = proposal;
        let differs_everywhere = before.groups() != after.groups() || before.omissions() != after.omissions();
        Self { proposal, differs_everywhere, tightenings: HashMap::default() }
    }

    /// The resource as the proposal leaves it. `site` is where the policy judges the call.
    pub fn site_after(&self, call: &Call<'_>, site: Option<Site<'_>>) -> Option<Site<'s>> {
        let after = &self.proposal.after;
        Site::named(after, &call.resource).or_else(|| site?.within(after))
    }

    pub fn loss(&mut self, call: &Call<'_>, question: Option<&Question<'_>>, site: Option<Site<'_>>) -> Loss {
        // Nothing is known of a resource that neither side has, and its verdict says so.
        let Some(after) = self.site_after(call, site) else { return Loss::Kept };
        let before = site.and_then(|site| site.within(&self.proposal.before));
        let Some(question) = question else {
            let is_untouched = before.is_some_and(|before| !self.is_touched(before, after));
            return if is_untouched { Loss::Kept } else { Loss::MayBeLost };
        };
        let Some(before) = before else {
            return if is_surely_logged(question, after) { Loss::Kept } else { Loss::MayBeLost };
        };

        let types = question.possible_types();
        let was_logged = |log_type| matches!(question.ask(before, log_type), Logged::Yes | Logged::Probably);
        if types.iter().all(|log_type| question.ask(after, log_type) == Logged::No)
            && types.iter().any(was_logged)
        {
            // Parts that are laid over no policy show only some of what will be in force.
            let is_fully_seen = after.resource.view != View::Parts || before.resource.view == View::Parts;
            return if call.log.is_some() && is_fully_seen { Loss::Lost } else { Loss::MayBeLost };
        }
        let is_at_risk = !is_surely_logged(question, after)
            && types.iter().any(|log_type| self.may_stop(question, log_type, before, after));
        if is_at_risk || self.is_lost_to_late_deletes(question, after) { Loss::MayBeLost } else { Loss::Kept }
    }

    pub fn is_lost_to_late_deletes(&self, question: &Question<'_>, after: Site<'_>) -> bool {
        let late = self.proposal.after_late_deletes.as_ref().and_then(|state| after.within(state));
        late.is_some_and(|late| {
            let stops = |log_type| {
                matches!(question.ask(after, log_type), Logged::Yes | Logged::Probably)
                    && matches!(question.ask(late, log_type), Logged::No | Logged::ProbablyNot)
            };
            !is_surely_logged(question, late) && question.possible_types().iter().any(stops)
        })
    }

    fn is_touched(&self, before: Site<'_>, after: Site<'_>) -> bool {
        self.differs_everywhere
            || before.chain().count() != after.chain().count()
            || before
                .chain()
                .zip(after.chain())
                .any(|(old, new)| old.parent != new.parent || !old.has_policy_of(new))
    }

    /// A doubt that both sides share is no loss, so this looks for something in the change itself.
    pub fn may_stop(
        &mut self,
        question: &Question<'_>,
        log_type: LogType,
        before: Site<'s>,
        after: Site<'s>,
    ) -> bool {
        if !self.is_touched(before, after)
            || question.ask(before, log_type) == Logged::No
            || question.ask(after, log_type) == Logged::Yes
        {
            return false;
        }
        if self.tightenings.len() == MOST_REMEMBERED {
            self.tightenings.clear();
        }
        let topic = Topic {
            before: &before.resource.name,
            after: &after.resource.name,
            service: question.service.to_string(),
            config_service: question.config_service.map(str::to_owned),
            log_type,
        };
        let tightening = self.tightenings.entry(topic).or_insert_with(|| {
            let query = question.query(log_type);
            Configs::at(before, &query, log_type).tightening_to(&Configs::at(after, &query, log_type))
        });
        let may_cover = |exempted: &&Member| match &question.member {
            Some(caller) if !caller.is_stand_in() => {
                exempted.kind().is_set()
                    || exempted.is_stand_in()
                    || caller.is(exempted)
                    || caller.may_be(exempted)
            }
            _ => true,
        };
        self.differs_everywhere
            || tightening.reaches_everyone
            || tightening.newly_exempt.iter().any(may_cover)
    }
}

/// One type is enough if the call is known to check it. Otherwise it may check any one alone.
fn is_surely_logged(question: &Question<'_>, site: Site<'_>) -> bool {
    let mut answers = question.possible_types().iter().map(|log_type| question.ask(site, log_type));
    match question.types_from {
        TypesFrom::Entry => answers.any(|answer| answer == Logged::Yes),
        _ => answers.all(|answer| answer == Logged::Yes),
    }
}

/// All that a resource and its ancestors say about one type of one service.
#[derive(Default)]
struct Configs<'s> {
    is_enabled: bool,
    /// Whether it is enabled under a name that Google takes in a policy.
    is_surely_enabled: bool,
    exempted: BTreeSet<&'s Member>,
    pending: Vec<&'s Pending>,
    missing_ancestor: Option<&'s ResourceName>,
}

impl<'s> Configs<'s> {
    fn at(site: Site<'s>, query: &Query<'_>, log_type: LogType) -> Self {
        let mut configs =
            Self { missing_ancestor: site.snapshot.missing_ancestor(site.resource), ..Self::default() };
        for policy in site.chain().filter_map(|level| level.policy()) {
            for config in policy.configs().iter().filter(|config| query.reads_entry(config.service.as_str()))
            {
                if let Some(members) = config.logs.get(log_type) {
                    configs.is_enabled = true;
                    configs.is_surely_enabled |=
                        config.service.is_all() || config.service.as_str() == query.entry_service();
                    configs.exempted.extend(members.iter());
                }
            }
            let bears =
                |value: &&Pending| value.log_type == log_type && query.reads_entry(value.service.as_str());
            configs.pending.extend(policy.pending().iter().filter(bears));
        }
        configs
    }

    fn tightening_to(&self, after: &Self) -> Tightening<'s> {
        Tightening {
            reaches_everyone: self.is_enabled && !after.is_enabled
                || self.is_surely_enabled && !after.is_surely_enabled
                || self.pending != after.pending
                || self.missing_ancestor != after.missing_ancestor,
            newly_exempt: after.exempted.difference(&self.exempted).copied().collect(),
        }
    }
}
