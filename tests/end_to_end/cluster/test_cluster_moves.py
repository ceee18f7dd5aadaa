"""Slots that move between real processes: large keys, crashes and failing sockets."""

import mmap
import random
import struct
import subprocess
from itertools import product
from pathlib import Path

from harness import wait_until
from harness.cluster import cluster_info

from .load import CountingLoad, fill


def test_saved_keys_outlive_a_kill_of_the_node_that_took_them(new_cluster):
    cluster = new_cluster("--save", "3600 1").found(2)
    keys = fill(cluster[0].client(), 2000)
    for node in cluster.nodes:
        node.client()("SAVE")
    joiner = cluster.join()
    cluster.settle()
    joiner.kill()
    joiner.start()
    cluster.settle()
    assert cluster[0].client()("EXISTS", *keys) == len(keys)

    cluster.leave(joiner)
    joiner.stop()
    for node in cluster.nodes:
        node.kill()
        node.start()
    cluster.settle()
    assert cluster[0].client()("EXISTS", *keys) == len(keys)


def test_the_giver_makes_no_copy_of_a_large_string(new_cluster, real_allocator):
    cluster = new_cluster().found(2)
    giver, key = cluster[1], cluster.key_of(cluster[1])
    client, megabyte = giver.client(), random.Random(1).randbytes(1 << 20)
    for place in reversed(range(48)):
        client("SETRANGE", key, place << 20, megabyte)
    peak = giver.peak_resident_bytes()
    cluster.leave(giver)
    assert giver.peak_resident_bytes() - peak < 16 << 20
    assert cluster[0].client()("GET", key) == megabyte * 48
    assert "Lost the link" not in giver.log


def test_no_write_is_lost_whichever_socket_call_fails(new_cluster, tmp_path):
    library, plan_path = tmp_path / "failing_sockets.so", tmp_path / "plan"
    source = Path(__file__).with_name("failing_sockets.c")
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source], check=True)
    layout = struct.Struct("ii16s")
    plan_path.write_bytes(bytes(layout.size))

    cluster = new_cluster().found(1)
    node = cluster.join()
    cluster.settle()
    node.env |= {"LD_PRELOAD": str(library), "FAILING_SOCKETS": str(plan_path),
                 "CLIENT_PORT": str(node.port)}
    node.restart()
    cluster.settle()
    client = node.client()
    keys = fill(client, 1000)

    def is_linked():
        return cluster_info(client)["state"] == "ok"

    def has_failed():
        if layout.unpack(plan)[1] <= 0:
            return True
        # Either end may dial first, so a call can take several links to come up.
        if is_linked():
            struct.pack_into("i", plan, 0, 1)
        return False

    linking = ["socket", "connect", "accept", "getsockopt", "setsockopt", "getsockname",
               "getpeername"]
    with plan_path.open("r+b") as file, mmap.mmap(file.fileno(), layout.size) as plan, \
            CountingLoad(cluster.nodes[:1], counters=50) as load:
        for name, nth in [*product(linking, (1, 2)), *product(("send", "recv"), (1, 2, 4, 8))]:
            plan[:] = layout.pack(1, nth, name.encode())
            client("CLUSTER", "LEAVE")
            wait_until(has_failed, f"{name} number {nth} to fail", 60)
            client.reply("CLUSTER", "LEAVE", "ABORT")
            wait_until(is_linked, "the link to heal", 60)
        cluster.leave(node)
    load.check()
    assert client("EXISTS", *keys) == len(keys)
