//! One file a command.

pub(super) mod audit;
pub(super) mod check;
pub(super) mod diff;
pub(super) mod health;
pub(super) mod lint;
pub(super) mod serve;
pub(super) mod show;
