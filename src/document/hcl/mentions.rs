//! Whether source that cannot be evaluated seems to be about audit logs.

use foldhash::HashSet;

use crate::terraform::fault::Outcome;
use crate::terraform::limits::Budget;
use crate::terraform::module::Module;
use crate::terraform::syntax::{Block, Body, Expr, Part, Step};
use crate::terraform::value::Value;

/// In lower case, and with nothing between the words.
const TERMS: [&str; 6] = ["audit", "dataaccess", "dataread", "datawrite", "adminread", "exemptedmember"];

fn has_term(text: &str) -> bool {
    let letters: String =
        text.chars().filter(char::is_ascii_alphabetic).map(|c| c.to_ascii_lowercase()).collect();
    TERMS.iter().any(|term| letters.contains(term))
}

/// Looks at the call's name, source and arguments as they are written, and at the locals and the defaults
/// of the variables that they use. Nothing is evaluated.
pub(super) fn speaks_of_audit_logs(call: &Block, module: &Module, budget: &mut Budget) -> Outcome<bool> {
    let arguments = call.body.attributes.iter().filter(|argument| &*argument.name != "depends_on");
    let mut found = has_term(call.label(0)) || arguments.clone().any(|argument| has_term(&argument.name));
    let mut waiting: Vec<&Expr> = arguments.map(|argument| &argument.value).collect();
    let mut followed = HashSet::default();
    while let Some(next) = waiting.pop().filter(|_| !found) {
        let mut steps = 0;
        next.walk(&mut |expression| {
            steps += 1;
            found |= says_term(expression);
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
    let names_kind = |text: &str| {
        let words = text.trim_end().trim_end_matches('"');
        words.ends_with("IAMAuditConfig") || text.contains("auditLogConfig") && text.contains("kind")
    };
    let mut found = body.blocks.iter().any(|block| has_manifest(&block.body));
    for attribute in &body.attributes {
        attribute.value.walk(&mut |expression| match expression {
            Expr::Literal(Value::Text(text)) => found |= names_kind(text) || &**text == "auditLogConfigs",
            Expr::Template(parts) => {
                found |= parts.iter().any(|part| matches!(part, Part::Text(text) if names_kind(text)))
            }
            _ => {}
        });
    }
    found
}

fn definition<'m>(module: &'m Module, root: &str, name: &str) -> Option<&'m Expr> {
    match root {
        "local" => Some(&module.locals.get(name)?.value),
        "var" => Some(&module.block(&format!("var.{name}"))?.body.attribute("default")?.value),
        _ => None,
    }
}

fn says_term(expression: &Expr) -> bool {
    match expression {
        Expr::Literal(value) => holds_term(value),
        Expr::Template(parts) => parts.iter().any(|part| matches!(part, Part::Text(text) if has_term(text))),
        Expr::Reference(_, steps) | Expr::Traversal(_, steps) => {
            steps.iter().any(|step| matches!(step, Step::Attribute(name) if has_term(name)))
        }
        _ => false,
    }
}

fn holds_term(value: &Value) -> bool {
    match value {
        Value::Text(text) => has_term(text),
        Value::Sequence(sequence) => sequence.items.iter().any(holds_term),
        Value::Mapping(mapping) => {
            mapping.items.iter().any(|(key, value)| has_term(key) || holds_term(value))
        }
        _ => false,
    }
}
