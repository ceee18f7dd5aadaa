from ..comparisons import same_shape
from ..family import Family
from ..vocabulary import Words

# Nothing here may cause a push, or silence a reply: each command gets exactly one answer.
FAMILY = Family(
    """
    PING [value]
    ECHO value
    HELLO [version {SETNAME name | AUTH user value}] ; CLIENT GETNAME
    AUTH [user] value
    RESET
    CLIENT SETNAME name ; CLIENT GETNAME
    CLIENT NO-EVICT (ON | OFF)
    CLIENT UNBLOCK nobody [TIMEOUT | ERROR]
    CLIENT KILL ID nobody {TYPE kind | SKIPME (YES | NO) | USER user}
    CLIENT PAUSE instant [WRITE | ALL]
    4x CLIENT TRACKING (ON | OFF) {BCAST | OPTIN | OPTOUT | NOLOOP} ; CLIENT TRACKINGINFO
    2x CLIENT TRACKING ON BCAST PREFIX prefix ; CLIENT TRACKINGINFO ; CLIENT TRACKING OFF
    2x CLIENT CACHING (YES | NO) ; CLIENT TRACKINGINFO
    CLIENT GETREDIR
    WAIT 0 instant
    ACL WHOAMI
    ROLE
    COMMAND (GETKEYS | GETKEYSANDFLAGS) (GET | MSET | RENAME | LMOVE | BLPOP | PING) key...
    CLIENT TRACKING OFF ; MULTI ; (PING | MONITOR | WAIT 1 0 | SSUBSCRIBE key) ; EXEC
    """,
    words={
        "version": Words([2, 3], [1, 4, "x"]),
        "name": Words(["ann", "bob", ""], ["two words", b"\xff"]),
        "user": Words(["default"], ["root"]),
        "nobody": Words([10**12], [0, -1, "x"]),
        "kind": Words(["normal", "pubsub", "master", "replica"], ["x"]),
        "instant": Words([0], [-1, "x", "1.5"]),
        "prefix": Words(["p:", "q:"]),
    },
    comparisons={"HELLO": same_shape},
)
