//! Text as a filter compares it: folded, and split into the tokens that `SEARCH` finds.

use std::borrow::Cow;

use icu_casemap::CaseMapper;
use icu_normalizer::{ComposingNormalizer, DecomposingNormalizer};
use icu_properties::CodePointSetData;
use icu_properties::props::DefaultIgnorableCodePoint;

/// Unicode's `NFKC_Casefold`.
pub(super) fn fold(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        let has_capital = text.bytes().any(|byte| byte.is_ascii_uppercase());
        return if has_capital { text.to_ascii_lowercase().into() } else { text.into() };
    }
    let ignorable = CodePointSetData::new::<DefaultIgnorableCodePoint>();
    let decomposed = DecomposingNormalizer::new_nfkd().normalize(text);
    let mut folded = CaseMapper::new().fold_string(&decomposed).into_owned();
    folded.retain(|c| !ignorable.contains(c));
    ComposingNormalizer::new_nfkc().normalize(&folded).into_owned().into()
}

/// Whether `text` folds to `folded`. Most comparisons come here, and it copies nothing for them.
pub(super) fn folds_to(text: &str, folded: &str) -> bool {
    if text.is_ascii() { text.eq_ignore_ascii_case(folded) } else { fold(text) == folded }
}

/// The characters at which BigQuery's log analyzer splits, besides white space.
const DELIMITERS: &str = r#"[]<>(){}|!;,'"*&?+/:=@.-$%\_"#;
/// The escapes of URLs at which it splits too, without their `%`.
const ESCAPES: [&str; 16] =
    ["2520", "2526", "0a", "20", "21", "26", "28", "29", "2b", "2c", "3a", "3b", "3d", "5b", "5d", "7c"];

fn is_delimiter(c: char) -> bool {
    c.is_whitespace() || DELIMITERS.contains(c)
}

fn tokens(folded: &str) -> impl Iterator<Item = &str> {
    let mut follows_percent = false;
    let pieces = folded.split_inclusive(is_delimiter).map(move |piece| {
        let token = piece.strip_suffix(is_delimiter).unwrap_or(piece);
        let mut escapes = ESCAPES.iter().filter(|_| follows_percent);
        let unescaped = escapes.find_map(|escape| token.strip_prefix(escape));
        follows_percent = piece.ends_with('%');
        unescaped.unwrap_or(token)
    });
    pieces.filter(|token| !token.is_empty())
}

/// One of the things that a `SEARCH` must all find.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Sought {
    Token(Box<str>),
    /// It stood between backticks.
    Phrase(Box<str>),
}

impl Sought {
    /// In order, and each once.
    pub fn all_in(query: &str) -> Vec<Self> {
        let mut all = Vec::new();
        for (index, piece) in fold(query).split('`').enumerate() {
            if index.is_multiple_of(2) {
                all.extend(tokens(piece).map(|token| Self::Token(token.into())));
            } else if !piece.is_empty() {
                all.push(Self::Phrase(piece.into()));
            }
        }
        all.sort_unstable();
        all.dedup();
        all
    }

    pub fn is_in(&self, text: &str) -> bool {
        let folded = fold(text);
        match self {
            Self::Token(token) => folded.contains(&**token) && tokens(&folded).any(|own| own == &**token),
            Self::Phrase(phrase) => {
                let after_delimiters = folded.match_indices(is_delimiter).map(|(at, found)| at + found.len());
                let mut rests = std::iter::once(0).chain(after_delimiters).filter_map(|at| folded.get(at..));
                rests.any(|rest| {
                    rest.strip_prefix(&**phrase)
                        .is_some_and(|after| after.chars().next().is_none_or(is_delimiter))
                })
            }
        }
    }
}
