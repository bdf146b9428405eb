//! From the bytes of a log file to its entries, in one pass and in little memory. What cannot
//! be read is counted and named by its line, and never quoted, since it may be a payload.

mod call;
mod content;
mod fields;
mod json;
mod key;
mod pages;
mod pick;
mod reshape;
mod scanner;
mod time;
mod transcode;
mod window;
mod yaml;

use std::fmt;
use std::io::Read;

use serde::Serialize;

pub(crate) use crate::policy::AuditLog;
pub(crate) use call::{Call, Sighting, Volume};
pub(crate) use content::Content;
pub(crate) use time::{Span, Time};

use crate::document;
use crate::doubt::{Code, Remark};
use crate::filter::Selection;
use crate::policy::quote;
use fields::{LONGEST_NAME, Record};
use pages::Pages;
use window::Window;

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();
/// How many broken lines are named. All are counted.
const MOST_NAMED: usize = 100;
/// How much of a file's start decides whether it is JSON or YAML.
const HEAD_SIZE: usize = 64 << 10;

/// Why a part of a file was not read.
#[derive(Debug, Clone, PartialEq, Eq)]
enum Fault {
    InvalidJson,
    InvalidYaml,
    NotAnObject,
    CutOff,
    OpenList,
    TooDeep,
    TooLarge(usize),
    LongName,
    MessageData,
    UnknownShape,
    RepeatedKey,
    NoRecord,
    ErrorReply,
    RowCount,
    RowLog,
    RowsMissing,
    Unreadable(String),
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::InvalidJson => f.write_str("the entry is not valid JSON"),
            Self::InvalidYaml => f.write_str("the entry is not valid YAML"),
            Self::NotAnObject => f.write_str("the text is not an entry in JSON or YAML"),
            Self::CutOff => f.write_str("the entry is cut off"),
            Self::OpenList => f.write_str("the list of entries is not closed, so it looks cut off"),
            Self::TooDeep => f.write_str("the entry is nested too deeply"),
            Self::TooLarge(limit) => {
                write!(f, "the entry is larger than the limit of {limit} bytes; raise `--max-document-size`")
            }
            Self::LongName => write!(f, "a name in the entry is longer than {LONGEST_NAME} bytes"),
            Self::MessageData => f.write_str("the message's `data` is not one JSON object in base64"),
            Self::UnknownShape => {
                f.write_str("the record is no log entry in a shape that is read, and may be an audit entry")
            }
            Self::RepeatedKey => f.write_str("a key is given twice, so two entries may have run together"),
            Self::NoRecord => f.write_str("it is empty, so the export may have failed"),
            Self::ErrorReply => f.write_str("it is an error from the API, so entries may be missing"),
            Self::RowCount => f.write_str("the row's `entries` or `bytes` is not a whole number"),
            Self::RowLog => {
                f.write_str("the row's `log` is not `activity`, `data_access`, `system_event` or `policy`")
            }
            Self::RowsMissing => f.write_str("the rows hold fewer entries than `entries` says"),
            Self::Unreadable(why) => f.write_str(why),
        }
    }
}

/// What a reply says besides its list. The counts are those of the command's own JSON.
#[derive(Debug, Clone)]
struct Reply {
    /// What is wrong with the keys beside its list.
    fault: Option<Fault>,
    /// It is the result of a run whose listings were not complete.
    lacks_pages: bool,
    has_next_page: bool,
    entries: u64,
    skipped: u64,
    broken: u64,
}

#[derive(Debug, Clone, Serialize)]
pub(crate) struct BrokenLine {
    pub file: String,
    pub line: u64,
    pub message: String,
}

impl fmt::Display for BrokenLine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, line {}: {}", self.file, self.line, self.message)
    }
}

/// All that the files held besides audit entries.
#[derive(Debug, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Leftovers {
    /// How many entries are of other logs.
    pub skipped: u64,
    pub broken: u64,
    /// The first of them.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub broken_lines: Vec<BrokenLine>,
    /// The first files in which a listing has further pages.
    #[serde(skip)]
    pub cut_listings: Vec<String>,
}

impl Leftovers {
    /// Why the entries that were read may not be all.
    pub fn caveats(&self) -> Vec<Remark> {
        let mut caveats = Vec::new();
        match self.broken {
            0 => {}
            1 => caveats.push(Remark::new(Code::BrokenLines, "1 line could not be read")),
            broken => {
                caveats.push(Remark::new(Code::BrokenLines, format!("{broken} lines could not be read")))
            }
        }
        for file in &self.cut_listings {
            let message =
                format!("a listing in {} has further pages that the file does not hold", quote(file));
            caveats.push(Remark::new(Code::MorePages, message));
        }
        caveats
    }
}

pub(crate) enum Found<'a> {
    Audit(Sighting<'a>, Content<'a>),
    /// A row of `replay`'s own JSON, or of the SQL that stands in for it.
    Row(Sighting<'a>),
    /// An entry of a log that is no audit log.
    Other(Content<'a>),
}

/// Takes what is found in one file.
pub(crate) struct FileReader<'f> {
    name: &'f str,
    largest_entry: usize,
    leftovers: &'f mut Leftovers,
    found: &'f mut dyn FnMut(Found<'_>),
    /// The fields that filters read.
    selection: Option<&'f Selection>,
    /// How many entries the file says that its rows hold, and how many they do.
    promised: u64,
    in_rows: u64,
    pages: Pages,
    has_reply: bool,
    /// Whether it holds anything but `{}`, be that an empty list or a broken line.
    has_content: bool,
    /// The first line that holds only `{}`.
    blank_line: Option<u64>,
}

impl<'f> FileReader<'f> {
    pub fn new(
        name: &'f str,
        largest_entry: u64,
        selection: Option<&'f Selection>,
        leftovers: &'f mut Leftovers,
        found: &'f mut dyn FnMut(Found<'_>),
    ) -> Self {
        let largest_entry = usize::try_from(largest_entry).unwrap_or(usize::MAX);
        Self {
            name,
            largest_entry,
            leftovers,
            found,
            selection,
            promised: 0,
            in_rows: 0,
            pages: Pages::default(),
            has_reply: false,
            has_content: false,
            blank_line: None,
        }
    }

    pub fn read(mut self, input: &mut dyn Read) {
        let mut text = match document::Decoded::open(input, u64::MAX) {
            Ok(text) => text,
            Err(refusal) => return self.broken(1, Fault::Unreadable(refusal.to_string())),
        };
        let mut window = Window::new(&mut text.reader);
        while document::is_status_line(window.ensure(HEAD_SIZE)) {
            window.pass_line();
        }
        if is_json(window.unread()) {
            json::read(&mut window, &mut self);
        } else {
            yaml::read(&mut window, &mut self);
        }
        let line = window.line;
        if let Some(error) = window.failure {
            let what =
                if text.gzip { "the gzip data is damaged or cut off" } else { "the rest cannot be read" };
            self.broken(line, Fault::Unreadable(format!("{what}: {error}")));
        } else if self.in_rows < self.promised {
            self.broken(1, Fault::RowsMissing);
        }
        match self.blank_line {
            None if !self.has_content => self.broken(1, Fault::NoRecord),
            // Only by itself or among pages is `{}` an empty page.
            Some(line) if self.has_content && !self.has_reply => self.broken(line, Fault::UnknownShape),
            _ => {}
        }
        if self.pages.are_missing() {
            self.lacks_pages();
        }
    }

    fn record(&mut self, record: Record<'_>, line: u64, is_in_list: bool) {
        self.has_content |= !matches!(record, Record::Blank);
        match record {
            Record::Entry(sighting, content) => {
                if is_in_list {
                    self.pages.add(&sighting.call.resource);
                }
                (self.found)(Found::Audit(sighting, content));
            }
            Record::Row(sighting) if sighting.volume.entries == 0 => {}
            Record::Row(sighting) => {
                self.in_rows = self.in_rows.saturating_add(sighting.volume.entries);
                (self.found)(Found::Row(sighting));
            }
            Record::OtherLog(content) => {
                self.leftovers.skipped = self.leftovers.skipped.saturating_add(1);
                (self.found)(Found::Other(content));
            }
            Record::Empty(reply) => {
                self.reply(reply, line);
                self.pages.end_page();
            }
            Record::Blank if !is_in_list => {
                self.blank_line.get_or_insert(line);
                self.pages.end_page();
            }
            Record::Blank | Record::Unknown => self.broken(line, Fault::UnknownShape),
            Record::Broken(fault) => self.broken(line, fault),
        }
    }

    /// What an earlier run skipped or could not read stays so in the merged result.
    fn reply(&mut self, reply: Reply, line: u64) {
        self.has_reply = true;
        self.promised = self.promised.saturating_add(reply.entries);
        self.leftovers.skipped = self.leftovers.skipped.saturating_add(reply.skipped);
        self.leftovers.broken = self.leftovers.broken.saturating_add(reply.broken);
        self.pages.has_token |= reply.has_next_page;
        if reply.lacks_pages {
            self.lacks_pages();
        }
        if let Some(fault) = reply.fault {
            self.broken(line, fault);
        }
    }

    fn lacks_pages(&mut self) {
        if self.leftovers.cut_listings.len() < MOST_NAMED {
            self.leftovers.cut_listings.push(self.name.to_owned());
        }
    }

    fn broken(&mut self, line: u64, fault: Fault) {
        self.has_content = true;
        self.leftovers.broken = self.leftovers.broken.saturating_add(1);
        if self.leftovers.broken_lines.len() < MOST_NAMED {
            let broken = BrokenLine { file: self.name.to_owned(), line, message: fault.to_string() };
            self.leftovers.broken_lines.push(broken);
        }
    }
}

/// The first line of a file of JSON lines may be broken too, so the later ones are also looked at.
fn is_json(head: &[u8]) -> bool {
    let opens_json = |text: &[u8]| matches!(text.first(), Some(b'{' | b'[' | 0x1e));
    let start = head.trim_ascii_start();
    opens_json(start)
        || !yaml::starts_with_mark(start, b"---") && head.split(|byte| *byte == b'\n').any(opens_json)
}
