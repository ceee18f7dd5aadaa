from ..comparisons import any_order, pairs_in_any_order, same_shape, scan_page
from ..family import Family
from ..vocabulary import INT64_MIN, NOT_INTEGERS, WORDS, Words

FAMILY = Family(
    """
    5x (HSET | HMSET) key (field value)...
    HSETNX key field value
    2x HDEL key field...
    2x (HGET | HEXISTS | HSTRLEN) key field
    HMGET key field...
    3x (HLEN | HKEYS | HVALS | HGETALL) key
    2x HINCRBY key field integer
    2x HINCRBYFLOAT key field float
    2x HRANDFIELD key [picks [WITHVALUES]]
    HSCAN key cursor {MATCH pattern | COUNT count}
    EXPIRE key seconds
    TTL key
    DEL key
    """,
    words={
        "field": Words(["a", "b", "x", 7], WORDS["value"].odd),
        # Redis would try to answer a huge negative count.
        "picks": Words(range(-4, 5), [100, -100, 2**62, INT64_MIN, *NOT_INTEGERS]),
    },
    comparisons={
        "HKEYS": any_order,
        "HVALS": any_order,
        "HGETALL": pairs_in_any_order,
        "HRANDFIELD": same_shape,
        "HSCAN": scan_page(pairs_in_any_order),
    },
    creates="HSET key (field value)...",
    reads={"hash": lambda key: ("HGETALL", key)},
)
