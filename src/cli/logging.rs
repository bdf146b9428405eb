//! The service's log on standard error: readable lines on a terminal, and JSON lines anywhere else.

use std::fmt::{self, Write as _};
use std::io::{self, IsTerminal};
use std::net::IpAddr;
use std::os::fd::AsFd;
use std::sync::Arc;
use std::time::SystemTime;

use anstream::{AutoStream, ColorChoice};
use tracing::field::{Field, Visit};
use tracing::level_filters::LevelFilter;
use tracing::span::{Attributes, Id};
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::{Context, Layer};
use tracing_subscriber::prelude::*;
use tracing_subscriber::registry::LookupSpan;

use super::output::{BAD, DOUBT, FAINT, STRONG};
use crate::http::{Address, LineQueue, Output};
use crate::policy::printable;

const MOST_WAITING: usize = 1 << 20;

/// Libraries stay quiet, since their debug lines can hold URLs.
pub(super) fn start(level: LevelFilter) -> io::Result<LineQueue> {
    // A descriptor of its own, since a write that is stuck would keep the lock of `io::stderr`.
    let file = io::stderr().as_fd().try_clone_to_owned()?.into();
    let queue = LineQueue::start(Output { name: "log", file, is_mid_line: false }, MOST_WAITING)?;
    let ours = Targets::new().with_target(env!("CARGO_CRATE_NAME"), level);
    if io::stderr().is_terminal() {
        tracing_subscriber::registry().with(ReadableLines(queue.clone())).with(ours).init();
    } else {
        let json = tracing_subscriber::fmt::layer().json().flatten_event(true);
        let lines = json.with_target(false).with_span_list(false).log_internal_errors(false);
        let writer = Arc::new(JsonLines(queue.clone()));
        tracing_subscriber::registry().with(lines.with_writer(writer)).with(ours).init();
    }
    Ok(queue)
}

/// Tells a person at a terminal where to point a browser.
pub(super) fn announce_page(log: &LineQueue, address: &Address, has_tls: bool) {
    let Address::Tcp { host, port } = address else { return };
    if io::stderr().is_terminal() {
        let scheme = if has_tls { "https" } else { "http" };
        let is_every_address = host.parse::<IpAddr>().is_ok_and(|ip| ip.is_unspecified());
        let place = if is_every_address { format!("localhost:{port}") } else { address.to_string() };
        push_styled(log, &format!("The page is at {STRONG}{scheme}://{place}/{STRONG:#}\n"));
    }
}

fn push_styled(log: &LineQueue, line: &str) {
    match AutoStream::choice(&io::stderr()) {
        ColorChoice::Never => log.push(&[anstream::adapter::strip_str(line).to_string().as_bytes()]),
        _ => log.push(&[line.as_bytes()]),
    }
}

/// The formatter hands over each event whole, in one write.
struct JsonLines(LineQueue);

impl io::Write for &JsonLines {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        self.0.push(&[line]);
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

struct ReadableLines(LineQueue);

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for ReadableLines {
    /// Keeps the fields of a request, for the events that happen within it.
    fn on_new_span(&self, attributes: &Attributes<'_>, id: &Id, context: Context<'_, S>) {
        let mut line = Line::default();
        attributes.record(&mut line);
        if let Some(span) = context.span(id) {
            span.extensions_mut().insert(line);
        }
    }

    fn on_event(&self, event: &Event<'_>, context: Context<'_, S>) {
        let mut line = Line::default();
        event.record(&mut line);
        if let Some(span) = context.event_span(event)
            && let Some(request) = span.extensions().get::<Line>()
        {
            line.fields += &request.fields;
        }
        let (style, level) = match *event.metadata().level() {
            Level::ERROR => (BAD, "error"),
            Level::WARN => (DOUBT, "warn "),
            Level::INFO => (FAINT, "info "),
            _ => (FAINT, "debug"),
        };
        let seconds = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
        let time = format!("{:02}:{:02}:{:02}Z", seconds / 3600 % 24, seconds / 60 % 60, seconds % 60);
        let text =
            format!("{FAINT}{time}{FAINT:#} {style}{level}{style:#} {}{}\n", line.message, line.fields);
        push_styled(&self.0, &text);
    }
}

/// An event's text, made printable, since a field can hold text from a document or a request.
#[derive(Default)]
struct Line {
    message: String,
    fields: String,
}

impl Visit for Line {
    fn record_str(&mut self, field: &Field, value: &str) {
        let _ = match field.name() {
            "message" => self.message.write_str(&printable(value)),
            name => write!(self.fields, "  {FAINT}{name}={FAINT:#}{}", printable(value)),
        };
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        self.record_str(field, &format!("{value:?}"));
    }
}
