# SPDX-License-Identifier: GPL-2.0-or-later
r"""The path that was checked is the path taken, also through a router in two levels or areas.

        r3 ---- r4 - h4     r1, r2 and r3 are joined in level 2, or in OSPF's area 1.
       /  \     /           r2, r3 and r4 are joined in level 1, or in the backbone, which a border
 h1 - r1 -- r2 - h2         router prefers for r2's SIDs.  There r4-r2 is narrow, and h4 fills 60%.

h1 offers r1-r2 95%.  Stock FRR loses nothing.
"""

import time

import pytest
from dcmtest import Network, overall, show
from dcmtest.scenario import calm, set_strategy, wait_for_offload
from dcmtest.shapes import MBPS, configured


@pytest.fixture(scope="module")
def network(variant):
    net = Network(converge=False, **variant)
    net.router("r1", is_type="level-2-only", area="49.0009", ospf_area=1)
    net.router("r4", is_type="level-1")
    level_2 = "" if "igp" in variant else "isis circuit-type level-2-only"
    for a, b, mbps in ("r1", "r2", MBPS), ("r1", "r3", 40), ("r3", "r2", 40):
        net.link(a, b, mbps=mbps, config=level_2, ospf_area=1)
    net.link("r3", "r4", mbps=40)
    net.link("r4", "r2", mbps=1)
    for number in 1, 2, 4:
        net.host(f"h{number}", f"r{number}")
    with net:
        time.sleep(45)
        net.settle()
        yield net


@pytest.fixture
def net(network):
    calm(network)
    return network


def surge(net):
    net.flow("h4", "h2", 0.6, tick_ms=20)
    net.flow("h1", "h2", 0.95 * MBPS, tick_ms=10)


def test_no_detour_goes_where_its_path_cannot_be_checked(net):
    set_strategy(net, "stepwise")
    surge(net)
    samples = net.watch(20)
    assert max(sample.utilization["r4-r2"] for sample in samples) < 65
    assert overall(samples).count().lost == 0
    route = show.route(net["r1"], net.hosts["h2"].prefix)
    assert (route["reason"], route["blockingLink"]["from"]) == ("other-area", net["r3"].known_as)


def test_an_explicit_path_keeps_to_its_level(net):
    set_strategy(net, "optimal")
    surge(net)
    wait_for_offload(net["r1"], "r1-r2")
    after = net.measure(5)
    assert after.peak < 85 and after.utilization["r4-r2"] < 65 and after.count().lost == 0


@pytest.mark.without("ospf", reason="a link is in one area only, so the two never agree")
def test_a_border_router_whose_levels_agree_is_used(net):
    set_strategy(net, "stepwise")
    both, second = "isis circuit-type level-1-2", "isis circuit-type level-2-only"
    with configured(net["r3"], "r3-r2", both, second), configured(net["r2"], "r2-r3", both, second):
        time.sleep(10)
        surge(net)
        wait_for_offload(net["r1"], "r1-r2")
        after = net.measure(5)
        assert after.peak < 85 and after.utilization["r4-r2"] < 65 and after.count().lost == 0
