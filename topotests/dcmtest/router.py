# SPDX-License-Identifier: GPL-2.0-or-later
"""A router: its daemons, its command line and its kernel's tables."""

import json
import os
import re
import shutil
import signal
import textwrap
import time
from typing import Any

from . import srv6
from .config import AFFINITIES, IGPS, OFA, Interface, Options, frr_conf, ofa_loopback
from .daemon import Daemon
from .framework import HAS_MPLS, TOOLS, sysctl_path
from .node import Node
from .tables import Nexthop, parse_routes, with_length
from .waiting import wait_for

# A leak of FRR's own must not change the exit status: Daemon picks out those of the modules.
SANITIZERS = {
    "ASAN_OPTIONS": "quarantine_size_mb=16:abort_on_error=1",
    "LSAN_OPTIONS": "exitcode=0",
}
HASH_SEED = "net.ipv4.fib_multipath_hash_seed"
FRR_PATHS = ("/usr/lib/frr", "/usr/lib/x86_64-linux-gnu/frr", "/usr/bin/vtysh")
# 50 ms after a backend connects, mgmtd locks its datastore for it and refuses any configuration.
BACKEND_INIT_S = 0.11


class Router(Node):
    def __init__(self, name: str, number: int, options: Options) -> None:
        super().__init__(name)
        self.number = number
        self.options = options
        self.igp = IGPS[options.igp]
        self.address = f"10.255.0.{number}"
        self.address6 = f"2001:db8:ffff::{number}"
        self.loopback = f"{self.address}/32"
        self.loopback6 = f"{self.address6}/128"
        addresses = [self.loopback, self.loopback6]
        if options.igp == "ospf" and options.flex_algo:
            addresses.append(ofa_loopback(number))
        sids = [(self.loopback, number), (self.loopback6, 500 + number)]
        self.interfaces = {"lo": Interface("lo", "", addresses, 65536, kind="passive", sids=sids)}
        # By daemon, a library of the lab's to start it with.
        self.preload: dict[str, str] = {} if HAS_MPLS else {"zebra": "mpls_input.so"}
        self.daemons: dict[str, Daemon] = {}
        self._runs: list[Daemon] = []

    def label(self, to: "Router", algorithm: int = 0, family: int = 4) -> int:
        """The label under which this router knows another's loopback."""
        assert algorithm in (0, OFA)
        index = to.number + (500 if family == 6 else 0) + (1000 if algorithm else 0)
        return self.options.srgb + index

    def local_sids(self) -> dict[str, str]:
        """The behaviour of each SRv6 SID in the kernel."""
        return srv6.local_sids(self.batch(["ip", "-6"], "route show"))

    def decapsulation_sid(self, algorithm: int, family: int) -> str:
        (sid,) = (
            sid
            for sid, behaviour in self.local_sids().items()
            if behaviour == srv6.DECAPSULATION[family]
            and srv6.within(sid, srv6.locator(self.number, algorithm))
        )
        return sid

    def ofa_segment(self, to: "Router", family: int = 4) -> int | str:
        """The label or SID under which this router offloads towards another."""
        if self.options.srv6:
            return to.decapsulation_sid(OFA, family)
        return self.label(to, OFA, family)

    def plug(self, *names: str) -> None:
        """Give interfaces, which exist, their addresses and shapers, and bring them up."""
        commands, shapers = [], []
        for interface in (self.interfaces[name] for name in names):
            if HAS_MPLS and not self.options.srv6:
                self.sysctl(f"net/mpls/conf/{interface.name}/input", 1)
            for address in interface.addresses:
                if self.options.ipv6 if ":" in address else self.options.ipv4:
                    commands.append(f"address replace {address} dev {interface.name}")
            commands.append(f"link set {interface.name} up")
            if interface.mbps:
                shapers.append(_shaper(interface))
        self.ip(*commands)
        if shapers:
            self.tc(*shapers)

    def prepare(self) -> None:
        """Set up the kernel and write the configuration."""
        for family in ("ipv4", "ipv6"):
            self.sysctl(f"net.{family}.fib_multipath_hash_policy", 1)
        # Namespaces share one random seed by default, which separate machines would not.
        if sysctl_path(HASH_SEED).exists():
            self.sysctl(HASH_SEED, 7919 * self.number)
        if self.options.srv6:
            for name, value in srv6.SYSCTLS.items():
                self.sysctl(name, value)
            self.ip(srv6.INTERFACE)
        elif HAS_MPLS:
            self.sysctl("net.mpls.platform_labels", 100000)
        self.plug(*self.interfaces)

        if self.options.legacy:
            stock = os.environ["DCMLAB_STOCK_FRR"]
            self.run(" && ".join(f"mount --bind {stock}{path} {path}" for path in FRR_PATHS))
        text = frr_conf(self.name, self.number, list(self.interfaces.values()), self.options)
        self.path("/etc/frr/frr.conf").write_text(text)
        # Debian's vtysh would ask PAM, which the guest has not set up, and quietly do nothing.
        vtysh_conf = "service integrated-vtysh-config\nusername root nopassword\n"
        self.path("/etc/frr/vtysh.conf").write_text(vtysh_conf)
        (self.logdir / "frr.conf").write_text(text)
        for path in ("/etc/frr", "/etc/frr/frr.conf", "/run/frr"):
            shutil.chown(self.path(path), "frr", "frr")

    def start(self, *names: str, configure: bool = True) -> None:
        """Start daemons, by default all, and load /etc/frr/frr.conf through vtysh."""
        for name in names or ("mgmtd", "zebra", self.igp.daemon, *self.options.daemons):
            assert name not in self.daemons, f"{self.name}: {name} is already running"
            argv = [f"/usr/lib/frr/{name}", "--log", f"file:{self.logdir}/{name}.log"]
            argv += ["--log-level", "debug", "--limit-fds", "1024", "-P", "0"]
            if self.options.modules and name in ("zebra", "isisd", "ospfd"):
                argv += ["-M", "dcm"]
            if name == "zebra" and not self.options.fib:
                argv += ["-M", "no_fib"]
            self.daemons[name] = Daemon(self, name, argv, len(self._runs))
            self._runs.append(self.daemons[name])
            self.daemons[name].wait_until_ready()
            if name == "zebra":
                wait_for(self.path("/run/frr/zserv.api").exists, "zebra's socket", every=0.05)
        if not names or {"zebra", "staticd"} & set(names):
            time.sleep(BACKEND_INIT_S)
        if configure:
            self.run(["vtysh", "--boot", "--no-fork"])

    def popen(self, argv: list[str], **options: Any) -> Any:
        environment = os.environ | SANITIZERS
        if not argv[0].startswith("/usr/lib/frr/") or argv[0].endswith(".py"):
            environment["ASAN_OPTIONS"] = "detect_leaks=0"
        elif self.options.legacy:
            environment["LD_PRELOAD"] = str(TOOLS / "ppoll.so")
            environment["ASAN_OPTIONS"] = "verify_asan_link_order=0:detect_leaks=0"
        elif library := self.preload.get(os.path.basename(argv[0])):
            environment["LD_PRELOAD"] = str(TOOLS / library)
            environment["ASAN_OPTIONS"] += ":verify_asan_link_order=0"
        options.setdefault("env", environment)
        return super().popen(argv, **options)

    def stop(self, *names: str, how: signal.Signals = signal.SIGTERM) -> None:
        """Stop daemons, by default all, and wait for them to end."""
        for name in names or reversed(list(self.daemons)):
            self.daemons.pop(name).stop(how)

    def kill(self, *names: str) -> None:
        self.stop(*names, how=signal.SIGKILL)

    def hang(self, *names: str) -> None:
        """Freeze daemons.  Their sockets stay open, and a command to one waits for resume()."""
        for name in names:
            self.daemons[name].process.send_signal(signal.SIGSTOP)

    def resume(self, *names: str) -> None:
        """Let daemons that hang run again, by default all."""
        for name in names or self.daemons:
            self.daemons[name].process.send_signal(signal.SIGCONT)

    def problems(self) -> list[str]:
        """Crashes, sanitizer reports and leaks, in every daemon that has run here."""
        found = [problem for daemon in self._runs for problem in daemon.problems()]
        ended = [name for name, daemon in self.daemons.items() if not daemon.running]
        return found + [f"{self.name}: {name} has ended" for name in ended]

    def log(self, daemon: str = "") -> str:
        return (self.logdir / f"{daemon or self.igp.daemon}.log").read_text(errors="replace")

    def vty(self, command: str, daemon: str = "") -> str:
        """The output of one show, clear or debug command, without the cost of vtysh."""
        status, output = self.daemons[daemon or self.igp.daemon].ask(command)
        assert status == 0, f"{self.name}: {command!r} ended with status {status}:\n{output}"
        return output

    def json(self, command: str, daemon: str = "") -> Any:
        """vty(), with the word json added and the answer parsed."""
        return json.loads(self.vty(command.removesuffix(" json") + " json", daemon))

    def vtysh(self, *commands: str) -> tuple[int, str]:
        """The status and output of vtysh, which stops at the first command that fails."""
        return self.execute(["vtysh", *(word for line in commands for word in ("-c", line))])

    def configure(self, text: str) -> None:
        """Enter configuration lines through vtysh.  All must be accepted."""
        lines = [line for line in textwrap.dedent(text).splitlines() if line.strip()]
        status, output = self.vtysh("configure terminal", *lines)
        assert status == 0, f"{self.name} refused {lines}:\n{output}"

    def configure_igp(self, *lines: str) -> None:
        self.configure("\n".join([self.igp.node, *lines]))

    def clear(self, what: str = "damping") -> None:
        self.vty(f"clear {self.igp.dcm} {what}")

    def summary_text(self) -> str:
        return self.vty(f"show {self.igp.dcm}")

    @property
    def known_as(self) -> str:
        """Its name in other routers' show commands."""
        return self.address if self.options.igp == "ospf" else self.name

    def affinities(self, of: str, toward: "Router | None" = None) -> set[str]:
        """The affinities in the LSPs that this router has of another: on any link, or on one."""
        if self.options.igp == "ospf":
            return self._ospf_affinities(of, toward)
        found = set()
        for lsp in re.split(r"\n(?=\S)", self.vty("show isis database detail")):
            for link in lsp.split("Reachability: ") if lsp.startswith(f"{of}.00-") else ():
                if toward and not link.startswith(f"0000.0000.{toward.number:04d}."):
                    continue
                for mask in re.findall(r"Admin Group: (0x[0-9a-f]+)", link):
                    found |= {name for name, bit in AFFINITIES.items() if int(mask, 16) >> bit & 1}
        return found

    def _ospf_affinities(self, of: str, toward: "Router | None") -> set[str]:
        bits = {
            bit
            for area in self.json("show ip ospf flex-algo")["areas"]
            for link in area["links"]
            if link["from"] == f"10.255.0.{of[1:]}" and (not toward or link["to"] == toward.address)
            for bit in link["affinities"]
        }
        return {name for name, bit in AFFINITIES.items() if bit in bits}

    def fib(self) -> dict[str, list[Nexthop]]:
        """The kernel's IPv4 and IPv6 routes, by prefix, with their nexthops sorted."""
        routes = {}
        for family in (4, 6) if self.options.ipv6 else (4,):
            text = self.batch(["ip", "-oneline", f"-{family}"], "route show")
            for destination, nexthops in parse_routes(text).items():
                routes[with_length(destination, family)] = sorted(nexthops)
        routes.pop("fe80::/64", None)
        return routes

    def slots(self) -> dict[int, list[Nexthop]]:
        """The kernel's labels, with their nexthops in the order that it hashes over."""
        text = self.batch(["ip", "-oneline", "-M"], "route show")
        return {int(label): nexthops for label, nexthops in parse_routes(text).items()}

    def lfib(self) -> dict[int, list[Nexthop]]:
        """slots(), with the nexthops sorted."""
        return {label: sorted(nexthops) for label, nexthops in self.slots().items()}


def _shaper(interface: Interface) -> str:
    bps = int((interface.mbps or 0) * 1e6)
    burst = max(bps // 8 // 100, 2 * (interface.mtu + 14))  # 10 ms, or two packets
    return f"qdisc replace dev {interface.name} root tbf rate {bps}bit burst {burst} latency 50ms"
