//! Files of variables in a comparison of two checkouts, where the change may be to such a file itself.

use std::path::{Path, PathBuf};

use crate::doubt::{Code, Remark};
use crate::files::{Variable, is_source_file, real_path};
use crate::policy::quote;

/// The `--var` and `--var-file` flags as they apply to each side.
#[derive(Default)]
pub(super) struct BySide {
    pub old: Vec<Variable>,
    pub new: Vec<Variable>,
    pub notes: Vec<Remark>,
}

/// Gives each side its own copy of a `--var-file` that lies in one of the two checkouts.
pub(super) fn by_side(variables: &[Variable], old: &str, new: &str) -> BySide {
    let mut sides = BySide::default();
    for variable in variables {
        let (mut for_old, mut for_new) = (variable.clone(), variable.clone());
        if let Variable::File(file) = variable {
            match counterpart(file, old, new) {
                Some(Counterpart::InOld(copy)) if copy.exists() => for_old = Variable::File(copy),
                Some(Counterpart::InNew(copy)) if copy.exists() => for_new = Variable::File(copy),
                Some(_) => {
                    let file = quote(&file.to_string_lossy());
                    let message = format!("{file} is in one checkout only, so it is applied to both sides");
                    sides.notes.push(Remark::new(Code::VarFileShared, message));
                }
                None => {}
            }
        }
        sides.old.push(for_old);
        sides.new.push(for_new);
    }
    sides
}

/// Where the other checkout would have a file.
enum Counterpart {
    InOld(PathBuf),
    InNew(PathBuf),
}

fn counterpart(file: &Path, old: &str, new: &str) -> Option<Counterpart> {
    // The file itself may be a link, and it is the link that the other checkout has too.
    let file = real_path(file.parent()?).ok()?.join(file.file_name()?);
    let (mut old, mut new) = (directory_of(old)?, directory_of(new)?);
    while old != new {
        match (file.strip_prefix(&old), file.strip_prefix(&new)) {
            // Where one side lies inside the other, the file belongs to the inner one.
            (Ok(rest), Ok(_)) if old.starts_with(&new) => return Some(Counterpart::InNew(new.join(rest))),
            (_, Ok(rest)) => return Some(Counterpart::InOld(old.join(rest))),
            (Ok(rest), Err(_)) => return Some(Counterpart::InNew(new.join(rest))),
            // The sides may be one directory of two checkouts, with the file elsewhere in them.
            (Err(_), Err(_)) if old.file_name() == new.file_name() => {
                old.pop();
                new.pop();
            }
            (Err(_), Err(_)) => break,
        }
    }
    None
}

/// The directory of a side that can hold Terraform source.
fn directory_of(side: &str) -> Option<PathBuf> {
    let side = Path::new(side);
    if side.is_dir() {
        real_path(side).ok()
    } else if is_source_file(side) {
        real_path(side.parent()?).ok()
    } else {
        None
    }
}
