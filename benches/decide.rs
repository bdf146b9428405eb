//! `Snapshot::decide` in process, over 2,000 varied queries on the typical policy.

use std::error::Error;
use std::hint::black_box;

use criterion::Criterion;
use serde_json::json;
use shouldlog::{Document, LogType, Query, Snapshot};

const TYPES: [LogType; 3] = [LogType::AdminRead, LogType::DataRead, LogType::DataWrite];

fn service(n: usize) -> String {
    format!("service-{n}.googleapis.com")
}

fn member(n: usize) -> String {
    format!("user:person-{n}@example.com")
}

/// 200 services and `allServices`, with 1,500 exemptions in all.
fn typical_policy() -> String {
    let config = |name: String, log_type: &LogType, members: std::ops::Range<usize>| json!({"service": name, "auditLogConfigs": [{"logType": log_type, "exemptedMembers": members.map(member).collect::<Vec<_>>()}]});
    let services = (0..200)
        .zip(TYPES.iter().cycle())
        .map(|(n, log_type)| config(service(n), log_type, n * 7..n * 7 + 7));
    json!(
        services
            .chain([config("allServices".to_owned(), &LogType::DataRead, 1400..1500)])
            .collect::<Vec<_>>()
    )
    .to_string()
}

fn main() -> Result<(), Box<dyn Error>> {
    let snapshot = Snapshot::default().apply(Document::read(typical_policy().as_bytes())?)?;
    let mut random = fastrand::Rng::with_seed(1);
    let names = (0..2000).map(|_| {
        let n = random.usize(..220);
        (service(n), member(if random.bool() { n * 7 } else { random.usize(..3000) }))
    });
    let names: Vec<_> = names.collect();
    let queries = names
        .iter()
        .zip(TYPES.iter().cycle())
        .map(|((service, member), log_type)| Query::new(service, *log_type)?.member(member));
    let queries = queries.collect::<Result<Vec<_>, _>>()?;

    let mut criterion = Criterion::default().configure_from_args();
    let mut next = queries.iter().cycle();
    criterion.bench_function("decide", |bencher| {
        bencher.iter(|| next.next().map(|query| black_box(snapshot.decide(query)).is_ok()))
    });
    Ok(())
}
