//! The fate of a file as to sinks, exclusions and log buckets.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::Fate;
use crate::checkout::Reading;
use crate::checkout::marks::{self, Marks, is_yaml};
use crate::checkout::unit::UnitKind;
use crate::document::{Document, Glance};
use crate::doubt::Code;
use crate::files::{Digest, file_name};
use crate::policy::{Entry, Update};

const ROUTES_IN_A_TEMPLATE: &str = "seems to route logs, but is a template that must be rendered";
pub(in crate::checkout) const HAS_A_FAULT: &str = "seems to route logs, but has a fault or is cut off";

/// Whether a document says something, and all of that is about routing.
pub(in crate::checkout) fn gives_only_routing(document: &Document) -> bool {
    let Update { entries, declarations, omissions, .. } = &document.update;
    (document.has_routing() || !omissions.is_empty())
        && entries.iter().all(Entry::gives_only_routing)
        && declarations.is_empty()
        && omissions.iter().all(|omission| omission.is_of_routing)
}

/// For a document that gives only routing. It is a unit of its own, so that no edit of it is one of an audit config.
pub(super) fn of_document(document: Document, marks: &Marks, glance: &Glance) -> Option<Fate> {
    if glance.may_give_routing && (marks.has_routing || document.is_of_manifests) {
        return Some(Fate::Read(Box::new(Document {
            is_of_manifests: false,
            may_be_empty: false,
            ..document
        })));
    }
    marks.speaks_of_routing.then_some(Fate::NamesRouting)
}

pub(super) fn of_refused(file: &Path, marks: &Marks, glance: &Glance) -> Option<Fate> {
    let is_template = !glance.is_whole && marks.has_template && is_yaml(file);
    let is_cut_off = !glance.is_whole && !glance.has_content && marks.is_surely_routing;
    if glance.only_describes && glance.has_content && !is_template {
        None
    } else if !is_template && (marks.has_routing && glance.may_give_routing || is_cut_off) {
        Some(Fate::UnreadRouting(HAS_A_FAULT.to_owned()))
    } else {
        by_its_words(file, marks)
    }
}

/// Nobody can tell whether a script is ever run, so only a manifest leaves routing in doubt while it stays the same.
pub(super) fn by_its_words(file: &Path, marks: &Marks) -> Option<Fate> {
    if !marks.speaks_of_routing || marks::is_prose(file) {
        return None;
    }
    let text = marks::statements(file);
    let is_manifest = file_name(file).contains(".yaml") || is_yaml(file) || file_name(file).ends_with(".tpl");
    if is_manifest && Glance::has_routing_manifest(&text) && !marks::may_have_flags(file) {
        let is_template = text.contains("{{") || text.contains("{%");
        let why = if is_template { ROUTES_IN_A_TEMPLATE } else { "seems to route logs, but is not read" };
        return Some(Fate::UnreadRouting(why.to_owned()));
    }
    marks::names_routing(text.as_bytes()).then_some(Fate::NamesRouting)
}

impl Reading<'_> {
    /// Once all files have their fate, this watches the values of each chart that routes logs, and no longer the
    /// files that a factory has read.
    pub(in crate::checkout) fn settle_routing_doubts(&mut self) {
        let warned = self.checkout.remarks.warnings.iter().filter(|it| it.code == Code::RoutingNotRead);
        let warned: BTreeSet<_> = warned.filter_map(|it| it.file.as_deref()).map(PathBuf::from).collect();
        let units =
            self.checkout.units.iter().filter(|unit| unit.documents.iter().any(Document::has_routing));
        let routed = warned.iter().chain(units.flat_map(|unit| &unit.files));
        let charts: BTreeSet<_> = routed
            .filter_map(|file| file.ancestors().find(|above| file_name(above) == "templates")?.parent())
            .collect();
        let is_values = |file: &&PathBuf| {
            let is_own = file.ancestors().any(|above| charts.contains(above));
            is_own && (file_name(file).starts_with('_') || file_name(file).contains("values"))
        };
        for file in self.others.iter().filter(is_values).cloned().collect::<Vec<_>>() {
            self.watch_routing(
                &file,
                "may give values to a template that routes logs",
                Digest::of_file(&file),
            );
        }
        let units =
            self.checkout.units.iter().filter(|it| it.kind != UnitKind::Root && !it.documents.is_empty());
        let read: BTreeSet<_> =
            units.flat_map(|unit| &unit.files).filter(|it| !warned.contains(*it)).collect();
        self.checkout
            .unread
            .retain(|it| !it.is_of_routing || !read.contains(&self.listing.directory.join(&it.key)));
    }
}
