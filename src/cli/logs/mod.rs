//! Finding and opening the files of log entries.

mod progress;

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;

use walkdir::{DirEntry, WalkDir};

use crate::checkout::Exclusions;
use crate::cli::Failure;
use crate::cli::inputs::Inputs;
use crate::cli::output::count;
use crate::doubt::{Code, Remark};
use crate::policy::{Invalid, quote};
use crate::source::{Content, Location};
use progress::Progress;

const LOG_EXTENSIONS: [&str; 8] = ["json", "jsonl", "ndjson", "yaml", "yml", "log", "gz", "gzip"];
/// Archives that are not read. They are tried all the same, so that they count as broken.
const ARCHIVE_EXTENSIONS: [&str; 9] = ["zip", "zst", "bz2", "xz", "tar", "tgz", "csv", "avro", "parquet"];

/// A name that leads nowhere is refused before any time is spent on the others.
pub(super) fn locate(inputs: &Inputs, names: &[String]) -> Result<Vec<Location>, Failure> {
    let mut locations = Vec::new();
    for name in names {
        let is_remote = name.contains("://") || name.starts_with("gcp:");
        if is_remote {
            let what = Invalid::new("log entries are read only from files, directories and standard input");
            return Err(what
                .advise("pipe them in and name `-`, as in `gcloud storage cat … | shouldlog replay -`")
                .into());
        }
        let location = inputs.locate(name, Content::Policies)?;
        if let Location::File(path) = &location {
            std::fs::metadata(path).map_err(|error| unreadable(path, &error))?;
        }
        locations.push(location);
    }
    Ok(locations)
}

/// Gives `read` the name and the bytes of every log. The note names the files in directories that were taken for something else.
pub(super) fn read(
    logs: &[Location],
    exclusions: &Exclusions,
    read: &mut dyn FnMut(&str, &mut dyn Read),
) -> Result<Option<Remark>, Failure> {
    let mut reader = Reader { read, progress: Progress::start(), first_passed_over: None, passed_over: 0 };
    for log in logs {
        match log {
            Location::File(path) if path.is_dir() => reader.directory(path, exclusions)?,
            Location::File(path) => reader.stream(&log.to_string(), open(path)?),
            _ => reader.stream(&log.to_string(), io::stdin().lock()),
        }
    }
    Ok(reader.first_passed_over.map(|first| {
        let files = count(reader.passed_over, "file");
        Remark::new(Code::FilesSkipped, format!("{files} did not look like logs, such as {}", quote(&first)))
    }))
}

struct Reader<'r> {
    read: &'r mut dyn FnMut(&str, &mut dyn Read),
    progress: Progress,
    first_passed_over: Option<String>,
    passed_over: usize,
}

impl Reader<'_> {
    fn stream(&mut self, name: &str, input: impl Read) {
        (self.read)(name, &mut self.progress.watch(input));
    }

    /// Unlike a directory of policies, this heeds no `.gitignore`, which usually covers logs.
    fn directory(&mut self, root: &Path, exclusions: &Exclusions) -> Result<(), Failure> {
        let is_shown = |found: &DirEntry| {
            let is_hidden = found.file_name().as_encoded_bytes().starts_with(b".");
            found.depth() == 0
                || !is_hidden && !exclusions.cover(root, found.path(), found.file_type().is_dir())
        };
        let mut has_log = false;
        for found in
            WalkDir::new(root).follow_links(true).sort_by_file_name().into_iter().filter_entry(is_shown)
        {
            let found = match found {
                Ok(found) if found.file_type().is_file() => found,
                Ok(_) => continue,
                // A link to a directory above leads only to files that are read anyway.
                Err(error) if error.loop_ancestor().is_some() => continue,
                Err(error) => return Err(unreadable(error.path().unwrap_or(root), &error)),
            };
            let path = found.path();
            let (name, mut file) = (Location::File(path.to_owned()).to_string(), open(path)?);
            if may_be_log(path, &mut file).map_err(|error| unreadable(path, &error))? {
                self.stream(&name, file);
                has_log = true;
            } else {
                self.first_passed_over.get_or_insert(name);
                self.passed_over += 1;
            }
        }
        // A directory with no log is as doubtful as an empty file.
        if !has_log {
            self.stream(&Location::File(root.to_owned()).to_string(), io::empty());
        }
        Ok(())
    }
}

/// By its extension, or else by how it starts: with gzip, UTF-16, JSON, or gcloud's YAML. An empty
/// file is none, since a job that writes in parts leaves such files behind.
fn may_be_log(path: &Path, file: &mut File) -> io::Result<bool> {
    const STARTS: [&[u8]; 7] = [b"\x1f\x8b", b"\xff\xfe", b"\xfe\xff", b"{", b"[", b"---", b"insertId"];
    if file.metadata()?.len() == 0 {
        return Ok(false);
    }
    let extension = path.extension().unwrap_or_default();
    if LOG_EXTENSIONS.iter().chain(&ARCHIVE_EXTENSIONS).any(|known| extension.eq_ignore_ascii_case(known)) {
        return Ok(true);
    }
    let mut head = Vec::new();
    file.take(4096).read_to_end(&mut head)?;
    file.rewind()?;
    let text = head.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&head).trim_ascii_start();
    let has_json_line = text.windows(3).any(|bytes| bytes == b"\n{\"");
    Ok(!extension.eq_ignore_ascii_case("md")
        && (has_json_line || STARTS.iter().any(|start| text.starts_with(start))))
}

fn open(path: &Path) -> Result<File, Failure> {
    File::open(path).map_err(|error| unreadable(path, &error))
}

fn unreadable(path: &Path, error: &dyn std::error::Error) -> Failure {
    let what = Invalid::new(format!("cannot read the log: {error}"));
    Failure::within(&Location::File(path.to_owned()), what.into())
}
