//! One vocabulary for all that a result says about itself: the codes, and the collector from which each
//! command's exit status follows.

mod code;
mod collector;

pub(crate) use code::Code;
pub(crate) use collector::{Doubts, Remark, Remarks, Verdict};
