"""Bits and bit fields of strings."""

from ..family import Family
from ..vocabulary import EXTREMES, INT64_MAX, NOT_INTEGERS, Words

FIELD = "field-type field-offset"

FAMILY = Family(
    f"""
    3x SET key bits [EX seconds]
    DEL key
    2x GET key
    4x SETBIT key offset bit
    2x GETBIT key offset
    4x BITCOUNT key [place place [BYTE | BIT]]
    5x BITPOS key bit [place [place [BYTE | BIT]]]
    3x BITOP (AND | OR | XOR) key key...
    BITOP NOT key key
    8x BITFIELD key {{GET {FIELD} | [OVERFLOW overflow] (SET | INCRBY) {FIELD} amount}}
    BITFIELD_RO key {{GET {FIELD} | GET {FIELD} | OVERFLOW overflow | SET {FIELD} amount}}
    """,
    words={
        "bits": Words(
            ["foobar", b"\xff", b"\x00\x00", b"\xff\xf0\x00", 12345, b"\xff" * 70 + b"\xfb",
             b"\x00" * 100 + b"\x10" + b"\x00" * 40],
            ["", b"\xff" * 64, bytes(range(256)) * 70]),
        "bit": Words([0, 1], [2, -1, *NOT_INTEGERS]),
        "offset": Words(range(70), [1000, 140_000, -1, 2**32, INT64_MAX, "#1", *NOT_INTEGERS]),
        "place": Words(range(-20, 21), [500, -500, *EXTREMES, *NOT_INTEGERS]),
        "field-type": Words(
            ["i1", "u1", "i5", "u4", "i8", "u8", "u13", "i32", "i63", "u63", "i64"],
            ["u64", "i65", "i0", "i", "", "I8", "U8", "x8", "i08", "u-1"]),
        "field-offset": Words([*range(20), "#0", "#1", "#3"],
                              [130_000, -1, "#-1", "#", "##1", 2**32, f"#{2**32}", *NOT_INTEGERS]),
        "overflow": Words(["WRAP", "SAT", "sat", "FAIL"], ["", "CLAMP"]),
        # Redis's own arithmetic overflows when it sets a signed field to nearly -2^63.
        "amount": Words([*range(-3, 4), 15, 16, 127, -128, 255, 256, 2**31, 2**62, -2**62 + 1],
                        [INT64_MAX, *NOT_INTEGERS]),
    },
)
