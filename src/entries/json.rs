//! The entries of a JSON text of any length: one after another, in lists, or in the list of a reply.
//! After a broken entry, the layout shows where the next one starts.

use super::pick::{self, Picked};
use super::scanner::{Scanner, Stop};
use super::window::Window;
use super::{BYTE_ORDER_MARK, Fault, FileReader};

const DEEPEST_LIST: usize = 16;
/// How much of an entry's start is looked at for its first key.
const LONGEST_OPENING: usize = 64;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum List {
    Plain,
    /// Further keys may follow it.
    OfReply,
}

pub(super) fn read(window: &mut Window<'_>, file: &mut FileReader<'_>) {
    let mut stream =
        Stream { window, file, lists: Vec::new(), indent: 0, starts_line: true, ends_in_fault: false };
    while let Some(byte) = stream.next_token() {
        stream.ends_in_fault = false;
        match byte {
            b'{' => stream.object(),
            b'[' if stream.lists.len() < DEEPEST_LIST => {
                stream.lists.push(List::Plain);
                stream.file.has_content = true;
                stream.pass_bracket();
            }
            b']' if !stream.lists.is_empty() => stream.close_list(),
            _ => stream.recover(Fault::NotAnObject, 0),
        }
    }
    if !stream.lists.is_empty() && !stream.ends_in_fault {
        stream.file.broken(stream.window.line, Fault::OpenList);
    }
}

struct Stream<'s, 'r, 'f> {
    window: &'s mut Window<'r>,
    file: &'s mut FileReader<'f>,
    /// The lists that are open, the outermost first.
    lists: Vec<List>,
    /// That of the current line.
    indent: usize,
    /// Whether only blank space comes before the next token on its line.
    starts_line: bool,
    /// Whether the last thing read was reported, so that a cut is not reported twice.
    ends_in_fault: bool,
}

impl Stream<'_, '_, '_> {
    /// Passes what may stand between entries. A comma too many or too few loses nothing.
    fn next_token(&mut self) -> Option<u8> {
        loop {
            let text = self.window.ensure(BYTE_ORDER_MARK.len());
            match *text.first()? {
                b'\n' => {
                    self.window.pass(1, 1);
                    (self.indent, self.starts_line) = (0, true);
                }
                b' ' | b'\t' => {
                    self.window.pass(1, 0);
                    self.indent += usize::from(self.starts_line);
                }
                // These two separate the records of a JSON sequence, and end a DOS file.
                b'\r' | b',' | 0x1e | 0x1a => self.window.pass(1, 0),
                // Files that were joined keep their marks.
                _ if text.starts_with(BYTE_ORDER_MARK) => self.window.pass(BYTE_ORDER_MARK.len(), 0),
                byte => return Some(byte),
            }
        }
    }

    fn pass_bracket(&mut self) {
        self.window.pass(1, 0);
        self.starts_line = false;
    }

    fn object(&mut self) {
        let is_in_list = !self.lists.is_empty();
        self.scan(|scanner, file, line| {
            let picked = pick::object(scanner, file.selection)?;
            if scanner.offset() > file.largest_entry {
                file.broken(line, Fault::TooLarge(file.largest_entry));
                return Ok(matches!(picked, Picked::Opened(_)));
            }
            match picked {
                Picked::Record(record) => {
                    file.record(record, line, is_in_list);
                    Ok(false)
                }
                Picked::Opened(reply) => {
                    file.reply(reply, line);
                    Ok(true)
                }
            }
        });
    }

    fn close_list(&mut self) {
        self.pass_bracket();
        if self.lists.pop() == Some(List::OfReply) {
            self.scan(|scanner, file, line| {
                let (reply, has_opened_list) = pick::rest_of_reply(scanner)?;
                file.reply(reply, line);
                if !has_opened_list {
                    file.pages.end_page();
                }
                Ok(has_opened_list)
            });
        }
    }

    /// Runs `read` on the unread text, and again on more of it for as long as that ends too soon.
    /// `read` is given the line, and says whether it stopped inside the list of a reply.
    fn scan(&mut self, read: impl Fn(&mut Scanner<'_>, &mut FileReader<'_>, u64) -> Result<bool, Stop>) {
        loop {
            let mut scanner = Scanner::new(self.window.unread());
            let outcome = read(&mut scanner, self.file, self.window.line);
            let (length, line_breaks) = (scanner.offset(), scanner.line_breaks());
            let fault = match outcome {
                Ok(has_opened_list) => {
                    self.window.pass(length, line_breaks);
                    self.starts_line = false;
                    self.lists.extend(has_opened_list.then_some(List::OfReply));
                    return;
                }
                Err(Stop::Ended) if self.window.unread().len() > self.file.largest_entry => {
                    return self.recover(Fault::TooLarge(self.file.largest_entry), 0);
                }
                Err(Stop::Ended) if self.window.extend() => continue,
                Err(Stop::Ended) => Fault::CutOff,
                Err(Stop::Invalid) => Fault::InvalidJson,
                Err(Stop::TooDeep) => Fault::TooDeep,
            };
            return self.recover(fault, line_breaks);
        }
    }

    /// Reports the entry that starts here, whose fault showed so many lines further down, and passes it.
    fn recover(&mut self, fault: Fault, lines_down: u64) {
        let fault_line = self.window.line + lines_down;
        let last_line = match self.opening().filter(|_| !self.starts_line) {
            Some(opening) => self.pass_until(&opening),
            None => self.pass_indented_lines(),
        };
        // A line that is cut short shows its fault only on a later line, which is sound.
        self.file.broken(fault_line.min(last_line), fault);
        self.ends_in_fault = true;
    }

    /// The entry's text up to the end of its first key, which its neighbours are likely to share.
    fn opening(&mut self) -> Option<Vec<u8>> {
        let text = self.window.ensure(LONGEST_OPENING);
        let colon = text.iter().take(LONGEST_OPENING).position(|byte| *byte == b':')?;
        text.get(..=colon).filter(|opening| opening.starts_with(b"{")).map(<[u8]>::to_vec)
    }

    /// For entries that share a line: passes text up to the next that opens in the same way, or up to
    /// a line that starts with a bracket. Returns the line on which it stopped passing.
    fn pass_until(&mut self, opening: &[u8]) -> u64 {
        self.window.pass(1, 0);
        loop {
            match self.window.ensure(opening.len()) {
                [] | [b'\n', b'{' | b'[' | b']', ..] => return self.window.line,
                text if text.starts_with(opening) => return self.window.line,
                [byte, ..] => {
                    let line_breaks = u64::from(*byte == b'\n');
                    self.window.pass(1, line_breaks);
                }
            }
        }
    }

    /// Passes this line, and the later ones that their indentation shows to be of the same entry.
    /// Returns the last of them.
    fn pass_indented_lines(&mut self) -> u64 {
        let entry_indent = self.indent;
        loop {
            let last_line = self.window.line;
            self.window.pass_line();
            (self.indent, self.starts_line) = (0, true);
            let is_next_entry = match self.next_token() {
                None => true,
                Some(b'{' | b'[') => self.indent <= entry_indent,
                Some(b']') => !self.lists.is_empty() && (self.indent < entry_indent || self.indent == 0),
                Some(b'}') => false,
                Some(_) => self.indent == 0,
            };
            if is_next_entry {
                return last_line;
            }
        }
    }
}
