"""What routing adds to a query, to memory, to a review and to a replay."""

import json
from collections.abc import Iterator
from statistics import median

from . import replay, workload
from .commands import PROJECTS, cpu_seconds
from .measures import ROUNDS, Row, micros_a_request, ratio, reply_to
from .servers import BINARY, SCRATCH, ask, scratch_file, shouldlog
from .workload import Json

REQUIRED = [
    f'LOG_ID("{host}audit.googleapis.com/{log}")'
    for log in ("activity", "system_event", "access_transparency")
    for host in ("cloud", "external")
]
ARCHIVE = "projects/logs/locations/eu/buckets/archive"
AUDIT = 'logName:"cloudaudit.googleapis.com"'
CONTAINERS = 'resource.type="k8s_container" severity<WARNING'
WRITES = 'protoPayload.methodName="storage.objects.create"'
FEW_ROUNDS = 3


def excluding(*filters: str) -> Json:
    return [{"name": f"e{n}", "filter": text} for n, text in enumerate(filters)]


def stock_sinks(parent: str, *exclusions: str) -> list[Json]:
    """As gcloud lists them, with `exclusions` on `_Default`."""
    filters = {"_Required": " OR ".join(REQUIRED), "_Default": " AND ".join(f"NOT {log}" for log in REQUIRED)}
    return [
        {
            "name": name,
            "resourceName": f"{parent}/sinks/{name}",
            "destination": f"logging.googleapis.com/{parent}/locations/global/buckets/{name}",
            "filter": text,
            "exclusions": excluding(*exclusions) if name == "_Default" else [],
        }
        for name, text in filters.items()
    ]


def aggregated(parent: str, name: str, destination: str, text: str, *exclusions: str) -> Json:
    sink = {"name": name, "resourceName": f"{parent}/sinks/{name}", "destination": destination, "filter": text}
    return {**sink, "includeChildren": True, "exclusions": excluding(*exclusions)}


def of_organization(*exclusions: str) -> list[Json]:
    """It sends every audit entry but the excluded to an archive, and Admin Activity to a topic."""
    top = "organizations/1"
    return [
        *stock_sinks(top),
        aggregated(top, "archive", f"logging.googleapis.com/{ARCHIVE}", AUDIT, *exclusions),
        aggregated(top, "siem", "pubsub.googleapis.com/projects/logs/topics/siem", REQUIRED[0]),
        {"name": ARCHIVE, "retentionDays": 365},
    ]


def lines_file(name: str, records: list[Json]) -> str:
    return scratch_file(name, "".join(json.dumps(record) + "\n" for record in records))


def query() -> Iterator[Row]:
    hierarchy, sinks = workload.deep_hierarchy(), stock_sinks("projects/app")
    for depth, level in enumerate(resource["name"] for resource in hierarchy["resources"][:-1]):
        sinks += stock_sinks(level)
        for n in range(depth * 20, depth * 20 + 20):
            text = f'{AUDIT} protoPayload.serviceName="{workload.service(n)}"'
            topic = f"pubsub.googleapis.com/projects/logs/topics/t{n}"
            sinks.append(aggregated(level, f"s{n}", topic, text, CONTAINERS))
    plain = [ask(each) for each in workload.queries()]
    kept = [ask({**each, "kept": "true"}) for each in workload.queries()]
    with (
        shouldlog(hierarchy) as without,
        shouldlog(hierarchy, "--policy", lines_file("deep-sinks.json", sinks)) as routed,
    ):
        if {len(reply_to(routed, request)["routing"]["copies"]) for request in kept} != {1, 2}:
            raise RuntimeError("the answers do not follow the sinks")
        contenders = [(without, plain), (routed, plain), (routed, kept)]
        rounds = [[micros_a_request(*contender) for contender in contenders] for _ in range(ROUNDS)]
    none, unasked, asked = (list(column) for column in zip(*rounds, strict=True))
    for label, ours, theirs, most in (
        ("under 10 levels of 20 sinks, against none", unasked, none, 1.05),
        ("with `kept` under those sinks, against one without", asked, unasked, 1.5),
    ):
        times = ratio(ours, theirs)
        result = f"{times:.2f}× ({median(ours):.1f} µs against {median(theirs):.1f})"
        yield Row(f"CPU a request {label}", result, f"at most {most}×", times <= most)


def write_organization(name: str, projects: int, *exclusions: str) -> str:
    """An export and the lists of all its sinks. Every tenth project excludes its containers' logs."""
    directory = SCRATCH / name
    directory.mkdir(exist_ok=True)
    (directory / "export.ndjson").write_bytes(workload.export(projects))
    sinks = of_organization(*exclusions)
    for n in range(projects // 100):
        sinks += stock_sinks(f"folders/{n}")
    for n in range(projects):
        sinks += stock_sinks(f"projects/{10**11 + n}", *([] if n % 10 else [CONTAINERS]))
    lines_file(f"{name}/sinks.ndjson", sinks)
    return str(directory)


def memory(directory: str) -> Iterator[Row]:
    def resident(source: str) -> float:
        with shouldlog({"auditConfigs": []}, "--policy", source, "--max-document-size", "1GiB") as server:
            return server.memory_mib()

    without, routed = resident(f"{directory}/export.ndjson"), resident(directory)
    yield Row(
        f"Memory of {PROJECTS:,} projects with their stock sinks, against none",
        f"{routed / without:.2f}× ({routed:.0f} MiB against {without:.0f})",
        "at most 1.25×",
        routed <= 1.25 * without,
    )


def review_seconds(projects: int) -> dict[str, list[float]]:
    """On the new side, the archive no longer gets the writes of objects."""
    old, new = write_organization("routed-old", projects), write_organization("routed-new", projects, WRITES)
    commands = {
        "load": ["check", old, "--resource", f"projects/{10**11}", "--service=dns", "--type=DATA_READ"],
        "audit --kept": ["audit", old, "--kept"],
        "audit --keep-days 400": ["audit", old, "--keep-days", "400"],
        "diff --kept": ["diff", old, new, "--kept"],
    }
    rounds = [{name: cpu_seconds(*command) for name, command in commands.items()} for _ in range(FEW_ROUNDS)]
    return {name: [each[name] for each in rounds] for name in commands}


def reviews() -> Iterator[Row]:
    small, large = review_seconds(PROJECTS // 10), review_seconds(PROJECTS)
    yield from memory(str(SCRATCH / "routed-old"))
    for name in list(large)[1:]:
        loading = [seconds * (2 if name.startswith("diff") else 1) for seconds in large["load"]]
        times, growth = ratio(large[name], loading), ratio(large[name], small[name])
        yield Row(
            f"`{name}` of {PROJECTS:,} projects, against loading them and against a tenth of them",
            f"{times:.2f}× ({median(large[name]):.2f} s against {median(loading):.2f}); {growth:.1f}×",
            "at most 3×; at most 13×",
            times <= 3 and growth <= 13,
        )


def replays() -> Iterator[Row]:
    entries, log = 200_000, SCRATCH / "replay.ndjson"
    log.write_bytes(b"".join(replay.repeating(entries)))
    organization = workload.organization(50, 0, [])
    policy = scratch_file("routed-policy.json", json.dumps(organization))
    projects = [sink for n in range(50) for sink in stock_sinks(f"projects/p{n}", CONTAINERS, WRITES)]
    sinks = lines_file("routed-sinks.json", [*of_organization(), *projects])
    proposals = {
        "without": ["--proposed", policy],
        "routed": ["--policy", sinks, "--proposed", lines_file("routed-proposal.json", of_organization(WRITES))],
    }
    seconds: dict[str, list[float]] = {name: [] for name in proposals}
    for _ in range(FEW_ROUNDS):
        for name, flags in proposals.items():
            command = [str(BINARY), "replay", str(log), "--policy", policy, *flags, "--format", "json"]
            seconds[name].append(replay.usage(command, (), status=1).cpu_seconds)
    if json.loads((SCRATCH / "replay-output").read_bytes())["dropped"]["entries"] != entries // len(replay.CALLS):
        raise RuntimeError("the count of dropped entries is wrong")
    log.unlink()
    times = ratio(seconds["routed"], seconds["without"])
    yield Row(
        f"`replay` of {entries:,} entries with routing, against without",
        f"{times:.2f}× ({median(seconds['routed']):.2f} s against {median(seconds['without']):.2f})",
        "at most 2×",
        times <= 2,
    )


def routing() -> Iterator[Row]:
    yield from query()
    yield from reviews()
    yield from replays()
