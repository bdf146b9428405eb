//! The evaluator against Terraform itself. `tests/terraform/record.py` wrote the expected values.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::disk::Disk;
use super::eval::{Evaluator, Frame, Provider, ROOT};
use super::fault::{Place, Stop};
use super::functions::{Caches, to_json};
use super::loader::Loader;
use super::module::{Module, SourceFile};
use super::syntax;
use super::variables::Assignments;

fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path).canonicalize().unwrap()
}

/// The value of an expression as JSON, or `error`, or `unknown` and its name.
fn value_in(declarations: &str, expression: &str, mut disk: Disk) -> String {
    let place = Place::default();
    let file = SourceFile::new("main.tf", Ok(declarations.to_owned()), &place, false, &[]);
    let directory = disk.locate(&in_project("tests/terraform/files")).unwrap_or_default();
    let module = Rc::new(Module::new(directory, PathBuf::new(), vec![file]));
    let (Ok(body), []) = (syntax::parse(&format!("value = {expression}\n"), &place), &*module.faults) else {
        return "not parsed".to_owned();
    };
    let (mut loader, mut caches) = (Loader::new(disk, &[], &|| ()), Caches::default());
    let (variables, provider) = (Assignments::default(), Provider { attribute: |_, _, _| Ok(None) });
    let mut evaluator = Evaluator::new(module, &variables, &mut loader, &mut caches, &provider);
    match evaluator.evaluate(&body.attributes[0].value, &Frame::of(ROOT)) {
        _ if !evaluator.errors.is_empty() => "error".to_owned(),
        Ok(value) => to_json(&value).unwrap_or_else(|_| format!("unknown {}", value.label())),
        Err(Stop::Error(_)) => "error".to_owned(),
        Err(stop) => format!("{stop:?}"),
    }
}

fn value_of(expression: &str) -> String {
    value_in("", expression, Disk::default())
}

#[derive(Debug, Default)]
struct Tally {
    /// The cases for which Terraform has a value, and those of them that are unknown here.
    values: usize,
    unknown_values: usize,
    /// The cases on which Terraform fails, and those of them that are unknown here.
    errors: usize,
    unknown_errors: usize,
    /// Terraform fails on a part that is unknown here, and that the value does not need.
    failures_overlooked: usize,
}

/// Fails if any value in a table is known and wrong.
fn check(table: &Path) -> Tally {
    let (mut tally, mut wrong) = (Tally::default(), Vec::new());
    for case in fs::read_to_string(table).unwrap().lines().filter(|line| !line.starts_with('#')) {
        let (expression, expected, declarations) = match case.split('\t').collect::<Vec<_>>()[..] {
            [expression, expected, written, default] => (
                expression,
                expected,
                format!("variable \"v\" {{\ntype = {written}\ndefault = {default}\n}}\n"),
            ),
            [expression, expected] => (expression, expected, String::new()),
            _ => panic!("{case} has not been recorded"),
        };
        let value = |expression: &str| {
            value_in(
                &declarations,
                &expression.replace('⏎', "\n"),
                Disk::within(in_project("tests/terraform")),
            )
        };
        let found = value(expression);
        let (count, unknown) = match expected {
            "error" | "unknown" => (&mut tally.errors, &mut tally.unknown_errors),
            _ => (&mut tally.values, &mut tally.unknown_values),
        };
        *count += 1;
        // No `try` catches a default that Terraform refuses, so there it is enough that the variable has no value.
        let is_unknown = |expression: &str| value(expression).starts_with("unknown ");
        let is_doubted = || {
            is_unknown(&format!("can({expression}\n)"))
                || !declarations.is_empty() && (is_unknown("var.v") || value("var.v") == "error")
        };
        if found.starts_with("unknown ") && (expected != "error" || is_doubted()) {
            *unknown += 1;
        } else if expected == "error" && found != "error" && is_doubted() {
            tally.failures_overlooked += 1;
        } else if found != expected {
            wrong.push(format!("{case}\n  here: {found}"));
        }
    }
    assert!(wrong.is_empty(), "{} are wrong:\n{}", wrong.len(), wrong.join("\n"));
    tally
}

#[test]
fn common_expressions_have_the_values_that_terraform_gives() {
    let tally = check(&in_project("tests/terraform/expressions.tsv"));
    assert!(
        tally.values > 200 && tally.unknown_values + tally.unknown_errors + tally.failures_overlooked == 0,
        "{tally:?}"
    );
}

#[test]
fn rare_expressions_have_the_values_that_terraform_gives_or_none() {
    let tally = check(&in_project("tests/terraform/edges.tsv"));
    assert_eq!(tally.failures_overlooked, 0);
}

/// `TERRAFORM_TABLE` names another table to check.
#[test]
fn generated_expressions_have_the_values_that_terraform_gives_or_none() {
    let other = std::env::var("TERRAFORM_TABLE").ok();
    let tally = check(&in_project(other.as_deref().unwrap_or("tests/terraform/generated.tsv")));
    println!("{tally:?}");
    assert!(other.is_some() || tally.unknown_values * 6 < tally.values);
}

#[test]
fn what_an_unknown_value_could_change_is_unknown() {
    for expression in [
        "try(var.x.members, [])",
        "try({ a = var.x.members }, {})",
        "try(no_such_function(1), [])",
        "try(file(\"members.txt\"), \"\")",
        "can(var.x.members)",
        "fileexists(\"a\")",
        "fileset(\".\", \"*.yaml\")",
        "var.x == null",
        "var.x ? [1] : []",
        "length(toset([var.x, \"a\"]))",
        "length(flatten([var.x]))",
        "length(compact([var.x]))",
        "length(distinct([var.x, \"a\"]))",
        "tolist(toset([var.x, \"a\"]))[0]",
        "contains([var.x], \"a\")",
        "coalesce(var.x, \"a\")",
        "lookup({ a = 1 }, var.x, 2)",
        "merge({ a = 1 }, var.x).a",
        "[for x in [1] : x if var.x]",
        "9007199254740993",
    ] {
        let found = value_of(expression);
        assert!(found.starts_with("unknown "), "{expression} is {found}");
    }
}

#[test]
fn what_an_unknown_value_cannot_change_is_known() {
    for (expression, expected) in [
        ("var.x ? \"a\" : \"a\"", "\"a\""),
        ("var.x && false", "false"),
        ("length([var.x, var.y])", "2"),
        ("keys(merge({ a = var.x }, { b = 1 }))", "[\"a\",\"b\"]"),
        ("try({ a = var.x, b = 1 }, {}).b", "1"),
        ("contains([var.x, \"a\"], \"a\")", "true"),
        ("lookup({}, var.x, 2)", "2"),
        ("lookup({ \"$folder_ids:a\" = 1 }, \"folders/${var.x}\", 2)", "2"),
        ("\"folders/${var.x}\" == null", "false"),
        ("startswith(\"folders/${var.x}\", \"organizations/\")", "false"),
    ] {
        assert_eq!(value_of(expression), expected, "{expression}");
    }
}

#[test]
fn what_cannot_be_evaluated_takes_no_side() {
    for attempt in [
        "tostring(var.x)",
        "\"a${var.x}\"",
        "join(\",\", [var.x])",
        "lookup({}, var.x, 2)",
        "true ? \"a\" : var.x",
        "false && var.x",
        "false && [][0]",
        "[for x in [] : x if md5(var.x) == x]",
        "toset([var.x, \"a\"])",
    ] {
        let found = value_of(&format!("can({attempt})"));
        assert!(found.starts_with("unknown "), "can({attempt}) is {found}");
    }
}

/// The file that a path such as `eval::Evaluator` leads to from a module. A name inside a file leads to that file.
fn file_at(module: &Path, path: &str) -> Option<PathBuf> {
    let mut found = None;
    let mut module = module.to_owned();
    for name in path.split("::") {
        module.push(name);
        found = [module.with_extension("rs"), module.join("mod.rs")]
            .into_iter()
            .find(|file| file.is_file())
            .or(found);
    }
    found
}

fn imports_of(file: &Path) -> Vec<PathBuf> {
    let own =
        if file.ends_with("mod.rs") { file.parent().unwrap().to_owned() } else { file.with_extension("") };
    let (language, parent) = (in_project("src/terraform"), own.parent().unwrap());
    let text = fs::read_to_string(file).unwrap();
    let imported = |path: &str| match path.split_once("::") {
        Some(("crate", rest)) => file_at(&language, rest.strip_prefix("terraform::")?),
        Some(("super", rest)) => file_at(parent, rest).or(Some(parent.join("mod.rs"))),
        Some(_) if file.ends_with("mod.rs") => file_at(&own, path),
        _ => None,
    };
    let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
    code.flat_map(|line| line.split(|c: char| !c.is_alphanumeric() && !"_:".contains(c)))
        .filter_map(imported)
        .collect()
}

#[test]
fn the_files_of_the_language_import_in_one_direction() {
    let (mut waiting, mut imports) = (vec![in_project("src/terraform")], BTreeMap::new());
    while let Some(path) = waiting.pop() {
        match fs::read_dir(&path) {
            Ok(entries) => waiting.extend(entries.map(|entry| entry.unwrap().path())),
            Err(_) if path.ends_with("tests.rs") => {}
            Err(_) => drop(imports.insert(path.clone(), imports_of(&path))),
        }
    }
    assert!(imports.values().flatten().count() > 100);
    // What imports nothing that is left cannot be part of a circle.
    while let Some((leaf, _)) =
        imports.iter().find(|(_, own)| own.iter().all(|file| !imports.contains_key(file)))
    {
        imports.remove(&leaf.clone());
    }
    assert!(imports.is_empty(), "these files are in a circle, or import one: {:#?}", imports.keys());
}
