//! Picking the few fields that matter out of one JSON object. Requests and responses are only skipped.

use std::borrow::Cow;

use base64::Engine;
use base64::engine::general_purpose::{STANDARD_NO_PAD, URL_SAFE_NO_PAD};

use super::content::{self, Members};
use super::fields::{Field, Fields, Record};
use super::key::Key;
use super::scanner::{Position, Quoted, Scanner, Stop};
use super::{Fault, Reply};
use crate::doubt::Code;
use crate::filter::{Datum, Selection};
use crate::policy::LogType;

/// A search result may hold an event, whose text is a Pub/Sub message, whose data is the entry.
const MOST_ENVELOPES: usize = 6;

/// What an object at the top of a file, or in a list, turns out to be.
pub(super) enum Picked<'a> {
    Record(Record<'a>),
    /// A reply whose list has just been opened. The items come next, and then [`rest_of_reply`].
    Opened(Reply),
}

/// The scanner stands before an object. Of an entry, the fields of `selection` are kept too.
pub(super) fn object<'a>(
    scanner: &mut Scanner<'a>,
    selection: Option<&Selection>,
) -> Result<Picked<'a>, Stop> {
    Picker { selection, ..Picker::new(scanner, 0) }.entry()
}

/// Reads on after the list of a reply, to its end or into a further list.
pub(super) fn rest_of_reply(scanner: &mut Scanner<'_>) -> Result<(Reply, bool), Stop> {
    let mut picker = Picker::new(scanner, 0);
    let has_opened_list = picker.entry_fields(Position::Later)?;
    Ok((picker.fields.reply(), has_opened_list))
}

struct Picker<'s, 'a> {
    scanner: &'s mut Scanner<'a>,
    fields: Fields<'a>,
    /// How many envelopes are around the object.
    depth: usize,
    /// The further fields to keep. It is dropped once the object shows a layout other than Google's.
    selection: Option<&'s Selection>,
    selected: Members<'a>,
}

impl<'s, 'a> Picker<'s, 'a> {
    fn new(scanner: &'s mut Scanner<'a>, depth: usize) -> Self {
        Self { scanner, fields: Fields::default(), depth, selection: None, selected: Members::new() }
    }

    fn entry(mut self) -> Result<Picked<'a>, Stop> {
        self.scanner.take(b'{')?;
        let (start, size_before) = (self.scanner.offset(), self.scanner.compact_size() - 1);
        if self.entry_fields(Position::First)? {
            return Ok(Picked::Opened(self.fields.reply()));
        }
        let size = self.scanner.compact_size() - size_before;
        self.fields.content.written = Cow::Borrowed(self.scanner.since(start - 1));
        self.fields.content.picked = self.selection.and(self.fields.log_name.as_ref()).map(|_| self.selected);
        Ok(Picked::Record(self.fields.into_record(size)))
    }

    /// Returns true if it stopped inside the list of a reply.
    fn entry_fields(&mut self, mut position: Position) -> Result<bool, Stop> {
        while let Some(written) = self.scanner.next_key(&mut position)? {
            let key = Key::of(written);
            let may_be_reply = self.depth == 0 && self.fields.log_name.is_none();
            if matches!(key, Key::List | Key::Entries | Key::Data)
                && may_be_reply
                && self.scanner.take(b'[')?
            {
                if !self.scanner.take(b']')? {
                    return Ok(true);
                }
                self.fields.has_empty_list = true;
                continue;
            }
            self.fields.has_content |= key != Key::NextPageToken;
            match self.selection {
                Some(selection) => self.select_field(written, key, selection)?,
                None => self.entry_field(key)?,
            }
        }
        Ok(false)
    }

    /// As [`Self::entry_field`], and keeps what is selected of the field. The audit payload is most of an
    /// entry, so only its selected fields are scanned a second time.
    fn select_field(&mut self, written: Quoted<'a>, key: Key, selection: &Selection) -> Result<(), Stop> {
        let is_as_google_has_it = match key {
            Key::LogName => written.raw() == b"logName",
            Key::Payload => written.raw() == b"protoPayload",
            Key::ServiceName | Key::MethodName => false,
            _ => !written.raw().contains(&b'.') && self.scanner.peek()? != b'n',
        };
        self.selection.take_if(|_| !is_as_google_has_it);
        let selection = selection.below(&written.bytes());
        let value = match selection {
            Some(selection) if key == Key::Payload && self.scanner.take(b'{')? => {
                self.fields.payloads += 1;
                let (mut members, mut position) = (Members::new(), Position::First);
                while let Some(written) = self.scanner.next_key(&mut position)? {
                    let (key, inner) = (Key::of(written), selection.below(&written.bytes()));
                    self.selection.take_if(|_| key == Key::Payload);
                    let value = self.select(inner, |picker| picker.payload_field(key))?;
                    members.extend(value.map(|value| (written.text(), value)));
                }
                Some(Datum::Object(members))
            }
            _ => self.select(selection, |picker| picker.entry_field(key))?,
        };
        self.selected.extend(value.map(|value| (written.text(), value)));
        Ok(())
    }

    /// Runs `read` on the next value, and gives what is selected of that.
    #[inline(always)]
    fn select(
        &mut self,
        selection: Option<&Selection>,
        read: impl FnOnce(&mut Self) -> Result<(), Stop>,
    ) -> Result<Option<Datum<'a>>, Stop> {
        let mut again = self.scanner.clone();
        read(self)?;
        selection.map(|selection| content::selected(&mut again, selection)).transpose()
    }

    fn entry_field(&mut self, key: Key) -> Result<(), Stop> {
        let names_project =
            || self.fields.log_name.as_ref().is_some_and(|name| name.starts_with("projects/"));
        let slot = match key {
            Key::Other => return self.scanner.skip(),
            Key::Resource if names_project() => return self.scanner.skip(),
            Key::LogName => return self.name(|fields| &mut fields.log_name),
            Key::ProjectLabel => &mut self.fields.project_label,
            Key::Timestamp => &mut self.fields.timestamp,
            Key::NextPageToken => &mut self.fields.next_page_token,
            Key::Resource if self.scanner.peek()? == b'{' => return self.each_field(Self::resource_field),
            Key::Resource => &mut self.fields.row.resource,
            Key::Service => return self.name(|fields| &mut fields.row.service),
            Key::Method => return self.name(|fields| &mut fields.row.method),
            Key::Member => return self.name(|fields| &mut fields.row.member),
            Key::Log => &mut self.fields.row.log,
            Key::Entries => &mut self.fields.row.entries,
            Key::Bytes => &mut self.fields.row.bytes,
            Key::First => &mut self.fields.row.first,
            Key::Last => &mut self.fields.row.last,
            Key::Skipped => &mut self.fields.skipped,
            Key::Broken => &mut self.fields.broken,
            Key::LogTypes => return self.one_or_each(Self::permission_types),
            Key::Links => return self.each_field(Self::link),
            Key::Remarks => return self.one_or_each(|picker| picker.each_field(Self::remark_field)),
            Key::Payload => {
                self.fields.payloads += usize::from(self.scanner.peek()? == b'{');
                return self.each_field(Self::payload_field);
            }
            Key::OtherPayload => {
                self.fields.has_other_payload |= self.scanner.peek()? != b'n';
                return self.scanner.skip();
            }
            _ if key.is_envelope() && self.depth < MOST_ENVELOPES => return self.envelope(key),
            Key::MessageMark => {
                self.fields.is_message = true;
                return self.scanner.skip();
            }
            Key::Error => {
                self.fields.has_error = self.scanner.peek()? == b'{';
                return self.scanner.skip();
            }
            // A payload may stand alone, or be spread over flat columns.
            _ => return self.audit_field(key),
        };
        *slot = self.scanner.scalar()?;
        Ok(())
    }

    /// Log Analytics has the audit log one level further down.
    fn payload_field(&mut self, key: Key) -> Result<(), Stop> {
        match key {
            Key::Other => self.scanner.skip(),
            Key::Payload => self.each_field(Self::audit_field),
            _ => self.audit_field(key),
        }
    }

    fn audit_field(&mut self, key: Key) -> Result<(), Stop> {
        match key {
            Key::ServiceName => self.name(|fields| &mut fields.service),
            Key::MethodName => self.name(|fields| &mut fields.method),
            Key::PayloadType => {
                self.fields.payload_type = self.scanner.scalar()?.or(self.fields.payload_type.take());
                Ok(())
            }
            Key::AuthenticationInfo => self.each_field(Self::caller_field),
            Key::AuthorizationInfo => self.authorizations(),
            Key::PermissionType => self.one_or_each(Self::permission_types),
            _ => self.caller_field(key),
        }
    }

    fn caller_field(&mut self, key: Key) -> Result<(), Stop> {
        match key {
            Key::PrincipalEmail => self.name(|fields| &mut fields.email),
            Key::PrincipalSubject => self.name(|fields| &mut fields.subject),
            _ => self.scanner.skip(),
        }
    }

    /// A table may have a column of the same name beside the payload, which is null or says the same.
    fn name(&mut self, slot: impl for<'f> Fn(&'f mut Fields<'a>) -> &'f mut Field<'a>) -> Result<(), Stop> {
        let Some(name) = self.scanner.scalar()?.filter(|name| !name.is_empty()) else { return Ok(()) };
        let slot = slot(&mut self.fields);
        let differs = slot.as_ref().is_some_and(|earlier| *earlier != name);
        *slot = Some(name);
        self.fields.has_rival_names |= differs;
        Ok(())
    }

    fn link(&mut self, key: Key) -> Result<(), Stop> {
        if key == Key::NextPageToken { self.entry_field(key) } else { self.scanner.skip() }
    }

    /// A shard says in its caveats that a listing had further pages. Release 0.2 said so in its notes.
    fn remark_field(&mut self, key: Key) -> Result<(), Stop> {
        let value = self.scanner.scalar()?;
        self.fields.lacks_pages |= key == Key::Code && value.as_deref() == Some(Code::MorePages.as_str());
        Ok(())
    }

    /// The labels say where a call was made only if the log's name does not.
    fn resource_field(&mut self, key: Key) -> Result<(), Stop> {
        if key != Key::Labels {
            return self.scanner.skip();
        }
        self.each_field(|picker, key| match key {
            Key::ProjectId => picker.scanner.scalar().map(|id| picker.fields.project_label = id),
            _ => picker.scanner.skip(),
        })
    }

    fn authorizations(&mut self) -> Result<(), Stop> {
        if self.scanner.peek()? != b'"' {
            return self.one_or_each(Self::authorization);
        }
        // Sentinel keeps the list as JSON in a string. If that is cut short, the types are not known.
        let text = self.scanner.scalar()?.unwrap_or_default();
        let scanner = &mut Scanner::new(text.as_bytes());
        let mut inner = Picker::new(scanner, self.depth);
        if inner.one_or_each(Picker::authorization).is_ok() {
            self.fields.types = inner.fields.types;
        }
        Ok(())
    }

    fn authorization(&mut self) -> Result<(), Stop> {
        self.each_field(|picker, key| match key {
            Key::PermissionType => picker.permission_types(),
            _ => picker.scanner.skip(),
        })
    }

    /// One type, or several with commas between them, as SQL joins them.
    fn permission_types(&mut self) -> Result<(), Stop> {
        let text = self.scanner.scalar()?.unwrap_or_default();
        self.fields.types =
            text.split(',').filter_map(permission_type).chain(self.fields.types.iter()).collect();
        Ok(())
    }

    fn envelope(&mut self, key: Key) -> Result<(), Stop> {
        let record = if self.scanner.peek()? == b'{' {
            let fields = Fields { is_message: key == Key::Message, ..Fields::default() };
            match (Picker { fields, ..Picker::new(self.scanner, self.depth + 1) }).entry()? {
                Picked::Record(record) => Some(record),
                Picked::Opened(_) => None,
            }
        } else if let Some(text) = self.scanner.scalar()? {
            let record = encoded_record(&text, key, self.depth + 1);
            self.fields.has_unreadable_data |= key == Key::Data && record.is_none();
            record
        } else {
            None
        };
        if let Some(record @ (Record::Entry(..) | Record::Broken(_) | Record::OtherLog(_))) = record {
            self.fields.enclosed = Some(Box::new(match self.fields.enclosed.take() {
                Some(earlier) => earlier.or(record),
                None => record,
            }));
        }
        Ok(())
    }

    /// Any value but an object is skipped, such as the `null` of a BigQuery row.
    fn each_field(&mut self, read: impl Fn(&mut Self, Key) -> Result<(), Stop>) -> Result<(), Stop> {
        if !self.scanner.take(b'{')? {
            return self.scanner.skip();
        }
        let mut position = Position::First;
        while let Some(key) = self.scanner.next_key(&mut position)? {
            read(self, Key::of(key))?;
        }
        Ok(())
    }

    fn one_or_each(&mut self, read: impl Fn(&mut Self) -> Result<(), Stop>) -> Result<(), Stop> {
        if !self.scanner.take(b'[')? {
            return read(self);
        }
        let mut position = Position::First;
        while self.scanner.has_more(b']', &mut position)? {
            read(self)?;
        }
        Ok(())
    }
}

/// The numbers are those of `google.cloud.audit`, which differ from a policy's.
fn permission_type(text: &str) -> Option<LogType> {
    match text.trim() {
        "1" => Some(LogType::AdminRead),
        "2" => Some(LogType::AdminWrite),
        "3" => Some(LogType::DataRead),
        "4" => Some(LogType::DataWrite),
        name => LogType::in_query(name).ok(),
    }
}

/// JSON in a string. The data of a message may also be in either alphabet of base64.
fn encoded_record(text: &str, key: Key, depth: usize) -> Option<Record<'static>> {
    let json = if text.trim_start().starts_with('{') {
        Cow::Borrowed(text.as_bytes())
    } else if key != Key::Data {
        return None;
    } else {
        let digits = text.trim_end().trim_end_matches('=');
        Cow::Owned(STANDARD_NO_PAD.decode(digits).or_else(|_| URL_SAFE_NO_PAD.decode(digits)).ok()?)
    };
    let scanner = &mut Scanner::new(&json);
    if scanner.peek() != Ok(b'{') {
        return None;
    }
    let picked = Picker::new(scanner, depth).entry();
    match picked {
        Ok(Picked::Record(record)) if scanner.peek() == Err(Stop::Ended) => Some(record.into_owned()),
        _ if key == Key::Data => Some(Record::Broken(Fault::MessageData)),
        _ => Some(Record::Broken(Fault::InvalidJson)),
    }
}
