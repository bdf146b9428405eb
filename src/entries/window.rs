//! The part of a stream that is in memory. It grows only to hold one entry.

use std::io::{self, Read};

const USUAL_SIZE: usize = 128 << 10;

pub(super) struct Window<'r> {
    /// `None` once the stream has ended.
    input: Option<&'r mut dyn Read>,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    /// The line on which the unread text starts.
    pub line: u64,
    /// Why the stream ended early. What came before is still read.
    pub failure: Option<io::Error>,
}

impl<'r> Window<'r> {
    pub fn new(input: &'r mut dyn Read) -> Self {
        Self { input: Some(input), buffer: vec![0; USUAL_SIZE], start: 0, end: 0, line: 1, failure: None }
    }

    pub fn over(text: Vec<u8>, line: u64) -> Self {
        Self { input: None, start: 0, end: text.len(), buffer: text, line, failure: None }
    }

    pub fn unread(&self) -> &[u8] {
        self.buffer.get(self.start..self.end).unwrap_or_default()
    }

    /// Passes text whose line breaks the caller has counted.
    pub fn pass(&mut self, length: usize, line_breaks: u64) {
        self.start += length;
        self.line += line_breaks;
    }

    /// Doubles the unread text if it can, so that scanning a long entry anew each time stays linear.
    /// Returns whether any came.
    pub fn extend(&mut self) -> bool {
        let before = self.unread().len();
        self.ensure(before * 2 + 1).len() > before
    }

    /// The unread text, which is at least this long unless the stream ends first.
    #[inline]
    pub fn ensure(&mut self, length: usize) -> &[u8] {
        if self.end - self.start < length && self.input.is_some() {
            self.fill(length);
        }
        self.unread()
    }

    fn fill(&mut self, length: usize) {
        self.buffer.copy_within(self.start..self.end, 0);
        (self.start, self.end) = (0, self.end - self.start);
        while let Some(input) = self.input.as_mut().filter(|_| self.end < length) {
            if self.end == self.buffer.len() {
                self.buffer.resize(length.min(self.end * 2), 0);
            }
            match input.read(self.buffer.get_mut(self.end..).unwrap_or_default()) {
                Ok(0) => self.input = None,
                Ok(count) => self.end += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => (self.input, self.failure) = (None, Some(error)),
            }
        }
    }

    /// The length of the next line with its line break: 0 at the end, and `None` past `limit`.
    pub fn line_length(&mut self, limit: usize) -> Option<usize> {
        loop {
            if let Some(at) = memchr::memchr(b'\n', self.unread()) {
                return Some(at + 1).filter(|_| at <= limit);
            }
            if self.unread().len() > limit {
                return None;
            }
            if !self.extend() {
                return Some(self.unread().len());
            }
        }
    }

    /// Passes the rest of the line, however long it is.
    pub fn pass_line(&mut self) {
        while !self.ensure(1).is_empty() {
            match memchr::memchr(b'\n', self.unread()) {
                Some(at) => return self.pass(at + 1, 1),
                None => self.pass(self.unread().len(), 0),
            }
        }
    }
}
