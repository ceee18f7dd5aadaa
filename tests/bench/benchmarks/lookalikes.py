"""Input that makes hash tables collide: similar strings in a script, and members in scan order."""

import time
from typing import Iterator

from harness import Client, Server

from ..context import Bench
from ..report import at_most

ROUNDS = 5
READ = "return #redis.call('LRANGE', KEYS[1], 0, -1)"
INDEX = """
    local seen = {}
    for _, record in ipairs(redis.call('LRANGE', KEYS[1], 0, -1)) do seen[record] = true end"""
LOOK_UP = """
    local members = redis.call('SMEMBERS', KEYS[1])
    for i = 1, ARGV[1] do redis.call('SISMEMBER', KEYS[1], members[i % #members + 1]) end"""


def run(bench: Bench) -> None:
    compare_scripts(bench)
    compare_scan_order(bench)


def script_millis(server: Server, script: str, key: str, argument: int = 0) -> float:
    with server.client() as client:
        client("SCRIPT", "FLUSH", "SYNC")  # So that Lua has none of the strings yet.
        start = time.perf_counter()
        client("EVAL", script, 1, key, argument)
        return (time.perf_counter() - start) * 1000


def compare_scripts(bench: Bench) -> None:
    count = bench.scaled(24_000)
    table = bench.table(f"{count:,} strings of 470 bytes that differ only near the start: ms")
    records = [(b'{"id":%08d,"text":"' % n).ljust(470, b"x") for n in range(count)]
    with bench.both_servers() as servers:
        for server in servers:
            server.client()("RPUSH", "records", *records)
        for label, script in ("A script reads them", READ), ("It makes them a table's keys", INDEX):
            ours, redis = bench.alternate(
                servers, lambda server: script_millis(server, script, "records"), ROUNDS)
            table.compare(label, ours, redis, at_most(ours / redis, 1))


def scanned(client: Client, key: str) -> Iterator[bytes]:
    cursor = None
    while cursor != b"0":
        cursor, page = client("SSCAN", key, cursor or 0, "COUNT", 1000)
        yield from page


def compare_scan_order(bench: Bench) -> None:
    size, lookups = bench.scaled(500_000), bench.scaled(200_000)
    kept = size // 100
    table = bench.table(f"{lookups:,} lookups in 1% of a set of {size:,}: ms",
                        ("scan order", "any order", "ratio"))
    with bench.server(bench.ours) as server:
        client = server.client()
        client("SADD", "left", *(f"member:{n}" for n in range(size)))
        client("SADD", "plain", *(f"member:{n}" for n in range(kept)))
        members = list(scanned(client, "left"))
        client("SADD", "copied", *members[:kept])
        client("SREM", "left", *members[:-kept])
        for label, key in ("Copied to a new set", "copied"), ("Left by deleting the rest", "left"):
            crowded, plain = bench.alternate(
                (key, "plain"), lambda name: script_millis(server, LOOK_UP, name, lookups), ROUNDS)
            table.compare(label, crowded, plain, at_most(crowded / plain, 1.5))
