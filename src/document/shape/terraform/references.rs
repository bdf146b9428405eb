//! For a value that is unknown until apply, finding the new resource that it refers to.
//! A plan's `configuration` is the only link.

use foldhash::HashMap;

use super::instances::Instance;
use crate::document::kinds::Role;
use crate::document::syntax::Node;

/// How many variables and outputs one search may pass through.
const MOST_HOPS: usize = 64;

pub(super) struct References<'a, 'n> {
    root_module: Option<&'n Node>,
    /// The resources that may be meant, by their address with and without the index.
    candidates: HashMap<&'a str, Vec<&'a Instance<'n>>>,
    /// Each resource block, by its address with no indexes.
    blocks: HashMap<String, &'n Node>,
}

/// An expression of the configuration, with the address of the module instance that it is in.
struct Expression<'n> {
    module: String,
    node: &'n Node,
}

struct Search<'a, 'n, 'i> {
    /// The `[…]` of the instance whose attribute is being resolved.
    own_index: &'i str,
    waiting: Vec<Expression<'n>>,
    found: Option<&'a Instance<'n>>,
}

/// The expression could mean something other than one of those resources.
struct Ambiguous;

impl<'a, 'n> References<'a, 'n> {
    pub fn to_containers(root: &'n Node, instances: &'a [Instance<'n>]) -> Self {
        Self::to(root, instances.iter().filter(|instance| instance.role == Role::Container))
    }

    pub fn to(root: &'n Node, instances: impl Iterator<Item = &'a Instance<'n>>) -> Self {
        let mut candidates: HashMap<_, Vec<_>> = HashMap::default();
        for instance in instances.filter(|instance| instance.after.is_some()) {
            let (block, index) = split_index(&instance.address);
            candidates.entry(block).or_default().push(instance);
            if !index.is_empty() {
                candidates.entry(&instance.address).or_default().push(instance);
            }
        }
        let root_module = root.get("configuration").and_then(|configuration| configuration.get("rootModule"));
        let (mut blocks, mut modules) =
            (HashMap::default(), Vec::from_iter(root_module.map(|module| (String::new(), module))));
        while let Some((path, module)) = modules.pop() {
            let resources = module.get("resources").map(Node::items).unwrap_or_default().iter();
            blocks
                .extend(resources.filter_map(|block| Some((within(&path, block.str_at("address")?), block))));
            let calls = module.get("moduleCalls").map(Node::entries).unwrap_or_default().iter();
            modules.extend(calls.filter_map(|(name, call)| {
                Some((within(&path, &format!("module.{name}")), call.get("module")?))
            }));
        }
        Self { root_module, candidates, blocks }
    }

    /// The one resource that an attribute refers to, if it can be nothing else.
    pub fn resolve(&self, instance: &Instance<'n>, attribute: &str) -> Option<&'a Instance<'n>> {
        let block: Vec<_> =
            segments(&instance.address).into_iter().map(|segment| split_index(segment).0).collect();
        let node = self.blocks.get(&block.join("."))?.get("expressions")?.get(attribute)?;
        let mut search = Search {
            own_index: split_index(&instance.address).1,
            waiting: vec![Expression { module: instance.module.to_owned(), node }],
            found: None,
        };
        for _ in 0..MOST_HOPS {
            let Some(expression) = search.waiting.pop() else { return search.found };
            self.follow(&expression, &mut search).ok()?;
        }
        None
    }

    /// Queues the variables and outputs that an expression uses, and notes the resource that it names.
    fn follow(&self, expression: &Expression<'n>, search: &mut Search<'a, 'n, '_>) -> Result<(), Ambiguous> {
        let module = &expression.module;
        let references = expression.node.get("references").map(Node::items).unwrap_or_default();
        let references: Vec<&str> = references.iter().filter_map(Node::as_str).collect();
        // `folder[each.key]` and `folder[count.index]` mean the instance with the referrer's own key.
        let uses_own_key = (references.contains(&"each.key") || references.contains(&"count.index"))
            && !references.contains(&"each.value");
        for reference in references {
            match segments(reference).as_slice() {
                ["var", name, ..] => search.waiting.extend(self.argument(module, split_index(name).0)),
                ["module", call, name, ..] => {
                    let callee = within(module, &format!("module.{call}"));
                    search.waiting.extend(self.output(callee, split_index(name).0));
                }
                ["module" | "each" | "count", ..] => {}
                // A project's `folder_id` is its parent, and not itself.
                ["google_project", _, "folder_id"] => return Err(Ambiguous),
                [kind, name]
                | [
                    kind,
                    name,
                    "id" | "name" | "folder_id" | "project_id" | "number" | "dataset_id" | "bucket_id",
                ] => {
                    self.note(&within(module, &format!("{kind}.{name}")), uses_own_key, search)?;
                }
                // Anything else in the expression may be what it turns out to be.
                _ => return Err(Ambiguous),
            }
        }
        Ok(())
    }

    fn note(
        &self,
        address: &str,
        uses_own_key: bool,
        search: &mut Search<'a, 'n, '_>,
    ) -> Result<(), Ambiguous> {
        // Terraform follows a reference to `x["key"]` with one to the block `x` that it is in.
        if search.found.is_some_and(|found| split_index(&found.address).0 == address) {
            return Ok(());
        }
        let named = match self.only(address) {
            Some(only) => only,
            None if uses_own_key => self.only(&format!("{address}{}", search.own_index)).ok_or(Ambiguous)?,
            None => return Err(Ambiguous),
        };
        match search.found.replace(named) {
            Some(earlier) if earlier.address != named.address => Err(Ambiguous),
            _ => Ok(()),
        }
    }

    fn only(&self, address: &str) -> Option<&'a Instance<'n>> {
        match self.candidates.get(address)?.as_slice() {
            [only] => Some(*only),
            _ => None,
        }
    }

    /// The configuration of the call that made a module instance.
    fn call(&self, module: &str) -> Option<&'n Node> {
        let mut names = segments(module).into_iter().skip(1).step_by(2).map(|name| split_index(name).0);
        let first = self.root_module?.get("moduleCalls")?.get(names.next()?)?;
        names.try_fold(first, |call, name| call.get("module")?.get("moduleCalls")?.get(name))
    }

    /// What the caller passes for a variable, and the module in which that is written.
    fn argument(&self, module: &str, variable: &str) -> Option<Expression<'n>> {
        let path = segments(module);
        let caller = path.get(..path.len().checked_sub(2)?)?.join(".");
        Some(Expression { module: caller, node: self.call(module)?.get("expressions")?.get(variable)? })
    }

    fn output(&self, module: String, name: &str) -> Option<Expression<'n>> {
        let expression = self.call(&module)?.get("module")?.get("outputs")?.get(name)?.get("expression")?;
        Some(Expression { module, node: expression })
    }
}

fn within(module: &str, address: &str) -> String {
    if module.is_empty() { address.to_owned() } else { format!("{module}.{address}") }
}

/// Splits at the dots that are outside quoted keys.
fn segments(address: &str) -> Vec<&str> {
    let mut quoted = false;
    let is_separator = move |c: char| {
        quoted ^= c == '"';
        c == '.' && !quoted
    };
    address.split(is_separator).collect()
}

/// An address, and the `[…]` of its last segment if it has one.
fn split_index(address: &str) -> (&str, &str) {
    let last = segments(address).last().copied().unwrap_or_default();
    let index_length = last.find('[').map_or(0, |at| last.len() - at);
    address.split_at_checked(address.len() - index_length).unwrap_or((address, ""))
}
