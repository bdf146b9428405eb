//! Terraform source as documents, one for each root module. A build without the feature `hcl` refuses it.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::decode::Text;
use super::diagnostic::{Diagnostic, Refusal};
use super::outline::Outline;
use super::{Document, Options};
use crate::doubt::Code;
use crate::files::{Digest, Variable};
use crate::policy::{Invalid, Omission, OmissionKind, quote};

/// Source to evaluate.
#[derive(Clone, Copy)]
pub(crate) enum Source<'a> {
    /// Text that came as a stream. Nothing in it can make the evaluator touch the disk.
    Text(&'a str),
    Disk(OnDisk<'a>),
}

/// Files in or below a directory. All paths are as the user would write them.
#[derive(Clone, Copy)]
pub(crate) struct OnDisk<'a> {
    pub directory: &'a Path,
    pub files: &'a [PathBuf],
    /// The files were named one by one. The others beside them resolve their references, and give no resources.
    pub are_named: bool,
    /// What goes before the names of unknown targets, to tell them from those of another source.
    pub label: &'a Path,
    pub is_excluded: &'a (dyn Fn(&Path) -> bool + Sync),
}

/// What one [`Source`] comes to.
#[derive(Default)]
pub(crate) struct Evaluated {
    pub roots: Vec<Root>,
    /// The same roots in the same order, each as it was evaluated for its routing. Their documents, faults and
    /// variables are about that alone.
    pub routing: Vec<Root>,
    /// The variables that its roots declare or use.
    pub variables: BTreeSet<String>,
    /// The paths that were looked for on behalf of no one root, whether they exist or not.
    pub touched: BTreeSet<PathBuf>,
}

/// One root module, with all that it reads.
#[derive(Default)]
pub(crate) struct Root {
    /// Its directory, as the user would write it.
    pub shown: PathBuf,
    /// Its directory, with no links in it.
    pub directory: PathBuf,
    /// Whether it may hold an audit config, or routing if it was evaluated for that.
    pub matters: bool,
    /// It counts only if there is no fault.
    pub document: Document,
    pub faults: Vec<Diagnostic>,
    pub outline: Outline,
    /// Every path that it looked for, whether that exists or not.
    pub files: BTreeSet<PathBuf>,
    /// The directories that `fileset` has searched.
    pub listed: BTreeSet<PathBuf>,
    /// The real paths of the files that it has read as data.
    pub data_files: BTreeSet<PathBuf>,
    /// A digest of what those hold.
    pub data: Digest,
    /// Whether something that is unknown or not read rests on files, so that evaluation cannot tell which.
    pub may_read_any_file: bool,
    /// The variables on which its configs, their targets and its places rest.
    pub used_variables: BTreeSet<String>,
    /// Those on which it rests whether a config exists, and what it enables and exempts.
    pub deciding_variables: BTreeSet<String>,
}

impl Root {
    /// Adds to a document what a root that was evaluated for its routing gives.
    pub fn add_routing_to(&mut self, document: &mut Document) {
        let Document { update, warnings, secrets, .. } = &mut self.document;
        document.update.entries.append(&mut update.entries);
        document.update.omissions.append(&mut update.omissions);
        document.warnings.append(warnings);
        document.secrets.extend(secrets);
    }

    /// Why the routing of such a root is not read, if it is not. The words complete "ROOT …".
    pub fn why_unread(&self) -> Option<String> {
        let fault = self.faults.first().filter(|_| self.matters)?;
        Some(format!("has a fault, so its sinks, exclusions and log buckets are not read: {}", fault.message))
    }
}

#[cfg(feature = "hcl")]
pub(crate) fn evaluate(
    source: Source<'_>,
    options: &Options,
    progress: &(dyn Fn() + Sync),
) -> Result<Evaluated, Refusal> {
    super::hcl::evaluate(source, options, progress)
}

#[cfg(not(feature = "hcl"))]
pub(crate) fn evaluate(_: Source<'_>, _: &Options, _: &(dyn Fn() + Sync)) -> Result<Evaluated, Refusal> {
    let what =
        Invalid::new("this is Terraform HCL, and this build lacks the feature `hcl` that evaluates it");
    Err(what.advise(super::hints::USE_TERRAFORM_SHOW).into())
}

/// Reads source that came as a stream.
pub(super) fn read_text(text: &mut Text<'_>, options: &Options) -> Result<Document, Refusal> {
    #[cfg(feature = "hcl")]
    let source = crate::terraform::disk::read_source(text.reader());
    #[cfg(not(feature = "hcl"))]
    let source = std::io::Result::Ok(String::new());
    let source = source.map_err(|error| text.unreadable(&error))?;
    let Evaluated { mut roots, mut routing, variables, .. } =
        evaluate(Source::Text(&source), options, &|| ())?;
    let Root { mut document, faults, outline, .. } = roots.pop().unwrap_or_default();
    if !faults.is_empty() {
        return Err(Refusal { faults, io: None });
    }
    let mut routing = routing.pop().unwrap_or_default();
    routing.add_routing_to(&mut document);
    if let Some(why) = routing.why_unread() {
        let omission = Omission::of_routing(OmissionKind::KindNotRead, format!("the source {why}"));
        document
            .warnings
            .push(Diagnostic::warning(Code::RoutingNotRead, Invalid::new(omission.message.clone())));
        document.update.omissions.push(omission);
    }
    document.warnings.extend(super::outline::inactive_warnings(&outline.declared));
    document.warnings.extend(unused_variables(options, &variables));
    Ok(document)
}

/// A misspelt `--var` would otherwise leave the default in force without a word.
pub(crate) fn unused_variables(options: &Options, declared: &BTreeSet<String>) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    for variable in &options.variables {
        if let Variable::Value { name, .. } = variable
            && !declared.contains(name)
        {
            let what = format!("`--var` sets {}, which no root module declares", quote(name));
            warnings.push(Diagnostic::warning(Code::VariableUnused, Invalid::new(what)));
        }
    }
    warnings
}
