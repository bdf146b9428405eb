//! Checking requirements on each leaf resource, with what it inherits.
//!
//! An audit holds causes and the regions of the hierarchy that they reach. Findings are worked out
//! from those as they are read, since there can be hundreds of millions.

mod allowances;
#[cfg(feature = "routing")]
mod blame;
mod evaluate;
mod finding;
mod fix;
mod gate;
#[cfg(feature = "routing")]
mod keeping;
mod listing;
mod remarks;
mod scope;
mod unplaced;

pub use finding::Finding;
pub(crate) use finding::{FindingCode, Flaw, Group, ToChange, fingerprint};
pub(crate) use gate::apply_requirements;
pub(crate) use listing::{AuditReply, Filter};
pub(crate) use scope::{CannotAudit, check_names};

use crate::document::Diagnostic;
use crate::doubt::{Code, Doubts, Remark};
use crate::engine::{Snapshot, Unanswerable};
use crate::policy::{GivenName, Invalid, ResourceName, quote};
use crate::requirement::{Allowance, Requirement, Requirements};
use crate::review::region::Region;
use crate::review::tree::{Node, Subject, Tree};
use allowances::Allowances;
use evaluate::{Check, Results};
use finding::OpenCause;
use scope::Scopes;
use unplaced::Outside;

/// What to check, and where.
#[derive(Debug, Clone)]
pub(crate) struct Criteria<'a> {
    pub require: Vec<&'a Requirement>,
    pub allow: &'a [Allowance],
    /// Only what lies at or under this resource.
    pub resource: Option<&'a GivenName>,
    /// Only these leaves, in place of `resource`.
    pub among: Option<&'a [ResourceName]>,
    /// Whether `require` is all that the allowances were written for, so that one can be called unused.
    pub is_whole_file: bool,
}

impl<'a> Criteria<'a> {
    /// Those of a requirements file, or CIS 2.1 with no allowances.
    pub fn of(file: Option<&'a Requirements>) -> Self {
        Self {
            require: file.map_or_else(|| vec![Requirement::cis()], Requirements::in_force),
            allow: file.map_or(&[], |file| &file.allow),
            resource: None,
            among: None,
            is_whole_file: true,
        }
    }
}

/// How one requirement fared.
#[derive(Debug, Clone, serde::Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema), schema(as = RequirementTally))]
pub(crate) struct Tally<'a> {
    pub name: &'a str,
    /// How many resources it was checked on.
    pub checked: usize,
    /// How many findings are open.
    pub findings: usize,
    /// How many more an allowance covers.
    pub allowed: usize,
}

/// The findings for each leaf resource. It serialises as the reply of `GET /audit`.
#[derive(Debug, Default)]
pub struct Audit<'a> {
    tree: Tree<'a>,
    /// In the order in which a resource lists its findings.
    causes: Vec<OpenCause<'a>>,
    tallies: Vec<Tally<'a>>,
    /// Where any requirement holds.
    audited: Region,
    pub(crate) doubts: Doubts,
    /// About the allowances, each with its line in the requirements file.
    pub(crate) warnings: Vec<Diagnostic>,
}

/// Checks every leaf resource against CIS 2.1, counting what it inherits.
pub fn audit(snapshot: &Snapshot) -> Audit<'_> {
    Audit::run(&[Subject::of(snapshot)], &Criteria::of(None)).unwrap_or_else(|_| {
        // CIS 2.1 names no resource, so the only way to fail is that there is none to check.
        let mut audit = Audit::default();
        audit.doubts.add(Remark::new(Code::NotLoaded, "no policy is loaded, so nothing is checked"));
        audit
    })
}

impl<'a> Audit<'a> {
    pub(crate) fn run(subjects: &[Subject<'a>], criteria: &Criteria<'a>) -> Result<Self, CannotAudit> {
        let tree = Tree::new(subjects);
        let scopes = Scopes { tree: &tree, subjects };
        let asked_for = match (criteria.among, criteria.resource) {
            (Some(names), _) => {
                names.iter().flat_map(|name| tree.named(name.as_str())).map(Node::subtree).collect()
            }
            (None, Some(name)) => scopes.under(name).map_err(CannotAudit::Resource)?,
            (None, None) => tree.whole(),
        };
        if tree.leaves_in(&asked_for) == 0 {
            return Err(match tree.deleted_in(&tree.whole()).next() {
                Some(_) => {
                    CannotAudit::Nothing(Invalid::new("there is nothing to check but what is being deleted"))
                }
                None => CannotAudit::Resource(Unanswerable::NothingLoaded),
            });
        }
        let allowances = Allowances::new(criteria.allow, &scopes)?;
        let mut results = Results { allowances, ..Results::default() };
        let (mut tallies, mut audited) = (Vec::new(), Vec::new());
        #[cfg(feature = "routing")]
        let keeping = keeping::Keeping::new(&tree);
        for (index, &requirement) in criteria.require.iter().enumerate() {
            let bounds = scopes.of(requirement)?;
            let scope = asked_for.intersection(&bounds.region);
            let outside = Outside::of(&tree, &asked_for, &bounds);
            for call in &requirement.calls {
                let query =
                    call.query().map_err(|bad| CannotAudit::at_line(requirement.line, bad.invalid))?;
                let check = Check { tree: &tree, scope: &scope, requirement: index, call, query };
                check.run(&mut results);
                for outside in &outside {
                    outside.check(&check, &requirement.name, &mut results);
                }
                #[cfg(feature = "routing")]
                if let Some(keep) = &requirement.keep {
                    keeping.check(&check, &requirement.name, keep, &outside, &mut results);
                }
            }
            let checked = tree.leaves_in(&scope);
            if checked == 0 {
                let message = format!("the requirement {} applies elsewhere", quote(&requirement.name));
                results.doubts.add(Remark::new(Code::RequirementSkipped, message));
            }
            tallies.push(Tally { name: &requirement.name, checked, findings: 0, allowed: 0 });
            audited.extend_from_slice(scope.ranges());
        }
        let audited: Region = audited.into_iter().collect();
        if tree.leaves_in(&audited) == 0 {
            let resource = quote(criteria.resource.map_or("", GivenName::as_str));
            let what = Invalid::new(format!("no requirement applies to anything at or under {resource}"));
            return Err(CannotAudit::Nothing(what));
        }
        results.doubts.add_skipped(&tree, &audited);
        results.doubts.add_views(&tree, &audited, subjects);
        let causes = open_causes(&tree, &results, &mut tallies);
        let warnings =
            results.allowances.into_warnings(criteria.is_whole_file && criteria.resource.is_none());
        Ok(Self { tree, causes, tallies, audited, doubts: results.doubts, warnings })
    }

    /// Whether every policy and value is known, so that no finding can be missing.
    pub fn certain(&self) -> bool {
        self.doubts.is_certain()
    }

    pub(crate) fn tallies(&self) -> &[Tally<'a>] {
        &self.tallies
    }

    /// How many findings there are.
    pub(crate) fn total(&self) -> usize {
        self.causes.iter().map(|cause| cause.affects).sum()
    }

    /// How many findings an allowance covers. They are in no other count or list.
    pub(crate) fn allowed(&self) -> usize {
        self.tallies.iter().map(|tally| tally.allowed).sum()
    }

    /// How many resources were checked.
    pub(crate) fn checked(&self) -> usize {
        self.tree.leaves_in(&self.audited)
    }

    /// How many resources have a finding.
    pub(crate) fn failing(&self) -> usize {
        self.tree.leaves_in(&self.failing_region())
    }

    fn failing_region(&self) -> Region {
        self.causes.iter().flat_map(|cause| cause.reach.ranges()).cloned().collect()
    }
}

/// Counts what each cause reaches, and keeps those with a finding that is not allowed.
fn open_causes<'a>(tree: &Tree<'a>, results: &Results<'a>, tallies: &mut [Tally<'a>]) -> Vec<OpenCause<'a>> {
    let mut open = Vec::new();
    for (&cause, found) in &results.causes {
        let (Some(tally), Some(&source)) =
            (tallies.get_mut(cause.requirement), tree.nodes().get(cause.source))
        else {
            continue;
        };
        let [reach, allowed, uncertain] = [&found.open, &found.allowed, &found.uncertain]
            .map(|ranges| Region::from_iter(ranges.iter().cloned()));
        let affects = tree.leaves_in(&reach);
        tally.findings += affects;
        tally.allowed += tree.leaves_in(&allowed.without(&reach));
        if affects > 0 {
            let uncertain = uncertain.intersection(&reach);
            let site = found.site.clone().unwrap_or_else(|| source.resource.site(cause.service()));
            let to_change = cause.to_change.and_then(|index| results.to_change.get_index(index)).cloned();
            let mut conditions = found.conditions.clone();
            conditions.sort_by_key(|(leaves, _)| leaves.start);
            open.push(OpenCause {
                cause,
                requirement: tally.name,
                source,
                to_change,
                conditions,
                site,
                reach,
                uncertain,
                affects,
            });
        }
    }
    open
}
