# SPDX-License-Identifier: GPL-2.0-or-later
"""ospfd's TI-LFA, which the `backup` strategy needs, on a triangle."""

import socket
import struct
import time

from dcmtest import Network
from dcmtest.lsa import flood, lsa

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
