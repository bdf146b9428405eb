//! The files of one data set of a Fabric factory, read together, so that templates and defaults are followed.

use std::io::Read;
use std::sync::Arc;

use super::diagnostic::{Diagnostics, Refusal};
use super::reader::Reader;
use super::shape::fabric::{self, Context, DataSet};
use super::syntax::{Node, Sink};
use super::{Document, Options};
use crate::policy::Invalid;

/// One file, parsed.
pub(crate) struct FactoryFile {
    node: Node,
    file: Arc<str>,
}

/// What a data set gives to each of its files.
pub(crate) struct Factory {
    /// The data set's path with a colon after it, or nothing.
    qualifier: String,
    defaults: Option<FactoryFile>,
    has_organization: bool,
    context: Context,
}

impl Factory {
    pub fn new(qualifier: String, defaults: Option<FactoryFile>, has_organization: bool) -> Self {
        let context = Context::of_defaults(defaults.as_ref().map(|defaults| &defaults.node));
        Self { qualifier, defaults, has_organization, context }
    }

    /// Lets the sinks of all files refer to this file's project and its log buckets.
    pub fn add_project(&mut self, file: &FactoryFile, template: Option<&FactoryFile>, options: &Options) {
        let own = Context::of_project(&file.node, &file.options(options), &self.data_set(template));
        self.context.extend(own);
    }

    fn data_set<'s>(&'s self, template: Option<&'s FactoryFile>) -> DataSet<'s> {
        DataSet {
            qualifier: &self.qualifier,
            template: template.map(|template| (&template.node, Arc::clone(&template.file))),
            projects: self.defaults.as_ref().and_then(|defaults| defaults.node.get("projects")),
            has_organization: self.has_organization,
            context: &self.context,
        }
    }
}

#[derive(Default)]
struct Records(Vec<Node>);

impl Sink for Records {
    type Output = Vec<Node>;

    fn record(&mut self, record: Node, _: String, _: &mut Diagnostics) -> bool {
        self.0.push(record);
        true
    }

    fn finish(self, _: &mut Diagnostics) -> Vec<Node> {
        self.0
    }
}

impl FactoryFile {
    pub fn parse(input: impl Read, file: Arc<str>, options: &Options) -> Result<Self, Refusal> {
        let (records, _) = super::read(input, options, Records::default)?;
        match <[Node; 1]>::try_from(records) {
            Ok([node]) if node.is_map() => Ok(Self { node, file }),
            _ => Err(Invalid::new("a file of a Fabric factory must hold one object").into()),
        }
    }

    pub fn template_name(&self) -> Option<&str> {
        self.node.str_at("projectTemplate")
    }

    /// Whether it has a key that only a project of the factory has, and so is one although nothing marks it.
    pub fn looks_like_a_project(&self) -> bool {
        self.node.has_any(&["parent", "billingAccount"]) && !self.node.has_any(&["apiVersion"])
    }

    fn options(&self, options: &Options) -> Options {
        Options { file: Some(Arc::clone(&self.file)), ..options.clone() }
    }

    /// Its routing alone, if it has any.
    pub fn routing(&self, factory: &Factory, template: Option<&Self>, options: &Options) -> Option<Document> {
        let read =
            || fabric::read_routing(&self.node, &self.options(options), Some(&factory.data_set(template)));
        let has_routing = [self].into_iter().chain(template).any(|file| fabric::has_routing(&file.node));
        has_routing.then(|| Document { may_be_empty: false, ..read() })
    }

    pub fn read(
        &self,
        factory: &Factory,
        template: Option<&Self>,
        options: &Options,
    ) -> Result<Document, Refusal> {
        let (set, options) = (factory.data_set(template), self.options(options));
        let mut diagnostics = Diagnostics::default();
        let reader = &mut Reader::new(&self.node, "", &mut diagnostics);
        let document = fabric::read(reader, &mut Default::default(), &self.node, &options, Some(&set));
        if diagnostics.has_faults() {
            return Err(Refusal { faults: diagnostics.into_faults(), io: None });
        }
        Ok(Document { warnings: diagnostics.into_warnings(), ..document })
    }
}
