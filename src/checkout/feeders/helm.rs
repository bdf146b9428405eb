//! The values of Helm templates that hold an audit config, wherever those values lie.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::{Feed, Feeders, Other, at, blocks, words};
use crate::checkout::marks::{is_yaml, statements};
use crate::files::{Digest, file_name};
use crate::policy::quote;

/// What the templates of one chart read.
struct Reads {
    /// Each is a path of keys, as in `logging.enabled`.
    paths: BTreeSet<String>,
    /// Whether they may read other values too.
    is_open: bool,
}

/// The names of the helpers that a template includes. One that is worked out is empty.
fn included(template: &str) -> impl Iterator<Item = &str> {
    let calls = ["include ", "template "].into_iter().flat_map(|call| template.split(call).skip(1));
    calls.map(|rest| rest.strip_prefix('"').and_then(|rest| rest.split('"').next()).unwrap_or_default())
}

impl Reads {
    /// `helpers` is the text of the files in which the chart defines what its templates include.
    fn of(templates: &str, helpers: &str) -> Self {
        let mut reads = Self { paths: BTreeSet::new(), is_open: false };
        let (mut waiting, mut followed) = (vec![templates], BTreeSet::new());
        while let Some(text) = waiting.pop() {
            for rest in text.split(".Values").skip(1) {
                let path = rest.split(|c: char| !c.is_alphanumeric() && !"_.".contains(c)).next();
                match path.and_then(|path| path.strip_prefix('.')) {
                    Some(path) => drop(reads.paths.insert(path.to_owned())),
                    None => reads.is_open = true,
                }
            }
            reads.is_open |= words(text).any(|word| word == "tpl");
            for name in included(text).filter(|name| followed.insert(*name)) {
                let helper = helpers.split("define \"").find(|it| it.split('"').next() == Some(name));
                reads.is_open |= helper.is_none() || name.is_empty();
                waiting.extend(helper);
            }
        }
        reads
    }

    /// The blocks of a file that give what is read. `is_nested` says that the values may lie below any key.
    fn given_by<'t>(&self, text: &'t str, is_nested: bool) -> Vec<&'t str> {
        // Flux, Argo CD and Helmfile hold values below a key such as `values` or `valuesObject`.
        let embedded = blocks::find(text, |line| blocks::key(line).starts_with("values"));
        // The keys at the top of a manifest are no values.
        let top = if is_manifest(text) { Vec::new() } else { blocks::entries(text) };
        let mut given = Vec::new();
        for path in &self.paths {
            let mut keys = path.split('.');
            let first = keys.next().unwrap_or_default();
            let mut found = match is_nested {
                true => blocks::find(text, |line| super::settings(line).any(|key| key == first)),
                false => top.iter().copied().filter(|it| blocks::key(it) == first).collect(),
            };
            found.extend(embedded.iter().flat_map(|block| below(block, first)));
            for key in keys {
                found = found.into_iter().flat_map(|block| below(block, key)).collect();
            }
            given.extend(found);
        }
        given
    }
}

fn is_manifest(text: &str) -> bool {
    text.lines().any(|line| line.starts_with("apiVersion:"))
}

/// The entries of a block that have a key. A value that starts on the first line is taken whole if it may bear on it.
fn below<'t>(block: &'t str, key: &str) -> Vec<&'t str> {
    match blocks::body(block) {
        Some(body) => blocks::entries(body).into_iter().filter(|it| blocks::key(it) == key).collect(),
        None if blocks::key(block).starts_with("values") && !block.contains(key) => Vec::new(),
        None => vec![block],
    }
}

impl<'o> Feeders<'o> {
    /// The values that the templates read, the helpers that they include, and the files that name a template.
    pub(super) fn add_values(&mut self, templates: &[PathBuf]) {
        let why = |template: &Path| {
            format!("may give values to the template {}", quote(&template.to_string_lossy()))
        };
        let mut charts: BTreeMap<Option<&Path>, Vec<&Path>> = BTreeMap::new();
        let mut by_name = BTreeMap::new();
        for template in templates {
            let chart = template.ancestors().find(|above| above.join("Chart.yaml").is_file());
            charts.entry(chart).or_default().push(template);
            by_name.entry(file_name(template)).or_insert(template);
        }
        for (name, template) in by_name {
            for other in at(&self.by_mention, name).collect::<Vec<_>>() {
                self.watch(other, why(template));
            }
        }
        for (chart, templates) in charts {
            let Some(why) = templates.first().map(|template| why(template)) else { continue };
            let text: String = templates.iter().map(|template| statements(template)).collect();
            let own = chart.map(|chart| self.below(chart)).unwrap_or_default();
            let is_helper =
                |it: &&Other| file_name(&it.file).starts_with('_') && included(&text).next().is_some();
            let helpers: Vec<_> = own.iter().filter(is_helper).collect();
            let reads = Reads::of(&text, &helpers.iter().map(|it| statements(&it.file)).collect::<String>());
            helpers.into_iter().for_each(|helper| self.watch(helper, why.clone()));
            for other in self.others.iter().filter(|other| is_yaml(&other.file)) {
                let is_own = chart.is_some_and(|chart| other.file.starts_with(chart));
                self.add_values_of(other, is_own, &reads, &why);
            }
        }
    }

    /// `is_own` says that the file lies in the chart.
    fn add_values_of(&mut self, other: &'o Other, is_own: bool, reads: &Reads, why: &str) {
        let Other { file, text } = other;
        let given = reads.given_by(text, !is_own && file.to_string_lossy().contains("values"));
        // A parameter of Argo CD or Helmfile names a whole path.
        let is_parameter = words(text).any(|word| word.contains('.') && reads.paths.contains(word));
        let is_for_chart = is_own && !is_manifest(text) && !other.directory().ends_with("templates");
        let is_whole = reads.is_open || !given.is_empty() && blocks::has_alias(text) || text.starts_with('{');
        if is_parameter || is_whole && (is_for_chart || !given.is_empty()) {
            self.watch(other, why.to_owned());
        } else if !given.is_empty() {
            self.add(other, Feed { why: why.to_owned(), decides: false, digest: Some(Digest::of(given)) });
        }
    }
}
