//! Finding modules on disk, and parsing each one once.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use foldhash::HashMap;
use serde::Deserialize;

use super::disk::{Disk, Miss};
use super::fault::{Fault, Place};
use super::limits::{Budget, DEEPEST_MODULE};
use super::module::{Module, SourceFile, source_names};
use super::syntax::Block;
use crate::files::clean;

/// Where `terraform init` puts remote modules, below a root.
const INSTALLED: &str = ".terraform/modules";

/// What a `module` block calls.
#[derive(Clone)]
pub(crate) enum Called {
    Module(Rc<Module>),
    /// With the reason, which completes "it was not read, since …".
    NotRead(&'static str),
}

/// Source that takes the place of a module which is not on disk.
#[derive(Debug, Clone, Copy)]
pub(crate) struct StandIn {
    pub name: &'static str,
    pub files: &'static [&'static str],
}

/// Which files of a directory are asked for.
#[derive(Clone, Copy)]
pub(crate) enum Selection<'a> {
    All,
    /// The others resolve references, as far as they can be read.
    Among(&'a [String]),
}

#[derive(Deserialize, Default)]
#[serde(rename_all = "PascalCase")]
struct Manifest {
    modules: Vec<Installed>,
}

#[derive(Deserialize, Default)]
#[serde(rename_all = "PascalCase", default)]
struct Installed {
    key: String,
    source: String,
    version: String,
    dir: String,
}

pub(crate) struct Loader<'a> {
    pub disk: Disk,
    pub budget: Budget,
    /// Gives the stand-in for a remote source and its version, if there is one.
    pub stand_in: fn(&str, Option<&str>) -> Option<StandIn>,
    /// Says which files, by their paths as the user would write them, are taken not to be there.
    pub is_excluded: &'a (dyn Fn(&Path) -> bool + Sync),
    /// The blocks of providers that are read, which JSON does not tell from arguments.
    nested: &'a [&'a str],
    /// Called for each file that is parsed.
    progress: &'a (dyn Fn() + Sync),
    modules: HashMap<PathBuf, Rc<Module>>,
    /// What each path that was called leads to, before its links are resolved.
    paths: HashMap<PathBuf, Called>,
    /// By the directory of the root, and then by the dotted names of the calls.
    manifests: HashMap<PathBuf, HashMap<String, Installed>>,
}

/// Whether a call gives every input that a module requires.
fn fits(call: &Block, module: &Module) -> bool {
    let mut required = module.own("variable").filter(|(_, input)| input.body.attribute("default").is_none());
    required.all(|(_, input)| call.body.attribute(input.label(0)).is_some())
}

pub(crate) fn is_local(source: &str) -> bool {
    ["./", "../", ".\\", "..\\", "/"].iter().any(|start| source.starts_with(start))
        || matches!(source, "." | "..")
}

pub(crate) fn place_of(path: &Path) -> Place {
    Place { file: Some(path.to_string_lossy().into()), line: 0 }
}

pub(crate) fn unreadable(miss: Miss, place: Place) -> Fault {
    let (kind, why) = match miss {
        Miss::Absent => (ErrorKind::NotFound, "it does not exist".to_owned()),
        Miss::Unreadable(error) => (error.kind(), error.to_string()),
        Miss::OutOfReach => {
            (ErrorKind::Other, "it is a link that is broken, or leads out of its repository".to_owned())
        }
    };
    Fault { io: Some(kind), ..Fault::new(format!("cannot read the file: {why}"), place) }
}

impl<'a> Loader<'a> {
    pub fn new(disk: Disk, nested: &'a [&'a str], progress: &'a (dyn Fn() + Sync)) -> Self {
        let (budget, modules, paths, manifests) = Default::default();
        Self {
            disk,
            budget,
            stand_in: |_, _| None,
            is_excluded: &|_| false,
            nested,
            progress,
            modules,
            paths,
            manifests,
        }
    }

    /// Reads the module in `directory`, which has no links in it. Like Terraform, it heeds no `.gitignore`.
    pub fn load(&mut self, directory: &Path, shown: &Path, selection: Selection<'_>) -> Rc<Module> {
        if let Some(module) = self.modules.get(directory) {
            return Rc::clone(module);
        }
        let listed = self.disk.names(directory).map_err(|miss| unreadable(miss, place_of(shown)));
        let mut wanted: Vec<&String> = source_names(listed.as_deref().unwrap_or_default()).collect();
        wanted.retain(|name| !directory.join(name).is_dir() && !(self.is_excluded)(&shown.join(name)));
        if let Selection::Among(named) = selection {
            wanted.retain(|name| named.binary_search(name).is_err());
            wanted.extend(named);
        }
        let mut files = Vec::new();
        for name in &wanted {
            let (path, place) = (directory.join(name), place_of(&shown.join(name)));
            let (text, is_context) = match selection {
                // The user named this file, so it is read wherever it leads.
                Selection::Among(named) if named.binary_search(name).is_ok() => {
                    (self.disk.read_named(&path), false)
                }
                Selection::Among(_) => (self.disk.read(&path), true),
                Selection::All => (self.disk.read(&path), false),
            };
            (self.progress)();
            let text = text.map_err(|miss| unreadable(miss, place.clone()));
            files.push(SourceFile::new(name, text, &place, is_context, self.nested));
        }
        let mut module = Module::new(directory.to_owned(), shown.to_owned(), files);
        module.files = wanted.iter().map(|name| directory.join(name)).collect();
        module.faults.extend(listed.err());
        Rc::clone(self.modules.entry(directory.to_owned()).or_insert(Rc::new(module)))
    }

    /// The module at a path from `caller`.
    pub fn local(&mut self, caller: &Module, source: &str) -> Called {
        if caller.directory.as_os_str().is_empty() {
            return Called::NotRead("source that is sent as a stream reads no files");
        }
        let source = source.replace('\\', "/");
        let path = clean(&caller.directory.join(&source));
        if let Some(called) = self.paths.get(&path) {
            return called.clone();
        }
        let called = match self.disk.locate(&path) {
            Ok(directory) if directory.is_dir() => {
                let module = self.load(&directory, &clean(&caller.shown.join(source)), Selection::All);
                match module.declarations.is_empty() && module.faults.is_empty() {
                    true => Called::NotRead("its directory holds no Terraform source"),
                    false => Called::Module(module),
                }
            }
            Err(Miss::OutOfReach) => Called::NotRead("it is outside the repository"),
            _ => Called::NotRead("its directory is not there"),
        };
        self.paths.insert(path, called.clone());
        called
    }

    /// The module that `call` names. `key` is the dotted names of the calls that lead to it from `root`.
    pub fn called(&mut self, root: &Module, caller: &Module, call: &Block, key: &str) -> Called {
        let Some(source) = call.body.literal("source") else {
            return Called::NotRead("its source is not a plain string");
        };
        if is_local(source) {
            return self.local(caller, source);
        }
        let version = call.body.literal("version");
        let directory = match self.manifest(root).get(key) {
            Some(installed) => installed.is_for(source, version).then(|| installed.dir.clone()),
            None => Some(format!("{INSTALLED}/{key}/{}", subdirectory(source))),
        };
        let on_disk = directory.map(|directory| self.local(root, &directory));
        // A version that is worked out may be any, so no stand-in is known to fit.
        let has_plain_version = version.is_some() || call.body.attribute("version").is_none();
        let stand_in = (self.stand_in)(source, version).filter(|_| has_plain_version);
        match (on_disk, stand_in.map(|it| self.load_stand_in(it)).filter(|it| fits(call, it))) {
            (Some(found @ Called::Module(_)), _) => found,
            (_, Some(stand_in)) => Called::Module(stand_in),
            (Some(_), None) => Called::NotRead("it is not on disk"),
            (None, None) => Called::NotRead("`terraform init` installed another source or version"),
        }
    }

    fn load_stand_in(&mut self, stand_in: StandIn) -> Rc<Module> {
        let module = self.modules.entry(stand_in.name.into()).or_insert_with(|| {
            let file = |text: &&str| {
                SourceFile::new("main.tf", Ok((*text).to_owned()), &Place::default(), false, &[])
            };
            let files = stand_in.files.iter().map(file).collect();
            Rc::new(Module { is_stand_in: true, ..Module::new(stand_in.name.into(), PathBuf::new(), files) })
        });
        Rc::clone(module)
    }

    fn manifest(&mut self, root: &Module) -> &HashMap<String, Installed> {
        self.manifests.entry(root.directory.clone()).or_insert_with(|| {
            let text =
                self.disk.read(&root.directory.join(INSTALLED).join("modules.json")).unwrap_or_default();
            let manifest: Manifest = serde_json::from_str(&text).unwrap_or_default();
            manifest.modules.into_iter().map(|installed| (installed.key.clone(), installed)).collect()
        })
    }
}

pub(crate) fn check_depth(depth: usize, call: &Block) -> Result<(), Fault> {
    if depth <= DEEPEST_MODULE {
        return Ok(());
    }
    Err(Fault::new(
        format!("modules are nested deeper than the limit of {DEEPEST_MODULE}"),
        call.place.clone(),
    ))
}

impl Installed {
    /// Whether the call is still the one that was installed. Terraform records a source in full,
    /// with the scheme and the registry's host that people leave out.
    fn is_for(&self, source: &str, version: Option<&str>) -> bool {
        const IMPLIED: [&str; 10] =
            ["", "git", "https", "ssh", "registry", "terraform", "opentofu", "io", "org", "gcs"];
        fn words(source: &str) -> impl Iterator<Item = String> {
            let words = source.split(|c: char| !c.is_alphanumeric()).map(str::to_lowercase);
            words.filter(|word| !IMPLIED.contains(&word.as_str()))
        }
        let pinned = version.map(|version| version.trim_start_matches(['=', ' ', 'v']).trim_end());
        let pinned = pinned.filter(|version| version.split('.').flat_map(str::parse::<u32>).count() == 3);
        words(&self.source).eq(words(source))
            && pinned.is_none_or(|pinned| self.version.is_empty() || pinned == self.version)
    }
}

/// The part of a remote source that follows `//`, such as `modules/audit_config`.
fn subdirectory(source: &str) -> &str {
    let path = source.split_once("://").map_or(source, |(_, path)| path);
    let path = path.split_once('?').map_or(path, |(path, _)| path);
    path.split_once("//").map_or("", |(_, inside)| inside)
}
