"""`replay` and `match` against jq, at ten times the size, and over ten million entries."""

import json
import subprocess
from collections.abc import Iterable, Iterator
from statistics import median
from typing import NamedTuple

from . import workload
from .measures import Row, ratio
from .servers import BINARY, SCRATCH, SERVER_CORE, scratch_file

ROUNDS = 3
# The same 10,000 entries, which are 5,000 distinct rows, are repeated to make a log of any length.
BLOCK = 10_000
CALLERS = 5_000
CALLS = [
    ("storage.googleapis.com", "storage.objects.get", "DATA_READ"),
    ("storage.googleapis.com", "storage.objects.create", "DATA_WRITE"),
    ("compute.googleapis.com", "v1.compute.instances.list", "ADMIN_READ"),
    ("spanner.googleapis.com", "google.spanner.v1.Spanner.ExecuteSql", "DATA_READ"),
]
FOUR_FIELDS = "[.logName, (.protoPayload | .serviceName, .methodName, .authenticationInfo.principalEmail)]"
# Each filter with the same selection in jq.
SELECTIONS = {
    "three fields": (
        'protoPayload.methodName="storage.objects.get" resource.type="audited_resource" severity<ERROR',
        (
            'select(.protoPayload.methodName == "storage.objects.get" and .resource.type == "audited_resource"'
            ' and .severity == "INFO")'
        ),
    ),
    "one caller": (
        'protoPayload.authenticationInfo.principalEmail="u7@example.com"',
        'select(.protoPayload.authenticationInfo.principalEmail == "u7@example.com")',
    ),
}
ANY_CALLER = b"@CALLER@"


class Usage(NamedTuple):
    cpu_seconds: float
    peak_mib: float


def entry(number: int, caller: str) -> bytes:
    """About 1 KB, with the fields of a real entry in the order in which a sink writes them."""
    service, method, log_type = CALLS[number % len(CALLS)]
    project, time = f"p{number % 50}", f"2026-01-02T03:{number % 60:02}:05.{number % 1000:03}456789Z"
    name = f"projects/{project}/things/{number:08}"
    check = {"granted": True, "permission": method, "permissionType": log_type, "resource": name}
    fields = {
        "insertId": f"{number:012x}",
        "logName": f"projects/{project}/logs/cloudaudit.googleapis.com%2Fdata_access",
        "protoPayload": {
            "@type": "type.googleapis.com/google.cloud.audit.AuditLog",
            "authenticationInfo": {"principalEmail": caller},
            "authorizationInfo": [{**check, "resourceAttributes": {}}],
            "methodName": method,
            "requestMetadata": {
                "callerIp": "192.0.2.1",
                "callerSuppliedUserAgent": "google-api-go-client/0.5 gl-go/1.24.0 gccl/1.50.0,gzip(gfe)",
                "destinationAttributes": {},
                "requestAttributes": {"auth": {}, "time": time},
            },
            "resourceLocation": {"currentLocations": ["us-central1"]},
            "resourceName": name,
            "serviceName": service,
            "status": {},
        },
        "receiveTimestamp": time,
        "resource": {"labels": {"location": "us-central1", "project_id": project}, "type": "audited_resource"},
        "severity": "INFO",
        "timestamp": time,
    }
    return json.dumps(fields, separators=(",", ":")).encode() + b"\n"


def repeating(entries: int) -> Iterator[bytes]:
    block = b"".join(entry(number, f"u{number % CALLERS}@example.com") for number in range(BLOCK))
    for _ in range(entries // BLOCK):
        yield block


def never_repeating(entries: int) -> Iterator[bytes]:
    """Every entry has a caller of its own, so all but the first rows are merged."""
    block = b"".join(entry(number, f"u{number}-{ANY_CALLER.decode()}@example.com") for number in range(BLOCK))
    for serial in range(entries // BLOCK):
        yield block.replace(ANY_CALLER, str(serial).encode())


def usage(command: list[str], blocks: Iterable[bytes], status: int) -> Usage:
    """Pipes the blocks in, and leaves the output in a scratch file. GNU time is the parent, since a child
    of this process would start with this one's peak of memory."""
    figures = SCRATCH / "replay-usage"
    timed = ["time", "-q", "-o", str(figures), "-f", "%U %S %M", "taskset", "-c", str(SERVER_CORE), *command]
    with (
        (SCRATCH / "replay-output").open("wb") as output,
        subprocess.Popen(timed, stdin=subprocess.PIPE, stdout=output, stderr=subprocess.DEVNULL) as process,
    ):
        if process.stdin:
            process.stdin.writelines(blocks)
    if process.returncode != status:
        raise RuntimeError(f"`{command[0]}` ended with status {process.returncode}")
    user, system, kib = map(float, figures.read_text().split())
    return Usage(user + system, kib / 1024)


def replayed(source: str, entries: int, blocks: Iterable[bytes] = ()) -> Usage:
    """The proposal turns `ADMIN_READ` off, which loses one call in four."""
    configs = [{"logType": log_type} for log_type in ("ADMIN_READ", "DATA_READ", "DATA_WRITE")]
    exempted = {"logType": "DATA_READ", "exemptedMembers": [workload.member(n) for n in range(10**6, 10**6 + 100)]}
    policy, proposed = (
        scratch_file(name, json.dumps({"service": "allServices", "auditLogConfigs": [*kept, exempted]}))
        for name, kept in (("replay-policy.json", configs), ("replay-proposed.json", configs[1:]))
    )
    command = [str(BINARY), "replay", source, "--policy", policy, "--proposed", proposed, "--format", "json"]
    used = usage(command, blocks, status=1)
    reply = json.loads((SCRATCH / "replay-output").read_bytes())
    if (reply["verdicts"]["agrees"], reply["lost"]["entries"]) != (entries, entries // len(CALLS)):
        raise RuntimeError("the totals are wrong")
    return used


def replay() -> Iterator[Row]:
    entries, log = 200_000, SCRATCH / "replay.ndjson"
    log.write_bytes(b"".join(repeating(entries)))
    ours, theirs = [], []
    for _ in range(ROUNDS):
        ours.append(replayed(str(log), entries).cpu_seconds)
        theirs.append(usage(["jq", "-c", FOUR_FIELDS, str(log)], (), status=0).cpu_seconds)
    times = ratio(theirs, ours)
    yield Row(
        f"jq's CPU to pick four fields of {entries:,} entries, against `replay` with a policy and a proposal",
        f"{times:.1f}× ({median(theirs):.2f} s against {median(ours):.2f}, for {log.stat().st_size / 1e6:.0f} MB)",
        "at least 8×",
        times >= 8,
    )
    log.unlink()

    for label, generate in ((f"{CALLERS:,} distinct rows", repeating), ("a new caller in each", never_repeating)):
        small, large = (replayed("-", count, generate(count)) for count in (10**6, 10**7))
        times = large.cpu_seconds / small.cpu_seconds
        yield Row(
            f"`replay` of ten million entries against one million, with {label}",
            f"{times:.1f}× the CPU ({large.cpu_seconds:.1f} s); {large.peak_mib:.0f} MiB against {small.peak_mib:.0f}",
            "at most 13×, and flat memory",
            times <= 13 and large.peak_mib <= 1.1 * small.peak_mib,
        )


def match() -> Iterator[Row]:
    entries, log, output = 200_000, SCRATCH / "match.ndjson", SCRATCH / "replay-output"
    log.write_bytes(b"".join(repeating(entries)))
    for label, (own, of_jq) in SELECTIONS.items():
        ours, theirs = [], []
        for _ in range(ROUNDS):
            ours.append(usage([str(BINARY), "match", own, str(log)], (), status=0).cpu_seconds)
            matched = output.read_bytes()
            theirs.append(usage(["jq", "-c", of_jq, str(log)], (), status=0).cpu_seconds)
            if matched != output.read_bytes():
                raise RuntimeError("`match` and jq select different entries")
        times = ratio(theirs, ours)
        yield Row(
            f"jq's CPU to select among {entries:,} entries by {label}, against `match`",
            f"{times:.1f}× ({median(theirs):.2f} s against {median(ours):.2f})",
            "at least 5×",
            times >= 5,
        )
    log.unlink()

    command = [str(BINARY), "match", SELECTIONS["three fields"][0], "-", "--count"]
    small, large = (usage(command, repeating(count), status=0) for count in (200_000, 2_000_000))
    times = large.cpu_seconds / small.cpu_seconds
    yield Row(
        "`match` of two million entries against 200,000",
        f"{times:.1f}× the CPU; {large.peak_mib:.0f} MiB against {small.peak_mib:.0f}",
        "at most 13×, and flat memory",
        times <= 13 and large.peak_mib <= 1.1 * small.peak_mib,
    )
