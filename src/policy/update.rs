//! What a document says about resources: the meeting point of the readers and the engine.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{
    AuditPolicy, Declaration, Member, References, ResourceName, RoutingPart, RoutingView, RoutingWrite,
    Service,
};

/// Each listed set with all its direct members, in order.
pub(crate) type Groups = BTreeMap<Member, Box<[Member]>>;

/// The name of a source.
pub(crate) type Origin = Arc<str>;

#[derive(Debug, Clone, Default)]
pub(crate) struct Update {
    /// A resource may have several entries. They count in this order.
    pub entries: Vec<Entry>,
    pub groups: Option<Groups>,
    /// The names by which manifests in other documents may refer to these resources.
    pub declarations: Vec<Declaration>,
    pub omissions: Vec<Omission>,
}

/// What one document says about one resource. Its policy, its routing, its place and its names are
/// separate facts, and each may be left to other documents.
#[derive(Debug, Clone)]
pub(crate) struct Entry {
    pub name: ResourceName,
    /// `projects/NUMBER`, where `name` has the ID and the document shows both.
    pub number: Option<ResourceName>,
    pub parent: ParentWrite,
    pub policy: PolicyWrite,
    pub routing: Option<Arc<RoutingWrite>>,
    pub display_name: Option<Arc<str>>,
    /// Whether the resource waits to be deleted, if the document tells.
    pub deleted: Option<bool>,
    /// It is only a link in another resource's ancestry, and is not named for its own sake.
    pub link_only: bool,
    /// Names that take the place of `name` and `parent` if any document declares them.
    pub references: Option<Box<References>>,
    pub site: Site,
    /// The number of the document that it is in, where a source has several.
    pub document: u32,
}

impl Entry {
    pub fn new(name: ResourceName, policy: PolicyWrite) -> Self {
        Self {
            name,
            number: None,
            parent: ParentWrite::Keep,
            policy,
            routing: None,
            display_name: None,
            deleted: None,
            link_only: false,
            references: None,
            site: Site::default(),
            document: 0,
        }
    }

    /// One that gives routing, and nothing else.
    pub fn of_routing(name: ResourceName, view: RoutingView, parts: Vec<RoutingPart>, site: Site) -> Self {
        let routing = Some(Arc::new(RoutingWrite { view, parts: parts.into(), project: None }));
        Self { routing, site, ..Self::new(name, PolicyWrite::Keep) }
    }

    pub fn routing_parts(&self) -> &[RoutingPart] {
        self.routing.as_ref().map_or(&[], |routing| &routing.parts)
    }

    /// Its name, and its number if it has both.
    pub fn names(&self) -> impl Iterator<Item = &ResourceName> {
        std::iter::once(&self.name).chain(&self.number)
    }

    /// Whether it gives a parent, or refers to one.
    pub fn gives_parent(&self) -> bool {
        self.parent != ParentWrite::Keep || self.references.as_ref().is_some_and(|by| by.parent.is_some())
    }

    pub fn says_nothing(&self) -> bool {
        self.routing.is_none() && self.gives_only_routing()
    }

    pub fn gives_only_routing(&self) -> bool {
        matches!(self.policy, PolicyWrite::Keep)
            && !self.gives_parent()
            && self.number.is_none()
            && self.display_name.is_none()
            && self.deleted.is_none()
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum ParentWrite {
    /// The document does not say.
    Keep,
    /// `None` says that the resource is a root.
    Set(Option<ResourceName>),
}

impl ParentWrite {
    pub fn if_known(parent: Option<ResourceName>) -> Self {
        match parent {
            Some(parent) => Self::Set(Some(parent)),
            None => Self::Keep,
        }
    }

    pub fn name(&self) -> Option<&ResourceName> {
        match self {
            Self::Keep => None,
            Self::Set(parent) => parent.as_ref(),
        }
    }
}

#[derive(Debug, Clone)]
pub(crate) enum PolicyWrite {
    /// The document says nothing about the policy.
    Keep,
    /// The resource counts as loaded, with nothing enabled unless another entry gives it a policy.
    Empty(View),
    /// It replaces all that came before.
    Whole(Whole),
    /// Each replaces its own service and leaves the others. They are in the order of their services.
    Parts(Vec<Part>),
}

impl PolicyWrite {
    pub fn whole(policy: AuditPolicy, view: View) -> Self {
        Self::Whole(Whole { policy, view, lines: Box::default() })
    }

    pub fn parts(mut parts: Vec<Part>) -> Self {
        parts.sort_by(|a, b| a.owns.cmp(&b.owns));
        Self::Parts(parts)
    }

    /// Whether it gives a whole policy or a part of one, and not only a place.
    pub fn is_given(&self) -> bool {
        match self {
            Self::Keep | Self::Empty(_) => false,
            Self::Whole(_) => true,
            Self::Parts(parts) => !parts.is_empty(),
        }
    }

    /// Whether it comes from a tool that manages audit configs, such as Terraform.
    pub fn is_managed(&self) -> bool {
        match self {
            Self::Keep => false,
            Self::Empty(view) | Self::Whole(Whole { view, .. }) => view.is_managed(),
            Self::Parts(_) => true,
        }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Whole {
    pub policy: AuditPolicy,
    pub view: View,
    /// Where each service's entry starts, if that is not the line of the policy itself. They are in
    /// the order of their services.
    pub lines: Box<[ServiceLine]>,
}

#[derive(Debug, Clone)]
pub(crate) struct ServiceLine {
    pub service: Service,
    pub line: u32,
}

/// The audit config of one service, as one Terraform resource or one manifest owns it.
#[derive(Debug, Clone)]
pub(crate) struct Part {
    pub owns: Owns,
    /// It is empty where a plan removes the service.
    pub policy: AuditPolicy,
    pub site: Site,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Owns {
    /// The part only adds values that are not known.
    Nothing,
    /// Its service is not known yet, so it may replace any.
    UnknownService,
    Service(Service),
}

impl Owns {
    pub fn service(&self) -> Option<&Service> {
        match self {
            Self::Service(service) => Some(service),
            Self::Nothing | Self::UnknownService => None,
        }
    }
}

/// How much of the truth a resource's policy shows.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) enum View {
    /// The writer states it as all there is, as a hand-written policy or a snapshot does.
    #[default]
    Stated,
    /// Google stored this whole policy, so there may be ancestors that the document does not name.
    FromGoogle,
    /// A tool owns this whole policy, and there may be ancestors that it does not name.
    Managed,
    /// Only the services that a tool manages are known.
    Parts,
}

impl View {
    pub fn is_managed(self) -> bool {
        matches!(self, Self::Managed | Self::Parts)
    }
}

/// Where something is written.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Site {
    /// The path as the user gave it. A push, a URL and standard input have none.
    pub file: Option<Arc<str>>,
    pub line: Option<u32>,
    /// The address of the Terraform resource.
    pub address: Option<Arc<str>>,
}

impl Site {
    pub fn at_line(line: u32) -> Self {
        Self { line: Some(line), ..Self::default() }
    }
}

/// Something that a document is known to leave out, so that no result from it is complete.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub(crate) struct Omission {
    #[serde(rename = "code")]
    pub kind: OmissionKind,
    pub message: String,
    /// For a push, a resource that it names. The omission ends when that is pushed again or dropped.
    #[serde(skip)]
    pub pushed_with: Option<ResourceName>,
    /// What is left out is routing, so it has no bearing on what is logged.
    #[serde(skip)]
    pub is_of_routing: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum OmissionKind {
    /// Whole resources are missing, as when a list has further pages.
    NotLoaded,
    /// It holds audit configs of a kind that is not read.
    KindNotRead,
    /// It calls a Terraform module that is not there, and that may hold audit configs.
    ModuleNotRead,
}

impl OmissionKind {
    pub const ALL: [Self; 3] = [Self::NotLoaded, Self::KindNotRead, Self::ModuleNotRead];
}

impl Omission {
    pub fn new(kind: OmissionKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), pushed_with: None, is_of_routing: false }
    }

    pub fn of_routing(kind: OmissionKind, message: impl Into<String>) -> Self {
        Self { is_of_routing: true, ..Self::new(kind, message) }
    }

    /// Whether what is left out could change the answers on a resource that is loaded.
    pub fn may_hide_configs(&self) -> bool {
        self.kind != OmissionKind::NotLoaded && !self.is_of_routing
    }
}
