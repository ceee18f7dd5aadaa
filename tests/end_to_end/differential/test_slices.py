"""With the smallest slices, commands that overlap give what Redis gives for them one by one."""

import random
import re

import pytest

from .family import Step, all_families, random_steps
from .runner import Match

FAMILIES = ["bitmaps", "dump", "geo", "hashes", "lists", "sets", "sort", "sorted_sets", "streams",
            "strings"]
CLIENTS = 4

# These block, depend on the time, leave the two servers with different data, or may take an
# infinite score for a position, which Redis leaves to the processor.
LEFT_OUT = re.compile(r"B[LRZ].*|MULTI|EXEC|SPOP|.*EXPIRE.*|P?TTL|P?SETEX|GETEX|OBJECT"
                      r"|XINFO|X.*CLAIM|XPENDING|GEO(POS|HASH|DIST)")
TIMED_WORDS = {b"BLOCK", b"EX", b"PX", b"EXAT", b"PXAT", b"*"}

# A script does not declare these keys, so it cannot wait for them.
INTRUDER = "return type(redis.pcall(ARGV[1], ARGV[2], unpack(ARGV, 3)))"
INTRUSIONS = [("SADD", "z"), ("ZADD", 5, "z"), ("RPUSH", "z"), ("HSET", "z", 1), ("ZCARD",)]


@pytest.fixture(params=[(), ("--compress-values", "yes", "--debug-compress-at-once", "yes")],
                ids=["plain", "compressed"])
def sliced(start_server, request):
    return start_server("--slice-size", "1", *request.param)


@pytest.mark.parametrize("family", all_families())
def test_replies_in_slices_equal_redis(family, start_server, start_redis):
    sliced = start_server("--slice-size", "1")
    reference = start_redis()
    for seed in range(4):
        match = Match(reference.port, sliced.port, 2 + seed % 2, pipeline=64)
        steps = random_steps(all_families()[family], f"{family} in slices {seed}")
        if mismatch := match.first_mismatch(steps):
            pytest.fail(str(match.shrink(mismatch)), pytrace=False)
    if family in FAMILIES:
        assert sliced.client().info("stats")["total_sliced_commands"] > 0


def overlapping_steps(family, seed):
    rng = random.Random(seed)
    steps = []
    for step in random_steps(all_families()[family], seed, 150):
        if LEFT_OUT.fullmatch(step.name) or TIMED_WORDS & {word.upper() for word in step.command}:
            continue
        steps.append(step)
        # Another member would tie in a SORT, and Redis orders ties at random.
        if rng.random() < 0.1 and len(step.command) > 1 and step.command[1] != b"distinct":
            name, *arguments = rng.choice(INTRUSIONS)
            steps.append(Step.of("main", "EVAL", INTRUDER, 0, name, step.command[1], *arguments))
    return steps


def run_overlapping(server, lists_of_steps):
    """Returns each step with its reply, in the order in which they took effect."""
    with server.client() as monitor:
        monitor("MONITOR")
        clients = [server.client() for _ in lists_of_steps]
        numbers = {b"%d" % client.socket.getsockname()[1]: n for n, client in enumerate(clients)}
        for client, steps in zip(clients, lists_of_steps):
            client.send_all(command for step in steps for command in (step.command, ("ECHO", ".")))
        results = [[(step, (client.read(), client.read())[0]) for step in steps]
                   for client, steps in zip(clients, lists_of_steps)]

        # MONITOR shows a command as it ends. One that is refused has only the ECHO after it.
        ordered = []
        is_placed = [False] * len(clients)
        while any(results) or any(is_placed):
            port, words = re.fullmatch(rb"\S+ \[\d+ (?:lua|\S+:(\d+))\] (.*)", monitor.read().text,
                                       re.DOTALL).groups()
            if port is None:
                continue
            number = numbers[port]
            if not is_placed[number]:
                ordered.append(results[number].pop(0))
            is_placed[number] = words != b'"ECHO" "."'
        for client in clients:
            client.close()
        return ordered


@pytest.mark.parametrize("family", FAMILIES)
def test_commands_that_overlap_are_atomic(family, sliced, start_redis):
    reference = start_redis().client()
    comparisons = {name: compare for other in all_families().values()
                   for name, compare in other.comparisons.items()}
    for seed in range(5):
        reference("FLUSHALL")
        sliced.client()("FLUSHALL")
        ordered = run_overlapping(
            sliced, [overlapping_steps(family, f"{family} {seed} {n}") for n in range(CLIENTS)])
        # The SSCAN clears Redis's errno, as families/sort.py explains.
        replies = reference.pipeline(
            command for step, _ in ordered for command in (("SSCAN", 0, 0), step.command))[1::2]
        for count, ((step, actual), expected) in enumerate(zip(ordered, replies), 1):
            compare = comparisons.get(step.name)
            is_comparable = compare and expected.kind == actual.kind and not expected.is_error
            assert expected.raw == actual.raw or (is_comparable and compare(expected, actual)), (
                "\n".join(str(step) for step, _ in ordered[:count][-40:]))
