//! The command line: settings, commands and the life of the process.

mod args;
mod commands;
mod failure;
mod figures;
mod inputs;
mod logging;
mod logs;
mod notices;
mod output;
mod own_methods;
mod requirements;
mod secrets;
mod settings;

use std::process::ExitCode;

use clap::Parser;

use crate::doubt::Verdict;
use args::{Cli, Command};
use failure::Failure;

/// Runs the `shouldlog` binary. It is not part of the library's interface.
#[doc(hidden)]
pub fn run() -> ExitCode {
    let command = Cli::parse().command;
    let format = command.format();
    match dispatch(command) {
        Ok(outcome) => ExitCode::from(outcome as u8),
        Err(failure) => {
            failure.report(format);
            ExitCode::from(Verdict::Broken as u8)
        }
    }
}

fn dispatch(command: Command) -> Result<Verdict, Failure> {
    let mut builder = match command {
        Command::Serve(_) if has_several_cores() => tokio::runtime::Builder::new_multi_thread(),
        _ => tokio::runtime::Builder::new_current_thread(),
    };
    let runtime =
        builder.enable_all().build().map_err(|error| Failure::new(format!("cannot start: {error}")))?;
    let outcome = runtime.block_on(async {
        match command {
            Command::Serve(flags) => commands::serve::run(&flags).await,
            Command::Check(args) => commands::check::run(args).await,
            Command::Show(args) => commands::show::run(args).await,
            Command::Services(args) => commands::services::run(&args),
            Command::Methods(args) => commands::methods::run(args).await,
            Command::Lint(args) => commands::lint::run(args).await,
            Command::Diff(args) => commands::diff::run(args).await,
            Command::Audit(args) => commands::audit::run(args).await,
            Command::Replay(args) => commands::replay::run(args).await,
            Command::Match(args) => commands::matching::run(&args),
            Command::Explain(args) => commands::explain::run(&args),
            Command::Health(args) => commands::health::run(args).await,
            Command::Completions { shell } => args::print_completions(shell),
        }
    });
    // A blocked read of a file or a name look-up must not hold up the exit.
    runtime.shutdown_background();
    outcome
}

fn has_several_cores() -> bool {
    std::thread::available_parallelism().is_ok_and(|cores| cores.get() > 1)
}
