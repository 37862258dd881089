# SPDX-License-Identifier: GPL-2.0-or-later
"""Polling for a condition."""

import time
from collections.abc import Callable


def wait_for[T](
    condition: Callable[[], T],
    what: str = "the condition",
    timeout: float = 30,
    every: float = 0.5,
) -> T:
    """Return the first true value of condition(), or fail after timeout seconds."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        if time.monotonic() >= deadline:
            raise AssertionError(f"waited {timeout} s for {what}; last value: {value!r}")
        time.sleep(every)
    return value
