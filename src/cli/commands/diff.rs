//! `diff`: what a change does, for a terminal, a program or a pull request.

use std::io::{self, Write};

use crate::cli::inputs::{self, Common, Inputs};
use crate::cli::output::{self, BAD, DOUBT, Format, GOOD, count};
use crate::cli::{Failure, Outcome};
use crate::engine::Snapshot;
use crate::policy::{Invalid, printable};
use crate::review::{self, Change, ChangeKind, Diff};
use crate::source::Content;

/// Keeps a comment inside GitHub's limit of 65,536 characters.
const MOST_MARKDOWN_ROWS: usize = 200;
const MOST_NAMED: usize = 10;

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
    #[command(flatten)]
    pub common: Common,
}

pub(in crate::cli) async fn run(args: Args) -> Result<Outcome, Failure> {
    let inputs = args.common.inputs();
    let (old, new) = match args.new {
        Some(new) => (inputs.load(&[args.old]).await?, inputs.load(&[new]).await?),
        None => sides_of_plan(&inputs, &args.old, &args.base).await?,
    };
    let diff = review::diff(&old, &new);
    if let Some((removed, added)) = diff
        .resources_removed
        .first()
        .zip(diff.resources_added.first())
        .filter(|_| diff.resources_removed.len() == old.loaded())
    {
        let what = Invalid::new(format!(
            "the two sides have no resource in common: one has `{removed}` and the other `{added}`"
        ));
        return Err(what.advise("for a bare policy, say where it goes with `--default-resource`").into());
    }
    match args.common.format {
        Format::Text => output::print(|out| write_text(out, &diff)),
        Format::Json => output::print_json(&diff),
        Format::Markdown => output::print(|out| write_markdown(out, &diff)),
    }?;
    Ok(outcome(&diff))
}

fn outcome(diff: &Diff) -> Outcome {
    match diff.changes().iter().any(Change::stops_logging) {
        true => Outcome::No,
        false if diff.certain() => Outcome::Yes,
        false => Outcome::Uncertain,
    }
}

async fn sides_of_plan(
    inputs: &Inputs,
    plan: &str,
    bases: &[String],
) -> Result<(Snapshot, Snapshot), Failure> {
    let location = inputs.locate(plan, Content::Policies)?;
    let mut document = inputs
        .fetch(&location, Content::Policies, &Snapshot::default())
        .await
        .map_err(|refusal| Failure::within(&location, refusal))?;
    let not_a_plan = || {
        Invalid::new("the document is not a Terraform plan, so it has no before and after")
            .advise("name two documents: `shouldlog diff OLD NEW`")
    };
    let plan = document.plan.ok_or_else(|| Failure::within(&location, not_a_plan().into()))?;
    document.warnings.retain(|warning| bases.is_empty() || warning.code() != "partial_view");
    let base = inputs.load(bases).await?;
    if !bases.is_empty() {
        document.warnings.extend(review::outside_base(&base, &plan).map(|name| {
            let what = Invalid::new(format!(
                "`{name}` is not in the base, so only what the plan shows of it counts"
            ));
            crate::document::Diagnostic::warning(
                "partial_view",
                what.advise(
                    "if the base names projects by number, add the RESOURCE export as another `--base`",
                ),
            )
        }));
    }
    inputs::warn(&location, &document.warnings);
    review::lay_over(&base, &plan).map_err(|what| Failure::within(&location, what.into()))
}

fn headline(diff: &Diff) -> String {
    let stopping = diff.changes().iter().filter(|change| change.stops_logging()).count();
    match (diff.changes().len(), stopping) {
        (0, _) => "No change to what is logged.".to_owned(),
        (all, 0) => format!("{}; nothing stops being logged.", count(all, "change")),
        (all, stopping) => format!(
            "{}; {stopping} {} logging.",
            count(all, "change"),
            if stopping == 1 { "stops" } else { "stop" }
        ),
    }
}

fn label(change: &Change) -> String {
    let kind = match change.kind {
        ChangeKind::LoggingStopped => "logging stopped",
        ChangeKind::ExemptionAdded => "exemption added",
        ChangeKind::LoggingStarted => "logging started",
        ChangeKind::ExemptionRemoved => "exemption removed",
    };
    format!("{kind}{}", if change.certain { "" } else { " (not certain)" })
}

/// A sentence for each side that has resources of its own.
fn uncompared(diff: &Diff, name: impl Fn(&str) -> String) -> Vec<String> {
    let sides = [("new", &diff.resources_added), ("old", &diff.resources_removed)]
        .into_iter()
        .filter(|(_, names)| !names.is_empty());
    let sentence = |(side, names): (&str, &Vec<String>)| {
        let more = if names.len() > MOST_NAMED {
            format!(" and {} more", names.len() - MOST_NAMED)
        } else {
            String::new()
        };
        format!(
            "Only on the {side} side, so not compared: {}{more}.",
            names.iter().take(MOST_NAMED).map(|text| name(text)).collect::<Vec<_>>().join(", ")
        )
    };
    sides.map(sentence).collect()
}

fn write_text(out: &mut dyn Write, diff: &Diff) -> io::Result<()> {
    if !diff.changes().is_empty() {
        let row = |change: &Change| {
            [
                label(change),
                change.resource.clone(),
                change.service.clone(),
                change.log_type.to_string(),
                change.member.clone().unwrap_or_default(),
                count(change.affects, "resource"),
            ]
        };
        output::table(
            out,
            ["CHANGE", "RESOURCE", "SERVICE", "TYPE", "MEMBER", "AFFECTS"],
            diff.changes().iter().map(row),
        )?;
        writeln!(out)?;
    }
    let style = match outcome(diff) {
        Outcome::Yes => GOOD,
        Outcome::Uncertain => DOUBT,
        _ => BAD,
    };
    writeln!(out, "{style}{}{style:#}", headline(diff))?;
    if let Some(witness) =
        diff.changes().first().filter(|first| first.stops_logging()).map(|first| &first.witness)
    {
        let by = witness.member.as_ref().map(|member| format!(" by {member}")).unwrap_or_default();
        writeln!(
            out,
            "{}",
            printable(&format!(
                "For example, {} of {}{by} on {} is no longer logged.",
                witness.log_type, witness.service, witness.resource
            ))
        )?;
    }
    uncompared(diff, |name| printable(name).into_owned())
        .iter()
        .try_for_each(|sentence| writeln!(out, "{sentence}"))?;
    output::caveats(out, &diff.caveats)
}

fn write_markdown(out: &mut dyn Write, diff: &Diff) -> io::Result<()> {
    writeln!(out, "### Audit logging\n\n**{}**", headline(diff))?;
    if !diff.changes().is_empty() {
        writeln!(
            out,
            "\n| Change | Resource | Service | Type | Member | Resources affected |\n|---|---|---|---|---|--:|"
        )?;
    }
    for change in diff.changes().iter().take(MOST_MARKDOWN_ROWS) {
        let (mark, member) = (
            if change.stops_logging() { "**" } else { "" },
            change.member.as_deref().map(code_span).unwrap_or_default(),
        );
        writeln!(
            out,
            "| {mark}{}{mark} | {} | {} | {} | {member} | {} |",
            label(change),
            code_span(&change.resource),
            code_span(&change.service),
            change.log_type,
            change.affects
        )?;
    }
    let left_out = diff
        .changes()
        .len()
        .checked_sub(MOST_MARKDOWN_ROWS)
        .filter(|more| *more > 0)
        .map(|more| format!("{} not shown; `--format json` has them all.", count(more, "more change")));
    let caveats = diff.caveats.iter().map(|caveat| format!("**Not certain:** {}.", caveat.message));
    left_out
        .into_iter()
        .chain(uncompared(diff, code_span))
        .chain(caveats)
        .try_for_each(|paragraph| writeln!(out, "\n{paragraph}"))
}

/// Inside a code span no markup or mention takes effect. Only its fence and a table's bar need care.
fn code_span(text: &str) -> String {
    let text = printable(text).replace('\\', "\\\\").replace('|', "\\|");
    let longest_run = text.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    let (fence, pad) = ("`".repeat(longest_run + 1), if longest_run > 0 { " " } else { "" });
    format!("{fence}{pad}{text}{pad}{fence}")
}
