# SPDX-License-Identifier: GPL-2.0-or-later
"""What every topotest gets."""

import pytest

pytest.register_assert_rewrite("dcmtest")

from dcmtest import Network  # noqa: E402


@pytest.fixture(autouse=True)
def tidy_network():
    """Stop the flows that a test started on a shared network, and blame it for any crash."""
    net = Network.running
    earlier = len(net.flows) if net else 0
    yield
    if net and net is Network.running:
        while len(net.flows) > earlier:
            net.flows.pop().close()
        net.check()
