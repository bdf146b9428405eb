//! The walk from a root through its modules to the resources that bear on audit configs or routing.

use std::rc::Rc;

use foldhash::HashSet;

use super::kinds::{Holds, PARENT_ARGUMENTS, Subject, is_container};
use super::routing;
use super::survey::Survey;
use crate::files::Digest;
use crate::policy::{nearest, quote};
use crate::terraform::eval::{Evaluator, Instance, NestedBlock, ROOT};
use crate::terraform::fault::{Fault, Outcome, Place};
use crate::terraform::loader::Called;
use crate::terraform::syntax::{Attribute, Block, Body, Expr, Step};
use crate::terraform::value::{Target, Value};

/// What an audit config resource may hold besides its own arguments.
const META_ARGUMENTS: [&str; 8] =
    ["count", "for_each", "provider", "depends_on", "lifecycle", "provisioner", "connection", "timeouts"];

/// An argument and the line on which it is written.
pub(super) struct Argument {
    pub name: &'static str,
    pub value: Value,
    pub line: u32,
}

/// An `audit_log_config` block, or one of the `exclusions` of a sink.
pub(super) struct Log {
    pub arguments: Vec<Argument>,
    pub line: u32,
    pub hinges_on: Option<String>,
    /// For an exclusion that is a block, the position of that in its sink.
    pub position: Option<usize>,
}

/// One instance of a resource, evaluated.
pub(super) struct Draft {
    pub instance: Rc<Instance>,
    pub arguments: Vec<Argument>,
    pub logs: Vec<Log>,
    /// The unknown value that decides whether it, or a module around it, exists.
    pub hinges_on: Option<String>,
    /// The names of the calls that lead to its module, each followed by a dot.
    pub key: String,
    /// Where the user wrote it. In a module that is read from its inputs, that is the call.
    pub place: Place,
    /// A digest of the source behind what is unknown in it.
    pub provenance: Option<Digest>,
}

impl Draft {
    pub fn is_container(&self) -> bool {
        is_container(&self.instance.block)
    }

    /// Whether an argument says where a project or a folder is, and not what it is.
    pub fn is_parent(&self, argument: &Argument) -> bool {
        self.is_container() && PARENT_ARGUMENTS.contains(&argument.name)
    }

    /// Whether the place of a project or a folder is known, or all of a config but its target.
    pub fn is_known(&self) -> bool {
        if self.is_container() {
            return self
                .arguments
                .iter()
                .all(|argument| !self.is_parent(argument) || argument.value.is_known());
        }
        let mut settings =
            self.arguments.iter().skip(1).chain(self.logs.iter().flat_map(|log| &log.arguments));
        self.hinges_on.is_none()
            && self.logs.iter().all(|log| log.hinges_on.is_none())
            && settings.all(|argument| argument.value.is_known())
    }

    fn move_to(&mut self, place: &Place) {
        self.place = place.clone();
        for log in &mut self.logs {
            log.line = place.line;
        }
        for argument in
            self.arguments.iter_mut().chain(self.logs.iter_mut().flat_map(|log| &mut log.arguments))
        {
            argument.line = place.line;
        }
    }
}

#[derive(Default)]
pub(super) struct Drafts {
    pub resources: Vec<Draft>,
    /// The blocks that have an instance, each by the key of its module and its address.
    pub active: HashSet<(String, String)>,
}

pub(super) fn collect(evaluator: &mut Evaluator<'_, '_>, survey: &Survey) -> Outcome<Drafts> {
    let mut drafts = Drafts::default();
    visit(evaluator, survey, ROOT, None, &mut drafts)?;
    Ok(drafts)
}

/// `hinge` is the unknown value that decides whether the module exists.
fn visit(
    evaluator: &mut Evaluator<'_, '_>,
    survey: &Survey,
    index: usize,
    hinge: Option<&String>,
    drafts: &mut Drafts,
) -> Outcome<()> {
    let scope = evaluator.scope(index)?;
    evaluator.spend(scope.module.declarations.len() / 4)?;
    for (address, block) in scope.module.own("resource") {
        let Some(names) = survey.subject.arguments_of(block) else { continue };
        for instance in evaluator.instances(index, address)?.iter() {
            drafts.active.insert((scope.key.clone(), address.clone()));
            let (arguments, logs) = match survey.subject {
                Subject::Configs => {
                    (arguments(evaluator, instance, &names)?, logs(evaluator, instance, &names)?)
                }
                Subject::Routing => routing::evaluate(evaluator, instance, &names)?,
            };
            drafts.resources.push(Draft {
                instance: Rc::clone(instance),
                arguments,
                logs,
                hinges_on: instance.hinges_on.as_ref().or(hinge).cloned(),
                key: scope.key.clone(),
                place: block.place.clone(),
                provenance: None,
            });
        }
    }
    for (address, call) in scope.module.own("module") {
        match evaluator.called(&scope, call)? {
            Called::Module(module) if survey.holds(&module) > Holds::Nothing => {
                let first = drafts.resources.len();
                for instance in evaluator.instances(index, address)?.iter() {
                    if let Some(Target::Module(inner)) = instance.target {
                        visit(evaluator, survey, inner, instance.hinges_on.as_ref().or(hinge), drafts)?;
                    }
                }
                if module.is_stand_in {
                    drafts.resources.iter_mut().skip(first).for_each(|draft| draft.move_to(&call.place));
                }
            }
            Called::NotRead(_) if survey.doubts(call) && !evaluator.instances(index, address)?.is_empty() => {
                drafts.active.insert((scope.key.clone(), address.clone()));
            }
            _ => {}
        }
    }
    Ok(())
}

/// Fabric's `$folder_ids:prod` is a name that an earlier stage fills in.
pub(super) fn unless_placeholder(value: Value) -> Value {
    let is_placeholder = |value: &Value| {
        let start = value.known_start();
        start.starts_with('$') && !start.starts_with("${") && start.contains(':')
    };
    match value.items() {
        Ok(items) if items.iter().any(is_placeholder) => {
            Value::tuple(items.iter().cloned().map(unless_placeholder))
        }
        _ if is_placeholder(&value) && value.is_known() => Value::unknown(value.known_start()),
        _ => value,
    }
}

fn arguments(
    evaluator: &mut Evaluator<'_, '_>,
    instance: &Instance,
    names: &[&'static str],
) -> Outcome<Vec<Argument>> {
    let block = &instance.block;
    let mut arguments = Vec::new();
    for name in names {
        let value = if !is_container(block) {
            required(evaluator, instance, name)?
        } else {
            evaluator.argument(instance, name)?
        };
        evaluator.spend(value.measure().weight.saturating_mul(4))?;
        arguments.push(Argument {
            name,
            value: unless_placeholder(value),
            line: line_of(&block.body, name, &block.place),
        });
    }
    Ok(arguments)
}

fn logs(evaluator: &mut Evaluator<'_, '_>, instance: &Instance, names: &[&'static str]) -> Outcome<Vec<Log>> {
    let (block, mut logs) = (&instance.block, Vec::new());
    if block.label(0).ends_with("_audit_config") {
        refuse_others(&block.body, &[names, &["audit_log_config"], &META_ARGUMENTS].concat(), block)?;
        for nested in evaluator.nested(&instance.address, &block.body, "audit_log_config", &instance.frame)? {
            logs.push(log(evaluator, instance, nested)?);
        }
    }
    Ok(logs)
}

/// An argument that a config or a policy needs. It is null where Terraform would say that it is missing.
pub(super) fn required(evaluator: &mut Evaluator<'_, '_>, instance: &Instance, name: &str) -> Outcome<Value> {
    if name == "project" && instance.block.body.attribute(name).is_none() {
        // Early releases of the provider took the project from its own block.
        return evaluator.provider_argument(instance, name);
    }
    let value = evaluator.argument(instance, name)?;
    unless_blank(evaluator, instance, instance.block.body.attribute(name), value)
}

/// A variable that defaults to `""` or null, where a value is needed, is one that the user is meant to set.
fn unless_blank(
    evaluator: &Evaluator<'_, '_>,
    owner: &Instance,
    written: Option<&Rc<Attribute>>,
    value: Value,
) -> Outcome<Value> {
    let is_blank =
        value.is_null() || value.to_text().is_ok_and(|text| text.is_empty() || text.ends_with('/'));
    let Some(written) = written.filter(|_| is_blank) else { return Ok(value) };
    Ok(match &written.value {
        Expr::Literal(_) => value,
        Expr::Reference(root, steps)
            if let ("var" | "local", [Step::Attribute(name)]) = (&**root, steps.as_slice()) =>
        {
            Value::unknown(format!("{}{root}.{name}", evaluator.scope_of(owner)?.prefix))
        }
        _ => Value::unknown(format!("{}.{}", owner.address, written.name)),
    })
}

fn log(evaluator: &mut Evaluator<'_, '_>, owner: &Instance, nested: NestedBlock) -> Outcome<Log> {
    const NAMES: [&str; 2] = ["log_type", "exempted_members"];
    let (body, place) = (&nested.block.body, &owner.block.place);
    refuse_others(body, &NAMES, &owner.block)?;
    let mut arguments = Vec::new();
    for name in NAMES {
        let mut value = evaluator.field(&owner.address, body, name, &nested.frame)?;
        if name == "log_type" {
            value = unless_blank(evaluator, owner, body.attribute(name), value)?;
        }
        evaluator.spend(value.measure().weight.saturating_mul(4))?;
        arguments.push(Argument { name, value: unless_placeholder(value), line: line_of(body, name, place) });
    }
    Ok(Log {
        arguments,
        line: line_within(&nested.block.place, place),
        hinges_on: nested.hinges_on,
        position: None,
    })
}

/// Terraform refuses these too. A misspelt `exempted_members` must not pass for no exemption.
fn refuse_others(body: &Body, known: &[&str], owner: &Block) -> Result<(), Fault> {
    let is_block = |name: &str| name == "audit_log_config";
    let attributes = body.attributes.iter().map(|attribute| (&*attribute.name, &attribute.place));
    let blocks = body.blocks.iter().map(|block| (block.makes(), &block.place));
    let address = || quote(&format!("{}.{}", owner.label(0), owner.label(1)));
    for (name, place) in attributes.clone().chain(blocks) {
        if !known.contains(&name) {
            let mut fault =
                Fault::new(format!("{} has no argument or block {}", address(), quote(name)), place.clone());
            fault.what = fault.what.suggest(nearest(name, known.iter().copied()));
            return Err(fault);
        }
    }
    if let Some((_, place)) = attributes.into_iter().find(|(name, _)| is_block(name)) {
        let fault = Fault::new(
            format!("`audit_log_config` of {} is a block, not an argument", address()),
            place.clone(),
        );
        return Err(fault.advise("leave out the `=`, and repeat the block for each log type"));
    }
    match body.blocks.iter().find(|block| block.makes() == "exempted_members") {
        Some(block) => Err(Fault::new("`exempted_members` is an argument, not a block", block.place.clone())),
        None => Ok(()),
    }
}

fn line_of(body: &Body, name: &str, owner: &Place) -> u32 {
    body.attribute(name).map_or(owner.line, |attribute| line_within(&attribute.place, owner))
}

/// What an override file gives is reported at the line of the resource that it overrides.
pub(super) fn line_within(place: &Place, owner: &Place) -> u32 {
    if place.file == owner.file { place.line } else { owner.line }
}
