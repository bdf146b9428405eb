//! `/audit` and `/audit/groups`: where requirements are not met, and why.

use axum::http::{StatusCode, Uri};
use serde::Serialize;
use utoipa::{IntoParams, ToSchema};

use super::{Reply, State, report_in_background};
use crate::document::Diagnostic;
use crate::doubt::{Remark, Remarks};
use crate::engine::Snapshot;
use crate::http::params::{Param, params};
use crate::http::{ApiError, App};
use crate::policy::{GivenName, Invalid, LogType, ResourceName, quote};
use crate::requirement::{Asked, Keep, Requirement};
use crate::review::{Audit, AuditReply, CannotAudit, Criteria, Filter, FindingCode, Group, Subject, Tally};

/// The parameters that both routes take, as the OpenAPI document describes them.
#[derive(IntoParams)]
#[into_params(parameter_in = Query, rename_all = "camelCase")]
#[expect(dead_code, reason = "only the description is derived from it")]
struct Described {
    /// Only the leaves at or below this resource.
    resource: Option<String>,
    /// Require the logs of this service, in place of the served requirements or CIS 2.1.
    service: Option<String>,
    /// Require this log type. With no `type` and no `method`, all three are required.
    r#type: Option<String>,
    /// Require the logs of this method.
    method: Option<String>,
    /// Require them for this caller only.
    member: Option<String>,
    /// All the sets that `member` is in, comma-separated.
    groups: Option<String>,
    /// `true` requires that the entries are kept too.
    kept: Option<bool>,
    /// Require that a log bucket keeps them for this many days.
    keep_days: Option<u32>,
    /// Keep only the group with this `id`.
    group: Option<String>,
    /// Keep only the groups with this code.
    #[param(inline)]
    code: Option<FindingCode>,
    /// Keep only the groups of the requirement with this name.
    requirement: Option<String>,
    /// Keep only the groups of this log type.
    group_type: Option<String>,
    /// Keep only the groups whose service, member, source or display name holds this text.
    q: Option<String>,
    /// The `nextPageToken` of the last reply.
    page_token: Option<String>,
}

/// What a request asks to be audited, and which of the results it wants.
struct Question {
    resource: Option<GivenName>,
    requirement: Option<Requirement>,
    filter: Filter,
}

/// The question, then `pageSize` and `pageToken`, which each route reads in its own way.
fn read_question<'u>(app: &App, uri: &'u Uri) -> Result<(Question, Param<'u>, Param<'u>), ApiError> {
    let [
        resource,
        service,
        log_type,
        method,
        member,
        groups,
        kept,
        keep_days,
        id,
        code,
        requirement,
        group_type,
        text,
        size,
        token,
    ] = params(
        uri,
        [
            "resource",
            "service",
            "type",
            "method",
            "member",
            "groups",
            "kept",
            "keepDays",
            "group",
            "code",
            "requirement",
            "groupType",
            "q",
            "pageSize",
            "pageToken",
        ],
    )?;
    let owned = |param: Param<'_>| param.value.map(String::from);
    let asked = Asked {
        service: owned(service),
        log_type: owned(log_type),
        method: owned(method),
        member: owned(member),
        groups: groups.value.map(|list| list.split(',').map(String::from).collect()),
        keep: Keep::asked(kept.flag()?, keep_days.parsed(Keep::parse_days)?),
    };
    let filter = Filter {
        id: owned(id),
        code: code.parsed(parse_code)?,
        requirement: owned(requirement),
        log_type: group_type.parsed(LogType::in_query)?,
        text: owned(text),
    };
    Ok((
        Question { resource: resource.given_name()?, requirement: asked.requirement(&app.catalog)?, filter },
        size,
        token,
    ))
}

fn parse_code(text: &str) -> Result<FindingCode, Invalid> {
    FindingCode::ALL.into_iter().find(|code| code.as_str() == text).ok_or_else(|| {
        let codes = FindingCode::ALL.map(FindingCode::as_str).join("`, `");
        Invalid::new(format!("{} is not the code of a finding", quote(text)))
            .advise(format!("use one of `{codes}`"))
    })
}

impl Question {
    /// Runs the audit, not yet filtered, and lets `reply` answer from it.
    fn answer(
        &self,
        app: &App,
        snapshot: &Snapshot,
        reply: impl FnOnce(Audit<'_>) -> Result<(), ApiError>,
    ) -> Result<(), ApiError> {
        let not_read = || {
            ApiError::new(
                StatusCode::SERVICE_UNAVAILABLE,
                "the requirements are not loaded yet: see `/status`",
            )
        };
        let file =
            app.requirements_source().map(|source| source.requirements().ok_or_else(not_read)).transpose()?;
        let mut criteria = Criteria::of(file.as_deref());
        criteria.resource = self.resource.as_ref();
        if let Some(requirement) = &self.requirement {
            criteria.require = vec![requirement];
            criteria.is_whole_file = false;
        }
        // A misspelt name must not read as a requirement that is met.
        if let Some(name) = &self.filter.requirement
            && criteria.require.iter().all(|requirement| requirement.name != *name)
        {
            let what = Invalid::new(format!("no requirement is named {}", quote(name)));
            return Err(ApiError::field("requirement", what));
        }
        let mut audit = Audit::run(&[Subject::of(snapshot)], &criteria)?;
        audit.doubts.weigh(app.strict);
        reply(audit)
    }
}

impl From<CannotAudit> for ApiError {
    fn from(why: CannotAudit) -> Self {
        match why {
            CannotAudit::Resource(why) => why.into(),
            CannotAudit::Nothing(what) => Self::new(StatusCode::NOT_FOUND, what),
            CannotAudit::Requirement(fault) => Self::new(StatusCode::NOT_FOUND, fault),
        }
    }
}

/// The findings for each leaf resource, and their causes
///
/// It checks the requirement that the parameters give, or else those of `--require`, or else CIS GCP 2.1.
#[utoipa::path(
    get,
    path = "/audit",
    params(
        Described,
        ("pageSize" = Option<u32>, Query, description = "A page ends with the resource that takes it to this many findings: 500,000 by default and at most."),
    ),
    responses((status = OK, description = "One page", body = AuditReply)),
)]
pub(in crate::http) async fn get_audit(app: State, uri: Uri) -> Reply {
    let (question, size, token) = read_question(&app, &uri)?;
    let (size, after) = (size.page_size(500_000..=500_000)?, token.page_token()?);
    report_in_background(&app, move |app, snapshot, reply| {
        question.answer(app, snapshot, |mut audit| {
            audit.keep(&question.filter);
            reply.json(&audit.page(after.as_ref().map(ResourceName::as_str), size))
        })
    })
    .await
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct GroupPage<'a> {
    /// The widest first.
    groups: Vec<GroupWithFix<'a>>,
    /// How many groups pass the filters, on all pages.
    total_size: usize,
    /// How many findings those groups have.
    findings: usize,
    /// How many resources have one of those findings.
    failing: usize,
    /// How many resources were checked.
    checked: usize,
    /// How many findings an allowance covers.
    allowed: usize,
    /// How each fared, whatever the filters.
    requirements: &'a [Tally<'a>],
    /// Why there may be findings that are not counted.
    #[schema(value_type = Vec<Remark>)]
    caveats: &'a Remarks,
    #[schema(value_type = Vec<Remark>)]
    notes: &'a Remarks,
    /// Allowances that have ended or match nothing.
    warnings: &'a [Diagnostic],
    revision: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    next_page_token: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct GroupWithFix<'a> {
    #[serde(flatten)]
    group: Group<'a>,
    /// For `type_not_enabled`, the Terraform that enables it. Terraform allows one resource for each
    /// source and service, so groups that share both have the same fix, which serves them all.
    #[serde(skip_serializing_if = "Option::is_none")]
    fix: Option<String>,
}

/// The causes of the findings, with totals and fixes
///
/// It lists no finding, so it is quick however many there are. `GET /audit?group=ID` lists those of one group.
#[utoipa::path(
    get,
    path = "/audit/groups",
    params(Described, ("pageSize" = Option<u32>, Query, description = "100 groups by default, 1,000 at most.")),
    responses((status = OK, description = "One page", body = GroupPage)),
)]
pub(in crate::http) async fn get_audit_groups(app: State, uri: Uri) -> Reply {
    let (question, size, token) = read_question(&app, &uri)?;
    let (size, start) = (size.page_size(100..=1000)?, token.page_offset()?);
    report_in_background(&app, move |app, snapshot, reply| {
        question.answer(app, snapshot, |mut audit| {
            // A fix must have every missing type, also those that a filter hides.
            let fixes = audit.fixes();
            audit.keep(&question.filter);
            let end = start.saturating_add(size);
            let groups = audit.groups_in(start..end).map(|group| {
                let fix = fixes.get(&group.fix_key);
                let fix = fix.filter(|_| group.code == FindingCode::TypeNotEnabled).map(ToString::to_string);
                GroupWithFix { group, fix }
            });
            reply.json(&GroupPage {
                groups: groups.collect(),
                total_size: audit.group_count(),
                findings: audit.total(),
                failing: audit.failing(),
                checked: audit.checked(),
                allowed: audit.allowed(),
                requirements: audit.tallies(),
                caveats: audit.doubts.caveats(),
                notes: audit.doubts.notes(),
                warnings: &audit.warnings,
                revision: snapshot.revision(),
                next_page_token: (end < audit.group_count()).then(|| end.to_string()),
            })
        })
    })
    .await
}
