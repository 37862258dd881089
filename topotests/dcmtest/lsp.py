# SPDX-License-Identifier: GPL-2.0-or-later
"""The level-2 LSPs of routers that do not exist, numbered and addressed as the real ones are."""

import ipaddress
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field

from .config import OFA, SRGB_BASE

AREA = bytes.fromhex("03490001")
IPV4 = b"\xcc"
LSP_ROOM = 1400
FLEX_ALGO_APPLICATION, LOAD_APPLICATION = 0x10, 0x08


def tlv(kind: int, value: bytes) -> bytes:
    return bytes([kind, len(value)]) + value


def system_id(number: int) -> bytes:
    return bytes.fromhex(f"{number:012d}")


def loopback(number: int) -> str:
    return f"10.255.{number // 256}.{number % 256}/32"


@dataclass
class Link:
    to: int
    metric: int = 10
    capacity_mbps: float = 10
    load_mbps: float | None = None
    bits: tuple[int, ...] = ()

    def encode(self, adj_sid: int) -> bytes:
        group = tlv(14, struct.pack("!I", sum(1 << bit for bit in self.bits)))
        subs = _asla(FLEX_ALGO_APPLICATION, group + tlv(9, _bandwidth(self.capacity_mbps)))
        if self.load_mbps is not None:
            subs += _asla(LOAD_APPLICATION, tlv(39, _bandwidth(self.load_mbps)))
        subs += tlv(31, b"\x30\0" + adj_sid.to_bytes(3))
        head = system_id(self.to) + b"\0" + self.metric.to_bytes(3)
        return tlv(22, head + bytes([len(subs)]) + subs)


@dataclass
class Phantom:
    """A router with the README's configuration.  Only its loopback has SIDs."""

    number: int
    links: list[Link] = field(default_factory=list)
    prefixes: list[str] = field(default_factory=list)
    last_tlv: bytes = b""

    def _tlvs(self) -> Iterator[bytes]:
        address = ipaddress.IPv4Network(loopback(self.number)).network_address.packed
        capabilities = tlv(2, b"\xc0" + _block(SRGB_BASE, 8000)) + tlv(19, bytes([0, OFA]))
        capabilities += tlv(22, b"\0" + _block(15000, 1000))
        yield tlv(1, AREA) + tlv(129, IPV4) + tlv(137, f"r{self.number}".encode())
        yield tlv(242, address + b"\0" + capabilities)
        yield from (link.encode(15000 + i) for i, link in enumerate(self.links))
        indexes = {0: self.number, OFA: 1000 + self.number}
        sids = b"".join(tlv(3, struct.pack("!BBI", 0x40, *sid)) for sid in indexes.items())
        yield tlv(135, _prefix(loopback(self.number), sids))
        for first in range(0, len(self.prefixes), 25):
            yield tlv(135, b"".join(map(_prefix, self.prefixes[first : first + 25])))
        yield self.last_tlv

    def fragments(self) -> dict[bytes, bytes]:
        """The TLVs of each fragment, by its LSP ID."""
        bodies = [b""]
        for each in self._tlvs():
            if len(bodies[-1]) + len(each) > LSP_ROOM:
                bodies.append(b"")
            bodies[-1] += each
        return {system_id(self.number) + bytes([0, i]): body for i, body in enumerate(bodies)}


def _asla(application: int, attributes: bytes) -> bytes:
    return tlv(16, bytes([1, 0, application]) + attributes)


def _bandwidth(mbps: float) -> bytes:
    return struct.pack("!f", mbps * 1e6 / 8)


def _block(first: int, size: int) -> bytes:
    return size.to_bytes(3) + tlv(1, first.to_bytes(3))


def _prefix(text: str, subs: bytes = b"") -> bytes:
    prefix = ipaddress.IPv4Network(text)
    entry = struct.pack("!IB", 10, prefix.prefixlen | 0x40 * bool(subs))
    entry += prefix.network_address.packed[: (prefix.prefixlen + 7) // 8]
    return entry + (bytes([len(subs)]) + subs if subs else b"")
