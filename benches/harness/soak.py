"""Ten minutes of queries with ever-new names, reloads and bad requests."""

import gzip
import json
import time
from collections.abc import Iterator
from statistics import median

from . import workload
from .measures import Row
from .servers import Server, ask, shouldlog

SECONDS = 600
NEW_NAMES_A_ROUND = 50_000


def soak() -> Iterator[Row]:
    memory, requests = list[float](), 0
    with shouldlog(workload.policy(), "--decision-log", "/dev/null") as server:
        deadline = time.monotonic() + SECONDS
        while time.monotonic() < deadline:
            first = len(memory) * NEW_NAMES_A_ROUND
            names = range(first, first + NEW_NAMES_A_ROUND)
            queries = [
                {"service": workload.service(n), "type": "DATA_READ", "member": workload.member(n)} for n in names
            ]
            requests += server.load([ask(query) for query in queries], 1).requests
            server.expect(200, "POST", "/should-log", json.dumps({"queries": [*queries[:999], {}]}).encode())
            churn(server, first)
            memory.append(server.memory_mib())
        server.expect(200, "GET", "/readyz")
    tenth = len(memory) // 10
    early, late = median(memory[tenth : 2 * tenth]), median(memory[-tenth:])
    text = f"{requests:,} queries and {len(memory)} reloads with no error; {early:.1f} MiB in the second minute, {late:.1f} in the tenth"
    yield Row("Soak", text, "no errors, flat memory", late <= early * 1.1)


def churn(server: Server, n: int) -> None:
    """Replaces the policy and the directory with new names, and sends what must be refused."""
    policy = workload.policy(10, n)
    policy["auditConfigs"].append(workload.config(workload.service(n), "DATA_WRITE", range(0)))
    document = json.dumps(policy).encode()
    server.expect(200, "POST", "/policy", gzip.compress(document, 1))
    server.expect(
        200, "POST", "/groups", json.dumps({"groups": {f"group:{n}@example.com": [workload.member(n)]}}).encode()
    )
    server.expect(200, "POST", f"/policy?resource=p{n}&parent=folders/{n}", b'{"etag": "a"}')
    server.expect(200, "DELETE", f"/policy?resource=p{n}")
    server.expect(400, "POST", "/policy", document[:-9])
    for bad in range(n, n + 30):
        server.expect(400, "GET", f"/should-log?service=storage&method=method{bad}")
        server.expect(404, "GET", f"/should-log?service=storage&type=DATA_READ&resource=p{bad}")
        server.expect(404, f"VERB{bad}", f"/path{bad}")
    for path in ("/metrics", "/snapshot", "/status"):
        server.expect(200, "GET", path)
