//! `lint`: the errors and warnings of each document, read on its own.

mod rows;

use std::io::{self, Write};

use serde::Serialize;

use crate::cli::inputs::Common;
use crate::cli::output::{self, Format, count};
use crate::cli::{Failure, Verdict, failure, secrets};
use crate::document::{Diagnostic, Document, FileCounts, Kind, Refusal};
use crate::doubt::Code;
use crate::engine::Snapshot;
use crate::load;
use crate::policy::{Invalid, Omission};
use crate::source::{Content, Location};

#[derive(Debug, clap::Args)]
pub(in crate::cli) struct Args {
    /// Documents, directories, `-`, URLs or gcp:RESOURCE
    #[arg(value_name = "SOURCE", required = true)]
    policies: Vec<String>,
    /// Exit 1 on warnings too, and if no document holds a policy
    #[arg(long)]
    strict: bool,
    /// Under --strict, exit 1 on the warnings about sinks, exclusions and log buckets too
    #[arg(long)]
    kept: bool,
    #[command(flatten)]
    pub common: Common,
}

/// What was found in one argument.
struct Checked {
    location: Location,
    errors: Vec<Diagnostic>,
    warnings: Vec<Diagnostic>,
    /// Whether it holds audit configs of a kind that is not read.
    has_unread: bool,
    /// Present for a directory that could be read.
    files: Option<FileCounts>,
}

#[derive(Serialize)]
struct Located<'a> {
    source: String,
    #[serde(flatten)]
    diagnostic: &'a Diagnostic,
}

#[derive(Serialize)]
struct Linted<'a> {
    errors: Vec<Located<'a>>,
    warnings: Vec<Located<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    files: Option<FileCounts>,
}

pub(in crate::cli) async fn run(args: Args) -> Result<Verdict, Failure> {
    args.common.catalog()?;
    let (inputs, empty) =
        (args.common.inputs().or_directories().about_routing(args.kept), Snapshot::default());
    let (mut reports, mut unread, mut found_any) = (Vec::new(), false, false);
    let mut managed = Vec::new();
    for name in &args.policies {
        let location = inputs.locate(name, Content::Policies)?;
        let mut report =
            Checked { location, errors: Vec::new(), warnings: Vec::new(), has_unread: false, files: None };
        let checked = inputs.fetch(&report.location, Content::Policies, &empty).await.and_then(|document| {
            // Terraform or manifests with sinks and no audit config are the wrong files, unless routing is asked about.
            let has_content = document.has_policy()
                || document.has_routing() && (args.kept || document.kind != Kind::Managed);
            found_any |= has_content || document.is_directory();
            report.has_unread = document.update.omissions.iter().any(Omission::may_hide_configs);
            report.files = document.files;
            if let Some(refusal) = document.refusal() {
                report.warnings = document.warnings;
                return Err(refusal);
            }
            if document.files.is_some() && !has_content {
                report.warnings = document.warnings;
                let what = Invalid::new("the directory holds no audit config or IAM policy");
                return Err(Refusal { io: Some(io::ErrorKind::NotFound), ..what.into() });
            }
            if document.kind == Kind::Managed && document.plan.is_none() {
                managed.push((reports.len(), document.clone()));
            }
            check_alone(&report.location, document)
        });
        match checked {
            Ok(warnings) => report.warnings = warnings,
            Err(refusal) => {
                unread |= refusal.io.is_some();
                report.errors = refusal.faults;
            }
        }
        reports.push(report);
    }
    add_clashes(&mut reports, managed);
    if !found_any {
        for report in reports.iter_mut().filter(|report| report.errors.is_empty()) {
            report.warnings.push(Diagnostic::warning(
                Code::NoPolicy,
                Invalid::new("the document holds no audit config or IAM policy"),
            ));
        }
    }
    for report in &mut reports {
        report.errors.iter_mut().chain(&mut report.warnings).for_each(secrets::hide_in);
    }
    let rigour = Rigour { is_strict: args.strict, counts_routing: args.kept };
    let failed = reports.iter().any(|report| {
        let mut diagnostics = report.errors.iter().chain(&report.warnings);
        args.strict && report.has_unread || diagnostics.any(|found| fails(found, rigour))
    });
    let verdict = if failed { Verdict::Failed } else { Verdict::Passed };
    // As text, diagnostics are laid out as a compiler's are, and not as a table.
    if args.common.format == Format::Text {
        output::print(|out| write_reports(out, &reports))?;
    } else {
        let mut report = rows::report(&reports, summary(&reports), verdict, rigour);
        report.default_file = output::first_file(args.policies.iter());
        output::print_report(args.common.format, &report, &as_json(&reports))?;
    }
    Ok(if unread { Verdict::Broken } else { verdict })
}

/// Which warnings fail the command.
#[derive(Clone, Copy)]
struct Rigour {
    is_strict: bool,
    counts_routing: bool,
}

fn fails(diagnostic: &Diagnostic, rigour: Rigour) -> bool {
    let counts = rigour.counts_routing || !diagnostic.code.is_of_routing();
    diagnostic.is_error() || rigour.is_strict && counts && diagnostic.code.fails_strict_lint()
}

fn check_alone(location: &Location, document: Document) -> Result<Vec<Diagnostic>, Refusal> {
    load::check_source(&document)?;
    let (snapshot, receipts) =
        load::add_sources(&Snapshot::default(), [(location.to_string().into(), document)])?;
    Ok(receipts.iter().flat_map(|receipt| receipt.warnings(&snapshot)).collect())
}

/// Manifests and states are all in force at once, so those in different files can clash. Each comes
/// with the index of its report.
fn add_clashes(reports: &mut [Checked], managed: Vec<(usize, Document)>) {
    let (indexes, documents): (Vec<usize>, Vec<Document>) = managed.into_iter().unzip();
    let origins = indexes.iter().filter_map(|index| Some(reports.get(*index)?.location.to_string().into()));
    let Ok((snapshot, receipts)) = load::add_sources(&Snapshot::default(), origins.zip(documents)) else {
        return;
    };
    for (index, receipt) in indexes.into_iter().zip(receipts) {
        let Some(report) = reports.get_mut(index) else { continue };
        for clash in receipt.clashes(&snapshot) {
            if !report.warnings.contains(&clash) {
                report.warnings.push(clash);
            }
        }
    }
}

fn as_json(reports: &[Checked]) -> impl Serialize {
    let located = |pick: fn(&Checked) -> &Vec<Diagnostic>| -> Vec<_> {
        reports
            .iter()
            .flat_map(|report| {
                pick(report)
                    .iter()
                    .map(|diagnostic| Located { source: report.location.to_string(), diagnostic })
            })
            .collect()
    };
    Linted {
        errors: located(|report| &report.errors),
        warnings: located(|report| &report.warnings),
        files: file_counts(reports),
    }
}

/// Of all the directories, if there is one.
fn file_counts(reports: &[Checked]) -> Option<FileCounts> {
    let counts = reports.iter().filter_map(|report| report.files);
    counts.reduce(|a, b| FileCounts { read: a.read + b.read, skipped: a.skipped + b.skipped })
}

fn write_reports(out: &mut dyn Write, reports: &[Checked]) -> io::Result<()> {
    let mut gap = "";
    for report in reports {
        let diagnostics = [report.errors.as_slice(), &report.warnings].concat();
        failure::write_all(out, Some(&report.location), &diagnostics)?;
        if !diagnostics.is_empty() {
            gap = "\n";
        }
    }
    writeln!(out, "{gap}{}", summary(reports))
}

fn summary(reports: &[Checked]) -> String {
    let errors = count(reports.iter().map(|report| report.errors.len()).sum(), "error");
    let warnings = count(reports.iter().map(|report| report.warnings.len()).sum(), "warning");
    let files = match file_counts(reports) {
        Some(FileCounts { read, skipped }) => format!(": {} read, {skipped} skipped", count(read, "file")),
        None => String::new(),
    };
    format!("{errors} and {warnings} in {}{files}.", count(reports.len(), "document"))
}
