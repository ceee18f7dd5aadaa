"""Keys of any type, their expiry, and databases."""

from ..comparisons import any_order, deadline, same_shape, scan_page, time_left
from ..family import Family
from ..vocabulary import Words

CONDITIONS = "{NX | XX | GT | LT}"

FAMILY = Family(
    f"""
    6x SET key value [EX seconds | PXAT unix-millis]
    3x RPUSH key value...
    (DEL | UNLINK) key...
    2x (EXISTS | TOUCH) key...
    TYPE key
    2x EXPIRE key seconds {CONDITIONS}
    2x PEXPIRE key millis {CONDITIONS}
    2x EXPIREAT key unix-seconds {CONDITIONS}
    2x PEXPIREAT key unix-millis {CONDITIONS}
    (EXPIREAT | PEXPIREAT) key past {CONDITIONS}
    5x (TTL | PTTL | EXPIRETIME | PEXPIRETIME) key
    PERSIST key
    3x (RENAME | RENAMENX) key key
    3x COPY key key {{REPLACE | DB db}}
    2x MOVE key db
    KEYS pattern
    2x SCAN cursor [COUNT 1000] {{MATCH pattern | TYPE type | COUNT page-size}}
    RANDOMKEY
    OBJECT (ENCODING | REFCOUNT | IDLETIME) key
    MEMORY USAGE key [SAMPLES count]
    2x SELECT db
    SWAPDB db db
    DBSIZE
    (FLUSHDB | FLUSHALL) {{SYNC | ASYNC}}
    (PING [value] | ECHO value | TIME)
    """,
    words={
        "type": Words(["string", "list", "hash"], ["STRING", "", "nonsense"]),
        "page-size": Words([1, 1000], [0, -1, "", "1.5"]),
    },
    comparisons={
        "TTL": time_left(1),
        "PTTL": time_left(1000),
        "EXPIRETIME": deadline(1),
        "PEXPIRETIME": deadline(1000),
        "KEYS": any_order,
        "SCAN": scan_page(any_order),
        "RANDOMKEY": same_shape,
        "OBJECT": same_shape,
        "MEMORY": same_shape,
        "TIME": same_shape,
    },
)
