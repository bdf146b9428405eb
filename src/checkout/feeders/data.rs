//! Data that Terraform finds by a path which is not known.

use std::collections::BTreeSet;

use super::{Feeders, at, words};
use crate::checkout::marks::statements;
use crate::document::Root;
use crate::files::is_source_file;

impl Feeders<'_> {
    /// The files below the roots, and those whose names or directories their source has.
    pub(super) fn add_data(&mut self, roots: &[&Root]) {
        let files: BTreeSet<_> = roots.iter().flat_map(|root| &root.files).collect();
        let source: String =
            files.into_iter().filter(|file| is_source_file(file)).map(|it| statements(it)).collect();
        let paths = source.split('"').filter(|text| text.contains(['/', '.']) && !text.contains('\n'));
        let mut files: Vec<_> = roots.iter().flat_map(|root| self.below(&root.shown)).collect();
        for word in paths.flat_map(words).collect::<BTreeSet<_>>() {
            files.extend(at(&self.by_name, word).chain(at(&self.by_directory_name, word)));
        }
        for other in files {
            self.watch(other, format!("may be data from which Terraform works out {}", self.subject.name));
        }
    }
}
