//! `/overview`: one level of the hierarchy, with counts of the projects that log a call.

use std::borrow::Cow;

use axum::http::Uri;

use super::{Reply, State, report_in_background};
use crate::doubt::Remarks;
use crate::engine::{QueryFields, Snapshot, Unanswerable};
use crate::http::App;
use crate::http::params::params;
use crate::policy::{ALL_SERVICES, GivenName, LogType};
use crate::requirement::Asked;
use crate::review::{Audit, Criteria, Overview, Subject};

/// How many projects under each child of a resource log a call
///
/// With no `type` and no `method`, it counts each of the three Data Access types. With no `service`
/// it is about every service, so an exemption from any one of them counts.
#[utoipa::path(
    get,
    path = "/overview",
    params(
        ("resource" = Option<String>, Query, description = "A name, a project's ID or number, or a display name. By default, the top of the hierarchy."),
        ("service" = Option<String>, Query, description = "A name, title or nickname."),
        ("type" = Option<String>, Query, description = "Count only this log type."),
        ("method" = Option<String>, Query, description = "Count only this method, in place of `type`."),
        ("member" = Option<String>, Query, description = "Count for this caller only."),
        ("groups" = Option<String>, Query, description = "All the sets that `member` is in, comma-separated."),
        ("pageSize" = Option<u32>, Query, description = "100 children by default, 10,000 at most."),
        ("pageToken" = Option<String>, Query, description = "The `nextPageToken` of the last reply."),
    ),
    responses((status = OK, description = "One level", body = Overview)),
)]
pub(in crate::http) async fn get_overview(app: State, uri: Uri) -> Reply {
    report_in_background(&app, move |app, snapshot, reply| {
        let names = ["resource", "service", "type", "method", "member", "groups", "pageSize", "pageToken"];
        let [resource, service, log_type, method, member, groups, size, token] = params(&uri, names)?;
        let (size, start) = (size.page_size(100..=10_000)?, token.page_offset()?);
        let owned = |value: &Option<Cow<'_, str>>| value.as_deref().map(String::from);
        let asked = Asked {
            service: owned(&service.value),
            log_type: owned(&log_type.value),
            method: owned(&method.value),
            member: owned(&member.value),
            groups: groups.value.as_deref().map(|list| list.split(',').map(String::from).collect()),
            keep: None,
        };
        let log_types = match (log_type.value, &method.value) {
            (None, None) => LogType::CONFIGURABLE.map(|each| Some(Cow::from(each.as_str()))).to_vec(),
            (given, _) => vec![given],
        };
        let every_service = method.value.is_none().then_some(Cow::from(ALL_SERVICES));
        let fields_for = |log_type| QueryFields {
            service: service.value.clone().or(every_service.clone()),
            log_type,
            method: method.value.clone(),
            member: member.value.clone(),
            groups: groups.value.as_deref().map(|list| list.split(',').map(Cow::from).collect()),
            kept: true,
            ..QueryFields::default()
        };
        let fields: Vec<_> = log_types.into_iter().map(fields_for).collect();
        let calls = fields
            .iter()
            .map(|fields| fields.parse(&app.catalog, None).map(|call| call.strict_if(app.strict)));
        let calls = calls.collect::<Result<Vec<_>, _>>()?;

        let name = resource.given_name()?;
        if snapshot.loaded() == 0 {
            return Err(Unanswerable::NothingLoaded.into());
        }
        let resource = name.as_ref().map(|name| snapshot.find(name.as_str())).transpose()?;
        let audited = caveats_about_member(app, snapshot, &asked, name.as_ref()).unwrap_or_default();
        reply.json(&Overview::new(snapshot, resource, &calls, start..start.saturating_add(size), &audited))
    })
    .await
}

/// What an audit of the same question doubts. `None` with no member, or if there is nothing to audit.
fn caveats_about_member(
    app: &App,
    snapshot: &Snapshot,
    asked: &Asked,
    resource: Option<&GivenName>,
) -> Option<Remarks> {
    asked.member.as_ref().filter(|member| !member.trim().is_empty())?;
    let requirement = asked.requirement(&app.catalog).ok()??;
    let criteria =
        Criteria { require: vec![&requirement], resource, is_whole_file: false, ..Criteria::of(None) };
    Some(Audit::run(&[Subject::of(snapshot)], &criteria).ok()?.doubts.caveats().clone())
}
