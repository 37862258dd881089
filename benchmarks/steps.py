# SPDX-License-Identifier: GPL-2.0-or-later
"""Timing single steps of an offload."""

import datetime
import time
from collections.abc import Generator
from typing import NamedTuple

from dcmtest import show
from dcmtest.carrier import Carrier
from measure import Changes, KernelWatch, cpu_ms, ip_batch_ms

# Long enough to tell one step from the next, and to pause between them.
INTERVAL = "offload-interval 6000"
QUIET_S = 2


class Step(NamedTuple):
    ms: float  # from the decision to the last change in the kernel
    cpu_ms: float  # of all daemons
    spf_runs: int
    changes: Changes


def steps(net: Carrier, poll_s: float = 0.001) -> Generator[Step]:
    """Congests r1-r2, and lets it take one step for each that is asked for."""
    r1 = net.router
    r1.vty("isis dcm pause")
    with net.congestion():
        time.sleep(5)
        while True:
            with KernelWatch(r1) as kernel:
                spf_runs, used_ms = net.spf_runs(), cpu_ms(r1)
                r1.vty("clear isis dcm history")
                r1.vty("isis dcm resume")
                ended = kernel.last_change(QUIET_S, poll_s)
                r1.vty("isis dcm pause")
                used_ms = cpu_ms(r1) - used_ms
                events = show.summary(r1, "history")["events"]
                (step,) = (event for event in events if event["event"] == "offloaded")
                began = datetime.datetime.fromisoformat(step["time"]).timestamp()
                changes = kernel.changes()
            yield Step(1000 * (ended - began), used_ms, net.spf_runs() - spf_runs, changes)


def baseline_ms(net: Carrier, prefixes: list[str]) -> list[float]:
    """ip's times to replace these routes with the next hops that they have now."""
    gateways = dict(zip(("r1-r2", "r1-r3"), (each.address for each in net.neighbours), strict=True))
    fib, routes = net.router.fib(), {}
    for prefix in prefixes:
        routes[prefix] = ""
        assert len(fib[prefix]) == 2, f"{prefix} is not offloaded: {fib[prefix]}"
        for hop in fib[prefix]:
            labels = f"encap mpls {'/'.join(map(str, hop.labels))}" if hop.labels else ""
            weight = "{}" if hop.dev == "r1-r2" else hop.weight
            routes[prefix] += f" nexthop {labels} via {gateways[hop.dev]} dev {hop.dev}"
            routes[prefix] += f" weight {weight}"
    return ip_batch_ms(net.router, routes)
