"""Plays steps on both servers, finds the first difference, and shortens the way to it."""

import contextlib
import itertools
import time
from dataclasses import dataclass

from harness import Client

from .family import Step, all_families

_DATABASES = 16


@dataclass(frozen=True)
class Mismatch:
    steps: list  # The last is the one whose replies differ.
    expected: bytes
    actual: bytes | str  # A reply, or why there was none.

    def __str__(self):
        return "\n".join([*(f"  {step}" for step in self.steps),
                          f"Redis:     {self.expected!r:.1000}",
                          f"miniredis: {self.actual!r:.1000}"])


@dataclass(frozen=True)
class Match:
    """Two servers, and how to talk to them."""

    reference_port: int
    subject_port: int
    protocol: int
    pipeline: int

    def first_mismatch(self, steps):
        """Plays the steps from empty databases, and then compares all that is stored."""
        with contextlib.ExitStack() as cleanup:
            game = _Game(self, cleanup)
            try:
                game.play([Step.of("checker", "FLUSHALL")])
                game.history.clear()
                game.play(steps)
                game.compare_keyspaces()
            except _Differs as differs:
                return differs.args[0]
        return None

    def shrink(self, mismatch, seconds=15):
        """Drops ever smaller runs of steps, for as long as the servers still differ."""
        deadline = time.monotonic() + seconds
        size = len(mismatch.steps)
        # After a crash or a hang there is no server to try again with.
        while size > 1 and isinstance(mismatch.actual, bytes):
            size //= 2
            for end in range(len(mismatch.steps) - 1, 0, -size):
                if time.monotonic() > deadline or isinstance(mismatch.actual, str):
                    return mismatch
                steps = mismatch.steps
                shorter = self.first_mismatch(steps[:max(0, end - size)] + steps[end:])
                if shorter and len(shorter.steps) < len(steps):
                    mismatch = shorter
        return mismatch


class _Differs(Exception):
    pass


class _Game:
    def __init__(self, match, cleanup):
        self.match = match
        self.cleanup = cleanup
        self.clients = {}  # By connection: the reference's and the subject's.
        self.queued = {}  # By connection: the steps of its transaction.
        self.history = []
        self.comparisons = {}
        self.reads = {}
        for family in all_families().values():
            self.comparisons |= family.comparisons
            self.reads |= family.reads

    def play(self, steps):
        """Returns the reference's replies."""
        replies = []
        for connection, run in itertools.groupby(steps, lambda step: step.connection):
            while batch := list(itertools.islice(run, self.match.pipeline)):
                replies += self._play_batch(connection, batch)
        return replies

    def compare_keyspaces(self):
        def ask(*commands):
            return [reply.value for reply in self.play([Step.of("checker", *c) for c in commands])]

        for db in range(_DATABASES):
            _, keys = ask(("SELECT", db), ("KEYS", "*"))
            for key in sorted(keys):
                type_name, _ = ask(("TYPE", key), ("PEXPIRETIME", key))
                ask(self.reads[type_name](key))

    def _play_batch(self, connection, batch):
        if connection not in self.clients:
            self.clients[connection] = (self._connect(self.match.reference_port),
                                        self._connect(self.match.subject_port))
        reference, subject = self.clients[connection]
        commands = [step.command for step in batch]
        replies = reference.pipeline(commands)
        subject.send_all(commands)
        for step, expected in zip(batch, replies):
            self.history.append(step)
            try:
                actual = subject.read()
            except (OSError, ValueError) as failure:
                raise _Differs(Mismatch(self.history, expected.raw, repr(failure)))
            if not self._agree(step, expected, actual):
                raise _Differs(Mismatch(self.history, expected.raw, actual.raw))
            if expected.raw == b"+QUEUED\r\n":
                self.queued[connection].append(step)
            elif step.name == "MULTI" and not expected.is_error:
                self.queued[connection] = []
        return replies

    def _connect(self, port):
        client = self.cleanup.enter_context(Client.connect(port, timeout=20))
        if self.match.protocol != 2:
            client("HELLO", self.match.protocol)
        return client

    def _agree(self, step, expected, actual):
        if expected.raw == actual.raw:
            return True
        if (expected.kind != actual.kind or expected.is_error
                or any(reply.text is None and reply.items is None for reply in (expected, actual))):
            return False
        if step.name == "EXEC":
            results = zip(self.queued[step.connection], expected.items, actual.items)
            return (len(expected.items) == len(actual.items)
                    and all(self._agree(*result) for result in results))
        compare = self.comparisons.get(step.name)
        return compare is not None and compare(expected, actual)
