//! Deriving one resource from the statements about it. `docs/state.md` states the rule in words.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::ledger::{Ledger, Statements};
use super::{Statement, Writer};
use crate::engine::resolution::Resolution;
use crate::engine::resource::Resource;
use crate::policy::{
    AuditPolicy, Invalid, Owns, ParentWrite, Part, PolicyBuilder, PolicyWrite, ResourceName, Service, Site,
    View, Whole,
};

/// One document's policy or part has displaced another's, which said something else.
#[derive(Debug, Clone)]
pub(crate) struct Clash {
    /// `None` if a whole policy did the displacing.
    pub service: Option<Service>,
    pub earlier: Writer,
    pub earlier_site: Site,
    pub later: Writer,
    pub later_site: Site,
}

/// The resource with this name. `last` is what it was before the write, whose cache may still serve.
pub(super) fn fold(
    ledger: &Ledger,
    name: &ResourceName,
    mut statements: Statements,
    last: Option<&Resource>,
) -> Result<Resource, Invalid> {
    statements.retain(|said| !said.entry.gives_only_routing());
    statements.shrink_to_fit();
    let (mut parent, mut display_name, mut deleted) = (None, None, false);
    let mut policy = PolicyFold::default();
    for said in &statements {
        if let ParentWrite::Set(given) = ledger.declared.parent_of(&said.entry) {
            parent = given;
        }
        display_name = said.entry.display_name.clone().or(display_name);
        deleted = said.entry.deleted.unwrap_or(deleted);
        policy.add(said);
    }
    if let Some(parent) = &parent {
        name.check_parent(parent)?;
    }
    let resolution = policy.view.map(|_| {
        let folded = policy.policy();
        match last.and_then(|last| last.resolution.as_ref()) {
            Some(built) if built.policy == folded => Arc::clone(built),
            _ => Arc::new(Resolution::new(folded)),
        }
    });
    Ok(Resource {
        name: name.clone(),
        number: ledger.number(name).cloned(),
        parent,
        display_name,
        deleted,
        view: policy.view.unwrap_or_default(),
        clashes: policy.clashes.into(),
        resolution,
        statements,
    })
}

/// A part, with the statement that holds it.
#[derive(Clone, Copy)]
struct Owner<'a> {
    said: &'a Statement,
    part: &'a Part,
}

#[derive(Default)]
struct PolicyFold<'a> {
    /// `None` while nothing has loaded the resource.
    view: Option<View>,
    /// The statement that gave the last whole policy.
    whole_from: Option<&'a Statement>,
    /// That policy. It comes in several pieces where one document names the resource more than once.
    whole: Vec<&'a AuditPolicy>,
    /// The parts since then, by service. The last one counts, and the others dispute it.
    owners: BTreeMap<&'a Service, Vec<Owner<'a>>>,
    /// The parts that own no known service.
    loose: Vec<Owner<'a>>,
    clashes: Vec<Clash>,
}

impl<'a> PolicyFold<'a> {
    fn add(&mut self, said: &'a Statement) {
        match &said.entry.policy {
            PolicyWrite::Keep => {}
            PolicyWrite::Empty(view) => {
                if matches!(self.view, None | Some(View::Parts)) {
                    self.view = Some(*view);
                }
            }
            PolicyWrite::Whole(whole) => self.add_whole(said, whole),
            PolicyWrite::Parts(parts) => {
                self.view.get_or_insert(View::Parts);
                for part in parts {
                    self.add_part(Owner { said, part });
                }
            }
        }
    }

    fn add_whole(&mut self, said: &'a Statement, whole: &'a Whole) {
        if !self.whole_from.is_some_and(|earlier| same_document(earlier, said)) {
            // Replacing a source's policy is what a push or a proposal is for.
            if let Some((earlier, site)) =
                self.displaced_by(&whole.policy).filter(|_| said.writer.is_source())
            {
                self.clash(None, (earlier, site), (said, &said.entry.site));
            }
            self.whole.clear();
            self.owners.clear();
            self.loose.clear();
        }
        self.whole.push(&whole.policy);
        self.whole_from = Some(said);
        self.view = Some(whole.view);
    }

    /// Something said so far that a whole policy contradicts.
    fn displaced_by(&self, policy: &AuditPolicy) -> Option<(&'a Statement, &'a Site)> {
        if let Some(earlier) = self.whole_from {
            return (self.policy() != *policy).then_some((earlier, &earlier.entry.site));
        }
        for (service, owners) in &self.owners {
            if let Some(last) = owners.last()
                && last.part.policy.config(service.as_str()) != policy.config(service.as_str())
            {
                return Some((last.said, &last.part.site));
            }
        }
        self.loose.first().map(|owner| (owner.said, &owner.part.site))
    }

    fn add_part(&mut self, owner: Owner<'a>) {
        let Some(service) = owner.part.owns.service() else {
            self.loose.push(owner);
            return;
        };
        if matches!(owner.said.writer, Writer::Proposal(_)) {
            self.owners
                .entry(service)
                .or_default()
                .retain(|earlier| earlier.said.writer == owner.said.writer);
        }
        let config = owner.part.policy.config(service.as_str());
        let rival = match (self.owners.get(service).and_then(|owners| owners.last()), self.whole_from) {
            (Some(last), _) => {
                (last.part.policy.config(service.as_str()) != config).then_some((last.said, &last.part.site))
            }
            // A tool that owns the whole policy undoes the part at its next apply.
            (None, Some(whole))
                if self.view == Some(View::Managed)
                    && owner.said.writer.is_source()
                    && !same_document(whole, owner.said) =>
            {
                let agrees = self.whole.iter().any(|policy| policy.config(service.as_str()) == config);
                (!agrees).then_some((whole, &whole.entry.site))
            }
            (None, _) => None,
        };
        if let Some(rival) = rival {
            self.clash(Some(service), rival, (owner.said, &owner.part.site));
        }
        self.owners.entry(service).or_default().push(owner);
    }

    fn clash(&mut self, service: Option<&Service>, earlier: (&Statement, &Site), later: (&Statement, &Site)) {
        self.clashes.push(Clash {
            service: service.cloned(),
            earlier: earlier.0.writer.clone(),
            earlier_site: earlier.1.clone(),
            later: later.0.writer.clone(),
            later_site: later.1.clone(),
        });
    }

    fn policy(&self) -> AuditPolicy {
        if let ([only], true) = (self.whole.as_slice(), self.owners.is_empty() && self.loose.is_empty()) {
            return (*only).clone();
        }
        let mut builder = PolicyBuilder::default();
        for whole in &self.whole {
            builder.include(whole, |service| !self.owners.contains_key(service));
            // A value whose service is unknown is filed under `allServices`, but no part owns it.
            for pending in whole.pending().iter().filter(|pending| pending.service.is_all()) {
                builder.add_pending(pending.clone());
            }
        }
        for (service, owners) in &self.owners {
            let Some((last, earlier)) = owners.split_last() else { continue };
            builder.include(&last.part.policy, |_| true);
            for pending in earlier.iter().flat_map(|owner| owner.part.policy.pending()) {
                builder.add_pending(pending.clone());
            }
            if !earlier.is_empty() {
                let versions: Vec<_> =
                    owners.iter().map(|owner| owner.part.policy.config(service.as_str())).collect();
                builder.dispute(service, &versions);
            }
        }
        for owner in &self.loose {
            builder.include(&owner.part.policy, |_| true);
        }
        self.dispute_what_may_be_replaced(&mut builder);
        builder.finish()
    }

    /// A part whose service is unknown may replace any config that another document gives.
    fn dispute_what_may_be_replaced(&self, builder: &mut PolicyBuilder) {
        // The parts are in the order of their documents, so the first and the last show whether any is
        // of another document than a given one.
        let mut unknown = self.loose.iter().filter(|owner| owner.part.owns == Owns::UnknownService);
        let ends = [unknown.next(), unknown.next_back()];
        let has_rival = |said: &Statement| {
            ends.iter().flatten().any(|rival| {
                let is_overruled =
                    matches!(said.writer, Writer::Proposal(_)) && rival.said.writer < said.writer;
                !same_document(rival.said, said) && !is_overruled
            })
        };
        if self.whole_from.is_some_and(has_rival) {
            for config in self.whole.iter().flat_map(|whole| whole.configs()) {
                builder.dispute(&config.service, &[Some(config), None]);
            }
        }
        for (service, owners) in &self.owners {
            if let Some(last) = owners.last().filter(|last| has_rival(last.said)) {
                builder.dispute(service, &[last.part.policy.config(service.as_str()), None]);
            }
        }
    }
}

pub(super) fn same_document(a: &Statement, b: &Statement) -> bool {
    a.writer == b.writer && a.order == b.order
}
