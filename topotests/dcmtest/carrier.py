# SPDX-License-Identifier: GPL-2.0-or-later
r"""One real router, r1, in a network of any size that exists only as LSPs.

    r2 - ...    Every route leaves by r1-r2, and every detour by r1-r3.  The far end of that
  /      ...    is r3, or else r2 again, so that a detour to r2 needs no label.
r1       ...
  \      ...
    r3 - ...
"""

import contextlib
import ipaddress
import random
import socket
import struct
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from . import show
from .config import DCM_NODE
from .framework import in_netns
from .lsp import Link, Phantom, loopback
from .neighbour import Neighbour
from .network import Network
from .router import Router
from .waiting import in_background, wait_for

CAPACITY_MBPS = 1
DETOUR_METRIC = 5000
FRAME_BYTES = 500
QUICK_SPF = (
    "spf-delay-ietf init-delay 50 short-delay 50 long-delay 50 holddown 500 time-to-learn 100"
)


def prefixes(count: int, first: int = 0) -> list[str]:
    return [f"{ipaddress.IPv4Address('20.0.0.0') + 256 * (first + i)}/24" for i in range(count)]


def mesh(routers: int, prefix_count: int) -> dict[int, Phantom]:
    """Routers from 2 on: a ring, with chords that are mostly short.  Four links a router."""
    draw = random.Random(routers)
    phantoms = {number: Phantom(number) for number in range(2, routers + 1)}
    each = prefix_count // routers - 1
    for number, phantom in phantoms.items():
        phantom.prefixes = prefixes(each, each * number)
        for distance in 1, draw.randint(2, routers // (2 if draw.random() < 0.1 else 20)):
            other = phantoms[2 + (number - 2 + distance) % len(phantoms)]
            metric = draw.randint(10, 100)
            for near, far in (phantom, other), (other, phantom):
                near.links.append(Link(far.number, metric, CAPACITY_MBPS, load_mbps=0))
    return phantoms


@dataclass
class Carrier:
    net: Network
    router: Router
    phantoms: dict[int, Phantom]
    neighbours: list[Neighbour]

    @property
    def prefixes(self) -> list[str]:
        return [
            prefix
            for number, phantom in self.phantoms.items()
            for prefix in (loopback(number), *phantom.prefixes)
        ]

    def spf_runs(self) -> int:
        return int(self.router.vty("show isis summary").split("run count")[1].split()[1])

    def wait_until_moved(self, percent: float) -> None:
        def moved() -> bool:
            return bool(show.interface(self.router, "r1-r2")["sharePercent"] >= percent)

        wait_for(moved, f"{percent}% to move", timeout=90)

    @contextlib.contextmanager
    def congestion(self, percent: float = 120) -> Iterator[None]:
        """Load r1-r2 with packets to all prefixes, which leave by it whatever the routes say."""
        with in_netns(self.router.pid):
            sender = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM)
        targets = [socket.inet_aton(prefix.split("/")[0]) for prefix in self.prefixes]
        random.Random(0).shuffle(targets)
        head = struct.pack("!BxH4xBB6x", 0x45, FRAME_BYTES - 14, 64, socket.IPPROTO_UDP)
        rate = CAPACITY_MBPS * 1e4 * percent / 8 / FRAME_BYTES

        def send(done: threading.Event) -> None:
            start, sent = time.monotonic(), 0
            while not done.wait(0.02):
                while sent < rate * (time.monotonic() - start):
                    packet = (head + targets[sent % len(targets)]).ljust(FRAME_BYTES - 14, b"\0")
                    sender.sendto(packet, ("r1-r2", 0x0800, 0, 0, b"\2\0\0\0\0\0"))
                    sent += 1

        with sender, in_background(send):
            yield


@contextlib.contextmanager
def carrier(phantoms: dict[int, Phantom], **options: Any) -> Iterator[Carrier]:
    """Starts r1, with these Options, and floods it the phantoms.  It changes them to link to r1."""
    net = Network(converge=False)
    # With a larger MTU, isisd's PDUs would not be the 802.3 frames that a Neighbour hears.
    dcm_base = f"{DCM_NODE}payload-mtu 1400"
    dcm_base += "\nverify off"  # a Neighbour forwards nothing, so no probe would return
    router = net.router("r1", isis=QUICK_SPF, is_type="level-2-only", dcm_base=dcm_base, **options)
    ends = [(2, 10), (3 if 3 in phantoms else 2, DETOUR_METRIC)]
    interfaces = []
    for name, (number, metric) in zip(("r2", "r3"), ends, strict=True):
        config = f"bandwidth {CAPACITY_MBPS}"
        interfaces.append(net.stub("r1", name, mbps=None, mtu=1500, metric=metric, config=config))
        phantoms[number].links.append(Link(1, metric, CAPACITY_MBPS, load_mbps=0))
    net.host("h1", "r1", advertise=False)

    with net, contextlib.ExitStack() as stack:
        neighbours = [
            stack.enter_context(Neighbour(net, interface, number))
            for interface, (number, _) in zip(interfaces, ends, strict=True)
        ]
        wait_for(lambda: router.vty("show isis neighbor").count(" Up ") == 2, "the adjacencies")
        neighbours[0].flood(*phantoms.values())
        made = Carrier(net, router, phantoms, neighbours)

        def routed() -> bool:
            routes = router.json("show ip route summary", "zebra")["routes"]
            count = sum(each["fib"] for each in routes if each["type"] == "isis")
            return bool(count >= len(made.prefixes))

        wait_for(routed, "the routes", timeout=120, every=1)
        yield made
