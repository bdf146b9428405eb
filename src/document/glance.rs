//! A second look at a file that lies in a directory and gave no policy, to say whether it is any of our business.

use std::io::Read;

use super::decode::Text;
use super::diagnostic::{Diagnostics, Refusal};
use super::syntax::{self, Node, Sink, Syntax};
use super::{Options, shape};

#[derive(Default)]
pub(crate) struct Glance {
    /// It could be parsed to its end.
    pub is_whole: bool,
    /// A record is an object with something in it, and is no Kubernetes `Status`.
    pub has_content: bool,
    /// A record is plainly of one of our shapes.
    pub is_ours: bool,
    /// Such a record is of a kind that gives policies, and not only places.
    pub may_give_policy: bool,
    pub is_of_factory: bool,
    /// A record has an audit config somewhere in it.
    pub holds_config: bool,
    /// Every record only describes, checks or records audit configs.
    pub only_describes: bool,
    /// A record is of a shape that gives sinks, exclusions or log buckets.
    pub may_give_routing: bool,
    pub lists_groups: bool,
}

impl Glance {
    pub fn at(mut input: impl Read, options: &Options) -> Result<Self, Refusal> {
        let mut text = Text::open(&mut input, options.max_size)?;
        let (syntax, mut glance) =
            (Syntax::guess(text.head()), Self { only_describes: true, ..Self::default() });
        let parsed =
            syntax::parse(syntax, &mut text.reader(), false, &mut glance, &mut Diagnostics::default());
        Ok(Self { is_whole: parsed.is_ok(), ..glance })
    }
}

impl Sink for Glance {
    type Output = ();

    fn record(&mut self, record: Node, _: String, _: &mut Diagnostics) -> bool {
        let is_ours = shape::is_meant_for_us(&record);
        self.has_content |= !record.entries().is_empty() && !shape::is_status(&record);
        self.is_ours |= is_ours;
        self.may_give_policy |= is_ours && shape::may_give_policy(&record);
        self.is_of_factory |= is_ours && shape::is_fabric(&record);
        self.holds_config |= shape::may_set_audit_config(&record);
        self.only_describes &= !is_ours && shape::only_describes(&record);
        self.may_give_routing |= Self::is_of_routing(&record);
        self.lists_groups |= record.has_any(&["groups"]) && record.entries().len() == 1;
        false
    }

    fn finish(self, _: &mut Diagnostics) {}
}
