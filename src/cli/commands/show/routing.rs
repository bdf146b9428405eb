//! What `show` says of each level's sinks, exclusions and log buckets.

use std::io::{self, Write};

use serde::Serialize;

use crate::cli::output::{self, FAINT, STRONG, count};
use crate::engine::Snapshot;
use crate::engine::route::Home;
use crate::policy::{
    Bucket, DEFAULT, Exclusion, Maybe, REQUIRED, ResourceName, RoutingItem, RoutingView, Settings, Sink,
};

/// Among more levels than this, those that have only what Google gave them are counted, and not listed.
const FEW_LEVELS: usize = 10;
const MOST_LEVELS: usize = 100;

/// It serialises as an item of the `routing` of `show --format json`. A value that is not known is `{"unknown": WHY}`.
#[derive(Serialize)]
pub(super) struct Level {
    resource: ResourceName,
    view: RoutingView,
    sinks: Vec<ShownSink>,
    /// Those of a `_Default` sink that is not loaded.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    exclusions: Vec<Exclusion>,
    buckets: Vec<Bucket>,
    #[serde(skip_serializing_if = "Option::is_none")]
    settings: Option<Settings>,
    #[serde(skip)]
    is_as_made: bool,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct ShownSink {
    name: String,
    destination: Maybe<String>,
    filter: Maybe<String>,
    enabled: Maybe<bool>,
    include_children: Maybe<bool>,
    intercept_children: Maybe<bool>,
    exclusions: Box<[Exclusion]>,
}

/// The levels that have routing: those at, above and below `resource`, or else all. The higher come first.
pub(super) fn levels(snapshot: &Snapshot, resource: Option<&ResourceName>) -> Vec<Level> {
    let chosen = resource.map(|name| snapshot.home(name));
    let above: Vec<_> = chosen.iter().flat_map(|home| snapshot.above(home)).map(|level| level.name).collect();
    let routed =
        snapshot.routings().filter(|(_, routing)| routing.is_given()).map(|(name, _)| snapshot.home(name));
    let mut homes: Vec<_> = routed
        .filter(|home| {
            chosen.as_ref().is_none_or(|chosen| {
                let is_chosen = |level: &Home| level.name == chosen.name;
                is_chosen(home)
                    || above.contains(&home.name)
                    || snapshot.above(home).any(|level| is_chosen(&level))
            })
        })
        .collect();
    homes.sort_by_cached_key(|home| (snapshot.above(home).count(), home.name.kind(), home.name.clone()));
    homes.iter().filter_map(Level::of).collect()
}

impl Level {
    fn of(home: &Home) -> Option<Self> {
        let routing = home.routing.as_ref()?;
        let sinks =
            routing.sink(REQUIRED).into_iter().chain(routing.outlets().iter().map(|outlet| &outlet.sink));
        let shown = |sink: &Sink| ShownSink {
            name: sink.name.to_string(),
            destination: sink.destination.map(|destination| destination.written(home.name_in_logs())),
            filter: sink.filter.map(|filter| filter.to_string()),
            enabled: sink.enabled.clone(),
            include_children: sink.include_children.clone(),
            intercept_children: sink.intercept_children.clone(),
            exclusions: sink.exclusions.clone(),
        };
        let mut level = Self {
            resource: home.name.clone(),
            view: routing.view,
            sinks: sinks.map(shown).collect(),
            exclusions: Vec::new(),
            buckets: Vec::new(),
            settings: routing.settings().cloned(),
            is_as_made: true,
        };
        for item in &routing.items {
            level.is_as_made &= match &**item {
                RoutingItem::Sink(sink) => *sink == Sink::built_in(&sink.name),
                RoutingItem::Bucket(bucket) => {
                    level.buckets.push(bucket.clone());
                    &*bucket.id == REQUIRED
                        || &*bucket.id == DEFAULT && bucket.retention_days == Maybe::Known(Bucket::USUAL_DAYS)
                }
                RoutingItem::Exclusion(exclusion) if !level.sinks.iter().any(|sink| sink.name == DEFAULT) => {
                    level.exclusions.push(exclusion.clone());
                    false
                }
                _ => false,
            };
        }
        Some(level)
    }

    fn write(&self, out: &mut dyn Write, snapshot: &Snapshot) -> io::Result<()> {
        let view = match self.view {
            RoutingView::Whole => "",
            RoutingView::Parts => ", as a tool manages it",
            RoutingView::Some => ", in part",
        };
        let heading =
            output::wrapped(&format!("Routing of {}{view}", snapshot.label(self.resource.as_str())), 0);
        writeln!(out, "{STRONG}{}{STRONG:#}", heading.join("\n"))?;
        let mut line = |label: &str, text: String| {
            let margin = " ".repeat(14);
            let text = output::wrapped(&text, margin.len()).join(&format!("\n{margin}"));
            writeln!(out, "  {FAINT}{label:10}{FAINT:#}  {text}")
        };
        let exclusion =
            |it: &Exclusion| format!("{}{}: {}", it.name, disabled(&it.enabled), filter(&it.filter));
        for sink in &self.sinks {
            let children = flag(&sink.include_children, "includes children")
                + &flag(&sink.intercept_children, "intercepts");
            line(
                "sink",
                format!("{} to {}{children}{}", sink.name, text(&sink.destination), disabled(&sink.enabled)),
            )?;
            let is_built_in = [REQUIRED, DEFAULT].contains(&&*sink.name);
            if !is_built_in
                || sink.filter != Sink::built_in(&sink.name).filter.map(|filter| filter.to_string())
            {
                line("  takes", filter(&sink.filter))?;
            }
            sink.exclusions.iter().try_for_each(|it| line("  excludes", exclusion(it)))?;
        }
        self.exclusions.iter().try_for_each(|it| line("exclusion", exclusion(it)))?;
        for bucket in &self.buckets {
            let days = text(&bucket.retention_days.map(|days| count(*days as usize, "day")));
            let deleted = if bucket.deleted { ", being deleted" } else { "" };
            line(
                "bucket",
                format!(
                    "{} in {}: {days}{}{deleted}",
                    bucket.id,
                    bucket.location,
                    flag(&bucket.locked, "locked")
                ),
            )?;
        }
        if self.settings.as_ref().is_some_and(|settings| settings.changes_default_sink) {
            line(
                "settings",
                "a new resource below it gets a `_Default` sink that is disabled or changed".to_owned(),
            )?;
        }
        Ok(())
    }
}

fn text(value: &Maybe<impl AsRef<str>>) -> String {
    match value {
        Maybe::Known(text) => text.as_ref().to_owned(),
        Maybe::Unknown(unknown) => format!("({})", unknown.what),
    }
}

/// On one line, which a filter with comments is only when it is printed anew.
fn filter(filter: &Maybe<impl AsRef<str>>) -> String {
    let text = text(filter);
    match crate::filter::parse(&text).map(|parsed| parsed.condition.to_string()) {
        Ok(printed) if printed.is_empty() => "every entry".to_owned(),
        Ok(printed) if filter.known().is_some() => printed,
        _ => text,
    }
}

fn flag(flag: &Maybe<bool>, words: &str) -> String {
    match flag {
        Maybe::Known(true) => format!(", {words}"),
        Maybe::Known(false) => String::new(),
        Maybe::Unknown(_) => format!(", perhaps {words}"),
    }
}

fn disabled(enabled: &Maybe<bool>) -> String {
    flag(&enabled.map(|is_on| !is_on), "disabled")
}

/// Each level follows a blank line, but for the first if `is_first`.
pub(super) fn write(
    out: &mut dyn Write,
    levels: &[Level],
    snapshot: &Snapshot,
    is_whole: bool,
    is_first: bool,
) -> io::Result<()> {
    let is_listed = |level: &&Level| is_whole || levels.len() <= FEW_LEVELS || !level.is_as_made;
    let listed: Vec<_> =
        levels.iter().filter(is_listed).take(if is_whole { usize::MAX } else { MOST_LEVELS }).collect();
    for (place, level) in listed.iter().enumerate() {
        write!(out, "{}", if place == 0 && is_first { "" } else { "\n" })?;
        level.write(out, snapshot)?;
    }
    if listed.len() < levels.len() {
        let as_made = levels.iter().filter(|level| level.is_as_made).count();
        let rest = format!(
            "`--all` lists the routing of {}, of which {as_made} have `_Required` and `_Default` as Google made them.",
            count(levels.len() - listed.len(), "more resource")
        );
        writeln!(out, "\n{}", output::wrapped(&rest, 0).join("\n"))?;
    }
    Ok(())
}
