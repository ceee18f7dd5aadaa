from ..comparisons import any_order, same_shape, scan_page
from ..family import Family
from ..vocabulary import INT64_MAX, INT64_MIN, NOT_INTEGERS, WORDS, Words

# SPOP is followed by DEL, since the two servers remove different members.
FAMILY = Family(
    """
    4x SADD key member...
    3x SADD key (number...)...
    2x SREM key member...
    2x SMOVE key (key | same) member
    2x (SCARD | SMEMBERS) key
    SISMEMBER key member
    SMISMEMBER key member...
    SCARD key ; SPOP same [count] ; SCARD same ; DEL same
    2x SRANDMEMBER key [picks]
    3x (SINTER | SUNION | SDIFF) (key...)...
    3x (SINTERSTORE | SUNIONSTORE | SDIFFSTORE) key key...
    SINTERCARD (1 key | 2 key key | count key...) {LIMIT count}
    SSCAN key cursor {MATCH pattern | COUNT count}
    EXPIRE key seconds
    TTL key
    DEL key
    """,
    words={
        "member": Words(["a", "b", "x", 0, 1, 7], WORDS["value"].odd),
        "number": Words(range(-2, 8), [127, 128, -129, 2**15, 2**31, INT64_MAX, INT64_MIN]),
        # Redis would try to answer a huge negative count.
        "picks": Words(range(-4, 5), [100, -100, INT64_MAX, INT64_MIN, *NOT_INTEGERS]),
    },
    comparisons={
        **dict.fromkeys(["SMEMBERS", "SINTER", "SUNION", "SDIFF"], any_order),
        "SPOP": same_shape,
        "SRANDMEMBER": same_shape,
        "SSCAN": scan_page(any_order),
    },
    creates="SADD key member...",
    reads={"set": lambda key: ("SMEMBERS", key)},
)
