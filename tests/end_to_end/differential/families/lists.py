from ..family import Family
from ..vocabulary import INT64_MAX, NOT_INTEGERS, WORDS, Words

# Blocking commands run inside MULTI, where they do not wait. Only a rule's first command is ever
# damaged, so MULTI comes second.
FAMILY = Family(
    """
    5x (LPUSH | RPUSH) key element...
    (LPUSH | RPUSH) key (((element...)...)...)...
    (LPUSHX | RPUSHX) key element...
    3x (LPOP | RPOP) key [count]
    LMPOP (1 key | 2 key key | 3 key key key) (LEFT | RIGHT) [COUNT count]
    LMPOP count key... (LEFT | RIGHT) {COUNT count}
    2x LMOVE key (key | same) (LEFT | RIGHT) (LEFT | RIGHT)
    RPOPLPUSH key (key | same)
    LLEN key ; MULTI ; (BLPOP | BRPOP) key... timeout ; EXEC
    LLEN key ; MULTI ; BLMPOP timeout (1 key | 2 key key) (LEFT | RIGHT) [COUNT count] ; EXEC
    LLEN key ; MULTI ; BLMOVE key key (LEFT | RIGHT) (LEFT | RIGHT) timeout ; EXEC
    LLEN key ; MULTI ; BRPOPLPUSH key key timeout ; EXEC
    LLEN key
    2x LRANGE key (index index | 0 -1)
    LINDEX key index
    2x LSET key index element
    2x LINSERT key (BEFORE | AFTER) element element
    2x LREM key integer element
    LTRIM key index index
    3x LPOS key element {RANK rank | COUNT count | MAXLEN count}
    EXPIRE key seconds
    TTL key
    DEL key
    """,
    words={
        # Few different elements, so that searches find them; long ones span several packed nodes.
        "element": Words(["x", "y", "z", 7], [*WORDS["value"].odd, "e" * 1000, "e" * 9000]),
        # Not the lowest integer, which Redis overflows when it negates it.
        "rank": Words(range(-3, 4), [INT64_MAX, -INT64_MAX, *NOT_INTEGERS]),
        "timeout": Words([0, 1, "0.01"], [-1, "-0.0001", "", "x", "nan", "inf", "1e15", "1e100"]),
    },
    creates="RPUSH key element...",
    reads={"list": lambda key: ("LRANGE", key, 0, -1)},
)
