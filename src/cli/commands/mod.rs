//! One file a command.

pub(super) mod audit;
mod caller;
pub(super) mod check;
pub(super) mod diff;
pub(super) mod explain;
pub(super) mod health;
pub(super) mod lint;
pub(super) mod matching;
pub(super) mod methods;
pub(super) mod replay;
pub(super) mod serve;
pub(super) mod services;
pub(super) mod show;
mod sources;
