"""Resident bytes per key, and how well the process keeps to its limit and returns memory."""

import statistics
import time
from dataclasses import dataclass
from pathlib import Path

from ..context import MIB, Bench, key_name
from ..report import at_least, at_most
from ..workloads import delete_seven_of_eight, key_commands, sum_of_replies

KEY_BYTES = len(key_name(0))


def run(bench: Bench) -> None:
    table = bench.table("Resident memory")
    for label, px, target in [("16 B key, 16 B value", 0, 58), ("the same with a TTL", 10**7, 74)]:
        ours, redis = bench.alternate(
            bench.programs, lambda program: bytes_per_key(bench, program, px), 1)
        table.compare(f"Bytes per key: {label}", ours, redis, at_most(ours, target))

    ours, redis = bench.alternate(bench.programs, lambda program: share_kept(bench, program), 1)
    table.compare("RSS after deleting 7 of 8 keys / before", ours, redis, at_most(ours, 0.25))

    limit = 8 * MIB if bench.quick else 128 * MIB
    table = bench.table(f"Value sizes shift under a limit of {limit // MIB} MiB, allkeys-lru")
    mine, theirs = (shift_sizes(bench, program, limit) for program in bench.programs)
    table.compare("Peak RSS above idle / maxmemory", mine.peak, theirs.peak,
                  at_most(mine.peak, 1.10))
    table.compare("used_memory / maxmemory, least after any size", mine.fullness, theirs.fullness,
                  at_least(mine.fullness, 0.9))
    table.compare("Bytes of keys and values / maxmemory, at the end", mine.payload, theirs.payload)
    table.compare("Share of the hot keys kept", mine.hot_kept, theirs.hot_kept)


def bytes_per_key(bench: Bench, program: Path, px: int) -> float:
    """The mean at two sizes, since a hash table's overhead depends on how full it is."""
    figures = []
    for keys in map(bench.scaled, (1_000_000, 1_500_000)):
        with bench.server(program) as server:
            idle = server.resident_bytes()
            bench.fill(server, keys, value_bytes=16, px=px)
            time.sleep(bench.scaled(1000) / 1000)
            assert server.client()("DBSIZE") == keys
            figures.append((server.resident_bytes() - idle) / keys)
    return statistics.mean(figures)


def share_kept(bench: Bench, program: Path) -> float:
    """The whole process's RSS, ten seconds after the deletions."""
    keys = bench.scaled(1_000_000)
    with bench.server(program) as server:
        bench.fill(server, keys, value_bytes=100)
        before = server.resident_bytes()
        delete_seven_of_eight(server.client(), keys)
        time.sleep(bench.scaled(10_000) / 1000)
        return server.resident_bytes() / before


@dataclass(frozen=True)
class Shifted:
    peak: float
    fullness: float
    payload: float
    hot_kept: float


def shift_sizes(bench: Bench, program: Path, limit: int) -> Shifted:
    """Small hot keys, scattered over all pages, pin them while values of other sizes arrive."""
    steps = 15  # Each writes a tenth of the limit.
    with bench.server(program, "--maxmemory", limit, "--maxmemory-policy", "allkeys-lru") as server:
        client = server.client()
        idle = server.resident_bytes()
        written = limit // 100
        bench.fill(server, written, value_bytes=100, connections=1)
        numbers_by_size = {100: range(written)}
        touch_hot_keys = key_commands("TOUCH", range(0, written, 10))
        hot_at_first = hot = sum_of_replies(client, touch_hot_keys)

        fullness = []
        for size in (700, 3000, 20_000, 250):
            per_step = limit // 10 // size
            numbers_by_size[size] = range(written, written + steps * per_step)
            for _ in range(steps):
                began = time.monotonic()
                bench.fill(server, per_step, first_key=written, value_bytes=size, connections=1,
                           pipeline=16)
                written += per_step
                hot = sum_of_replies(client, touch_hot_keys)
                # Redis's LRU clock ticks once a second: any faster and it cannot tell hot keys.
                time.sleep(max(0, began + bench.scaled(300) / 1000 - time.monotonic()))
            fullness.append(client.info("memory")["used_memory"] / limit)

        peak = server.peak_resident_bytes() - idle
        payload = sum((KEY_BYTES + size) * sum_of_replies(client, key_commands("EXISTS", numbers))
                      for size, numbers in numbers_by_size.items())
        return Shifted(peak / limit, min(fullness), payload / limit, hot / hot_at_first)
