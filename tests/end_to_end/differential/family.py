"""A family of commands, and the random sequences that are drawn from it."""

import functools
import importlib
import pkgutil
import random
from dataclasses import dataclass

from harness.resp import to_bytes

from . import families
from .grammar import parse_rules, terminals
from .vocabulary import WORDS


class Family:
    """What a module in families/ declares.

    rules        the commands, in the notation of grammar.py
    words        additions to the vocabulary
    comparisons  by command name, for replies that may rightly differ
    borrows      the families that `any` draws from
    creates      rules that make a key of this family's type; all families meet such keys
    reads        by TYPE name, a function from a key to the command that reads its whole value
    """

    def __init__(self, rules, *, words=None, comparisons=None, borrows=(), creates="", reads=None):
        self.rules = parse_rules(rules)
        self.words = WORDS | (words or {})
        self.comparisons = comparisons or {}
        self.borrows = borrows
        self.creates = parse_rules(creates)
        self.reads = reads or {}


@dataclass(frozen=True)
class Step:
    connection: str
    command: tuple  # Of bytes.

    @classmethod
    def of(cls, connection, *command):
        return cls(connection, tuple(map(to_bytes, command)))

    @property
    def name(self):
        return self.command[0].decode(errors="replace").upper()

    def __str__(self):
        """As it would be typed into redis-cli."""
        prefix = "" if self.connection == "main" else f"({self.connection}) "
        return prefix + " ".join(map(_quoted, self.command))


@functools.cache
def all_families():
    return {module.name: importlib.import_module(f"{families.__name__}.{module.name}").FAMILY
            for module in pkgutil.iter_modules(families.__path__)}


def random_steps(family, seed, length=250):
    generator = _Generator(seed)
    creators = [(other, rule) for other in all_families().values() for rule in other.creates]
    steps = []
    while len(steps) < length:
        if generator.rng.random() < 0.05:
            steps += generator.expand(*generator.rng.choice(creators))
        else:
            steps += generator.expand(family, generator.rng.choice(family.rules))
    return steps


class _Generator:
    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.last_key = "a"

    def expand(self, family, rule):
        for position, pattern in enumerate(rule):
            if pattern.parts == ["any"]:
                lender = all_families()[self.rng.choice(family.borrows)]
                for step in self.expand(lender, self.rng.choice(lender.rules)):
                    yield Step(pattern.connection, step.command)
                continue
            command = [self._word(family, word) for word in terminals(pattern.parts, self.rng)]
            # A rule's later commands stay whole, so that they can clean up after its first.
            if position == 0 and self.rng.random() < 0.08:
                command = self._damaged(command)
            yield Step.of(pattern.connection, *command)

    def _word(self, family, word):
        if word == "same":
            return self.last_key
        if word.islower():
            drawn = family.words[word].draw(self.rng)
            if word == "key":
                self.last_key = drawn
            return drawn
        if self.rng.random() < 0.1:
            return "".join(self.rng.choice([letter, letter.lower()]) for letter in word)
        return word

    def _damaged(self, command):
        """Cut short, too long, or with junk for a word. No word moves into another's role."""
        junk = WORDS["junk"].draw(self.rng)
        at = self.rng.randint(1, len(command))
        return self.rng.choice([
            command[:at],
            command + [junk],
            command[:at] + [junk] + command[at + 1:],
        ])


def _quoted(word):
    plain = bytes(byte for byte in range(33, 127) if byte not in b"\"'\\")
    if word and not word.translate(None, plain):
        return word.decode()
    return '"' + "".join(chr(b) if b in plain + b" " else f"\\x{b:02x}" for b in word) + '"'
