//! A plain Log Router over concrete entries, written from Google's pages, and generated hierarchies for it.

use std::collections::BTreeMap;

use proptest::prelude::*;

use crate::routing::{ARCHIVE, LOGS, ORG, SHOP, SIEM, all_on, bucket, bucket_of, sinks};
use crate::support::*;

const FOLDER: &str = "folders/2";
const TWIN: &str = "projects/twin";
const VAULT: &str = "logging.googleapis.com/projects/logs/locations/global/buckets/vault";
const TO_LOGS: &str = "logging.googleapis.com/projects/logs";
const TO_SHOP: &str = "logging.googleapis.com/projects/shop";
pub const LEVELS: [&str; 5] = [ORG, FOLDER, SHOP, TWIN, LOGS];

#[derive(Debug, Clone)]
pub struct Entry {
    pub origin: &'static str,
    pub log: &'static str,
    pub service: &'static str,
    pub method: &'static str,
    pub bucket: Option<&'static str>,
    pub caller: &'static str,
    pub fails: bool,
}

/// One for each way in which the generated filters can come out.
pub fn entries() -> Vec<Entry> {
    let calls = [
        ("data_access", "storage", "storage.objects.get"),
        ("data_access", "storage", "storage.objects.list"),
        (
            "data_access",
            "secretmanager",
            "google.cloud.secretmanager.v1.SecretManagerService.AccessSecretVersion",
        ),
        ("activity", "storage", "storage.buckets.create"),
        ("activity", "secretmanager", "google.cloud.secretmanager.v1.SecretManagerService.CreateSecret"),
        ("system_event", "storage", "storage.event"),
        ("system_event", "compute", "compute.instances.hostError"),
        ("policy", "storage", "storage.objects.get"),
        ("policy", "storage", "storage.objects.list"),
        ("policy", "compute", "v1.compute.instances.insert"),
    ];
    let mut all = Vec::new();
    for (origin, (log, service, method)) in
        LEVELS.into_iter().flat_map(|origin| calls.map(|call| (origin, call)))
    {
        let buckets = match (service, log) {
            ("storage", "policy") => vec![None, Some("scratch"), Some("reports")],
            ("storage", _) => vec![Some("scratch"), Some("reports")],
            _ => vec![None],
        };
        for (bucket, caller) in
            buckets.into_iter().flat_map(|it| [(it, "jose@example.com"), (it, "sam@example.com")])
        {
            let entry = |fails| Entry { origin, log, service, method, bucket, caller, fails };
            all.extend([true, false].into_iter().filter(|fails| *fails || log != "policy").map(entry));
        }
    }
    all
}

impl Entry {
    pub fn json(&self) -> Value {
        let resource = match self.bucket {
            Some(name) => json!({"type": "gcs_bucket", "labels": {"bucket_name": name}}),
            None => json!({"type": "audited_resource", "labels": {}}),
        };
        let severity = if self.fails {
            "ERROR"
        } else if self.log == "activity" {
            "NOTICE"
        } else {
            "INFO"
        };
        json!({
            "logName": format!("{}/logs/cloudaudit.googleapis.com%2F{}", self.origin, self.log),
            "severity": severity,
            "resource": resource,
            "protoPayload": {
                "@type": "type.googleapis.com/google.cloud.audit.AuditLog",
                "serviceName": format!("{}.googleapis.com", self.service),
                "methodName": self.method,
                "authenticationInfo": {"principalEmail": self.caller},
            },
        })
    }
}

type Atom = (&'static str, fn(&Entry) -> bool);

const ATOMS: [Atom; 11] = [
    (r#"protoPayload.serviceName="storage.googleapis.com""#, |it| it.service == "storage"),
    (r#"protoPayload.methodName="storage.objects.get""#, |it| it.method == "storage.objects.get"),
    (r#"resource.labels.bucket_name="scratch""#, |it| it.bucket == Some("scratch")),
    (r#"protoPayload.authenticationInfo.principalEmail="jose@example.com""#, |it| {
        it.caller == "jose@example.com"
    }),
    (r#"log_id("cloudaudit.googleapis.com/data_access")"#, |it| it.log == "data_access"),
    (r#"logName:"%2Factivity""#, |it| it.log == "activity"),
    (r#"logName:"projects/shop/""#, |it| it.origin == SHOP),
    (r#"logName:"cloudaudit.googleapis.com""#, |_| true),
    ("severity>=ERROR", |it| it.fails),
    (r#"resource.type="gcs_bucket""#, |it| it.bucket.is_some()),
    (r#"resource.type="k8s_container""#, |_| false),
];

#[derive(Debug, Clone)]
pub enum Filter {
    Atom(usize),
    Not(Box<Self>),
    And(Box<Self>, Box<Self>),
    Or(Box<Self>, Box<Self>),
}

impl Filter {
    fn holds(&self, entry: &Entry) -> bool {
        match self {
            Self::Atom(at) => ATOMS[*at].1(entry),
            Self::Not(inner) => !inner.holds(entry),
            Self::And(a, b) => a.holds(entry) && b.holds(entry),
            Self::Or(a, b) => a.holds(entry) || b.holds(entry),
        }
    }

    fn text(&self) -> String {
        match self {
            Self::Atom(at) => ATOMS[*at].0.to_owned(),
            Self::Not(inner) => format!("NOT ({})", inner.text()),
            Self::And(a, b) => format!("({}) AND ({})", a.text(), b.text()),
            Self::Or(a, b) => format!("({}) OR ({})", a.text(), b.text()),
        }
    }
}

#[derive(Debug, Clone)]
pub struct Sink {
    destination: &'static str,
    filter: Filter,
    exclusions: Vec<Filter>,
    disabled: bool,
    includes_children: bool,
    intercepts: bool,
}

#[derive(Debug, Clone, Default)]
pub struct Level {
    sinks: Vec<Sink>,
    default_exclusions: Vec<Filter>,
    default_disabled: bool,
}

/// The folder holds `shop` and `twin`, unless `twin` has left it. `logs` lies in the organization.
#[derive(Debug, Clone)]
pub struct Hierarchy {
    levels: Vec<Level>,
    archive_days: u32,
    has_twin_left: bool,
}

fn filters() -> impl Strategy<Value = Filter> {
    (0..ATOMS.len()).prop_map(Filter::Atom).prop_recursive(2, 4, 2, |inner| {
        let pair = || (inner.clone().prop_map(Box::new), inner.clone().prop_map(Box::new));
        prop_oneof![
            inner.clone().prop_map(|it| Filter::Not(Box::new(it))),
            pair().prop_map(|(a, b)| Filter::And(a, b)),
            pair().prop_map(|(a, b)| Filter::Or(a, b)),
        ]
    })
}

fn levels() -> impl Strategy<Value = Level> {
    let (sometimes, exclusions) = (prop::bool::weighted, || prop::collection::vec(filters(), 0..2));
    let destinations = prop::sample::select(vec![SIEM, ARCHIVE, VAULT, TO_LOGS, TO_LOGS, TO_SHOP]);
    let sink = (destinations, filters(), exclusions(), sometimes(0.1), sometimes(0.8), sometimes(0.4))
        .prop_map(|(destination, filter, exclusions, disabled, includes_children, intercepts)| {
            let intercepts =
                intercepts && includes_children && !destination.contains("/buckets/") && destination != SIEM;
            Sink { destination, filter, exclusions, disabled, includes_children, intercepts }
        });
    (prop::collection::vec(sink, 0..3), exclusions(), sometimes(0.2)).prop_map(
        |(sinks, default_exclusions, default_disabled)| Level { sinks, default_exclusions, default_disabled },
    )
}

pub fn hierarchies() -> impl Strategy<Value = Hierarchy> {
    (prop::collection::vec(levels(), LEVELS.len()), any::<bool>()).prop_map(|(mut levels, are_twins)| {
        if are_twins {
            levels[3] = levels[2].clone();
        }
        Hierarchy { levels, archive_days: 365, has_twin_left: false }
    })
}

/// A hierarchy, and the same after one edit.
pub fn edits() -> impl Strategy<Value = (Hierarchy, Hierarchy)> {
    (hierarchies(), 0..LEVELS.len(), 0..8, levels(), filters()).prop_map(|(old, at, edit, other, filter)| {
        let mut new = old.clone();
        let level = &mut new.levels[at];
        match (edit, level.sinks.first_mut()) {
            (0, Some(sink)) => sink.filter = filter,
            (1, Some(sink)) => sink.exclusions.push(filter),
            (2, Some(sink)) => sink.disabled ^= true,
            (3, _) => level.sinks.extend(other.sinks),
            (4, _) => *level = other,
            (5, _) => new.archive_days = 20,
            (6, _) => new.has_twin_left = true,
            _ => level.default_exclusions.push(filter),
        }
        (old, new)
    })
}

impl Hierarchy {
    fn level(&self, name: &str) -> &Level {
        &self.levels[LEVELS.iter().position(|own| *own == name).unwrap()]
    }

    /// From the root down.
    fn ancestors(&self, name: &str) -> Vec<&'static str> {
        match name {
            ORG => vec![],
            SHOP => vec![ORG, FOLDER],
            TWIN if !self.has_twin_left => vec![ORG, FOLDER],
            _ => vec![ORG],
        }
    }

    /// Each final destination, with its retention if it is a log bucket.
    pub fn copies(&self, entry: &Entry) -> BTreeMap<String, Option<u32>> {
        let passes = |exclusions: &[Filter]| !exclusions.iter().any(|it| it.holds(entry));
        let takes = |sink: &&Sink| !sink.disabled && sink.filter.holds(entry) && passes(&sink.exclusions);
        let is_required = matches!(entry.log, "activity" | "system_event");
        let own = |name: &str| {
            let level = self.level(name);
            let by_default = !is_required && !level.default_disabled && passes(&level.default_exclusions);
            let others = level.sinks.iter().filter(takes).map(|sink| sink.destination.to_owned());
            others.chain(by_default.then(|| bucket_of(name, "_Default"))).collect::<Vec<_>>()
        };
        let mut reached = Vec::from_iter(is_required.then(|| bucket_of(entry.origin, "_Required")));
        let mut is_intercepted = false;
        for ancestor in self.ancestors(entry.origin) {
            let sinks =
                self.level(ancestor).sinks.iter().filter(|sink| sink.includes_children && !is_intercepted);
            let taking: Vec<_> = sinks.filter(takes).collect();
            is_intercepted |= taking.iter().any(|sink| sink.intercepts);
            reached.extend(taking.iter().map(|sink| sink.destination.to_owned()));
        }
        if !is_intercepted {
            reached.extend(own(entry.origin));
        }
        let second_hops = [(TO_LOGS, LOGS), (TO_SHOP, SHOP)]
            .map(|(to, project)| if reached.iter().any(|it| it == to) { own(project) } else { vec![] });
        let days = |destination: &str| match destination.rsplit('/').next().unwrap() {
            "_Required" => Some(400),
            "_Default" => Some(30),
            "archive" => Some(self.archive_days),
            "vault" => Some(90),
            _ => None,
        };
        let all = reached.into_iter().chain(second_hops.concat());
        all.filter(|it| it != TO_LOGS && it != TO_SHOP).map(|it| (it.clone(), days(&it))).collect()
    }

    pub fn days(&self, entry: &Entry) -> Option<u32> {
        self.copies(entry).into_values().max().flatten()
    }

    /// As Cloud Asset and gcloud print it.
    pub fn documents(&self) -> Vec<Value> {
        let ancestry =
            |name| [name].into_iter().chain(self.ancestors(name).into_iter().rev()).collect::<Vec<_>>();
        let policies =
            LEVELS.map(|name| asset(&ancestry(name), &if name == ORG { all_on() } else { nothing() }));
        let listed = |filters: &[Filter]| -> Value {
            filters
                .iter()
                .enumerate()
                .map(|(n, it)| json!({"name": format!("e{n}"), "filter": it.text()}))
                .collect()
        };
        let mut buckets = vec![bucket(ARCHIVE, self.archive_days), bucket(VAULT, 90)];
        buckets.extend([SHOP, TWIN, LOGS].map(|name| bucket(&bucket_of(name, "_Default"), 30)));
        let mut documents = vec![json!(policies), json!(buckets)];
        for (name, level) in LEVELS.into_iter().zip(&self.levels) {
            let has_children = !name.starts_with("projects/");
            let sink = |(n, sink): (usize, &Sink)| {
                json!({
                    "name": format!("s{n}"), "destination": sink.destination, "filter": sink.filter.text(),
                    "exclusions": listed(&sink.exclusions), "disabled": sink.disabled,
                    "includeChildren": sink.includes_children && has_children,
                    "interceptChildren": sink.intercepts && has_children,
                })
            };
            let default =
                json!({"exclusions": listed(&level.default_exclusions), "disabled": level.default_disabled});
            documents.push(sinks(
                name,
                default,
                &level.sinks.iter().enumerate().map(sink).collect::<Vec<_>>(),
            ));
        }
        documents
    }

    pub fn write(&self, folder: &std::path::Path, name: &str) -> String {
        let directory = folder.join(name);
        std::fs::create_dir_all(&directory).unwrap();
        for (n, document) in self.documents().iter().enumerate() {
            write_file(&directory, &format!("{n}.json"), document);
        }
        directory.to_str().unwrap().to_owned()
    }
}
