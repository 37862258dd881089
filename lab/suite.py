#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Plans a run of the topotests: which tests each guest runs, and what is left out and why.

    suite.py default|all SUITE.TXT TESTS.JSON FOLDER

TESTS.JSON is what `pytest --list-tests` wrote.  A job is the part of one file that runs in one
variant, and is named NAME.VARIANT, or NAME if the file has no variants.  FOLDER gets `jobs`, with
their names in order, `JOB.tests` for each, and the report `left-out`.
"""

import json
import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

NO_VARIANT = "-"
NOT_BY_DEFAULT = "none"


class SuiteError(Exception):
    """The list and the tests disagree.  The message has a line for each mistake."""


@dataclass(frozen=True)
class Test:
    file: str  # NAME, of test_NAME.py
    name: str  # as pytest has it, with any class and parameters
    variant: str  # or NO_VARIANT
    reason: str | None = None  # why it does not exist in this variant; None if it does

    @property
    def job(self) -> str:
        return job_name(self.file, self.variant)


@dataclass(frozen=True)
class Line:
    number: int
    file: str
    variant: str  # or NO_VARIANT, or NOT_BY_DEFAULT
    words: list[str]  # that choose cases, or the reason for NOT_BY_DEFAULT


def job_name(file: str, variant: str) -> str:
    return file if variant == NO_VARIANT else f"{file}.{variant}"


def parse(text: str) -> list[Line]:
    """An indented line continues the one before it."""
    lines: list[Line] = []
    for number, row in enumerate(text.splitlines(), 1):
        words = row.partition("#")[0].split()
        if not words:
            continue
        if row[0].isspace() and lines:
            lines[-1].words.extend(words)
        elif len(words) < 2:
            raise SuiteError(f"line {number}: {words[0]} needs a variant")
        else:
            lines.append(Line(number, words[0], words[1], words[2:]))
    return lines


def _cases(line: Line, tests: list[Test]) -> list[Test]:
    """Of the tests of a line's job, those that its words choose."""
    wanted = [word for word in line.words if not word.startswith("!")]
    unwanted = [word[1:] for word in line.words if word.startswith("!")]
    for word in wanted + unwanted:
        if not any(word in test.name for test in tests):
            raise SuiteError(f"no test of {tests[0].job} has '{word}' in its name")
    chosen = [
        test
        for test in tests
        if (not wanted or any(word in test.name for word in wanted))
        and not any(word in test.name for word in unwanted)
    ]
    if not chosen:
        raise SuiteError(f"no test of {tests[0].job} is left")
    return chosen


def _choose(line: Line, tests: list[Test]) -> list[Test]:
    own = [test for test in tests if test.file == line.file and test.reason is None]
    if not own:
        raise SuiteError(f"there is no test_{line.file}.py with a test in it")
    if line.variant == NOT_BY_DEFAULT:
        if not line.words:
            raise SuiteError(f"say why the default run leaves out {line.file}")
        return []
    variants = list(dict.fromkeys(test.variant for test in own))
    if line.variant not in variants:
        raise SuiteError(f"{line.file} has no variant '{line.variant}', only: {' '.join(variants)}")
    return _cases(line, [test for test in own if test.variant == line.variant])


def default_run(lines: list[Line], tests: list[Test]) -> list[Test]:
    """The tests that the list chooses.  Fails if it and the tests disagree in any way."""
    chosen: list[Test] = []
    mistakes = []
    for index, line in enumerate(lines):
        earlier = [each.variant for each in lines[:index] if each.file == line.file]
        try:
            if line.variant in earlier or (earlier and NOT_BY_DEFAULT in (*earlier, line.variant)):
                raise SuiteError(f"an earlier line already decides this for {line.file}")
            chosen += _choose(line, tests)
        except SuiteError as error:
            mistakes.append(f"line {line.number}: {error}")
    for file in sorted({test.file for test in tests} - {line.file for line in lines}):
        mistakes.append(f"test_{file}.py needs a line")
    for file in sorted({test.file for test in tests if test.reason == ""}):
        mistakes.append(f'test_{file}.py has a mark only() or without() that lacks reason="..."')
    if mistakes:
        raise SuiteError("\n".join(mistakes))
    return chosen


def whole_matrix(lines: list[Line], tests: list[Test]) -> list[Test]:
    """Every test in every variant in which it exists, with the files in the order of the list."""
    files = [line.file for line in lines]
    existing = [test for test in tests if test.reason is None]
    return sorted(existing, key=lambda test: files.index(test.file))


def left_out(lines: list[Line], tests: list[Test], chosen: list[Test]) -> list[str]:
    """A line for each job and reason, for all the tests that are not chosen."""
    reasons = {line.file: " ".join(line.words) for line in lines if line.variant == NOT_BY_DEFAULT}
    ran = {test.file: dict[str, None]() for test in tests}
    for test in chosen:
        ran[test.file][test.job] = None

    def why(test: Test) -> str:
        if test.reason is not None:
            return f"not in this variant: {test.reason}"
        if test.file in reasons:
            return f"only in `test all`: {reasons[test.file]}"
        if test.job in ran[test.file]:
            return "only in `test all`, to save time: its other cases ran"
        return f"only in `test all`, to save time: {' and '.join(ran[test.file])} ran"

    totals = Counter(test.job for test in tests)
    running = set(chosen)
    counts = Counter((test.job, why(test)) for test in tests if test not in running)
    return [
        f"{job}: {count} of {totals[job]} {reason}"
        for (job, reason), count in sorted(counts.items())
    ]


def write_plan(scope: str, suite: str, tests: list[Test], folder: Path) -> None:
    lines = parse(suite)
    chosen = default_run(lines, tests)
    if scope == "all":
        chosen = whole_matrix(lines, tests)
    jobs: dict[str, list[str]] = {}
    for test in chosen:
        jobs.setdefault(test.job, []).append(test.name)

    def write(name: str, rows: list[str]) -> None:
        (folder / name).write_text("".join(f"{row}\n" for row in rows))

    write("jobs", list(jobs))
    write("left-out", left_out(lines, tests, chosen))
    for job, names in jobs.items():
        write(f"{job}.tests", names)


def main(scope: str, suite: str, listing: str, folder: str) -> None:
    tests = [Test(**fields) for fields in json.loads(Path(listing).read_text())]
    try:
        write_plan(scope, Path(suite).read_text(), tests, Path(folder))
    except SuiteError as error:
        sys.exit("\n".join(f"{suite}: {mistake}" for mistake in str(error).splitlines()))


if __name__ == "__main__":
    main(*sys.argv[1:])
