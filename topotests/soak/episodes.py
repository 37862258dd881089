# SPDX-License-Identifier: GPL-2.0-or-later
"""What happens to the network.  An episode is a fault and its repair, on both sides at once.

One demand is *hot*: it fills a link, so that DCM has traffic on a detour.  Most faults are aimed
at the router of that link or at the detour.  Nothing that is drawn depends on what the daemons do.
"""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from random import Random

from dcmtest import running, show
from dcmtest.router import Router

from . import hellos, kernel
from .judge import CHATTER_MBPS, Terms
from .network import MODES, SoakNetwork, drop_stale_next_hops, host_of, paths
from .referee import PACKETS_PER_MBIT, Referee, Step
from .topology import Hop

type Event = Callable[[], object]

SETTINGS = ["step 10", "max-offload 30", *MODES]
BACKGROUND_MBPS = (0.1, 0.2, 0.4)
# Percent of a link.  At 95% DCM acts and the twin loses nothing, so that every loss shows.
SURGES = (95, 95, 95, 120)
HOLD_S = 10  # IS-IS's hold time and OSPF's dead interval
# Traffic must have left a detour this long after it breaks.
BROKEN_DETOUR_S = 1
SMALL_MTU = "drops large labelled packets"
MAX_METRIC = {"isis": 16777214, "ospf": 65535}
ROUTER_DRAINS = {
    "isis": ("advertise-high-metrics", "set-overload-bit"),
    "ospf": ("max-metric router-lsa administrative",),
}


def nothing() -> None:
    """The event of a step that only waits."""


def _expect_empty(step: Step, ports: list[str]) -> None:
    """From 5 s after the event, a link that carries nothing on the twin carries no detour."""
    for port in ports:
        ours, theirs = (max(rates[side][port] for rates in step.rates[5:]) for side in (0, 1))
        if theirs < CHATTER_MBPS and ours > 2 * CHATTER_MBPS:
            step.complaints.append(f"{port} still carries {ours:.2f} Mbit/s")


class Episodes:
    def __init__(self, net: SoakNetwork, seed: int) -> None:
        self.net = net
        self.draw = Random(f"episodes {seed}")
        self._phases = Random(f"hellos {seed}")
        self.options, self.igp = net["r1"].options, net["r1"].igp
        self.flows = {
            (source, to): net.flow(
                host_of(source),
                host_of(to),
                BACKGROUND_MBPS[0],
                family=self.draw.choice((4, 6 if self.options.ipv6 else 4)),
                flows=65536,  # so that no next hop gets more than its share for good
                seconds=86400,
                tick_ms=25,
            )
            for source, to in net.demands
        }
        self.hot = net.demands[0]
        self.referee = Referee(net, self._splits)
        self.done: Counter[str] = Counter()
        self._planned_s = 0.0
        self._out: list[str] = []  # the interfaces that this episode's fault takes out of use
        self._deck: list[Callable[[], None]] = []
        self._reloaded: set[str] = set()
        self._stock_paths = paths(net.stock)

        # A dry run moves nothing, so nothing can surprise it.
        self._live = net.mode != "dry-run"
        reaction_s = self._live * show.summary(net["r1"])["reactionTimeMs"] / 1000
        self.surprise = Terms(reaction_s)
        self.reroute = Terms(reaction_s, reroutes=True)
        # A hold timer runs from the last hello, and hellos are a second apart.
        self.timeout = replace(self.reroute, shift_s=1)
        # A router with DCM first withdraws itself, so what both sides lose starts and ends later.
        self.leaving = replace(self.reroute, shift_s=4)
        # An adjacency takes up to three hellos, and an LSP that came too early is sent again
        # after 5 s.
        self.recovery = replace(self.reroute, shift_s=8)

    def play(self, seconds: float) -> None:
        """Episodes for at least so long.  Every kind comes once before any comes again."""
        end = self._planned_s + seconds
        self.surge()
        while self._planned_s < end:
            if not self._deck:
                self._deck = [self.surge, self.surge, self.burst, self.reload, self.flap]
                self._deck += [self.fail_after_signal, self.hang_zebra, self.hang_igp, self.crash]
                self._deck += [self.stop, self.deconfigure, self.drain, self.close_link]
                self._deck += [self.break_in_use, self.break_beforehand]
                self.draw.shuffle(self._deck)
            episode = self._deck.pop()
            self.done[episode.__name__] += 1
            for router in self.net.routers.values():
                router.clear("damping")  # or earlier faults would leave nothing to disturb
            episode()
            self._out, self.referee.broken = [], None
            self.referee.judge()

    def rest(self) -> None:
        """Stop the traffic, and give every router its first configuration again."""

        def event() -> None:
            for flow in self.flows.values():
                flow.stop()
            while self._reloaded:
                self._reload(self._reloaded.pop(), self.net.mode)

        self._sound("all traffic stops", event, 10)
        self.referee.judge()

    def _step(self, what: str, event: Event, seconds: float, terms: Terms) -> Step:
        self._planned_s += seconds
        return self.referee.step(what, event, seconds, terms)

    def _sound(self, what: str, event: Event, seconds: float) -> None:
        self._planned_s += seconds
        self.referee.sound_step(what, event, seconds, self.surprise)

    def _splits(self) -> dict[str, float]:
        """For the Referee: with or without this episode's fault, whichever is more."""
        found: dict[str, float] = {}
        for avoid in [], self._out:
            variances: dict[str, float] = defaultdict(float)
            for demand, flow in self.flows.items():
                for hop, share in self.net.topology.shares(*demand, avoid).items():
                    variances[hop.interface] += flow.mbps * PACKETS_PER_MBIT * share * (1 - share)
            found |= {name: each for name, each in variances.items() if each > found.get(name, 0)}
        return found

    # Where to aim

    @property
    def _full_hop(self) -> Hop:
        return self.net.topology.bottleneck(*self.hot)

    @property
    def _detour(self) -> list[Hop]:
        return self.net.topology.detour(self._full_hop, self.hot[1])

    def _any_router(self, but: list[str]) -> str:
        names = [self._full_hop.router, *(hop.router for hop in self._detour)] * 4
        names += self.net.topology.routers
        return self.draw.choice([name for name in names if name not in but])

    def _any_link(self) -> Hop:
        hops = [self._full_hop, *self._detour] * 8 + self.net.topology.hops
        return self.draw.choice([hop for hop in hops if not hop.on_lan])

    # Traffic

    def _load(self, percent: float) -> tuple[str, Event]:
        """Bring the hot demand's fullest link to a load, with the other demands' help."""
        topology, hop = self.net.topology, self._full_hop
        rates = {demand: self.draw.choice(BACKGROUND_MBPS) for demand in self.flows}
        others = sum(
            rates[demand] * share
            for demand in rates.keys() - {self.hot}
            for crossed, share in topology.shares(*demand).items()
            if crossed.interface == hop.interface
        )
        wanted = (hop.mbps * percent / 100 - others) / topology.shares(*self.hot)[hop]
        rates[self.hot] = max(round(wanted, 2), BACKGROUND_MBPS[0])

        def event() -> None:
            for demand, mbps in rates.items():
                self.flows[demand].rate(mbps)

        return "{} to {} brings {} to {}%".format(*self.hot, hop.interface, percent), event

    def surge(self) -> None:
        self.hot = self.draw.choice(self.net.demands)
        self._sound(*self._load(self.draw.choice(SURGES)), 16)

    def burst(self) -> None:
        """Another demand rises for a while, perhaps on the detour."""
        demand = self.draw.choice([demand for demand in self.flows if demand != self.hot])
        flow, mbps = self.flows[demand], 0.8 * self.net.full_mbps(*demand)
        usual = flow.mbps
        what = "{} to {} sends {:.1f} Mbit/s".format(*demand, mbps)
        self._sound(what, lambda: flow.rate(mbps), self.draw.choice((2, 6, 15)))
        self._sound("the burst ends", lambda: flow.rate(usual), 10)

    # Configuration

    def _reload(self, name: str, setting: str) -> None:
        router = self.net[name]
        lines = router.path(running.CONFIG).read_text().splitlines(keepends=True)
        config = "".join(line for line in lines if line.strip() not in SETTINGS)
        # A dry run stays dry, so that it is held to its stricter promise throughout.
        kept = dict.fromkeys([setting, *[self.net.mode] * (self.net.mode == "dry-run")])
        node = "".join([" dcm\n", *(f"  {line}\n" for line in kept)])
        running.reload(router, config.replace(" dcm\n", node))

    def reload(self) -> None:
        name, setting = self._any_router([]), self.draw.choice(SETTINGS)
        self._reloaded.add(name)
        self._sound(f"{name} reloads with {setting}", lambda: self._reload(name, setting), 12)

    def drain(self) -> None:
        """Traffic that the twin keeps off a link must stay off it with DCM too."""
        if self.draw.random() < 0.5:
            hop = self._any_link()
            what, ports = hop.interface, [hop.interface, hop.peer_interface]
            self._out = ports
            ends = {hop.router: hop.interface, hop.peer: hop.peer_interface}
            drain, undo = (
                {
                    name: f"interface {port}\n{self.igp.metric} {value}"
                    for name, port in ends.items()
                }
                for value in (MAX_METRIC[self.options.igp], hop.metric)
            )
        else:
            # Traffic must go on to leave its source and to reach its destination.
            name = self._any_router(list(self.hot))
            line = self.draw.choice(ROUTER_DRAINS[self.options.igp])
            what, ports = f"{name}, by {line},", []
            self._out = self.net.topology.interfaces(name)
            if all(name != source for source, _ in self.flows):
                ports = self._out
            drain, undo = ({name: f"{self.igp.node}\n{no}{line}"} for no in ("", "no "))

        def enter(lines: dict[str, str]) -> Event:
            return lambda: [self.net.both(name).configure(text) for name, text in lines.items()]

        _expect_empty(self._step(f"{what} is drained", enter(drain), 12, self.timeout), ports)
        self._step("the drain ends", enter(undo), 12, self.timeout)

    def close_link(self) -> None:
        hop = self.draw.choice(self._detour)
        close, undo = (
            partial(
                self.net[hop.router].configure,
                f"interface {hop.interface}\n{no}{self.igp.dcm} no-detour",
            )
            for no in ("", "no ")
        )
        step = self._step(f"{hop.interface} gets no-detour", close, 8, self.surprise)
        _expect_empty(step, [hop.interface])
        self._step("it takes detours again", undo, 8, self.surprise)

    # Links

    def _fail(self, hop: Hop, seconds: float) -> None:
        router = self.net.both(hop.router)
        self._out = [hop.interface, hop.peer_interface]
        # A link that returns at once is still being repaired around.
        terms = self.reroute if seconds > 2 else self.recovery
        down = f"link set {hop.interface} down"
        self._step(f"{hop.interface} fails", lambda: router.ip(down), seconds, terms)
        self._step("it returns", lambda: router.plug(hop.interface), 16, self.recovery)

    def flap(self) -> None:
        self._fail(self._any_link(), self.draw.choice((0.05, 1, 8, 8)))

    def fail_after_signal(self) -> None:
        """A link at 75% is flooded as highly utilized about a second later."""
        hop = self._any_link() if self._full_hop.on_lan else self._full_hop
        self._sound(*self._load(30), 20)
        self._step(*self._load(78), round(self.draw.uniform(0.8, 2), 2), self.surprise)
        self._fail(hop, 6)
        self._sound(*self._load(95), 14)

    def _silent_fault(self) -> tuple[str, Event, Event]:
        """Something that breaks the detour's first hop, and that the IGP cannot see."""
        hop = self._detour[0]
        port, router = hop.peer_interface, self.net.both(hop.peer)
        self.referee.broken = hop.interface

        def drop(longer_than: int) -> tuple[Event, Event]:
            each, name = self.net.each, hop.peer
            return (
                lambda: each(lambda side: kernel.drop_segments(side[name], port, longer_than)),
                lambda: each(lambda side: kernel.pass_segments(side[name], port)),
            )

        def sysctl(name: str, bad: int, good: int) -> tuple[Event, Event]:
            return lambda: router.sysctl(name, bad), lambda: router.sysctl(name, good)

        faults = {"drops labels and SIDs": drop(0), SMALL_MTU: drop(1000)}
        if not self.options.srv6:
            faults["has MPLS input off"] = sysctl(f"net/mpls/conf/{port}/input", 0, 1)
            faults["has strict rp_filter"] = sysctl(f"net/ipv4/conf/{port}/rp_filter", 1, 0)
        what = self.draw.choice(list(faults))
        return f"{port} {what}", *faults[what]

    def _break(self, what: str, harm: Event, seconds: float) -> None:
        """Only full-size probes show a small MTU, and on slow links those are far apart."""
        within_s: float = BROKEN_DETOUR_S
        if what.endswith(SMALL_MTU):
            summaries = map(show.summary, self.net.routers.values())
            within_s += max(each.get("fullProbeIntervalMs", 0) for each in summaries) / 1000
        self._step(what, harm, seconds, Terms(self._live * within_s))

    def break_in_use(self) -> None:
        what, harm, mend = self._silent_fault()
        self._break(what, harm, 15)
        self._step("it is mended", mend, 10, self.surprise)

    def break_beforehand(self) -> None:
        what, harm, mend = self._silent_fault()
        self._sound(*self._load(30), 20)
        self._break(what, harm, 5)
        self._step(*self._load(95), 16, self.surprise)
        self._step("it is mended", mend, 10, self.surprise)

    # Daemons

    def hang_zebra(self) -> None:
        """Nothing about the network changes, so nothing may be lost."""
        name = self._any_router([])
        router, seconds = self.net.both(name), self.draw.choice((3, 8, 15))
        self._step(f"{name}'s zebra hangs", lambda: router.hang("zebra"), seconds, Terms())
        self._step("it resumes", router.resume, 10, self.surprise)

    def _absence(self, name: str, what: str, leave: Event, terms: Terms, come_back: Event) -> None:
        """A daemon is away, either for less than the hold time or for longer."""
        seconds = self.draw.choice((2, 5, 16))
        self._out = self.net.topology.interfaces(name)
        self._step(what, leave, min(seconds, HOLD_S - 2), terms)
        if seconds > HOLD_S:
            later = replace(self.timeout, shift_s=max(1, terms.shift_s))
            self._step("the hold time ends", nothing, seconds - HOLD_S + 2, later)
        self._step("it is back", come_back, 24, self.recovery)

    def _silence(self, name: str, how: Callable[[Router, str], object]) -> None:
        """Hang or kill a router's IGP.  The seed decides when each neighbour last hears of it."""
        delays = {port: self._phases.random() for port in self.net.topology.interfaces(name)}
        self.net.each(
            lambda side: hellos.fall_silent(
                side[name], partial(how, side[name], self.igp.daemon), delays
            )
        )

    def hang_igp(self) -> None:
        name = self._any_router([])
        what, hang = f"{name}'s {self.igp.daemon} hangs", partial(self._silence, name, Router.hang)
        self._absence(name, what, hang, Terms(), self.net.both(name).resume)

    def crash(self) -> None:
        name = self._any_router(self.net.lasting)
        router, daemon = self.net.both(name), self.draw.choice(("zebra", self.igp.daemon))
        what = f"{name}'s {daemon} is killed"
        kill: Event = partial(router.kill, daemon)
        if daemon != "zebra":
            kill = partial(self._silence, name, Router.kill)
        self._absence(name, what, kill, self.timeout, lambda: router.start(daemon))
        self._mend_twin(name, daemon == "zebra")

    def stop(self) -> None:
        name = self._any_router(self.net.lasting)
        router, daemon = self.net.both(name), self.draw.choice(("zebra", self.igp.daemon))
        what = f"{name}'s {daemon} is stopped"
        self._absence(
            name, what, lambda: router.stop(daemon), self.leaving, lambda: router.start(daemon)
        )
        self._mend_twin(name, daemon == "zebra")

    def deconfigure(self) -> None:
        # Debian's isisd forgets to delete a route that is in both levels or has a backup, and so
        # goes on forwarding.  That is no measure.
        forgets = self.options.is_type is None or self.net.mode == "strategy backup"
        if self.options.igp == "isis" and forgets:
            self.stop()
            return
        name = self._any_router(self.net.lasting)
        router, line = self.net.both(name), f"no {self.igp.node}"
        remove, boot = partial(router.configure, line), partial(router.run, ["vtysh", "--boot"])
        self._absence(name, f"{name} gets '{line}'", remove, self.leaving, boot)
        self._mend_twin(name)

    def _mend_twin(self, name: str, zebra_was_away: bool = False) -> None:
        """Restart the twin's routers until it is a fair measure again.

        Debian's FRR may lack labels for good after a restart, and those losses would hide ours.
        A zebra that returns may also keep routes in the kernel that no daemon controls any more.
        """
        stock = self.net.stock

        def restart(names: list[str]) -> None:
            for router in (stock[name] for name in names):
                router.stop()
                router.start()

        for names in [name], list(stock.routers):
            drop_stale_next_hops(stock)
            if not zebra_was_away and paths(stock) == self._stock_paths:
                return
            zebra_was_away = False
            self.done["restarts of the twin alone"] += 1
            what = f"the twin restarts {', '.join(names)}"
            self.referee.step(what, partial(restart, names), 20, self.recovery)
