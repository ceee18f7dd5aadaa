"""Resident bytes that an idle connection costs."""

import contextlib
import time
from pathlib import Path

from ..context import Bench
from ..report import at_most


def run(bench: Bench) -> None:
    count = bench.scaled(10_000)
    table = bench.table(f"{count:,} idle connections, each after one command")
    ours, redis = bench.alternate(
        bench.programs, lambda program: bytes_per_connection(bench, program, count), 1)
    table.compare("Resident bytes per connection", ours, redis, at_most(ours, 4000))


def bytes_per_connection(bench: Bench, program: Path, count: int) -> float:
    with bench.server(program, "--maxclients", count + 10) as server:
        before = server.resident_bytes()
        with contextlib.ExitStack() as clients:
            for _ in range(count):
                assert clients.enter_context(server.client())("PING") == "PONG"
            # Redis shrinks an idle client's buffers after a few seconds.
            time.sleep(bench.scaled(8000) / 1000)
            growth = server.resident_bytes() - before
    return growth / count
