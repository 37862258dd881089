# SPDX-License-Identifier: GPL-2.0-or-later
"""A network: declared, then started by `with`, then checked for crashes and leaks at the end."""

import itertools
import subprocess
import time
from collections.abc import Callable, Iterator
from typing import Any, ClassVar, Self

from . import srv6
from .config import OFA, Interface, Options
from .framework import in_netns, new_topogen, one_shell_per_node
from .node import Host, Node
from .router import Router
from .tables import leads
from .traffic import Flow, Sample, overall
from .waiting import wait_for

PRIVATE_FOLDERS = ["/etc/frr", "/run/frr", "/var/lib/frr"]

type End = tuple[Node, Interface]


class Network:
    running: ClassVar["Network | None"] = None

    def __init__(self, converge: bool = True, **defaults: Any) -> None:
        """defaults are the Options of every router.  With converge, starting waits for routes."""
        self.routers: dict[str, Router] = {}
        self.hosts: dict[str, Host] = {}
        self.flows: list[Flow] = []
        self.tgen: Any = None
        self.between = 0  # a process in the namespace that has the bridges and the stubs' far ends
        self._converge = converge
        self._defaults = defaults
        self._veths: list[tuple[End, End]] = []
        self._recursive_routes: list[tuple[str, Router]] = []
        self._lans: dict[str, list[End]] = {}
        self._stubs: list[End] = []
        self._serial = itertools.count(1)
        self._subnets = itertools.count(1)

    def __getitem__(self, name: str) -> Router:
        return self.routers[name]

    def router(self, name: str, **options: Any) -> Router:
        """Declare a router, before its links, to give it Options.  rN has the number N."""
        assert name not in self.routers, f"declare {name} once, before its links"
        taken = {router.number for router in self.routers.values()}
        if name[1:].isdigit() and int(name[1:]) not in taken | {0}:
            number = int(name[1:])
        else:
            number = max(taken | {100}) + 1
        self.routers[name] = Router(name, number, Options(**(self._defaults | options)))
        return self.routers[name]

    def _router(self, name: str) -> Router:
        return self.routers.get(name) or self.router(name)

    def _mac(self) -> str:
        return "02:00:00:00:{:02x}:{:02x}".format(*divmod(next(self._serial), 256))

    def _attach(self, name: str, peer: str, subnet: int, settings: dict[str, Any]) -> End:
        router = self._router(name)
        names = (f"{name}-{peer}" + (f"-{n}" if n > 1 else "") for n in itertools.count(1))
        free = next(candidate for candidate in names if candidate not in router.interfaces)
        addresses = [
            f"10.{subnet // 256}.{subnet % 256}.{router.number}/24",
            f"2001:db8:0:{subnet}::{router.number}/64",
        ]
        settings = {"mbps": 10, "mtu": 1600} | settings
        router.interfaces[free] = Interface(free, self._mac(), addresses, **settings)
        return router, router.interfaces[free]

    def link(self, a: str, b: str, **settings: Any) -> tuple[Interface, Interface]:
        """Join two routers by interfaces a-b and b-a, then a-b-2 and so on.  See Interface."""
        subnet = next(self._subnets)
        ends = self._attach(a, b, subnet, settings), self._attach(b, a, subnet, settings)
        self._veths.append(ends)
        return ends[0][1], ends[1][1]

    def triangle(self, mbps: float = 10, upstream: bool = True) -> None:
        """r1, r2 and r3, and r4 behind r1 on a link ten times as wide."""
        for a, b in ("r1", "r2"), ("r1", "r3"), ("r3", "r2"):
            self.link(a, b, mbps=mbps)
        if upstream:
            self.link("r4", "r1", mbps=10 * mbps)

    def lan(self, name: str, *routers: str, **settings: Any) -> None:
        """Join routers by a broadcast link.  Each has an interface ROUTER-NAME."""
        subnet, settings = next(self._subnets), {"kind": "broadcast"} | settings
        self._lans[name] = [self._attach(router, name, subnet, settings) for router in routers]

    def stub(self, router: str, name: str, **settings: Any) -> Interface:
        """Give a router an interface ROUTER-NAME, which leads nowhere or to a Neighbour."""
        self._stubs.append(self._attach(router, name, next(self._subnets), settings))
        return self._stubs[-1][1]

    def host(
        self,
        name: str,
        router: str,
        sid: bool = False,
        advertise: bool = True,
        anycast: str | None = None,
        mtu: int = 1500,
    ) -> Host:
        """Attach a host by an unshaped link, whose prefixes the router advertises in its IGP.

        With sid they have prefix SIDs.  ospfd has those only for a loopback, so there the routers
        of other hosts get a static route over the loopback instead, as BGP would give them.
        With anycast the prefixes are those of that other host.
        """
        number = 1 + (list(self.hosts).index(anycast) if anycast else len(self.hosts))
        host = self.hosts[name] = Host(name, number)
        # With one address at both ends and no ARP, the host answers for its whole prefixes.
        mac, addresses = self._mac(), [f"{host.gateway()}/16", f"{host.gateway(6)}/64"]
        port = Interface(f"{router}-{name}", mac, addresses, mtu, arp=False)
        port.kind = "passive" if advertise else None
        if sid and self._router(router).options.igp == "ospf":
            port.kind, host.route = None, self[router].loopback
            self._recursive_routes.append((host.prefix, self[router]))
        elif sid:
            port.sids = [(host.prefix, 300 + number), (host.prefix6, 800 + number)]
        self._router(router).interfaces[port.name] = port
        eth0 = Interface("eth0", mac, [], mtu, arp=False)
        self._veths.append(((self[router], port), (host, eth0)))
        return host

    def __enter__(self) -> Self:
        assert Network.running is None, "one network at a time"
        Network.running = self
        try:
            self._start()
            if self._converge:
                self.converge()
        except BaseException as error:
            for problem in self._stop():
                error.add_note(problem)
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        problems = self._stop()
        assert not problems, "\n".join(problems)

    def _start(self) -> None:
        self.tgen = new_topogen()
        self.between = self.tgen.net.pid
        self._build(self.tgen)
        for router in self.routers.values():
            router.start()

    def _build(self, tgen: Any, prefix: str = "") -> None:
        """Make the namespaces and links.  prefix goes before the names of the log folders."""
        with one_shell_per_node():
            for name, router in self.routers.items():
                router.gear = tgen.add_router(prefix + name, private_mounts=PRIVATE_FOLDERS)
            for name, host in self.hosts.items():
                host.gear = tgen.add_host(prefix + name, host.address(), f"via {host.gateway()}")
        for node in (*self.routers.values(), *self.hosts.values()):
            node.sysctl("net.ipv6.conf.default.accept_dad", 0)

        commands = [_veth(near, f"name {_end(far)}") for near, far in self._veths]
        for node, interface in self._stubs:
            commands.append(_veth((node, interface), f"name {interface.name} mtu {interface.mtu}"))
            commands.append(f"link set {interface.name} up")
        for name, ends in self._lans.items():
            commands.append(f"link add {name} up type bridge mcast_snooping 0")
            for node, interface in ends:
                port = f"name {interface.name} mtu {interface.mtu}"
                commands.append(_veth((node, interface), port))
                commands.append(f"link set {interface.name} master {name} up")
        self._ip(commands)

        self._add_recursive_routes()
        for router in self.routers.values():
            router.prepare()
        for host in self.hosts.values():
            host.ip(
                f"address add {host.address()}/32 dev eth0",
                f"address add {host.address(6)}/128 dev eth0",
                "link set eth0 up",
                "route add 0.0.0.0/0 dev eth0",
                "route add ::/0 dev eth0",
                f"route add local {host.pool()}/24 dev lo",
                f"route add local {host.pool(6)}/120 dev lo",
            )
            for family in ("ipv4", "ipv6"):
                host.sysctl(f"net.{family}.conf.all.forwarding", 0)

    def _ip(self, commands: list[str]) -> None:
        """Run ip in the namespace between the nodes, where the bridges are."""
        with in_netns(self.between):
            subprocess.run(["ip", "-batch", "-"], input="\n".join(commands), text=True, check=True)

    def _add_recursive_routes(self) -> None:
        edges = {self[near.name] for (near, _), (far, _) in self._veths if isinstance(far, Host)}
        for prefix, egress in self._recursive_routes:
            for options in (router.options for router in edges - {egress}):
                options.daemons = tuple(dict.fromkeys([*options.daemons, "staticd"]))
                options.config += f"\nip route {prefix} {egress.address}\n"

    def _stop(self) -> list[str]:
        Network.running = None
        for flow in self.flows:
            flow.close()
        problems: list[str] = []
        for router in self.routers.values():
            ended = router.problems()
            router.stop()
            problems += dict.fromkeys(router.problems() or ended)
        if self.tgen:
            self.tgen.net.stop()
        return problems

    def recreate(self, name: str) -> None:
        """Make a point-to-point link again, after `ip link del` has removed both its ends."""
        near, far = next(ends for ends in self._veths if name in (end[1].name for end in ends))
        self._ip([_veth(near, f"name {_end(far)}")])
        for node, interface in (near, far):
            self[node.name].plug(interface.name)

    def missing(self) -> list[str]:
        """The loopbacks and labels that some router lacks, within its own area."""
        found = []
        for router in self.routers.values():
            fib, lfib = router.fib(), router.lfib()
            for other in self.routers.values():
                both = router.options, other.options
                if other is router or len({(o.area, o.ospf_area) for o in both}) > 1:
                    continue
                if router.options.srv6:
                    algorithms = set(both[0].algorithms) & set(both[1].algorithms)
                    wanted = [srv6.locator(other.number, each) for each in algorithms]
                    wanted += [other.loopback6, *[other.loopback] * other.options.ipv4]
                    found += [f"{router.name} {each}" for each in wanted if not leads(fib, each)]
                    continue
                for family in (4, 6) if all(options.ipv6 for options in both) else (4,):
                    prefix = other.loopback if family == 4 else other.loopback6
                    found += [f"{router.name} {prefix}"] * (prefix not in fib)
                    if not all(options.segment_routing for options in both):
                        continue
                    for algorithm in (0, OFA) if all(o.flex_algo for o in both) else (0,):
                        label = router.label(other, algorithm, family)
                        found += [f"{router.name} label {label}"] * (label not in lfib)
        return found

    def tables(self) -> dict[str, object]:
        """Every router's FIB and LFIB, to compare with those at another time."""
        return {name: (router.fib(), router.lfib()) for name, router in self.routers.items()}

    def converge(self, timeout: float = 90, every: float = 4) -> None:
        """Wait until nothing is missing(), and then until the tables stand still."""
        try:
            wait_for(lambda: not self.missing(), "convergence", timeout, every)
        except AssertionError:
            raise AssertionError(f"no convergence; missing: {self.missing()}") from None
        self.settle(timeout)

    def settle(self, timeout: float = 90) -> None:
        """Wait until no table has changed in 4 s, which is longer than an LSP and an SPF take."""
        seen: list[object] = [None]

        def unchanged() -> bool:
            seen.append(self.tables())
            return seen[-1] == seen[-2]

        wait_for(unchanged, "the tables to stand still", timeout, every=4)

    def check(self) -> None:
        """Fail if a daemon has crashed or ended."""
        problems = [problem for router in self.routers.values() for problem in router.problems()]
        assert not problems, "\n".join(problems)

    def spent(self, hops: int, tunnelled: int = 2) -> int:
        """The TTL that a detoured packet spends.  SRv6 hides the routers that it tunnels past."""
        srv6_used = any(router.options.srv6 for router in self.routers.values())
        return hops - tunnelled * srv6_used

    def expired(self) -> int:
        """IP packets that have run out of TTL anywhere."""
        return sum(router.expired() for router in self.routers.values())

    def flow(self, source: str, to_host: str | list[str], mbps: float, **options: Any) -> Flow:
        """Start traffic between hosts; to several, for anycast.  See Flow for the options."""
        flow = Flow(*self._ends(source, to_host), self._port(), **options)
        self.flows.append(flow)
        flow.rate(mbps)
        return flow

    def _ends(self, source: str, to_host: str | list[str]) -> tuple[Host, list[Host]]:
        receivers = [to_host] if isinstance(to_host, str) else to_host
        return self.hosts[source], [self.hosts[name] for name in receivers]

    def _port(self) -> int:
        return 5000 + next(self._serial)

    def tidy(self, flows: int = 0) -> None:
        """After a test: end all but the first so many flows, and resume every daemon that hangs."""
        while len(self.flows) > flows:
            self.flows.pop().close()
        for router in self.routers.values():
            router.resume()

    def _counters(self) -> tuple[float, dict[str, int], dict[Flow, int]]:
        sent: dict[str, int] = {}
        for router in self.routers.values():
            sent |= router.tx_bytes()
        return time.monotonic(), sent, {flow: flow.mark() for flow in self.flows}

    def samples(self, every: float = 1) -> Iterator[Sample]:
        """An endless series of samples, with no gap between them."""
        capacity = {
            name: interface.mbps
            for router in self.routers.values()
            for name, interface in router.interfaces.items()
            if interface.mbps
        }
        then, sent_then, marks_then = self._counters()
        while True:
            time.sleep(max(every / 2, then + every - time.monotonic()))
            now, sent, marks = self._counters()
            mbps = {
                name: max(0, count - sent_then.get(name, 0)) * 8e-6 / (now - then)
                for name, count in sent.items()
            }
            spans = {flow: (marks_then.get(flow, 0), end) for flow, end in marks.items()}
            yield Sample(now - then, mbps, capacity, spans)
            then, sent_then, marks_then = now, sent, marks

    def watch(self, seconds: float, every: float = 1) -> list[Sample]:
        return list(itertools.islice(self.samples(every), round(seconds / every)))

    def measure(self, seconds: float) -> Sample:
        return overall(self.watch(seconds, seconds))

    def watch_until(self, condition: Callable[[Sample], bool], seconds: int) -> list[Sample]:
        """Samples of a second, up to the first that meets the condition.  Fails if none does."""
        seen = []
        for sample in itertools.islice(self.samples(), seconds):
            seen.append(sample)
            if condition(sample):
                return seen
        raise AssertionError(f"not within {seconds} s:\n" + "\n".join(map(repr, seen)))


def _end(end: End) -> str:
    node, interface = end
    arp = "" if interface.arp else " arp off"
    return f"{interface.name} netns {node.pid} address {interface.mac} mtu {interface.mtu}{arp}"


def _veth(near: End, peer: str) -> str:
    return f"link add name {_end(near)} type veth peer {peer}"
