//! Terraform source as documents, one for each root module. `hcl` evaluates it, and the result is read
//! by the code that reads a plan.

use std::collections::BTreeSet;
use std::path::PathBuf;

use super::diagnostic::Refusal;
use super::layout::{Listing, is_source_file};
use super::{Checkout, Document, Options};

/// What the source among the files of one [`Listing`] comes to.
#[derive(Default)]
pub(super) struct Evaluated {
    pub documents: Vec<Document>,
    pub touched: BTreeSet<PathBuf>,
    /// The real paths of the files that the source read as its data.
    pub data_files: BTreeSet<PathBuf>,
    pub checkout: Checkout,
}

fn source_files(listing: &Listing) -> Vec<PathBuf> {
    listing.files.iter().filter(|file| is_source_file(file)).cloned().collect()
}

#[cfg(feature = "hcl")]
pub(super) use evaluation::{read_listings, read_text};

#[cfg(not(feature = "hcl"))]
pub(super) fn read_listings(
    listings: &[Listing],
    _: &Options,
    _: &(dyn Fn() + Sync),
) -> Result<Vec<Evaluated>, Refusal> {
    if listings.iter().any(|listing| !source_files(listing).is_empty()) {
        return Err(not_built_in());
    }
    Ok(listings.iter().map(|_| Evaluated::default()).collect())
}

#[cfg(not(feature = "hcl"))]
pub(super) fn read_text(_: &mut super::decode::Text<'_>, _: &Options) -> Result<Document, Refusal> {
    Err(not_built_in())
}

#[cfg(not(feature = "hcl"))]
fn not_built_in() -> Refusal {
    crate::policy::Invalid::new(
        "this is Terraform HCL, and this build lacks the feature `hcl` that evaluates it",
    )
    .advise(super::hints::USE_TERRAFORM_SHOW)
    .into()
}

#[cfg(feature = "hcl")]
mod evaluation {
    use std::path::PathBuf;

    use super::{Document, Evaluated, Listing, Options, Refusal, source_files};
    use crate::document::configs::Configs;
    use crate::document::decode::Text;
    use crate::document::diagnostic::{Diagnostic, Diagnostics};
    use crate::document::hcl::{self, Fault, Root, Source};
    use crate::document::join::join;
    use crate::document::layout::{file_name, is_variables_name};
    use crate::document::shape;
    use crate::doubt::Code;
    use crate::policy::{Omission, OmissionKind};

    /// Reads source that came as a stream.
    pub(in crate::document) fn read_text(
        text: &mut Text<'_>,
        options: &Options,
    ) -> Result<Document, Refusal> {
        let source = hcl::read_source(text.reader());
        let source = source.map_err(|error| text.unreadable(&error))?;
        let mut evaluated = read(&[Source::Text(&source)], options, &|| ())?;
        Ok(join(evaluated.pop().unwrap_or_default().documents))
    }

    pub(in crate::document) fn read_listings(
        listings: &[Listing],
        options: &Options,
        progress: &(dyn Fn() + Sync),
    ) -> Result<Vec<Evaluated>, Refusal> {
        let files: Vec<_> = listings.iter().map(source_files).collect();
        let variable_files: Vec<_> = listings.iter().map(variable_files).collect();
        let mut sources = Vec::new();
        for ((listing, files), variable_files) in listings.iter().zip(&files).zip(&variable_files) {
            sources.push(
                listing.directory.as_deref().map_or(Source::Files(files), |path| Source::Directory {
                    path,
                    files,
                    variable_files,
                }),
            );
        }
        read(&sources, options, progress)
    }

    fn variable_files(listing: &Listing) -> Vec<PathBuf> {
        listing.files.iter().filter(|file| is_variables_name(file_name(file))).cloned().collect()
    }

    fn read(
        sources: &[Source<'_>],
        options: &Options,
        progress: &(dyn Fn() + Sync),
    ) -> Result<Vec<Evaluated>, Refusal> {
        let evaluations = hcl::evaluate(sources, options, progress).map_err(|faults| {
            let io = faults.iter().find_map(|fault| fault.io);
            Refusal {
                faults: faults
                    .into_iter()
                    .map(|fault| placed(Diagnostic::fault(fault.what.clone()), &fault))
                    .collect(),
                io,
            }
        })?;
        let (mut configs, mut faults, mut all) = (Configs::default(), Diagnostics::default(), Vec::new());
        for evaluation in evaluations {
            let documents =
                evaluation.roots.into_iter().map(|root| document(root, &mut configs, &mut faults)).collect();
            all.push(Evaluated {
                documents,
                touched: evaluation.touched,
                data_files: evaluation.data_files,
                checkout: evaluation.checkout,
            });
        }
        if faults.has_faults() { Err(Refusal { faults: faults.into_faults(), io: None }) } else { Ok(all) }
    }

    fn document(root: Root, configs: &mut Configs, all_faults: &mut Diagnostics) -> Document {
        let mut diagnostics = Diagnostics::default();
        let secrets = shape::secrets_among(&root.instances, &root.sensitive);
        let mut document =
            shape::read_planned("Terraform", &root.instances, &secrets, configs, &mut diagnostics);
        let mut warn = |code, fault: &Fault| {
            diagnostics.warn(code, || placed(Diagnostic::warning(code, fault.what.clone()), fault))
        };
        for warning in &root.warnings {
            warn(warning.code, &warning.what);
        }
        for resource in root.other_kinds {
            warn(Code::KindNotRead, &resource);
            document.update.omissions.push(Omission::new(OmissionKind::KindNotRead, resource.what.message));
        }
        for module in root.unread {
            warn(Code::ModuleNotRead, &module.what);
            if module.may_hold_configs {
                document
                    .update
                    .omissions
                    .push(Omission::new(OmissionKind::ModuleNotRead, module.what.what.message));
            }
        }
        if diagnostics.has_faults() {
            all_faults.absorb(diagnostics, |fault| fault);
            return document;
        }
        Document { warnings: diagnostics.into_warnings(), ..document }
    }

    fn placed(diagnostic: Diagnostic, fault: &Fault) -> Diagnostic {
        Diagnostic {
            file: fault.place.file.clone(),
            line: Some(fault.place.line).filter(|line| *line > 0),
            ..diagnostic
        }
    }
}
