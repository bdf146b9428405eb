//! Routes, access, errors, metrics and the page.

mod access;
mod decision_log;
mod drift;
mod error;
mod handlers;
mod lanes;
mod line_queue;
mod metrics;
pub(crate) mod mount;
mod params;
mod replies;
mod rotation;
mod routes;
mod server;
mod strict_json;
mod uploads;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

pub(crate) use access::{Access, TokenDigest};
pub(crate) use decision_log::DecisionLog;
pub(crate) use error::ApiError;
pub(crate) use line_queue::{LineQueue, Output};
pub(crate) use rotation::Rotating;
pub(crate) use routes::router;
pub(crate) use server::{Address, Limits, Listener, Server, Tls};

use crate::catalog::Catalog;
use crate::document::Options;
use crate::engine::Snapshot;
use crate::source::{self, Content, Poller, SourceStatus};
use crate::store::Store;
use drift::Drift;
use lanes::Lanes;
use metrics::Metrics;
use uploads::Uploads;

pub(crate) const DEFAULT_BODY_TIMEOUT: Duration = Duration::from_secs(10);

/// Everything that a handler may use.
pub(crate) struct App {
    pub store: Arc<Store>,
    pub access: Access,
    /// How documents are read, with the default resource.
    pub options: Options,
    pub catalog: Arc<Catalog>,

    pub sources: Vec<Arc<Poller>>,
    /// Whether a partial view is a caveat, and not only a note.
    pub strict: bool,
    pub decision_log: Option<DecisionLog>,
    /// The service's own log, unless the routes are mounted in another application.
    pub log: Option<LineQueue>,
    lanes: Arc<Lanes>,
    uploads: Uploads,
    metrics: Metrics,
    drift: Drift,
    draining: AtomicBool,
}

impl App {
    pub fn new(store: Arc<Store>, access: Access, body_timeout: Duration) -> Self {
        let lanes = Arc::new(Lanes::new(body_timeout));
        Self {
            store,
            access,
            options: Options::default(),
            catalog: Arc::default(),
            sources: Vec::new(),
            strict: false,
            decision_log: None,
            log: None,
            uploads: Uploads::new(Arc::clone(&lanes)),
            lanes,
            metrics: Metrics::default(),
            drift: Drift::default(),
            draining: AtomicBool::new(false),
        }
    }

    fn is_draining(&self) -> bool {
        self.draining.load(Ordering::Relaxed)
    }

    /// Why it should get no traffic. Anyone may read this, so it names no source.
    fn why_not_ready(&self) -> Option<&'static str> {
        if self.is_draining() {
            Some("the service is shutting down")
        } else if self.store.read(|snapshot| snapshot.loaded() == 0) {
            Some("no policy is loaded")
        } else if self.store.read(Snapshot::awaits_source) {
            Some(Snapshot::AWAITS_SOURCE)
        } else {
            self.sources.iter().any(|source| source.is_stale()).then_some("a source is stale: see `/status`")
        }
    }

    /// The source that `--require` names.
    fn requirements_source(&self) -> Option<&Poller> {
        self.sources.iter().map(Arc::as_ref).find(|source| source.content() == Content::Requirements)
    }

    fn source_statuses(&self) -> Vec<SourceStatus> {
        self.sources.iter().map(|source| source.status()).collect()
    }

    /// Polls every source now. The polls go on if the caller stops waiting.
    pub fn refresh(&self) -> impl Future<Output = ()> + use<> {
        let polls = tokio::spawn(source::refresh(self.sources.clone()));
        async move { drop(polls.await) }
    }
}
