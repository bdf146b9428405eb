//! What people get wrong in sinks and exclusions.

use std::sync::Arc;

use super::outlet::Filter;
use crate::doubt::Code;
use crate::filter::{Condition, Datum, Reasoner};
use crate::policy::{
    AuditLog, DEFAULT, Exclusion, Invalid, Maybe, REQUIRED, ResourceKind, ResourceName, RoutingItem,
    RoutingPart, Sink, Unknown, quote,
};

pub(crate) struct Warning {
    pub code: Code,
    pub what: Invalid,
    pub line: Option<u32>,
}

/// The warnings about one item of `owner`. Those of an equal item are the same if `owner` is of the same kind.
pub(crate) fn warnings(owner: &ResourceName, part: &RoutingPart) -> Vec<Warning> {
    let mut lint = Lint { owner, line: part.line, found: Vec::new() };
    match &*part.item {
        RoutingItem::Sink(sink) => {
            lint.sink(sink);
            for (place, exclusion) in sink.exclusions.iter().enumerate() {
                lint.line = part.exclusion_lines.get(place).copied().or(part.line);
                lint.exclusion(exclusion, &*sink.name == DEFAULT);
            }
        }
        RoutingItem::Exclusion(exclusion) => lint.exclusion(exclusion, true),
        RoutingItem::Bucket(bucket) => {
            lint.unknown([bucket.retention_days.unknown(), bucket.locked.unknown()])
        }
        RoutingItem::Unread(unread) => lint.unknown([Some(unread)]),
        RoutingItem::Settings(_) | RoutingItem::Removed(_) => {}
    }
    lint.found
}

struct Lint<'l> {
    owner: &'l ResourceName,
    line: Option<u32>,
    found: Vec<Warning>,
}

impl Lint<'_> {
    fn warn(&mut self, code: Code, what: Invalid) {
        if !self.found.iter().any(|known| known.what == what) {
            self.found.push(Warning { code, what, line: self.line });
        }
    }

    fn unknown<'u>(&mut self, values: impl IntoIterator<Item = Option<&'u Unknown>>) {
        for value in values.into_iter().flatten() {
            self.warn(Code::RoutingUnknown, Invalid::new(&*value.what));
        }
    }

    /// Returns the filter's condition, if it has one.
    fn filter(&mut self, holder: &str, filter: &Maybe<Arc<str>>) -> Option<Condition> {
        self.unknown([filter.unknown()]);
        let filter = Filter::shared(filter.known()?);
        match filter.parsed() {
            Ok(parsed) => {
                for suspect in &parsed.suspects {
                    let message = format!("in the filter of {holder}, {}", suspect.what.message);
                    self.warn(Code::FilterSuspect, Invalid { message, ..suspect.what.clone() });
                }
                Some(parsed.condition.clone())
            }
            Err(flaw) => {
                let what =
                    Invalid::new(format!("the filter of {holder} is not valid: {}", flaw.what.message));
                self.warn(Code::FilterInvalid, what.advise("`shouldlog match` shows the place"));
                None
            }
        }
    }

    fn sink(&mut self, sink: &Sink) {
        let flags = [&sink.enabled, &sink.include_children, &sink.intercept_children];
        self.unknown(flags.map(Maybe::unknown).into_iter().chain([sink.destination.unknown()]));
        let name = format!("the sink {}", quote(&sink.name));
        let Some(condition) = self.filter(&name, &sink.filter) else { return };
        let names_audit_logs = |text: &Arc<str>| text.contains("audit") || text.contains("protoPayload");
        if self.owner.kind() == ResourceKind::Organization
            && ![REQUIRED, DEFAULT].contains(&&*sink.name)
            && sink.include_children == Maybe::Known(false)
            && (condition == Condition::Always || sink.filter.known().is_some_and(names_audit_logs))
            && may_be_for_projects(&condition)
        {
            let what =
                format!("{name} of {} sees no entry of its folders and projects", quote(self.owner.as_str()));
            self.warn(Code::SinkWithoutChildren, Invalid::new(what).advise("set `includeChildren`"));
        }
    }

    fn exclusion(&mut self, exclusion: &Exclusion, is_of_default_sink: bool) {
        self.unknown([exclusion.enabled.unknown()]);
        let name = format!("the exclusion {}", quote(&exclusion.name));
        let Some(condition) = self.filter(&name, &exclusion.filter) else { return };
        let is_on = exclusion.enabled != Maybe::Known(false);
        if is_of_default_sink && is_on && self.owner.kind().can_be_parent() && may_be_for_projects(&condition)
        {
            let what = format!(
                "{name} acts on the entries of {} itself, and on none of its projects",
                quote(self.owner.as_str())
            );
            let advice = "put it on each project, or on a sink that includes children";
            self.warn(Code::ExclusionMisplaced, Invalid::new(what).advise(advice));
        }
    }
}

/// Whether a filter can match a project's entry. One for the logs of Google Workspace or of a folder itself cannot.
fn may_be_for_projects(condition: &Condition) -> bool {
    const NOT_IN_PROJECTS: &str = r#"
        NOT protoPayload.serviceName:("admin.googleapis.com" OR "cloudidentity.googleapis.com" OR "login.googleapis.com"
            OR "oauth2.googleapis.com" OR "accesscontextmanager.googleapis.com")
        NOT resource.type=(organization OR folder) NOT resource.labels.organization_id:* NOT resource.labels.folder_id:*
        NOT logName:("organizations/" OR "folders/")"#;
    let given = Filter::shared(&NOT_IN_PROJECTS.into());
    let Ok(given) = given.parsed() else { return true };
    let audit_logs = AuditLog::ALL.map(|log| Datum::LogOfUnnamed {
        collection: "projects",
        log: format!("cloudaudit.googleapis.com%2F{}", log.as_str()).into(),
    });
    let names_audit_log = condition.to_string().contains("cloudaudit");
    let names = if names_audit_log { audit_logs.to_vec() } else { vec![Datum::Unknown] };
    let left = Condition::any(names.into_iter().map(|name| condition.on(&Datum::only(&["logName"], name))));
    Reasoner::new(&given.condition, [&left]).can_hold(&left) != Some(false)
}
