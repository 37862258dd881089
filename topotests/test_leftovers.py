# SPDX-License-Identifier: GPL-2.0-or-later
r"""What DCM puts in r1's kernel is gone after a crash, and yields to the operator's routes.

        r3
       /  \
 h1 - r1 -- r2 - h2      `optimal` moves h2's prefix, and r2's loopback with it.
"""

import re
import time

import pytest
from dcmtest import Network, shares, wait_for
from dcmtest.explicit import enter
from dcmtest.rebalance import resilient_groups
from dcmtest.scenario import at_rest, calm, forwarding, wait_for_offload
from dcmtest.shapes import metric

CONTROL_TABLE = "4473677"
PINGS = 10
SWEEP_S = 60  # after zebra's start
UNUSED_GROUP_S = 180  # for which zebra keeps a nexthop group


@pytest.fixture(scope="module")
def network(variant):
    net = Network(**variant, dcm="strategy optimal", ospf_dead_s=10)
    net.router("r1", daemons=("staticd",))
    net.triangle(mbps=4, upstream=False)
    net.host("h1", "r1")
    net.host("h2", "r2")
    with net:
        yield net


@pytest.fixture
def net(network):
    network.converge()
    calm(network)
    return network


def surge(net):
    flow = net.flow("h1", "h2", 3.8)
    wait_for_offload(net["r1"], "r1-r2")
    return flow


def control(router):
    """The rules and routes for control traffic."""
    text = "".join(
        router.batch(["ip", family], "rule show", "route show table all") for family in ("-4", "-6")
    )
    return [line for line in text.splitlines() if CONTROL_TABLE in line]


def direct_control_packets(net):
    """How many of r1's packets in CS6 reach r2's loopback in one hop."""
    ping = f"ping -qn -c {PINGS} -i 0.05 -W 1 -t 1 -Q 0xc0 -I {net['r1'].address}"
    output = net["r1"].execute([*ping.split(), net["r2"].address])[1]
    return int(re.search(r"(\d+) received", output)[1])


@pytest.mark.parametrize("when", ["before", "during"])
@pytest.mark.parametrize("kind", ["static", "kernel"])
def test_control_packets_follow_the_operators_route(net, kind, when):
    r1, prefix = net["r1"], net["r2"].loopback
    gateway = net["r3"].interfaces["r3-r1"].address

    def set_route(present):
        if kind == "static":
            r1.configure(f"{'' if present else 'no '}ip route {prefix} {gateway}")
        else:
            r1.ip(f"route {'add' if present else 'del'} {prefix} via {gateway}")
        time.sleep(0.2)

    if when == "before":
        set_route(True)
    surge(net)
    if when == "during":
        assert direct_control_packets(net) == PINGS
        set_route(True)
    try:
        assert direct_control_packets(net) == 0
    finally:
        set_route(False)
    assert len(shares(r1.fib()[prefix])) == 2 and direct_control_packets(net) == PINGS
    assert any(line.startswith(net["r2"].address) for line in control(r1))


def test_a_new_zebra_spares_control_packets_again(net):
    surge(net)
    net["r1"].kill("zebra")
    net["r1"].start("zebra")
    time.sleep(5)
    wait_for_offload(net["r1"], "r1-r2")
    assert control(net["r1"]) and direct_control_packets(net) == PINGS


@pytest.mark.parametrize("victims", ["zebra", "igp", "zebra-and-igp"])
def test_a_crash_leaves_nothing(net, victims):
    """The surge ends while the daemons are dead, and r2 withdraws a prefix that was offloaded."""
    r1, r2, extra = net["r1"], net["r2"], "10.254.0.2/32"
    daemons = victims.replace("igp", r1.igp.daemon).split("-and-")
    before = forwarding(net)
    r2.ip(f"address add {extra} dev lo")
    wait_for(lambda: extra in r1.fib(), "the extra prefix", 15)
    flow = surge(net)
    assert control(r1) and len(shares(r1.fib()[extra])) == 2

    r1.kill(*daemons)
    flow.stop()
    r2.ip(f"address del {extra} dev lo")
    time.sleep(5)
    r1.start(*daemons)
    time.sleep(2)
    left = control(r1)
    time.sleep(SWEEP_S)
    assert not left and not control(r1)
    at_rest(net, before, "r3", within=8)  # r1 opens its links a few seconds after the sweep


@pytest.mark.without("srv6", reason="rebalancing uses no segments")
def test_a_crash_leaves_no_resilient_group(net):
    r1 = net["r1"]
    with metric(r1, "r1-r2", 20):
        enter(r1, "dcm\necmp-rebalance")
        wait_for(lambda: resilient_groups(r1), "a resilient group", 20)
        r1.kill("zebra")
        enter(r1, "dcm\nno ecmp-rebalance")
        r1.start("zebra", configure=False)
        time.sleep(SWEEP_S + UNUSED_GROUP_S)
        left, route = resilient_groups(r1), r1.fib()[net.hosts["h2"].prefix]
    r1.run(["vtysh", "-b"])
    assert not left and shares(route) == {"r1-r2": 50, "r1-r3": 50}


@pytest.mark.without("srv6", reason="the planner's thread is the same for both data planes")
@pytest.mark.parametrize("end", ["no-dcm", "no-router", "stop"])
def test_nothing_waits_for_the_solver(net, end):
    """Each solve takes 30 s here."""
    r1, name = net["r1"], net["r1"].igp.daemon
    r1.stop(name)
    r1.preload = {name: "slow_solver.so"}
    r1.start(name)
    r1.preload = {}
    net.converge()
    daemon = r1.daemons[name]
    net.flow("h1", "h2", 3.8)
    wait_for(lambda: "slow solver: started" in daemon.output.read_text(), "a solve", 20)

    began = time.monotonic()
    if end == "no-dcm":
        enter(r1, "no dcm")
    elif end == "no-router":
        r1.configure(f"no {r1.igp.node}")
    r1.stop(name)
    took_s = time.monotonic() - began
    r1.start(name)
    print(f"{end}: {took_s:.2f} s")
    assert took_s < 4  # the router first withdraws from the area's detours
