//! One finding, and the group of all findings that have one cause.

use std::fmt::Write as _;
use std::ops::Range;
use std::sync::Arc;

use serde::Serialize;
use sha2::{Digest, Sha256};

use super::evaluate::Cause;
use crate::doubt::Code;
use crate::policy::{LogType, Site};
use crate::review::region::Region;
use crate::review::tree::{Node, Tree};

/// The position of a level, and a service. Terraform allows one resource for each such pair.
pub(crate) type FixKey<'a> = (usize, &'a str);

/// How many of the resources that a group affects it names.
const EXAMPLES: usize = 3;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
pub(crate) enum FindingCode {
    TypeNotEnabled,
    MemberExempted,
    NotAudited,
    NotKept,
    KeptTooBriefly,
}

impl FindingCode {
    pub const ALL: [Self; 5] =
        [Self::TypeNotEnabled, Self::MemberExempted, Self::NotAudited, Self::NotKept, Self::KeptTooBriefly];

    pub fn as_str(self) -> &'static str {
        Code::from(self).as_str()
    }
}

impl From<FindingCode> for Code {
    fn from(finding: FindingCode) -> Self {
        match finding {
            FindingCode::TypeNotEnabled => Self::TypeNotEnabled,
            FindingCode::MemberExempted => Self::MemberExempted,
            FindingCode::NotAudited => Self::NotAudited,
            FindingCode::NotKept => Self::NotKept,
            FindingCode::KeptTooBriefly => Self::KeptTooBriefly,
        }
    }
}

/// What keeps an entry from being kept as required.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
pub(crate) enum Flaw {
    Exclusion,
    Disabled,
    /// The sink's filter leaves it out.
    Filter,
    WithoutChildren,
    /// The sink keeps it from those below.
    Interception,
    Retention,
    Unlocked,
    NoSink,
}

/// For a finding of `keep`, the sink, exclusion or bucket to change.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
pub(crate) struct ToChange {
    #[cfg_attr(feature = "server", schema(required = false))]
    pub flaw: Flaw,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sink: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exclusion: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bucket: Option<String>,
    /// The retention that the bucket has.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub days: Option<u32>,
}

impl ToChange {
    pub fn names(&self) -> impl Iterator<Item = &str> {
        [&self.sink, &self.exclusion, &self.bucket].into_iter().filter_map(Option::as_deref)
    }
}

/// One way in which a resource falls short. It serialises as an item of `GET /audit`.
#[derive(Debug, Clone, Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(rename_all = "camelCase")]
pub struct Finding<'a> {
    code: FindingCode,
    resource: &'a str,
    /// The entry that holds the exemption, or under which the type is to be enabled.
    service: &'a str,
    /// Absent only for a method that Google never audits.
    #[serde(skip_serializing_if = "Option::is_none")]
    log_type: Option<LogType>,
    #[serde(skip_serializing_if = "Option::is_none")]
    member: Option<&'a str>,
    /// The level that holds the exemption.
    #[serde(skip_serializing_if = "Option::is_none")]
    source: Option<&'a str>,
    #[serde(flatten)]
    #[cfg_attr(feature = "server", schema(value_type = ToChange))]
    to_change: Option<Arc<ToChange>>,
    /// The condition under which the entry is kept all the same, as a filter.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "server", schema(value_type = Option<String>))]
    when: Option<Arc<str>>,
    certain: bool,
    /// The name of the requirement that is not met.
    requirement: &'a str,
    /// The file that holds the entry to change, if it came from one.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "server", schema(value_type = Option<String>))]
    file: Option<Arc<str>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    line: Option<u32>,
}

impl<'a> Finding<'a> {
    /// The kind of finding: `type_not_enabled` or `member_exempted`. More may be added.
    pub fn code(&self) -> &'static str {
        self.code.as_str()
    }

    /// The resource that falls short, such as `projects/shop`.
    pub fn resource(&self) -> &'a str {
        self.resource
    }

    /// The service whose audit config holds the exemption or lacks the type. It may be `allServices`.
    pub fn service(&self) -> &'a str {
        self.service
    }

    /// The type that is not logged. Both codes above have one.
    pub fn log_type(&self) -> Option<LogType> {
        self.log_type
    }

    /// The exempted member or set, as the policy names it.
    pub fn member(&self) -> Option<&'a str> {
        self.member
    }

    /// The resource whose policy holds the exemption: this one or an ancestor.
    pub fn source(&self) -> Option<&'a str> {
        self.source
    }

    /// Whether the finding stands whatever is not loaded or not known yet.
    pub fn certain(&self) -> bool {
        self.certain
    }
}

/// All the findings of one requirement that have one cause.
#[derive(Debug, Clone, Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema), schema(as = FindingGroup))]
#[serde(rename_all = "camelCase")]
pub(crate) struct Group<'a> {
    /// Stays the same for as long as the cause does, wherever its line moves and whatever it affects.
    pub id: String,
    pub code: FindingCode,
    pub requirement: &'a str,
    pub service: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub log_type: Option<LogType>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub member: Option<&'a str>,
    /// The level that holds the exemption, or the highest at which enabling the type reaches only
    /// resources that require it.
    pub source: &'a str,
    /// The display name of `source`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub display_name: Option<&'a str>,
    #[serde(flatten)]
    #[cfg_attr(feature = "server", schema(value_type = ToChange))]
    pub to_change: Option<Arc<ToChange>>,
    /// The condition under which the entry is kept all the same, if all its findings have the same.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "server", schema(value_type = Option<String>))]
    pub when: Option<Arc<str>>,
    /// How many findings it has, each on another resource.
    pub affects: usize,
    /// Up to three of those resources.
    pub examples: Vec<&'a str>,
    /// Whether all its findings are certain.
    pub certain: bool,
    /// The file that holds the entry to change, if it came from one.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "server", schema(value_type = Option<String>))]
    pub file: Option<Arc<str>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub line: Option<u32>,
    /// Where [`super::Audit::fixes`] has its fix.
    #[serde(skip)]
    pub fix_key: FixKey<'a>,
}

/// A cause that has findings which no allowance covers.
#[derive(Debug)]
pub(super) struct OpenCause<'a> {
    pub cause: Cause<'a>,
    pub requirement: &'a str,
    pub source: Node<'a>,
    pub to_change: Option<Arc<ToChange>>,
    /// In the order of their positions.
    pub conditions: Vec<(Range<usize>, Arc<str>)>,
    /// Where the entry to change is written.
    pub site: Site,
    pub reach: Region,
    pub uncertain: Region,
    pub affects: usize,
}

impl<'a> OpenCause<'a> {
    /// It is made of what is shown, since a hash of a sensitive value would let it be guessed.
    pub fn id(&self) -> String {
        let parts = [
            self.requirement,
            self.cause.code.as_str(),
            self.source.label().unwrap_or_default(),
            self.source.shown_name(),
            self.service(),
            self.cause.log_type.map_or("", LogType::as_str),
            self.member().unwrap_or_default(),
        ];
        let to_change = self.to_change.iter().flat_map(|it| it.names());
        fingerprint(&parts.into_iter().chain(to_change).collect::<Vec<_>>())
    }

    fn condition_on(&self, position: usize) -> Option<&Arc<str>> {
        let (leaves, when) =
            self.conditions.get(self.conditions.partition_point(|(leaves, _)| leaves.end <= position))?;
        leaves.contains(&position).then_some(when)
    }

    fn service(&self) -> &'a str {
        self.source.subject.shown(self.cause.service())
    }

    fn member(&self) -> Option<&'a str> {
        self.cause.member.map(|member| self.source.subject.shown(member))
    }

    /// A line is of no use without its file.
    fn file_and_line(&self) -> (Option<Arc<str>>, Option<u32>) {
        (self.site.file.clone(), self.site.line.filter(|_| self.site.file.is_some()))
    }

    pub fn fix_key(&self) -> FixKey<'a> {
        (self.source.position, self.cause.service())
    }

    pub fn finding(&self, leaf: &Node<'a>) -> Finding<'a> {
        let (file, line) = self.file_and_line();
        Finding {
            code: self.cause.code,
            resource: leaf.shown_name(),
            service: self.service(),
            log_type: self.cause.log_type,
            member: self.member(),
            source: self.cause.member.map(|_| self.source.shown_name()),
            to_change: self.to_change.clone(),
            when: self.condition_on(leaf.position).cloned(),
            certain: !self.uncertain.contains(leaf.position),
            requirement: self.requirement,
            file,
            line,
        }
    }

    pub fn group(&self, tree: &Tree<'a>) -> Group<'a> {
        let leaves = tree.runs_in(&self.reach).flat_map(|(run, _)| run);
        let mut examples: Vec<_> = leaves
            .take(EXAMPLES)
            .filter_map(|position| tree.nodes().get(position))
            .map(Node::shown_name)
            .collect();
        examples.sort_unstable();
        let starts = self.reach.ranges().iter().chain(self.conditions.iter().map(|(leaves, _)| leaves));
        let mut conditions =
            starts.flat_map(|leaves| [leaves.start, leaves.end - 1]).map(|at| self.condition_on(at));
        let (file, line) = self.file_and_line();
        Group {
            id: self.id(),
            code: self.cause.code,
            requirement: self.requirement,
            service: self.service(),
            log_type: self.cause.log_type,
            member: self.member(),
            source: self.source.shown_name(),
            display_name: self.source.display_name(),
            to_change: self.to_change.clone(),
            when: conditions
                .next()
                .flatten()
                .filter(|first| conditions.all(|other| other == Some(first)))
                .cloned(),
            affects: self.affects,
            examples,
            certain: tree.leaves_in(&self.uncertain) == 0,
            fix_key: self.fix_key(),
            file,
            line,
        }
    }

    /// The group that holds only the finding on `leaf`.
    pub fn group_on(&self, leaf: &Node<'a>, tree: &Tree<'a>) -> Group<'a> {
        Group {
            id: fingerprint(&[&self.id(), leaf.shown_name()]),
            when: self.condition_on(leaf.position).cloned(),
            affects: 1,
            examples: vec![leaf.shown_name()],
            certain: !self.uncertain.contains(leaf.position),
            ..self.group(tree)
        }
    }
}

/// Sixteen hexadecimal digits that identify a result from one run, machine and version to the next.
pub(crate) fn fingerprint(parts: &[&str]) -> String {
    let mut hash = Sha256::new();
    for part in parts {
        hash.update((part.len() as u64).to_le_bytes());
        hash.update(part);
    }
    let mut digits = String::with_capacity(16);
    for byte in hash.finalize().iter().take(8) {
        let _ = write!(digits, "{byte:02x}");
    }
    digits
}
