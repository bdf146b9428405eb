//! Scripts and pipelines that give Terraform a variable with `-var`, `-var-file` or `TF_VAR_`.

use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};

use super::{Feeders, Other, Users, blocks, definitions, is_in_name, settings, words};
use crate::document::Root;
use crate::files::{Digest, file_name, is_variables_name};

const MARKS: [&str; 2] = ["-var", "TF_VAR_"];

/// What a script gives to Terraform. The text of each runs to the next flag, or to the end of its line.
enum Flag<'t> {
    Variable { name: &'t str, text: &'t str },
    File { text: &'t str },
}

pub(super) fn before_flags(line: &str) -> &str {
    let starts = [" -var", "\"-var", "'-var", "TF_VAR_"].iter().filter_map(|mark| line.find(mark));
    starts.min().and_then(|start| line.get(..start)).unwrap_or(line)
}

/// The argument at the start of a text. It may be the next item of a list, or lie on the next line.
fn argument(text: &str) -> &str {
    let text = text.trim_start_matches(|c: char| c.is_whitespace() || "=,-\\\"'".contains(c));
    before_flags(text.lines().next().unwrap_or_default())
}

fn flags(script: &str) -> Vec<Flag<'_>> {
    let mut flags = Vec::new();
    for (start, mark) in MARKS.iter().flat_map(|mark| script.match_indices(mark)) {
        let (before, rest) = script.split_at(start);
        let rest = rest.trim_start_matches(mark);
        // A line that runs this tool asks about variables, and sets none.
        let is_ours =
            before.ends_with('-') && before.lines().next_back().is_some_and(|it| it.contains("shouldlog"));
        match (mark, rest.strip_prefix("-file")) {
            _ if is_ours => {}
            ("-var", Some(rest)) => flags.push(Flag::File { text: argument(rest) }),
            ("-var", None) if before.ends_with(char::is_alphanumeric) || rest.starts_with(is_in_name) => {}
            _ => {
                let text = argument(rest);
                flags.extend(text.split(|c| !is_in_name(c)).next().map(|name| Flag::Variable { name, text }));
            }
        }
    }
    flags
}

/// Whether the text of a variable holds all of its value.
fn is_whole(text: &str) -> bool {
    let value = text.split_once(['=', ':']).map_or("", |(_, value)| value.trim_matches([' ', '|', '>', '-']));
    !value.is_empty() && value.matches(['[', '{', '(']).count() <= value.matches([']', '}', ')']).count()
}

/// The names that a text expands, as in `$LOGS`, `$(LOGS)` and `${{ env.LOGS }}`.
fn expansions(text: &str) -> Vec<&str> {
    let expanded = text.split('$').skip(1).flat_map(|rest| match rest.split_once("}}") {
        Some((expression, _)) => words(expression).filter_map(|path| path.rsplit('.').next()).collect(),
        None => Vec::from_iter(words(rest).next().and_then(|word| word.split(['.', '-']).next())),
    });
    expanded.collect()
}

/// The files that the argument of `-var-file` may mean. The working directory is not known, so only the last two
/// parts of the path count, and a part that is expanded may be anything.
fn files_meant<'f>(text: &str, files: &'f [PathBuf]) -> Vec<&'f Path> {
    let text = text.replace("{{ ", "{{").replace(" }}", "}}");
    let mut parts = text.split([' ', '"', '\'', ',', ';', ']']).next().unwrap_or_default().rsplit('/');
    let name = parts.next().unwrap_or_default();
    let directory = parts.next().filter(|part| !part.contains('$') && !part.starts_with('.'));
    let is_meant = |file: &&Path| {
        let has_name = match directory {
            _ if !name.contains('$') => file_name(file) == name,
            Some(_) => true,
            None => is_variables_name(file_name(file)),
        };
        has_name && directory.is_none_or(|directory| file.parent().is_some_and(|it| it.ends_with(directory)))
    };
    files.iter().map(PathBuf::as_path).filter(is_meant).collect()
}

impl<'o> Feeders<'o> {
    /// Of a script, only the flags that give a used variable count, with the lines that set what they expand.
    /// Returns those of the `files` that a script gives with `-var-file`, and that set a used variable.
    pub(super) fn add_scripts<'f>(
        &mut self,
        roots: &[&Root],
        scripts: impl Iterator<Item = &'o Other>,
        files: &'f [PathBuf],
    ) -> HashSet<&'f Path> {
        let users = Users::among(roots.iter().copied());
        let mut given: HashMap<&str, Vec<(&Path, &Root)>> = HashMap::default();
        let with_user = |file| Some((file, users.of(settings(&blocks::read(file)))?));
        for script in scripts {
            let (mut names, mut texts, mut of_file, mut are_whole) = (Vec::new(), Vec::new(), None, true);
            for flag in flags(&script.text) {
                match flag {
                    Flag::Variable { name, text } if users.0.contains_key(name) => {
                        names.push(name);
                        texts.push(text);
                        are_whole &= is_whole(text);
                    }
                    Flag::Variable { .. } => {}
                    Flag::File { text } => {
                        let meant = || files_meant(text, files).into_iter().filter_map(with_user).collect();
                        if let Some((_, root)) = given.entry(text).or_insert_with(meant).first() {
                            of_file = Some(*root);
                            texts.push(text);
                        }
                    }
                }
            }
            if let Some(root) = users.of(names.iter().copied()).or(of_file) {
                let expanded = definitions(&[&script.text], texts.clone(), expansions);
                let is_aliased = texts.iter().any(|text| blocks::has_alias(text));
                let digest = (are_whole && !is_aliased).then(|| Digest::of((texts, expanded)));
                self.add_variables(script, root, names.into_iter(), digest);
            }
        }
        given.into_values().flatten().map(|(file, _)| file).collect()
    }
}
