"""compress-values on real records: how many fit, what reads cost, and the hit ratio."""

import json
import statistics
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Sequence

from harness import Client, Server

from .. import traces
from ..charts import OTHER, OURS, REDIS, Series, line_chart
from ..context import MIB, Bench, key_name
from ..report import at_least, at_most
from ..workloads import run_all

WRITES_PER_SECOND = 20_000
WRITES_AT_A_TIME = 100
ON = ("--compress-values", "yes")


@dataclass(frozen=True)
class Filled:
    records_per_mib: float
    peak_share: float
    longest_wait_ms: float


def read_records(bench: Bench) -> list[bytes]:
    if bench.records:
        return bench.records.read_bytes().splitlines()
    text = subprocess.check_output(["apt-cache", "dumpavail"], text=True, errors="replace")
    stanzas = (stanza.replace("\n ", " ").splitlines() for stanza in text.split("\n\n"))
    records = [json.dumps(dict(line.partition(": ")[::2] for line in lines)).encode()
               for lines in stanzas if lines]
    if not records:
        raise RuntimeError("apt has no package lists: run apt-get update, or give --records")
    return records


def run(bench: Bench) -> None:
    records = read_records(bench)
    print(f"{len(records):,} records of {statistics.fmean(map(len, records)):.0f} bytes")
    compare_capacity(bench, records)
    compare_reads(bench, records)
    compare_noise(bench)
    chart_hit_ratio(bench, records)


def compare_capacity(bench: Bench, records: Sequence[bytes]) -> None:
    peer, name = bench.newest_peer
    table = bench.table(f"A full cache, filled at {WRITES_PER_SECOND:,} writes a second",
                        ("miniredis", name, "ratio"))
    for mib in (3,) if bench.quick else (12, 128):
        ours = fill(bench, bench.ours, ON, mib * MIB, records)
        theirs = fill(bench, peer, (), mib * MIB, records)
        table.compare(f"{mib} MiB: records per MiB resident above idle", ours.records_per_mib,
                      theirs.records_per_mib,
                      at_least(ours.records_per_mib / theirs.records_per_mib, 2.5))
        table.compare("  peak RSS above idle / maxmemory", ours.peak_share, theirs.peak_share,
                      at_most(ours.peak_share, 1.10))
        table.compare("  longest wait for a GET, ms", ours.longest_wait_ms, theirs.longest_wait_ms,
                      at_most(ours.longest_wait_ms, 10))


def write(client: Client, records: Sequence[bytes], numbers: range) -> None:
    run_all(client, (("SET", key_name(n), records[n % len(records)]) for n in numbers))


def fill(bench: Bench, program: Path, flags: Sequence[str], limit: int,
         records: Sequence[bytes]) -> Filled:
    """Writes five times the limit, so that even compressed records go on to be evicted."""
    count = int(5 * limit / statistics.fmean(map(len, records)))
    with bench.server(program, "--maxmemory", limit, "--maxmemory-policy", "allkeys-lru",
                      *flags) as server:
        client = server.client()
        idle = server.resident_bytes()

        def write_in_time() -> None:
            began = time.monotonic()
            for start in range(0, count, WRITES_AT_A_TIME):
                time.sleep(max(0, began + start / WRITES_PER_SECOND - time.monotonic()))
                write(client, records, range(start, start + WRITES_AT_A_TIME))

        wait = bench.probe(server, write_in_time).max_us / 1000
        return Filled(client("DBSIZE") / ((server.resident_bytes() - idle) / MIB),
                      (server.peak_resident_bytes() - idle) / limit, wait)


def wait_until_compressed(client: Client) -> None:
    """Until nothing has changed for longer than a new value stays plain."""
    before = None
    while (now := client.info("compression")["compressed_values"]) != before:
        before = now
        time.sleep(2.2)


def compare_reads(bench: Bench, records: Sequence[bytes]) -> None:
    peer, name = bench.newest_peer
    keys = bench.scaled(500_000)
    table = bench.table(f"Zipf GETs of {keys:,} records at pipeline 16, per second",
                        ("on", "other", "ratio"))

    def read(server: Server) -> float:
        return bench.load(server, "get", keys=keys, pipeline=16, zipf=1,
                          milliseconds=bench.scaled(1000)).ops_per_s

    with bench.server(bench.ours, *ON) as on, bench.server(bench.ours) as off, \
            bench.server(peer) as other:
        for server in on, off, other:
            write(server.client(), records, range(keys))
        client = on.client()
        wait_until_compressed(client)
        # Hot values are made plain as they are read, so each row is warmer than the one before.
        for label, server, bound in [("off, from all compressed", off, 0.85), (name, other, 1),
                                     ("off again", off, 0.85)]:
            ours, theirs = bench.alternate((on, server), read, 11)
            table.compare(f"Against {label}", ours, theirs, at_least(ours / theirs, bound))
        table.row("Values still compressed, per cent",
                  100 * client.info("compression")["compressed_values"] / keys)


def compare_noise(bench: Bench) -> None:
    table = bench.table("Random values of 800 bytes at pipeline 16, per second",
                        ("on", "off", "ratio"))
    with bench.server(bench.ours, *ON) as on, bench.server(bench.ours) as off:
        for mode in ("set", "get"):
            ours, theirs = bench.alternate((on, off), lambda server: bench.load(
                server, mode, keys=bench.scaled(200_000), pipeline=16, value_bytes=800, noise=1,
                milliseconds=bench.scaled(200)).ops_per_s, 61)
            table.compare(mode.upper(), ours, theirs, at_least(ours / theirs, 0.97))


def chart_hit_ratio(bench: Bench, records: Sequence[bytes]) -> None:
    peer, name = bench.newest_peer
    keys = bench.scaled(300_000)
    trace = traces.zipf(bench.scaled(600_000), keys)
    title = f"Hit ratio: {len(trace):,} Zipf requests for {keys:,} JSON records"
    adaptive = ("--maxmemory-policy", "allkeys-adaptive")
    caches = [("miniredis, compressed", OURS, bench.ours, (*adaptive, *ON)),
              ("miniredis", OTHER, bench.ours, adaptive),
              (f"{name} lfu", REDIS, peer, ("--maxmemory-policy", "allkeys-lfu"))]
    limits = (3, 4) if bench.quick else (4, 8, 16, 32)
    table = bench.table(f"{title}, per cent", [label for label, *_ in caches])
    rows = []
    for mib in limits:
        rows.append([hit_percentage(bench, program, (*flags, "--maxmemory", mib * MIB), trace,
                                    records) for _, _, program, flags in caches])
        table.row(f"maxmemory {mib} MiB", *rows[-1])
    series = [Series(label, colour, list(column), False)
              for (label, colour, *_), column in zip(caches, zip(*rows))]
    bench.write_chart("hit-ratio-records.svg", line_chart(
        title, "maxmemory", [f"{mib} MiB" for mib in limits], series))


def hit_percentage(bench: Bench, program: Path, flags: Sequence[object], trace: traces.Trace,
                   records: Sequence[bytes]) -> float:
    """As an application does it: GET, and SET what was missing."""
    numbers: dict[bytes, int] = {}
    hits = 0
    with bench.server(program, *flags) as server:
        client = server.client()
        for start in range(0, len(trace), 32):
            batch = trace[start:start + 32]
            missing = [key for key, value in zip(batch, client("MGET", *batch)) if value is None]
            hits += len(batch) - len(missing)
            run_all(client, (("SET", key, records[numbers.setdefault(key, len(numbers))
                                                  % len(records)]) for key in missing))
    return 100 * hits / len(trace)
