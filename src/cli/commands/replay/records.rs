//! A replay as tables for other programs: its rows for a spreadsheet, and its methods for `--methods`.

use std::io::{self, Write};

use crate::catalog::Basis;
use crate::doubt::Remark;
use crate::policy::LogType;
use crate::replay::{Loss, Row, Summary};
use crate::report::csv;

const ROW_FIELDS: [&str; 16] = [
    "resource",
    "service",
    "method",
    "member",
    "log",
    "logTypes",
    "entries",
    "bytes",
    "first",
    "last",
    "merged",
    "verdict",
    "reason",
    "lost",
    "mayBeLost",
    "lossReason",
];

pub(super) fn write_rows(out: &mut dyn Write, summary: &Summary) -> io::Result<()> {
    csv::write_records(out, &ROW_FIELDS, summary.rows.iter().map(fields))
}

fn fields(row: &Row) -> Vec<String> {
    let Row { call, volume, span, judgement, explanation, is_merged } = row;
    let message = |remark: &Option<Remark>| or_empty(remark.as_ref().map(|remark| &remark.message));
    vec![
        call.resource.to_string(),
        call.service.to_string(),
        call.method.to_string(),
        call.member.to_string(),
        or_empty(call.log.map(|log| log.as_str())),
        type_list(call.types.iter()),
        volume.entries.to_string(),
        volume.bytes.to_string(),
        or_empty(span.first),
        or_empty(span.last),
        is_merged.to_string(),
        or_empty(judgement.verdict.map(|verdict| verdict.as_str())),
        message(&explanation.reason),
        or_empty(judgement.loss.map(|loss| loss == Loss::Lost)),
        or_empty(judgement.loss.map(|loss| loss == Loss::MayBeLost)),
        message(&explanation.loss_reason),
    ]
}

fn or_empty(value: Option<impl ToString>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}

fn type_list(types: impl Iterator<Item = LogType>) -> String {
    types.map(LogType::as_str).collect::<Vec<_>>().join(",")
}

/// Only plain names are ever learned, so no cell needs quotes.
pub(super) fn write_methods(out: &mut dyn Write, summary: &Summary) -> io::Result<()> {
    writeln!(out, "service\tmethod\tlog\ttypes\tconfig_service\tbasis\talso")?;
    for method in &summary.learned {
        let cells = [
            method.service.as_str(),
            &method.method,
            method.place.log.as_str(),
            &type_list(method.place.log_types.iter().copied()),
            method.config_service.as_deref().unwrap_or_default(),
            Basis::Observed.as_str(),
            if method.also_activity { "activity" } else { "" },
        ];
        writeln!(out, "{}", cells.join("\t"))?;
    }
    Ok(())
}
