"""The program as an operator meets it: flags, addresses, signals, logs and systemd."""

import signal
import socket
import stat
import subprocess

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
