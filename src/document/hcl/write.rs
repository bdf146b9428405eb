//! From an evaluated resource to the form that a plan gives it.

use super::names::{Named, Namer, named_by};
use super::plan::{Argument, Draft, Log};
use crate::document::planned::{Mirrored, Planned};
use crate::terraform::unknown::Form;
use crate::terraform::value::Value;

struct Writer<'a> {
    namer: &'a Namer,
    depends_on: Vec<String>,
}

pub(super) fn write(draft: &Draft, namer: &Namer) -> Planned {
    let block = &draft.instance.block;
    let line = draft.place.line;
    let mut writer = Writer { namer, depends_on: draft.hinges_on.iter().cloned().collect() };
    let mut entries: Vec<_> =
        draft.arguments.iter().map(|argument| (argument.name, writer.argument(draft, argument))).collect();
    entries.extend(draft.new_folder().map(|folder| ("name", Mirrored::text(&namer.name(&folder), line))));
    if block.label(0).ends_with("_audit_config") {
        let logs = draft.logs.iter().map(|log| writer.log(log)).collect();
        entries.push(("audit_log_config", Mirrored::list(logs, line)));
    }
    writer.depends_on.sort();
    writer.depends_on.dedup();
    Planned {
        address: draft.instance.address.clone(),
        resource_type: block.label(0).to_owned(),
        file: draft.place.file.clone(),
        attributes: Mirrored::map(entries, line),
        sensitive: None,
        may_be_absent: draft.hinges_on.is_some(),
        has_dynamic_logs: block.body.blocks.iter().any(|inner| &*inner.kind == "dynamic"),
        depends_on: writer.depends_on,
        provenance: draft.provenance.map(|digest| digest.short()),
    }
}

impl Writer<'_> {
    fn argument(&mut self, draft: &Draft, argument: &Argument) -> Mirrored {
        let line = argument.line;
        match (named_by(argument), argument.value.form()) {
            (Some(Named::Known(name)), _) => self.value(&name, line),
            // An unknown parent that nothing else here names could be any folder at all.
            (Some(Named::Unknown(parent)), _)
                if draft.is_parent(argument) && !self.namer.own.contains(&parent) =>
            {
                self.value(&argument.value, line)
            }
            (Some(Named::Unknown(stand_in)), _) => Mirrored::text(&self.namer.name(&stand_in), line),
            (None, Some(Form::Json(policy))) if argument.name == "policy_data" => self.policy(policy, line),
            (None, Some(_)) if matches!(argument.name, "name" | "display_name") => Mirrored::null(line),
            (None, _) => self.value(&argument.value, line),
        }
    }

    /// Role bindings are left out, so that unknown members of theirs count for nothing.
    fn policy(&mut self, policy: &Value, line: u32) -> Mirrored {
        let Ok(entries) = policy.entries() else { return self.value(policy, line) };
        let configs = entries.iter().filter(|(key, _)| key.to_lowercase().starts_with("audit"));
        Mirrored::map(configs.map(|(key, value)| (&**key, self.value(value, line))).collect(), line)
    }

    fn log(&mut self, log: &Log) -> Mirrored {
        let entries =
            log.arguments.iter().map(|argument| (argument.name, self.value(&argument.value, argument.line)));
        let block = Mirrored::map(entries.collect(), log.line);
        self.depends_on.extend(log.hinges_on.clone());
        if log.hinges_on.is_some() { block.perhaps_absent() } else { block }
    }

    fn value(&mut self, value: &Value, line: u32) -> Mirrored {
        match value {
            Value::Null(_) => Mirrored::null(line),
            // The provider takes all of these as strings.
            Value::Bool(_) | Value::Number(_) | Value::Text(_) => {
                Mirrored::text(&value.to_text().unwrap_or_default(), line)
            }
            Value::Sequence(sequence) => {
                let mut items = Vec::new();
                for item in &sequence.items {
                    // Terraform 0.11 passed a list as `["${var.list}"]`.
                    let spread = item.items().unwrap_or(std::slice::from_ref(item));
                    items.extend(spread.iter().map(|item| self.value(item, line)));
                }
                Mirrored::list(items, line)
            }
            Value::Mapping(mapping) => {
                let entries = mapping.items.iter().map(|(key, item)| (&**key, self.value(item, line)));
                Mirrored::map(entries.collect(), line)
            }
            Value::Lazy(_) | Value::Unknown(_) => {
                self.depends_on.push(value.label());
                Mirrored::unknown(line)
            }
        }
    }
}
