# SPDX-License-Identifier: GPL-2.0-or-later
"""What the modules cost on a router with 256 interfaces, whose load does not change."""

import sys
import time
from typing import Any, NamedTuple

from dcmtest import Network, show, wait_for
from dcmtest.router import Router
from measure import KernelWatch, check, cpu_ms

INTERFACES = 256
SECONDS = 30
MOST_PERCENT = 1
ROUTERS: dict[str, dict[str, Any]] = {
    "no modules": {"modules": False},
    "stepwise": {},
    "optimal": {"dcm": "strategy optimal"},
}


class Cost(NamedTuple):
    percent: float
    lsps: int
    route_updates: int


def lsps_made(router: Router) -> int:
    return int(router.vty("show isis summary").split("LSP0 regenerated:")[1].split()[0])


def measure(options: dict[str, Any]) -> Cost:
    # The host's kernel may have no labels to wait for.
    net = Network(converge=False, is_type="level-2-only", **options)
    net.link("r1", "r2", mbps=None, config="bandwidth 10")
    for number in range(INTERFACES - 1):
        net.stub("r1", f"s{number}", mbps=None, config="isis hello-interval 10")
    net.host("h1", "r1")
    net.host("h2", "r2")
    with net:
        r1 = net["r1"]
        wait_for(lambda: net.hosts["h2"].prefix in r1.fib(), "the route", timeout=120)
        flow = net.flow("h1", "h2", 4)
        time.sleep(20)
        if r1.options.modules:
            links = show.summary(r1, "interface")["interfaces"]
            assert sum(link["sampleAgeMs"] < 500 for link in links) == INTERFACES, links
        with KernelWatch(r1) as kernel:
            lsps, used_ms, first = lsps_made(r1), cpu_ms(r1), flow.mark()
            time.sleep(SECONDS)
            percent = (cpu_ms(r1) - used_ms) / SECONDS / 10
            assert flow.count(first).delivered
            return Cost(percent, lsps_made(r1) - lsps, kernel.changes().routes.total())


def main() -> bool:
    print(f"{INTERFACES} interfaces, one of them at 40%, for {SECONDS} s")
    print("Router        % of a core  LSPs  Route updates")
    costs = {}
    for name, options in ROUTERS.items():
        costs[name] = cost = measure(options)
        print(f"{name:13} {cost.percent:11.2f} {cost.lsps:5} {cost.route_updates:14}")
    baseline = costs.pop("no modules")
    met = True
    for name, cost in costs.items():
        more = cost.percent - baseline.percent
        met &= check(more < MOST_PERCENT, f"{name}: {more:.2f}% more, against {MOST_PERCENT}%")
        met &= check(not cost.lsps and not cost.route_updates, f"{name}: no LSP, no route update")
    return met


if __name__ == "__main__":
    sys.exit(not main())
