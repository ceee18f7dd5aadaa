"""HyperLogLogs. Their bytes are compared too, so each server can read the other's."""

from ..family import Family
from ..vocabulary import Words

STALE = bytes(10) + b"\x80"
SPARSE = b"HYLL\x01" + STALE
DENSE = b"HYLL\x00" + STALE

FAMILY = Family(
    f"""
    4x PFADD key [element...]
    4x PFADD key {"element " * 250}
    4x PFCOUNT key
    2x PFCOUNT key key...
    2x PFMERGE key [key...]
    2x GET key
    2x DEL key
    EXPIRE key seconds
    SET key sketch
    SET key value ; PFCOUNT same ; PFADD same element ; PFMERGE same ; DEL same
    SET broken corrupt ; PFCOUNT broken ; PFCOUNT broken key ; PFMERGE key broken
    """,
    words={
        "element": Words(range(10**12), ["", b"\x00\xff", "8 bytes.", "long" * 33]),
        # Never given to PFADD, which in Redis can fail after changing half of a corrupt sketch.
        "broken": Words(["broken"]),
        "sketch": Words(
            [SPARSE + b"\x7f\xff", SPARSE + b"\x83" * 4096, DENSE + bytes(12288),
             DENSE + b"\x41\x10\x08" * 4096],
            [SPARSE[:15], DENSE + bytes(12287), b"HYLL\x02" + STALE + b"\x7f\xff"]),
        "corrupt": Words([SPARSE, SPARSE + b"\x7f\xfe", SPARSE + b"\x7f\xff\x80", SPARSE + b"\x7f",
                          SPARSE + b"\x7f\xfe\x83", SPARSE + b"\x7f\xff" * 9]),
    },
)
