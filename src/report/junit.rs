//! JUnit XML, which CI systems show as test results. A row that fails the command is a failure, a
//! caveat is an error, and a check with neither is a test that passed.

use std::io::{self, Write};

use foldhash::HashSet;
use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};

use super::{AsideKind, Level, Report, Row};
use crate::policy::printable;

type Xml<'a> = Writer<&'a mut dyn Write>;

pub(crate) fn write(out: &mut dyn Write, report: &Report<'_>) -> io::Result<()> {
    let (mut rows, mut failures, mut failed_checks) = (0, 0, HashSet::default());
    for row in (report.rows)() {
        rows += 1;
        if row.level() == Level::Error {
            failures += 1;
            failed_checks.insert(row.check().to_owned());
        }
    }
    let (caveats, other_asides): (Vec<_>, Vec<_>) =
        report.asides.iter().partition(|aside| aside.kind == AsideKind::Caveat);
    // While anything is uncertain, no check is known to have passed.
    let passed: Vec<_> =
        report.checks.iter().filter(|check| caveats.is_empty() && !failed_checks.contains(*check)).collect();
    let name = format!("shouldlog {}", report.command);
    let [tests, failures, errors] =
        [rows + passed.len() + caveats.len(), failures, caveats.len()].map(|count| count.to_string());
    let totals = [("name", &*name), ("tests", &*tests), ("failures", &*failures), ("errors", &*errors)];

    let write_cases = |xml: &mut Xml<'_>| {
        for row in (report.rows)() {
            write_row(xml, row.as_ref())?;
        }
        for caveat in &caveats {
            let case = xml
                .create_element("testcase")
                .with_attributes([("classname", &*name), ("name", caveat.code.as_str())]);
            case.write_inner_content(|xml| {
                write_problem(xml, "error", caveat.code.as_str(), &caveat.message)
            })?;
        }
        for check in &passed {
            let attributes = [("classname", &*name), ("name", &*as_text(check))];
            xml.create_element("testcase").with_attributes(attributes).write_empty()?;
        }
        let sentences = std::iter::once(&report.headline).chain(&report.details).map(ToString::to_string);
        let lines: Vec<_> = sentences
            .chain(other_asides.iter().map(ToString::to_string))
            .map(|line| as_text(&line))
            .collect();
        xml.create_element("system-out").write_text_content(BytesText::new(&lines.join("\n")))?;
        Ok(())
    };
    let mut xml = Writer::new_with_indent(out, b' ', 2);
    xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
    xml.create_element("testsuites").with_attributes(totals).write_inner_content(|xml| {
        xml.create_element("testsuite").with_attributes(totals).write_inner_content(write_cases).map(drop)
    })?;
    writeln!(xml.into_inner())
}

fn write_row(xml: &mut Xml<'_>, row: &dyn Row) -> io::Result<()> {
    let (code, place, message) = (row.code().as_str(), row.place(), row.message());
    // A CI system follows a test by its name, so that must be unique and hold no count.
    let name = format!("{code} {} {}", place.resource.or(place.file).unwrap_or_default(), row.fingerprint());
    let mut case = xml
        .create_element("testcase")
        .with_attributes([("classname", &*as_text(row.check())), ("name", &*as_text(&name))]);
    if let Some(file) = place.file {
        case = case.with_attribute(("file", &*as_text(file)));
    }
    if let Some(line) = place.line {
        case = case.with_attribute(("line", &*line.to_string()));
    }
    case.write_inner_content(|xml| {
        if row.level() == Level::Error {
            return write_problem(xml, "failure", code, &message);
        }
        xml.create_element("system-out").write_text_content(BytesText::new(&as_text(&message))).map(drop)
    })?;
    Ok(())
}

/// Some systems show the attribute and some the content, so both have the message.
fn write_problem(xml: &mut Xml<'_>, element: &str, code: &str, message: &str) -> io::Result<()> {
    let message = as_text(message);
    let problem = xml.create_element(element).with_attributes([("type", code), ("message", &*message)]);
    problem.write_text_content(BytesText::new(&message)).map(drop)
}

/// XML 1.0 has no way to write most control characters, or the last two of the basic plane.
fn as_text(text: &str) -> String {
    printable(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}
