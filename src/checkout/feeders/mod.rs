//! Files that are not read, and that may give a variable on which an audit config or routing rests: Terragrunt, Atmos, scripts,
//! Helm values, and data that Terraform finds by a path which is not known.
//!
//! A name such as `project` is set in many files, so a file counts only if something ties it to the root or template.

mod data;
mod helm;
mod modules;
mod scripts;
mod stacks;
mod terragrunt;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};

use super::marks::{has_data_name, is_hcl, is_inert, may_have_flags};
use super::{Reading, blocks};
use crate::document::Root;
use crate::doubt::Code;
use crate::files::{Digest, Variable, file_name};
use crate::policy::quote;

/// What the roots were evaluated for.
struct Subject {
    /// As a message names it.
    name: &'static str,
    /// The source of a module that makes it has one of these.
    words: &'static [&'static str],
}

const CONFIGS: Subject =
    Subject { name: "an audit config", words: &["audit_config", "audit_log_config", "data_access"] };
const ROUTING: Subject = Subject {
    name: "the routing",
    words: &["_sink\"", "_exclusion\"", "_bucket_config\"", "logging_sinks", "log-export"],
};

/// A file that no unit reads.
struct Other {
    file: PathBuf,
    /// Without its comments.
    text: String,
}

/// How a file feeds a root or a template.
struct Feed {
    /// It completes "FILE …".
    why: String,
    /// Whether it sets a variable that decides what is logged, so that no result is certain.
    decides: bool,
    /// Of the lines that matter, if not all do.
    digest: Option<Digest>,
}

/// The runs of characters that a name or a file's name can have.
fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && !"_-.".contains(c)).filter(|word| !word.is_empty())
}

fn is_in_name(c: char) -> bool {
    c.is_alphanumeric() || "_-".contains(c)
}

/// The names before each `=` or `:`.
fn settings(text: &str) -> impl Iterator<Item = &str> {
    let pieces = text.lines().flat_map(|line| line.rsplit(['=', ':']).skip(1));
    pieces.filter_map(|before| before.trim_end_matches([' ', '"', '\'']).rsplit(|c| !is_in_name(c)).next())
}

/// The blocks of the texts that set a name to which one of the `values` refers, directly or through one another.
/// Each comes with the position of its text.
fn definitions<'t>(
    texts: &[&'t str],
    values: Vec<&'t str>,
    references: impl Fn(&'t str) -> Vec<&'t str>,
) -> Vec<(usize, &'t str)> {
    let (mut found, mut followed) = (Vec::new(), HashSet::default());
    let mut waiting = values;
    loop {
        let names: HashSet<_> =
            waiting.drain(..).flat_map(&references).filter(|name| followed.insert(*name)).collect();
        if names.is_empty() {
            return found;
        }
        for (position, text) in texts.iter().enumerate() {
            for block in
                blocks::find(text, |line| settings(scripts::before_flags(line)).any(|it| names.contains(it)))
            {
                found.push((position, block));
                waiting.push(block);
            }
        }
    }
}

/// The files by each word that `pick` finds in them.
fn index<'o, Words: Iterator<Item = &'o str>>(
    files: impl Iterator<Item = &'o Other>,
    pick: impl Fn(&'o Other) -> Words,
) -> HashMap<&'o str, Vec<&'o Other>> {
    let mut index: HashMap<_, Vec<_>> = HashMap::default();
    for file in files {
        for word in pick(file).collect::<HashSet<_>>() {
            index.entry(word).or_default().push(file);
        }
    }
    index
}

fn at<'i, 'o>(
    index: &'i HashMap<&'o str, Vec<&'o Other>>,
    word: &str,
) -> impl Iterator<Item = &'o Other> + use<'i, 'o> {
    index.get(word).into_iter().flatten().copied()
}

impl Other {
    /// A file that is no `configuration` has a text only if it may give Terraform a variable.
    fn read(file: &Path, configuration: bool) -> Self {
        let text = if configuration || may_have_flags(file) { blocks::read(file) } else { String::new() };
        Self { file: file.to_owned(), text }
    }

    fn directory(&self) -> &Path {
        self.file.parent().unwrap_or(&self.file)
    }

    fn is_hcl(&self) -> bool {
        is_hcl(&self.file)
    }
}

struct Feeders<'o> {
    subject: &'static Subject,
    /// In the order of their paths.
    others: &'o [Other],
    by_name: HashMap<&'o str, Vec<&'o Other>>,
    by_directory_name: HashMap<&'o str, Vec<&'o Other>>,
    /// Terragrunt's files, data files and scripts, by the files that they name.
    by_mention: HashMap<&'o str, Vec<&'o Other>>,
    found: BTreeMap<&'o Path, Feed>,
}

/// For each variable of some roots, one root that uses it. One in which it decides what is logged comes first.
struct Users<'r>(HashMap<&'r str, &'r Root>);

impl<'r> Users<'r> {
    fn among(roots: impl Iterator<Item = &'r Root> + Clone) -> Self {
        let mut users = HashMap::default();
        let deciding = roots.clone().map(|root| (root, &root.deciding_variables));
        for (root, names) in deciding.chain(roots.map(|root| (root, &root.used_variables))) {
            for name in names {
                users.entry(name.as_str()).or_insert(root);
            }
        }
        Self(users)
    }

    fn of<'n>(&self, names: impl Iterator<Item = &'n str>) -> Option<&'r Root> {
        let found = names.filter_map(|name| Some((name, *self.0.get(name)?)));
        found.min_by_key(|(name, root)| !root.deciding_variables.contains(*name)).map(|(_, root)| root)
    }
}

impl Reading<'_> {
    pub(super) fn find_feeders(&mut self, roots: &[Root]) {
        let found = self.feeds(roots, &CONFIGS, &self.templates, &self.unread_hcl);
        let omitted = self.omitted_files(Code::KindNotRead);
        for (file, Feed { why, decides, digest }) in found {
            if decides && !omitted.contains(&file) {
                self.add_omission(&file, &why);
            }
            if !self.checkout.touched.contains(&file) || !self.others.contains(&file) {
                self.watch_for(&file, &why, digest.unwrap_or_else(|| Digest::of_file(&file)));
            }
        }
    }

    pub(super) fn find_routing_feeders(&mut self, roots: &[Root]) {
        let omitted = self.omitted_files(Code::RoutingNotRead);
        for (file, Feed { why, decides, digest }) in self.feeds(roots, &ROUTING, &[], &BTreeSet::new()) {
            if decides && !omitted.contains(&file) {
                self.add_routing_omission(&file, &why);
            }
            if !self.watched_for_routing.contains(&file) {
                self.watch_routing(&file, &why, digest.unwrap_or_else(|| Digest::of_file(&file)));
            }
        }
    }

    /// The files that have a warning about routing, or else those that have one about anything else.
    fn omitted_files(&self, like: Code) -> HashSet<PathBuf> {
        let warnings = self.checkout.remarks.warnings.iter();
        let alike = warnings.filter(|warning| warning.code.is_of_routing() == like.is_of_routing());
        alike.filter_map(|warning| warning.file.as_deref().map(PathBuf::from)).collect()
    }

    fn feeds(
        &self,
        roots: &[Root],
        subject: &'static Subject,
        templates: &[PathBuf],
        unread_hcl: &BTreeSet<PathBuf>,
    ) -> Vec<(PathBuf, Feed)> {
        let sound = || roots.iter().filter(|root| root.matters && root.faults.is_empty());
        let fed: Vec<_> = sound().filter(|root| !root.used_variables.is_empty()).collect();
        let reading: Vec<_> = sound().filter(|root| root.may_read_any_file).collect();
        let modules = modules::called_by(roots, subject.words);
        if fed.is_empty()
            && modules.is_empty()
            && reading.is_empty()
            && templates.is_empty()
            && unread_hcl.is_empty()
        {
            return Vec::new();
        }
        let others: Vec<_> =
            self.others.iter().map(|file| Other::read(file, is_hcl(file) || has_data_name(file))).collect();
        let scripts = self.listing.hidden_scripts.iter().filter(|file| !is_inert(file));
        let scripts: Vec<_> = scripts.map(|file| Other::read(file, false)).collect();
        let mut feeders = Feeders::new(subject, &others);
        feeders.add_terragrunt(fed.iter().copied().chain(&modules), &self.listing.directory);
        let components = modules.iter().filter(|module| stacks::is_component(module));
        feeders.add_stacks(&fed.iter().copied().chain(components).collect::<Vec<_>>());
        let variable_files = feeders.add_scripts(&fed, others.iter().chain(&scripts), &self.listing.files);
        // Whoever names one file has said which of them applies.
        if !self.options.variables.iter().any(|it| matches!(it, Variable::File(_))) {
            for other in others.iter().filter(|other| variable_files.contains(other.file.as_path())) {
                feeders.watch(other, "is given to Terraform with `-var-file`, but is not applied".to_owned());
            }
        }
        feeders.add_data(&reading);
        feeders.add_values(templates);
        let unread = others.iter().filter(|other| unread_hcl.contains(&other.file));
        for other in feeders.with_relatives(unread.collect()) {
            feeders.watch(other, "may give inputs to a module that configures audit logs".to_owned());
        }
        feeders.found.into_iter().map(|(file, feed)| (file.to_owned(), feed)).collect()
    }
}

impl<'o> Feeders<'o> {
    fn new(subject: &'static Subject, others: &'o [Other]) -> Self {
        Self {
            subject,
            others,
            by_name: index(others.iter(), |other| [file_name(&other.file)].into_iter()),
            by_directory_name: index(others.iter(), |other| [file_name(other.directory())].into_iter()),
            by_mention: index(others.iter(), |other| words(&other.text).filter(|word| word.contains('.'))),
            found: BTreeMap::new(),
        }
    }

    /// The files at or below a path.
    fn below(&self, path: &Path) -> &'o [Other] {
        let rest =
            self.others.get(self.others.partition_point(|other| other.file < *path)..).unwrap_or_default();
        rest.get(..rest.partition_point(|other| other.file.starts_with(path))).unwrap_or_default()
    }

    /// Adds a file that is a doubt only if it changes.
    fn watch(&mut self, other: &'o Other, why: String) {
        self.add(other, Feed { why, decides: false, digest: None });
    }

    /// Of two ways in which a file feeds something, the graver is named, and the lines of both count.
    fn add(&mut self, other: &'o Other, feed: Feed) {
        match self.found.get_mut(other.file.as_path()) {
            Some(known) => {
                let digest = known.digest.zip(feed.digest).map(Digest::of);
                if feed.decides && !known.decides {
                    *known = feed;
                }
                known.digest = digest;
            }
            None => drop(self.found.insert(&other.file, feed)),
        }
    }

    fn add_variables<'n>(
        &mut self,
        other: &'o Other,
        root: &Root,
        mut names: impl Iterator<Item = &'n str>,
        digest: Option<Digest>,
    ) {
        let root_name =
            quote(Some(root.shown.to_string_lossy()).filter(|it| !it.is_empty()).as_deref().unwrap_or("."));
        let deciding = names.find(|name| root.deciding_variables.contains(*name));
        let why = match deciding {
            Some(name) => {
                format!(
                    "sets {}, which decides {} of {root_name}, but is not read",
                    quote(name),
                    self.subject.name
                )
            }
            None => format!("may give variables to {root_name}, but is not read"),
        };
        self.add(other, Feed { why, decides: deciding.is_some(), digest });
    }
}
