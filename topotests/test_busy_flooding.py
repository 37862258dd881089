# SPDX-License-Identifier: GPL-2.0-or-later
r"""A router that floods all the time, because the loads of its other links keep changing.

          r3
         /  \
  h1 - r1 -- r2 - h2
        |
     r4 to r9, each with a host
"""

import itertools
import time

import pytest
from dcmtest import Network, shares
from dcmtest.shapes import MBPS, send

SPOKES = range(4, 10)
TURN_S = 0.1
# Of what r9 sends, so that r1 has flooded again before it hears of the last time.
DELAY_MS = 500
# To see the congestion, to flood it and have that acknowledged, and to converge.
FIRST_STEP_S = 5


@pytest.fixture(scope="module")
def net(variant):
    net = Network(dcm="advertise-load", **variant)
    for a, b in ("r1", "r2"), ("r1", "r3"), ("r3", "r2"), *(("r1", f"r{n}") for n in SPOKES):
        net.link(a, b, mbps=MBPS)
    for number in 1, 2, *SPOKES:
        net.host(f"h{number}", f"r{number}")
    with net:
        net["r9"].tc(f"qdisc replace dev r9-r1 root netem delay {DELAY_MS}ms")
        yield net


def swings(net):
    """Raises or lowers the load of one link in each turn, to a spoke or from it."""
    pairs = [pair for n in SPOKES for pair in (("h1", f"h{n}"), (f"h{n}", "h1"))]
    flows = [send(net, *pair, 0.1 * MBPS) for pair in pairs]
    for share in itertools.cycle((0.4, 0.1)):
        for flow in flows:
            flow.rate(share * MBPS)
            time.sleep(TURN_S)
            yield


def test_the_first_step_does_not_wait_for_the_loads_that_follow_its_signal(net):
    turns = swings(net)
    for _ in range(round(10 / TURN_S)):
        next(turns)

    send(net, "h1", "h2", 0.97 * MBPS)
    for _ in range(round(FIRST_STEP_S / TURN_S)):
        next(turns)
    assert shares(net["r1"].fib()[net.hosts["h2"].prefix]).get("r1-r3", 0) > 0
