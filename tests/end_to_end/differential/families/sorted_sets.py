from ..comparisons import pairs_in_any_order, same_shape, scan_page
from ..family import Family
from ..vocabulary import NOT_INTEGERS, Words

OPERANDS = "(1 key | 2 key key | 3 key key key)"
COMBINE = "WEIGHTS score score | WEIGHTS score... | AGGREGATE (SUM | MIN | MAX)"
LIMIT = "LIMIT index index"

# Ranges of names have a meaning only where all scores are equal, so they get keys of their own.
# A blocking pop follows a ZADD, or its key holds another type, so it never waits.
FAMILY = Family(
    f"""
    6x ZADD key (score member)...
    ZADD key ((((score many)...)...)...)...
    5x ZADD key {{NX | XX | GT | LT | CH | INCR}} (score member)...
    2x ZADD key {{NX | XX | GT | LT | CH}} INCR score member
    2x ZINCRBY key score member
    2x ZREM key member...
    ZCARD key
    (ZSCORE | ZRANK | ZREVRANK) key member
    ZMSCORE key member...
    ZRANDMEMBER key [picks [WITHSCORES]]
    ZSCAN key cursor {{MATCH pattern | COUNT count}}
    3x (ZRANGE | ZREVRANGE) key index index {{WITHSCORES | REV | LIMIT 1 -1 | {LIMIT}}}
    3x ZRANGE key bound bound BYSCORE {{WITHSCORES | REV | BYLEX | {LIMIT}}}
    3x (ZRANGEBYSCORE | ZREVRANGEBYSCORE) key bound bound {{WITHSCORES | {LIMIT}}}
    ZRANGESTORE key key (index index | bound bound BYSCORE) {{REV | WITHSCORES | {LIMIT}}}
    ZCOUNT key bound bound
    ZREMRANGEBYRANK key index index
    ZREMRANGEBYSCORE key bound bound
    2x ZADD names (0 member)...
    2x (ZRANGEBYLEX | ZREVRANGEBYLEX) names name name {{WITHSCORES | {LIMIT}}}
    ZRANGE names name name BYLEX {{REV | {LIMIT}}}
    ZRANGESTORE key names name name BYLEX {{REV | {LIMIT}}}
    (ZLEXCOUNT | ZREMRANGEBYLEX) names name name
    2x (ZPOPMIN | ZPOPMAX) key [count]
    ZMPOP ({OPERANDS} | count key...) (MIN | MAX) {{COUNT count}}
    TYPE key ; ZADD same 1 member ; (BZPOPMIN | BZPOPMAX) same timeout
    TYPE key ; ZADD same 1 member ; BZMPOP timeout 2 MISSING same (MIN | MAX) [COUNT count]
    3x (ZUNION | ZINTER | ZDIFF) {OPERANDS} {{{COMBINE}}} [WITHSCORES]
    3x (ZUNIONSTORE | ZINTERSTORE | ZDIFFSTORE) key {OPERANDS} {{{COMBINE}}}
    (ZUNION | ZINTER | ZDIFF | ZINTERCARD) count key...
    ZINTERCARD {OPERANDS} {{LIMIT count | WITHSCORES}}
    EXPIRE key seconds
    TTL key
    DEL key
    """,
    words={
        "member": Words(["x", "y", "z", "xy", 7, 10], ["", b"\x00", b"\xff", "07", "m" * 65,
                                                       "m" * 300]),
        "many": Words(range(200)),
        "names": Words(["names", "names2"]),
        "score": Words(
            [0, 1, 2, 3, -1, "1.5", "0.1", "-2.25"],
            ["inf", "-inf", "+inf", "nan", "1e308", "1e-30", "1e5000", "0x10", "", " 1", "1 ",
             "3.", 7363500532645888]),
        "bound": Words(
            ["-inf", "+inf", 0, 1, 2, 3, "(0", "(1", "(3", "1.5"],
            ["(-inf", "(inf", "(", "", " 1", "1 ", "nan", "1e5000", "[1", "((1"]),
        "name": Words(["-", "+", "[x", "(x", "[y", "(z", "[7"], ["[", "(", "", "x", "-x", "++"]),
        "picks": Words(range(-4, 5), [100, -100, *NOT_INTEGERS]),
        "timeout": Words([0, 1, "0.5"], [-1, "abc", ""]),
    },
    comparisons={"ZRANDMEMBER": same_shape, "ZSCAN": scan_page(pairs_in_any_order)},
    creates="ZADD key (score member)...",
    reads={"zset": lambda key: ("ZRANGE", key, 0, -1, "WITHSCORES")},
)
