//! `audit`: requirements, or CIS GCP 2.1, on effective configs.

mod rows;
mod terraform;

use std::path::Path;
use std::sync::Arc;

use super::check::is_list_of_sets;
use crate::cli::inputs::{Common, Inputs};
use crate::cli::output::{self, Format};
use crate::cli::requirements::RequirementsFile;
use crate::cli::{Failure, Verdict, secrets};
use crate::document::Document;
use crate::engine::Snapshot;
use crate::policy::GivenName;
use crate::requirement::{Asked, Keep};
use crate::review::{Audit, Criteria, Subject};
use crate::source::{Content, Location};

const REQUIREMENT: &str = "Requirements";

#[derive(Debug, clap::Args)]
pub(in crate::cli) struct Args {
    /// Documents, `-`, URLs or gcp:RESOURCE, loaded in order
    #[arg(value_name = "SOURCE", required = true)]
    policies: Vec<String>,
    /// Check only the leaves at or below this resource, which may be given by its display name
    #[arg(long, value_parser = GivenName::parse)]
    resource: Option<GivenName>,
    /// Give each resource its own rows, in place of one row for each cause
    #[arg(long)]
    all: bool,
    /// Exit 3 if the result rests on a partial view, such as only what Terraform manages
    #[arg(long)]
    strict: bool,
    /// Print the values that Terraform marks as sensitive
    #[arg(long)]
    show_sensitive: bool,
    /// A file of requirements, and of the exemptions that are allowed
    #[arg(long, value_name = "FILE", help_heading = REQUIREMENT)]
    require: Option<String>,
    /// Require the logs of this service, such as `secretmanager` [default: every service]
    #[arg(long, help_heading = REQUIREMENT)]
    service: Option<String>,
    /// Require this type: ADMIN_READ, DATA_READ or DATA_WRITE [default: all three]
    #[arg(long = "type", alias = "log-type", value_name = "TYPE", conflicts_with = "method", help_heading = REQUIREMENT)]
    log_type: Option<String>,
    /// Require the logs of this method, in place of --type
    #[arg(long, help_heading = REQUIREMENT)]
    method: Option<String>,
    /// Require them for this caller only [default: everyone]
    #[arg(long, help_heading = REQUIREMENT)]
    member: Option<String>,
    /// All that member's sets, comma-separated, or `none`; or a directory: a file, a URL or gcp:
    #[arg(long, value_name = "SETS|SOURCE", help_heading = REQUIREMENT)]
    groups: Vec<String>,
    /// Require that their entries are kept too, by any sink
    #[arg(long, help_heading = REQUIREMENT)]
    kept: bool,
    /// Require that a log bucket keeps their entries for this many days
    #[arg(long, value_name = "DAYS", value_parser = Keep::parse_days, help_heading = REQUIREMENT)]
    keep_days: Option<u32>,
    #[command(flatten)]
    pub common: Common,
}

pub(in crate::cli) async fn run(args: Args) -> Result<Verdict, Failure> {
    let (lists, directories): (Vec<_>, Vec<_>) =
        args.groups.into_iter().partition(|value| is_list_of_sets(value));
    let asked = Asked {
        service: args.service,
        log_type: args.log_type,
        method: args.method,
        member: args.member,
        groups: (!lists.is_empty())
            .then(|| lists.iter().flat_map(|list| list.split(',')).map(String::from).collect()),
        keep: Keep::asked(args.kept, args.keep_days),
    };
    let catalog = Arc::new(args.common.catalog()?);
    let from_flags = asked.requirement(&catalog)?;
    let inputs = args.common.inputs().for_result().with_catalog(&catalog);
    let file = RequirementsFile::read(&inputs, args.require.as_deref()).await?;
    let mut criteria = Criteria::of(file.as_ref().map(|file| file.requirements.as_ref()));
    criteria.resource = args.resource.as_ref();
    if let Some(requirement) = &from_flags {
        // The flags stand in for CIS 2.1, but never for what a file lists.
        criteria.require.retain(|listed| !listed.is_cis());
        criteria.require.push(requirement);
    }

    let has_keep = criteria.require.iter().any(|requirement| requirement.keep.is_some());
    let inputs = inputs.about_routing(has_keep).needing_policy();
    let documents = inputs.read_all(&args.policies, Content::Policies, &Snapshot::default()).await?;
    let secrets = secrets::unless(args.show_sensitive);
    // Freeing a large state takes long, and the process ends once the result is printed.
    let states = load_states(&inputs, documents, &directories).await?.leak();
    let subjects: Vec<_> = states
        .iter()
        .map(|state| Subject {
            snapshot: &state.snapshot,
            label: state.label.as_deref(),
            secrets: Some(&secrets),
        })
        .collect();
    let mut audit = Audit::run(&subjects, &criteria).map_err(|why| {
        let first = states.first().map(|state| state.snapshot.clone()).unwrap_or_default();
        Failure::cannot_audit(why, &first, file.as_ref().map(|file| &file.location))
    })?;

    inputs.add_doubts_to(&mut audit.doubts);
    audit.doubts.weigh(args.strict);
    audit.doubts.hide(&secrets);
    for warning in &mut audit.warnings {
        warning.message = secrets.shown_message(&warning.message).into_owned();
    }

    let shown = rows::Shown {
        each_finding: args.all,
        joins_types: matches!(args.common.format, Format::Text | Format::Markdown),
        detail: args.common.detail(),
        has_keep,
        requirement: criteria.require.len() > 1,
        place: audit.has_cause_in_source() || args.policies.iter().any(|name| Path::new(name).is_dir()),
    };
    let mut report = rows::report(&audit, &criteria, shown);
    report.default_file = output::first_file(args.policies.iter().chain(&args.require));
    if args.common.format == Format::Terraform {
        output::print(|out| terraform::write(out, &audit, &report))?;
        return Ok(report.verdict);
    }
    output::print_report(args.common.format, &report, &audit)
}

struct State {
    snapshot: Snapshot,
    /// Where its bare policy came from, if there are several.
    label: Option<String>,
}

/// Bare policies would all be the resource `default`, and replace each other. So the first joins the
/// other documents, and each further one is a state by itself.
async fn load_states(
    inputs: &Inputs,
    documents: Vec<(Location, Document)>,
    directories: &[String],
) -> Result<Vec<State>, Failure> {
    let (mut together, mut alone) = (Vec::new(), Vec::new());
    let mut has_bare = false;
    for (location, document) in documents {
        if document.is_bare() && has_bare {
            alone.push(vec![(location, document)]);
        } else {
            has_bare |= document.is_bare();
            together.push((location, document));
        }
    }
    let has_several = !alone.is_empty();
    let mut states = Vec::new();
    for documents in std::iter::once(together).chain(alone) {
        let bare = documents.iter().find(|(_, document)| has_several && document.is_bare());
        let label = bare.map(|(location, _)| location.to_string());
        let snapshot = inputs.fold(&Snapshot::default(), documents)?;
        states
            .push(State { snapshot: inputs.load_onto(snapshot, directories, Content::Groups).await?, label });
    }
    Ok(states)
}
