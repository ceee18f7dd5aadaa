from ..comparisons import any_order
from ..family import Family
from ..vocabulary import Words

# Each command must get exactly one answer, so channels are named one at a time, and the
# subscriber's channels are never published to. A leading PING takes the random damage.
FAMILY = Family(
    """
    4x PING ; rival: (SUBSCRIBE | SSUBSCRIBE) channel
    2x PING ; rival: (UNSUBSCRIBE | SUNSUBSCRIBE) channel
    PING ; rival: (PSUBSCRIBE | PUNSUBSCRIBE) channels
    PING ; rival: (PING [value] | GET key | RESET)
    (PUBLISH | SPUBLISH) OTHER value
    PUBSUB (CHANNELS | SHARDCHANNELS) [channels]
    PUBSUB (NUMSUB | SHARDNUMSUB) {channel}
    PUBSUB NUMPAT
    PING ; (UNSUBSCRIBE | PUNSUBSCRIBE | SUNSUBSCRIBE)
    """,
    words={
        "channel": Words(["c1", "c2", "c33"], ["c\x00\r\n"]),
        "channels": Words(["c*", "c?", "c[12]"]),
    },
    comparisons={"PUBSUB": any_order},
)
