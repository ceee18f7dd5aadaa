"""Data goes from Redis to miniredis and back, by file and by DUMP."""

import shutil
from pathlib import Path

import pytest
from datasets import FAR_FUTURE_MS, contents, populate, value_of

RELEASED = sorted((Path(__file__).parent / "fixtures").glob("*.rdb"))


def folder_with(snapshot, folder):
    folder.mkdir()
    shutil.copy(snapshot, folder / "dump.rdb")
    return folder


@pytest.mark.parametrize("flags", [(), ("--rdbcompression", "no", "--rdbchecksum", "no")])
def test_files_move_both_ways(flags, start_server, start_any_redis, tmp_path):
    redis = start_any_redis(*flags)
    client = redis.client()
    populate(client)
    client("SET", "huge", bytes(range(256)) * 9000)
    expected = contents(client)
    client("SAVE")

    ours = start_server(*flags, folder=folder_with(redis.folder / "dump.rdb", tmp_path / "ours"))
    assert contents(ours.client()) == expected
    ours.restart()
    assert contents(ours.client()) == expected

    back = start_any_redis("--sanitize-dump-payload", "yes",
                           folder=folder_with(ours.folder / "dump.rdb", tmp_path / "back"))
    assert b"miniredis" in (back.folder / "dump.rdb").read_bytes()
    assert contents(back.client()) == expected


@pytest.mark.parametrize("direction", [1, -1], ids=["to redis", "from redis"])
def test_payloads_move(direction, client, start_any_redis):
    redis = start_any_redis("--sanitize-dump-payload", "yes").client()
    source, target = [client, redis][::direction]
    populate(source)
    for key in source("KEYS", "*"):
        target("RESTORE", key, 0, source("DUMP", key))
        assert value_of(target, key) == value_of(source, key)
    target("FUNCTION", "RESTORE", source("FUNCTION", "DUMP"))
    assert target("FCALL", "price", 0) == 42


def test_idle_times_come_from_redis(start_server, start_any_redis):
    redis = start_any_redis("--maxmemory-policy", "allkeys-lru")
    client = redis.client()
    client("SET", "fresh", "text")
    client("RESTORE", "stale", 0, client("DUMP", "fresh"), "IDLETIME", 5000)
    client("SAVE")
    ours = start_server(folder=redis.folder).client()
    assert ours("OBJECT", "IDLETIME", "stale") > 4000 > ours("OBJECT", "IDLETIME", "fresh")


@pytest.mark.parametrize("snapshot", RELEASED, ids=lambda path: path.name)
def test_snapshots_of_earlier_releases_load(snapshot, start_server, start_any_redis, tmp_path):
    """Each holds `populate(client, large=150)`, as that release saved it. They never change."""
    ours = start_server(folder=folder_with(snapshot, tmp_path / "ours")).client()
    redis = start_any_redis(folder=folder_with(snapshot, tmp_path / "redis")).client()
    assert contents(ours) == contents(redis)
    assert ours("PEXPIRETIME", "hash small") == FAR_FUTURE_MS
    assert ours("XPENDING", "stream small", "workers")[0] == 11
