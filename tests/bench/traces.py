"""Sequences of requested keys: read from files, or generated from a fixed seed."""

import functools
import itertools
import lzma
import random
from pathlib import Path

Trace = list[bytes]


def read_trace(path: Path) -> Trace:
    data = path.read_bytes()
    lines = (lzma.decompress(data) if path.suffix == ".xz" else data).splitlines()
    trace = [key for line in lines if (key := line.strip())]
    if not trace:
        raise ValueError(f"{path} has no keys")
    return trace


def zipf(requests: int, keys: int) -> Trace:
    """Steady popularity: the key of rank r is asked for in proportion to 1 / r^0.9."""
    return [b"key:%012d" % rank for rank in _zipf_ranks(requests, keys)]


def shifting(requests: int, keys: int) -> Trace:
    """Zipf, but in each of five phases other keys are the popular ones."""
    ranks = enumerate(_zipf_ranks(requests, keys))
    return [b"key:%012d" % ((rank + 5 * n // requests * (keys // 5)) % keys) for n, rank in ranks]


def scanning(requests: int, keys: int) -> Trace:
    """Zipf, interrupted ten times by a scan of keys that never return: a fifth of all requests."""
    trace = zipf(requests, keys)
    period = requests // 10
    for n in range(requests):
        if n % period >= period * 4 // 5:
            trace[n] = b"scan:%011d" % n
    return trace


def exact_lru_misses(trace: Trace, capacity: int) -> int:
    cache = functools.lru_cache(maxsize=capacity)(len)
    for key in trace:
        cache(key)
    return cache.cache_info().misses


def _zipf_ranks(requests: int, keys: int) -> list[int]:
    weights = list(itertools.accumulate(rank ** -0.9 for rank in range(1, keys + 1)))
    return random.Random(1).choices(range(keys), cum_weights=weights, k=requests)
