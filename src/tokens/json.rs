//! A streaming JSON lexer. serde_json cannot serve here: it refuses trailing commas, and tells the
//! line of a syntax error only, where every value needs one. It still decodes escapes and numbers.

use std::io::{BufRead, BufReader, Read};

use super::{LONGEST_TOKEN, Token, Tokens, Unreadable};
use crate::policy::{Invalid, quote};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Expect {
    Value,
    Key,
    Colon,
    Comma,
}

pub(crate) struct Lexer<'a> {
    input: BufReader<&'a mut dyn Read>,
    /// The closing bracket of each open map and list.
    open: Vec<u8>,
    expect: Expect,
    /// Reused for each scalar.
    text: String,
    line: u32,
}

impl<'a> Lexer<'a> {
    pub fn new(input: &'a mut dyn Read) -> Self {
        Self {
            input: BufReader::with_capacity(32 << 10, input),
            open: Vec::new(),
            expect: Expect::Value,
            text: String::new(),
            line: 1,
        }
    }

    fn error(&self, what: &str) -> Unreadable {
        Unreadable::syntax(Invalid::new(format!("invalid JSON: {what}")), self.line)
    }

    fn cut_off(&self) -> Unreadable {
        Unreadable::syntax(
            Invalid::new("invalid JSON: the document ends too early").advise("it may have been cut off"),
            self.line,
        )
    }

    /// The next byte that is not blank, left unread.
    fn peek(&mut self) -> Result<Option<u8>, Unreadable> {
        loop {
            let buffer = self.input.fill_buf().map_err(Unreadable::Io)?;
            let mut blank = 0;
            for &byte in buffer {
                match byte {
                    b'\n' => self.line = self.line.saturating_add(1),
                    // 0x1a is the end-of-file mark that `copy` appends on Windows.
                    b' ' | b'\t' | b'\r' | 0x1a => {}
                    _ => {
                        self.input.consume(blank);
                        return Ok(Some(byte));
                    }
                }
                blank += 1;
            }
            if blank == 0 {
                return Ok(None);
            }
            self.input.consume(blank);
        }
    }

    /// Appends bytes up to the first that `stops` accepts, and returns that one, left unread.
    fn take_until(
        &mut self,
        bytes: &mut Vec<u8>,
        stops: impl Fn(u8) -> bool,
    ) -> Result<Option<u8>, Unreadable> {
        loop {
            let buffer = self.input.fill_buf().map_err(Unreadable::Io)?;
            let (taken, rest) =
                buffer.split_at(buffer.iter().position(|byte| stops(*byte)).unwrap_or(buffer.len()));
            let (count, stop) = (taken.len(), rest.first().copied());
            bytes.extend_from_slice(taken);
            self.input.consume(count);
            if bytes.len() > LONGEST_TOKEN {
                return Err(Unreadable::token_too_long(self.line));
            }
            if stop.is_some() || count == 0 {
                return Ok(stop);
            }
        }
    }

    fn scratch(&mut self) -> Vec<u8> {
        self.text.clear();
        std::mem::take(&mut self.text).into_bytes()
    }

    fn string(&mut self) -> Result<(), Unreadable> {
        self.input.consume(1);
        let (mut bytes, mut escaped) = (self.scratch(), false);
        loop {
            match self.take_until(&mut bytes, |byte| matches!(byte, b'"' | b'\\' | ..b' '))? {
                Some(b'"') => break self.input.consume(1),
                Some(b'\\') => {
                    escaped = true;
                    self.input.by_ref().take(2).read_to_end(&mut bytes).map_err(Unreadable::Io)?;
                }
                Some(_) => {
                    return Err(self.error(
                        "a string is not closed before the end of its line, or holds a control character",
                    ));
                }
                None => return Err(self.cut_off()),
            }
        }
        let text = if escaped {
            serde_json::from_slice(&[b"\"", bytes.as_slice(), b"\""].concat()).ok()
        } else {
            String::from_utf8(bytes).ok()
        };
        self.text = text.ok_or_else(|| self.error("a string holds an escape that is not valid"))?;
        Ok(())
    }

    /// `None` for the byte-order mark of a second file joined to the first.
    fn word(&mut self, first: u8) -> Result<Option<Token>, Unreadable> {
        let mut bytes = self.scratch();
        let stop = self.take_until(&mut bytes, |byte| byte <= b' ' || b",:[]{}\"".contains(&byte))?;
        self.text = String::from_utf8(bytes).unwrap_or_default();
        Ok(Some(match self.text.as_str() {
            "null" => Token::Null,
            "true" | "false" => Token::Bool(first == b't'),
            "\u{feff}" if self.open.is_empty() => return Ok(None),
            number if serde_json::from_str::<serde::de::IgnoredAny>(number).is_ok() => Token::Number,
            "" => return Err(self.unexpected(first, "a value")),
            _ if stop.is_none() && !self.open.is_empty() => return Err(self.cut_off()),
            word => return Err(self.error(&format!("expected a value, found {}", quote(word)))),
        }))
    }

    fn unexpected(&self, byte: u8, expected: &str) -> Unreadable {
        let found = if byte.is_ascii() {
            quote(&char::from(byte).to_string())
        } else {
            "a character outside ASCII, such as a curly quote".to_owned()
        };
        self.error(&format!("expected {expected}, found {found}"))
    }

    fn value(&mut self, byte: u8) -> Result<Option<Token>, Unreadable> {
        let (token, closer, expect) = match byte {
            b'{' => (Token::Map, b'}', Expect::Key),
            b'[' => (Token::List, b']', Expect::Value),
            _ => {
                self.expect = Expect::Comma;
                return if byte == b'"' {
                    self.string().map(|()| Some(Token::Text))
                } else {
                    self.word(byte)
                };
            }
        };
        self.input.consume(1);
        self.open.push(closer);
        self.expect = expect;
        Ok(Some(token))
    }
}

impl Tokens for Lexer<'_> {
    fn next(&mut self) -> Result<Token, Unreadable> {
        loop {
            let closer = self.open.last().copied();
            let Some(byte) = self.peek()? else {
                return closer.map_or(Ok(Token::Eof), |_| Err(self.cut_off()));
            };
            // Closing where a key or an item is expected is what admits a trailing comma.
            let may_close =
                matches!((self.expect, byte), (Expect::Comma | Expect::Key, _) | (Expect::Value, b']'));
            if may_close && Some(byte) == closer {
                self.input.consume(1);
                self.open.pop();
                self.expect = Expect::Comma;
                return Ok(Token::End);
            }
            match (self.expect, byte, closer) {
                (Expect::Comma, b',', _) | (Expect::Colon, b':', _) => {
                    self.input.consume(1);
                    self.expect =
                        if byte == b',' && closer == Some(b'}') { Expect::Key } else { Expect::Value };
                }
                // One top-level value may follow another, as in NDJSON.
                (Expect::Value, _, _) | (Expect::Comma, _, None) => {
                    if let Some(token) = self.value(byte)? {
                        return Ok(token);
                    }
                }
                (Expect::Key, b'"', _) => {
                    self.expect = Expect::Colon;
                    return self.string().map(|()| Token::Text);
                }
                (Expect::Key, _, _) => return Err(self.unexpected(byte, "a key in double quotes")),
                (Expect::Colon, _, _) => return Err(self.unexpected(byte, "`:`")),
                (Expect::Comma, _, Some(closer)) => {
                    return Err(self.unexpected(byte, &format!("`,` or `{}`", char::from(closer))));
                }
            }
        }
    }

    fn text(&self) -> &str {
        &self.text
    }

    fn line(&self) -> u32 {
        self.line
    }
}
