//! The entries of a YAML text of any length. It is cut into documents and list items by its lines,
//! so that each is parsed by itself, and a broken one costs no other.

use foldhash::HashSet;

use super::transcode::{self, Json};
use super::window::Window;
use super::{BYTE_ORDER_MARK, Fault, FileReader, json};

/// The keys under which a reply has its list.
const LIST_KEYS: [&[u8]; 3] = [b"entries:", b"rows:", b"receivedMessages:"];

/// Lines that are parsed together.
#[derive(Default)]
struct Piece {
    text: Vec<u8>,
    first_line: u64,
    is_too_large: bool,
}

impl Piece {
    fn push(&mut self, line: &[u8], number: u64, limit: usize) {
        if self.text.is_empty() {
            self.first_line = number;
        }
        self.is_too_large |= self.text.len() + line.len() > limit;
        if !self.is_too_large || self.text.is_empty() {
            self.text.extend_from_slice(line);
        }
    }

    fn has_key(&self, key: &[u8]) -> bool {
        self.text.split(|byte| *byte == b'\n').any(|line| line.starts_with(key))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Place {
    /// At the start of a document or below one of [`LIST_KEYS`], where a list of entries may begin.
    BeforeList,
    InList {
        indent: usize,
    },
    InMapping,
}

struct Splitter<'s, 'f> {
    file: &'s mut FileReader<'f>,
    place: Place,
    /// The current document, less the items of its list.
    document: Piece,
    /// Its keys that start a line.
    keys: HashSet<Vec<u8>>,
    item: Piece,
    /// Later items may refer to an anchor, so from the first one on they stay together.
    has_anchor: bool,
    previous_had_timestamp: bool,
}

pub(super) fn read(window: &mut Window<'_>, file: &mut FileReader<'_>) {
    let limit = file.largest_entry;
    let mut splitter = Splitter {
        file,
        place: Place::BeforeList,
        document: Piece::default(),
        keys: HashSet::default(),
        item: Piece::default(),
        has_anchor: false,
        previous_had_timestamp: false,
    };
    loop {
        match window.line_length(limit) {
            Some(0) => return splitter.end_file(),
            Some(length) => {
                splitter.line(window.unread().get(..length).unwrap_or_default(), window.line);
                window.pass(length, 1);
            }
            None => {
                splitter.overlong_line(window.line);
                window.pass_line();
            }
        }
    }
}

/// Whether `text` starts with `mark`, and blank space or nothing follows that.
pub(super) fn starts_with_mark(text: &[u8], mark: &[u8]) -> bool {
    text.strip_prefix(mark).is_some_and(|rest| rest.first().is_none_or(u8::is_ascii_whitespace))
}

fn leading_key(line: &[u8]) -> Option<&[u8]> {
    let (key, rest) = line.split_at(line.iter().take_while(|byte| byte.is_ascii_alphanumeric()).count());
    starts_with_mark(rest, b":").then_some(key)
}

impl Splitter<'_, '_> {
    fn line(&mut self, line: &[u8], number: u64) {
        let mut line = line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(line);
        if starts_with_mark(line, b"---") || starts_with_mark(line, b"...") {
            self.end_document();
            line = line.get(3..).unwrap_or_default().trim_ascii_start();
        }
        // gcloud's last words would otherwise be one more key of the entry before them.
        if line.starts_with(b"ERROR: ") {
            self.end_document();
            return self.file.broken(number, Fault::ErrorReply);
        }
        // Entries that were joined with no `---` are read apart, though it is not sure where each starts.
        if let Some(key) = leading_key(line).filter(|_| !self.document.is_too_large) {
            if self.keys.contains(key) {
                self.end_document();
                self.file.broken(number, Fault::RepeatedKey);
            }
            self.keys.insert(key.to_vec());
        }
        let content = line.trim_ascii_start();
        let indent = line.len() - content.len();
        let is_blank = matches!(content, [] | [b'#', ..] | [0x1a]);
        let is_item = starts_with_mark(content, b"-");
        match self.place {
            Place::BeforeList if is_blank || line.starts_with(b"%") => return,
            Place::BeforeList if is_item => self.place = Place::InList { indent },
            Place::InList { indent: outer } if is_blank || indent > outer => {}
            Place::InList { indent: outer } if is_item && indent == outer => self.next_item(),
            _ => {
                self.end_list();
                self.place = Place::InMapping;
            }
        }
        let limit = self.file.largest_entry;
        if matches!(self.place, Place::InList { .. }) {
            self.item.push(line, number, limit);
        } else if LIST_KEYS.contains(&line.trim_ascii_end()) {
            self.document.push(&[line.trim_ascii_end(), b" []\n"].concat(), number, limit);
            self.place = Place::BeforeList;
        } else if content != [0x1a] {
            self.document.push(line, number, limit);
        }
    }

    fn overlong_line(&mut self, number: u64) {
        let piece =
            if matches!(self.place, Place::InList { .. }) { &mut self.item } else { &mut self.document };
        piece.push(b"\n", number, 0);
    }

    fn next_item(&mut self) {
        if self.has_anchor {
            return;
        }
        match self.parse(&self.item) {
            Ok(json) if json.has_anchor => self.has_anchor = true,
            parsed => {
                let item = std::mem::take(&mut self.item);
                self.deliver(parsed, item.first_line);
            }
        }
    }

    fn end_list(&mut self) {
        let item = std::mem::take(&mut self.item);
        self.has_anchor = false;
        if !item.text.is_empty() {
            self.deliver(self.parse(&item), item.first_line);
        }
    }

    fn end_document(&mut self) {
        self.end_list();
        self.place = Place::BeforeList;
        self.keys.clear();
        let document = std::mem::take(&mut self.document);
        if !document.text.is_empty() {
            self.previous_had_timestamp = document.has_key(b"timestamp:");
            self.deliver(self.parse(&document), document.first_line);
        }
    }

    /// YAML that is cut off is mostly still valid. gcloud ends each entry with its time, so the lack
    /// of one gives the cut away.
    fn end_file(mut self) {
        let last = &self.document;
        let is_suspect = self.previous_had_timestamp || !last.text.ends_with(b"\n");
        if is_suspect && last.text.starts_with(b"insertId") && !last.has_key(b"timestamp:") {
            self.file.broken(last.first_line, Fault::CutOff);
        } else {
            self.end_document();
        }
    }

    /// A fault comes with its line in the piece, counted from 0.
    fn parse(&self, piece: &Piece) -> Result<Json, (Fault, u64)> {
        let limit = self.file.largest_entry;
        if piece.is_too_large {
            return Err((Fault::TooLarge(limit), 0));
        }
        transcode::to_json(&String::from_utf8_lossy(&piece.text), limit)
    }

    fn deliver(&mut self, parsed: Result<Json, (Fault, u64)>, first_line: u64) {
        match parsed {
            Ok(parsed) => json::read(&mut Window::over(parsed.text, first_line), self.file),
            Err((fault, lines_down)) => self.file.broken(first_line + lines_down, fault),
        }
    }
}
