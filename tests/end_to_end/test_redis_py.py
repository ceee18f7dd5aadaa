"""The redis-py client library."""

from concurrent.futures import ThreadPoolExecutor

import pytest
import redis

from harness import wait_until


@pytest.fixture
def library(server):
    with redis.Redis("127.0.0.1", server.port, socket_timeout=60) as connection:
        yield connection


def test_cache_calls(library):
    binary = bytes(range(256)) * 1000
    assert library.set(b"\x00key\r\n", binary, ex=1000)
    assert library.get(b"\x00key\r\n") == binary
    assert 900 < library.ttl(b"\x00key\r\n") <= 1000
    assert library.mset({"a": 1, "b": 2})
    assert library.mget("a", "missing", "b") == [b"1", None, b"2"]
    assert library.incrbyfloat("a", 0.5) == 1.5
    assert set(library.scan_iter("?")) == {b"a", b"b"}


def test_expiry_needs_no_access(library):
    library.set("brief", 1, px=20)
    wait_until(lambda: library.info("stats")["expired_keys"] == 1, "the key to expire")
    assert library.dbsize() == 0


def test_errors_leave_the_connection_usable(library):
    library.rpush("queue", "job")
    with pytest.raises(redis.ResponseError, match="^WRONGTYPE"):
        library.get("queue")
    with pytest.raises(redis.ResponseError, match="^unknown command"):
        library.execute_command("NONSENSE")
    assert library.lpop("queue") == b"job"


def test_long_pipeline(library):
    pipeline = library.pipeline(transaction=False)
    for _ in range(10_000):
        pipeline.incr("counter")
    assert pipeline.execute() == list(range(1, 10_001))


def test_optimistic_transactions_lose_no_update(library):
    def increment(pipeline):
        value = int(pipeline.get("counter") or 0)
        pipeline.multi()
        pipeline.set("counter", value + 1)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: library.transaction(increment, "counter"), range(200)))
    assert library.get("counter") == b"200"


def test_introspection_replies_parse(library):
    library.set("a", 1, ex=1000)
    info = library.info()
    assert info["redis_version"].startswith("7.0.")
    assert (info["db0"]["keys"], info["db0"]["expires"]) == (1, 1)
    assert library.config_get("maxmemory-policy") == {"maxmemory-policy": "noeviction"}
    assert library.client_info()["id"] == library.client_id()
    assert library.memory_usage("a") > 0
    assert library.memory_stats()["keys.count"] == 1
    assert library.command()["get"]["arity"] == 2


def test_password_database_and_name(start_server):
    port = start_server("--requirepass", "sesame").port
    with pytest.raises(redis.AuthenticationError):
        redis.Redis("127.0.0.1", port).get("a")
    with redis.from_url(f"redis://:sesame@127.0.0.1:{port}/5", client_name="worker") as library:
        assert ("worker", "5") in [(row["name"], row["db"]) for row in library.client_list()]
