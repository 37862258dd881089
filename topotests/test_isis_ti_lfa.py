# SPDX-License-Identifier: GPL-2.0-or-later
r"""Fast reroute in the offload algorithm, whose links a signal excludes in one direction only.

       r3 - r4
      /    /
h1 - r1 -- r2 - h2      r1-r3 costs so much that r3 reaches r1 and r5 by r4 and r2.
     |
     r5
"""

import pytest
from dcmtest import Network
from dcmtest.scenario import calm
from dcmtest.shapes import MBPS, configured, relief, send, used


@pytest.fixture(scope="module")
def net():
    net = Network(is_type="level-2-only")
    for a, b, metric in ("r1", "r2", 10), ("r1", "r3", 40), ("r3", "r4", 10), ("r4", "r2", 10):
        net.link(a, b, mbps=MBPS, metric=metric)
    net.link("r1", "r5", mbps=MBPS)
    net.host("h1", "r1")
    net.host("h2", "r2")
    with net:
        yield net


@pytest.mark.parametrize("kind", ["ti-lfa", "lfa"])
def test_a_link_that_is_congested_one_way_is_relieved(net, kind):
    calm(net)
    lines = f"isis fast-reroute {kind}", f"no isis fast-reroute {kind.split()[0]}"
    with configured(net["r1"], "r1-r2", *lines), configured(net["r1"], "r1-r3", *lines):
        net.settle()
        send(net, "h1", "h2", MBPS)
        assert used(relief(net, "r1-r2")) == {"r1-r2", "r1-r3", "r3-r4", "r4-r2"}
