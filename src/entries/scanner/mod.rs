//! A JSON scanner that checks everything and keeps only what it is asked for.
//!
//! A general parser would not do three things that are needed here: stop inside a reply whose list
//! is larger than memory and go on later, measure an entry apart from its layout, and say what is
//! wrong without quoting the text.
//!
//! The small steps are always inlined, since a call costs more than most of them do.

#[cfg(test)]
mod tests;

use std::borrow::Cow;

/// Google nests a payload far less deeply, and the bound protects the stack.
const DEEPEST: usize = 200;

/// Why a value was not read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Stop {
    /// The text ends inside it. More may follow.
    Ended,
    Invalid,
    TooDeep,
}

/// A string as it is written, with its quotes.
#[derive(Debug, Clone, Copy)]
pub(super) struct Quoted<'a> {
    written: &'a [u8],
    has_escapes: bool,
}

impl<'a> Quoted<'a> {
    /// What stands between the quotes, with any escapes as they are written.
    #[inline(always)]
    pub fn raw(self) -> &'a [u8] {
        self.written.get(1..self.written.len() - 1).unwrap_or_default()
    }

    #[inline(always)]
    pub fn bytes(self) -> Cow<'a, [u8]> {
        let inside = self.raw();
        if !self.has_escapes {
            return Cow::Borrowed(inside);
        }
        // Only half a surrogate pair fails here, and then the escapes stay as they are.
        match serde_json::from_slice::<String>(self.written) {
            Ok(text) => Cow::Owned(text.into_bytes()),
            Err(_) => Cow::Borrowed(inside),
        }
    }

    #[inline(always)]
    pub fn text(self) -> Cow<'a, str> {
        match self.bytes() {
            Cow::Borrowed(bytes) => match str::from_utf8(bytes) {
                Ok(text) => Cow::Borrowed(text),
                Err(_) => String::from_utf8_lossy(bytes),
            },
            Cow::Owned(bytes) => Cow::Owned(String::from_utf8_lossy(&bytes).into_owned()),
        }
    }
}

/// Whether the next key or item is the first of its object or list, and so has no comma before it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Position {
    First,
    Later,
}

#[derive(Clone)]
pub(super) struct Scanner<'a> {
    text: &'a [u8],
    at: usize,
    /// How many of the bytes so far the shortest spelling of the same JSON would not have.
    surplus: usize,
    line_breaks: u64,
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        Self { text, at: 0, surplus: 0, line_breaks: 0 }
    }

    pub fn offset(&self) -> usize {
        self.at
    }

    /// What has been read since `offset`.
    #[inline(always)]
    pub fn since(&self, offset: usize) -> &'a [u8] {
        self.text.get(offset..self.at).unwrap_or_default()
    }

    pub fn line_breaks(&self) -> u64 {
        self.line_breaks
    }

    /// The size of what has been read, with no blank space and no needless escape.
    pub fn compact_size(&self) -> u64 {
        (self.at - self.surplus) as u64
    }

    /// The first byte of the next token.
    #[inline(always)]
    pub fn peek(&mut self) -> Result<u8, Stop> {
        loop {
            match *self.text.get(self.at).ok_or(Stop::Ended)? {
                byte if byte > b' ' => return Ok(byte),
                b' ' | b'\t' | b'\r' => {}
                b'\n' => self.line_breaks += 1,
                _ => return Err(Stop::Invalid),
            }
            self.at += 1;
            self.surplus += 1;
        }
    }

    /// Passes the next token if it is this one.
    #[inline(always)]
    pub fn take(&mut self, token: u8) -> Result<bool, Stop> {
        let is_next = self.peek()? == token;
        self.at += usize::from(is_next);
        Ok(is_next)
    }

    #[inline(always)]
    fn expect(&mut self, token: u8) -> Result<(), Stop> {
        if self.take(token)? { Ok(()) } else { Err(Stop::Invalid) }
    }

    /// Whether the object or list that `closer` ends holds more. If not, the closer is passed.
    #[inline(always)]
    pub fn has_more(&mut self, closer: u8, position: &mut Position) -> Result<bool, Stop> {
        if self.take(closer)? {
            return Ok(false);
        }
        if std::mem::replace(position, Position::Later) == Position::Later {
            self.expect(b',')?;
        }
        Ok(true)
    }

    /// The next key of an object. Its value must be read or skipped next.
    #[inline(always)]
    pub fn next_key(&mut self, position: &mut Position) -> Result<Option<Quoted<'a>>, Stop> {
        if !self.has_more(b'}', position)? {
            return Ok(None);
        }
        let key = self.string()?;
        self.expect(b':')?;
        Ok(Some(key))
    }

    /// A string's text or a number's digits. Any other value is skipped.
    pub fn scalar(&mut self) -> Result<Option<Cow<'a, str>>, Stop> {
        match self.peek()? {
            b'"' => Ok(Some(self.string()?.text())),
            b'-' | b'0'..=b'9' => Ok(Some(String::from_utf8_lossy(self.number()?))),
            _ => self.skip().map(|()| None),
        }
    }

    #[inline(always)]
    pub fn skip(&mut self) -> Result<(), Stop> {
        self.skip_at(0)
    }

    #[inline(always)]
    fn skip_at(&mut self, depth: usize) -> Result<(), Stop> {
        match self.peek()? {
            b'"' => self.string().map(drop),
            first => self.skip_unquoted(first, depth),
        }
    }

    fn skip_unquoted(&mut self, first: u8, depth: usize) -> Result<(), Stop> {
        let mut position = Position::First;
        match first {
            b'{' | b'[' if depth == DEEPEST => return Err(Stop::TooDeep),
            b'{' => {
                self.at += 1;
                while self.next_key(&mut position)?.is_some() {
                    self.skip_at(depth + 1)?;
                }
            }
            b'[' => {
                self.at += 1;
                while self.has_more(b']', &mut position)? {
                    self.skip_at(depth + 1)?;
                }
            }
            b't' => self.word(b"true")?,
            b'f' => self.word(b"false")?,
            b'n' => self.word(b"null")?,
            b'-' | b'0'..=b'9' => return self.number().map(drop),
            _ => return Err(Stop::Invalid),
        }
        Ok(())
    }

    #[inline(always)]
    fn rest(&self) -> &'a [u8] {
        self.text.get(self.at..).unwrap_or_default()
    }

    fn word(&mut self, word: &[u8]) -> Result<(), Stop> {
        if self.rest().starts_with(word) {
            self.at += word.len();
            Ok(())
        } else if word.starts_with(self.rest()) {
            Err(Stop::Ended)
        } else {
            Err(Stop::Invalid)
        }
    }

    fn number(&mut self) -> Result<&'a [u8], Stop> {
        let ends_number = |byte: &u8| !matches!(byte, b'0'..=b'9' | b'-' | b'+' | b'.' | b'e' | b'E');
        let start = self.at;
        self.at += self.rest().iter().position(ends_number).ok_or(Stop::Ended)?;
        let written = self.since(start);
        let is_whole = written.iter().all(u8::is_ascii_digit);
        if is_whole || String::from_utf8_lossy(written).parse::<f64>().is_ok() {
            Ok(written)
        } else {
            Err(Stop::Invalid)
        }
    }

    #[inline(always)]
    fn string(&mut self) -> Result<Quoted<'a>, Stop> {
        self.expect(b'"')?;
        let (start, mut has_escapes) = (self.at - 1, false);
        loop {
            self.at += plain_length(self.rest());
            match self.text.get(self.at).ok_or(Stop::Ended)? {
                b'"' => {
                    self.at += 1;
                    return Ok(Quoted { written: self.since(start), has_escapes });
                }
                b'\\' => {
                    has_escapes = true;
                    self.escape()?;
                }
                _ => return Err(Stop::Invalid),
            }
        }
    }

    fn escape(&mut self) -> Result<(), Stop> {
        let (length, shortest) = match self.rest().get(1).ok_or(Stop::Ended)? {
            b'"' | b'\\' | b'b' | b'f' | b'n' | b'r' | b't' => (2, 2),
            b'/' => (2, 1),
            b'u' => {
                let mut code = 0;
                for digit in self.rest().get(2..6).ok_or(Stop::Ended)? {
                    code = code * 16 + char::from(*digit).to_digit(16).ok_or(Stop::Invalid)?;
                }
                (6, shortest_spelling(code))
            }
            _ => return Err(Stop::Invalid),
        };
        self.at += length;
        self.surplus += length - shortest;
        Ok(())
    }
}

/// How many bytes a UTF-16 code unit needs in a JSON string. A surrogate is half of four.
fn shortest_spelling(code: u32) -> usize {
    match char::from_u32(code) {
        None | Some('"' | '\\' | '\u{8}' | '\u{c}' | '\n' | '\r' | '\t') => 2,
        Some(character) if character < ' ' => 6,
        Some(character) => character.len_utf8(),
    }
}

/// How many bytes come before the first quote, backslash or control character. Most of a log is
/// inside strings, so this looks at eight bytes at a time.
#[inline(always)]
fn plain_length(text: &[u8]) -> usize {
    const ONES: u64 = u64::MAX / 255;
    // The top bit is set in the first byte that is below `bound`, and in none before it.
    let below = |word: u64, bound: u8| word.wrapping_sub(ONES * u64::from(bound)) & !word & (ONES << 7);
    let equal = |word: u64, byte: u8| below(word ^ (ONES * u64::from(byte)), 1);

    let (words, tail) = text.as_chunks::<8>();
    for (index, bytes) in words.iter().enumerate() {
        let word = u64::from_le_bytes(*bytes);
        let found = equal(word, b'"') | equal(word, b'\\') | below(word, b' ');
        if found != 0 {
            return index * 8 + found.trailing_zeros() as usize / 8;
        }
    }
    words.len() * 8 + tail.iter().take_while(|byte| !matches!(byte, b'"' | b'\\' | ..b' ')).count()
}
