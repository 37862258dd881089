# SPDX-License-Identifier: GPL-2.0-or-later
"""The network of a seed: its topology, its demands and how its routers are configured."""

import itertools
from random import Random
from typing import Any

from dcmtest import Network, Nexthop, Twin
from dcmtest.backup import protect
from dcmtest.config import SRGB_BASE, VARIANTS

from . import kernel
from .topology import Topology

# Consecutive seeds take turns among the variants, and then among these lines of the dcm node.
MODES = [
    "strategy stepwise",
    "strategy optimal",
    "dry-run",
    "strategy proportional",
    "strategy backup",
    "ecmp-rebalance",
    "strategy local",
]
DEMANDS = 3


class SoakNetwork(Twin):
    def __init__(self, seed: int, variant: dict[str, Any]) -> None:
        draw = Random(f"network {seed}")
        self.mode = MODES[(seed - 1) // len(VARIANTS) % len(MODES)]
        if self.mode == "strategy backup" and variant.get("dataplane") == "srv6":
            self.mode = "strategy optimal"  # isisd computes no backups for SRv6
        super().__init__(
            # Debian's ospfd aborts in its TI-LFA, whose backups the kernel would never use.
            stock={"ospf": ""},
            dcm=self.mode,
            # It makes a system call for each task, and the guest pays dearly for those.
            config="no service cputime-stats",
            is_type=draw.choice(("level-1", "level-2-only", "level-2-only", None)),
            ipv6=draw.random() < 0.3,
            ospf_dead_s=10,
            **variant,
        )
        # Equal-cost paths blur the comparison a little (see judge.py), so most seeds have few.
        rebalances = self.mode == "ecmp-rebalance"
        self.topology = Topology(self, draw, ties=rebalances or seed % 4 == 0, doubled=rebalances)
        names = self.topology.routers
        # These never restart, so that their memory shows any growth.
        self.lasting = draw.sample(names, 2)
        for name in self.lasting:
            self[name].preload = dict.fromkeys(("zebra", self[name].igp.daemon), "heap.so")
        pairs = sorted(itertools.permutations(names, 2), key=lambda _: draw.random())
        # A packet costs more than anything else, so take those that fill a link with few.
        pairs.sort(key=lambda pair: self.full_mbps(*pair) > 4)
        if rebalances:
            pairs.sort(key=lambda pair: not self.is_split(*pair))
        self.demands = pairs[:DEMANDS]
        self.warm_ups = [(name, self._nearest(name)) for name in self.lasting]
        for name in sorted(set(itertools.chain(*self.demands, *self.warm_ups))):
            self.host(host_of(name), name, sid=draw.random() < 0.4)

        self.fragmented = draw.sample(names, draw.choice((0, 2, 3)))
        for name in self.fragmented:
            self._fragment(name, draw.randrange(400, 600), draw.randrange(40, 60))
        if self.mode == "strategy backup":
            for name in names:
                # Of parallel links, isisd gives a backup Adj-SID to whichever came up first.
                ports = self.topology.interfaces(name)
                single = (port for port in ports if port[-2:] != "-2" and f"{port}-2" not in ports)
                protect(self[name], "ti-lfa", *single)

    def _nearest(self, name: str) -> str:
        hops = (hop for hop in self.topology.hops if hop.router == name)
        return min(hops, key=lambda hop: hop.metric).peer

    def _fragment(self, name: str, lsp_mtu: int, prefixes: int) -> None:
        """Give an IS-IS router an LSP of several fragments."""
        router = self[name]
        if router.options.igp == "isis":
            router.options.isis += f"\nlsp-mtu {lsp_mtu}"
            addresses = (f"10.99.{router.number}.{n}/32" for n in range(1, prefixes + 1))
            self.stub(name, "many", kind="passive", mbps=None).addresses += addresses

    def full_mbps(self, source: str, to: str) -> float:
        """The rate between two routers that just fills a link."""
        hop = self.topology.bottleneck(source, to)
        return hop.mbps / self.topology.shares(source, to)[hop]

    def is_split(self, source: str, to: str) -> bool:
        """Whether the link that fills first is one of several equal-cost ones."""
        return self.topology.shares(source, to)[self.topology.bottleneck(source, to)] < 1

    def __str__(self) -> str:
        demands = ", ".join(f"{source} to {to}" for source, to in self.demands)
        return f"{self.mode}; traffic from {demands}\n{self.topology}"


def host_of(router: str) -> str:
    return f"h{router[1:]}"


def paths(side: Network) -> dict[tuple[str, str | int], list[Nexthop]]:
    """The next hops of each router for the hosts' prefixes and for the labels of prefixes."""
    wanted = {prefix for host in side.hosts.values() for prefix in (host.prefix, host.prefix6)}
    found: dict[tuple[str, str | int], list[Nexthop]] = {}
    for name, router in side.routers.items():
        found |= {(name, to): hops for to, hops in router.fib().items() if to in wanted}
        if not router.options.srv6:
            found |= {(name, to): hops for to, hops in router.lfib().items() if to >= SRGB_BASE}
    return found


def drop_stale_next_hops(stock: Network) -> None:
    """Debian's zebra can keep a label's old next hop when two updates follow each other closely.

    Traffic could loop there, and the twin's losses would hide ours.  A next hop is stale if the
    same router's IP route does not use its interface.
    """
    prefixes = {router.number: router.loopback for router in stock.routers.values()}
    for router in stock.routers.values():
        for interface in router.interfaces.values():
            prefixes |= {index: prefix for prefix, index in interface.sids[:1]}
    for router in stock.routers.values():
        fib = router.fib()
        for label, hops in router.lfib().items() if not router.options.srv6 else ():
            # The index of an IPv6 prefix is 500 more than that of its IPv4 sibling.
            route = fib.get(prefixes.get((label - SRGB_BASE) % 500, ""), [])
            used = {hop.dev for hop in route}
            if label >= SRGB_BASE and used and used < {hop.dev for hop in hops}:
                kernel.keep_next_hops(router, label, used)
