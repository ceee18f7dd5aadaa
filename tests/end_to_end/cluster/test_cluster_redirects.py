"""With redirect routing, the clients of Redis Cluster work."""

import subprocess

import pytest
import redis.cluster

from harness import ReplyError, wait_until
from harness.cluster import slot_of
from test_node_clients import run_script


@pytest.fixture
def cluster(new_cluster):
    return new_cluster("--cluster-routing", "redirect").found(3)


def redis_cli(*arguments):
    return subprocess.check_output(["redis-cli", *map(str, arguments)], text=True, timeout=60)


def test_replies_are_those_of_redis_cluster(cluster):
    client = cluster[0].client()
    here, there = cluster.key_of(cluster[0]), cluster.key_of(cluster[2])
    assert client.info("cluster")["cluster_enabled"] == 1
    with pytest.raises(ReplyError, match=f"^MOVED {slot_of(there)} 127.0.0.1:{cluster[2].port}$"):
        client("GET", there)
    with pytest.raises(ReplyError, match="^CROSSSLOT"):
        client("MGET", here, there)
    client("SET", here, 1)
    assert client("CLUSTER", "COUNTKEYSINSLOT", slot_of(here)) == 1
    assert client("CLUSTER", "GETKEYSINSLOT", slot_of(here), 5) == [here.encode()]
    assert [shard[1] for shard in client("CLUSTER", "SHARDS")] == [
        [0, 5460], [5461, 10921], [10922, 16383]]
    assert cluster[1].client()("DBSIZE") == 0


def test_redis_cli(cluster):
    key = cluster.key_of(cluster[2])
    assert redis_cli("-c", "-p", cluster[0].port, "SET", key, "far") == "OK\n"
    assert redis_cli("-c", "-p", cluster[1].port, "GET", key) == "far\n"
    cluster.join()
    cluster.settle()
    report = redis_cli("--cluster", "check", f"127.0.0.1:{cluster[0].port}")
    assert "1 keys in 4 masters" in report
    assert "All nodes agree" in report and "All 16384 slots covered" in report


def test_redis_py_follows_slots_that_move(cluster):
    values = {f"key{number}": b"%d" % number for number in range(200)}
    with redis.cluster.RedisCluster("127.0.0.1", cluster[0].port) as client:
        client.mset_nonatomic(values)
        cluster.join()
        cluster.settle()
        assert {key: client.get(key) for key in values} == values
        assert client.pipeline().incr("key1").incr("key2").incr("key3").execute() == [2, 3, 4]
        assert len(set(client.scan_iter())) == len(values)


@pytest.mark.parametrize("script", ["ioredis_cluster.mjs", "node_redis_cluster.mjs"])
def test_node_clients(cluster, script):
    run_script(script, cluster[0].port)


def test_clients_that_wait_on_a_slot_are_told_when_it_moves(new_cluster):
    """The replies are those of Redis Cluster 7.0."""
    cluster = new_cluster("--cluster-routing", "redirect").found(1)
    old = cluster[0]
    moves, stays = "a", "b"  # The upper half of the slots goes to a second node.
    subscribers = {b"*": old.client(), b">": old.client(3)}
    for client in subscribers.values():
        for channel in stays, "{a}1", "{a}2":
            client.reply("SSUBSCRIBE", channel)
        client.reply("SUBSCRIBE", "{a}1")
    lone, queued, tracker = old.client(), old.client(), old.client(3)
    lone.reply("SSUBSCRIBE", moves)
    queued.pipeline([("WATCH", moves), ("MULTI",), ("GET", moves)])
    tracker.pipeline([("CLIENT", "TRACKING", "ON"), ("GET", moves)])
    admin = old.client()
    admin("XGROUP", "CREATE", "{a}s", "g", "$", "MKSTREAM")
    waits = [("BLPOP", moves, 0), ("BLMOVE", moves, "{a}2", "LEFT", "LEFT", 0),
             ("BZPOPMIN", moves, 0), ("BLMPOP", 0, 1, moves, "LEFT"),
             ("XREAD", "BLOCK", 0, "STREAMS", moves, "$"),
             ("XREADGROUP", "GROUP", "g", "c", "BLOCK", 0, "STREAMS", "{a}s", ">")]
    blocked = [old.client() for _ in waits]
    for client, command in zip(blocked, waits):
        client.send(*command)
    wait_until(lambda: admin.info("clients")["blocked_clients"] == len(waits), "all to block")

    new = cluster.join()
    cluster.settle()
    moved = b"-MOVED %d 127.0.0.1:%d\r\n" % (slot_of(moves), new.port)
    assert [client.read().raw for client in blocked] == [moved] * len(waits)
    assert queued.reply("EXEC").raw == moved
    assert tracker.read().raw == b">2\r\n$10\r\ninvalidate\r\n_\r\n"
    assert lone.read().value == [b"sunsubscribe", b"a", 0]
    assert lone.reply("GET", moves).raw == moved
    assert admin("PUBSUB", "SHARDCHANNELS") == [b"b"]
    assert (admin("SPUBLISH", stays, "x"), admin("PUBLISH", "{a}1", "y")) == (2, 2)
    for kind, client in subscribers.items():
        assert [client.read().raw for _ in range(2)] == [
            kind + b"3\r\n$12\r\nsunsubscribe\r\n$4\r\n{a}%d\r\n:%d\r\n" % numbers
            for numbers in [(1, 2), (2, 1)]]
        assert [client.read().value[0] for _ in range(2)] == [b"smessage", b"message"]
