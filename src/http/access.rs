//! Who may ask, read and write. `docs/security.md` has the rules in a table.

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use axum::extract::{ConnectInfo, Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, StatusCode, header};
use axum::middleware::Next;
use axum::response::Response;
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use super::{ApiError, App};
use crate::engine::Audience;

/// The other end of a connection.
#[derive(Debug, Clone, Copy)]
pub(super) enum Peer {
    Tcp(IpAddr),
    Unix,
}

impl Peer {
    /// As our own server records it, or else an application that has mounted the routes.
    pub fn of(request: &Request) -> Option<Self> {
        let mounted =
            || request.extensions().get().map(|ConnectInfo::<SocketAddr>(peer)| Self::Tcp(peer.ip()));
        request.extensions().get().copied().or_else(mounted)
    }
}

/// Only digests are kept and compared, so neither a token nor its length can leak. A query takes no lock to
/// read one. While it is being replaced it is a mixture of two digests, which no token matches.
pub(crate) struct TokenDigest([AtomicU64; 4]);

impl TokenDigest {
    pub fn of(token: &str) -> Arc<Self> {
        Arc::new(Self(digest(token.as_bytes()).map(AtomicU64::new)))
    }

    pub fn set(&self, token: &str) {
        for (word, value) in self.0.iter().zip(digest(token.as_bytes())) {
            word.store(value, Relaxed);
        }
    }

    fn is(&self, given: &[u64; 4]) -> bool {
        self.0.each_ref().map(|word| word.load(Relaxed)).ct_eq(given).into()
    }
}

fn digest(token: &[u8]) -> [u64; 4] {
    let bytes = Sha256::digest(token);
    let (words, _) = bytes.as_chunks();
    std::array::from_fn(|index| words.get(index).copied().map_or(0, u64::from_le_bytes))
}

#[derive(Clone, Default)]
pub(crate) struct Access {
    pub admin: Option<Arc<TokenDigest>>,
    pub query: Option<Arc<TokenDigest>>,
    pub read_only: bool,
}

impl Access {
    pub(super) fn check_query(&self, headers: &HeaderMap) -> Result<(), ApiError> {
        match self.query {
            Some(_) => check_token(headers, &[self.query.as_deref(), self.admin.as_deref()], "query"),
            None => Ok(()),
        }
    }

    pub(super) fn check_write(&self) -> Result<(), ApiError> {
        if self.read_only {
            Err(forbidden("the service runs with `--read-only`, and refuses all writes"))
        } else {
            Ok(())
        }
    }

    /// Who reads the reply to a request on a route that needs no admin rights.
    pub(super) fn audience<Body>(&self, request: &Request<Body>, peer: Option<Peer>) -> Audience {
        if self.check_admin_rights(request, peer).is_ok() { Audience::Admin } else { Audience::Anyone }
    }

    fn check_admin_rights<Body>(&self, request: &Request<Body>, peer: Option<Peer>) -> Result<(), ApiError> {
        if self.admin.is_some() {
            return check_token(request.headers(), &[self.admin.as_deref()], "admin");
        }
        match peer {
            Some(Peer::Unix) => Ok(()),
            Some(Peer::Tcp(ip)) if ip.to_canonical().is_loopback() => {
                // A page that rebinds its own name to 127.0.0.1 still sends that name.
                if host_of(request).is_some_and(is_local_name) {
                    return Ok(());
                }
                Err(forbidden(
                    "with no admin token set, `Host` must be `localhost` or an IP address; set `--admin-token` to use another name",
                ))
            }
            _ => Err(forbidden(
                "with no admin token set, this route is for loopback and Unix-socket peers only; set `--admin-token` to use it from elsewhere",
            )),
        }
    }

    fn check_admin(&self, request: &Request) -> Result<(), ApiError> {
        self.check_admin_rights(request, Peer::of(request))?;
        let host = host_of(request);
        let is_own = |origin: &header::HeaderValue| {
            let authority = origin.to_str().ok().and_then(|origin| origin.split_once("://"));
            authority.zip(host).is_some_and(|((_, authority), host)| authority.eq_ignore_ascii_case(host))
        };
        if !request.method().is_safe() && !request.headers().get_all(header::ORIGIN).iter().all(is_own) {
            return Err(forbidden(
                "the write comes from a page of another site: its `Origin` is not this `Host`",
            ));
        }
        Ok(())
    }
}

/// Runs before a handler, and so before any of the body is read.
pub(super) async fn require_admin(
    State(app): State<Arc<App>>,
    request: Request,
    next: Next,
) -> Result<Response, ApiError> {
    app.access.check_admin(&request)?;
    Ok(next.run(request).await)
}

fn check_token(headers: &HeaderMap, accepted: &[Option<&TokenDigest>], name: &str) -> Result<(), ApiError> {
    let scheme_and_token =
        headers.get(header::AUTHORIZATION).and_then(|value| value.as_bytes().split_at_checked(7));
    let given = scheme_and_token
        .filter(|(scheme, _)| scheme.eq_ignore_ascii_case(b"Bearer "))
        .map(|(_, token)| digest(token.trim_ascii()));
    let message = match given {
        Some(given) if accepted.iter().flatten().fold(false, |found, token| found | token.is(&given)) => {
            return Ok(());
        }
        Some(_) => format!("the bearer token is not the {name} token"),
        None => format!("this route needs the {name} token; send `Authorization: Bearer TOKEN`"),
    };
    Err(ApiError::new(StatusCode::UNAUTHORIZED, message))
}

fn host_of<Body>(request: &Request<Body>) -> Option<&str> {
    let header = request.headers().get(header::HOST).and_then(|host| host.to_str().ok());
    header.or_else(|| request.uri().authority().map(Authority::as_str))
}

fn is_local_name(host: &str) -> bool {
    host.parse::<Authority>().is_ok_and(|authority| {
        authority.host().eq_ignore_ascii_case("localhost")
            || authority.host().trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
    })
}

fn forbidden(message: &str) -> ApiError {
    ApiError::new(StatusCode::FORBIDDEN, message)
}
