# SPDX-License-Identifier: GPL-2.0-or-later
"""Watches both sides of a twin through a series of steps, and notes each promise that is broken.

A step is an event and the seconds after it.  Each starts where the last one ended, so no second
goes unjudged.
"""

import statistics
import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from dcmtest import Network, Twin, show
from dcmtest.traffic import Losses
from dcmtest.twin import TwinFlow

from . import judge
from .judge import Terms
from .kernel import Deletions

PACKETS_PER_MBIT = 100
# What the flows send between the kernel's count of drops and ours of losses.
UNCOUNTED = 150
MOST_EVENTS = 20  # of DCM's history, in the evidence for one step


class Rates(NamedTuple):
    """The Mbit/s that each interface sent in about a second."""

    dcm: dict[str, float]
    stock: dict[str, float]


@dataclass
class Step:
    what: str
    terms: Terms
    start: float
    clock: str  # the start as the routers' logs have it
    moved_mbps: float  # by DCM, just before the event
    end: float = 0
    variance: float = 0  # see judge.verdict()
    broken_variance: float = 0  # the same for a broken link; it counts if the twin loses there
    rates: list[Rates] = field(default_factory=list)
    complaints: list[str] = field(default_factory=list)


def _sent(side: Network) -> dict[str, int]:
    return {name: n for router in side.routers.values() for name, n in router.tx_bytes().items()}


class Referee:
    def __init__(self, net: Twin, splits: Callable[[], dict[str, float]]) -> None:
        """splits gives, by interface, the variance in packets a second that hashing causes now."""
        self.net = net
        self._splits = splits
        self.failures: list[str] = []
        self.broken: str | None = None  # an interface whose far end may drop, unseen by the IGP
        self.totals: Counter[str] = Counter()
        self._steps: list[Step] = []  # that are not judged yet
        self._end = time.monotonic()
        self._counted = self._end, _sent(net), _sent(net.stock)
        self._moved = [0.0]
        self._routes = {name: set(router.fib()) for name, router in net.stock.routers.items()}
        self._deletions = {name: Deletions(router) for name, router in net.routers.items()}
        self._capacity = {
            name: {port.name: port.mbps for port in router.interfaces.values() if port.mbps}
            for name, router in net.routers.items()
        }

    def close(self) -> None:
        for deletions in self._deletions.values():
            deletions.close()

    def _sample(self) -> Rates:
        then, *before = self._counted
        self._counted = time.monotonic(), _sent(self.net), _sent(self.net.stock)
        now, *after = self._counted
        rates = Rates(
            *(
                {name: (new[name] - old[name]) * 8e-6 / (now - then) for name in new}
                for old, new in zip(before, after, strict=True)
            )
        )
        moved = sum(judge.moved_mbps(*rates, links) for links in self._capacity.values())
        self._moved = [self._moved[-1], moved]
        return rates

    def step(self, what: str, event: Callable[[], object], seconds: float, terms: Terms) -> Step:
        """Cause an event, and watch the seconds that follow it."""
        step = Step(what, terms, self._end, time.strftime("%T"), max(self._moved))
        print(f"{step.clock} {what} ({step.moved_mbps:.2f} Mbit/s moved)", flush=True)
        before = self._splits()
        event()
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0.001:
            time.sleep(1 if left > 1.5 else left)
            if time.monotonic() - self._counted[0] > 0.5:
                step.rates.append(self._sample())
        step.end = self._end = time.monotonic()
        after = self._splits()
        step.variance = sum(
            max(before.get(name, 0), after.get(name, 0))
            for links in self._capacity.values()
            for name, mbps in links.items()
            if any(rates.stock[name] > judge.NEARLY_FULL * mbps for rates in step.rates)
        )
        step.broken_variance = max(each.get(self.broken or "", 0) for each in (before, after))
        self._steps.append(step)
        return step

    def sound_step(
        self, what: str, event: Callable[[], object], seconds: float, terms: Terms
    ) -> None:
        """A step in which no link or router is at fault, so that only a full queue may drop.

        The twin's losses at a full link could otherwise hide a loop or a black hole.
        """
        net, flows = self.net, self.net.flows
        for deletions in self._deletions.values():
            deletions.read()
        expired, drops, marks = net.expired(), self._queue_drops(), [flow.mark() for flow in flows]
        step = self.step(what, event, seconds, terms)
        dropped = self._queue_drops() - drops
        ends = [flow.mark() for flow in flows]
        counts = [flow.count(*span) for flow, *span in zip(flows, marks, ends, strict=True)]
        step.end = self._end = time.monotonic()

        lost, longest_path = sum(count.lost for count in counts), 2 * len(net.routers) - 1
        if lost > dropped + UNCOUNTED:
            step.complaints.append(f"lost {lost} packets, of which queues dropped {dropped}")
        if net.expired() != expired:
            step.complaints.append(f"{net.expired() - expired} packets ran out of TTL")
        if any(count.duplicates or max(count.hops, default=0) > longest_path for count in counts):
            step.complaints.append(f"packets went round or were copied: {counts}")
        for name, deletions in self._deletions.items():
            if deleted := deletions.read() & self._routes[name]:
                step.complaints.append(f"{name} deleted its routes to {sorted(deleted)}")

    def _queue_drops(self) -> int:
        return sum(
            link["kernel"]["qdiscDrops"]
            for router in self.net.routers.values()
            for link in show.summary(router, "interface")["interfaces"]
        )

    def judge(self) -> None:
        """Judge the steps since the last call.  Every daemon must be running."""
        self.net.check()
        flows = [flow for flow in self.net.flows if isinstance(flow, TwinFlow)]
        for step in self._steps:
            self._judge(step, flows)
        self._steps.clear()

    def _judge(self, step: Step, flows: Sequence[TwinFlow]) -> None:
        shift_s = step.terms.shift_s
        start, end = step.start - shift_s, min(step.end + shift_s, self._end)
        ours, theirs = Losses(step.end - step.start, 0, []), Losses(end - start, 0, [])
        for flow in flows:
            ours += flow.losses(step.start, step.end)
            theirs += flow.stock.losses(start, end)
        extra = judge.extra_losses(ours.by_second, theirs.by_second, shift_s)
        moved_pps = step.moved_mbps * PACKETS_PER_MBIT
        sent_pps = ours.sent / ours.seconds
        twin = theirs.by_second[shift_s:][: len(extra)]
        # A split's variance is less than the packets that it sends to either side.
        if statistics.median(twin) > step.broken_variance:
            step.variance += step.broken_variance
        if complaint := judge.verdict(extra, step.terms, moved_pps, sent_pps, step.variance):
            step.complaints.append(complaint)

        self.totals.update(
            {
                "packets": ours.sent,
                "lost with DCM": ours.lost,
                "lost by the twin": sum(twin),
                "extra losses allowed": 0 if step.complaints else sum(extra),
                "steps": 1,
                "steps with a split at a lossy link": step.variance > 0,
                "steps with traffic moved": step.moved_mbps > 0,
            }
        )
        if step.complaints:
            self.failures.append(f"{step.clock} {step.what}: {'; '.join(step.complaints)}")
            print(f"BROKEN: {self.failures[-1]}")
            print(f"  lost with DCM:    {ours.by_second}\n  lost by the twin: {twin}")
            print("\n".join(self._evidence(step)), flush=True)

    def _evidence(self, step: Step) -> list[str]:
        """The percentage of each link that the two sides used differently, and what DCM did."""
        lines = []
        for name, mbps in (link for links in self._capacity.values() for link in links.items()):
            ours, theirs = (
                [round(100 * rates[side][name] / mbps) for rates in step.rates] for side in (0, 1)
            )
            if any(abs(a - b) > 5 for a, b in zip(ours, theirs, strict=True)):
                lines += [f"  {name:8} DCM  {ours}", f"  {name:8} twin {theirs}"]
        until = time.strftime("%T", time.gmtime(time.time() - (time.monotonic() - step.end) + 1))
        events = [
            f"  {event['time'][11:23]} {name}: {event['message']}"
            for name, router in self.net.routers.items()
            for event in show.summary(router, "history")["events"]
            if step.clock <= event["time"][11:19] <= until
        ]
        return lines + sorted(events)[:MOST_EVENTS]
