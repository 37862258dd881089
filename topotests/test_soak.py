# SPDX-License-Identifier: GPL-2.0-or-later
r"""Random surges, flaps, restarts and reloads, for --minutes, in the order that --seed gives.

      r2 -- r3
     /  \  /  \      Only r1 to r3 restart, so that the others' memory shows any growth.
   r1    \/    r4
     \   /\   /
      r6 -- r5

Plain IGPs loop for a moment when a link or a router comes or goes.  At all other times no
packet may go round, and none may be lost except to a full queue.
"""

import random
import re
import time
from collections import Counter
from typing import NamedTuple

import pytest
from dcmtest import Network, running, show, wait_for
from dcmtest.config import DCM_NODE
from dcmtest.scenario import at_rest, forwarding
from dcmtest.tcp import transfers

LINKS = [(1, 2), (2, 3), (3, 4), (4, 5), (5, 6), (6, 1), (2, 5), (3, 6)]
LASTING = ("r4", "r5", "r6")
MBPS = 2
DEMANDS = [("h1", "h2"), ("h4", "h5"), ("h5", "h3"), ("h6", "h2")]
RATES = (0.2, 0.5, 1, 2.2, 2.4, 2.6)
SETTINGS = ["", "", "step 10", "strategy optimal", "strategy optimal", "strategy proportional"]
SETTINGS += ["strategy local", "dry-run", "max-offload 30"]
CONVERGENCE_S = 20
# The longest path, then the longest detour.
MOST_HOPS = 4 + 5
# What the flows send between the kernel's count of drops and ours of losses.
UNCOUNTED = 150
UNITS = {"bytes": 1, "KiB": 1 << 10, "MiB": 1 << 20}


@pytest.fixture(scope="module")
def net(variant):
    # The guest pays for each system call, and a long run must make fewer.
    base = f"{DCM_NODE}sample-interval 500"
    net = Network(dcm_base=base, config="no service cputime-stats", **variant)
    hellos = "" if variant.get("igp") == "ospf" else "isis hello-interval 3"
    for name in LASTING:
        router = net.router(name, dcm="strategy optimal")
        router.preload = dict.fromkeys(("zebra", router.igp.daemon), "heap.so")
    for a, b in LINKS:
        net.link(f"r{a}", f"r{b}", mbps=MBPS, config=hellos)
    for number in range(1, 7):
        net.host(f"h{number}", f"r{number}", sid=number != 2)
    with net:
        yield net


class Soak:
    def __init__(self, net, seed):
        self.net = net
        self.draw = random.Random(seed)
        self.tables = forwarding(net)
        self.flows = [net.flow(*pair, 0, seconds=86400, tick_ms=25) for pair in DEMANDS]
        self.done = Counter()

    def warm_up(self):
        """The first linear program costs a router a thread and the solver, once."""
        for source, receiver in ("h4", "h5"), ("h5", "h6"), ("h6", "h1"):
            router = self.net[f"r{source[1]}"]
            flow = self.net.flow(source, receiver, max(RATES), seconds=86400, tick_ms=25)
            wait_for(lambda router=router: "offloaded" in show.events(router), "an offload")
            flow.stop()

    def surge(self):
        self.draw.choice(self.flows).rate(self.draw.choice(RATES))

    def reload(self):
        router = self.draw.choice(list(self.net.routers.values()))
        lines = [f"  {line}\n" for line in [self.draw.choice(SETTINGS)] if line]
        config = router.path(running.CONFIG).read_text()
        config = "".join(line for line in config.splitlines(True) if line.strip() not in SETTINGS)
        running.reload(router, config.replace(" dcm\n", "".join([" dcm\n", *lines])))

    def flap(self):
        name = "r{}-r{}".format(*self.draw.choice(LINKS))
        router = self.net[name[:2]]
        router.ip(f"link set {name} down")
        time.sleep(self.draw.choice((0.05, 1, 10)))
        router.plug(name)

    def restart(self):
        router = self.net[f"r{self.draw.randint(1, 3)}"]
        daemon = self.draw.choice(("zebra", router.igp.daemon))
        self.draw.choice((router.kill, router.stop))(daemon)
        time.sleep(self.draw.choice((1, 5)))
        router.start(daemon)

    def queue_drops(self):
        return sum(
            interface["kernel"]["qdiscDrops"]
            for router in self.net.routers.values()
            for interface in show.summary(router, "interface")["interfaces"]
        )

    def step(self):
        actions = self.surge, self.reload, self.flap, self.restart
        (action,) = self.draw.choices(actions, (20, 2, 4, 2))
        self.done[action.__name__] += 1
        print(f"{time.strftime('%T')} {action.__name__}", flush=True)
        if action in (self.flap, self.restart):
            action()
            time.sleep(CONVERGENCE_S)

        expired, drops = self.net.expired(), self.queue_drops()
        marks = [flow.mark() for flow in self.flows]
        if action in (self.surge, self.reload):
            action()
        time.sleep(self.draw.choice((3, 10, 20, 40)))
        ends = [flow.mark() for flow in self.flows]
        counts = [flow.count(*span) for flow, *span in zip(self.flows, marks, ends, strict=True)]

        self.net.check()
        assert self.net.expired() == expired
        assert all(not c.duplicates and max(c.hops, default=0) <= MOST_HOPS for c in counts), counts
        assert sum(count.lost for count in counts) <= self.queue_drops() - drops + UNCOUNTED
        self.done["packets"] += sum(count.sent for count in counts)

    def run(self, seconds):
        """Then lets all come to rest, and returns the memory of the routers that never restart."""
        end = time.monotonic() + seconds
        for flow in self.flows[:2]:
            flow.rate(max(RATES))
        with transfers(self.net.hosts["h1"], self.net.hosts["h4"], 100000, 3) as outcomes:
            while time.monotonic() < end:
                self.step()
        self.done["TCP transfers"] += sum(outcomes)

        for flow in self.flows:
            flow.stop()
        time.sleep(10)
        for router in self.net.routers.values():
            router.clear()
        at_rest(self.net, self.tables, "r4")
        return {name: memory(self.net[name]) for name in LASTING}


class Memory(NamedTuple):
    heap_mb: float  # in use
    resident_mb: float
    objects: int  # of the modules, as FRR counts them


def memory(router):
    found = {}
    for name in "zebra", router.igp.daemon:
        text = router.vty("show memory", name)
        heap = re.findall(r"(?:block headers|Used ordinary blocks): +(\d+) (\w+)", text)
        counts = re.findall(r"^DCM [^:]*: +(\d+)", text, re.MULTILINE)
        found[name] = Memory(
            round(sum(int(size) * UNITS[unit] for size, unit in heap) / 1e6, 1),
            round(router.daemons[name].memory_mb, 1),
            sum(map(int, counts)),
        )
    return found


def test_nothing_loops_crashes_or_grows(net, pytestconfig):
    soak = Soak(net, pytestconfig.getoption("seed"))
    seconds = 60 * pytestconfig.getoption("minutes")
    soak.warm_up()
    early, late = soak.run(seconds / 3), soak.run(2 * seconds / 3)

    events = Counter()
    for router in net.routers.values():
        events.update(show.events(router))
    print(f"{dict(soak.done)}\nlatest events: {dict(events)}\nmemory: {early}\nthen:   {late}")
    assert events["offloaded"] and events["restored"] and soak.done["TCP transfers"] > seconds / 30
    for name, daemons in late.items():
        for daemon, now in daemons.items():
            was = early[name][daemon]
            assert 0 < now.heap_mb < 1.1 * was.heap_mb, (name, daemon)
            assert 0 < now.objects <= was.objects + 10, (name, daemon)
            # ASan never reuses memory for blocks of another size, so it keeps each size's peak.
            if not net[name].daemons[daemon].sanitized:
                assert now.resident_mb < 1.1 * was.resident_mb + 1, (name, daemon)
