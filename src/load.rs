//! Applying documents to a snapshot, with the checks that need both.

use foldhash::HashSet;

use crate::document::{Diagnostic, Document, Refusal};
use crate::doubt::Code;
use crate::engine::{Clash, Resource, Snapshot, Writer};
use crate::policy::{
    Groups, Invalid, Origin, PolicyWrite, Reference, ResourceKind, ResourceName, Secrets, Site, Update, View,
    printable, quote,
};

/// How many clashes of one document are listed.
const MOST_CLASHES: usize = 100;

pub(crate) struct Loaded {
    pub snapshot: Snapshot,
    /// How many the document names.
    pub resources: usize,
    pub warnings: Vec<Diagnostic>,
}

/// What a push does to the resources that it does not name.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Others {
    Keep,
    Prune,
}

pub(crate) fn push(old: &Snapshot, mut document: Document, others: Others) -> Result<Loaded, Refusal> {
    if document.update.entries.is_empty()
        && !document.is_directory()
        && document.update.declarations.is_empty()
    {
        return Err(no_policy());
    }
    if document.is_snapshot() && others == Others::Prune {
        document.update.groups.get_or_insert_with(Groups::new);
    }
    let (receipt, update) = Receipt::split(Writer::Pushes, document);
    let mut write = old.write();
    match others {
        Others::Keep => write.push(update),
        Others::Prune => write.push_and_prune(update),
    }
    let mut loaded = receipt.loaded(write.finish()?);
    loaded.warnings.extend(receipt.dropped_parts(old, &loaded.snapshot));
    Ok(loaded)
}

/// A source may supply nothing only if it is of a kind that says so, such as a Terraform state. This
/// also keeps a hub that restarted empty from wiping the replicas that it feeds.
pub(crate) fn check_source(document: &Document) -> Result<(), Refusal> {
    if document.update.entries.is_empty() && !document.is_directory() && !document.may_be_empty {
        return Err(no_policy());
    }
    Ok(())
}

pub(crate) fn no_policy() -> Refusal {
    Invalid::new("the document holds no policy of an organization, a folder, a project or a billing account")
        .advise("check that it is the right file, and that it was made with IAM policies in it")
        .into()
}

/// The state with further sources after those that it has, and a receipt for each.
pub(crate) fn add_sources(
    base: &Snapshot,
    documents: impl IntoIterator<Item = (Origin, Document)>,
) -> Result<(Snapshot, Vec<Receipt>), Invalid> {
    let mut write = base.write();
    let mut receipts = Vec::new();
    for (rank, (origin, document)) in (base.next_rank()..).zip(documents) {
        let writer = Writer::Source { rank, origin };
        let (receipt, update) = Receipt::split(writer.clone(), document);
        write.supply(writer, update);
        receipts.push(receipt);
    }
    Ok((write.finish()?, receipts))
}

/// What is kept of a document once its entries have gone into the state, to work out its warnings.
pub(crate) struct Receipt {
    writer: Writer,
    subjects: Vec<Subject>,
    warnings: Vec<Diagnostic>,
}

/// A resource that a document names for its own sake.
struct Subject {
    name: ResourceName,
    reference: Option<Reference>,
    /// The document has its policy from Google.
    from_google: bool,
    has_parts: bool,
}

impl Receipt {
    pub fn split(writer: Writer, document: Document) -> (Self, Update) {
        let named = document.update.entries.iter().filter(|entry| !entry.link_only);
        let subjects = named.map(|entry| Subject {
            name: entry.name.clone(),
            reference: entry.references.as_ref().and_then(|references| references.name.clone()),
            from_google: matches!(&entry.policy, PolicyWrite::Whole(whole) if whole.view == View::FromGoogle),
            has_parts: matches!(entry.policy, PolicyWrite::Parts(_)),
        });
        let (subjects, of_routing) =
            (subjects.collect(), routing_warnings(&document.update, &document.secrets));
        let warnings = [document.warnings, of_routing].concat();
        (Self { writer, subjects, warnings }, document.update)
    }

    pub fn loaded(&self, snapshot: Snapshot) -> Loaded {
        let resources = self.subjects.iter().map(|subject| &subject.name).collect::<HashSet<_>>().len();
        Loaded { resources, warnings: self.warnings(&snapshot), snapshot }
    }

    /// The document's own warnings that still hold beside the other documents, and those that only
    /// show beside them.
    pub fn warnings(&self, snapshot: &Snapshot) -> Vec<Diagnostic> {
        let mut warnings = self.warnings.clone();
        if self.resources(snapshot).any(|(_, resource)| resource.is_loaded()) {
            warnings.retain(|warning| !warning.is_about_lacking_policies());
        }
        let mut orphans = self
            .resources(snapshot)
            .filter(|(subject, resource)| subject.from_google && resource.may_have_unnamed_parent());
        if let Some((_, first)) = orphans.next() {
            warnings.push(no_parent(&first.name, orphans.count()));
        }
        warnings.extend(self.clashes(snapshot));
        warnings
    }

    /// A warning for each policy or part of another document that this one displaces.
    pub fn clashes(&self, snapshot: &Snapshot) -> Vec<Diagnostic> {
        let mut seen = HashSet::default();
        let clashing = self
            .resources(snapshot)
            .map(|(_, resource)| resource)
            .filter(|resource| !resource.clashes.is_empty());
        let mut warnings = Vec::new();
        for resource in clashing.filter(|resource| seen.insert(&resource.name)) {
            let own = resource.clashes.iter().filter(|clash| {
                clash.later == self.writer || clash.earlier == self.writer && !clash.later.is_source()
            });
            warnings
                .extend(own.take(MOST_CLASHES - warnings.len()).map(|clash| overwritten(resource, clash)));
        }
        warnings
    }

    /// A push of parts replaces the whole of the earlier push, which its sender may not expect.
    fn dropped_parts(&self, old: &Snapshot, new: &Snapshot) -> Option<Diagnostic> {
        let mut seen = HashSet::default();
        for (_, after) in
            self.resources(new).filter(|(subject, after)| subject.has_parts && seen.insert(&after.name))
        {
            let Some(before) = old.get(after.name.as_str()).and_then(Resource::policy) else { continue };
            let mut services = before.configs().iter().map(|config| config.service.as_str());
            if let Some(service) = services.find(|service| after.site_of_owner(service).is_none()) {
                let what = Invalid::new(format!(
                    "this replaces the earlier push for {}, so its audit config of {} is gone",
                    quote(after.name.as_str()),
                    quote(service)
                ));
                return Some(Diagnostic::warning(
                    Code::Overwritten,
                    what.advise("push all of a resource's parts together"),
                ));
            }
        }
        None
    }

    fn resources<'a>(&'a self, snapshot: &'a Snapshot) -> impl Iterator<Item = (&'a Subject, &'a Resource)> {
        self.subjects.iter().filter_map(|subject| {
            let declared = subject.reference.as_ref().and_then(|reference| snapshot.declared(reference));
            Some((subject, snapshot.get(declared.unwrap_or(&subject.name).as_str())?))
        })
    }
}

/// What is suspect in a document's sinks and exclusions. An item that many resources have is looked at once.
#[cfg(feature = "routing")]
pub(crate) fn routing_warnings(update: &Update, secrets: &Secrets) -> Vec<Diagnostic> {
    let (mut seen, mut document) = (HashSet::default(), Document::default());
    for entry in &update.entries {
        let is_new = |part: &&crate::policy::RoutingPart| {
            seen.insert((std::sync::Arc::as_ptr(&part.item), entry.name.kind()))
        };
        for found in entry
            .routing_parts()
            .iter()
            .filter(is_new)
            .flat_map(|it| crate::engine::route::warnings(&entry.name, it))
        {
            let (file, line) = (entry.site.file.clone(), found.line.or(entry.site.line));
            let warning = Diagnostic::warning(found.code, found.what);
            let message = secrets.shown_message(&warning.message).into_owned();
            document.warnings.push(Diagnostic { file, line, message, ..warning });
        }
    }
    document.cap_warnings();
    document.warnings
}

#[cfg(not(feature = "routing"))]
fn routing_warnings(_: &Update, _: &Secrets) -> Vec<Diagnostic> {
    Vec::new()
}

fn overwritten(resource: &Resource, clash: &Clash) -> Diagnostic {
    let describe = |writer: &Writer, site: &Site| quote(site.file.as_deref().unwrap_or(writer.name()));
    let (name, earlier) = (quote(resource.name.as_str()), describe(&clash.earlier, &clash.earlier_site));
    let later = describe(&clash.later, &clash.later_site);
    let what = match &clash.service {
        None => {
            Invalid::new(format!("{later} replaces the policy of {name} from an earlier document, {earlier}"))
        }
        Some(service) => Invalid::new(format!(
            "{earlier} and {later} both own the audit config of {} on {name}, with different content",
            quote(service.as_str())
        ))
        .advise("each apply overwrites the other; join them into one resource"),
    };
    // Of a push that lies over a source, the warning goes to the source, where the line would mislead.
    let site = if clash.later.is_source() { clash.later_site.clone() } else { Site::default() };
    Diagnostic { file: site.file, line: site.line, ..Diagnostic::warning(Code::Overwritten, what) }
}

fn no_parent(resource: &ResourceName, others: usize) -> Diagnostic {
    let id = printable(resource.id());
    let command = match resource.kind() {
        ResourceKind::Folder => format!("gcloud resource-manager folders get-ancestors-iam-policy {id}"),
        ResourceKind::Project => format!("gcloud projects get-ancestors-iam-policy {id}"),
        _ => "gcloud projects get-ancestors-iam-policy PROJECT".to_owned(),
    };
    let others = if others > 0 { format!(" and {others} more") } else { String::new() };
    let what = format!(
        "no parent is known for {}{others}, so answers leave out any folder or organization above; `{command}` fetches those too",
        quote(resource.as_str())
    );
    Diagnostic::warning(Code::PartialView, Invalid::new(what))
}
