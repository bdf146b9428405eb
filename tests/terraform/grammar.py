"""Random Terraform expressions. Most are well typed, and a part of each may be of any other type."""

import json
import random
import re
from collections.abc import Callable

# `<x>` stands for an expression of the sort `x`, and `|` parts the choices.
LEAVES = {
    "text": """"a" | "b" | "c" | "" | "a b" | "1" | "true" | "false" | "0" | "01" | "1.5" | "a,b" | "folders/12" | "Ab-c_d"
        | " a\\n" | "a/b.yaml" | "é" | "e\\u0301" | "İß" | "a\\r\\nb" | "<\\"&" | "10" | "9" | "/a//b/../" | "YQ==" | "YR=="
        | "a" | "b" | "ab" | tostring(null)""",
    "number": """0 | 1 | 2 | 3 | 1 | 2 | -1 | -2 | 10 | 7 | 0.5 | 2.25 | -1.5 | 0.1 | 1e3 | 123456789012 | 9007199254740993
        | 0.30000000000000004 | -0 | 1e-7 | tonumber(null)""",
    "bool": "true | false | true | false | true | false | tobool(null)",
    "key": '"a" | "b" | "c" | "a" | "1"',
    "index": "0 | 0 | 1 | 1 | 2 | -1 | 3",
    "texts": '[] | ["a"] | ["b", "a"] | ["a", "a", "1"] | toset(["b", "a"]) | tolist(["a", ""]) | compact([]) | ["2", "1"]',
    "list": "<texts> | <texts> | [1, 2] | toset([2, 10]) | range(2) | range(0) | tolist([]) | toset([]) | [true] | tolist(null)",
    "map": """{} | {a = 1} | {a = "x", b = "y"} | {a = true, b = "y"} | tomap({a = "1"}) | tomap({}) | {b = ["a"]}
        | tomap({a = 1, c = 2}) | {a = null} | tomap(null)""",
    "any": "<text> | <number> | <bool> | <list> | <map> | <text> | <list> | <map> | null",
}

FORMS = {
    "text": """lower(<text>) | upper(<text>) | title(<text>) | trimspace(<text>) | chomp(<text>) | strrev(<text>)
        | trim(<text>, <text>) | trimprefix(<text>, <text>) | trimsuffix(<text>, <text>) | basename(<text>) | dirname(<text>)
        | substr(<text>, <index>, <index>) | indent(<index>, <text>) | join(<text>, <texts>) | join("-", <list>, <texts>)
        | replace(<text>, <text>, <text>) | replace(<subject>, "/${<pattern>}/", <replacement>) | pathexpand(<text>)
        | format(<verbs>, <any>) | format(<verbs>, <text>, <number>) | format("%s-%d", <text>, <number>) | format("%v", <any>)
        | tostring(<text>) | tostring(<number>) | jsonencode(<any>) | base64encode(<text>) | base64decode(<text>)
        | base64decode(base64encode(<text>)) | "${<text>}-${<number>}" | "${<text>}${<text>}" | file(<path>) | md5(<text>)
        | "%{ if <bool> }${<text>}%{ else } b %{~ endif }" | "%{ for k, v in <list> }${k}:${v},%{ endfor }"
        | templatefile(<template>, {x = <any>, on = <bool>}) | templatefile(<template>, <map>)
        | [for t in ["$${x}", "a$${x}"] : templatestring(t, {x = <text>})][1] | coalesce(<text>, <text>) | element(<texts>, <index>)""",
    "number": """(<number> + <number>) | (<number> - <number>) | (<number> * <number>) | (<number> / <number>)
        | (<number> % <number>) | (-(<number>)) | abs(<number>) | ceil(<number>) | floor(<number>) | signum(<number>)
        | ceil(<number> / <number>) | floor(<number> / <number>) | pow(<number>, <index>) | min(<number>, <number>)
        | max(<list>...) | sum(<list>) | sum([<number>, <number>]) | length(<list>) | length(<map>) | length(<text>)
        | parseint(<numeral>, 16) | parseint(<text>, <number>) | tonumber(<numeral>) | tonumber(<text>) | index(<list>, <any>)
        | index(<texts>, <key>)""",
    "bool": """(<any> == <any>) | (<list> == <list>) | (<map> != <map>) | (<text> == <text>) | (<any> == null)
        | [for x in [<any>] : x == <same>][0] | (<number> < <number>) | (<number> >= <number>) | (<number> > <number>)
        | (<number> <= <number>) | (<bool> && <bool>) | (<bool> OR <bool>) | (!<bool>) | can(<any>) | can(<any>)
        | contains(<list>, <any>) | contains(<texts>, <text>) | alltrue([<bool>, <bool>]) | anytrue([<bool>, <bool>])
        | anytrue(<list>) | alltrue(<list>) | startswith(<text>, <text>) | endswith(<text>, <text>) | strcontains(<text>, <text>)
        | tobool(<text>) | tobool(<bool>) | fileexists(<path>) | can(regex(<pattern>, <subject>))""",
    "texts": """[<text>, <text>] | [<text>] | split(<text>, <text>) | keys(<map>) | compact(<texts>) | sort(<texts>) | sort(<list>)
        | toset(<texts>) | tolist(<texts>) | formatlist(<verbs>, <list>) | formatlist("%s%v", <texts>, <any>)
        | concat(<texts>, <texts>) | setsubtract(<texts>, <texts>) | fileset(<directory>, <glob>) | fileset("data", <glob>)""",
    "list": """<texts> | [<any>] | [<any>, <any>] | [<map>, <map>] | [<list>, <list>] | [<text>, <number>, <bool>] | <pair>
        | tolist(<list>) | toset(<list>) | tolist(<pair>) | toset(<pair>) | concat(<list>, <list>) | flatten(<list>)
        | concat(tolist(<list>), tolist(<list>)) | flatten([<any>, <any>]) | values(<map>) | reverse(<list>) | distinct(<list>)
        | slice(<list>, <index>, <index>) | slice(tolist(<list>), 0, 0) | chunklist(<list>, <index>) | coalescelist(<list>, <list>)
        | setunion(<list>, <list>) | setintersection(<list>, <list>) | setsubtract(<list>, <list>) | setproduct(<list>, <list>)
        | matchkeys(<list>, <list>, <list>) | matchkeys([1, 2], [<text>, <text>], <list>) | range(<index>, <number>)
        | range(<number>, <number>, <number>) | [for k, v in <list> : [k, v]] | [for k, v in <map> : v if <bool>]
        | [for x in <list> : <same> if x != <any>] | (<any>)[*] | (<list>)[*].a | tolist([<map>, <map>])[*].a
        | (<list>).*.a | regexall(<pattern>, <subject>) | csvdecode(<csv>) | csvdecode(file(<path>))""",
    "pair": "[<shaped>, <shaped>]",
    "map": """{a = <any>} | {a = <any>, b = <any>} | {(<text>) = <any>} | {a = <list>, c = <list>} | {a = <map>, b = <map>}
        | tomap(<map>) | tomap({a = <shaped>, b = <shaped>}) | merge(<map>, <map>) | merge(<map>, <any>, <map>) | merge(<list>...)
        | merge(tomap(<map>), tomap(<map>)) | zipmap(<texts>, <list>) | zipmap(["a", "b"], <pair>) | transpose(<map>)
        | transpose({a = <texts>, b = <texts>}) | {for k, v in <map> : k => <any>} | {for k, v in <list> : k => v}
        | {for v in <texts> : v => <any>...} | {for v in <texts> : v => 1 if <bool>}""",
    "any": """<text> | <number> | <bool> | <list> | <map> | <text> | <list> | <map> | <list> | (<map>).a | (<map>)[<key>]
        | (<list>)[<index>] | (<list>)[0] | lookup(<map>, <key>, <any>) | lookup(tomap(<map>), <key>, <any>) | lookup(<map>, <key>)
        | element(<list>, <index>) | one(<list>) | coalesce(<any>, <any>) | coalesce(<shaped>, <shaped>, <shaped>)
        | (<bool> ? <any> : <any>) | (<bool> ? <shaped> : <shaped>) | (<bool> ? <shaped> : <shaped>) | regex(<pattern>, <subject>)
        | jsondecode(<json>) | jsondecode(jsonencode(<any>)) | yamldecode(<yaml>) | yamldecode(<yaml>) | yamldecode(<yaml>)
        | yamldecode(file(<path>)) | nonsensitive(sensitive(<any>))""",
}

# These suit every sort, which `<own>` stands for. The evaluator does not know `ephemeralasnull`, which gives its
# argument back, so that makes a value which is unknown to the evaluator and known to Terraform.
WRAPPERS = """(<bool> ? <own> : <own>) | (<bool> ? <own> : <own>) | (<bool> ? <own> : null) | (false ? <own> : null)
    | try(<own>, <own>) | try(<any>, <own>) | ephemeralasnull(<own>) | (true ? <own> : ephemeralasnull(<own>))"""

# These use `x`, which a loop has bound.
SAME = "x | x | [x][0] | tolist(x) | (true ? x : <any>) | jsondecode(jsonencode(x)) | (true ? x : [])"

# Each shows a type through a value.
PROBES = """@ | @ | @ | @ | [for k, v in @ : k] | [for x in [@] : x == jsondecode(jsonencode(x))] | try(@, "failed") | can(@)
    | (false ? @ : <any>) | (true ? @ : <any>) | (@)[*]"""

STRINGS = {
    "path": "data/a.yaml data/_empty.yaml data/marked.csv data/latin.txt data/none data ./data/sub/../b.yml data/a.yaml/",
    "template": "data/branch.tftpl data/lone.tftpl data/loop.tftpl data/none",
    "directory": "data/sub/.. data data/ ./data/sub none d*",
}


def words(text: str) -> list[str]:
    return text.split()


# A string of each kind joins a few of its pieces.
PIECES = {
    "numeral": [*"0112599.-+e", "x", "p", "_", " ", "f", "Inf", "E"],
    "subject": [*"aaabbc1-_ .\né", "ab", "A"],
    "replacement": ["x", "-", "$1", "$2", "$0", "${1}", "$n", "${n}", "$$", "$", "${", "_", "$01"],
    "verbs": words("%s %s %d %v %v %q %t %% %5s %-4d %03d %[1]s %[2]v %5t %x %.1f a - % %0s %3v %+d %[0]s"),
    "pattern": words(r"""a b a b c . ^ $ * + ? | ( ) (a) (b*) (a|ab) (?:a|b) (?P<n>a) (?<m>b) (?i) (?s) \w \d \s \W \b \B \. \- \pL
        [a-c] [^a] [\w-] [a-] [[:alpha:]] [a&&b] [^\W] [ ] - {2} {1,2} {,2} { } *? +? \A \z \< \x61 é \Q (?=a) \/ \1"""),
    "glob": words(
        "* * * **/ **/ ** .yaml .yaml .y*ml .{yaml,yml} {a,b} ? [a-c] [!_] [^_] a sub/ data/ */ / ./ ../ .json"
    ),
    "csv": [*'aab1,,,\n\n" ', '"a"', '""', "\r\n", "a,b\n", "\r"],
    "json": [
        *"[]{},: 1",
        '"a"',
        '{"a":1}',
        "[1]",
        '"a":',
        "null",
        "-0",
        "1.50",
        "1e2",
        '{"a":1,"a":"b"}',
        '"\\ud800"',
        "01",
    ],
    "scalar": words("""a b c 1 2 a b yes No on ~ null 1.5 -3 +1 010 0x1F 0o7 1_000 1e3 .5 .inf 2025-01-02 1.2.3 12:30 'a' "1" "\\/" 'a''b'
        "\\n" *x &x << !!str : - ? # , [ ] { } | > @ ` % = --- ... $a:b user:a@b.c é""")
    + [" ", " ", "\t", ": ", "\n", "\n  ", " #", "&x ", "- "],
}

PRIMITIVES = {"string": "text", "number": "number", "bool": "bool"}


def choices(table: str) -> list[str]:
    return [choice.strip().replace(" OR ", " || ") for choice in table.split("|")]


def quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("${", "$${").replace("%{", "%%{")


class Grammar:
    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)

    def chance(self, share: float) -> bool:
        return self.random.random() < share

    def some(self, make: Callable[[], str], most: int = 3) -> list[str]:
        return [make() for _ in range(self.random.randint(0, most))]

    def probe(self, inner: str) -> str:
        before, after = self.random.choice(choices(PROBES)).split("@")
        return self.fill(before, "any", 1) + inner + self.fill(after, "any", 1)

    def expression(self) -> str:
        sort = self.random.choice(["text", "number", "bool", "texts", "list", "list", "map", "any", "any", "any"])
        return self.probe(self.of_sort(sort, self.random.choice([1, 1, 2, 2, 3])))

    def of_sort(self, sort: str, depth: int) -> str:
        if sort in STRINGS:
            return quoted(self.random.choice(STRINGS[sort].split()))
        if sort in PIECES:
            return quoted(self.joined(sort, 4 if sort in ("verbs", "glob", "numeral") else 6))
        if sort == "yaml":
            return quoted(self.random.choice(["", "", "", "---\n", "# a\n"]) + self.yaml(2, ""))
        if sort == "same":
            return self.fill(self.random.choice(choices(SAME)), "any", 0)
        if sort in LEAVES and (depth <= 0 or sort not in FORMS):
            return self.fill(self.random.choice(choices(LEAVES[sort])), sort, 0)
        table = WRAPPERS if sort != "pair" and self.chance(0.2) else FORMS[sort]
        form = self.random.choice(choices(table))
        return self.fill(form, sort, depth if re.fullmatch(r"<\w+>", form) else depth - 1)

    def fill(self, form: str, own: str, depth: int) -> str:
        shape = self.random.getrandbits(32)

        def part(found: re.Match[str]) -> str:
            if found[1] == "shaped":
                return self.shaped(random.Random(shape), 2, uses_functions=True)
            sort = "any" if self.chance(0.04) else own if found[1] == "own" else found[1]
            return self.of_sort(sort, depth - self.random.choice([0, 0, 1]) * (found[0] != form))

        return re.sub(r"<(\w+)>", part, form)

    def joined(self, kind: str, most: int) -> str:
        return "".join(self.random.choices(PIECES[kind], k=self.random.randint(1, most)))

    def yaml(self, depth: int, indent: str) -> str:
        def scalar() -> str:
            return (
                self.joined("scalar", 3 if self.chance(0.25) else 1) if self.chance(0.6) else self.random.choice("abc")
            )

        def inner() -> str:
            return self.random.choice([" ", " ", " &x "]) + self.yaml(depth - 1, indent + "  ")

        forms: list[Callable[[], str]] = [
            scalar,
            lambda: "[" + ", ".join(self.some(scalar)) + "]",
            lambda: "{" + ", ".join(self.some(lambda: f"{scalar()}: {scalar()}")) + "}",
            lambda: self.random.choice(["|", ">", "|-", ">+"]) + "".join(self.some(lambda: f"\n{indent} {scalar()}")),
            lambda: "".join(self.some(lambda: f"\n{indent}-{inner()}")),
            lambda: "".join(self.some(lambda: f"\n{indent}{scalar()}:{inner()}")),
            lambda: (
                f"\n{indent}a: &x {{a: 1, b: 2}}\n{indent}b:" + "".join(self.some(lambda: f"\n{indent}  {merge()}"))
            ),
        ]

        def merge() -> str:
            return self.random.choice(["<<: *x", "a: 3", "<<: {b: 4}", "<<: [*x]", "c: *x"])

        return self.random.choice(forms if depth > 0 else forms[:1] * 4 + forms[:4])()

    def shaped(self, shape: random.Random, depth: int, uses_functions: bool) -> str:
        """A value of about the shape that `shape` draws, so that two of them often have a type in common."""
        kind = shape.choice(["string", "number", "bool", *["sequence", "mapping", "object"] * depth])
        seeds = [shape.getrandbits(32), shape.getrandbits(32)]

        def inner(index: int) -> str:
            return self.shaped(random.Random(seeds[index]), depth - 1, uses_functions)

        if self.chance(0.08):
            return "null"
        if kind in PRIMITIVES:
            return self.primitive(kind)
        if kind == "sequence":
            value, functions = "[" + ", ".join(self.some(lambda: inner(0), 2)) + "]", ["tolist", "toset"]
        else:
            names = [name for name in "ab" if self.chance(0.85 if kind == "object" else 0.6)]
            entries = [f"{name} = {inner(kind == 'object' and name == 'b')}" for name in names]
            value, functions = "{" + ", ".join(entries) + "}", ["tomap"]
        if not uses_functions or self.chance(0.55):
            return value
        return self.random.choice([*functions * 6, "ephemeralasnull"]) + f"({value})"

    def primitive(self, kind: str) -> str:
        samples = {"string": ['"a"', '"b"', '"1"', '"true"'], "number": ["1", "2", "10"], "bool": ["true", "false"]}
        return self.random.choice(samples[self.random.choice(list(samples)) if self.chance(0.2) else kind])

    def typed(self, depth: int) -> tuple[str, Callable[[], str]]:
        """A variable's type, and a maker of values that mostly suit it."""
        kind = self.random.choice(
            [*PRIMITIVES, "any", *["list", "set", "map", "object", "object", "tuple"] * min(depth, 2)]
        )
        make: Callable[[], str]
        if kind in PRIMITIVES:
            written, make = kind, lambda: self.primitive(kind)
        elif kind == "any":
            shape = self.random.getrandbits(32)
            written, make = kind, lambda: self.shaped(random.Random(shape), 1, uses_functions=False)
        elif kind == "object":
            written, make = self.typed_object(depth)
        else:
            inner, item = self.typed(depth - 1)
            if kind == "tuple":
                written, make = f"tuple([{inner}, string])", lambda: f"[{item()}, {self.primitive('string')}]"
            elif kind == "map":
                written, make = f"map({inner})", lambda: self.mapping(item)
            else:
                written, make = f"{kind}({inner})", lambda: "[" + ", ".join(self.some(item)) + "]"
        return written, lambda: "null" if self.chance(0.1) else make()

    def mapping(self, item: Callable[[], str]) -> str:
        return "{" + ", ".join(f"{name} = {item()}" for name in "abc" if self.chance(0.6)) + "}"

    def typed_object(self, depth: int) -> tuple[str, Callable[[], str]]:
        attributes, makers = [], {}
        for name in "ab":
            inner, make = self.typed(depth - 1)
            written = self.random.choice([inner, f"optional({inner})", f"optional({inner}, {make()})"])
            attributes.append(f"{name} = {written}")
            makers[name] = (make, 0.97 if written == inner else 0.5)
        makers["c"] = (lambda: "1", 0.1)

        def value() -> str:
            return (
                "{"
                + ", ".join(f"{name} = {make()}" for name, (make, odds) in makers.items() if self.chance(odds))
                + "}"
            )

        return "object({" + ", ".join(attributes) + "})", value

    def use_of_variable(self) -> str:
        """An expression of `var.v`."""
        part = "var.v" + self.random.choice(["", "", "", "", ".a", ".b", "[0]", "[*].a"])
        return self.probe(part)
