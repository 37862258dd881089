# SPDX-License-Identifier: GPL-2.0-or-later
r"""A Flex-Algo's own traffic, beside algorithm 0's, each with its own OFA.

                   r3
                  /  \  red
    h4 -- r4 -- r1 -- r2 -- h2, and flex, which r4 reaches in algorithm 129
                  \  /
                   r5      the longer detour

Algorithm 129 avoids red links, and so does its OFA, 130.  r2 defines both.
"""

import pytest
from dcmtest import Network, overall
from dcmtest.shapes import MBPS, configured, findings, prefix_sid, relief, rested, send, used
from dcmtest.show import route, summary

pytestmark = pytest.mark.without("srv6", reason="SRv6 offloads algorithm 0 only")

FLEX_ALGOS = "".join(f"flex-algo {n}\n dataplane sr-mpls\nexit\n" for n in (129, 130))
DEFINITIONS = """
 flex-algo 129
  affinity exclude-any red
  advertise-definition
 exit
 flex-algo 130
  affinity exclude-any red congested
  advertise-definition
"""
RED_LINK = "interface r3-r2\nlink-params\naffinity red"


@pytest.fixture(scope="module")
def network(variant):
    net = Network(
        dcm="offload algorithm 129 via 130", routing=FLEX_ALGOS, isis="mpls-te on", **variant
    )
    net.link("r1", "r2", mbps=MBPS)
    net.link("r1", "r3", mbps=MBPS)
    net.link("r3", "r2", mbps=MBPS)
    net.link("r1", "r5", mbps=MBPS)
    net.link("r5", "r2", mbps=MBPS, metric=15)
    net.link("r4", "r1", mbps=10 * MBPS)
    for name, router in ("h4", "r4"), ("h2", "r2"), ("flex", "r2"):
        net.host(name, router)
    for router in net.routers.values():
        router.options.config = "affinity-map red bit-position 1"
        for algorithm, base in (129, 2000), (130, 3000):
            router.options.routing += prefix_sid(router.loopback, base + router.number, algorithm)

    with net:
        net["r2"].configure_igp(DEFINITIONS)
        net["r3"].configure(RED_LINK)
        gateway = net["r1"].interfaces["r1-r4"].address
        net["r4"].ip(f"route add {net.hosts['flex'].pool()}/24 encap mpls 18002 via {gateway}")
        yield net


@pytest.fixture
def net(network):
    return rested(network)


def test_each_algorithm_takes_its_own_ofa(net):
    send(net, "h4", "h2", 0.3 * MBPS)
    flex = send(net, "h4", "flex", 0.9 * MBPS)
    calm = relief(net, "r1-r2")
    assert used(calm) == {"r4-r1", "r1-r2", "r1-r3", "r3-r2", "r1-r5", "r5-r2"}

    # Every packet of the Flex-Algo that took a detour took the one that is not red.
    assert calm.count(flex).hops[4] / calm.seconds == pytest.approx(
        100 * calm.mbps["r5-r2"], rel=0.05
    )
    slots = {(hop.dev, hop.labels) for hop in net["r1"].lfib()[18002]}
    assert slots == {("r1-r2", ()), ("r1-r5", (19002,))}


def test_an_ofa_that_does_not_inherit_is_reported_and_not_used(net):
    r1, prefix = net["r1"], net["r2"].loopback
    node, rule = "flex-algo 130\n", "affinity exclude-any red"
    with configured(net["r2"], "igp", f"{node}no {rule}", f"{node}{rule}"):
        net.settle()
        send(net, "h4", "flex", 1.1 * MBPS)
        assert used(overall(net.watch(12))) == {"r4-r1", "r1-r2"}
        assert route(r1, prefix, 129)["reason"] == "not-inherited"
        assert findings(r1)["algorithm"]["reason"] == "not-inherited"
    assert "r1-r5" in used(relief(net, "r1-r2"))


def test_offloading_an_ofa_is_refused(net):
    r1 = net["r1"]
    before = summary(r1)["algorithms"]
    for line in "offload algorithm 128 via 131", "offload algorithm 131 via 129":
        status, output = r1.vtysh("configure terminal", r1.igp.node, "dcm", line)
        assert status != 0 and "cannot itself be offloaded" in output, output
    assert summary(r1)["algorithms"] == before

    # 130 is still the other routers' OFA, which r1 can tell from its definition.
    lines = "no offload algorithm 129 via 130\noffload algorithm 130 via 128"
    undo = "no offload algorithm 130 via 128\noffload algorithm 129 via 130"
    with configured(r1, "dcm", lines, undo):
        label = r1.lfib()[19002]
        send(net, "h4", "h2", 1.1 * MBPS)
        relief(net, "r1-r2")
        assert route(r1, net["r2"].loopback, 130).get("sharePercent", 0) == 0
        assert findings(r1)["algorithm"]["reason"] == "base-is-ofa"
        assert len(r1.lfib()[19002]) == len(label) == 1
