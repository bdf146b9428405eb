//! What a function can reach besides its arguments.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use foldhash::HashMap;
use regex::Regex;

use crate::terraform::disk::Disk;
use crate::terraform::limits::Budget;
use crate::terraform::unify::Converter;

/// What is kept from call to call.
#[derive(Default)]
pub(crate) struct Caches {
    pub(super) patterns: HashMap<Rc<str>, Option<Rc<Regex>>>,
    /// The files that `file` has read.
    pub files: HashMap<PathBuf, Rc<str>>,
}

pub(in crate::terraform) struct Context<'a> {
    pub budget: &'a mut Budget,
    /// A function that gives a value, though Terraform could fail, counts that here.
    pub guesses: &'a mut usize,
    pub disk: &'a mut Disk,
    pub caches: &'a mut Caches,
    /// The root's directory, from which relative paths start.
    pub directory: &'a Path,
}

impl Context<'_> {
    pub fn converter(&mut self) -> Converter<'_> {
        Converter { budget: self.budget, guesses: self.guesses }
    }
}
