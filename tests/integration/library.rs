//! The public interface, as another crate uses it.

use std::net::SocketAddr;

use axum::body::Body;
use axum::extract::{ConnectInfo, Request};
use shouldlog::{Caveat, Document, ErrorKind, LogType, Query, Reason, RouterOptions, Snapshot};
use tower::ServiceExt;

use crate::support::*;

fn organization() -> Snapshot {
    let groups = Document::read_groups(include_bytes!("../../config/groups.yaml").as_slice()).unwrap();
    snapshot_of(include_str!("../../config/organization.yaml")).apply(groups).unwrap()
}

#[test]
fn deciding_allocates_nothing() {
    let snapshot = organization();
    let by_type = Query::new("storage", LogType::DataRead)
        .unwrap()
        .member("aliya@example.com")
        .unwrap()
        .resource("302")
        .unwrap();
    let by_method = Query::for_method("spanner", "ExecuteSql").unwrap().resource("sandbox").unwrap();
    let mut reasons = [Reason::NotAudited; 2];
    let counted = allocation_counter::measure(|| {
        reasons = [&by_type, &by_method].map(|query| snapshot.decide(query).unwrap().reason())
    });
    assert_eq!((counted.count_total, reasons), (0, [Reason::Exempted, Reason::Enabled]));
    assert_eq!(snapshot.decide(&by_method).unwrap().caveats().collect::<Vec<_>>(), [Caveat::TypeVaries]);
}

#[test]
fn changing_one_resource_does_not_rebuild_the_others() {
    let cost = |projects: usize| {
        let snapshot = snapshot_of(
            (0..projects)
                .map(|n| asset(&[&format!("projects/{n}"), "folders/1"], &reads_except(&[JOSE])).to_string())
                .collect::<String>(),
        );
        let folder = Document::read_for(
            reads_except(&[SAM]).to_string().as_bytes(),
            "folders/1",
            Some("organizations/1"),
        )
        .unwrap();
        allocation_counter::measure(|| drop(snapshot.apply(folder).unwrap())).count_total
    };
    let (few, many) = (cost(10), cost(3000));
    assert!(many < few + 20, "{few} allocations beside 10 projects, {many} beside 3,000");
}

#[test]
fn errors_have_a_kind_and_their_faults() {
    let refused = Document::read("service: s\nauditLogConfigs:\n- logType: READ\n".as_bytes()).unwrap_err();
    let fault = &refused.faults()[0];
    assert_eq!(
        (refused.kind(), fault.field(), fault.line()),
        (ErrorKind::Invalid, "auditLogConfigs[0].logType", Some(3))
    );
    assert_eq!(Document::read(std::fs::File::open("/").unwrap()).unwrap_err().kind(), ErrorKind::Unreadable);
    let query = Query::new("storage", LogType::AdminWrite).unwrap();
    assert_eq!(Snapshot::default().decide(&query).unwrap_err().kind(), ErrorKind::NotLoaded);
    assert_eq!(organization().decide(&query).unwrap_err().kind(), ErrorKind::Invalid);
}

/// The peer is only a value on the request here: nothing is sent anywhere.
#[tokio::test]
async fn the_mounted_router_keeps_admin_routes_from_other_peers() {
    let status = async |options: RouterOptions, peer: Option<&str>, method: &str, path: &str| {
        let mut request = Request::builder()
            .method(method)
            .uri(format!("/audit-logs{path}"))
            .header("Host", "localhost")
            .header("Authorization", "Bearer t");
        if let Some(peer) = peer {
            request = request.extension(ConnectInfo(peer.parse::<SocketAddr>().unwrap()));
        }
        let app = axum::Router::new().nest("/audit-logs", shouldlog::router(organization(), options));
        app.oneshot(request.body(Body::empty()).unwrap()).await.unwrap().status().as_u16()
    };
    let (open, ask, remote) =
        (RouterOptions::default, format!("/should-log?{SAM_READS}&resource=payments"), Some("192.0.2.1:1"));
    assert_eq!(status(open(), Some("[::ffff:127.0.0.1]:1"), "GET", "/status").await, 200);
    assert_eq!(status(open(), remote, "GET", "/status").await, 403);
    assert_eq!(status(open(), None, "GET", "/status").await, 403);
    assert_eq!(status(open(), remote, "GET", &ask).await, 200);
    assert_eq!(status(open().query_token("other"), remote, "GET", &ask).await, 401);
    assert_eq!(status(open().admin_token("t"), remote, "GET", "/status").await, 200);
    assert_eq!(status(open().admin_token("t").read_only(), remote, "DELETE", "/policy").await, 403);
}
