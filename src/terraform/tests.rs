//! The evaluator against Terraform itself. `tests/terraform/record` wrote the expected values.

use std::rc::Rc;

use super::disk::Disk;
use super::eval::{Evaluator, Frame, ROOT};
use super::fault::{Place, Stop};
use super::functions::{Caches, to_json};
use super::loader::Loader;
use super::syntax;
use super::variables::Assignments;

/// The value of an expression as JSON, or `error`, or `unknown` and its name.
fn value_of(expression: &str) -> String {
    let body = match syntax::parse(&format!("value = {expression}\n"), &Place::default()) {
        Ok(body) => body,
        Err(fault) => return fault.what.to_string(),
    };
    let (mut loader, mut caches) = (Loader::new(Disk::default(), &|| ()), Caches::default());
    let variables = Assignments::default();
    let mut evaluator = Evaluator::new(Rc::default(), &variables, &mut loader, &mut caches);
    match evaluator.evaluate(&body.attributes[0].value, &Frame::of(ROOT)) {
        Ok(value) => to_json(&value).unwrap_or_else(|_| format!("unknown {}", value.label())),
        Err(Stop::Error(_)) => "error".to_owned(),
        Err(stop) => format!("{stop:?}"),
    }
}

#[test]
fn expressions_have_the_values_that_terraform_gives() {
    let table = include_str!("../../tests/terraform/expressions.tsv");
    let cases: Vec<_> = table.lines().filter(|line| !line.starts_with('#')).collect();
    assert!(cases.len() > 200);
    let mut wrong = Vec::new();
    for case in cases {
        let (expression, expected) = case.split_once('\t').unwrap();
        let found = value_of(&expression.replace('⏎', "\n"));
        if found != expected {
            wrong.push(format!("{expression}\n  Terraform: {expected}\n  here:      {found}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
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
        "tolist([]) == []",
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
