"""Commands over many of respload's keys, shared by several benchmarks."""

from typing import Iterable, Sequence

from harness import Client, encode
from harness.resp import Command

from .context import key_name

# Few enough that no single command is itself a stall, or fills a client buffer.
_KEYS_PER_COMMAND = 200
_BYTES_PER_PIPELINE = 64 * 1024


def key_commands(name: str, numbers: Sequence[int]) -> list[bytes]:
    """Requests such as `DEL key...` that together name all these keys."""
    return [encode(name, *map(key_name, numbers[start:start + _KEYS_PER_COMMAND]))
            for start in range(0, len(numbers), _KEYS_PER_COMMAND)]


def sum_of_replies(client: Client, requests: Sequence[bytes]) -> int:
    total = 0
    for request in requests:
        client.send_bytes(request)
        total += int(client.read().value)
    return total


def run_all(client: Client, commands: Iterable[Command]) -> None:
    """Pipelines commands that must not fail, so few at a time that they fill no buffer."""
    waiting: list[bytes] = []
    size = 0

    def flush() -> None:
        client.send_bytes(b"".join(waiting))
        errors = [reply.raw for reply in (client.read() for _ in waiting) if reply.is_error]
        if errors:
            raise RuntimeError(f"{len(errors)} errors, such as {errors[0]!r}")
        waiting.clear()

    for command in commands:
        waiting.append(encode(*command))
        size += len(waiting[-1])
        if size >= _BYTES_PER_PIPELINE:
            flush()
            size = 0
    flush()


def delete_seven_of_eight(client: Client, keys: int) -> None:
    doomed = [number for number in range(keys) if number % 8 != 0]
    assert sum_of_replies(client, key_commands("DEL", doomed)) == len(doomed)
