//! The only way in which source reaches files: not at all, or inside one repository.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::limits::LARGEST_FILE;
use crate::files::{clean, decode_text};

/// Why a path gave nothing.
#[derive(Debug)]
pub(crate) enum Miss {
    /// It is in the repository, and Terraform would not find it either.
    Absent,
    /// It is outside the repository, or there is no disk. Whether it exists is not looked at.
    OutOfReach,
    Unreadable(io::Error),
}

impl From<io::Error> for Miss {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::NotFound | io::ErrorKind::NotADirectory => Self::Absent,
            _ => Self::Unreadable(error),
        }
    }
}

#[derive(Debug, Default)]
pub(crate) struct Disk {
    /// With no links in it. `None` means that no file may be touched.
    repository: Option<PathBuf>,
    pub trail: Trail,
}

/// What was looked at. A change to any of it may change the result.
#[derive(Debug, Default)]
pub(crate) struct Trail {
    /// Every path that was looked for, found or not.
    pub paths: BTreeSet<PathBuf>,
    /// The directories in which every name counts.
    pub listed: BTreeSet<PathBuf>,
}

impl Disk {
    pub fn within(repository: PathBuf) -> Self {
        Self { repository: Some(repository), trail: Trail::default() }
    }

    /// The real path of an absolute one, if that is in the repository.
    pub fn locate(&mut self, path: &Path) -> Result<PathBuf, Miss> {
        let repository = self.repository.as_ref().ok_or(Miss::OutOfReach)?;
        // Git's own directory is out of reach too, since CI systems keep a token there.
        let is_inside = |path: &Path| {
            path.strip_prefix(repository).is_ok_and(|rest| rest.iter().all(|name| name != ".git"))
        };
        let path = clean(path);
        if !is_inside(&path) {
            return Err(Miss::OutOfReach);
        }
        let real = path.canonicalize();
        // For a missing file, the nearest directory above it tells whether a link led outside.
        let nearest = match &real {
            Ok(real) => Some(real.clone()),
            // A broken link counts as absent only if it is plain that it leads into the repository.
            Err(_) if path.is_symlink() => {
                let target =
                    fs::read_link(&path).ok().and_then(|target| Some(clean(&path.parent()?.join(target))));
                target.filter(|target| !target.is_symlink()).and_then(|target| nearest_above(&target))
            }
            Err(_) => nearest_above(&path),
        };
        if !nearest.is_some_and(|nearest| is_inside(&nearest)) {
            return Err(Miss::OutOfReach);
        }
        self.trail.paths.insert(path);
        Ok(real?)
    }

    pub fn read(&mut self, path: &Path) -> Result<String, Miss> {
        let real = self.locate(path)?;
        // Opening a named pipe would wait for ever.
        if !real.is_file() {
            return Err(Miss::Unreadable(io::Error::other("it is not a regular file")));
        }
        Ok(read_source(File::open(real)?)?)
    }

    /// Reads a file that the user named, which need not be in the repository.
    pub fn read_named(&mut self, path: &Path) -> Result<String, Miss> {
        self.trail.paths.insert(path.to_owned());
        Ok(read_source(File::open(path)?)?)
    }

    /// The names in a directory, in order, for a result that depends on all of them.
    pub fn list(&mut self, directory: &Path) -> Result<Vec<String>, Miss> {
        let names = self.names(directory)?;
        self.trail.listed.insert(clean(directory));
        Ok(names)
    }

    /// The names in a directory, in order, for a caller that goes on to read those that it wants.
    pub fn names(&mut self, directory: &Path) -> Result<Vec<String>, Miss> {
        let mut names = Vec::new();
        for entry in fs::read_dir(self.locate(directory)?)? {
            names.push(entry?.file_name().to_string_lossy().into_owned());
        }
        names.sort();
        Ok(names)
    }
}

/// The real path of the nearest directory above a path that does not exist.
fn nearest_above(path: &Path) -> Option<PathBuf> {
    path.ancestors().skip(1).find_map(|above| above.canonicalize().ok())
}

/// Reads text in any encoding that marks itself, up to the limit for source.
pub(crate) fn read_source(input: impl Read) -> io::Result<String> {
    let mut bytes = Vec::new();
    input.take(LARGEST_FILE + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > LARGEST_FILE {
        let message =
            format!("it is larger than the limit of {} MiB for Terraform source", LARGEST_FILE >> 20);
        return Err(io::Error::new(io::ErrorKind::FileTooLarge, message));
    }
    Ok(decode_text(&bytes))
}
