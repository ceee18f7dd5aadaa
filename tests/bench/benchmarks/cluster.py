"""The CPU cost of forwarding a request, and the time to move a million keys."""

import contextlib
import statistics
import tempfile
import time
from pathlib import Path
from typing import Iterator

from harness import Server, wait_until
from harness.cluster import SLOTS, Cluster, cluster_info

from ..context import Bench
from ..report import at_most

ROUNDS = 5


def run(bench: Bench) -> None:
    keys = bench.scaled(1_000_000)
    table = bench.table(f"CPU per request in microseconds, all nodes counted: pipeline 16, "
                        f"50 connections, {keys:,} keys", ("forwarded", "direct", "ratio"))
    with two_nodes(bench) as cluster:
        owner, router = cluster.nodes
        cluster.leave(router)  # With no slots of its own, it forwards every request.
        bench.fill(owner, keys)
        for mode in "get", "set":
            def cost(entry: Server) -> float:
                before = owner.cpu_seconds() + router.cpu_seconds()
                result = bench.load(entry, mode, keys=keys, pipeline=16,
                                    milliseconds=200 if bench.quick else 2000)
                assert result.misses == 0, "the cluster lost keys"
                return (owner.cpu_seconds() + router.cpu_seconds() - before) * 1e6 / result.ops

            forwarded, direct = bench.alternate((router, owner), cost, ROUNDS)
            table.compare(mode.upper(), forwarded, direct, at_most(forwarded / direct, 2.5))
            assert f"cmdstat_{mode}" not in router.client().info("commandstats")

    seconds = statistics.median(time_move(bench, keys) for _ in range(bench.round_count(3)))
    table = bench.table("CLUSTER LEAVE of one of two idle nodes, 64-byte values", ("seconds",))
    table.row(f"Moving half of {2 * keys:,} keys", seconds)


@contextlib.contextmanager
def two_nodes(bench: Bench) -> Iterator[Cluster]:
    with contextlib.ExitStack() as cleanup:
        def new_server(*flags: object, port: int) -> Server:
            folder = cleanup.enter_context(tempfile.TemporaryDirectory(dir=bench.scratch))
            server = Server(bench.ours, Path(folder), flags, port=port)
            cleanup.callback(server.close)
            return server

        yield Cluster(new_server, "--save", "").found(2)


def time_move(bench: Bench, keys: int) -> float:
    with two_nodes(bench) as cluster:
        bench.fill(cluster[0], 2 * keys)
        taker, giver = (node.client() for node in cluster.nodes)
        began = time.monotonic()
        giver("CLUSTER", "LEAVE")
        wait_until(lambda: cluster_info(taker)["my_slots"] == SLOTS, "the slots to move", 600)
        seconds = time.monotonic() - began
        assert taker("DBSIZE") == 2 * keys, "the cluster lost keys"
        return seconds
