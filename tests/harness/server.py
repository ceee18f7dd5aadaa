"""A server process on a loopback port, in a folder of its own."""

from __future__ import annotations

import os
import random
import re
import shutil
import signal
import socket
import subprocess
from pathlib import Path
from typing import Mapping, Sequence

from .resp import Client
from .waiting import wait_until

# Below the ephemeral range, so that no outgoing connection takes a port while its server restarts.
_PORTS = range(10_000, 32_000)
_SANITIZER_REPORT = re.compile(r"(ERROR|WARNING): \w+Sanitizer|:\d+:\d+: runtime error: ")


class ServerFailed(AssertionError):
    """The server did not start, or did not end as it should have."""


def free_port() -> int:
    while True:
        port = random.SystemRandom().choice(_PORTS)
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        return port


def is_sanitized(binary: Path) -> bool:
    return re.search(rb"__[at]san_init", binary.read_bytes()) is not None


def link_redis_server(folder: Path) -> Path:
    """Makes `folder`/redis-server.

    Debian's redis-server package starts a system service on port 6379, so it is not asked for.
    redis-tools ships the same program as redis-check-rdb, and the program goes by its name.
    """
    program = shutil.which("redis-check-rdb") or shutil.which("redis-server")
    if program is None:
        raise FileNotFoundError("Redis is needed as the reference: install redis-tools")
    link = folder / "redis-server"
    link.symlink_to(program)
    return link


class Server:
    """miniredis or redis-server. It can be stopped and started again, with the same port and files.

    `flags`, `env` and `wrapper` (a command that execs the server, such as prlimit) are read at each
    start. `config` is written to `config_path`, which is then the first argument. As a context
    manager, the server is started, and must exit cleanly at the end.
    """

    def __init__(
        self,
        binary: Path,
        folder: Path,
        flags: Sequence[object] = (),
        *,
        config: str | bytes | None = None,
        env: Mapping[str, str] | None = None,
        port: int | None = None,
        wrapper: Sequence[str] = (),
    ) -> None:
        self.binary = binary
        self.folder = folder
        self.flags = list(flags)
        self.env = dict(env or {})
        self.wrapper = list(wrapper)
        self.port = port or free_port()
        self.config_path = folder / "server.toml"
        self.log_path = folder / "server.log"
        self._process: subprocess.Popen[bytes] | None = None
        self._clients: list[Client] = []
        folder.mkdir(parents=True, exist_ok=True)
        if config is not None:
            self.config_path.write_bytes(config.encode() if isinstance(config, str) else config)

    def __enter__(self) -> Server:
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def pid(self) -> int:
        return self._started().pid

    @property
    def running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    @property
    def log(self) -> str:
        """Standard output and error, of every start so far."""
        return self.log_path.read_text(errors="replace") if self.log_path.exists() else ""

    def spawn(self) -> Server:
        """Starts the process without waiting for it: for starts that fail, or load for long."""
        assert self._process is None, "the server is already started"
        config = [self.config_path] if self.config_path.exists() else []
        command = [*self.wrapper, self.binary, *config, "--port", self.port, *self.flags]
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("MINIREDIS_")}
        with self.log_path.open("ab") as log:
            self._process = subprocess.Popen(
                [str(word) for word in command],
                cwd=self.folder,
                env=inherited | self.env,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        return self

    def start(self) -> Server:
        """Starts the process and waits until it answers commands."""
        self.spawn()
        try:
            wait_until(self._is_ready, "the server to answer", timeout=60)
        except BaseException:
            self._started().kill()
            self._reap()
            raise
        return self

    def is_listening(self) -> bool:
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def client(self, protocol: int = 2) -> Client:
        """A new connection, which `close` closes."""
        client = Client.connect(self.port)
        self._clients.append(client)
        if protocol != 2:
            client("HELLO", protocol)
        return client

    def send_signal(self, number: int) -> None:
        self._started().send_signal(number)

    def wait(self, timeout: float = 60) -> int:
        """Waits for the process to end, and returns its exit status for the caller to judge."""
        try:
            self._started().wait(timeout)
        except subprocess.TimeoutExpired:
            self.kill()
            raise self._failure(f"did not exit within {timeout} s") from None
        status = self._reap()
        if _SANITIZER_REPORT.search(self.log):
            raise self._failure("printed a sanitizer report")
        return status

    def stop(self, number: int = signal.SIGTERM) -> None:
        """Asks the server to exit, and requires status 0."""
        self.send_signal(signal.SIGCONT)  # It may have been frozen.
        self.send_signal(number)
        if (status := self.wait()) != 0:
            raise self._failure(f"exited with status {status}")

    def kill(self) -> None:
        """Ends the server as a crash would."""
        self.send_signal(signal.SIGKILL)
        if (status := self.wait()) != -signal.SIGKILL:
            raise self._failure(f"had already exited with status {status}")

    def restart(self) -> None:
        self.stop()
        self.start()

    def close(self) -> None:
        """Stops the server, unless its end was already seen, and closes its clients."""
        try:
            if self._process is not None:
                self.stop()
        finally:
            while self._clients:
                self._clients.pop().close()

    def resident_bytes(self) -> int:
        return self._status_bytes("VmRSS")

    def virtual_bytes(self) -> int:
        return self._status_bytes("VmSize")

    def peak_resident_bytes(self) -> int:
        return self._status_bytes("VmHWM")

    def cpu_seconds(self) -> float:
        """User and system time, over all threads."""
        fields = Path(f"/proc/{self.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def _status_bytes(self, field: str) -> int:
        status = Path(f"/proc/{self.pid}/status").read_text()
        return int(status.partition(f"{field}:")[2].split()[0]) * 1024

    def _started(self) -> subprocess.Popen[bytes]:
        assert self._process is not None, "the server is not started"
        return self._process

    def _reap(self) -> int:
        status = self._started().wait()
        self._process = None
        return status

    def _is_ready(self) -> bool:
        if not self.running:
            raise self._failure(f"exited with status {self._started().returncode} as it started")
        try:
            with Client.connect(self.port) as client:
                return not client.reply("PING").raw.startswith(b"-LOADING")
        except ConnectionError:
            return False

    def _failure(self, what: str) -> ServerFailed:
        return ServerFailed(f"{self.binary.name} {what}. Its log ends:\n{self.log[-8000:]}")
