//! The benchmark's baseline: axum answering `GET /should-log` with a constant 120-byte body.

use axum::http::header::CONTENT_TYPE;
use axum::routing::get;
use axum::serve::ListenerExt;

#[tokio::main]
async fn main() -> std::io::Result<()> {
    let address = std::env::args().nth(1).ok_or_else(|| std::io::Error::other("usage: floor HOST:PORT"))?;
    let listener =
        tokio::net::TcpListener::bind(address).await?.tap_io(|stream| drop(stream.set_nodelay(true)));
    let constant = async || ([(CONTENT_TYPE, "application/json")], &[b' '; 120]);
    axum::serve(listener, axum::Router::new().route("/should-log", get(constant))).await
}
