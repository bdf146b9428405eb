//! `serve`: settings, stored state, local sources, listeners, and a drain at the end.

use std::sync::Arc;
use std::time::Duration;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::signal::unix::{Signal, SignalKind, signal};

use crate::cli::settings::{Flags, Settings};
use crate::cli::{Failure, Verdict, logging};
use crate::document::Options;
use crate::http::{Address, App, DecisionLog, LineQueue, Listener, Server};
use crate::policy::quote;
use crate::source::{self, Context, Poller, Source};
use crate::store::Store;

/// How long the end of the process waits for standard error, which nobody may be reading.
const LAST_WORDS: Duration = Duration::from_secs(1);

pub(in crate::cli) async fn run(flags: &Flags) -> Result<Verdict, Failure> {
    let outcome = serve_with_log(flags).await;
    if outcome.is_err() {
        // The caller writes the failure straight to standard error.
        let _ = std::thread::Builder::new().spawn(|| {
            std::thread::sleep(LAST_WORDS * 3);
            std::process::exit(Verdict::Broken as i32)
        });
    }
    outcome
}

async fn serve_with_log(flags: &Flags) -> Result<Verdict, Failure> {
    // These are caught before anything is read or stored. A write past the file-size limit then only fails.
    let hang_up = catch(SignalKind::hangup())?;
    let _file_too_large = catch(SignalKind::from_raw(rustix::process::Signal::XFSZ.as_raw()))?;
    let settings = Settings::resolve(flags)?;
    let log = logging::start(settings.log_level).map_err(cannot_start)?;
    let outcome = serve(settings, &log, hang_up).await;
    log.flush(LAST_WORDS);
    outcome
}

async fn serve(settings: Settings, log: &LineQueue, hang_up: Signal) -> Result<Verdict, Failure> {
    let mut app = assemble(&settings)?;
    app.log = Some(log.clone());
    let app = Arc::new(app);
    source::start(&app.sources).await.map_err(|bad| Failure::within(&bad.location, bad.refusal))?;
    for rotating in settings.rotating {
        rotating.start().map_err(cannot_start)?;
    }
    let (terminate, interrupt) = (catch(SignalKind::terminate())?, catch(SignalKind::interrupt())?);
    let mut signals = Signals { terminate, interrupt, hang_up };
    let listeners = bind(&settings.listen, settings.tls.is_some(), log).await?;
    let server = Server::start(Arc::clone(&app), listeners, settings.tls, settings.limits);
    for source in &app.sources {
        tokio::spawn(Arc::clone(source).run(app.sources.clone()));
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

fn cannot_start(error: std::io::Error) -> Failure {
    Failure::new(format!("cannot start: {error}"))
}

fn assemble(settings: &Settings) -> Result<App, Failure> {
    let listed = source::identities(&settings.sources);
    let store =
        Arc::new(Store::open(settings.state_dir.as_deref(), listed.iter().flatten().cloned().collect())?);
    let catalog = Arc::new(crate::cli::own_methods::catalog(settings.methods.as_deref())?);
    let options = Options { catalog: Arc::clone(&catalog), ..settings.options.clone() };
    let mut context = Context::new(options, settings.source_token.clone(), settings.endpoints.clone());
    context.left_out.extend(settings.state_dir.clone());
    context.exclusions = settings.exclusions.clone();
    context.reads_routing = settings.reads_routing;
    let context = Arc::new(context);
    let mut pollers = Vec::new();
    for ((location, content), listed) in settings.sources.iter().zip(listed) {
        let source = Source::new(location.clone(), *content, Arc::clone(&context));
        let (origin, store) = (listed.map(|listed| listed.origin).unwrap_or_default(), Arc::clone(&store));
        pollers.push(Arc::new(Poller::new(
            source,
            origin,
            store,
            settings.poll_interval,
            settings.max_staleness,
        )));
    }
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
    app.sources = pollers;
    if let Some(path) = &settings.decision_log {
        let unwritable = |error| {
            Failure::new(format!("cannot open the decision log {}: {error}", quote(&path.to_string_lossy())))
        };
        app.decision_log = Some(DecisionLog::open(path).map_err(unwritable)?);
    }
    Ok(app)
}

async fn bind(addresses: &[Address], has_tls: bool, log: &LineQueue) -> Result<Vec<Listener>, Failure> {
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
        logging::announce_page(log, &address, has_tls);
        listener
    };
    Ok(listeners.into_iter().map(announce).collect())
}

struct Signals {
    terminate: Signal,
    interrupt: Signal,
    hang_up: Signal,
}

fn catch(kind: SignalKind) -> Result<Signal, Failure> {
    signal(kind).map_err(|error| Failure::new(format!("cannot catch signals: {error}")))
}

impl Signals {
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
