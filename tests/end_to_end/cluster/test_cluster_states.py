"""What clients of one node see while another is loading or busy."""

from harness import wait_until
from harness.cluster import SLOTS, cluster_info


def slow_snapshot(key, padding):
    """Long-expired keys take time to read, but no memory. `key` comes last, and is 100."""
    expired = b"\xfd\x01\x00\x00\x00" + b"\x00\x01k\x00"
    return b"REDIS0003" + expired * padding + b"\x00%c%s\x03100\xff" % (len(key), key.encode())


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
        """None if the load was over too soon."""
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
