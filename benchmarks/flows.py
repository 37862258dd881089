# SPDX-License-Identifier: GPL-2.0-or-later
r"""The flows that change path in one step, beside the share that the step moved.

h4 - r4 - r1 ----------- r2 - h2    A packet's TTL tells which of the three ways it took.
     h1 - /|\- r5 ------/|          The one through r5 is first unused, and then a second
           \- r3 - r6 --/           primary path.  It is never the detour.
"""

import functools
import sys
import time
from collections.abc import Callable, Iterator

from dcmtest import Flow, Network, Nexthop, shares, show, wait_for
from measure import check

FLOWS = 4096
STEPS = 4
MOST_TIMES = 1.5


def paths(flow: Flow) -> list[int]:
    """Each flow's number of hops."""
    first = flow.mark()
    time.sleep(1.1 * FLOWS / (100 * flow.mbps))
    return [journey.last_hops for journey in flow.journeys(first, flow.mark())]


def changes(
    net: Network, flow: Flow, hops: Callable[[], list[Nexthop]]
) -> Iterator[tuple[float, float]]:
    """For each step, the percentages that it moved and that changed path."""
    r1 = net["r1"]

    def detoured() -> float:
        return shares(hops()).get("r1-r3", 0)

    def differs(share: float) -> bool:
        return detoured() != share

    for _ in range(STEPS):
        before, share = paths(flow), detoured()
        r1.vty("isis dcm resume")
        wait_for(functools.partial(differs, share), "a step", every=0.2)
        r1.vty("isis dcm pause")
        time.sleep(0.5)
        after = paths(flow)
        assert min(before + after) > 0, "a flow was lost"
        changed = sum(old != new for old, new in zip(before, after, strict=True))
        yield detoured() - share, 100 * changed / FLOWS


def measure(net: Network, source: str, ecmp: bool) -> float:
    r1, r2 = net["r1"], net["r2"]
    label = r1.label(r2)
    r1.vty("isis dcm pause")
    flow = net.flow(source, "h2", 24 if ecmp else 12, flows=FLOWS)

    def hops() -> list[Nexthop]:
        return r1.fib()[r2.loopback] if source == "h1" else r1.slots()[label]

    moved, changed = zip(*changes(net, flow, hops), strict=True)
    flow.stop()
    r1.vty("isis dcm resume")
    show.wait_until_calm(r1)
    r1.clear()

    table = "FIB" if source == "h1" else "LFIB"
    steps = "  ".join(f"{c:4.1f}/{m:3.1f}" for m, c in zip(moved, changed, strict=True))
    times = sum(changed) / sum(moved)
    print(f"{table:5} {2 if ecmp else 1:9}  {steps}  {times:5.2f}")
    return float(max(c / m for m, c in zip(moved, changed, strict=True)))


def main() -> bool:
    net = Network(daemons=("staticd",))
    for name in "r1", "r4":
        net.router(name, config="ip route 10.103.0.0/16 10.255.0.2")
    net.router("r5", flex_algo=False, dcm=None)
    # The links could carry more than they claim, so no packet is lost.
    net.link("r1", "r2", mbps=None, metric=20, config="bandwidth 10")
    net.link("r1", "r5", mbps=None, metric=1000, config="bandwidth 100")
    net.link("r5", "r2", mbps=None, config="bandwidth 100")
    for a, b in ("r1", "r3"), ("r3", "r6"), ("r6", "r2"), ("r4", "r1"):
        net.link(a, b, mbps=None, config="bandwidth 100")
    for name in "h1", "h4", "h2":
        net.host(name, f"r{name[1]}", advertise=name != "h2")

    print(f"Percent of {FLOWS} flows that changed path / percent moved, for each step")
    print("Table Primaries  Steps" + " " * (10 * STEPS - 5) + "Times")
    with net:
        worst = {
            table: measure(net, source, False) for table, source in (("FIB", "h1"), ("LFIB", "h4"))
        }
        net["r1"].configure("interface r1-r5\nisis metric 10")
        net.settle()
        for source in "h1", "h4":
            measure(net, source, True)
    met = True
    for table, times in worst.items():
        met &= check(
            times <= MOST_TIMES, f"{table}: at most {times:.2f} times, against {MOST_TIMES}"
        )
    return met


if __name__ == "__main__":
    sys.exit(not main())
