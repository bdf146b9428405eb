//! The methods of one service, indexed for every spelling of their names.

use std::borrow::Cow;
use std::sync::OnceLock;

use hashbrown::HashTable;

use super::method::{Basis, Log, Method, Row};
use super::spelling::{LetterPairs, ends_with_segments, key_of, last_segment, names_a_version, stands_for};

/// The key of `google.iam.v1.IAMPolicy`, the interface that many services share for their policies.
const SHARED_IAM_INTERFACE: &str = "iampolicy.iam.google.";
const MOST_NEAR_NAMES: usize = 3;
const LEAST_LIKENESS: f32 = 0.55;

#[derive(Debug)]
pub(super) struct Entry {
    key: String,
    pub row: Row<'static>,
}

/// The outcome of looking for a name.
pub(super) enum Matches<'t> {
    None,
    Agreeing(Method<'t>),
    Differing(Vec<&'t Row<'static>>),
}

/// The endings of one name, for suggestions. Its other API versions have none of their own.
#[derive(Debug)]
struct Endings {
    entry: usize,
    last_segment: LetterPairs,
    last_two_segments: LetterPairs,
}

#[derive(Debug)]
pub(super) struct MethodTable {
    /// Sorted by key, so that the names with one ending stand together.
    entries: Vec<Entry>,
    /// Positions in `entries`, by the exact name.
    by_name: HashTable<usize>,
    endings: OnceLock<Vec<Endings>>,
}

impl MethodTable {
    pub fn new(rows: Vec<Row<'static>>) -> Self {
        let mut entries: Vec<_> = rows.into_iter().map(|row| Entry { key: key_of(&row.name), row }).collect();
        entries.sort_by(|a, b| a.key.cmp(&b.key).then(a.row.logging.basis.cmp(&b.row.logging.basis)));
        let hash_at = |at: &usize| entries.get(*at).map_or(0, |entry| hash(&entry.row.name));
        let mut by_name = HashTable::with_capacity(entries.len());
        for at in 0..entries.len() {
            by_name.insert_unique(hash_at(&at), at, hash_at);
        }
        Self { entries, by_name, endings: OnceLock::new() }
    }

    pub fn rows(&self) -> impl Iterator<Item = &Row<'static>> {
        self.entries.iter().map(|entry| &entry.row)
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// The method whose name is spelt as logs print it.
    pub fn exact(&self, name: &str) -> Option<Method<'_>> {
        let mut candidates = self.by_name.iter_hash(hash(name)).filter_map(|at| self.entries.get(*at));
        candidates.find(|entry| entry.row.name == name).map(|entry| entry.row.as_method())
    }

    /// Looks for a name in another case, in another API version or none, shortened, or lengthened.
    pub fn respelt(&self, service: &str, name: &str) -> Matches<'_> {
        let key = key_of(name);
        let same_ending = self.ending_with(&key);
        let same_name = with_key(same_ending, &key);
        if let Some(entry) = same_name.iter().find(|entry| entry.row.name.eq_ignore_ascii_case(name)) {
            return Matches::Agreeing(entry.row.as_method());
        }
        let candidates = if same_name.is_empty() || !name.contains('.') { same_ending } else { same_name };
        if candidates.is_empty() {
            return inferred(agreement(rows(self.shortened_from(service, &key)), name));
        }
        if !names_a_version(name) {
            return agreement(rows(candidates), name);
        }
        let mut same_version = rows(candidates);
        same_version.retain(|row| ends_with_segments(&row.name, name));
        if same_version.is_empty() {
            inferred(agreement(rows(candidates), name))
        } else {
            agreement(same_version, name)
        }
    }

    /// The names that `name` stands for: itself, those that end with it, or else those in other versions.
    pub fn spellings(&self, name: &str) -> Vec<&str> {
        let names = || self.ending_with(&key_of(name)).iter().map(|entry| &*entry.row.name);
        match names().find(|own| own.eq_ignore_ascii_case(name)) {
            Some(own) => vec![own],
            None if names_a_version(name) => names().filter(|own| ends_with_segments(own, name)).collect(),
            None => names().collect(),
        }
    }

    fn ending_with(&self, key: &str) -> &[Entry] {
        let start = self.entries.partition_point(|entry| entry.key.as_str() < key);
        let rest = self.entries.get(start..).unwrap_or_default();
        rest.get(..rest.partition_point(|entry| entry.key.starts_with(key))).unwrap_or_default()
    }

    /// The rows that a page gives in short, where a log entry or a rule has `google.…` in front.
    fn shortened_from(&self, service: &str, key: &str) -> &[Entry] {
        let Some((verb, package)) = key.split_once('.').filter(|_| key.ends_with(".google.")) else {
            return &[];
        };
        // IAM's logs leave out the interface that its API descriptions put before the RPC.
        let without_interface = [verb, package.split_once('.').map_or("", |(_, rest)| rest)].join(".");
        let found = with_key(self.ending_with(&without_interface), &without_interface);
        if !found.is_empty() && without_interface.ends_with(".google.") {
            return found;
        }
        let same_verb = self.ending_with(&format!("{verb}."));
        for (dot, _) in key.rmatch_indices('.').filter(|(dot, _)| *dot > verb.len()) {
            let shorter = key.get(..=dot).unwrap_or_default();
            let found = with_key(self.ending_with(shorter), shorter);
            if !found.is_empty() {
                return found;
            }
        }
        // A row with no dot proves little, so the package must be this service's, the row must name
        // an RPC and not a mere verb, and every method of that name must agree.
        let is_listed_bare = same_verb.iter().any(|entry| {
            !entry.row.name.contains('.') && entry.row.name.starts_with(|c: char| c.is_ascii_uppercase())
        });
        let is_own_package = package.split('.').any(|segment| stands_for(segment, service));
        if package == SHARED_IAM_INTERFACE || is_listed_bare && is_own_package { same_verb } else { &[] }
    }

    /// The names that end most like `name`, the likeliest first.
    pub fn near(&self, name: &str) -> Vec<&str> {
        let key = key_of(name);
        let wanted = LetterPairs::of(last_two_segments(&key));
        if name.contains('.') {
            self.likeliest(|endings| wanted.likeness(endings.last_two_segments))
        } else {
            self.near_rpc(name)
        }
    }

    /// The names whose last segment is most like `rpc`, the likeliest first.
    pub fn near_rpc(&self, rpc: &str) -> Vec<&str> {
        let wanted = LetterPairs::of(rpc);
        self.likeliest(|endings| wanted.likeness(endings.last_segment))
    }

    fn likeliest(&self, likeness: impl Fn(&Endings) -> f32) -> Vec<&str> {
        let mut best: Vec<(f32, usize)> = Vec::with_capacity(MOST_NEAR_NAMES + 1);
        for endings in self.endings.get_or_init(|| self.index_endings()) {
            let score = likeness(endings);
            if score >= LEAST_LIKENESS {
                best.insert(best.partition_point(|(better, _)| *better >= score), (score, endings.entry));
                best.truncate(MOST_NEAR_NAMES);
            }
        }
        best.iter().filter_map(|(_, at)| self.entries.get(*at)).map(|entry| entry.row.name.as_ref()).collect()
    }

    fn index_endings(&self) -> Vec<Endings> {
        let mut index = Vec::new();
        let mut previous_key = None;
        for (at, entry) in self.entries.iter().enumerate() {
            if previous_key.replace(&entry.key) != Some(&entry.key) {
                index.push(Endings {
                    entry: at,
                    last_segment: LetterPairs::of(last_segment(&entry.row.name)),
                    last_two_segments: LetterPairs::of(last_two_segments(&entry.key)),
                });
            }
        }
        index
    }
}

fn hash(name: &str) -> u64 {
    use std::hash::BuildHasher;
    // Only the tables choose what is stored, so a fixed seed is safe.
    foldhash::fast::FixedState::default().hash_one(name)
}

/// The start of a key, which is the end of the name.
fn last_two_segments(key: &str) -> &str {
    key.match_indices('.').nth(1).and_then(|(dot, _)| key.get(..dot)).unwrap_or(key)
}

/// Of the entries whose keys start with `key`, those that have exactly that key. They come first.
fn with_key<'t>(same_ending: &'t [Entry], key: &str) -> &'t [Entry] {
    same_ending.get(..same_ending.partition_point(|entry| entry.key.len() == key.len())).unwrap_or_default()
}

fn rows(entries: &[Entry]) -> Vec<&Row<'static>> {
    entries.iter().map(|entry| &entry.row).collect()
}

/// The one answer for all the rows that `name` matched, if they have one.
fn agreement<'t>(rows: Vec<&'t Row<'static>>, name: &str) -> Matches<'t> {
    // A call that writes Admin Activity may have a System Event of the same name; the call is meant.
    let rank = |row: &&'t Row<'static>| (row.logging.log == Log::SystemEvent, row.logging.basis, &row.name);
    let Some(first) = rows.iter().copied().min_by_key(rank) else { return Matches::None };
    if !rows.iter().all(|row| row.agrees_with(first)) {
        return Matches::Differing(rows);
    }
    let mut method = first.as_method();
    method.logging.also_activity = rows.iter().any(|row| row.logging.also_activity);
    if rows.len() > 1 {
        method.name = if name.contains('.') {
            Cow::Owned(name.to_owned())
        } else {
            Cow::Borrowed(last_segment(&first.name))
        };
    }
    Matches::Agreeing(method)
}

/// Marks a match that rests on a row for another spelling or version than the one asked about.
fn inferred(mut matches: Matches<'_>) -> Matches<'_> {
    if let Matches::Agreeing(method) = &mut matches {
        method.logging.basis = Basis::Inferred;
    }
    matches
}
