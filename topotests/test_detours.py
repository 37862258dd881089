# SPDX-License-Identifier: GPL-2.0-or-later
r"""Detours that are narrow, too small for a packet, slow to converge, or about to vanish.

                   r3 -- h3
                  /  \
    h4 -- r4 -- r1 -- r2 -- h2, and h5, whose prefix has a SID
                |
                h1
"""

import time

import pytest
from dcmtest import Network, overall, shares, wait_for
from dcmtest.shapes import (
    MBPS,
    configured,
    findings,
    has_ofa_path,
    metric,
    packets,
    relief,
    reshaped,
    rested,
    send,
    slow,
    throttled,
    used,
)
from dcmtest.show import route, summary


@pytest.fixture(scope="module")
def network(variant):
    net = Network(ipv6=True, **variant)
    net.triangle(MBPS)
    for number in range(1, 5):
        net.host(f"h{number}", f"r{number}")
    net.host("h5", "r2", sid=True)
    with net:
        yield net


@pytest.fixture
def net(network):
    return rested(network)


def verdict(net, host="h2"):
    return route(net["r1"], net.hosts[host].route)


def is_offloading(net):
    return "r1-r3" in shares(net["r1"].fib()[net.hosts["h2"].prefix])


def test_a_detour_ten_times_narrower_is_used_and_never_congested(net):
    with reshaped(net["r1"], r2=10), reshaped(net["r3"], r2=1):
        net.settle()
        net.flow("h1", "h2", 10.5, flows=438, size=1486)
        surge = net.watch_until(lambda _: verdict(net)["reason"] == "busy", 60) + net.watch(6)
        assert all(sample.utilization["r3-r2"] < 90 for sample in surge), surge
        assert overall(surge[-6:]).utilization["r3-r2"] > 60, surge


def test_a_detour_a_hundred_times_narrower_is_left_alone(net):
    with reshaped(net["r1"], r2=100), reshaped(net["r3"], r2=1):
        net.settle()
        net.flow("h1", "h2", 92, size=1486)
        surge = net.watch(4)
        assert used(overall(surge)) == {"r1-r2"} and surge[-1].utilization["r1-r2"] > 90
        assert verdict(net)["reason"] == "too-narrow"
        assert verdict(net)["blockingLink"]["capacityBps"] == 1_000_000


@pytest.fixture
def small_detour(net):
    """A detour whose first link has no room for a label on a full-size packet."""

    def set_mtu(mtu):
        net["r1"].ip(f"link set r1-r3 mtu {mtu}")
        net["r3"].ip(f"link set r3-r1 mtu {mtu}")
        net.converge()

    set_mtu(1500)
    yield
    set_mtu(1600)


@pytest.mark.parametrize(
    "family, icmp, text",
    [
        (4, "icmp", "need to frag (mtu 1496)"),
        pytest.param(
            6,
            "icmp6",
            "packet too big, mtu 1496",
            marks=pytest.mark.without("ospf", reason="OSPFv2 has no IPv6"),
        ),
    ],
)
@pytest.mark.without("srv6", reason="SRv6 refuses such a detour: see test_srv6.py")
def test_a_sender_of_full_size_packets_is_told(net, small_detour, family, icmp, text):
    send(net, "h1", "h2", 1.1 * MBPS, family=family)
    relief(net, "r1-r2")
    assert verdict(net)["mtuWarning"] and "mtu" in findings(net["r1"])
    with net.hosts["h1"].capture("eth0", f"{icmp} or greater 1514") as capture:
        fitting = send(net, "h1", "h2", 0.2, family=family, size=1496, df=True)
        full = send(net, "h1", "h2", 0.2, family=family, size=1500, df=True)
        sample = net.measure(4)
        full.stop()

    # Once told, the sender's kernel holds such packets back.  Each that left has an outcome.
    lines = packets(capture)
    told = sum(text in line for line in lines)
    left = sum("ICMP" not in line for line in lines)
    assert told > 0 and left == told + full.count().delivered, lines[:5]
    assert sample.count(fitting).lost == 0 and set(sample.count(fitting).hops) == {2, 3}


@pytest.mark.without("srv6", reason="SRv6 has no labels")
def test_labelled_packets_never_vanish(net, small_detour):
    send(net, "h1", "h2", 0.8 * MBPS)
    labelled = send(net, "h4", "h5", 0.3 * MBPS, size=1500, df=True)
    calm = relief(net, "r1-r2")
    assert set(calm.count(labelled).hops) == {3}
    assert verdict(net, "h5")["labelsStay"]


def test_full_size_labelled_packets_move_where_they_fit(net):
    labelled = send(net, "h4", "h5", 1.1 * MBPS, size=1500, df=True)
    assert set(relief(net, "r1-r2").count(labelled).hops) == {3, net.spent(4)}


@pytest.mark.without("ospf", reason="OSPF's Flex-Algo SPF cannot be delayed")
@pytest.mark.parametrize("convergence_ms, loops", [(4500, False), (100, True)])
def test_a_detour_back_through_a_slow_upstream_router(net, convergence_ms, loops):
    # Until r3 has run its SPF, its OFA path to r2 leads through r1.  With too short a wait, the
    # loop is seen, so the other case is no empty check.  Probes would find that loop first.
    r1, r3 = net["r1"], net["r3"]
    lines = f"verify off\nconvergence-time {convergence_ms}", "no verify\nno convergence-time"
    wait = configured(r1, "dcm", *lines)
    with metric(r3, "r3-r2", 50), reshaped(r3, r1=10 * MBPS), slow(r3, 4000), wait:
        time.sleep(5)
        net.settle()
        flow = send(net, "h3", "h2", 0.95 * MBPS)
        if loops:
            net.watch(6)
            assert flow.count().lost > 0
        else:
            calm = relief(net, "r1-r2")
            assert used(calm) == {"r3-r1", "r1-r2", "r1-r3", "r3-r2"}
            assert flow.count().lost == 0 and set(flow.count().hops) == {3, net.spent(4)}


def test_the_first_step_waits_for_a_throttled_lsp(net):
    r1, r3 = net["r1"], net["r3"]
    seconds = 5 if r1.options.igp == "ospf" else 15  # the most that ospfd allows
    with metric(r3, "r3-r2", 50), throttled(r1, seconds):
        # High Utilization takes the LSP that could leave at once.
        time.sleep(15)
        flow = send(net, "h1", "h2", 0.75 * MBPS)
        wait_for(lambda: r3.affinities("r1") == {"busy"}, "High Utilization", every=0.1)
        flow.rate(0.95 * MBPS)
        assert used(overall(net.watch(seconds - 3))) == {"r1-r2"}
        assert verdict(net)["reason"] == "flooding" and "slow-timers" in findings(r1)

        wait_for(lambda: "congested" in r3.affinities("r1"), "Congestion", 5, every=0.1)
        heard = time.monotonic()
        wait_for(lambda: verdict(net)["sharePercent"], "the first step", 5, every=0.1)
        assert time.monotonic() - heard > summary(r1)["convergenceTimeMs"] / 1000 - 0.2
        net.watch(3)
        assert flow.count().lost == 0 and set(flow.count().hops) == {2, net.spent(3)}


def test_an_offload_ends_before_its_label_goes(net):
    # With both its ways to r2 congested, r3 has no OFA path left.  r1 is slow to run its SPF.
    r1, r2, r3 = net["r1"], net["r2"], net["r3"]
    with slow(r1, 3000):
        flow = send(net, "h1", "h2", 0.95 * MBPS)
        relief(net, "r1-r2")
        detoured = net.measure(2).mbps["r3-r2"]
        first = flow.mark()
        send(net, "h3", "h2", 0.97 * MBPS - detoured)
        wait_for(lambda: "congested" in r1.affinities("r3"), "r3's Congestion", 10, every=0.05)
        heard = time.monotonic()
        time.sleep(0.1)
        assert not is_offloading(net) and has_ofa_path(r3, r2)

        wait_for(lambda: not has_ofa_path(r3, r2), "the label to go", 5, every=0.2)
        assert time.monotonic() - heard > summary(r3)["convergenceTimeMs"] / 1000 - 0.1
        assert flow.count(first).lost == 0


def test_a_router_with_another_high_utilization_bit_still_stops_the_steps(net):
    bit = "affinity-map busy bit-position"
    with configured(net["r3"], "top", f"{bit} 20", f"{bit} 31"):
        send(net, "h3", "h2", 0.55 * MBPS)
        send(net, "h1", "h2", 1.3 * MBPS)
        surge = net.watch(25)
        assert all(sample.utilization["r3-r2"] < 90 for sample in surge), surge
        assert overall(surge[-5:]).utilization["r3-r2"] > 65
        assert verdict(net)["reason"] == "unknown-affinity"
        assert net["r3"].known_as in findings(net["r1"])["router-other-bits"]["message"]
