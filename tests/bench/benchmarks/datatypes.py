"""redis-benchmark's own tests at pipeline 16, and the resident memory of each type."""

import csv
import itertools
import statistics
import subprocess
import time
from pathlib import Path
from typing import Callable, Iterable, Iterator

from harness import Server

from ..context import Bench, key_name
from ..report import at_least, at_most

ROUNDS = 3
SMALL = 10

# In this order each test finds the data that it needs. The numbers are requests per run.
TESTS = {
    "ping_inline": 500_000, "ping_mbulk": 500_000, "set": 500_000, "get": 500_000, "incr": 500_000,
    "lpush": 500_000, "rpush": 500_000, "lpop": 500_000, "rpop": 500_000, "sadd": 500_000,
    "hset": 500_000, "spop": 500_000, "zadd": 300_000, "zpopmin": 500_000, "lrange_100": 50_000,
    "lrange_300": 20_000, "lrange_500": 10_000, "lrange_600": 10_000, "mset": 100_000,
}

Words = tuple[bytes | str | int, ...]

# The command that adds member n to a key.
ADD: dict[str, Callable[[bytes, int], Words]] = {
    "List": lambda key, n: ("RPUSH", key, f"element:{n}"),
    "Hash": lambda key, n: ("HSET", key, f"field:{n}", f"value:{n}"),
    "Set": lambda key, n: ("SADD", key, f"member:{n}"),
    "Set of integers": lambda key, n: ("SADD", key, n),
    "Sorted set": lambda key, n: ("ZADD", key, n * 7919 % 1_000_003, f"member:{n}"),
    "Stream": lambda key, n: ("XADD", key, "*", "field", f"value:{n}"),
}


def run(bench: Bench) -> None:
    compare_speed(bench)
    compare_memory(bench)


def compare_speed(bench: Bench) -> None:
    table = bench.table("redis-benchmark, pipeline 16, 100,000 random keys: requests per second",
                        ("miniredis", "Redis", "ratio", "server CPU ratio"))
    with bench.both_servers() as servers:
        for test, requests in TESTS.items():
            cpu: dict[int, list[float]] = {server.port: [] for server in servers}

            def rate(server: Server) -> float:
                before = server.cpu_seconds()
                result = redis_benchmark(server, test, bench.scaled(requests))
                cpu[server.port].append(server.cpu_seconds() - before)
                return result

            ours, redis = bench.alternate(servers, rate, ROUNDS)
            our_cpu, their_cpu = (statistics.fmean(cpu[server.port]) for server in servers)
            table.row(test.upper(), ours, redis, ours / redis,
                      our_cpu / their_cpu if their_cpu else "", target=at_least(ours / redis, 1))


def redis_benchmark(server: Server, test: str, requests: int) -> float:
    output = subprocess.check_output(
        ["redis-benchmark", "-h", "127.0.0.1", "-p", str(server.port), "-t", test, "-P", "16",
         "-r", "100000", "-n", str(requests), "--csv"], text=True)
    return float(list(csv.DictReader(output.splitlines()))[-1]["rps"])


def compare_memory(bench: Bench) -> None:
    table = bench.table("Resident bytes per collection of 10, or per member of one large one")
    many, large = bench.scaled(100_000), bench.scaled(1_000_000)
    for name, add in ADD.items():
        def small_ones() -> Iterator[Words]:
            return (add(key_name(key), n) for key in range(many) for n in range(SMALL))

        def one_large() -> Iterator[Words]:
            return (add(key_name(0), n) for n in range(large))

        for label, commands, count in [(f"{many:,} small", small_ones, many),
                                       (f"one of {large:,}", one_large, large)]:
            ours, redis = (growth(bench, program, commands()) / count for program in bench.programs)
            table.compare(f"{name}: {label}", ours, redis, at_most(ours / redis, 1))


def growth(bench: Bench, program: Path, commands: Iterable[Words]) -> int:
    with bench.server(program) as server:
        client = server.client()
        idle = server.resident_bytes()
        remaining = iter(commands)
        while count := client.send_all(itertools.islice(remaining, 500)):
            assert not any([client.read().is_error for _ in range(count)])
        time.sleep(bench.scaled(2500) / 1000)  # Both tidy up in the background.
        return server.resident_bytes() - idle
