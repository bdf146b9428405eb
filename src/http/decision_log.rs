//! One JSON line a decision. Requests only append to a buffer, and a thread does the writing.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use parking_lot::{Condvar, Mutex};

/// When this much waits to be written, further lines are dropped and counted.
const MOST_WAITING: usize = 16 << 20;
/// The writer pauses this long after a write, so that the next one carries many lines.
const GATHER: Duration = Duration::from_millis(10);
const FLUSH_DEADLINE: Duration = Duration::from_secs(3);

#[derive(Default)]
struct Queue {
    lines: Vec<u8>,
    count: u64,
    writing: bool,
    dropped: u64,
}

pub(crate) struct DecisionLog(Arc<(Mutex<Queue>, Condvar)>);

impl DecisionLog {
    /// `-` is standard output. A file is appended to.
    pub fn open(path: &Path) -> io::Result<Self> {
        let output: Box<dyn Write + Send> = if path == Path::new("-") {
            Box::new(io::stdout())
        } else {
            Box::new(File::options().append(true).create(true).mode(0o600).open(path)?)
        };
        let shared = Arc::<(Mutex<Queue>, Condvar)>::default();
        let writer = Self(Arc::clone(&shared));
        std::thread::Builder::new()
            .name("decision-log".into())
            .spawn(move || writer.write_for_ever(output))?;
        Ok(Self(shared))
    }

    /// `answer` is a JSON object, which gets the time as its first key.
    pub(super) fn record(&self, answer: &[u8]) {
        let time = format!("{{\"time\":\"{}\",", humantime::format_rfc3339_micros(SystemTime::now()));
        let (queue, signal) = &*self.0;
        let mut queue = queue.lock();
        if queue.lines.len() >= MOST_WAITING {
            queue.dropped += 1;
            return;
        }
        for part in [time.as_bytes(), answer.get(1..).unwrap_or_default(), b"\n"] {
            queue.lines.extend_from_slice(part);
        }
        queue.count += 1;
        signal.notify_all();
    }

    pub(super) fn dropped(&self) -> u64 {
        self.0.0.lock().dropped
    }

    /// Waits until all is written, but not for ever: the reader of a pipe may be stuck.
    pub fn flush(&self) {
        let (queue, signal) = &*self.0;
        if signal
            .wait_while_for(&mut queue.lock(), |queue| queue.count > 0 || queue.writing, FLUSH_DEADLINE)
            .timed_out()
        {
            tracing::warn!("the decision log was not written out in time; its last lines are lost");
        }
    }

    fn write_for_ever(&self, mut output: impl Write) {
        let (queue, signal) = &*self.0;
        let (mut lines, mut failing) = (Vec::new(), false);
        loop {
            let count = {
                let mut queue = queue.lock();
                signal.wait_while(&mut queue, |queue| queue.count == 0);
                std::mem::swap(&mut queue.lines, &mut lines);
                queue.writing = true;
                std::mem::take(&mut queue.count)
            };
            let written = output.write_all(&lines).and_then(|()| output.flush());
            if let Some(error) = written.as_ref().err().filter(|_| !failing) {
                tracing::error!(%error, "cannot write the decision log; its lines are dropped and counted");
            }
            failing = written.is_err();
            lines.clear();
            {
                let mut queue = queue.lock();
                queue.dropped += if failing { count } else { 0 };
                queue.writing = false;
            }
            signal.notify_all();
            std::thread::sleep(GATHER);
        }
    }
}
