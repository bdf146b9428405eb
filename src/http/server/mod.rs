//! Accepting connections, and draining them at the end.

mod connection;
mod listener;
mod tls;
mod watchdog;

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use axum::Router;
use tokio::time::{Instant, sleep, timeout_at};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

pub(crate) use listener::{Address, Listener};
pub(crate) use tls::Tls;

use super::App;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Limits {
    pub header_timeout: Duration,
    /// How long new connections are still taken after the signal, at the least.
    pub drain_delay: Duration,
    pub drain_timeout: Duration,
}

pub(crate) struct Server {
    app: Arc<App>,
    router: Router,
    tls: Option<Tls>,
    limits: Limits,
    /// The connections from before the drain began, and all tasks.
    early: TaskTracker,
    all: TaskTracker,
    closing: CancellationToken,
}

impl Server {
    pub fn start(app: Arc<App>, listeners: Vec<Listener>, tls: Option<Tls>, limits: Limits) -> Arc<Self> {
        let router = super::router(Arc::clone(&app));
        let server = Arc::new(Self {
            app,
            router,
            tls,
            limits,
            early: TaskTracker::new(),
            all: TaskTracker::new(),
            closing: CancellationToken::new(),
        });
        for listener in listeners {
            server.all.spawn(Arc::clone(&server).accept(listener));
        }
        server
    }

    async fn accept(self: Arc<Self>, listener: Listener) {
        loop {
            // Biased, so that connections already in the backlog are served and not reset.
            let accepted = tokio::select! {
                biased;
                accepted = listener.accept() => accepted,
                () = self.closing.cancelled() => return,
            };
            match accepted {
                Ok(stream) => {
                    let (server, early) =
                        (Arc::clone(&self), (!self.app.is_draining()).then(|| self.early.token()));
                    self.all.spawn(async move {
                        connection::serve(&server, stream).await;
                        drop(early);
                    });
                }
                // Most likely out of descriptors: the time-outs will free some.
                Err(error) => {
                    tracing::warn!(%error, "cannot accept a connection");
                    sleep(Duration::from_millis(250)).await;
                }
            }
        }
    }

    /// Turns `/readyz` to 503 and finishes the requests in flight. It listens until they are done,
    /// so a probe sees the 503 and a late query still gets its answer.
    pub async fn drain(&self) {
        self.app.draining.store(true, Ordering::Relaxed);
        self.early.close();
        self.all.close();
        sleep(self.limits.drain_delay).await;
        let deadline = Instant::now() + self.limits.drain_timeout;
        let _ = timeout_at(deadline, self.early.wait()).await;
        self.closing.cancel();
        if timeout_at(deadline + Duration::from_millis(100), self.all.wait()).await.is_err() {
            tracing::warn!(connections = self.all.len(), "the drain ran out of time");
        }
    }
}
