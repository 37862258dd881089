# SPDX-License-Identifier: GPL-2.0-or-later
"""A router's settings, and the frr.conf that they stand for."""

import textwrap
from dataclasses import dataclass, field

OFA = 128
AFFINITIES = {"congested": 30, "busy": 31}
SRGB_BASE = 16000
DCM_NODE = f"""
affinity congestion congested
affinity high-utilization busy
offload algorithm 0 via {OFA}
"""


@dataclass
class Options:
    """The defaults give the configuration of the README."""

    dcm: str | None = ""  # more lines for the dcm node; None for no node
    dcm_base: str = DCM_NODE  # the lines that it starts with
    isis: str = ""  # more lines under router isis
    config: str = ""  # more lines at the top level
    flex_algo: bool = True  # takes part in the offload algorithm
    modules: bool = True  # zebra and isisd run with -M dcm
    legacy: bool = False  # Debian's unpatched FRR: no modules, and outside the offload algorithm
    daemons: tuple[str, ...] = ()  # beside mgmtd, zebra and isisd: staticd, bgpd, bfdd, sharpd
    is_type: str | None = None
    area: str = "49.0001"
    ipv6: bool = False
    multi_topology: bool = False
    srgb: int = SRGB_BASE
    sid_flags: str = ""  # for the loopback's SIDs: explicit-null or no-php-flag

    def __post_init__(self) -> None:
        if self.legacy:
            self.modules = self.flex_algo = False
        if not self.modules:
            self.dcm = None


@dataclass
class Interface:
    name: str
    mac: str
    addresses: list[str]
    mtu: int
    mbps: float | None = None  # the rate that it is shaped to
    bandwidth: bool = True  # configure that rate as its bandwidth
    kind: str | None = "point-to-point"  # or broadcast, passive, or None to keep it out of IS-IS
    metric: int = 10
    config: str = ""  # more lines for its interface node
    arp: bool = True
    sids: list[tuple[str, int]] = field(default_factory=list)  # prefixes and their SID indexes

    @property
    def address(self) -> str:
        return self.addresses[0].split("/")[0]


def _lines(text: str, depth: int) -> list[str]:
    return [" " * depth + line for line in textwrap.dedent(text).splitlines() if line.strip()]


def _interface(interface: Interface, options: Options) -> list[str]:
    lines = [f"interface {interface.name}"]
    if interface.bandwidth and interface.mbps and interface.mbps == int(interface.mbps):
        lines.append(f" bandwidth {int(interface.mbps)}")
    if interface.kind:
        lines.append(" ip router isis 1")
        if options.ipv6:
            lines.append(" ipv6 router isis 1")
        if interface.kind == "passive":
            lines.append(" isis passive")
        else:
            # Small hellos get through a full queue, as they would with a router's priority queue.
            lines += [" isis hello-interval 1", " no isis hello padding"]
        if interface.kind == "point-to-point":
            lines.append(" isis network point-to-point")
        lines.append(f" isis metric {interface.metric}")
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


def frr_conf(name: str, number: int, interfaces: list[Interface], options: Options) -> str:
    lines = [f"hostname {name}", "log timestamp precision 3"]
    if not options.legacy:
        lines += [
            f"affinity-map {affinity} bit-position {bit}" for affinity, bit in AFFINITIES.items()
        ]
    lines += ["router isis 1"]
    if options.is_type:
        lines.append(f" is-type {options.is_type}")
    lines += [" lsp-gen-interval 1", f" net {options.area}.0000.0000.{number:04d}.00"]
    if options.multi_topology:
        lines.append(" topology ipv6-unicast")
    lines.append(" segment-routing on")
    if options.srgb != SRGB_BASE:
        lines.append(f" segment-routing global-block {options.srgb} {options.srgb + 7999}")
    for interface in interfaces:
        lines += _sids(interface, options)
    if options.flex_algo:
        lines += [f" flex-algo {OFA}", "  dataplane sr-mpls", "  advertise-definition"]
        lines += ["  affinity exclude-any congested", " exit"]
    lines += _lines(options.isis, 1)
    if options.dcm is not None:
        lines += [" dcm", *_lines(options.dcm_base, 2), *_lines(options.dcm, 2), " exit"]
    lines.append("exit")
    for interface in interfaces:
        lines += _interface(interface, options)
    return "\n".join([*lines, *_lines(options.config, 0), ""])
