//! `audit`: CIS GCP 2.1 on effective configs.

use std::collections::BTreeMap;
use std::io::{self, Write};

use crate::cli::inputs::Common;
use crate::cli::output::{self, BAD, DOUBT, GOOD, count};
use crate::cli::{Failure, Outcome};
use crate::policy::ResourceName;
use crate::review::{self, Audit, FindingCode};

/// How many of the resources that share a finding are named in the table.
const NAMED: usize = 3;

#[derive(Debug, clap::Args)]
pub(in crate::cli) struct Args {
    /// Documents, `-`, URLs or gcp:RESOURCE, loaded in order
    #[arg(value_name = "SOURCE", required = true)]
    policies: Vec<String>,
    /// Check only the leaves at or below this resource
    #[arg(long, value_parser = ResourceName::parse)]
    resource: Option<ResourceName>,
    /// Give each resource its own rows, in place of one row for all that share a finding
    #[arg(long)]
    all: bool,
    #[command(flatten)]
    pub common: Common,
}

pub(in crate::cli) async fn run(args: Args) -> Result<Outcome, Failure> {
    let json = args.common.wants_json()?;
    let snapshot = args.common.inputs().load(&args.policies).await?;
    let audit = review::audit_below(&snapshot, args.resource.as_ref())
        .map_err(|why| Failure::unanswerable(&why, &snapshot))?;
    if json { output::print_json(&audit) } else { output::print(|out| write_audit(out, &audit, args.all)) }?;
    Ok(match audit.findings().next() {
        Some(_) => Outcome::No,
        None if audit.certain() => Outcome::Yes,
        None => Outcome::Uncertain,
    })
}

fn write_audit(out: &mut dyn Write, audit: &Audit<'_>, all: bool) -> io::Result<()> {
    let mut rows: BTreeMap<_, (usize, Vec<&str>)> = BTreeMap::new();
    let (mut findings, mut failing, mut last) = (0, 0, "");
    for finding in audit.findings() {
        let key = (
            all.then_some(finding.resource),
            finding.code,
            finding.source,
            finding.service,
            finding.log_type,
            finding.member,
            finding.certain,
        );
        let (sharing, named) = rows.entry(key).or_default();
        *sharing += 1;
        named.extend(Some(finding.resource).filter(|_| *sharing <= NAMED));
        (findings, failing, last) =
            (findings + 1, failing + usize::from(last != finding.resource), finding.resource);
    }
    let (checked, caveats) = (count(audit.leaves.len(), "resource"), audit.caveats());
    if rows.is_empty() {
        let style = if caveats.is_empty() { GOOD } else { DOUBT };
        writeln!(
            out,
            "{style}No findings{style:#} in {checked}: every type is on for all services, and nobody is exempt."
        )?;
        return output::caveats(out, &caveats);
    }
    let shortened = rows.values().any(|(sharing, _)| *sharing > NAMED);
    let rows =
        rows.into_iter().map(|((_, code, source, service, log_type, member, certain), (sharing, named))| {
            let what = match code {
                FindingCode::TypeNotEnabled => {
                    format!("not enabled{}", if certain { "" } else { " (not certain)" })
                }
                FindingCode::MemberExempted => {
                    format!("{} is exempted by {}", member.unwrap_or_default(), source.unwrap_or_default())
                }
            };
            let more = if sharing > NAMED { format!(" and {} more", sharing - NAMED) } else { String::new() };
            [service.to_owned(), log_type.to_string(), what, format!("{}{more}", named.join(", "))]
        });
    output::table(out, ["SERVICE", "TYPE", "FINDING", "ON"], rows)?;
    writeln!(
        out,
        "\n{BAD}{}{BAD:#} of CIS GCP 2.1, on {failing} of {checked}.{}",
        count(findings, "finding"),
        if shortened { " `--all` names each." } else { "" }
    )?;
    output::caveats(out, &caveats)
}
