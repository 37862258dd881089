# SPDX-License-Identifier: GPL-2.0-or-later
r"""OSPF routers that know nothing of Flex-Algo.

             r3 -- r5 -- r6     r5 runs BIRD, and is all that r6 hears from.
            /  \
    h1 -- r1 -- r2 -- h2
            \  /
             r4 -- h4           r4 runs Debian's ospfd, with SR, TE and TI-LFA.
"""

import subprocess

import pytest
from dcmtest import Network, wait_for
from dcmtest.shapes import MBPS, relief, send, used

STOCK = "mpls-te on\nmpls-te router-address 10.255.0.4\nfast-reroute ti-lfa"
BIRD = """
router id 10.255.0.5;
protocol device {}
protocol ospf v2 {
    ipv4 { import none; };
    area 0 { interface "r5-*" { type ptp; hello 1; dead 10; }; };
}
"""


@pytest.fixture(scope="module")
def network():
    net = Network(converge=False, igp="ospf", ospf="mpls-te on", ospf_dead_s=10)
    net.router("r4", legacy=True, ospf=STOCK)
    net.router("r6", ospf="flex-algo 128\nno advertise-definition\nexit")
    for a, b in ("r1", "r2"), ("r1", "r3"), ("r3", "r2"), ("r3", "r5"), ("r5", "r6"):
        net.link(a, b, mbps=MBPS)
    net.link("r4", "r1", mbps=10 * MBPS)
    net.link("r4", "r2", mbps=10 * MBPS, metric=25)
    for number in 1, 2, 4:
        net.host(f"h{number}", f"r{number}")

    with net:
        r4, r5 = net["r4"], net["r5"]
        r4.stop()
        r5.stop()
        config = r5.logdir / "bird.conf"
        config.write_text(BIRD)
        argv = ["bird", "-f", "-c", str(config), "-s", "/run/frr/bird.ctl"]
        bird = r5.popen(argv, stderr=subprocess.DEVNULL)
        try:
            # Stock ospfd keeps a SID that it has already learned, which would hide any harm.
            wait_for(lambda: {17002, 17003} <= net["r1"].lfib().keys(), "the OFA", 60, every=2)
            net.settle()
            r4.start()
            wait_for(lambda: {16001, 16002, 16003} <= r4.lfib().keys(), "r4's labels", 60, every=2)
            net.settle()
            yield net
            assert bird.poll() is None
        finally:
            bird.terminate()
            bird.wait()


def test_stock_ospfd_keeps_its_labels_repairs_and_te_database(network):
    net, r4 = network, network["r4"]
    before = r4.fib(), r4.lfib()
    flow = send(net, "h4", "h2", 1.1 * MBPS)
    calm = relief(net, "r1-r2")
    assert used(calm) == {"r4-r1", "r1-r2", "r1-r3", "r3-r2"}
    assert set(calm.count(flow).hops) == {3, 4}

    assert (r4.fib(), r4.lfib()) == before and not [n for n in r4.lfib() if n >= 17000]
    for name in "r1", "r2", "r3":
        (found,) = r4.json(f"show ip route {net[name].loopback}", "zebra")[net[name].loopback]
        assert found["backupNexthops"] and found["nexthops"][0]["labels"], found
    subnets = r4.json("show ip ospf mpls-te database subnet")["subnets"]
    sids = {s["subnet-id"]: s["segment-routing"] for s in subnets if "segment-routing" in s}
    assert (sids["10.255.0.2/32"]["pref-sid"], sids["10.255.0.2/32"]["algo"]) == (2, 0)


def test_bird_floods_the_definition_the_sids_and_the_signals(network):
    net, r6 = network, network["r6"]
    wait_for(lambda: not r6.affinities("r1"), "calm", 90, every=2)
    (definition,) = r6.json("show ip ospf flex-algo")["areas"][0]["definitions"]
    assert definition["definedBy"] == "10.255.0.3" and definition["excludeAny"] == [30]
    assert definition["participants"] == [f"10.255.0.{number}" for number in (1, 2, 3, 6)]
    assert "7.1.0.0" in r6.vty("show ip ospf database opaque-area adv-router 10.255.0.2")

    send(net, "h1", "h2", 0.95 * MBPS)
    wait_for(lambda: r6.affinities("r1") == {"busy", "congested"}, "r1's signals", 10)
    # BIRD has no labels, so nothing leads through it.
    assert not [label for label in r6.lfib() if label >= 17000]
