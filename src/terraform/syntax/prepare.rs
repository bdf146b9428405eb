//! A pass over source before `hcl-edit` parses it.
//!
//! Terraform ignores line breaks inside brackets and `for` expressions, but `hcl-edit` refuses them
//! in several such places, for instance in the value of `{ for … => a ? b : c }`. This pass blanks
//! them out, byte for byte, so that every offset still holds.

use crate::terraform::limits::MOST_KEYS;

/// What stands in for `<<-`. `hcl-edit` does not remove the indentation inside directives, so it is
/// shown a plain heredoc. A tab before it tells it from the others, since this pass leaves no other.
pub(super) const FLUSH_HEREDOC: &[u8; 3] = b"\t<<";

/// What is wrong, and at which byte.
pub(super) struct Flaw {
    pub message: String,
    pub offset: usize,
}

#[derive(Clone, Copy)]
enum Open<'a> {
    /// A block or an object, in which line breaks separate the entries.
    Braces {
        keys: usize,
    },
    /// Anything in which line breaks mean nothing.
    Brackets,
    Quotes,
    Heredoc {
        delimiter: &'a [u8],
    },
}

struct Scanner<'a> {
    text: &'a [u8],
    at: usize,
    open: Vec<Open<'a>>,
    output: Vec<u8>,
}

pub(super) fn join_lines(text: &str) -> Result<String, Flaw> {
    let mut scanner = Scanner { text: text.as_bytes(), at: 0, open: Vec::new(), output: text.into() };
    while scanner.at < text.len() {
        match scanner.open.last().copied() {
            Some(Open::Quotes) => scanner.in_quotes()?,
            Some(Open::Heredoc { delimiter }) => scanner.in_heredoc(delimiter),
            _ => scanner.in_code()?,
        }
    }
    // Whole comments and single line breaks were replaced, so the text is still UTF-8.
    Ok(String::from_utf8_lossy(&scanner.output).into_owned())
}

impl<'a> Scanner<'a> {
    fn rest(&self) -> &'a [u8] {
        self.text.get(self.at..).unwrap_or_default()
    }

    fn flaw(&self, message: impl Into<String>) -> Flaw {
        Flaw { message: message.into(), offset: self.at }
    }

    fn enter(&mut self, open: Open<'a>, length: usize) {
        self.open.push(open);
        self.at += length;
    }

    fn in_code(&mut self) -> Result<(), Flaw> {
        let rest = self.rest();
        match rest {
            [b'#' | b'\n', ..] | [b'/', b'/' | b'*', ..] => {
                let length = trivia_length(rest);
                if matches!(self.open.last(), Some(Open::Brackets)) {
                    self.output.get_mut(self.at..self.at + length).unwrap_or_default().fill(b' ');
                }
                self.at += length;
            }
            [b'\t', ..] => {
                self.output.get_mut(self.at..=self.at).unwrap_or_default().fill(b' ');
                self.at += 1;
            }
            [b'"', ..] => self.enter(Open::Quotes, 1),
            [b'(' | b'[', ..] => self.enter(Open::Brackets, 1),
            [b'{', inside @ ..] if opens_for(inside) => self.enter(Open::Brackets, 1),
            [b'{', ..] => self.enter(Open::Braces { keys: 0 }, 1),
            [b')' | b']' | b'}', ..] => {
                self.open.pop();
                self.at += 1;
            }
            [b'<', b'<', marker @ ..] => self.open_heredoc(marker),
            [b'=' | b'!' | b'<' | b'>', b'=', ..] => self.at += 2,
            // The colon of a conditional is no key's.
            [b'?', ..] => {
                if let Some(Open::Braces { keys }) = self.open.last_mut() {
                    *keys = keys.saturating_sub(1);
                }
                self.at += 1;
            }
            [b'=' | b':', ..] => {
                if let Some(Open::Braces { keys }) = self.open.last_mut() {
                    *keys += 1;
                    if *keys > MOST_KEYS {
                        return Err(
                            self.flaw(format!("an object has more than the limit of {MOST_KEYS} keys"))
                        );
                    }
                }
                self.at += 1;
            }
            _ => self.at += 1,
        }
        Ok(())
    }

    /// `marker` is what follows the `<<`.
    fn open_heredoc(&mut self, marker: &'a [u8]) {
        let name = marker.strip_prefix(b"-").unwrap_or(marker);
        let (delimiter, after) = name.split_at(word_length(name));
        let blanks = after.iter().take_while(|byte| matches!(byte, b' ' | b'\t')).count();
        let length = self.rest().len() - after.len() + blanks;
        let opening = self.output.get_mut(self.at..self.at + length).unwrap_or_default();
        if let (Some(start), true) = (opening.first_chunk_mut(), marker.starts_with(b"-")) {
            *start = *FLUSH_HEREDOC;
        }
        // Blank space that an editor left after the delimiter goes before the `<<`.
        opening.get_mut(length - blanks..).unwrap_or_default().fill(b' ');
        opening.rotate_right(blanks);
        self.enter(Open::Heredoc { delimiter }, length);
    }

    fn in_quotes(&mut self) -> Result<(), Flaw> {
        match self.rest() {
            [b'\n', ..] => return Err(self.flaw("invalid HCL: a string is not closed on its line")),
            [b'\\', ..] => self.at += 2,
            [b'"', ..] => {
                self.open.pop();
                self.at += 1;
            }
            _ => self.in_template(),
        }
        Ok(())
    }

    fn in_heredoc(&mut self, delimiter: &[u8]) {
        let Some(next) = self.rest().strip_prefix(b"\n") else { return self.in_template() };
        let length = next.iter().position(|byte| *byte == b'\n').unwrap_or(next.len());
        if next.get(..length).is_some_and(|line| line.trim_ascii() == delimiter) {
            self.open.pop();
            // Inside brackets, the line break that ends a heredoc is left in place.
            self.at += length + 1;
        }
        self.at += 1;
    }

    fn in_template(&mut self) {
        match self.rest() {
            [b'$', b'$', b'{', ..] | [b'%', b'%', b'{', ..] => self.at += 3,
            [b'$' | b'%', b'{', ..] => self.enter(Open::Brackets, 2),
            _ => self.at += 1,
        }
    }
}

/// The length of the comment or blank character at the start of `text`, or 0.
fn trivia_length(text: &[u8]) -> usize {
    match text {
        [b' ' | b'\t' | b'\n', ..] => 1,
        [b'#', ..] | [b'/', b'/', ..] => text.iter().position(|byte| *byte == b'\n').unwrap_or(text.len()),
        [b'/', b'*', inside @ ..] => {
            inside.windows(2).position(|pair| pair == b"*/").map_or(text.len(), |end| end + 4)
        }
        _ => 0,
    }
}

fn skip_trivia(mut text: &[u8]) -> &[u8] {
    while let length @ 1.. = trivia_length(text) {
        text = text.get(length..).unwrap_or_default();
    }
    text
}

fn word_length(text: &[u8]) -> usize {
    let in_word = |byte: &&u8| byte.is_ascii_alphanumeric() || matches!(**byte, b'_' | b'-' | 0x80..);
    text.iter().take_while(in_word).count()
}

/// Whether what follows a brace is `for NAME`, and not an attribute or a block that is called `for`.
fn opens_for(inside: &[u8]) -> bool {
    let after = skip_trivia(inside).strip_prefix(b"for");
    after.is_some_and(|after| trivia_length(after) > 0 && word_length(skip_trivia(after)) > 0)
}

/// The length of the bare or quoted key at the start of `text`.
pub(super) fn key_length(text: &str) -> usize {
    match text.strip_prefix('"') {
        Some(quoted) => quoted.find('"').map_or(0, |end| end + 2),
        None => word_length(text.as_bytes()),
    }
}
