//! JSON for a terminal or a pipe. A command's JSON is the reply of its HTTP route, so it comes from
//! the result's own `Serialize`.

use std::io::{self, Write};

use serde::Serialize;

pub(crate) fn write(out: &mut dyn Write, value: &impl Serialize) -> io::Result<()> {
    value.serialize(&mut serde_json::Serializer::pretty(TerminalSafe(out)))?;
    writeln!(out)
}

/// JSON leaves DEL and the C1 controls as they are, and a terminal may act on them.
pub(crate) struct TerminalSafe<'a>(pub &'a mut dyn Write);

impl Write for TerminalSafe<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let is_unsafe = |c: char| c.is_control() && c >= '\x7f';
        if bytes.is_ascii() && !bytes.contains(&0x7f) {
            return self.0.write(bytes);
        }
        match std::str::from_utf8(bytes) {
            Ok(text) if text.contains(is_unsafe) => text.chars().try_for_each(|c| {
                if is_unsafe(c) { write!(self.0, "\\u{:04x}", u32::from(c)) } else { write!(self.0, "{c}") }
            })?,
            _ => self.0.write_all(bytes)?,
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
