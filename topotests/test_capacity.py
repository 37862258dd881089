# SPDX-License-Identifier: GPL-2.0-or-later
"""Capacity and offered load: fast links, bonds, VLANs, and links of unknown speed."""

import os
import re
import select
import threading

import pytest
from dcmtest import Network, shares, show, wait_for

H2 = "10.102.0.0/16"


@pytest.fixture(scope="module")
def net():
    """Between r1 and r2, IS-IS runs only on what each test builds upon the two links."""
    net = Network(is_type="level-2-only")
    for _ in range(2):
        net.link("r1", "r2", mbps=2, kind=None)
    net.link("r1", "r3", mbps=4)
    net.link("r2", "r3", mbps=4)
    net.host("h1", "r1")
    net.host("h2", "r2")
    with net:
        yield net


@pytest.fixture
def stack(net):
    """Makes an interface x at both ends, from ip commands about {0} and {1}, the two links."""

    def build(*commands, config=""):
        for name, peer in ("r1", "r2"), ("r2", "r1"):
            router = net[name]
            router.ip(*(line.format(f"{name}-{peer}", f"{name}-{peer}-2") for line in commands))
            router.ip(f"address add 10.9.0.{router.number}/24 dev x", "link set x mtu 1600 up")
            router.sysctl("net.mpls.conf.x.input", 1)
            router.configure(f"""
                interface x
                ip router isis 1
                isis network point-to-point
                isis hello-interval 1
                no isis hello padding
                {config}""")
        wait_for(lambda: shares(net["r1"].fib().get(H2, [])) == {"x": 100}, "a route over x", 60)
        net.settle()

    yield build
    for name, peer in ("r1", "r2"), ("r2", "r1"):
        net[name].configure("interface x\nno isis dcm capacity\nno bandwidth\nno ip router isis 1")
        net[name].ip("link del x")
        net[name].plug(f"{name}-{peer}", f"{name}-{peer}-2")


@pytest.fixture
def taps(net):
    """A third link, "tap", which takes any speed. A thread carries its frames."""
    ends = [net[name].open_tap("tap") for name in ("r1", "r2")]
    done = threading.Event()

    def carry():
        while not done.is_set():
            for end in select.select(ends, [], [], 0.5)[0]:
                os.write(ends[1 - ends.index(end)], os.read(end, 2048))

    for name in "r1", "r2":
        net[name].ip("link set tap mtu 1600 up")
    thread = threading.Thread(target=carry)
    thread.start()
    yield
    done.set()
    thread.join()
    for end in ends:
        os.close(end)


BOND = (
    "link add x type bond mode balance-rr miimon 100",
    *(f"link set {link} {what}" for link in ("{0}", "{1}") for what in ("down", "master x")),
)
VLAN = ("link add x link {0} type vlan id 5",)


def advertised_bps(net):
    """The bandwidths that r3 decodes from r1's link to r2."""
    text = net["r3"].vty("show isis database detail r1.00-00")
    link = re.search(r"Reachability: 0000\.0000\.0002\.00.*?\n(?=  \S|\n)", text, re.DOTALL)[0]
    return [8 * float(found) for found in re.findall(r"Maximum Bandwidth: (\S+) \(Bytes", link)]


def expect_capacity(net, gbps, source, timeout=10):
    both = pytest.approx([gbps * 1e9] * 2, rel=1e-5)
    wait_for(lambda: advertised_bps(net) == both, f"{gbps} Gbit/s in ASLA and TE", timeout)
    link = show.interface(net["r1"], "x")
    assert (link["capacityBps"], link["capacitySource"]) == (gbps * 10**9, source)


def assert_measured_and_relieved(net, mbps):
    """What is sent stops at 100%, so only the drops can show 125%."""
    r1 = net["r1"]
    r1.vty("isis dcm pause")
    net.flow("h1", "h2", mbps * 1.25)
    assert net.watch(4)[-1].count().loss == pytest.approx(20, abs=2)
    assert show.interface(r1, "x")["loadPercent"] == pytest.approx(125, abs=5)
    kernel = show.interface(r1, "x")["kernel"]

    r1.vty("isis dcm resume")
    show.wait_for_reason(r1, H2, "relieved")
    sample = net.measure(3)
    assert sample.count().lost == 0 and sample.peak < 90
    return kernel


def test_10_100_and_400_gbits_from_each_source(net, stack):
    stack(*VLAN)
    expect_capacity(net, 10, "kernel")
    net["r1"].configure("interface x\nbandwidth 100000")
    expect_capacity(net, 100, "bandwidth")
    net["r1"].configure("interface x\nisis dcm capacity 400000")
    expect_capacity(net, 400, "configured")
    assert "400 Gbit/s (configured)" in net["r1"].vty("show isis dcm interface x")


def test_capacity_follows_the_members_of_a_bond(net, stack):
    stack(*BOND)
    expect_capacity(net, 20, "kernel")
    net["r2"].ip("link set r2-r1-2 down")
    expect_capacity(net, 10, "kernel", timeout=4)
    net["r2"].ip("link set r2-r1-2 up")
    expect_capacity(net, 20, "kernel", timeout=4)


def test_drops_in_the_queues_of_a_bonds_members_count_as_load(net, stack):
    stack(*BOND, config="isis dcm capacity 4")
    kernel = assert_measured_and_relieved(net, 4)
    assert kernel["qdiscDrops"] > 200 and kernel["txDrops"] == 0 and kernel["backlogBytes"] > 0


def test_drops_below_a_vlan_count_as_load_once(net, stack):
    stack(*VLAN, config="isis dcm capacity 2")
    kernel = assert_measured_and_relieved(net, 2)
    assert kernel["txDrops"] > 100 and kernel["qdiscDrops"] == 0


def test_an_unknown_speed_is_reported_and_never_used(net, taps, stack):
    r1 = net["r1"]
    r1.set_speed("tap", 4294967295)
    r1.tc("qdisc add dev tap root tbf rate 2mbit burst 3300 latency 50ms")
    stack("link add x link tap type vlan id 5")
    flow = net.flow("h1", "h2", 2.5)
    assert max(sample.utilization["r1-r3"] for sample in net.watch(8)) < 2

    link = show.interface(r1, "x")
    assert not {"capacityBps", "loadPercent"} & set(link) and "speedMbps" not in link["kernel"]
    assert link["loadBps"] == pytest.approx(2.5e6, rel=0.05) and not link["congested"]
    assert show.route(r1, H2)["reason"] == "no-capacity"
    assert "[capacity]: the capacity of x is unknown" in r1.vty("show isis dcm")
    assert advertised_bps(net) == []

    r1.configure("interface x\nisis dcm capacity 2")
    show.wait_for_reason(r1, H2, "relieved")
    assert net.measure(3).count().lost == 0

    # The kernel does not announce a change of speed like this one.
    flow.stop()
    r1.configure("interface x\nno isis dcm capacity")
    r1.set_speed("tap", 400000)
    expect_capacity(net, 400, "kernel", timeout=14)
