//! The hierarchy, the resolution cache, the directory, `decide` and the router. No I/O and no async.

mod answer;
mod answer_json;
mod caller;
mod caveat;
mod decide;
mod directory;
mod effective;
mod facts;
mod hash;
mod inspect;
mod logged_call;
mod member_set;
mod naming;
mod near;
mod query;
mod remark;
mod resolution;
mod resource;
#[cfg(feature = "routing")]
pub(crate) mod route;
mod routing;
mod snapshot;
mod state;
mod verdict;
mod view;

pub(crate) use answer::Answer;
pub use caveat::Caveat;
pub use decide::Decision;
pub(crate) use effective::{Effective, EffectiveConfig};
pub use query::Query;
pub(crate) use query::{BadField, QueryFields};
pub(crate) use remark::{Audience, LEFT_OUT_OF_MASK};
pub(crate) use resource::Resource;
pub(crate) use routing::Routing;
pub use snapshot::Snapshot;
pub(crate) use snapshot::Unanswerable;
pub(crate) use state::{Clash, Contribution, Statement, Write, Writer};
pub use verdict::Reason;
