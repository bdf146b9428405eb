//! A filter's text as a tree of terms, before anything is known of their meaning.

use std::borrow::Cow;

use winnow::combinator::{alt, eof, not, opt, peek, preceded, repeat, separated, terminated};
use winnow::error::{ErrMode, ParserError};
use winnow::stream::{LocatingSlice, Location, Stateful};
use winnow::token::{any, none_of, one_of, take_till, take_while};
use winnow::{ModalResult, Parser};

use super::Flaw;
use super::functions::Function;
use crate::policy::{Invalid, quote};

/// How deep parentheses, calls and negations may lie inside one another. The bound protects the stack.
const DEEPEST: usize = 64;

/// Each comes before any that it starts with.
const OPERATORS: [&str; 9] = ["=~", "!~", "!=", "<=", ">=", "=", "<", ">", ":"];

pub(super) enum Tree<Leaf> {
    Leaf(Leaf),
    Not(Box<Self>),
    All(Vec<Self>),
    Any(Vec<Self>),
}

/// A comparison, or a call or a value that stands alone.
pub(super) struct Term<'f> {
    pub left: Atom<'f>,
    pub comparison: Option<Comparison<'f>>,
}

pub(super) struct Comparison<'f> {
    pub operator: &'static str,
    pub operands: Tree<Atom<'f>>,
}

/// A path, a value or a call. Which of the first two it is shows only from where it stands.
pub(super) struct Atom<'f> {
    pub offset: usize,
    pub written: &'f str,
    pub kind: AtomKind<'f>,
}

pub(super) enum AtomKind<'f> {
    /// What lies between the dots, each perhaps in double quotes.
    Dotted(Vec<&'f str>),
    SingleQuoted,
    Call {
        name: &'f str,
        arguments: Vec<Atom<'f>>,
    },
}

/// The state is the depth.
type Input<'f> = Stateful<LocatingSlice<&'f str>, usize>;
type Outcome<T> = ModalResult<T, Flaw>;

/// An error that backtracks says nothing. [`expect`] words one that does not.
impl<'f> ParserError<Input<'f>> for Flaw {
    type Inner = Self;

    fn from_input(input: &Input<'f>) -> Self {
        Self { offset: input.current_token_start(), what: Invalid::new("") }
    }

    fn into_inner(self) -> Result<Self, Self> {
        Ok(self)
    }
}

pub(super) fn parse(filter: &str) -> Result<Tree<Term<'_>>, Flaw> {
    let mut input = Input { input: LocatingSlice::new(filter), state: 0 };
    let whole = alt(((blank, eof).map(|_| Tree::All(Vec::new())), |input: &mut _| all(input, term)));
    match terminated(whole, expect("the end of the filter", eof)).parse_next(&mut input) {
        Ok(tree) => Ok(tree),
        Err(ErrMode::Cut(flaw) | ErrMode::Backtrack(flaw)) => Err(flaw),
        Err(ErrMode::Incomplete(_)) => Err(Flaw::from_input(&input)),
    }
}

fn refuse<T>(offset: usize, what: Invalid) -> Outcome<T> {
    Err(ErrMode::Cut(Flaw { offset, what }))
}

/// Makes it an error of the whole filter if `parser` finds nothing.
fn expect<'f, T>(
    expected: &str,
    mut parser: impl Parser<Input<'f>, T, ErrMode<Flaw>>,
) -> impl Parser<Input<'f>, T, ErrMode<Flaw>> {
    move |input: &mut Input<'f>| {
        if let Some(found) = opt(parser.by_ref()).parse_next(input)? {
            return Ok(found);
        }
        let offset = input.current_token_start();
        let what = match opt(alt((word, operator.take(), any.take()))).parse_next(input)? {
            None => Invalid::new(format!("expected {expected}, and the filter ends")),
            Some(found) if OPERATORS.contains(&found) || found == "," => {
                Invalid::new(format!("expected {expected}, found {}", quote(found)))
                    .advise("put a value that holds this character in double quotes")
            }
            Some(found) => Invalid::new(format!("expected {expected}, found {}", quote(found))),
        };
        refuse(offset, what)
    }
}

fn nested<'f, T>(input: &mut Input<'f>, inside: impl FnOnce(&mut Input<'f>) -> Outcome<T>) -> Outcome<T> {
    if input.state == DEEPEST {
        let what =
            Invalid::new(format!("the filter is nested more deeply than the limit of {DEEPEST} levels"));
        return refuse(input.current_token_start(), what);
    }
    input.state += 1;
    let outcome = inside(input);
    input.state -= 1;
    outcome
}

/// White space and comments.
fn blank(input: &mut Input<'_>) -> Outcome<()> {
    let comment = ("--", take_till(0.., ['\n', '\r'])).take();
    repeat(0.., alt((take_while(1.., char::is_whitespace), comment)).void()).parse_next(input)
}

pub(super) fn is_word_character(c: char) -> bool {
    !c.is_whitespace() && !r#"()",=!<>:~"#.contains(c)
}

fn word<'f>(input: &mut Input<'f>) -> Outcome<&'f str> {
    take_while(1.., is_word_character).parse_next(input)
}

fn keyword<'f>(name: &'static str) -> impl Parser<Input<'f>, &'f str, ErrMode<Flaw>> {
    terminated(word.verify(move |found: &str| found == name), blank)
}

fn operator(input: &mut Input<'_>) -> Outcome<&'static str> {
    alt(OPERATORS.map(|operator| operator.value(operator))).parse_next(input)
}

type LeafParser<'f, Leaf> = fn(&mut Input<'f>) -> Outcome<Tree<Leaf>>;

/// OR binds more tightly than AND, which may be left out.
fn all<'f, Leaf>(input: &mut Input<'f>, leaf: LeafParser<'f, Leaf>) -> Outcome<Tree<Leaf>> {
    blank(input)?;
    let mut parts = Vec::new();
    loop {
        let part =
            |input: &mut Input<'f>| terminated(|input: &mut _| negated(input, leaf), blank).parse_next(input);
        parts.push(Tree::Any(separated(1.., part, keyword("OR")).parse_next(input)?));
        if opt(peek(alt((")", eof)))).parse_next(input)?.is_some() {
            return Ok(Tree::All(parts));
        }
        opt(keyword("AND")).parse_next(input)?;
    }
}

fn negated<'f, Leaf>(input: &mut Input<'f>, leaf: LeafParser<'f, Leaf>) -> Outcome<Tree<Leaf>> {
    if opt(keyword("NOT")).parse_next(input)?.is_none() {
        if opt('(').parse_next(input)?.is_some() {
            let inside = nested(input, |input| all(input, leaf))?;
            return expect("`)`", ')').parse_next(input).map(|_| inside);
        }
        if let Some(found) = opt(leaf).parse_next(input)? {
            return Ok(found);
        }
        expect("a comparison, a value or `(`", ('-', blank)).parse_next(input)?;
    }
    Ok(Tree::Not(Box::new(nested(input, |input| negated(input, leaf))?)))
}

fn term<'f>(input: &mut Input<'f>) -> Outcome<Tree<Term<'f>>> {
    let left = preceded(not('-'), atom).parse_next(input)?;
    let Some(operator) = opt((blank, operator, blank)).parse_next(input)?.map(|(_, operator, _)| operator)
    else {
        return Ok(Tree::Leaf(Term { left, comparison: None }));
    };
    let list = preceded(peek('('), |input: &mut _| negated(input, operand));
    let operands = expect("a value", alt((list, atom.map(Tree::Leaf)))).parse_next(input)?;
    Ok(Tree::Leaf(Term { left, comparison: Some(Comparison { operator, operands }) }))
}

/// In a list, a minus negates what follows it, unless that is a number.
fn operand<'f>(input: &mut Input<'f>) -> Outcome<Tree<Atom<'f>>> {
    preceded(not(('-', none_of('0'..='9'))), atom).map(Tree::Leaf).parse_next(input)
}

fn atom<'f>(input: &mut Input<'f>) -> Outcome<Atom<'f>> {
    let offset = input.current_token_start();
    not(alt((keyword("AND"), keyword("OR"), keyword("NOT")))).parse_next(input)?;
    let single_quoted = ('\'', take_till(0.., ['\'', '\n']), '\'').map(|_| AtomKind::SingleQuoted);
    let piece = alt((string, take_while(0.., |c| c != '.' && is_word_character(c))));
    let dotted = preceded(peek(one_of(|c| c == '"' || is_word_character(c))), separated(1.., piece, '.'));
    let (kind, written) =
        alt((single_quoted, call, dotted.map(AtomKind::Dotted))).with_taken().parse_next(input)?;
    Ok(Atom { offset, written, kind })
}

fn call<'f>(input: &mut Input<'f>) -> Outcome<AtomKind<'f>> {
    let name = word(input)?;
    // Only the name of a function may stand apart from its parenthesis, and a lowercase keyword is none.
    match name.to_ascii_lowercase().as_str() {
        "and" | "or" | "not" => return Err(ErrMode::from_input(input)),
        _ if Function::named(name).is_some() => blank(input)?,
        _ => {}
    }
    ('(', blank).parse_next(input)?;
    let argument = |input: &mut _| terminated(expect("an argument", atom), blank).parse_next(input);
    let arguments = nested(input, |input| separated(1.., argument, (',', blank)).parse_next(input))?;
    expect("`,` or `)`", ')').parse_next(input)?;
    Ok(AtomKind::Call { name, arguments })
}

fn string<'f>(input: &mut Input<'f>) -> Outcome<&'f str> {
    let offset = input.current_token_start();
    let inside = repeat::<_, _, (), _, _>(0.., alt((take_till(1.., ['"', '\\']).void(), ('\\', any).void())));
    match ('"', inside, opt('"')).with_taken().parse_next(input)? {
        ((_, (), Some(_)), written) => Ok(written),
        _ => refuse(offset, Invalid::new("expected a closing `\"` for the string that starts here")),
    }
}

/// Which escapes of a string are undone.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Escapes {
    OfText,
    /// Only `\\` and `\"`, since the others are the pattern's own.
    OfPattern,
}

/// What a piece of an atom stands for. One with no quotes stands for itself.
pub(super) fn unquoted(piece: &str, escapes: Escapes) -> Cow<'_, str> {
    let Some(inside) = piece.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) else {
        return piece.into();
    };
    let (mut text, mut characters) = (String::new(), inside.chars());
    while let Some(c) = characters.next() {
        match (c == '\\').then(|| characters.next()).flatten() {
            None => text.push(c),
            Some(escaped @ ('\\' | '"')) => text.push(escaped),
            Some('n') if escapes == Escapes::OfText => text.push('\n'),
            Some('r') if escapes == Escapes::OfText => text.push('\r'),
            Some('t') if escapes == Escapes::OfText => text.push('\t'),
            Some(other) => text.extend([c, other]),
        }
    }
    text.into()
}
