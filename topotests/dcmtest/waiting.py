# SPDX-License-Identifier: GPL-2.0-or-later
"""Polling for a condition, and working meanwhile."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor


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


@contextlib.contextmanager
def in_background(work: Callable[[threading.Event], None]) -> Iterator[None]:
    """Run work in a thread until the block ends and sets its event.  Its failure is the block's."""
    done = threading.Event()
    with ThreadPoolExecutor(1) as thread:
        working = thread.submit(work, done)
        try:
            yield
        finally:
            done.set()
        working.result()
