//! A fake of Resource Manager v3, Cloud Asset v1, Cloud Identity v1, Cloud Logging v2 and their token endpoints,
//! written from Google's API descriptions. It rejects what Google would.

use std::collections::{BTreeMap, VecDeque};
use std::process::Command;
use std::sync::{Arc, Mutex, MutexGuard};

use axum::Json;
use axum::extract::Request;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};

use crate::support::{Mock, Value, asset, binary, json};

pub struct Resource {
    pub parent: Option<String>,
    pub project_id: Option<String>,
    /// Null for one that has never had a policy.
    pub policy: Value,
}

#[derive(Default)]
pub struct Cloud {
    /// By Google's name, which for a project holds its number.
    pub resources: BTreeMap<String, Resource>,
    /// Each group's memberships, by its address.
    pub groups: BTreeMap<String, Vec<Value>>,
    /// The sinks and the log buckets of each resource, by the name that its entries have.
    pub sinks: BTreeMap<String, Vec<Value>>,
    pub buckets: BTreeMap<String, Vec<Value>>,
    /// Cloud Asset leaves out each sink and bucket whose name holds one of these.
    pub not_in_assets: Vec<&'static str>,
    /// A call whose path and query end with, or hold, one of these gets 403.
    pub denied: Vec<&'static str>,
    /// The `ErrorInfo` reason of those denials.
    pub denial_reason: Option<&'static str>,
    /// The content type and the name of each asset that comes cut short, with an exception.
    pub truncated: Vec<(&'static str, &'static str)>,
    /// A call that holds this text gets 503.
    pub outage: Option<&'static str>,
    /// For each coming API call: 200 lets it through, 401 expires the tokens, and others are sent.
    pub script: VecDeque<u16>,
    pub refuses_tokens: bool,
    pub tokens_issued: usize,
    pub tokens_expired: usize,
    /// Each API call, and the quota project that it named.
    pub calls: Vec<(String, String)>,
    /// The calls that Google would reject as malformed.
    pub rejected: Vec<String>,
}

pub struct Fake {
    pub server: Mock,
    cloud: Arc<Mutex<Cloud>>,
}

const LOGGING_TYPES: [&str; 2] = ["logging.googleapis.com/LogSink", "logging.googleapis.com/LogBucket"];

type Params = Vec<(String, String)>;

fn param<'p>(params: &'p Params, name: &str) -> &'p str {
    params.iter().find(|(key, _)| key == name).map_or("", |(_, value)| value)
}

fn display_name(name: &str) -> String {
    format!("The {}", name.replace("s/", " "))
}

fn error(code: u16) -> Response {
    error_for(code, None)
}

fn error_for(code: u16, reason: Option<&str>) -> Response {
    let mut body = json!({"error": {"code": code, "message": "…", "status": if code == 403 { "PERMISSION_DENIED" } else { "OTHER" }}});
    if let Some(reason) = reason {
        body["error"]["details"] = json!([{"@type": "type.googleapis.com/google.rpc.ErrorInfo", "reason": reason, "domain": "googleapis.com"}]);
    }
    (StatusCode::from_u16(code).unwrap(), [("retry-after", "0")], Json(body)).into_response()
}

/// Two items a page, after a first page that is empty.
fn page(key: &str, items: &[Value], params: &Params, largest_size: usize) -> Result<Value, u16> {
    if param(params, "pageSize").parse().is_ok_and(|size: usize| size > largest_size) {
        return Err(400);
    }
    let start: usize = match param(params, "pageToken") {
        "" => return Ok(json!({"nextPageToken": "at+/=0"})),
        token => token.strip_prefix("at+/=").ok_or(400_u16)?.parse().unwrap(),
    };
    let next = if start + 2 < items.len() { format!("at+/={}", start + 2) } else { String::new() };
    Ok(json!({key: items[start..items.len().min(start + 2)], "nextPageToken": next}))
}

impl Cloud {
    fn handle(&mut self, request: &Request<String>) -> Response {
        let header = |name: &str| request.headers().get(name).map_or("", |value| value.to_str().unwrap());
        let (method, path, call) =
            (request.method().as_str(), request.uri().path(), request.uri().to_string());
        let asks_for_token = match (method, path) {
            ("GET", "/computeMetadata/v1/instance/service-accounts/default/token") => {
                header("metadata-flavor") == "Google"
            }
            ("POST", "/oauth/token") => request.body().contains("the-refresh-token"),
            ("POST", "/sts/token") => request.body().contains("subject_token=the-subject-token"),
            _ => false,
        };
        if asks_for_token && self.refuses_tokens {
            return (StatusCode::BAD_REQUEST, format!("invalid_grant: {}", request.body())).into_response();
        } else if asks_for_token {
            self.tokens_issued += 1;
            let token = format!("the-access-token-{}", self.tokens_issued);
            return Json(json!({"access_token": token, "expires_in": 3600, "token_type": "Bearer", "issued_token_type": "urn:ietf:params:oauth:token-type:access_token"})).into_response();
        }
        self.calls.push((call.clone(), header("x-goog-user-project").to_owned()));
        match self.script.pop_front() {
            Some(401) => self.tokens_expired = self.tokens_issued,
            Some(200) | None => {}
            Some(code) => return error(code),
        }
        let token = header("authorization").strip_prefix("Bearer ").unwrap_or_default();
        let is_live = token
            .strip_prefix("the-access-token-")
            .is_some_and(|n| n.parse::<usize>().unwrap() > self.tokens_expired);
        let is_self_signed_jwt = token.starts_with("eyJ") && token.split('.').count() == 3;
        let params = form_urlencoded::parse(request.uri().query().unwrap_or_default().as_bytes())
            .into_owned()
            .collect();
        let reply = match () {
            () if !is_live && !is_self_signed_jwt => Err(401),
            () if self.outage.is_some_and(|text| call.contains(text)) => Err(503),
            () if self.denied.iter().any(|text| format!("{call}$").contains(text)) => {
                return error_for(403, self.denial_reason);
            }
            () => self.route(method, path, &params, request.body()),
        };
        if matches!(reply, Err(400 | 404)) {
            self.rejected.push(format!("{method} {call}"));
        }
        reply.map_or_else(error, |body| Json(body).into_response())
    }

    fn route(&self, method: &str, path: &str, params: &Params, body: &str) -> Result<Value, u16> {
        match (method, path.split('/').skip(1).collect::<Vec<_>>().as_slice()) {
            ("POST", ["manager", "v3", collection, id]) => {
                let name = format!("{collection}/{}", id.strip_suffix(":getIamPolicy").ok_or(404_u16)?);
                if serde_json::from_str::<Value>(body).ok()
                    != Some(json!({"options": {"requestedPolicyVersion": 3}}))
                {
                    return Err(400);
                }
                // A missing folder or organization gives an empty policy.
                let policy = self
                    .find(&name)
                    .map(|name| self.resources[name].policy.clone())
                    .or_else(|code| if *collection == "projects" { Err(code) } else { Ok(Value::Null) })?;
                Ok(if policy.is_null() { json!({"etag": "ACAB"}) } else { policy })
            }
            ("GET", ["manager", "v3", collection, id]) if !id.contains(':') => {
                Ok(self.describe(self.find(&format!("{collection}/{id}"))?))
            }
            ("GET", ["manager", "v3", collection @ ("projects" | "folders")]) => {
                let parent = self.find(param(params, "parent")).map_err(|_| 400_u16)?;
                let children = self.resources.iter().filter(|(name, child)| {
                    name.starts_with(collection) && child.parent.as_ref() == Some(parent)
                });
                page(
                    collection,
                    &children.map(|(name, _)| self.describe(name)).collect::<Vec<_>>(),
                    params,
                    usize::MAX,
                )
            }
            ("GET", ["asset", "v1", collection, id, "assets"])
                if params.iter().filter(|(key, _)| key == "assetTypes").count() == 3 =>
            {
                page(
                    "assets",
                    &self.assets(self.find(&format!("{collection}/{id}"))?, param(params, "contentType")),
                    params,
                    1000,
                )
            }
            ("GET", ["asset", "v1", collection, id, "assets"])
                if param(params, "contentType") == "RESOURCE"
                    && params
                        .iter()
                        .filter(|(key, _)| key == "assetTypes")
                        .map(|(_, name)| name)
                        .eq(LOGGING_TYPES) =>
            {
                page("assets", &self.routing_assets(self.find(&format!("{collection}/{id}"))?), params, 1000)
            }
            ("GET", ["logging", "v2", collection, id, rest @ ..])
                if params.iter().all(|(key, _)| key == "pageToken") =>
            {
                let (key, lists) = match rest {
                    ["sinks"] => ("sinks", &self.sinks),
                    ["locations", "-", "buckets"] => ("buckets", &self.buckets),
                    _ => return Err(404),
                };
                let name = self.name_in_logs(self.find(&format!("{collection}/{id}"))?);
                page(key, lists.get(&name).ok_or(403_u16)?, params, usize::MAX)
            }
            ("GET", ["identity", "v1", "groups:lookup"]) => {
                let id = self
                    .groups
                    .keys()
                    .position(|address| address == param(params, "groupKey.id"))
                    .ok_or(403_u16)?;
                Ok(json!({"name": format!("groups/{id}")}))
            }
            ("GET", ["identity", "v1", "groups", id, "memberships"]) => {
                let memberships = self.groups.values().nth(id.parse().unwrap()).unwrap();
                page(
                    "memberships",
                    memberships,
                    params,
                    if param(params, "view") == "FULL" { 500 } else { 1000 },
                )
            }
            _ => Err(404),
        }
    }

    fn find(&self, name: &str) -> Result<&String, u16> {
        let has_id = |resource: &Resource| {
            resource.project_id.as_ref().is_some_and(|id| name == format!("projects/{id}"))
        };
        self.resources
            .iter()
            .find(|(own, resource)| *own == name || has_id(resource))
            .map(|(own, _)| own)
            .ok_or(403)
    }

    fn describe(&self, name: &str) -> Value {
        json!({"name": name, "parent": self.resources[name].parent, "projectId": self.resources[name].project_id, "state": "ACTIVE", "displayName": display_name(name)})
    }

    fn ancestry<'a>(&'a self, name: &'a str) -> Vec<&'a str> {
        std::iter::successors(Some(name), |name| self.resources[*name].parent.as_deref()).collect()
    }

    pub fn name_in_logs(&self, name: &str) -> String {
        self.resources[name].project_id.as_ref().map_or(name.to_owned(), |id| format!("projects/{id}"))
    }

    fn routing_assets(&self, scope: &str) -> Vec<Value> {
        let mut assets = Vec::new();
        for owner in self.resources.keys().filter(|name| self.ancestry(name).contains(&scope)) {
            for (kind, lists) in LOGGING_TYPES.into_iter().zip([&self.sinks, &self.buckets]) {
                for data in lists.get(&self.name_in_logs(owner)).into_iter().flatten() {
                    let own = data["name"].as_str().unwrap();
                    let name = match own.split_once("/locations/") {
                        Some((_, rest)) => format!("{owner}/locations/{rest}"),
                        None => format!("{owner}/sinks/{own}"),
                    };
                    let mut asset = json!({"name": format!("//logging.googleapis.com/{name}"), "assetType": kind, "ancestors": self.ancestry(owner), "resource": {"data": data}});
                    if self.truncated.contains(&("RESOURCE", &name)) {
                        asset["resource"]["data"]["exclusions"] = json!([]);
                        asset["assetExceptions"] = json!([{"exceptionType": "TRUNCATION"}]);
                    }
                    assets
                        .extend(self.not_in_assets.iter().all(|text| !name.contains(text)).then_some(asset));
                }
            }
        }
        assets
    }

    /// The assets at and below `scope`, as both the API and an export give them.
    pub fn assets(&self, scope: &str, content: &str) -> Vec<Value> {
        let line = |(name, resource): (&String, &Resource)| {
            let ancestry = self.ancestry(name);
            let mut line =
                asset(&ancestry, if content == "IAM_POLICY" { &resource.policy } else { &Value::Null });
            if content == "RESOURCE" {
                line["resource"] =
                    json!({"data": {"projectId": resource.project_id, "lifecycleState": "ACTIVE"}});
                let key = if name.starts_with("projects/") { "name" } else { "displayName" };
                line["resource"]["data"]["name"] = json!(name);
                line["resource"]["data"][key] = json!(display_name(name));
            }
            if self.truncated.contains(&(content, name)) {
                line[if content == "RESOURCE" { "resource" } else { "iamPolicy" }] = json!({});
                line["assetExceptions"] = json!([{"exceptionType": "TRUNCATION", "details": "too large"}]);
            }
            (ancestry.contains(&scope) && (content == "RESOURCE" || !resource.policy.is_null()))
                .then_some(line)
        };
        self.resources.iter().filter_map(line).collect()
    }
}

impl Fake {
    pub fn start(cloud: Cloud) -> Self {
        let cloud = Arc::new(Mutex::new(cloud));
        let shared = Arc::clone(&cloud);
        Self { server: Mock::start(move |request| shared.lock().unwrap().handle(&request)), cloud }
    }

    pub fn cloud(&self) -> MutexGuard<'_, Cloud> {
        self.cloud.lock().unwrap()
    }

    /// The binary, with every Google address pointing here.
    pub fn command(&self, line: &str) -> Command {
        let mut command = binary();
        command.args(line.split_whitespace()).env("GCE_METADATA_HOST", &self.server.address);
        for (api, path) in [
            ("RESOURCE_MANAGER", "/manager"),
            ("ASSET", "/asset/"),
            ("IDENTITY", "/identity"),
            ("LOGGING", "/logging"),
        ] {
            command.env(format!("SHOULDLOG_GCP_{api}_URL"), self.server.url(path));
        }
        command
    }
}

impl Drop for Fake {
    fn drop(&mut self) {
        assert!(std::thread::panicking() || self.cloud().rejected.is_empty(), "Google would reject a call");
    }
}
