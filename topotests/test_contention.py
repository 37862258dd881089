# SPDX-License-Identifier: GPL-2.0-or-later
r"""Several congested links at once, and a flow that is too big for any of them.

    h5 -- r5 -- r1 -- r2 -- r3 -- h3, whose prefix has a SID
                  \   |    /
                   `- r4 -'

r2-r3 is narrower than the rest, and the links of r4 cost more.  IS-IS authenticates its LSPs.
"""

import pytest
from dcmtest import Network, overall, shares, wait_for
from dcmtest.shapes import MBPS, configured, relief, rested, send, used
from dcmtest.show import events, route, summary

NARROW = 3


@pytest.fixture(scope="module")
def network(variant):
    net = Network(is_type="level-2-only", isis="domain-password md5 example", **variant)
    net.link("r5", "r1", mbps=10 * MBPS)
    net.link("r1", "r2", mbps=MBPS)
    net.link("r2", "r3", mbps=NARROW)
    for router in "r1", "r2", "r3":
        net.link(router, "r4", mbps=MBPS, metric=15)
    for number in range(1, 6):
        net.host(f"h{number}", f"r{number}", sid=number == 3)
    with net:
        yield net


@pytest.fixture
def net(network):
    return rested(network)


def test_two_links_of_one_router_share_a_detour(net):
    send(net, "h4", "h1", MBPS)
    send(net, "h4", "h3", MBPS)
    calm = relief(net, "r4-r1", "r4-r3")
    assert used(calm) == {"r4-r1", "r4-r3", "r4-r2", "r2-r1", "r2-r3"}


def test_routers_in_series_both_move_labelled_traffic(net):
    flow = send(net, "h5", "h3", 1.15 * MBPS, flows=512)
    calm = relief(net, "r1-r2", "r2-r3", within=60)
    srv6 = net["r1"].options.srv6
    assert set(calm.count(flow).hops) == ({4, 2, 3} if srv6 else {4, 5})

    # Had both ordered their slots alike, r2 would first have moved those that r1 had emptied.
    prefix = net.hosts["h3"].prefix
    labels = net["r5"].fib()[prefix][0].labels
    steady = net.measure(3)
    for router, taken, arrived in ("r1", "r1-r4", "r5-r1"), ("r2", "r2-r4", "r1-r2"):
        slots = shares(net[router].fib()[prefix] if srv6 else net[router].lfib()[labels[0]])[taken]
        assert slots > 15
        assert 100 * steady.mbps[taken] / steady.mbps[arrived] == pytest.approx(slots, abs=10)


def test_two_routers_compete_for_a_detour_without_congesting_it(net):
    send(net, "h1", "h3", 1.5 * MBPS)
    send(net, "h2", "h3", 0.8 * NARROW)
    prefix = net.hosts["h3"].route
    surge = net.watch(40)

    assert all(sample.utilization["r4-r3"] < 90 for sample in surge), surge
    end = overall(surge[-5:])
    assert end.utilization["r4-r3"] > 65 and {"r1-r4", "r2-r4"} <= used(end), end
    for router in "r1", "r2":
        assert route(net[router], prefix)["blockingLink"]["from"] == net["r4"].known_as
        assert "terminated" not in events(net[router])


def test_an_elephant_ends_in_damping(net):
    r1, prefix = net["r1"], net.hosts["h2"].prefix
    with configured(r1, "dcm", "step 15", "no step"):
        send(net, "h1", "h2", 1.1 * MBPS, flows=1)
        churn = net.watch_until(lambda _: route(r1, prefix)["reason"] == "damped", 120)
        assert any("r1-r4" in used(sample) for sample in churn), churn
        # One swing ends the offloads of each address family in turn.
        history = summary(r1, "history")["events"]
        swings = {event["time"][:19] for event in history if event["event"] == "terminated"}
        assert 1 <= len(swings) <= 4, history

        wait_for(lambda: used(net.measure(1)) == {"r1-r2"}, "the flow to return", 3)
        assert route(r1, prefix)["waitMs"] > 50000
        assert all(used(sample) == {"r1-r2"} for sample in net.watch(20, every=2))
