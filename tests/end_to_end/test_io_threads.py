"""Connections on four loops around the one keyspace."""

import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import wait_until

CLIENTS = 8


@pytest.fixture
def server(start_server):
    return start_server("--io-threads", 4)


def in_parallel(server, work):
    clients = [server.client() for _ in range(CLIENTS)]
    with ThreadPoolExecutor(CLIENTS) as pool:
        return list(pool.map(work, clients, range(CLIENTS)))


def test_each_loop_has_a_thread(server, start_server):
    def threads(of):
        return len(os.listdir(f"/proc/{of.pid}/task"))

    assert threads(server) == threads(start_server()) + 4


def test_pipelines_keep_their_order_and_lose_nothing(server):
    def count(client, number):
        replies = client.pipeline([("INCR", f"own:{number}"), ("INCR", "shared")] * 3000)
        return [reply.value for reply in replies[::2]]

    assert in_parallel(server, count) == [list(range(1, 3001))] * CLIENTS
    assert server.client()("GET", "shared") == b"%d" % (3000 * CLIENTS)


def test_large_values_arrive_whole(server):
    def echo(client, number):
        value = os.urandom(3_000_000)
        client("SET", number, value)
        return [reply.value for reply in client.pipeline([("GET", number)] * 4)] == [value] * 4

    assert all(in_parallel(server, echo))


def test_blocked_clients_and_subscribers_are_woken_across_loops(server, client):
    workers = [server.client() for _ in range(4)]
    subscribers = [server.client() for _ in range(4)]
    for worker, subscriber in zip(workers, subscribers):
        worker.send("BLPOP", "jobs", 0)
        subscriber("SUBSCRIBE", "news")
    wait_until(lambda: client.info("clients")["blocked_clients"] == 4)
    client("RPUSH", "jobs", *"abcd")
    assert client("PUBLISH", "news", "hello") == 4
    assert sorted(worker.read().value[1] for worker in workers) == [b"a", b"b", b"c", b"d"]
    assert [subscriber.read().value[2] for subscriber in subscribers] == [b"hello"] * 4


def test_clients_come_and_go_while_settings_change(server, client):
    def churn(admin, number):
        for round_number in range(50):
            with server.client() as visitor:
                visitor.send_all([("SET", f"{number}:{round_number}", "x" * 5000)] * 20)
                visitor.read()
            admin("CONFIG", "SET", "maxmemory", f"{1 + round_number % 2}mb",
                  "maxmemory-policy", "allkeys-lru")
        admin.close()

    in_parallel(server, churn)
    wait_until(lambda: client.info("clients")["connected_clients"] == 1)
    assert client.info("memory")["used_memory"] <= 2 << 20


def test_a_busy_script_hears_clients_on_other_loops(server, client):
    client("CONFIG", "SET", "busy-reply-threshold", 20)
    client.send("EVAL", "while true do end", 0)

    def be_refused(other, _):
        wait_until(lambda: other.reply("PING").raw.startswith(b"-BUSY"), "the script to be busy")

    in_parallel(server, be_refused)
    assert server.client()("SCRIPT", "KILL") == "OK"
    assert b"killed by user" in client.read().raw


def test_a_stop_amid_writes_saves_what_was_answered(server):
    clients = [server.client() for _ in range(CLIENTS)]
    for number, client in enumerate(clients):
        client("INCR", number)
    for number, client in enumerate(clients):
        client.send_all([("INCR", number)] * 2000)
    server.restart()
    assert server.client()("EXISTS", *range(CLIENTS)) == CLIENTS
