//! One copy of each value for all who hold an equal one, whichever document each came from.

use std::hash::{BuildHasher, Hash};
use std::sync::{Arc, Mutex, PoisonError, Weak};

use foldhash::fast::RandomState;
use hashbrown::HashTable;

/// It keeps no value alive.
pub(crate) struct Pool<T> {
    /// Each value with its hash, which outlives it.
    values: Mutex<HashTable<(u64, Weak<T>)>>,
    hasher: RandomState,
}

impl<T> Default for Pool<T> {
    fn default() -> Self {
        Self { values: Mutex::default(), hasher: RandomState::default() }
    }
}

impl<T: Hash + Eq> Pool<T> {
    pub fn share(&self, value: T) -> Arc<T> {
        let hash = self.hasher.hash_one(&value);
        let mut values = self.values.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(equal) =
            values.iter_hash(hash).filter_map(|(_, held)| held.upgrade()).find(|held| **held == value)
        {
            return equal;
        }
        // Values that were dropped go before the table grows, and the room that is made spreads that cost.
        if values.len() == values.capacity() {
            values.retain(|(_, held)| held.strong_count() > 0);
            let room = values.len();
            values.reserve(room, |(hash, _)| *hash);
        }
        let shared = Arc::new(value);
        values.insert_unique(hash, (hash, Arc::downgrade(&shared)), |(hash, _)| *hash);
        shared
    }
}
