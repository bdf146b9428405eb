//! The calls that a search goes through: those of each service and method in the catalogue, and then the others.

use std::sync::{Arc, LazyLock};

use crate::catalog::{self, Catalog, ListedMethod, Log};
use crate::filter::{Condition, Datum, Test, Truth};
use crate::policy::{AuditLog, LogTypes};

/// The services whose calls make the best examples.
const FIRST: [&str; 3] = ["storage.googleapis.com", "secretmanager.googleapis.com", catalog::BIGQUERY];
/// No filter spells this, so it stands for a name that is none of those which a filter does spell.
const OTHER_NAME: &str = "\u{1}";

/// Every known service, by its name in entries.
pub(super) fn services() -> &'static [&'static str] {
    static SERVICES: LazyLock<Vec<&str>> = LazyLock::new(|| {
        let known = Catalog::built_in().services("").into_iter().map(|service| service.name);
        let others = known.filter(|name| catalog::name_in_logs(name) == *name && !FIRST.contains(name));
        FIRST.into_iter().chain(others).collect()
    });
    &SERVICES
}

pub(super) struct KnownMethod {
    pub listed: ListedMethod<'static>,
    /// An entry of which only this method's name is known.
    pub entry: Datum<'static>,
}

impl KnownMethod {
    pub fn types(&self) -> LogTypes {
        self.listed.log_types.iter().copied().collect()
    }

    /// Any call can be denied.
    pub fn may_write_to(&self, log: AuditLog) -> bool {
        log == AuditLog::Policy && self.listed.log != Log::Never
            || log == AuditLog::Activity && self.listed.also_activity
            || super::Called::log_of(self.listed.log, self.listed.service) == Some(log)
    }
}

/// By service, and then by name.
fn all_methods() -> &'static [KnownMethod] {
    static METHODS: LazyLock<Vec<KnownMethod>> = LazyLock::new(|| {
        let listed = Catalog::built_in().methods(None, "").unwrap_or_default().into_iter();
        let named = listed.filter(|method| !method.name.contains('*'));
        named.map(|listed| KnownMethod { entry: with_field("methodName", listed.name), listed }).collect()
    });
    &METHODS
}

pub(super) fn methods_of(service: &str) -> &'static [KnownMethod] {
    let all = all_methods();
    let start = all.partition_point(|method| method.listed.service < service);
    let end = all.partition_point(|method| method.listed.service <= service);
    all.get(start..end).unwrap_or_default()
}

fn with_field(field: &'static str, value: &'static str) -> Datum<'static> {
    Datum::only(&["protoPayload", field], Datum::text(value))
}

pub(super) fn reads_method(test: &Test) -> bool {
    test.path() == "protoPayload.methodName"
}

/// The one service whose methods start as the test spells, such as `storage.objects`.
pub(super) fn owner_of_methods(test: &Test) -> Option<&'static str> {
    let start =
        test.whole_value().or(test.substring()).filter(|text| reads_method(test) && text.contains('.'))?;
    let has_start = |name: &str| name.get(..start.len()).is_some_and(|own| own.eq_ignore_ascii_case(start));
    let mut owners = all_methods().iter().filter(|it| has_start(it.listed.name)).map(|it| it.listed.service);
    owners.next().filter(|first| owners.all(|other| other == *first))
}

/// What is left of a condition for a method of `service` that the catalogue lacks. `owner_of` is
/// [`owner_of_methods`].
pub(super) fn for_unlisted_method(
    condition: &Condition,
    service: Option<&str>,
    mut owner_of: impl FnMut(&Arc<Test>) -> Option<&'static str>,
) -> Condition {
    let other = with_field("methodName", OTHER_NAME);
    let own = service.map(methods_of).unwrap_or_default();
    condition.reduce(&mut |test| {
        if !reads_method(test) {
            return Truth::Open;
        }
        let is_listed = |name: &str| own.iter().any(|method| method.listed.name.eq_ignore_ascii_case(name));
        let is_of_another = owner_of(test).is_some_and(|owner| Some(owner) != service);
        if is_of_another || test.whole_value().is_some_and(is_listed) { test.on(&other) } else { Truth::Open }
    })
}

/// What is left of a condition for a service that the catalogue lacks.
pub(super) fn for_unlisted_service(condition: &Condition) -> Condition {
    let other = with_field("serviceName", OTHER_NAME);
    condition.reduce(&mut |test| match test.whole_value() {
        Some(name) if services().contains(&name) => test.on(&other),
        _ => Truth::Open,
    })
}
