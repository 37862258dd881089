# SPDX-License-Identifier: GPL-2.0-or-later
"""A random topology, and where shortest paths take traffic in it.

The soak aims its surges and faults by this model and never by what the daemons say, so that a
seed always gives the same events.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Collection
from random import Random
from typing import NamedTuple

from dcmtest import Network

METRICS = (10, 10, 10, 20, 30)
MBPS = (2, 2, 2, 4)


class Hop(NamedTuple):
    """One direction between two routers on a link."""

    router: str
    interface: str
    peer: str
    peer_interface: str
    metric: int
    mbps: int

    @property
    def on_lan(self) -> bool:
        return self.interface.endswith("-lan")


class Topology:
    """A ring of four to six routers, with chords that may double a link, and sometimes a LAN."""

    def __init__(self, net: Network, draw: Random, ties: bool, doubled: bool) -> None:
        """With ties many paths are of equal cost.  With doubled, two from r2 to r3 surely are."""
        self.routers = [f"r{number}" for number in range(1, draw.choice((4, 5, 5, 6)) + 1)]
        self.hops: list[Hop] = []
        ring = list(itertools.pairwise([*self.routers, self.routers[0]]))
        chords = draw.sample(list(itertools.combinations(self.routers, 2)), draw.randint(1, 3))
        # Debian's isisd confuses two links to one neighbour, and may take the dearer.  So parallel
        # links get one metric, and routers on the LAN have no other link between them.
        metrics: dict[frozenset[str], int] = {}
        if doubled:
            metrics[frozenset(("r2", "r3"))] = min(METRICS)
            chords += [("r2", "r3")] * (("r2", "r3") not in chords)
        members = ["r1", "r2", "r4"] if len(self.routers) > 4 and draw.random() < 0.3 else []
        for a, b in ring + chords:
            if a in members and b in members:
                continue
            metric = draw.choice(METRICS) + (0 if ties else len(metrics))
            metric = metrics.setdefault(frozenset((a, b)), metric)
            mbps = draw.choice(MBPS)
            near, far = net.link(a, b, metric=metric, mbps=mbps)
            self.hops.append(Hop(a, near.name, b, far.name, metric, mbps))
            self.hops.append(Hop(b, far.name, a, near.name, metric, mbps))
        if members:
            metric = draw.choice(METRICS)
            net.lan("lan", *members, metric=metric, mbps=MBPS[0])
            for a, b in itertools.permutations(members, 2):
                self.hops.append(Hop(a, f"{a}-lan", b, f"{b}-lan", metric, MBPS[0]))

    def __str__(self) -> str:
        links = (hop for hop in self.hops if hop.router < hop.peer)
        return "\n".join(
            f"  {hop.interface} to {hop.peer}: metric {hop.metric}, {hop.mbps} Mbit/s"
            for hop in links
        )

    def _next_hops(self, to: str, avoid: Collection[str]) -> dict[str, list[Hop]]:
        """Each router's first hops towards another, if some interfaces are not used."""
        hops = [hop for hop in self.hops if hop.interface not in avoid]
        distance = dict.fromkeys(self.routers, math.inf) | {to: 0}
        for _, hop in itertools.product(self.routers, hops):
            distance[hop.router] = min(distance[hop.router], hop.metric + distance[hop.peer])
        shortest = [
            hop
            for hop in hops
            if math.inf > distance[hop.router] == hop.metric + distance[hop.peer]
        ]
        return {name: [hop for hop in shortest if hop.router == name] for name in self.routers}

    def shares(self, source: str, to: str, avoid: Collection[str] = ()) -> dict[Hop, float]:
        """The fraction of the traffic between two routers that crosses each hop."""
        next_hops = self._next_hops(to, avoid)
        found: dict[Hop, float] = defaultdict(float)

        def spread(router: str, share: float) -> None:
            for hop in next_hops[router]:
                found[hop] += share / len(next_hops[router])
                spread(hop.peer, share / len(next_hops[router]))

        spread(source, 1)
        return dict(found)

    def interfaces(self, router: str) -> list[str]:
        return list(dict.fromkeys(hop.interface for hop in self.hops if hop.router == router))

    def bottleneck(self, source: str, to: str) -> Hop:
        """The hop that fills first."""
        shares = self.shares(source, to)
        return min(shares, key=lambda hop: hop.mbps / shares[hop])

    def detour(self, around: Hop, to: str) -> list[Hop]:
        """The shortest path from a hop's router that does not use it."""
        next_hops = self._next_hops(to, [around.interface])
        path = [next_hops[around.router][0]]
        while path[-1].peer != to:
            path.append(next_hops[path[-1].peer][0])
        return path
