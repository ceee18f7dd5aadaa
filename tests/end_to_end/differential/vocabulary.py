"""The words that every family can use. A family adds its own in the same form."""

from dataclasses import dataclass
from typing import Sequence

INT64_MAX = 2**63 - 1
INT64_MIN = -2**63
NOT_INTEGERS = ["", "abc", "1.5", "1e2", " 1", "1 ", "+1", "01", "-0", "-", "0x10", b"1\x00",
                INT64_MAX + 1, INT64_MIN - 1, 2**64]
EXTREMES = [INT64_MAX, INT64_MAX - 1, INT64_MIN, INT64_MIN + 1, 2**31, -2**31 - 1, 2**32, 2**32 + 1]

# No deadline may be near now, or near another: replies would then depend on when each server ran
# a command. Relative ones are multiples of 1000 s, and absolute ones lie beyond them all.
FAR_FUTURE = 10_000_000_000
BAD_TIMES = [0, -1, INT64_MAX, INT64_MIN, *NOT_INTEGERS]
EXTREME_SECONDS = [INT64_MAX // 1000, INT64_MAX // 1000 + 1]


@dataclass(frozen=True)
class Words:
    usual: Sequence
    odd: Sequence = ()

    def draw(self, rng):
        return rng.choice(self.odd if self.odd and rng.random() < 0.12 else self.usual)


WORDS = {
    "key": Words(["a", "b", "c", "dd"], ["", "A", b"\x00\xff\r\n", "a*[b]", "k" * 300]),
    "value": Words(
        ["x", "y", "hello", "hello world", 0, 7, -3, "2.5"],
        ["", b"\x00", b"\xff\r\n\x00", " 7", "007", "-0", "1e3", INT64_MAX, INT64_MIN,
         INT64_MAX + 1, "v" * 127, "v" * 256, "wide" * 1100]),
    "integer": Words(range(-10, 11), EXTREMES + NOT_INTEGERS),
    "index": Words(range(-5, 6), [100, -100, *EXTREMES, *NOT_INTEGERS]),
    "count": Words(range(5), [-1, 100, *EXTREMES, *NOT_INTEGERS]),
    "float": Words(
        [1, -2, "0.1", "-0.25", "1.5e2", "10.50", ".5", "3."],
        ["inf", "-inf", "+inf", "nan", "1e308", "1e-30", "1e5000", "-0", "+1", "0x10", "", " 1",
         "1 ", "1e", "1,5", b"1\x00", INT64_MAX]),
    "db": Words([0, 0, 1], [15, 16, -1, *EXTREMES, *NOT_INTEGERS]),
    "seconds": Words(range(10**4, 10**9, 10**3), EXTREME_SECONDS + BAD_TIMES),
    "millis": Words(range(10**7, 10**12, 10**6), BAD_TIMES),
    "unix-seconds": Words(range(FAR_FUTURE, FAR_FUTURE + 3), EXTREME_SECONDS + BAD_TIMES),
    "unix-millis": Words(range(FAR_FUTURE * 1000, FAR_FUTURE * 1000 + 2000, 250), BAD_TIMES),
    "past": Words([1, 1_000_000_000]),
    "pattern": Words(
        ["*", "?", "??", "a*", "*d", "[ab]", "[^a]", "[a-c]"],
        ["", "[", "[]", "[a", "[c-a]", "a\\*\\[b]", "\\", "*?*", "k*k*k", b"\x00*"]),
    "cursor": Words([0], ["abc", " 0", "1.5", 2**64]),
    # Never a number, which in the wrong place could be a near deadline or a huge size.
    "junk": Words(["nonsense", "N", "NXX", "two words", b"\xff\r\n"]),
}
