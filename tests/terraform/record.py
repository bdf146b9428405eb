#!/usr/bin/env python3
"""Asks `terraform console` for the values of expressions, and writes the tables that `cargo test` checks.

    record.py                             records expressions.tsv and edges.tsv again, with any line that was added
    record.py --seed 1 --count 2000 FILE  writes a table of generated expressions

A line is an expression, its value as JSON or `error` or `unknown`, and perhaps the type and the default of `var.v`,
with tabs between them. `⏎` is a line break. Nothing is downloaded.
"""

import argparse
import base64
import os
import re
import shutil
import subprocess
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

from grammar import Grammar

HERE = Path(__file__).parent
BATCH = 500


@dataclass
class Case:
    expression: str
    # This is empty, or the type and the default.
    variable: list[str] = field(default_factory=list)
    value: str = "error"

    def source(self, number: int) -> str:
        expression = self.expression.replace("⏎", "\n").replace("var.v", f"var.v{number}")
        encoded = f"nonsensitive(sensitive(base64encode(jsonencode([\n{expression}\n]))))"
        source = f'locals {{\n  c{number} = try({encoded}, "")\n}}\n'
        if self.variable:
            source += f'variable "v{number}" {{\n  type = {self.variable[0]}\n  default = {self.variable[1]}\n}}\n'
        return source


def terraform(*arguments: str, directory: Path, text: str = "") -> subprocess.CompletedProcess[str]:
    environment = os.environ | {"CHECKPOINT_DISABLE": "1"}
    command = ["terraform", *arguments, "-no-color"]
    return subprocess.run(
        command, input=text, cwd=directory, env=environment, capture_output=True, text=True, check=False
    )


def judge(cases: list[Case], directory: Path) -> None:
    """Sets the value of each case. One that Terraform refuses outright keeps the value `error`."""
    if not cases:
        return
    sources = [case.source(number) for number, case in enumerate(cases)]
    (directory / "main.tf").write_text("".join(sources))
    question = "[" + ", ".join(f"local.c{number}" for number in range(len(cases))) + "]\n"
    result = terraform("console", directory=directory, text=question)
    answers = re.findall(r"^  (.*),$", result.stdout, re.MULTILINE)
    if len(answers) == len(cases) and "Error:" not in result.stderr:
        for case, answer in zip(cases, answers, strict=True):
            if not answer.startswith('"'):
                case.value = "unknown"
            elif answer != '""':
                case.value = base64.b64decode(answer.strip('"')).decode()[1:-1]
        return
    owners = [number for number, source in enumerate(sources) for _ in range(source.count("\n"))]
    refused = {owners[int(line) - 1] for line in re.findall(r"Error: .*\n\n  on main.tf line (\d+)", result.stderr)}
    if refused:
        judge([case for number, case in enumerate(cases) if number not in refused], directory)
    elif len(cases) > 1:
        judge(cases[: len(cases) // 2], directory)
        judge(cases[len(cases) // 2 :], directory)


def record(cases: list[Case], table: Path, command: str) -> None:
    with tempfile.TemporaryDirectory() as name:
        directory = Path(shutil.copytree(HERE / "files", name, dirs_exist_ok=True))
        version = terraform("version", directory=directory).stdout.splitlines()[0]
        for start in range(0, len(cases), BATCH):
            judge(cases[start : start + BATCH], directory)
    lines = ["\t".join([case.expression, case.value, *case.variable]) for case in cases]
    table.write_text("\n".join([f"# Recorded from {version} by `{command}`.", *lines, ""]))


def generated(grammar: Grammar, form: str | None) -> Case:
    if form:
        return Case(grammar.probe(grammar.fill(form, "any", 1)))
    if grammar.chance(0.85):
        return Case(grammar.expression())
    written, make = grammar.typed(grammar.random.randint(1, 3))
    return Case(grammar.use_of_variable(), [written, make()])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--form", help="generate only this form of grammar.py, such as 'yamldecode(<yaml>)'")
    parser.add_argument("file", type=Path, nargs="?")
    arguments = parser.parse_args()
    if arguments.file:
        grammar = Grammar(arguments.seed)
        cases: dict[str, Case] = {}
        while len(cases) < arguments.count:
            case = generated(grammar, arguments.form)
            cases[case.source(0)] = case
        record(list(cases.values()), arguments.file, f"record.py --seed {arguments.seed} --count {arguments.count}")
        return
    for table in (HERE / "expressions.tsv", HERE / "edges.tsv"):
        rows = [line.split("\t") for line in table.read_text().split("\n") if line and not line.startswith("#")]
        record([Case(row[0], row[2:]) for row in rows], table, "record.py")


if __name__ == "__main__":
    main()
