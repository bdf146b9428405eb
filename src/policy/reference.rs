//! Kubernetes objects refer to each other by name, and the object that a name stands for may be in
//! any document. Such a reference is therefore kept until all documents are in.

use std::fmt;
use std::sync::Arc;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use super::{Entry, ParentWrite, ResourceName};

/// The name of a Kubernetes object, or of one of a namespace's annotations.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Reference(Arc<str>);

impl Reference {
    pub fn new(kind: &str, namespace: &str, name: &str) -> Self {
        Self(format!("{kind}/{namespace}/{name}").into())
    }

    pub fn is_of_namespace(&self) -> bool {
        self.0.starts_with("namespaces/")
    }
}

impl fmt::Display for Reference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct References {
    pub name: Option<Reference>,
    pub parent: Option<Reference>,
}

/// The resource that a reference stands for.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Declaration {
    pub reference: Reference,
    pub name: ResourceName,
    /// For a folder with no ID yet, its name if another namespace has a folder that is called the same.
    pub if_shared: Option<ResourceName>,
}

#[derive(Debug, Default)]
pub(crate) struct Declarations(HashMap<Reference, ResourceName>);

impl Declarations {
    /// Of two declarations of one reference, the later counts.
    pub fn new<'a>(all: impl IntoIterator<Item = &'a Declaration>) -> Self {
        let latest: HashMap<&Reference, &Declaration> =
            all.into_iter().map(|declaration| (&declaration.reference, declaration)).collect();
        let mut namesakes: HashMap<&ResourceName, usize> = HashMap::default();
        for declaration in latest.values().filter(|declaration| declaration.if_shared.is_some()) {
            *namesakes.entry(&declaration.name).or_default() += 1;
        }
        let mut names = HashMap::default();
        for declaration in latest.values() {
            let name = match (&declaration.if_shared, namesakes.get(&declaration.name)) {
                (Some(own), Some(2..)) => own,
                _ => &declaration.name,
            };
            names.insert(declaration.reference.clone(), name.clone());
        }
        Self(names)
    }

    pub fn get(&self, reference: &Reference) -> Option<&ResourceName> {
        self.0.get(reference)
    }

    /// The resource that an entry is about.
    pub fn name_of<'a>(&'a self, entry: &'a Entry) -> &'a ResourceName {
        let reference = entry.references.as_ref().and_then(|references| references.name.as_ref());
        reference.and_then(|reference| self.get(reference)).unwrap_or(&entry.name)
    }

    pub fn parent_of(&self, entry: &Entry) -> ParentWrite {
        let reference = entry.references.as_ref().and_then(|references| references.parent.as_ref());
        match reference.and_then(|reference| self.get(reference)) {
            Some(parent) => ParentWrite::Set(Some(parent.clone())),
            None => entry.parent.clone(),
        }
    }
}
