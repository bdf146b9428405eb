//! The settings of `serve`, complete and checked before a port is bound.

mod layers;
mod setting;
mod source_flags;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use tracing::level_filters::LevelFilter;

pub(super) use layers::Flags;
pub(super) use setting::Setting;
pub(super) use source_flags::SourceFlags;

use crate::checkout::Exclusions;
use crate::document::{DEFAULT_MAX_SIZE, Diagnostic, Options, Refusal};
use crate::files::Variable;
use crate::http::{Access, Address, DEFAULT_BODY_TIMEOUT, Limits, Rotating, Tls, TokenDigest};
use crate::policy::{Invalid, ResourceName, quote};
use crate::source::{Content, Endpoints, Location, Token};
use layers::Given;

/// Far enough to mean "never", and near enough to add to a clock.
const LONGEST_DURATION: Duration = Duration::from_secs(10 * 365 * 86_400);

pub(super) struct Settings {
    pub listen: Vec<Address>,
    pub sources: Vec<(Location, Content)>,
    pub methods: Option<PathBuf>,
    pub poll_interval: Option<Duration>,
    pub max_staleness: Option<Duration>,
    pub state_dir: Option<PathBuf>,
    pub options: Options,
    pub exclusions: Exclusions,
    pub strict: bool,
    pub reads_routing: bool,
    pub access: Access,
    pub source_token: Option<Token>,
    pub tls: Option<Tls>,
    /// The tokens and the certificate that are kept in files.
    pub rotating: Vec<Rotating>,
    pub decision_log: Option<PathBuf>,
    pub body_timeout: Duration,
    pub limits: Limits,
    pub log_level: LevelFilter,
    pub endpoints: Endpoints,
}

impl Settings {
    /// Reports every bad setting, and never falls back to a default in its place.
    pub fn resolve(flags: &Flags) -> Result<Self, Refusal> {
        let mut read = Reading::new(flags);
        let mut sources = read.all(Setting::Policy, |given, text| source(given, text, Content::Policies));
        sources.extend(read.all(Setting::Groups, |given, text| source(given, text, Content::Groups)));
        sources.extend(read.all(Setting::Require, |given, text| source(given, text, Content::Requirements)));
        let access = Access {
            read_only: read.one(Setting::ReadOnly, parse_switch).unwrap_or(false),
            admin: read.accepted_token(Setting::AdminToken, Setting::AdminTokenFile),
            query: read.accepted_token(Setting::QueryToken, Setting::QueryTokenFile),
        };
        let settings = Self {
            listen: read.listen(),
            sources,
            methods: read.path(Setting::Methods),
            poll_interval: read.one(Setting::PollInterval, parse_period),
            max_staleness: read.one(Setting::MaxStaleness, parse_period),
            state_dir: read.path(Setting::StateDir),
            options: Options {
                default_resource: read.one(Setting::DefaultResource, ResourceName::parse),
                max_size: read.one(Setting::MaxDocumentSize, parse_size).unwrap_or(DEFAULT_MAX_SIZE),
                variables: read.variables(),
                ..Options::default()
            },
            exclusions: Exclusions::new(read.all(Setting::Exclude, |_, pattern| Exclusions::check(pattern))),
            strict: read.one(Setting::Strict, parse_switch).unwrap_or(false),
            reads_routing: read.one(Setting::Kept, parse_switch).unwrap_or(false),
            access,
            source_token: read.token(Setting::SourceToken, Setting::SourceTokenFile).map(|(token, _)| token),
            tls: read.tls(),
            rotating: std::mem::take(&mut read.rotating),
            decision_log: read.path(Setting::DecisionLog),
            body_timeout: read.one(Setting::BodyTimeout, parse_period).unwrap_or(DEFAULT_BODY_TIMEOUT),
            limits: Limits {
                header_timeout: read
                    .one(Setting::HeaderTimeout, parse_period)
                    .unwrap_or(Duration::from_secs(10)),
                drain_delay: read.one(Setting::DrainDelay, parse_duration).unwrap_or_default(),
                drain_timeout: read
                    .one(Setting::DrainTimeout, parse_duration)
                    .unwrap_or(Duration::from_secs(10)),
            },
            log_level: read.one(Setting::LogLevel, parse_level).unwrap_or(LevelFilter::INFO),
            endpoints: Endpoints {
                resource_manager: read.one(Setting::GcpResourceManagerUrl, Endpoints::parse_url),
                asset: read.one(Setting::GcpAssetUrl, Endpoints::parse_url),
                identity: read.one(Setting::GcpIdentityUrl, Endpoints::parse_url),
                logging: read.one(Setting::GcpLoggingUrl, Endpoints::parse_url),
            },
        };
        read.finish(settings)
    }

    /// Where a service with these settings listens first, and whether it has a certificate.
    pub fn probe_target(flags: &Flags) -> Result<(Option<Address>, bool), Refusal> {
        let mut read = Reading::new(flags);
        let target = (read.listen().into_iter().next(), read.given.contains_key(&Setting::TlsCert));
        read.finish(target)
    }
}

struct Reading {
    given: BTreeMap<Setting, Given>,
    faults: Vec<Invalid>,
    rotating: Vec<Rotating>,
}

impl Reading {
    fn new(flags: &Flags) -> Self {
        let mut faults = Vec::new();
        Self { given: layers::gather(flags, &mut faults), faults, rotating: Vec::new() }
    }

    fn finish<T>(self, value: T) -> Result<T, Refusal> {
        if self.faults.is_empty() {
            Ok(value)
        } else {
            Err(Refusal { faults: self.faults.into_iter().map(Diagnostic::fault).collect(), io: None })
        }
    }

    fn all<T>(&mut self, setting: Setting, parse: impl Fn(&Given, &str) -> Result<T, Invalid>) -> Vec<T> {
        let Some(given) = self.given.get(&setting) else { return Vec::new() };
        given
            .values
            .iter()
            .filter_map(|text| parse(given, text).map_err(|what| self.faults.push(given.blame(what))).ok())
            .collect()
    }

    fn one<T>(&mut self, setting: Setting, parse: impl Fn(&str) -> Result<T, Invalid>) -> Option<T> {
        self.all(setting, |_, text| parse(text)).pop()
    }

    fn path(&mut self, setting: Setting) -> Option<PathBuf> {
        let parse = |given: &Given, text: &str| match text {
            "" => Err(Invalid::new("the path is empty")),
            "-" => Ok(text.into()),
            _ => Ok(given.path(text)),
        };
        self.all(setting, parse).pop()
    }

    /// The two settings may come from different layers, so their order is fixed: files, and then values.
    fn variables(&mut self) -> Vec<Variable> {
        let mut variables = self.all(Setting::VarFile, |given, path| Ok(Variable::File(given.path(path))));
        variables.extend(self.all(Setting::Var, |_, text| parse_variable(text)));
        variables
    }

    fn listen(&mut self) -> Vec<Address> {
        let parse = |given: &Given, text: &str| {
            Address::parse(text).map(|address| {
                if let Address::Unix(path) = address { Address::Unix(given.path(path)) } else { address }
            })
        };
        let addresses = self.all(Setting::Listen, parse);
        if addresses.is_empty() {
            vec![Address::Tcp { host: "127.0.0.1".to_owned(), port: 8080 }]
        } else {
            addresses
        }
    }

    /// The token and its text, from whichever of its two settings has precedence.
    fn token(&mut self, direct: Setting, in_file: Setting) -> Option<(Token, String)> {
        let revealed = |token: Token| token.reveal().map(|text| (token, text));
        match [direct, in_file].map(|setting| self.given.get(&setting).map(|given| &given.layer)) {
            [Some(a), Some(b)] if a == b => {
                self.faults.push(
                    Invalid::new(format!("both `{}` and `{}` are set", direct.name(), in_file.name()))
                        .advise("keep one"),
                );
                None
            }
            [Some(a), b] if b.is_none_or(|b| a < b) => {
                self.one(direct, |text| revealed(Token::Given(text.to_owned())))
            }
            _ => self.all(in_file, |given, path| revealed(Token::File(given.path(path)))).pop(),
        }
    }

    /// A token that callers must show.
    fn accepted_token(&mut self, direct: Setting, in_file: Setting) -> Option<Arc<TokenDigest>> {
        let (token, text) = self.token(direct, in_file)?;
        let digest = TokenDigest::of(&text);
        if let Token::File(path) = &token {
            let (files, digest) = (vec![path.clone()], Arc::clone(&digest));
            let reload = Box::new(move || token.reveal().map(|text| digest.set(&text)));
            self.rotating.push(Rotating { setting: in_file.name(), files, reload });
        }
        Some(digest)
    }

    fn tls(&mut self) -> Option<Tls> {
        let tls = match (self.path(Setting::TlsCert), self.path(Setting::TlsKey)) {
            (None, None) => return None,
            (Some(certificate), Some(key)) => Tls::read(&certificate, &key).inspect(|tls| {
                let (files, tls) = (vec![certificate.clone(), key.clone()], tls.clone());
                let reload = Box::new(move || tls.read_again(&certificate, &key));
                self.rotating.push(Rotating { setting: Setting::TlsCert.name(), files, reload });
            }),
            _ => Err(Invalid::new("one is set without the other")),
        };
        tls.map_err(|what| {
            self.faults
                .push(Invalid { message: format!("--tls-cert and --tls-key: {}", what.message), ..what })
        })
        .ok()
    }
}

fn parse_variable(text: &str) -> Result<Variable, Invalid> {
    match text.split_once('=') {
        Some((name, text)) if !name.trim().is_empty() => {
            Ok(Variable::Value { name: name.trim().to_owned(), text: text.to_owned() })
        }
        _ => Err(Invalid::new("a variable needs a name and a value").advise("write `NAME=VALUE`")),
    }
}

fn source(given: &Given, text: &str, content: Content) -> Result<(Location, Content), Invalid> {
    match Location::parse(text, content)? {
        Location::Stdin => Err(Invalid::new("standard input cannot be kept up to date")
            .advise("name a file, or send the document to `POST /policy`")),
        Location::File(path) => {
            let path = given.path(path);
            let missing = |error: std::io::Error| {
                Invalid::new(format!("cannot read {}: {error}", quote(&path.to_string_lossy())))
            };
            std::fs::metadata(&path).map_err(missing)?;
            Ok((Location::File(path), content))
        }
        remote => Ok((remote, content)),
    }
}

fn parse_duration(text: &str) -> Result<Duration, Invalid> {
    let parsed = humantime::parse_duration(text.trim()).map(|duration| duration.min(LONGEST_DURATION));
    parsed.map_err(|_| {
        Invalid::new(format!("{} is not a duration", quote(text)))
            .advise("give it a unit, as in `500ms`, `30s` or `5m`")
    })
}

fn parse_period(text: &str) -> Result<Duration, Invalid> {
    let too_short = || Invalid::new(format!("{} is too short", quote(text))).advise("use `1ms` or more");
    Some(parse_duration(text)?).filter(|period| period.as_millis() > 0).ok_or_else(too_short)
}

fn parse_size(text: &str) -> Result<u64, Invalid> {
    let size = parse_size::parse_size(text.trim()).ok().filter(|size| *size > 0);
    size.ok_or_else(|| {
        Invalid::new(format!("{} is not a size", quote(text)))
            .advise("write a number of bytes, or one like `64MiB`")
    })
}

fn parse_switch(text: &str) -> Result<bool, Invalid> {
    match text.to_ascii_lowercase().as_str() {
        "true" | "1" | "yes" | "on" => Ok(true),
        "false" | "0" | "no" | "off" => Ok(false),
        _ => Err(Invalid::new(format!("{} is neither `true` nor `false`", quote(text)))),
    }
}

fn parse_level(text: &str) -> Result<LevelFilter, Invalid> {
    text.parse().map_err(|_| {
        Invalid::new(format!("{} is not a log level", quote(text)))
            .advise("use `error`, `warn`, `info` or `debug`")
    })
}
