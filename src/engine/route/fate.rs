//! What becomes of the entry of one call: the `routing` of an answer.

use std::sync::{Arc, OnceLock};

use serde::Serialize;

use super::{Called, Delivery, Guess, Home, Obstacle, Routes, SinkAt, Storage, Values};
use crate::doubt::{Code, Doubts, Remark};
use crate::engine::{Answer, Audience, Query, Resource, Snapshot};
use crate::filter::{Condition, Reasoner};
use crate::policy::{AuditLog, Maybe, quote};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
pub(crate) enum Kept {
    Always,
    #[default]
    Never,
    /// On what the question does not give.
    Depends,
    /// Nothing that is known keeps it, and something that is not known may.
    Unknown,
}

/// What becomes of the entry of a call that succeeds, if one is written.
#[derive(Debug, Clone, Default, Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema), schema(as = Routing))]
#[serde(rename_all = "camelCase")]
pub(crate) struct Fate {
    pub kept: Kept,
    /// With `depends`, the condition that is left, as a filter.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub when: Option<String>,
    pub certain: bool,
    /// The retention that is sure for every such entry.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub days: Option<u32>,
    pub copies: Vec<KeptCopy>,
    pub dropped_by: Vec<Dropper>,
    /// The sinks that keep the entry from those below them.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[cfg_attr(feature = "server", schema(required = false))]
    pub intercepted_by: Vec<String>,
    #[serde(flatten)]
    pub doubts: Doubts,
    #[serde(skip)]
    json: OnceLock<String>,
}

/// A final destination of the entry.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
pub(crate) struct KeptCopy {
    pub sink: String,
    /// The sink that sent the entry on to the project of `sink`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub via: Option<String>,
    pub destination: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub days: Option<u32>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    #[cfg_attr(feature = "server", schema(required = false))]
    pub locked: bool,
    /// If the copy is not always made, the condition that is left.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub when: Option<String>,
}

/// A sink that would take the entry but for an exclusion or for being disabled, or a `_Default` whose filter
/// leaves it out.
#[derive(Debug, Clone, Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
pub(crate) struct Dropper {
    pub sink: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "server", schema(value_type = Option<String>))]
    pub exclusion: Option<Arc<str>>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    #[cfg_attr(feature = "server", schema(required = false))]
    pub disabled: bool,
    /// If it does not always drop the entry, the condition that is left.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub when: Option<String>,
    #[serde(skip)]
    pub at: SinkAt,
}

/// `None` for a condition that always holds.
fn printed(condition: &Condition) -> Option<String> {
    (*condition != Condition::Always).then(|| condition.to_string())
}

impl Fate {
    pub fn json(&self) -> &str {
        self.json.get_or_init(|| serde_json::to_string(self).unwrap_or_default())
    }

    /// `guess` has been applied to the routes.
    fn of(routes: &Routes, guess: &Guess) -> Self {
        let reasoner = Reasoner::new(&guess.given, routes.conditions());
        let likely = |condition: &Condition| reasoner.shorten(&condition.presumed());
        let mut fate = Self::default();

        let kept = reasoner.shorten(&routes.kept());
        kept.doubts().into_iter().for_each(|doubt| fate.doubts.add_caveat(doubt));
        if reasoner.can_hold(&kept).is_none() {
            fate.doubts.add(Reasoner::too_complex());
        }
        fate.kept = match likely(&kept) {
            Condition::Always => Kept::Always,
            Condition::Never if kept == Condition::Never => Kept::Never,
            left if left.surely() == Condition::Never && !fate.doubts.is_certain() => Kept::Unknown,
            left => {
                fate.when = printed(&left);
                Kept::Depends
            }
        };
        fate.days =
            routes.retentions().into_iter().find(|days| likely(&routes.kept_for(*days)) == Condition::Always);
        if let Some(days) = fate.days {
            reasoner
                .shorten(&routes.kept_for(days))
                .doubts()
                .into_iter()
                .for_each(|doubt| fate.doubts.add_caveat(doubt));
        }

        for delivery in routes.copies() {
            let when = likely(&delivery.when);
            if when != Condition::Never {
                fate.add_copy(delivery, &when);
            }
        }
        for hindrance in &routes.hindrances {
            let (sink, when) = (hindrance.sink.to_string(), likely(&hindrance.when));
            let dropper = |exclusion, disabled| Dropper {
                sink: sink.clone(),
                exclusion,
                disabled,
                when: printed(&when),
                at: hindrance.sink.clone(),
            };
            let dropper = match &hindrance.obstacle {
                _ if when == Condition::Never => continue,
                Obstacle::Interception => {
                    fate.intercepted_by.push(sink);
                    continue;
                }
                Obstacle::Exclusion(name) => dropper(Some(Arc::clone(name)), false),
                obstacle => dropper(None, *obstacle == Obstacle::Disabled),
            };
            if !fate
                .dropped_by
                .iter()
                .any(|known| (&known.sink, &known.exclusion) == (&dropper.sink, &dropper.exclusion))
            {
                fate.dropped_by.push(dropper);
            }
        }
        // The other doubts can only add or take away a copy.
        for doubt in
            routes.deliveries.iter().map(|it| &it.when).chain(&routes.unseen).flat_map(Condition::doubts)
        {
            if !fate.doubts.caveats().each().any(|caveat| caveat == doubt) {
                fate.doubts.add_note(doubt);
            }
        }
        fate
    }

    fn add_copy(&mut self, delivery: &Delivery, when: &Condition) {
        let stop = &delivery.stop;
        match &stop.storage {
            Storage::Bucket { days: Some(Maybe::Unknown(days)), .. } => {
                self.doubts.add_note(Remark::new(Code::ValueUnknown, days.what.to_string()));
            }
            Storage::Bucket { days: Some(Maybe::Known(0)), .. } => {
                let message = format!("{} is being deleted, and is purged within a week", quote(&stop.name));
                self.doubts.add_caveat(Remark::new(Code::DeleteRequested, message));
            }
            _ => {}
        }
        self.copies.push(KeptCopy {
            sink: delivery.sink.to_string(),
            via: delivery.via.as_ref().map(SinkAt::to_string),
            destination: stop.name.to_string(),
            days: stop.days(),
            locked: stop.is_locked(),
            when: printed(when),
        });
    }

    fn says_the_same_as(&self, other: &Self) -> bool {
        (self.kept, &self.when, self.days, &self.copies)
            == (other.kept, &other.when, other.days, &other.copies)
    }

    /// `routes` are those of the call's entry.
    pub fn of_call(routes: &Routes, origin: &Home, call: &Called<'_>) -> Self {
        let tests = Condition::tests_of(routes.conditions());
        let under = |guess: &Guess| Self::of(&routes.map(|condition| guess.apply(condition)), guess);
        let guess = Guess::observed(call, &tests, Values::Possible);
        let mut fate = under(&guess);
        if guess.is_observed && !fate.says_the_same_as(&under(&Guess::sure(call, &tests))) {
            fate.doubts.add(Guess::remark());
        }
        let tests_the_id = |when: &String| when.contains("logName") || when.contains("source(");
        if !origin.has_known_id() && fate.when.as_ref().is_some_and(tests_the_id) {
            let message =
                format!("a filter tests the ID of {}, which is not known", quote(origin.name.as_str()));
            fate.doubts.add(Remark::new(Code::NotLoaded, message));
        }
        if call.is_of_workspace && call.log == AuditLog::DataAccess {
            let message =
                "Google does not say whether `_Required` keeps Google Workspace's Data Access entries";
            fate.doubts.add(Remark::new(Code::Undocumented, message));
        }
        fate.doubts.extend(routes.partial_view.clone().filter(|_| routes.in_required() != Condition::Always));
        fate.certain = fate.doubts.is_certain();
        fate
    }

    /// The same, as this reader is to see it.
    fn for_reader(mut self, snapshot: &Snapshot, is_strict: bool, audience: Audience) -> Self {
        self.doubts.weigh(is_strict);
        self.certain = self.doubts.is_certain();
        if audience != Audience::Admin {
            let is_of_omission =
                |message: &str| snapshot.routing_omissions().iter().any(|it| it.message == message);
            self.doubts
                .reword(|message| is_of_omission(message).then(|| "some routing could not be read".into()));
        }
        self
    }
}

impl Guess {
    pub fn remark() -> Remark {
        let message = "the resource type, the severity and the metadata's type of a call are predicted from public entries";
        Remark::new(Code::FieldsObserved, message)
    }
}

impl Snapshot {
    /// The answer with its `routing`. The resource's policy need not be loaded.
    pub(crate) fn answer_with_fate<'a>(
        &'a self,
        resource: &'a Resource,
        query: &'a Query<'a>,
        audience: Audience,
    ) -> Answer<'a> {
        let mut answer = self.decide_at(resource, query).explain_to(audience);
        for caveat in
            answer.caveats.iter_mut().filter(|it| !resource.is_loaded() && it.code == Code::AncestorMissing)
        {
            *caveat = Remark::new(
                Code::NotLoaded,
                format!("the policy of {} is not loaded", quote(resource.name.as_str())),
            );
        }
        answer.routing = Some(self.fate(resource, query, audience));
        answer
    }

    pub(crate) fn fate(&self, resource: &Resource, query: &Query<'_>, audience: Audience) -> Arc<Fate> {
        let Some(call) = Called::of(query) else {
            return Arc::new(Fate { certain: true, ..Fate::default() });
        };
        let mut question = String::with_capacity(256);
        let reader = if audience == Audience::Admin { "admin" } else { "anyone" };
        let weight = if query.is_strict { "strict" } else { "" };
        let about =
            [reader, weight, resource.name.as_str(), call.log.as_str(), call.service.unwrap_or_default()];
        about.iter().chain(call.methods).for_each(|part| question.extend([part, "\n"]));
        let by_anyone = question.len();
        question.extend(["by ", call.caller.map_or("", |caller| caller.as_str())]);
        let by_anyone = question.get(..by_anyone).unwrap_or_default();
        if let Some(known) = self.known_fate([by_anyone, &question]) {
            return known;
        }

        let origin = self.home(&resource.name);
        let (entry, mut reads_caller) = (call.entry(&origin), false);
        let routes = self.route(&origin, &mut |condition| {
            condition.reduce(&mut |test| {
                let path = test.path();
                reads_caller |=
                    "protoPayload".starts_with(path) || path.starts_with("protoPayload.authenticationInfo");
                test.on(&entry)
            })
        });
        let fate =
            Arc::new(Fate::of_call(&routes, &origin, &call).for_reader(self, query.is_strict, audience));
        self.remember_fate(if reads_caller { &question } else { by_anyone }, &fate);
        fate
    }
}
