"""Scripts that do not end. These need a real clock, sockets and signals."""

import signal
import time

import pytest

from harness import wait_until

FOREVER = "while true do end"


@pytest.fixture
def server(start_server):
    return start_server("--busy-reply-threshold", "20")


def error_code(client, *command):
    reply = client.reply(*command)
    return reply.raw.split()[0][1:].decode() if reply.is_error else None


def keep_busy(server, *command):
    caller = server.client()
    caller.send(*command)
    with server.client() as latecomer:
        wait_until(lambda: error_code(latecomer, "PING") == "BUSY", "the script to be busy")
    return caller


@pytest.mark.parametrize("script", [
    FOREVER,
    f"while true do pcall(function() {FOREVER} end) end",
    "while true do redis.pcall('GET', 'k') end",
    f"local function f() {FOREVER} end while true do xpcall(f, f) end",
    f"while true do coroutine.resume(coroutine.create(function() {FOREVER} end)) end",
    "local function f(n) for i = 1, n do pcall(coroutine.wrap(f), n - 1) end end f(50)",
])
def test_script_kill(server, client, script):
    caller = keep_busy(server, "EVAL", script, 0)
    caller.send("ECHO", "next")
    assert error_code(client, "FUNCTION", "KILL") == "BUSY"
    assert error_code(client, "SCRIPT", "KILL") is None
    assert b"killed by user" in caller.read().raw
    assert caller.read().text == b"next"
    assert client("EVAL", "return 1", 0) == 1


def test_function_kill(server, client):
    client("FUNCTION", "LOAD",
           f"#!lua name=l\nredis.register_function('spin', function() {FOREVER} end)")
    caller = keep_busy(server, "FCALL", "spin", 0)
    assert b"spin" in client.reply("FUNCTION", "STATS").raw
    assert error_code(client, "SCRIPT", "KILL") == "BUSY"
    assert error_code(client, "FUNCTION", "KILL") is None
    assert b"killed by user" in caller.read().raw


def test_commands_that_were_waiting_get_busy(server):
    first, second = server.client(), server.client()
    for caller in first, second:
        caller("PING")
    server.send_signal(signal.SIGSTOP)
    for caller in first, second:
        caller.send("EVAL", FOREVER, 0)
    server.send_signal(signal.SIGCONT)
    killer = server.client()
    wait_until(lambda: error_code(killer, "SCRIPT", "KILL") is None, "the kill")
    assert sorted(caller.read().raw[:4] for caller in (first, second)) == [b"-BUS", b"-ERR"]


def test_a_refused_command_aborts_a_transaction(server, client):
    caller = keep_busy(server, "EVAL", FOREVER, 0)
    assert error_code(client, "MULTI") is None
    assert error_code(client, "SET", "k", 1) == "BUSY"
    server.client()("SCRIPT", "KILL")
    assert caller.read().is_error
    assert error_code(client, "EXEC") == "EXECABORT"


def test_the_caller_may_go(server, client):
    keep_busy(server, "EVAL", "while true do redis.call('PING') end", 0).close()
    for _ in range(50):
        assert error_code(client, "PING") == "BUSY"
    client("SCRIPT", "KILL")
    wait_until(lambda: error_code(client, "PING") is None, "the script to end")
    wait_until(lambda: client.info("clients")["connected_clients"] == 1, "the caller's removal")


def test_nothing_expires_under_a_script(server, client):
    caller = server.client()
    caller.send("EVAL", """
        redis.call('SET', 'brief', 'here', 'PX', 5)
        for i = 1, 3e7 do end
        return redis.call('GET', 'brief')""", 0)
    wait_until(lambda: error_code(client, "PING") == "BUSY", "the script to be busy")
    client("WATCH", "brief")
    assert caller.read().text == b"here"
    wait_until(lambda: client("DBSIZE") == 0, "the key to expire")


def test_a_script_that_wrote_yields_only_to_shutdown(server, client):
    keep_busy(server, "EVAL", f"redis.call('SET', 'k', 1) {FOREVER}", 0)
    assert error_code(client, "SCRIPT", "KILL") == "UNKILLABLE"
    assert error_code(client, "SHUTDOWN") == "BUSY"
    client.send("SHUTDOWN", "NOSAVE")
    assert server.wait() == 0


def test_sigterm_ends_a_script_that_is_never_busy(server, client):
    client("CONFIG", "SET", "lua-time-limit", 0)
    client.send("EVAL", f"redis.log(redis.LOG_WARNING, 'spinning') {FOREVER}", 0)
    wait_until(lambda: "spinning" in server.log, "the script to start")
    server.send_signal(signal.SIGTERM)
    assert server.wait() == 0


def library(work):
    return (f"#!lua name=l\nredis.log(redis.LOG_WARNING, 'it has begun') {work}\n"
            "redis.register_function('f', function() return 1 end)")


def stall_library(server, run):
    """Stops the process for longer than FUNCTION LOAD's limit, once that run has begun."""
    wait_until(lambda: server.log.count("it has begun") == run, "the library's code to run")
    server.send_signal(signal.SIGSTOP)
    time.sleep(0.6)
    server.send_signal(signal.SIGCONT)


def test_function_load_is_limited_by_cpu_time(server, client):
    cpu_before = server.cpu_seconds()
    client.send("FUNCTION", "LOAD", library(FOREVER))
    stall_library(server, 1)
    assert b"FUNCTION LOAD timeout" in client.read().raw
    assert server.cpu_seconds() - cpu_before > 0.45


def test_a_snapshots_library_loads_on_a_slow_machine_that_stalls(start_server):
    server = start_server("--rdbcompression", "no", "--rdbchecksum", "no")
    server.client()("FUNCTION", "LOAD", library("for i = 1, 2e0 do end"))
    server.stop()
    snapshot = server.folder / "dump.rdb"
    snapshot.write_bytes(snapshot.read_bytes().replace(b"1, 2e0 do", b"1, 2e8 do"))
    server.spawn()
    stall_library(server, 2)
    wait_until(server.is_listening, "the port to open", 60)
    wait_until(lambda: server.client().reply("FCALL", "f", 0).value == 1, "the load to end", 60)
