"""Requests per second of GET and SET, with and without pipelines, TTLs and eviction."""

import itertools

from harness import Server

from ..charts import OURS, REDIS, Series, bar_chart
from ..context import MIB, Bench
from ..report import at_least

ROUNDS = 5

# Label, respload's mode and options, and the target as a multiple of Redis.
LOADS = [
    ("GET, unpipelined", "get", {"pipeline": 1}, 0.95),
    ("GET, pipeline 16", "get", {"pipeline": 16}, 2.2),
    ("GET, pipeline 64", "get", {"pipeline": 64}, 4),
    ("SET, unpipelined", "set", {"pipeline": 1}, 0.9),
    ("SET, pipeline 16", "set", {"pipeline": 16}, 2.5),
    ("SET with a TTL, pipeline 16", "set", {"pipeline": 16, "px": 3_600_000}, 2.5),
]


def run(bench: Bench) -> None:
    keys, milliseconds = bench.scaled(1_000_000), bench.scaled(1000)
    title = f"Requests per second: 50 connections, {keys:,} keys, 64-byte values"
    table = bench.table(title)
    results: dict[str, tuple[float, float]] = {}

    def record(label: str, rates: tuple[float, float], target: float) -> None:
        results[label] = rates
        table.compare(label, *rates, at_least(rates[0] / rates[1], target))

    with bench.both_servers() as servers:
        for server in servers:
            bench.fill(server, keys)
        for label, mode, options, target in LOADS:
            def rate(server: Server) -> float:
                result = bench.load(server, mode, keys=keys, milliseconds=milliseconds, **options)
                assert result.misses == 0, "the server lost keys"
                return result.ops_per_s

            record(label, bench.alternate(servers, rate, ROUNDS), target)

    record("SET of new keys at a 64 MiB limit, LRU, pipeline 16", evicting_rates(bench), 2.5)

    ours, redis = zip(*results.values())
    series = [Series("miniredis", OURS, ours), Series("Redis", REDIS, redis)]
    bench.write_chart("throughput.svg", bar_chart(title, list(results), series))


def evicting_rates(bench: Bench) -> tuple[float, float]:
    limit = 8 * MIB if bench.quick else 64 * MIB
    span = 10**9
    first_keys = itertools.count(span, span)

    def rate(server: Server) -> float:
        return bench.load(server, "fill", first_key=next(first_keys), keys=span, pipeline=16,
                          milliseconds=bench.scaled(1000)).ops_per_s

    with bench.both_servers("--maxmemory", limit, "--maxmemory-policy", "allkeys-lru") as servers:
        for server in servers:
            bench.fill(server, limit // 64)  # More than fits.
        return bench.alternate(servers, rate, ROUNDS)
