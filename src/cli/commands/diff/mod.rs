//! `diff`: what a change does, for a terminal, a program or a pull request.

mod report;
mod rows;
mod var_files;

use std::collections::BTreeSet;
use std::mem::ManuallyDrop;
use std::sync::Arc;

use crate::catalog::Catalog;
use crate::cli::inputs::{self, Common, Inputs};
use crate::cli::output::{self, Format};
use crate::cli::requirements::RequirementsFile;
use crate::cli::{Failure, Verdict};
use crate::document::{Document, Variable};
use crate::doubt::Code;
use crate::engine::Snapshot;
use crate::load;
use crate::policy::{Invalid, OmissionKind, Secrets};
use crate::review::{self, Compared};
use crate::source::{Content, Location};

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
    /// In the table, give each change a row, even where many are about one exemption
    #[arg(long)]
    all: bool,
    /// Exit 3 if a resource is on one side only, or if the result rests on a partial view or on source that was passed over
    #[arg(long)]
    strict: bool,
    /// Print the values that Terraform marks as sensitive
    #[arg(long)]
    show_sensitive: bool,
    #[command(flatten)]
    pub common: Common,
}

impl Args {
    fn inputs(&self, catalog: &Arc<Catalog>) -> Inputs {
        self.common.inputs().with_catalog(catalog).keeping_apart(self.new.iter().chain([&self.old]))
    }
}

pub(in crate::cli) async fn run(args: Args) -> Result<Verdict, Failure> {
    let catalog = Arc::new(args.common.catalog()?);
    let inputs = args.inputs(&catalog);
    let file = RequirementsFile::read(&inputs, args.require.as_deref()).await?;
    let mut secrets = Secrets::default();
    let Compared { mut diff, old, new } = match &args.new {
        Some(new) => of_documents(&args, &catalog, new, &mut secrets).await?,
        None => of_plan(&inputs, &args.old, &args.base, &mut secrets).await?,
    };
    let new = if args.groups.is_empty() {
        new
    } else {
        inputs.load_onto(new, &args.groups, Content::Groups).await?
    };
    // Freeing two large states takes long, and the process is about to end.
    let (_old, new) = (ManuallyDrop::new(old), ManuallyDrop::new(new));
    if let Some(file) = &file {
        review::apply_requirements(&mut diff, &new, &file.requirements)
            .map_err(|why| Failure::cannot_audit(why, &new, Some(&file.location)))?;
    }
    diff.weigh(args.strict);
    if args.show_sensitive {
        secrets = Secrets::default();
    }
    diff.hide(&secrets);
    let joins_exemptions = args.common.format == Format::Text && !args.all;
    let mut report = report::report(
        &diff,
        &rows::Names { state: &new, secrets: &secrets },
        joins_exemptions,
        args.common.detail(),
    );
    report.default_file = output::first_file(args.new.iter().chain([&args.old]).chain(&args.require));
    output::print_report(args.common.format, &report, &diff)
}

/// Reads one side, and refuses it if it holds audit configs that could not be compared.
async fn read_side(
    inputs: &Inputs,
    name: &str,
    secrets: &mut Secrets,
) -> Result<(Location, Document), Failure> {
    let (location, document) = inputs.read(name, Content::Policies, &Snapshot::default()).await?;
    load::check_source(&document).map_err(|refusal| Failure::within(&location, refusal))?;
    if let Some(unread) =
        document.update.omissions.iter().find(|omission| omission.kind == OmissionKind::KindNotRead)
    {
        let what = Invalid::new(format!("{}, so it cannot be compared", unread.message));
        return Err(Failure::within(&location, what.into()));
    }
    secrets.extend(&document.secrets);
    Ok((location, document))
}

async fn of_documents(
    args: &Args,
    catalog: &Arc<Catalog>,
    new_name: &str,
    secrets: &mut Secrets,
) -> Result<Compared, Failure> {
    let variables = var_files::by_side(args.common.variables(), &args.old, new_name);
    let inputs = |variables: &[Variable], qualified: &BTreeSet<String>| {
        args.inputs(catalog).for_source(variables.to_vec(), qualified.clone())
    };
    let none = BTreeSet::new();
    let (old_location, mut old) = read_side(&inputs(&variables.old, &none), &args.old, secrets).await?;
    let (new_location, mut new) = read_side(&inputs(&variables.new, &none), new_name, secrets).await?;
    // Only now is it known which unknown targets need their roots' names, to be told apart across the sides.
    if let (Some(before), Some(after)) = (&old.checkout, &new.checkout) {
        let contested = before.contested_stand_ins(after);
        if !contested.is_empty() && old.files.is_some() && new.files.is_some() {
            old = read_side(&inputs(&variables.old, &contested), &args.old, secrets).await?.1;
            new = read_side(&inputs(&variables.new, &contested), new_name, secrets).await?.1;
        }
    }
    inputs::warn(&old_location, &old.warnings);
    inputs::warn(&new_location, &new.warnings);
    let mut notes = super::passed_over::notes([&new, &old].into_iter());
    let mut compared = review::diff_documents(old, new)?;
    notes.retain(|note| !compared.diff.doubts.has(note.code));
    notes.into_iter().chain(variables.notes).for_each(|note| compared.diff.doubts.add_note(note));
    Ok(compared)
}

async fn of_plan(
    inputs: &Inputs,
    plan: &str,
    bases: &[String],
    secrets: &mut Secrets,
) -> Result<Compared, Failure> {
    let (location, mut document) = read_side(inputs, plan, secrets).await?;
    let refuse = |what: Invalid| Failure::within(&location, what.into());
    if document.plan.is_none() {
        let what = Invalid::new("the document is not a Terraform plan, so it has no before and after");
        return Err(refuse(what.advise("name two documents: `shouldlog diff OLD NEW`")));
    }
    document.warnings.retain(|warning| bases.is_empty() || warning.code != Code::PartialView);
    inputs::warn(&location, &document.warnings);

    let documents = inputs.read_all(bases, Content::Policies, &Snapshot::default()).await?;
    documents.iter().for_each(|(_, base)| secrets.extend(&base.secrets));
    let base = inputs::fold(&Snapshot::default(), documents)?;
    if !bases.is_empty() && base.loaded() == 0 {
        let what = Invalid::new("`--base` gives only places, and no policy to lay the plan over");
        return Err(what.advise("add the export of `--content-type=iam-policy` as another `--base`").into());
    }
    review::diff_over(&base, document).map_err(refuse)
}
