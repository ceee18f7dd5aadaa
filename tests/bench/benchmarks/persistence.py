"""Time to save and to load 5M keys, and memory during a save under a full-speed overwrite load."""

import contextlib
import statistics
import threading
import time
from pathlib import Path

from harness import Client, Server, wait_until

from ..context import MIB, Bench
from ..report import at_most

PATIENCE_SECONDS = 300
SAVE = "SAVE, seconds"
LOAD = "Start until loaded, seconds"
FILE = "File, MiB"
BUSY_SAVE = "BGSAVE under writes, seconds"
RISE = "Rise in memory during it, percent"


def run(bench: Bench) -> None:
    keys = bench.scaled(5_000_000)
    table = bench.table(f"Snapshots of {keys:,} keys")
    rounds = [[measure(bench, program, keys) for program in bench.programs]
              for _ in range(bench.round_count(3))]
    for label in rounds[0][0]:
        ours, redis = (statistics.median(pair[side][label] for pair in rounds) for side in (0, 1))
        targets = {SAVE: at_most(ours / redis if redis else 0, 1), RISE: at_most(ours, 10)}
        table.compare(label, ours, redis, targets.get(SAVE if label == LOAD else label))


def measure(bench: Bench, program: Path, keys: int) -> dict[str, float]:
    results = {}
    with bench.server(program) as server:
        bench.fill(server, keys)
        client = server.client()
        began = time.monotonic()
        client("SAVE")
        results[SAVE] = time.monotonic() - began
        results[FILE] = (server.folder / "dump.rdb").stat().st_size / MIB

        server.kill()
        server.flags += ["--save", ""]
        began = time.monotonic()
        server.start()
        results[LOAD] = time.monotonic() - began
        client = server.client()
        assert client("DBSIZE") == keys
        results[BUSY_SAVE], results[RISE] = save_under_writes(bench, server, client, keys)
    return results


def save_under_writes(bench: Bench, server: Server, client: Client,
                      keys: int) -> tuple[float, float]:
    is_over = threading.Event()

    def overwrite() -> None:
        while not is_over.is_set():
            bench.fill(server, keys)

    before = peak = memory_with_children(server.pid)

    def is_saved() -> bool:
        nonlocal peak
        peak = max(peak, memory_with_children(server.pid))
        return not client.info("persistence")["rdb_bgsave_in_progress"]

    writer = threading.Thread(target=overwrite)
    writer.start()
    try:
        began = time.monotonic()
        client("BGSAVE")
        wait_until(is_saved, "the save", PATIENCE_SECONDS)
        return time.monotonic() - began, (peak / before - 1) * 100
    finally:
        is_over.set()
        writer.join()


def memory_with_children(pid: int) -> int:
    """Proportional set size, which counts a page that is shared with a forked child once."""
    total = 0
    for process in [pid, *Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]:
        with contextlib.suppress(OSError, IndexError):  # The child has just ended.
            sizes = Path(f"/proc/{process}/smaps_rollup").read_text()
            total += int(sizes.partition("Pss:")[2].split()[0]) * 1024
    return total
