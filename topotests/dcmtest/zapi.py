# SPDX-License-Identifier: GPL-2.0-or-later
"""A ZAPI client, to give a router's zebra weighted routes and labels with no module loaded."""

import ipaddress
import socket
import struct
from collections.abc import Sequence
from typing import NamedTuple

from .router import Router

# From lib/zclient.h of FRR 10.3.  The client speaks as sharpd, FRR's daemon for tests.
ROUTE_ADD, HELLO, LABELS_DELETE, LABELS_REPLACE = 9, 19, 43, 44
ROUTE_SHARP, LSP_SHARP = 24, 6
NEXTHOP_TYPES = {4: 3, 6: 5}
FLAG_LABEL, FLAG_WEIGHT = 2, 4
IMPLICIT_NULL = 3


class Path(NamedTuple):
    dev: str
    gateway: str
    labels: tuple[int, ...] = (IMPLICIT_NULL,)
    weight: int = 0


class Zapi:
    """zebra withdraws what the client installed when it is closed."""

    def __init__(self, router: Router) -> None:
        self._router = router
        self._ifindexes: dict[str, int] = {}
        self._socket = socket.socket(socket.AF_UNIX)
        self._socket.connect(str(router.path("/run/frr/zserv.api")))
        self.send(_message(HELLO, struct.pack("!BHIB", ROUTE_SHARP, 0, 0, 0)))

    def close(self) -> None:
        self._socket.close()

    def send(self, *messages: bytes) -> None:
        """In one write, so that zebra reads them all before it acts."""
        self._socket.sendall(b"".join(messages))

    def label(self, label: int, *paths: Path) -> bytes:
        """The message that replaces a label's paths or, with none, deletes it."""
        body = struct.pack("!BBI", 0, LSP_SHARP, label) + self._nexthops(paths)
        return _message(LABELS_REPLACE if paths else LABELS_DELETE, body)

    def route(self, address: str, *paths: Path) -> bytes:
        """The message that adds or replaces an IPv4 host route."""
        body = struct.pack("!BHIIBBB", ROUTE_SHARP, 0, 0, 1, 1, socket.AF_INET, 32)
        return _message(ROUTE_ADD, body + socket.inet_aton(address) + self._nexthops(paths))

    def _ifindex(self, dev: str) -> int:
        if dev not in self._ifindexes:
            self._ifindexes[dev] = int(self._router.ip(f"link show {dev}").split(":")[0])
        return self._ifindexes[dev]

    def _nexthops(self, paths: Sequence[Path]) -> bytes:
        data = struct.pack("!H", len(paths))
        for path in paths:
            gateway = ipaddress.ip_address(path.gateway)
            flags = FLAG_LABEL | (FLAG_WEIGHT if path.weight else 0)
            data += struct.pack("!IBB", 0, NEXTHOP_TYPES[gateway.version], flags) + gateway.packed
            data += struct.pack("!IBB", self._ifindex(path.dev), len(path.labels), 0)
            data += struct.pack(f"={len(path.labels)}I", *path.labels)
            data += struct.pack("!Q", path.weight) if path.weight else b""
        return data


def _message(command: int, body: bytes) -> bytes:
    return struct.pack("!HBBIH", 10 + len(body), 254, 6, 0, command) + body
