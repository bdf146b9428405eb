//! Calls to Google's APIs: authorised, paced, retried and paged. Every call is a read.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use backon::{ExponentialBuilder, Retryable};
use reqwest::{StatusCode, Url};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::credentials::Authority;
use super::quota::Quota;
use crate::policy::{Invalid, printable, quote};
use crate::source::net::{self, Clients};
use crate::source::{FetchError, Progress};

const RETRIES: usize = 4;
const FIRST_RETRY: Duration = Duration::from_millis(100);
/// Quotas are per minute, so a 429 that names no time waits this many times longer.
const QUOTA_PATIENCE: u32 = 30;
/// A longer `Retry-After` ends the fetch, and the poller does the waiting.
const LONGEST_WAIT: Duration = Duration::from_secs(60);
const CALL_TIMEOUT: Duration = Duration::from_secs(60);

/// Base URLs in place of Google's public ones.
#[derive(Debug, Clone, Default)]
pub(crate) struct Endpoints {
    pub resource_manager: Option<Url>,
    pub asset: Option<Url>,
    pub identity: Option<Url>,
}

impl Endpoints {
    pub fn parse_url(text: &str) -> Result<Url, Invalid> {
        let url = Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
        url.ok_or_else(|| Invalid::new(format!("{} is not an `http(s)://` URL", quote(text))))
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Api {
    ResourceManager,
    Asset,
    Identity,
}

#[derive(Debug)]
pub(super) enum CallError {
    /// 403 or 404: Google does not tell what is hidden from what is missing.
    Denied(String),
    Transient {
        what: Invalid,
        retry_after: Option<Duration>,
        over_quota: bool,
    },
    Fatal(Invalid),
}

impl CallError {
    fn transient(what: Invalid) -> Self {
        Self::Transient { what, retry_after: None, over_quota: false }
    }
}

impl From<CallError> for FetchError {
    fn from(error: CallError) -> Self {
        match error {
            CallError::Denied(cause) => Invalid::new(cause).into(),
            CallError::Fatal(what) => what.into(),
            CallError::Transient { what, retry_after, .. } => Self { retry_after, ..what.into() },
        }
    }
}

/// Sets a denial apart from the errors that must end a fetch.
pub(super) fn or_denied<T>(result: Result<T, CallError>) -> Result<Result<T, String>, CallError> {
    match result {
        Ok(value) => Ok(Ok(value)),
        Err(CallError::Denied(cause)) => Ok(Err(cause)),
        Err(other) => Err(other),
    }
}

/// One read, and what the caller needs in order to be allowed it.
#[derive(Clone)]
pub(super) struct Call<'a> {
    pub api: Api,
    pub path: &'a str,
    pub query: Vec<(&'a str, &'a str)>,
    pub needs: &'a str,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", bound = "T: DeserializeOwned")]
struct Page<T> {
    #[serde(
        default = "Vec::new",
        alias = "projects",
        alias = "folders",
        alias = "assets",
        alias = "memberships"
    )]
    items: Vec<T>,
    next_page_token: Option<String>,
}

pub(super) struct Client {
    endpoints: Endpoints,
    clients: Clients,
    authority: Authority,
    /// Resource Manager, Cloud Asset and Cloud Identity, for which Google publishes no figure.
    quotas: [Quota; 3],
    progress: Arc<Progress>,
}

impl Default for Client {
    fn default() -> Self {
        Self::new(Endpoints::default(), Arc::default())
    }
}

impl Client {
    pub fn new(endpoints: Endpoints, progress: Arc<Progress>) -> Self {
        Self {
            endpoints,
            clients: Clients::default(),
            authority: Authority::default(),
            quotas: [600, 100, 600].map(Quota::per_minute),
            progress,
        }
    }

    pub async fn read<T: DeserializeOwned>(&self, call: &Call<'_>) -> Result<T, CallError> {
        let backoff =
            ExponentialBuilder::new().with_min_delay(FIRST_RETRY).with_max_times(RETRIES).with_jitter();
        let wait = |error: &CallError, planned: Option<Duration>| match error {
            CallError::Transient { retry_after: Some(asked), .. } => {
                planned.map(|planned| planned.max(*asked)).filter(|wait| *wait <= LONGEST_WAIT)
            }
            CallError::Transient { over_quota, .. } => {
                planned.map(|planned| if *over_quota { planned * QUOTA_PATIENCE } else { planned })
            }
            _ => None,
        };
        (|| self.attempt(call)).retry(backoff).adjust(wait).await
    }

    /// Every item of a list. Only a missing token ends it: an empty page can have a successor.
    pub async fn list<T: DeserializeOwned>(&self, call: &Call<'_>) -> Result<Vec<T>, CallError> {
        let (mut items, mut seen, mut token) = (Vec::new(), foldhash::HashSet::default(), None::<String>);
        loop {
            let mut next = call.clone();
            next.query.extend(token.as_deref().map(|token| ("pageToken", token)));
            let page: Page<T> = self.read(&next).await?;
            items.extend(page.items);
            token = page.next_page_token.filter(|token| !token.is_empty());
            match &token {
                None => return Ok(items),
                Some(token) if !seen.insert(token.clone()) => {
                    return Err(CallError::Fatal(Invalid::new(format!(
                        "{} gave one page token twice",
                        quote(call.path)
                    ))));
                }
                Some(_) => {}
            }
        }
    }

    async fn attempt<T: DeserializeOwned>(&self, call: &Call<'_>) -> Result<T, CallError> {
        let (mut response, build) = self.send(call).await?;
        if response.status() == StatusCode::UNAUTHORIZED {
            self.authority.discard(build);
            (response, _) = self.send(call).await?;
        }
        let (status, retry_after) = (response.status(), net::retry_after(response.headers()));
        let body = response.bytes().await.map_err(|error| unreachable(call, error))?;
        if status == StatusCode::OK {
            let garbled = |error: serde_json::Error| {
                Invalid::new(format!(
                    "the reply to {} cannot be read at line {}, column {}",
                    quote(call.path),
                    error.line(),
                    error.column()
                ))
            };
            return serde_json::from_slice(&body).map_err(|error| CallError::transient(garbled(error)));
        }
        // Only the codes of the error are repeated: its free text comes from outside.
        let error = serde_json::from_slice::<Value>(&body)
            .ok()
            .and_then(|body| body.get("error").cloned())
            .unwrap_or_default();
        let details = error.get("details").and_then(Value::as_array).into_iter().flatten();
        let reason = details
            .filter_map(|detail| detail.get("reason"))
            .chain(error.get("status"))
            .find_map(Value::as_str)
            .unwrap_or_default();
        let what =
            format!("Google answered {} {} to {}", status.as_u16(), printable(reason), quote(call.path));
        let over_quota = status == StatusCode::TOO_MANY_REQUESTS || reason == "RATE_LIMIT_EXCEEDED";
        Err(match status.as_u16() {
            code if over_quota || matches!(code, 408 | 500 | 502 | 503 | 504) => {
                CallError::Transient { what: Invalid::new(what), retry_after, over_quota }
            }
            403 if reason == "SERVICE_DISABLED" => CallError::Denied(format!(
                "{what}: enable the API in the quota project, or name that project in `GOOGLE_CLOUD_QUOTA_PROJECT`"
            )),
            403 | 404 => {
                CallError::Denied(format!("{what}: it does not exist, or the caller lacks {}", call.needs))
            }
            _ => CallError::Fatal(Invalid::new(what)),
        })
    }

    /// The reply, and the build of the credentials that authorised it.
    async fn send(&self, call: &Call<'_>) -> Result<(reqwest::Response, u64), CallError> {
        let [manager, asset, identity] = &self.quotas;
        let (base, host, quota) = match call.api {
            Api::ResourceManager => {
                (&self.endpoints.resource_manager, "https://cloudresourcemanager.googleapis.com", manager)
            }
            Api::Asset => (&self.endpoints.asset, "https://cloudasset.googleapis.com", asset),
            Api::Identity => (&self.endpoints.identity, "https://cloudidentity.googleapis.com", identity),
        };
        let url = Endpoints::parse_url(&format!(
            "{}/{}",
            base.as_ref().map_or(host, |base| base.as_str().trim_end_matches('/')),
            call.path
        ))
        .map_err(CallError::Fatal)?;
        let client = self.clients.for_url(&url).map_err(CallError::Fatal)?;
        quota.wait_turn().await;
        let authorised = self.authority.headers().await;
        let (headers, build) = authorised.map_err(|error| {
            if error.transient { CallError::transient(error.what) } else { CallError::Fatal(error.what) }
        })?;
        // Version 3 is needed wherever a binding has a condition.
        let request = if call.path.ends_with(":getIamPolicy") {
            client.post(url).json(&json!({"options": {"requestedPolicyVersion": 3}}))
        } else {
            client.get(url)
        };
        self.progress.calls.fetch_add(1, Ordering::Relaxed);
        let response = request.headers(headers).query(&call.query).timeout(CALL_TIMEOUT).send().await;
        Ok((response.map_err(|error| unreachable(call, error))?, build))
    }
}

fn unreachable(call: &Call<'_>, error: reqwest::Error) -> CallError {
    CallError::transient(Invalid::new(format!(
        "the call to {} failed: {}",
        quote(call.path),
        net::describe(error)
    )))
}
