# SPDX-License-Identifier: GPL-2.0-or-later
"""Just enough BGP (RFC 4271) to give a router's bgpd a large table."""

import socket
import struct

from .framework import in_netns
from .node import Host

AS = 65000
OPEN, UPDATE, KEEPALIVE = 1, 2, 4


def config(peer: Host) -> str:
    return f"router bgp {AS}\n neighbor {peer.address()} remote-as internal\nexit"


def _message(kind: int, body: bytes = b"") -> bytes:
    return b"\xff" * 16 + struct.pack("!HB", 19 + len(body), kind) + body


def announce(peer: Host, nexthop: str, prefixes: list[str]) -> socket.socket:
    """Send /24s to the host's router.  They last until the socket is closed."""
    with in_netns(peer.pid):
        session = socket.create_connection((peer.gateway(), 179), timeout=60)
    identifier = socket.inet_aton(peer.address())
    session.sendall(_message(OPEN, struct.pack("!BHH4sB", 4, AS, 0, identifier, 0)))
    session.recv(4096)
    session.sendall(_message(KEEPALIVE))

    # ORIGIN, an empty AS_PATH, LOCAL_PREF and NEXT_HOP.
    attributes = bytes.fromhex("40010100 400200 40050400000064 400304") + socket.inet_aton(nexthop)
    head = struct.pack("!HH", 0, len(attributes)) + attributes
    for first in range(0, len(prefixes), 1000):
        addresses = (socket.inet_aton(each.removesuffix("/24")) for each in prefixes[first:][:1000])
        session.sendall(_message(UPDATE, head + b"".join(b"\x18" + each[:3] for each in addresses)))
    return session
