//! The Terraform that enables what an audit found missing.
//!
//! An `…_iam_audit_config` resource replaces all that its service has on its target. So there is one
//! for each target and service, and it repeats the types and exemptions that are there now.

use std::collections::BTreeMap;
use std::fmt::{self, Write as _};

use super::Audit;
use super::finding::{FindingCode, FixKey, fingerprint};
use crate::policy::{
    AuditPolicy, GOOGLE_SUFFIX, LogType, Member, Omission, ResourceKind, Site, View, has_placeholder,
    printable,
};
use crate::review::tree::Node;

/// One resource to write: a service on a level, with the types that it lacks.
#[derive(Debug)]
pub(crate) struct Fix<'a> {
    level: Node<'a>,
    service: &'a str,
    missing: Vec<LogType>,
}

impl<'a> Audit<'a> {
    pub(crate) fn can_be_fixed(&self) -> bool {
        self.causes.iter().any(|open| open.cause.code == FindingCode::TypeNotEnabled)
    }

    /// Each level comes before those under it.
    pub(crate) fn fixes(&self) -> BTreeMap<FixKey<'a>, Fix<'a>> {
        let mut fixes = BTreeMap::new();
        for open in self.causes.iter().filter(|open| open.cause.code == FindingCode::TypeNotEnabled) {
            let (level, service) = (open.source, open.cause.service());
            let fix = fixes.entry(open.fix_key()).or_insert(Fix { level, service, missing: Vec::new() });
            fix.missing.extend(open.cause.log_type.filter(|log_type| !fix.missing.contains(log_type)));
            fix.missing.sort_unstable();
        }
        fixes
    }
}

impl Fix<'_> {
    fn policy(&self) -> Option<&AuditPolicy> {
        self.level.resource.policy()
    }

    /// The resource type, and the argument that names the target.
    fn target(&self) -> Option<(&'static str, &'static str)> {
        match self.level.resource.name.kind() {
            ResourceKind::Organization => Some(("google_organization_iam_audit_config", "org_id")),
            ResourceKind::Folder => Some(("google_folder_iam_audit_config", "folder")),
            ResourceKind::Project | ResourceKind::Unnamed => {
                Some(("google_project_iam_audit_config", "project"))
            }
            ResourceKind::BillingAccount => None,
        }
    }

    /// Why the resource cannot be applied as it stands. It is then written as a comment.
    fn obstacle(&self) -> Option<&'static str> {
        let name = &self.level.resource.name;
        let pending = self.policy().map(AuditPolicy::pending).unwrap_or_default();
        // An entry whose service is not known yet is listed under `allServices`, and may be this one.
        if pending.iter().any(|open| open.service.as_str() == self.service || open.service.is_all()) {
            Some("Some values there are not known, and this would erase them. Add them first.")
        } else if self.names().any(|name| self.shown(name) != name) {
            Some("It holds a sensitive value. Fill that in, or pass `--show-sensitive`.")
        } else if name.kind() == ResourceKind::Unnamed {
            Some("The policy names no resource. Fill in the target, or pass `--default-resource`.")
        } else if name.id().contains('(') || has_placeholder(name.id()) {
            Some("The target is known only by an expression. Fill it in.")
        } else {
            None
        }
    }

    /// What else may write the service's config, so that the resource cannot simply be added.
    fn caution(&self) -> Option<String> {
        let resource = self.level.resource;
        let owner = resource
            .site_of_owner(self.service)
            .filter(|site| resource.view.is_managed() || site.address.is_some());
        let Some(Site { file, line, address }) = owner else {
            let may_be_hidden =
                self.level.subject.snapshot.omissions().iter().any(Omission::may_hide_configs);
            return (resource.view == View::Parts || may_be_hidden).then(|| {
                "Not all of the policy there is loaded. This erases any config that the service has already."
                    .to_owned()
            });
        };
        let place = file.map(|file| line.map_or(format!(" in {file}"), |line| format!(" in {file}:{line}")));
        let owner = format!("{}{}", address.as_deref().unwrap_or("A resource"), place.unwrap_or_default());
        Some(format!(
            "{owner} manages this config already. Make the change there, or the two will undo each other."
        ))
    }

    fn shown<'n>(&self, name: &'n str) -> &'n str {
        self.level.subject.shown(name)
    }

    /// Each name from a document that the resource repeats.
    fn names(&self) -> impl Iterator<Item = &str> {
        let logs = self.policy().and_then(|policy| policy.config(self.service)).into_iter();
        let members = logs.flat_map(|config| config.logs.iter()).flat_map(|(_, members)| members.iter());
        [self.level.name(), self.service].into_iter().chain(members.map(Member::as_str))
    }

    /// A name that is readable, valid, and the same in every run.
    fn label(&self) -> String {
        let (level, full_service) = (self.level.shown_name(), self.shown(self.service));
        let service = full_service.strip_suffix(GOOGLE_SUFFIX).unwrap_or(full_service);
        let is_plain = |c: char| c.is_ascii_alphanumeric() || c == '-';
        let label = format!("{}_{service}", level.replacen("s/", "_", 1)).replace(|c| !is_plain(c), "_");
        // Two names may differ only in what was replaced.
        if self.level.resource.name.id().chars().chain(service.chars()).all(is_plain) {
            label
        } else {
            format!("{label}_{:.8}", fingerprint(&[level, full_service]))
        }
    }

    fn resource(&self, kind: &str, argument: &str) -> Result<String, fmt::Error> {
        let name = self.level.shown_name();
        let target = name.split_once('/').filter(|_| argument != "folder").map_or(name, |(_, id)| id);
        let mut text = format!("resource \"{kind}\" \"{}\" {{\n", self.label());
        writeln!(
            text,
            "  {argument:7} = {}\n  service = {}",
            Quoted(target),
            Quoted(self.shown(self.service))
        )?;
        for log_type in LogType::CONFIGURABLE {
            let present = self.policy().and_then(|policy| policy.exempted(self.service, log_type));
            if present.is_none() && !self.missing.contains(&log_type) {
                continue;
            }
            writeln!(text, "\n  audit_log_config {{\n    log_type = \"{log_type}\"")?;
            let exempted: &[Member] = present.unwrap_or_default();
            if !exempted.is_empty() {
                writeln!(text, "    exempted_members = [")?;
                for member in exempted {
                    writeln!(text, "      {},", Quoted(self.shown(member.as_str())))?;
                }
                writeln!(text, "    ]")?;
            }
            writeln!(text, "  }}")?;
        }
        writeln!(text, "}}")?;
        Ok(text)
    }
}

impl fmt::Display for Fix<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let types: Vec<_> = self.missing.iter().map(|log_type| log_type.as_str()).collect();
        let shown = self.level.display_name().map(|name| format!(" ({name})")).unwrap_or_default();
        let purpose = format!(
            "Enables {} for {} on {}{shown}.",
            types.join(", "),
            self.shown(self.service),
            self.level.shown_name()
        );
        writeln!(f, "# {}", printable(&purpose))?;
        let Some((kind, argument)) = self.target() else {
            return writeln!(
                f,
                "# NOT FIXED: Terraform has no such resource here. Edit the IAM policy itself."
            );
        };
        if let Some(caution) = self.caution() {
            writeln!(f, "# CHECK: {}", printable(&caution))?;
        }
        let resource = self.resource(kind, argument)?;
        match self.obstacle() {
            None => f.write_str(&resource),
            Some(obstacle) => {
                writeln!(f, "# NOT FIXED: {obstacle}")?;
                resource.lines().try_for_each(|line| writeln!(f, "{}", format!("# {line}").trim_end()))
            }
        }
    }
}

/// An HCL string in which nothing is a template, and nothing can drive a terminal.
struct Quoted<'a>(&'a str);

impl fmt::Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_char('"')?;
        let mut rest = self.0.chars().peekable();
        while let Some(c) = rest.next() {
            match c {
                '"' | '\\' => write!(f, "\\{c}")?,
                // The usual `$${` is misread after another `$`. An escaped brace never is.
                '$' | '%' if rest.next_if_eq(&'{').is_some() => write!(f, "{c}\\u007b")?,
                ' '..='~' => f.write_char(c)?,
                '\0'..='\u{ffff}' => write!(f, "\\u{:04x}", u32::from(c))?,
                _ => write!(f, "\\U{:08x}", u32::from(c))?,
            }
        }
        f.write_char('"')
    }
}
