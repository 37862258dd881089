# SPDX-License-Identifier: GPL-2.0-or-later
"""What every topotest gets."""

import json
from pathlib import Path

import pytest

pytest.register_assert_rewrite("dcmtest")

from dcmtest import Network  # noqa: E402
from dcmtest.config import VARIANTS  # noqa: E402

LEFT_OUT = pytest.StashKey[list[str]]()


def pytest_addoption(parser):
    parser.addoption("--variant", choices=VARIANTS, help="of the tests that have several")
    parser.addoption("--minutes", type=int, default=6, help="of the soak, in virtual time")
    parser.addoption("--seed", type=int, default=1, help="of the soak")
    parser.addoption("--list-tests", type=Path, help="write all tests there, for lab/suite.py")
    parser.addoption("--tests", type=Path, help="run only those that this file names, one a line")


@pytest.fixture(scope="module", params=VARIANTS)
def variant(request):
    """The Options with which a test of behaviour runs once for each IGP and data plane."""
    return VARIANTS[request.param]


def own_variant(item):
    return item.callspec.params.get("variant") if hasattr(item, "callspec") else None


def variant_of(item):
    """A test that takes no variant runs with the first."""
    return own_variant(item) or next(iter(VARIANTS))


def name_of(item):
    return item.nodeid.partition("::")[2]


def reason_against(item):
    """Why a test does not exist in its variant, or None if it does."""
    name = own_variant(item)
    marks = [mark for mark in item.iter_markers("only") if name not in mark.args]
    marks += [mark for mark in item.iter_markers("without") if name in mark.args]
    return marks[0].kwargs.get("reason", "") if name and marks else None


def listing(items):
    with_variants = {item.path for item in items if own_variant(item)}
    return [
        {
            "file": item.path.stem.removeprefix("test_"),
            "name": name_of(item),
            "variant": variant_of(item) if item.path in with_variants else "-",
            "reason": reason_against(item),
        }
        for item in items
    ]


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    if path := config.getoption("list_tests"):
        path.write_text(json.dumps(listing(items)))
    if path := config.getoption("tests"):
        names = path.read_text().splitlines()
        items[:] = [item for item in items if name_of(item) in names]
        if lacking := set(names) - set(map(name_of, items)):
            raise pytest.UsageError(f"these tests were planned, but not found: {sorted(lacking)}")
    asked = [item for item in items if config.getoption("variant") in (None, variant_of(item))]
    items[:] = [item for item in asked if reason_against(item) is None]
    config.stash[LEFT_OUT] = [
        f"left out: {name_of(item)}: {reason_against(item)}" for item in asked if item not in items
    ]


def pytest_terminal_summary(terminalreporter, config):
    for line in config.stash.get(LEFT_OUT, []):
        terminalreporter.write_line(line)


@pytest.fixture(autouse=True)
def tidy_network():
    """Stop the flows that a test started on a shared network, and blame it for any crash."""
    net = Network.running
    earlier = len(net.flows) if net else 0
    yield
    if net and net is Network.running:
        net.tidy(earlier)
        net.check()
