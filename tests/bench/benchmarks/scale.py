"""Throughput as keys, connections and value sizes vary; CPU use when idle. Needs 4 GB."""

import time
from typing import Sequence

from harness import Server

from ..context import Bench
from ..report import Table, at_least, at_most

ROUNDS = 7


def run(bench: Bench) -> None:
    table = bench.table("Requests per second; unless stated: 50 connections, 64-byte values")
    with bench.both_servers() as servers:
        filled = 0
        for nominal in (100_000, 1_000_000, 10_000_000):
            keys = bench.scaled(nominal)
            for server in servers:
                bench.fill(server, keys - filled, first_key=filled)
            filled = keys
            compare(bench, table, servers, f"{keys:,} keys, pipeline 16", keys=keys, pipeline=16)
            if nominal == 1_000_000:
                for count in (1, 50, 500 if bench.quick else 5000):
                    compare(bench, table, servers, f"{keys:,} keys, unpipelined, {count:,} at once",
                            keys=keys, connections=count)

    for label, size, nominal in [("4 kB", 4000, 50_000), ("1 MB", 1_000_000, 200)]:
        keys = bench.scaled(nominal)
        with bench.both_servers() as servers:
            for server in servers:
                bench.fill(server, keys, value_bytes=size, pipeline=1)
            compare(bench, table, servers, f"{keys:,} values of {label}, unpipelined",
                    keys=keys, value_bytes=size)

    ours, redis = idle_percentages(bench)
    bench.table("An idle server that holds keys with TTLs").compare(
        "Per cent of a core", ours, redis, at_most(ours, 0.5))


def compare(bench: Bench, table: Table, servers: Sequence[Server], label: str,
            **options: int) -> None:
    options["milliseconds"] = bench.scaled(500)
    for mode in ("get", "set"):
        ours, redis = bench.alternate(
            servers, lambda server: bench.load(server, mode, **options).ops_per_s, ROUNDS)
        table.compare(f"{mode.upper()}, {label}", ours, redis, at_least(ours / redis, 1))


def idle_percentages(bench: Bench) -> list[float]:
    seconds = bench.scaled(10_000) / 1000
    with bench.both_servers() as servers:
        for server in servers:
            bench.fill(server, bench.scaled(100_000), px=3_600_000)
        time.sleep(seconds / 10)  # Lets resizing finish.
        before = [server.cpu_seconds() for server in servers]
        time.sleep(seconds)
        return [100 * (server.cpu_seconds() - start) / seconds
                for server, start in zip(servers, before)]
