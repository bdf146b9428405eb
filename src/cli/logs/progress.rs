//! How much has been read, on standard error: one line that rewrites itself on a terminal, and a line
//! now and then in a CI log.

use std::io::{self, IsTerminal, Read, Write};
use std::time::{Duration, Instant};

use crate::cli::figures;
use crate::cli::output::count;

pub(super) struct Progress {
    bytes: u64,
    files: usize,
    is_terminal: bool,
    is_shown: bool,
    next: Instant,
}

impl Progress {
    /// A short run shows nothing.
    pub fn start() -> Self {
        let next = Instant::now() + Duration::from_secs(1);
        Self { bytes: 0, files: 0, is_terminal: io::stderr().is_terminal(), is_shown: false, next }
    }

    pub fn watch(&mut self, input: impl Read) -> impl Read {
        self.files += 1;
        Watched { input, progress: self }
    }

    fn add(&mut self, bytes: usize) {
        self.bytes += bytes as u64;
        let now = Instant::now();
        if now < self.next {
            return;
        }
        let (period, end) = if self.is_terminal {
            (Duration::from_millis(200), "\x1b[K\r")
        } else {
            (Duration::from_secs(5), "\n")
        };
        let line =
            format!("reading logs: {} from {}{end}", figures::size(self.bytes), count(self.files, "file"));
        self.is_shown |= io::stderr().write_all(line.as_bytes()).is_ok();
        self.next = now + period;
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.is_shown && self.is_terminal {
            let _ = write!(io::stderr(), "\r\x1b[K");
        }
    }
}

struct Watched<'p, R> {
    input: R,
    progress: &'p mut Progress,
}

impl<R: Read> Read for Watched<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.input.read(buffer)?;
        self.progress.add(length);
        Ok(length)
    }
}
