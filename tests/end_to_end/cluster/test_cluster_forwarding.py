"""With forward routing, any node looks like one standalone Redis."""

import random
import subprocess

import pytest

from harness import ReplyError, wait_until


def blocked_on(node, count=1):
    client = node.client()
    wait_until(lambda: client.info("clients")["blocked_clients"] == count, "clients to block")


def test_a_pipeline_keeps_its_order_and_meaning(cluster, start_any_redis):
    rng = random.Random(1)

    def key():
        return f"key{rng.randrange(12)}"

    kinds = [lambda: [("INCR", key())], lambda: [("GET", key())], lambda: [("PING",)],
             lambda: [("MSET", key(), 5, key(), 6)], lambda: [("MGET", key(), key(), key())],
             lambda: [("DEL", key(), key())], lambda: [("DBSIZE",)], lambda: [("NONSENSE",)],
             lambda: [("SELECT", rng.randrange(2))], lambda: [("EXISTS", key(), key())],
             lambda: [("MULTI",), *[("INCR", key())] * 2, ("EXEC",)]]
    commands = [command for _ in range(1500) for command in rng.choice(kinds)()]
    assert cluster[0].client().pipeline(commands) == start_any_redis().client().pipeline(commands)
    assert subprocess.check_output(
        ["redis-cli", "-p", str(cluster[1].port), "MSET", "a", "1", "b", "2"]) == b"OK\n"


def test_many_clients_of_another_node_get_one_large_value(new_cluster):
    cluster = new_cluster("--maxmemory-clients", "32mb").found(2)
    key, value = cluster.key_of(cluster[1]), random.Random(1).randbytes(4_000_000)
    cluster[1].client()("SET", key, value)
    clients = [cluster[0].client() for _ in range(30)]
    for client in clients:
        client.send("GET", key)
    assert all(client.read().value == value for client in clients)


def test_large_values_and_a_reader_that_lags(cluster):
    client = cluster[0].client()
    huge = random.Random(1).randbytes(20_000_000)
    far = cluster.key_of(cluster[1], "huge")
    client("SET", far, huge)
    assert cluster[2].client()("GET", far) == huge

    keys = [cluster.key_of(node) for node in cluster.nodes]
    for key in keys:
        client("SET", key, key * 20_000)
    # The replies are several times the limit, so they must be fetched as they are read.
    client("CONFIG", "SET", "client-output-buffer-limit", "normal 16mb 0 0")
    reads = random.Random(2).choices(keys, k=1000)
    client.send_all(("GET", key) for key in reads)
    assert cluster[0].client()("STRLEN", far) == len(huge)
    for key in reads:
        assert client.read().value == key.encode() * 20_000


def test_messages_and_notifications_reach_every_node_once(cluster):
    listeners = [node.client() for node in cluster.nodes]
    for listener in listeners:
        listener("SUBSCRIBE", "news")
        listener("PSUBSCRIBE", "__keyevent@0__:*")
    client = cluster[0].client()
    client("CONFIG", "SET", "notify-keyspace-events", "E$x")
    far = cluster.key_of(cluster[2])

    def all_hear(message):
        assert [listener.read().value[-1] for listener in listeners] == [message.encode()] * 3

    assert client("PUBLISH", "news", "plain") == 3
    all_hear("plain")
    client("EVAL", "redis.call('PUBLISH', 'news', 'scripted')", 1, far)
    all_hear("scripted")
    client.pipeline([("MULTI",), ("GET", far), ("PUBLISH", "news", "queued"), ("EXEC",)])
    all_hear("queued")
    client("SET", far, 1, "PX", 1)
    all_hear(far)
    all_hear(far)
    assert client("PUBSUB", "NUMSUB", "news") == [b"news", 3]
    assert [listener("PING") for listener in listeners] == [[b"pong", b""]] * 3


def test_blocked_clients_are_served_follow_their_slot_and_may_go(cluster):
    entry, owner = cluster[0], cluster[1]
    queue, stream = cluster.key_of(owner, "queue"), cluster.key_of(owner, "stream")
    client, waiter, reader, quitter = (entry.client() for _ in range(4))
    assert waiter("BLPOP", queue, 0.01) is None

    quitter.send("BLPOP", queue, 0)
    blocked_on(entry)
    quitter.close()
    at_owner = owner.client()
    wait_until(lambda: at_owner.info("clients")["total_blocking_keys"] == 0, "the wait to end")
    client("RPUSH", queue, "kept")
    assert waiter("BLPOP", queue, 0) == [queue.encode(), b"kept"]

    client("XADD", stream, "1-1", "n", 1)
    waiter.send("BLPOP", queue, 0)
    reader.send("XREAD", "BLOCK", 600_000, "STREAMS", stream, "$")
    blocked_on(entry, 2)
    cluster.leave(owner)
    client("RPUSH", queue, "job")
    client("XADD", stream, "2-1", "n", 2)
    assert waiter.read().value == [queue.encode(), b"job"]
    assert reader.read().value == [[stream.encode(), [[b"2-1", [b"n", b"2"]]]]]


def test_transactions_and_watch(cluster):
    client, rival = cluster[0].client(), cluster[2].client()
    key, other = cluster.key_of(cluster[1]), cluster.key_of(cluster[2])

    def execute(*commands):
        return client.pipeline([("MULTI",), *commands, ("EXEC",)])[-1].value

    client("WATCH", key)
    assert execute(("INCR", key), ("INCR", "{%s}too" % key)) == [1, 1]
    client("WATCH", key)
    rival("INCR", key)
    assert execute(("INCR", key)) is None
    assert str(execute(("INCR", key), ("INCR", other))).startswith("CROSSSLOT")
    assert client("MGET", key, other) == [b"2", None]


def test_scripts_and_functions_run_at_their_keys(cluster):
    clients = [node.client() for node in cluster.nodes]
    keys = [cluster.key_of(node) for node in cluster.nodes]
    sha = clients[0]("SCRIPT", "LOAD", "return redis.call('INCR', KEYS[1])")
    clients[1]("FUNCTION", "LOAD", "#!lua name=lib\nredis.register_function('bump', "
               "function(keys) return redis.call('INCR', keys[1]) end)")
    for count, client in enumerate(clients):
        assert [client("EVALSHA", sha, 1, key) for key in keys] == [2 * count + 1] * 3
        assert [client("FCALL", "bump", 1, key) for key in keys] == [2 * count + 2] * 3
    with pytest.raises(ReplyError, match="non local key"):
        clients[0]("EVAL", "return redis.call('GET', ARGV[1])", 1, keys[1], keys[2])

    joiner = cluster.join()
    cluster.settle()
    key = cluster.key_of(joiner, "new")
    assert (clients[0]("EVALSHA", sha, 1, key), clients[0]("FCALL", "bump", 1, key)) == (1, 2)
    clients[2]("SCRIPT", "FLUSH")
    assert clients[0].reply("EVALSHA", sha, 1, key).raw.startswith(b"-NOSCRIPT")


def test_a_busy_script_is_killed_through_another_node(cluster):
    runner, client = cluster[0].client(), cluster[2].client()
    key = cluster.key_of(cluster[1])
    client("CONFIG", "SET", "busy-reply-threshold", 20)
    assert client.reply("SCRIPT", "KILL").raw.startswith(b"-NOTBUSY")
    runner.send("EVAL", "while true do end", 1, key)
    wait_until(lambda: client.reply("GET", key).raw.startswith(b"-BUSY"), "the owner to be busy")
    assert client("GET", cluster.key_of(cluster[0])) is None
    assert client("SCRIPT", "KILL") == "OK"
    assert b"killed" in runner.read().raw
    assert client("GET", key) is None


def test_tracking_invalidates_across_nodes_and_moves(cluster):
    cache, writer = cluster[0].client(protocol=3), cluster[2].client()
    key = cluster.key_of(cluster[1])
    invalidation = [b"invalidate", [key.encode()]]
    cache("CLIENT", "TRACKING", "ON")
    assert cache("GET", key) is None
    writer("SET", key, 1)
    assert cache.read().value == invalidation

    assert cache("MGET", key, "b") == [b"1", None]
    cluster.leave(cluster[1])
    writer("SET", key, 2)
    assert cache.read().value == invalidation
