"""Whether clients that read promptly are served when much is sent at once, and at what memory."""

import re
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Callable

from harness import Client, Server

from ..context import MIB, Bench
from ..report import at_most


def run(bench: Bench) -> None:
    table = bench.table("Clients dropped, and the rise in resident memory in MiB",
                        ("dropped", "rise", "Redis dropped", "Redis rise"))
    for label, limit, case in [("LPOP of 1,400 elements of 100 kB", "512mb", large_pop),
                               ("40 clients GET one value of 8 MB", "512mb", many_gets),
                               ("PUBLISH of 1 MB to 200 subscribers", "256mb", wide_publish),
                               ("400,000 keys expire, with a listener", "256mb", mass_expiry)]:
        ours, redis = (measure(bench, program, limit, case) for program in bench.programs)
        table.row(label, *ours, *redis, target=at_most(ours[0], 0))


def measure(bench: Bench, program: Path, limit: str,
            prepare: Callable[[Bench, Server], Callable[[], int]]) -> tuple[int, float]:
    with bench.server(program, "--maxmemory", limit) as server:
        count_dropped = prepare(bench, server)
        process = Path(f"/proc/{server.client().info('server')['process_id']}")

        def peak_mib() -> float:
            found = re.search(r"VmHWM:\s*(\d+)", (process / "status").read_text())
            assert found
            return int(found[1]) * 1024 / MIB

        (process / "clear_refs").write_text("5")
        before = peak_mib()
        return count_dropped(), peak_mib() - before


def dropped_among(clients: list[Client], replies_each: int = 1) -> int:
    def is_dropped(client: Client) -> bool:
        try:
            return any(client.read().is_error for _ in range(replies_each))
        except ConnectionError:
            return True

    with ThreadPoolExecutor(len(clients)) as pool:
        return sum(pool.map(is_dropped, clients))


def ask_together(clients: list[Client], *command: str | int) -> Callable[[], int]:
    def ask() -> int:
        for client in clients:
            client.send(*command)
        return dropped_among(clients)

    return ask


def large_pop(bench: Bench, server: Server) -> Callable[[], int]:
    client = server.client()
    for _ in range(bench.scaled(1400)):
        client("RPUSH", "k", b"v" * 100_000)
    return ask_together([client], "LPOP", "k", 1400)


def many_gets(bench: Bench, server: Server) -> Callable[[], int]:
    server.client()("SET", "k", b"v" * bench.scaled(8_000_000))
    return ask_together([server.client() for _ in range(40)], "GET", "k")


def wide_publish(bench: Bench, server: Server) -> Callable[[], int]:
    subscribers = [server.client() for _ in range(200)]
    for subscriber in subscribers:
        subscriber("SUBSCRIBE", "news")

    def publish() -> int:
        server.client()("PUBLISH", "news", b"v" * bench.scaled(1_000_000))
        return dropped_among(subscribers)

    return publish


def mass_expiry(bench: Bench, server: Server) -> Callable[[], int]:
    keys = bench.scaled(400_000)
    listener = server.client()
    listener("CONFIG", "SET", "notify-keyspace-events", "KEx")
    listener("PSUBSCRIBE", "__key*")
    bench.fill(server, keys, pxat=int((time.time() + 0.3 + keys / 60_000) * 1000))
    return lambda: dropped_among([listener], 2 * keys)
