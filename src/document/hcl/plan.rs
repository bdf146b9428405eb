//! The walk from a root through its modules to the resources that bear on audit configs.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::rc::Rc;

use foldhash::HashSet;

use super::mentions::{holds_audit_config, speaks_of_audit_logs};
use crate::policy::{nearest, quote};
use crate::terraform::eval::{Evaluator, Instance, NestedBlock, ROOT, Scope};
use crate::terraform::fault::{Fault, Outcome, Place};
use crate::terraform::loader::{Called, Loader};
use crate::terraform::module::Module;
use crate::terraform::syntax::{Attribute, Block, Body, Expr, Step};
use crate::terraform::value::{Target, Value};

/// The resource types that are evaluated, each with the arguments that are needed of it. The target
/// of a config or a policy comes first.
const RESOURCES: [(&str, &[&str]); 9] = [
    ("google_project_iam_audit_config", &["project", "service"]),
    ("google_folder_iam_audit_config", &["folder", "service"]),
    ("google_organization_iam_audit_config", &["org_id", "service"]),
    ("google_project_iam_policy", &["project", "policy_data"]),
    ("google_folder_iam_policy", &["folder", "policy_data"]),
    ("google_organization_iam_policy", &["org_id", "policy_data"]),
    ("google_billing_account_iam_policy", &["billing_account_id", "policy_data"]),
    ("google_project", &["project_id", "folder_id", "org_id", "name"]),
    ("google_folder", &["parent", "display_name"]),
];

/// What an audit config resource may hold besides its own arguments.
const META_ARGUMENTS: [&str; 8] =
    ["count", "for_each", "provider", "depends_on", "lifecycle", "provisioner", "connection", "timeouts"];

fn arguments_of(resource_type: &str) -> Option<&'static [&'static str]> {
    RESOURCES.iter().find(|(name, _)| *name == resource_type).map(|(_, arguments)| *arguments)
}

fn is_wanted(resource: &Block) -> bool {
    arguments_of(resource.label(0)).is_some() || holds_audit_config(resource)
}

fn ignores_changes(resource: &Block) -> bool {
    let mut lifecycles = resource.body.blocks.iter().filter(|block| &*block.kind == "lifecycle");
    let ignores_something =
        |list: &Rc<Attribute>| !matches!(&list.value, Expr::Tuple(items) if items.is_empty());
    resource.label(0).contains("_iam_")
        && lifecycles.any(|block| block.body.attribute("ignore_changes").is_some_and(ignores_something))
}

/// An argument and the line on which it is written.
pub(super) struct Argument {
    pub name: &'static str,
    pub value: Value,
    pub line: u32,
}

/// An `audit_log_config` block.
pub(super) struct Log {
    pub arguments: Vec<Argument>,
    pub line: u32,
    pub hinges_on: Option<String>,
}

/// One instance of a resource, evaluated.
pub(super) struct Draft {
    pub instance: Rc<Instance>,
    pub arguments: Vec<Argument>,
    pub logs: Vec<Log>,
    /// The unknown value that decides whether it, or a module around it, exists.
    pub hinges_on: Option<String>,
    /// A digest of the source behind it, if anything in it is unknown.
    pub provenance: Option<u64>,
}

/// A call of a module whose source was not read.
#[derive(Debug, Clone)]
pub(crate) struct UnreadModule {
    pub what: Fault,
    /// Its name, its source or its arguments speak of audit or data access logs.
    pub may_hold_configs: bool,
}

#[derive(Default)]
pub(super) struct Drafts {
    pub resources: Vec<Draft>,
    /// One for each `module` block, however many instances it has.
    pub unread: BTreeMap<(Place, String), UnreadModule>,
    /// Resources of other types that seem to hold an audit config.
    pub other_kinds: Vec<Fault>,
    /// Configs and policies whose edits Terraform is told not to apply.
    pub ignoring: Vec<Fault>,
    /// The addresses that `moved` and `removed` blocks keep from being destroyed.
    pub kept: Vec<String>,
    /// The data sources that targets come from, each with a digest of its source.
    pub lookups: BTreeMap<String, Option<u64>>,
    /// The directories of the modules that were walked.
    visited: HashSet<PathBuf>,
}

pub(super) fn collect(evaluator: &mut Evaluator<'_, '_>) -> Outcome<Drafts> {
    let mut drafts = Drafts::default();
    let root = evaluator.scope(ROOT)?;
    if evaluator.loader.matters(&root.module, is_wanted)? {
        visit(evaluator, ROOT, None, &mut drafts)?;
    }
    drafts.kept = evaluator.kept_addresses()?;
    drafts.lookups = super::outline::lookups(evaluator, &drafts.resources)?;
    Ok(drafts)
}

/// Refuses modules that call each other, also where no root leads to them.
pub(super) fn survey(loader: &mut Loader<'_>, module: &Module) -> Result<(), Fault> {
    loader.matters(module, is_wanted).map(drop)
}

fn visit(
    evaluator: &mut Evaluator<'_, '_>,
    index: usize,
    hinge: Option<&String>,
    drafts: &mut Drafts,
) -> Outcome<()> {
    let scope = evaluator.scope(index)?;
    evaluator.spend(scope.module.declarations.len() / 4)?;
    let is_first_visit = drafts.visited.insert(scope.module.directory.clone());
    for (address, block) in scope.module.own("resource") {
        let Some(names) = arguments_of(block.label(0)) else {
            if is_first_visit && holds_audit_config(block) {
                let what =
                    format!("{} seems to hold an audit config, but that kind is not read", quote(address));
                drafts.other_kinds.push(Fault::new(what, block.place.clone()));
            }
            continue;
        };
        if is_first_visit && ignores_changes(block) {
            let what = format!(
                "{} has `ignore_changes`, so what is in force may differ from its source",
                quote(address)
            );
            drafts.ignoring.push(Fault::new(what, block.place.clone()));
        }
        for instance in evaluator.instances(index, address)?.iter() {
            drafts.resources.push(draft(evaluator, instance, names, hinge)?);
        }
    }
    for (address, call) in scope.module.own("module") {
        match evaluator.called(&scope, call)? {
            Called::Module(module) if !evaluator.loader.matters(&module, is_wanted)? => {}
            Called::Module(_) => {
                for instance in evaluator.instances(index, address)?.iter() {
                    if let Some(Target::Module(inner)) = instance.target {
                        visit(evaluator, inner, instance.hinges_on.as_ref().or(hinge), drafts)?;
                    }
                }
            }
            Called::NotRead(_) if drafts.unread.contains_key(&(call.place.clone(), address.clone())) => {}
            Called::NotRead(why) => {
                let module = unread(evaluator, &scope, call, why)?;
                if !module.may_hold_configs || !evaluator.instances(index, address)?.is_empty() {
                    drafts.unread.insert((call.place.clone(), address.clone()), module);
                }
            }
        }
    }
    Ok(())
}

fn unread(
    evaluator: &mut Evaluator<'_, '_>,
    scope: &Scope,
    call: &Block,
    why: &str,
) -> Outcome<UnreadModule> {
    let may_hold_configs = speaks_of_audit_logs(call, &scope.module, &mut evaluator.loader.budget)?;
    let source =
        call.body.literal("source").map(|source| format!(" ({})", quote(source))).unwrap_or_default();
    let address = quote(&format!("{}module.{}", scope.prefix, call.label(0)));
    let stake = if may_hold_configs { ", and it seems to configure audit logs" } else { "" };
    let what = Fault::new(format!("{address}{source} was not read, since {why}{stake}"), call.place.clone())
        .advise(
            "run `terraform init` or `terraform get` in its root and name that directory, or load a plan",
        );
    Ok(UnreadModule { what, may_hold_configs })
}

fn draft(
    evaluator: &mut Evaluator<'_, '_>,
    instance: &Rc<Instance>,
    names: &[&'static str],
    hinge: Option<&String>,
) -> Outcome<Draft> {
    let block = &instance.block;
    let is_config = block.label(0).contains("_iam_");
    let mut arguments = Vec::new();
    for name in names {
        let value = if is_config {
            required(evaluator, instance, name)?
        } else {
            evaluator.argument(instance, name)?
        };
        evaluator.spend(value.measure().weight.saturating_mul(4))?;
        arguments.push(Argument { name, value, line: line_of(&block.body, name, &block.place) });
    }
    let mut logs = Vec::new();
    if block.label(0).ends_with("_audit_config") {
        refuse_others(&block.body, &[names, &["audit_log_config"], &META_ARGUMENTS].concat(), block)?;
        for nested in evaluator.nested(&instance.address, &block.body, "audit_log_config", &instance.frame)? {
            logs.push(log(evaluator, instance, nested)?);
        }
    }
    let hinges_on = instance.hinges_on.as_ref().or(hinge).cloned();
    let mut settings = arguments
        .iter()
        .skip(usize::from(block.label(0) != "google_folder"))
        .chain(logs.iter().flat_map(|log| &log.arguments));
    let is_known = hinges_on.is_none()
        && logs.iter().all(|log| log.hinges_on.is_none())
        && settings.all(|argument| argument.value.is_known());
    let provenance = if is_known { None } else { evaluator.provenance(instance)? };
    Ok(Draft { instance: Rc::clone(instance), arguments, logs, hinges_on, provenance })
}

/// An argument that a config or a policy needs. It is null where Terraform would say that it is missing.
fn required(evaluator: &mut Evaluator<'_, '_>, instance: &Instance, name: &str) -> Outcome<Value> {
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
        arguments.push(Argument { name, value, line: line_of(body, name, place) });
    }
    Ok(Log { arguments, line: line_within(&nested.block.place, place), hinges_on: nested.hinges_on })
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
fn line_within(place: &Place, owner: &Place) -> u32 {
    if place.file == owner.file { place.line } else { owner.line }
}
