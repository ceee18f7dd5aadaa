"""How long a command on a million members takes, and how long another client waits meanwhile."""

import contextlib
import statistics
import time
from pathlib import Path
from typing import Callable, Iterator

from harness import Client, Server
from harness.resp import Argument, Command, encode

from ..context import Bench
from ..report import at_most

ROUNDS = 3
TARGET_MS = 10
VALUE = b"v" * 100
LAST_REPLY = b"$8\r\nthe end.\r\n"

Figures = dict[str, tuple[float, float]]


def run(bench: Bench) -> None:
    peer, name = bench.newest_peer
    ours, theirs = (measure(bench, program) for program in (bench.ours, peer))
    size = f"{bench.scaled(1_000_000):,}"
    waits = bench.table(f"Longest wait for a GET, in milliseconds, beside {size} members or keys",
                        ("miniredis", name))
    for label, (wait, _) in ours.items():
        waits.row(label, wait, theirs[label][0], target=at_most(wait, TARGET_MS))
    times = bench.table("The command itself, in milliseconds", ("miniredis", name, "ratio"))
    for label, (_, own) in ours.items():
        times.compare(label, own, theirs[label][1], at_most(own / theirs[label][1], 1))


def measure(bench: Bench, program: Path) -> Figures:
    figures = {}
    with bench.server(program) as server:
        client = server.client()
        for label, command, prepare in cases(bench, server, client):
            samples = []
            for _ in range(bench.round_count(ROUNDS)):
                prepare()
                settle(client)
                samples.append(probe(bench, server, client, command))
            waits, times = zip(*samples)
            figures[label] = statistics.median(waits), statistics.median(times)
    return figures


def settle(client: Client) -> None:
    while client.info("memory")["lazyfree_pending_objects"] > 0:
        time.sleep(0.02)


def probe(bench: Bench, server: Server, client: Client, command: Command) -> tuple[float, float]:
    """The reply is not parsed, so that the client is not what takes the time."""
    request = encode(*command) + encode("ECHO", "the end.")
    room = bytearray(1 << 20)
    times = []

    def ask() -> None:
        began = time.perf_counter()
        client.send_bytes(request)
        tail = client.socket.recv(1)
        assert tail != b"-", client.socket.recv(200)
        while tail != LAST_REPLY:
            count = client.socket.recv_into(room)
            assert count > 0, "the server closed the connection"
            tail = (tail + room[max(0, count - len(LAST_REPLY)):count])[-len(LAST_REPLY):]
        times.append((time.perf_counter() - began) * 1000)
        time.sleep(0.02)

    return bench.probe(server, ask).max_us / 1000, times[0]


def cases(bench: Bench, server: Server,
          client: Client) -> Iterator[tuple[str, Command, Callable[[], object]]]:
    """Each has what must come before each of its runs."""
    size = bench.scaled(1_000_000)

    def member(number: int) -> bytes:
        return b"member:%09d" % (number * 7919 % size)

    @contextlib.contextmanager
    def filled(name: str, words: Callable[[int], list[Argument]]) -> Iterator[None]:
        for start in range(0, size, 10_000):
            numbers = range(start, min(start + 10_000, size))
            client(name, "k", *(word for number in numbers for word in words(number)))
        yield
        client("FLUSHALL")

    def clear() -> None:
        client("UNLINK", "d")

    def copy() -> None:
        clear()
        client("COPY", "k", "d")

    bench.fill(server, size)
    yield "KEYS", ("KEYS", "*"), clear
    client("FLUSHALL")

    with filled("HSET", lambda number: [member(number), VALUE]):
        yield "HGETALL", ("HGETALL", "k"), clear
        yield "DUMP of a hash", ("DUMP", "k"), clear
        yield "RESTORE of a hash", ("RESTORE", "d", 0, client("DUMP", "k")), clear
        yield "COPY of a hash", ("COPY", "k", "d"), clear

    with filled("SADD", lambda number: [member(number)]):
        yield "SMEMBERS", ("SMEMBERS", "k"), clear
        yield "SUNIONSTORE", ("SUNIONSTORE", "d", "k", "missing"), clear
        client("COPY", "k", "twin")
        yield "SINTER", ("SINTER", "k", "twin"), clear
        yield "SPOP of half", ("SPOP", "d", size // 2), copy

    with filled("RPUSH", lambda number: [member(number) + VALUE]):
        yield "LRANGE", ("LRANGE", "k", 0, -1), clear
        yield "SORT ALPHA", ("SORT", "k", "ALPHA"), clear
        yield "LPOP of all", ("LPOP", "d", size), copy

    with filled("ZADD", lambda number: [number, member(number)]):
        yield "ZRANGE WITHSCORES", ("ZRANGE", "k", 0, -1, "WITHSCORES"), clear
        yield "COPY of a sorted set", ("COPY", "k", "d"), clear
        client("COPY", "k", "twin")
        yield "ZUNIONSTORE of two", ("ZUNIONSTORE", "d", 2, "k", "twin"), clear
        yield "ZREMRANGEBYSCORE of all but one", ("ZREMRANGEBYSCORE", "d", 1, "+inf"), copy
