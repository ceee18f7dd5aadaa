"""Ten minutes of gentle, mixed work: RSS must stay level, and the accounts right.

All types are written past maxmemory, some with TTLs. Meanwhile settings change, snapshots are
saved, and clients come and go, some in mid-transaction, blocked, subscribed or tracking keys.
"""

import random
import statistics
import time

from harness import Client, Server
from harness.resp import Command

from ..context import MIB, Bench
from ..report import at_least, at_most

IS_DEFAULT = False

LIMIT = 8 * MIB
ROUNDS_PER_SECOND = 10
KEYS_PER_ROUND = 80
POLICIES = ["allkeys-lru", "allkeys-lfu", "allkeys-adaptive", "allkeys-random"]
SCRIPT = "return redis.call('INCRBY', KEYS[1], #cjson.encode(ARGV))"
# Leaves a few entries pending, and deletes most of the others.
CONSUME_SCRIPT = """
redis.pcall('XGROUP', 'CREATE', KEYS[1], 'g', '0', 'MKSTREAM')
local read = redis.call('XREADGROUP', 'GROUP', 'g', ARGV[1], 'COUNT', 1, 'STREAMS', KEYS[1], '>')
for _, pending in ipairs(redis.call('XPENDING', KEYS[1], 'g', '-', '+', 50)) do
  if read and ARGV[1] == '0' then redis.call('XACK', KEYS[1], 'g', pending[1]) end
end
if read and ARGV[1] ~= '0' then redis.call('XDEL', KEYS[1], read[1][2][1][1]) end
"""


def run(bench: Bench) -> None:
    seconds = bench.scaled(600)
    rng = random.Random(1)
    resident = []
    recounts = []
    with bench.server(bench.ours, "--maxmemory", LIMIT, "--maxmemory-policy", POLICIES[0],
                      "--notify-keyspace-events", "Exe") as server:
        client = server.client()
        idle = server.resident_bytes()
        began = time.monotonic()
        while (second := int(time.monotonic() - began)) < seconds:
            for _ in range(ROUNDS_PER_SECOND):
                work(client, rng)
                come_and_go(server, rng)
            if second % 5 == 0:
                disturb(client, rng)
                recounts.append(b"A recount of every key agrees" in client("MEMORY", "DOCTOR"))
            resident.append(server.resident_bytes())
            time.sleep(max(0, began + second + 1 - time.monotonic()))
        info = client.info("everything")
        peak = server.peak_resident_bytes() - idle

    # The first fifth fills the memory.
    fifth = len(resident) // 5
    early, late = statistics.median(resident[fifth:2 * fifth]), statistics.median(resident[-fifth:])
    table = bench.table(f"Soak of {seconds} s under {LIMIT // MIB} MiB", ["miniredis"])
    for field in ("total_commands_processed", "total_connections_received", "evicted_keys",
                  "expired_keys", "rdb_saves"):
        table.row(field, info[field], target=at_least(info[field], 1))
    table.row("Median RSS in the second fifth, MiB", early / MIB)
    table.row("Median RSS in the last fifth / that", late / early,
              target=at_most(late / early, 1.02))
    table.row("Peak RSS above idle, MiB", peak / MIB)
    table.row("That / maxmemory", peak / LIMIT)
    wrong = recounts.count(False)
    table.row(f"Recounts that disagreed, of {len(recounts)}", wrong, target=at_most(wrong, 0))


def work(client: Client, rng: random.Random) -> None:
    commands: list[Command] = []
    for _ in range(KEYS_PER_ROUND):
        # A few keys are hot, and so become large collections.
        number = rng.randrange(rng.choice([20, 2000, 1_000_000]))
        commands += commands_for(number, rng)
    errors = [reply.raw for reply in client.pipeline(commands) if reply.is_error]
    if errors:
        raise RuntimeError(f"{len(errors)} errors, such as {errors[0]!r}")


def commands_for(number: int, rng: random.Random) -> list[Command]:
    key, member = f"key:{number}", rng.randrange(1000)
    value = rng.randbytes(rng.choice([8, 60, 400, 3000] * 5 + [30_000]))
    by_type: list[list[Command]] = [
        [("SET", key, value), ("GET", key)],
        [("LPUSH", key, value[:400]), ("LTRIM", key, 0, 300)],
        [("HSET", key, member, value[:100]), ("HDEL", key, rng.randrange(1000))],
        [("SADD", key, member, f"m{member}"), ("SPOP", key)],
        [("ZADD", key, rng.random(), member), ("ZRANGE", key, 0, 3)],
        [("XADD", key, "MAXLEN", 200, "*", "f", value[:400]),
         ("XREVRANGE", key, "+", "-", "COUNT", 1)],
        [("XADD", key, "MAXLEN", 200, "*", "f", value[:400]),
         ("EVAL", CONSUME_SCRIPT, 1, key, member % 3)],
        [("RPUSH", key, value[:400], member % 8), ("LREM", key, 0, rng.randrange(8)),
         ("LTRIM", key, -300, -1)],
        [("ZADD", key, rng.random(), value[:100]), ("ZREMRANGEBYRANK", key, 300, -1)],
        [("PFADD", key, member), ("PFCOUNT", key)],
        [("EVAL", SCRIPT, 1, key, member)],
        [("SETBIT", key, member * 20, 1), ("APPEND", key, "x")],
    ]
    afterwards: list[Command] = [("PEXPIRE", key, rng.randrange(1, 5000)), ("PEXPIRE", key, 10**7),
                                 ("PERSIST", key), ("UNLINK", key)]
    return by_type[number % len(by_type)] + [c for c in afterwards if rng.random() < 0.05]


def come_and_go(server: Server, rng: random.Random) -> None:
    name = rng.randrange(10**9)
    visits: list[list[Command]] = [
        [("WATCH", name), ("MULTI",), ("SET", name, 1)],
        [("BLPOP", name, 0)],
        [("PSUBSCRIBE", "__keyevent*", name)],
        [("HELLO", 3), ("CLIENT", "TRACKING", "ON"), ("GET", name)],
    ]
    for commands in visits:
        with Client.connect(server.port) as client:
            client.send_all([("PING",), *commands])
            client.read()


def disturb(client: Client, rng: random.Random) -> None:
    client("CONFIG", "SET", "maxmemory-policy", rng.choice(POLICIES), "hz", rng.choice([10, 50]),
           "maxmemory", rng.choice([LIMIT] * 7 + [LIMIT * 3 // 4]),
           "hash-max-listpack-entries", rng.choice([16, 512]), "tracking-table-max-keys", 1000)
    if not client.info("persistence")["rdb_bgsave_in_progress"]:
        client("BGSAVE")
