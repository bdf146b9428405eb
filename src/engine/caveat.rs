//! The reasons for which an answer is not certain.

use crate::doubt::Code;

/// Something that is not loaded, or not documented, and could flip an answer.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Caveat {
    /// An exemption names a set that the member may be in, or what may be its other name.
    MembershipUnknown,
    /// No member was given, and some are exempt.
    MemberMissing,
    /// The policy of an ancestor is not loaded.
    AncestorMissing,
    /// The method checks several log types, and they do not agree.
    TypeVaries,
    /// Google does not say.
    Undocumented,
    /// A value is known only after a plan is applied, or a template is filled in; or the documents
    /// disagree on it, or hold it in a form that was not read.
    ValueUnknown,
    /// An entry decides the answer, but stands under a name that Google does not take.
    ServiceNotConfigurable,
    /// The service is unknown, and one slip from another that would answer differently.
    ServiceMisspelt,
    /// The call is not logged as Data Access, but some calls of the method write Admin Activity.
    LogVaries,
    /// A rule that Google does not confirm placed the method, and the answer depends on it.
    MethodInferred,
    /// Google Workspace writes the log, which reaches Google Cloud only if the customer shares it.
    WorkspaceSharing,
    /// Only part of the policies that apply may be loaded. It is a note unless the query is strict.
    PartialView,
    /// A source of the service has not been read yet.
    NotLoaded,
}

impl Caveat {
    const ALL: [Self; 13] = [
        Self::MembershipUnknown,
        Self::MemberMissing,
        Self::AncestorMissing,
        Self::TypeVaries,
        Self::Undocumented,
        Self::ValueUnknown,
        Self::ServiceNotConfigurable,
        Self::ServiceMisspelt,
        Self::LogVaries,
        Self::MethodInferred,
        Self::WorkspaceSharing,
        Self::PartialView,
        Self::NotLoaded,
    ];

    /// The code as answers spell it, such as `ancestor_missing`.
    pub fn as_str(self) -> &'static str {
        self.code().as_str()
    }

    pub(crate) fn code(self) -> Code {
        match self {
            Self::MembershipUnknown => Code::MembershipUnknown,
            Self::MemberMissing => Code::MemberMissing,
            Self::AncestorMissing => Code::AncestorMissing,
            Self::TypeVaries => Code::TypeVaries,
            Self::Undocumented => Code::Undocumented,
            Self::ValueUnknown => Code::ValueUnknown,
            Self::ServiceNotConfigurable => Code::ServiceNotConfigurable,
            Self::ServiceMisspelt => Code::ServiceMisspelt,
            Self::LogVaries => Code::LogVaries,
            Self::MethodInferred => Code::MethodInferred,
            Self::WorkspaceSharing => Code::WorkspaceSharing,
            Self::PartialView => Code::PartialView,
            Self::NotLoaded => Code::NotLoaded,
        }
    }
}

/// A set of caveats, which takes no allocation.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Caveats(u16);

impl Caveats {
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn contains(self, caveat: Caveat) -> bool {
        self.0 & 1 << caveat as u16 != 0
    }

    pub fn contains_all(self, others: Self) -> bool {
        self.0 & others.0 == others.0
    }

    pub fn add(&mut self, caveat: Caveat) {
        self.0 |= 1 << caveat as u16;
    }

    pub fn add_if(&mut self, caveat: Caveat, applies: bool) {
        if applies {
            self.add(caveat);
        }
    }

    pub fn add_all(&mut self, others: Self) {
        self.0 |= others.0;
    }

    pub fn iter(self) -> impl Iterator<Item = Caveat> {
        Caveat::ALL.into_iter().filter(move |caveat| self.contains(*caveat))
    }
}
