//! Bounds on the request bodies in progress, so that uploads cannot crowd out queries.

use std::io::{self, Read};
use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, Bytes, HttpBody};
use axum::http::StatusCode;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, SemaphorePermit};

use super::ApiError;
use super::error::internal;
use crate::policy::Invalid;
use crate::store::{BodyReader, in_background};

/// Documents being received or waiting their turn; the same again for batches.
const MOST_IN_PROGRESS: usize = 64;
/// Up to this size a document is received first, so a slow sender holds up no other.
const SMALL_DOCUMENT: usize = 1 << 20;
/// Of small documents, and again of large ones.
const PARSED_AT_ONCE: usize = 2;
const LONGEST_WAIT: Duration = Duration::from_secs(60);
pub(super) const LARGEST_BATCH: usize = 16 << 20;

pub(super) struct Uploads {
    documents: Semaphore,
    batches: Semaphore,
    small: Arc<Semaphore>,
    large: Arc<Semaphore>,
    stall: Duration,
}

impl Uploads {
    pub fn new(stall: Duration) -> Self {
        let turns = || Arc::new(Semaphore::new(PARSED_AT_ONCE));
        Self {
            documents: Semaphore::new(MOST_IN_PROGRESS),
            batches: Semaphore::new(MOST_IN_PROGRESS),
            small: turns(),
            large: turns(),
            stall,
        }
    }

    /// Runs `work` on the body in the background, and to its end even if the client hangs up.
    pub async fn document<T: Send + 'static>(
        &self,
        body: Body,
        max_size: u64,
        work: impl FnOnce(&mut dyn Read) -> Result<T, ApiError> + Send + 'static,
    ) -> Result<T, ApiError> {
        if body.size_hint().lower() > max_size {
            return Err(too_large(
                Invalid::new(format!("the document is larger than the limit of {max_size} bytes"))
                    .advise("raise `--max-document-size`"),
            ));
        }
        let _admitted = self.documents.try_acquire().map_err(|_| busy())?;
        let mut reader = BodyReader::new(body, self.stall);
        let is_small = reader.buffer(SMALL_DOCUMENT).await.map_err(unreadable)?.is_some();
        let turn = wait_turn(if is_small { &self.small } else { &self.large }).await?;
        let work = move || {
            let _turn = turn;
            work(&mut reader)
        };
        in_background(work).await.map_err(internal)?
    }

    /// The whole body, and the place that it takes up until it is answered.
    pub async fn batch(&self, body: Body) -> Result<(Bytes, SemaphorePermit<'_>), ApiError> {
        let over_limit = || {
            too_large(
                Invalid::new(format!("the batch is larger than the limit of {} MiB", LARGEST_BATCH >> 20))
                    .advise("split it"),
            )
        };
        if body.size_hint().lower() > LARGEST_BATCH as u64 {
            return Err(over_limit());
        }
        let admitted = tokio::time::timeout(self.stall, self.batches.acquire())
            .await
            .ok()
            .and_then(Result::ok)
            .ok_or_else(busy)?;
        let bytes = BodyReader::new(body, self.stall).buffer(LARGEST_BATCH).await.map_err(unreadable)?;
        Ok((bytes.ok_or_else(over_limit)?, admitted))
    }
}

async fn wait_turn(turns: &Arc<Semaphore>) -> Result<OwnedSemaphorePermit, ApiError> {
    tokio::time::timeout(LONGEST_WAIT, Arc::clone(turns).acquire_owned())
        .await
        .ok()
        .and_then(Result::ok)
        .ok_or_else(busy)
}

fn busy() -> ApiError {
    ApiError::new(StatusCode::TOO_MANY_REQUESTS, "too many uploads are in progress; try again")
}

fn too_large(what: Invalid) -> ApiError {
    ApiError::new(StatusCode::PAYLOAD_TOO_LARGE, what)
}

fn unreadable(error: io::Error) -> ApiError {
    ApiError::new(
        if error.kind() == io::ErrorKind::TimedOut {
            StatusCode::REQUEST_TIMEOUT
        } else {
            StatusCode::BAD_REQUEST
        },
        error,
    )
}
