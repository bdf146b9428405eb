//! What the fields that were picked from one object mean.

use std::borrow::Cow;

use memchr::memmem;

use super::call::{Call, Sighting, Volume};
use super::content::Content;
use super::time::{Span, Time};
use super::{Fault, Reply};
use crate::policy::{AuditLog, LogType, LogTypes, split_log_name};

const AUDIT_LOGS: &str = "cloudaudit.googleapis.com";
/// Clusters outside Google Cloud write these, and no audit config governs them.
const EXTERNAL_AUDIT_LOGS: &str = "externalaudit.googleapis.com";
/// This log shares the name of the audit logs, but records what Google's staff do.
const ACCESS_TRANSPARENCY: &str = "access_transparency";
pub(super) const AUDIT_PAYLOAD: &str = "google.cloud.audit.AuditLog";
/// No real name is nearly so long, and the bound keeps a row small.
pub(super) const LONGEST_NAME: usize = 1024;

pub(super) enum Record<'a> {
    Entry(Sighting<'a>, Content<'a>),
    /// A row of the command's own JSON, or of the SQL that stands in for it.
    Row(Sighting<'a>),
    /// An entry of a log that is no audit log.
    OtherLog(Content<'a>),
    /// An object that is not known to be either.
    Unknown,
    /// A reply with no items.
    Empty(Reply),
    /// `{}`, which is an empty page or what is left of an entry.
    Blank,
    Broken(Fault),
}

impl Record<'_> {
    /// An envelope may hold its entry twice, as text and as fields. The reading that says more counts.
    pub fn or(self, other: Self) -> Self {
        let weight = |record: &Self| match record {
            Self::Entry(sighting, _) if sighting.call.log.is_some() => 3,
            Self::Broken(_) => 2,
            Self::Entry(..) => 1,
            _ => 0,
        };
        let order = weight(&self).cmp(&weight(&other));
        match (&self, &other) {
            (Self::Entry(one, _), Self::Entry(another, _))
                if order.is_eq() && disagree(&one.call, &another.call) =>
            {
                Self::Broken(Fault::RepeatedKey)
            }
            _ if order.is_lt() => other,
            _ => self,
        }
    }

    pub fn into_owned(self) -> Record<'static> {
        let owned = |Sighting { call, volume, span }| Sighting { call: Call::into_owned(call), volume, span };
        match self {
            Self::Entry(sighting, content) => Record::Entry(owned(sighting), content.into_owned()),
            Self::Row(sighting) => Record::Row(owned(sighting)),
            Self::OtherLog(content) => Record::OtherLog(content.into_owned()),
            Self::Unknown => Record::Unknown,
            Self::Blank => Record::Blank,
            Self::Empty(reply) => Record::Empty(reply),
            Self::Broken(fault) => Record::Broken(fault),
        }
    }
}

fn disagree(one: &Call<'_>, other: &Call<'_>) -> bool {
    let mut pairs = one.names().into_iter().zip(other.names());
    one.log != other.log || pairs.any(|(a, b)| a != b && !a.is_empty() && !b.is_empty())
}

pub(super) type Field<'a> = Option<Cow<'a, str>>;

#[derive(Default)]
pub(super) struct Fields<'a> {
    pub content: Content<'a>,
    pub log_name: Field<'a>,
    pub timestamp: Field<'a>,
    pub project_label: Field<'a>,
    pub payload_type: Field<'a>,
    pub service: Field<'a>,
    pub method: Field<'a>,
    pub email: Field<'a>,
    pub subject: Field<'a>,
    pub types: LogTypes,
    pub row: RowFields<'a>,
    /// How many audit payloads it has.
    pub payloads: usize,
    pub has_other_payload: bool,
    /// Whether a name is given twice, and differently.
    pub has_rival_names: bool,

    /// What the object holds, if it is an envelope.
    pub enclosed: Option<Box<Record<'a>>>,
    pub is_message: bool,
    pub has_unreadable_data: bool,

    pub next_page_token: Field<'a>,
    pub has_empty_list: bool,
    pub lacks_pages: bool,
    pub has_error: bool,
    pub skipped: Field<'a>,
    pub broken: Field<'a>,
    /// Whether it has any key that an empty page lacks.
    pub has_content: bool,
}

#[derive(Default)]
pub(super) struct RowFields<'a> {
    pub resource: Field<'a>,
    pub service: Field<'a>,
    pub method: Field<'a>,
    pub member: Field<'a>,
    pub log: Field<'a>,
    pub entries: Field<'a>,
    pub bytes: Field<'a>,
    pub first: Field<'a>,
    pub last: Field<'a>,
}

impl<'a> Fields<'a> {
    /// What the object says if it is a reply, apart from its list.
    pub fn reply(&self) -> Reply {
        let count = |field: &Field<'_>| field.as_deref().and_then(parse_count).unwrap_or(0);
        let holds_entry = self.log_name.is_some() || self.enclosed.is_some() || self.has_audit_payload();
        Reply {
            fault: if self.has_error {
                Some(Fault::ErrorReply)
            } else {
                holds_entry.then_some(Fault::UnknownShape)
            },
            lacks_pages: self.lacks_pages,
            has_next_page: self.next_page_token.as_ref().is_some_and(|token| !token.is_empty()),
            entries: count(&self.row.entries),
            skipped: count(&self.skipped),
            broken: count(&self.broken),
        }
    }

    /// `size` is the object's as compact JSON.
    pub fn into_record(mut self, size: u64) -> Record<'a> {
        if self.has_rival_names || self.payloads > 1 {
            return Record::Broken(Fault::RepeatedKey);
        }
        let enclosed = self.enclosed.take();
        match (self.log_name.take(), enclosed) {
            (Some(log_name), None) => self.into_named_record(log_name, size),
            (Some(log_name), Some(enclosed)) => match (self.into_named_record(log_name, size), *enclosed) {
                (own @ Record::OtherLog(_), Record::Broken(_)) => own,
                (own, enclosed) => enclosed.or(own),
            },
            (None, Some(enclosed))
                if matches!(*enclosed, Record::OtherLog(_)) && self.has_audit_payload() =>
            {
                self.into_entry(Cow::default(), None, size)
            }
            (None, Some(enclosed)) => *enclosed,
            (None, None) => self.into_nameless_record(size),
        }
    }

    fn into_named_record(self, log_name: Cow<'a, str>, size: u64) -> Record<'a> {
        if let Some((resource_length, log)) = place_of(&log_name) {
            return self.into_entry(start_of(log_name, resource_length), Some(log), size);
        }
        // An audit payload under a mangled name is an entry whose log is not known.
        if self.has_audit_payload() && !log_name.contains(EXTERNAL_AUDIT_LOGS) {
            let whole = if log_name.starts_with("projects/") { log_name.len() } else { 0 };
            let resource_length = split_log_name(&log_name).map_or(whole, |(resource, _)| resource.len());
            return self.into_entry(start_of(log_name, resource_length), None, size);
        }
        let is_of_other_log = match split_log_name(&log_name) {
            _ if log_name.contains(AUDIT_LOGS) => log_name.ends_with(ACCESS_TRANSPARENCY),
            Some((_, log)) => !log.is_empty(),
            None => self.has_other_payload || log_name.contains(EXTERNAL_AUDIT_LOGS),
        };
        if is_of_other_log { Record::OtherLog(self.content) } else { Record::Unknown }
    }

    fn into_nameless_record(self, size: u64) -> Record<'a> {
        if self.is_message && self.has_unreadable_data {
            return Record::Broken(Fault::MessageData);
        }
        if self.has_audit_payload() {
            return self.into_entry(Cow::default(), None, size);
        }
        let row = &self.row;
        if row.entries.is_some() && (row.log.is_some() || row.service.is_some() || row.method.is_some()) {
            return self.row.into_record(self.types);
        }
        if self.has_error {
            return Record::Broken(Fault::ErrorReply);
        }
        let is_reply = self.has_empty_list || self.next_page_token.is_some();
        // The command's own result has a count beside its list, and further keys.
        if is_reply && (!self.has_content || row.entries.is_some()) {
            return Record::Empty(self.reply());
        }
        if !self.has_content {
            return Record::Blank;
        }
        let speaks_of_audit = || {
            [AUDIT_LOGS, AUDIT_PAYLOAD]
                .iter()
                .any(|mark| memmem::find(&self.content.written, mark.as_bytes()).is_some())
        };
        let has_other_type = self.payloads > 0 && self.payload_type.is_some();
        if (self.has_other_payload || has_other_type) && !speaks_of_audit() {
            Record::OtherLog(self.content)
        } else {
            Record::Unknown
        }
    }

    fn has_audit_payload(&self) -> bool {
        match &self.payload_type {
            Some(payload_type) if payload_type.ends_with(AUDIT_PAYLOAD) => true,
            _ => self.method.is_some() && (self.service.is_some() || self.email.is_some()),
        }
    }

    fn into_entry(self, mut resource: Cow<'a, str>, log: Option<AuditLog>, size: u64) -> Record<'a> {
        if let Some(project) = self.project_label.filter(|id| resource.is_empty() && !id.is_empty()) {
            resource = Cow::Owned(format!("projects/{project}"));
        }
        let call = Call {
            resource,
            service: self.service.unwrap_or_default(),
            method: self.method.unwrap_or_default(),
            member: caller(self.email.unwrap_or_default(), self.subject.unwrap_or_default()),
            log,
            types: types_that_matter(self.types, log),
        };
        if has_overlong_name(&call) {
            return Record::Broken(Fault::LongName);
        }
        let time = self.timestamp.as_deref().and_then(Time::parse);
        let volume = Volume { entries: 1, bytes: size };
        Record::Entry(Sighting { call, volume, span: Span { first: time, last: time } }, self.content)
    }
}

impl<'a> RowFields<'a> {
    fn into_record(self, types: LogTypes) -> Record<'a> {
        let entries = self.entries.as_deref().and_then(parse_count);
        let bytes = self.bytes.as_deref().map_or(Some(0), parse_count);
        let (Some(entries), Some(bytes)) = (entries, bytes) else { return Record::Broken(Fault::RowCount) };
        let written_log = self.log.as_deref().filter(|name| !name.is_empty());
        let log = written_log.and_then(AuditLog::named);
        if written_log.is_some() && log.is_none() {
            return Record::Broken(Fault::RowLog);
        }
        let call = Call {
            resource: self.resource.unwrap_or_default(),
            service: self.service.unwrap_or_default(),
            method: self.method.unwrap_or_default(),
            member: self.member.unwrap_or_default(),
            log,
            types: types_that_matter(types, log),
        };
        if has_overlong_name(&call) {
            return Record::Broken(Fault::LongName);
        }
        let [first, last] = [self.first, self.last].map(|time| time.as_deref().and_then(Time::parse));
        Record::Row(Sighting { call, volume: Volume { entries, bytes }, span: Span { first, last } })
    }
}

/// BigQuery prints a count as a string, and some tools as `12.0`.
fn parse_count(text: &str) -> Option<u64> {
    text.strip_suffix(".0").unwrap_or(text).parse().ok()
}

fn has_overlong_name(call: &Call<'_>) -> bool {
    call.names().iter().any(|name| name.len() > LONGEST_NAME)
}

/// For the name of an audit log: the length of the resource at its start, and which log it is.
fn place_of(log_name: &str) -> Option<(usize, AuditLog)> {
    let (start, last) = log_name.rsplit_once(['/', '%'])?;
    // The slash before the log is escaped once, twice or not at all.
    let escapes = ["2F", "2f", "252F"];
    let log = AuditLog::named(escapes.iter().find_map(|escape| last.strip_prefix(escape)).unwrap_or(last))?;
    let resource = match start.strip_suffix(AUDIT_LOGS)? {
        "" => "",
        before => before.strip_suffix("/logs/")?,
    };
    Some((resource.len(), log))
}

fn start_of(text: Cow<'_, str>, length: usize) -> Cow<'_, str> {
    match text {
        Cow::Borrowed(text) => Cow::Borrowed(text.get(..length).unwrap_or_default()),
        Cow::Owned(text) => Cow::Owned(text.get(..length).unwrap_or_default().to_owned()),
    }
}

/// The address leads, since a subject's prefix can mislead. A federated caller is the exception: a
/// policy names it by its subject, unless it acts as a service account.
fn caller<'a>(email: Cow<'a, str>, subject: Cow<'a, str>) -> Cow<'a, str> {
    if subject.is_empty() {
        return email;
    }
    let is_federated = subject.starts_with("principal://iam.googleapis.com/")
        && subject.contains("Pools/")
        && !email.ends_with(".gserviceaccount.com");
    if email.is_empty() || email.contains("...") || is_federated { subject } else { email }
}

/// A Data Access entry may list a check of `ADMIN_WRITE` too, but that is not why it was written.
fn types_that_matter(types: LogTypes, log: Option<AuditLog>) -> LogTypes {
    match log {
        None => types,
        Some(AuditLog::DataAccess) => {
            types.iter().filter(|log_type| *log_type != LogType::AdminWrite).collect()
        }
        Some(_) => LogTypes::default(),
    }
}
