"""The whole command table beside Redis's. Cluster clients and proxies route by it."""

import pytest

FIELDS = ["name", "arity", "flags", "first key", "last key", "step", "categories", "tips", "specs"]
# A node that is loading still describes its cluster, and FORGET waits for the other nodes.
OWN_FLAGS = {f"cluster|{name}".encode()
             for name in ["info", "keyslot", "myid", "nodes", "shards", "slots", "forget"]}


def table_of(infos):
    table = {}
    for *fields, children in infos:
        row = dict(zip(FIELDS, fields))
        row["specs"] = [without_notes(spec) for spec in row["specs"]]
        table |= {row["name"]: row} | table_of(children)
    return table


def without_notes(spec):
    return spec[2:] if spec[0] == b"notes" else spec


def unsupported_of(docs):
    for name, doc in zip(docs[::2], docs[1::2]):
        doc = dict(zip(doc[::2], doc[1::2]))
        yield from unsupported_of(doc.get(b"subcommands", []))
        if doc[b"summary"] == b"Not supported.":
            yield name


def but_cluster(names):
    """Nodes are managed in another way, so each has subcommands that the other lacks."""
    return {name for name in names if not name.startswith(b"cluster|")}


def test_every_row_is_as_in_redis(client, start_redis):
    ours, theirs = table_of(client("COMMAND")), table_of(start_redis().client()("COMMAND"))
    unsupported = set(unsupported_of(client("COMMAND", "DOCS")))
    differences = []
    for name in ours.keys() & theirs.keys():
        for field in ["arity", "tips"] if name in unsupported else FIELDS:
            if ours[name][field] != theirs[name][field] and not (
                    field == "flags" and name in OWN_FLAGS):
                differences.append((name, field, ours[name][field], theirs[name][field]))
    assert differences == []
    assert but_cluster(ours.keys() - theirs.keys()) == {b"client|setinfo", b"sentinel"}
    assert but_cluster(theirs.keys() - ours.keys()) == {
        b"memory|malloc-stats", b"pfdebug", b"pfselftest", b"restore-asking"}


@pytest.mark.parametrize("protocol", [2, 3])
def test_keys_and_their_uses_are_found_as_in_redis(server, start_redis, protocol):
    ours, theirs = server.client(protocol), start_redis().client(protocol)
    lines = ["SET k v", "SET k v NX GET", "BITFIELD k GET u8 0", "BITFIELD k SET u8 0 1",
             "BITFIELD k OVERFLOW SAT GET u8 0", "XREAD COUNT 1 STREAMS a b 0 0",
             "XREADGROUP GROUP g c STREAMS a >", "GEORADIUS k 1 1 1 km STORE d", "SORT k STORE d",
             "ZUNIONSTORE d 2 a b", "SINTERSTORE d a b", "EVAL s 1 k", "LMOVE a b LEFT LEFT"]
    asked = [("COMMAND", "GETKEYSANDFLAGS", *line.split()) for line in lines]
    asked += [("COMMAND", "INFO", name) for name in ["xread", "georadius", "dbsize", "get"]]
    for command in asked:
        assert ours.reply(*command).raw == theirs.reply(*command).raw, command
