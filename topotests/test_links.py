# SPDX-License-Identifier: GPL-2.0-or-later
r"""Parallel and broadcast links, ECMP, the overload bit and LSPs of many fragments.

    r6 ---- r1 ==== r2 ---- r5
     |       |     /  \     /
    -+-------+-- r4 -- r3 -'
         lan

Router rN has the host hN.  Of the parallel links, the first is narrow from r1 and the second
from r2.  r5 has small LSPs, and h5's prefix has a SID.
"""

import pytest
from dcmtest import Network, overall, shares
from dcmtest.shapes import MBPS, fragments, overloaded, relief, rested, send, stacks, used
from dcmtest.show import events, route


@pytest.fixture(scope="module")
def network(variant):
    net = Network(**variant)
    net.router("r5", isis="lsp-mtu 256")
    first, second = (net.link("r1", "r2", mbps=3 * MBPS, metric=12) for _ in range(2))
    first[0].mbps = second[1].mbps = MBPS
    for a, b in ("r2", "r3"), ("r2", "r4"), ("r4", "r3"), ("r2", "r5"), ("r5", "r3"):
        net.link(a, b, mbps=MBPS)
    net.link("r1", "r6", mbps=MBPS, metric=5)[1].metric = 15
    net.lan("lan", "r1", "r4", "r6", mbps=MBPS)
    net["r5"].interfaces["lo"].addresses += [f"10.5.5.{n}/32" for n in range(1, 61)]
    for number in range(1, 7):
        net.host(f"h{number}", f"r{number}", sid=number == 5)
    with net:
        yield net


@pytest.fixture
def net(network):
    return rested(network)


def test_parallel_links_are_told_apart(net):
    send(net, "h1", "h2", 2.1 * MBPS)
    send(net, "h2", "h1", 2.1 * MBPS)
    calm = relief(net, "r1-r2", "r2-r1-2")
    assert used(calm) == {"r1-r2", "r1-r2-2", "r2-r1", "r2-r1-2"}
    assert calm.mbps["r1-r2-2"] > 1.2 * MBPS and calm.mbps["r2-r1"] > 1.2 * MBPS


def test_a_detour_may_start_on_a_broadcast_link(net):
    send(net, "h1", "h6", 1.1 * MBPS)
    assert used(relief(net, "r1-r6")) == {"r1-r6", "r1-lan"}


def test_a_broadcast_link_is_relieved_through_another_router_on_it(net):
    send(net, "h6", "h4", 1.1 * MBPS)
    assert used(relief(net, "r6-lan")) == {"r6-lan", "r6-r1", "r1-lan"}


@pytest.mark.only("ospf", reason="it tests a patch to ospfd")
def test_a_neighbour_that_flaps_leaves_the_others_adjacency_sids(net):
    def sids():
        return {label for name in ("r1", "r4") for label in net[name].lfib() if label < 16000}

    before = sids()
    net["r6"].ip("link set r6-lan down")
    net.measure(15)
    net["r6"].plug("r6-lan")
    net.measure(15)
    net.converge()
    assert sids() == before


def test_an_ecmp_detour_is_shared_and_crosses_many_fragments(net):
    if net["r2"].options.igp == "isis":
        seen = fragments(net["r2"], net["r5"])
        assert len(seen) >= 4 and any("Extended Reachability" in part for part in seen[1:]), seen
    send(net, "h2", "h3", 1.2 * MBPS)
    calm = relief(net, "r2-r3")
    assert used(calm) == {"r2-r3", "r2-r4", "r4-r3", "r2-r5", "r5-r3"}
    assert calm.mbps["r2-r4"] == pytest.approx(calm.mbps["r2-r5"], rel=0.5)


def test_a_detour_may_share_its_first_hop_with_the_primary(net):
    # r4 has ECMP to r5.  Its member r4-r3 then carries both its own half and the detour.
    r4, prefix = net["r4"], net.hosts["h5"].prefix
    (own,) = stacks(r4, prefix, "r4-r3")
    labelled = send(net, "h6", "h5", 0.5 * MBPS)
    send(net, "h4", "h2", 0.75 * MBPS)
    calm = relief(net, "r4-r2")

    assert stacks(r4, prefix, "r4-r3") == {own, (net["r3"].ofa_segment(net["r5"]),)}
    if r4.options.srv6:
        plain = [hop for hop in r4.fib()[prefix] if not hop.labels]
        total = sum(hop.weight for hop in r4.fib()[prefix])
        (kept,) = (hop.weight for hop in plain if hop.dev == "r4-r3")
        assert shares(r4.fib()[prefix])["r4-r2"] < 45 and kept / total == pytest.approx(
            0.5, abs=0.01
        )
        assert set(calm.count(labelled).hops) == {4, net.spent(4)}
        return
    slots = r4.lfib()[own[0]]
    assert shares(slots)["r4-r2"] < 45
    assert sum(slot.labels == own and slot.dev == "r4-r3" for slot in slots) in (63, 64)
    assert set(calm.count(labelled).hops) == {4}


def test_an_overloaded_router_loses_the_detour(net):
    flow = send(net, "h2", "h3", 1.1 * MBPS)
    assert "r2-r4" in used(relief(net, "r2-r3"))
    first = flow.mark()
    with overloaded(net["r4"]):
        # The offload starts over from one step, which overfills the link again.
        net.watch_until(lambda sample: sample.utilization["r2-r3"] > 95, 5)
        assert "terminated" in events(net["r2"])
        assert used(relief(net, "r2-r3")) == {"r2-r3", "r2-r5", "r5-r3"}
        with overloaded(net["r5"]):
            net.watch(3)
            assert used(overall(net.watch(6))) == {"r2-r3"}
            # OSPF still has a path through such a router, by links at the highest cost.
            reason = "drained" if net["r2"].options.igp == "ospf" else "no-path"
            assert route(net["r2"], net.hosts["h3"].prefix)["reason"] == reason
    assert set(flow.count(first).hops) == {2, net.spent(3)}
