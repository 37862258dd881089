# SPDX-License-Identifier: GPL-2.0-or-later
"""What the soak sets up and watches in a router's kernel."""

import socket
import struct

from dcmtest.framework import in_netns
from dcmtest.router import Router

# Instructions of classic BPF.  A jump skips its first number of instructions if it holds, and its
# second if not.
LOAD_HALF, LOAD_BYTE, LOAD_LENGTH, IF_EQUAL, IF_ABOVE, RETURN = 0x28, 0x30, 0x80, 0x15, 0x25, 0x06
ETHERTYPE, IPV4_PROTOCOL, IPV6_DESTINATION = 12, 23, 38
QUEUE_S = 0.06
RTMGRP_IPV4_ROUTE, RTM_DELROUTE, RT_TABLE_MAIN, RTA_DST, SO_RCVBUFFORCE = 0x40, 25, 254, 1, 33


def _bytecode(*program: tuple[int, int, int, int]) -> str:
    rows = [str(len(program)), *(" ".join(map(str, instruction)) for instruction in program)]
    return 'bytecode "{}"'.format(",".join(rows))


def prefer_the_igp(router: Router) -> None:
    """Queue IS-IS, OSPF and ARP ahead of traffic, as docs/limits.md advises.

    Otherwise a full link drops an LSP on one side and not on the other, by chance.
    """
    match = _bytecode(
        (LOAD_HALF, 0, 0, ETHERTYPE),
        (IF_ABOVE, 0, 4, 1500),  # IS-IS has a length there
        (IF_EQUAL, 3, 0, 0x0806),
        (IF_EQUAL, 0, 3, 0x0800),
        (LOAD_BYTE, 0, 0, IPV4_PROTOCOL),
        (IF_EQUAL, 0, 1, 89),
        (RETURN, 0, 0, 0xFFFFFFFF),
        (RETURN, 0, 0, 0),
    )
    commands = []
    for name, interface in router.interfaces.items():
        if not interface.mbps:
            continue
        limit = round(interface.mbps * 1e6 / 8 * QUEUE_S)
        commands += [
            f"qdisc replace dev {name} root handle 1: tbf rate 1mbit burst 5000 limit {limit}",
            f"qdisc add dev {name} parent 1:1 handle 2: prio bands 2 priomap{' 1' * 16}",
            f"qdisc add dev {name} parent 2:2 bfifo limit {limit}",
            f"filter add dev {name} parent 2: bpf {match} flowid 2:1",
        ]
    router.tc(*commands)
    router.plug(*router.interfaces)  # which gives the shapers their rates again


def drop_segments(router: Router, interface: str, longer_than: int) -> None:
    """Drop labelled and SRv6 packets as they arrive, where no counter of a link shows it."""
    shot, ok = 2, 0
    match = _bytecode(
        (LOAD_HALF, 0, 0, ETHERTYPE),
        (IF_EQUAL, 3, 0, 0x8847),
        (IF_EQUAL, 0, 5, 0x86DD),
        (LOAD_HALF, 0, 0, IPV6_DESTINATION),
        (IF_EQUAL, 0, 3, 0xFC00),
        (LOAD_LENGTH, 0, 0, 0),
        (IF_ABOVE, 0, 1, longer_than),
        (RETURN, 0, 0, shot),
        (RETURN, 0, 0, ok),
    )
    router.tc(
        f"qdisc add dev {interface} ingress", f"filter add dev {interface} ingress bpf da {match}"
    )


def pass_segments(router: Router, interface: str) -> None:
    router.tc(f"qdisc del dev {interface} ingress")


def keep_next_hops(router: Router, label: int, interfaces: set[str]) -> None:
    """Take a label's next hops on all other interfaces out of the kernel."""
    _, *lines = router.batch(["ip", "-M"], f"route show {label}").split("nexthop")
    kept = [line.split() for line in lines if interfaces.intersection(line.split())]
    hops = " ".join(word for words in kept for word in ["nexthop", *words])
    router.batch(["ip", "-M"], f"route replace {label} proto {router.options.igp} {hops}")


class Deletions:
    """Hears of each IPv4 route that is deleted from a router's main table, however briefly."""

    def __init__(self, router: Router) -> None:
        with in_netns(router.pid):
            self._socket = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW | socket.SOCK_NONBLOCK)
        self._socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 32 << 20)
        self._socket.bind((0, RTMGRP_IPV4_ROUTE))

    def read(self) -> set[str]:
        """The prefixes deleted since the last call."""
        prefixes: set[str] = set()
        while True:
            try:
                message = self._socket.recv(1 << 16)
            except BlockingIOError:
                return prefixes
            kind, length, table = struct.unpack_from("4xH10xxB2xB", message)
            # After the two headers come the table's attribute and the destination's.
            attribute, address = struct.unpack_from("38xH4s", message)
            if (kind, table, attribute) == (RTM_DELROUTE, RT_TABLE_MAIN, RTA_DST):
                prefixes.add(f"{socket.inet_ntoa(address)}/{length}")

    def close(self) -> None:
        self._socket.close()
