# SPDX-License-Identifier: GPL-2.0-or-later
"""ospfd's TI-LFA, which the `backup` strategy needs, on a triangle."""

import re
import socket
import struct
import time

from dcmtest import Network
from dcmtest.lsa import flood, lsa
from dcmtest.shapes import metric

ROUTER_LSA, POINT_TO_POINT = 1, 1


def link(to, address):
    ends = socket.inet_aton(to) + socket.inet_aton(address)
    return (ends + struct.pack("!BBH", POINT_TO_POINT, 0, 10)).hex()


def test_a_link_to_a_router_whose_lsa_has_not_arrived_is_skipped():
    """A router that starts is named by its neighbours' LSAs before its own is there."""
    net = Network(igp="ospf")
    net.router("r1", ospf="fast-reroute ti-lfa")
    net.triangle(upstream=False)
    with net:
        r1, r2, r3 = net.routers.values()
        r3.kill("ospfd")  # or it would replace the LSA below
        links = [link(to.address, r3.interfaces[f"r3-{to.name}"].address) for to in (r1, r2)]
        body = "00000003" + "".join(links) + link("10.255.0.9", "10.9.9.3")
        flood(r3, "r3-r1", lsa(ROUTER_LSA, r3.address, r3.address, body, sequence=0x80001000))
        time.sleep(2)
        net.check()
        assert "10.255.0.9" in r1.vty(f"show ip ospf database router {r3.address}")
        assert [hop.dev for hop in r1.fib()[r2.loopback]] == ["r1-r2"]


def test_an_spf_run_leaks_nothing():
    net = Network(igp="ospf")
    net.router("r1", ospf="fast-reroute ti-lfa")
    net.triangle()  # r4 has no backup path
    for a, b in ("r2", "r5"), ("r3", "r5"), ("r5", "r6"):  # r5 and r6 have two equal paths
        net.link(a, b)
    with net:
        r1 = net["r1"]

        def allocations_after_spf():
            for _ in range(5):
                with metric(net["r2"], "r2-r3", 11):
                    time.sleep(7)
                time.sleep(7)
            rows = re.findall(r"(?m)^(\S.*?) *: +(\d+) ", r1.vty("show memory"))
            return {name: int(count) for name, count in rows if re.match("OSPF|Route", name)}

        before, after = allocations_after_spf(), allocations_after_spf()
        assert "Route table" in after
        # Ten runs lie between the two, so a leak in each shows as ten or more.
        assert {name: n for name, n in after.items() if n >= before.get(name, 0) + 10} == {}
