# SPDX-License-Identifier: GPL-2.0-or-later
"""What a daemon's event loop has run."""

import re
from typing import NamedTuple

from .router import Router


class Task(NamedTuple):
    runs: int
    cpu_ms: float
    longest_ms: float


def tasks(router: Router) -> dict[str, Task]:
    """FRR's own accounting of the IGP's event loop, by callback, since `clear event cpu`."""
    text = router.vty("show event cpu").split("Total Event statistics")[0]
    row = r"^ *\d+ +([\d.]+) +(\d+) +\d+ +(\d+)(?: +\d+)+ +[RWTEX ]+ (\S+)$"
    found: dict[str, Task] = {}
    for total_ms, runs, longest_us, name in re.findall(row, text, re.MULTILINE):
        same = found.get(name, Task(0, 0, 0))
        found[name] = Task(
            same.runs + int(runs),
            same.cpu_ms + float(total_ms),
            max(same.longest_ms, int(longest_us) / 1000),
        )
    return found
