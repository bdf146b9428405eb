//! The flags that say who makes a call and where, for `check` and `methods`.

use std::borrow::Cow;

use super::check::is_list_of_sets;
use crate::cli::Failure;
use crate::cli::inputs::Inputs;
use crate::engine::{QueryFields, Snapshot};
use crate::source::Content;

#[derive(Debug, clap::Args)]
pub(super) struct CallerFlags {
    /// Who calls: an IAM principal, a bare address, or a name from a log entry
    #[arg(long)]
    member: Option<String>,
    /// Where the call is made, if several resources are loaded: a name, an ID or a display name
    #[arg(long)]
    resource: Option<String>,
    /// All the member's sets, comma-separated, or `none`; or a directory: a file, a URL or gcp:
    #[arg(long, value_name = "SETS|SOURCE")]
    groups: Vec<String>,
    /// Count an answer as not certain if only part of the policies that apply may be loaded
    #[arg(long)]
    pub strict: bool,
}

impl CallerFlags {
    /// A query with everything but the call itself.
    pub fn fields(&self) -> QueryFields<'_> {
        let lists: Vec<_> = self.groups.iter().filter(|value| is_list_of_sets(value)).collect();
        let sets = lists.iter().flat_map(|list| list.split(',')).map(Cow::from);
        QueryFields {
            member: self.member.as_deref().map(Cow::from),
            resource: self.resource.as_deref().map(Cow::from),
            groups: (!lists.is_empty()).then(|| sets.collect()),
            ..QueryFields::default()
        }
    }

    /// The flags that ask another command about the same caller.
    pub fn as_words(&self) -> Vec<&str> {
        let mut words = Vec::from_iter(self.strict.then_some("--strict"));
        if let Some(member) = &self.member {
            words.extend(["--member", member]);
        }
        for value in &self.groups {
            words.extend(["--groups", value]);
        }
        words
    }

    /// The policies, and any directory that `--groups` names.
    pub async fn load(&self, inputs: &Inputs, policies: &[String]) -> Result<Snapshot, Failure> {
        let directories: Vec<_> =
            self.groups.iter().filter(|value| !is_list_of_sets(value)).cloned().collect();
        inputs.load_onto(inputs.load(policies).await?, &directories, Content::Groups).await
    }
}
