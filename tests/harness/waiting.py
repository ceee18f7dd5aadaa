"""Waiting for a condition instead of sleeping for a guessed time."""

import time
from typing import Any, Callable


def wait_until(condition: Callable[[], Any], what: str = "a condition", timeout: float = 20) -> Any:
    """Polls `condition` and returns its first true result, or raises TimeoutError."""
    deadline = time.monotonic() + timeout
    pause = 0.002
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {timeout} s for {what}")
        time.sleep(pause)
        pause = min(pause * 2, 0.05)
    return result
