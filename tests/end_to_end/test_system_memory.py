"""Under `ulimit -v`, a command that finds no memory gets OOM and changes nothing."""

from itertools import islice

import pytest

from harness import ReplyError, wait_until
from harness.cluster import Cluster, cluster_info, slot_of

MIB = 1 << 20
LARGE = b"x" * (40 * MIB)
# Every key has this tag, so that one node of a cluster has them all.
STRING, LIST, SET, ZSET, HASH, STREAM, SMALL, NEW = (
    f"{{k}}{name}" for name in "string list set zset hash stream small new".split())
CALL = "return redis.call(unpack(ARGV))"

# Their arguments are short, but their results or replies are not.
HUNGRY = [
    ("SETRANGE", NEW, len(LARGE), "x"), ("SETRANGE", SMALL, len(LARGE), "x"),
    ("SETBIT", NEW, 8 * len(LARGE), 1), ("BITFIELD", NEW, "SET", "u8", 8 * len(LARGE), 1),
    ("APPEND", STRING, "x"), ("BITOP", "NOT", SMALL, STRING),
    *(("COPY", key, SMALL, "REPLACE") for key in (STRING, LIST, SET, ZSET, HASH, STREAM)),
    ("SUNIONSTORE", SMALL, SET), ("ZUNIONSTORE", SMALL, 1, ZSET),
    ("SORT", LIST, "ALPHA", "STORE", SMALL), ("DUMP", HASH), ("HSCAN", HASH, 0),
    ("LPOP", LIST), ("BRPOP", LIST, 1), ("RPOPLPUSH", LIST, NEW),
    ("RPOPLPUSH", LIST, LIST), ("SPOP", SET), ("SPOP", SET, 5), ("ZPOPMIN", ZSET),
    ("XREADGROUP", "GROUP", "new", "c", "STREAMS", STREAM, ">"),
    ("XREADGROUP", "GROUP", "old", "c", "STREAMS", STREAM, 0),
    ("XCLAIM", STREAM, "old", "other", 0, "1-1"), ("XAUTOCLAIM", STREAM, "old", "other", 0, 0),
]
# These need the memory only where their replies must be held whole.
STREAMED = [("HGETALL", HASH), ("LRANGE", LIST, 0, -1), ("XRANGE", STREAM, "-", "+")]
SHARED = [("GET", STRING), ("MGET", SMALL, STRING)]
SHARED_WRITES = [("GETDEL", STRING), ("GETSET", STRING, "x"), ("GETEX", STRING, "EX", 1000)]


@pytest.fixture
def limited(sanitized):
    """The options of a server whose address space is limited."""
    if sanitized:
        pytest.skip("ASan needs terabytes of address space")
    return lambda mebibytes=600, kind="as": {"wrapper": ["prlimit", f"--{kind}={mebibytes * MIB}"]}


def is_refused(reply):
    return reply.raw.startswith(b"-OOM ")


def free_up(client, *keys):
    client("DEL", *keys)
    wait_until(lambda: client.info("memory")["lazyfree_pending_objects"] == 0)


def leave_room(client, mebibytes, tag="k"):
    """Takes the rest with strings that are never touched, and returns their keys."""
    keys = []
    while not is_refused(client.reply("SETBIT", key := f"{{{tag}}}{len(keys)}", 32 * MIB - 1, 1)):
        keys.append(key)
        assert len(keys) < 1000
    free_up(client, *keys[-mebibytes // 4:])
    return keys


def store_large_values(client):
    for command in [("SET", STRING, LARGE), ("RPUSH", LIST, LARGE), ("SADD", SET, LARGE),
                    ("ZADD", ZSET, 1, LARGE), ("HSET", HASH, "f", LARGE), ("SET", SMALL, "v"),
                    ("XADD", STREAM, "1-1", "f", LARGE), ("XGROUP", "CREATE", STREAM, "new", 0),
                    ("XGROUP", "CREATE", STREAM, "old", 0),
                    ("XREADGROUP", "GROUP", "old", "c", "STREAMS", STREAM, ">")]:
        client(*command)


def changes(client):
    return client.info("persistence")["rdb_changes_since_last_save"]


def check_hungry_commands(owner, client):
    store_large_values(owner)
    ballast = leave_room(owner, 12)
    changes_before = changes(owner)
    is_forwarded = client is not owner
    for command in HUNGRY + STREAMED + SHARED + SHARED_WRITES:
        if command[0] != "BRPOP":
            assert is_refused(client.reply("EVAL", CALL, 1, SMALL, *command)), command
        if command in SHARED_WRITES and not is_forwarded:
            continue
        reply = client.reply(*command)
        is_hungry = is_forwarded or command in HUNGRY
        assert is_refused(reply) if is_hungry else LARGE in reply.raw, command
        _, queued, _, results = client.pipeline([("MULTI",), command, ("GET", SMALL), ("EXEC",)])
        # While the reserve is in use, a transaction that could add data is refused whole.
        if results.is_error and command not in SHARED + STREAMED:
            assert is_refused(queued) or b": OOM " in results.raw, command
            continue
        assert is_refused(results.items[0]) == (is_forwarded or command not in SHARED), command
        assert results.items[1].value == b"v", command
    assert changes(owner) == changes_before

    free_up(owner, *ballast)
    assert not client("EXISTS", NEW) and client("TTL", STRING) == -1
    assert client("XPENDING", STREAM, "new")[0] == 0
    assert client("XPENDING", STREAM, "old")[3] == [[b"c", b"1"]]
    assert all(value == LARGE for value in (client("GET", STRING), client("LPOP", LIST),
                                            client("SPOP", SET), client("ZPOPMIN", ZSET)[0]))


def test_large_results_and_replies(start_server, limited):
    client = start_server("--save", **limited()).client()
    check_hungry_commands(client, client)


@pytest.fixture
def owner_and_peer(new_server, limited):
    cluster = Cluster(new_server, "--save", "", "--cluster-node-timeout", 30_000)
    cluster.found(2, **limited())
    slot = cluster[0].client()("CLUSTER", "KEYSLOT", SMALL)
    nodes = cluster.nodes if slot in cluster.slots_of(cluster[0]) else cluster.nodes[::-1]
    return cluster, *nodes


def test_forwarded_commands(owner_and_peer):
    _, owner, peer = owner_and_peer
    check_hungry_commands(owner.client(), peer.client())


def test_a_reply_needs_room_on_its_way_to_another_node(owner_and_peer):
    _, owner, peer = owner_and_peer
    owner.client()("SET", STRING, LARGE)
    leave_room(owner.client(), 56)
    assert is_refused(peer.client().reply("GETDEL", STRING))
    assert owner.client()("STRLEN", STRING) == len(LARGE)


def test_a_node_that_forwards_finds_no_room(owner_and_peer):
    cluster, owner, peer = owner_and_peer
    owner.client()("SET", STRING, LARGE)
    client = peer.client()
    leave_room(client, 56, tag=cluster.key_of(peer))
    for command in [("SET", NEW, LARGE), ("MSET", NEW, LARGE, cluster.key_of(peer), 1),
                    ("PUBLISH", "news", LARGE), ("GET", STRING)]:
        assert is_refused(client.reply(*command)), command[0]
    assert client("EXISTS", NEW, STRING) == 1


@pytest.mark.parametrize("words", [[LARGE], [b"a", LARGE, b"b", LARGE], [b"x" * 1000] * 40_000],
                         ids=["one long word", "two long words", "many words"])
def test_a_command_too_large_to_read_is_passed_over(words, start_server, limited):
    client = start_server("--save", **limited()).client()
    leave_room(client, 12)
    before, large, after = client.pipeline(
        [("INCR", SMALL), ("RPUSH", NEW, *words), ("GET", SMALL)])
    assert (before.value, is_refused(large), after.value) == (1, True, b"1")
    _, large, _, result = client.pipeline(
        [("MULTI",), ("RPUSH", NEW, *words), ("INCR", SMALL), ("EXEC",)])
    assert is_refused(large) and result.raw.startswith(b"-EXECABORT")
    assert client("MGET", NEW, SMALL) == [None, b"1"]


def test_an_argument_that_fits_only_once(start_server, limited):
    client = start_server("--save", **limited()).client()
    client("SETRANGE", STRING, 2 * len(LARGE), "x")
    payload = client("DUMP", STRING)
    client("SET", SMALL, "v")
    leave_room(client, 56)
    changes_before = changes(client)
    for command in [("MSET", NEW, 1, SMALL, LARGE), ("HSET", NEW, "a", 1, "b", LARGE),
                    ("RPUSH", NEW, "a", LARGE), ("SADD", NEW, "a", LARGE),
                    ("ZADD", NEW, 1, "a", 2, LARGE), ("XADD", NEW, "*", "f", LARGE),
                    ("APPEND", SMALL, LARGE), ("SET", LARGE, 1),
                    ("BLPOP", LARGE, 1), ("WATCH", LARGE), ("SUBSCRIBE", LARGE), ("ECHO", LARGE),
                    ("SCRIPT", "LOAD", LARGE), ("RESTORE", NEW, 0, payload)]:
        assert is_refused(client.reply(*command)), command[0]
    assert is_refused(client.pipeline([("MULTI",), ("SET", NEW, LARGE), ("DISCARD",)])[1])
    assert changes(client) == changes_before and not client("EXISTS", NEW)
    assert client("SET", NEW, LARGE) == "OK"


def test_a_scripts_result_finds_no_room(start_server, limited):
    client = start_server("--save", **limited()).client()
    leave_room(client, 12)
    script = "local s, t = ('x'):rep(100000), {}; for i = 1, 1000 do t[i] = s end; return t"
    assert is_refused(client.reply("EVAL", script, 0))
    with pytest.raises(ReplyError, match="not enough memory"):
        client("EVAL", "return cjson.encode(ARGV[1])", 0, "x" * 6 * MIB)
    with pytest.raises(ReplyError, match="out of memory"):
        client("EVAL", "return ('x'):rep(1e8)", 0)
    assert client("EVAL", "return cjson.encode({1})", 0) == b"[1]"


@pytest.mark.parametrize("write", ["SADD ?", "HSET ? v", "ZADD 1 ?", "RPUSH ?", "XADD * f ?"])
def test_a_value_of_many_parts_is_not_copied_in_half(write, start_server, limited):
    client = start_server("--save", **limited()).client()
    name, *words = write.split()
    client.pipeline((name, SET, *(b"%10000d" % number if word == "?" else word for word in words))
                    for number in range(5000))
    payload = client("DUMP", SET)
    leave_room(client, 12)
    others = [("SUNIONSTORE", NEW, SET), ("ZUNIONSTORE", NEW, 1, SET), ("SPOP", SET, 4999)]
    for command in [("COPY", SET, NEW), ("RESTORE", NEW, 0, payload), *others * (name == "SADD")]:
        assert is_refused(client.reply(*command)), command[0]
        # What was built aside has been freed.
        wait_until(lambda: client.reply("SET", SMALL, "v").value == "OK")
    assert not client("EXISTS", NEW)


@pytest.mark.parametrize("kind", ["as", "data"])
@pytest.mark.parametrize("write", ["'SET', 'key' .. i", "'HSET', 'key' .. i % 50, i"])
def test_small_writes_stop_at_the_limit_until_some_are_deleted(write, kind, start_server, limited):
    client = start_server("--save", **limited(kind=kind)).client()
    leave_room(client, 40)
    fill = ("EVAL", f"for i = 1, 1e5 do redis.call({write}, ARGV[1]) end", 0, "x" * 10_000)

    def is_full():
        """The allocator may return some memory just after a refusal."""
        assert is_refused(client.reply(*fill))
        return is_refused(client.reply("SET", NEW, "v")) and is_refused(
            client.pipeline([("MULTI",), ("SET", NEW, "v"), ("DISCARD",)])[1])

    for _ in range(3):
        wait_until(is_full, "writes to be refused")
        assert client("EVAL", "return redis.call('EXISTS', 'key1')", 0) == 1
        free_up(client, *client("KEYS", "key*[02468]"))
        wait_until(lambda: client.reply("SET", SMALL, "v").value == "OK")


def test_a_full_server_saves(start_server, limited):
    server = start_server(**limited(250))
    client = server.client()
    with pytest.raises(ReplyError, match="^OOM"):
        client("EVAL", "for i = 1, 1e5 do redis.call('SET', i, ARGV[1]) end", 0, "x" * 10_000)
    keys = client("DBSIZE")
    server.wrapper = []
    server.restart()
    assert server.client()("DBSIZE") == keys > 1000


LARGE_ENTRIES = {
    "value": ["f", LARGE], "name": [LARGE, "v"],
    "many fields": [word for number in range(40_000) for word in (number, b"%1000d" % number)]}


@pytest.mark.parametrize("shape", LARGE_ENTRIES)
def test_a_large_stream_entry_is_saved_without_a_copy(shape, start_server, limited):
    server = start_server("--save", "", **limited())
    client = server.client()
    client("XADD", STREAM, "1-1", *LARGE_ENTRIES[shape])
    payload = client("DUMP", STREAM)
    leave_room(client, 12)
    client("SAVE")
    server.wrapper = []
    server.restart()
    assert server.client()("DUMP", STREAM) == payload


def test_a_large_stream_entry_moves_without_a_copy(owner_and_peer):
    cluster, owner, peer = owner_and_peer
    client = owner.client()
    client("XADD", STREAM, "1-1", "f", LARGE)
    # In the slot that moves last.
    ballast = leave_room(client, 12, tag=min(islice(cluster.keys_of(owner), 200), key=slot_of))
    client("CLUSTER", "LEAVE")
    wait_until(lambda: peer.client()("CLUSTER", "COUNTKEYSINSLOT", slot_of(STREAM)) == 1
               and slot_of(STREAM) in cluster.slots_of(peer), "the stream to move", 120)
    client("DEL", *ballast)
    assert peer.client()("XRANGE", STREAM, "-", "+") == [[b"1-1", [b"f", LARGE]]]


@pytest.mark.parametrize("size", [1, MIB])
def test_a_save_that_finds_no_room_fails_alone(size, start_server, limited):
    server = start_server("--save", "", **limited())
    client = server.client()
    client("SETRANGE", LARGE, size, "x")
    ballast = leave_room(client, 12)
    assert client.reply("SAVE").is_error and "the system refused it memory" in server.log
    assert client.info("persistence")["rdb_last_bgsave_status"] == "err"
    assert not list(server.folder.glob("*.rdb"))
    free_up(client, *ballast)
    client("SAVE")
    server.restart()
    assert server.client()("STRLEN", LARGE) == size + 1


def test_a_move_that_finds_no_room_is_tried_again(owner_and_peer):
    cluster, owner, peer = owner_and_peer
    client, key = owner.client(), b"{k}" + LARGE
    client("SET", key, "v")
    ballast = leave_room(client, 12)
    client("CLUSTER", "LEAVE")
    wait_until(lambda: "refused this node memory" in owner.log, "the move to fail", 120)
    assert cluster_info(client)["my_role"] == "leaving"
    free_up(client, *ballast)
    cluster.leave(owner)
    assert peer.client()("GET", key) == b"v"


@pytest.mark.parametrize("place", [0, 1], ids=["here", "on another node"])
def test_news_of_a_long_key_finds_no_room(place, owner_and_peer):
    _, *nodes = owner_and_peer
    client, key = nodes[0].client(), b"{k}" + LARGE
    subscriber, tracker = nodes[place].client(), nodes[place].client()
    client("SET", key, "v", "EX", 3600)
    leave_room(client, 12)
    client("CONFIG", "SET", "notify-keyspace-events", "KEA")
    subscriber("PSUBSCRIBE", "*")
    tracker("HELLO", 3)
    tracker("CLIENT", "TRACKING", "ON", "BCAST")
    # A key is evicted as it expires, with no command to refuse, but at a time of our choosing.
    limit = client.info("memory")["used_memory"] - MIB
    client("CONFIG", "SET", "maxmemory-policy", "volatile-ttl", "maxmemory", limit)
    wait_until(lambda: client.info("stats")["evicted_keys"] == 1, "the key to go", 60)
    assert tracker.read().raw == b">2\r\n$10\r\ninvalidate\r\n_\r\n"


def test_a_long_key_that_is_waited_for_is_not_copied(start_server, limited):
    server = start_server("--save", **limited())
    client, waiter = server.client(), server.client()
    waiter.send("BLPOP", LARGE, 0)
    wait_until(lambda: client.info("clients")["blocked_clients"] == 1)
    leave_room(client, 12)
    assert client("SWAPDB", 0, 1) == "OK"
    assert client.info("clients")["blocked_clients"] == 1


def test_freed_memory_serves_values_of_another_size(start_server, limited):
    client = start_server("--save", **limited(300)).client()
    for write in "'SET', i", "'HSET', i % 100, i":
        with pytest.raises(ReplyError, match="^OOM"):
            client("EVAL", f"for i = 1, 1e5 do redis.call({write}, ARGV[1]) end", 0, "x" * 9000)
        half = client.info("memory")["used_memory"] // 2
        client("FLUSHALL")
        wait_until(lambda: not is_refused(client.reply("SETRANGE", NEW, half, "x")))
        free_up(client, NEW)
