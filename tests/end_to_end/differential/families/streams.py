from ..family import Family
from ..vocabulary import Words

UINT64_MAX = 2**64 - 1
BAD_IDS = ["", "abc", "1-", "-1", "1-2-3", "1.5", 2**64, f"1-{2**64}", "*-1", "$"]
ODD_IDS = [0, "0-1", " 3", "+3", "03-01", f"7-{UINT64_MAX}"]
IDS = [f"{millis}-{sequence}" for millis in range(1, 7) for sequence in range(3)]

TRIM = "(MAXLEN [= | ~] count | MINID [= | ~] id) [LIMIT count]"
CLAIM = "FORCE | JUSTID | RETRYCOUNT count | LASTID id | IDLE 5 | TIME 1000"
# What depends on the clock, or on how a server lays out its nodes.
UNEQUAL_FIELDS = {b"idle", b"seen-time", b"radix-tree-keys", b"radix-tree-nodes"}


def _timeless(reply):
    if reply.items is None:
        return reply.raw
    items = [_timeless(item) for item in reply.items]
    for position, item in enumerate(reply.items[:-1]):
        if item.text in UNEQUAL_FIELDS:
            items[position + 1] = None
    is_pending_entry = (len(items) in (3, 4) and b"-" in (reply.items[0].text or b"")
                        and [item.kind for item in reply.items[-2:]] == [":", ":"])
    if is_pending_entry:
        items[-2] = None
    return reply.kind, items


def equal_but_for_times(expected, actual):
    return _timeless(expected) == _timeless(actual)


# IDs are never left to the clock. Idle times are 0 or far longer than a run.
FAMILY = Family(
    f"""
    14x XADD stream new-id (field value)...
    3x XADD (stream | key) {{NOMKSTREAM | {TRIM}}} new-id field value
    XTRIM (stream | stream | key) {{{TRIM}}}
    2x XDEL (stream | stream | key) id...
    XSETID (stream | stream | key) id {{ENTRIESADDED count | ENTRIESADDED 50 | MAXDELETEDID id}}
    XLEN (stream | key)
    3x (XRANGE | XREVRANGE) (stream | key) bound bound {{COUNT count}}
    3x XREAD {{COUNT count | NOACK}} STREAMS (stream (id | $) | stream key id (id | >))
    XREAD BLOCK timeout STREAMS stream id
    4x XGROUP CREATE stream group (id | 0 | 0 | $) {{MKSTREAM | ENTRIESREAD entries-read}}
    XGROUP SETID stream group (id | bound | $) {{ENTRIESREAD entries-read}}
    XGROUP (DESTROY | CREATECONSUMER | DELCONSUMER) (stream | key) group [consumer]
    8x XREADGROUP GROUP group consumer {{COUNT count | NOACK}} STREAMS stream (> | > | id | 0)
    XREADGROUP {{GROUP group consumer | COUNT 1}} STREAMS stream stream (> | 0 | $) (> | id)
    2x XACK (stream | key) group id...
    3x XPENDING (stream | stream | key) group [[IDLE idle] bound bound count [consumer]]
    3x XCLAIM (stream | stream | key) group consumer idle id... {{{CLAIM}}}
    3x XAUTOCLAIM (stream | stream | key) group consumer idle bound {{COUNT count | JUSTID}}
    4x XINFO STREAM stream [FULL [COUNT count]]
    3x XINFO (GROUPS stream | CONSUMERS stream group | STREAM key)
    DEL key
    """,
    words={
        "stream": Words(["a", "a", "a", "events"]),
        "id": Words(IDS, [*ODD_IDS, *BAD_IDS, "-", "+"]),
        "new-id": Words([*IDS, *[f"{millis}-*" for millis in range(1, 7)] * 2],
                        [*ODD_IDS, *BAD_IDS, "0-*"]),
        "bound": Words(["-", "-", "+", "+", 2, 4, "(2", "(4-1", "3-1"],
                       [*ODD_IDS, *BAD_IDS, "(", "(-", "(0-0", f"({UINT64_MAX}-{UINT64_MAX}"]),
        "field": Words(["f", "f", "g"], ["", 7, b"\x00"]),
        "value": Words(["x", "hello", 7], ["", b"\xff\r\n"]),
        "group": Words(["g1", "g1", "g2"], [""]),
        "consumer": Words(["ann", "bob"], ["", "c" * 40]),
        "idle": Words([0, 0, 0, 10**14], [-1, "abc"]),
        # Not the largest integer, from which Redis wraps around.
        "entries-read": Words(range(-2, 9), [2**62, "abc"]),
        "timeout": Words([1], [-1, "0.5"]),
    },
    comparisons={"XINFO": equal_but_for_times, "XPENDING": equal_but_for_times},
    creates="XADD key new-id field value",
    reads={"stream": lambda key: ("XINFO", "STREAM", key, "FULL", "COUNT", 0)},
)
