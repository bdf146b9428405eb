//! The only way in which source reaches files: not at all, or inside one repository.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};

use super::limits::LARGEST_FILE;
use crate::document::decode::decode_text;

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
    /// Every path that was looked for, found or not. A change to one may change the result.
    pub touched: BTreeSet<PathBuf>,
}

impl Disk {
    pub fn within(repository: PathBuf) -> Self {
        Self { repository: Some(repository), touched: BTreeSet::new() }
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
            Err(_) if path.is_symlink() => None,
            Err(_) => path.ancestors().skip(1).find_map(|above| above.canonicalize().ok()),
        };
        if !nearest.is_some_and(|nearest| is_inside(&nearest)) {
            return Err(Miss::OutOfReach);
        }
        self.touched.insert(path);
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
        self.touched.insert(path.to_owned());
        Ok(read_source(File::open(path)?)?)
    }

    /// The names in a directory, in order.
    pub fn list(&mut self, directory: &Path) -> Result<Vec<String>, Miss> {
        let mut names = Vec::new();
        for entry in fs::read_dir(self.locate(directory)?)? {
            names.push(entry?.file_name().to_string_lossy().into_owned());
        }
        names.sort();
        Ok(names)
    }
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
