//! Functions of files and paths. A file that is out of reach gives an unknown value.

use std::path::Path;
use std::rc::Rc;

use globset::GlobBuilder;

use super::Context;
use crate::policy::quote;
use crate::terraform::disk::{Miss, clean};
use crate::terraform::fault::{Outcome, Stop, fail};
use crate::terraform::value::{Kind, Value};

/// What a look at the disk costs.
const STEPS_PER_PATH: usize = 100;
const STEPS_PER_GLOB: usize = 1000;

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
    let written = context.directory.join(path);
    let real = context.disk.locate(&written).map_err(missed)?;
    if let Some(text) = context.caches.files.get(&real) {
        return Ok(Rc::clone(text));
    }
    let text: Rc<str> = context.disk.read(&written).map_err(missed)?.into();
    context.budget.grant(text.len());
    context.caches.files.insert(real, Rc::clone(&text));
    Ok(text)
}

fn matching(directory: &str, pattern: &str, context: &mut Context<'_>) -> Outcome<Value> {
    context.budget.spend(STEPS_PER_GLOB.saturating_add(pattern.len().saturating_mul(100)))?;
    let pattern = pattern.trim_start_matches("./").trim_start_matches('/');
    let glob = GlobBuilder::new(pattern).literal_separator(true).build().map_err(|_| Stop::Unknown)?;
    let matcher = globset::GlobSet::builder().add(glob).build().map_err(|_| Stop::Unknown)?;
    // The walk starts below the directories that the pattern spells out.
    let plain = pattern.split(['*', '?', '[', '{', '\\']).next().unwrap_or_default();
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
                found.extend(matcher.is_match(&relative).then(|| Value::text(relative)));
            } else if relative.matches('/').count() < deepest {
                // A link to a directory above would be walked without end.
                if path.is_symlink() && leads_back(&path) {
                    return Err(Stop::Unknown);
                }
                waiting.push(relative + "/");
            }
        }
    }
    Ok(Value::sequence(Kind::Set, found))
}

fn leads_back(link: &Path) -> bool {
    let Ok(target) = link.canonicalize() else { return true };
    link.ancestors().skip(1).any(|above| above.canonicalize().is_ok_and(|above| above == target))
}
