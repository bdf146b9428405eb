//! The commands, with the examples that `--help` shows.

use clap::{CommandFactory, Parser, Subcommand};
use clap_complete::Shell;

use super::commands::{audit, check, diff, explain, health, lint, matching, methods, replay, services, show};
use super::output::{self, Format};
use super::settings::Flags;
use super::{Failure, Verdict};

#[derive(Parser)]
#[command(
    name = "shouldlog",
    version,
    about = "Is this Google Cloud call audit-logged? Says yes or no, why, and whether it is certain.",
    after_help = "\
A policy is a file, `-` for standard input, an http(s):// URL, or gcp:projects/ID and the like.
Exit status: 0 yes or clean, 1 no or findings, 2 error, 3 not certain.

Examples:
  shouldlog check --policy policy.yaml --service storage --type DATA_READ --member jose@example.com
  shouldlog show gcp:projects/my-project
  shouldlog serve --policy policy.yaml"
)]
pub(super) struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Run the service and its page
    #[command(after_help = "\
Each setting is also a SHOULDLOG_* variable and a key of the --config file; a flag beats a variable,
which beats the file. In a variable, a list is comma-separated.

Examples:
  shouldlog serve --policy policy.yaml
  shouldlog serve --policy gcp:organizations/123 --groups gcp: --state-dir /var/lib/shouldlog
  SHOULDLOG_ADMIN_TOKEN_FILE=/run/secrets/token shouldlog serve --listen 0.0.0.0:8080")]
    Serve(Flags),

    /// Say whether one call is logged
    #[command(after_help = "\
Exit status: 0 logged, 1 not logged, 2 error, 3 not certain.
With --kept: 0 logged and always kept, 1 not logged or never kept, 3 anything else.

Examples:
  shouldlog check --policy policy.yaml --service storage --type DATA_READ --member jose@example.com
  shouldlog check export.json --resource my-project --service secretmanager \\
      --method AccessSecretVersion --member jose@example.com --groups group:ops@example.com")]
    Check(check::Args),

    /// Show what is logged on a resource, or the tree of many
    #[command(after_help = "\
Examples:
  gcloud projects get-ancestors-iam-policy my-project | shouldlog show -
  shouldlog show export.json
  shouldlog show export.json --resource prod --service storage")]
    Show(show::Args),

    /// List the known services, with their titles
    #[command(after_help = "\
Exit status: 0 some match, 1 none does, 2 error.

Examples:
  shouldlog services
  shouldlog services secret")]
    Services(services::Args),

    /// List a service's methods and, with a policy, which of them are logged
    #[command(after_help = "\
Exit status: 0 some match, whether logged or not; 1 none does; 2 error. To gate on one method, use `check`.

Examples:
  shouldlog methods compute instances.get
  shouldlog methods secretmanager --policy policy.yaml --member jose@example.com")]
    Methods(methods::Args),

    /// Report the errors and warnings in documents
    #[command(after_help = "\
Exit status: 0 clean, 1 errors (or warnings, with --strict), 2 a document could not be fetched.

Examples:
  shouldlog lint policy.yaml
  shouldlog lint --strict manifests/*.yaml")]
    #[command(mut_arg("format", Format::offer(Format::OF_REPORTS)))]
    Lint(lint::Args),

    /// Show what a change does to what is logged
    #[command(after_help = "\
Exit status: 0 nothing stops being logged, 1 something does, 2 error, 3 it depends on unknown values.
With --require, only what is required and not allowed counts.

Examples:
  shouldlog diff old.yaml new.yaml
  terraform show -json plan | shouldlog diff - --base gcp:organizations/123 --format markdown
  shouldlog diff plan.json --base export.json --require requirements.yaml --format sarif")]
    #[command(mut_arg("format", Format::offer(Format::OF_REPORTS)))]
    Diff(diff::Args),

    /// Find where required logs are missing, why, and the fix
    #[command(after_help = "\
With no requirement given it checks CIS GCP 2.1: all types on for all services, and nobody exempt.
Exit status: 0 clean, 1 findings, 2 error, 3 none found but something is unknown or was skipped.

Examples:
  shouldlog audit export.json
  shouldlog audit export.json --resource folders/200 --service secretmanager --method AccessSecretVersion
  shouldlog audit gcp:organizations/123 --require requirements.yaml --format sarif
  shouldlog audit export.json --format terraform > audit_logs.tf")]
    #[command(mut_arg("format", Format::offer(Format::OF_AUDIT)))]
    Audit(audit::Args),

    /// Check real audit log entries against a policy, and see what a change would lose
    #[command(after_help = "\
Exit status: 0 the policy explains every entry and none would be lost, 1 one contradicts it or would be
lost, 2 error or no audit entry, 3 something is not certain or could not be read.

Examples:
  gcloud logging read logName:cloudaudit.googleapis.com --format=json | shouldlog replay - --policy gcp:projects/my-project
  shouldlog replay logs/ --policy export.json --groups groups.yaml --proposed plan.json
  shouldlog replay logs/ --format methods > methods.tsv")]
    #[command(mut_arg("format", Format::offer(Format::OF_REPLAY)))]
    Replay(replay::Args),

    /// Try a filter of the Logging query language on log entries, or only check it
    #[command(after_help = "\
Exit status: 0 an entry matches or no log was given, 1 none matches, 2 the filter is not valid or another
error, 3 an entry cannot be decided or read.

Examples:
  shouldlog match 'resource.type=\"gcs_bucket\" severity<ERROR' logs.json
  shouldlog match @exclusion.txt logs/ --count
  shouldlog match @sink.txt")]
    Match(matching::Args),

    /// Say what a caveat, note, warning or finding means, and how to settle it
    #[command(after_help = "\
Examples:
  shouldlog explain
  shouldlog explain partial_view")]
    Explain(explain::Args),

    /// Probe a running service, for an image with no shell
    #[command(after_help = "\
Exit status: 0 healthy, 1 not.

Examples:
  shouldlog health
  shouldlog health --ready --listen unix:/run/shouldlog.sock")]
    Health(health::Args),

    /// Print a shell's completion script
    #[command(after_help = "\
Examples:
  source <(shouldlog completions bash)
  shouldlog completions fish > ~/.config/fish/completions/shouldlog.fish")]
    Completions { shell: Shell },
}

impl Command {
    pub fn format(&self) -> Format {
        match self {
            Self::Check(check::Args { common, .. })
            | Self::Show(show::Args { common, .. })
            | Self::Methods(methods::Args { common, .. })
            | Self::Lint(lint::Args { common, .. }) => common.format,
            Self::Diff(diff::Args { common, .. }) | Self::Audit(audit::Args { common, .. }) => common.format,
            Self::Replay(args) => args.common.format,
            Self::Explain(args) => args.format,
            Self::Services(args) => args.format,
            Self::Serve(_) | Self::Match(_) | Self::Health(_) | Self::Completions { .. } => Format::Text,
        }
    }
}

pub(super) fn print_completions(shell: Shell) -> Result<Verdict, Failure> {
    // The generator panics on a closed pipe, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "shouldlog", &mut script);
    output::print(|out| out.write_all(&script))?;
    Ok(Verdict::Passed)
}
