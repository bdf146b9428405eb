//! An audit as a report: one row for each cause.

use std::collections::VecDeque;

use crate::doubt::Code;
use crate::policy::LogType;
use crate::report::{Aside, AsideKind, Detail, Level, Phrase, Place, Report, Row, Rows, count};
use crate::review::{Audit, Criteria, FindingCode, Flaw, Group, ToChange};

const FIELD_NAMES: &[&str] = &[
    "code",
    "service",
    "logType",
    "member",
    "source",
    "displayName",
    "affects",
    "examples",
    "requirement",
    "certain",
    "file",
    "line",
    "sink",
    "exclusion",
    "bucket",
    "when",
];
/// The last of the fields are there only if a requirement has `keep`.
const FIELDS_OF_KEEP: usize = 4;

/// What the table shows besides the cause, its service and type, and how much it affects.
#[derive(Clone, Copy)]
pub(super) struct Shown {
    /// A row stands for one resource, and not for all that share a cause.
    pub each_finding: bool,
    pub requirement: bool,
    /// The file and line, which help in a repository and not in an export.
    pub place: bool,
    pub joins_types: bool,
    pub has_keep: bool,
    pub detail: Detail,
}

pub(super) fn report<'a>(audit: &'a Audit<'a>, criteria: &Criteria<'_>, shown: Shown) -> Report<'a> {
    let mut columns = vec!["Cause", "Service", "Type", "Affects"];
    columns.extend(shown.requirement.then_some("Requirement"));
    columns.extend(shown.place.then_some("File"));
    let rows = move || -> Rows<'a> {
        if shown.each_finding {
            rows_of(audit.findings_as_groups(), shown)
        } else {
            rows_of(audit.groups(), shown)
        }
    };
    let verdict = audit.doubts.verdict(audit.total() > 0);
    let mut details = Vec::new();
    if audit.allowed() > 0 {
        details
            .push(Phrase::of_words(format!("Allowances cover {}.", count(audit.allowed(), "more finding"))));
    }
    if !shown.each_finding && audit.total() > audit.group_count() {
        details.push(Phrase::of_words("`--all` names each resource."));
    }
    if audit.can_be_fixed() {
        details.push(Phrase::of_words("`--format terraform` enables what is missing."));
    }
    let checked = audit.tallies().iter().filter(|tally| tally.checked > 0);
    Report {
        command: "audit",
        verdict,
        headline: headline(audit, criteria),
        details,
        columns,
        field_names: FIELD_NAMES
            .split_at(FIELD_NAMES.len() - if shown.has_keep { 0 } else { FIELDS_OF_KEEP })
            .0,
        rows: Box::new(rows),
        checks: checked.map(|tally| tally.name.to_owned()).collect(),
        asides: asides(audit, shown.detail),
        default_file: None,
    }
}

/// In a table for people, a cause that leaves all three types off is one row.
fn rows_of<'a>(mut groups: impl Iterator<Item = Group<'a>> + 'a, shown: Shown) -> Rows<'a> {
    let mut next: VecDeque<Group<'a>> = VecDeque::new();
    Box::new(std::iter::from_fn(move || {
        next.extend(groups.by_ref().take(LogType::CONFIGURABLE.len() - next.len()));
        let group = next.pop_front()?;
        let has_all_types =
            shown.joins_types && next.len() == 2 && next.iter().all(|it| differs_only_in_type(&group, it));
        if has_all_types {
            next.clear();
        }
        Some(Box::new(GroupRow { group, shown, has_all_types }) as Box<dyn Row>)
    }))
}

fn differs_only_in_type(a: &Group<'_>, b: &Group<'_>) -> bool {
    (a.code == FindingCode::TypeNotEnabled || a.to_change.is_some())
        && (a.code, &a.to_change, &a.when) == (b.code, &b.to_change, &b.when)
        && (a.source, a.service, a.requirement, a.affects, a.certain)
            == (b.source, b.service, b.requirement, b.affects, b.certain)
        && (&a.examples, a.display_name) == (&b.examples, b.display_name)
}

fn headline(audit: &Audit<'_>, criteria: &Criteria<'_>) -> Phrase {
    let checked = count(audit.checked(), "resource");
    let with_subject = |start: Phrase| match criteria.require.as_slice() {
        [only] if only.is_cis() => start.words(&only.name),
        [only] => start.words("the requirement \"").name(&only.name).words("\""),
        _ => start
            .words(count(audit.tallies().iter().filter(|tally| tally.checked > 0).count(), "requirement")),
    };
    let is_plain_cis = audit.allowed() == 0 && matches!(criteria.require.as_slice(), [only] if only.is_cis());
    match audit.total() {
        1.. => with_subject(Phrase::of_words(format!("{} of ", count(audit.total(), "finding"))))
            .words(format!(", on {} of {checked}.", audit.failing())),
        0 if !audit.certain() => with_subject(Phrase::of_words("No findings of "))
            .words(format!(" are known in {checked}, but there may be some.")),
        0 if is_plain_cis => Phrase::of_words(format!(
            "No findings in {checked}: every type is on for all services, and nobody is exempt."
        )),
        0 => with_subject(Phrase::of_words("No findings of ")).words(format!(" in {checked}.")),
    }
}

/// The caveats and notes, and the warnings about allowances.
fn asides(audit: &Audit<'_>, detail: Detail) -> Vec<Aside> {
    let mut asides = Aside::all_of(&audit.doubts, detail);
    for warning in &audit.warnings {
        asides.push(Aside { kind: AsideKind::Warning, code: warning.code, message: warning.description() });
    }
    asides
}

struct GroupRow<'a> {
    group: Group<'a>,
    shown: Shown,
    has_all_types: bool,
}

impl GroupRow<'_> {
    fn log_type(&self) -> &'static str {
        if self.has_all_types {
            return "all three";
        }
        self.group.log_type.map_or("", |log_type| log_type.as_str())
    }

    fn cause(&self) -> Phrase {
        let group = &self.group;
        let start = match group.code {
            FindingCode::NotKept | FindingCode::KeptTooBriefly => keep_cause(group),
            FindingCode::MemberExempted => {
                Phrase::of_name(group.member.unwrap_or_default()).words(" is exempted by ")
            }
            FindingCode::TypeNotEnabled if group.examples == [group.source] => {
                Phrase::of_words("not enabled on ")
            }
            FindingCode::TypeNotEnabled if group.affects == 1 && !self.shown.each_finding => {
                Phrase::of_words("not enabled on ").name(group.examples.concat()).words(", under ")
            }
            FindingCode::TypeNotEnabled => Phrase::of_words("not enabled under "),
            FindingCode::NotAudited => Phrase::of_words("Google never audits the method, under "),
        };
        let is_whole = group.to_change.as_ref().is_some_and(|it| it.flaw != Flaw::NoSink);
        let cause = if is_whole { start } else { start.resource(group.source, group.display_name) };
        cause.words(if group.certain { "" } else { " (not certain)" })
    }

    fn affects(&self) -> Phrase {
        match self.group.examples.as_slice() {
            [only] if self.shown.each_finding => Phrase::of_name(*only),
            _ => Phrase::of_words(count(self.group.affects, "resource")),
        }
    }
}

/// With no sink to name, it ends where the name of the source belongs.
pub(super) fn keep_cause(group: &Group<'_>) -> Phrase {
    let Some(ToChange { flaw, sink, exclusion, bucket, days }) = group.to_change.as_deref() else {
        return Phrase::default();
    };
    let [sink, exclusion, bucket] = [sink, exclusion, bucket].map(|name| name.as_deref().unwrap_or_default());
    let start = Phrase::of_words(match (group.code, &group.when) {
        (FindingCode::NotKept, None) => "not kept: ",
        (FindingCode::NotKept, Some(_)) => "not always kept: ",
        _ => "kept too briefly: ",
    });
    match flaw {
        Flaw::Exclusion => start.words("the exclusion ").name(exclusion).words(" of ").name(sink),
        Flaw::Disabled => start.name(sink).words(" is disabled"),
        Flaw::Filter => start.words("the filter of ").name(sink),
        Flaw::WithoutChildren => start.name(sink).words(" does not include children"),
        Flaw::Interception => start.name(sink).words(" intercepts it"),
        Flaw::Retention => start
            .name(bucket.trim_start_matches("logging.googleapis.com/"))
            .words(format!(" keeps {}", count(days.unwrap_or(0) as usize, "day"))),
        Flaw::Unlocked => {
            start.name(bucket.trim_start_matches("logging.googleapis.com/")).words(" is not locked")
        }
        Flaw::NoSink => start.words("no sink does what is required under "),
    }
}

impl Row for GroupRow<'_> {
    fn code(&self) -> Code {
        self.group.code.into()
    }

    fn level(&self) -> Level {
        Level::Error
    }

    fn check(&self) -> &str {
        self.group.requirement
    }

    fn fingerprint(&self) -> String {
        self.group.id.clone()
    }

    fn message(&self) -> String {
        let group = &self.group;
        let logs = format!("{} {}", group.service, self.log_type());
        let (cause, examples) = (
            self.cause(),
            Phrase::of_words(group.examples.join(", ")).and_more(group.affects - group.examples.len()),
        );
        let when =
            group.when.as_ref().map(|when| format!(" It is met only where {when}.")).unwrap_or_default();
        format!("{}: {cause}. This breaks \"{}\" on {examples}.{when}", logs.trim_end(), group.requirement)
    }

    fn cells(&self) -> Vec<Phrase> {
        let mut cells = vec![
            self.cause(),
            Phrase::of_service(self.group.service),
            Phrase::of_words(self.log_type()),
            self.affects(),
        ];
        cells.extend(self.shown.requirement.then(|| Phrase::of_name(self.group.requirement)));
        if self.shown.place {
            let line = self.group.line.map(|line| format!(":{line}")).unwrap_or_default();
            cells.push(Phrase::of_name(format!("{}{line}", self.group.file.as_deref().unwrap_or_default())));
        }
        cells
    }

    fn fields(&self) -> Vec<String> {
        let group = &self.group;
        let named = |pick: fn(&ToChange) -> &Option<String>| {
            group.to_change.as_deref().and_then(|it| pick(it).clone()).unwrap_or_default()
        };
        vec![
            group.code.as_str().to_owned(),
            group.service.to_owned(),
            self.log_type().to_owned(),
            group.member.unwrap_or_default().to_owned(),
            group.source.to_owned(),
            group.display_name.unwrap_or_default().to_owned(),
            group.affects.to_string(),
            group.examples.join(" "),
            group.requirement.to_owned(),
            group.certain.to_string(),
            group.file.as_deref().unwrap_or_default().to_owned(),
            group.line.map(|line| line.to_string()).unwrap_or_default(),
            named(|it| &it.sink),
            named(|it| &it.exclusion),
            named(|it| &it.bucket),
            group.when.as_deref().unwrap_or_default().to_owned(),
        ]
    }

    fn place(&self) -> Place<'_> {
        Place { file: self.group.file.as_deref(), line: self.group.line, resource: Some(self.group.source) }
    }
}
