//! `methods`: a service's methods and, with a policy, which of them are logged.

use std::borrow::Cow;
use std::io::{self, Write};

use serde::Serialize;

use super::caller::CallerFlags;
use crate::catalog::{Catalog, ListedMethod};
use crate::cli::inputs::Common;
use crate::cli::output;
use crate::cli::{Failure, Verdict};
use crate::doubt::{Doubts, Remark};
use crate::engine::{Answer, QueryFields, Reason};
use crate::report::Detail;

#[derive(Debug, clap::Args)]
#[command(group = clap::ArgGroup::new("caller").args(["member", "resource", "groups", "strict"]).multiple(true).requires("policy"))]
pub(in crate::cli) struct Args {
    /// A name, title or nickname, such as `secretmanager` or `gcs`
    service: String,
    /// Only the methods whose name holds these words
    #[arg(value_name = "TEXT")]
    words: Vec<String>,
    /// Say for each method whether this document, `-`, URL or gcp:RESOURCE logs it; repeatable
    #[arg(long, value_name = "SOURCE")]
    policy: Vec<String>,
    #[command(flatten)]
    caller: CallerFlags,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Listing<'a> {
    methods: Vec<Row<'a>>,
    total_size: usize,
    #[serde(flatten)]
    asked: Option<Asked>,
}

/// What all the answers of a listing have in common.
#[derive(Serialize)]
struct Asked {
    resource: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    member: Option<String>,
    revision: String,
}

#[derive(Serialize)]
struct Row<'a> {
    #[serde(flatten)]
    method: ListedMethod<'a>,
    #[serde(flatten)]
    verdict: Option<Judgement>,
}

#[derive(Serialize)]
struct Judgement {
    logged: bool,
    certain: bool,
    reason: Reason,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    caveats: Vec<Remark>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    notes: Vec<Remark>,
}

pub(in crate::cli) async fn run(args: Args) -> Result<Verdict, Failure> {
    let json = args.common.wants_json();
    let catalog = args.common.catalog()?;
    let methods = catalog.methods(Some(&args.service), &args.words.join(" "))?;
    let mut listing = Listing {
        total_size: methods.len(),
        methods: methods.into_iter().map(|method| Row { method, verdict: None }).collect(),
        asked: None,
    };
    if !args.policy.is_empty() {
        add_verdicts(&args, &catalog, &mut listing).await?;
    }
    if json {
        output::print_json(&listing)?;
    } else {
        output::print(|out| write_listing(out, &listing))?;
    }
    Ok(if listing.methods.is_empty() { Verdict::Failed } else { Verdict::Passed })
}

async fn add_verdicts(args: &Args, catalog: &Catalog, listing: &mut Listing<'_>) -> Result<(), Failure> {
    let snapshot = args.caller.load(&args.common.inputs(), &args.policy).await?;
    for row in &mut listing.methods {
        let fields = QueryFields {
            service: Some(Cow::Borrowed(row.method.service)),
            method: Some(Cow::Borrowed(row.method.name)),
            ..args.caller.fields()
        };
        let query = fields.parse(catalog, args.common.default_resource())?.strict_if(args.caller.strict);
        let decision = snapshot.answer(&query).map_err(|why| Failure::unanswerable(&why, &snapshot))?;
        let Answer { logged, certain, reason, resource, member, caveats, notes, revision, .. } =
            decision.explain();
        row.verdict = Some(Judgement { logged, certain, reason, caveats, notes });
        listing.asked.get_or_insert_with(|| Asked {
            resource: resource.to_owned(),
            member: member.map(str::to_owned),
            revision: revision.to_owned(),
        });
    }
    Ok(())
}

fn write_listing(out: &mut dyn Write, listing: &Listing<'_>) -> io::Result<()> {
    if listing.methods.is_empty() {
        return writeln!(out, "No known method matches. The service can still be asked about by `--type`.");
    }
    match &listing.asked {
        Some(asked) => write_verdicts(out, &listing.methods, asked),
        None => {
            let rows = listing.methods.iter().map(|Row { method, .. }| {
                [method.name, method.log.as_str(), &types(method), method.basis.as_str()].map(str::to_owned)
            });
            output::table(out, ["METHOD", "LOG", "TYPES", "BASIS"], rows)
        }
    }
}

fn write_verdicts(out: &mut dyn Write, rows: &[Row<'_>], asked: &Asked) -> io::Result<()> {
    let answered = || rows.iter().filter_map(|row| Some((&row.method, row.verdict.as_ref()?)));
    let cells = answered().map(|(method, verdict)| {
        let logged = match (verdict.logged, verdict.certain) {
            (true, true) => "yes",
            (false, true) => "no",
            (true, false) => "yes?",
            (false, false) => "no?",
        };
        let codes = verdict.caveats.iter().map(|caveat| caveat.code.as_str());
        let why: Vec<_> = std::iter::once(verdict.reason.as_str()).chain(codes).collect();
        [method.name, logged, &why.join(", "), &types(method)].map(str::to_owned)
    });
    output::table(out, ["METHOD", "LOGGED", "WHY", "TYPES"], cells)?;

    let count =
        |logged| answered().filter(|(_, verdict)| verdict.certain && verdict.logged == logged).count();
    let (logged, not_logged) = (count(true), count(false));
    let by = asked.member.as_ref().map(|member| format!(" for {member}")).unwrap_or_default();
    let summary = format!(
        "On {}{by}: {logged} logged, {not_logged} not logged, {} not certain.",
        asked.resource,
        rows.len() - logged - not_logged
    );
    writeln!(out, "\n{}", crate::policy::printable(&summary))?;
    let mut doubts = Doubts::default();
    for (_, verdict) in answered() {
        verdict.caveats.iter().cloned().for_each(|caveat| doubts.add_caveat(caveat));
        doubts.extend(verdict.notes.iter().cloned());
    }
    output::write_doubts(out, &doubts, Detail::Full)
}

fn types(method: &ListedMethod<'_>) -> String {
    method.log_types.iter().map(|log_type| log_type.as_str()).collect::<Vec<_>>().join(", ")
}
