//! Functions of files and paths. A file that is out of reach gives an unknown value.

use std::fs;
use std::path::Path;
use std::rc::Rc;

use globset::GlobBuilder;

use super::context::Context;
use crate::files::clean;
use crate::policy::quote;
use crate::terraform::disk::Miss;
use crate::terraform::fault::{Outcome, Stop, fail};
use crate::terraform::limits::LARGEST_FILE;
use crate::terraform::types::Type;
use crate::terraform::value::Value;

/// What a look at the disk costs.
const STEPS_PER_PATH: usize = 100;
const STEPS_PER_GLOB: usize = 1000;
const GLOB_MARKS: [char; 5] = ['*', '?', '[', '{', '\\'];

pub(super) fn call(name: &str, arguments: &[Value], context: &mut Context<'_>) -> Outcome<Option<Value>> {
    Ok(Some(match (name, arguments) {
        ("file", [path]) => Value::Text(read(&path_of(path)?, context)?),
        ("fileexists", [path]) => {
            context.budget.spend(STEPS_PER_PATH)?;
            match context.disk.locate(&context.directory.join(&*path_of(path)?)) {
                Ok(real) if real.is_file() => Value::Bool(true),
                Ok(_) => return fail("the path is not that of a file"),
                Err(Miss::Absent) => Value::Bool(false),
                Err(_) => return Err(Stop::Unknown),
            }
        }
        ("fileset", [directory, pattern]) => matching(&path_of(directory)?, &pattern.to_text()?, context)?,
        ("pathexpand", [path]) => Value::Text(path_of(path)?),
        ("abspath", [path]) if context.directory.is_absolute() => {
            Value::text(clean(&context.directory.join(&*path.to_text()?)).to_string_lossy())
        }
        ("dirname", [path]) => {
            let path = path.to_text()?;
            let above = clean(Path::new(path.trim_end_matches(|c| c != '/')));
            Value::text(if above.as_os_str().is_empty() { ".".into() } else { above.to_string_lossy() })
        }
        _ => return Ok(None),
    }))
}

/// Whose home `~` means is not known.
fn path_of(value: &Value) -> Outcome<Rc<str>> {
    Some(value.to_text()?).filter(|path| !path.starts_with('~')).ok_or(Stop::Unknown)
}

fn read(path: &str, context: &mut Context<'_>) -> Outcome<Rc<str>> {
    context.budget.spend(STEPS_PER_PATH)?;
    let missed = |miss| match miss {
        Miss::Absent => Stop::Error(format!("there is no file {}", quote(path))),
        _ => Stop::Unknown,
    };
    let real = context.disk.locate(&context.directory.join(path)).map_err(missed)?;
    if let Some(text) = context.caches.files.get(&real) {
        return Ok(Rc::clone(text));
    }
    // Terraform takes the bytes as they are, so a byte-order mark stays and no other encoding is read.
    let is_readable = fs::metadata(&real).is_ok_and(|file| file.is_file() && file.len() <= LARGEST_FILE);
    let bytes = is_readable.then(|| fs::read(&real).ok()).flatten().ok_or(Stop::Unknown)?;
    let Ok(text) = String::from_utf8(bytes) else { return fail(format!("{} is not UTF-8", quote(path))) };
    let text = Value::text(text).to_text()?;
    context.budget.grant(text.len());
    context.caches.files.insert(real, Rc::clone(&text));
    Ok(text)
}

fn matching(directory: &str, pattern: &str, context: &mut Context<'_>) -> Outcome<Value> {
    context.budget.spend(STEPS_PER_GLOB.saturating_add(pattern.len().saturating_mul(100)))?;
    let pattern = pattern.trim_start_matches("./").trim_start_matches('/');
    if directory.contains(GLOB_MARKS) || !is_plain_glob(pattern) {
        return Err(Stop::Unknown);
    }
    // OpenTofu lets `**/**` stand for no directory at all, and Terraform only for one or more.
    let mut matchers = globset::GlobSet::builder();
    let mut readings = vec![pattern.to_owned(), pattern.replace("**/**", "**/*")];
    readings.dedup();
    for reading in &readings {
        matchers.add(GlobBuilder::new(reading).literal_separator(true).build().map_err(|_| Stop::Unknown)?);
    }
    let matchers = matchers.build().map_err(|_| Stop::Unknown)?;
    // The walk starts below the directories that the pattern spells out.
    let plain = pattern.split(GLOB_MARKS).next().unwrap_or_default();
    let start = plain.trim_end_matches(|c| c != '/');
    let deepest = if pattern.contains("**") { usize::MAX } else { pattern.matches('/').count() };
    let base = context.directory.join(directory);
    let (mut waiting, mut found) = (vec![start.to_owned()], Vec::new());
    while let Some(inside) = waiting.pop() {
        let names = match context.disk.list(&base.join(&inside)) {
            Ok(names) => names,
            Err(Miss::Absent) => continue,
            Err(_) => return Err(Stop::Unknown),
        };
        context.budget.spend(STEPS_PER_PATH.saturating_add(names.len().saturating_mul(20)))?;
        for name in names.iter().filter(|name| *name != ".git") {
            let relative = format!("{inside}{name}");
            let path = base.join(&relative);
            if !path.is_dir() {
                // The matcher takes a byte for a character, and Terraform fails on a link that is broken.
                let matches = matchers.matches(&relative).len();
                let is_match = matches > 0;
                if !relative.is_ascii() && pattern.contains(['?', '['])
                    || is_match && (matches < readings.len() || !path.is_file())
                {
                    return Err(Stop::Unknown);
                }
                found.extend(is_match.then(|| Value::text(relative)));
            } else if relative.matches('/').count() < deepest {
                // A link to a directory above would be walked without end.
                if path.is_symlink() && leads_back(&path) {
                    return Err(Stop::Unknown);
                }
                waiting.push(relative + "/");
            }
        }
    }
    Ok(Value::set(Type::Text, found))
}

/// Whether Terraform's matcher and this one agree on a pattern. Each name in it may have `*`, `?`, one class of
/// letters and digits, and one choice of plain words, or else be `**`.
fn is_plain_glob(pattern: &str) -> bool {
    let is_plain_within = |name: &str, [open, close]: [char; 2], is_plain: fn(&str) -> bool| {
        let Some((before, rest)) = name.split_once(open) else { return !name.contains(close) };
        let is_alone = |after: &str| !before.contains(close) && !after.contains([open, close]);
        rest.split_once(close).is_some_and(|(inside, after)| is_plain(inside) && is_alone(after))
    };
    let is_class = |inside: &str| {
        inside.split('-').all(|part| !part.is_empty() && part.bytes().all(|b| b.is_ascii_alphanumeric()))
    };
    let is_choice = |inside: &str| {
        inside.split(',').all(|word| !matches!(word, "" | "." | "..") && !word.contains(GLOB_MARKS))
    };
    let is_plain = |name: &str| {
        !matches!(name, "" | "." | "..")
            && !name.contains("**")
            && !name.contains('\\')
            && is_plain_within(name, ['[', ']'], is_class)
            && is_plain_within(name, ['{', '}'], is_choice)
    };
    pattern.split('/').all(|name| name == "**" || is_plain(name))
}

fn leads_back(link: &Path) -> bool {
    let Ok(target) = link.canonicalize() else { return true };
    link.ancestors().skip(1).any(|above| above.canonicalize().is_ok_and(|above| above == target))
}
