//! `check`: one answer.

mod below;
mod routing;

use std::borrow::Cow;
use std::io::{self, Write};
use std::path::Path;

use serde::Serialize;

use super::caller::CallerFlags;
use super::sources::Sources;
use crate::catalog::Basis;
use crate::cli::inputs::Common;
use crate::cli::output::{self, BAD, DOUBT, FAINT, GOOD};
use crate::cli::{Failure, Verdict};
use crate::doubt::Doubts;
use crate::engine::route::Kept;
use crate::engine::{Answer, Audience, QueryFields, Reason, Snapshot};
use crate::policy::{LogType, QueryMember};
use crate::review::Below;
use below::Differences;

#[derive(Debug, clap::Args)]
pub(in crate::cli) struct Args {
    #[command(flatten)]
    policies: Sources,
    /// The service that is called, by its name, title or nickname; a method may imply it
    #[arg(long, required_unless_present = "method")]
    service: Option<String>,
    /// ADMIN_READ, DATA_READ, DATA_WRITE or ADMIN_WRITE
    #[arg(
        long = "type",
        alias = "log-type",
        value_name = "TYPE",
        required_unless_present = "method",
        conflicts_with = "method"
    )]
    log_type: Option<String>,
    /// The method that is called, in place of --type
    #[arg(long)]
    method: Option<String>,
    /// Also ask whether the entry is kept, and let that decide the exit status
    #[arg(long)]
    kept: bool,
    #[command(flatten)]
    caller: CallerFlags,
    #[command(flatten)]
    pub common: Common,
}

/// The answer of `GET /should-log`, and on a folder or an organization, any differences below it.
#[derive(Serialize)]
struct Checked<'r, 'a> {
    #[serde(flatten)]
    answer: &'r Answer<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    below: Option<Differences<'a>>,
}

pub(in crate::cli) async fn run(args: Args) -> Result<Verdict, Failure> {
    let json = args.common.wants_json();
    let catalog = args.common.catalog()?;
    let fields = QueryFields {
        service: args.service.map(Cow::from),
        log_type: args.log_type.map(Cow::from),
        method: args.method.map(Cow::from),
        kept: true,
        ..args.caller.fields()
    };
    let query = fields.parse(&catalog, args.common.default_resource())?.strict_if(args.caller.strict);
    let inputs = args.common.inputs().for_result().about_routing(args.kept);
    let snapshot = args.caller.load(&inputs, args.policies.names()).await?;
    let resource = match args.kept {
        true => snapshot.resolve_for_routing(query.given_resource()),
        false => snapshot.resolve(query.given_resource()).map(Cow::Borrowed),
    };
    let resource = resource.map_err(|why| Failure::unanswerable(&why, &snapshot))?;
    let mut answer = match args.kept || snapshot.has_routing() {
        true => snapshot.answer_with_fate(&resource, &query, Audience::Admin),
        false => snapshot.decide_at(&resource, &query).explain(),
    };
    let mut doubts = Doubts::default();
    answer.caveats.drain(..).for_each(|caveat| doubts.add_caveat(caveat));
    doubts.extend(answer.notes.drain(..));
    inputs.add_doubts_to(&mut doubts);
    doubts.weigh(args.caller.strict);
    answer.certain = doubts.is_certain();
    answer.caveats.extend(doubts.caveats().listed());
    answer.notes.extend(doubts.notes().listed());
    let below = snapshot.get(answer.resource).and_then(|resource| Below::of(&snapshot, resource, &query));
    let below = below.filter(Below::differs).map(|below| {
        Differences::new(
            below,
            &answer,
            fields.method.as_deref(),
            args.policies.names(),
            &args.caller.as_words(),
        )
    });
    if json {
        output::print_json(&Checked { answer: &answer, below })?;
    } else {
        output::print(|out| {
            write_answer(out, &answer, &snapshot)?;
            output::write_doubts(out, &doubts, args.common.detail())?;
            if let Some(fate) = answer.routing.as_ref().filter(|_| answer.reason != Reason::NotAudited) {
                routing::write(out, fate, answer.logged, &snapshot)?;
                output::write_doubts(out, &fate.doubts, args.common.detail())?;
            }
            below.map_or(Ok(()), |below| below.write(out))
        })?;
    }
    // An answer that is not certain is no failure, whichever way it leans.
    let verdict = doubts.verdict(!answer.logged && doubts.is_certain());
    Ok(match answer.routing.filter(|_| args.kept && verdict != Verdict::Broken) {
        Some(fate) if fate.certain && fate.kept == Kept::Never => Verdict::Failed,
        Some(fate) if verdict == Verdict::Passed && !(fate.certain && fate.kept == Kept::Always) => {
            Verdict::Uncertain
        }
        _ => verdict,
    })
}

/// A value that is `none` or starts like a member is a list, unless a file has that name.
pub(super) fn is_list_of_sets(value: &str) -> bool {
    let first = value.split(',').next().unwrap_or_default();
    let is_sets = first.eq_ignore_ascii_case("none") || QueryMember::in_query(first).is_ok();
    first.trim().is_empty() || is_sets && !Path::new(value).exists()
}

fn write_answer(out: &mut dyn Write, answer: &Answer<'_>, snapshot: &Snapshot) -> io::Result<()> {
    let (style, verdict) = match (answer.logged, answer.certain) {
        (true, true) => (GOOD, "Logged"),
        (false, true) => (BAD, "Not logged"),
        (true, false) => (DOUBT, "Logged, but not certain"),
        (false, false) => (DOUBT, "Not logged, but not certain"),
    };
    let types = answer.log_types.iter().map(|t| t.as_str()).collect::<Vec<_>>().join(" or ");
    let call = match answer.method {
        Some(method) if types.is_empty() => method.to_owned(),
        Some(method) => format!("{method} ({types})"),
        None => answer.log_type.map(LogType::as_str).unwrap_or_default().to_owned(),
    };
    let by = answer.member.map(|member| format!(" by {member}")).unwrap_or_default();
    let headline =
        format!("{verdict}: {call} of {}{by} on {}", answer.service, snapshot.label(answer.resource));
    let headline = output::wrapped(&headline, 0).join("\n");
    match headline.strip_prefix(verdict) {
        Some(rest) => writeln!(out, "{style}{verdict}{style:#}{rest}")?,
        None => writeln!(out, "{headline}")?,
    }
    let why = match answer.reason {
        Reason::AlwaysOn => "Google logs this with no audit config.",
        Reason::Enabled => "An audit config enables it.",
        Reason::Exempted => "The member is exempted.",
        Reason::NotEnabled => "No audit config enables it.",
        Reason::NotAudited => "Google never audits this method.",
    };
    writeln!(out, "{why}")?;
    for source in answer.enabled_by.iter().chain(&answer.exempted_by) {
        let (verb, member) = source
            .member
            .map_or(("enabled by ", String::new()), |member| ("exempted by", format!(": {member}")));
        let entry = format!("{}, {}{member}", snapshot.label(source.resource), source.service);
        let margin = " ".repeat(verb.len() + 4);
        let entry = output::wrapped(&entry, margin.len()).join(&format!("\n{margin}"));
        writeln!(out, "  {FAINT}{verb}{FAINT:#}  {entry}")?;
    }
    if let Some(basis) = answer.basis.filter(|basis| *basis != Basis::Documented) {
        writeln!(out, "  {FAINT}basis{FAINT:#}        {}", describe(basis))?;
    }
    Ok(())
}

fn describe(basis: Basis) -> &'static str {
    match basis {
        Basis::Own => "own: a row of the --methods file",
        Basis::Documented => "documented: the service's audit logging page",
        Basis::Observed => "observed: public log entries, and no page of Google's",
        Basis::Rule => "rule: what holds for a family of names",
        Basis::Inferred => "inferred: from prose, or from another spelling or API version of the method",
    }
}
