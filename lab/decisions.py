#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""decisions.py OLD NEW [PATTERN]...: compares two records that lab/steps/record has made.

A record has a file GROUP/CASE for each case. Every case of OLD must be the same in NEW, and a case
that only NEW has is listed. Patterns, such as "sim/*", choose among the cases.
"""

import filecmp
import sys
from collections import deque
from collections.abc import Iterator
from fnmatch import fnmatch
from itertools import groupby, zip_longest
from pathlib import Path

CONTEXT_LINES = 5
QUESTION = " asks "
FAILURES = "failures"  # the output of a test program that failed, beside its cases


def cases(record: Path, patterns: list[str]) -> set[str]:
    names = {str(path.relative_to(record)) for path in record.glob("*/*") if path.name != FAILURES}
    return {name for name in names if any(fnmatch(name, pattern) for pattern in patterns)}


def lines(path: Path, questions: bool) -> Iterator[tuple[int, str]]:
    with path.open() as file:
        for number, line in enumerate(file, 1):
            if questions or QUESTION not in line:
                yield number, line.rstrip("\n")


def first_difference(old: Path, new: Path, questions: bool) -> str:
    """The first lines that differ, after those that lead up to them. Empty if there are none."""
    context: deque[str] = deque(maxlen=CONTEXT_LINES)
    seed = ""
    pairs = zip_longest(lines(old, questions), lines(new, questions), fillvalue=(0, "(the end)"))
    for (old_number, before), (new_number, after) in pairs:
        if before != after:
            heading = f"  at line {old_number or new_number}{seed}:"
            return "\n".join([heading, *context, f"  - {before}", f"  + {after}"])
        if before.startswith("seed "):
            seed = f", in {before}"
        context.append(f"    {before}")
    return ""


def explain(old: Path, new: Path) -> str:
    """A changed decision says more than the questions that lead to it, so it comes first."""
    return first_difference(old, new, questions=False) or (
        "  The decisions are the same, but the engine asks its host other questions\n"
        + first_difference(old, new, questions=True)
    )


def compare(old: Path, new: Path, patterns: list[str]) -> bool:
    """Prints a line for each group that is the same, and for each case that is not."""
    old_cases, new_cases = cases(old, patterns), cases(new, patterns)
    same = bool(old_cases)
    for group, members in groupby(sorted(old_cases), key=lambda name: name.split("/")[0]):
        names = list(members)
        changed = [
            name
            for name in names
            if name not in new_cases or not filecmp.cmp(old / name, new / name, shallow=False)
        ]
        if not changed:
            print(f"same: {group}, {len(names)} cases")
        for name in changed:
            print(f"{'DIFFERENT' if name in new_cases else 'MISSING'}: {name}")
            if name == changed[0] and name in new_cases:
                print(explain(old / name, new / name))
            same = False
    for name in sorted(new_cases - old_cases):
        print(f"new, so not compared: {name}")
    for path in sorted(new.glob(f"*/{FAILURES}")):
        print(f"FAILED: {path.parent.name}\n{path.read_text()}")
        same = False
    return same


if __name__ == "__main__":
    sys.exit(not compare(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:] or ["*"]))
