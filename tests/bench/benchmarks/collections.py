"""Collections' resident memory: small ones, every type at the limit, and thinned ones."""

import itertools
import time
from pathlib import Path
from typing import Callable, Iterable, Iterator, Sequence

from harness import Client
from harness.resp import Command

from ..context import MIB, Bench, key_name
from ..report import at_most
from ..workloads import key_commands, run_all, sum_of_replies

SMALL_SHAPES: dict[str, Callable[[int], Command]] = {
    "A session hash of 5 fields": lambda n: (
        "HSET", key_name(n), "user", 100_000 + n, "token", "%032x" % (n * 0x9E3779B97F4A7C15),
        "ip", f"10.0.{n >> 8 & 255}.{n & 255}", "created", 1_700_000_000 + n, "role", "member"),
    "A list of 1": lambda n: ("RPUSH", key_name(n), "job:%012d" % n),
    "A set of 3": lambda n: (
        "SADD", key_name(n), *(f"tag:{1000 + (n + i) % 9000}" for i in range(3))),
    "A sorted set of 5": lambda n: (
        "ZADD", key_name(n), 0, "m0", 10, "m1", 20, "m2", 30, "m3", 40, "m4"),
}


def element(number: int, size: int) -> bytes:
    return (b"%d:" % number).ljust(size, b"x")


def pairs(numbers: Sequence[int], size: int) -> list[bytes]:
    return [word for n in numbers for word in (b"%d" % n, element(n, size))]


# The commands that add these elements, of this size, to a key; and those that remove them.
Change = Callable[[bytes, Sequence[int], int], list[Command]]
ADD: dict[str, Change] = {
    "Lists": lambda key, ns, size: [("RPUSH", key, *(element(n, size) for n in ns))],
    "Hashes": lambda key, ns, size: [("HSET", key, *pairs(ns, size))],
    "Sets": lambda key, ns, size: [("SADD", key, *(element(n, size) for n in ns))],
    "Sorted sets": lambda key, ns, size: [("ZADD", key, *pairs(ns, size))],
    "Streams": lambda key, ns, size: [("XADD", key, n + 1, "f", element(n, size)) for n in ns],
}
REMOVE: dict[str, Change] = {
    "Lists": lambda key, ns, size: [("LREM", key, 1, element(n, size)) for n in ns],
    "Hashes": lambda key, ns, size: [("HDEL", key, *ns)],
    "Sets": lambda key, ns, size: [("SREM", key, *(element(n, size) for n in ns))],
    "Sorted sets": lambda key, ns, size: [("ZREM", key, *(element(n, size) for n in ns))],
    "Streams": lambda key, ns, size: [("XDEL", key, *(n + 1 for n in ns))],
}


def run(bench: Bench) -> None:
    peer, name = bench.newest_peer
    programs, columns = (bench.ours, peer), ("miniredis", name, "ratio")

    table = bench.table("Resident bytes per small collection, with its 16-byte key", columns)
    for label, shape in SMALL_SHAPES.items():
        ours, theirs = (bytes_per_key(bench, program, shape) for program in programs)
        table.compare(label, ours, theirs, at_most(ours / theirs, 0.8) if bench.valkey else None)

    limit = 4 * MIB if bench.quick else 64 * MIB
    table = bench.table(
        f"Peak RSS above idle / maxmemory, as elements grow under {limit // MIB} MiB", columns)
    for kind, per_key in itertools.product(ADD, (10, 200)):
        ours, theirs = (shifting_peak(bench, program, limit, kind, per_key) for program in programs)
        table.compare(f"{kind} of {per_key}", ours, theirs, at_most(ours, 1.10))

    table = bench.table(f"Four large keys under {limit // 2 // MIB} MiB, thinned to a 16th: MiB",
                        ("used", "RSS above idle", f"{name}, used", f"{name}, RSS"))
    for kind in ADD:
        mine, other = (thin_in_turn(bench, program, limit // 2, kind) for program in programs)
        table.row(kind, *mine, *other, target=at_most(mine[1], round(mine[0] * 1.1 + 3, 1)))

    table = bench.table("MEMORY USAGE of a stream after / before", columns)
    ours, theirs = (stream_share_kept(bench, program) for program in programs)
    table.compare("XDEL of 96% of the entries", ours, theirs, at_most(ours, 0.10))


def bytes_per_key(bench: Bench, program: Path, shape: Callable[[int], Command]) -> float:
    keys = bench.scaled(500_000)
    with bench.server(program) as server:
        client = server.client()
        idle = server.resident_bytes()
        run_all(client, map(shape, range(keys)))
        time.sleep(bench.scaled(2500) / 1000)  # Both tidy up in the background.
        return (server.resident_bytes() - idle) / keys


def runs_of(numbers: Sequence[int]) -> Iterator[Sequence[int]]:
    """As many as one command takes."""
    return (numbers[start:start + 10] for start in range(0, len(numbers), 10))


def fill(client: Client, kind: str, keys: Iterable[int], elements: int, size: int) -> None:
    run_all(client, (command for key in keys for numbers in runs_of(range(elements))
                     for command in ADD[kind](key_name(key), numbers, size)))


def shifting_peak(bench: Bench, program: Path, limit: int, kind: str, per_key: int) -> float:
    """A tenth of the first keys stay hot, and pin their pages, while larger elements arrive."""
    steps = 12  # Each writes a tenth of the limit.
    with bench.server(program, "--maxmemory", limit, "--maxmemory-policy", "allkeys-lru") as server:
        client = server.client()
        if program != bench.ours:
            # Or Valkey answers OOM now and then, while its victims wait to be freed.
            client("CONFIG", "SET", "lazyfree-lazy-eviction", "no")
        idle = server.resident_bytes()
        written = 0
        touch_hot_keys: list[bytes] = []
        for size in (50, 600, 5000):
            per_step = max(1, limit // 10 // (size * per_key))
            for _ in range(steps):
                fill(client, kind, range(written, written + per_step), per_key, size)
                written += per_step
                sum_of_replies(client, touch_hot_keys)
            touch_hot_keys = touch_hot_keys or key_commands("TOUCH", range(0, written, 10))
        assert client.info("stats")["evicted_keys"] > 0
        return (server.peak_resident_bytes() - idle) / limit


def thin_in_turn(bench: Bench, program: Path, limit: int, kind: str) -> tuple[float, float]:
    """Used and resident MiB, above those of the idle server, three seconds after the last."""
    # The peer's streams do not shrink, so under the limit it would refuse the later ones.
    with bench.server(program, "--maxmemory", limit if program == bench.ours else 0) as server:
        client = server.client()
        idle, used_when_idle = server.resident_bytes(), client.info("memory")["used_memory"]
        for key, size in enumerate((200, 500, 1200, 3000)):
            elements = limit * 5 // 10 // (size + 60)
            fill(client, kind, [key], elements, size)
            doomed = [n for n in range(elements) if n % 16 != 0]
            run_all(client, (command for numbers in runs_of(doomed)
                             for command in REMOVE[kind](key_name(key), numbers, size)))
        time.sleep(bench.scaled(3000) / 1000)
        used = client.info("memory")["used_memory"] - used_when_idle
        return used / MIB, (server.resident_bytes() - idle) / MIB


def stream_share_kept(bench: Bench, program: Path) -> float:
    entries, size, key = bench.scaled(100_000), 100, key_name(0)
    with bench.server(program) as server:
        client = server.client()
        fill(client, "Streams", [0], entries, size)
        before = client("MEMORY", "USAGE", key, "SAMPLES", 0)
        run_all(client, (("XDEL", key, n + 1) for n in range(entries) if n % 25 != 0))
        return float(client("MEMORY", "USAGE", key, "SAMPLES", 0) / before)
