//! Generated organisations and questions. Names come from small pools, so that they often meet.

use std::collections::BTreeMap;

use proptest::collection::{btree_map, vec};
use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use shouldlog::{Document, LogType, Query, Snapshot};

use crate::support::{Value, json};

pub type Name = &'static str;

pub const TYPES: [Name; 3] = ["ADMIN_READ", "DATA_READ", "DATA_WRITE"];
pub const SERVICES: [Name; 7] = [
    "allServices",
    "storage.googleapis.com",
    "spanner.googleapis.com",
    "bigquery.googleapis.com",
    "datastore.googleapis.com",
    "firestore.googleapis.com",
    "bigqueryreservation.googleapis.com",
];
pub const INDIVIDUALS: [Name; 6] = [
    "user:a@x.com",
    "user:b@y.com",
    "serviceAccount:ci@p.iam.gserviceaccount.com",
    "principal://iam.googleapis.com/locations/global/workforcePools/p/subject/s",
    "principal://iam.googleapis.com/locations/global/workforcePools/q/subject/s",
    "deleted:user:a@x.com?uid=1",
];
/// The sets whose members only a directory or a query can give.
pub const LISTABLE: [Name; 5] = [
    "group:g@x.com",
    "group:h@x.com",
    "domain:x.com",
    "domain:y.com",
    "principalSet://iam.googleapis.com/locations/global/workforcePools/p/group/g",
];
pub const DEFINED: [Name; 3] = [
    "allUsers",
    "allAuthenticatedUsers",
    "principalSet://iam.googleapis.com/locations/global/workforcePools/p/*",
];
pub const BARE: [Name; 3] = ["a@x.com", "g@x.com", "ci@p.iam.gserviceaccount.com"];
/// Each one's parent is among those before it.
pub const RESOURCES: [Name; 6] =
    ["organizations/1", "folders/2", "folders/3", "folders/4", "projects/p", "projects/q"];

/// One `AuditLogConfig`, with its service.
#[derive(Debug, Clone, PartialEq)]
pub struct Log {
    pub service: Name,
    pub log_type: Name,
    pub exempted: Vec<Name>,
}

#[derive(Debug, Clone)]
pub struct Resource {
    pub name: Name,
    pub parent: Option<Name>,
    pub logs: Vec<Log>,
}

pub type Directory = BTreeMap<Name, Vec<Name>>;

#[derive(Debug, Clone)]
pub struct World {
    pub resources: Vec<Resource>,
    pub directory: Directory,
}

#[derive(Debug, Clone)]
pub struct Question {
    pub resource: Name,
    pub service: Name,
    /// A log type, or a method that the reference knows.
    pub call: Name,
    pub member: Option<Name>,
    pub groups: Option<Vec<Name>>,
}

fn member() -> impl Strategy<Value = Name> {
    prop_oneof![6 => select(&INDIVIDUALS), 5 => select(&LISTABLE), 1 => select(&DEFINED)]
}

pub fn logs() -> impl Strategy<Value = Vec<Log>> {
    let service = prop_oneof![1 => Just("allServices"), 2 => select(&SERVICES)];
    vec(
        (service, select(&TYPES), vec(member(), 0..3)).prop_map(|(service, log_type, exempted)| Log {
            service,
            log_type,
            exempted,
        }),
        0..4,
    )
}

pub fn directory() -> impl Strategy<Value = Directory> {
    btree_map(select(&LISTABLE), vec(member(), 0..3), 0..5)
}

pub fn parent_of(index: usize, choice: usize) -> Option<Name> {
    (index > 0).then(|| RESOURCES[choice % index.min(4)])
}

pub fn world() -> impl Strategy<Value = World> {
    (vec((0..12_usize, logs()), RESOURCES.len()), directory()).prop_map(|(levels, directory)| {
        let resource = |(index, (choice, logs))| Resource {
            name: RESOURCES[index],
            parent: parent_of(index, choice),
            logs,
        };
        World { resources: levels.into_iter().enumerate().map(resource).collect(), directory }
    })
}

pub fn question() -> impl Strategy<Value = Question> {
    let by_type =
        (select(&SERVICES), select(vec![TYPES[0], TYPES[1], TYPES[2], TYPES[1], TYPES[2], "ADMIN_WRITE"]));
    let by_method = select(super::reference::METHODS.map(|(service, method, ..)| (service, method)).to_vec());
    let member = proptest::option::weighted(0.9, prop_oneof![5 => member(), 1 => select(&BARE)]);
    let groups = proptest::option::weighted(0.25, subsequence(&LISTABLE, 0..3));
    (select(&RESOURCES), prop_oneof![3 => by_type, 1 => by_method], member, groups).prop_map(
        |(resource, (service, call), member, groups)| Question { resource, service, call, member, groups },
    )
}

impl Resource {
    /// Each log is an entry of its own, so services repeat as they do in hand-written files.
    pub fn policy(&self) -> Value {
        let configs =
            self.logs.iter().map(|log| crate::support::config(log.service, log.log_type, &log.exempted));
        json!({"auditConfigs": configs.collect::<Vec<_>>()})
    }
}

impl World {
    /// One write for each resource, in the order in which they stand.
    pub fn load(&self) -> Snapshot {
        let policies = self.resources.iter().map(|resource| {
            Document::read_for(resource.policy().to_string().as_bytes(), resource.name, resource.parent)
        });
        let groups = Document::read_groups(json!({"groups": self.directory}).to_string().as_bytes());
        policies
            .chain([groups])
            .fold(Snapshot::default(), |snapshot, document| snapshot.apply(document.unwrap()).unwrap())
    }

    pub fn get(&self, name: &str) -> Option<&Resource> {
        self.resources.iter().find(|resource| resource.name == name)
    }
}

impl Question {
    /// The engine's answer, as JSON.
    pub fn put_to(&self, snapshot: &Snapshot) -> Value {
        let types = [LogType::AdminRead, LogType::DataRead, LogType::DataWrite, LogType::AdminWrite];
        let query = match types.into_iter().find(|log_type| log_type.as_str() == self.call) {
            Some(log_type) => Query::new(self.service, log_type),
            None => Query::for_method(self.service, self.call),
        };
        let mut query = query.unwrap().resource(self.resource).unwrap();
        if let Some(member) = self.member {
            query = query.member(member).unwrap();
        }
        if let Some(groups) = &self.groups {
            query = query.groups(groups.iter().copied()).unwrap();
        }
        serde_json::to_value(snapshot.decide(&query).unwrap()).unwrap()
    }
}
