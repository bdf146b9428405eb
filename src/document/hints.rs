//! Recognising, once a document is refused, the files that people send by mistake.

use super::diagnostic::{Diagnostic, Refusal};
use crate::policy::{Invalid, quote};

pub(super) const USE_TERRAFORM_SHOW: &str = "run `terraform plan -out=plan && terraform show -json plan`, or `terraform show -json` for the state, and load what it prints";

const HCL_BLOCKS: [&str; 8] =
    ["resource", "data", "module", "provider", "variable", "output", "terraform", "locals"];

pub(super) fn explain(mut faults: Vec<Diagnostic>, head: &[u8]) -> Refusal {
    let text = String::from_utf8_lossy(head);
    let first_line = text.trim_start().lines().next().unwrap_or_default();
    let is_json = first_line.starts_with(['{', '[']);
    if head.starts_with(b"PK\x03\x04") {
        return Invalid::new("this is a zip file, such as a saved Terraform plan")
            .advise("run `terraform show -json` on it, and load what that prints")
            .into();
    }
    if !is_json && text.lines().any(opens_hcl_block) {
        return Invalid::new(
            "this is Terraform HCL, whose values are known only once Terraform evaluates it",
        )
        .advise(USE_TERRAFORM_SHOW)
        .into();
    }
    if first_line.starts_with("ERROR: ") {
        return Invalid::new(format!("this is an error message, not a document: {}", quote(first_line)))
            .into();
    }
    let hint = if first_line.starts_with("```") {
        Some("remove the Markdown fence around the document")
    } else if first_line.starts_with("//") {
        Some("remove the `//` comment, which neither JSON nor YAML has")
    } else if text.contains('\u{a0}') {
        Some(
            "the text holds a no-break space (U+00A0), as text copied from a web page does; use a plain space",
        )
    } else if !is_json && !text.contains('\n') && (text.contains(':') || text.starts_with(['#', '-'])) {
        Some("if this is YAML sent with `curl -d`, which strips line breaks, use `--data-binary`")
    } else {
        None
    };
    if let Some((fault, hint)) = faults.first_mut().zip(hint) {
        fault.advice =
            Some(fault.advice.take().map_or_else(|| hint.to_owned(), |own| format!("{hint}; {own}")));
    }
    Refusal { faults, io: None }
}

fn opens_hcl_block(line: &str) -> bool {
    let after = |block: &&str| line.strip_prefix(block).and_then(|rest| rest.strip_prefix(' '));
    HCL_BLOCKS.iter().filter_map(after).any(|rest| rest.trim_start().starts_with(['"', '{']))
}
