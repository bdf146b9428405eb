//! `replay`: real audit log entries against a policy, and against a change to it.

mod flows;
mod page;
mod records;
mod sections;

use crate::cli::inputs::{Common, Inputs};
use crate::cli::output::{self, Format};
use crate::cli::{Failure, Verdict, figures, logs};
use crate::doubt::Code;
use crate::engine::Snapshot;
use crate::load;
use crate::policy::{Invalid, Secrets};
use crate::replay::{PRICE_PER_GIB, Proposal, Replay, Setting, Summary};
use crate::report::{self, Detail};
use crate::source::Content;

#[derive(Debug, clap::Args)]
pub(in crate::cli) struct Args {
    /// Log entries as JSON or YAML, perhaps in gzip: a file, a directory, or `-` for standard input
    #[arg(value_name = "LOG", required = true)]
    logs: Vec<String>,
    /// The policy that should explain the entries; repeatable
    #[arg(long, value_name = "SOURCE")]
    policy: Vec<String>,
    /// A change to lay over the policy: new policies, parts of them, or a Terraform plan
    #[arg(long, value_name = "SOURCE", requires = "policy")]
    proposed: Option<String>,
    /// The group directory: a file, a URL or gcp:
    #[arg(long, value_name = "SOURCE", requires = "policy")]
    groups: Vec<String>,
    /// Also fail if the proposal keeps nowhere an entry that is kept today
    #[arg(long, requires = "policy")]
    kept: bool,
    /// What a log bucket charges for each GiB that it takes, in dollars
    #[arg(long, value_name = "PRICE", default_value_t = PRICE_PER_GIB, value_parser = parse_price)]
    price_per_gib: f64,
    /// How many distinct rows to keep; further ones are merged, and the totals stay exact
    #[arg(long, value_name = "N", default_value_t = 100_000)]
    max_rows: usize,
    /// Print the values that Terraform marks as sensitive
    #[arg(long)]
    show_sensitive: bool,
    #[command(flatten)]
    pub common: Common,
}

fn parse_price(text: &str) -> Result<f64, Invalid> {
    let price = text.trim().trim_start_matches('$').parse().ok().filter(|price| (0.0..1e6).contains(price));
    price.ok_or_else(|| Invalid::new("it is not a price").advise("give a number of dollars, such as 0.35"))
}

pub(in crate::cli) async fn run(args: Args) -> Result<Verdict, Failure> {
    let catalog = args.common.catalog()?;
    // A directory of policies may hold the proposal's directory or the logs', which are no part of it.
    let inputs =
        args.common.inputs().keeping_apart(args.policy.iter().chain(&args.proposed).chain(&args.logs));
    let inputs = inputs.about_routing(args.kept);
    let logs = logs::locate(&inputs, &args.logs)?;
    let mut secrets = Secrets::default();
    let policy = load_policy(&inputs, &args, &mut secrets).await?;
    let proposal = match (&policy, &args.proposed) {
        (Some(policy), Some(name)) => Some(load_proposal(&inputs, name, policy, &mut secrets).await?),
        _ => None,
    };
    if args.show_sensitive {
        secrets = Secrets::default();
    }

    let mut replay = Replay::new(Setting {
        catalog: &catalog,
        policy: policy.as_ref(),
        proposal: proposal.as_ref(),
        secrets: &secrets,
        is_kept: args.kept,
        price_per_gib: args.price_per_gib,
        largest_entry: args.common.max_document_size(),
        most_rows: args.max_rows,
    });
    let passed_over = logs::read(&logs, inputs.exclusions(), &mut |name, input| replay.read(name, input))?;
    let mut summary = replay.finish();
    summary.doubts.extend(passed_over);
    if summary.volume.entries == 0 {
        return Err(nothing_found(&summary).into());
    }

    print(args.common.format, &summary, args.common.detail())?;
    Ok(summary.verdict())
}

async fn load_policy(
    inputs: &Inputs,
    args: &Args,
    secrets: &mut Secrets,
) -> Result<Option<Snapshot>, Failure> {
    if args.policy.is_empty() {
        return Ok(None);
    }
    let documents = inputs.read_all(&args.policy, Content::Policies, &Snapshot::default()).await?;
    for (_, document) in &documents {
        secrets.extend(&document.secrets);
    }
    let policy = inputs.fold(&Snapshot::default(), documents)?;
    if policy.loaded() == 0 && !policy.has_routing() {
        let what = Invalid::new("`--policy` gives only places, and no policy to hold the entries against");
        return Err(what
            .advise("add the export of `--content-type=iam-policy` as another `--policy`")
            .into());
    }
    inputs.load_onto(policy, &args.groups, Content::Groups).await.map(Some)
}

async fn load_proposal(
    inputs: &Inputs,
    name: &str,
    policy: &Snapshot,
    secrets: &mut Secrets,
) -> Result<Proposal, Failure> {
    let (location, mut document) = inputs.read(name, Content::Policies, &Snapshot::default()).await?;
    // A plan that touches no audit config is a proposal that loses nothing. Any other empty
    // document is more likely the wrong file.
    if document.update.entries.is_empty() && document.plan.is_none() {
        return Err(Failure::within(&location, load::no_policy()));
    }
    // The policy supplies what a plan alone does not show.
    document.warnings.retain(|warning| warning.code != Code::PartialView);
    inputs.warn(&location, &document.warnings);
    secrets.extend(&document.secrets);
    Proposal::over(policy, document).map_err(|what| Failure::within(&location, what.into()))
}

fn nothing_found(summary: &Summary) -> Invalid {
    let leftovers = &summary.leftovers;
    let Some(first) = leftovers.broken_lines.first() else {
        let others = figures::entries(leftovers.skipped);
        return Invalid::new(format!("no audit log entry was found, and {others} of other logs")).advise(
            "fetch some with `gcloud logging read 'logName:cloudaudit.googleapis.com' --format=json`",
        );
    };
    let more =
        if leftovers.broken > 1 { format!(" (and {} more)", leftovers.broken - 1) } else { String::new() };
    Invalid::new(format!("no audit log entry was found: {first}{more}"))
        .advise("export the entries whole, as JSON or YAML; tables and CSV are not read")
}

fn print(format: Format, summary: &Summary, detail: Detail) -> Result<(), Failure> {
    match format {
        Format::Json => output::print_json(summary),
        Format::Markdown => output::print(|out| sections::page(summary, detail).write_markdown(out)),
        Format::Csv | Format::Methods => {
            // Every record of these files is a row, so there is no place in them for remarks.
            for aside in sections::asides(summary, detail) {
                let _ = report::text::write_aside(&mut anstream::stderr(), &aside, None);
            }
            let write = if format == Format::Csv { records::write_rows } else { records::write_methods };
            output::print(|out| write(out, summary))
        }
        _ => output::print(|out| sections::page(summary, detail).write_text(out, output::width())),
    }
}
