"""Every command gets the ends of the integers' ranges in every place that COMMAND DOCS describes.

The server must answer each within its cap on memory and time. Under UBSan it also dies of any
overflow. What the right answers are is the differential test's concern, but for the cases below.
"""

import random

import pytest

from harness import ReplyError

EDGES = [0, -1, 2**31 - 1, 2**31, -2**31 - 1, 2**32, 2**62, (2**63 - 1) // 1000, 2**63 - 1,
         -2**63 + 1, -2**63, 2**63, 2**64 - 1, "1e308", f"{2**64 - 1}-{2**64 - 1}"]

# How to make the key "1" for each group. Most arguments are 1, so they name what exists.
STRING = [("SET", 1, 10, "EX", 1000)]
SORTED_SET = [("ZADD", 1, 1, 1, 2, 2, 3, 3)]
LIST = [("RPUSH", 1, 1, 2, 1)]
KEYS = {
    b"list": LIST, b"generic": LIST, b"sorted-set": SORTED_SET, b"geo": SORTED_SET,
    b"set": [("SADD", 1, 1, 2, 3)], b"hash": [("HSET", 1, 1, 1, 2, 2)],
    b"hyperloglog": [("PFADD", 1, 1)],
    b"stream": [("XADD", 1, "1-0", 1, 1), ("XGROUP", "CREATE", 1, 1, 0),
                ("XREADGROUP", "GROUP", 1, 1, "STREAMS", 1, ">"), ("XADD", 1, "2-0", 1, 1)],
}
USUAL = {b"encoding": "i64", b"script": "return 1"}
# These stop the server or the connection's replies, whatever their numbers.
LEFT_OUT = {b"shutdown", b"quit", b"monitor", b"client|reply", b"client|kill", b"multi"}


def documented(commands):
    for name, docs in commands.items():
        yield from documented(docs.get(b"subcommands", {}))
        if b"arguments" in docs and name not in LEFT_OUT and not name.endswith(b"subscribe"):
            yield name, docs


def words_of(arguments, rng):
    """Pairs of a word and whether a number may take its place, with each choice made by `rng`."""
    for argument in arguments:
        if "optional" in argument.get(b"flags", []) and rng.random() < 0.5:
            continue
        if b"token" in argument:
            yield argument[b"token"], False
        parts, kind = argument.get(b"arguments"), argument[b"type"]
        if parts:
            yield from words_of([rng.choice(parts)] if kind == b"oneof" else parts, rng)
        elif kind != b"pure-token":
            yield USUAL.get(argument[b"name"], 1), kind != b"key"


def calls_of(name, docs):
    rng = random.Random(name)
    forms = {tuple(words_of(docs[b"arguments"], rng)): None for _ in range(60)}
    seen = set()
    for form in sorted(forms, key=len):
        words = [*name.split(b"|"), *(word for word, _ in form)]
        places = [at for at, (_, is_free) in enumerate(form, len(words) - len(form)) if is_free]
        for at in places:
            # A place is told apart by the keyword before it, and its distance from that.
            keyword = max(i for i in range(at) if isinstance(words[i], bytes))
            if (role := (words[keyword], at - keyword)) not in seen:
                seen.add(role)
                yield from ([*words[:at], edge, *words[at + 1:]] for edge in EDGES)
        for _ in range(2 if len(places) > 1 else 0):
            yield [rng.choice(EDGES) if at in places and rng.random() < 0.6 else word
                   for at, word in enumerate(words)]


def test_no_number_crashes_or_stalls_any_command(start_capped):
    server = start_capped("--proto-max-bulk-len", "1mb")
    called = set()
    for name, docs in documented(server.client(3)("COMMAND", "DOCS")):
        setup = [("DEL", 1), *KEYS.get(docs[b"group"], STRING)]
        with server.client() as client:
            for call in calls_of(name, docs):
                # Nothing blocks in a transaction, and a pause ends with it.
                commands = [*setup, ("MULTI",), call, ("CLIENT", "UNPAUSE"), ("EXEC",), ("RESET",)]
                assert client.pipeline(commands)[-1].value == "RESET", call
                called.add(name)
    assert {b"getrange", b"xautoclaim", b"zrangebyscore", b"expire", b"blmpop"} <= called
    assert b"agrees" in server.client()("MEMORY", "DOCTOR")


@pytest.mark.parametrize("timeout", [2**31, 2**32, 2**53 // 1000])
def test_a_long_timeout_does_not_wrap_into_a_short_one(timeout, server, client):
    client.send("BLPOP", "k", timeout)
    other = server.client()
    assert other("BLPOP", "k", "0.05") is None
    other("RPUSH", "k", "x")
    assert client.read().value == [b"k", b"x"]


def test_counters_and_deadlines_stop_at_their_ends(client):
    client("SET", "k", 2**63 - 1)
    for command in [("INCR", "k"), ("DECRBY", "k", -2**63), ("EXPIRE", "k", 2**63 - 1),
                    ("PEXPIRE", "k", 2**63 - 1), ("EXPIREAT", "k", -2**63)]:
        with pytest.raises(ReplyError, match="overflow|invalid expire time"):
            client(*command)
    assert client("PEXPIREAT", "k", 2**63 - 1) == 1
    assert client("PEXPIRETIME", "k") == 2**63 - 1
    assert client("GETRANGE", "k", -2**63, 2**63 - 1) == b"%d" % (2**63 - 1)
    assert client("PEXPIREAT", "k", -2**63) == 1
    assert client("EXISTS", "k") == 0
