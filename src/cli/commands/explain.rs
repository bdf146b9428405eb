//! `explain`: what a code means, and how to settle it.

use std::io::{self, Write};

use serde::Serialize;

use crate::cli::Failure;
use crate::cli::output::{self, FAINT, Format, STRONG};
use crate::doubt::{Code, Verdict};
use crate::policy::{Invalid, nearest, quote};

#[derive(Debug, clap::Args)]
pub(in crate::cli) struct Args {
    /// The code of a caveat, note, warning or finding [default: list them all]
    code: Option<String>,
    /// How to print the result
    #[arg(long, value_enum, default_value = "text")]
    pub format: Format,
}

#[derive(Serialize)]
struct Listing {
    codes: Vec<Explanation>,
}

#[derive(Serialize)]
struct Explanation {
    code: Code,
    kind: &'static str,
    summary: &'static str,
    help: &'static str,
}

pub(in crate::cli) fn run(args: &Args) -> Result<Verdict, Failure> {
    let asked = args.code.as_deref().map(find).transpose()?;
    let codes = asked.as_ref().map_or(Code::ALL, std::slice::from_ref).iter();
    match asked {
        _ if args.format == Format::Json => {
            let explain = |&code: &Code| Explanation {
                code,
                kind: code.kind().as_str(),
                summary: code.summary(),
                help: code.help(),
            };
            output::print_json(&Listing { codes: codes.map(explain).collect() })
        }
        Some(code) => output::print(|out| write_one(out, code)),
        None => {
            let rows =
                codes.map(|code| [code.as_str(), code.kind().as_str(), code.summary()].map(str::to_owned));
            output::print(|out| output::table(out, ["CODE", "KIND", "MEANING"], rows))
        }
    }?;
    Ok(Verdict::Passed)
}

fn find(written: &str) -> Result<Code, Invalid> {
    let spelling = written.trim().to_lowercase().replace(['-', ' '], "_");
    Code::ALL.iter().copied().find(|code| code.as_str() == spelling).ok_or_else(|| {
        Invalid::new(format!("{} is not a code", quote(written)))
            .advise("`shouldlog explain` lists them all")
            .suggest(nearest(&spelling, Code::ALL.iter().map(|code| code.as_str())))
    })
}

fn write_one(out: &mut dyn Write, code: Code) -> io::Result<()> {
    let mut weight = code.kind().as_str().to_owned();
    if code.strict_kind() != code.kind() {
        weight.push_str(&format!("; {} under --strict", code.strict_kind().as_str()));
    }
    writeln!(out, "{STRONG}{code}{STRONG:#} {FAINT}({weight}){FAINT:#}")?;
    for paragraph in [code.summary(), code.help()] {
        writeln!(out, "\n{}", output::wrapped(paragraph, 0).join("\n"))?;
    }
    Ok(())
}
