//! Lines on their way to a log. Callers only append to a bounded buffer, and a thread does the writing, so
//! a log that is slow, full or never read holds up nobody.

use std::fs::File;
use std::io::{self, Write};
use std::sync::Arc;
use std::time::Duration;

use parking_lot::{Condvar, Mutex};

/// The writer pauses this long after a write, so that the next one carries many lines.
const GATHER: Duration = Duration::from_millis(10);

#[derive(Default)]
struct Waiting {
    lines: Vec<u8>,
    is_writing: bool,
    dropped: u64,
}

#[derive(Default)]
struct Shared {
    waiting: Mutex<Waiting>,
    signal: Condvar,
}

#[derive(Clone)]
pub(crate) struct LineQueue {
    shared: Arc<Shared>,
    /// When this many bytes wait to be written, further lines are dropped and counted.
    capacity: usize,
}

pub(crate) struct Output {
    pub name: &'static str,
    pub file: File,
    /// Whether the last line in it was cut off, as by a full disk.
    pub is_mid_line: bool,
}

impl LineQueue {
    pub fn start(output: Output, capacity: usize) -> io::Result<Self> {
        let shared = Arc::<Shared>::default();
        let writer = Arc::clone(&shared);
        std::thread::Builder::new().name(output.name.into()).spawn(move || writer.write_for_ever(output))?;
        Ok(Self { shared, capacity })
    }

    /// The parts make one line, and end with its line feed.
    pub fn push(&self, parts: &[&[u8]]) {
        let mut waiting = self.shared.waiting.lock();
        if waiting.lines.len() >= self.capacity {
            waiting.dropped += 1;
            return;
        }
        for part in parts {
            waiting.lines.extend_from_slice(part);
        }
        self.shared.signal.notify_all();
    }

    pub fn dropped(&self) -> u64 {
        self.shared.waiting.lock().dropped
    }

    /// Waits until all is written, and returns false if that takes longer than `deadline`.
    pub fn flush(&self, deadline: Duration) -> bool {
        let is_busy = |waiting: &mut Waiting| !waiting.lines.is_empty() || waiting.is_writing;
        !self.shared.signal.wait_while_for(&mut self.shared.waiting.lock(), is_busy, deadline).timed_out()
    }
}

impl Shared {
    fn write_for_ever(&self, mut output: Output) {
        let (mut lines, mut is_failing) = (Vec::new(), false);
        loop {
            {
                let mut waiting = self.waiting.lock();
                self.signal.wait_while(&mut waiting, |waiting| waiting.lines.is_empty());
                std::mem::swap(&mut waiting.lines, &mut lines);
                waiting.is_writing = true;
            }
            let mut unwritten = lines.as_slice();
            let written = output.write(&mut unwritten);
            if let Some(error) = written.as_ref().err().filter(|_| !is_failing) {
                tracing::error!(%error, "cannot write the {}; its lines are dropped and counted", output.name);
            }
            is_failing = written.is_err();
            let lost = unwritten.iter().filter(|byte| **byte == b'\n').count();
            lines.clear();
            {
                let mut waiting = self.waiting.lock();
                waiting.dropped += lost as u64;
                waiting.is_writing = false;
            }
            self.signal.notify_all();
            std::thread::sleep(GATHER);
        }
    }
}

impl Output {
    /// Leaves in `lines` what could not be written.
    fn write(&mut self, lines: &mut &[u8]) -> io::Result<()> {
        // A file that was truncated to make room has no line left to end.
        if self.is_mid_line && !self.file.metadata().is_ok_and(|file| file.is_file() && file.len() == 0) {
            self.file.write_all(b"\n")?;
        }
        self.is_mid_line = false;
        while !lines.is_empty() {
            match self.file.write(lines) {
                Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
                Ok(count) => {
                    let written = lines.split_off(..count).unwrap_or_default();
                    self.is_mid_line = !written.ends_with(b"\n");
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }
}
