//! Every setting, declared once for the flags, the variables and the settings file.

use clap::{Arg, ArgAction};

pub(super) const VARIABLE_PREFIX: &str = "SHOULDLOG_";

/// How many values a setting takes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Arity {
    One,
    Many,
    Switch,
}

struct Declaration {
    name: &'static str,
    value_name: &'static str,
    arity: Arity,
    help: &'static str,
}

/// Makes the enum, the list of its variants and their declarations from one table, so that they cannot differ.
macro_rules! settings {
    ($($variant:ident: $name:literal, $value_name:literal, $arity:ident, $help:literal;)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
        pub(in crate::cli) enum Setting {
            $($variant,)*
        }

        impl Setting {
            pub(super) const ALL: &[Self] = &[$(Self::$variant,)*];

            fn declaration(self) -> Declaration {
                match self {
                    $(Self::$variant => Declaration {
                        name: $name,
                        value_name: $value_name,
                        arity: Arity::$arity,
                        help: $help,
                    },)*
                }
            }
        }
    };
}

settings! {
    Config: "config", "PATH", One,
        "A TOML file of these settings";
    Listen: "listen", "ADDRESS", Many,
        "HOST:PORT or unix:PATH; repeatable [default: 127.0.0.1:8080]";
    Policy: "policy", "SOURCE", Many,
        "A file, a directory, an http(s):// URL or gcp:RESOURCE, kept up to date; repeatable";
    Groups: "groups", "SOURCE", One,
        "The directory: a file, a URL, or gcp: for Cloud Identity";
    Methods: "methods", "PATH", One,
        "A table of your own services' methods, as CSV or TSV";
    Var: "var", "NAME=VALUE", Many,
        "A variable for the roots of Terraform source; repeatable";
    VarFile: "var-file", "PATH", Many,
        "A .tfvars file for the roots of Terraform source; repeatable";
    Exclude: "exclude", "GLOB", Many,
        "Paths to leave out of each directory, written as in a .gitignore; repeatable";
    Require: "require", "SOURCE", One,
        "A requirements file or URL for /audit and the metrics, kept up to date";
    PollInterval: "poll-interval", "DURATION", One,
        "How often sources are polled [default: files 2s, URLs 30s, gcp: 5m]";
    MaxStaleness: "max-staleness", "DURATION", One,
        "Turn /readyz to 503 once a source has not been read for this long";
    StateDir: "state-dir", "DIR", One,
        "Put writes on disk before acknowledging them, and load them at start";
    DefaultResource: "default-resource", "RESOURCE", One,
        "Where a bare policy goes, and what a query with no resource is about";
    Strict: "strict", "BOOL", Switch,
        "Count an answer as not certain if only part of the policies that apply may be loaded";
    Kept: "kept", "BOOL", Switch,
        "Read sinks and log buckets from gcp: sources too";
    ReadOnly: "read-only", "BOOL", Switch,
        "Refuse all writes with 403";
    AdminToken: "admin-token", "TOKEN", One,
        "The bearer token for everything but queries, health and metrics";
    AdminTokenFile: "admin-token-file", "PATH", One,
        "A file that holds the admin token";
    QueryToken: "query-token", "TOKEN", One,
        "The bearer token for /should-log, which is otherwise open";
    QueryTokenFile: "query-token-file", "PATH", One,
        "A file that holds the query token";
    SourceToken: "source-token", "TOKEN", One,
        "The bearer token to send to URL sources";
    SourceTokenFile: "source-token-file", "PATH", One,
        "A file that holds the source token; read again at each fetch";
    TlsCert: "tls-cert", "PATH", One,
        "Serve HTTPS on TCP addresses with this PEM certificate chain";
    TlsKey: "tls-key", "PATH", One,
        "The certificate's PEM private key";
    DecisionLog: "decision-log", "PATH", One,
        "Append one JSON line a decision; - is standard output";
    MaxDocumentSize: "max-document-size", "SIZE", One,
        "The largest document, counted after decompression [default: 256MiB]";
    HeaderTimeout: "header-timeout", "DURATION", One,
        "How long a request's header may take [default: 10s]";
    BodyTimeout: "body-timeout", "DURATION", One,
        "How long a request's body may stall; in all it may take 20 times that [default: 10s]";
    DrainDelay: "drain-delay", "DURATION", One,
        "How long to go on taking connections after SIGTERM [default: 0s]";
    DrainTimeout: "drain-timeout", "DURATION", One,
        "How long requests in flight may then take to finish [default: 10s]";
    LogLevel: "log-level", "LEVEL", One,
        "error, warn, info or debug [default: info]";
    GcpResourceManagerUrl: "gcp-resource-manager-url", "URL", One,
        "The base URL of Resource Manager";
    GcpAssetUrl: "gcp-asset-url", "URL", One,
        "The base URL of Cloud Asset";
    GcpIdentityUrl: "gcp-identity-url", "URL", One,
        "The base URL of Cloud Identity";
    GcpLoggingUrl: "gcp-logging-url", "URL", One,
        "The base URL of Cloud Logging";
}

impl Setting {
    /// The name of the flag, and of the key in the settings file.
    pub(super) fn name(self) -> &'static str {
        self.declaration().name
    }

    pub(super) fn arity(self) -> Arity {
        self.declaration().arity
    }

    /// The name of the environment variable.
    pub(super) fn variable(self) -> String {
        format!("{VARIABLE_PREFIX}{}", self.name().to_ascii_uppercase().replace('-', "_"))
    }

    /// Whether the value is a secret.
    pub(super) fn is_token(self) -> bool {
        matches!(self, Self::AdminToken | Self::QueryToken | Self::SourceToken)
    }

    /// Whether the value names a file that holds a secret.
    pub(super) fn is_token_file(self) -> bool {
        matches!(self, Self::AdminTokenFile | Self::QueryTokenFile | Self::SourceTokenFile)
    }

    /// The flag, which takes any text as its value.
    pub(super) fn flag(self) -> Arg {
        let Declaration { name, value_name, arity, help } = self.declaration();
        let flag = Arg::new(name)
            .long(name)
            .value_name(value_name)
            .help(help)
            .allow_hyphen_values(self.is_token())
            .allow_negative_numbers(true);
        match arity {
            Arity::One => flag,
            Arity::Many => flag.action(ArgAction::Append),
            Arity::Switch => flag.num_args(0..=1).require_equals(true).default_missing_value("true"),
        }
    }
}
