"""DUMP and RESTORE. The payloads restored are Redis's; each server dumps in its own encodings."""

from ..comparisons import same_shape
from ..family import Family
from ..vocabulary import FAR_FUTURE, NOT_INTEGERS, Words


def _payload(records, version=10):
    data = records + bytes([version, 0])
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0x95AC9329AC4BC9B5 if crc & 1 else 0)
    return data + crc.to_bytes(8, "little")


GOOD = [
    b"\x00\x05hello",
    b"\x00\xc1\x00\x80",
    b"\x00\xc3\x05\x40\x64\x00a\xe0\x5a\x00",
    b"\x01\x02\x01a\xc0\x07",
    b"\x02\x02\x01a\x01b",
    b"\x03\x02\x01a\x031.5\x01b\xff",
    b"\x04\x01\x01f\x01v",
    b"\x0b\x0c\x02\x00\x00\x00\x02\x00\x00\x00\x01\x00\x02\x00",
    b"\x10\x0c\x0c\x00\x00\x00\x02\x00\x81f\x02\x07\x01\xff",
]
BAD = [b"\x00\x3fhel", b"\x01\x00", b"\x02\x02\x01a\x01a", b"\x03\x01\x01a\xfd", b"\x08\x00"]

FAMILY = Family(
    """
    6x RESTORE key 0 payload {REPLACE | REPLACE | IDLETIME idle | FREQ frequency}
    2x RESTORE key ttl payload [REPLACE]
    2x RESTORE key instant payload ABSTTL REPLACE
    2x DUMP key
    DEL key
    TYPE key
    """,
    words={
        "payload": Words([_payload(records, version) for records in GOOD for version in (6, 10)],
                         [*map(_payload, BAD), _payload(GOOD[0], 99), _payload(GOOD[0])[:-1], ""]),
        "ttl": Words(range(10**7, 10**12, 10**6), [-1, *NOT_INTEGERS]),
        "instant": Words([0, FAR_FUTURE * 1000, FAR_FUTURE * 1000 + 250]),
        "idle": Words([0, 1000], [-1, "abc"]),
        "frequency": Words([0, 255], [-1, 256, "abc"]),
    },
    comparisons={"DUMP": same_shape},
)
