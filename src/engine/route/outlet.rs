//! A resource's sinks with their filters parsed, which is done once for all equal ones.

use std::hash::{Hash, Hasher};
use std::sync::{Arc, LazyLock, OnceLock};

use crate::doubt::{Code, Remark};
use crate::engine::Routing;
use crate::filter::{self, Condition, Doubt, Flaw, Parsed};
use crate::policy::{DEFAULT, Exclusion, Maybe, Pool, REQUIRED, RoutingItem, Sink, Unknown, quote};

#[derive(Debug)]
pub(super) struct Filter {
    text: Arc<str>,
    parsed: OnceLock<Result<Parsed, Flaw>>,
}

impl PartialEq for Filter {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}

impl Eq for Filter {}

impl Hash for Filter {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.text.hash(state);
    }
}

impl Filter {
    pub fn shared(text: &Arc<str>) -> Arc<Self> {
        static FILTERS: LazyLock<Pool<Filter>> = LazyLock::new(Pool::default);
        FILTERS.share(Self { text: Arc::clone(text), parsed: OnceLock::new() })
    }

    pub fn parsed(&self) -> &Result<Parsed, Flaw> {
        self.parsed.get_or_init(|| filter::parse(&self.text))
    }
}

pub(super) fn unknown(value: &Unknown) -> Condition {
    let remark = Remark::new(Code::ValueUnknown, value.what.to_string());
    Doubt { remark, source: value.source, presumed: None }.into()
}

pub(super) fn flag(flag: &Maybe<bool>) -> Condition {
    match flag {
        Maybe::Known(true) => Condition::Always,
        Maybe::Known(false) => Condition::Never,
        Maybe::Unknown(value) => unknown(value),
    }
}

/// A sink, as conditions.
#[derive(Debug)]
pub(crate) struct Outlet {
    /// For `_Default`, it has the exclusions that are managed apart from it too.
    pub sink: Sink,
    pub(super) filter: Condition,
    /// Where each of the sink's exclusions applies.
    pub(super) exclusions: Vec<Condition>,
    pub(super) enabled: Condition,
    pub(super) includes_children: Condition,
    pub(super) intercepts: Condition,
    /// While these are held, no other sink parses them again.
    _filters: Vec<Arc<Filter>>,
}

impl Outlet {
    fn new(sink: Sink) -> Self {
        let mut filters = Vec::new();
        let mut condition = |filter: &Maybe<Arc<str>>| {
            let filter = match filter {
                Maybe::Known(text) => Filter::shared(text),
                Maybe::Unknown(value) => return unknown(value),
            };
            filters.push(Arc::clone(&filter));
            match filter.parsed() {
                Ok(parsed) => parsed.condition.clone(),
                Err(flaw) => {
                    let what =
                        format!("the filter {} is not valid: {}", quote(&filter.text), flaw.what.message);
                    // The message may have only the start of the filter.
                    let source = crate::files::Digest::of(&filter.text).short();
                    unknown(&Unknown { what: what.into(), source })
                }
            }
        };
        let filter = condition(&sink.filter);
        let applies =
            |exclusion: &Exclusion| Condition::all([flag(&exclusion.enabled), condition(&exclusion.filter)]);
        Self {
            filter,
            exclusions: sink.exclusions.iter().map(applies).collect(),
            enabled: flag(&sink.enabled),
            includes_children: flag(&sink.include_children),
            intercepts: flag(&sink.intercept_children),
            sink,
            _filters: filters,
        }
    }

    /// `_Required` is the same everywhere, whatever a document says of it.
    pub fn required() -> &'static Arc<Self> {
        static OUTLET: LazyLock<Arc<Outlet>> =
            LazyLock::new(|| Arc::new(Outlet::new(Sink::built_in(REQUIRED))));
        &OUTLET
    }

    pub fn is_default(&self) -> bool {
        &*self.sink.name == DEFAULT
    }

    pub fn conditions(&self) -> impl Iterator<Item = &Condition> {
        std::iter::once(&self.filter).chain(&self.exclusions)
    }
}

impl Routing {
    /// Its sinks, without `_Required`.
    pub fn outlets(&self) -> &[Arc<Outlet>] {
        self.outlets.get_or_init(|| {
            let mut sinks = Vec::from_iter(self.assumes_default_sink().then(|| Sink::built_in(DEFAULT)));
            let mut apart = Vec::new();
            for item in &self.items {
                match &**item {
                    RoutingItem::Sink(sink) if &*sink.name != REQUIRED => sinks.push(sink.clone()),
                    RoutingItem::Exclusion(exclusion) => apart.push(exclusion.clone()),
                    _ => {}
                }
            }
            if let Some(sink) = sinks.iter_mut().find(|sink| &*sink.name == DEFAULT) {
                let own =
                    sink.exclusions.iter().filter(|own| apart.iter().all(|other| other.name != own.name));
                sink.exclusions = own.chain(&apart).cloned().collect();
            }
            sinks.into_iter().map(|sink| Arc::new(Outlet::new(sink))).collect()
        })
    }
}
