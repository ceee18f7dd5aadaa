from ..family import Family
from ..vocabulary import WORDS, Words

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
    LLEN key
    2x LRANGE key (index index | 0 -1)
    LINDEX key index
    2x LSET key index element
    2x LINSERT key (BEFORE | AFTER) element element
    2x LREM key integer element
    LTRIM key index index
    3x LPOS key element {RANK index | COUNT count | MAXLEN count}
    EXPIRE key seconds
    TTL key
    DEL key
    """,
    # Few different elements, so that searches find them; long ones span several packed nodes.
    words={"element": Words(["x", "y", "z", 7], [*WORDS["value"].odd, "e" * 1000, "e" * 9000])},
    creates="RPUSH key element...",
    reads={"list": lambda key: ("LRANGE", key, 0, -1)},
)
