//! Terragrunt's files, which give inputs to the module that their `source` names.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use foldhash::{HashMap, HashSet};

use super::{Feeders, Other, Users, at, definitions, settings, words};
use crate::document::Root;
use crate::files::{clean, file_name};

/// The names of the locals that an expression uses, whether they are its own file's or another's.
fn locals(expression: &str) -> Vec<&str> {
    let paths =
        words(expression).filter_map(|word| word.strip_prefix("local.").or(word.split(".locals.").nth(1)));
    paths.filter_map(|path| path.split('.').next()).collect()
}

/// The files by the words of their lines about a source, and of the locals that such lines use.
fn by_source<'o>(files: &[&'o Other]) -> HashMap<&'o str, Vec<&'o Other>> {
    let texts: Vec<_> = files.iter().map(|other| other.text.as_str()).collect();
    let mut sources = Vec::new();
    for (position, text) in texts.iter().enumerate() {
        sources.extend(text.lines().filter(|line| line.contains("source")).map(|line| (position, line)));
    }
    sources.extend(definitions(&texts, sources.iter().map(|(_, line)| *line).collect(), locals));
    let mut index: HashMap<_, Vec<_>> = HashMap::default();
    for (position, source) in sources {
        words(source).for_each(|word| index.entry(word).or_default().extend(files.get(position).copied()));
    }
    index
}

impl<'o> Feeders<'o> {
    /// The files whose source is one of the roots, with their relatives. `top` is the directory of the checkout.
    pub(super) fn add_terragrunt<'r>(&mut self, roots: impl Iterator<Item = &'r Root>, top: &Path) {
        let files: Vec<_> = self.others.iter().filter(|other| other.is_hcl()).collect();
        let by_source = by_source(&files);
        // Roots of one name have the same files, so those are found once.
        let mut namesakes: BTreeMap<Option<&str>, Vec<&Root>> = BTreeMap::new();
        for root in roots {
            let name = (clean(&root.shown) != clean(top)).then(|| file_name(&root.shown));
            namesakes.entry(name).or_default().push(root);
        }
        for (name, roots) in namesakes {
            let mut family: Vec<&Other> = match name {
                // A source may be worked out from the name of the file's own directory.
                Some(name) => at(&by_source, name).chain(at(&self.by_directory_name, name)).collect(),
                None => files.clone(),
            };
            family.retain(|other| other.is_hcl());
            let users = Users::among(roots.iter().copied());
            for other in self.with_relatives(family) {
                if let Some(root) = users.of(settings(&other.text)).or(roots.first().copied()) {
                    self.add_variables(other, root, settings(&other.text), None);
                }
            }
        }
    }

    /// Some of Terragrunt's files, those that include them, and all that any of these reads.
    pub(super) fn with_relatives(&self, mut family: Vec<&'o Other>) -> Vec<&'o Other> {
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
}
