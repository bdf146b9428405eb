//! The stacks of Atmos and its like.

use std::collections::BTreeSet;

use foldhash::HashMap;

use super::{Feeders, Users, settings, words};
use crate::checkout::marks::has_data_name;
use crate::document::Root;
use crate::files::file_name;

pub(super) fn is_component(root: &Root) -> bool {
    root.shown.ancestors().any(|it| it.ends_with("components/terraform"))
}

impl Feeders<'_> {
    /// A stack names its root, or sets variables for all of Atmos's components.
    pub(super) fn add_stacks(&mut self, roots: &[&Root]) {
        let of_components = Users::among(roots.iter().copied().filter(|root| is_component(root)));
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
}
