"""Prints the table, as Markdown. Exits 1 if a target is missed."""

import os
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from . import commands, growth, latency, measures
from .replay import match, replay
from .repository import repository
from .routing import routing
from .servers import LOAD_CORE, SCRATCH
from .soak import soak

Measure = Callable[[], Iterator[measures.Row]]

TABLE: list[Measure] = [
    measures.cpu,
    measures.groups,
    latency.reload,
    measures.batch,
    latency.crowd,
    measures.export,
    commands.review,
    growth.growth,
    replay,
    match,
    routing,
    measures.footprint,
]
# These take minutes each, so they run only when they are named.
APART: list[Measure] = [measures.decide, repository, soak]


def main() -> int:
    known = {measure.__name__: measure for measure in [*TABLE, *APART]}
    known |= {f"growth:{name}": partial(growth.one_case, name) for name in growth.CASES}
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"no such measure: {', '.join(unknown)}; there are {', '.join(known)}")
    SCRATCH.mkdir(parents=True, exist_ok=True)
    os.sched_setaffinity(0, {LOAD_CORE})
    models = [line.split(": ")[1] for line in Path("/proc/cpuinfo").read_text().splitlines() if "model name" in line]
    print(f"{os.cpu_count()} cores of {models[0] if models else 'an unnamed processor'}\n")
    print("| Measure | Result | Target | Met |\n|---|---|---|---|")
    missed = False
    for measure in [known[name] for name in sys.argv[1:]] or TABLE:
        for row in measure():
            print(f"| {row.measure} | {row.result} | {row.target} | {'yes' if row.met else '**no**'} |", flush=True)
            missed |= not row.met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
