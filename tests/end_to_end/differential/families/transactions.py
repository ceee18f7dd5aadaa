from ..family import Family

# The rules that watch keys around one command find out exactly which commands count as a change.
FAMILY = Family(
    """
    6x MULTI ; any ; any ; any ; EXEC
    4x WATCH key... ; rival: any ; MULTI ; any ; EXEC
    4x WATCH key... ; any ; MULTI ; EXEC
    WATCH key ; rival: SET same value ; (UNWATCH | DISCARD | EXEC) ; MULTI ; PING ; EXEC
    MULTI ; any ; (DISCARD | RESET | MULTI | WATCH key | UNWATCH | junk {value}) ; any ; EXEC
    MULTI ; rival: any ; any ; (EXEC | DISCARD)
    (MULTI | EXEC | DISCARD | UNWATCH)
    WATCH key...
    2x any
    rival: any
    """,
    borrows=("strings", "lists", "keys"),
)
