//! Which item of the old checkout is which of the new.

use std::collections::BTreeMap;

use crate::files::Digest;

pub(super) enum Pairing<T> {
    /// The new item, whose digest is that of the old one. It may have moved.
    Same(T),
    Edited {
        old: T,
        new: T,
    },
    Removed(T),
    Added(T),
}

/// An item with what identifies it.
pub(super) struct Keyed<K, T> {
    pub key: K,
    pub digest: Digest,
    pub item: T,
}

/// Items go together by their keys. One has moved only if its old key is gone and its new key is new, so that a copy
/// of what an item was does not hide its edit.
pub(super) fn pair<K: Ord, T>(
    old: impl IntoIterator<Item = Keyed<K, T>>,
    new: impl IntoIterator<Item = Keyed<K, T>>,
) -> Vec<Pairing<T>> {
    let mut old: BTreeMap<K, (Digest, T)> =
        old.into_iter().map(|it| (it.key, (it.digest, it.item))).collect();
    let new: BTreeMap<K, (Digest, T)> = new.into_iter().map(|it| (it.key, (it.digest, it.item))).collect();
    let (mut pairings, mut arrived) = (Vec::new(), Vec::new());
    for (key, (digest, new)) in new {
        match old.remove(&key) {
            Some((earlier, _)) if earlier == digest => pairings.push(Pairing::Same(new)),
            Some((_, old)) => pairings.push(Pairing::Edited { old, new }),
            None => arrived.push((digest, new)),
        }
    }
    let mut left: BTreeMap<Digest, Vec<T>> = BTreeMap::new();
    for (digest, item) in old.into_values().rev() {
        left.entry(digest).or_default().push(item);
    }
    for (digest, new) in arrived {
        pairings.push(match left.get_mut(&digest).and_then(Vec::pop) {
            Some(_) => Pairing::Same(new),
            None => Pairing::Added(new),
        });
    }
    pairings.extend(left.into_values().flatten().map(Pairing::Removed));
    pairings
}
