"""Each limit refuses what passes it. Below it, memory follows the bytes that have arrived."""

import contextlib

import pytest

from harness import ReplyError, encode, wait_until

MIB = 1 << 20


def last_words(client, data):
    """Sends what makes the server close the connection, which it may do before the end."""
    with contextlib.suppress(ConnectionError):
        client.send_bytes(data)
    return client.read_until_closed()


@pytest.mark.parametrize("data, reason", [
    (b"*1\r\n$%d\r\n" % (512 * MIB + 1), "invalid bulk length"),
    (b"*1\r\n$-1\r\n", "invalid bulk length"),
    (b"*1\r\n$%d\r\n" % 2**64, "invalid bulk length"),
    (b"*%d\r\n" % 2**31, "invalid multibulk length"),
    (b"x" * 65537, "too big inline request"),
    (b"*" + b"1" * 65536, "too big mbulk count string"),
    (b"*1\r\n$" + b"1" * 65536, "too big bulk count string"),
], ids=lambda value: value[:20])
def test_a_request_past_a_limit_is_refused(data, reason, start_capped):
    server = start_capped()
    assert last_words(server.client(), data) == b"-ERR Protocol error: %b\r\n" % reason.encode()
    assert server.client()("PING") == "PONG"


def test_input_past_the_query_buffer_limit_closes_the_connection(start_capped):
    server = start_capped("--client-query-buffer-limit", "1mb")
    assert last_words(server.client(), encode("SET", "k", bytes(8 * MIB))) == b""
    assert "client-query-buffer-limit" in server.log

    queueing = server.client()
    queueing("MULTI")
    with pytest.raises((ConnectionError, ReplyError)):
        for _ in range(20):
            queueing("SET", "k", bytes(100_000))
    assert server.client()("DBSIZE") == 0


def test_a_request_far_above_the_usual_is_served(start_capped):
    client = start_capped().client()
    assert client("SET", "k", bytes(64 * MIB)) == "OK"
    assert client("EXISTS", *["k"] * 1_100_000) == 1_100_000
    client.send_bytes(b"ECHO " + b"x" * 65_000 + b"\r\n")
    assert client.read().value == b"x" * 65_000


def test_a_client_past_maxclients_is_told(start_capped):
    server = start_capped()
    first = server.client()
    wait_until(lambda: first.info("clients")["connected_clients"] == 1)
    first("CONFIG", "SET", "maxclients", 1)
    assert server.client().read_until_closed() == b"-ERR max number of clients reached\r\n"
    assert first.info("stats")["rejected_connections"] == 1


def test_a_subscriber_that_does_not_read_is_dropped(start_capped):
    server = start_capped("--client-output-buffer-limit", "pubsub 1mb 0 0")
    server.client()("SUBSCRIBE", "news")
    publisher = server.client()
    assert any(publisher("PUBLISH", "news", bytes(100_000)) == 0 for _ in range(1000))


NESTED = "local t = {} for i = 1, 100000 do t = {t} end "


@pytest.mark.parametrize("command, reason", [
    (("SETRANGE", "s", 512 * MIB, "x"), "exceeds maximum allowed size"),
    (("SETBIT", "s", 2**32, 1), "out of range"),
    (("SRANDMEMBER", "set", -2**40), "would exceed"),
    (("HRANDFIELD", "hash", -2**40, "WITHVALUES"), "would exceed"),
    (("ZRANDMEMBER", "zset", -2**40), "would exceed"),
    (("LCS", "long", "long"), "(?i)memory|too long"),
    (("EVAL", "return cjson.decode(string.rep('[', 100000))", 0), "too many nested"),
    (("EVAL", NESTED + "return cjson.encode(t)", 0), "(?i)nest"),
    (("EVAL", "return cmsgpack.unpack(string.rep('\\145', 100000) .. '\\1')", 0), "(?i)nest|deep"),
    (("EVAL", "return string.rep('x', 2^31 - 1)", 0), "memory"),
    (("EVAL", "local function f() return 1 + f() end return f()", 0), "stack overflow"),
], ids=lambda value: str(value)[:50])
def test_a_command_past_a_limit_gets_an_error(command, reason, start_capped):
    client = start_capped("--lua-memory-limit", "32mb").client()
    client.pipeline([("SADD", "set", "a"), ("HSET", "hash", "f", "v"), ("ZADD", "zset", 1, "a"),
                     ("SETRANGE", "long", MIB, "x")])
    with pytest.raises(ReplyError, match=reason):
        client(*command)
    assert client("DBSIZE") == 4


def test_a_scripts_reply_is_cut_off_at_its_depth(start_capped):
    client = start_capped().client()
    client.send_all([("EVAL", NESTED + "return t", 0), ("QUIT",)])
    reply = client.read_until_closed()
    assert reply.count(b"*1\r\n") <= 1001 and b"\r\n-ERR " in reply and reply.endswith(b"+OK\r\n")


def test_packed_tables_are_cut_off_at_their_depth(start_capped):
    packed = start_capped().client()("EVAL", NESTED + "return cmsgpack.pack(t)", 0)
    assert packed == b"\x91" * 16 + b"\xc0"


def test_a_glob_cannot_take_exponential_time(start_capped):
    client = start_capped().client()
    client("SET", "a" * 2000, 1)
    assert client("KEYS", "a*" * 200 + "b") == []
    assert client("KEYS", "*?" * 50_000) == []


def test_announced_lengths_take_no_memory(start_capped):
    """Were they believed, two of these clients would pass the cap."""
    server = start_capped()
    for _ in range(20):
        server.client().send_bytes(b"*%d\r\n$3\r\nSET\r\n" % (2**31 - 1))
        server.client().send_bytes(b"*1\r\n$%d\r\n" % (512 * MIB) + bytes(200_000))
    watcher = server.client()
    wait_until(lambda: watcher.info("memory")["mem_clients_normal"] > 20 * 100_000)
    assert watcher.info("memory")["mem_clients_normal"] < 20 * 10 * 200_000
    assert watcher.info("clients")["connected_clients"] == 41


@pytest.mark.parametrize("data, reason", [
    (b"*11\r\n", b"unauthenticated multibulk length"),
    (b"*2\r\n$4\r\nAUTH\r\n$16385\r\n", b"unauthenticated bulk length"),
    (encode("AUTH", bytes(9000), bytes(9000)), b"unauthenticated bulk length"),
    (b"AUTH " + b"x" * 18000, b"too big inline request"),
    (b"*" + b"1" * 18000, b"too big mbulk count string"),
], ids=["many words", "long word", "long request", "long line", "long header"])
def test_requests_before_auth_are_small(data, reason, start_capped):
    assert reason in last_words(start_capped("--requirepass", "secret").client(), data)


@pytest.mark.parametrize("data, most_each", [
    (b"", 8_000),
    (b"PING\r\nMULTI\r\nSET k v\r\n" * 2000, 40_000),
    (encode("AUTH", bytes(900), bytes(16384))[:-1], 50_000),
], ids=["silent", "never reads", "longest request"])
def test_a_client_holds_little_before_auth(data, most_each, start_server, real_allocator):
    server = start_server("--requirepass", "secret")
    watcher = server.client()
    watcher("AUTH", "secret")

    def allocated():
        return watcher.info("memory")["allocator_allocated"]

    before = allocated()
    for _ in range(100):
        server.client().send_bytes(data)
    wait_until(lambda: watcher.info("clients")["connected_clients"] == 101)
    assert max(allocated() for _ in range(200)) - before < 100 * most_each


def fill(name, words_of):
    return lambda n: [(name, "k", *words_of(i)) for i in range(n)]


def in_one(name, words_of):
    return lambda n: [(*name.split(), *(word for i in range(n) for word in words_of(i)))]


WORKLOADS = {
    "pipeline": lambda n: [("SET", i, i) for i in range(n)],
    "transaction": lambda n: [("MULTI",), *[("INCR", "k")] * n, ("EXEC",)],
    "long value": lambda n: [("SET", "k", bytes(n * 500)), ("GET", "k")],
    "appends": fill("APPEND", lambda i: ["x" * 200]),
    "stream": fill("XADD", lambda i: ["*", "f", i]),
    "keys": in_one("MSET", lambda i: [i, i]),
    "list": in_one("LPUSH k", lambda i: [i]),
    "set": in_one("SADD k", lambda i: [-i]),
    "hash": in_one("HSET k", lambda i: [i, i]),
    "sorted set": in_one("ZADD k", lambda i: [0, i]),
    "watches": in_one("WATCH", lambda i: [i]),
    "blocking": lambda n: [("BLPOP", *range(n), "0.001")],
    "union": lambda n: [("MSET", "x", 1), ("SUNION", *range(n)), ("ZUNION", n, *range(n))],
}


@pytest.mark.parametrize("name", WORKLOADS)
def test_ten_times_the_input_is_far_from_a_hundred_times_the_work(name, server, real_allocator):
    def cpu_seconds(size, times):
        began = server.cpu_seconds()
        commands = [*WORKLOADS[name](size), ("UNWATCH",), ("FLUSHALL",)]
        for _ in range(times):
            assert not any(reply.is_error for reply in client.pipeline(commands))
        return server.cpu_seconds() - began

    client = server.client()
    client("CONFIG", "SET", "save", "")
    # The same total each time. Quadratic work would make the second ten times the first.
    assert cpu_seconds(50_000, 1) < 4 * cpu_seconds(5_000, 10) + 0.2
