//! The regular expressions of RE2 and of Go in Rust's dialect, which differs from theirs at its edges.

use regex_syntax::ast::{
    self, AssertionKind, Ast, ClassPerl, ClassPerlKind, ClassSetBinaryOp, ClassSetItem, Flag, Flags,
    FlagsItemKind, GroupKind, Literal, LiteralKind, RepetitionKind, RepetitionRange, Span,
};

/// Go's limit on a count of repetitions, and on the product of those that lie inside one another.
const MOST_REPETITIONS: u32 = 1000;

pub(crate) struct Translation {
    pub pattern: String,
    /// Whether Go is sure to take the pattern, and to capture the same text. Without this, the two only
    /// agree on which texts match.
    pub is_plain: bool,
}

/// Gives `None` for a pattern that Rust refuses, or with which RE2 might match other texts.
pub(crate) fn translate(pattern: &str) -> Option<Translation> {
    let tree = ast::parse::Parser::new().parse(pattern).ok()?;
    let is_plain = shape(&tree).is_some();
    ast::visit(&tree, Translator { pattern, output: String::new(), copied: 0, is_plain }).ok()
}

struct Translator<'a> {
    pattern: &'a str,
    output: String,
    /// How much of the pattern the output stands for.
    copied: usize,
    is_plain: bool,
}

/// The dialects differ here.
struct Differs;

fn require(is_shared: bool) -> Result<(), Differs> {
    if is_shared { Ok(()) } else { Err(Differs) }
}

impl Translator<'_> {
    fn source(&self, span: &Span) -> &str {
        self.pattern.get(span.start.offset..span.end.offset).unwrap_or_default()
    }

    fn replace(&mut self, span: &Span, text: &str) -> Result<(), Differs> {
        self.output.push_str(self.pattern.get(self.copied..span.start.offset).ok_or(Differs)?);
        self.output.push_str(text);
        self.copied = span.end.offset;
        Ok(())
    }

    /// In Go, `\d`, `\s` and `\w` match only ASCII.
    fn class(&mut self, class: &ClassPerl) -> Result<(), Differs> {
        let members = match class.kind {
            ClassPerlKind::Digit => "0-9",
            ClassPerlKind::Space => r"\t\n\f\r ",
            ClassPerlKind::Word => "0-9A-Za-z_",
        };
        self.replace(&class.span, &format!("[{}{members}]", if class.negated { "^" } else { "" }))
    }

    fn plain_if(&mut self, is_plain: bool) -> Result<(), Differs> {
        self.is_plain &= is_plain;
        Ok(())
    }

    fn literal(&mut self, literal: &Literal) -> Result<(), Differs> {
        self.plain_if(!matches!(literal.kind, LiteralKind::HexFixed(_) | LiteralKind::HexBrace(_)))
    }

    fn flags(&mut self, flags: &Flags) -> Result<(), Differs> {
        use Flag::{CaseInsensitive, DotMatchesNewLine, MultiLine, SwapGreed};
        for item in &flags.items {
            match item.kind {
                FlagsItemKind::Flag(CaseInsensitive | DotMatchesNewLine | MultiLine) => {}
                FlagsItemKind::Flag(SwapGreed) | FlagsItemKind::Negation => self.is_plain = false,
                FlagsItemKind::Flag(_) => return Err(Differs),
            }
        }
        Ok(())
    }
}

impl ast::Visitor for Translator<'_> {
    type Output = Translation;
    type Err = Differs;

    fn finish(self) -> Result<Translation, Differs> {
        let pattern = self.output + self.pattern.get(self.copied..).unwrap_or_default();
        Ok(Translation { pattern, is_plain: self.is_plain })
    }

    fn visit_pre(&mut self, part: &Ast) -> Result<(), Differs> {
        use AssertionKind::{EndLine, EndText, NotWordBoundary, StartLine, StartText, WordBoundary};
        match part {
            Ast::Literal(inner) => self.literal(inner),
            Ast::Flags(set) => self.flags(&set.flags),
            Ast::ClassPerl(class) => self.class(class),
            Ast::ClassUnicode(_) => self.plain_if(false),
            // Rust takes a `-` or a `]` at the start of a class for itself, and Go for the start of a range.
            Ast::ClassBracketed(class) => {
                require(!["--", "[]-", "[^]-"].iter().any(|odd| self.source(&class.span).contains(odd)))
            }
            Ast::Assertion(assertion) => match assertion.kind {
                StartLine | EndLine | StartText | EndText => Ok(()),
                WordBoundary => self.replace(&assertion.span, r"(?-u:\b)"),
                NotWordBoundary => self.replace(&assertion.span, r"(?-u:\B)").and(self.plain_if(false)),
                _ => Err(Differs),
            },
            Ast::Repetition(repetition) => {
                let operator = self.source(&repetition.op.span);
                let is_padded = operator.contains(char::is_whitespace)
                    || operator
                        .split(['{', ','])
                        .any(|count| matches!(count.as_bytes(), [b'0', b'0'..=b'9', ..]));
                require(!is_padded && !matches!(*repetition.ast, Ast::Repetition(_)))
            }
            Ast::Group(group) => match &group.kind {
                GroupKind::CaptureName { starts_with_p, name } => self.plain_if(
                    *starts_with_p && name.name.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'_'),
                ),
                GroupKind::NonCapturing(set) => self.flags(set),
                GroupKind::CaptureIndex(_) => Ok(()),
            },
            Ast::Empty(_) | Ast::Dot(_) | Ast::Alternation(_) | Ast::Concat(_) => Ok(()),
        }
    }

    fn visit_class_set_item_pre(&mut self, item: &ClassSetItem) -> Result<(), Differs> {
        match item {
            ClassSetItem::Literal(inner) => self.literal(inner),
            ClassSetItem::Range(range) => self.literal(&range.start).and(self.literal(&range.end)),
            ClassSetItem::Perl(class) => self.class(class),
            ClassSetItem::Unicode(_) => self.plain_if(false),
            ClassSetItem::Bracketed(_) => Err(Differs),
            ClassSetItem::Empty(_) | ClassSetItem::Ascii(_) | ClassSetItem::Union(_) => Ok(()),
        }
    }

    fn visit_class_set_binary_op_pre(&mut self, _: &ClassSetBinaryOp) -> Result<(), Differs> {
        Err(Differs)
    }
}

#[derive(Clone, Copy)]
struct Shape {
    may_be_empty: bool,
    /// The largest product of counts that lie inside one another.
    repetitions: u32,
}

/// Gives `None` where counts pass Go's limit, and where what may be empty is repeated, since the two
/// then capture different text.
fn shape(part: &Ast) -> Option<Shape> {
    let join = |parts: &[Ast], needs_all: bool| {
        let shapes = parts.iter().map(shape).collect::<Option<Vec<_>>>()?;
        let empty = shapes.iter().filter(|shape| shape.may_be_empty).count();
        let repetitions = shapes.iter().map(|shape| shape.repetitions).max()?;
        Some(Shape { may_be_empty: if needs_all { empty == shapes.len() } else { empty > 0 }, repetitions })
    };
    match part {
        Ast::Group(group) => shape(&group.ast),
        Ast::Concat(concat) => join(&concat.asts, true),
        Ast::Alternation(alternation) => join(&alternation.asts, false),
        Ast::Repetition(repetition) => {
            let inner = shape(&repetition.ast)?;
            let (fewest, count) = match repetition.op.kind {
                RepetitionKind::ZeroOrOne => return Some(Shape { may_be_empty: true, ..inner }),
                RepetitionKind::ZeroOrMore => (0, 1),
                RepetitionKind::OneOrMore => (1, 1),
                RepetitionKind::Range(RepetitionRange::Exactly(count) | RepetitionRange::AtLeast(count)) => {
                    (count, count)
                }
                RepetitionKind::Range(RepetitionRange::Bounded(fewest, most)) => (fewest, most),
            };
            let repetitions = inner.repetitions.saturating_mul(count);
            let is_shared = !inner.may_be_empty && (1..=MOST_REPETITIONS).contains(&repetitions);
            is_shared.then_some(Shape { may_be_empty: fewest == 0, repetitions })
        }
        single => {
            let may_be_empty = matches!(single, Ast::Empty(_) | Ast::Flags(_) | Ast::Assertion(_));
            Some(Shape { may_be_empty, repetitions: 1 })
        }
    }
}
