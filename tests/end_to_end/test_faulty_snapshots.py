"""Values with faults that Redis lets pass: mended where the right value is plain, else refused."""

import struct

import pytest
from harness import ReplyError


def crc64(data):
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0x95AC9329AC4BC9B5 if crc & 1 else 0)
    return struct.pack("<Q", crc)


def payload(value):
    return value + b"\x0a\0" + crc64(value + b"\x0a\0")


def string(text):
    return struct.pack(">H", 0x4000 | len(text)) + text


def listpack(*items, count=None):
    body = b"".join(bytes([item, 1] if isinstance(item, int) else
                          [0x80 | len(item), *item, len(item) + 1]) for item in items)
    return string(struct.pack("<IH", len(body) + 7, count or len(items)) + body + b"\xff")


def intset(*members):
    return b"\x0b" + string(struct.pack(f"<II{len(members)}h", 2, len(members), *members))


def raw_id(millis):
    return struct.pack(">QQ", millis, 0)


def stream(live=2, deleted=0, end_of_names=0, step=1, entry_count=4, node_count=None, length=2,
           last=2, added=2, pending=(1, 2), owned=(1, 2)):
    """Entries 1-0 and 2-0, both pending with the one consumer of the one group."""
    node = listpack(live, deleted, 1, b"f", end_of_names,
                    2, 0, 0, b"a", 4, 2, step, 0, b"b", entry_count, count=node_count)
    history = bytes([length, last, 0, 1, 0, 0, 0, added])
    group = string(b"g") + bytes([2, 0, 2, len(pending)])
    group += b"".join(raw_id(millis) + bytes(8) + b"\1" for millis in pending)
    consumer = string(b"c") + bytes(8) + bytes([len(owned)]) + b"".join(map(raw_id, owned))
    return b"\x13\1" + string(raw_id(1)) + node + history + b"\1" + group + b"\1" + consumer


# The faulty value, and the sound one that it stands for.
MENDED = {
    "stream too long": (stream(length=4), stream()),
    "stream too short": (stream(length=0), stream()),
    "live count": (stream(live=3), stream()),
    "deleted count": (stream(deleted=3), stream()),
    "end of names": (stream(end_of_names=5), stream()),
    "entry count": (stream(entry_count=9), stream()),
    "node count": (stream(node_count=3), stream()),
    "last ID": (stream(last=1), stream()),
    "entries added": (stream(added=1), stream()),
    "pending order": (stream(pending=(2, 1)), stream()),
    "hash count": (b"\x10" + listpack(b"f", 1, count=4), b"\x10" + listpack(b"f", 1)),
    "list count": (b"\x12\1\2" + listpack(1, 2, count=3), b"\x12\1\2" + listpack(1, 2)),
    "intset order": (intset(2, 1), intset(1, 2)),
    "intset repeat": (intset(1, 1), intset(1)),
}

REFUSED = {
    "one ID for two entries": stream(step=0),
    "pending twice": stream(pending=(1, 1, 2)),
    "pending with nobody": stream(owned=(1,)),
    "two values for a field": b"\x10" + listpack(b"f", 1, b"f", 2),
    "two scores for a member": b"\x11" + listpack(b"m", 1, b"m", 2),
}


def test_a_plain_fault_is_mended_and_logged(start_server, start_redis, tmp_path):
    records = b"".join(faulty[:1] + string(name.encode()) + faulty[1:]
                       for name, (faulty, _) in MENDED.items())
    file = b"REDIS0010" + records + b"\xff"
    for name in "ours", "redis":
        (tmp_path / name).mkdir()
        (tmp_path / name / "dump.rdb").write_bytes(file + crc64(file))
    assert start_redis(folder=tmp_path / "redis").client()("DBSIZE") == len(MENDED)

    server = start_server(folder=tmp_path / "ours")
    client = server.client()
    for name, (faulty, sound) in MENDED.items():
        client("RESTORE", "sound", 0, payload(sound), "REPLACE")
        client("RESTORE", f"restored {name}", 0, payload(faulty))
        assert client("DUMP", name) == client("DUMP", f"restored {name}") == client("DUMP", "sound")
    assert client("XLEN", "stream too long") == 2
    server.stop()
    for name in MENDED:
        assert f"Mended the key '{name}'" in server.log
        assert f"Mended the key 'restored {name}'" in server.log
    assert "'sound'" not in server.log


def test_any_other_fault_is_refused(client):
    for faulty in REFUSED.values():
        with pytest.raises(ReplyError, match="Bad data format"):
            client("RESTORE", "key", 0, payload(faulty))


def test_scores_are_read_as_in_c(client):
    client("RESTORE", "key", 0, payload(b"\x11" + listpack(b"a", b"+1.5", b"b", b"1e400")))
    assert client("ZMSCORE", "key", "a", "b") == [b"1.5", b"inf"]
