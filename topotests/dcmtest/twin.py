# SPDX-License-Identifier: GPL-2.0-or-later
"""A network beside its stock twin: the same network on Debian's unpatched FRR.

The two are not connected.  They have the same names, addresses, ports and hash seeds, so one
command line fits both, and a packet takes the same one of several equal-cost paths in each.
"""

import contextlib
import copy
import dataclasses
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, cast

from .framework import one_shell_per_node
from .network import Network
from .node import Host
from .router import Router
from .traffic import Flow, Losses

# Two equal queues that overflow do not drop quite the same packets, so a second's losses differ
# by this many packets between two runs of one network.
JITTER = 3


class TwinFlow(Flow):
    """A flow that is sent on both sides.  Its own counts are those of the side with DCM."""

    def __init__(
        self, ours: tuple[Host, list[Host]], stock: tuple[Host, list[Host]], port: int, **rest: Any
    ) -> None:
        super().__init__(*ours, port, **rest)
        self.stock = Flow(*stock, port, **rest)

    def rate(self, mbps: float) -> None:
        super().rate(mbps)
        self.stock.rate(mbps)

    def close(self) -> None:
        super().close()
        self.stock.close()


@dataclass
class Comparison:
    """What each side lost of the same packets."""

    dcm: Losses
    stock: Losses

    @property
    def extra_by_second(self) -> list[int]:
        """How many more packets DCM lost in each second.  Negative where it lost fewer."""
        pairs = zip(self.dcm.by_second, self.stock.by_second, strict=True)
        return [ours - theirs for ours, theirs in pairs]

    @property
    def worse_seconds(self) -> list[int]:
        """The seconds, from 0, in which DCM lost more than stock FRR."""
        return [second for second, extra in enumerate(self.extra_by_second) if extra > JITTER]

    @property
    def harm(self) -> int:
        """The extra packets lost in those seconds.  A better second does not make up for them."""
        extra = self.extra_by_second
        return sum(extra[second] for second in self.worse_seconds)

    @property
    def extra_outage_s(self) -> float:
        return self.dcm.outage_s - self.stock.outage_s

    def __repr__(self) -> str:
        lines = (
            f"{name}: lost {side.lost} of {side.sent}, outage {side.outage_s:.2f} s, "
            f"by second {side.by_second}"
            for name, side in (("DCM", self.dcm), ("stock", self.stock))
        )
        return "\n".join(lines)


class _Both:
    """Stands for a node of each side.  A method runs on both at once, and returns two results."""

    def __init__(self, twin: "Twin", name: str) -> None:
        self._twin, self._name = twin, name

    def __getattr__(self, method: str) -> Callable[..., tuple[Any, Any]]:
        def call(side: Network, arguments: Any, options: Any) -> Any:
            node = side.routers.get(self._name) or side.hosts[self._name]
            return getattr(node, method)(*arguments, **options)

        return lambda *arguments, **options: self._twin.each(
            lambda side: call(side, arguments, options)
        )


class Twin(Network):
    """Is itself the side with DCM.  `stock` is the other, which is copied from it at the start."""

    def __init__(
        self, converge: bool = True, stock: dict[str, Any] | None = None, **defaults: Any
    ) -> None:
        """stock replaces Options on the stock side, such as lines that Debian's FRR refuses."""
        super().__init__(converge, **defaults)
        self.stock = Network()
        self._stock_options = (stock or {}) | {"legacy": True}

    def _copy_to_stock(self) -> None:
        stock = self.stock
        parts = self.routers, self.hosts, self._veths, self._lans, self._stubs
        stock.routers, stock.hosts, stock._veths, stock._lans, stock._stubs = copy.deepcopy(parts)
        stock._recursive_routes = [(to, stock[via.name]) for to, via in self._recursive_routes]
        for router in stock.routers.values():
            router.options = dataclasses.replace(router.options, **self._stock_options)
            for interface in router.interfaces.values():
                lines = interface.config.splitlines()
                interface.config = "\n".join(line for line in lines if "dcm" not in line.split())

    def _start(self) -> None:
        self._copy_to_stock()
        super()._start()
        with one_shell_per_node():
            between = self.tgen.add_host("stock", "", "")
        self.stock.between = between.net.pid
        self.stock._build(self.tgen, "stock-")
        for router in self.stock.routers.values():
            router.start()

    def _stop(self) -> list[str]:
        # How Debian's daemons shut down is not under test.
        for router in self.stock.routers.values():
            router.kill()
        return super()._stop()

    def missing(self) -> list[str]:
        return super().missing() + [f"stock {each}" for each in self.stock.missing()]

    def settle(self, timeout: float = 90) -> None:
        self.each(lambda side: Network.settle(side, timeout))

    def check(self) -> None:
        super().check()
        for router in self.stock.routers.values():
            ended = [name for name, daemon in router.daemons.items() if not daemon.running]
            assert not ended, f"stock {router.name}: {ended} ended, so the twin is no measure"

    def tidy(self, flows: int = 0) -> None:
        super().tidy(flows)
        self.stock.tidy()

    def flow(self, source: str, to_host: str | list[str], mbps: float, **options: Any) -> TwinFlow:
        """Start the same traffic on both sides."""
        ends = self._ends(source, to_host), self.stock._ends(source, to_host)
        flow = TwinFlow(*ends, self._port(), **options)
        self.flows.append(flow)
        flow.rate(mbps)
        return flow

    def each[T](self, event: Callable[[Network], T]) -> tuple[T, T]:
        """Call event with each side at the same time.  Returns DCM's result and stock's."""
        with ThreadPoolExecutor(1) as thread:
            theirs = thread.submit(event, self.stock)
            return event(self), theirs.result()

    def both(self, name: str) -> Any:
        """A router or host of both sides, as in both("r1").ip("link set r1-r2 down")."""
        return _Both(self, name)

    @contextlib.contextmanager
    def hung(self, router: str, *daemons: str) -> Iterator[None]:
        """Freeze a router's daemons on both sides for the length of a block."""
        sides: tuple[Router, Router] = self[router], self.stock[router]
        for side in sides:
            side.hang(*daemons)
        try:
            yield
        finally:
            for side in sides:
                side.resume(*daemons)

    def between_times(self, start: float, end: float, *flows: Flow) -> Comparison:
        """Compare the given flows, or all, between two readings of time.monotonic()."""
        ours = theirs = Losses(end - start, 0, [])
        for flow in cast("list[TwinFlow]", flows or self.flows):
            ours += flow.losses(start, end)
            theirs += flow.stock.losses(start, end)
        assert ours.sent and theirs.sent, "no packet was sent"
        return Comparison(ours, theirs)

    def since(self, start: float, *flows: Flow) -> Comparison:
        """Compare the given flows, or all, from a reading of time.monotonic() until now."""
        return self.between_times(start, time.monotonic(), *flows)

    @contextlib.contextmanager
    def compare(self, *flows: Flow) -> Iterator[Comparison]:
        """Compare the given flows, or all, over a block.  The result is filled in as it ends."""
        start, result = time.monotonic(), Comparison(Losses(0, 0, []), Losses(0, 0, []))
        yield result
        vars(result).update(vars(self.since(start, *flows)))
