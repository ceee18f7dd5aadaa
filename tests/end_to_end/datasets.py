"""Data of every type and encoding, and a way to compare what two servers hold."""

LIBRARY = "#!lua name=shop\nredis.register_function('price', function() return 42 end)"
FAR_FUTURE_MS = 4_000_000_000_123
AWKWARD = [b"", b"\x00\xff\r\n", 0, -1, 127, 128, -129, 4096, 2**15, 2**23, 2**31, -2**31 - 1,
           2**63 - 1, -2**63, 2**63, "007", "-0", "1.5", "ab" * 30]
SCORES = ["inf", "-inf", 0, "1.5", "-2.25e-300", 2**53, "0.1"]


def commands(large):
    """`large` is the number of elements in the large collections."""
    many = [f"element {number}" for number in range(large)]
    yield "FUNCTION", "LOAD", LIBRARY
    for value in AWKWARD:
        yield "SET", value, value
    yield "SET", "k" * 300, "long key"
    yield "SET", "compressible", "abc" * large * 20
    yield "PFADD", "sketch", *many
    for name, elements in [("small", AWKWARD), ("large", [*many, *AWKWARD, "wide" * large * 4]),
                           ("integers", [-5, 3, 2**40])]:
        yield "RPUSH", f"list {name}", *elements
        yield "SADD", f"set {name}", *elements
        yield "HSET", f"hash {name}", *(word for e in elements for word in (e, e))
        yield "ZADD", f"zset {name}", *(word for n, e in enumerate(elements)
                                        for word in (SCORES[n % len(SCORES)], e))
        yield from _stream(f"stream {name}", elements)
    yield "XGROUP", "CREATE", "stream empty", "idle", "$", "MKSTREAM"
    yield "PEXPIREAT", "hash small", FAR_FUTURE_MS
    yield "SELECT", 15
    yield "SET", "elsewhere", "x", "PXAT", FAR_FUTURE_MS
    yield "SELECT", 0


def _stream(key, elements):
    for n, element in enumerate(elements):
        extra = (element, n) if n % 5 == 4 else ()
        sequence = (9, 20, 2**63)[n % 3] - n // 3 % 5
        yield "XADD", key, f"{1 + n // 3 * 1000}-{sequence}", "f", element, *extra
    yield "XGROUP", "CREATE", key, "workers", 0
    yield "XGROUP", "CREATE", key, "late", "$"
    yield "XREADGROUP", "GROUP", "workers", "ann", "COUNT", 2, "STREAMS", key, ">"
    yield "XREADGROUP", "GROUP", "workers", "bob", "COUNT", len(elements) // 2, "STREAMS", key, ">"
    yield "XGROUP", "CREATECONSUMER", key, "workers", "idle"
    yield "XCLAIM", key, "workers", "bob", 0, "1-9", "RETRYCOUNT", 70
    yield "XDEL", key, "1-20"


def populate(client, large=1500):
    assert not [reply.raw for reply in client.pipeline(commands(large)) if reply.is_error]


def contents(client):
    """Everything that a snapshot must keep, by database and key."""
    found = {"functions": client("FUNCTION", "LIST", "WITHCODE")}
    for db in reversed(range(16)):
        client("SELECT", db)
        for key in client("KEYS", "*"):
            found[db, key] = value_of(client, key), client("PEXPIRETIME", key)
    return found


def value_of(client, key):
    match client("TYPE", key):
        case "string":
            return client("GET", key)
        case "list":
            return client("LRANGE", key, 0, -1)
        case "set":
            return set(client("SMEMBERS", key))
        case "hash":
            return _pairs(client("HGETALL", key))
        case "zset":
            # Redis 7.2 and later print a score with fewer digits.
            scores = _pairs(client("ZRANGE", key, 0, -1, "WITHSCORES"))
            return [(member, float(score)) for member, score in scores.items()]
    stream = _pairs(client("XINFO", "STREAM", key, "FULL", "COUNT", 0))
    stream[b"groups"] = [_group(_pairs(group)) for group in stream[b"groups"]]
    return {name: part for name, part in stream.items() if not name.startswith(b"radix-tree")}


def _group(group):
    """Without what Redis 7.2 added."""
    consumers = [_pairs(consumer) for consumer in group[b"consumers"]]
    for consumer in consumers:
        consumer.pop(b"active-time", None)
    return group | {b"consumers": consumers}


def _pairs(items):
    return dict(zip(items[::2], items[1::2]))


def slow_snapshot(key, padding):
    """Long-expired keys take time to read, but no memory. `key` comes last, and is 100."""
    expired = b"\xfd\x01\x00\x00\x00" + b"\x00\x01k\x00"
    return b"REDIS0003" + expired * padding + b"\x00%c%s\x03100\xff" % (len(key), key.encode())
