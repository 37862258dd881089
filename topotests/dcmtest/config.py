# SPDX-License-Identifier: GPL-2.0-or-later
"""A router's settings, and the frr.conf that they stand for."""

import textwrap
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from . import srv6

OFA = 128
AFFINITIES = {"congested": 30, "busy": 31}
SRGB_BASE = 16000
DCM_NODE = f"""
affinity congestion congested
affinity high-utilization busy
offload algorithm 0 via {OFA}
"""

# The Options that the tests of behaviour and faults run with.  lab/test.sh names them too.
VARIANTS: dict[str, dict[str, Any]] = {
    "isis": {},
    "ospf": {"igp": "ospf"},
    "srv6": {"dataplane": "srv6"},
}


class Igp(NamedTuple):
    """How an IGP words things."""

    daemon: str
    node: str
    dcm: str  # after show and clear, and under an interface
    metric: str
    throttle: str  # the time between two LSPs or LSAs, in {seconds} or {ms}


IGPS = {
    "isis": Igp("isisd", "router isis 1", "isis dcm", "isis metric", "lsp-gen-interval {seconds}"),
    "ospf": Igp(
        "ospfd", "router ospf", "ip ospf dcm", "ip ospf cost", "timers throttle lsa all {ms}"
    ),
}


@dataclass
class Options:
    """The defaults give the configuration of the README."""

    igp: str = "isis"  # or ospf
    dataplane: str = "sr-mpls"  # or srv6, which has IPv6 and no MPLS
    dcm: str | None = ""  # more lines for the dcm node; None for no node
    dcm_base: str = DCM_NODE  # the lines that it starts with
    isis: str = ""  # more lines under router isis
    ospf: str = ""  # more lines under router ospf
    routing: str = ""  # more lines under either
    config: str = ""  # more lines at the top level
    flex_algo: bool = True  # takes part in the offload algorithm
    segment_routing: bool = True  # without, IS-IS has no labels at all
    modules: bool = True  # zebra and the IGP run with -M dcm
    fib: bool = True  # without, zebra keeps its routes from the kernel
    legacy: bool = False  # Debian's unpatched FRR: no modules, and outside the offload algorithm
    daemons: tuple[str, ...] = ()  # beside mgmtd, zebra and the IGP: staticd, bgpd, bfdd, sharpd
    is_type: str | None = None
    area: str = "49.0001"
    ospf_area: int = 0  # of its loopback, and of interfaces that name none
    # On point-to-point links.  In virtual time, ten hellos in a row can meet a full queue at the
    # same point of a burst.
    ospf_dead_s: int = 40
    ipv4: bool = True
    ipv6: bool = False
    multi_topology: bool = False
    srgb: int = SRGB_BASE
    sid_flags: str = ""  # for the loopback's SIDs: explicit-null or no-php-flag

    def __post_init__(self) -> None:
        if self.legacy:
            self.modules = self.flex_algo = False
        if self.igp == "ospf":
            self.ipv6 = False
        if self.srv6:
            self.ipv6 = True
        if not self.modules:
            self.dcm = None

    @property
    def srv6(self) -> bool:
        return self.dataplane == "srv6"

    @property
    def algorithms(self) -> list[int]:
        return [0, OFA] if self.flex_algo else [0]


@dataclass
class Interface:
    name: str
    mac: str
    addresses: list[str]
    mtu: int
    mbps: float | None = None  # the rate that it is shaped to
    bandwidth: bool = True  # configure that rate as its bandwidth
    kind: str | None = "point-to-point"  # or broadcast, passive, or None to keep it out of the IGP
    metric: int = 10
    ospf_area: int | None = None
    config: str = ""  # more lines for its interface node
    arp: bool = True
    sids: list[tuple[str, int]] = field(default_factory=list)  # prefixes and their SID indexes

    @property
    def address(self) -> str:
        return self.addresses[0].split("/")[0]


def _lines(text: str, depth: int) -> list[str]:
    return [" " * depth + line for line in textwrap.dedent(text).splitlines() if line.strip()]


def _isis_interface(interface: Interface, options: Options) -> list[str]:
    lines = [" ip router isis 1"] if options.ipv4 else []
    if options.ipv6:
        lines.append(" ipv6 router isis 1")
    if interface.kind == "passive":
        lines.append(" isis passive")
    else:
        # Small hellos get through a full queue, as they would with a router's priority queue.
        lines += [" isis hello-interval 1", " no isis hello padding"]
    if interface.kind == "point-to-point":
        lines.append(" isis network point-to-point")
    return [*lines, f" isis metric {interface.metric}"]


def _ospf_interface(interface: Interface, options: Options) -> list[str]:
    area = options.ospf_area if interface.ospf_area is None else interface.ospf_area
    lines = [f" ip ospf area {area}", f" ip ospf cost {interface.metric}"]
    if interface.kind == "passive":
        return [*lines, " ip ospf passive"]
    lines.append(" ip ospf hello-interval 1")
    # A LAN waits this long for its first election.
    if interface.kind != "point-to-point":
        return [*lines, " ip ospf dead-interval 10"]
    lines.append(" ip ospf network point-to-point")
    return [*lines, f" ip ospf dead-interval {options.ospf_dead_s}"]


def _interface(interface: Interface, options: Options) -> list[str]:
    lines = [f"interface {interface.name}"]
    if interface.bandwidth and interface.mbps and interface.mbps == int(interface.mbps):
        lines.append(f" bandwidth {int(interface.mbps)}")
    if interface.kind:
        lines += (_ospf_interface if options.igp == "ospf" else _isis_interface)(interface, options)
    return [*lines, *_lines(interface.config, 1), "exit"]


def _sids(interface: Interface, options: Options) -> list[str]:
    """Only a loopback has a SID in the offload algorithm: its index plus 1000."""
    lines = []
    for prefix, index in interface.sids:
        if ":" in prefix and not options.ipv6:
            continue
        command = f" segment-routing prefix {prefix}"
        if interface.name != "lo":
            lines.append(f"{command} index {index} n-flag-clear")
            continue
        lines.append(f"{command} index {index} {options.sid_flags}".rstrip())
        if options.flex_algo:
            line = f"{command} algorithm {OFA} index {1000 + index} {options.sid_flags}"
            lines.append(line.rstrip())
    return lines


def _isis(number: int, interfaces: list[Interface], options: Options) -> list[str]:
    lines = [f" is-type {options.is_type}"] if options.is_type else []
    lines += [" lsp-gen-interval 1", f" net {options.area}.0000.0000.{number:04d}.00"]
    if options.multi_topology:
        lines.append(" topology ipv6-unicast")
    if options.srv6:
        return [*lines, *srv6.isis_conf(options.algorithms, decapsulation=not options.legacy)]
    if not options.segment_routing:
        return lines
    lines.append(" segment-routing on")
    if options.srgb != SRGB_BASE:
        lines.append(f" segment-routing global-block {options.srgb} {options.srgb + 7999}")
    return [*lines, *(line for interface in interfaces for line in _sids(interface, options))]


def ofa_loopback(number: int) -> str:
    """With OSPF, the second loopback address, which has the SID in the offload algorithm."""
    return f"10.255.1.{number}/32"


def _ospf(number: int, options: Options) -> list[str]:
    lines = [f" ospf router-id 10.255.0.{number}", " timers throttle lsa all 1100"]
    lines.append(" capability opaque")
    # Before `segment-routing on`, which claims the blocks.
    if options.srgb != SRGB_BASE:
        block = f"{options.srgb} {options.srgb + 7999} local-block 14000 14999"
        lines.append(f" segment-routing global-block {block}")
    sids = [f"10.255.0.{number}/32 index {number}"]
    if options.flex_algo:
        sids.append(f"{ofa_loopback(number)} algorithm {OFA} index {1000 + number}")
    lines.append(" segment-routing on")
    return [
        *lines,
        *(f" segment-routing prefix {sid} {options.sid_flags}".rstrip() for sid in sids),
    ]


def igp_conf(number: int, interfaces: list[Interface], options: Options) -> list[str]:
    ospf = options.igp == "ospf"
    lines = [IGPS[options.igp].node]
    lines += _ospf(number, options) if ospf else _isis(number, interfaces, options)
    if options.flex_algo:
        lines += [f" flex-algo {OFA}", f"  dataplane {options.dataplane}", "  advertise-definition"]
        lines += ["  affinity exclude-any congested", " exit"]
    lines += _lines(options.ospf if ospf else options.isis, 1)
    lines += _lines(options.routing, 1)
    if options.dcm is not None:
        lines += [" dcm", *_lines(options.dcm_base, 2), *["  dataplane srv6"] * options.srv6]
        lines += [*_lines(options.dcm, 2), " exit"]
    lines.append("exit")
    ports = [line for interface in interfaces for line in _interface(interface, options)]
    # ospfd wants to know the loopback before its SID.
    return [*ports, *lines] if ospf else [*lines, *ports]


def frr_conf(name: str, number: int, interfaces: list[Interface], options: Options) -> str:
    lines = [f"hostname {name}", "log timestamp precision 3"]
    if not options.legacy:
        lines += [
            f"affinity-map {affinity} bit-position {bit}" for affinity, bit in AFFINITIES.items()
        ]
    if options.srv6:
        lines += srv6.zebra_conf(number, options.algorithms)
    lines += igp_conf(number, interfaces, options)
    return "\n".join([*lines, *_lines(options.config, 0), ""])
