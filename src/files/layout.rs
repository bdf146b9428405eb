//! How a repository and its Terraform source are laid out. A build that cannot evaluate source needs this too.

use std::io;
use std::path::{Component, Path, PathBuf};

const SOURCE_EXTENSIONS: [&str; 4] = [".tf", ".tofu", ".tf.json", ".tofu.json"];

/// One `--var` or `--var-file`. A later one overrides an earlier one.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) enum Variable {
    Value { name: String, text: String },
    File(PathBuf),
}

/// The absolute path with no links in it. An empty path, such as the parent of a bare file name, is the working directory.
pub(crate) fn real_path(shown: &Path) -> io::Result<PathBuf> {
    Path::new(".").join(shown).canonicalize()
}

/// The nearest directory at or above `directory` that git manages, or else `directory` itself.
pub(crate) fn repository_of(directory: &Path) -> io::Result<PathBuf> {
    let directory = real_path(directory)?;
    Ok(directory.ancestors().find(|above| above.join(".git").exists()).unwrap_or(&directory).to_owned())
}

pub(crate) fn file_name(path: &Path) -> &str {
    path.file_name().and_then(|name| name.to_str()).unwrap_or_default()
}

/// A file's name without its extension, if it is Terraform or OpenTofu source.
pub(crate) fn source_stem(name: &str) -> Option<&str> {
    SOURCE_EXTENSIONS.iter().find_map(|extension| name.strip_suffix(extension))
}

pub(crate) fn is_source_file(path: &Path) -> bool {
    source_stem(&path.file_name().unwrap_or_default().to_string_lossy()).is_some()
}

pub(crate) fn is_variables_name(name: &str) -> bool {
    name.ends_with(".tfvars") || name.ends_with(".tfvars.json")
}

/// Whether Terraform reads a file of variables without being told to.
pub(crate) fn is_read_unasked(name: &str) -> bool {
    let name = name.strip_suffix(".json").unwrap_or(name);
    name == "terraform.tfvars" || name.ends_with(".auto.tfvars")
}

/// Removes `.` and `..` without looking at the disk, as Terraform does.
pub(crate) fn clean(path: &Path) -> PathBuf {
    let mut cleaned = PathBuf::new();
    for component in path.components() {
        match (component, cleaned.components().next_back()) {
            (Component::CurDir, _) | (Component::ParentDir, Some(Component::RootDir)) => {}
            (Component::ParentDir, Some(Component::Normal(_))) => drop(cleaned.pop()),
            _ => cleaned.push(component),
        }
    }
    cleaned
}

/// The path that leads from one absolute directory to another.
pub(crate) fn relative(from: &Path, to: &Path) -> PathBuf {
    let shared = from.iter().zip(to).take_while(|(a, b)| a == b).count();
    let up = from.iter().skip(shared).map(|_| "..".as_ref());
    up.chain(to.iter().skip(shared)).collect()
}

/// What goes before the names that the unit at a path gives to resources whose IDs are not known.
pub(crate) fn qualifier(path: &Path) -> String {
    match path.to_string_lossy().trim_end_matches('/') {
        "" => String::new(),
        path => format!("{path}:"),
    }
}

/// Whether a path, taken from the top of a checkout, lies among tests. A directory called `test` does not count,
/// since that is as often the name of an environment.
pub(crate) fn is_in_tests(path: &Path) -> bool {
    path.iter().any(|name| ["tests", "testdata", "__tests__", "fixtures"].iter().any(|tests| name == *tests))
}
