//! Applying several sources in one write. Two sources that change together, as when two folders swap places,
//! may each make a cycle with what the other said before.

use std::sync::Arc;
use std::time::Instant;

use futures_util::future::join_all;
use tokio::sync::MutexGuard;

use super::poller::Turn;
use super::{Blame, FetchError, Location, Poller, Version, off_runtime};
use crate::document::{Diagnostic, Refusal};
use crate::load::Loaded;
use crate::policy::Invalid;
use crate::store::{Files, Supply, SupplyError};

/// A poll in progress.
pub(super) struct Attempt<'a> {
    pub poller: &'a Poller,
    pub turn: MutexGuard<'a, Turn>,
    pub began: Instant,
    pub outcome: Result<Version, FetchError>,
    /// What the store has yet to take.
    pub supply: Option<Supply>,
    /// The files that it names.
    pub named: Option<Files>,
    /// Its warnings, once the store has taken it.
    pub warnings: Option<Vec<Diagnostic>>,
}

pub(crate) struct BadSource {
    pub location: Location,
    pub refusal: Refusal,
}

/// Reads the local sources for the first time. With stored state to serve, only a fault that would stop a
/// fresh service stops this one, and any other shows as a failed refresh.
pub(crate) async fn start(all: &[Arc<Poller>]) -> Result<(), BadSource> {
    let local: Vec<_> = all.iter().filter(|poller| !poller.location().is_remote()).collect();
    let bad = |poller: &Poller, error: &FetchError| BadSource {
        location: poller.location().clone(),
        refusal: error.refusal.clone(),
    };
    let mut attempts = Vec::new();
    for poller in &local {
        let attempt = poller.fetch(poller.turn.lock().await).await;
        match &attempt.outcome {
            Err(error) if error.blame == Blame::Source => return Err(bad(poller, error)),
            _ => attempts.push(attempt),
        }
    }
    supply(&mut attempts).await;
    let failed =
        attempts.iter().filter_map(|attempt| Some((attempt.poller, attempt.outcome.as_ref().err()?)));
    if let Some((poller, error)) = failed.min_by_key(|(_, error)| error.blame != Blame::Source)
        && (error.blame == Blame::Source || !poller.store.is_restored)
    {
        return Err(bad(poller, error));
    }
    conclude(attempts).await;
    Ok(())
}

/// Polls every source now.
pub(crate) async fn refresh(all: Vec<Arc<Poller>>) {
    join_all(all.iter().map(|poller| poller.poll())).await;
    settle_conflicts(&all).await;
}

/// Polls again, and applies together, the sources that were refused for what other writers said.
pub(super) async fn settle_conflicts(all: &[Arc<Poller>]) {
    let mut attempts = Vec::new();
    // Turns are always taken in the order of the settings, so no two callers wait for each other.
    for poller in all {
        if poller.is_in_conflict() {
            attempts.push(poller.fetch(poller.turn.lock().await).await);
        }
    }
    apply(attempts).await;
}

pub(super) async fn apply(mut attempts: Vec<Attempt<'_>>) -> Vec<Result<(), FetchError>> {
    supply(&mut attempts).await;
    conclude(attempts).await
}

async fn conclude(attempts: Vec<Attempt<'_>>) -> Vec<Result<(), FetchError>> {
    join_all(attempts.into_iter().map(|attempt| attempt.poller.conclude(attempt))).await
}

/// Hands the store all that was fetched, and notes in each attempt how that went.
async fn supply(attempts: &mut [Attempt<'_>]) {
    let mut attempts: Vec<_> = attempts.iter_mut().filter(|attempt| attempt.supply.is_some()).collect();
    let Some(store) = attempts.first().map(|attempt| Arc::clone(&attempt.poller.store)) else { return };
    let supplies = attempts.iter_mut().filter_map(|attempt| attempt.supply.take()).collect();
    let outcome = off_runtime(move || store.supply(supplies)).await;
    match outcome.unwrap_or_else(|what| Err(SupplyError::Invalid { culprit: 0, what })) {
        Ok(supplied) => {
            for (attempt, loaded) in attempts.into_iter().zip(supplied.loaded) {
                if supplied.is_new_revision {
                    log_applied(attempt.poller.location(), &loaded);
                }
                attempt.warnings = Some(loaded.warnings);
            }
        }
        Err(error) => {
            for (index, attempt) in attempts.into_iter().enumerate() {
                let (blame, what) = match &error {
                    SupplyError::Invalid { culprit, what } if *culprit == index => {
                        (Blame::Source, what.clone())
                    }
                    SupplyError::Invalid { what, .. } | SupplyError::Conflict(what) => {
                        (Blame::OtherWriters, what.clone())
                    }
                    SupplyError::NotStored(why) => (Blame::Disk, Invalid::new(why.to_string())),
                };
                attempt.outcome = Err(FetchError { blame, ..Refusal::from(what).into() });
            }
        }
    }
}

fn log_applied(source: &Location, Loaded { snapshot, resources, warnings }: &Loaded) {
    tracing::info!(%source, revision = snapshot.revision(), resources, "source applied");
    for warning in warnings {
        tracing::warn!(%source, code = warning.code(), "{warning}");
    }
}
