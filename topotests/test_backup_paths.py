# SPDX-License-Identifier: GPL-2.0-or-later
"""Each kind of backup, and why none of them loops."""

import time

import pytest
from dcmtest import Network, show, wait_for
from dcmtest.backup import BACKUP, active, check_relief, protect, spread, wait_until_plain
from dcmtest.shapes import used

pytestmark = pytest.mark.without("srv6", reason="isisd computes no backups for SRv6")

AROUND = "r1-r5", "r5-r4", "r4-r3", "r3-r2"
# r2 has no labels for its static routes, so the router before it has to pop its own.
LDP = """
mpls ldp
 router-id {address}
 install allow-broken-lsps
 address-family ipv4
  discovery transport-address {address}
  discovery targeted-hello accept
{interfaces}
 exit-address-family
exit
"""


def ring(net):
    """Of five.  r1's other neighbour, r5, reaches r2 through r1, so it is no plain LFA."""
    for number in range(1, 6):
        # ldpd gives a remote LFA labels only where r1's own route to the PQ node goes its way.
        net.link(f"r{number}", f"r{number % 5 + 1}", metric=25 if number == 2 else 10)
    net.host("h1", "r1")
    net.host("h2", "r2", advertise=False)
    return spread(net, "h2", "r2")


def test_a_ti_lfa_is_pinned_and_other_routers_leave_it_alone(variant):
    net = Network(**BACKUP, **variant)
    net.router("r4", srgb=30000)
    prefixes = ring(net)
    for router in net.routers.values():
        protect(router, "ti-lfa", *router.interfaces)
    with net:
        r1 = net["r1"]
        plain = r1.fib(), r1.lfib()
        flow = net.flow("h1", "h2", 12)
        check_relief(net, flow, "r1-r2", within_s=5)
        assert used(net.measure(2)) == {"r1-r2", *AROUND}
        routers = show.route(r1, active(r1, prefixes)[0])["detour"]["routers"]
        assert routers == [net[name].known_as for name in ("r1", "r5", "r4", "r3", "r2")]
        flow.stop()
        wait_until_plain(r1, plain)


def test_a_backup_crosses_broadcast_links():
    net = Network(**BACKUP)
    net.link("r1", "r2")
    net.lan("near", "r1", "r3")
    net.lan("far", "r3", "r2")
    net.host("h1", "r1")
    net.host("h2", "r2")
    protect(net["r1"], "ti-lfa", "r1-r2")
    with net:
        check_relief(net, net.flow("h1", "h2", 12), "r1-r2", within_s=5)
        assert used(net.measure(2)) == {"r1-r2", "r1-near", "r3-far"}


def test_a_remote_lfa_carries_traffic_and_ldp_does_not_follow_it():
    net = Network(segment_routing=False, modules=False, flex_algo=False, daemons=("ldpd",))
    net.router("r1", modules=True, **BACKUP)
    prefixes = ring(net)
    net.link("r6", "r1", mbps=100)
    net.host("h6", "r6")
    protect(net["r1"], "lfa\nisis fast-reroute remote-lfa tunnel mpls-ldp", "r1-r2")
    for router in net.routers.values():
        links = [name for name, port in router.interfaces.items() if port.mbps]
        interfaces = "\n".join(f"  interface {name}\n  exit" for name in links)
        router.options.config += LDP.format(address=router.address, interfaces=interfaces)
    with net:
        r1 = net["r1"]

        def protected():
            (route, *_) = r1.json(f"show ip route {prefixes[-1]}", "zebra")[prefixes[-1]]
            return route.get("backupNexthops") and net["r6"].fib()[prefixes[-1]][0].labels

        wait_for(protected, "the remote LFAs", 120, every=3)
        net.settle()
        expired, labels = net.expired(), r1.lfib()
        transit = net.flow("h6", "h2", 1)
        flow = net.flow("h1", "h2", 11)
        check_relief(net, flow, "r1-r2", within_s=8)
        assert used(net.measure(2)) >= {"r1-r2", *AROUND}

        # r5 would send a packet with its own label for the prefix straight back.
        calm = net.measure(3)
        assert r1.lfib() == labels and calm.utilization["r5-r1"] < 1
        assert calm.count(transit).lost == 0 and set(transit.count().hops) == {3}
        assert net.expired() == expired


@pytest.mark.parametrize("segments", [False, True], ids=["ip", "sr"])
def test_two_routers_that_are_each_others_backup_make_no_loop(segments):
    net = Network(segment_routing=segments, **BACKUP)
    net.link("r1", "r2")
    net.link("r3", "r2")
    net.link("r1", "r3", mbps=100)
    for number in 1, 2, 3:
        net.host(f"h{number}", f"r{number}", advertise=number != 2)
    prefixes = spread(net, "h2", "r2")
    protect(net["r1"], "lfa", "r1-r2")
    protect(net["r3"], "lfa", "r3-r2")
    with net:
        expired = net.expired()
        flows = [net.flow(source, "h2", 12) for source in ("h1", "h3")]
        time.sleep(10)
        assert active(net["r3"], prefixes)
        if segments:
            assert set(active(net["r1"], prefixes)) & set(active(net["r3"], prefixes))
        else:
            show.wait_for_reason(net["r1"], prefixes[0], "may-loop")
        # r3's packets may take r1's backup in turn, but that one is pinned to the exit.
        assert set(flows[0].count().hops) == ({2, 3} if segments else {2})
        assert set(flows[1].count().hops) <= {2, 3, 4} and net.expired() == expired
