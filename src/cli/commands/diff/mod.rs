//! `diff`: what a change does, for a terminal, a program or a pull request.

mod report;
mod routing_rows;
mod rows;
mod var_files;

use std::mem::ManuallyDrop;
use std::path::Path;
use std::sync::Arc;

use crate::checkout;
use crate::cli::inputs::{Common, Inputs};
use crate::cli::output::{self, Format};
use crate::cli::requirements::RequirementsFile;
use crate::cli::{Failure, notices, secrets};
use crate::document::{Diagnostic, Document};
use crate::doubt::{Code, Doubts, Verdict};
use crate::engine::Snapshot;
use crate::load;
use crate::policy::{Invalid, OmissionKind};
use crate::review::{self, Audit, Compared, Criteria, Subject};
use crate::source::{Content, Location, has_many_files};

#[derive(Debug, clap::Args)]
pub(in crate::cli) struct Args {
    /// The policy before the change; alone, a Terraform plan as `terraform show -json` prints it
    #[arg(value_name = "OLD|PLAN")]
    old: String,
    /// The policy after the change
    new: Option<String>,
    /// The real hierarchy, to lay the plan over; repeatable
    #[arg(long, value_name = "SOURCE", conflicts_with = "new")]
    base: Vec<String>,
    /// Fail only on a change that breaks a requirement of this file and is not allowed
    #[arg(long, value_name = "FILE")]
    require: Option<String>,
    /// A group directory, for the requirements that name a member: a file, a URL or gcp:
    #[arg(long, value_name = "SOURCE", requires = "require")]
    groups: Vec<String>,
    /// Also fail if an audit entry is no longer kept, loses a copy, or is kept for fewer days
    #[arg(long)]
    kept: bool,
    /// In the table, give each change a row, even where many are about one exemption
    #[arg(long)]
    all: bool,
    /// Exit 3 if a resource is on one side only, or if the result rests on a partial view or on source that was passed over; with --require, fail a new or moved project that does not meet it
    #[arg(long)]
    strict: bool,
    /// Print the values that Terraform marks as sensitive
    #[arg(long)]
    show_sensitive: bool,
    #[command(flatten)]
    pub common: Common,
}

pub(in crate::cli) async fn run(args: Args) -> Result<Verdict, Failure> {
    let catalog = Arc::new(args.common.catalog()?);
    let inputs = args
        .common
        .inputs()
        .for_result()
        .with_catalog(&catalog)
        .keeping_apart(args.new.iter().chain([&args.old]));
    let file = RequirementsFile::read(&inputs, args.require.as_deref()).await?;
    let has_keep = file.as_ref().is_some_and(|file| file.requirements.has_keep());
    let inputs = inputs.about_routing(args.kept || has_keep);
    let is_checkout = |name: &str| has_many_files(Path::new(name), Content::Policies);
    let mut unchanged = Vec::new();
    let Compared { mut diff, old, new, routing_doubts, turnover } = match &args.new {
        Some(new) if is_checkout(&args.old) && is_checkout(new) => {
            of_checkouts(&inputs, &args.old, new, &mut unchanged).await?
        }
        Some(new) => of_documents(&inputs, &args.old, new).await?,
        None => of_plan(&inputs, &args.old, &args.base).await?,
    };
    let new = if args.groups.is_empty() {
        new
    } else {
        inputs.load_onto(new, &args.groups, Content::Groups).await?
    };
    // Freeing two large states takes long, and the process is about to end.
    let (old, new) = (ManuallyDrop::new(old), ManuallyDrop::new(new));
    let required = file.as_ref().map(|file| file.requirements.in_force()).unwrap_or_default();
    diff.routing = review::diff_routing(&old, &new, &turnover, &required);
    if args.kept || has_keep || diff.routing.changes.is_some() {
        diff.routing.doubts.absorb(&routing_doubts);
    }
    let mut of_routing =
        if args.kept || has_keep { diff.routing.take_doubts(args.kept) } else { Doubts::default() };
    let secrets = secrets::unless(args.show_sensitive);
    let arrivals =
        if args.strict && file.is_some() { review::arrivals(&old, &new, &turnover) } else { Vec::new() };
    let mut unmet = None;
    if let Some(file) = &file {
        review::apply_requirements(&mut diff, &new, &file.requirements)
            .map_err(|why| Failure::cannot_audit(why, &new, Some(&file.location)))?;
    }
    if let Some(file) = &file
        && !arrivals.is_empty()
    {
        let criteria = Criteria {
            among: Some(&arrivals),
            is_whole_file: false,
            ..Criteria::of(Some(&file.requirements))
        };
        // It fails only where none of those projects has anything to check.
        unmet = Audit::run(&[Subject { secrets: Some(&secrets), ..Subject::of(&new) }], &criteria).ok();
    }
    unmet.iter().for_each(|audit| diff.doubts.absorb(&audit.doubts));
    inputs.add_doubts_to(&mut diff.doubts);
    diff.weigh(args.strict);
    of_routing.weigh(args.strict);
    let (is_logging_certain, is_routing_certain) =
        (diff.certain(), of_routing.is_certain() && diff.routing.doubts.is_certain());
    diff.doubts.absorb(&of_routing);
    // What a unit that is the same on both sides passes over stays a note, also under `--strict`.
    notices::notes(&unchanged).for_each(|note| diff.doubts.add_note(note));
    diff.hide(&secrets);
    let shown = report::Shown {
        joins_exemptions: args.common.format == Format::Text && !args.all,
        is_gated: file.is_some(),
        is_kept: args.kept,
        is_logging_certain,
        is_routing_certain,
        detail: args.common.detail(),
    };
    let outcome =
        report::Outcome { diff: &diff, unmet: unmet.iter().flat_map(Audit::findings_as_groups).collect() };
    let mut report = report::report(&outcome, &rows::Names { state: &new, secrets: &secrets }, shown);
    report.default_file = output::first_file(args.new.iter().chain([&args.old]).chain(&args.require));
    output::print_report(args.common.format, &report, &outcome)
}

/// Reads one side, and refuses it if it holds audit configs that could not be compared.
async fn read_side(inputs: &Inputs, name: &str) -> Result<(Location, Document), Failure> {
    let (location, document) = inputs.read(name, Content::Policies, &Snapshot::default()).await?;
    load::check_source(&document).map_err(|refusal| Failure::within(&location, refusal))?;
    if let Some(unread) = document
        .update
        .omissions
        .iter()
        .find(|omission| omission.kind == OmissionKind::KindNotRead && !omission.is_of_routing)
    {
        let what = Invalid::new(format!("{}, so it cannot be compared", unread.message));
        return Err(Failure::within(&location, what.into()));
    }
    Ok((location, document))
}

async fn of_documents(inputs: &Inputs, old: &str, new: &str) -> Result<Compared, Failure> {
    let (old, new) = (read_side(inputs, old).await?, read_side(inputs, new).await?);
    for (location, document) in [&old, &new] {
        inputs.warn(location, &document.warnings);
    }
    Ok(review::diff_documents(old.1, new.1)?)
}

/// `unchanged` takes the warnings of the units whose files are the same.
async fn of_checkouts(
    inputs: &Inputs,
    old: &str,
    new: &str,
    unchanged: &mut Vec<Diagnostic>,
) -> Result<Compared, Failure> {
    let variables = var_files::by_side(&inputs.options().variables, old, new);
    let before = inputs.read_checkout(Path::new(old), variables.old).await?;
    let after = inputs.read_checkout(Path::new(new), variables.new).await?;
    let unused = after.unused_variables(inputs.options());
    let mut comparison = checkout::compare(before, after);
    secrets::remember(&comparison.changed.secrets);
    comparison.changed.warnings.extend(unused);
    inputs.note(&mut comparison.changed);
    inputs.warn(&Location::File(new.into()), &comparison.changed.warnings);
    *unchanged = comparison.unchanged;
    let mut compared = comparison.compared?;
    compared.diff.doubts.extend(variables.notes);
    Ok(compared)
}

async fn of_plan(inputs: &Inputs, plan: &str, bases: &[String]) -> Result<Compared, Failure> {
    let (location, mut document) = read_side(inputs, plan).await?;
    let refuse = |what: Invalid| Failure::within(&location, what.into());
    if document.plan.is_none() {
        let what = Invalid::new("the document is not a Terraform plan, so it has no before and after");
        return Err(refuse(what.advise("name two documents: `shouldlog diff OLD NEW`")));
    }
    document.warnings.retain(|warning| bases.is_empty() || warning.code != Code::PartialView);
    inputs.warn(&location, &document.warnings);

    let documents = inputs.read_all(bases, Content::Policies, &Snapshot::default()).await?;
    let base = inputs.fold(&Snapshot::default(), documents)?;
    if !bases.is_empty() && base.loaded() == 0 && !base.has_routing() {
        let what = Invalid::new("`--base` gives only places, and no policy to lay the plan over");
        return Err(what.advise("add the export of `--content-type=iam-policy` as another `--base`").into());
    }
    review::diff_over(&base, document).map_err(refuse)
}
