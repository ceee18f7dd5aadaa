"""Nodes that die, freeze or are cut off."""

import contextlib
import os
import shutil
import signal
import socket
import subprocess

import pytest

from harness import Client, ReplyError, wait_until
from harness.cluster import SLOTS, cluster_info, is_settled, slot_of

from .load import CountingLoad, fill


def wait_for_reachable_slots(client, count):
    wait_until(lambda: cluster_info(client)["slots_ok"] == count, f"{count} reachable slots", 60)


def test_a_killed_nodes_keys_fail_and_all_others_work(cluster):
    client, victim = cluster[0].client(), cluster[2]
    lost = cluster.slots_of(victim)
    lost_key = cluster.key_of(victim)
    with CountingLoad(cluster.nodes[:2]) as load:
        load.let_run()
        victim.kill()
        wait_for_reachable_slots(client, SLOTS - len(lost))
        load.let_run()
        for command in ("GET", lost_key), ("MGET", "a", "b", lost_key), ("DBSIZE",), ("KEYS", "*"):
            assert client.reply(*command).raw.startswith(b"-CLUSTERDOWN")
        victim.start()
        cluster.settle()
        load.let_run()
    assert load.errors()
    assert all(slot_of(key) in lost and "CLUSTERDOWN" in text for key, text in load.errors())
    load.check([key for key in load.keys if slot_of(key) not in lost])
    assert cluster.slots_of(victim) == lost


def test_a_write_to_a_frozen_node_has_an_unknown_outcome_and_is_not_repeated(new_cluster):
    cluster = new_cluster().found(2)
    client, reader = cluster[0].client(), cluster[0].client()
    here, there = (cluster.key_of(node) for node in cluster.nodes)
    client("SET", there, 0)
    cluster[1].send_signal(signal.SIGSTOP)
    client.send("INCR", there)
    reader.send("GET", there)
    other = cluster[0].client()
    assert other("SET", here, 1) == "OK"
    # Shortened only now, so that nothing before could time out.
    assert other("CONFIG", "SET", "cluster-node-timeout", 1000) == "OK"
    assert client.read().raw.endswith(b"its outcome is unknown\r\n")
    assert reader.read().raw.startswith(b"-CLUSTERDOWN")
    with pytest.raises(ReplyError, match="CLUSTERDOWN Cannot reach"):
        client("INCR", there)
    assert client("GET", here) == b"1"

    other("CONFIG", "SET", "cluster-node-timeout", 30_000)
    cluster[1].send_signal(signal.SIGCONT)
    assert wait_until(lambda: client.reply("GET", there).kind == "$", "the link to heal", 60)
    assert client("GET", there) in (b"0", b"1")


@pytest.mark.parametrize("victim", [0, 1], ids=["giver", "taker"])
def test_a_kill_during_a_move_leaves_each_slot_one_owner(new_cluster, victim):
    cluster = new_cluster().found(1)
    keys = fill(cluster[0].client(), 20_000)
    cluster.join()
    wait_until(lambda: "Handed" in cluster[0].log, "the first slots to move", 60)
    cluster[victim].kill()
    survivor = cluster[1 - victim].client()
    wait_until(lambda: b"disconnected" in survivor("CLUSTER", "NODES"), "the link to end")
    safe = cluster.slots_of(cluster[1 - victim])
    cluster[victim].start()
    cluster.settle()
    found = survivor("KEYS", "*")
    assert len(found) == len(set(found))
    assert set(found) >= {key for key in keys if slot_of(key) in safe}
    assert cluster.slots_of(cluster[0]) ^ cluster.slots_of(cluster[1]) == set(range(SLOTS))


def test_forget_gives_away_a_dead_nodes_slots_and_refuses_its_id(cluster):
    client, gone = cluster[0].client(), cluster[2]
    gone_id = gone.client()("CLUSTER", "MYID")
    kept, lost = cluster.key_of(cluster[1]), cluster.key_of(gone)
    client("MSET", kept, 1, lost, 2)
    gone.client()("SAVE")
    with pytest.raises(ReplyError, match="reachable"):
        client("CLUSTER", "FORGET", gone_id)
    gone.kill()
    wait_for_reachable_slots(client, SLOTS - 5462)
    assert client("CLUSTER", "FORGET", gone_id) == "OK"
    cluster.nodes.remove(gone)
    cluster.settle()
    assert client("MGET", kept, lost) == [b"1", None]

    revenant = gone.start().client()

    def knows_it_is_forgotten():
        reply = revenant.reply("GET", lost)
        assert reply.is_error
        return b"forgotten" in reply.raw

    wait_until(knows_it_is_forgotten, "the node to learn its fate")
    assert cluster_info(client)["known_nodes"] == 2


class Namespace:
    """A network namespace, which lasts as long as the process that holds it."""

    def __init__(self, cleanup):
        self.holder = cleanup.enter_context(subprocess.Popen(
            ["unshare", "--net", "sh", "-c", "echo; exec cat"],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE))
        if not self.holder.stdout.readline():
            pytest.skip("making a network namespace needs CAP_SYS_ADMIN")
        assert os.readlink(f"/proc/{self.holder.pid}/ns/net") != os.readlink("/proc/self/ns/net")
        self.wrapper = ["nsenter", f"--target={self.holder.pid}", "--net"]

    def run(self, line):
        subprocess.run([*self.wrapper, *line.split()], check=True)


@pytest.fixture
def two_hosts():
    """Namespaces with the addresses 192.0.2.1 and 192.0.2.2, and a cable between them only."""
    for tool in "unshare", "nsenter", "ip", "nft":
        if not shutil.which(tool):
            pytest.skip(f"the partition test needs {tool}")
    with contextlib.ExitStack() as cleanup:
        hosts = Namespace(cleanup), Namespace(cleanup)
        try:
            hosts[0].run(f"ip link add cable type veth peer name cable netns {hosts[1].holder.pid}")
            hosts[1].run("nft add table inet partition")
        except subprocess.CalledProcessError:
            pytest.skip("the partition test needs CAP_NET_ADMIN, and veth and nftables support")
        for number, host in enumerate(hosts, 1):
            host.run(f"ip address add 192.0.2.{number}/24 dev cable")
            host.run("ip link set cable up")
            host.run("ip link set lo up")
        yield hosts


def connect_by_file(path):
    connection = socket.socket(socket.AF_UNIX)
    connection.settimeout(60)
    if connection.connect_ex(str(path)) == 0:
        return Client(connection)
    connection.close()
    return None


def test_a_partition_fails_only_the_far_keys_and_heals(two_hosts, new_server, make_certificates):
    addresses = ["192.0.2.1:17001", "192.0.2.2:17001"]
    flags = ["--save", "", "--unixsocket", "socket", "--cluster-peers", ",".join(addresses),
             *make_certificates("ca")]
    nodes = [new_server(*flags, "--cluster-listen", address, wrapper=host.wrapper).spawn()
             for host, address in zip(two_hosts, addresses)]
    left, right = (wait_until(lambda: connect_by_file(node.folder / "socket"), "a node", 60)
                   for node in nodes)
    with left, right:
        wait_until(lambda: is_settled([left, right]), "the cluster to form", 60)
        assert slot_of("b") < SLOTS // 2 <= slot_of("a")
        left("MSET", "b", 10, "a", 20)

        for hook in "input", "output":
            two_hosts[1].run(f"nft add chain inet partition {hook} "
                             f"{{ type filter hook {hook} priority 0 ; policy drop ; }}")
        left.send("INCR", "a")
        assert right.reply("GET", "b").raw.startswith(b"-CLUSTERDOWN")
        assert left.read().raw.startswith(b"-CLUSTERDOWN")
        assert (left("INCR", "b"), right("INCR", "a")) == (11, 21)
        left("CONFIG", "SET", "maxmemory-samples", 7)
        right("CONFIG", "SET", "maxmemory-samples", 9)

        two_hosts[1].run("nft delete table inet partition")
        wait_until(lambda: is_settled([left, right]), "the partition to heal", 60)
        for client in left, right:
            assert client("MGET", "b", "a") == [b"11", b"21"]
            assert client("CONFIG", "GET", "maxmemory-samples")[1] == b"9"
