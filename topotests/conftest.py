# SPDX-License-Identifier: GPL-2.0-or-later
"""What every topotest gets."""

import pytest

pytest.register_assert_rewrite("dcmtest")

from dcmtest import Network  # noqa: E402
from dcmtest.config import VARIANTS  # noqa: E402


def pytest_addoption(parser):
    parser.addoption("--variant", choices=VARIANTS, help="of the tests that have several")
    parser.addoption("--minutes", type=int, default=6, help="of the soak, in virtual time")
    parser.addoption("--seed", type=int, default=1, help="of the soak")


@pytest.fixture(scope="module", params=VARIANTS)
def variant(request):
    """The Options with which a test of behaviour runs once for each IGP and data plane."""
    return VARIANTS[request.param]


def applies(item, chosen):
    name = item.callspec.params.get("variant") if hasattr(item, "callspec") else None
    if name is None:
        return chosen in (None, next(iter(VARIANTS)))
    return (
        chosen in (None, name)
        and all(name in mark.args for mark in item.iter_markers("only"))
        and all(name not in mark.args for mark in item.iter_markers("without"))
    )


def pytest_collection_modifyitems(config, items):
    items[:] = [item for item in items if applies(item, config.getoption("variant"))]


@pytest.fixture(autouse=True)
def tidy_network():
    """Stop the flows that a test started on a shared network, and blame it for any crash."""
    net = Network.running
    earlier = len(net.flows) if net else 0
    yield
    if net and net is Network.running:
        net.tidy(earlier)
        net.check()
