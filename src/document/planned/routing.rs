//! The routing resources of Terraform's Google provider, whether a plan, a state or source gives their arguments.
//! Nothing here is refused: an argument that makes no sense is unknown.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use crate::document::kinds::{Kind, Role};
use crate::files::Digest;
use crate::policy::{
    Bucket, DEFAULT, Destination, Entry, Exclusion, Maybe, PolicyWrite, REQUIRED, ResourceKind, ResourceName,
    RoutingItem, RoutingPart, RoutingView, Secrets, Settings, Sink, Site, Unknown, quote,
};

pub(in crate::document) const EXCLUSION_ARGUMENTS: &[&str] = &["name", "filter", "disabled"];

/// The arguments that are read of a resource, besides its target and a sink's `exclusions`.
pub(in crate::document) fn arguments(role: Role) -> &'static [&'static str] {
    match role {
        Role::Sink => {
            &["name", "destination", "filter", "disabled", "include_children", "intercept_children"]
        }
        Role::Exclusion => EXCLUSION_ARGUMENTS,
        Role::Bucket => &["bucket_id", "location", "retention_days", "locked"],
        Role::Settings => &["disable_default_sink", "storage_location"],
        _ => &["name", "dataset_id"],
    }
}

/// The argument that names what a resource is set on, and the kind of that.
pub(in crate::document) fn target(kind: Kind, is_set: impl Fn(&str) -> bool) -> (&'static str, ResourceKind) {
    const TARGETS: [(&str, ResourceKind); 5] = [
        ("project", ResourceKind::Project),
        ("folder", ResourceKind::Folder),
        ("org_id", ResourceKind::Organization),
        ("organization", ResourceKind::Organization),
        ("billing_account", ResourceKind::BillingAccount),
    ];
    let fitting = || TARGETS.into_iter().filter(|(_, on)| kind.on.is_none_or(|own| own == *on));
    fitting().find(|(name, _)| is_set(name)).or_else(|| fitting().next()).unwrap_or(TARGETS[0])
}

/// The value of an argument that is set. A number or a bool is given as its text.
#[derive(Debug, Clone)]
pub(in crate::document) enum Given {
    Text {
        text: Arc<str>,
        is_sensitive: bool,
    },
    /// Its `what` completes "the filter of the sink …".
    Unknown(Unknown),
}

/// A resource, or one of the `exclusions` of a sink.
#[derive(Debug, Clone, Default)]
pub(in crate::document) struct Arguments {
    pub values: Vec<(&'static str, Given)>,
    pub line: u32,
    /// Set if it may not exist. Its `what` completes "the existence of the sink …".
    pub existence: Option<Unknown>,
}

/// One instance of a resource, on one side of a plan.
#[derive(Debug, Clone)]
pub(in crate::document) struct Routed {
    pub role: Role,
    pub address: Arc<str>,
    pub file: Option<Arc<str>>,
    pub target: ResourceName,
    pub arguments: Arguments,
    pub exclusions: Vec<Arguments>,
    /// Set if its name is not known, and could be `_Default`.
    pub open_name: Option<Unknown>,
}

/// What one resource sets.
#[derive(Debug, Clone)]
pub(in crate::document) struct Setting {
    pub target: ResourceName,
    pub part: RoutingPart,
    pub site: Site,
}

impl Setting {
    pub fn entry(&self) -> Entry {
        Entry::of_routing(self.target.clone(), RoutingView::Parts, vec![self.part.clone()], self.site.clone())
    }

    /// Another item, in the same place.
    pub fn with(&self, item: RoutingItem) -> Self {
        Self { part: RoutingPart::new(item, self.site.line), ..self.clone() }
    }

    /// What it is, if it can keep an entry from a place that the entry would otherwise reach.
    fn loses_entries(&self) -> Option<String> {
        match &*self.part.item {
            RoutingItem::Exclusion(exclusion) if exclusion.enabled != Maybe::Known(false) => {
                Some(format!("the exclusion {}", quote(&exclusion.name)))
            }
            RoutingItem::Sink(sink) if &*sink.name == DEFAULT || self.intercepts() => {
                Some(format!("the sink {}", quote(&sink.name)))
            }
            RoutingItem::Bucket(bucket) if &*bucket.id == DEFAULT => {
                Some(format!("a `{DEFAULT}` log bucket"))
            }
            _ => None,
        }
    }

    fn intercepts(&self) -> bool {
        matches!(&*self.part.item, RoutingItem::Sink(sink) if sink.intercept_children != Maybe::Known(false))
    }
}

impl Arguments {
    pub fn text(&self, name: &str) -> Option<&Arc<str>> {
        match self.get(name)? {
            Given::Text { text, .. } => Some(text),
            Given::Unknown(_) => None,
        }
    }

    fn get(&self, name: &str) -> Option<&Given> {
        self.values.iter().find(|(own, _)| *own == name).map(|(_, given)| given)
    }
}

impl Routed {
    /// An argument that is a part of a name. One that is not known goes by the resource's address.
    pub fn segment(&self, name: &str) -> Arc<str> {
        let stand_in = || ResourceName::stand_in(ResourceKind::Project, &self.address).id().into();
        self.arguments.text(name).cloned().unwrap_or_else(stand_in)
    }
}

/// Reads the arguments of one item.
struct Fields<'a> {
    arguments: &'a Arguments,
    /// As in "the sink `audit`".
    holder: String,
}

impl<'a> Fields<'a> {
    fn new(arguments: &'a Arguments, noun: &str, name: &str) -> Self {
        Self { arguments, holder: format!("the {noun} {}", quote(name)) }
    }

    fn unknown(&self, part: &str, cause: &Unknown) -> Unknown {
        Unknown { what: format!("the {part} of {} {}", self.holder, cause.what).into(), source: cause.source }
    }

    /// `unset` is `None` for an argument that the provider requires.
    fn read<T>(&self, name: &str, unset: Option<T>, parse: impl Fn(&Arc<str>) -> Option<T>) -> Maybe<T> {
        let fault = |what: &str, text: &str| Unknown { what: what.into(), source: Digest::of(text).short() };
        let value = match self.arguments.get(name) {
            None => unset.ok_or_else(|| fault("is missing", "")),
            Some(Given::Unknown(cause)) => Err(cause.clone()),
            Some(Given::Text { text, is_sensitive: true }) if name == "filter" => {
                Err(fault("is sensitive", text))
            }
            Some(Given::Text { text, .. }) => parse(text).ok_or_else(|| fault("is not valid", text)),
        };
        value.map_or_else(|cause| Maybe::Unknown(self.unknown(&format!("`{name}`"), &cause)), Maybe::Known)
    }

    fn flag(&self, name: &str) -> Maybe<bool> {
        self.read(name, Some(false), |text| match &**text {
            "true" | "1" => Some(true),
            "false" | "0" => Some(false),
            _ => None,
        })
    }

    fn existence(&self) -> Option<Unknown> {
        self.arguments.existence.as_ref().map(|cause| self.unknown("existence", cause))
    }

    fn enabled(&self) -> Maybe<bool> {
        match (self.flag("disabled"), self.existence()) {
            (Maybe::Known(true), _) => Maybe::Known(false),
            (Maybe::Unknown(flag), Some(existence)) => Maybe::Unknown(Unknown {
                source: Digest::of((flag.source, existence.source)).short(),
                ..existence
            }),
            (_, Some(existence)) => Maybe::Unknown(existence),
            (disabled, None) => disabled.map(|disabled| !disabled),
        }
    }
}

fn exclusion(arguments: &Arguments, name: Arc<str>) -> Exclusion {
    let fields = Fields::new(arguments, "exclusion", &name);
    let filter = fields.read("filter", None, |text| Some(Arc::clone(text)));
    Exclusion { filter, enabled: fields.enabled(), name }
}

fn bucket(resource: &Routed) -> Bucket {
    let id = resource.segment("bucket_id");
    let fields = Fields::new(&resource.arguments, "log bucket", &id);
    let days = fields.read("retention_days", Some(0), |text| text.parse().ok());
    let days = days.map(|days| if *days == 0 { Bucket::USUAL_DAYS } else { *days });
    // A `_Default` bucket is there whether the resource is or not.
    let existence =
        fields.existence().filter(|_| &*id != DEFAULT || days != Maybe::Known(Bucket::USUAL_DAYS));
    let unsure = |mut unknown: Unknown| {
        unknown.source = Digest::of((unknown.source, &days)).short();
        Maybe::Unknown(unknown)
    };
    Bucket {
        location: resource.segment("location"),
        retention_days: existence.map_or(days.clone(), unsure),
        locked: match (fields.flag("locked"), fields.existence()) {
            (Maybe::Known(true), Some(existence)) => Maybe::Unknown(existence),
            (locked, _) => locked,
        },
        deleted: false,
        object: None,
        id,
    }
}

/// What the resources of one document share.
pub(in crate::document) struct Routing<'d> {
    /// What the document says of audit configs and places.
    others: &'d [Entry],
    /// The ID of each project number.
    ids: HashMap<ResourceName, ResourceName>,
    pub secrets: Secrets,
}

impl<'d> Routing<'d> {
    pub fn new<'r>(others: &'d [Entry], resources: impl IntoIterator<Item = &'r Routed>) -> Self {
        let numbered = others.iter().filter_map(|entry| Some((entry.number.clone()?, entry.name.clone())));
        let mut ids: HashMap<_, _> = numbered.collect();
        // A bulk export names a project by its number, and only the destination of `_Required` shows its ID.
        for Routed { target, arguments, .. } in resources {
            if target.is_project_number()
                && arguments.text("name").is_some_and(|name| &**name == REQUIRED)
                && let Some(Ok(Destination::Bucket { parent: Some(id), .. })) =
                    arguments.text("destination").map(|text| Destination::parse(text))
            {
                ids.entry(target.clone()).or_insert(id);
            }
        }
        Self { others, ids, secrets: Secrets::default() }
    }

    fn by_id(&self, name: &ResourceName) -> ResourceName {
        self.ids.get(name).unwrap_or(name).clone()
    }

    pub fn setting(&mut self, resource: &Routed) -> Setting {
        let (target, arguments) = (self.by_id(&resource.target), &resource.arguments);
        let item = match resource.role {
            Role::Sink => RoutingItem::Sink(self.sink(resource, &target)),
            Role::Exclusion => RoutingItem::Exclusion(exclusion(arguments, resource.segment("name"))),
            Role::Bucket => RoutingItem::Bucket(bucket(resource)),
            _ => RoutingItem::Settings(Settings {
                changes_default_sink: Fields::new(arguments, "settings", "").flag("disable_default_sink")
                    != Maybe::Known(false),
                storage_location: arguments.text("storage_location").cloned(),
            }),
        };
        self.hide(resource, &target);
        let line = Some(arguments.line);
        let exclusion_lines = resource.exclusions.iter().map(|exclusion| exclusion.line).collect();
        let site = Site { file: resource.file.clone(), line, address: Some(Arc::clone(&resource.address)) };
        Setting { target, part: RoutingPart { exclusion_lines, ..RoutingPart::new(item, line) }, site }
    }

    fn destination(&self, text: &str, owner: &ResourceName) -> Option<Destination> {
        let mut destination = Destination::parse(text).ok()?;
        if let Destination::Bucket { parent: Some(name), .. } | Destination::Project(name) = &mut destination
        {
            *name = self.by_id(name);
        }
        Some(destination.seen_from(owner))
    }

    fn sink(&self, resource: &Routed, owner: &ResourceName) -> Sink {
        let name = resource.segment("name");
        let fields = Fields::new(&resource.arguments, "sink", &name);
        let exclusions = resource.exclusions.iter().enumerate().map(|(index, arguments)| {
            let unnamed = || format!("({name}.exclusions[{index}])").into();
            exclusion(arguments, arguments.text("name").cloned().unwrap_or_else(unnamed))
        });
        Sink {
            destination: fields.read("destination", None, |text| self.destination(text, owner)),
            filter: fields.read("filter", Some("".into()), |text| Some(Arc::clone(text))),
            exclusions: exclusions.collect(),
            enabled: fields.enabled(),
            include_children: fields.flag("include_children"),
            intercept_children: fields.flag("intercept_children"),
            name,
        }
    }

    /// Notes each sensitive name, both as it is written and in its normal form.
    fn hide(&mut self, resource: &Routed, target: &ResourceName) {
        for (name, given) in resource.exclusions.iter().chain([&resource.arguments]).flat_map(|it| &it.values)
        {
            let Given::Text { text, is_sensitive: true } = given else { continue };
            let normal = match *name {
                "name" | "bucket_id" => Vec::new(),
                "destination" => match self.destination(text, target) {
                    Some(Destination::Project(project)) => vec![project.to_string(), project.id().to_owned()],
                    other => Vec::from_iter(other.map(|it| it.written(target))),
                },
                "project" | "folder" | "org_id" | "organization" | "billing_account" => {
                    vec![target.to_string(), target.id().to_owned()]
                }
                _ => continue,
            };
            normal.iter().map(String::as_str).chain([&**text]).for_each(|value| self.secrets.insert(value));
        }
    }

    /// The entries of resources that are all in force, as those of a state or of source are.
    pub fn entries(&mut self, resources: &[Routed]) -> Vec<Entry> {
        let mut settings = Vec::new();
        for resource in resources {
            let setting = self.setting(resource);
            let unread = may_replace_default(resource, &setting.part.item);
            settings.extend(unread.map(|unread| setting.with(RoutingItem::Unread(unread))));
            settings.push(setting);
        }
        let settings = Vec::from_iter(&settings);
        let doubts = self.doubts_from_unplaced(&settings, &settings);
        settings.into_iter().chain(&doubts).map(Setting::entry).collect()
    }

    /// What loses entries on a target that is not known could turn out to be on any other resource of that kind.
    /// An intercepting sink could also lie above any project or folder that has no known parent.
    pub fn doubts_from_unplaced(&self, written: &[&Setting], all: &[&Setting]) -> Vec<Setting> {
        let is_container =
            |entry: &&Entry| matches!(&entry.policy, PolicyWrite::Parts(parts) if parts.is_empty());
        let containers = || self.others.iter().filter(is_container);
        let created: HashSet<_> = containers().map(|entry| &entry.name).collect();
        let is_unknown = |name: &ResourceName| name.is_stand_in() || name.is_project_number();
        let numbered: HashSet<_> = self.ids.values().collect();
        let mut by_kind: BTreeMap<ResourceKind, Vec<(&Setting, String)>> = BTreeMap::new();
        for setting in written.iter().filter(|it| is_unknown(&it.target) && !created.contains(&it.target)) {
            if let Some(what) = setting.loses_entries() {
                by_kind.entry(setting.target.kind()).or_default().push((setting, what));
            }
        }
        let mut doubts = Vec::new();
        for (kind, unplaced) in by_kind {
            let Some((first, what)) = unplaced.first() else { continue };
            let what = format!(
                "{what} is set on a resource that is not known, which may be this one or lie above it"
            );
            let source =
                Digest::of(Vec::from_iter(unplaced.iter().map(|(it, _)| (&it.target, &it.part.item))));
            let doubt =
                first.with(RoutingItem::Unread(Unknown { what: what.into(), source: source.short() }));
            let names = self.others.iter().map(|entry| &entry.name).chain(all.iter().map(|it| &it.target));
            let mut reached: Vec<_> =
                names.filter(|name| name.kind() == kind && !name.is_stand_in()).collect();
            // A project that is named only by its number is none of those whose number is known.
            if unplaced.iter().all(|(setting, _)| setting.target.is_project_number()) {
                reached.retain(|name| !name.is_project_number() && !numbered.contains(name));
            }
            if unplaced.iter().any(|(setting, _)| setting.intercepts()) {
                reached.extend(containers().filter(|entry| !entry.gives_parent()).map(|entry| &entry.name));
            }
            reached.sort();
            reached.dedup();
            doubts.extend(reached.into_iter().map(|name| Setting { target: name.clone(), ..doubt.clone() }));
        }
        doubts
    }
}

/// A project's sink or bucket that is named `_Default` takes the place of Google's, which is otherwise in force.
fn may_replace_default(resource: &Routed, item: &RoutingItem) -> Option<Unknown> {
    let (noun, name) = match item {
        RoutingItem::Sink(sink) => ("sink", &sink.name),
        RoutingItem::Bucket(bucket) => ("log bucket", &bucket.id),
        _ => return None,
    };
    let fields = Fields::new(&resource.arguments, noun, name);
    let cause = match &resource.open_name {
        Some(cause) if resource.target.kind() == ResourceKind::Project => fields.unknown("name", cause),
        _ => fields.existence().filter(|_| resource.role == Role::Sink && &**name == DEFAULT)?,
    };
    let what = format!("{}, so `{DEFAULT}` may or may not be as Google made it", cause.what);
    Some(Unknown { what: what.into(), source: Digest::of((cause.source, item)).short() })
}
