# SPDX-License-Identifier: GPL-2.0-or-later
"""Steps that tests of a disturbed offload share."""

import time
from collections import Counter
from difflib import unified_diff
from pprint import pformat

from . import show, srv6
from .config import SRGB_BASE
from .explicit import enter
from .network import Network
from .router import Router
from .tables import Nexthop
from .traffic import Sample, overall
from .waiting import wait_for

# The longest that stepwise may take to bring a link from 120% to under 90%, by IGP.
RELIEF_S = {"isis": 20, "ospf": 25}


def _evened(slots: list[Nexthop]) -> list[Nexthop]:
    """An even split of 127 slots is 64 to 63 either way round, so leave the odd slots out."""
    counts = Counter(slots)
    least = min(counts.values())
    return sorted([*counts] * least) if max(counts.values()) == least + 1 > 2 else slots


def forwarding(net: Network) -> dict[str, object]:
    """net.tables(), with the Adj-SIDs and own SRv6 SIDs unnumbered: they may be allocated anew."""
    tables: dict[str, object] = {}
    for name, router in net.routers.items():
        lfib = router.lfib()
        prefixes = {label: _evened(hops) for label, hops in lfib.items() if label >= SRGB_BASE}
        adjacencies = sorted(hops for label, hops in lfib.items() if label < SRGB_BASE)
        fib = router.fib()
        own = [srv6.locator(router.number, algorithm) for algorithm in router.options.algorithms]
        inside = (prefix for prefix in fib if any(srv6.within(prefix, each) for each in own))
        sids = [prefix for prefix in inside if prefix not in own]
        adjacencies += sorted(fib.pop(prefix) for prefix in sids)
        tables[name] = fib, prefixes, adjacencies
    return tables


def dcm_routers(net: Network) -> list[Router]:
    """The routers that were declared with a dcm node."""
    return [router for router in net.routers.values() if router.options.dcm is not None]


def set_strategy(net: Network, name: str) -> None:
    """Give every DCM router a strategy, with any options, and let each hear of the others' load."""
    for router in dcm_routers(net):
        enter(router, f"dcm\nstrategy {name}")
    time.sleep(3)


def wait_for_offload(router: Router, interface: str, within: float = 60) -> float:
    """Wait until a router has relieved a link by moving traffic.  Returns the percentage moved."""

    def share() -> float:
        link = show.interface(router, interface)
        return float(link.get("sharePercent", 0)) * (link["phase"] in ("holding", "restoring"))

    wait_for(share, f"{router.name} to relieve {interface}", within, every=1)
    time.sleep(1)  # until the last step is in the kernel and the queue has drained
    return float(show.interface(router, interface)["sharePercent"])


def calm(net: Network, within: float = 180) -> None:
    """Stop all flows, wait until nothing is marked or offloaded, and clear what DCM remembers."""

    def busy(router: Router) -> bool:
        router.clear("damping")  # which may hold an offload in place
        return any(
            link["congested"]
            or link["highUtilization"]
            or link.get("offloadedRoutes")
            or link.get("loadPercent", 0) > 3
            for link in show.summary(router, "interface")["interfaces"]
        )

    for flow in net.flows:
        flow.stop()
    wait_for(lambda: not [*filter(busy, dcm_routers(net))], "calm", within, every=2)
    time.sleep(3)  # until the last LSPs have arrived, and claims have lapsed
    for router in dcm_routers(net):
        for what in "damping", "history", "counters":
            router.clear(what)


def relieved(net: Network, within: int = 40) -> Sample:
    """Wait until no link is congested and nothing is lost, and see that it stays so."""
    net.watch_until(lambda sample: sample.peak < 85 and sample.count().lost == 0, within)
    after = net.watch(6)
    assert all(sample.peak < 90 for sample in after), after
    assert overall(after).count().lost == 0
    return overall(after)


def at_rest(net: Network, tables: dict[str, object], witness: str, within: int = 90) -> None:
    """Wait until the witness hears of no affinity, and forwarding() is as it was."""

    def signalled() -> bool:
        return any(net[witness].affinities(name) for name in net.routers)

    wait_for(lambda: not signalled(), "the affinities to clear", within, every=3)
    try:
        wait_for(lambda: forwarding(net) == tables, "the tables", within, every=4)
    except AssertionError:
        was, now = (pformat(each).splitlines() for each in (tables, forwarding(net)))
        raise AssertionError("\n".join(unified_diff(was, now, "before", "now"))) from None
