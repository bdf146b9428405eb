//! The metrics of `serve --require`: how many findings each requirement has open.
//!
//! Anyone may scrape, so the counts are worked out once for each state, file and day, and never by
//! two scrapes at once.

use std::sync::Arc;

use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::registry::Registry;

use super::App;
use crate::engine::Snapshot;
use crate::policy::printable;
use crate::requirement::Requirements;
use crate::review::{Audit, Criteria, Subject};
use crate::store::in_background;

/// The counts of the last audit, with what they were made from.
#[derive(Default)]
pub(super) struct Drift(tokio::sync::Mutex<Option<Counted>>);

struct Counted {
    /// Weak, so that a state which has been replaced is freed.
    snapshot: std::sync::Weak<Snapshot>,
    file: Arc<Requirements>,
    /// How many of the allowances had ended.
    ended: usize,
    counts: Counts,
}

/// By default, those of requirements that could not be checked.
#[derive(Clone, Default)]
pub(super) struct Counts {
    checked: bool,
    certain: bool,
    requirements: Vec<RequirementCounts>,
}

#[derive(Clone)]
struct RequirementCounts {
    label: String,
    open: usize,
    allowed: usize,
}

/// `None` without `--require`.
pub(super) async fn counts(app: &Arc<App>) -> Option<Counts> {
    let Some(file) = app.requirements_source()?.requirements() else { return Some(Counts::default()) };
    let app = Arc::clone(app);
    // A task of its own keeps the lock and stores the result even if the scraper hangs up.
    let counting = tokio::spawn(async move {
        let mut last = app.drift.0.lock().await;
        let (snapshot, now) = (app.store.snapshot(), jiff::Timestamp::now());
        let ended = file
            .allow
            .iter()
            .filter_map(|allowance| allowance.until)
            .filter(|end| end.has_passed(now))
            .count();
        let is_current = |last: &&Counted| {
            last.snapshot.as_ptr() == Arc::as_ptr(&snapshot)
                && Arc::ptr_eq(&last.file, &file)
                && last.ended == ended
        };
        if let Some(current) = last.as_ref().filter(is_current) {
            return Some(current.counts.clone());
        }
        let strict = app.strict;
        let count = move || {
            let counts = count(&snapshot, &file, strict);
            Counted { snapshot: Arc::downgrade(&snapshot), file, ended, counts }
        };
        Some(last.insert(in_background(count).await.ok()?).counts.clone())
    });
    Some(counting.await.ok().flatten().unwrap_or_default())
}

fn count(snapshot: &Snapshot, file: &Requirements, strict: bool) -> Counts {
    let criteria = Criteria::of(Some(file));
    let Ok(mut audit) = Audit::run(&[Subject::of(snapshot)], &criteria) else { return Counts::default() };
    audit.doubts.weigh(strict);
    let requirements = audit.tallies().iter().map(|tally| RequirementCounts {
        label: printable(tally.name).into_owned(),
        open: tally.findings,
        allowed: tally.allowed,
    });
    Counts { checked: true, certain: audit.certain(), requirements: requirements.collect() }
}

impl Counts {
    pub fn register(&self, registry: &mut Registry) {
        let gauges = |pick: fn(&RequirementCounts) -> usize| {
            let family = Family::<[(&str, String); 1], Gauge>::default();
            for counts in &self.requirements {
                let value = i64::try_from(pick(counts)).unwrap_or(i64::MAX);
                family.get_or_create(&[("requirement", counts.label.clone())]).set(value);
            }
            family
        };
        registry.register(
            "audit_findings",
            "Open findings of each requirement",
            gauges(|counts| counts.open),
        );
        registry.register(
            "audit_allowed_findings",
            "Findings that an allowance covers",
            gauges(|counts| counts.allowed),
        );
        registry.register(
            "audit_up",
            "1 if the requirements could be checked",
            ConstGauge::new(i64::from(self.checked)),
        );
        registry.register(
            "audit_certain",
            "1 if nothing unknown could hide a finding",
            ConstGauge::new(i64::from(self.certain)),
        );
    }
}
