"""Clients that behave oddly are served properly, and do not keep others waiting."""

import socket
import struct
from pathlib import Path

from harness import encode, wait_until


def connected(client):
    return client.info("clients")["connected_clients"]


def test_a_huge_pipeline_may_be_written_before_anything_is_read(server, client):
    """Both directions are far larger than the sockets' buffers."""
    value = bytes(4000)
    count = client.send_all([("ECHO", value)] * 10_000)
    assert server.client()("PING") == "PONG"
    assert all(client.read().value == value for _ in range(count))


def test_a_client_that_never_reads_is_held_back(server, client):
    client("SET", "big", bytes(1 << 20))
    server.client().send_all([("GET", "big"), ("INCR", "served")] * 2000)
    wait_until(lambda: client("GET", "served"))
    assert max(int(client("GET", "served")) for _ in range(300)) < 100


def test_a_half_closed_client_gets_all_its_replies(client):
    client.send_all([("SET", "k", bytes(100_000)), *[("GET", "k")] * 200])
    client.socket.shutdown(socket.SHUT_WR)
    assert len(client.read_until_closed()) == 5 + 200 * len(b"$100000\r\n\r\n") + 200 * 100_000


def test_what_a_client_leaves_unfinished_has_no_effect(server, client):
    for data in [encode("SET", "k", "value")[:-3], encode("MULTI") + encode("SET", "k", 1),
                 encode("BLMOVE", "jobs", "k", "LEFT", "LEFT", 0)]:
        for resets in (False, True):
            with server.client() as leaver:
                leaver("PING")
                leaver.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER,
                                         struct.pack("ii", resets, 0))
                leaver.send_bytes(data)
    wait_until(lambda: connected(client) == 1)
    client("RPUSH", "jobs", "job")
    assert client("KEYS", "*") == [b"jobs"]


def test_a_trickling_client_delays_nobody(server, client):
    other = server.client()
    for byte in encode("SET", "k", "value"):
        assert other("EXISTS", "k") == 0
        client.send_bytes(bytes([byte]))
    assert client.read().value == "OK"


def test_a_long_pipeline_lets_others_in(server, client):
    count = 30_000
    other = server.client()
    client("SETRANGE", "bits", 200_000, "x")
    client.send_all([("INCR", "n"), *[("BITPOS", "bits", 1)] * count, ("INCR", "n")])
    assert wait_until(lambda: other("GET", "n")) == b"1"


def test_idle_clients_time_out_unless_they_wait_for_something(start_server):
    server = start_server("--timeout", 1)
    subscriber, blocked = server.client(), server.client()
    subscriber("SUBSCRIBE", "news")
    blocked.send("BLPOP", "jobs", 0)
    assert server.client().read_until_closed() == b""
    other = server.client()
    assert other.pipeline([("PUBLISH", "news", 1), ("RPUSH", "jobs", 1)])[0].value == 1
    assert blocked.read().value == [b"jobs", b"1"]


def test_keepalive_is_armed(start_server):
    server = start_server("--tcp-keepalive", 50)
    client = server.client()
    client("PING")
    ends = [f"0100007F:{port:04X}" for port in (server.port, client.socket.getsockname()[1])]

    def seconds_to_probe():
        rows = map(str.split, Path("/proc/net/tcp").read_text().splitlines())
        timers = [row[5].split(":") for row in rows if row[1:3] == ends]
        return [int(left, 16) / 100 for kind, left in timers if kind == "02"]

    assert 20 < wait_until(seconds_to_probe)[0] <= 50
