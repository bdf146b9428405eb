//! The routes as a library user mounts them. What is public here is kept for good.

use std::fmt;
use std::sync::Arc;

use super::{Access, App, DEFAULT_BODY_TIMEOUT, TokenDigest, routes};
use crate::engine::Snapshot;
use crate::store::Store;

/// Who may use the routes of [`router`].
#[derive(Clone, Default)]
pub struct RouterOptions(Access);

impl RouterOptions {
    /// The bearer token for every route but queries, health, metrics, the spec and the page.
    #[must_use]
    pub fn admin_token(mut self, token: &str) -> Self {
        self.0.admin = Some(TokenDigest::of(token));
        self
    }

    /// The bearer token for `/should-log`, which is otherwise open.
    #[must_use]
    pub fn query_token(mut self, token: &str) -> Self {
        self.0.query = Some(TokenDigest::of(token));
        self
    }

    /// Refuses all writes.
    #[must_use]
    pub fn read_only(mut self) -> Self {
        self.0.read_only = true;
        self
    }
}

impl fmt::Debug for RouterOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RouterOptions").finish_non_exhaustive()
    }
}

/// The service's routes, starting from `snapshot` and keeping their state in memory.
///
/// With no admin token, admin routes are for loopback peers only. They can tell the peer only if
/// the application is served with `into_make_service_with_connect_info::<SocketAddr>()`, and
/// otherwise refuse everyone.
pub fn router(snapshot: Snapshot, options: RouterOptions) -> axum::Router {
    routes::router(Arc::new(App::new(Arc::new(Store::in_memory(snapshot)), options.0, DEFAULT_BODY_TIMEOUT)))
}
