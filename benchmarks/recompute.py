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
    "isis_run_flex_spf_cb",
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
    spf_ms: float  # without the module's part
    module_ms: float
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


def after_spf_ms(net: Carrier) -> list[float]:
    return [int(us) / 1000 for us in re.findall(r"(\d+) us of CPU after SPF", net.router.log())]


def spent_ms(net: Carrier) -> tuple[float, float]:
    """CPU time so far in SPF itself, and in the module, whose callbacks are all named alike."""
    found, after_ms = tasks(net.router), sum(after_spf_ms(net))
    ours_ms = sum(task.cpu_ms for name, task in found.items() if name.startswith("on_"))
    return (found[SPF].cpu_ms if SPF in found else 0) - after_ms, ours_ms + after_ms


def longest_hold_ms(net: Carrier) -> float:
    holds = [task.longest_ms for name, task in tasks(net.router).items() if name not in NOT_OURS]
    return max(holds + after_spf_ms(net))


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
        before = spent_ms(net)
        all_ms = statistics.median(change_ms(net, draw) for _ in range(CHANGES))
        spf_ms, module_ms = (
            (now - was) / (2 * CHANGES) for was, now in zip(before, spent_ms(net), strict=True)
        )
        memory_mb = r1.daemons["isisd"].memory_mb
        stack.close()
        if congested:
            r1.configure_igp("dcm", "no offload algorithm 0 via 128", "no strategy")
            time.sleep(2)
        hold_ms = longest_hold_ms(net) if r1.options.modules else 0
        return Cost(spf_ms, module_ms, all_ms, hold_ms, memory_mb, offloaded)


def judge(name: str, costs: dict[tuple[int, str], Cost]) -> bool:
    (small, _), (large, _) = SIZES
    cost, baseline = costs[large, name], costs[large, "no module"]
    percent = 100 * cost.module_ms / cost.spf_ms
    overall = 100 * (cost.all_ms - baseline.all_ms) / baseline.spf_ms
    growth = cost.module_ms / costs[small, name].module_ms
    allowed = large / small * math.log(large, small)
    more_mb = cost.memory_mb - baseline.memory_mb
    results = {
        f"{percent:.0f}% of SPF, against {MOST_MORE_PERCENT}%": percent < MOST_MORE_PERCENT,
        f"{overall:.0f}% more in all than with no module": overall < MOST_MORE_PERCENT,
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
    print(f"Milliseconds of isisd's CPU time for one change, over {CHANGES} failures and repairs")
    print("Routers  Prefixes  r1         Offloaded     SPF  Module  In all  Longest hold     MB")
    costs = {}
    for size in SIZES:
        for name in names:
            costs[size[0], name] = cost = measure(size, *ROUTERS[name])
            print(
                f"{size[0]:7} {size[1]:9}  {name:10} {cost.offloaded:9} {cost.spf_ms:7.1f}"
                f" {cost.module_ms:7.1f} {cost.all_ms:7.1f} {cost.hold_ms:13.1f}"
                f" {cost.memory_mb:6.1f}"
            )
    results = [judge(name, costs) for name in names[1:]]
    return all(results)


if __name__ == "__main__":
    sys.exit(not main())
