"""The program as an operator meets it: flags, addresses, signals, logs and systemd."""

import platform
import random
import re
import shutil
import signal
import socket
import stat
import subprocess
import tomllib

import pytest

from harness import Client, wait_until


def run(binary, *flags):
    return subprocess.run([binary, *flags], capture_output=True, text=True, timeout=60, cwd="/")


def has_ipv6():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        return False
    return True


def test_help_and_version(binary, client):
    usage = run(binary, "--help")
    assert usage.returncode == 0
    assert all(f"--{name.decode()}" in usage.stdout
               for name in client("CONFIG", "GET", "max*", "tls-*")[::2])
    version = run(binary, "--version")
    assert (version.returncode, version.stdout.split()[:2]) == (
        0, ["miniredis", client.info("server")["miniredis_version"]])


def test_a_wrong_flag_is_named(binary):
    outcome = run(binary, "--maxmemroy", "1mb")
    assert outcome.returncode == 1 and "the nearest is --maxmemory" in outcome.stderr


def test_the_start_up_line_and_the_log_file(start_server, tmp_path):
    log = tmp_path / "miniredis.log"
    server = start_server("--logfile", log, "--maxmemory", "1mb", "--maxmemory-policy",
                          "allkeys-lfu")
    assert (f"ready on 127.0.0.1:{server.port} with maxmemory 1048576 and policy allkeys-lfu"
            in log.read_text())
    log.write_text("")  # As logrotate does.
    server.stop()
    assert log.read_text().endswith("Stopped\n") and "\0" not in log.read_text()
    assert server.log == ""


def test_the_log_leaves_out_what_is_below_its_level(start_server):
    server = start_server("--loglevel", "warning")
    client = server.client()
    log_each = "for level = 0, 3 do redis.log(level, ARGV[1]) end"
    client("EVAL", log_each, 0, "before")
    client("CONFIG", "SET", "loglevel", "verbose")
    client("EVAL", log_each, 0, "after")
    assert re.findall(r"(\w+): (before|after)$", server.log, re.M) == [
        ("warning", "before"), ("verbose", "after"), ("notice", "after"), ("warning", "after")]


def test_debians_redis_conf_is_imported(binary, start_server, start_any_redis, pytestconfig):
    stock = pytestconfig.rootpath / "build-tools/etc/redis/redis.conf"
    if not stock.exists():
        pytest.skip("needs the redis.conf that scripts/test unpacks")
    refused = run(binary, stock)
    assert refused.returncode == 1 and "--import-redis-conf" in refused.stderr

    toml = run(binary, "--import-redis-conf", stock).stdout
    left_out = set(re.findall(r"^#   line \d+, '(.*?)'", toml, re.M))
    directives = re.findall(r"^([a-z-]+) ", stock.read_text(), re.M)
    carried = set(tomllib.loads(toml))
    assert carried | left_out == set(directives) and not carried & left_out

    # Redis acts on these as it reads them, and they name the files of the machine's own service.
    harmless = re.sub(r"(?m)^(dir|logfile|pidfile|daemonize) .*", "", stock.read_text())
    redis = start_any_redis(config=harmless).client(3)
    ours = start_server("--bind", "127.0.0.1", "--dir", ".", "--logfile", "", config=toml).client(3)
    names = carried - {"port", "dir"}
    assert ours("CONFIG", "GET", *names) == redis("CONFIG", "GET", *names)


def test_a_port_in_use_stops_the_start(server, new_server):
    second = new_server(port=server.port).spawn()
    assert second.wait() == 1
    assert f"Cannot listen on 127.0.0.1:{server.port}: Address already in use" in second.log


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT], ids=lambda number: number.name)
def test_a_signal_stops_the_server_whatever_its_clients_do(number, server):
    server.client().send("BLPOP", "k", 0)
    server.client().send_bytes(b"*3\r\n")
    server.client()("SUBSCRIBE", "news")
    server.stop(number)
    assert f"Received {number.name}" in server.log


def test_sighup_applies_a_good_file_and_survives_a_bad_one(start_server):
    server = start_server(config="hz = 5")
    client = server.client()
    for text, line in [("hz = 7", "Reloaded"), ("hz = 'fast", "stay as they were")]:
        server.config_path.write_text(text)
        server.send_signal(signal.SIGHUP)
        wait_until(lambda: line in server.log)
        assert client("CONFIG", "GET", "hz") == [b"hz", b"7"]


def test_a_unix_socket(start_server, new_server, tmp_path_factory):
    path = tmp_path_factory.mktemp("unix") / "s"
    server = start_server("--unixsocket", path, "--unixsocketperm", 660)
    server.kill()
    server.start()  # Over the file that the crash left.
    assert stat.S_IMODE(path.stat().st_mode) == 0o660
    assert new_server("--unixsocket", path).spawn().wait() == 1
    with Client(socket.socket(socket.AF_UNIX)) as client:
        client.socket.connect(str(path))
        assert b" flags=U " in client("CLIENT", "INFO")
    server.stop()
    assert not path.exists()


def test_only_the_bound_addresses_are_served(start_server):
    server = start_server("--bind", "127.0.0.1 127.0.0.2")
    with Client.connect(server.port, "127.0.0.2") as client:
        assert b"laddr=127.0.0.2:" in client("CLIENT", "INFO")
    with pytest.raises(ConnectionRefusedError):
        Client.connect(server.port, "127.0.0.3")


@pytest.mark.skipif(not has_ipv6(), reason="needs ::1")
def test_ipv6(start_server):
    with Client.connect(start_server("--bind", "127.0.0.1 ::1").port, "::1") as client:
        assert b" addr=[::1]:" in client("CLIENT", "INFO")


@pytest.mark.skipif(platform.machine() != "x86_64" or not shutil.which("qemu-x86_64"),
                    reason="needs qemu-user on x86-64")
@pytest.mark.parametrize("processor", ["qemu64", "Nehalem"])
def test_a_processor_with_few_extensions_is_enough(processor, start_server, sanitized):
    """Virtual machines often show their guests no more than these have."""
    if sanitized:
        pytest.skip("ASan's address space is too large to emulate")
    server = start_server(wrapper=["qemu-x86_64", "-cpu", processor])
    value = random.randbytes(5000)
    server.client()("SET", "k", value)
    server.restart()
    payload = server.client()("DUMP", "k")
    server.wrapper = []
    server.restart()
    client = server.client()
    client("RESTORE", "copy", 0, payload)
    assert client("MGET", "k", "copy") == [value, value]


def test_systemd_is_told_once_the_snapshot_is_loaded(server, tmp_path_factory):
    server.client()("EVAL", "for i = 1, 30000 do redis.call('SET', i, i) end", 0)
    server.stop()
    path = tmp_path_factory.mktemp("systemd") / "s"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(path))
        manager.settimeout(60)
        server.env["NOTIFY_SOCKET"] = str(path)
        server.spawn()
        while (message := manager.recv(100)) != b"READY=1":
            assert message.startswith(b"EXTEND_TIMEOUT_USEC=")
        assert server.client()("DBSIZE") == 30000


def snapshot_of_expired_keys(count):
    """They take time to read, but no memory. The file lacks its last byte."""
    return b"REDIS0003" + b"\xfd\x01\x00\x00\x00\x00\x01k\x00" * count


@pytest.mark.parametrize("keys", [1, 5_000_000], ids=["short", "long"])
def test_a_server_whose_load_fails_never_says_it_is_ready(keys, new_server, tmp_path_factory):
    path = tmp_path_factory.mktemp("systemd") / "s"
    server = new_server(env={"NOTIFY_SOCKET": str(path)})
    (server.folder / "dump.rdb").write_bytes(snapshot_of_expired_keys(keys))
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(path))
        manager.settimeout(0.05)
        server.spawn()
        while True:
            was_running = server.running
            try:
                assert manager.recv(100).startswith(b"EXTEND_TIMEOUT_USEC=")
            except TimeoutError:
                if not was_running:
                    break
    assert server.wait() == 1
    assert "Cannot load" in server.log and "is ready" not in server.log


def test_the_start_up_line_follows_a_long_load(new_server):
    server = new_server("--save")
    (server.folder / "dump.rdb").write_bytes(snapshot_of_expired_keys(5_000_000) + b"\xff")
    server.spawn()
    wait_until(lambda: "is ready" in server.log, timeout=120)
    assert "Loaded 0 keys" in server.log.partition("is ready")[0]
    assert server.client()("PING") == "PONG"
