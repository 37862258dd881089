# SPDX-License-Identifier: GPL-2.0-or-later
"""What a change of topology costs a real isisd, and the module's memory, at two sizes."""

import contextlib
import math
import random
import re
import statistics
import sys
import time
from typing import Any, NamedTuple

from dcmtest import show
from dcmtest.carrier import Carrier, carrier, mesh
from dcmtest.tasks import tasks
from measure import check, cpu_ms

SIZES = ((100, 1000), (1000, 10000))
CHANGES = 15
MOST_MORE_PERCENT, LONGEST_HOLD_MS, MOST_MORE_MB = 25, 20, 10
SPF = "isis_run_spf_cb"
# isisd's own callbacks that can run for long, and the planner's, which has a thread to itself.
# The module's time in the first is in the log.
NOT_OURS = (
    SPF,
    "isis_receive",
    "vtysh_read",
    "vtysh_accept",
    "lsp_tick",
    "send_l2_csnp",
    "on_work",
)

# Options, and whether r1-r2 is congested, with every route partly offloaded.
ROUTERS: dict[str, tuple[dict[str, Any], bool]] = {
    "no module": ({"modules": False}, False),
    "calm": ({}, False),
    "stepwise": ({"dcm": "max-offload 10"}, True),
    "optimal": ({"dcm": "strategy optimal\nmax-offload 10"}, True),
}


class Cost(NamedTuple):
    spf_ms: float
    all_ms: float
    hold_ms: float
    memory_mb: float
    offloaded: int


def change_ms(net: Carrier, draw: random.Random) -> float:
    """isisd's CPU time for a link that fails, and then for its return."""
    near = net.phantoms[draw.randrange(4, len(net.phantoms))]
    far = net.phantoms[near.links[0].to]
    used_ms = cpu_ms(net.router, "isisd")
    kept = near.links, far.links
    near.links = [link for link in near.links if link.to != far.number]
    far.links = [link for link in far.links if link.to != near.number]
    for _ in range(2):
        net.neighbours[0].send(near, far)
        time.sleep(0.7)
        near.links, far.links = kept
    return (cpu_ms(net.router, "isisd") - used_ms) / 2


def longest_hold_ms(net: Carrier) -> float:
    holds = {name: task.longest_ms for name, task in tasks(net.router).items()}
    after_spf = re.findall(r"DCM: (\d+) us of CPU after SPF", net.router.log())
    holds |= dict.fromkeys(NOT_OURS, 0) | {"after SPF": max(map(int, after_spf)) / 1000}
    return max(holds.values())


def measure(size: tuple[int, int], options: dict[str, Any], congested: bool) -> Cost:
    draw = random.Random(1)
    with carrier(mesh(*size), fib=False, **options) as net, contextlib.ExitStack() as stack:
        r1, offloaded = net.router, 0
        r1.vty("clear event cpu")
        if r1.options.modules:
            r1.vty("debug isis dcm")
        if congested:
            stack.enter_context(net.congestion())
            net.wait_until_moved(1)
            time.sleep(8)
            offloaded = show.interface(r1, "r1-r2")["offloadedRoutes"]
        before = tasks(r1).get(SPF)
        all_ms = statistics.median(change_ms(net, draw) for _ in range(CHANGES))
        spf = tasks(r1)[SPF]
        spf_ms = (spf.cpu_ms - (before.cpu_ms if before else 0)) / (2 * CHANGES)
        memory_mb = r1.daemons["isisd"].memory_mb
        stack.close()
        if congested:
            r1.configure_igp("dcm", "no offload algorithm 0 via 128", "no strategy")
            time.sleep(2)
        hold_ms = longest_hold_ms(net) if r1.options.modules else 0
        return Cost(spf_ms, all_ms, hold_ms, memory_mb, offloaded)


def judge(name: str, costs: dict[tuple[int, str], Cost]) -> bool:
    (small, _), (large, _) = SIZES
    more_ms = {n: costs[n, name].all_ms - costs[n, "no module"].all_ms for n in (small, large)}
    cost, baseline = costs[large, name], costs[large, "no module"]
    percent = 100 * more_ms[large] / baseline.spf_ms
    growth, allowed = more_ms[large] / more_ms[small], large / small * math.log(large, small)
    more_mb = cost.memory_mb - baseline.memory_mb
    results = {
        f"{percent:.0f}% of SPF, against {MOST_MORE_PERCENT}%": percent < MOST_MORE_PERCENT,
        f"holds {cost.hold_ms:.1f} ms, against {LONGEST_HOLD_MS}": cost.hold_ms <= LONGEST_HOLD_MS,
        f"grows {growth:.1f} times, against n log n's {allowed:.0f}": growth <= allowed,
        f"{more_mb:.1f} MB more, against {MOST_MORE_MB}": more_mb < MOST_MORE_MB,
    }
    for text, met in results.items():
        check(met, f"{name}: {text}")
    return all(results.values())


def main() -> bool:
    names = [name for name in ROUTERS if name in sys.argv or name == "no module"]
    names = names if len(names) > 1 else list(ROUTERS)
    print(f"CPU time of isisd for one change: the median of {CHANGES} failures and repairs")
    print("Routers  Prefixes  r1         Offloaded  In SPF ms  In all ms  Longest hold ms     MB")
    costs = {}
    for size in SIZES:
        for name in names:
            costs[size[0], name] = cost = measure(size, *ROUTERS[name])
            print(
                f"{size[0]:7} {size[1]:9}  {name:10} {cost.offloaded:9} {cost.spf_ms:10.1f}"
                f" {cost.all_ms:10.1f} {cost.hold_ms:16.1f} {cost.memory_mb:6.1f}"
            )
    results = [judge(name, costs) for name in names[1:]]
    return all(results)


if __name__ == "__main__":
    sys.exit(not main())
