//! An HTTP server on loopback whose replies a test decides.

use std::sync::Arc;

use axum::extract::Request;
use axum::response::Response;
use tokio::runtime::{Builder, Runtime};

pub struct Mock {
    pub address: String,
    /// The server ends when this is dropped.
    _runtime: Runtime,
}

impl Mock {
    pub fn start(reply: impl Fn(Request<String>) -> Response + Send + Sync + 'static) -> Self {
        let runtime = Builder::new_multi_thread().worker_threads(1).enable_all().build().unwrap();
        let listener = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap();
        let (address, reply) = (listener.local_addr().unwrap().to_string(), Arc::new(reply));
        let handler = move |head, body: String| std::future::ready(reply(Request::from_parts(head, body)));
        runtime.spawn(axum::serve(listener, axum::Router::new().fallback(handler)).into_future());
        Self { address, _runtime: runtime }
    }

    pub fn url(&self, path: &str) -> String {
        format!("http://{}{path}", self.address)
    }
}
