//! A set of positions in the flattened hierarchy, as ranges. A subtree is one range, so the size of
//! a region does not grow with the number of resources in it.

use std::ops::Range;

use smallvec::SmallVec;

/// Ranges in order, none of which is empty or touches another.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(super) struct Region(SmallVec<[Range<usize>; 1]>);

impl Region {
    pub fn of(range: Range<usize>) -> Self {
        std::iter::once(range).collect()
    }

    pub fn ranges(&self) -> &[Range<usize>] {
        &self.0
    }

    pub fn positions(&self) -> impl Iterator<Item = usize> {
        self.0.iter().flat_map(Range::clone)
    }

    /// The ranges that share a position with `bounds`.
    fn overlapping(&self, bounds: &Range<usize>) -> &[Range<usize>] {
        let first = self.0.partition_point(|range| range.end <= bounds.start);
        let after = self.0.partition_point(|range| range.start < bounds.end);
        self.0.get(first..after).unwrap_or_default()
    }

    pub fn covers(&self, bounds: &Range<usize>) -> bool {
        matches!(self.overlapping(bounds), [only] if only.start <= bounds.start && bounds.end <= only.end)
    }

    pub fn contains(&self, position: usize) -> bool {
        self.covers(&(position..position + 1))
    }

    /// Its cost follows the number of ranges in `self`, so the smaller region should come first.
    pub fn intersection(&self, other: &Self) -> Self {
        let mut common = SmallVec::new();
        for bounds in &self.0 {
            for range in other.overlapping(bounds) {
                common.push(range.start.max(bounds.start)..range.end.min(bounds.end));
            }
        }
        Self(common)
    }

    pub fn without(&self, other: &Self) -> Self {
        let mut rest = Vec::new();
        for bounds in &self.0 {
            let mut start = bounds.start;
            for hole in other.overlapping(bounds) {
                rest.push(start..hole.start);
                start = hole.end;
            }
            rest.push(start..bounds.end);
        }
        rest.into_iter().collect()
    }
}

/// The union of ranges in any order.
impl FromIterator<Range<usize>> for Region {
    fn from_iter<I: IntoIterator<Item = Range<usize>>>(ranges: I) -> Self {
        let mut ranges: SmallVec<[Range<usize>; 1]> =
            ranges.into_iter().filter(|range| !range.is_empty()).collect();
        ranges.sort_unstable_by_key(|range| range.start);
        ranges.dedup_by(|next, joined| {
            let touches = next.start <= joined.end;
            if touches {
                joined.end = joined.end.max(next.end);
            }
            touches
        });
        Self(ranges)
    }
}

#[cfg(test)]
mod tests {
    use super::Region;

    /// The region with a position for each set bit.
    fn region(bits: u32) -> Region {
        (0..6).rev().filter(|bit| bits >> bit & 1 == 1).map(|bit| bit..bit + 1).collect()
    }

    #[test]
    fn regions_behave_as_sets() {
        for (a, b) in (0..64).flat_map(|a| (0..64).map(move |b| (a, b))) {
            assert_eq!(region(a).intersection(&region(b)), region(a & b));
            assert_eq!(region(a).without(&region(b)), region(a & !b));
            assert_eq!(region(a).covers(&(1..4)), a & 0b1110 == 0b1110);
        }
    }
}
