//! `replay` through the sinks.

use super::*;

fn entry(bucket: &str, time: &str) -> Value {
    json!({
        "logName": "projects/shop/logs/cloudaudit.googleapis.com%2Fdata_access", "insertId": "a", "timestamp": time,
        "resource": {"type": "gcs_bucket", "labels": {"bucket_name": bucket}},
        "protoPayload": {"@type": "type.googleapis.com/google.cloud.audit.AuditLog",
                         "serviceName": "storage.googleapis.com", "methodName": "storage.objects.get"},
    })
}

fn log() -> Value {
    json!(["scratch", "scratch", "scratch", "reports"].map(|bucket| entry(bucket, "2026-07-01T12:00:00Z")))
}

fn replay(world: &World, log: &Value, proposal: &Value, flags: &str) -> Run {
    let folder = tempfile::tempdir().unwrap();
    let (log, proposal) =
        (write_file(folder.path(), "log.json", log), write_file(folder.path(), "proposal.json", proposal));
    world.run(&format!("replay {log} --policy WORLD --proposed {proposal} {flags}"))
}

/// The status under `--kept`, and how many entries would be dropped and may be.
fn drops(log: &Value, proposal: &Value) -> [Value; 3] {
    let result = replay(&World::default(), log, proposal, "--kept --format json");
    [
        json!(result.code),
        result.json()["dropped"]["entries"].clone(),
        result.json()["mayBeDropped"]["entries"].clone(),
    ]
}

#[test]
fn a_proposal_drops_what_its_filters_match() {
    let proposal = sinks(SHOP, excluding(&[SCRATCH]), &[]);
    assert_eq!(drops(&log(), &proposal), [1, 3, 0]);
    assert_eq!(drops(&log(), &sinks(SHOP, excluding(&["sample(insertId, 0.5)"]), &[])), [3, 0, 4]);
    let plain = replay(&World::default(), &log(), &proposal, "");
    assert_eq!(plain.code, 0);
    assert_has(&plain.stdout, &["would drop 3 entries", "e0", "buckets/_Default"]);
}

#[test]
fn an_entry_that_would_not_be_written_is_lost_and_not_dropped() {
    let result =
        replay(&World::default(), &log(), &json!([asset(&[ORG], &nothing())]), "--kept --format json").json();
    assert_eq!(
        [
            &result["lost"]["entries"],
            &result["dropped"]["entries"],
            &result["destinations"][0]["proposedEntries"]
        ],
        [4, 0, 0]
    );
}

#[test]
fn a_shard_says_where_its_rows_cannot_decide() {
    let shard = run_with(binary().args(["replay", "-", "--format", "json"]), log()).json();
    assert_eq!(drops(&shard, &sinks(SHOP, excluding(&[OBJECTS]), &[])), [1, 4, 0]);
    assert_eq!(drops(&shard, &sinks(SHOP, excluding(&[SCRATCH]), &[])), [3, 0, 4]);
}

#[test]
fn the_charge_follows_googles_prices() {
    // 10 GiB a day is 300 a month, in each of two buckets. The archive holds 11 months beyond the first.
    let row = json!([{"resource": SHOP, "service": "storage.googleapis.com", "method": "storage.objects.get", "log": "data_access",
                      "entries": 1, "bytes": 10_u64 << 30, "first": "2026-07-01T00:00:00Z", "last": "2026-07-02T00:00:00Z"}]);
    let world = World { days: Some(360), ..World::with_org(&[aggregated("archive", ARCHIVE, AUDIT)]) };
    let proposal = sinks(SHOP, json!({"disabled": true}), &[]);
    let result = replay(&world, &row, &proposal, "--format json").json();
    assert_eq!(
        result["monthlyCharge"],
        json!({"gib": 600.0, "dollars": 283.0, "dollarsWithoutAllotment": 333.0})
    );
    assert_eq!(
        (&result["proposedMonthlyCharge"]["dollars"], &result["storedTwice"]["entries"]),
        (&json!(158.0), &json!(1))
    );
    let cheaper = replay(&world, &row, &proposal, "--price-per-gib 0.25 --format json").json();
    assert_eq!(cheaper["monthlyCharge"]["dollars"], 158.0);
}
