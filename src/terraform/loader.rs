//! Finding modules on disk, and parsing each one once.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use foldhash::HashMap;
use serde::Deserialize;

use super::disk::{Disk, Miss, clean};
use super::fault::{Fault, Place};
use super::limits::{Budget, DEEPEST_MODULE};
use super::module::{Module, SourceFile, is_override, source_names};
use super::syntax::Block;
use crate::policy::quote;

/// Where `terraform init` puts remote modules, below a root.
const INSTALLED: &str = ".terraform/modules";

/// What a `module` block calls.
pub(crate) enum Called {
    Module(Rc<Module>),
    /// With the reason, which completes "it was not read, since …".
    NotRead(&'static str),
}

/// Which files of a directory are asked for.
#[derive(Clone, Copy)]
pub(crate) enum Selection<'a> {
    All,
    /// The others are passed over, as if they were not there.
    Only(&'a [String]),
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
    dir: PathBuf,
}

pub(crate) struct Loader<'a> {
    pub disk: Disk,
    pub budget: Budget,
    /// The blocks of providers that are read, which JSON does not tell from arguments.
    nested: &'a [&'a str],
    /// Called for each file that is parsed.
    progress: &'a (dyn Fn() + Sync),
    modules: HashMap<PathBuf, Rc<Module>>,
    /// By the directory of the root, and then by the dotted names of the calls.
    manifests: HashMap<PathBuf, HashMap<String, Installed>>,
    /// Whether each module that has been surveyed can bear on audit configs.
    matters: HashMap<PathBuf, bool>,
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
        let (modules, manifests, matters) = Default::default();
        Self { disk, budget: Budget::default(), nested, progress, modules, manifests, matters }
    }

    /// Reads the module in `directory`, which has no links in it.
    pub fn load(
        &mut self,
        directory: &Path,
        shown: &Path,
        selection: Selection<'_>,
    ) -> Result<Rc<Module>, Fault> {
        if let Some(module) = self.modules.get(directory) {
            return Ok(Rc::clone(module));
        }
        let names = match selection {
            Selection::Only(names) => names.to_vec(),
            _ => self.disk.list(directory).map_err(|miss| unreadable(miss, place_of(shown)))?,
        };
        let mut wanted: Vec<&String> = source_names(&names).collect();
        if let Selection::Among(named) = selection {
            wanted.retain(|name| named.binary_search(name).is_err());
            wanted.extend(named);
        }
        let mut files = Vec::new();
        for name in wanted {
            let is_context =
                matches!(selection, Selection::Among(named) if named.binary_search(name).is_err());
            let (path, place) = (directory.join(name), place_of(&shown.join(name)));
            let text = match selection {
                // The user named this file, so it is read wherever it leads.
                Selection::Among(_) if !is_context => self.disk.read_named(&path),
                Selection::All if path.is_dir() => continue,
                _ => self.disk.read(&path),
            };
            (self.progress)();
            let file = text.map_err(|miss| unreadable(miss, place.clone())).and_then(|text| {
                self.budget.grant(text.len());
                SourceFile::parse(name, &text, &place, is_context, self.nested)
            });
            match file {
                Ok(file) => files.push(file),
                // What it declares is then missing, and so unknown. What it overrides would look known.
                Err(_) if is_context && !is_override(name) => {}
                Err(fault) => return Err(fault),
            }
        }
        let module = Rc::new(Module::new(directory.to_owned(), shown.to_owned(), files)?);
        self.modules.insert(directory.to_owned(), Rc::clone(&module));
        Ok(module)
    }

    /// The module at a path from `caller`.
    pub fn local(&mut self, caller: &Module, source: &Path) -> Result<Called, Fault> {
        let directory = match self.disk.locate(&caller.directory.join(source)) {
            Ok(directory) if directory.is_dir() => directory,
            Err(Miss::OutOfReach) if caller.directory.as_os_str().is_empty() => {
                return Ok(Called::NotRead("source that is sent as a stream reads no files"));
            }
            Err(Miss::OutOfReach) => return Ok(Called::NotRead("it is outside the repository")),
            _ => return Ok(Called::NotRead("its directory is not there")),
        };
        let module = self.load(&directory, &clean(&caller.shown.join(source)), Selection::All)?;
        if module.declarations.is_empty() {
            return Ok(Called::NotRead("its directory holds no Terraform source"));
        }
        Ok(Called::Module(module))
    }

    /// The module that `call` names. `key` is the dotted names of the calls that lead to it from `root`.
    pub fn called(
        &mut self,
        root: &Module,
        caller: &Module,
        call: &Block,
        key: &str,
    ) -> Result<Called, Fault> {
        let source = call.body.literal("source");
        if let Some(path) = source.filter(|source| is_local(source)) {
            return self.local(caller, Path::new(&path.replace('\\', "/")));
        }
        let Some(source) = source else { return Ok(Called::NotRead("its source is not a plain string")) };
        let directory = match self.manifest(root).get(key) {
            Some(installed) if installed.is_for(source, call.body.literal("version")) => {
                installed.dir.clone()
            }
            Some(_) => return Ok(Called::NotRead("`terraform init` installed another source or version")),
            None => Path::new(INSTALLED).join(key).join(subdirectory(source)),
        };
        Ok(match self.local(root, &directory)? {
            Called::NotRead(_) => Called::NotRead("it is not on disk"),
            found => found,
        })
    }

    fn manifest(&mut self, root: &Module) -> &HashMap<String, Installed> {
        self.manifests.entry(root.directory.clone()).or_insert_with(|| {
            let text =
                self.disk.read(&root.directory.join(INSTALLED).join("modules.json")).unwrap_or_default();
            let manifest: Manifest = serde_json::from_str(&text).unwrap_or_default();
            manifest.modules.into_iter().map(|installed| (installed.key.clone(), installed)).collect()
        })
    }

    /// Whether a module, or one that it calls, has a resource that `wanted` accepts or calls what
    /// may have one. This refuses modules that call each other.
    pub fn matters(&mut self, module: &Module, wanted: fn(&Block) -> bool) -> Result<bool, Fault> {
        self.survey(module, wanted, &mut Vec::new())
    }

    fn survey(
        &mut self,
        module: &Module,
        wanted: fn(&Block) -> bool,
        callers: &mut Vec<PathBuf>,
    ) -> Result<bool, Fault> {
        if let Some(matters) = self.matters.get(&module.directory) {
            return Ok(*matters);
        }
        let mut matters = module.own("resource").any(|(_, resource)| wanted(resource));
        callers.push(module.directory.clone());
        for (address, call) in module.own("module") {
            let Some(called) = self.local_call(module, call)? else {
                matters = true;
                continue;
            };
            if callers.contains(&called.directory) {
                let what = format!("module cycle: {} calls a module that leads back to it", quote(address));
                return Err(Fault::new(what, call.place.clone()));
            }
            check_depth(callers.len(), call)?;
            matters |= self.survey(&called, wanted, callers)?;
        }
        callers.pop();
        self.matters.insert(module.directory.clone(), matters);
        Ok(matters)
    }

    /// The module that `call` names by its path, if it does and that can be read.
    pub fn local_call(&mut self, caller: &Module, call: &Block) -> Result<Option<Rc<Module>>, Fault> {
        let Some(source) = call.body.literal("source").filter(|source| is_local(source)) else {
            return Ok(None);
        };
        Ok(match self.local(caller, Path::new(&source.replace('\\', "/")))? {
            Called::Module(module) => Some(module),
            Called::NotRead(_) => None,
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
