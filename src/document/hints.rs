//! Recognising, once a document is refused, the files that people send by mistake.

use std::collections::BTreeMap;

use serde_json::value::RawValue;

use super::diagnostic::{Diagnostic, Refusal};
use crate::policy::{Invalid, quote};

pub(super) const USE_TERRAFORM_SHOW: &str = "run `terraform plan -out=plan && terraform show -json plan`, or `terraform show -json` for the state, and load what it prints";
pub(super) const SHAPES_READ: &str = "send an IAM policy, `get-ancestors-iam-policy` output, a Cloud Asset export, a list of log sinks or buckets, Terraform source, `terraform show -json` output, Config Connector or Crossplane manifests, Fabric factory YAML, a Pulumi stack, a `SetIamPolicy` log entry or a snapshot";

const HCL_BLOCKS: [&str; 13] = [
    "resource",
    "data",
    "module",
    "provider",
    "variable",
    "output",
    "terraform",
    "locals",
    "import",
    "moved",
    "removed",
    "check",
    "ephemeral",
];
/// What opens an expression or a directive in Helm, Jinja, ERB and Terraform's `templatefile`.
const TEMPLATE_MARKS: [&str; 5] = ["{{", "{%", "<%", "%{", "${"];
/// Marks that a YAML parser takes for text, so that it would blame the wrong thing.
const JSON_SLIPS: [&str; 4] = ["“", "”", "/*", " // "];

/// `head` is the start of the text that had these faults.
pub(super) fn explain(mut faults: Vec<Diagnostic>, head: &[u8]) -> Refusal {
    let text = String::from_utf8_lossy(head);
    if let Some(what) = other_kind_of_file(&text) {
        return what.into();
    }
    if let Some(fault) = template_fault(&faults, &text) {
        return Refusal { faults: vec![fault], io: None };
    }
    let mut any_undecoded = false;
    for fault in faults.iter_mut().filter(|fault| is_about_undecoded_bytes(fault, &text)) {
        fault.advice = Some(not_utf8().to_string());
        any_undecoded = true;
    }
    if let Some(first) = faults.first_mut().filter(|_| !any_undecoded)
        && let Some(hint) = slip(&text)
    {
        first.advice = Some(match first.advice.take() {
            Some(own) => format!("{hint}; {own}"),
            None => hint.to_owned(),
        });
    }
    Refusal { faults, io: None }
}

/// For text that holds U+FFFD, which is what a byte that is not UTF-8 becomes. A few bytes cannot show
/// which code page they are in, so none is guessed and the text is never read as one.
pub(crate) fn not_utf8() -> Invalid {
    Invalid::new(
        "the text is not UTF-8: its encoding is a legacy code page, such as Windows-1252 (Latin-1) or Shift_JIS",
    )
    .advise("save it as UTF-8")
}

/// Whether text that is not valid JSON was still meant as JSON, although it may parse as YAML.
pub(super) fn is_json_with_a_slip(head: &[u8]) -> bool {
    let text = String::from_utf8_lossy(head);
    JSON_SLIPS.iter().any(|slip| text.contains(slip)) || text.lines().any(|line| line.starts_with("//"))
}

fn opens_like_json(text: &str) -> bool {
    text.trim_start().starts_with(['{', '['])
}

fn other_kind_of_file(text: &str) -> Option<Invalid> {
    let first_line = text.trim_start().lines().next().unwrap_or_default();
    if text.starts_with("PK\x03\x04") {
        let what = Invalid::new("this is a zip file, such as a saved Terraform plan");
        return Some(what.advise("run `terraform show -json` on it, and load what that prints"));
    }
    if first_statement(text).is_some_and(assigns_a_variable) {
        return Some(only_variables());
    }
    if first_line.starts_with("ERROR: ") {
        return Some(Invalid::new(format!(
            "this is an error message, not a document: {}",
            quote(first_line)
        )));
    }
    None
}

pub(super) fn only_variables() -> Invalid {
    Invalid::new("this holds Terraform variables, as a `.tfvars` file does, and no policy of its own")
        .advise("name the directory of the Terraform source, and pass this file as `--var-file`")
}

/// Whether a text is Terraform source, given its start and no name. In the JSON syntax, that must be all of it.
pub(super) fn is_terraform_source(head: &[u8]) -> bool {
    let text = String::from_utf8_lossy(head);
    if !opens_like_json(&text) {
        return first_statement(&text).is_some_and(opens_hcl_block) || text.lines().any(opens_hcl_block);
    }
    let is_block = |key: &str| key == "//" || HCL_BLOCKS.contains(&key);
    // The first key spares other documents a second parse.
    if !text.split('"').nth(1).is_some_and(is_block) {
        return false;
    }
    let Ok(blocks) = serde_json::from_str::<BTreeMap<String, &RawValue>>(&text) else { return false };
    let declares = |kind| blocks.get(kind).is_some_and(|body| opens_like_json(body.get()));
    blocks.keys().all(|key| is_block(key)) && (declares("resource") || declares("module"))
}

fn opens_hcl_block(line: &str) -> bool {
    let after = |block: &&str| line.strip_prefix(block);
    HCL_BLOCKS.iter().filter_map(after).any(|rest| rest.trim_start().starts_with(['"', '{']))
}

/// The first line that is neither blank nor one of HCL's comments.
fn first_statement(mut text: &str) -> Option<&str> {
    loop {
        text = text.trim_start();
        if text.starts_with("/*") {
            text = text.split_once("*/")?.1;
        } else if text.starts_with('#') || text.starts_with("//") {
            text = text.split_once('\n')?.1;
        } else {
            return text.lines().next();
        }
    }
}

fn assigns_a_variable(line: &str) -> bool {
    let Some((name, _)) = line.split_once('=') else { return false };
    let name = name.trim_end();
    name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '_' | '-'))
}

fn line_of<'t>(fault: &Diagnostic, text: &'t str) -> Option<&'t str> {
    text.lines().nth(fault.line?.checked_sub(1)? as usize)
}

/// A fault in the syntax, or in the kind of document, has no field.
fn is_about_the_text(fault: &Diagnostic) -> bool {
    fault.field.is_empty()
}

/// One fault in place of all, if they come from template syntax. A variable inside a quoted name is not
/// such syntax: it is read, with a warning.
fn template_fault(faults: &[Diagnostic], text: &str) -> Option<Diagnostic> {
    let has_mark = |text: &str| TEMPLATE_MARKS.iter().any(|mark| text.contains(mark));
    let is_template_line =
        |line: &str| line.split('"').step_by(2).any(has_mark) && !line.trim_start().starts_with('#');
    let first = faults.first()?;
    let line = if is_about_the_text(first) {
        let directive = |line: &str| TEMPLATE_MARKS.iter().any(|mark| line.trim_start().starts_with(mark));
        match text.lines().position(directive) {
            Some(index) => u32::try_from(index + 1).ok(),
            None if line_of(first, text).is_some_and(is_template_line) => first.line,
            None => return None,
        }
    } else if faults.iter().all(|fault| has_mark(&fault.message)) {
        first.line
    } else {
        return None;
    };
    let what = Invalid::new("this is a template, whose values are known only once it is rendered")
        .advise("render it first, for example with `helm template`, and load what that prints");
    Some(Diagnostic::fault(what).at(first.field.clone(), line))
}

fn is_about_undecoded_bytes(fault: &Diagnostic, text: &str) -> bool {
    let has_undecoded = |text: &str| text.contains(char::REPLACEMENT_CHARACTER);
    let is_binary = || text.contains('\0');
    let is_shown = has_undecoded(&fault.message) || has_undecoded(&fault.field);
    (is_shown || is_about_the_text(fault) && line_of(fault, text).is_some_and(has_undecoded)) && !is_binary()
}

/// What happened to the text on its way here.
fn slip(text: &str) -> Option<&'static str> {
    let start = text.trim_start();
    let is_one_line_of_yaml = !opens_like_json(text)
        && !text.contains('\n')
        && (text.contains(':') || text.starts_with(['#', '-']));
    if start.starts_with("```") {
        Some("remove the Markdown fence around the document")
    } else if start.starts_with("//") {
        Some("remove the `//` comment, which neither JSON nor YAML has")
    } else if text.contains('\u{a0}') {
        Some(
            "the text holds a no-break space (U+00A0), as text copied from a web page does; use a plain space",
        )
    } else if is_one_line_of_yaml {
        Some("if this is YAML sent with `curl -d`, which strips line breaks, use `--data-binary`")
    } else {
        None
    }
}
