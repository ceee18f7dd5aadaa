"""The longest wait of a client that sends a GET every millisecond, while big jobs run."""

import statistics
import time
from pathlib import Path
from typing import Callable, Iterator

from harness import Client, Server, wait_until

from ..context import Bench
from ..report import at_most
from ..workloads import delete_seven_of_eight

ROUNDS = 3
TARGET_MS = 10
PATIENCE_SECONDS = 120

Job = tuple[str, Callable[[], object]]


def run(bench: Bench) -> None:
    table = bench.table("Longest wait for a GET, in milliseconds")
    rounds = [[longest_waits(bench, program) for program in bench.programs]
              for _ in range(bench.round_count(ROUNDS))]
    for label in rounds[0][1]:
        redis = statistics.median(waits[label] for _, waits in rounds)
        if label in rounds[0][0]:
            ours = statistics.median(waits[label] for waits, _ in rounds)
            table.compare(label, ours, redis, at_most(ours, TARGET_MS))
        else:
            table.row(label, "unsupported", redis)


def longest_waits(bench: Bench, program: Path) -> dict[str, float]:
    with bench.server(program, "--maxmemory-policy", "allkeys-lru") as server:
        return {label: bench.probe(server, job).max_us / 1000
                for label, job in jobs(bench, server, server.client())}


def jobs(bench: Bench, server: Server, client: Client) -> Iterator[Job]:
    """Each job is probed as it is yielded. What runs between them is preparation."""
    keys = bench.scaled(3_000_000)
    # Work that a server leaves to the background counts too.
    aftermath = bench.scaled(2000) / 1000

    def idle() -> None:
        time.sleep(aftermath)

    def save() -> None:
        client("BGSAVE")
        wait_until(lambda: not client.info("persistence")["rdb_bgsave_in_progress"],
                   "the save", PATIENCE_SECONDS)
        assert client.info("persistence")["rdb_last_bgsave_status"] == "ok"

    def halve_limit() -> None:
        limit = client.info("memory")["used_memory"] // 2
        client("CONFIG", "SET", "maxmemory", limit)
        # Asking takes memory too, so Redis may hover just above its limit.
        wait_until(lambda: client.info("memory")["used_memory"] <= limit * 1.02,
                   "eviction", PATIENCE_SECONDS)

    def flush() -> None:
        client("FLUSHALL")
        idle()

    def expire() -> None:
        wait_until(lambda: client("DBSIZE") == 0, "expiry", PATIENCE_SECONDS)
        idle()

    def thin_out() -> None:
        delete_seven_of_eight(client, keys // 3)
        idle()

    yield "Nothing (this machine's noise)", idle
    yield f"Growing to {keys:,} keys", lambda: bench.fill(server, keys)
    if client("COMMAND", "INFO", "BGSAVE") != [None]:
        yield "Saving them in the background", save
    yield "Evicting down to half their size", halve_limit

    client("CONFIG", "SET", "maxmemory", 0)
    bench.fill(server, keys)
    yield f"FLUSHALL of {keys:,} keys", flush

    due = bench.scaled(400_000)
    deadline = time.time() + 0.3 + due / 60_000
    bench.fill(server, due, pxat=int(deadline * 1000))
    assert time.time() < deadline, "the keys came due before all were written"
    yield f"Expiring {due:,} keys due at one instant", expire

    bench.fill(server, keys // 3)
    yield f"Deleting 7 of 8 of {keys // 3:,} keys, and compacting", thin_out

    client("CONFIG", "SET", "maxmemory", "2gb")
    for label, size in [("40 kB", 40_000), ("1 MB", 1_000_000)]:
        client("FLUSHALL")
        deadline = time.time() + 0.5 + bench.scaled(10_000) / 1000
        bench.fill(server, bench.scaled(10**9) // size, value_bytes=size, pipeline=1,
                   pxat=int(deadline * 1000))
        assert time.time() < deadline, "the keys came due before all were written"
        yield f"Expiring {bench.scaled(1000):,} MB in values of {label}, with a limit", expire
