"""Forming a cluster, joining it and leaving it."""

import signal
import socket
import time

import pytest

from harness import ReplyError, wait_until
from harness.cluster import SLOTS, cluster_info, slot_of

from .load import CountingLoad, fill


def test_founders_split_the_slots_and_keep_their_ids(cluster):
    assert [len(cluster.slots_of(node)) for node in cluster.nodes] == [5461, 5461, 5462]
    ids = [node.client()("CLUSTER", "MYID") for node in cluster.nodes]
    assert len(set(ids)) == 3
    for node in cluster.nodes:
        node.stop()

    alone = cluster[0].start().client()
    assert alone("CLUSTER", "MYID") == ids[0]
    with pytest.raises(ReplyError, match="CLUSTERDOWN .* no peer has confirmed"):
        alone("GET", cluster.key_of(cluster[0]))
    cluster[1].start()
    wait_until(lambda: cluster_info(alone)["slots_ok"] == 2 * 5461, "two nodes to link")
    assert alone("GET", cluster.key_of(cluster[0])) is None


def test_a_join_and_a_leave_lose_no_write_and_give_no_error(cluster):
    client = cluster[0].client()
    keys = fill(client, 10_000)
    with CountingLoad(cluster.nodes) as load:
        load.let_run()
        joiner = cluster.join()
        cluster.settle()
        assert len(cluster.slots_of(joiner)) == SLOTS // 4
        load.let_run()
        leaver = cluster[1]
        cluster.leave(leaver)
        load.let_run()
    leaver.stop()
    assert load.errors() == set()
    load.check()
    assert client("EXISTS", *keys) == len(keys)
    assert joiner.client()("DBSIZE") == len(keys) + len(load.keys)


def test_every_type_moves_with_its_slot(new_cluster):
    cluster = new_cluster().found(2)
    tag = "{%s}" % cluster.key_of(cluster[1])
    client = cluster[0].client()
    many = range(3000)
    writes = [
        ("SET", "string", "x" * 1_000_000), ("RPUSH", "list", *many), ("SADD", "set", "a", 1),
        ("HSET", "hash", *many), ("ZADD", "zset", *many), ("PFADD", "hll", *many),
        ("GEOADD", "geo", 13.4, 52.5, "Berlin"), ("PEXPIREAT", "list", 4_000_000_000_123),
        *(("XADD", "stream", f"{number}-1", "n", number) for number in range(1, 9)),
        ("XDEL", "stream", "8-1")]
    reads = [("GET", "string"), ("LRANGE", "list", 0, -1), ("SMISMEMBER", "set", "a", 1, 2),
             ("HMGET", "hash", *many), ("ZRANGE", "zset", 0, -1, "WITHSCORES"), ("PFCOUNT", "hll"),
             ("GEOPOS", "geo", "Berlin"), ("PEXPIRETIME", "list"), ("PEXPIRETIME", "hash"),
             ("XRANGE", "stream", "-", "+"), ("XPENDING", "stream", "group")]

    def contents():
        return [client("XINFO", "GROUPS", tag + "stream"),
                *(client(name, tag + key, *rest) for name, key, *rest in reads)]

    client("SELECT", 5)
    for name, key, *rest in writes:
        client(name, tag + key, *rest)
    client("XGROUP", "CREATE", tag + "stream", "group", 0)
    client("XREADGROUP", "GROUP", "group", "ann", "COUNT", 3, "STREAMS", tag + "stream", ">")
    before = contents()
    leaver = cluster[1]
    cluster.leave(leaver)
    leaver.stop()
    assert contents() == before


def test_scan_finds_every_key_while_slots_move(cluster):
    client = cluster[0].client()
    keys = set(fill(client, 5000))

    def scan(halfway):
        found, cursor = set(), b"0"
        while True:
            cursor, some = client("SCAN", cursor, "COUNT", 100)
            found.update(some)
            if halfway and len(found) > len(keys) // 2:
                halfway, _ = None, halfway()
            if cursor == b"0":
                return found

    assert scan(lambda: cluster[2].client()("CLUSTER", "LEAVE")) == keys
    cluster.leave(cluster[2])
    assert scan(cluster.join) == keys


def test_a_target_with_no_room_takes_nothing_until_it_has_some(new_cluster):
    cluster = new_cluster("--maxmemory-policy", "noeviction").found(1)
    client = cluster[0].client()
    keys = fill(client, 4000, "v" * 10_000)
    joiner = cluster.join("--maxmemory", "2mb")
    wait_until(lambda: "OOM" in cluster[0].log, "the move to be given up", 60)
    assert len(cluster.slots_of(cluster[0])) == SLOTS
    assert joiner.client()("EXISTS", *keys) == len(keys)

    client("CONFIG", "SET", "maxmemory", "1gb")
    cluster.settle()
    assert (client("DBSIZE"), client("EXISTS", *keys)) == (len(keys), len(keys))


def test_lists_that_disagree_are_named(new_cluster):
    cluster = new_cluster()
    first, second, third = (cluster.new_address() for _ in range(3))
    one = cluster.new_node(first, "--cluster-peers", f"{first},{second}").start()
    other = cluster.new_node(second, "--cluster-peers", f"{first},{second},{third}").start()
    for node in one, other:
        client = node.client()
        wait_until(lambda: b"lists disagree" in client.reply("GET", "key").raw, "the error")
        assert "lists disagree" in node.log and third in node.log

    other.stop()
    other.flags[-1] = f"{second},{first}"
    cluster.nodes = [one, other.start()]
    cluster.settle()


def test_tls_links_admit_only_the_clusters_own_ca(new_cluster, make_certificates):
    cluster = new_cluster(*make_certificates("ours")).found(2)
    stranger = cluster.join(*make_certificates("theirs"))
    wait_until(lambda: "certificate" in stranger.log, "the stranger to be refused")
    with pytest.raises(ReplyError, match="CLUSTERDOWN .* not joined"):
        stranger.client()("GET", "key")
    client = cluster[0].client()
    assert cluster_info(client)["known_nodes"] == 2

    assert client("CONFIG", "SET", "requirepass", "secret") == "OK"
    assert cluster[1].client().reply("PING").raw.startswith(b"-NOAUTH")


def test_a_peer_that_only_hangs_up_is_not_blamed_on_certificates(new_cluster, make_certificates):
    cluster = new_cluster(*make_certificates("ours")).found(1)
    host, port = cluster.addresses[cluster[0]].split(":")
    socket.create_connection((host, int(port))).close()
    wait_until(lambda: "Refused a link" in cluster[0].log, "the connection to be refused")
    assert "closed the connection during the TLS handshake" in cluster[0].log
    assert "same CA" not in cluster[0].log


def test_a_node_stops_cleanly_while_it_awaits_a_greeting(new_cluster):
    """With sanitizers, a leak at the stop fails this too."""
    cluster = new_cluster()
    with socket.create_server(("127.0.0.1", 0)) as mute:
        mute.settimeout(60)
        seed = f"127.0.0.1:{mute.getsockname()[1]}"
        node = cluster.new_node(cluster.new_address(), "--cluster-join", seed).start()
        with mute.accept()[0]:
            assert node.client()("PING") == "PONG"
            node.send_signal(signal.SIGTERM)
            assert node.wait() == 0


def test_a_plain_link_is_refused_with_a_password(new_cluster):
    cluster = new_cluster()
    node = cluster.new_node(cluster.new_address(), "--requirepass", "secret").spawn()
    assert node.wait() != 0
    assert "scripts/make-certs" in node.log


def test_config_set_reaches_every_node_and_outranks_its_file(new_cluster):
    cluster = new_cluster().found(3, config='maxmemory = "100mb"\nhz = 10\n')
    client, absent = cluster[0].client(), cluster[2]

    def value(node, name):
        return node.client()("CONFIG", "GET", name)[1]

    absent.kill()
    client("CONFIG", "SET", "maxmemory", 200_000_000)
    client("CONFIG", "SET", "client-output-buffer-limit", "pubsub 1000000 0 0")
    client("CONFIG", "SET", "client-output-buffer-limit", "normal 2000000 0 0")
    assert value(cluster[1], "maxmemory") == b"200000000"

    absent.start()
    cluster.settle()
    for name in "maxmemory", "client-output-buffer-limit":
        assert value(absent, name) == value(cluster[0], name)
    assert "maxmemory is 200000000, as set cluster-wide, instead of 104857600" in absent.log

    absent.config_path.write_text('maxmemory = "50mb"\nhz = 20\n')
    absent.send_signal(signal.SIGHUP)
    wait_until(lambda: value(absent, "hz") == b"20", "the file to be read again")
    assert value(absent, "maxmemory") == b"200000000"
    assert "maxmemory stays as it was set cluster-wide" in absent.log

    for node in cluster.nodes:
        node.stop()
    assert value(absent.start(), "maxmemory") == b"200000000"


def test_a_snapshot_yields_to_what_the_cluster_has_done_since(new_cluster):
    def library(number):
        return f"#!lua name=lib\nredis.register_function('version', function() return {number} end)"

    cluster = new_cluster("--maxmemory", "100mb").found(1)
    founder, client = cluster[0], cluster[0].client()
    keys = fill(client, 2000, "old")
    client("FUNCTION", "LOAD", library(1))
    client("SAVE")
    joiner = cluster.join()
    cluster.settle()
    client("FUNCTION", "LOAD", "REPLACE", library(2))
    client("CONFIG", "SET", "maxmemory", 200_000_000)
    client("DEL", *keys)
    founder.kill()

    client = founder.start().client()
    cluster.settle()
    slots = cluster.slots_of(founder)
    kept = {key for key in keys if slot_of(key) in slots}
    assert set(client("KEYS", "*")) == kept
    assert client("FCALL", "version", 0) == 2
    assert client.info("memory")["maxmemory"] == 200_000_000
    cluster.leave(joiner)
    assert set(client("KEYS", "*")) == kept


def test_deadlines_still_fire_after_a_move(new_cluster):
    cluster = new_cluster().found(2)
    key = cluster.key_of(cluster[1])
    client = cluster[0].client()
    client("SET", key, "v", "PXAT", int(time.time() * 1000) + 1000)
    cluster.leave(cluster[1])
    wait_until(lambda: client("DBSIZE") == 0, "the key to expire unread")
