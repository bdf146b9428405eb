//! Bytes to policies: `decode` finds the text, `syntax` the values, and `shape` their meaning.

mod configs;
mod decode;
mod diagnostic;
mod factory;
mod glance;
#[cfg(feature = "hcl")]
mod hcl;
mod hints;
mod join;
mod kinds;
mod misshapen;
mod outline;
mod planned;
mod reader;
mod requirements;
mod shape;
mod syntax;
mod terraform_source;

use std::io::Read;
use std::path::PathBuf;
use std::sync::Arc;

pub(crate) use decode::{Decoded, Text, is_status_line, read_text, read_text_up_to};
pub use diagnostic::Diagnostic;
pub(crate) use diagnostic::{Refusal, Severity};
pub(crate) use factory::{Factory, FactoryFile};
pub(crate) use glance::Glance;
pub(crate) use hints::not_utf8;
pub(crate) use join::join;
pub(crate) use outline::{Declared, Outline, Owner, Unread, distinct, inactive_warnings};
pub(crate) use requirements::read_requirements;
pub(crate) use shape::snapshot::FORMAT_VERSION;
pub(crate) use terraform_source::{OnDisk, Root, Source, evaluate, unused_variables};

use crate::catalog::Catalog;
use crate::files::{Variable, is_variables_name};
use crate::policy::{Plan, PolicyWrite, ResourceName, Secrets, Update};
use crate::requirement::Requirements;
use diagnostic::Diagnostics;
use shape::{Directory, Policies};
use syntax::{Sink, Stop, Syntax};

pub(crate) const DEFAULT_MAX_SIZE: u64 = 256 << 20;

/// The audit configs and parentage that a file holds. Role bindings are never kept.
#[derive(Debug, Clone, Default)]
pub struct Document {
    pub(crate) update: Update,
    pub(crate) warnings: Vec<Diagnostic>,
    pub(crate) kind: Kind,
    /// Whether it is a valid source even if it names no resource.
    pub(crate) may_be_empty: bool,
    pub(crate) plan: Option<Plan>,
    pub(crate) secrets: Secrets,
    /// Present if it was read from a directory.
    pub(crate) files: Option<FileCounts>,
    /// The parts of that directory which may hold audit configs, and could not be read.
    pub(crate) broken: Vec<Broken>,
    /// It was read from Kubernetes manifests.
    pub(crate) is_of_manifests: bool,
    /// It was read from a file of a Fabric factory.
    pub(crate) is_of_factory: bool,
    /// Set for a requirements file, which holds nothing else.
    pub(crate) requirements: Option<Arc<Requirements>>,
}

/// How the files below a directory were dealt with. Hidden, ignored and excluded ones are not counted.
#[derive(Debug, Clone, Copy, Default, serde::Serialize)]
pub(crate) struct FileCounts {
    pub read: usize,
    pub skipped: usize,
}

#[derive(Debug, Clone)]
pub(crate) struct Broken {
    /// Its directory or its file, as the user would write it.
    pub name: Arc<str>,
    /// What `--exclude` must be given to leave it out.
    pub pattern: PathBuf,
    pub faults: Vec<Diagnostic>,
}

impl Broken {
    pub fn advice(&self) -> String {
        format!("if it is not applied, leave it out with `--exclude '/{}'`", self.pattern.display())
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Whole policies or places, of resources that the document or its sender names.
    #[default]
    Policies,
    /// One policy, for which nobody has named a resource.
    Bare,
    /// What a tool such as Terraform or Config Connector manages.
    Managed,
    /// A whole state.
    Snapshot,
    /// A group directory.
    Directory,
}

impl Document {
    pub(crate) fn of_kind(kind: Kind, update: Update) -> Self {
        Self { update, kind, may_be_empty: kind == Kind::Managed, ..Self::default() }
    }

    pub(crate) fn is_bare(&self) -> bool {
        self.kind == Kind::Bare
    }

    pub(crate) fn is_snapshot(&self) -> bool {
        self.kind == Kind::Snapshot
    }

    pub(crate) fn is_directory(&self) -> bool {
        self.kind == Kind::Directory
    }

    /// Whether it holds a whole policy or a part of one, and not only places.
    pub(crate) fn has_policy(&self) -> bool {
        self.update.entries.iter().any(|entry| entry.policy.is_given())
    }

    /// Whether it holds a sink, an exclusion or a log bucket.
    pub(crate) fn has_routing(&self) -> bool {
        self.update.entries.iter().any(|entry| !entry.routing_parts().is_empty())
    }

    pub(crate) fn says_nothing(&self) -> bool {
        let Update { entries, declarations, omissions, .. } = &self.update;
        entries.is_empty() && declarations.is_empty() && omissions.is_empty()
    }

    /// The faults of its broken parts, for a caller that takes all of a directory or nothing.
    pub(crate) fn refusal(&self) -> Option<Refusal> {
        let mut listed = Diagnostics::default();
        for broken in &self.broken {
            for (index, mut fault) in broken.faults.iter().cloned().enumerate() {
                if index == 0 && self.files.is_some() {
                    let own = fault.advice.map(|advice| advice + "; ").unwrap_or_default();
                    fault.advice = Some(own + &broken.advice());
                }
                listed.push_fault(fault);
            }
        }
        listed.has_faults().then(|| Refusal { faults: listed.into_faults(), io: None })
    }

    /// Keeps the first warnings of each code, and counts the others.
    pub(crate) fn cap_warnings(&mut self) {
        let mut capped = Diagnostics::default();
        self.warnings.drain(..).for_each(|warning| capped.warn(warning.code, || warning));
        self.warnings = capped.into_warnings();
    }

    /// Notes the file that it was read from, at each site and warning that names none yet.
    pub(crate) fn set_file(&mut self, file: &Arc<str>) {
        for warning in &mut self.warnings {
            warning.file.get_or_insert_with(|| Arc::clone(file));
        }
        let planned = self.plan.iter_mut().flat_map(|plan| plan.before.iter_mut().chain(&mut plan.changes));
        for entry in self.update.entries.iter_mut().chain(planned) {
            entry.site.file.get_or_insert_with(|| Arc::clone(file));
            if let PolicyWrite::Parts(parts) = &mut entry.policy {
                for part in parts {
                    part.site.file.get_or_insert_with(|| Arc::clone(file));
                }
            }
        }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Options {
    /// Where a bare policy goes, if the caller said.
    pub resource: Option<ResourceName>,
    pub parent: Option<ResourceName>,
    pub default_resource: Option<ResourceName>,
    pub max_size: u64,
    /// Whether a group directory is read too, where policies are expected.
    pub or_directory: bool,
    /// For the roots of Terraform source.
    pub variables: Vec<Variable>,
    /// The path of the file that is read, from which Fabric takes names and parents.
    pub file: Option<Arc<str>>,
    /// The methods that a requirements file may name.
    pub catalog: Arc<Catalog>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            resource: None,
            parent: None,
            default_resource: None,
            max_size: DEFAULT_MAX_SIZE,
            or_directory: false,
            variables: Vec::new(),
            file: None,
            catalog: Arc::default(),
        }
    }
}

pub(crate) fn read_policies(mut input: impl Read, options: &Options) -> Result<Document, Refusal> {
    if options.file.as_deref().is_some_and(is_variables_name) {
        return Err(hints::only_variables().into());
    }
    let mut text = Text::open(&mut input, options.max_size)?;
    if hints::is_terraform_source(text.head()) {
        return terraform_source::read_text(&mut text, options);
    }
    let (document, warnings) = read_records(text, || Policies::new(options))?;
    Ok(Document { warnings, ..document })
}

pub(crate) fn read_directory(input: impl Read, options: &Options) -> Result<Document, Refusal> {
    let (groups, warnings) = read(input, options, Directory::default)?;
    let update = Update { groups: Some(groups), ..Update::default() };
    Ok(Document { warnings, ..Document::of_kind(Kind::Directory, update) })
}

/// All of a text as UTF-8, however it was saved and however large it is.
pub(crate) fn read_all(mut input: impl Read) -> Result<Vec<u8>, Refusal> {
    let mut text = Text::open(&mut input, u64::MAX)?;
    let mut bytes = Vec::new();
    let read = text.reader().read_to_end(&mut bytes);
    read.map_err(|error| text.unreadable(&error))?;
    Ok(bytes)
}

fn read<S: Sink>(
    mut input: impl Read,
    options: &Options,
    sink: impl Fn() -> S,
) -> Result<(S::Output, Vec<Diagnostic>), Refusal> {
    read_records(Text::open(&mut input, options.max_size)?, sink)
}

fn read_records<S: Sink>(
    mut text: Text<'_>,
    sink: impl Fn() -> S,
) -> Result<(S::Output, Vec<Diagnostic>), Refusal> {
    let attempt = |syntax: Syntax, text: &mut dyn Read| {
        let (mut sink, mut diagnostics) = (sink(), Diagnostics::default());
        let parsed = syntax::parse(syntax, text, false, &mut sink, &mut diagnostics);
        (parsed.map(|()| sink.finish(&mut diagnostics)), diagnostics)
    };
    let syntax = Syntax::guess(text.head());
    let (mut outcome, mut diagnostics) = attempt(syntax, &mut text.reader());
    // YAML can open like JSON. Only a document that fits in the head can be read a second time.
    if matches!(outcome, Err(Stop::Syntax(_))) && syntax != Syntax::Yaml && text.is_whole() {
        let second = attempt(Syntax::Yaml, &mut text.reader());
        let is_yaml = matches!(second.0, Ok(_) | Err(Stop::EnoughFaults));
        if is_yaml && !(second.1.has_faults() && hints::is_json_with_a_slip(text.head())) {
            (outcome, diagnostics) = second;
        }
    }
    match outcome {
        Ok(output) if !diagnostics.has_faults() => return Ok((output, diagnostics.into_warnings())),
        Err(Stop::Io(error)) => return Err(text.unreadable(&error)),
        Err(Stop::Syntax(fault) | Stop::Limit(fault)) => diagnostics.push_fault(*fault),
        Ok(_) | Err(Stop::EnoughFaults) => {}
    }
    // The rest decides whether the true cause is the size, or a broken upload or archive.
    text.drain()?;
    Err(hints::explain(diagnostics.into_faults(), text.head()))
}

impl Diagnostic {
    /// Whether it says that an export has only places, which is no fault once the policies are loaded too.
    pub(crate) fn is_about_lacking_policies(&self) -> bool {
        self.message == shape::lacks_policies().message
    }
}
