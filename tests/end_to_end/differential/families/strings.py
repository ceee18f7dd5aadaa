from ..family import Family
from ..vocabulary import INT64_MAX, INT64_MIN, NOT_INTEGERS, Words

EXPIRY = "EX seconds | PX millis | EXAT unix-seconds | PXAT unix-millis"

# Redis keeps a key that was set with a past deadline until something looks at it, hence the EXISTS.
FAMILY = Family(
    f"""
    2x SET key (value | integer | float)
    6x SET key value {{NX | XX | GET | KEEPTTL | {EXPIRY}}}
    SET key value [NX | XX] [GET] (EXAT | PXAT) past ; EXISTS same
    SETNX key value
    SETEX key seconds value
    PSETEX key millis value
    MSET (key value)...
    MSETNX (key value)...
    2x GET key
    MGET key...
    GETSET key value
    GETDEL key
    3x GETEX key {{PERSIST | {EXPIRY}}}
    GETEX key (EXAT | PXAT) past
    GETEX key (NX | XX | GET | KEEPTTL)
    STRLEN key
    2x APPEND key value
    2x (GETRANGE | SUBSTR) key index index
    2x SETRANGE key offset value
    2x (INCR | DECR) key
    2x (INCRBY | DECRBY) key integer
    2x INCRBYFLOAT key float
    2x LCS key key {{LEN | IDX | MINMATCHLEN integer | WITHMATCHLEN}}
    MSET key text key text ; LCS key same [IDX [MINMATCHLEN count] [WITHMATCHLEN]]
    2x (PTTL | PEXPIRETIME) key
    DEL key...
    """,
    words={
        # Small, or past the 512 MiB limit even for one byte: nothing huge is allocated.
        "offset": Words(range(12), [300, 5000, -1, 2**29, INT64_MAX, INT64_MIN, *NOT_INTEGERS]),
        "text": Words(["abcabcab", "bcaacbba", "aabbccaa", "the cache is warm", "a warm cake"]),
    },
    creates="SET key value",
    reads={"string": lambda key: ("GET", key)},
)
