# SPDX-License-Identifier: GPL-2.0-or-later
"""ecmp-rebalance beside labels and detours, over 1 and 4 Mbit/s.  Every router runs DCM."""

import time

import pytest
from dcmtest import shares, show, wait_for
from dcmtest.rebalance import (
    H3,
    NARROW,
    SPARE,
    WIDE,
    buckets,
    group,
    held,
    loss_after_5_s,
    network,
    resilient_groups,
    routes_to_h3,
    start_afresh,
    wait_for_even,
)

pytestmark = pytest.mark.without("srv6", reason="it tests rebalancing beside labels")


@pytest.fixture(scope="module")
def net(variant):
    with network(1, variant | {"dcm": "step 10"}, dcm="step 10\necmp-rebalance") as net:
        yield net


@pytest.fixture
def r1(net):
    show.wait_until_calm(*net.routers.values())
    net["r1"].clear("damping")
    return start_afresh(net)


@pytest.mark.without("srv6", reason="SRv6 has no labels")
@pytest.mark.parametrize("arrives_labelled", [False, True], ids=["ingress", "transit"])
def test_labelled_traffic_is_rebalanced(net, r1, arrives_labelled):
    label, h1 = r1.label(net["r2"]), net.hosts["h1"]
    before = r1.slots()[label]
    with routes_to_h3(net, net["r2"].address):
        wait_for(lambda: buckets(r1, H3), "buckets")
        assert (label,) in [hop.labels for hop in r1.fib()[H3]]
        groups = resilient_groups(r1)
        if arrives_labelled:
            h1.ip(f"route add {H3} encap mpls {label} via {h1.gateway()} dev eth0 onlink")
        loss = loss_after_5_s(net, "h3", 3.2, size=486)
        if arrives_labelled:
            h1.ip(f"route del {H3}")
        assert resilient_groups(r1) == groups
    assert loss < 0.5
    after = r1.slots()[label]
    assert shares(after)[NARROW] == pytest.approx(held(r1)[NARROW] / 2.56, abs=1)
    assert all(new.dev == WIDE for old, new in zip(before, after, strict=True) if old != new)
    assert "offloaded" not in show.events(r1)

    r1.configure_igp("dcm", "no ecmp-rebalance")
    wait_for(lambda: len(r1.slots()[label]) == 2, "a plain label")


@pytest.mark.parametrize("strategy", ["stepwise", "local", "proportional", "optimal"])
def test_a_detour_takes_only_what_rebalancing_cannot(net, r1, strategy):
    for router in net.routers.values():
        router.configure_igp("dcm", f"strategy {strategy}")
    net.measure(3)
    flow = net.flow("h1", "h2", 3.2, size=486)
    net.measure(12)
    sample = net.measure(3)
    assert sample.count().lost == 0 and sample.mbps[SPARE] < 0.05
    assert "offloaded" not in show.events(r1)

    flow.rate(5.4)
    start = time.monotonic()
    net.watch_until(lambda sample: sample.peak < 90, 60)
    relief_s = time.monotonic() - start
    counters = show.summary(r1)["counters"]

    # The strategy corrects its first moves, and must come to rest within 45 s.
    for _ in range(4):
        updates = show.summary(r1)["counters"]["routeUpdates"]
        sample = net.measure(15)
        if show.summary(r1)["counters"]["routeUpdates"] == updates:
            break
    assert show.summary(r1)["counters"]["routeUpdates"] == updates
    print(f"{strategy}: relieved in {relief_s:.0f} s, {sample}, {group(r1)['buckets']}")
    assert sample.count().lost == 0 and sample.peak < 90 and sample.mbps[SPARE] > 0.5
    assert group(r1)["state"] == "detoured"
    for key in "bucketsMoved", "bucketsReturned":
        assert show.summary(r1)["counters"][key] == counters[key]

    flow.rate(0.5)
    first = flow.mark()
    wait_for(lambda: group(r1)["state"] == "even", "an even split", 180, every=2)
    wait_for_even(r1, NARROW, WIDE)
    assert flow.count(first).lost == 0 and net.expired() == 0
