# SPDX-License-Identifier: GPL-2.0-or-later
"""Traffic, and what the kernel and the receiver counted of it."""

import itertools
import json
import math
import subprocess
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from .framework import TOOLS
from .node import Host

# A packet not delivered this long after it was sent is lost.  A full queue holds it for 60 ms.
FLIGHT_S = 0.3


@dataclass
class Count:
    """The fate of a run of packets."""

    sent: int = 0
    delivered: int = 0
    duplicates: int = 0
    longest_gap: int = 0  # the most packets lost in a row
    hops: Counter[int] = field(default_factory=Counter)  # packets by TTL used up on the way

    @property
    def lost(self) -> int:
        return self.sent - self.delivered

    @property
    def loss(self) -> float:
        """In percent."""
        assert self.sent, "no packet was sent"
        return 100 * self.lost / self.sent

    def __add__(self, other: "Count") -> "Count":
        return Count(
            self.sent + other.sent,
            self.delivered + other.delivered,
            self.duplicates + other.duplicates,
            max(self.longest_gap, other.longest_gap),
            self.hops + other.hops,
        )


@dataclass
class Journey:
    """The packets of one pair of addresses and ports.  A path is known by the TTL used up on it."""

    first_hops: int
    last_hops: int
    switches: int  # of path, in the order sent
    late: int  # arrived after one that was sent later
    lost: int


@dataclass
class Losses:
    """When the packets of a stretch of time were lost."""

    seconds: float
    sent: int
    # Each run of lost packets of one flow, as the seconds from the start at which they were sent.
    gaps: list[list[float]] = field(repr=False)

    @property
    def lost(self) -> int:
        return sum(map(len, self.gaps))

    @property
    def by_second(self) -> list[int]:
        """The packets lost, by the second in which they were sent."""
        counts = [0] * max(1, math.ceil(self.seconds - 0.01))
        for sent_at in itertools.chain(*self.gaps):
            counts[min(int(sent_at), len(counts) - 1)] += 1
        return counts

    @property
    def outage_s(self) -> float:
        """The longest time in which a flow delivered nothing, from its first loss to its last."""
        return max((gap[-1] - gap[0] for gap in self.gaps), default=0)

    def __add__(self, other: "Losses") -> "Losses":
        """The losses of two flows in the same stretch."""
        return Losses(self.seconds, self.sent + other.sent, self.gaps + other.gaps)


class Flow:
    """Paced UDP from one host to another, spread over many addresses and ports."""

    def __init__(
        self,
        source: Host,
        receivers: Sequence[Host],
        port: int,
        family: int = 4,
        flows: int = 1024,  # 1 is an elephant
        size: int = 1236,  # of the IP packet: 100 frames a second are 1 Mbit/s
        df: bool = False,
        to: str | None = None,  # the first of 256 addresses, in place of the receiver's own
        seconds: int = 1200,  # after which it ends, stopped or not
        tick_ms: int = 5,  # between its bursts: longer is cheaper to run
    ) -> None:
        addresses = [source.pool(family), to or receivers[0].pool(family)]
        numbers = [str(number) for number in (port, flows, size, int(df), seconds, tick_ms)]
        namespaces = [f"/proc/{host.pid}/ns/net" for host in (source, *receivers)]
        self._process = subprocess.Popen(
            [str(TOOLS / "traffic"), *addresses, *numbers, *namespaces],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            bufsize=1,
        )
        self._marked_at = {0: 0.0}
        self.port = port
        self.mbps = 0.0

    def _ask(self, line: str) -> Any:
        assert self._process.stdin and self._process.stdout
        self._process.stdin.write(line + "\n")
        answer = self._process.stdout.readline()
        assert answer, "the traffic generator has ended"
        return json.loads(answer)

    def rate(self, mbps: float) -> None:
        """Send so many Mbit/s of Ethernet frames from now on."""
        self._ask(f"rate {round(mbps * 1e6)}")
        self.mbps = mbps

    def stop(self) -> None:
        """Send no more.  What was sent can still be counted."""
        self.rate(0)

    def mark(self) -> int:
        """The number of the next packet, for count()."""
        number = int(self._ask("count 0 0")["next"])
        self._marked_at.setdefault(number, time.monotonic())
        return number

    def count(self, first: int = 0, end: int | None = None) -> Count:
        """The packets between two marks, by default all so far, once they have had time to land."""
        end = self.mark() if end is None else end
        time.sleep(max(0, self._marked_at[end] + FLIGHT_S - time.monotonic()))
        answer = self._ask(f"count {first} {end}")
        hops = Counter({int(hops): packets for hops, packets in answer["hops"].items()})
        delivered, duplicates = answer["delivered"], answer["duplicates"]
        return Count(end - first, delivered, duplicates, answer["longestGap"], hops)

    def journeys(self, first: int, end: int) -> list[Journey]:
        """count(), for each of the flows that this is made of."""
        self.count(first, end)
        return [Journey(*row) for row in self._ask(f"flows {first} {end}")]

    def losses(self, start: float, end: float) -> Losses:
        """The packets sent between two readings of time.monotonic(), once they can have landed."""
        time.sleep(max(0, end + FLIGHT_S - time.monotonic()))
        answer = self._ask(f"losses {round(start * 1000)} {round(end * 1000)}")
        gaps = [[ms / 1000 - start for ms in gap] for gap in answer["gaps"]]
        return Losses(end - start, answer["sent"], gaps)

    def close(self) -> None:
        self._process.communicate()


@dataclass
class Sample:
    """A stretch of time, as the kernel's counters saw it."""

    seconds: float
    mbps: dict[str, float]  # sent, by interface, such as "r1-r2"
    capacity: dict[str, float]  # of the shaped interfaces
    marks: dict[Flow, tuple[int, int]] = field(repr=False)

    @property
    def utilization(self) -> dict[str, float]:
        """In percent, by shaped interface."""
        return {name: 100 * self.mbps.get(name, 0) / mbps for name, mbps in self.capacity.items()}

    @property
    def peak(self) -> float:
        """The utilization of the busiest link."""
        return max(self.utilization.values())

    def count(self, *flows: Flow) -> Count:
        """What became of the packets sent in this time, by the given flows or all."""
        return sum((flow.count(*self.marks[flow]) for flow in flows or self.marks), Count())

    def __repr__(self) -> str:
        busy = (f"{name} {used:.0f}%" for name, used in self.utilization.items() if used >= 1)
        return f"<{self.seconds:.1f} s: {', '.join(busy)}>"


def overall(samples: Sequence[Sample]) -> Sample:
    """Consecutive samples as one."""
    first, last = samples[0], samples[-1]
    seconds = sum(sample.seconds for sample in samples)
    mbps = {
        name: sum(sample.mbps.get(name, 0) * sample.seconds for sample in samples) / seconds
        for name in last.mbps
    }
    marks = {flow: (first.marks.get(flow, (0, 0))[0], end) for flow, (_, end) in last.marks.items()}
    return Sample(seconds, mbps, last.capacity, marks)
