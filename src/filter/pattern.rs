//! The regular expressions of a filter, within one limit on their size.

use regex_automata::meta::Regex;

use crate::policy::Invalid;
use crate::re2;

/// How many bytes the patterns of one filter may take together, once they are compiled.
const MOST_BYTES: usize = 4 << 20;
/// How many bytes one pattern may keep of the states that its searches have built.
const CACHE_BYTES: usize = 256 << 10;

#[derive(Debug, Clone)]
pub(super) struct Pattern {
    regex: Regex,
    /// Whether it may look at what comes before a match.
    pub looks_behind: bool,
}

/// Compiles the patterns of one filter.
#[derive(Default)]
pub(super) struct Compiler {
    bytes: usize,
}

impl Compiler {
    /// Gives `None` for a pattern that Google may take, and that cannot be matched here.
    pub fn compile(&mut self, source: &str) -> Result<Option<Pattern>, Invalid> {
        let Some(translation) = re2::translate(source) else { return Ok(None) };
        let room = MOST_BYTES.saturating_sub(self.bytes);
        let config = Regex::config().nfa_size_limit(Some(room)).hybrid_cache_capacity(CACHE_BYTES);
        match Regex::builder().configure(config).build(&translation.pattern) {
            Ok(regex) if regex.memory_usage() <= room => {
                self.bytes += regex.memory_usage();
                let looks_behind = ["^", r"\A", r"\b", r"\B"].iter().any(|mark| source.contains(mark));
                Ok(Some(Pattern { regex, looks_behind }))
            }
            Err(error) if error.size_limit().is_none() => Ok(None),
            _ => Err(Invalid::new(format!(
                "the filter's patterns are larger than the limit of {} MiB once they are compiled",
                MOST_BYTES >> 20
            ))
            .advise("use smaller counts of repetitions")),
        }
    }
}

impl Pattern {
    pub fn is_found_in(&self, text: &str) -> bool {
        self.regex.is_match(text)
    }

    pub fn groups(&self) -> usize {
        self.regex.captures_len() - 1
    }

    /// What its first group captures.
    pub fn extract<'t>(&self, text: &'t str) -> Option<&'t str> {
        let mut captures = self.regex.create_captures();
        self.regex.captures(text, &mut captures);
        text.get(captures.get_group(1)?.range())
    }
}
