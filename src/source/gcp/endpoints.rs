//! Where Google's APIs are.

use reqwest::Url;

use crate::policy::{Invalid, quote};

/// Base URLs in place of Google's public ones.
#[derive(Debug, Clone, Default)]
#[cfg_attr(not(feature = "gcp"), allow(dead_code, reason = "every build takes the same settings"))]
pub(crate) struct Endpoints {
    pub resource_manager: Option<Url>,
    pub asset: Option<Url>,
    pub identity: Option<Url>,
    pub logging: Option<Url>,
}

impl Endpoints {
    pub fn parse_url(text: &str) -> Result<Url, Invalid> {
        let url = Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
        url.ok_or_else(|| Invalid::new(format!("{} is not an `http(s)://` URL", quote(text))))
    }
}
