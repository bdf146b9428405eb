//! The review page: static files, embedded as they are written.

use axum::Router;
use axum::http::header;
use axum::routing::get;

const STYLE: &str = "text/css; charset=utf-8";
const SCRIPT: &str = "text/javascript; charset=utf-8";

const FILES: [(&str, &str, &str); 23] = [
    ("/", "text/html; charset=utf-8", include_str!("../page/index.html")),
    ("/page/style.css", STYLE, include_str!("../page/style.css")),
    ("/page/overview.css", STYLE, include_str!("../page/overview.css")),
    ("/page/audit.css", STYLE, include_str!("../page/audit.css")),
    ("/page/route.css", STYLE, include_str!("../page/route.css")),
    ("/page/icon.svg", "image/svg+xml", include_str!("../page/icon.svg")),
    ("/page/main.js", SCRIPT, include_str!("../page/main.js")),
    ("/page/api.js", SCRIPT, include_str!("../page/api.js")),
    ("/page/dom.js", SCRIPT, include_str!("../page/dom.js")),
    ("/page/token.js", SCRIPT, include_str!("../page/token.js")),
    ("/page/search.js", SCRIPT, include_str!("../page/search.js")),
    ("/page/changes.js", SCRIPT, include_str!("../page/changes.js")),
    ("/page/bars.js", SCRIPT, include_str!("../page/bars.js")),
    ("/page/picker.js", SCRIPT, include_str!("../page/picker.js")),
    ("/page/tree.js", SCRIPT, include_str!("../page/tree.js")),
    ("/page/overview.js", SCRIPT, include_str!("../page/overview.js")),
    ("/page/group.js", SCRIPT, include_str!("../page/group.js")),
    ("/page/ask.js", SCRIPT, include_str!("../page/ask.js")),
    ("/page/route.js", SCRIPT, include_str!("../page/route.js")),
    ("/page/matrix.js", SCRIPT, include_str!("../page/matrix.js")),
    ("/page/audit.js", SCRIPT, include_str!("../page/audit.js")),
    ("/page/load.js", SCRIPT, include_str!("../page/load.js")),
    ("/page/sources.js", SCRIPT, include_str!("../page/sources.js")),
];

pub(in crate::http) fn routes<S: Clone + Send + Sync + 'static>() -> Router<S> {
    let serve = |router: Router<S>, (path, content_type, body)| {
        router.route(path, get(([(header::CONTENT_TYPE, content_type)], body)))
    };
    FILES.into_iter().fold(Router::new(), serve)
}
