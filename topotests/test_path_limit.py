# SPDX-License-Identifier: GPL-2.0-or-later
r"""r1's zebra runs with `-e 1`, and so installs only one next hop of a route.

        r3            The detour has half the capacity, so it must not get all the traffic.
       /  \
 h1 - r1 -- r2 - h2
"""

import time

import pytest
from dcmtest import Network, shares, show
from dcmtest.scenario import calm, set_strategy


@pytest.fixture(scope="module")
def net(variant):
    net = Network(**variant)
    # zebra keeps the next hop that sorts first, which is that of the first link.
    net.link("r1", "r3", mbps=2)
    net.link("r3", "r2", mbps=2)
    net.link("r1", "r2", mbps=4)
    net.host("h1", "r1")
    net.host("h2", "r2")
    popen = net["r1"].popen

    def with_one_path(argv, **options):
        return popen(argv + ["-e", "1"] * argv[0].endswith("/zebra"), **options)

    net["r1"].popen = with_one_path
    with net:
        yield net


@pytest.mark.parametrize("strategy", ["stepwise", "optimal"])
def test_a_split_that_zebra_would_cut_is_not_sent(net, strategy):
    """The primary link carries this load, so plain FRR loses nothing."""
    r1, prefix = net["r1"], net.hosts["h2"].prefix
    calm(net)
    set_strategy(net, strategy)
    flow = net.flow("h1", "h2", 3.8)
    time.sleep(25)
    count, route = flow.count(), show.route(r1, prefix)
    print(f"lost {count.lost} of {count.sent}")
    assert count.lost == 0 and shares(r1.fib()[prefix]) == {"r1-r2": 100}
    history = show.summary(r1, "history")["events"]
    assert "install-failed" in {event.get("reason") for event in history}
    assert route["sharePercent"] == 0
