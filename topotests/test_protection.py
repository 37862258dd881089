# SPDX-License-Identifier: GPL-2.0-or-later
r"""Links that fail during an offload, with and without fast reroute.

          r3          The detour.
         /  \
  h1 - r1 -- r2 - h2, whose prefix has a SID
         \  /
          r5          Costlier, and a neighbour of r3 too.

Only r1-r2 is narrow.  It is offered 95%, which congests it but loses nothing, so that every
lost packet is due to the failure.
"""

import time

import pytest
from dcmtest import Network, shares, wait_for
from dcmtest.scenario import at_rest, forwarding, relieved

LOAD_MBPS = 9.5
PACKETS_PER_MBIT = 100
HELLO_S = 1


@pytest.fixture(scope="module")
def network(variant):
    net = Network(ospf_dead_s=10 * HELLO_S, **variant)
    net.link("r1", "r2")
    net.link("r1", "r3", mbps=100)
    net.link("r3", "r2", mbps=100)
    for name in ("r1", "r2", "r3"):
        net.link(name, "r5", mbps=100, metric=15)
    net.host("h1", "r1")
    net.host("h2", "r2", sid=True)
    with net:
        yield net


def label_of_h2(net):
    return 16002 if net["r1"].options.igp == "ospf" else 16302


def protect(net, kind, no=""):
    for name in ("r1", "r3"):
        if net[name].options.igp == "ospf":
            net[name].configure_igp(f"{no}fast-reroute {kind}")
        else:
            net[name].configure(f"interface {name}-r2\n{no}isis fast-reroute {kind}")
    net.settle()


def outage(net, link, offload, silent=False):
    """For how many seconds the traffic on a link is lost when it fails.  It is then mended."""
    tables, expired = forwarding(net), net.expired()
    net["r1"].clear()
    flow = net.flow("h1", "h2", LOAD_MBPS if offload else 4)
    if offload:
        relieved(net)
    time.sleep(5)
    rate = net.measure(2).mbps[link] * PACKETS_PER_MBIT
    assert rate > 50 and offload == (len(shares(net["r1"].fib()[net.hosts["h2"].prefix])) > 1)

    near, far = net[link[:2]], net[link[-2:]]
    back = f"{far.name}-{near.name}"
    if silent:
        near.tc(f"qdisc replace dev {link} root pfifo limit 0")
        far.tc(f"qdisc replace dev {back} root pfifo limit 0")
    else:
        near.ip(f"link set {link} down")
    time.sleep(15 if silent else 4)
    assert net.measure(2).count().lost == 0
    flow.stop()
    lost = flow.count().lost

    near.plug(link)
    far.plug(back)
    at_rest(net, tables, "r5")
    assert net.expired() == expired
    print(f"{link}, offload {offload}, silent {silent}: {lost} packets, {lost / rate:.3f} s")
    return lost / rate


@pytest.mark.parametrize("silent, slack", [(False, 0.03), (True, HELLO_S)], ids=["down", "silent"])
def test_a_failed_detour_link_costs_no_more_than_a_failed_primary(network, silent, slack):
    """slack allows for where in the hello interval, or between two packets, the link fails."""
    primary = outage(network, "r1-r2", offload=False, silent=silent)
    assert primary > 0.05 or network["r1"].options.igp == "ospf"  # which floods at once
    for link in ("r1-r3", "r3-r2"):
        assert outage(network, link, offload=True, silent=silent) <= primary + slack


@pytest.mark.parametrize(
    "kind",
    [
        pytest.param("lfa", marks=pytest.mark.without("ospf", reason="ospfd has only TI-LFA")),
        "ti-lfa",
    ],
)
@pytest.mark.without("srv6", reason="isisd protects no locator of a Flex-Algo")
def test_fast_reroute_goes_on_protecting_during_an_offload(network, kind):
    net, prefix = network, network.hosts["h2"].route
    protect(net, kind)
    try:
        tables = forwarding(net)
        net["r1"].clear()
        flow = net.flow("h1", "h2", LOAD_MBPS)
        relieved(net)
        (route,) = net["r1"].json(f"show ip route {prefix}", "zebra")[prefix]
        label = net["r1"].json("show mpls table", "zebra")[str(label_of_h2(net))]
        for entry, dev in ((route, "interfaceName"), (label, "interface")):
            protected = {hop[dev]: "backupIndex" in hop for hop in entry["nexthops"]}
            assert protected == {"r1-r2": True, "r1-r3": False} and entry["backupNexthops"]
        flow.stop()
        at_rest(net, tables, "r5")

        # Unprotected, isisd takes 0.1 s just to originate its LSP.
        for link in ("r1-r2", "r3-r2"):
            assert outage(net, link, offload=True) < 0.05
    finally:
        protect(net, kind, "no ")


@pytest.mark.without("ospf", "srv6", reason="it tests isisd's protected labels")
def test_a_protected_route_is_withdrawn_when_its_prefix_goes(network):
    net = network
    protect(net, "ti-lfa")
    net["r2"].ip(*(f"link set r2-{peer} down" for peer in ("r1", "r3", "r5")))
    wait_for(lambda: "10.102" not in net["r1"].vty("show ip route isis", "zebra"), "no route")
    assert "16302" not in net["r1"].json("show mpls table", "zebra")
    assert 16302 not in net["r1"].lfib()
