"""Every command, by every route, in every state that restricts it: it is refused, and never runs.

The server's own table says which commands a state restricts, so a new command is covered at once.
"""

from dataclasses import dataclass

import pytest

from datasets import slow_snapshot
from harness import wait_until
from harness.cluster import SLOTS, cluster_info

CALL = "return redis.call(unpack(ARGV))"
ROUTES = ["direct", "transaction", "script", "forwarded", "forwarded transaction",
          "forwarded script"]
# These also run as a route's own commands, or as the test's.
SCAFFOLDING = {"multi", "exec", "eval", "type", "info", "ping", "get"}
MAY_WRITE = {"eval", "evalsha", "fcall", "pfcount", "publish", "spublish"}
# A transaction or a script is refused these in any state.
OUT_OF_PLACE = (b"not allowed inside a transaction", b"not allowed from script", b"-CROSSSLOT")

# What needs room, since such a command may look at its arguments first. S, L, T, Z, G and X hold
# a string, a list, a set, a sorted set, places and a stream; N holds nothing.
GROWING = """
    APPEND S x; BITFIELD N SET u8 900 1; BITOP OR N S; BLMOVE L N LEFT LEFT 1; BRPOPLPUSH L N 1;
    COPY S N; DECR N; DECRBY N 1; FUNCTION LOAD x; FUNCTION RESTORE x; GEOADD N 1 1 m;
    GEORADIUS G 1 1 9 km STORE N; GEORADIUSBYMEMBER G m 9 km STORE N; GETSET N x; HINCRBY N f 1;
    GEOSEARCHSTORE N G FROMMEMBER m BYRADIUS 9 km; HINCRBYFLOAT N f 1; HMSET N f v; HSET N f v;
    HSETNX N f v; INCR N; INCRBY N 1; INCRBYFLOAT N 1; LINSERT L BEFORE m x; LMOVE L N LEFT LEFT;
    LPUSH N x; LPUSHX L x; LSET L 0 longer; MSET N x; MSETNX N x; PFADD N x; PFMERGE N;
    PSETEX N 9000 x; RESTORE N 0 DUMPED; RPOPLPUSH L N; RPUSH N x; RPUSHX L x; SADD N x;
    SDIFFSTORE N T; SET N x; SETBIT N 900 1; SETEX N 9 x; SETNX N x; SETRANGE N 9 x;
    SINTERSTORE N T; SORT L ALPHA STORE N; SUNIONSTORE N T; XADD N * f v; XSETID X 9-9;
    XGROUP CREATE X h 0; XGROUP CREATECONSUMER X g c; ZADD N 1 m; ZDIFFSTORE N 1 Z; ZINCRBY N 1 m;
    ZINTERSTORE N 1 Z; ZRANGESTORE N Z 0 -1; ZUNIONSTORE N 1 Z"""


@dataclass
class Row:
    name: str
    flags: set
    words: list
    has_keys: bool


def rows_of(infos, key):
    """Each command, with as many words as it needs, and `key` wherever a key may stand."""
    for name, arity, flags, *_, specs, children in infos:
        yield from rows_of(children, key)
        if children and abs(arity) > 1:
            continue
        words = name.decode().split("|")
        words += [key] * (abs(arity) - len(words))
        for spec in (dict(zip(spec[::2], spec[1::2])) for spec in specs):
            begin = spec[b"begin_search"][3]
            if spec[b"find_keys"][1] == b"keynum":
                words[begin[1]:begin[1] + 2] = [1, key]
            elif b"STREAMS" in begin:
                words[-3:] = ["STREAMS", key, 0]
        yield Row(name.decode(), set(flags), words, bool(specs) and "pubsub" not in flags)


class TwoNodes:
    """The owner of `key`, which the test puts in some state, and a node that forwards to it."""

    def __init__(self, cluster):
        self.front, self.owner = cluster[0], cluster[1]
        self.key = cluster.key_of(self.owner)
        self.admin = self.owner.client()
        self.rows = list(rows_of(self.admin("COMMAND"), self.key))
        self.admin("CONFIG", "RESETSTAT")

    def client(self, route):
        return (self.front if "forwarded" in route else self.owner).client()

    def attempts(self, route, rows):
        """The commands that send each row by that route. Without a key none is forwarded."""
        for row in rows:
            if "transaction" in route:
                yield row, [("MULTI",), ("TYPE", self.key), row.words, ("EXEC",)]
            elif "script" in route:
                yield row, [("EVAL", CALL, 1, self.key, *row.words)]
            elif row.has_keys or route == "direct":
                yield row, [row.words]

    def not_refused(self, rows, code, routes=ROUTES):
        """The attempts that got some other answer."""
        wrong = []
        for route in routes:
            with self.client(route) as client:
                for row, commands in self.attempts(route, rows):
                    replies = client.pipeline(commands)
                    answers = b"".join(reply.raw for reply in replies)
                    if not replies[-1].is_error or not any(
                            text in answers for text in (code, *OUT_OF_PLACE)):
                        wrong.append((route, row.name, answers))
        return wrong

    def having_run(self, rows):
        counted = self.admin.info("commandstats")
        return [row.name for row in rows if row.name not in SCAFFOLDING
                and not counted.get("cmdstat_" + row.name, "calls=0,").startswith("calls=0,")]


@pytest.fixture
def nodes(new_cluster):
    return TwoNodes(new_cluster().found(2))


def test_not_authenticated(new_cluster, make_certificates):
    nodes = TwoNodes(new_cluster(*make_certificates("ours")).found(2))
    nodes.admin("CONFIG", "SET", "requirepass", "secret")
    rows = [row for row in nodes.rows if "no_auth" not in row.flags]
    nodes.admin("CONFIG", "RESETSTAT")
    assert len(rows) > 300
    # Before AUTH, more than ten words are a protocol error, and EVAL adds four.
    assert nodes.not_refused([row for row in rows if len(row.words) <= 6], b"NOAUTH") == []
    assert nodes.not_refused(rows, b"NOAUTH", [r for r in ROUTES if "script" not in r]) == []
    assert nodes.having_run(rows) == ["config|resetstat"]


def test_loading(new_cluster):
    def outcome(padding):
        """None if the load was over too soon. Commands have run then, so the nodes are spent."""
        nodes = TwoNodes(new_cluster().found(2))
        rows = [row for row in nodes.rows if "loading" not in row.flags]
        assert len(rows) > 200
        observer = nodes.front.client()
        nodes.owner.kill()
        wait_until(lambda: cluster_info(observer)["slots_ok"] < SLOTS, "the link to break")
        snapshot = nodes.owner.folder / "dump.rdb"
        snapshot.write_bytes(slow_snapshot(nodes.key, padding))
        nodes.owner.spawn()
        wait_until(lambda: cluster_info(observer)["slots_ok"] == SLOTS, "the link", 60)
        wait_until(nodes.owner.is_listening, "the owner to listen", 60)
        nodes.admin = nodes.owner.client()
        snapshot.unlink()
        if not nodes.admin.info("persistence")["loading"]:
            return None
        seen = nodes.not_refused(rows, b"LOADING"), nodes.having_run(rows)
        return seen if nodes.admin.info("persistence")["loading"] else None

    assert next(filter(None, (outcome(2**bits) for bits in (24, 25, 26)))) == ([], [])


def test_busy(nodes):
    nodes.admin("CONFIG", "SET", "busy-reply-threshold", 1)
    nodes.admin("CONFIG", "RESETSTAT")
    # Without NOSAVE, SHUTDOWN is refused too.
    rows = [row for row in nodes.rows if "allow_busy" not in row.flags or row.name == "shutdown"]
    spinner = nodes.owner.client()
    spinner.send("EVAL", "while true do end", 0)
    wait_until(lambda: nodes.admin.reply("PING").is_error, "the server to be busy")
    wrong = nodes.not_refused(rows, b"BUSY")
    nodes.admin("SCRIPT", "KILL")
    assert spinner.read().is_error
    assert len(rows) > 300
    assert wrong == []
    assert nodes.having_run(rows) == ["config|resetstat"]


@pytest.mark.parametrize("route", ROUTES)
def test_paused(nodes, route):
    rows = [row for row in nodes.rows if "write" in row.flags or row.name in MAY_WRITE]
    nodes.admin("CLIENT", "PAUSE", 600_000, "WRITE")
    waiting = []
    for _, commands in nodes.attempts(route, rows):
        client = nodes.client(route)
        waiting.append((client, client.send_all(commands)))
    # Reads go on, and this one follows the others down the same link.
    assert nodes.client(route)("GET", nodes.key) is None
    assert len(waiting) > 90
    assert nodes.having_run(rows) == []
    assert nodes.admin.info("persistence")["rdb_changes_since_last_save"] == 0

    nodes.admin("CLIENT", "UNPAUSE")
    for client, count in waiting:
        for _ in range(count):
            client.read()
    assert len(nodes.having_run(rows)) > 90


def test_full(nodes):
    names = {letter: "{%s}%s" % (nodes.key, letter) for letter in "SLTZGXN"}

    def words_of(line):
        return [names.get(word, word) for word in line.split()]

    for line in ["SET S x", "RPUSH L m", "SADD T m", "ZADD Z 1 m", "GEOADD G 1 1 m", "XADD X 1 f v",
                 "XGROUP CREATE X g 0"]:
        nodes.admin(*words_of(line))
    names["DUMPED"] = nodes.admin("DUMP", names["S"])
    rows = [Row("|".join(words[:2 if words[0] in ("FUNCTION", "XGROUP") else 1]).lower(), set(),
                words, words[0] != "FUNCTION") for words in map(words_of, GROWING.split(";"))]
    assert {row.name for row in rows} == {
        row.name for row in nodes.rows if "denyoom" in row.flags and "import" not in row.name}

    # The limit is the whole cluster's, and only the owner is over it.
    nodes.admin("SET", nodes.key, "x" * 8_000_000)
    nodes.admin("CONFIG", "SET", "maxmemory-policy", "noeviction", "maxmemory", "4mb")
    changes = nodes.admin.info("persistence")["rdb_changes_since_last_save"]
    assert nodes.not_refused(rows, b"OOM") == []
    assert nodes.admin.info("persistence")["rdb_changes_since_last_save"] == changes


@pytest.mark.parametrize("route", ROUTES)
def test_full_but_within_the_margin(nodes, route):
    names = {letter: "{%s}%s" % (nodes.key, letter) for letter in "SLTXNM"}

    def words_of(line):
        return [names.get(word, word) for word in line.split()]

    for line in ["SET S long EX 100", "RPUSH L a b", "SADD T a", "XADD X 1 f v",
                 "XGROUP CREATE X g 0"]:
        nodes.admin(*words_of(line))
    nodes.admin("SET", nodes.key, "x" * 4_000_000)
    used = nodes.admin.info("memory")["used_memory"]
    nodes.admin("CONFIG", "SET", "maxmemory-policy", "noeviction", "maxmemory", used - 1000)
    lines = ["LMOVE L N LEFT LEFT", "SMOVE T M a", "XREADGROUP GROUP g c STREAMS X >",
             "XAUTOCLAIM X g d 0 0", "XADD X MAXLEN 1 * f v", "SET S x", "RPUSH L c"]
    rows = [Row(line, set(), words_of(line), True) for line in lines]
    assert [name for _, name, _ in nodes.not_refused(rows, b"OOM", [route])] == lines[:-1]
    assert nodes.admin("LRANGE", names["N"], 0, -1) == [b"a"]
    assert nodes.admin("GET", names["S"]) == b"x"
