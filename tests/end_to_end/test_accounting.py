"""What the server says that a value takes is what the allocator has handed out for it."""

import pytest

from harness import wait_until

ADD = {
    "string": lambda key, n: ("APPEND", key, "x" * 300_000 if n == 0 else "element"),
    "list": lambda key, n: ("RPUSH", key, f"element {n}"),
    "set": lambda key, n: ("SADD", key, f"element {n}"),
    "set of integers": lambda key, n: ("SADD", key, n * 1000),
    "hash": lambda key, n: ("HSET", key, f"field {n}", "v" * (n % 60)),
    "sorted set": lambda key, n: ("ZADD", key, n % 77, f"element {n}"),
    "stream": lambda key, n: ("XADD", key, f"{n + 1}-0", "field", n),
}


@pytest.mark.parametrize("keys, elements", [(3000, 5), (1, 40_000)], ids=["small", "large"])
@pytest.mark.parametrize("kind", ADD)
def test_memory_usage_equals_the_allocators_view(kind, keys, elements, start_server,
                                                 real_allocator):
    # Without a thread cache, what is freed counts as free at once.
    server = start_server("--save", "", "--latency-tracking", "no", "--slowlog-max-len", 0,
                          env={"MALLOC_CONF": "tcache:false"})
    names = [f"key {number}" for number in range(min(keys, 100) if kind == "string" else keys)]

    def run(commands):
        with server.client() as client:
            for start in range(0, len(commands), 100):
                yield from (reply.value for reply in client.pipeline(commands[start:start + 100]))

    def measure():
        counted = sum(run([("MEMORY", "USAGE", name) for name in names]))
        wait_until(lambda: watcher.info("clients")["connected_clients"] == 1)
        info = watcher.info("memory")
        return counted, info["allocator_allocated"] - info["used_memory_overhead"]

    watcher = server.client()
    # So that the index and the tables have grown already.
    assert set(run([("SET", name, "8 bytes.") for name in names])) == {"OK"}
    counted_before, allocated_before = measure()
    commands = [("DEL", name) for name in names]
    commands += [ADD[kind](name, n) for name in names for n in range(elements)]
    if kind == "stream":
        commands += [command for name in names for command in [
            ("XGROUP", "CREATE", name, "g", 0),
            ("XREADGROUP", "GROUP", "g", "c", "STREAMS", name, ">")]]
    assert not [value for value in run(commands) if isinstance(value, Exception)]
    counted, allocated = measure()
    assert allocated - allocated_before == pytest.approx(counted - counted_before, 0.02, 40_000)
    assert b"A recount of every key agrees" in watcher("MEMORY", "DOCTOR")
