//! One JSON line a decision.

use std::fs::{self, File};
use std::io;
use std::os::fd::AsFd;
use std::os::unix::fs::{FileExt, FileTypeExt, OpenOptionsExt};
use std::path::Path;
use std::time::{Duration, SystemTime};

use super::line_queue::{LineQueue, Output};

const MOST_WAITING: usize = 16 << 20;
const FLUSH_DEADLINE: Duration = Duration::from_secs(3);

pub(crate) struct DecisionLog(LineQueue);

impl DecisionLog {
    /// `-` is standard output. A file is appended to.
    pub fn open(path: &Path) -> io::Result<Self> {
        let (file, is_mid_line) = if path == Path::new("-") {
            (io::stdout().as_fd().try_clone_to_owned()?.into(), false)
        } else {
            // Opening a named pipe only to write would wait for its reader.
            let is_pipe = fs::metadata(path).is_ok_and(|file| file.file_type().is_fifo());
            let file = File::options().read(is_pipe).append(true).create(true).mode(0o600).open(path)?;
            (file, last_byte(path).is_some_and(|byte| byte != b'\n'))
        };
        LineQueue::start(Output { name: "decision log", file, is_mid_line }, MOST_WAITING).map(Self)
    }

    /// `answer` is a JSON object, which gets the time as its first key.
    pub(super) fn record(&self, answer: &[u8]) {
        let time = format!("{{\"time\":\"{}\",", humantime::format_rfc3339_micros(SystemTime::now()));
        self.0.push(&[time.as_bytes(), answer.get(1..).unwrap_or_default(), b"\n"]);
    }

    pub(super) fn dropped(&self) -> u64 {
        self.0.dropped()
    }

    /// Waits until all is written, but not for ever: the reader of a pipe may be stuck.
    pub fn flush(&self) {
        if !self.0.flush(FLUSH_DEADLINE) {
            tracing::warn!("the decision log was not written out in time; its last lines are lost");
        }
    }
}

fn last_byte(path: &Path) -> Option<u8> {
    let offset = fs::metadata(path).ok().filter(fs::Metadata::is_file)?.len().checked_sub(1)?;
    let mut byte = 0;
    File::open(path).ok()?.read_exact_at(std::slice::from_mut(&mut byte), offset).ok()?;
    Some(byte)
}
