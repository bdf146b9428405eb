//! The rows of a diff that are no change of policy: those of routing, and the findings on new projects.

use super::report::Shown;
use super::rows::{self, Names};
use crate::doubt::Code;
use crate::policy::{AuditLog, LogType};
use crate::report::{Level, Phrase, Place, Row, count};
use crate::review::{Group, RoutingChange, RoutingDiff, RoutingKind, fingerprint};

pub(super) const CHECK: &str = "what was kept is still kept";

/// The sentence that follows the one about what is logged, with a space before it. Without routing there is none.
pub(super) fn headline(routing: &RoutingDiff, is_certain: bool) -> String {
    let Some(changes) = &routing.changes else { return String::new() };
    let losses = changes.iter().filter(|change| change.is_loss());
    let (certain, all) = (losses.clone().filter(|change| change.certain).count(), losses.count());
    let broken = changes.iter().filter(|change| !change.breaks.is_empty()).count();
    let mut effects = Vec::new();
    let verb = |subjects: usize| if subjects == 1 { "s" } else { "" };
    effects.extend((certain > 0).then(|| format!("{certain} lose{} entries or days", verb(certain))));
    effects.extend((all > certain).then(|| format!("{} may lose entries or days", all - certain)));
    effects.extend((broken > 0).then(|| format!("{broken} break{} a requirement", verb(broken))));
    match (changes.len(), effects.is_empty()) {
        (0, _) if is_certain => " No change to what is kept.".to_owned(),
        (0, _) => " No routing change is known, but what is kept may change.".to_owned(),
        (all, true) if is_certain => format!(" {}; nothing stops being kept.", count(all, "routing change")),
        (all, true) => format!(" {}; none is known to lose entries.", count(all, "routing change")),
        (all, false) => format!(" {}; {}.", count(all, "routing change"), effects.join(", and ")),
    }
}

#[derive(Clone, Copy)]
pub(super) struct RoutingRow<'a> {
    pub change: &'a RoutingChange,
    display_name: Option<&'a str>,
    shown: Shown,
}

impl<'a> RoutingRow<'a> {
    pub fn new(change: &'a RoutingChange, names: &Names<'a>, shown: Shown) -> Self {
        Self { change, display_name: names.of(&change.resource), shown }
    }

    fn label(&self) -> String {
        let doubt = if self.change.certain { "" } else { " (not certain)" };
        format!("{}{doubt}", self.code().as_str().replace('_', " "))
    }

    fn log(&self) -> &'static str {
        let witness = &self.change.witness;
        witness.log_type.map_or(
            if witness.log == AuditLog::Policy { "Policy Denied" } else { "System Event" },
            LogType::as_str,
        )
    }

    /// What was edited, within the row's resource.
    fn edit(&self) -> Phrase {
        let change = self.change;
        let short = |name: &'a str| name.rsplit('/').next().unwrap_or(name);
        match (&change.exclusion, change.days.zip(change.proposed_days)) {
            _ if change.moved => Phrase::of_words("moved; sink ").name(&change.sink),
            (_, Some((old, new))) if old == new => {
                Phrase::of_words("bucket ").name(short(&change.destination)).words(", not locked")
            }
            (_, Some((old, new))) => Phrase::of_words("bucket ")
                .name(short(&change.destination))
                .words(format!(", {old} to {new} days")),
            (Some(name), _) => {
                Phrase::of_words("exclusion ").name(name).words(" of ").name(short(&change.sink))
            }
            (None, None) => Phrase::of_words("sink ").name(short(&change.sink)),
        }
    }

    /// The witness, as a sentence.
    pub fn example(&self) -> Phrase {
        let (change, witness) = (self.change, &self.change.witness);
        let mut phrase = Phrase::of_words(format!("For example, {} of ", self.log()));
        phrase = match witness.method.as_ref().or(witness.service.as_ref()) {
            Some(call) => phrase.name(call),
            None => phrase.words("a service"),
        };
        phrase = phrase.words(" on ").name(&witness.resource);
        if witness.fails && witness.log != AuditLog::Policy {
            phrase = phrase.words(" that fails");
        }
        if let Some(when) = &witness.when {
            phrase = phrase.words(", where ").name(when).words(",");
        }
        let effect = match (change.kind, change.certain) {
            (RoutingKind::KeepingStopped, true) => " is kept nowhere, and was in ",
            (RoutingKind::KeepingStopped, false) => " may be kept nowhere, and was in ",
            (RoutingKind::CopyRemoved, true) => " no longer reaches ",
            (RoutingKind::CopyRemoved, false) => " may no longer reach ",
            _ if change.days.is_some() && change.days == change.proposed_days => {
                " is no longer under the lock of "
            }
            (RoutingKind::RetentionShortened, true) => " does not last as it did in ",
            (RoutingKind::RetentionShortened, false) => " may not last as it did in ",
            (RoutingKind::CopyAdded, true) => " now reaches ",
            (RoutingKind::CopyAdded, false) => " may now reach ",
        };
        phrase.words(effect).name(&change.destination).words(".")
    }
}

impl Row for RoutingRow<'_> {
    fn code(&self) -> Code {
        self.change.kind.into()
    }

    fn level(&self) -> Level {
        let change = self.change;
        match change.is_loss() {
            true if !change.breaks.is_empty() || self.shown.is_kept && change.certain => Level::Error,
            true => Level::Warning,
            false => Level::Note,
        }
    }

    fn check(&self) -> &str {
        if self.change.breaks.is_empty() { CHECK } else { rows::check_name(true) }
    }

    fn fingerprint(&self) -> String {
        let change = self.change;
        let exclusion = change.exclusion.as_deref().unwrap_or_default();
        fingerprint(&[self.code().as_str(), &change.resource, &change.sink, exclusion, &change.destination])
    }

    fn message(&self) -> String {
        let change = self.change;
        let resource = Phrase::default().resource(&change.resource, self.display_name);
        let by = change.address.as_ref().map(|address| format!(", by {address}")).unwrap_or_default();
        let affects = count(change.affects, "resource");
        let mut message = format!(
            "{} on {resource}: {}{by}. It affects {affects}. {}",
            self.label(),
            self.edit(),
            self.example()
        );
        message.extend(change.breaks.iter().map(|name| format!(" This breaks \"{name}\".")));
        message
    }

    fn cells(&self) -> Vec<Phrase> {
        let change = self.change;
        let mut cells = vec![
            Phrase::of_words(self.label()),
            Phrase::default().resource(&change.resource, self.display_name),
            Phrase::of_service(change.witness.service.as_deref().unwrap_or_default()),
            Phrase::of_words(self.log()),
            Phrase::default(),
            Phrase::of_words(count(change.affects, "resource")),
        ];
        cells.extend(self.shown.is_gated.then(|| Phrase::of_name(change.breaks.join(", "))));
        cells.push(self.edit());
        cells
    }

    fn fields(&self) -> Vec<String> {
        let change = self.change;
        vec![
            self.code().as_str().to_owned(),
            change.resource.clone(),
            self.display_name.unwrap_or_default().to_owned(),
            change.witness.service.clone().unwrap_or_default(),
            self.log().to_owned(),
            String::new(),
            change.affects.to_string(),
            change.certain.to_string(),
            change.breaks.join(", "),
            change.address.as_deref().unwrap_or_default().to_owned(),
            change.file.as_deref().unwrap_or_default().to_owned(),
            change.line.map(|line| line.to_string()).unwrap_or_default(),
            change.sink.clone(),
            change.exclusion.clone().unwrap_or_default(),
            change.destination.clone(),
            change.witness.when.clone().unwrap_or_default(),
        ]
    }

    fn place(&self) -> Place<'_> {
        Place {
            file: self.change.file.as_deref(),
            line: self.change.line,
            resource: Some(&self.change.resource),
        }
    }
}

/// A finding on one project that is new or has moved.
pub(super) struct UnmetRow<'a>(pub &'a Group<'a>);

impl UnmetRow<'_> {
    fn project(&self) -> &str {
        self.0.examples.first().copied().unwrap_or_default()
    }

    fn log_type(&self) -> &'static str {
        self.0.log_type.map_or("", LogType::as_str)
    }

    fn label(&self) -> String {
        self.code().as_str().replace('_', " ")
    }
}

impl Row for UnmetRow<'_> {
    fn code(&self) -> Code {
        self.0.code.into()
    }

    fn level(&self) -> Level {
        Level::Error
    }

    fn check(&self) -> &str {
        rows::check_name(true)
    }

    fn fingerprint(&self) -> String {
        self.0.id.clone()
    }

    fn message(&self) -> String {
        let (logs, project) = (format!("{} {}", self.0.service, self.log_type()), self.project());
        format!(
            "{}: {} on {project}, which is new or has moved. This breaks \"{}\".",
            logs.trim_end(),
            self.label(),
            self.0.requirement
        )
    }

    fn cells(&self) -> Vec<Phrase> {
        vec![
            Phrase::of_words(self.label()),
            Phrase::of_name(self.project()),
            Phrase::of_service(self.0.service),
            Phrase::of_words(self.log_type()),
            Phrase::of_name(self.0.member.unwrap_or_default()),
            Phrase::of_words(count(1, "resource")),
            Phrase::of_name(self.0.requirement),
        ]
    }

    fn fields(&self) -> Vec<String> {
        let Group { service, member, certain, requirement, file, line, .. } = self.0;
        let (certain, line) = (certain.to_string(), line.map(|line| line.to_string()).unwrap_or_default());
        let (code, member, file) =
            (self.code().as_str(), member.unwrap_or_default(), file.as_deref().unwrap_or_default());
        let fields = [
            code,
            self.project(),
            "",
            service,
            self.log_type(),
            member,
            "1",
            &certain,
            requirement,
            "",
            file,
            &line,
        ];
        fields.map(str::to_owned).into()
    }

    fn place(&self) -> Place<'_> {
        Place { file: self.0.file.as_deref(), line: self.0.line, resource: Some(self.project()) }
    }
}
