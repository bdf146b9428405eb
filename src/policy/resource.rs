//! Names of the resources that carry audit configs.

use std::borrow::{Borrow, Cow};
use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Invalid, nearest, quote};

const UNNAMED: &str = "default";

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum ResourceKind {
    Organization,
    Folder,
    Project,
    BillingAccount,
    /// `default`, the policy that came with no name.
    Unnamed,
}

impl ResourceKind {
    const NAMED: [Self; 4] = [Self::Project, Self::Folder, Self::Organization, Self::BillingAccount];

    /// The first segment of a name.
    pub fn collection(self) -> &'static str {
        match self {
            Self::Organization => "organizations",
            Self::Folder => "folders",
            Self::Project => "projects",
            Self::BillingAccount => "billingAccounts",
            Self::Unnamed => UNNAMED,
        }
    }

    /// Reads `project`, `Folder` and the like.
    pub fn from_singular(word: &str) -> Option<Self> {
        let singular = |kind: &Self| kind.collection().trim_end_matches('s').eq_ignore_ascii_case(word);
        Self::NAMED.into_iter().find(singular)
    }

    pub fn can_be_parent(self) -> bool {
        matches!(self, Self::Organization | Self::Folder)
    }
}

/// `organizations/N`, `folders/N`, `projects/ID`, `billingAccounts/ID` or `default`.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct ResourceName(Arc<str>);

impl ResourceName {
    pub fn unnamed() -> Self {
        Self(UNNAMED.into())
    }

    /// A name that this or an earlier release has stored. It is taken as it stands.
    pub fn stored(text: &str) -> Self {
        Self(text.into())
    }

    pub fn parse(text: &str) -> Result<Self, Invalid> {
        Self::normalise(text).map(|name| Self(name.into()))
    }

    /// Reads a name whose kind is known, so that the collection may be left out.
    pub fn of_kind(kind: ResourceKind, text: &str) -> Result<Self, Invalid> {
        let collection = kind.collection();
        let name = if text.contains('/') {
            Self::parse(text)
        } else {
            Self::parse(&format!("{collection}/{}", text.trim()))
        }?;
        if name.kind() == kind {
            Ok(name)
        } else {
            Err(Invalid::new(format!("{} is not one of `{collection}/…`", quote(text))))
        }
    }

    /// Names a resource whose ID is not known by what stands for it, as in `projects/(var.project)`.
    pub fn stand_in(kind: ResourceKind, expression: &str) -> Self {
        let is_barred = |c: char| c.is_whitespace() || c.is_control() || c == char::REPLACEMENT_CHARACTER;
        Self(
            format!("{}/({})", kind.collection(), expression.replace('/', ".").replace(is_barred, "_"))
                .into(),
        )
    }

    /// Whether it is named by an expression or an address, since its ID is not known.
    pub fn is_stand_in(&self) -> bool {
        self.id().starts_with('(')
    }

    /// The normal form of a name, borrowed when `text` already is in it.
    pub fn normalise(text: &str) -> Result<Cow<'_, str>, Invalid> {
        let refuse = || {
            Invalid::new(format!("{} is not a resource name", quote(text)))
                .advise("write `projects/ID`, `folders/N`, `organizations/N` or `billingAccounts/ID`")
        };
        let mut name = text.trim();
        if let Some(full) = name.strip_prefix("//") {
            let host_and_path = full.split_once('/').filter(|(host, _)| host.ends_with(super::GOOGLE_SUFFIX));
            name = host_and_path.ok_or_else(refuse)?.1;
        }
        if name.eq_ignore_ascii_case(UNNAMED) {
            return Ok(Cow::Borrowed(UNNAMED));
        }
        let (collection, id) = name.split_once('/').unwrap_or(("projects", name));
        let kind =
            ResourceKind::NAMED.into_iter().find(|kind| kind.collection().eq_ignore_ascii_case(collection));
        let kind = kind.ok_or_else(|| {
            refuse().suggest(nearest(collection, ResourceKind::NAMED.map(ResourceKind::collection)))
        })?;
        if id.is_empty()
            || id.contains(|c: char| {
                c == '/' || c.is_whitespace() || c.is_control() || c == char::REPLACEMENT_CHARACTER
            })
        {
            return Err(refuse());
        }
        // Google's IDs have one case. A placeholder keeps its own, so that people recognise it.
        let id = match kind {
            _ if id.contains(['(', '{']) => Cow::Borrowed(id),
            ResourceKind::BillingAccount => Cow::Owned(id.to_ascii_uppercase()),
            _ => super::member::lower_case(id),
        };
        let is_normal = name.split_once('/') == Some((kind.collection(), &id));
        Ok(if is_normal { Cow::Borrowed(name) } else { Cow::Owned([kind.collection(), "/", &id].concat()) })
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub fn kind(&self) -> ResourceKind {
        let named = ResourceKind::NAMED.into_iter().find(|kind| self.0.starts_with(kind.collection()));
        named.unwrap_or(ResourceKind::Unnamed)
    }

    /// What follows the collection.
    pub fn id(&self) -> &str {
        self.0.split_once('/').map_or(self.as_str(), |(_, id)| id)
    }

    /// Whether it names a project by its number.
    pub fn is_project_number(&self) -> bool {
        self.kind() == ResourceKind::Project && self.id().bytes().all(|b| b.is_ascii_digit())
    }

    /// Refuses a parent that Google's hierarchy cannot have.
    pub fn check_parent(&self, parent: &Self) -> Result<(), Invalid> {
        let (child, above) = (quote(self.as_str()), quote(parent.as_str()));
        if self == parent {
            Err(Invalid::new(format!("parent cycle: {child} is its own parent")))
        } else if self.kind() == ResourceKind::Organization {
            Err(Invalid::new(format!("{child} is an organization, so it cannot have the parent {above}")))
        } else if !parent.kind().can_be_parent() {
            Err(Invalid::new(format!("{above} cannot be the parent of {child}"))
                .advise("a parent is `folders/N` or `organizations/N`"))
        } else {
            Ok(())
        }
    }
}

impl Borrow<str> for ResourceName {
    fn borrow(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for ResourceName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
