"""What clients of one node see while another is loading or busy."""

import resource
import select
import signal
from contextlib import contextmanager
from itertools import product
from pathlib import Path

import pytest

from datasets import slow_snapshot
from harness import wait_until
from harness.cluster import SLOTS, cluster_info


def test_every_forwarded_route_gives_loading(new_cluster):
    cluster = new_cluster().found(2)
    owner, client = cluster[1], cluster[0].client()
    here, key = cluster.key_of(cluster[0]), cluster.key_of(owner)
    script = "return redis.call('INCR', KEYS[1])"
    sha = client("SCRIPT", "LOAD", script)
    client("FUNCTION", "LOAD", "#!lua name=l\nredis.register_function('f', function() end)")
    routes = [
        [("MULTI",), ("INCR", key), ("EXEC",)],
        [("MULTI",), ("GET", key), ("EXEC",)],
        [("MULTI",), ("EVAL", script, 1, key), ("EXEC",)],
        [("WATCH", key), ("MULTI",), ("SELECT", 0), ("INCR", key), ("EXEC",)],
        *([command] for command in [
            ("INCR", key), ("GET", key), ("BLPOP", key, 1), ("EVAL", script, 1, key),
            ("EVALSHA", sha, 1, key), ("FCALL", "f", 1, key), ("MGET", here, key),
            ("MSET", here, "kept", key, 1), ("DEL", "{%s}not" % here, key), ("DBSIZE",),
            ("KEYS", "*"), ("FLUSHDB",), ("FLUSHALL",), ("SWAPDB", 0, 1)])]

    def replies_during_a_load(padding):
        """None if the load was over too soon, in which case a flush may have run."""
        client("SET", here, "kept")
        owner.kill()
        wait_until(lambda: cluster_info(client)["slots_ok"] < SLOTS, "the link to break")
        (owner.folder / "dump.rdb").write_bytes(slow_snapshot(key, padding))
        owner.spawn()
        wait_until(lambda: cluster_info(client)["slots_ok"] == SLOTS, "the link", 60)
        replies = [[client.reply(*command) for command in route][-1].raw for route in routes]
        return replies if client.reply("GET", key).is_error else None

    replies = next(filter(None, (replies_during_a_load(2**bits) for bits in (20, 22, 24, 26))))
    assert [route for route, raw in zip(routes, replies) if not raw.startswith(b"-LOADING")] == []
    wait_until(lambda: not client.reply("GET", key).is_error, "the load to end", 120)
    (owner.folder / "dump.rdb").unlink()
    assert client("GET", here) == b"kept"
    assert client.pipeline([("MULTI",), ("INCR", key), ("EXEC",)])[-1].value == [101]


def send_in_one_message(node, *requests):
    """A node that wakes to find several clients' commands forwards them together."""
    node.send_signal(signal.SIGSTOP)
    wait_until(lambda: ") T " in Path(f"/proc/{node.pid}/stat").read_text(), "the node to stop")
    for client, *command in requests:
        client.send(*command)
    node.send_signal(signal.SIGCONT)


def test_a_clients_frames_keep_their_order_around_a_busy_script(new_cluster):
    cluster = new_cluster("--busy-reply-threshold", 20).found(2)
    key, direct = cluster.key_of(cluster[1]), cluster[1].client()
    caller, watcher = cluster[0].client(), cluster[0].client()
    caller("SET", key, "first")
    watcher("WATCH", key)
    send_in_one_message(cluster[0], (caller, "EVAL", "while true do end", 1, key),
                        (watcher, "UNWATCH"))
    assert watcher.read().value == "OK"
    wait_until(lambda: direct.reply("PING").is_error, "the script to be busy")
    assert watcher("WATCH", key) == "OK"
    direct("SCRIPT", "KILL")
    assert b"killed" in caller.read().raw
    direct("SET", key, "changed")
    assert watcher.pipeline([("MULTI",), ("SET", key, "overwritten"), ("EXEC",)])[-1].value is None
    assert direct("GET", key) == b"changed"


def test_commands_in_a_busy_scripts_message_are_answered(new_cluster):
    cluster = new_cluster("--busy-reply-threshold", 20).found(2)
    here, key = cluster.key_of(cluster[0]), cluster.key_of(cluster[1])
    first, second, third = (cluster[0].client() for _ in range(3))
    for client in first, second, third:
        client("SET", here, "kept")
    forever = "EVAL", "while true do end", 1, key
    send_in_one_message(cluster[0], (first, *forever), (second, *forever))
    # Whichever came second is told, though nothing more arrives from its node.
    ready, _, _ = select.select([first.socket, second.socket], [], [], 30)
    refused, caller = (first, second) if ready == [first.socket] else (second, first)
    assert ready and refused.read().raw.startswith(b"-BUSY")
    assert third.reply("FLUSHALL").raw.startswith(b"-BUSY")
    third("SCRIPT", "KILL")
    assert b"killed" in caller.read().raw
    assert third("GET", here) == b"kept"


@contextmanager
def busy(node):
    caller, other = node.client(), node.client()
    caller.send("EVAL", "while true do end", 0)
    wait_until(lambda: other.reply("PING").is_error, "the script to be busy")
    yield b"BUSY"
    other("SCRIPT", "KILL")
    caller.read()


@contextmanager
def unable_to_save(node):
    client = node.client()
    client("CONFIG", "SET", "save", "3600 1", "stop-writes-on-bgsave-error", "yes")
    limits = resource.prlimit(node.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(node.pid, resource.RLIMIT_FSIZE, (0, limits[1]))
    assert client.reply("SAVE").is_error
    yield b"MISCONF"
    resource.prlimit(node.pid, resource.RLIMIT_FSIZE, limits)
    client("SAVE")


@pytest.mark.parametrize("routing, owner", [("forward", 0), ("forward", 1), ("redirect", 0)])
def test_a_refused_exec_ends_its_watch(new_cluster, routing, owner):
    cluster = new_cluster("--busy-reply-threshold", 20, "--cluster-routing", routing).found(2)
    keys, client = cluster.keys_of(cluster[owner]), cluster[0].client()
    watched, in_another_slot = next(keys), next(keys)
    for state, node, key in product((busy, unable_to_save), {cluster[0], cluster[owner]},
                                    (watched, in_another_slot)):
        client.pipeline([("WATCH", watched), ("MULTI",), ("SET", watched, 1)])
        with state(node) as code:
            assert code in client.reply("EXEC").raw
        cluster[owner].client()("SET", watched, 2)
        assert client.pipeline([("MULTI",), ("SET", key, 3), ("EXEC",)])[-1].value == ["OK"]
