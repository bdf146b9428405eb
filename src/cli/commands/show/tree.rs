//! The hierarchy with each level's own entries, in as much detail as stays readable.

use std::io::{self, Write};
use std::ops::AddAssign;

use super::entries::Entries;
use crate::cli::output::{self, FAINT, STRONG, count};
use crate::engine::Resource;
use crate::review::{Node, Tree};

/// About three screens.
const MOST_LINES: usize = 150;
/// Deeper levels are not indented further, so that something is left of a line.
const MOST_INDENTS: usize = 12;

/// Which projects get lines of their own. The others are only counted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Listed {
    All,
    WithEntries,
    Exempting,
    None,
}

#[derive(Debug, Clone, Copy)]
struct Detail {
    projects: Listed,
    /// How many levels below the top are shown.
    depth: usize,
}

/// Of the projects at or below a node. Those that are being deleted are not counted.
#[derive(Debug, Clone, Copy, Default)]
struct Tally {
    projects: usize,
    with_entries: usize,
    exempting: usize,
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.projects += other.projects;
        self.with_entries += other.with_entries;
        self.exempting += other.exempting;
    }
}

struct Level<'a> {
    node: &'a Node<'a>,
    entries: Entries<'a>,
    depth: usize,
    tally: Tally,
}

impl Level<'_> {
    fn is_shown(&self, detail: Detail) -> bool {
        let is_unknown = !self.node.resource.is_loaded();
        let is_listed = match detail.projects {
            Listed::All => true,
            Listed::WithEntries => is_unknown || !self.entries.is_empty(),
            Listed::Exempting => is_unknown || self.entries.may_exempt(),
            Listed::None => false,
        };
        self.depth <= detail.depth && (is_listed || self.node.is_container())
    }

    /// What follows its name.
    fn facts(&self, detail: Detail) -> String {
        let (resource, Tally { projects, with_entries, exempting }) = (self.node.resource, self.tally);
        let mut facts = Vec::new();
        facts.extend((!resource.is_loaded()).then(|| "not loaded".to_owned()));
        facts.extend(resource.deleted.then(|| "being deleted".to_owned()));
        if self.node.is_container() && detail.projects != Listed::All {
            facts.push(count(projects, "project"));
            if detail.projects != Listed::WithEntries || self.depth == detail.depth {
                facts.extend((with_entries > 0).then(|| format!("{with_entries} with entries")));
                facts.extend((exempting > 0).then(|| format!("{exempting} exempting")));
            }
        }
        facts.join(", ")
    }
}

pub(super) struct Drawing<'a> {
    levels: Vec<Level<'a>>,
    tree: &'a Tree<'a>,
    /// Whether to print everything, however long that is.
    is_whole: bool,
}

impl<'a> Drawing<'a> {
    pub fn new(tree: &'a Tree<'a>, entries_of: impl Fn(&'a Resource) -> Entries<'a>, is_whole: bool) -> Self {
        let mut levels: Vec<Level<'a>> = Vec::with_capacity(tree.nodes().len());
        for node in tree.nodes() {
            let depth =
                node.parent.and_then(|parent| levels.get(parent)).map_or(0, |parent| parent.depth + 1);
            levels.push(Level { node, entries: entries_of(node.resource), depth, tally: Tally::default() });
        }
        let tallies = tree.totals(|node| match levels.get(node.position) {
            Some(Level { entries, .. }) if node.is_project() && !node.resource.deleted => Tally {
                projects: 1,
                with_entries: usize::from(!entries.is_empty()),
                exempting: usize::from(entries.may_exempt()),
            },
            _ => Tally::default(),
        });
        for (level, tally) in levels.iter_mut().zip(tallies) {
            level.tally = tally;
        }
        Self { levels, tree, is_whole }
    }

    /// The most that fits and shows more than the top. If nothing does, the lines are cut short.
    fn detail(&self) -> Detail {
        let to_any_depth = |projects| Detail { projects, depth: usize::MAX };
        let fits = |detail: &Detail| {
            let (mut lines, mut shows_more_than_top) = (0, detail.projects == Listed::All);
            for level in self.levels.iter().filter(|level| level.is_shown(*detail)) {
                lines += 1 + level.entries.lines(false).len();
                shows_more_than_top |= level.depth > 0 || !level.node.is_container();
                if lines > MOST_LINES {
                    return false;
                }
            }
            shows_more_than_top
        };
        if self.is_whole {
            return to_any_depth(Listed::All);
        }
        let fewer_projects =
            [Listed::All, Listed::WithEntries, Listed::Exempting, Listed::None].map(to_any_depth);
        let fewer_levels = (1..MOST_INDENTS).rev().map(|depth| Detail { projects: Listed::None, depth });
        let fitting = fewer_projects.into_iter().chain(fewer_levels).find(fits);
        fitting.unwrap_or(Detail { projects: Listed::WithEntries, depth: 1 })
    }

    /// The siblings that are shown, last first: folders come before projects, and each go by name.
    fn stacked(&self, siblings: impl Iterator<Item = &'a Node<'a>>, detail: Detail) -> Vec<&Level<'a>> {
        let siblings = siblings.filter_map(|sibling| self.levels.get(sibling.position));
        let mut shown: Vec<_> = siblings.filter(|level| level.is_shown(detail)).collect();
        shown.sort_by_cached_key(|level| {
            let resource = level.node.resource;
            let title = resource.shown_name().unwrap_or(resource.name.id()).to_lowercase();
            std::cmp::Reverse((!level.node.is_container(), title, &resource.name))
        });
        shown
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let detail = self.detail();
        let (mut lines, mut shown) = (0, 0);
        // For each level from the top down to the current one, the siblings that are still to come.
        let mut waiting = vec![self.stacked(self.tree.roots(), detail)];
        while let Some(siblings) = waiting.last_mut().filter(|_| self.is_whole || lines < MOST_LINES) {
            let Some(level) = siblings.pop() else {
                waiting.pop();
                continue;
            };
            let children = self.stacked(self.tree.children(level.node), detail);
            let margins = Margins::new(&waiting, !children.is_empty());
            lines += write_level(out, level, &level.facts(detail), &margins, self.is_whole)?;
            shown += 1;
            waiting.push(children);
        }

        let mut closing = "Each level's entries also apply to all that is below it.".to_owned();
        if shown < self.levels.len() {
            let left_out = count(self.levels.len() - shown, "resource");
            closing +=
                &format!(" Left out: {left_out}. `--resource` goes down to one, and `--all` lists all.");
        }
        writeln!(out)?;
        output::wrapped(&closing, 0).iter().try_for_each(|line| writeln!(out, "{line}"))
    }
}

/// The lines of the tree at the left of a level's name, and at the left of all its later lines.
struct Margins {
    name: String,
    rest: String,
}

impl Margins {
    fn new(waiting: &[Vec<&Level<'_>>], has_children: bool) -> Self {
        let (mut name, mut rest) = (String::new(), String::new());
        for siblings in waiting.iter().skip(waiting.len().saturating_sub(MOST_INDENTS).max(1)) {
            name = format!("{rest}{}", if siblings.is_empty() { "└─ " } else { "├─ " });
            rest += if siblings.is_empty() { "   " } else { "│  " };
        }
        rest += if has_children { "│  " } else { "   " };
        Self { name, rest }
    }
}

/// Returns how many lines that is, before any are wrapped.
fn write_level(
    out: &mut dyn Write,
    level: &Level<'_>,
    facts: &str,
    margins: &Margins,
    is_whole: bool,
) -> io::Result<usize> {
    let Margins { name: first, rest } = margins;
    let (label, indent) = (level.node.resource.label(), rest.chars().count());
    let name = output::wrapped(&label, indent);
    let is_one_line = output::wrapped(&format!("{label}  {facts}"), first.chars().count()).len() == 1;
    for (index, line) in name.iter().enumerate() {
        write!(out, "{FAINT}{}{FAINT:#}{STRONG}{line}{STRONG:#}", if index == 0 { first } else { rest })?;
        if is_one_line && name.len() == 1 && !facts.is_empty() {
            write!(out, "  {FAINT}{facts}{FAINT:#}")?;
        }
        writeln!(out)?;
    }
    if !(facts.is_empty() || is_one_line && name.len() == 1) {
        output::wrapped(facts, indent)
            .iter()
            .try_for_each(|line| writeln!(out, "{FAINT}{rest}{line}{FAINT:#}"))?;
    }
    let entries = level.entries.lines(is_whole);
    for line in entries.iter().flat_map(|entry| output::wrapped(entry, indent)) {
        writeln!(out, "{FAINT}{rest}{FAINT:#}{line}")?;
    }
    Ok(1 + entries.len())
}
