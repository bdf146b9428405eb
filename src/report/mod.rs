//! One model of a command's result, and a file for each format in which it can be written. A command
//! says what its rows mean, and each format sees to it that users' text stays text.

pub(crate) mod csv;
pub(crate) mod json;
pub(crate) mod junit;
pub(crate) mod markdown;
pub(crate) mod sarif;
pub(crate) mod table;
pub(crate) mod text;

use std::fmt;

pub(crate) use crate::doubt::Verdict;
use crate::doubt::{Code, Doubts, Remark};
use crate::policy::GOOGLE_SUFFIX;

/// The result of `audit`, `diff` or `lint`.
pub(crate) struct Report<'a> {
    pub command: &'static str,
    pub verdict: Verdict,
    /// The result in a sentence.
    pub headline: Phrase,
    /// Sentences that follow the headline.
    pub details: Vec<Phrase>,
    /// The headings of [`Row::cells`].
    pub columns: Vec<&'static str>,
    /// The names of [`Row::fields`].
    pub field_names: &'static [&'static str],
    /// Starts a pass over the rows. A format may make several, so that it never holds them all.
    pub rows: Box<dyn Fn() -> Rows<'a> + 'a>,
    /// What was checked, as [`Row::check`] names it. A check with no failing row has passed.
    pub checks: Vec<String>,
    pub asides: Vec<Aside>,
    /// The file on which a code host shows a row that has no place of its own.
    pub default_file: Option<String>,
}

impl<'a> Report<'a> {
    /// A row may leave out its last cells.
    fn cells_of(&self, row: &dyn Row) -> Vec<Phrase> {
        let mut cells = row.cells();
        cells.resize(self.columns.len(), Phrase::default());
        cells
    }

    /// The value of `rows` for those that are in memory anyway.
    pub fn listing(rows: Vec<impl Row + Clone + 'a>) -> Box<dyn Fn() -> Rows<'a> + 'a> {
        Box::new(move || Box::new(rows.clone().into_iter().map(|row| Box::new(row) as Box<dyn Row>)))
    }
}

pub(crate) type Rows<'a> = Box<dyn Iterator<Item = Box<dyn Row + 'a>> + 'a>;

/// One group of findings, change or diagnostic.
pub(crate) trait Row {
    fn code(&self) -> Code;
    fn level(&self) -> Level;
    /// The requirement or the document that it is about.
    fn check(&self) -> &str;
    /// Identifies it from one run to the next, so it depends on no line and no count.
    fn fingerprint(&self) -> String;
    /// What it says, as a sentence that stands alone.
    fn message(&self) -> String;
    /// Its line of a table for people.
    fn cells(&self) -> Vec<Phrase>;
    /// Its record for a spreadsheet, which is cut or filled to [`Report::field_names`].
    fn fields(&self) -> Vec<String>;
    fn place(&self) -> Place<'_>;
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Level {
    /// It makes the command exit with status 1.
    Error,
    /// It deserves a look, and does not fail the command.
    Warning,
    Note,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Place<'a> {
    pub file: Option<&'a str>,
    pub line: Option<u32>,
    pub resource: Option<&'a str>,
}

/// Something that the reader must know about the result as a whole.
#[derive(Debug, Clone)]
pub(crate) struct Aside {
    pub kind: AsideKind,
    pub code: Code,
    pub message: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum AsideKind {
    /// The result may be incomplete.
    Caveat,
    Warning,
    Note,
}

impl AsideKind {
    pub fn label(self) -> &'static str {
        match self {
            Self::Caveat => "Not certain",
            Self::Warning => "Warning",
            Self::Note => "Note",
        }
    }

    pub fn of(self, remark: &Remark) -> Aside {
        Aside { kind: self, code: remark.code, message: remark.message.to_string() }
    }
}

/// How much a result says about a code that has several causes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Detail {
    /// One line, with a count.
    Brief,
    /// A line for each cause.
    Full,
}

impl Aside {
    /// The caveats, and then the notes.
    pub fn all_of(doubts: &Doubts, detail: Detail) -> Vec<Self> {
        let mut asides = Vec::new();
        for (kind, remarks, most) in
            [(AsideKind::Caveat, doubts.caveats(), 3), (AsideKind::Note, doubts.notes(), 1)]
        {
            match detail {
                Detail::Brief => asides
                    .extend(remarks.joined(most, "; `--verbose` lists them").map(|remark| kind.of(&remark))),
                Detail::Full => asides.extend(remarks.each().map(|remark| kind.of(&remark))),
            }
        }
        asides
    }
}

impl fmt::Display for Aside {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({}): {}", self.kind.label(), self.code, self.message)
    }
}

/// Our own words mixed with names from users' documents, which Markdown sets apart as code.
#[derive(Debug, Clone, Default)]
pub(crate) struct Phrase(Vec<Piece>);

#[derive(Debug, Clone)]
enum Piece {
    Words(String),
    Name(String),
    Service(String),
}

impl Phrase {
    pub fn of_words(words: impl Into<String>) -> Self {
        Self::default().words(words)
    }

    pub fn of_name(name: impl Into<String>) -> Self {
        Self::default().name(name)
    }

    pub fn of_service(service: impl Into<String>) -> Self {
        Self(vec![Piece::Service(service.into())])
    }

    /// For a narrow terminal: services go by the short names that the commands take.
    fn abridged(&self) -> String {
        let pieces = self.0.iter().map(|piece| match piece {
            Piece::Service(name) => {
                name.strip_suffix(GOOGLE_SUFFIX).filter(|short| !short.contains('.')).unwrap_or(name)
            }
            Piece::Words(text) | Piece::Name(text) => text,
        });
        pieces.collect()
    }

    pub fn words(mut self, words: impl Into<String>) -> Self {
        self.0.push(Piece::Words(words.into()));
        self
    }

    pub fn name(mut self, name: impl Into<String>) -> Self {
        self.0.push(Piece::Name(name.into()));
        self
    }

    /// Ends a list that is cut short by `more` items.
    pub fn and_more(self, more: usize) -> Self {
        if more == 0 { self } else { self.words(format!(" and {more} more")) }
    }

    /// A resource, with its display name beside it if that says more.
    pub fn resource(self, name: &str, display_name: Option<&str>) -> Self {
        match display_name.filter(|shown| name.split_once('/').is_none_or(|(_, id)| id != *shown)) {
            Some(shown) => self.name(name).words(" (").name(shown).words(")"),
            None => self.name(name),
        }
    }
}

impl fmt::Display for Phrase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0
            .iter()
            .try_for_each(|(Piece::Words(text) | Piece::Name(text) | Piece::Service(text))| f.write_str(text))
    }
}

/// `1 resource`, `2 resources`.
pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
