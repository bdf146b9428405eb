//! A text as blocks, each a line with those that are indented below it. A parser of YAML would not do, since the text
//! may be a script or a template, or may hold YAML in a string.

use std::io::Read;
use std::path::Path;

use super::marks::LARGEST_TEXT;
use crate::files::decode_text;

/// The lines of a file that are no comments, with their indentation. A file that cannot be read has none.
pub fn read(file: &Path) -> String {
    let mut bytes = Vec::new();
    if let Ok(input) = std::fs::File::open(file) {
        let _ = input.take(LARGEST_TEXT).read_to_end(&mut bytes);
    }
    let is_statement = |line: &&str| {
        !line.is_empty() && !["#", "//", "/*", "* "].iter().any(|start| line.trim_start().starts_with(start))
    };
    let text = decode_text(&bytes);
    text.split(['\n', '\r']).map(str::trim_end).filter(is_statement).flat_map(|line| [line, "\n"]).collect()
}

/// The outermost blocks whose first line is wanted, at any depth.
pub fn find(text: &str, is_wanted: impl Fn(&str) -> bool) -> Vec<&str> {
    split(text, is_wanted, |line| line.len() - without_dashes(line).len())
}

/// The outermost blocks, which in YAML are the entries of a map.
pub fn entries(text: &str) -> Vec<&str> {
    find(text, |_| true)
}

/// The items of the list in a block, or the block itself if its value starts on its first line.
pub fn items(block: &str) -> Vec<&str> {
    match body(block) {
        Some(body) => split(body, |_| true, |line| line.len() - line.trim_start().len()),
        None => vec![block],
    }
}

pub fn key(block: &str) -> &str {
    without_dashes(block).split([':', '\n']).next().unwrap_or_default().trim_matches([' ', '"', '\''])
}

/// What lies below the first line of a block, unless its value starts on that line.
pub fn body(block: &str) -> Option<&str> {
    let (head, body) = block.split_once('\n')?;
    head.split(" #").next()?.trim_end_matches([' ', '|', '-', '+']).ends_with(':').then_some(body)
}

/// Whether YAML has an alias, by which any part of the text may stand in another.
pub fn has_alias(text: &str) -> bool {
    [": *", "- *", "[*", ", *"].iter().any(|mark| text.contains(mark))
}

fn without_dashes(line: &str) -> &str {
    line.trim_start().trim_start_matches("- ").trim_start()
}

fn split(text: &str, is_wanted: impl Fn(&str) -> bool, depth: impl Fn(&str) -> usize) -> Vec<&str> {
    let (mut blocks, mut rest) = (Vec::new(), text);
    while let Some((head, after)) = rest.split_once('\n') {
        if is_wanted(head) {
            let below = after.lines().take_while(|line| depth(line) > depth(head));
            let length = std::iter::once(head).chain(below).map(|line| line.len() + 1).sum();
            let (block, after) = rest.split_at_checked(length).unwrap_or((rest, ""));
            blocks.push(block);
            rest = after;
        } else {
            rest = after;
        }
    }
    blocks
}
