# SPDX-License-Identifier: GPL-2.0-or-later
"""What a daemon costs, and what reaches the kernel."""

import socket
import struct
import subprocess
import time
from collections import Counter
from pathlib import Path
from typing import NamedTuple, Self

from dcmtest.framework import in_netns
from dcmtest.neighbour import SO_RCVBUFFORCE
from dcmtest.router import Router

RTNLGRP_IPV4_ROUTE, RTNLGRP_NEXTHOP = 7, 32
RTM_NEWROUTE, RTM_DELROUTE, RTM_NEWNEXTHOP = 24, 25, 104
RTA_DST = 1


def check(met: bool, text: str) -> bool:
    print(f"{'ok    ' if met else 'MISSED'} {text}")
    return met


def cpu_ms(router: Router, *daemons: str) -> float:
    """User and system time so far, of every thread."""
    pids = [router.daemons[name].process.pid for name in daemons or router.daemons]
    # The clock of a process's CPU time, as clock_getcpuclockid() makes it.
    return sum(1000 * time.clock_gettime(~pid << 3 | 2) for pid in pids)


class Changes(NamedTuple):
    routes: Counter[str]  # the times that each IPv4 route was announced
    groups: int


class KernelWatch:
    """Collects the kernel's announcements of routes and nexthops, and reads them only later."""

    def __init__(self, router: Router) -> None:
        with in_netns(router.pid):
            self._socket = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
        self._socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 29)
        self._socket.bind((0, 1 << RTNLGRP_IPV4_ROUTE - 1 | 1 << RTNLGRP_NEXTHOP - 1))
        self._socket.setblocking(False)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._socket.close()

    def _queued_bytes(self) -> int:
        so_meminfo = 55
        return int(struct.unpack("I", self._socket.getsockopt(socket.SOL_SOCKET, so_meminfo, 4))[0])

    def last_change(self, quiet_s: float, every_s: float = 0.001) -> float:
        """Waits for a burst of changes to end.  The time of day at which it did."""
        queued, changed = 0, time.time()
        while time.time() - changed < (quiet_s if queued else 60):
            time.sleep(every_s)
            if (now := self._queued_bytes()) != queued:
                queued, changed = now, time.time()
        assert queued, "nothing changed in the kernel"
        return changed

    def changes(self) -> Changes:
        routes: Counter[str] = Counter()
        groups = 0
        while self._queued_bytes():
            message = self._socket.recv(1 << 16)
            (kind,) = struct.unpack_from("H", message, 4)
            groups += kind == RTM_NEWNEXTHOP
            if kind in (RTM_NEWROUTE, RTM_DELROUTE):
                start = message.index(struct.pack("HH", 8, RTA_DST), 28) + 4
                routes[f"{socket.inet_ntoa(message[start : start + 4])}/{message[17]}"] += 1
        return Changes(routes, groups)


def ip_batch_ms(router: Router, routes: dict[str, str]) -> list[float]:
    """Three times for ip to replace routes, whose next hops have {} for a weight.  Stops FRR."""
    router.stop()
    times = []
    for weight in range(200, 204):
        lines = (f"route replace {to} {hops.format(weight)}\n" for to, hops in routes.items())
        Path("/tmp/batch").write_text("".join(lines))
        with KernelWatch(router), in_netns(router.pid):
            start = time.perf_counter()
            subprocess.run(["ip", "-batch", "/tmp/batch"], check=True)
            times.append(1000 * (time.perf_counter() - start))
    return times[1:]
