//! Keeping one source up to date in the store, and its status.

use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use backon::{BackoffBuilder, ExponentialBuilder};
use parking_lot::Mutex;
use serde::{Serialize, Serializer};
use tokio::sync::MutexGuard;
use utoipa::ToSchema;

use super::round::{self, Attempt};
use super::{Blame, Content, FetchError, Location, Received, Source, Version, exempted_groups, off_runtime};
use crate::document::{Diagnostic, Document, Refusal};
use crate::policy::{Invalid, Origin};
use crate::requirement::Requirements;
use crate::store::{Files, Store, Supply};
use crate::{load, review};

/// A local source is polled often and is read again at each start, so its age is stored only this often.
const LOCAL_AGE_PERIOD: Duration = Duration::from_secs(60);
/// The back-off grows to this many polling intervals.
const LONGEST_BACKOFF: u32 = 4;

/// How the last polls of a source went.
#[derive(Debug, Clone, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub(crate) struct SourceStatus {
    pub source: String,
    pub content: Content,
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "rfc3339")]
    #[schema(value_type = Option<String>, format = DateTime)]
    pub last_attempt: Option<SystemTime>,
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "rfc3339")]
    #[schema(value_type = Option<String>, format = DateTime)]
    pub last_success: Option<SystemTime>,
    /// Why the last attempt failed, if it did.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_error: Option<String>,
    /// Whether it has gone without a success for longer than `--max-staleness`.
    pub stale: bool,
    pub successes: u64,
    pub failures: u64,
    pub warnings: Vec<Diagnostic>,
}

fn rfc3339<S: Serializer>(time: &Option<SystemTime>, serializer: S) -> Result<S::Ok, S::Error> {
    time.map(|time| humantime::format_rfc3339_millis(time).to_string()).serialize(serializer)
}

/// What one poll leaves for the next.
#[derive(Default)]
pub(super) struct Turn {
    /// When the last poll began, and the version last applied.
    last: Option<(Instant, Version)>,
    /// The files that the last good document named.
    files: Arc<Files>,
}

struct Health {
    status: SourceStatus,
    /// The time of the last success, or else of the start, on a clock that cannot be set.
    since: Instant,
    /// How old the stored content was at the start, until the first success.
    earlier_age: Duration,
    blame: Option<Blame>,
}

pub(crate) struct Poller {
    source: Source,
    origin: Origin,
    pub(super) store: Arc<Store>,
    interval: Duration,
    max_staleness: Option<Duration>,
    /// Held for a whole poll.
    pub(super) turn: tokio::sync::Mutex<Turn>,
    health: Mutex<Health>,
    /// For a requirements file, the last good one. It is no part of the state, so the store never sees it.
    requirements: Mutex<Option<Arc<Requirements>>>,
}

impl Poller {
    pub fn new(
        source: Source,
        origin: Origin,
        store: Arc<Store>,
        interval: Option<Duration>,
        max_staleness: Option<Duration>,
    ) -> Self {
        let usual = Duration::from_secs(match source.location {
            Location::Stdin | Location::File(_) => 2,
            Location::Url(_) => 30,
            Location::Hierarchy(_) | Location::CloudIdentity => 300,
        });
        let interval = interval.unwrap_or_else(|| max_staleness.map_or(usual, |limit| usual.min(limit / 3)));
        let status = SourceStatus {
            source: source.location.to_string(),
            content: source.content,
            last_attempt: None,
            last_success: store.confirmed(&origin),
            last_error: None,
            stale: false,
            successes: 0,
            failures: 0,
            warnings: Vec::new(),
        };
        let earlier_age = status.last_success.and_then(|time| time.elapsed().ok()).unwrap_or_default();
        Self {
            turn: Turn { last: None, files: Arc::new(store.files_of(&origin)) }.into(),
            health: Mutex::new(Health { status, since: Instant::now(), earlier_age, blame: None }),
            requirements: Mutex::default(),
            source,
            origin,
            store,
            interval,
            max_staleness,
        }
    }

    pub fn location(&self) -> &Location {
        &self.source.location
    }

    pub fn content(&self) -> Content {
        self.source.content
    }

    pub fn requirements(&self) -> Option<Arc<Requirements>> {
        self.requirements.lock().clone()
    }

    pub fn is_stale(&self) -> bool {
        let health = self.health.lock();
        self.max_staleness.is_some_and(|limit| health.since.elapsed() + health.earlier_age > limit)
    }

    pub fn status(&self) -> SourceStatus {
        let stale = self.is_stale();
        SourceStatus { stale, ..self.health.lock().status.clone() }
    }

    pub(super) fn is_in_conflict(&self) -> bool {
        self.health.lock().blame == Some(Blame::OtherWriters)
    }

    /// Polls for ever. A local source has had its first poll before the service listens.
    pub async fn run(self: Arc<Self>, all: Vec<Arc<Self>>) {
        let is_remote = self.source.location.is_remote();
        let first_retry =
            Duration::from_millis(if matches!(self.source.location, Location::Url(_)) { 250 } else { 2000 });
        let backoff = ExponentialBuilder::new()
            .with_min_delay(first_retry.min(self.interval))
            .with_max_delay(self.interval.saturating_mul(LONGEST_BACKOFF))
            .with_jitter()
            .without_max_times();
        let mut retries = backoff.build();
        if !is_remote {
            tokio::time::sleep(self.interval).await;
        }
        loop {
            let groups_changed = self.watch_groups();
            let outcome = self.poll().await;
            if self.is_in_conflict() && all.iter().filter(|other| other.is_in_conflict()).count() > 1 {
                round::settle_conflicts(&all).await;
            }
            match outcome {
                Err(error) if is_remote => {
                    let wait = retries.next().unwrap_or(self.interval);
                    tokio::time::sleep(wait.max(error.retry_after.unwrap_or_default())).await;
                }
                _ => {
                    retries = backoff.build();
                    // Jitter keeps a fleet that started together from polling together.
                    let wait = self.interval.mul_f64(0.9 + 0.1 * fastrand::f64());
                    let _ = tokio::time::timeout(wait, groups_changed).await;
                }
            }
        }
    }

    /// For Cloud Identity, ends once exemptions name other groups than they do now.
    fn watch_groups(&self) -> impl Future<Output = ()> {
        let mut swaps = self.store.subscribe();
        let named = (self.source.location == Location::CloudIdentity)
            .then(|| exempted_groups(&self.store.snapshot()));
        async move {
            let Some(named) = named else { return std::future::pending().await };
            while swaps.changed().await.is_ok() && exempted_groups(&self.store.snapshot()) == named {}
        }
    }

    /// One attempt, unless another began after this call, which then stands for it.
    pub(super) async fn poll(&self) -> Result<(), FetchError> {
        let asked = Instant::now();
        let turn = self.turn.lock().await;
        if turn.last.as_ref().is_some_and(|(began, _)| *began > asked) {
            return Ok(());
        }
        round::apply(vec![self.fetch(turn).await]).await.pop().unwrap_or(Ok(()))
    }

    /// The first half of a poll, which leaves the state as it is.
    pub(super) async fn fetch<'a>(&'a self, turn: MutexGuard<'a, Turn>) -> Attempt<'a> {
        let (began, known) = (Instant::now(), turn.last.as_ref().map(|(_, version)| version));
        self.health.lock().status.last_attempt = Some(SystemTime::now());
        let (mut supply, mut named) = (None, None);
        let outcome = match self.source.poll(known, &turn.files, &self.store.snapshot()).await {
            Ok(Some(Received { document: Document { requirements: Some(file), .. }, version, .. })) => {
                self.adopt(file).await.map(|()| version)
            }
            Ok(Some(Received { document, digest, files, version })) => match load::check_source(&document) {
                Ok(()) => {
                    named = Some(files.clone().unwrap_or_default());
                    supply = Some(Supply { document, origin: self.origin.clone(), digest, files });
                    Ok(version)
                }
                Err(refusal) => Err(refusal.into()),
            },
            // Only a pipe counts as unchanged after a failure, and what it held was never applied.
            Ok(None) if self.health.lock().blame.is_some() => {
                Err(Invalid::new("a pipe cannot be read again").advise("restart the service").into())
            }
            Ok(None) => Ok(known.cloned().unwrap_or_default()),
            Err(error) => Err(error),
        };
        Attempt { poller: self, turn, began, outcome, supply, named, warnings: None }
    }

    /// The end of a poll, once the store has taken or refused what was fetched.
    pub(super) async fn conclude(&self, attempt: Attempt<'_>) -> Result<(), FetchError> {
        let Attempt { mut turn, began, outcome, named, warnings, .. } = attempt;
        // After a failure nothing is taken as unchanged, so the error stays until it is mended.
        turn.last = Some((began, outcome.as_ref().cloned().unwrap_or_default()));
        self.note(outcome.as_ref().err(), warnings);
        outcome?;
        if let Some(named) = named {
            turn.files = Arc::new(named);
        }
        if self.store.keeps_state() {
            let (store, origin) = (Arc::clone(&self.store), self.origin.clone());
            let period = if self.source.location.is_remote() { Duration::ZERO } else { LOCAL_AGE_PERIOD };
            off_runtime(move || store.confirm(&origin, period)).await?;
        }
        Ok(())
    }

    /// A file that names an unknown resource would make every audit fail, so it replaces no file that
    /// works. The first one is taken as it is, since its resources may still be on their way.
    async fn adopt(&self, file: Arc<Requirements>) -> Result<(), FetchError> {
        if let Some(current) = self.requirements() {
            let (snapshot, proposed) = (self.store.snapshot(), Arc::clone(&file));
            let objection = move || {
                let fault = review::check_names(&proposed, &snapshot).err()?;
                review::check_names(&current, &snapshot).is_ok().then_some(fault)
            };
            if let Some(fault) = off_runtime(objection).await? {
                return Err(Refusal { faults: vec![fault], io: None }.into());
            }
        }
        *self.requirements.lock() = Some(file);
        Ok(())
    }

    fn note(&self, failure: Option<&FetchError>, warnings: Option<Vec<Diagnostic>>) {
        let error = failure.map(|failure| failure.refusal.to_string());
        let earlier = {
            let health = &mut *self.health.lock();
            health.blame = failure.map(|failure| failure.blame);
            if let Some(warnings) = warnings {
                health.status.warnings = warnings;
            }
            if failure.is_some() {
                health.status.failures += 1;
            } else {
                health.status.successes += 1;
                health.status.last_success = Some(SystemTime::now());
                (health.since, health.earlier_age) = (Instant::now(), Duration::ZERO);
            }
            std::mem::replace(&mut health.status.last_error, error.clone())
        };
        let source = self.location();
        match error {
            _ if error == earlier => {}
            Some(error) => tracing::warn!(%source, error, "refresh failed; the last good state stays"),
            None => tracing::info!(%source, "refresh recovered"),
        }
    }
}
