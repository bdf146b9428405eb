//! Whether source that cannot be evaluated seems to be about audit logs or their routing.

use foldhash::HashSet;

use super::known_modules::{is_known_to_route_nothing, is_known_to_set_none};
use crate::document::kinds::{Tool, makes_routing};
use crate::terraform::fault::Outcome;
use crate::terraform::limits::Budget;
use crate::terraform::module::Module;
use crate::terraform::syntax::{Block, Body, Expr, Part, Step};
use crate::terraform::value::Value;

// The terms are in lower case, and have nothing between their words.
const CONFIG_TERMS: [&str; 4] = ["auditconfig", "auditlogconfig", "dataaccess", "exemptedmember"];
const LOG_TYPES: [&str; 3] = ["dataread", "datawrite", "adminread"];
/// A call with a name that ends in one of these is for nothing else.
const CALL_ENDINGS: [&str; 5] =
    ["auditlogs", "auditlogging", "auditconfig", "auditconfigs", "dataaccesslogs"];
const POLICY_TYPES: [&str; 4] =
    ["projectiampolicy", "folderiampolicy", "organizationiampolicy", "accountiampolicy"];

fn letters(text: &str) -> String {
    text.chars().filter(char::is_ascii_alphabetic).map(|c| c.to_ascii_lowercase()).collect()
}

fn has_any(text: &str, terms: &[&str]) -> bool {
    let letters = letters(text);
    terms.iter().any(|term| letters.contains(term))
}

/// For a module's source, or the name of one of its arguments. An auditor is a person.
fn speaks_of_logs(name: &str) -> bool {
    letters(name).replace("auditor", "").contains("audit")
        || has_any(name, &CONFIG_TERMS)
        || has_any(name, &LOG_TYPES)
}

pub(super) fn is_log_type(text: &str) -> bool {
    text.len() <= "ADMIN_READ".len() && LOG_TYPES.contains(&letters(text).as_str())
}

/// For the text of a file that has a fault, so that its blocks cannot be looked at.
pub(super) fn text_may_hold_config(text: &str) -> bool {
    let lines =
        text.lines().map(str::trim_start).filter(|line| !line.starts_with('#') && !line.starts_with("//"));
    let mut lines = lines.filter(|line| !line.contains("service_account_iam_policy"));
    lines.any(|line| {
        has_any(line, &CONFIG_TERMS)
            || has_any(line, &POLICY_TYPES)
            || line.split(['"', ' ']).any(is_log_type)
            || line.starts_with("source") && speaks_of_logs(line)
    })
}

/// Whether a module that is not read may set audit configs. Its source and the names of its arguments tell, and so do
/// the keys and log types in what they are given. The word "audit" in a value does not. Nothing is evaluated.
pub(super) fn may_set_configs(call: &Block, module: &Module, budget: &mut Budget) -> Outcome<bool> {
    let source = call.body.literal("source").unwrap_or_default();
    if is_known_to_set_none(source) {
        return Ok(false);
    }
    let arguments = call.body.attributes.iter().filter(|argument| &*argument.name != "depends_on");
    let mut found = speaks_of_logs(source)
        || CALL_ENDINGS.iter().any(|ending| letters(call.label(0)).ends_with(ending))
        || arguments.clone().any(|argument| speaks_of_logs(&argument.name));
    let mut waiting: Vec<&Expr> = arguments.map(|argument| &argument.value).collect();
    let mut followed = HashSet::default();
    while let Some(next) = waiting.pop().filter(|_| !found) {
        let mut steps = 0;
        next.walk(&mut |expression| {
            steps += 1;
            found |= has_config_key(expression) || names_log_type(expression);
            if let Expr::Reference(root, path) = expression
                && let Some(Step::Attribute(name)) = path.first()
                && followed.insert((root, name))
            {
                waiting.extend(definition(module, root, name));
            }
        });
        budget.spend(steps)?;
    }
    Ok(found)
}

/// Whether a resource of a type that is not read has an audit config in it, as a Kubernetes manifest may.
pub(super) fn holds_audit_config(resource: &Block) -> bool {
    let kind = resource.label(0);
    kind.starts_with("google_") && kind.contains("audit_config") || has_manifest(&resource.body)
}

fn has_manifest(body: &Body) -> bool {
    has_text(body, &|text| {
        let words = text.trim_end().trim_end_matches('"');
        words.ends_with("IAMAuditConfig")
            || text == "auditLogConfigs"
            || text.contains("auditLogConfig") && text.contains("kind")
    })
}

fn has_text(body: &Body, is_meant: &impl Fn(&str) -> bool) -> bool {
    let mut found = body.blocks.iter().any(|block| has_text(&block.body, is_meant));
    for attribute in &body.attributes {
        attribute.value.walk(&mut |expression| match expression {
            Expr::Literal(Value::Text(text)) => found |= is_meant(text),
            Expr::Template(parts) => {
                found |= parts.iter().any(|part| matches!(part, Part::Text(text) if is_meant(text)))
            }
            _ => {}
        });
    }
    found
}

/// For a module's source, or the name of one of its arguments. Other products have exclusions too.
fn speaks_of_routing(name: &str) -> bool {
    const TERMS: [&str; 9] = [
        "logsink",
        "logbucket",
        "loggingbucket",
        "logexport",
        "logsexport",
        "loggingexport",
        "logexclusion",
        "loggingexclusion",
        "loggingsettings",
    ];
    name == "exclusions"
        || has_any(name, &TERMS)
        || name.split(|c: char| !c.is_ascii_alphabetic()).any(|word| matches!(word, "sink" | "sinks"))
}

pub(super) fn text_may_hold_routing(text: &str) -> bool {
    let types = || Tool::Terraform.kinds().filter(|(_, kind)| kind.role.is_routing());
    let mut lines =
        text.lines().map(str::trim_start).filter(|it| !it.starts_with('#') && !it.starts_with("//"));
    lines.any(|line| {
        types().any(|(name, _)| line.contains(name))
            || makes_routing(line)
            || (line.starts_with("source") || line.starts_with("log")) && speaks_of_routing(line)
    })
}

/// Whether a module that is not read may set routing, by its source, the names of its arguments and their commands.
pub(super) fn may_set_routing(call: &Block) -> bool {
    let source = call.body.literal("source").unwrap_or_default();
    let mut names = call.body.attributes.iter().map(|argument| &*argument.name).chain([source]);
    !is_known_to_route_nothing(source) && names.any(speaks_of_routing) || has_text(&call.body, &makes_routing)
}

/// Whether a resource of another provider has a sink, an exclusion or a log bucket in it.
pub(super) fn holds_routing(resource: &Block) -> bool {
    !resource.label(0).starts_with("google_") && has_text(&resource.body, &makes_routing)
}

/// Whether an expression has a string that looks like a filter of logs.
pub(super) fn names_filter(expression: &Expr) -> bool {
    const MARKS: [&str; 7] =
        ["logName", "log_id(", "LOG_ID(", "protoPayload", "resource.type", "resource.labels", "severity"];
    let is_filter = |text: &str| MARKS.iter().any(|mark| text.contains(mark));
    match expression {
        Expr::Literal(value) => holds(value, &|_| false, &is_filter),
        Expr::Template(parts) => parts.iter().any(|part| matches!(part, Part::Text(text) if is_filter(text))),
        _ => false,
    }
}

fn definition<'m>(module: &'m Module, root: &str, name: &str) -> Option<&'m Expr> {
    match root {
        "local" => Some(&module.locals.get(name)?.value),
        "var" => Some(&module.block(&format!("var.{name}"))?.body.attribute("default")?.value),
        _ => None,
    }
}

fn has_config_key(expression: &Expr) -> bool {
    let is_config_key = |key: &str| has_any(key, &CONFIG_TERMS);
    match expression {
        Expr::Literal(value) => holds(value, &is_config_key, &|_| false),
        Expr::Object(entries) => {
            entries.iter().any(|(key, _)| key.keyword().is_some_and(|key| is_config_key(key)))
        }
        _ => false,
    }
}

pub(super) fn names_log_type(expression: &Expr) -> bool {
    matches!(expression, Expr::Literal(value) if holds(value, &is_log_type, &is_log_type))
}

/// Whether a value has such a key, or such a string, anywhere in it.
fn holds(value: &Value, is_key: &impl Fn(&str) -> bool, is_text: &impl Fn(&str) -> bool) -> bool {
    match value {
        Value::Text(text) => is_text(text),
        Value::Sequence(sequence) => sequence.items.iter().any(|item| holds(item, is_key, is_text)),
        Value::Mapping(mapping) => {
            mapping.items.iter().any(|(key, item)| is_key(key) || holds(item, is_key, is_text))
        }
        _ => false,
    }
}
