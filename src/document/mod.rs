//! Bytes to policies: `decode` finds the text, `syntax` the values, and `shape` their meaning.

mod checkout;
mod configs;
pub(crate) mod decode;
mod diagnostic;
#[cfg(feature = "hcl")]
mod hcl;
mod hints;
mod join;
pub(crate) mod layout;
mod misshapen;
mod planned;
mod reader;
mod repository;
mod requirements;
mod shape;
pub(crate) mod syntax;
mod terraform_source;

use std::collections::BTreeSet;
use std::io::Read;
use std::sync::Arc;

pub(crate) use checkout::{Checkout, Owner};
pub(crate) use decode::{Decoded, is_status_line, read_text, read_text_up_to};
pub use diagnostic::Diagnostic;
pub(crate) use diagnostic::{Refusal, Severity};
pub(crate) use hints::not_utf8;
pub(crate) use layout::{Listing, Variable, is_source_file, real_path, repository_of};
pub(crate) use repository::{FileCounts, Found, may_be_ours, read_group_listing, read_listings};
pub(crate) use requirements::read_requirements;
pub(crate) use shape::snapshot::FORMAT_VERSION;

use crate::catalog::Catalog;
use crate::policy::{Plan, PolicyWrite, ResourceName, Secrets, Update};
use crate::requirement::Requirements;
use decode::Text;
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
    /// Present if it was read from Terraform source on disk, or from a directory.
    pub(crate) checkout: Option<Checkout>,
    /// Set for a requirements file, which holds nothing else.
    pub(crate) requirements: Option<Arc<Requirements>>,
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
    /// The unknown targets that are named by their roots even if only one root has them.
    pub qualified: BTreeSet<String>,
    /// The path of the file that is read, from which Fabric takes names and parents.
    pub file: Option<Arc<str>>,
    /// The file is known to be one of a Fabric factory, even if it has no audit config.
    pub is_fabric: bool,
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
            qualified: BTreeSet::new(),
            file: None,
            is_fabric: false,
            catalog: Arc::default(),
        }
    }
}

pub(crate) fn read_policies(mut input: impl Read, options: &Options) -> Result<Document, Refusal> {
    if options.file.as_deref().is_some_and(layout::is_variables_name) {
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
