# SPDX-License-Identifier: GPL-2.0-or-later
"""One step of a loopback over which many BGP routes resolve, until they are all in the kernel."""

import contextlib
import itertools
import statistics
import sys

from dcmtest import bgp, shares, wait_for
from dcmtest.carrier import carrier, prefixes
from dcmtest.lsp import Phantom, loopback
from dcmtest.node import Host
from measure import check
from steps import INTERVAL, Step, baseline_ms, steps

COUNTS = (10000, 100000)
COMPAT_MODE = "net.ipv4.nexthop_compat_mode"
# Of a time that is mostly a timer's, this much is noise.
MOST_GROWTH = 2


def measure(count: int) -> tuple[list[Step], float]:
    """The first step, two more, and two for which the kernel announces no route.  Then ip."""
    routes, config = prefixes(count), bgp.config(Host("h1", 1))
    with carrier({2: Phantom(2)}, dcm=INTERVAL, daemons=("bgpd",), config=config) as net:
        r1 = net.router
        session = bgp.announce(net.net.hosts["h1"], loopback(2).removesuffix("/32"), routes)
        wait_for(lambda: r1.ip(f"route show {routes[-1]}"), "BGP's routes", timeout=120)
        with session, contextlib.closing(steps(net)) as endless:
            taken = list(itertools.islice(endless, 3))
            r1.sysctl(COMPAT_MODE, 0)
            taken += itertools.islice(endless, 2)
            r1.sysctl(COMPAT_MODE, 1)

            fib = r1.fib()
            wanted = shares(fib[loopback(2)])["r1-r3"]
            assert all(abs(shares(fib[each])["r1-r3"] - wanted) < 0.5 for each in routes)
            return taken, statistics.median(baseline_ms(net, routes))


def main() -> bool:
    print(" Routes  ip -batch ms  First step ms  Later steps ms  With nexthop_compat_mode 0")
    quiet_ms = []
    for count in COUNTS:
        (first, *later), baseline = measure(count)
        announced, quiet = (statistics.mean(s.ms for s in part) for part in (later[:2], later[2:]))
        quiet_ms.append(quiet)
        print(f"{count:7} {baseline:13.0f} {first.ms:14.0f} {announced:15.0f} {quiet:27.0f}")
    sent = max(step.changes.routes.total() for step in later[2:])
    met = check(sent == 1, f"a later step replaces {sent} route, the loopback, and the groups")
    growth = quiet_ms[1] / quiet_ms[0]
    return met & check(
        growth < MOST_GROWTH, f"ten times the routes take {growth:.1f} times as long"
    )


if __name__ == "__main__":
    sys.exit(not main())
