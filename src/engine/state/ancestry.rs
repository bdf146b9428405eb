//! Refusing a write that would make a cycle of parents, or a chain too long to walk for each query.

use foldhash::{HashMap, HashSet};

use crate::engine::resource::Resource;
use crate::engine::snapshot::Snapshot;
use crate::policy::{Invalid, ResourceName, quote};

/// Google allows ten levels of folders; this only keeps a chain's walk short.
const DEEPEST_CHAIN: usize = 1000;

#[derive(Clone, Copy, Default)]
struct Depth {
    levels: usize,
    /// Whether the write placed this level or one above it.
    is_new: bool,
}

/// `placed` holds the folders and organizations that are new, or have another parent. Any new cycle
/// passes through one of them.
pub(super) fn refuse_cycles(snapshot: &Snapshot, placed: &HashSet<ResourceName>) -> Result<(), Invalid> {
    let mut rooted: HashSet<&ResourceName> = HashSet::default();
    let mut starts: Vec<&Resource> = placed.iter().filter_map(|name| snapshot.get(name.as_str())).collect();
    starts.sort_unstable_by_key(|resource| &resource.name);
    for start in starts {
        let mut path = HashSet::default();
        for level in snapshot.chain(start).take_while(|level| !rooted.contains(&level.name)) {
            if !path.insert(&level.name) {
                let name = quote(level.name.as_str());
                return Err(Invalid::new(format!("parent cycle: {name} would be its own ancestor")));
            }
        }
        rooted.extend(path);
    }
    Ok(())
}

/// A chain can grow at either end, so all folders are looked at. One that was stored too long by an
/// earlier release stops no write that leaves it alone.
pub(super) fn refuse_long_chains(snapshot: &Snapshot, placed: &HashSet<ResourceName>) -> Result<(), Invalid> {
    if placed.is_empty() || snapshot.containers <= DEEPEST_CHAIN {
        return Ok(());
    }
    let mut depths: HashMap<&ResourceName, Depth> = HashMap::default();
    let mut starts: Vec<_> =
        snapshot.resources().filter(|resource| resource.name.kind().can_be_parent()).collect();
    starts.sort_unstable_by_key(|resource| &resource.name);
    for start in starts {
        let unmeasured: Vec<_> =
            snapshot.chain(start).take_while(|level| !depths.contains_key(&level.name)).collect();
        for level in unmeasured.into_iter().rev() {
            let above =
                level.parent.as_ref().and_then(|parent| depths.get(parent)).copied().unwrap_or_default();
            let depth =
                Depth { levels: above.levels + 1, is_new: above.is_new || placed.contains(&level.name) };
            if depth.levels > DEEPEST_CHAIN && depth.is_new {
                let name = quote(level.name.as_str());
                return Err(Invalid::new(format!(
                    "a resource in {name} would have more than {DEEPEST_CHAIN} ancestors"
                )));
            }
            depths.insert(&level.name, depth);
        }
    }
    Ok(())
}
