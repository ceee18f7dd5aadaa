"""Who is served: protected mode, the password, and browsers."""

import subprocess

import pytest

from harness import ReplyError, wait_until

OUTSIDE = "192.0.2.1"
IN_OWN_NETWORK = ["unshare", "--net", "sh", "-c",
                  f'ip link set lo up && ip address add {OUTSIDE}/32 dev lo && exec "$@"', "sh"]


def test_protected_mode_turns_away_other_addresses(new_server):
    if subprocess.run([*IN_OWN_NETWORK, "true"]).returncode != 0:
        pytest.skip("making a network namespace needs CAP_SYS_ADMIN and iproute2")
    server = new_server("--bind", f"127.0.0.1 {OUTSIDE}", wrapper=IN_OWN_NETWORK).spawn()
    wait_until(lambda: "is ready" in server.log, timeout=60)

    def ask(host, *words):
        command = ["nsenter", f"--target={server.pid}", "--net",
                   "redis-cli", "-h", host, "-p", str(server.port), *words]
        return subprocess.run(command, capture_output=True, text=True, timeout=60).stdout.strip()

    assert ask(OUTSIDE, "SET", "k", "v").startswith("DENIED")
    assert ask("127.0.0.1", "DBSIZE") == "0"
    assert ask("127.0.0.1", "CONFIG", "SET", "protected-mode", "no") == "OK"
    assert ask(OUTSIDE, "PING") == "PONG"
    ask("127.0.0.1", "CONFIG", "SET", "protected-mode", "yes", "requirepass", "secret")
    assert ask(OUTSIDE, "PING").startswith("NOAUTH")
    assert ask(OUTSIDE, "-a", "secret", "PING") == "PONG"


def test_every_command_but_the_handshake_needs_the_password(start_server):
    server = start_server("--requirepass", "secret")
    owner, stranger = server.client(), server.client()
    owner("AUTH", "secret")
    names = set(owner("COMMAND", "LIST")) - {b"auth", b"hello", b"quit", b"reset"}
    runnable = names - {name.partition(b"|")[0] for name in names if b"|" in name} | {b"command"}
    assert len(runnable) > 300
    for name, arity, *_ in owner("COMMAND", "INFO", *runnable):
        words = name.split(b"|")
        reply = stranger.reply(*words, *[1] * (abs(arity) - len(words)))
        assert b"NOAUTH" in reply.raw, name


def test_passwords_are_not_repeated(start_server):
    server = start_server("--requirepass", "secret-1", "--loglevel", "debug",
                          "--slowlog-log-slower-than", 0)
    monitor, client = server.client(), server.client()
    with pytest.raises(ReplyError, match="NOAUTH"):
        client("GET", "k")
    monitor.pipeline([("AUTH", "secret-1"), ("MONITOR",)])
    client.pipeline([("AUTH", "secret-0"), ("AUTH", "default", "secret-1"),
                     ("HELLO", 2, "AUTH", "default", "secret-1"), ("MULTI",),
                     ("CONFIG", "SET", "hz", 5, "requirepass", "secret-2"), ("EXEC",),
                     ("ECHO", "end")])
    while b'"end"' not in (line := monitor.read().raw):
        assert b"secret" not in line
    assert b"secret" not in client.reply("SLOWLOG", "GET", -1).raw + client("INFO", "everything")
    assert "secret-" not in server.log


@pytest.mark.parametrize("method", [b"POST", b"GET", b"PUT", b"OPTIONS"])
def test_an_http_request_runs_no_command(method, server, client):
    browser = server.client()
    browser.send_bytes(method + b" / HTTP/1.1\r\nHost: localhost\r\n\r\nSET k v\r\n")
    assert browser.read_until_closed() == b""
    assert client("DBSIZE") == 0
