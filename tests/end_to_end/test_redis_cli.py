"""redis-cli and redis-benchmark, as Debian ships them."""

import csv
import fcntl
import os
import pty
import select
import struct
import subprocess
import termios

import pytest

from harness import encode, wait_until


def run_tool(tool, server, *arguments, stdin=b""):
    """The tool's output. It must succeed, and warn of nothing."""
    done = subprocess.run([tool, "-h", "127.0.0.1", "-p", str(server.port), *arguments],
                          input=stdin, capture_output=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, b"")
    return done.stdout.decode()


def cli(server, *arguments, stdin=b""):
    return run_tool("redis-cli", server, *arguments, stdin=stdin)


def test_commands(server):
    assert cli(server, "SET", "greeting", "hello world") == "OK\n"
    assert cli(server, "GET", "greeting") == "hello world\n"
    assert cli(server, "--no-raw", "GET", "missing") == "(nil)\n"
    assert cli(server, "-n", "3", "DBSIZE") == "0\n"


def test_resp3(server):
    assert cli(server, "-3", "--no-raw", "CONFIG", "GET", "maxmemory") == '1# "maxmemory" => "0"\n'


def test_pipe(server, client):
    commands = b"".join(encode("SET", f"key:{n}", n) for n in range(20_000))
    assert "errors: 0, replies: 20000" in cli(server, "--pipe", stdin=commands)
    assert client("DBSIZE") == 20_000
    assert client("GET", "key:19999") == b"19999"


def test_scan(server, client):
    users = {f"user:{n}" for n in range(500)}
    client.pipeline(("SET", key, 1) for key in [*users, "other"])
    assert set(cli(server, "--scan").split()) == users | {"other"}
    assert set(cli(server, "--scan", "--pattern", "user:*").split()) == users


def test_bigkeys_and_memkeys(server, client):
    client("MSET", "small", "x", "large", "x" * 5000)
    client("RPUSH", "queue", *range(70))
    # Redis 7.0 puts single quotes around the double ones.
    report = cli(server, "--bigkeys").replace("'", "")
    assert 'Biggest string found "large" has 5000 bytes' in report
    assert 'Biggest   list found "queue" has 70 items' in report
    assert 'Biggest string found "large"' in cli(server, "--memkeys").replace("'", "")


class Terminal:
    """The user's side of a pseudo-terminal."""

    def __init__(self):
        self.keyboard, self.device = pty.openpty()
        # Given no size, redis-cli would ask the terminal for its cursor's position.
        fcntl.ioctl(self.device, termios.TIOCSWINSZ, struct.pack("4H", 50, 200, 0, 0))
        self.screen = b""

    def type(self, text):
        os.write(self.keyboard, text)

    def expect(self, text):
        """Waits for `text`, and forgets the screen up to its end."""
        def shown():
            while select.select([self.keyboard], [], [], 0)[0]:
                self.screen += os.read(self.keyboard, 65536)
            return text in self.screen

        wait_until(shown, f"{text!r} on the terminal")
        self.screen = self.screen.partition(text)[2]


@pytest.fixture
def terminal(server):
    """Interactive redis-cli, which builds its help from COMMAND DOCS."""
    terminal = Terminal()
    process = subprocess.Popen(
        ["redis-cli", "-h", "127.0.0.1", "-p", str(server.port)],
        stdin=terminal.device, stdout=terminal.device, stderr=terminal.device,
        env=os.environ | {"TERM": "xterm", "REDISCLI_HISTFILE": os.devnull})
    yield terminal
    process.kill()
    process.wait()
    os.close(terminal.keyboard)
    os.close(terminal.device)


def test_interactive_session(server, client, terminal):
    prompt = f":{server.port}> ".encode()
    for line, answer in [(b"set a 41", b"OK"), (b"incr a", b"(integer) 42"),
                         (b"help getdel", b"summary:"), (b"help config get", b"summary:")]:
        terminal.expect(prompt)
        terminal.type(line + b"\r")
        terminal.expect(answer)
    assert "failed_calls=0" in client.info("commandstats")["cmdstat_command|docs"]


@pytest.mark.parametrize("pipeline", ["1", "16"])
def test_redis_benchmark(server, client, pipeline):
    tests = "ping_inline,ping_mbulk,set,get,incr,lpush,rpush,lpop,rpop,lrange_100,mset"
    output = run_tool("redis-benchmark", server,
                      "-t", tests, "-n", "320", "-c", "5", "-r", "100", "-P", pipeline, "--csv")
    ran = {row["test"].split()[0].lower() for row in csv.DictReader(output.splitlines())}
    assert ran == set(tests.split(","))
    assert client.info("stats")["total_error_replies"] == 0
