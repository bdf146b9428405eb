//! One HTTP/1 connection, from its handshake to its close.

use std::convert::Infallible;
use std::future::ready;
use std::sync::Arc;
use std::time::Duration;

use axum::body::HttpBody;
use axum::http::{HeaderValue, Method, Request, header};
use axum::response::Response;
use futures_util::future::Either;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::time::timeout;
use tower::ServiceExt;

use super::Server;
use super::listener::Stream;
use super::watchdog::{Watchdog, Watched};
use crate::http::access::Peer;
use crate::http::handlers::decide;

/// Closing on unread data resets the connection, and the client would lose a reply such as a 401.
const LINGER: Duration = Duration::from_secs(2);

pub(super) async fn serve(server: &Server, stream: Stream) {
    match (stream, &server.tls) {
        (Stream::Unix(stream), _) => serve_http(server, stream, Peer::Unix).await,
        (Stream::Tcp(stream, ip), None) => serve_http(server, stream, Peer::Tcp(ip)).await,
        (Stream::Tcp(stream, ip), Some(tls)) => {
            // Boxed, so that a plain connection's task does not carry room for TLS.
            let secured = async {
                if let Ok(Ok(stream)) =
                    timeout(server.limits.header_timeout, tls.current().accept(stream)).await
                {
                    serve_http(server, stream, Peer::Tcp(ip)).await;
                }
            };
            Box::pin(secured).await;
        }
    }
}

async fn serve_http(server: &Server, mut stream: impl AsyncRead + AsyncWrite + Unpin, peer: Peer) {
    let watchdog = &Arc::new(Watchdog::default());
    let finish = |mut response: Response| {
        if response.body().size_hint().exact().is_some() {
            watchdog.answered();
        } else {
            response = response.map(|body| watchdog.streaming(body));
        }
        if server.app.is_draining() {
            response.headers_mut().insert(header::CONNECTION, HeaderValue::from_static("close"));
        }
        Ok::<_, Infallible>(response)
    };
    let service = service_fn(|mut request: Request<Incoming>| {
        // Going through the router would add 12% to the CPU time of a query.
        if request.method() == Method::GET && request.uri().path() == decide::PATH {
            return Either::Left(ready(finish(decide::respond(&server.app, &request, Some(peer)))));
        }
        watchdog.handling();
        request.extensions_mut().insert(peer);
        Either::Right(Box::pin(async move { finish(server.router.clone().oneshot(request).await?) }))
    });
    let connection = http1::Builder::new()
        .half_close(true)
        .serve_connection(TokioIo::new(Watched { stream: &mut stream, watchdog }), service);
    tokio::select! {
        biased;
        _ = connection => {}
        () = watchdog.expired(server.limits.header_timeout, || server.app.is_draining()) => return,
    }
    let _ = timeout(LINGER, tokio::io::copy(&mut stream, &mut tokio::io::sink())).await;
}
