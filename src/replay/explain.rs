//! Why a row has its verdict or would be lost, and what may lie behind a contradiction.

use foldhash::HashMap;
use serde::Serialize;

use super::judge::{Judge, Verdict};
use super::learn::Placement;
use super::loss::{Loss, LossFinder};
use super::question::{Logged, Question, Site, TypesFrom};
use super::tally::Tallied;
use crate::doubt::{Code, Remark};
use crate::engine::Caveat;
use crate::entries::Time;
use crate::entries::{AuditLog, Call};
use crate::policy::{LogType, ResourceName, Secrets, quote};

#[derive(Debug, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Explanation {
    /// Why the verdict is not `agrees`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<Remark>,
    /// For a contradiction, the likeliest first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub likely_causes: Vec<Remark>,
    /// Why the entries would or may be lost.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub loss_reason: Option<Remark>,
}

impl Explanation {
    pub(super) fn hide(&mut self, secrets: &Secrets) {
        hide(self.reason.iter_mut().chain(&mut self.likely_causes).chain(&mut self.loss_reason), secrets);
    }
}

/// Takes the values that Terraform marks as sensitive out of the remarks.
pub(super) fn hide<'r>(remarks: impl Iterator<Item = &'r mut Remark>, secrets: &Secrets) {
    for remark in remarks.filter(|_| !secrets.is_empty()) {
        remark.message = secrets.shown_message(&remark.message).into_owned().into();
    }
}

pub(super) struct Explainer<'s> {
    judge: Judge<'s>,
    /// When the entries last show each resource's IAM policy being set.
    policy_writes: HashMap<&'s ResourceName, Time>,
}

impl<'s> Explainer<'s> {
    pub fn new(judge: Judge<'s>, rows: &[Tallied]) -> Self {
        let mut policy_writes = HashMap::default();
        for row in rows.iter().filter(|row| sets_policy(&row.call)) {
            if let (Some(site), Some(time)) = (Site::of(judge.policy, &row.call), row.span.last) {
                let latest = policy_writes.entry(&site.resource.name).or_insert(time);
                *latest = time.max(*latest);
            }
        }
        Self { judge, policy_writes }
    }

    pub fn explain(&mut self, row: &Tallied, placement: Option<Placement<'_>>) -> Explanation {
        let call = &row.call;
        let mut explanation = Explanation::default();
        let site = Site::of(self.judge.policy, call);
        let question = Question::about(call, placement);
        match (row.judgement.verdict, site, &question) {
            (None | Some(Verdict::Agrees), ..) => {}
            (_, None, _) => explanation.reason = Some(not_loaded(call)),
            (_, _, None) => explanation.reason = Some(no_service()),
            (Some(Verdict::Contradicts), Some(site), Some(question)) => {
                explanation.reason = Some(why_not_logged(question, site));
                explanation.likely_causes = self.likely_causes(row, question, site);
            }
            (_, Some(site), Some(question)) => explanation.reason = Some(doubt(call, question, site)),
        }
        if let (Some(loss @ (Loss::Lost | Loss::MayBeLost)), Some(losses)) =
            (row.judgement.loss, &mut self.judge.losses)
        {
            explanation.loss_reason = match (&question, losses.site_after(call, site)) {
                (Some(question), Some(after)) if loss == Loss::Lost => Some(why_not_logged(question, after)),
                (Some(question), Some(after)) => Some(doubt_of_loss(call, question, losses, site, after)),
                _ => Some(no_service()),
            };
        }
        explanation
    }

    fn likely_causes(&self, row: &Tallied, question: &Question<'_>, site: Site<'_>) -> Vec<Remark> {
        let mut causes = Vec::new();
        let writes =
            site.chain().filter_map(|level| Some((*self.policy_writes.get(&level.name)?, &level.name)));
        let later_write = writes.max().filter(|(time, _)| row.span.last.is_some_and(|last| last <= *time));
        if let Some((time, resource)) = later_write {
            let (resource, time) = (quote(resource.as_str()), time.brief());
            let message =
                format!("the policy of {resource} was set at {time}, after the last of these entries");
            causes.push(Remark::new(Code::PolicyChanged, message));
        }
        let is_on = |log_type: &LogType| question.ask(site, *log_type) != Logged::No;
        if question.types_from == TypesFrom::Catalogue
            && let Some(other) = LogType::CONFIGURABLE.into_iter().find(is_on)
        {
            let method = quote(&row.call.method);
            let message =
                format!("the catalogue's row for {method} may be wrong: as {other} it would be logged");
            causes.push(Remark::new(Code::CatalogueRow, message));
        }
        causes.extend(site.snapshot.partial_view(site.resource));
        if later_write.is_none() {
            causes
                .push(Remark::new(Code::PolicyChanged, "the policy changed after the entries were written"));
        }
        causes
            .push(Remark::new(Code::StaleExport, "the loaded policy or directory is older than the entries"));
        causes
    }
}

fn sets_policy(call: &Call<'_>) -> bool {
    call.log == Some(AuditLog::Activity)
        && call.service == "cloudresourcemanager.googleapis.com"
        && call.method.rsplit('.').next().is_some_and(|verb| verb.eq_ignore_ascii_case("SetIamPolicy"))
}

fn not_loaded(call: &Call<'_>) -> Remark {
    if call.resource.is_empty() {
        return Remark::new(Code::NotLoaded, "the entry does not say where the call was made");
    }
    let is_number = ResourceName::parse(&call.resource).is_ok_and(|name| name.is_project_number());
    let advice =
        if is_number { "; if it is loaded by its ID, add an export that has its number" } else { "" };
    Remark::new(Code::NotLoaded, format!("the policy of {} is not loaded{advice}", quote(&call.resource)))
}

fn no_service() -> Remark {
    Remark::new(Code::ServiceMissing, "the entry names no service")
}

/// For a call of which no type is logged.
fn why_not_logged(question: &Question<'_>, site: Site<'_>) -> Remark {
    for log_type in question.types.iter() {
        let query = question.query(log_type);
        let answer = site.snapshot.decide_at(site.resource, &query).explain();
        if let Some(source) = answer.exempted_by.first() {
            let (member, resource) = (quote(source.member.unwrap_or_default()), quote(source.resource));
            return Remark::new(Code::Exempted, format!("{resource} exempts {member} from {log_type}"));
        }
    }
    let types: Vec<_> = question.types.iter().map(LogType::as_str).collect();
    Remark::new(Code::NotEnabled, format!("nothing enables {}", types.join(" or ")))
}

/// The first caveat of the answer for one type.
fn caveat(question: &Question<'_>, site: Site<'_>, log_type: LogType) -> Option<Remark> {
    let query = question.query(log_type);
    let decision = site.snapshot.decide_at(site.resource, &query);
    // The engine's words about the caller advise on a query, which nobody wrote here.
    match decision.caveats().next()? {
        Caveat::MemberMissing => Some(Remark::new(
            Code::MemberMissing,
            "some members are exempt, and the entry does not show who called",
        )),
        _ => {
            let mut remark = decision.explain().caveats.into_iter().next()?;
            if let Some((doubt, _)) = remark.message.split_once("; pass `groups`") {
                remark.message = format!("{doubt}; list its members with `--groups`").into();
            }
            Some(remark)
        }
    }
}

fn doubt(call: &Call<'_>, question: &Question<'_>, site: Site<'_>) -> Remark {
    let caveat = question.types.iter().find_map(|log_type| caveat(question, site, log_type));
    caveat.unwrap_or_else(|| if call.log.is_none() { no_log_name() } else { type_unknown() })
}

fn doubt_of_loss<'s>(
    call: &Call<'_>,
    question: &Question<'_>,
    losses: &mut LossFinder<'s>,
    site: Option<Site<'_>>,
    after: Site<'s>,
) -> Remark {
    let Some(before) = site.and_then(|site| site.within(&losses.proposal.before)) else {
        return not_loaded(call);
    };
    if losses.is_lost_to_late_deletes(question, after) {
        return Remark::new(Code::OrderUnknown, "logging stops if Terraform runs a delete last");
    }
    let at_risk = |log_type: &LogType| losses.may_stop(question, *log_type, before, after);
    let types: Vec<_> = question.possible_types().iter().filter(at_risk).collect();
    let mut caveats = [after, before]
        .into_iter()
        .flat_map(|side| types.iter().filter_map(move |log_type| caveat(question, side, *log_type)));
    let is_all_off =
        question.possible_types().iter().all(|log_type| question.ask(after, log_type) == Logged::No);
    match caveats.next() {
        Some(caveat) => caveat,
        None if !is_all_off => type_unknown(),
        None if call.log.is_none() => no_log_name(),
        None => {
            after.snapshot.partial_view(after.resource).unwrap_or_else(|| why_not_logged(question, after))
        }
    }
}

fn no_log_name() -> Remark {
    Remark::new(Code::LogMissing, "the entry does not name its log, which may be one that is always on")
}

fn type_unknown() -> Remark {
    let message = "the entry does not say which type it checked, and only some of the types are logged";
    Remark::new(Code::TypeVaries, message)
}
