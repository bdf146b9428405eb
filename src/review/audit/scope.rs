//! Turning the resources that flags and requirements name into regions of the tree.

use crate::document::Diagnostic;
use crate::engine::{Snapshot, Unanswerable};
use crate::policy::{GivenName, Invalid, quote};
use crate::requirement::{Mention, Requirement, Requirements};
use crate::review::region::Region;
use crate::review::tree::{Subject, Tree};

/// Why an audit has no result. A clean result would claim what was never checked.
#[derive(Debug)]
pub(crate) enum CannotAudit {
    /// Nothing is loaded, or not the resource that was asked for.
    Resource(Unanswerable),
    /// What was asked for holds nothing to check.
    Nothing(Invalid),
    /// A requirement or an allowance does not fit what is loaded. It has its line in the file.
    Requirement(Diagnostic),
}

impl CannotAudit {
    pub(super) fn at_line(line: Option<u32>, what: Invalid) -> Self {
        Self::Requirement(Diagnostic::fault(what).at("", line))
    }
}

/// Where a requirement holds.
pub(super) struct Bounds {
    pub under: Region,
    pub excepted: Region,
    /// The first without the second.
    pub region: Region,
}

pub(super) struct Scopes<'t, 'a> {
    pub tree: &'t Tree<'a>,
    pub subjects: &'t [Subject<'a>],
}

impl Scopes<'_, '_> {
    /// What lies at or under a loaded resource.
    pub fn under(&self, name: &GivenName) -> Result<Region, Unanswerable> {
        let mut outcome = Err(Unanswerable::NothingLoaded);
        for subject in self.subjects {
            outcome = outcome.or_else(|_| subject.snapshot.resolve(Some(name.as_str())));
        }
        Ok(self.tree.named(outcome?.name.as_str()).map(|node| node.subtree()).collect())
    }

    /// What lies at or under any of the resources, or everything if there are none.
    pub fn under_any(&self, mentions: &[Mention], owner: &str) -> Result<Region, CannotAudit> {
        if mentions.is_empty() {
            return Ok(self.tree.whole());
        }
        let mut ranges = Vec::new();
        for mention in mentions {
            let region = self.under(&mention.name).map_err(|why| not_loaded(mention, owner, &why))?;
            ranges.extend_from_slice(region.ranges());
        }
        Ok(ranges.into_iter().collect())
    }

    /// Where a requirement holds. It is an error if that is nowhere.
    pub fn of(&self, requirement: &Requirement) -> Result<Bounds, CannotAudit> {
        let owner = format!("the requirement {}", quote(&requirement.name));
        let mut excepted = Vec::new();
        for mention in &requirement.except {
            // A resource can be left out even if only its place is known.
            let known =
                self.subjects.iter().find_map(|subject| subject.snapshot.find(mention.name.as_str()).ok());
            match known {
                Some(resource) => {
                    excepted.extend(self.tree.named(resource.name.as_str()).map(|node| node.subtree()));
                }
                None => excepted
                    .extend_from_slice(self.under_any(std::slice::from_ref(mention), &owner)?.ranges()),
            }
        }
        let (under, excepted) = (self.under_any(&requirement.under, &owner)?, Region::from_iter(excepted));
        let region = under.without(&excepted);
        if self.tree.leaves_in(&region) == 0 {
            let what = Invalid::new(format!("{owner} applies to no loaded resource"));
            return Err(CannotAudit::at_line(
                requirement.line,
                what.advise("check its `under` and `except`"),
            ));
        }
        Ok(Bounds { under, excepted, region })
    }
}

fn not_loaded(mention: &Mention, owner: &str, why: &Unanswerable) -> CannotAudit {
    if let Unanswerable::SharedName { .. } = why {
        return CannotAudit::at_line(mention.line, why.explain());
    }
    let what = Invalid::new(format!("{owner} names {}, which is not loaded", quote(mention.name.as_str())));
    let advice = why.explain().advice.unwrap_or_else(|| "load it, or correct the name".to_owned());
    CannotAudit::at_line(mention.line, what.advise(advice))
}

/// Whether an audit of the snapshot could use the file, without the cost of running one.
pub(crate) fn check_names(file: &Requirements, snapshot: &Snapshot) -> Result<(), Diagnostic> {
    let subjects = [Subject::of(snapshot)];
    let scopes = Scopes { tree: &Tree::new(&subjects), subjects: &subjects };
    let required = file.require.iter().map(|requirement| scopes.of(requirement).err());
    let allowed = file.allow.iter().map(|allowance| scopes.under_any(&allowance.under, "an allowance").err());
    match required.chain(allowed).flatten().next() {
        Some(CannotAudit::Requirement(fault)) => Err(fault),
        _ => Ok(()),
    }
}
