"""What a benchmark is given: the two servers, the load generator, and how much to run."""

import contextlib
import json
import statistics
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Callable, Iterator, Sequence, TypeVar

from harness import Server

from .report import Table

T = TypeVar("T")

MIB = 1 << 20


def key_name(number: int) -> bytes:
    """The key that respload uses for this number."""
    return b"key:%012d" % number


@dataclass(frozen=True)
class LoadResult:
    ops: int
    ops_per_s: float
    misses: int
    errors: int
    p50_us: float
    p99_us: float
    max_us: float


@dataclass(frozen=True)
class Bench:
    ours: Path
    redis: Path
    respload: Path
    scratch: Path
    charts: Path
    traces: Sequence[Path]
    quick: bool
    rounds: int | None
    valkey: Path | None = None
    records: Path | None = None

    @property
    def newest_peer(self) -> tuple[Path, str]:
        return (self.valkey, "Valkey") if self.valkey else (self.redis, "Redis")

    @property
    def programs(self) -> tuple[Path, Path]:
        return self.ours, self.redis

    def scaled(self, amount: int) -> int:
        """A count, size or duration, which --quick cuts to a fiftieth."""
        return max(1, amount // 50) if self.quick else amount

    def table(self, title: str, columns: Sequence[str] = ("miniredis", "Redis", "ratio")) -> Table:
        return Table(title, columns, judged=not self.quick)

    def write_chart(self, name: str, svg: str) -> None:
        self.charts.mkdir(parents=True, exist_ok=True)
        (self.charts / name).write_text(svg)
        print(f"Chart: {self.charts / name}")

    @contextlib.contextmanager
    def server(self, program: Path, *flags: object) -> Iterator[Server]:
        """A fresh server with default settings, but for `flags` and having no save points."""
        with tempfile.TemporaryDirectory(dir=self.scratch) as folder:
            with Server(program, Path(folder), ["--bind", "127.0.0.1", *flags]) as server:
                with server.client() as client:
                    if client("CONFIG", "GET", "save"):
                        client("CONFIG", "SET", "save", "")
                yield server

    @contextlib.contextmanager
    def both_servers(self, *flags: object) -> Iterator[tuple[Server, Server]]:
        with self.server(self.ours, *flags) as ours, self.server(self.redis, *flags) as redis:
            yield ours, redis

    def alternate(self, pair: Sequence[T], measure: Callable[[T], float],
                  rounds: int) -> tuple[float, float]:
        """The median for each of two servers or programs. They take turns to go first."""
        samples: tuple[list[float], list[float]] = ([], [])
        for number in range(self.round_count(rounds)):
            for side in (number % 2, 1 - number % 2):
                samples[side].append(measure(pair[side]))
        return statistics.median(samples[0]), statistics.median(samples[1])

    def round_count(self, usual: int) -> int:
        return self.rounds or (1 if self.quick else usual)

    def load(self, server: Server, mode: str, **options: int) -> LoadResult:
        """Runs respload, whose usage text lists the modes and options."""
        output = subprocess.check_output(self._respload_command(server, mode, options))
        return _parse_result(output)

    def fill(self, server: Server, keys: int, **options: int) -> LoadResult:
        return self.load(server, "fill", **{"connections": 4, "pipeline": 32, **options}, keys=keys)

    def probe(self, server: Server, during: Callable[[], object]) -> LoadResult:
        """The latencies of a client that sends a GET every millisecond while `during` runs."""
        command = self._respload_command(server, "probe", {})
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
            assert process.stdout is not None
            process.stdout.readline()  # It has connected.
            during()
            output, _ = process.communicate()
        if process.returncode != 0:
            raise subprocess.CalledProcessError(process.returncode, command)
        return _parse_result(output)

    def _respload_command(self, server: Server, mode: str, options: dict[str, int]) -> list[str]:
        return [str(self.respload), mode, f"port={server.port}",
                *(f"{name}={value}" for name, value in options.items())]


def _parse_result(output: bytes) -> LoadResult:
    result = LoadResult(**json.loads(output))
    if result.errors:
        raise RuntimeError(f"{result.errors} of {result.ops} replies were errors")
    return result
