//! The files below a directory, as git would list them.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::HashSet;
use ignore::gitignore::{Gitignore, GitignoreBuilder};
use ignore::{DirEntry, WalkBuilder};
use parking_lot::Mutex;

use super::marks::may_be_document;
use crate::document::Refusal;
use crate::files::{file_name, is_source_file, repository_of};
use crate::policy::{Invalid, printable, quote};

/// Fabric describes a folder in this file, so it is read although it is hidden.
const FABRIC_LEVEL_FILE: &str = ".config.yaml";

/// Hidden files that may give Terraform a variable, and hidden directories of such files.
const HIDDEN_SCRIPTS: [&str; 5] = [".envrc", ".env", ".gitlab-ci.yml", ".github", ".circleci"];

/// The files that one argument or source stands for. All paths are as the user would write them.
#[derive(Debug, Clone)]
pub(crate) struct Listing {
    pub directory: PathBuf,
    /// The files are Terraform source in `directory` that was named file by file.
    pub are_named: bool,
    /// In order. A broken link and a directory that cannot be entered are among them, so that each gets its fault.
    pub files: Vec<PathBuf>,
    /// Links that were not followed, since they lead out of the repository.
    pub outside: Vec<PathBuf>,
    /// The files among [`HIDDEN_SCRIPTS`], in which only the variables for Terraform count.
    pub hidden_scripts: Vec<PathBuf>,
    pub exclusions: Exclusions,
}

/// The patterns of `--exclude`, which are written as in a `.gitignore`.
#[derive(Debug, Clone, Default)]
pub(crate) struct Exclusions {
    patterns: Vec<String>,
    matcher: Option<Gitignore>,
}

impl Exclusions {
    pub fn check(pattern: &str) -> Result<String, Invalid> {
        let pattern = pattern.trim().trim_start_matches("./");
        match GitignoreBuilder::new("").add_line(None, pattern) {
            Ok(_) if !pattern.is_empty() => Ok(pattern.to_owned()),
            Ok(_) => Err(Invalid::new("the pattern is empty")),
            Err(error) => Err(Invalid::new(format!("{} is not a pattern: {error}", quote(pattern)))),
        }
    }

    /// Each pattern has passed [`Self::check`].
    pub fn new(patterns: Vec<String>) -> Self {
        let mut builder = GitignoreBuilder::new("");
        for pattern in &patterns {
            let _ = builder.add_line(None, pattern);
        }
        Self { matcher: builder.build().ok().filter(|_| !patterns.is_empty()), patterns }
    }

    pub fn patterns(&self) -> &[String] {
        &self.patterns
    }

    /// A pattern with a `/` in it starts from the directory that is read.
    pub fn cover(&self, directory: &Path, path: &Path, is_directory: bool) -> bool {
        let (Some(matcher), Ok(inside)) = (&self.matcher, path.strip_prefix(directory)) else { return false };
        !inside.has_root() && matcher.matched_path_or_any_parents(inside, is_directory).is_ignore()
    }
}

/// Decides which entries the walk takes.
struct Filter {
    directory: PathBuf,
    exclusions: Exclusions,
    repository: PathBuf,
    /// Real paths.
    left_out: Vec<PathBuf>,
    /// Each directory that links lead to is entered through only one of them.
    linked: Mutex<HashSet<PathBuf>>,
    outside: Mutex<Vec<PathBuf>>,
}

impl Filter {
    fn takes(&self, entry: &DirEntry) -> bool {
        if is_hidden(entry.path()) && !HIDDEN_SCRIPTS.contains(&file_name(entry.path())) {
            return false;
        }
        let is_directory = entry.file_type().is_some_and(|kind| kind.is_dir());
        if self.exclusions.cover(&self.directory, entry.path(), is_directory) {
            return false;
        }
        if !entry.path_is_symlink() && (self.left_out.is_empty() || !is_directory) {
            return true;
        }
        let Ok(real) = entry.path().canonicalize() else { return true };
        if !real.starts_with(&self.repository) {
            if is_directory || may_be_document(entry.path()) || is_source_file(entry.path()) {
                self.outside.lock().push(as_written(entry.path()));
            }
            return false;
        }
        if self.left_out.contains(&real) {
            return false;
        }
        let is_linked_directory = is_directory && entry.path_is_symlink();
        !is_linked_directory || self.linked.lock().insert(real)
    }
}

/// `./main.tf` is shown as `main.tf`.
fn as_written(path: &Path) -> PathBuf {
    path.strip_prefix(".").unwrap_or(path).to_owned()
}

/// Lists a directory, less the directories in `left_out`. A file of Terraform source lists as itself.
pub(crate) fn list(path: &Path, left_out: &[PathBuf], exclusions: &Exclusions) -> Result<Listing, Refusal> {
    if !path.is_dir() {
        let (files, (outside, hidden_scripts, exclusions)) = (vec![path.to_owned()], Default::default());
        let directory = path.parent().unwrap_or(path).to_owned();
        return Ok(Listing { directory, are_named: true, files, outside, hidden_scripts, exclusions });
    }
    let repository = repository_of(path).map_err(|error| unreadable(&error))?;
    let in_git = repository.join(".git").exists();
    let filter = Arc::new(Filter {
        directory: path.to_owned(),
        exclusions: exclusions.clone(),
        repository,
        left_out: left_out.iter().filter_map(|directory| directory.canonicalize().ok()).collect(),
        linked: Mutex::default(),
        outside: Mutex::default(),
    });
    let walk = WalkBuilder::new(path)
        .hidden(false)
        // The result is the same for everyone, so the user's own ignore file plays no part.
        .git_global(false)
        .require_git(in_git)
        .parents(in_git)
        .follow_links(true)
        .sort_by_file_name(Ord::cmp)
        .filter_entry({
            let filter = Arc::clone(&filter);
            move |entry| filter.takes(entry)
        })
        .build();
    let mut files = Vec::new();
    for entry in walk {
        match entry {
            Ok(entry) if entry.file_type().is_some_and(|kind| kind.is_file()) => {
                files.push(as_written(entry.path()))
            }
            Ok(_) => {}
            Err(error) => match unreachable(&error) {
                Some(failed) if failed == path => return Err(unreadable(&error)),
                Some(failed) if is_hidden(failed) || exclusions.cover(path, failed, failed.is_dir()) => {}
                Some(failed) => files.push(as_written(failed)),
                None if error.is_io() => return Err(unreadable(&error)),
                None => {}
            },
        }
    }
    let directory = as_written(path);
    let is_shown = |file: &PathBuf| !file.ancestors().take_while(|above| *above != directory).any(is_hidden);
    let (files, hidden_scripts) = files.into_iter().partition(is_shown);
    let outside = filter.outside.lock().drain(..).filter(is_shown).collect();
    Ok(Listing {
        directory,
        are_named: false,
        files,
        outside,
        hidden_scripts,
        exclusions: exclusions.clone(),
    })
}

fn is_hidden(path: &Path) -> bool {
    path.file_name()
        .is_some_and(|name| name.as_encoded_bytes().starts_with(b".") && name != FABRIC_LEVEL_FILE)
}

/// The path that could not be read. A link to a directory that holds it hides nothing, and nor does a bad line in an
/// ignore file.
fn unreachable(error: &ignore::Error) -> Option<&Path> {
    match error {
        ignore::Error::WithDepth { err, .. } => unreachable(err),
        ignore::Error::WithPath { path, err } if err.is_io() => Some(path),
        _ => None,
    }
}

fn unreadable(error: &dyn std::error::Error) -> Refusal {
    let what = Invalid::new(format!("cannot read the directory: {}", printable(&error.to_string())));
    Refusal { io: Some(std::io::ErrorKind::Other), ..what.into() }
}
