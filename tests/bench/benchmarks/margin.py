"""What still works on a full server, and what clients' state costs to hold and to drop."""

import statistics
import time
from pathlib import Path
from typing import Callable, Iterator

from harness import Client, Server
from harness.resp import Command, encode

from ..context import MIB, Bench
from ..report import at_least, at_most

LIMIT = 4 * MIB
MARGIN = 256 * 1024
TARGET_MS = 10
ROUNDS = 3
NAMES_PER_COMMAND = 1000

Job = tuple[str, Callable[[], object]]


def run(bench: Bench) -> None:
    table = bench.table("A full server: 4 MiB, noeviction")
    ours, redis = bench.alternate(bench.programs, lambda program: unacknowledged(bench, program), 1)
    table.compare("16 groups never acknowledge: used_memory / maxmemory", ours, redis,
                  at_most(ours, 1 + MARGIN / LIMIT))
    scenes: list[tuple[str, Callable[[int], Command], Callable[[int], Command]]] = [
        ("LMOVE of each job", lambda n: ("RPUSH", "wait", bytes(1000)),
         lambda n: ("LMOVE", "wait", "active", "LEFT", "RIGHT")),
        ("XADD with MAXLEN 100", lambda n: ("XADD", "s", "*", "f", bytes(1000)),
         lambda n: ("XADD", "s", "MAXLEN", 100, "*", "f", bytes(1000))),
        ("a shorter SET without the TTL", lambda n: ("SET", n, bytes(1000), "EX", 1000),
         lambda n: ("SET", n, bytes(990))),
    ]
    for label, fill, drain in scenes:
        ours, redis = bench.alternate(
            bench.programs, lambda program: share_accepted(bench, program, fill, drain), 1)
        table.compare(f"Share accepted: {label}", ours, redis, at_least(ours, 1))

    table = bench.table("Tracking missing keys, with maxmemory-clients 32 MiB")
    ours, redis = bench.alternate(bench.programs, lambda program: tracked_mib(bench, program), 1)
    table.compare(f"MiB resident above idle, for {bench.scaled(900_000):,} keys", ours, redis,
                  at_most(ours, 32))

    table = bench.table(f"Longest wait for a GET while {bench.scaled(10**6):,} go, in milliseconds")
    rounds = [longest_waits(bench, bench.ours) for _ in range(bench.round_count(ROUNDS))]
    theirs = longest_waits(bench, bench.redis)
    for label in rounds[0]:
        wait = statistics.median(waits[label] for waits in rounds)
        table.row(label, wait, theirs.get(label, ""), target=at_most(wait, TARGET_MS))


def unacknowledged(bench: Bench, program: Path) -> float:
    with bench.server(program, "--maxmemory", LIMIT) as server:
        client = server.client()
        client.pipeline([("XADD", "s", "*", "f", "v")] * 10_000)
        client.pipeline([("XGROUP", "CREATE", "s", group, 0) for group in range(16)])
        for group in range(16):
            client.reply("XREADGROUP", "GROUP", group, "c", "STREAMS", "s", ">")
        return float(client.info("memory")["used_memory"] / LIMIT)


def share_accepted(bench: Bench, program: Path, fill: Callable[[int], Command],
                   drain: Callable[[int], Command]) -> float:
    with bench.server(program, "--maxmemory", LIMIT) as server:
        client = server.client()
        stored = next(n for n in range(LIMIT) if client.reply(*fill(n)).is_error)
        return sum(not client.reply(*drain(n)).is_error for n in range(stored)) / stored


def send_names(client: Client, count: int, *command: str) -> None:
    """Skips over the replies and pushes, since to parse a million would take long."""
    for first in range(0, count, NAMES_PER_COMMAND):
        names = [f"missing:{number:016}" for number in range(first, first + NAMES_PER_COMMAND)]
        client.send_bytes(encode(*command, *names) + encode("PING", "done"))
        tail = b""
        while b"done\r\n" not in tail:
            received = client.socket.recv(MIB)
            assert received, "the client was dropped"
            tail = tail[-8:] + received


def tracker(server: Server, keys: int) -> Client:
    client = server.client()
    client("HELLO", 3)
    client("CLIENT", "TRACKING", "ON")
    send_names(client, keys, "EXISTS")
    return client


def tracked_mib(bench: Bench, program: Path) -> float:
    with bench.server(program, "--maxmemory-clients", 32 * MIB) as server:
        idle = server.resident_bytes()
        with tracker(server, bench.scaled(900_000)):
            return (server.peak_resident_bytes() - idle) / MIB


def longest_waits(bench: Bench, program: Path) -> dict[str, float]:
    def and_aftermath(job: Callable[[], object]) -> None:
        job()
        time.sleep(bench.scaled(2000) / 1000)

    with bench.server(program) as server:
        return {label: bench.probe(server, lambda: and_aftermath(job)).max_us / 1000
                for label, job in jobs(server, bench.scaled(10**6), program == bench.ours)}


def jobs(server: Server, count: int, is_ours: bool) -> Iterator[Job]:
    """Each job is probed as it is yielded. What runs between them is preparation."""
    admin = server.client()
    yield "Nothing (this machine's noise)", lambda: None
    with tracker(server, count):
        yield "Tracked keys, by FLUSHALL", lambda: admin("FLUSHALL")
    yield "Tracked keys, as their client goes", tracker(server, count).close

    # Redis takes many minutes to watch so many keys.
    if is_ours:
        with server.client() as client:
            send_names(client, count, "WATCH")
            yield "Watches, by EXEC", lambda: client.pipeline([("MULTI",), ("EXEC",)])
    with server.client() as client:
        send_names(client, count, "SUBSCRIBE")
        yield "Subscriptions, as their client goes", client.close

    admin("EVAL", "for i = 1, ARGV[1] do redis.call('XADD', 's', '1-*', 'f', 'v') end", 0, count)
    deliver = """
        for i = 1, 100 do
          local consumer = ARGV[1 + i % #ARGV]
          redis.call('XREADGROUP', 'GROUP', 'g', consumer, 'COUNT', 100, 'STREAMS', 's', '>')
        end"""
    for label, consumers, command in [
            ("Pending entries, by XGROUP DESTROY", "a", ("DESTROY", "s", "g")),
            ("Pending entries, by XGROUP DELCONSUMER", "a", ("DELCONSUMER", "s", "g", "a")),
            ("Half of them, by XGROUP DELCONSUMER", "ab", ("DELCONSUMER", "s", "g", "a"))]:
        admin("XGROUP", "DESTROY", "s", "g")
        admin("XGROUP", "CREATE", "s", "g", 0)
        for _ in range(count // 10_000):
            admin("EVAL", deliver, 0, *consumers)
        yield label, lambda: admin("XGROUP", *command)
