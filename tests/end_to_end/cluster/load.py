"""Clients that count, and know what each counter must hold afterwards."""

import collections
import random
import threading
from concurrent.futures import ThreadPoolExecutor

from harness import wait_until

DEADLINE = 4_000_000_000_000


class CountingLoad:
    """Pipelines of INCR through each of `nodes`, while the `with` block runs."""

    def __init__(self, nodes, counters=200):
        self.keys = [f"counter{number}" for number in range(counters)]
        self._clients = [node.client() for node in nodes]
        self._replies = []
        self._is_over = threading.Event()
        self._clients[0].pipeline(("SET", key, 0, "PXAT", DEADLINE) for key in self.keys)

    def __enter__(self):
        self._pool = ThreadPoolExecutor(len(self._clients))
        self._runs = [self._pool.submit(self._count, client, random.Random(seed))
                      for seed, client in enumerate(self._clients)]
        return self

    def __exit__(self, *_):
        self._is_over.set()
        self._pool.shutdown()
        for run in self._runs:
            run.result()

    def let_run(self):
        """Waits for some hundreds of replies."""
        enough = len(self._replies) + 400
        wait_until(lambda: len(self._replies) >= enough, "the load to go on", 60)

    def errors(self):
        """Each key that got an error, with its text."""
        return {(key, str(reply.value)) for key, reply in self._replies if reply.is_error}

    def check(self, keys=None):
        """Every acknowledged INCR counted once, no refused one did, and the TTLs are as set."""
        counts, unknown = collections.defaultdict(list), collections.Counter()
        for key, reply in self._replies:
            if not reply.is_error:
                counts[key].append(reply.value)
            elif "unknown" in str(reply.value):
                unknown[key] += 1
        client = self._clients[0]
        for key in self.keys if keys is None else keys:
            assert len(set(counts[key])) == len(counts[key]), key
            assert 0 <= int(client("GET", key)) - len(counts[key]) <= unknown[key], key
            assert client("PEXPIRETIME", key) == DEADLINE, key

    def _count(self, client, rng):
        while not self._is_over.wait(0.002):
            keys = rng.choices(self.keys, k=16)
            self._replies.extend(list(zip(keys, client.pipeline(("INCR", key) for key in keys))))


def fill(client, count, value="value"):
    """Stores item0, item1 and so on, and returns their names."""
    keys = [b"item%d" % number for number in range(count)]
    for first in range(0, count, 1000):
        client("MSET", *(word for key in keys[first:first + 1000] for word in (key, value)))
    return keys
