//! The settings that the reviewing commands share with `serve`: how sources are read.

use std::path::PathBuf;

use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Arg, ArgMatches, value_parser};

use super::{Setting, parse_size, parse_variable};
use crate::checkout::Exclusions;
use crate::document::{DEFAULT_MAX_SIZE, Options};
use crate::files::Variable;
use crate::policy::ResourceName;
use crate::source::{Endpoints, Token};

/// A command takes these from flags and variables, and has no settings file.
#[derive(Debug, Clone)]
pub(in crate::cli) struct SourceFlags {
    pub options: Options,
    pub exclusions: Exclusions,
    pub methods: Option<PathBuf>,
    pub token: Option<Token>,
    pub endpoints: Endpoints,
}

fn flag(setting: Setting) -> Arg {
    // clap takes only static names, and the command line is built once in a process.
    let variable: &'static str = setting.variable().leak();
    setting.flag().env(variable).hide_env_values(setting.is_token()).help_heading("Sources")
}

fn value<T: Clone + Send + Sync + 'static>(matches: &ArgMatches, setting: Setting) -> Option<T> {
    matches.get_one(setting.name()).cloned()
}

/// `--var` and `--var-file` in the order in which they were given, as Terraform takes its own.
fn variables(matches: &ArgMatches) -> Vec<Variable> {
    let mut given = Vec::new();
    for name in [Setting::VarFile.name(), Setting::Var.name()] {
        let is_flag = matches.value_source(name) == Some(clap::parser::ValueSource::CommandLine);
        let positions = matches.indices_of(name).into_iter().flatten().map(|index| (is_flag, index));
        given.extend(positions.zip(matches.get_many::<Variable>(name).into_iter().flatten()));
    }
    given.sort_by_key(|(position, _)| *position);
    given.into_iter().map(|(_, variable)| variable.clone()).collect()
}

impl clap::Args for SourceFlags {
    fn augment_args(command: clap::Command) -> clap::Command {
        command.args([
            flag(Setting::DefaultResource).value_parser(ResourceName::parse),
            flag(Setting::Methods).value_parser(value_parser!(PathBuf)),
            flag(Setting::MaxDocumentSize).value_parser(parse_size),
            flag(Setting::Var).value_parser(parse_variable),
            flag(Setting::VarFile).value_parser(PathBufValueParser::new().map(Variable::File)),
            flag(Setting::Exclude).value_parser(Exclusions::check),
            flag(Setting::SourceToken),
            flag(Setting::SourceTokenFile)
                .value_parser(value_parser!(PathBuf))
                .conflicts_with(Setting::SourceToken.name()),
            flag(Setting::GcpResourceManagerUrl).value_parser(Endpoints::parse_url),
            flag(Setting::GcpAssetUrl).value_parser(Endpoints::parse_url),
            flag(Setting::GcpIdentityUrl).value_parser(Endpoints::parse_url),
            flag(Setting::GcpLoggingUrl).value_parser(Endpoints::parse_url),
        ])
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for SourceFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given_token = value(matches, Setting::SourceToken).map(Token::Given);
        let token_file = value(matches, Setting::SourceTokenFile).map(Token::File);
        Ok(Self {
            options: Options {
                default_resource: value(matches, Setting::DefaultResource),
                max_size: value(matches, Setting::MaxDocumentSize).unwrap_or(DEFAULT_MAX_SIZE),
                variables: variables(matches),
                ..Options::default()
            },
            exclusions: Exclusions::new(
                matches.get_many(Setting::Exclude.name()).into_iter().flatten().cloned().collect(),
            ),
            methods: value(matches, Setting::Methods),
            token: given_token.or(token_file),
            endpoints: Endpoints {
                resource_manager: value(matches, Setting::GcpResourceManagerUrl),
                asset: value(matches, Setting::GcpAssetUrl),
                identity: value(matches, Setting::GcpIdentityUrl),
                logging: value(matches, Setting::GcpLoggingUrl),
            },
        })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
    }
}
