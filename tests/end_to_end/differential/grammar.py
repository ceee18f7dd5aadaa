"""The notation in which a family's commands are written, one rule a line.

    GET key                 Upper case is sent as it is, in any letter case. So are numbers.
    key                     Lower case is drawn from the vocabulary's Words of that name.
    (LEFT | RIGHT)          One of them.
    [COUNT count]           Maybe.
    {NX | XX | EX seconds}  Up to three, in any order, so some repeat or conflict.
    (key value)...          Once to three times.
    SET key value ; GET same    Commands in a row. `same` is the last key drawn.
    rival: DEL key          Sent on a second connection.
    any                     As a whole command: a rule of a family that this one borrows from.
    5x GET key              Chosen five times as often as other rules.
"""

import re
from dataclasses import dataclass

_TOKEN = re.compile(r"\.\.\.|[][(){}|]|[^][(){}|\s.]+")
# For each opening bracket: the closing one, and the numbers of repetitions to draw from.
_BRACKETS = {"(": (")", (1,)), "[": ("]", (0, 1)), "{": ("}", (0, 0, 1, 1, 1, 2, 2, 3))}


@dataclass(frozen=True)
class Group:
    alternatives: list  # Each is a list of words and Groups.
    repetitions: tuple


@dataclass(frozen=True)
class Pattern:
    """One command of a rule."""

    connection: str
    parts: list


def parse_rules(text):
    """A list of rules, each a list of Patterns. A weighted rule is there several times."""
    rules = []
    for line in filter(None, map(str.strip, text.splitlines())):
        weight, commands = re.fullmatch(r"(?:(\d+)x )?(.*)", line).groups("1")
        rules += [[_parse_command(command) for command in commands.split(";")]] * int(weight)
    return rules


def terminals(parts, rng):
    """Makes every choice in `parts`, and yields the words that remain."""
    for part in parts:
        if isinstance(part, Group):
            for _ in range(rng.choice(part.repetitions)):
                yield from terminals(rng.choice(part.alternatives), rng)
        else:
            yield part


def _parse_command(text):
    connection, _, command = text.rpartition(":")
    [parts] = _parse_alternatives(iter(_TOKEN.findall(command)), closer=None)
    return Pattern(connection.strip() or "main", parts)


def _parse_alternatives(tokens, closer):
    alternatives = [[]]
    while (token := next(tokens, None)) != closer:
        parts = alternatives[-1]
        if token is None or token in ")]}":
            raise SyntaxError(f"expected {closer or 'the end of the command'}, not {token}")
        if token == "|":
            alternatives.append([])
        elif token == "...":
            parts.append(Group([[parts.pop()]], (1, 2, 3)))
        elif token in _BRACKETS:
            inner_closer, repetitions = _BRACKETS[token]
            parts.append(Group(_parse_alternatives(tokens, inner_closer), repetitions))
        else:
            parts.append(token)
    return alternatives
