//! The data sets of Fabric's factories, each as one unit.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::blocks;
use super::marks::{Marks, is_yaml};
use super::survey::HAS_A_FAULT;
use super::unit::UnitKind;
use super::{Reading, open, shown};
use crate::document::{Document, Factory, FactoryFile, Refusal};
use crate::files::{Digest, file_name, qualifier};
use crate::policy::{Cause, PolicyWrite};

/// The directories of a data set.
const DIRECTORIES: [&str; 6] =
    ["projects", "folders", "hierarchy", "organization", "project-templates", "templates"];
const TEMPLATE_DIRECTORIES: [&str; 2] = ["project-templates", "templates"];

/// The keys at the top of a file under which it has routing.
const ROUTING_KEYS: [&str; 4] = ["logging", "logging_sinks", "logging_exclusions", "log_buckets"];

/// The files of a data set.
#[derive(Default)]
struct Members<'p> {
    described: Vec<&'p PathBuf>,
    /// Nothing but their routing shows that these are a factory's, so only that is read.
    routed: Vec<&'p PathBuf>,
}

/// A file with its template.
type Parsed = (FactoryFile, Option<FactoryFile>);

fn has_routing_key(file: &Path) -> bool {
    blocks::read(file)
        .lines()
        .any(|line| line.split_once(':').is_some_and(|(key, _)| ROUTING_KEYS.contains(&key)))
}

/// Where a file lies in its data set.
struct Position<'p> {
    /// The directory of the data set.
    set: &'p Path,
    /// The one of [`DIRECTORIES`] that the file is in, if any.
    part: &'p str,
}

impl<'p> Position<'p> {
    /// A folder may itself be called `projects`, so what lies below `folders/` belongs to that.
    fn of(file: &'p Path) -> Self {
        let above = || file.ancestors().skip(1);
        let hierarchy = above().find(|directory| matches!(file_name(directory), "folders" | "hierarchy"));
        match hierarchy.or_else(|| above().find(|directory| DIRECTORIES.contains(&file_name(directory)))) {
            Some(directory) => {
                Self { set: directory.parent().unwrap_or(directory), part: file_name(directory) }
            }
            None => Self { set: file.parent().unwrap_or(file), part: "" },
        }
    }

    fn is_of_templates(&self) -> bool {
        TEMPLATE_DIRECTORIES.contains(&self.part)
    }
}

/// Each placeholder that the documents exempt, such as `$iam_principals:etl`, with a digest of what `defaults` says of it.
fn placeholders(documents: &[Document], defaults: &str) -> BTreeMap<String, Digest> {
    let mut meanings = BTreeMap::new();
    for entry in documents.iter().flat_map(|document| &document.update.entries) {
        let PolicyWrite::Parts(parts) = &entry.policy else { continue };
        for open in parts.iter().flat_map(|part| part.policy.pending()) {
            let Cause::Expression(placeholder) = &open.cause else { continue };
            meanings.entry(placeholder.to_string()).or_insert_with(|| {
                let name = placeholder.rsplit(':').next().unwrap_or_default();
                let has_name =
                    |line: &str| line.split([' ', ':', ',', '{', '"', '\'']).any(|word| word == name);
                let found = blocks::find(defaults, has_name);
                Digest::of(if found.iter().any(|it| blocks::has_alias(it)) { vec![defaults] } else { found })
            });
        }
    }
    meanings
}

impl Reading<'_> {
    /// Reads the data sets that the `marked` files are in. Their other files are taken out of `others`.
    pub(super) fn read_factories(&mut self, marked: &[PathBuf]) {
        let mut sets: BTreeMap<&Path, Members<'_>> = BTreeMap::new();
        for file in marked {
            sets.entry(Position::of(file).set).or_default().described.push(file);
        }
        let unmarked: Vec<PathBuf> = self.others.iter().filter(|file| is_yaml(file)).cloned().collect();
        for file in &unmarked {
            let Position { set, part } = Position::of(file);
            let is_marked = sets.get(set).is_some_and(|members| !members.described.is_empty());
            let is_project = match part {
                _ if !is_marked => false,
                "folders" | "hierarchy" if file.with_file_name(".config.yaml").is_file() => true,
                "folders" | "hierarchy" | "projects" => {
                    self.parse(file).is_ok_and(|it| it.looks_like_a_project())
                }
                "organization" => file_name(file) == ".config.yaml",
                _ => false,
            };
            if is_project {
                sets.entry(set).or_default().described.push(file);
            } else if !part.is_empty() && !TEMPLATE_DIRECTORIES.contains(&part) && has_routing_key(file) {
                sets.entry(set).or_default().routed.push(file);
            }
        }
        for (set, members) in sets {
            self.read_data_set(set, &members);
        }
        self.settle_routing_doubts();
    }

    fn parse(&self, file: &Path) -> Result<FactoryFile, Refusal> {
        FactoryFile::parse(open(file)?, shown(file), self.options)
            .map_err(|refusal| refusal.in_file(&shown(file)))
    }

    /// The file at a path, if the directory that is read has it.
    fn listed(&self, file: PathBuf) -> Option<PathBuf> {
        self.paths.contains(file.as_path()).then_some(file)
    }

    fn read_data_set(&mut self, set: &Path, members: &Members<'_>) {
        let files = &members.described;
        let mut unit = self.unit(UnitKind::Factory, set);
        let defaults = self.listed(set.join("defaults.yaml"));
        let mut factory = Factory::new(
            qualifier(&self.label.join(&unit.path)),
            defaults.as_ref().and_then(|file| self.parse(file).map_err(|it| unit.add_faults(it, true)).ok()),
            files.iter().any(|file| Position::of(file).part == "organization"),
        );
        let context = defaults.as_deref().map(blocks::read).unwrap_or_default();
        let mut read: BTreeSet<PathBuf> = defaults.into_iter().collect();
        let (templates, described): (Vec<&PathBuf>, Vec<_>) =
            files.iter().partition(|file| Position::of(file).is_of_templates());
        let mut parse = |file, read: &mut _| {
            let parsed = self.with_template(file, set, read);
            if let Ok((own, template)) = &parsed {
                factory.add_project(own, template.as_ref(), self.options);
            }
            (file, parsed)
        };
        let described: Vec<_> = described.into_iter().map(|file| parse(file, &mut read)).collect();
        let routed: Vec<_> = members.routed.iter().map(|file| parse(file, &mut BTreeSet::new())).collect();
        let mut of_routing = self.unit(UnitKind::Document, set);
        for (file, parsed) in routed {
            let routing = parsed
                .ok()
                .and_then(|(own, template)| own.routing(&factory, template.as_ref(), self.options));
            if let Some(document) = routing {
                of_routing.add_document(document, file);
                of_routing.files.insert(file.to_owned());
            }
        }
        if !of_routing.documents.is_empty() {
            self.count_as_read(of_routing.files.len());
            // The sinks of each unit may refer to the projects of the other.
            unit.files.extend(of_routing.files.clone());
            of_routing.files.extend(files.iter().copied().chain(&read).cloned());
            self.checkout.units.push(of_routing);
        }
        if files.is_empty() {
            return;
        }
        for (file, parsed) in described {
            read.insert(file.to_owned());
            match parsed.and_then(|(own, template)| own.read(&factory, template.as_ref(), self.options)) {
                Ok(document) => unit.add_document(document, file),
                Err(refusal) => {
                    let matters =
                        Marks::find(file).is_ok_and(|marks| marks.has_config || marks.names_template);
                    unit.add_faults(refusal.in_file(&shown(file)), matters);
                    if has_routing_key(file) {
                        self.omit_routing(file, HAS_A_FAULT, Digest::of_file(file));
                    }
                }
            }
        }
        for template in templates.into_iter().filter(|file| !read.contains(*file)) {
            self.watch(template, "is a template that no project here names");
        }
        for file in &read {
            self.others.remove(file);
        }
        self.count_as_read(read.len());
        unit.outline.lookups = placeholders(&unit.documents, &context);
        unit.files.extend(read);
        self.checkout.units.push(unit);
    }

    fn with_template(
        &self,
        file: &Path,
        set: &Path,
        read: &mut BTreeSet<PathBuf>,
    ) -> Result<Parsed, Refusal> {
        let parsed = self.parse(file)?;
        let found = parsed.template_name().and_then(|name| {
            TEMPLATE_DIRECTORIES
                .iter()
                .find_map(|directory| self.listed(set.join(directory).join(format!("{name}.yaml"))))
        });
        read.extend(found.clone());
        let template = found.map(|template| self.parse(&template)).transpose()?;
        Ok((parsed, template))
    }
}
