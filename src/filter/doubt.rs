//! Something that is not known, as a test. It then reaches just the results that it can change.

use std::sync::Arc;

use super::field::Field;
use super::test::{Check, Form, Test};
use super::{Condition, Truth, print};
use crate::doubt::{Code, Remark};
use crate::policy::quote;

#[derive(Debug, Clone)]
pub(crate) struct Doubt {
    /// What a result says if it rests on this.
    pub remark: Remark,
    /// Two doubts are one if this and their messages are equal.
    pub source: u64,
    /// What an answer takes it to be, if there is a likely side.
    pub presumed: Option<bool>,
}

impl From<Doubt> for Condition {
    fn from(doubt: Doubt) -> Self {
        let form = Form::Whole(print::quoted(&format!("({})", doubt.remark.message)).into());
        let key = format!("?{} {}", doubt.source, doubt.remark.message).into();
        Self::Unsettled(Arc::new(Test {
            subject: Arc::new(Field::entry().into()),
            check: Check::Doubt(doubt),
            form,
            key,
        }))
    }
}

impl Condition {
    /// With each doubt that has a likely side taken to have it.
    pub fn presumed(&self) -> Self {
        self.reduce(&mut |test| match &test.check {
            Check::Doubt(Doubt { presumed: Some(side), .. }) => Truth::from(*side),
            _ => Truth::Open,
        })
    }

    /// A condition under which this one holds, whatever its unsettled tests turn out to be.
    pub fn surely(&self) -> Self {
        self.with_unsettled(false)
    }

    /// A condition under which this one holds for some outcome of its unsettled tests.
    pub fn possibly(&self) -> Self {
        self.with_unsettled(true)
    }

    fn with_unsettled(&self, holds: bool) -> Self {
        match self {
            Self::Unsettled(_) if holds => Self::Always,
            Self::Unsettled(_) => Self::Never,
            Self::Not(inner) => !inner.with_unsettled(!holds),
            Self::All(parts) => Self::all(parts.iter().map(|part| part.with_unsettled(holds))),
            Self::Any(parts) => Self::any(parts.iter().map(|part| part.with_unsettled(holds))),
            Self::Always | Self::Never | Self::Test(_) => self.clone(),
        }
    }

    /// Why each of its unsettled tests is so.
    pub fn doubts(&self) -> Vec<Remark> {
        match self {
            Self::Unsettled(test) => vec![match &test.check {
                Check::Doubt(doubt) => doubt.remark.clone(),
                _ => {
                    let message =
                        format!("it is not documented whether {} matches", quote(&test.to_string()));
                    Remark::new(Code::Undocumented, message)
                }
            }],
            Self::Not(inner) => inner.doubts(),
            Self::All(parts) | Self::Any(parts) => parts.iter().flat_map(Self::doubts).collect(),
            Self::Always | Self::Never | Self::Test(_) => Vec::new(),
        }
    }
}
