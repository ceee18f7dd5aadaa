"""Saving and loading in a real process: signals, crashes, bad disks and bad files."""

import random
import signal
import time

import pytest

from harness import Client, ReplyError, wait_until

FILL = """for i = 1, tonumber(ARGV[1]) do
  redis.call('set', 'key:' .. i, ARGV[2] .. string.rep(redis.sha1hex(i), tonumber(ARGV[3])))
end"""


def fill(client, keys, generation=0, size=400):
    client("EVAL", FILL, 0, keys, f"{generation} ", size // 40)


def generations(client, keys):
    return {value.split()[0] for value in client("MGET", *(f"key:{n + 1}" for n in range(keys)))}


def wait_for_save(client):
    wait_until(lambda: not client.info("persistence")["rdb_bgsave_in_progress"], "the save", 60)


def temporary_files(server):
    return list(server.folder.glob("temp-*"))


def stall_a_save(server, client):
    """Stops the process while its temporary file exists."""
    while True:
        client("BGSAVE")
        wait_until(lambda: temporary_files(server)
                   or not client.info("persistence")["rdb_bgsave_in_progress"])
        server.send_signal(signal.SIGSTOP)
        time.sleep(0.05)
        if temporary_files(server):
            return
        server.send_signal(signal.SIGCONT)
        wait_for_save(client)


@pytest.mark.parametrize("flags, ending, is_saved", [
    ((), signal.SIGTERM, True),
    ((), signal.SIGINT, True),
    ((), ["SHUTDOWN"], True),
    ((), ["SHUTDOWN", "NOSAVE"], False),
    (("--save", ""), signal.SIGTERM, False),
    (("--save", ""), ["SHUTDOWN", "SAVE", "NOW"], True),
])
def test_what_an_ending_saves(flags, ending, is_saved, start_server):
    server = start_server(*flags, "--dbfilename", "cache.rdb")
    client = server.client()
    client("SET", "k", "v")
    client.send(*ending) if isinstance(ending, list) else server.send_signal(ending)
    assert server.wait() == 0
    assert (server.folder / "cache.rdb").exists() == is_saved
    assert server.start().client()("EXISTS", "k") == is_saved


def test_a_kill_at_any_moment_leaves_a_whole_snapshot(server):
    keys = 10_000
    client = server.client()
    fill(client, keys)
    began = time.monotonic()
    client("SAVE")
    duration = time.monotonic() - began
    saved = b"0"
    for generation in range(1, 7):
        fill(client, keys, generation)
        client("BGSAVE")
        client.send_all(("SET", f"key:{n + 1}", "later") for n in range(0, keys, 20))
        time.sleep(random.uniform(0, 1.5 * duration))
        server.kill()
        client = server.start().client()
        found = generations(client, keys)
        assert found in ({saved}, {b"%d" % generation})
        assert not temporary_files(server)
        [saved] = found


def test_a_second_server_leaves_the_first_ones_save_alone(server, start_server):
    client = server.client()
    fill(client, 30_000)
    stall_a_save(server, client)
    second = start_server(folder=server.folder)
    second.client()("SAVE")
    assert len(temporary_files(server)) == 1
    server.send_signal(signal.SIGCONT)
    wait_for_save(client)
    assert client.info("persistence")["rdb_last_bgsave_status"] == "ok"
    second.kill()
    assert second.start().client()("DBSIZE") == 30_000


def test_a_full_disk_is_reported_and_fails_the_shutdown(start_server):
    server = start_server(wrapper=["prlimit", "--fsize=200000"])
    client = server.client()
    client("SET", "k", "v")
    client("SAVE")
    good = (server.folder / "dump.rdb").read_bytes()
    client("SET", "big", random.randbytes(300_000))
    client("BGSAVE")
    wait_for_save(client)
    assert client.info("persistence")["rdb_last_bgsave_status"] == "err"
    assert "File too large" in server.log

    server.send_signal(signal.SIGTERM)
    wait_until(lambda: "Not shutting down" in server.log)
    assert client("SET", "k", "w") == "OK"
    server.send_signal(signal.SIGTERM)
    assert server.wait() == 1
    assert (server.folder / "dump.rdb").read_bytes() == good
    assert not temporary_files(server)


@pytest.mark.parametrize("damage, message", [
    (lambda good: good[:-20], "truncated"),
    (lambda good: b"", "truncated"),
    (lambda good: good.replace(b"value", b"vague"), "checksum"),
    (lambda good: b"REDIS0013" + good[9:], "version 13"),
    (lambda good: b"REDIS0012\x18\x01h" + bytes(30), "key 'h': hash-field TTLs"),
    (lambda good: b"REDIS0009\x07\x01j\x81\x45\xe2\x52\x38\xdf\x91\x2c\x00", "'ReJSON-RL'"),
    (lambda good: b"REDIS0003\xfe\x20\xff", "'databases' is 16"),
    (lambda good: b"REDIS0003" + b"\x00\x01k\x01v" * 2 + b"\xff", "'k' is there twice"),
])
def test_a_bad_file_stops_the_start_and_is_left_alone(damage, message, server):
    server.client()("SET", "key", "value")
    server.stop()
    path = server.folder / "dump.rdb"
    bad = damage(path.read_bytes())
    path.write_bytes(bad)
    assert server.spawn().wait() == 1
    assert message in server.log and "at offset" in server.log
    assert path.read_bytes() == bad


def test_a_long_load_answers_loading_and_is_never_saved_in_half(new_server):
    server = new_server()
    path = server.folder / "dump.rdb"
    # Long-expired keys take time to read, but no memory.
    expired = b"\xfd\x01\x00\x00\x00" + b"\x00\x01k\x00"
    path.write_bytes(b"REDIS0003" + expired * 30_000_000 + b"\xff")
    written = path.stat()
    server.spawn()
    wait_until(lambda: "Answering LOADING" in server.log or "is ready" in server.log)
    with Client.connect(server.port) as client:
        if not client.info("persistence")["loading"]:
            pytest.skip("this machine loaded the file too fast")
        with pytest.raises(ReplyError, match="^LOADING"):
            client("GET", "k")
    server.stop()
    assert path.stat().st_mtime_ns == written.st_mtime_ns
    path.unlink()


def test_memory_stays_level_when_a_save_meets_a_flush_and_writes(start_server, real_allocator):
    server = start_server("--save", "")
    client = server.client()
    keys = 20_000
    fill(client, keys, size=4000)
    before = server.resident_bytes()
    client.pipeline([("BGSAVE",), ("FLUSHALL", "ASYNC")])
    for first in range(0, keys, 100):
        client.pipeline(("SET", f"key:{first + n}", "later" * 800) for n in range(100))
    wait_for_save(client)
    assert server.peak_resident_bytes() < before * 1.1
    server.restart()
    assert generations(server.client(), keys) == {b"0"}
