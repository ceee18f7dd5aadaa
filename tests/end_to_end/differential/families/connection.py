from ..comparisons import same_shape
from ..family import Family
from ..vocabulary import Words

TRACK = "CLIENT TRACKING (ON | ON | OFF) {BCAST | BCAST PREFIX prefix | OPTIN | OPTOUT | NOLOOP}"

# Nothing here may cause a push, or silence a reply: each command gets exactly one answer.
# A leading PING takes the random damage.
FAMILY = Family(
    f"""
    PING [value]
    ECHO value
    HELLO [version]
    PING ; HELLO version [AUTH user value] [SETNAME name] ; CLIENT GETNAME
    AUTH [user] value
    RESET
    CLIENT SETNAME name ; CLIENT GETNAME
    CLIENT NO-EVICT (ON | OFF)
    CLIENT UNBLOCK nobody [TIMEOUT | ERROR]
    CLIENT KILL ID nobody [TYPE kind] [SKIPME (YES | NO)] [USER user]
    CLIENT PAUSE bad-timeout [WRITE | ALL]
    6x {TRACK} ; {TRACK} ; CLIENT CACHING (YES | NO) ; CLIENT TRACKINGINFO ; CLIENT TRACKING OFF
    CLIENT GETREDIR
    WAIT 0 (0 | bad-timeout)
    ACL WHOAMI
    ROLE
    PING ; COMMAND (GETKEYS | GETKEYSANDFLAGS) (GET | MSET | RENAME | LMOVE | PING) key...
    PING ; MULTI ; (PING | MONITOR | WAIT 1 0 | SSUBSCRIBE key) ; EXEC
    """,
    words={
        "version": Words([2, 3], [1, 4, "x"]),
        "name": Words(["ann", "bob", ""], ["two words", b"\xff"]),
        "user": Words(["default"], ["root"]),
        "nobody": Words([10**12], [0, -1, "x"]),
        "kind": Words(["normal", "pubsub", "master", "replica"], ["x"]),
        "bad-timeout": Words([-1, "x", "1.5"]),
        "prefix": Words(["p", "p:", "q:"]),
    },
    comparisons={"HELLO": same_shape},
)
