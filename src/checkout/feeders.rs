//! Files that are not read, and that may give a variable on which an audit config rests: Terragrunt, Atmos, scripts,
//! Helm values, and data that Terraform finds by a path which is not known.
//!
//! A name such as `project` is set in many files, so a file counts only if something ties it to the root or template.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};

use super::Reading;
use super::marks::{has_data_name, is_hcl, is_inert, is_yaml, may_have_flags, statements};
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
        is_hcl(&self.file)
    }
}

struct Feeders<'o> {
    /// In the order of their paths.
    others: &'o [Other],
    by_name: HashMap<&'o str, Vec<&'o Other>>,
    by_directory_name: HashMap<&'o str, Vec<&'o Other>>,
    /// Terragrunt's files, by the words of their lines about a source.
    hcl_by_source: HashMap<&'o str, Vec<&'o Other>>,
    /// Terragrunt's files and data files, by the files that they name.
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
        let sound = || roots.iter().filter(|root| root.matters && root.faults.is_empty());
        let fed: Vec<_> = sound().filter(|root| !root.used_variables.is_empty()).collect();
        let reading: Vec<_> = sound().filter(|root| root.may_read_any_file).collect();
        if fed.is_empty() && reading.is_empty() && self.templates.is_empty() && self.unread_hcl.is_empty() {
            return;
        }
        let others: Vec<_> =
            self.others.iter().map(|file| Other { text: relevant_text(file), file: file.clone() }).collect();
        let scripts = self.listing.hidden_scripts.iter().filter(|file| !is_inert(file));
        let scripts: Vec<_> =
            scripts.map(|file| Other { text: flag_lines(file), file: file.clone() }).collect();
        let mut feeders = Feeders::new(&others);
        // Roots of one name have the same files, so those are found once.
        let mut namesakes: BTreeMap<Option<&str>, Vec<&Root>> = BTreeMap::new();
        for root in &fed {
            let name = (root.shown != self.listing.directory).then(|| file_name(&root.shown));
            namesakes.entry(name).or_default().push(root);
        }
        for (name, roots) in &namesakes {
            feeders.add_terragrunt(roots, *name);
        }
        feeders.add_stacks(&fed);
        feeders.add_scripts(&fed, others.iter().chain(&scripts));
        feeders.add_data(&reading);
        feeders.add_values(&self.templates);
        let unread = others.iter().filter(|other| self.unread_hcl.contains(&other.file));
        for other in feeders.with_relatives(unread.collect()) {
            feeders.watch(other, "may give inputs to a module that configures audit logs".to_owned());
        }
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
            if !self.checkout.touched.contains(file) || !self.others.contains(file) {
                self.watch_for(file, &why, digest.unwrap_or_else(|| Digest::of_file(file)));
            }
        }
    }
}

/// All of a data file or of Terragrunt's, and of any other only the lines that give Terraform a variable.
fn relevant_text(file: &Path) -> String {
    if is_hcl(file) || has_data_name(file) { statements(file) } else { flag_lines(file) }
}

fn flag_lines(file: &Path) -> String {
    let text = if may_have_flags(file) { statements(file) } else { String::new() };
    flags(&text).flat_map(|line| [line, "\n"]).collect()
}

impl<'o> Feeders<'o> {
    fn new(others: &'o [Other]) -> Self {
        let of_source =
            |other: &'o Other| other.text.lines().filter(|line| line.contains("source")).flat_map(words);
        Self {
            others,
            by_name: index(others.iter(), |other| [file_name(&other.file)].into_iter()),
            by_directory_name: index(others.iter(), |other| [file_name(other.directory())].into_iter()),
            hcl_by_source: index(others.iter().filter(|other| other.is_hcl()), of_source),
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

    /// The files whose source is one of the roots, with their relatives. `name` is that of each root's directory,
    /// unless the root is the whole checkout.
    fn add_terragrunt(&mut self, roots: &[&Root], name: Option<&str>) {
        let mut family: Vec<&Other> = match name {
            // A source may be worked out from the name of the file's own directory.
            Some(name) => at(&self.hcl_by_source, name).chain(at(&self.by_directory_name, name)).collect(),
            None => self.others.iter().collect(),
        };
        family.retain(|other| other.is_hcl());
        let users = Users::among(roots.iter().copied());
        for other in self.with_relatives(family) {
            if let Some(root) = users.of(settings(&other.text)).or(roots.first().copied()) {
                self.add_variables(other, root, settings(&other.text), None);
            }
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
                match self.by_name.get(word).map(Vec::as_slice) {
                    Some([only]) => family.push(only),
                    Some(_) => family.extend(above.iter().flat_map(|above| self.below(&above.join(word)))),
                    None => {}
                }
            }
        }
        seen.into_values().collect()
    }

    /// The stacks of Atmos and its like. One names its root, or sets variables for all of Atmos's components.
    fn add_stacks(&mut self, roots: &[&Root]) {
        let is_component =
            |root: &&Root| root.shown.ancestors().any(|it| it.ends_with("components/terraform"));
        let of_components = Users::among(roots.iter().copied().filter(is_component));
        let mut by_name: HashMap<&str, Vec<&Root>> = HashMap::default();
        roots.iter().for_each(|root| by_name.entry(file_name(&root.shown)).or_default().push(root));
        let by_name: HashMap<_, _> =
            by_name.iter().map(|(name, roots)| (*name, Users::among(roots.iter().copied()))).collect();
        for other in self.others.iter().filter(|other| has_data_name(&other.file)) {
            let keys: BTreeSet<_> = settings(&other.text).collect();
            if !["vars", "inputs", "variables"].iter().any(|key| keys.contains(key)) {
                continue;
            }
            let names: BTreeSet<_> = words(&other.text).collect();
            let named = names
                .iter()
                .filter_map(|name| by_name.get(name))
                .filter(|_| other.text.contains("terraform"));
            for users in named.chain((!keys.contains("components")).then_some(&of_components)) {
                if let Some(root) = users.of(keys.iter().copied()) {
                    self.add_variables(other, root, keys.iter().copied(), None);
                }
            }
        }
    }

    /// The scripts that give a variable with `-var` or `TF_VAR_`. Only those lines of them count.
    fn add_scripts(&mut self, roots: &[&Root], files: impl Iterator<Item = &'o Other>) {
        let users = Users::among(roots.iter().copied());
        for other in files {
            let names =
                || flags(&other.text).flat_map(settings).map(|name| name.trim_start_matches("TF_VAR_"));
            if let Some(root) = users.of(names()) {
                self.add_variables(
                    other,
                    root,
                    names(),
                    Some(Digest::of(flags(&other.text).collect::<Vec<_>>())),
                );
            }
        }
    }

    /// The files below the roots, and those whose names or directories their source has.
    fn add_data(&mut self, roots: &[&Root]) {
        let files: BTreeSet<_> = roots.iter().flat_map(|root| &root.files).collect();
        let source: String =
            files.into_iter().filter(|file| is_source_file(file)).map(|it| statements(it)).collect();
        let paths = source.split('"').filter(|text| text.contains(['/', '.']) && !text.contains('\n'));
        let mut files: Vec<_> = roots.iter().flat_map(|root| self.below(&root.shown)).collect();
        for word in paths.flat_map(words).collect::<BTreeSet<_>>() {
            files.extend(at(&self.by_name, word).chain(at(&self.by_directory_name, word)));
        }
        for other in files {
            self.watch(other, "may be data from which Terraform works out an audit config".to_owned());
        }
    }

    /// The values that Helm templates use, wherever they lie, and the files that name a template.
    fn add_values(&mut self, templates: &[PathBuf]) {
        let why = |template: &Path| {
            format!("may give values to the template {}", quote(&template.to_string_lossy()))
        };
        let (mut by_key, mut by_name, mut by_chart) = (HashMap::default(), BTreeMap::new(), BTreeMap::new());
        for template in templates {
            let text = statements(template);
            for rest in text.split(".Values.").skip(1) {
                let key = rest.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap_or_default();
                by_key.entry(key.to_owned()).or_insert(template);
            }
            by_name.entry(file_name(template)).or_insert(template);
            if text.contains("include ") || text.contains("template ") {
                let chart = template.ancestors().find(|above| above.join("Chart.yaml").is_file());
                by_chart.extend(chart.map(|chart| (chart, template)));
            }
        }
        let mut found = Vec::new();
        for other in
            self.others.iter().filter(|it| is_yaml(&it.file) && it.file.to_string_lossy().contains("values"))
        {
            found.extend(settings(&other.text).find_map(|key| Some((other, *by_key.get(key)?))));
        }
        for (name, template) in by_name {
            found.extend(at(&self.by_mention, name).map(|other| (other, template)));
        }
        for (chart, template) in by_chart {
            let is_shared = |it: &&Other| matches!(file_name(&it.file), "_helpers.tpl" | "values.yaml");
            found.extend(self.below(chart).iter().filter(is_shared).map(|other| (other, template)));
        }
        for (other, template) in found {
            self.watch(other, why(template));
        }
    }
}
