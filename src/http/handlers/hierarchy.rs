//! Reading the hierarchy: `/effective` and `/resources`.

use axum::http::Uri;
use serde::Serialize;
use utoipa::ToSchema;

use super::{Reply, State, look_up_in_background};
use crate::engine::{Effective, Resource};
use crate::http::ApiError;
use crate::http::params::params;
use crate::policy::{GivenName, ResourceName, Service};

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct ResourcePage<'a> {
    resources: Vec<Listed<'a>>,
    /// How many match, on all pages.
    total_size: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    next_page_token: Option<&'a str>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Resource)]
#[serde(rename_all = "camelCase")]
struct Listed<'a> {
    name: &'a str,
    /// A project's number, once a document has shown it beside the ID.
    #[serde(skip_serializing_if = "Option::is_none")]
    number: Option<&'a str>,
    /// What people call it, once a document has said so.
    #[serde(skip_serializing_if = "Option::is_none")]
    display_name: Option<&'a str>,
    parent: Option<&'a str>,
    /// It tells apart the folders that share a display name.
    #[serde(skip_serializing_if = "Option::is_none")]
    parent_display_name: Option<&'a str>,
    /// `api`, or the source that last wrote the policy.
    origin: &'a str,
}

/// A resource's configs with its ancestors and `allServices` folded in
#[utoipa::path(
    get,
    path = "/effective",
    params(("resource" = Option<String>, Query, description = "A name, a project's ID or number, or a display name."), ("service" = Option<String>, Query, description = "Only this service, by its name, title or nickname. It is needed where the whole view would be very large.")),
    responses((status = OK, description = "The effective configs", body = Effective)),
)]
pub(in crate::http) async fn get_effective(app: State, uri: Uri) -> Reply {
    let [resource, service] = params(&uri, ["resource", "service"])?;
    let (name, service) = (
        resource.given_name()?.or_else(|| app.options.default_resource.as_ref().map(GivenName::from)),
        service.parsed(Service::parse)?,
    );
    look_up_in_background(&app, move |app, snapshot, reply| {
        let resource = snapshot.resolve(name.as_ref().map(GivenName::as_str))?;
        let effective = snapshot.effective(resource, service.as_ref(), &app.catalog);
        let mut effective = effective.map_err(|what| ApiError::field("service", what))?;
        effective.doubts.weigh(app.strict);
        reply.json(&effective)
    })
    .await
}

/// The loaded resources, by name
#[utoipa::path(
    get,
    path = "/resources",
    params(
        ("q" = Option<String>, Query, description = "Only those whose name, number or display name holds this text."),
        ("pageSize" = Option<u32>, Query, description = "100 by default, 10,000 at most."),
        ("pageToken" = Option<String>, Query),
    ),
    responses((status = OK, description = "One page", body = ResourcePage)),
)]
pub(in crate::http) async fn get_resources(app: State, uri: Uri) -> Reply {
    let [text, size, token] = params(&uri, ["q", "pageSize", "pageToken"])?;
    let (size, after) = (size.page_size(100..=10_000)?, token.page_token()?);
    let text = text.value.unwrap_or_default().trim().to_lowercase();
    look_up_in_background(&app, move |_, snapshot, reply| {
        let matches = |resource: &&Resource| {
            let mut names = resource.names().map(ResourceName::as_str).chain(resource.shown_name());
            resource.is_loaded() && names.any(|name| holds(name, &text))
        };
        let mut found: Vec<_> = snapshot.resources().filter(matches).collect();
        let total_size = found.len();
        found.retain(|resource| Some(&resource.name) > after.as_ref());
        let has_more = found.len() > size;
        if has_more {
            found.select_nth_unstable_by_key(size, |resource| &resource.name);
            found.truncate(size);
        }
        found.sort_unstable_by_key(|resource| &resource.name);
        let resources = found.iter().map(|resource| Listed {
            name: resource.name.as_str(),
            number: resource.number.as_ref().map(ResourceName::id),
            display_name: resource.display_name.as_deref(),
            parent: resource.parent.as_ref().map(ResourceName::as_str),
            parent_display_name: snapshot.chain(resource).nth(1).and_then(Resource::shown_name),
            origin: resource.origin(),
        });
        reply.json(&ResourcePage {
            resources: resources.collect(),
            total_size,
            next_page_token: found.last().filter(|_| has_more).map(|last| last.name.as_str()),
        })
    })
    .await
}

/// Whether `name` holds `text`, which is in lower case, in any case.
fn holds(name: &str, text: &str) -> bool {
    if !name.is_ascii() {
        return name.to_lowercase().contains(text);
    }
    text.is_empty()
        || name.as_bytes().windows(text.len()).any(|part| part.eq_ignore_ascii_case(text.as_bytes()))
}
