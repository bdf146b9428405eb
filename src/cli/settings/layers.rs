//! The raw text of each setting, from flags, then variables, then the settings file.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use clap::{Arg, ArgAction, ArgMatches};

use crate::policy::{Invalid, nearest, quote};

const PREFIX: &str = "SHOULDLOG_";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Arity {
    One,
    Many,
    Switch,
}

use Arity::{Many, One, Switch};

/// The name, what its value is called, how many it takes, and its help.
const SETTINGS: [(&str, &str, Arity, &str); 27] = [
    ("config", "PATH", One, "A TOML file of these settings"),
    ("listen", "ADDRESS", Many, "HOST:PORT or unix:PATH; repeatable [default: 127.0.0.1:8080]"),
    ("policy", "SOURCE", Many, "A file, an http(s):// URL or gcp:RESOURCE, kept up to date; repeatable"),
    ("groups", "SOURCE", One, "The directory: a file, a URL, or gcp: for Cloud Identity"),
    ("poll-interval", "DURATION", One, "How often sources are polled [default: files 2s, URLs 30s, gcp: 5m]"),
    ("max-staleness", "DURATION", One, "Turn /readyz to 503 once a source has not been read for this long"),
    ("state-dir", "DIR", One, "Put writes on disk before acknowledging them, and load them at start"),
    (
        "default-resource",
        "RESOURCE",
        One,
        "Where a bare policy goes, and what a query with no resource is about",
    ),
    ("read-only", "BOOL", Switch, "Refuse all writes with 403"),
    ("admin-token", "TOKEN", One, "The bearer token for everything but queries, health and metrics"),
    ("admin-token-file", "PATH", One, "A file that holds the admin token"),
    ("query-token", "TOKEN", One, "The bearer token for /should-log, which is otherwise open"),
    ("query-token-file", "PATH", One, "A file that holds the query token"),
    ("source-token", "TOKEN", One, "The bearer token to send to URL sources"),
    ("source-token-file", "PATH", One, "A file that holds the source token; read again at each poll"),
    ("tls-cert", "PATH", One, "Serve HTTPS on TCP addresses with this PEM certificate chain"),
    ("tls-key", "PATH", One, "The certificate's PEM private key"),
    ("decision-log", "PATH", One, "Append one JSON line a decision; - is standard output"),
    ("max-document-size", "SIZE", One, "The largest document, counted after decompression [default: 256MiB]"),
    ("header-timeout", "DURATION", One, "How long a request's header may take [default: 10s]"),
    (
        "body-timeout",
        "DURATION",
        One,
        "How long a request's body may stall; in all it may take 20 times that [default: 10s]",
    ),
    ("drain-delay", "DURATION", One, "How long to go on taking connections after SIGTERM [default: 0s]"),
    ("drain-timeout", "DURATION", One, "How long requests in flight may then take to finish [default: 10s]"),
    ("log-level", "LEVEL", One, "error, warn, info or debug [default: info]"),
    ("gcp-resource-manager-url", "URL", One, "The base URL of Resource Manager"),
    ("gcp-asset-url", "URL", One, "The base URL of Cloud Asset"),
    ("gcp-identity-url", "URL", One, "The base URL of Cloud Identity"),
];

/// The flags of `serve`. clap checks no value, so that all the bad ones can be reported together.
#[derive(Debug, Clone)]
pub(in crate::cli) struct Flags(pub(in crate::cli) BTreeMap<&'static str, Vec<String>>);

impl clap::Args for Flags {
    fn augment_args(command: clap::Command) -> clap::Command {
        command.args(SETTINGS.map(|(name, value, arity, help)| {
            let flag = Arg::new(name)
                .long(name)
                .value_name(value)
                .help(help)
                .allow_hyphen_values(value == "TOKEN")
                .allow_negative_numbers(true);
            match arity {
                One => flag,
                Many => flag.action(ArgAction::Append),
                Switch => flag.num_args(0..=1).require_equals(true).default_missing_value("true"),
            }
        }))
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for Flags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        Ok(Self(
            SETTINGS
                .iter()
                .filter_map(|(name, ..)| Some((*name, matches.get_many(name)?.cloned().collect())))
                .collect(),
        ))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}

/// In order of precedence.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Layer {
    Flag,
    Variable,
    File(PathBuf),
}

#[derive(Debug, Clone)]
pub(super) struct Given {
    pub name: &'static str,
    pub values: Vec<String>,
    pub layer: Layer,
}

impl Given {
    /// A path in the settings file is relative to that file.
    pub fn path(&self, path: impl AsRef<Path>) -> PathBuf {
        match &self.layer {
            Layer::File(file) => file.parent().unwrap_or(file).join(path),
            _ => path.as_ref().to_owned(),
        }
    }

    /// The fault, named as the user wrote the setting.
    pub fn blame(&self, what: Invalid) -> Invalid {
        let place = match &self.layer {
            Layer::Flag => format!("--{}", self.name),
            Layer::Variable => format!("{} (--{})", variable(self.name), self.name),
            Layer::File(path) => format!("`{}` in {}", self.name, quote(&path.to_string_lossy())),
        };
        Invalid { message: format!("{place}: {}", what.message), ..what }
    }
}

fn variable(name: &str) -> String {
    format!("{PREFIX}{}", name.to_ascii_uppercase().replace('-', "_"))
}

/// Each setting from the first layer that has it.
pub(super) fn gather(flags: &Flags, faults: &mut Vec<Invalid>) -> BTreeMap<&'static str, Given> {
    let from_flags =
        flags.0.iter().map(|(name, values)| Given { name, values: values.clone(), layer: Layer::Flag });
    let mut all: Vec<_> = from_flags.chain(from_variables(faults)).collect();
    if let Some(path) =
        all.iter().find(|given| given.name == "config").and_then(|given| given.values.first()).cloned()
    {
        all.extend(from_file(Path::new(&path), faults));
    }
    all.into_iter().rev().map(|given| (given.name, given)).collect()
}

fn from_variables(faults: &mut Vec<Invalid>) -> Vec<Given> {
    let mut given = Vec::new();
    for (key, value) in std::env::vars_os() {
        let Some((key, suffix)) = key.to_str().and_then(|key| Some((key, key.strip_prefix(PREFIX)?))) else {
            continue;
        };
        match (SETTINGS.iter().find(|(name, ..)| variable(name) == key), value.to_str()) {
            // An empty token is most likely a secret that failed to arrive, so it is not passed over.
            (Some((name, ..)), Some("")) if !name.contains("token") => {}
            (Some((name, _, Many, _)), Some(list)) => given.push(Given {
                name,
                values: list.split(',').map(|item| item.trim().to_owned()).collect(),
                layer: Layer::Variable,
            }),
            (Some((name, ..)), Some(value)) => {
                given.push(Given { name, values: vec![value.to_owned()], layer: Layer::Variable })
            }
            (Some(_), None) => faults.push(Invalid::new(format!("{key} is not valid UTF-8"))),
            // Kubernetes sets SHOULDLOG_PORT and more for a Service of that name: only a near miss is ours.
            (None, _) => faults.extend(nearest(suffix, SETTINGS.map(|(name, ..)| name)).map(|name| {
                Invalid::new(format!("{} is not a setting", quote(key))).suggest(Some(&variable(name)))
            })),
        }
    }
    given
}

fn from_file(path: &Path, faults: &mut Vec<Invalid>) -> Vec<Given> {
    let file = quote(&path.to_string_lossy());
    let text = crate::document::read_text(path).map_err(|error| error.to_string());
    // The parser's full report quotes the line, which may hold a token.
    let table = text.and_then(|text| {
        let line_of = |offset: usize| 1 + text.bytes().take(offset).filter(|byte| *byte == b'\n').count();
        text.parse::<toml::Table>().map_err(|error| {
            format!("line {}: {}", line_of(error.span().map_or(0, |span| span.start)), error.message())
        })
    });
    let table = table
        .map_err(|cause| faults.push(Invalid::new(format!("cannot read the settings file {file}: {cause}"))))
        .unwrap_or_default();
    let mut given: Vec<Given> = Vec::new();
    for (key, value) in table {
        let Some((name, _, arity, _)) =
            SETTINGS.iter().skip(1).find(|(name, ..)| *name == key.replace('_', "-"))
        else {
            faults.push(
                Invalid::new(format!("{} in {file} is not a setting", quote(&key)))
                    .suggest(nearest(&key, SETTINGS.iter().skip(1).map(|(name, ..)| *name))),
            );
            continue;
        };
        let values = match value {
            toml::Value::Array(items) if *arity == Many => items.into_iter().map(scalar).collect(),
            value => scalar(value).map(|value| vec![value]),
        };
        match values {
            Some(_) if given.iter().any(|earlier| earlier.name == *name) => {
                faults.push(Invalid::new(format!("`{name}` in {file} is given twice")))
            }
            Some(values) => given.push(Given { name, values, layer: Layer::File(path.to_owned()) }),
            None => faults.push(
                Invalid::new(format!("`{name}` in {file} has a value of the wrong type"))
                    .advise("write a string"),
            ),
        }
    }
    given
}

fn scalar(value: toml::Value) -> Option<String> {
    match value {
        toml::Value::String(text) => Some(text),
        toml::Value::Integer(number) => Some(number.to_string()),
        toml::Value::Boolean(flag) => Some(flag.to_string()),
        _ => None,
    }
}
