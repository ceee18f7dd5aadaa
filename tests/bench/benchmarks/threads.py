"""What io-threads gives on this machine, and the keyspace actor's own cost per command."""

import statistics

from harness import Server

from ..context import Bench

ROUNDS = 3


def run(bench: Bench) -> None:
    keys = bench.scaled(1_000_000)
    table = bench.table(
        f"50 connections, {keys:,} keys: requests per second, and the keyspace thread alone",
        ("io-threads 1", "io-threads 2", "keyspace ns", "estimated ceiling"))
    with bench.server(bench.ours) as single, bench.server(bench.ours, "--io-threads", 2) as split:
        for server in single, split:
            bench.fill(server, keys)
        for mode, pipeline in ("get", 1), ("get", 16), ("set", 16):
            nanos = []

            def rate(server: Server) -> float:
                before = keyspace_cpu_seconds(server)
                result = bench.load(server, mode, keys=keys, pipeline=pipeline,
                                    milliseconds=bench.scaled(1000))
                if server is split:
                    nanos.append((keyspace_cpu_seconds(server) - before) * 1e9 / result.ops)
                return result.ops_per_s

            rates = bench.alternate((single, split), rate, ROUNDS)
            cost = statistics.median(nanos)
            table.row(f"{mode.upper()}, pipeline {pipeline}", *rates, cost, 1e9 / cost)


def keyspace_cpu_seconds(server: Server) -> float:
    """The main thread runs the keyspace, LRU, TTL and memory actors."""
    with server.client() as client:
        cpu = client.info("cpu")
    return float(cpu["used_cpu_user_main_thread"]) + float(cpu["used_cpu_sys_main_thread"])
