# SPDX-License-Identifier: GPL-2.0-or-later
"""Makes the neighbours of a silent router give up on it at the same moments on both sides.

A hold timer runs from the last hello, and each daemon spaces its hellos by chance.  That decides
which neighbour floods first, and SPF makes the next one's LSP wait for a whole interval.  So two
runs of stock FRR repair the same crash up to 2 s apart.  Repeating each link's last hello at a
chosen moment takes the chance out.
"""

import contextlib
import socket
import time
from collections.abc import Callable

from dcmtest.framework import in_netns
from dcmtest.router import Router

from .kernel import SO_RCVBUFFORCE

HELLO_INTERVAL_S = 1
ISIS_LLC, ISIS_HELLOS = b"\xfe\xfe\x03", (15, 16, 17)
IPV4, OSPF, OSPF_HELLO = b"\x08\x00", 89, 1


def _hello_type(frame: bytes) -> int | None:
    """A LAN has a type of hello for each IS-IS level."""
    if frame[14:17] == ISIS_LLC and frame[21] in ISIS_HELLOS:
        return frame[21]
    if frame[12:14] == IPV4 and frame[23] == OSPF and frame[35] == OSPF_HELLO:
        return OSPF_HELLO
    return None


def _last_hellos(tap: socket.socket) -> list[bytes]:
    found: dict[int, bytes] = {}
    with contextlib.suppress(BlockingIOError):
        while True:
            frame, (_, _, direction, *_) = tap.recvfrom(1 << 16)
            if direction == socket.PACKET_OUTGOING and (kind := _hello_type(frame)):
                found[kind] = frame
    return list(found.values())


def fall_silent(router: Router, silence: Callable[[], object], delays: dict[str, float]) -> None:
    """Call silence, and send each interface's last hello again after its delay in seconds."""
    with contextlib.ExitStack() as stack:
        with in_netns(router.pid):
            taps = {
                name: stack.enter_context(socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0))
                for name in delays
            }
            for name, tap in taps.items():
                tap.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 32 << 20)
                tap.setblocking(False)
                tap.bind((name, socket.ETH_P_ALL))
        time.sleep(1.1 * HELLO_INTERVAL_S)
        start = time.monotonic()
        silence()
        hellos = {name: _last_hellos(tap) for name, tap in taps.items()}
        for name in sorted(delays, key=delays.__getitem__):
            assert hellos[name], f"{router.name} sent no hello on {name}"
            time.sleep(max(0, start + delays[name] - time.monotonic()))
            for frame in hellos[name]:
                taps[name].send(frame)
