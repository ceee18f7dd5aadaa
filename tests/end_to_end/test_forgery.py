"""A client's text stays text wherever the server repeats it."""

import re
import tomllib

import pytest

FORGERY = "x\r\n+OK\r\nforged:1\r\n"


@pytest.mark.parametrize("protocol", [2, 3])
def test_a_reply_cannot_be_forged(protocol, server):
    client = server.client(protocol)
    client("XGROUP", "CREATE", "s", "g", 0, "MKSTREAM")
    for command in [
        (FORGERY,), ("nothing", FORGERY), ("CONFIG", FORGERY), ("CONFIG", "SET", FORGERY, 1),
        ("CONFIG", "SET", "hz", FORGERY), ("HELLO", protocol, FORGERY), ("EXPIRE", "s", 1, FORGERY),
        ("XACK", FORGERY), ("XREADGROUP", "GROUP", FORGERY, "c", "STREAMS", FORGERY, ">"),
        ("XINFO", "CONSUMERS", "s", FORGERY), ("CLIENT", "LIST", "TYPE", FORGERY),
        ("EVAL", "return {ok = ARGV[1]}", 0, FORGERY),
        ("EVAL", "return {err = ARGV[1]}", 0, FORGERY),
        ("EVAL", "error(ARGV[1])", 0, FORGERY),
        ("EVAL", "return {big_number = ARGV[1]}", 0, FORGERY),
        ("EVAL", "return redis.call(ARGV[1])", 0, FORGERY), ("EVAL", f"[[{FORGERY}]]", 0),
        ("FUNCTION", "LOAD", f"#!{FORGERY}"), ("FCALL", FORGERY, 0),
    ]:
        _, after = client.pipeline([command, ("ECHO", "next")])
        assert after.value == b"next", command


def test_a_log_line_cannot_be_forged(server, client):
    client("EVAL", "redis.log(redis.LOG_WARNING, ARGV[1])", 0, FORGERY + "\x1b[2J")
    assert "forged:1" in server.log and "\x1b" not in server.log
    assert all(re.match(r"\d{4}-\d\d-\d\dT", line) for line in server.log.splitlines())


def test_client_list_cannot_be_forged(client):
    for text in [FORGERY, "a flags=M"]:
        for command in [("CLIENT", "SETNAME", text), ("HELLO", 2, "SETNAME", text),
                        ("CLIENT", "SETINFO", "LIB-NAME", text)]:
            assert client.reply(*command).is_error
    assert client.reply(FORGERY).is_error
    [line] = [line for line in client("CLIENT", "LIST").splitlines() if b"client|list" in line]
    assert line.count(b"flags=") == 1 and b"forged" not in client("CLIENT", "LIST")


def test_info_cannot_be_forged(client):
    for text in [FORGERY, "a:count=9,b x", "#Server x"]:
        assert client.reply("EVAL", "return {err = ARGV[1]}", 0, text).is_error
    for line in client("INFO", "errorstats").splitlines()[1:]:
        assert re.fullmatch(rb"errorstat_[^:#\s]*:count=\d+", line)
    assert "forged" not in client.info("everything")


def test_monitor_lines_cannot_be_forged(server, client):
    client("MONITOR")
    server.client()("ECHO", FORGERY)
    assert client.read().value.endswith('"ECHO" "x\\r\\n+OK\\r\\nforged:1\\r\\n"')


@pytest.mark.parametrize("password", [b'"\nport = 1\n#', b"'''\n[[namespace]]", b"\\", b"\xff\0\r"])
def test_a_rewritten_config_cannot_be_forged(password, start_server):
    server = start_server(config="hz = 5\n")
    client = server.client()
    client("CONFIG", "SET", "requirepass", password)
    client("CONFIG", "REWRITE")
    written = tomllib.loads(server.config_path.read_text())
    assert set(written) == {"hz", "port", "requirepass"} and written["port"] == server.port
    server.restart()
    assert server.client()("AUTH", password) == "OK"
