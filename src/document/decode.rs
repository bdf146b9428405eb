//! From bytes as people save them to a stream of UTF-8: gzip, byte-order marks, UTF-16, and the
//! status lines that gcloud prints above a document.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;

use super::diagnostic::Refusal;
use crate::files::{decode_text, unmarked_encoding};
use crate::policy::Invalid;

/// How much of the text is kept, to choose the syntax and to explain a refusal.
const HEAD_SIZE: u64 = 1 << 20;

const STATUS_LINES: [&str; 6] =
    ["Updated ", "WARNING: ", "Your active configuration is: ", "Activated ", "Listed ", "gcloud : "];

/// A stream of UTF-8, of which nothing has been read ahead.
pub(crate) struct Decoded<'a> {
    pub reader: Box<dyn Read + 'a>,
    pub gzip: bool,
}

impl<'a> Decoded<'a> {
    pub fn open(input: &'a mut dyn Read, max_size: u64) -> Result<Self, Refusal> {
        let (magic, raw) = peek(Limited::new(input, max_size)).map_err(|error| unreadable(&error, false))?;
        let gzip = magic.starts_with(b"\x1f\x8b");
        let plain: Box<dyn Read> =
            if gzip { Box::new(Limited::new(MultiGzDecoder::new(raw), max_size)) } else { Box::new(raw) };
        let (magic, plain) = peek(plain).map_err(|error| unreadable(&error, gzip))?;
        if matches!(magic.as_slice(), [0xff, 0xfe, 0, 0] | [0, 0, 0xfe, 0xff]) {
            return Err(Invalid::new("the document is in UTF-32").advise("save it as UTF-8").into());
        }
        let reader = DecodeReaderBytesBuilder::new()
            .encoding(Some(unmarked_encoding(&magic)))
            .bom_override(true)
            .strip_bom(true)
            .build(plain);
        Ok(Self { reader: Box::new(reader), gzip })
    }
}

pub(crate) struct Text<'a> {
    head: Vec<u8>,
    rest: Box<dyn Read + 'a>,
    whole: bool,
    gzip: bool,
}

impl<'a> Text<'a> {
    pub fn open(input: &'a mut dyn Read, max_size: u64) -> Result<Self, Refusal> {
        let Decoded { reader: mut rest, gzip } = Decoded::open(input, max_size)?;
        let mut head = Vec::new();
        let length =
            rest.by_ref().take(HEAD_SIZE).read_to_end(&mut head).map_err(|error| unreadable(&error, gzip))?;
        blank_status_lines(&mut head);
        Ok(Self { head, rest, whole: (length as u64) < HEAD_SIZE, gzip })
    }

    pub fn head(&self) -> &[u8] {
        &self.head
    }

    /// Whether the head is all there is, so that [`Self::reader`] can be called again.
    pub fn is_whole(&self) -> bool {
        self.whole
    }

    pub fn reader(&mut self) -> impl Read {
        self.head.as_slice().chain(&mut self.rest)
    }

    pub fn drain(&mut self) -> Result<(), Refusal> {
        io::copy(&mut self.rest, &mut io::sink()).map(drop).map_err(|error| self.unreadable(&error))
    }

    pub fn unreadable(&self, error: &io::Error) -> Refusal {
        unreadable(error, self.gzip)
    }
}

/// A small text file, such as settings or a token, in any encoding that marks itself.
pub(crate) fn read_text(path: &Path) -> io::Result<String> {
    read_text_up_to(path, HEAD_SIZE)
}

/// As [`read_text`], for a file of fewer than `limit` bytes.
pub(crate) fn read_text_up_to(path: &Path, limit: u64) -> io::Result<String> {
    let mut bytes = Vec::new();
    File::open(path)?.take(limit).read_to_end(&mut bytes)?;
    if bytes.len() as u64 == limit {
        return Err(io::Error::other(format!("it is larger than {} MiB", limit >> 20)));
    }
    Ok(decode_text(&bytes))
}

fn unreadable(error: &io::Error, gzip: bool) -> Refusal {
    use io::ErrorKind::{FileTooLarge, InvalidData, InvalidInput, UnexpectedEof};
    let what = match error.kind() {
        FileTooLarge => {
            Invalid::new(error.to_string()).advise("raise `--max-document-size`, or export fewer asset types")
        }
        InvalidData | InvalidInput | UnexpectedEof if gzip => {
            Invalid::new(format!("the gzip data is damaged or cut off: {error}"))
                .advise("with curl, send it with `--data-binary`, since `-d` drops bytes")
        }
        _ => Invalid::new(format!("cannot read the document: {error}")),
    };
    Refusal { io: Some(error.kind()), ..what.into() }
}

/// The first bytes, and a reader that still starts with them.
fn peek<R: Read>(mut reader: R) -> io::Result<(Vec<u8>, impl Read)> {
    let mut magic = Vec::new();
    reader.by_ref().take(4).read_to_end(&mut magic)?;
    Ok((magic.clone(), Cursor::new(magic).chain(reader)))
}

/// Whether the text starts like a line that gcloud prints above its output.
pub(crate) fn is_status_line(text: &[u8]) -> bool {
    STATUS_LINES.iter().any(|start| text.starts_with(start.as_bytes()))
}

/// Removes the text of leading status lines and keeps their line breaks, so that numbers hold.
fn blank_status_lines(head: &mut Vec<u8>) {
    let (mut end, mut breaks) = (0, Vec::new());
    let mut scanned = (0, 0);
    for line in head.split_inclusive(|b| *b == b'\n') {
        let is_status = is_status_line(line);
        if !is_status && !line.trim_ascii().is_empty() {
            break;
        }
        // `curl -d` has joined the document to the line if no line break follows it.
        let joined = line.windows(2).position(|pair| pair == b"].").filter(|_| !line.ends_with(b"\n"));
        scanned = (
            scanned.0 + joined.map_or(line.len(), |at| at + 2),
            scanned.1 + usize::from(line.ends_with(b"\n")),
        );
        if is_status {
            end = scanned.0;
            breaks.resize(scanned.1, b'\n');
        }
    }
    head.splice(..end, breaks);
}

/// Fails, where `Read::take` would end quietly.
struct Limited<R> {
    inner: R,
    limit: u64,
    read: u64,
}

impl<R> Limited<R> {
    fn new(inner: R, limit: u64) -> Self {
        Self { inner, limit, read: 0 }
    }
}

impl<R: Read> Read for Limited<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(buffer)?;
        self.read += count as u64;
        if self.read > self.limit {
            let message = format!(
                "the document is larger than the limit of {} bytes, counted after decompression",
                self.limit
            );
            return Err(io::Error::new(io::ErrorKind::FileTooLarge, message));
        }
        Ok(count)
    }
}
