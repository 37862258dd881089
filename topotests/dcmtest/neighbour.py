# SPDX-License-Identifier: GPL-2.0-or-later
"""Just enough IS-IS (ISO 10589) to be a router's neighbour, and to flood it any LSP."""

import contextlib
import ipaddress
import socket
import struct
import threading
import time
from typing import ClassVar, Self

from .config import Interface
from .framework import in_netns
from .lsp import AREA, IPV4, Phantom, system_id, tlv
from .network import Network
from .waiting import wait_for

HELLO, LSP, PSNP = 17, 20, 27
HEADER_SIZES = {HELLO: 20, LSP: 27, PSNP: 17}
ALL_SYSTEMS = bytes.fromhex("09002b000005")
LLC = b"\xfe\xfe\x03"
ETH_P_802_2 = 4
SO_RCVBUFFORCE = 33
LEVEL_2 = 2
HOLD_S = 3600
# isisd's socket holds few LSPs.
BURST, BURST_GAP_S = 20, 0.01


def _checksum(data: bytes, offset: int) -> bytes:
    """Fletcher's, for data that has zeroes at the offset."""
    first = sum(data) % 255
    second = sum((len(data) - i) * byte for i, byte in enumerate(data)) % 255
    x = ((len(data) - offset - 1) * first - second) % 255 or 255
    return bytes([x, (510 - first - x) % 255 or 255])


class Neighbour:
    """The far end of one of Network.stub()'s interfaces.  It forwards nothing."""

    _sequence: ClassVar[int] = 0

    def __init__(self, net: Network, interface: Interface, number: int) -> None:
        self.number = number
        subnet = ipaddress.IPv4Interface(interface.addresses[0]).network
        self.address = subnet.network_address + 200
        self._unacknowledged: dict[bytes, bytes] = {}
        self._open = True
        with in_netns(net.between):
            self._socket = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
        self._socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 24)
        self._socket.bind((interface.name, ETH_P_802_2))
        self._socket.settimeout(0.5)
        self._thread = threading.Thread(target=self._listen, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._open = False
        self._thread.join()
        self._socket.close()

    def _send(self, kind: int, before: bytes, after: bytes) -> None:
        """The PDU's length goes between its two parts."""
        pdu = bytes([0x83, HEADER_SIZES[kind], 1, 0, kind, 1, 0, 0]) + before
        pdu += (len(pdu) + 2 + len(after)).to_bytes(2) + after
        source = b"\2\1" + system_id(self.number)[2:]
        self._socket.send(ALL_SYSTEMS + source + (len(pdu) + len(LLC)).to_bytes(2) + LLC + pdu)

    def _listen(self) -> None:
        while self._open:
            with contextlib.suppress(TimeoutError):
                frame = self._socket.recv(2000)
                self._answer(frame[17 : 14 + int.from_bytes(frame[12:14])])

    def _answer(self, pdu: bytes) -> None:
        me = system_id(self.number)
        if pdu[4] == HELLO:
            tlvs = tlv(129, IPV4) + tlv(1, AREA) + tlv(132, self.address.packed)
            self._send(HELLO, bytes([LEVEL_2]) + me + HOLD_S.to_bytes(2), b"\1" + tlvs)
        elif pdu[4] == LSP:
            self._send(PSNP, b"", me + b"\0" + tlv(9, pdu[10:26]))
        elif pdu[4] == PSNP:
            for lsp_id, lsp in list(self._unacknowledged.items()):
                if lsp[2:14] in pdu:
                    self._unacknowledged.pop(lsp_id, None)

    def send(self, *routers: Phantom) -> None:
        """Send the routers' LSPs once, with new sequence numbers."""
        Neighbour._sequence += 1
        lsps = {}
        for router in routers:
            for lsp_id, tlvs in router.fragments().items():
                head, tail = lsp_id + struct.pack("!I", Neighbour._sequence), b"\3" + tlvs
                checksum = _checksum(head + b"\0\0" + tail, len(head))
                lsps[lsp_id] = HOLD_S.to_bytes(2) + head + checksum + tail
        self._unacknowledged.update(lsps)
        self._send_lsps(list(lsps.values()))

    def _send_lsps(self, lsps: list[bytes]) -> None:
        for i, lsp in enumerate(lsps, 1):
            self._send(LSP, b"", lsp)
            if i % BURST == 0:
                time.sleep(BURST_GAP_S)

    def flood(self, *routers: Phantom) -> None:
        """send(), and again until the router has acknowledged them."""

        def acknowledged() -> bool:
            time.sleep(2.5)  # isisd's psnp-interval, and a little
            left = list(self._unacknowledged.values())
            self._send_lsps(left)
            return not left

        self.send(*routers)
        wait_for(acknowledged, "the LSPs to be acknowledged", timeout=120, every=0)
