//! `count`, `for_each` and `dynamic`: from blocks to their instances.
//!
//! Where the number of instances is unknown there is one, which stands for however many there are.

use std::rc::Rc;

use super::state::{Evaluator, Frame, Instance, ROOT, Scope, requires_short_circuits};
use crate::files::relative;
use crate::terraform::fault::{Fault, Outcome, Stop, fail};
use crate::terraform::limits::STEPS_PER_INSTANCE;
use crate::terraform::loader::{Called, check_depth};
use crate::terraform::syntax::{Block, Body};
use crate::terraform::types::Type;
use crate::terraform::value::{Entries, Handle, Kind, Target, Value};

/// A block inside a resource, written out or made by `dynamic`.
pub(crate) struct NestedBlock {
    pub block: Rc<Block>,
    pub frame: Frame,
    pub hinges_on: Option<String>,
}

/// One turn of `count` or `for_each`.
struct Turn {
    key: Value,
    value: Value,
    hinges_on: Option<String>,
}

impl Turn {
    fn certain((key, value): (Value, Value)) -> Self {
        Self { key, value, hinges_on: None }
    }

    fn speculative(over: &Value) -> Self {
        let name = over.label();
        let key = Value::unknown(format!("keys({name})[*]"));
        let value = Value::unknown(format!("{name}[*]")).retyped(over.own_type().element());
        Self { key, value, hinges_on: Some(name) }
    }

    fn as_object(&self) -> Value {
        Value::object([("key", self.key.clone()), ("value", self.value.clone())])
    }
}

impl Evaluator<'_, '_> {
    /// The value of a reference to a whole block: one instance, or a list or map of them.
    pub(super) fn objects(&mut self, scope: usize, address: &str) -> Outcome<Value> {
        let own = self.scope(scope)?;
        let full = format!("{}{address}", own.prefix);
        let Some(block) = own.module.block(address) else { return Ok(Value::unknown(full)) };
        self.remember(full.clone(), &block.place, |evaluator| {
            let instances = evaluator.expand(scope, &full, block)?;
            evaluator.expansions.insert(full, Rc::clone(&instances));
            if instances.iter().any(|instance| instance.hinges_on.is_some()) {
                return Err(Stop::Unknown);
            }
            let value = |instance: &Instance| match instance.target {
                Some(target) => Value::Lazy(Rc::new(Handle {
                    address: instance.address.clone(),
                    target,
                    is_blurred: false,
                })),
                None => Value::unknown(instance.address.clone()),
            };
            if block.body.attribute("for_each").is_some() {
                let entries = instances.iter().map(|instance| Ok((instance.key.to_text()?, value(instance))));
                Ok(Value::object(entries.collect::<Outcome<Entries>>()?))
            } else if block.body.attribute("count").is_some() {
                Ok(Value::tuple(instances.iter().map(|instance| value(instance))))
            } else {
                Ok(instances.first().map_or(Value::NULL, |only| value(only)))
            }
        })
    }

    /// The instances of the block at `address` in a module.
    pub fn instances(&mut self, scope: usize, address: &str) -> Outcome<Rc<[Rc<Instance>]>> {
        self.objects(scope, address)?;
        let full = format!("{}{address}", self.scope(scope)?.prefix);
        self.expansions.get(&full).cloned().ok_or(Stop::Unknown)
    }

    /// What a `module` block in `scope` calls.
    pub fn called(&mut self, scope: &Scope, call: &Block) -> Outcome<Called> {
        self.spend(STEPS_PER_INSTANCE)?;
        let (root, key) = (self.scope(ROOT)?, format!("{}{}", scope.key, call.label(0)));
        Ok(self.loader.called(&root.module, &scope.module, call, &key))
    }

    fn expand(&mut self, scope: usize, address: &str, block: &Rc<Block>) -> Outcome<Rc<[Rc<Instance>]>> {
        let (own, frame) = (self.scope(scope)?, Frame::of(scope));
        let called = if &*block.kind == "module" { Some(self.called(&own, block)?) } else { None };
        let mut instances = Vec::new();
        for turn in self.repetition(address, &block.body, &frame)? {
            let (frame, index) = match &turn.key {
                Value::Null(_) => (frame.clone(), String::new()),
                key if block.body.attribute("for_each").is_some() => {
                    (frame.with(&"each".into(), turn.as_object()), index_of(&turn, key))
                }
                key => (
                    frame.with(&"count".into(), Value::object([("index", key.clone())])),
                    index_of(&turn, key),
                ),
            };
            let address = format!("{address}{index}");
            self.spend(STEPS_PER_INSTANCE + address.len() / 4)?;
            let target = match &called {
                None => Some(Target::Resource(self.resources.len())),
                Some(Called::Module(_)) => Some(Target::Module(self.scopes.len())),
                Some(Called::NotRead(_)) => None,
            };
            let Turn { key, hinges_on, .. } = turn;
            let instance =
                Rc::new(Instance { block: Rc::clone(block), address, frame, hinges_on, target, key });
            match &called {
                None => self.resources.push(Rc::clone(&instance)),
                Some(Called::Module(module)) => {
                    check_depth(own.depth, block)?;
                    let root = self.scope(ROOT)?;
                    self.scopes.push(Rc::new(Scope {
                        module: Rc::clone(module),
                        prefix: format!("{}.", instance.address),
                        key: format!("{}{}.", own.key, block.label(0)),
                        depth: own.depth + 1,
                        path: relative(&root.module.directory, &module.directory),
                        short_circuits: own.short_circuits || requires_short_circuits(module),
                        call: Some(Rc::clone(&instance)),
                    }));
                }
                Some(Called::NotRead(_)) => {}
            }
            instances.push(instance);
        }
        Ok(instances.into())
    }

    fn repetition(&mut self, address: &str, body: &Body, frame: &Frame) -> Outcome<Vec<Turn>> {
        if let Some(for_each) = body.attribute("for_each") {
            let over = self.settle(&format!("{address}.for_each"), &for_each.place, |evaluator| {
                let over = evaluator.evaluate(&for_each.value, frame)?;
                match &over {
                    Value::Mapping(_) | Value::Unknown(_) => Ok(over),
                    Value::Sequence(set) if matches!(set.kind, Kind::Set | Kind::ListOrSet) => {
                        if !set.items.is_empty() && !matches!(set.element, Type::Text | Type::Unsure) {
                            return fail("expected a set of strings");
                        }
                        evaluator.spend(over.measure().weight)?;
                        let keys = set.items.iter().map(Value::to_piece).collect::<Outcome<Vec<_>>>()?;
                        Ok(Value::set(Type::Text, keys))
                    }
                    other => Err(other.mismatch("a map or a set of strings")),
                }
            })?;
            return Ok(turns_of(&over));
        }
        let Some(count) = body.attribute("count") else { return self.only_turn(address, body, frame) };
        let number = self.settle(&format!("{address}.count"), &count.place, |evaluator| {
            let number = evaluator.evaluate(&count.value, frame)?;
            match number.to_index() {
                Ok(number) => evaluator.spend(number.saturating_mul(STEPS_PER_INSTANCE))?,
                Err(Stop::Unknown) => {}
                Err(stop) => return Err(stop),
            }
            Ok(number)
        })?;
        Ok(match number.to_index() {
            Ok(number) => {
                (0..number).map(|index| Turn::certain((Value::count(index), Value::NULL))).collect()
            }
            Err(_) => vec![Turn { key: Value::unknown("count.index"), ..Turn::speculative(&number) }],
        })
    }

    /// A block with neither `count` nor `for_each` has one turn, whose key is null, unless OpenTofu's
    /// `enabled` switches it off.
    fn only_turn(&mut self, address: &str, body: &Body, frame: &Frame) -> Outcome<Vec<Turn>> {
        let lifecycle = body.blocks.iter().find(|block| &*block.kind == "lifecycle");
        let enabled = match lifecycle {
            Some(lifecycle) => self.field(address, &lifecycle.body, "enabled", frame)?,
            None => Value::NULL,
        };
        Ok(match enabled.to_bool() {
            Ok(false) => Vec::new(),
            Err(Stop::Unknown) => vec![Turn { key: Value::NULL, ..Turn::speculative(&enabled) }],
            _ => vec![Turn::certain((Value::NULL, Value::NULL))],
        })
    }

    /// The blocks of one type in a body. `owner` is the address of what holds them.
    pub fn nested(
        &mut self,
        owner: &str,
        body: &Body,
        kind: &str,
        frame: &Frame,
    ) -> Outcome<Vec<NestedBlock>> {
        let mut blocks = Vec::new();
        for block in body.blocks.iter().filter(|block| block.makes() == kind) {
            self.spend(4)?;
            if &*block.kind != "dynamic" {
                blocks.push(NestedBlock { block: Rc::clone(block), frame: frame.clone(), hinges_on: None });
                continue;
            }
            let content = block.body.blocks.iter().find(|inner| &*inner.kind == "content");
            let (Some(for_each), Some(content)) = (block.body.attribute("for_each"), content) else {
                return Err(Fault::new(
                    "a `dynamic` block needs `for_each` and `content`",
                    block.place.clone(),
                )
                .into());
            };
            let over =
                self.settle(&format!("{owner}.{kind}"), &for_each.place, |evaluator| {
                    match evaluator.evaluate(&for_each.value, frame)? {
                        over @ (Value::Sequence(_) | Value::Mapping(_) | Value::Unknown(_)) => Ok(over),
                        Value::Lazy(_) => Err(Stop::Unknown),
                        _ => fail("`for_each` is not a list, a set or a map"),
                    }
                })?;
            let iterator = block.body.attribute("iterator").and_then(|iterator| iterator.value.keyword());
            let iterator = iterator.cloned().unwrap_or_else(|| kind.into());
            for turn in turns_of(&over) {
                self.spend(STEPS_PER_INSTANCE)?;
                let frame = frame.with(&iterator, turn.as_object());
                blocks.push(NestedBlock { block: Rc::clone(content), frame, hinges_on: turn.hinges_on });
            }
        }
        Ok(blocks)
    }
}

fn turns_of(over: &Value) -> Vec<Turn> {
    match (over, over.pairs()) {
        (_, Ok(pairs)) => pairs.into_iter().map(Turn::certain).collect(),
        // Each member of a set is there, though an unknown one may turn out to repeat another.
        (Value::Sequence(set), Err(_)) => {
            let turn = |(index, member)| Turn::certain((over.key_of(index, member), member.clone()));
            set.items.iter().enumerate().map(turn).collect()
        }
        _ => vec![Turn::speculative(over)],
    }
}

fn index_of(turn: &Turn, key: &Value) -> String {
    match key {
        _ if turn.hinges_on.is_some() => "[*]".to_owned(),
        Value::Text(text) => format!("[{text:?}]"),
        other => format!("[{}]", other.label()),
    }
}
