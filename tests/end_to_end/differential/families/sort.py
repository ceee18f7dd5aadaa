"""SORT and SORT_RO."""

from ..family import Family
from ..vocabulary import Words

OPTIONS = "ASC | DESC | LIMIT index index | GET column"
# Once Redis has met a number out of range, its SORT refuses sound ones too, until some command
# such as SSCAN clears errno. PING is there because a rule's first command may be damaged.
AFRESH = "PING ; SSCAN 0 0"

# Redis leaves two orders open: that of a set which is not sorted, and that of elements whose
# weights are equal under ALPHA. So `ordered` is never a set, and `distinct` has no equal weights.
FAMILY = Family(
    f"""
    3x RPUSH key item...
    2x SADD key item...
    2x ZADD key (integer item)...
    RPUSH ordered item...
    ZADD ordered (integer item)...
    2x DEL (key | ordered)
    2x SET weight-key weight
    2x HSET hash-key field weight
    5x {AFRESH} ; (SORT | SORT_RO) key {{{OPTIONS} | ALPHA}}
    {AFRESH} ; (SORT | SORT_RO) [key {{{OPTIONS}}} (junk | BY | GET | STORE | LIMIT [index])]
    4x {AFRESH} ; (SORT | SORT_RO) key BY weights {{{OPTIONS}}}
    3x {AFRESH} ; SORT ordered BY no-weights {{{OPTIONS} | ALPHA}}
    2x {AFRESH} ; SORT key [BY no-weights] {{{OPTIONS} | ALPHA}} STORE key ; LRANGE same 0 -1
    {AFRESH} ; SORT key BY weights {{{OPTIONS}}} STORE key ; LRANGE same 0 -1
    PING ; SADD distinct 1 2 3 ; MSET 71 9 72 10 ; SORT distinct BY texts ALPHA {{{OPTIONS}}}
    {AFRESH} ; SORT_RO key STORE key
    """,
    words={
        "item": Words([1, 2, 3, 10, -1, "2.0", "1e1"], ["x", "", " 1", "1 ", "inf", "nan", "0x10"]),
        "ordered": Words(["ordered"]),
        "distinct": Words(["distinct"]),
        "texts": Words(["7*"]),
        "weight-key": Words(["w1", "w2", "w3", "w10"], ["w1->", "h1"]),
        "hash-key": Words(["h1", "h2", "h3"], ["w1"]),
        "field": Words(["f", "g"]),
        "weight": Words([5, -5, 0, "0.5", "-inf"], ["", "heavy", "1e999"]),
        "weights": Words(["w*", "h*->f"], ["*", "w*->", "h*->f->g", "w**"]),
        "no-weights": Words(["nosort"], ["#", ""]),
        "column": Words(["#", "w*", "h*->f", "h*->g"], ["w1", "", "w*->", "h->*"]),
    },
)
