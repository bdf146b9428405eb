//! Prometheus metrics. Every label comes from a fixed set or from the settings: none holds a caller's text.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Instant, UNIX_EPOCH};

use axum::extract::{MatchedPath, Request, State};
use axum::http::{Method, StatusCode};
use axum::middleware::Next;
use axum::response::Response;
use prometheus_client::metrics::counter::{ConstCounter, Counter};
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

use super::App;
use super::drift::Counts;
use crate::engine::Reason;

type Labels<const N: usize> = [(&'static str, String); N];

pub(super) struct Metrics {
    /// By reason, then by certainty: a plain array, since each decision adds to it.
    decisions: [[AtomicU64; 2]; Reason::ALL.len()],
    query_errors: Family<Labels<1>, Counter>,
    requests: Family<Labels<3>, Counter>,
    durations: Family<Labels<1>, Histogram>,
}

impl Default for Metrics {
    fn default() -> Self {
        Self {
            decisions: Default::default(),
            query_errors: Family::default(),
            requests: Family::default(),
            durations: Family::new_with_constructor(|| Histogram::new(exponential_buckets(0.001, 4.0, 8))),
        }
    }
}

impl Metrics {
    fn decisions(&self, reason: Reason, certain: bool) -> Option<&AtomicU64> {
        self.decisions.get(reason as usize)?.get(usize::from(certain))
    }

    pub fn count_decision(&self, reason: Reason, certain: bool) {
        if let Some(count) = self.decisions(reason, certain) {
            count.fetch_add(1, Relaxed);
        }
    }

    pub fn count_query_error(&self, code: StatusCode) {
        self.query_errors.get_or_create(&[("code", code.as_str().to_owned())]).inc();
    }
}

/// Counts and times a request on any route but the decision route.
pub(super) async fn measure(State(app): State<Arc<App>>, request: Request, next: Next) -> Response {
    let route =
        ("route", request.extensions().get::<MatchedPath>().map_or("other", MatchedPath::as_str).to_owned());
    let known = [Method::GET, Method::HEAD, Method::POST, Method::DELETE].contains(request.method());
    let method = ("method", if known { request.method().as_str() } else { "other" }.to_owned());
    let started = Instant::now();
    let response = next.run(request).await;
    app.metrics
        .durations
        .get_or_create(std::array::from_ref(&route))
        .observe(started.elapsed().as_secs_f64());
    app.metrics
        .requests
        .get_or_create(&[route, method, ("code", response.status().as_str().to_owned())])
        .inc();
    response
}

/// The registry is put together at each scrape, from the state as it is then.
pub(super) fn render(app: &App, drift: Option<&Counts>) -> Result<String, fmt::Error> {
    let decisions = Family::<Labels<2>, Counter>::default();
    for (reason, certain) in Reason::ALL.into_iter().flat_map(|reason| [(reason, true), (reason, false)]) {
        let count = app.metrics.decisions(reason, certain).map_or(0, |count| count.load(Relaxed));
        decisions
            .get_or_create(&[("reason", reason.as_str().to_owned()), ("certain", certain.to_string())])
            .inc_by(count);
    }
    let (refreshes, up, last_success) = (
        Family::<Labels<2>, Counter>::default(),
        Family::<Labels<1>, Gauge>::default(),
        Family::<Labels<1>, Gauge>::default(),
    );
    // Anyone may scrape, so a source goes by its place in `/status` and not by its path or URL.
    for (index, status) in app.source_statuses().into_iter().enumerate() {
        let source = ("source", index.to_string());
        for (result, count) in [("success", status.successes), ("failure", status.failures)] {
            refreshes.get_or_create(&[source.clone(), ("result", result.to_owned())]).inc_by(count);
        }
        let seconds = status
            .last_success
            .and_then(|time| time.duration_since(UNIX_EPOCH).ok())
            .map_or(0, |since| since.as_secs());
        up.get_or_create(std::array::from_ref(&source))
            .set(i64::from(status.successes > 0 && status.last_error.is_none()));
        last_success.get_or_create(&[source]).set(seconds.cast_signed());
    }
    let (resources, sets) =
        app.store.read(|snapshot| (snapshot.loaded() as u64, snapshot.groups().len() as u64));
    let dropped = app.decision_log.as_ref().map_or(0, super::DecisionLog::dropped);

    let mut registry = Registry::with_prefix("shouldlog");
    registry.register("decisions", "Answers given, singly or in batches", decisions);
    registry.register(
        "query_errors",
        "Queries that got an error in place of an answer",
        app.metrics.query_errors.clone(),
    );
    registry.register("http_requests", "Requests on the other routes", app.metrics.requests.clone());
    registry.register(
        "http_request_duration_seconds",
        "Time to answer on the other routes",
        app.metrics.durations.clone(),
    );
    registry.register(
        "ready",
        "1 while /readyz is 200",
        ConstGauge::new(i64::from(app.why_not_ready().is_none())),
    );
    registry.register("resources", "Resources with a policy", ConstGauge::new(resources));
    registry.register("directory_sets", "Sets listed in the directory", ConstGauge::new(sets));
    registry.register("source_refreshes", "Polls of each source", refreshes);
    registry.register("source_up", "1 if the last poll of the source succeeded", up);
    registry.register(
        "source_last_success_timestamp_seconds",
        "When a poll of the source last succeeded",
        last_success,
    );
    registry.register(
        "decision_log_dropped",
        "Lines of the decision log that were lost",
        ConstCounter::new(dropped),
    );
    let dropped = app.log.as_ref().map_or(0, super::LineQueue::dropped);
    registry.register("log_dropped", "Lines of the log that were lost", ConstCounter::new(dropped));
    if let Some(drift) = drift {
        drift.register(&mut registry);
    }
    let mut text = String::new();
    prometheus_client::encoding::text::encode(&mut text, &registry)?;
    Ok(text)
}
