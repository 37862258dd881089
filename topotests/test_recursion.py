# SPDX-License-Identifier: GPL-2.0-or-later
r"""BGP, VPN and static routes that resolve over an offloaded loopback.

          r3                r3 has none of these routes.
         /  \
  h1 - r1 -- r2 - h2 (BGP), h3 (static), h4 (BGP multipath), h7 (VPN)
  h6 /   \
(VPN)     r5 - h5 (the prefix of h4)
"""

import pytest
from dcmtest import Network, shares, wait_for
from dcmtest.scenario import RELIEF_S, at_rest, forwarding, relieved
from dcmtest.tables import parse_routes

SERVICE_LABEL = 777
PEER = ("remote-as internal", "update-source lo", "timers connect 2")


def bgp(number, peers, networks=()):
    lines = ["router bgp 65000", f" bgp router-id 10.255.0.{number}"]
    for peer in peers:
        lines += [f" neighbor 10.255.0.{peer} {rest}" for rest in PEER]
    lines += [" address-family ipv4 unicast", *(f"  network {prefix}" for prefix in networks)]
    lines += [" exit-address-family", " address-family ipv4 vpn"]
    lines += [f"  neighbor 10.255.0.{peer} activate" for peer in peers]
    return "\n".join([*lines, " exit-address-family", "exit"])


def join_vpn(router, port):
    router.ip("link add red up type vrf table 10", f"link set {port} master red")
    router.configure(f"""
        router bgp 65000 vrf red
         bgp router-id {router.address}
         address-family ipv4 unicast
          redistribute connected
          label vpn export {SERVICE_LABEL}
          rd vpn export 65000:{router.number}
          rt vpn both 65000:1
          export vpn
          import vpn
    """)


@pytest.fixture(scope="module")
def network(variant):
    net = Network(**variant)
    static = "\nip route 10.103.0.0/16 10.255.0.2"
    net.router("r1", daemons=("bgpd", "staticd"), config=bgp(1, (2, 5)) + static)
    net.router("r2", daemons=("bgpd",), config=bgp(2, (1,), ("10.102.0.0/16", "10.104.0.0/16")))
    net.router("r5", daemons=("bgpd",), config=bgp(5, (1,), ("10.104.0.0/16",)))
    net.triangle(upstream=False)
    net.link("r1", "r5", mbps=100)
    for host, router in (("h1", "r1"), ("h2", "r2"), ("h3", "r2"), ("h4", "r2")):
        net.host(host, router, advertise=False)
    net.host("h5", "r5", advertise=False, anycast="h4")
    net.host("h6", "r1", advertise=False)
    net.host("h7", "r2", advertise=False)
    with net:
        if not net["r1"].options.srv6:
            join_vpn(net["r1"], "r1-h6")
            join_vpn(net["r2"], "r2-h7")
            wait_for(lambda: route(net, "h7"), "the VPN's route", every=2)
        wait_for(lambda: len(route(net, "h4")) == 2, "BGP's routes", every=2)
        yield net, forwarding(net), route(net, "h7")


@pytest.fixture
def net(network):
    net, tables, vpn = network
    net["r1"].clear()
    expired, earlier = net.expired(), len(net.flows)
    yield net
    for flow in net.flows[earlier:]:
        flow.stop()
    at_rest(net, tables, "r3")
    assert route(net, "h7") == vpn
    assert net.expired() == expired


def route(net, host):
    prefix = net.hosts[host].prefix
    if host != "h7" or net["r1"].options.srv6:
        return net["r1"].fib().get(prefix, [])
    return sorted(
        parse_routes(net["r1"].batch(["ip", "-oneline"], "route show vrf red")).get(prefix, [])
    )


def group(net, host):
    shown = net["r1"].ip(f"route show table all {net.hosts[host].prefix}")
    return shown.split("nhid ")[1].split()[0]


def loopback_split(net):
    return shares(net["r1"].fib()[net["r2"].loopback])


@pytest.mark.parametrize(
    "source, destination, service",
    [
        ("h1", "h2", ()),
        ("h1", "h3", ()),
        pytest.param(
            "h6",
            "h7",
            (SERVICE_LABEL,),
            marks=pytest.mark.without("srv6", reason="this VPN needs MPLS"),
        ),
    ],
    ids=["bgp", "static", "vpn"],
)
def test_a_recursive_route_splits_as_its_loopback_does(net, source, destination, service):
    net.flow(source, destination, 12)
    net.watch_until(lambda sample: sample.peak < 90, RELIEF_S[net["r1"].options.igp])
    early = group(net, destination), loopback_split(net)
    relieved(net)
    net.settle()
    sample = net.measure(3)

    # The later steps replaced the route's group, and did not send the route again.
    assert group(net, destination) == early[0] and loopback_split(net) != early[1]
    split, hops = loopback_split(net), route(net, destination)
    ofa = net["r1"].ofa_segment(net["r2"])
    assert {hop.dev: hop.labels for hop in hops} == {"r1-r2": service, "r1-r3": (ofa, *service)}
    assert shares(hops) == pytest.approx(split, abs=0.5)
    assert 100 * sample.mbps["r1-r3"] / 12 == pytest.approx(split["r1-r3"], abs=5)
    assert sample.count().lost == 0


def test_under_multipath_only_the_congested_exits_half_is_split(net):
    # The hash gives r1-r2 some 128% of its capacity, which takes more steps than 120% does.
    net.flow("h1", ["h4", "h5"], 24)
    relieved(net, within=30)
    net.settle()
    sample = net.measure(3)

    expected = {dev: share / 2 for dev, share in loopback_split(net).items()} | {"r1-r5": 50}
    assert shares(route(net, "h4")) == pytest.approx(expected, abs=0.5)
    assert {dev: 100 * sample.mbps[dev] / 24 for dev in expected} == pytest.approx(expected, abs=5)
    assert sample.count().lost == 0
