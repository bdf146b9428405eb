//! `show`: the effective table of a resource, and the tree of many.

mod entries;
mod hierarchy;
mod routing;
mod tree;

use std::io::{self, Write};

use serde::Serialize;

use super::sources::Sources;
use crate::cli::inputs::Common;
use crate::cli::output::{self, STRONG};
use crate::cli::{Failure, Verdict};
use crate::doubt::{Code, Doubts, Remark};
use crate::engine::{Effective, EffectiveConfig, Query, Snapshot, Unanswerable};
use crate::policy::{ALL_SERVICES, GivenName, LogType, LogTypes, Service};
use hierarchy::Hierarchy;

#[derive(Debug, clap::Args)]
pub(in crate::cli) struct Args {
    #[command(flatten)]
    policies: Sources,
    /// The resource to show, by its name, ID or display name [default: the tree of all]
    #[arg(long, value_parser = GivenName::parse)]
    resource: Option<GivenName>,
    /// Show only this service, by its name, title or nickname
    #[arg(long, value_parser = Service::parse)]
    service: Option<Service>,
    /// Print the whole tree, however long it is
    #[arg(long)]
    all: bool,
    /// Count a partial view as a caveat, and exit 3 if there is any caveat
    #[arg(long)]
    strict: bool,
    /// Read the sinks and log buckets of a gcp: source too, and print the warnings about routing
    #[arg(long)]
    kept: bool,
    #[command(flatten)]
    pub common: Common,
}

/// The JSON of the policies, and of the routing if any is loaded.
#[derive(Serialize)]
struct Shown<'a, Policies> {
    #[serde(flatten)]
    policies: Policies,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    routing: &'a [routing::Level],
}

pub(in crate::cli) async fn run(args: Args) -> Result<Verdict, Failure> {
    let json = args.common.wants_json();
    let catalog = args.common.catalog()?;
    let inputs = args.common.inputs().for_result().about_routing(args.kept);
    let snapshot = inputs.load(args.policies.names()).await?;
    let name = args.resource.clone().or(args.common.default_resource().map(GivenName::from));
    let name = name.as_ref().map(GivenName::as_str);
    let only = args
        .service
        .as_ref()
        .map(|service| Query::of_types(&catalog, service.as_str(), LogTypes::CONFIGURABLE));
    let only = only.transpose()?;

    let detail = args.common.detail();

    // A resource that has routing and no policy can be shown too.
    let routed = name.map(|_| snapshot.resolve_for_routing(name));
    let levels = match &routed {
        None => routing::levels(&snapshot, None),
        Some(Ok(resource)) => routing::levels(&snapshot, Some(&resource.name)),
        Some(Err(_)) => Vec::new(),
    };
    let write_routing =
        |out: &mut dyn Write, is_first| routing::write(out, &levels, &snapshot, args.all, is_first);

    let doubts = match snapshot.resolve(name) {
        Ok(resource) => {
            let mut effective = snapshot.effective(resource, args.service.as_ref(), &catalog)?;
            inputs.add_doubts_to(&mut effective.doubts);
            effective.doubts.weigh(args.strict);
            if json {
                output::print_json(&Shown { policies: &effective, routing: &levels })?;
            } else {
                let below = Hierarchy::new(&snapshot, Some(resource), only.as_ref());
                let mut doubts = effective.doubts.clone();
                output::print(|out| {
                    write_effective(out, &effective, &snapshot, args.service.is_none())?;
                    if below.has_several_levels() {
                        writeln!(out)?;
                        below.write(out, args.all)?;
                        let of_tree = below.doubts.caveats().each().chain(below.doubts.notes().each());
                        of_tree.for_each(|remark| doubts.add_first(remark));
                        doubts.weigh(args.strict);
                    }
                    write_routing(out, false)?;
                    output::write_doubts(out, &doubts, detail)
                })?;
            }
            effective.doubts
        }
        Err(Unanswerable::Ambiguous) => {
            let mut hierarchy = Hierarchy::new(&snapshot, None, only.as_ref());
            inputs.add_doubts_to(&mut hierarchy.doubts);
            hierarchy.doubts.weigh(args.strict);
            if json {
                output::print_json(&Shown { policies: hierarchy.as_json(), routing: &levels })?;
            } else {
                output::print(|out| {
                    hierarchy.write(out, args.all)?;
                    write_routing(out, false)?;
                    output::write_doubts(out, &hierarchy.doubts, detail)
                })?;
            }
            hierarchy.doubts
        }
        Err(_) if !levels.is_empty() => {
            let mut doubts = Doubts::default();
            inputs.add_doubts_to(&mut doubts);
            doubts
                .add(Remark::new(Code::NotLoaded, "no policy is loaded here, so only the routing is shown"));
            if json {
                output::print_json(&Shown { policies: &doubts, routing: &levels })?;
            } else {
                output::print(|out| {
                    write_routing(out, true).and_then(|()| output::write_doubts(out, &doubts, detail))
                })?;
            }
            doubts
        }
        Err(why) => return Err(Failure::unanswerable(&why, &snapshot)),
    };
    // `show` claims nothing, so a caveat fails it only when that is asked for.
    Ok(match doubts.verdict(false) {
        Verdict::Uncertain if !args.strict => Verdict::Passed,
        verdict => verdict,
    })
}

fn write_effective(
    out: &mut dyn Write,
    effective: &Effective<'_>,
    snapshot: &Snapshot,
    every_service: bool,
) -> io::Result<()> {
    let chain: Vec<_> = effective
        .chain
        .iter()
        .map(|level| {
            format!("{}{}", snapshot.label(level.name), if level.loaded { "" } else { " (not loaded)" })
        })
        .collect();
    for line in output::wrapped(&chain.join(" > "), 0) {
        writeln!(out, "{STRONG}{line}{STRONG:#}")?;
    }
    writeln!(out)?;
    let has_all = effective.audit_configs.iter().any(|config| config.service == ALL_SERVICES);
    let rest = (every_service && !has_all).then(|| [ALL_SERVICES, "off", "off", "off"].map(str::to_owned));
    let rows = effective.audit_configs.iter().map(|config| {
        let [admin_read, data_read, data_write] =
            LogType::CONFIGURABLE.map(|log_type| cell(config, log_type, effective.resource));
        [config.service.to_owned(), admin_read, data_read, data_write]
    });
    output::table(out, ["SERVICE", "ADMIN_READ", "DATA_READ", "DATA_WRITE"], rest.into_iter().chain(rows))?;

    // An exemption under `allServices` is in every row above, and is listed once.
    let logs = effective.audit_configs.iter().flat_map(|config| &config.audit_log_configs);
    let exemptions = logs.flat_map(|log| {
        log.exempted_by
            .iter()
            .map(|by| (Service::order(by.service), log.log_type, by.member.unwrap_or_default(), by.resource))
    });
    let exemptions: std::collections::BTreeSet<_> = exemptions.collect();
    if !exemptions.is_empty() {
        writeln!(out)?;
        let rows = exemptions.into_iter().map(|((_, service), log_type, member, resource)| {
            [member, service, log_type.as_str(), &snapshot.label(resource)].map(str::to_owned)
        });
        output::table(out, ["EXEMPTED", "SERVICE", "TYPE", "SET ON"], rows)?;
    }
    let always = "ADMIN_WRITE is always logged, and so are BigQuery's DATA_READ and DATA_WRITE.";
    writeln!(out, "\n{}", output::wrapped(always, 0).join("\n"))
}

fn cell(config: &EffectiveConfig<'_>, log_type: LogType, resource: &str) -> String {
    let log = config.audit_log_configs.iter().find(|log| log.log_type == log_type);
    let state = match log {
        _ if config.always_on.contains(&log_type) => "always on",
        Some(log) if log.enabled_by.iter().any(|by| by.resource == resource) => "on",
        Some(_) => "inherited",
        None => "off",
    };
    match log.map(|log| log.exempted_members.as_slice()).unwrap_or_default() {
        [] => state.to_owned(),
        members if members.contains(&"allUsers") => format!("{state}, all exempt"),
        members => format!("{state}, {} exempt", members.len()),
    }
}
