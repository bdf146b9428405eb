//! `audit --format terraform`: the fixes as one file, with comments on all that they leave undone.

use std::io::{self, Write};

use super::rows::keep_cause;
use crate::policy::printable;
use crate::report::{Phrase, Report, count};
use crate::review::{Audit, FindingCode, Flaw};

const PREFACE: &str = "\
# Each resource replaces all that its service has on its target, so it repeats the types and the
# exemptions that are there now. Data Access logs are charged by volume: review before you apply.";

pub(super) fn write(out: &mut dyn Write, audit: &Audit<'_>, report: &Report<'_>) -> io::Result<()> {
    comment(out, &report.headline.to_string())?;
    for aside in &report.asides {
        comment(out, &aside.to_string())?;
    }
    if audit.can_be_fixed() {
        writeln!(out, "#\n{PREFACE}")?;
    }
    for fix in audit.fixes().values() {
        write!(out, "\n{fix}")?;
    }
    let mut undone = audit.groups().filter(|group| group.code != FindingCode::TypeNotEnabled).peekable();
    if undone.peek().is_some() {
        writeln!(
            out,
            "\n# These stay as they are, for a person to decide. Remove each exemption, or allow it."
        )?;
    }
    for group in undone {
        let source = Phrase::default().resource(group.source, group.display_name);
        let what = match group.member.zip(group.log_type) {
            Some((member, log_type)) => {
                format!("{source} exempts {member} from {log_type} of {}", group.service)
            }
            None if let Some(to_change) = &group.to_change => {
                let logs = format!("{} {}", group.service, group.log_type.map_or("", |it| it.as_str()));
                let place = Some(source).filter(|_| to_change.flaw == Flaw::NoSink).unwrap_or_default();
                format!("{} is {}{place}", logs.trim_end(), keep_cause(&group))
            }
            None => format!("Google never audits a method that \"{}\" requires", group.requirement),
        };
        comment(out, &format!("- {what} ({})", count(group.affects, "resource")))?;
    }
    Ok(())
}

/// A line break in a name would end the comment, so it is escaped with the other controls.
fn comment(out: &mut dyn Write, text: &str) -> io::Result<()> {
    writeln!(out, "# {}", printable(text))
}
