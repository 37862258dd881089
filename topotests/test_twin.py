# SPDX-License-Identifier: GPL-2.0-or-later
r"""The stock twin is a fair measure: it agrees where the sides are alike, and shows where not.

        r3
       /  \
 h1 - r1 -- r2 - h2      r2 and r3 also share a LAN, at a high metric.
"""

import time

import pytest
from dcmtest import Twin, wait_for
from dcmtest.scenario import calm, set_strategy, wait_for_offload
from soak import hellos
from soak.network import drop_stale_next_hops


@pytest.fixture(scope="module")
def network(variant):
    net = Twin(ospf_dead_s=10, **variant)
    net.triangle(mbps=4, upstream=False)
    net.lan("lan", "r2", "r3", metric=100)
    net.host("h1", "r1")
    net.host("h2", "r2", sid=True)
    net["r3"].interfaces["r3-r1"].config = f"{net['r3'].igp.dcm} no-offload"
    with net:
        yield net


@pytest.fixture
def net(network):
    calm(network)
    return network


def test_the_twin_is_debians_frr_with_the_same_routes(net):
    ours, theirs = net.both("r1").run(["cat", "/etc/frr/frr.conf"])
    assert " dcm\n" in ours and "dcm" not in theirs
    assert "dcm" in net["r1"].vty("show modules").lower()
    assert "dcm" not in net.stock["r1"].vty("show modules").lower()
    ours, theirs = net.each(lambda side: side["r1"].fib()[side.hosts["h2"].prefix])
    assert [hop.dev for hop in ours] == [hop.dev for hop in theirs] == ["r1-r2"]


def test_sides_that_are_alike_lose_alike(net):
    net["r1"].vty(f"{net['r1'].igp.dcm} pause")
    net.flow("h1", "h2", 4.8)
    time.sleep(2)
    with net.compare() as seen:
        time.sleep(8)
    net["r1"].vty(f"{net['r1'].igp.dcm} resume")
    print(seen)
    assert seen.stock.by_second == pytest.approx([80] * 8, abs=4)
    assert seen.dcm.by_second == pytest.approx([80] * 8, abs=4)
    assert not seen.worse_seconds


def test_relief_shows_on_one_side_only(net):
    set_strategy(net, "optimal")
    net.flow("h1", "h2", 4.8)
    assert wait_for_offload(net["r1"], "r1-r2") > 20
    with net.compare() as seen:
        time.sleep(3)
    assert seen.dcm.lost == 0 and seen.extra_by_second == pytest.approx([-80] * 3, abs=4)


def test_an_outage_on_one_side_is_timed_and_counted(net):
    net.flow("h1", "h2", 2)
    with net.compare() as seen:
        time.sleep(2.25)
        net["r2"].ip(f"rule add to {net.hosts['h2'].prefix} blackhole")
        time.sleep(1.5)
        net["r2"].ip(f"rule del to {net.hosts['h2'].prefix} blackhole")
        time.sleep(1)
    print(seen)
    assert seen.worse_seconds == [2, 3] and seen.stock.lost == 0
    assert seen.harm == pytest.approx(300, abs=10)
    assert seen.extra_outage_s == pytest.approx(1.5, abs=0.05)


def test_an_event_strikes_both_sides(net):
    net.flow("h1", "h2", 2)
    with net.compare() as seen, net.hung("r1", net["r1"].igp.daemon):
        net.both("r1").ip("link set r1-r2 down")
        time.sleep(2)
    print(seen)
    assert seen.dcm.outage_s == pytest.approx(2, abs=0.1)
    assert abs(seen.extra_outage_s) < 0.05
    time.sleep(5)
    with net.compare() as seen:
        time.sleep(1)
    assert seen.dcm.lost == seen.stock.lost == 0
    net.both("r1").plug("r1-r2")
    net.converge()


@pytest.mark.parametrize("delay_s", [0.1, 0.9])
def test_a_silent_router_times_out_at_a_chosen_moment_on_both_sides(net, delay_s):
    def time_out(side):
        router, delays = side["r2"], dict.fromkeys(("r2-r1", "r2-r3", "r2-lan"), delay_s)
        hellos.fall_silent(router, lambda: router.hang(router.igp.daemon), delays)
        last_hello = time.monotonic()
        time.sleep(9.5)
        wait_for(
            lambda: all(hop.dev != "r1-r2" for hop in side["r1"].fib().get(router.loopback, [])),
            "r1 to give up on r2",
            every=0.05,
        )
        router.resume()
        return time.monotonic() - last_hello

    ours, theirs = net.each(time_out)
    assert 10 <= ours < 10.4 and ours == pytest.approx(theirs, abs=0.1)
    net.converge()


@pytest.mark.without("srv6", reason="SRv6 has no labels")
def test_a_stale_next_hop_is_taken_out_of_the_twin(net):
    router = net.stock["r1"]
    label, before = router.label(net["r2"]), router.lfib()
    hops = [router.ip(f"route get {net[name].loopback}").split() for name in ("r2", "r3")]
    both = " ".join(f"nexthop via inet {' '.join(words[2:5])}" for words in hops)
    router.batch(["ip", "-M"], f"route replace {label} proto {router.options.igp} {both}")
    assert len(router.lfib()[label]) == 2
    drop_stale_next_hops(net.stock)
    assert router.lfib() == before
