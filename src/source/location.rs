//! Where a source is, and its name with no secret in it.

use std::fmt;
use std::path::PathBuf;

use reqwest::Url;
use serde::Serialize;
use sha2::{Digest, Sha256};
use utoipa::ToSchema;

use crate::policy::{Invalid, Origin, ResourceKind, ResourceName, printable, quote};
use crate::store::Listed;

/// What a source supplies.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Content {
    Policies,
    Groups,
    Requirements,
}

#[derive(Clone, PartialEq, Eq)]
pub(crate) enum Location {
    Stdin,
    File(PathBuf),
    Url(Url),
    /// `gcp:RESOURCE`
    Hierarchy(ResourceName),
    /// `gcp:`
    CloudIdentity,
}

impl Location {
    pub fn parse(text: &str, content: Content) -> Result<Self, Invalid> {
        let (scheme, rest) = text.split_once(':').unwrap_or_default();
        match (scheme.to_ascii_lowercase().as_str(), content) {
            _ if text.is_empty() => {
                Err(Invalid::new("the source is empty").advise("name a file, a URL or `gcp:…`"))
            }
            _ if text == "-" => Ok(Self::Stdin),
            // The URL is not quoted, since it may hold a password or a signature.
            ("http" | "https", _) => Url::parse(text)
                .map(Self::Url)
                .map_err(|error| Invalid::new(format!("the URL is not valid: {error}"))),
            ("gcp", Content::Requirements) => {
                Err(Invalid::new("Google Cloud holds no requirements file").advise("name a file or a URL"))
            }
            ("gcp", _) if !cfg!(feature = "gcp") => Err(super::gcp::not_built_in()),
            ("gcp", Content::Groups) if rest.is_empty() => Ok(Self::CloudIdentity),
            ("gcp", Content::Groups) => Err(Invalid::new(format!("{} is not a directory", quote(text)))
                .advise("write `gcp:` alone for Cloud Identity")),
            ("gcp", Content::Policies) => hierarchy_root(rest).map(Self::Hierarchy).ok_or_else(|| {
                Invalid::new(format!("{} does not name a resource to read", quote(text)))
                    .advise("write `gcp:projects/ID`, `gcp:folders/N` or `gcp:organizations/N`")
            }),
            (scheme, _) if rest.starts_with("//") => {
                Err(Invalid::new(format!("URLs of the scheme {} are not read", quote(scheme)))
                    .advise("use a path, or an `https://` URL"))
            }
            _ => Ok(Self::File(text.into())),
        }
    }

    /// A name that is the same however a path is spelt.
    fn origin(&self, content: Content) -> Origin {
        let name = match self {
            Self::File(path) => {
                Self::File(std::path::absolute(path).unwrap_or_else(|_| path.clone())).to_string()
            }
            other => other.to_string(),
        };
        if content == Content::Groups { format!("groups:{name}") } else { name }.into()
    }

    fn without_query(&self) -> Self {
        let mut plain = self.clone();
        if let Self::Url(url) = &mut plain {
            url.set_query(None);
        }
        plain
    }

    pub fn is_remote(&self) -> bool {
        !matches!(self, Self::Stdin | Self::File(_))
    }
}

/// The names under which the store remembers the sources. A query is often a signature that is renewed, so it
/// counts only where nothing else tells two sources apart. Requirements are no part of the state, and have none.
pub(crate) fn identities(sources: &[(Location, Content)]) -> Vec<Option<Listed>> {
    let mut all = Vec::new();
    for (location, content) in sources {
        let (origin, exact) = (location.without_query().origin(*content), location.origin(*content));
        let gives_policies = *content == Content::Policies;
        all.push((*content != Content::Requirements).then_some(Listed { origin, exact, gives_policies }));
    }
    let plain: Vec<_> = all.iter().flatten().cloned().collect();
    for source in all.iter_mut().flatten() {
        if plain.iter().any(|other| other.origin == source.origin && other.exact != source.exact) {
            source.origin = source.exact.clone();
        }
    }
    all
}

fn hierarchy_root(text: &str) -> Option<ResourceName> {
    ResourceName::parse(text).ok().filter(|name| match name.kind() {
        ResourceKind::Project => {
            name.id().starts_with(|c: char| c.is_ascii_alphanumeric())
                && name.id().bytes().all(|b| b.is_ascii_alphanumeric() || b"-.:".contains(&b))
        }
        ResourceKind::Folder | ResourceKind::Organization => name.id().bytes().all(|b| b.is_ascii_digit()),
        _ => false,
    })
}

/// A URL is shown without its user, password and query. A short hash of the query stands in for
/// it, since two sources may differ only there.
impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Stdin => f.write_str("standard input"),
            Self::File(path) => f.write_str(&printable(&path.to_string_lossy())),
            Self::Hierarchy(root) => write!(f, "gcp:{root}"),
            Self::CloudIdentity => f.write_str("gcp:"),
            Self::Url(url) => {
                write!(f, "{}{}", url.origin().ascii_serialization(), url.path())?;
                url.query().iter().try_for_each(|query| {
                    write!(
                        f,
                        "{}{}",
                        Listed::QUERY,
                        super::hex(Sha256::digest(query).get(..4).unwrap_or_default())
                    )
                })
            }
        }
    }
}

impl fmt::Debug for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
