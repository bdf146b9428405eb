//! `serve`: settings, stored state, local sources, listeners, and a drain at the end.

use std::sync::Arc;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::signal::unix::{Signal, SignalKind, signal};

use crate::cli::settings::{Flags, Settings};
use crate::cli::{Failure, Verdict, logging};
use crate::document::Options;
use crate::http::{Address, App, DecisionLog, Listener, Server};
use crate::policy::quote;
use crate::source::{Content, Context, Poller, Source};
use crate::store::Store;

pub(in crate::cli) async fn run(flags: &Flags) -> Result<Verdict, Failure> {
    let settings = Settings::resolve(flags)?;
    logging::start(settings.log_level);
    let app = Arc::new(assemble(&settings)?);
    for source in app.sources.iter().filter(|source| !source.location().is_remote()) {
        source.poll().await.map_err(|error| Failure::within(source.location(), error.refusal))?;
    }
    let mut signals =
        Signals::catch().map_err(|error| Failure::new(format!("cannot catch signals: {error}")))?;
    let listeners = bind(&settings.listen, settings.tls.is_some()).await?;
    let server = Server::start(Arc::clone(&app), listeners, settings.tls, settings.limits);
    for source in &app.sources {
        tokio::spawn(Arc::clone(source).run());
    }

    signals.until_stop(&app).await;
    tracing::info!("draining");
    tokio::select! {
        () = server.drain() => {}
        () = signals.until_stop(&app) => tracing::warn!("a second signal cut the drain short"),
    }
    app.decision_log.iter().for_each(DecisionLog::flush);
    tracing::info!("stopped");
    Ok(Verdict::Passed)
}

fn assemble(settings: &Settings) -> Result<App, Failure> {
    let writers = settings.sources.iter().filter(|(_, content)| *content != Content::Requirements);
    let origins = writers.map(|(location, content)| location.origin(*content));
    let store = Arc::new(Store::open(settings.state_dir.as_deref(), origins.collect())?);
    let catalog = Arc::new(crate::cli::own_methods::catalog(settings.methods.as_deref())?);
    let options = Options { catalog: Arc::clone(&catalog), ..settings.options.clone() };
    let mut context = Context::new(options, settings.source_token.clone(), settings.endpoints.clone());
    context.left_out.extend(settings.state_dir.clone());
    context.exclusions = settings.exclusions.clone();
    let context = Arc::new(context);
    let poller = |(location, content): &(_, _)| {
        let source = Source::new(Clone::clone(location), *content, Arc::clone(&context));
        Arc::new(Poller::new(source, Arc::clone(&store), settings.poll_interval, settings.max_staleness))
    };
    if settings.poll_interval.zip(settings.max_staleness).is_some_and(|(interval, limit)| limit <= interval) {
        tracing::warn!(
            "`max-staleness` is not longer than `poll-interval`, so `/readyz` will fail between polls"
        );
    }
    let mut app = App::new(Arc::clone(&store), settings.access.clone(), settings.body_timeout);
    app.strict = settings.strict;
    app.options = settings.options.clone();
    // Pushed source could otherwise read any variable out of the files, by naming a resource after it.
    app.options.variables.clear();
    app.catalog = catalog;
    app.sources = settings.sources.iter().map(poller).collect();
    if let Some(path) = &settings.decision_log {
        let unwritable = |error| {
            Failure::new(format!("cannot open the decision log {}: {error}", quote(&path.to_string_lossy())))
        };
        app.decision_log = Some(DecisionLog::open(path).map_err(unwritable)?);
    }
    Ok(app)
}

async fn bind(addresses: &[Address], has_tls: bool) -> Result<Vec<Listener>, Failure> {
    // The usual soft limit of 1,024 descriptors is one that slow clients could use up.
    let limit = getrlimit(Resource::Nofile);
    let _ = setrlimit(Resource::Nofile, Rlimit { current: limit.maximum, ..limit });
    let mut listeners = Vec::new();
    for address in addresses {
        listeners.push(
            Listener::bind(address)
                .await
                .map_err(|error| Failure::new(format!("cannot listen on `{address}`: {error}")))?,
        );
    }
    let announce = |(listener, address): (Listener, Address)| {
        tracing::info!(%address, "listening");
        logging::announce_page(&address, has_tls);
        listener
    };
    Ok(listeners.into_iter().map(announce).collect())
}

struct Signals {
    terminate: Signal,
    interrupt: Signal,
    hang_up: Signal,
    /// Caught so that a write past the file-size limit fails, and does not end the process.
    _file_too_large: Signal,
}

impl Signals {
    fn catch() -> std::io::Result<Self> {
        Ok(Self {
            terminate: signal(SignalKind::terminate())?,
            interrupt: signal(SignalKind::interrupt())?,
            hang_up: signal(SignalKind::hangup())?,
            _file_too_large: signal(SignalKind::from_raw(rustix::process::Signal::XFSZ.as_raw()))?,
        })
    }

    /// Waits for SIGTERM or SIGINT. Meanwhile SIGHUP polls the sources.
    async fn until_stop(&mut self, app: &App) {
        loop {
            tokio::select! {
                _ = self.terminate.recv() => return,
                _ = self.interrupt.recv() => return,
                _ = self.hang_up.recv() => drop(app.refresh()),
            }
        }
    }
}
