# SPDX-License-Identifier: GPL-2.0-or-later
"""Debian's own FRR on the triangle: what DCM is compared with, and a check of the instruments."""

import time

import pytest
from dcmtest import Network, Nexthop, shares
from dcmtest.daemon import our_leaks

LABEL = 100


@pytest.fixture(scope="module")
def net():
    net = Network(legacy=True, ipv6=True)
    net.link("r1", "r2")
    net.link("r1", "r3")
    net.lan("lan", "r2", "r3")
    net.host("h1", "r1")
    net.host("h2", "r2")
    with net:
        # A label of our own, as stock zebra can keep a stale next hop in one of isisd's.
        far_end = net["r2"].interfaces["r2-lan"].address
        net["r3"].run(f"ip -M route add {LABEL} via inet {far_end}".split())
        yield net


@pytest.mark.parametrize("family", [4, 6])
def test_a_sixth_is_lost_while_the_other_path_idles(net, family):
    net.flow("h1", "h2", 12, family=family)
    net.watch(2)
    sample = net.measure(20)
    count = sample.count()
    assert count.sent == pytest.approx(24000, abs=10)
    assert count.loss == pytest.approx(16.7, abs=0.2)
    assert set(count.hops) == {2} and count.duplicates == 0
    assert sample.utilization["r1-r2"] == pytest.approx(100, abs=0.5)
    assert sample.utilization["r1-r3"] < 1


def test_every_packet_under_capacity_is_counted(net):
    time.sleep(0.3)  # for the queue that an overload may have left
    flow = net.flow("h1", "h2", 5, size=1486, df=True)
    sample = net.measure(6)
    flow.stop()
    count = flow.count()
    assert count.delivered == count.sent == pytest.approx(2500, abs=5)
    assert sample.mbps["r1-r2"] == pytest.approx(5, abs=0.05)


@pytest.mark.parametrize("flows, expected", [(1024, {75}), (1, {0, 100})])
def test_flows_follow_weights_and_an_elephant_does_not(net, flows, expected):
    r1, pool = net["r1"], net.hosts["h2"].pool() + "/24"
    direct, detour = net["r2"].interfaces["r2-r1"], net["r3"].interfaces["r3-r1"]
    r1.ip(
        f"route add {pool} nexthop via {direct.address} weight 3"
        f" nexthop encap mpls {LABEL} via {detour.address} weight 1"
    )
    route = r1.fib()[pool]
    net.flow("h1", "h2", 8, flows=flows)
    count = net.measure(5).count()
    r1.ip(f"route del {pool}")

    assert route == [Nexthop("r1-r2", (), 3), Nexthop("r1-r3", (LABEL,), 1)]
    assert shares(route) == {"r1-r2": 75, "r1-r3": 25}
    assert count.lost == 0 and set(count.hops) <= {2, 3}
    assert any(100 * count.hops[2] / count.sent == pytest.approx(p, abs=4) for p in expected)


def test_a_loop_is_seen(net):
    r2, pool = net["r2"], net.hosts["h2"].pool() + "/24"
    before = net.expired()
    r2.ip(f"route add {pool} via {net['r1'].interfaces['r1-r2'].address}")
    flow = net.flow("h1", "h2", 0.1)
    time.sleep(2)
    flow.stop()
    count = flow.count()
    r2.ip(f"route del {pool}")
    assert count.delivered == 0
    assert net.expired() - before == count.sent == count.longest_gap > 0


def test_a_deleted_link_can_be_made_again(net):
    routes = net["r1"].fib()
    net["r1"].ip("link del r1-r2")
    net.settle()
    assert shares(net["r1"].fib()[net["r2"].loopback]) == {"r1-r3": 100}
    net.recreate("r1-r2")
    net.settle()
    assert net["r1"].fib() == routes


def test_the_modules_leaks_are_told_from_those_of_frr():
    def report(frame, group):
        return (
            f"isisd: showing active allocations in memory group {group}\n"
            "isisd: memstats:  Link List                     :      1 *         40\n"
            "Direct leak of 40 byte(s) in 1 object(s) allocated from:\n"
            "    #0 0x40132c57 in calloc asan_malloc_linux.cpp:77\n"
            f"    #1 0x45000191 in create ../src/{frame}:3\n\n"
        )

    theirs = report("isisd/isis_mt.c", "libfrr")
    assert our_leaks(theirs) == []
    assert len(our_leaks(theirs + report("isisd_dcm/isis_dcm.c", "DCM") + theirs)) == 2
