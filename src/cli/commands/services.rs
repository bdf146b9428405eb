//! `services`: the services that the catalogue knows.

use std::io::{self, Write};
use std::path::PathBuf;

use serde::Serialize;

use crate::catalog::ListedService;
use crate::cli::output::{self, Format};
use crate::cli::{Failure, Verdict, own_methods};

#[derive(Debug, clap::Args)]
pub(in crate::cli) struct Args {
    /// Only those whose name, title or nickname holds these words
    #[arg(value_name = "TEXT")]
    words: Vec<String>,
    /// How to print the result
    #[arg(long, value_enum, default_value = "text")]
    pub format: Format,
    /// A table of your own services' methods, as CSV or TSV
    #[arg(long, env = "SHOULDLOG_METHODS", value_name = "PATH")]
    methods: Option<PathBuf>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Listing<'a> {
    services: &'a [ListedService<'a>],
    total_size: usize,
}

pub(in crate::cli) fn run(args: &Args) -> Result<Verdict, Failure> {
    let catalog = own_methods::catalog(args.methods.as_deref())?;
    let services = catalog.services(&args.words.join(" "));
    if args.format == Format::Json {
        output::print_json(&Listing { services: &services, total_size: services.len() })?;
    } else {
        output::print(|out| write_services(out, &services))?;
    }
    Ok(if services.is_empty() { Verdict::Failed } else { Verdict::Passed })
}

fn write_services(out: &mut dyn Write, services: &[ListedService<'_>]) -> io::Result<()> {
    if services.is_empty() {
        return writeln!(out, "No known service matches. Any name can still be asked about by `--type`.");
    }
    let rows = services.iter().map(|service| {
        [Some(service.name), service.title, service.configured_as]
            .map(|cell| cell.unwrap_or_default().to_owned())
    });
    output::table(out, ["SERVICE", "TITLE", "CONFIGURED AS"], rows)
}
