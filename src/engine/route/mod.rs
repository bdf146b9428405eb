//! Google's Log Router, as a pure function of a snapshot. `docs/routing.md` has its rules.
//!
//! `router` follows an entry through the sinks, and gives the condition under which each copy is made. `call` says
//! what is known of the entry of a call, and `fate` is the answer to a query. A review uses `likeness`, to route once for
//! many resources, and `search`, to find a call that meets a condition.

mod call;
mod calls;
mod fate;
mod guess;
mod likeness;
mod lint;
mod outlet;
mod place;
mod prepared;
mod router;
mod routes;
mod search;

pub(crate) use call::Called;
pub(crate) use fate::{Dropper, Fate, Kept};
pub(crate) use guess::{Guess, Values};
pub(crate) use likeness::{Likeness, Likenesses};
pub(crate) use lint::warnings;
pub(crate) use outlet::Outlet;
pub(crate) use place::{Home, Stop, Storage};
pub(super) use prepared::Prepared;
pub(crate) use routes::{Delivery, Hindrance, Obstacle, Routes, SinkAt};
pub(crate) use search::{Example, Search};
