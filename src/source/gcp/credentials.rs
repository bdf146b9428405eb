//! Application Default Credentials, built at the first call and again after any failure.

use std::time::Duration;

use google_cloud_auth::credentials::{Builder, CacheableResource, Credentials};
use parking_lot::Mutex;
use reqwest::header::HeaderMap;

use crate::policy::Invalid;

/// The library sets no time-out of its own.
const TOKEN_TIMEOUT: Duration = Duration::from_secs(8);
const SCOPE: &str = "https://www.googleapis.com/auth/cloud-platform";
const HOW_TO_GET: &str = "run `gcloud auth application-default login`, set `GOOGLE_APPLICATION_CREDENTIALS` to a \
                          key or federation file, or run on Google Cloud with a service account attached";

pub(super) struct NoToken {
    pub what: Invalid,
    pub transient: bool,
}

#[derive(Default)]
pub(super) struct Authority {
    /// With the number of the build, so that calls which fail together cause one rebuild.
    built: Mutex<(u64, Option<Credentials>)>,
}

impl Authority {
    /// The headers for a call, and the build that they came from.
    pub async fn headers(&self) -> Result<(HeaderMap, u64), NoToken> {
        let (build, credentials) = self.credentials()?;
        // On a task of its own, since the library panics if its refresh task has died.
        let asking = tokio::spawn(async move {
            tokio::time::timeout(TOKEN_TIMEOUT, credentials.headers(Default::default())).await
        });
        // The library's messages can quote a token endpoint's reply, so only the kind is told.
        let (cause, transient) = match asking.await {
            Ok(Ok(Ok(CacheableResource::New { data, .. }))) => return Ok((data, build)),
            Ok(Ok(Err(error))) if error.is_transient() => {
                ("neither a token endpoint nor a metadata server gave a token", true)
            }
            Ok(Err(_)) => ("the request for a token timed out", false),
            _ => ("the credentials were refused, or are not valid", false),
        };
        // After a fatal error the library never refreshes again.
        self.discard(build);
        Err(no_token(cause, transient))
    }

    pub fn discard(&self, build: u64) {
        let mut built = self.built.lock();
        if built.0 == build {
            *built = (build + 1, None);
        }
    }

    fn credentials(&self) -> Result<(u64, Credentials), NoToken> {
        let (build, slot) = &mut *self.built.lock();
        let credentials = match slot {
            Some(credentials) => credentials,
            None => slot.insert(Builder::default().with_scopes([SCOPE]).build().map_err(|error| {
                no_token(
                    if error.is_loading() {
                        "the credentials file cannot be read"
                    } else {
                        "the credentials file is not one that Google's libraries know"
                    },
                    false,
                )
            })?),
        };
        Ok((*build, credentials.clone()))
    }
}

fn no_token(cause: &str, transient: bool) -> NoToken {
    NoToken { what: Invalid::new(format!("no Google credentials: {cause}")).advise(HOW_TO_GET), transient }
}
