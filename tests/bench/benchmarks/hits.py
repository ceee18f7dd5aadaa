"""Misses against exact LRU's, on generated traces and any --trace; hit ratio against memory."""

import statistics
from dataclasses import dataclass
from pathlib import Path
from typing import Iterator

from harness import Client, ReplyError, encode

from .. import traces
from ..charts import OTHER, OURS, REDIS, Series, line_chart
from ..context import MIB, Bench
from ..report import at_most
from ..traces import Trace

# Cache sizes, as shares of a trace's distinct keys.
SHARES = (0.01, 0.05, 0.10, 0.25)

# The most misses that a policy may have, as a multiple of exact LRU's.
MEAN_BOUNDS = {"adaptive": 0.93, "lfu": 1.05}
WORST_BOUNDS = {"adaptive": 1.05, "lfu": 1.3}
WORST_ZIPF_BOUNDS = {"lfu": 0.99}


@dataclass(frozen=True)
class Cache:
    name: str
    program: Path
    policy: str


@dataclass(frozen=True)
class Replayed:
    misses: int
    resident_keys: int  # The mean, once the cache is full.


def run(bench: Bench) -> None:
    ours = [Cache(policy, bench.ours, f"allkeys-{policy}") for policy in ("lru", "lfu", "adaptive")]
    redis = [Cache(f"Redis {p}", bench.redis, f"allkeys-{p}") for p in ("lru", "lfu")]
    caches = [cache for cache in ours + redis if is_supported(bench, cache)]
    compare_with_exact_lru(bench, caches)
    chart_against_memory(bench, caches)


def is_supported(bench: Bench, cache: Cache) -> bool:
    with bench.server(cache.program) as server:
        try:
            server.client()("CONFIG", "SET", "maxmemory-policy", cache.policy)
        except ReplyError:
            print(f"Left out: {cache.program} has no policy {cache.policy}")
            return False
    return True


def named_traces(bench: Bench) -> Iterator[tuple[str, Trace]]:
    for generate in (traces.zipf, traces.shifting, traces.scanning):
        yield generate.__name__, generate(bench.scaled(300_000), bench.scaled(100_000))
    for path in bench.traces:
        trace = traces.read_trace(path)
        yield path.name, trace[:10_000] if bench.quick else trace


def compare_with_exact_lru(bench: Bench, caches: list[Cache]) -> None:
    table = bench.table("Misses / those of exact LRU holding as many keys",
                        [cache.name for cache in caches])
    ratios: dict[str, list[float]] = {cache.name: [] for cache in caches}
    zipf_ratios: dict[str, list[float]] = {cache.name: [] for cache in caches}
    for name, trace in named_traces(bench):
        distinct = len(set(trace))
        for share in SHARES[-1:] if bench.quick else SHARES:
            keys = max(1, round(distinct * share))
            # Few keys get large values, so that the limit is one that a server can work with.
            value_bytes = min(max(100, MIB // keys), 16_000)
            data_bytes = max(keys * (value_bytes + 50), MIB)
            for cache in caches:
                result = replay(bench, cache, trace, value_bytes, data_bytes, above_empty=True)
                exact = traces.exact_lru_misses(trace, result.resident_keys)
                ratios[cache.name].append(result.misses / exact)
                if name == traces.zipf.__name__:
                    zipf_ratios[cache.name].append(result.misses / exact)
            table.row(f"{name}, about {share:.0%} of {distinct:,} keys",
                      *(column[-1] for column in ratios.values()))

    means = {name: statistics.fmean(column) for name, column in ratios.items()}
    worst = {name: max(column) for name, column in ratios.items()}
    worst_zipf = {name: max(column) for name, column in zipf_ratios.items()}
    for label, summary, bounds in [("Mean", means, MEAN_BOUNDS), ("Worst", worst, WORST_BOUNDS),
                                   ("Worst on zipf", worst_zipf, WORST_ZIPF_BOUNDS)]:
        for policy, bound in bounds.items():
            target = at_most(summary[policy], bound) if policy in summary else None
            table.row(f"{label} (the target is {policy}'s)", *summary.values(), target=target)


def chart_against_memory(bench: Bench, caches: list[Cache]) -> None:
    keys = bench.scaled(1_000_000)
    trace = traces.zipf(bench.scaled(1_500_000), keys)
    title = f"Hit ratio: {len(trace):,} Zipf requests for {keys:,} keys, 100-byte values"
    table = bench.table(f"{title}, per cent", [cache.name for cache in caches])
    limits = (2, 4) if bench.quick else (4, 8, 16, 32)
    percentages: dict[Cache, list[float]] = {cache: [] for cache in caches}
    for limit in limits:
        for cache in caches:
            misses = replay(bench, cache, trace, 100, limit * MIB, above_empty=False).misses
            percentages[cache].append(100 * (1 - misses / len(trace)))
        table.row(f"maxmemory {limit} MiB", *(column[-1] for column in percentages.values()))

    series = []
    for cache, values in percentages.items():
        dashed = cache.policy == "allkeys-lru"
        if cache.program == bench.redis:
            series.append(Series(cache.name, REDIS, values, dashed))
        else:
            colour = OTHER if cache.policy == "allkeys-lfu" else OURS
            series.append(Series(f"miniredis {cache.name}", colour, values, dashed))
    labels = [f"{limit} MiB" for limit in limits]
    bench.write_chart("hit-ratio.svg", line_chart(title, "maxmemory", labels, series))


def replay(bench: Bench, cache: Cache, trace: Trace, value_bytes: int, limit: int,
           above_empty: bool) -> Replayed:
    """One `SET key value NX GET` is a look-up, and the store that follows a miss."""
    # Batches are modest, so that buffers take little of Redis's limit and eviction keeps pace.
    batch = max(1, min(64, 32_000 // value_bytes))
    after_key = encode(b"x" * value_bytes, "NX", "GET").removeprefix(b"*3\r\n")
    misses = 0
    sizes_when_full = []
    with bench.server(cache.program, "--maxmemory-policy", cache.policy) as server:
        client = server.client()
        empty = client.info("memory")["used_memory"] if above_empty else 0
        client("CONFIG", "SET", "maxmemory", empty + limit)
        for start in range(0, len(trace), batch):
            requests = [b"*5\r\n$3\r\nSET\r\n$%d\r\n%b\r\n%b" % (len(key), key, after_key)
                        for key in trace[start:start + batch]]
            new_misses, size = exchange(client, b"".join(requests))
            misses += new_misses
            if size < misses:
                sizes_when_full.append(size)
    return Replayed(misses, round(statistics.fmean(sizes_when_full or [size])))


def exchange(client: Client, requests: bytes) -> tuple[int, int]:
    """The misses among the replies, and the number of keys afterwards.

    Parsing each reply would take most of the run. Values are all "x", so only DBSIZE's reply has a
    colon, and only a miss or an error has a minus sign.
    """
    client.send_bytes(requests + b"*1\r\n$6\r\nDBSIZE\r\n")
    replies = b""
    while not (replies.endswith(b"\r\n") and b":" in replies[-24:]):
        received = client.socket.recv(1 << 16)
        if not received:
            raise ConnectionError("the server closed the connection")
        replies += received
    misses = replies.count(b"$-1\r\n")
    if replies.count(b"-") != misses:
        raise RuntimeError(f"a request was refused: {replies.replace(b'xx', b'')[:200]!r}")
    return misses, int(replies.rpartition(b":")[2])
