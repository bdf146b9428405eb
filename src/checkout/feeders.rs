//! Files that are not read, and that may give a variable on which an audit config rests: Terragrunt, Atmos, scripts,
//! Helm values, and data that Terraform finds by a path which is not known.
//!
//! A name such as `project` is set in many files, so a file counts only if something ties it to the root or template.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};

use super::Reading;
use super::marks::{has_data_name, is_inert, is_yaml, may_have_flags, statements};
use crate::document::Root;
use crate::files::{Digest, file_name, is_source_file};
use crate::policy::quote;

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

/// The names before each `=` or `:`.
fn settings(text: &str) -> impl Iterator<Item = &str> {
    let pieces = text.lines().flat_map(|line| line.rsplit(['=', ':']).skip(1));
    pieces.filter_map(|before| {
        before
            .trim_end_matches([' ', '"', '\''])
            .rsplit(|c: char| !c.is_alphanumeric() && !"_-".contains(c))
            .next()
    })
}

/// The lines of a script that give Terraform a variable.
fn flags(text: &str) -> impl Iterator<Item = &str> {
    text.lines().filter(|line| line.contains("TF_VAR_") || line.contains("-var"))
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
    fn directory(&self) -> &Path {
        self.file.parent().unwrap_or(&self.file)
    }

    fn is_hcl(&self) -> bool {
        file_name(&self.file).ends_with(".hcl")
    }
}

struct Feeders<'o> {
    by_name: HashMap<&'o str, Vec<&'o Other>>,
    by_directory_name: HashMap<&'o str, Vec<&'o Other>>,
    /// Terragrunt's files, by the words of their lines about a source.
    hcl_by_source: HashMap<&'o str, Vec<&'o Other>>,
    /// Terragrunt's files and data files, by the files that they name.
    by_mention: HashMap<&'o str, Vec<&'o Other>>,
    /// Data files, by the names that they set.
    by_setting: HashMap<&'o str, Vec<&'o Other>>,
    /// Any file, by the variables that it gives with `-var` or `TF_VAR_`.
    by_flag: HashMap<&'o str, Vec<&'o Other>>,
    found: BTreeMap<&'o Path, Feed>,
}

impl Reading<'_> {
    pub(super) fn find_feeders(&mut self, roots: &[Root]) {
        let roots: Vec<_> = roots.iter().filter(|root| root.matters && root.faults.is_empty()).collect();
        if self.templates.is_empty()
            && self.unread_hcl.is_empty()
            && roots.iter().all(|root| root.used_variables.is_empty() && !root.may_read_any_file)
        {
            return;
        }
        let others: Vec<_> =
            self.others.iter().map(|file| Other { text: relevant_text(file), file: file.clone() }).collect();
        let scripts = self.listing.hidden_scripts.iter().filter(|file| !is_inert(file));
        let scripts: Vec<_> =
            scripts.map(|file| Other { text: flag_lines(file), file: file.clone() }).collect();
        let mut feeders = Feeders::new(&others, &scripts);
        for root in roots {
            let name = if root.shown == self.listing.directory { None } else { Some(file_name(&root.shown)) };
            if !root.used_variables.is_empty() {
                feeders.add_terragrunt(root, name, &others);
                feeders.add_stacks_and_scripts(root, name);
            }
            if root.may_read_any_file {
                feeders.add_data(root, &others);
            }
        }
        for template in &self.templates {
            feeders.add_values(template);
        }
        let unread = others.iter().filter(|other| self.unread_hcl.contains(&other.file));
        for other in feeders.with_relatives(unread.collect()) {
            let why = "may give inputs to a module that configures audit logs".to_owned();
            feeders.add(other, Feed { why, decides: false, digest: None });
        }
        let known: HashSet<PathBuf> =
            self.checkout.touched.iter().filter(|it| self.others.contains(*it)).cloned().collect();
        let omitted: HashSet<PathBuf> = self
            .checkout
            .remarks
            .warnings
            .iter()
            .filter_map(|it| it.file.as_deref().map(PathBuf::from))
            .collect();
        for (file, Feed { why, decides, digest }) in feeders.found {
            if decides && !omitted.contains(file) {
                self.add_omission(file, &why);
            }
            if !known.contains(file) {
                self.watch_for(file, &why, digest.unwrap_or_else(|| Digest::of_file(file)));
            }
        }
    }
}

/// All of a data file or of Terragrunt's, and of any other only the lines that give Terraform a variable.
fn relevant_text(file: &Path) -> String {
    if file_name(file).ends_with(".hcl") || has_data_name(file) { statements(file) } else { flag_lines(file) }
}

fn flag_lines(file: &Path) -> String {
    let text = if may_have_flags(file) { statements(file) } else { String::new() };
    flags(&text).flat_map(|line| [line, "\n"]).collect()
}

impl<'o> Feeders<'o> {
    fn new(others: &'o [Other], scripts: &'o [Other]) -> Self {
        let of_source =
            |other: &'o Other| other.text.lines().filter(|line| line.contains("source")).flat_map(words);
        let of_flags = |other: &'o Other| {
            flags(&other.text).flat_map(settings).map(|name| name.trim_start_matches("TF_VAR_"))
        };
        Self {
            by_name: index(others.iter(), |other| [file_name(&other.file)].into_iter()),
            by_directory_name: index(others.iter(), |other| [file_name(other.directory())].into_iter()),
            hcl_by_source: index(others.iter().filter(|other| other.is_hcl()), of_source),
            by_mention: index(others.iter(), |other| words(&other.text).filter(|word| word.contains('.'))),
            by_setting: index(others.iter().filter(|other| has_data_name(&other.file)), |other| {
                settings(&other.text)
            }),
            by_flag: index(others.iter().chain(scripts), of_flags),
            found: BTreeMap::new(),
        }
    }

    /// Of two ways in which a file feeds something, the graver counts.
    fn add(&mut self, other: &'o Other, feed: Feed) {
        let weight = |feed: &Feed| (feed.decides, feed.digest.is_none());
        match self.found.get_mut(other.file.as_path()) {
            Some(known) if weight(known) >= weight(&feed) => known.digest = known.digest.and(feed.digest),
            Some(known) => *known = Feed { digest: feed.digest.and(known.digest), ..feed },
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
                format!("sets {}, which decides an audit config of {root_name}, but is not read", quote(name))
            }
            None => format!("may give variables to {root_name}, but is not read"),
        };
        self.add(other, Feed { why, decides: deciding.is_some(), digest });
    }

    /// The files whose source is the root, with their relatives. `name` is that of the root's directory, unless the
    /// root is the whole checkout.
    fn add_terragrunt(&mut self, root: &Root, name: Option<&str>, others: &'o [Other]) {
        let mut family: Vec<&Other> = match name {
            // A source may be worked out from the name of the file's own directory.
            Some(name) => at(&self.hcl_by_source, name).chain(at(&self.by_directory_name, name)).collect(),
            None => others.iter().collect(),
        };
        family.retain(|other| other.is_hcl());
        for other in self.with_relatives(family) {
            self.add_variables(other, root, settings(&other.text), None);
        }
    }

    /// Some of Terragrunt's files, those that include them, and all that any of these reads.
    fn with_relatives(&self, mut family: Vec<&'o Other>) -> Vec<&'o Other> {
        let shared =
            family.iter().map(|other| file_name(&other.file)).filter(|name| *name != "terragrunt.hcl");
        let includers: Vec<_> =
            shared.collect::<BTreeSet<_>>().into_iter().flat_map(|name| at(&self.by_mention, name)).collect();
        family.extend(includers.into_iter().filter(|other| other.is_hcl()));

        let above: HashSet<&Path> = family.iter().flat_map(|other| other.file.ancestors()).collect();
        let (mut seen, mut followed) = (BTreeMap::new(), HashSet::default());
        while let Some(other) = family.pop() {
            if seen.insert(&other.file, other).is_some() {
                continue;
            }
            let unnamed = other.text.contains("find_in_parent_folders()").then_some("terragrunt.hcl");
            for word in
                words(&other.text).chain(unnamed).filter(|word| other.is_hcl() && followed.insert(*word))
            {
                // A file of a common name is meant only where it lies above one that names it.
                let is_unique = at(&self.by_name, word).nth(1).is_none();
                family.extend(
                    at(&self.by_name, word).filter(|named| is_unique || above.contains(named.directory())),
                );
            }
        }
        seen.into_values().collect()
    }

    /// The stacks of Atmos and its like, and scripts that set a variable.
    fn add_stacks_and_scripts(&mut self, root: &Root, name: Option<&str>) {
        let is_component = root.shown.ancestors().any(|above| above.ends_with("components/terraform"));
        let with = |index| {
            let files = root.used_variables.iter().flat_map(|variable| at(index, variable));
            files.map(|other| (&other.file, other)).collect::<BTreeMap<_, _>>().into_values()
        };
        let (stacks, scripts) = (with(&self.by_setting), with(&self.by_flag));
        for other in stacks {
            let has = |keys: &[&str]| settings(&other.text).any(|key| keys.contains(&key));
            let names_root = name.is_some_and(|name| words(&other.text).any(|word| word == name));
            let is_for_root =
                names_root && other.text.contains("terraform") || is_component && !has(&["components"]);
            if is_for_root && has(&["vars", "inputs", "variables"]) {
                self.add_variables(other, root, settings(&other.text), None);
            }
        }
        for other in scripts {
            let names = flags(&other.text).flat_map(settings).map(|name| name.trim_start_matches("TF_VAR_"));
            self.add_variables(other, root, names, Some(Digest::of(flags(&other.text).collect::<Vec<_>>())));
        }
    }

    /// The files below a root, and those whose names or directories its source has.
    fn add_data(&mut self, root: &Root, others: &'o [Other]) {
        let source: String =
            root.files.iter().filter(|file| is_source_file(file)).map(|file| statements(file)).collect();
        let paths = source.split('"').filter(|text| text.contains(['/', '.']) && !text.contains('\n'));
        let named: BTreeSet<_> = paths.flat_map(words).collect();
        let mut files: Vec<_> = named
            .into_iter()
            .flat_map(|word| at(&self.by_name, word).chain(at(&self.by_directory_name, word)))
            .collect();
        let below = others.iter().skip(others.partition_point(|other| other.file < root.shown));
        files.extend(below.take_while(|other| other.file.starts_with(&root.shown)));
        for other in files {
            let why = "may be data from which Terraform works out an audit config".to_owned();
            self.add(other, Feed { why, decides: false, digest: None });
        }
    }

    /// The values that a Helm template uses, wherever they lie, and the files that name a template.
    fn add_values(&mut self, template: &Path) {
        let text = statements(template);
        let keys = text
            .split(".Values.")
            .skip(1)
            .filter_map(|rest| rest.split(|c: char| !c.is_alphanumeric() && c != '_').next());
        let is_values =
            |other: &&Other| is_yaml(&other.file) && other.file.to_string_lossy().contains("values");
        let mut files: Vec<_> = keys
            .collect::<BTreeSet<_>>()
            .into_iter()
            .flat_map(|key| at(&self.by_setting, key))
            .filter(is_values)
            .collect();
        files.extend(at(&self.by_mention, file_name(template)));
        if text.contains("include ") || text.contains("template ") {
            let chart =
                template.ancestors().find(|above| above.join("Chart.yaml").is_file()).unwrap_or(template);
            files.extend(
                ["_helpers.tpl", "values.yaml"]
                    .iter()
                    .flat_map(|name| at(&self.by_name, name))
                    .filter(|it| it.file.starts_with(chart)),
            );
        }
        for other in files {
            let why = format!("may give values to the template {}", quote(&template.to_string_lossy()));
            self.add(other, Feed { why, decides: false, digest: None });
        }
    }
}
