"""The rows of the table. Contenders take turns, and a ratio is the median of the rounds' ratios."""

import json
import os
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack
from statistics import median
from typing import NamedTuple

from . import workload
from .servers import BINARY, ROOT, SERVER_CORE, Server, ask, ask_opa, floor, opa, shouldlog

ROUNDS = 12


class Row(NamedTuple):
    measure: str
    result: str
    target: str
    met: bool


def ratio(ours: list[float], theirs: list[float]) -> float:
    return median(a / b for a, b in zip(ours, theirs, strict=True))


def timed_post(server: Server, path: str, body: bytes) -> float:
    started = time.perf_counter()
    server.expect(200, "POST", path, body)
    return time.perf_counter() - started


def reply_to(server: Server, request: str) -> workload.Json:
    method, path, *body = request.split(" ", 2)
    return json.loads(server.expect(200, method, path, body[0].encode() if body else None))


def cpu() -> Iterator[Row]:
    queries = workload.queries()
    with ExitStack() as stack:
        contenders = {
            "floor": (stack.enter_context(floor()), [ask(query) for query in queries]),
            "typical": (stack.enter_context(shouldlog(workload.policy())), [ask(query) for query in queries]),
            "large": (stack.enter_context(shouldlog(workload.policy(10))), [ask(q) for q in workload.queries(10)]),
            "deep": (stack.enter_context(shouldlog(workload.deep_hierarchy())), [ask(query) for query in queries]),
            "opa": (stack.enter_context(opa()), [ask_opa(query) for query in queries]),
        }
        expected = [reply_to(contenders["opa"][0], request) for request in contenders["opa"][1]]
        for server, requests in (contenders["typical"], contenders["deep"]):
            if [reply_to(server, request)["logged"] for request in requests] != expected or len(set(expected)) != 2:
                raise RuntimeError("the answers differ from OPA's")
        micros: dict[str, list[float]] = {name: [] for name in contenders}
        for _ in range(ROUNDS):
            for name, (server, requests) in contenders.items():
                load = server.load(requests, 3)
                micros[name].append(load.cpu_seconds / load.requests * 1e6)

    def compare(ours: str, theirs: str) -> tuple[float, str]:
        times = ratio(micros[ours], micros[theirs])
        return times, f"{times:.2f}× ({median(micros[ours]):.1f} µs against {median(micros[theirs]):.1f})"

    times, text = compare("typical", "floor")
    yield Row("CPU a request, against axum returning a constant", text, "at most 1.15×", times <= 1.15)
    times, text = compare("opa", "typical")
    yield Row("Tuned OPA's CPU a request against ours, answers checked equal", text, "at least 8×", times >= 8)
    for name, label in (("large", "a policy ten times larger"), ("deep", "ten levels of ancestors")):
        times, text = compare(name, "typical")
        yield Row(f"CPU a request with {label}", text, "within 10%", times <= 1.1)


def reload() -> Iterator[Row]:
    requests = [ask(query) for query in workload.queries(10)]
    versions = [json.dumps(workload.policy(10, shift)).encode() for shift in (1, 0)]
    quiet, reloading, reloads = [], [], list[float]()
    with shouldlog(workload.policy(10)) as server:

        def reload_each_second() -> None:
            for n in range(4):
                reloads.append(timed_post(server, "/policy", versions[n % 2]))
                time.sleep(max(0.0, 1 - reloads[-1]))

        for _ in range(ROUNDS):
            quiet.append(server.load(requests, 4).p99_ms)
            writer = threading.Thread(target=reload_each_second)
            writer.start()
            reloading.append(server.load(requests, 4).p99_ms)
            writer.join()
    times = ratio(reloading, quiet)
    text = f"{times:.2f}× ({median(reloading):.2f} ms against {median(quiet):.2f}); a reload takes {median(reloads) * 1000:.0f} ms"
    met = times <= 2 and len(reloads) == 4 * ROUNDS
    yield Row("p99 latency while the large policy reloads each second", text, "at most 2×, no errors", met)


def batch() -> Iterator[Row]:
    body = json.dumps({"queries": workload.queries(count=10_000)}, separators=(",", ":")).encode()
    rates = []
    with shouldlog(workload.policy()) as server:
        if server.expect(200, "POST", "/should-log", body).count(b'"logged"') != 10_000:
            raise RuntimeError("the batch has errors")
        for _ in range(ROUNDS):
            before = server.cpu_seconds()
            for _ in range(100):
                server.expect(200, "POST", "/should-log", body)
            rates.append(1e6 / (server.cpu_seconds() - before))
    yield Row(
        "Batch route, decisions a second a core", f"{round(median(rates), -4):,.0f}", "1,000,000", median(rates) >= 1e6
    )


def decide() -> Iterator[Row]:
    bench = ["cargo", "bench", "--locked", "--bench", "decide"]
    subprocess.run([*bench, "--no-run"], cwd=ROOT, check=True, capture_output=True)
    subprocess.run(["taskset", "-c", str(SERVER_CORE), *bench], cwd=ROOT, check=True, capture_output=True)
    nanos = json.loads((ROOT / "target/criterion/decide/new/estimates.json").read_text())["median"]["point_estimate"]
    yield Row("`decide` in process", f"{nanos:.0f} ns", "about 100 ns", nanos <= 120)


def export() -> Iterator[Row]:
    documents = {projects: workload.export(projects) for projects in (10_000, 100_000)}
    seconds: dict[int, list[float]] = {projects: [] for projects in documents}
    peaks, writes = [], list[float]()
    for _ in range(5):
        for projects, document in documents.items():
            with shouldlog() as server:
                seconds[projects].append(timed_post(server, "/policy", document))
                if projects == 100_000:
                    peaks.append(server.memory_mib("VmHWM"))
                    writes += [small_write(server, n) for n in range(20)]
    times, large = ratio(seconds[100_000], seconds[10_000]), median(seconds[100_000])
    text = f"{times:.1f}× ({large:.2f} s for {len(documents[100_000]) / 1e6:.0f} MB)"
    yield Row("An export of 100,000 projects, against 10,000", text, "at most 13×", times <= 13)
    yield Row("Peak memory while loading it", f"{max(peaks):.0f} MiB", "under 300 MiB", max(peaks) < 300)
    yield Row(
        "One small `POST /policy` with it loaded", f"{median(writes) * 1000:.1f} ms", "a few ms", median(writes) < 0.005
    )


def small_write(server: Server, n: int) -> float:
    body = json.dumps(workload.config("storage", "DATA_READ", range(n))).encode()
    return timed_post(server, f"/policy?resource=folders/{n}&parent=organizations/1", body)


def footprint() -> Iterator[Row]:
    starts: dict[str, list[float]] = {"ours": [], "opa": []}
    idle: dict[str, list[float]] = {"ours": [], "opa": []}
    for _ in range(ROUNDS):
        for name in ("ours", "opa"):
            with opa() if name == "opa" else shouldlog(workload.policy()) as server:
                time.sleep(0.5)
                starts[name].append(server.start_ms)
                idle[name].append(server.memory_mib())
    sizes = {"ours": [BINARY.stat().st_size / 1e6], "opa": [os.stat(os.environ["OPA"]).st_size / 1e6]}
    for label, values, unit, limit in (
        ("Idle memory", idle, "MiB", 10),
        ("Start to ready", starts, "ms", 15),
        ("Stripped binary", sizes, "MB", 15),
    ):
        ours, theirs = median(values["ours"]), median(values["opa"])
        yield Row(label, f"{ours:.1f} {unit} (OPA: {theirs:.0f})", f"under {limit} {unit}", ours < limit)
