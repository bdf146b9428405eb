//! Calls to Google's APIs: authorised, paced, retried and paged. Every call is a read.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use backon::{ExponentialBuilder, Retryable};
use reqwest::StatusCode;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::json;

use super::credentials::Authority;
use super::failure::CallError;
use super::quota::Quota;
use crate::policy::{Invalid, quote};
use crate::source::net::{self, Clients};
use crate::source::{Endpoints, Progress};

const RETRIES: usize = 4;
const FIRST_RETRY: Duration = Duration::from_millis(100);
/// Quotas are per minute, so a 429 that names no time waits this many times longer.
const QUOTA_PATIENCE: u32 = 30;
/// A longer `Retry-After` ends the fetch, and the poller does the waiting.
const LONGEST_WAIT: Duration = Duration::from_secs(60);
/// Cloud Asset can take most of this to begin a large page, so no shorter time-out may apply.
const CALL_TIMEOUT: Duration = Duration::from_secs(60);

#[derive(Debug, Clone, Copy)]
pub(super) enum Api {
    ResourceManager,
    Asset,
    Identity,
    Logging,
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
        alias = "memberships",
        alias = "sinks",
        alias = "buckets"
    )]
    items: Vec<T>,
    next_page_token: Option<String>,
}

pub(super) struct Client {
    endpoints: Endpoints,
    clients: Clients,
    authority: Authority,
    /// Resource Manager, Cloud Asset, Cloud Identity and Cloud Logging. Google publishes no figure for reads
    /// of the last two.
    quotas: [Quota; 4],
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
            clients: Clients::new(CALL_TIMEOUT),
            authority: Authority::default(),
            quotas: [600, 100, 600, 600].map(Quota::per_minute),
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
        Err(CallError::from_reply(call.path, call.needs, status, retry_after, &body))
    }

    /// The reply, and the build of the credentials that authorised it.
    async fn send(&self, call: &Call<'_>) -> Result<(reqwest::Response, u64), CallError> {
        let [manager, asset, identity, logging] = &self.quotas;
        let (base, host, quota) = match call.api {
            Api::ResourceManager => {
                (&self.endpoints.resource_manager, "https://cloudresourcemanager.googleapis.com", manager)
            }
            Api::Asset => (&self.endpoints.asset, "https://cloudasset.googleapis.com", asset),
            Api::Identity => (&self.endpoints.identity, "https://cloudidentity.googleapis.com", identity),
            Api::Logging => (&self.endpoints.logging, "https://logging.googleapis.com", logging),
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

#[cfg(test)]
mod tests {
    use tokio::io::{AsyncReadExt, AsyncWriteExt};
    use tokio::net::TcpListener;

    use super::*;

    /// Whether a reply that begins only after `delay` is received by the client that calls Google.
    async fn is_received_after(delay: Duration) -> bool {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = Endpoints::parse_url(&format!("http://{}/", listener.local_addr().unwrap())).unwrap();
        let call = tokio::spawn(Client::default().clients.for_url(&url).unwrap().get(url).send());
        let (mut stream, _) = listener.accept().await.unwrap();
        stream.read_u8().await.unwrap();
        tokio::time::pause();
        tokio::time::sleep(delay).await;
        tokio::time::resume();
        let _ = stream.write_all(b"HTTP/1.1 200 OK\r\ncontent-length: 0\r\n\r\n").await;
        call.await.unwrap().is_ok()
    }

    #[tokio::test]
    async fn a_slow_page_has_a_minute() {
        assert!(is_received_after(Duration::from_secs(45)).await);
        assert!(!is_received_after(Duration::from_secs(65)).await);
    }
}
