# SPDX-License-Identifier: GPL-2.0-or-later
"""What the tests of network shapes share, and all that they know of the IGPs and of labels.

Their links are slow and their flows few, because a packet costs more than a second does.
"""

import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from . import srv6
from .config import OFA
from .network import Network
from .router import Router
from .show import summary
from .tables import leads
from .traffic import Flow, Sample, overall
from .waiting import wait_for

MBPS = 4


def send(net: Network, source: str, to: str | list[str], mbps: float, **options: Any) -> Flow:
    return net.flow(source, to, mbps, **({"flows": 256} | options))


def rested(net: Network) -> Network:
    """The network once no link is marked, with no memory of an earlier test."""

    def marked() -> list[str]:
        return [
            port["name"]
            for router in net.routers.values()
            for port in summary(router, "interface")["interfaces"]
            if port["congested"] or port["highUtilization"]
        ]

    wait_for(lambda: not marked(), "the affinities to clear", 180, every=4)
    net.settle()
    for router in net.routers.values():
        router.clear("damping")
        router.clear("history")
    return net


def relief(net: Network, *congested: str, within: int = 40) -> Sample:
    """See just these links congest and be relieved.  Returns some seconds of the calm after."""
    expired = net.expired()
    surge = net.watch(2) + net.watch_until(lambda sample: sample.peak < 84, within)
    after = net.watch(5)
    full = {link for sample in surge for link, used in sample.utilization.items() if used >= 90}
    assert full == set(congested), surge
    assert all(sample.peak < 90 for sample in after), after
    assert overall(after).count().lost == 0
    assert overall(surge).count().duplicates == 0 and net.expired() == expired
    return overall(after)


def used(sample: Sample) -> set[str]:
    """The links that carried more than the IGP's own packets."""
    return {link for link in sample.capacity if sample.mbps[link] > 0.04}


def packets(capture: Path) -> list[str]:
    """A line for each packet."""
    argv = ["tcpdump", "-Z", "root", "-nr", str(capture)]
    return subprocess.run(argv, capture_output=True, text=True, check=True).stdout.splitlines()


def carried(net: Network, router: str, interface: str) -> set[Flow]:
    """The flows that cross an interface.  The TTL cannot tell: Linux loses it under two labels."""
    with net[router].capture(interface) as capture:
        time.sleep(1)
    text = "\n".join(packets(capture))
    return {flow for flow in net.flows if f".{flow.port}: " in text}


def findings(router: Router) -> dict[str, Any]:
    return {finding["id"]: finding for finding in summary(router)["findings"]}


@contextmanager
def sysctl(router: Router, name: str, value: int, usual: int) -> Iterator[None]:
    """A kernel setting for a while."""
    router.sysctl(name, value)
    try:
        yield
    finally:
        router.sysctl(name, usual)


@contextmanager
def configured(router: Router, node: str, lines: str, undo: str) -> Iterator[None]:
    """Lines for a while, in the node "igp", "dcm", "top" or that of an interface."""
    heads = {"top": "", "igp": router.igp.node, "dcm": f"{router.igp.node}\ndcm"}
    head = heads.get(node, f"interface {node}")
    router.configure(f"{head}\n{lines}")
    try:
        yield
    finally:
        router.configure(f"{head}\n{undo}")


def metric(router: Router, interface: str, value: int) -> Any:
    usual = router.interfaces[interface].metric
    return configured(router, interface, *(f"{router.igp.metric} {n}" for n in (value, usual)))


def overloaded(router: Router) -> Any:
    ospf = router.options.igp == "ospf"
    line = "max-metric router-lsa administrative" if ospf else "set-overload-bit"
    return configured(router, "igp", line, f"no {line}")


def throttled(router: Router, seconds: int) -> Any:
    """With that long between its LSPs."""
    line = router.igp.throttle.format
    return configured(
        router, "igp", line(seconds=seconds, ms=1000 * seconds), line(seconds=1, ms=1100)
    )


def slow(router: Router, ms: int) -> Any:
    """With that long from an LSP to its SPF."""
    if router.options.igp == "ospf":
        return configured(
            router, "igp", f"timers throttle spf {ms} {ms} {ms}", "no timers throttle spf"
        )
    delays = f"init-delay {ms} short-delay {ms} long-delay {ms} holddown 1000 time-to-learn 500"
    return configured(router, "igp", f"spf-delay-ietf {delays}", "no spf-delay-ietf")


@contextmanager
def reshaped(router: Router, **rates: int) -> Iterator[None]:
    """Interfaces at other rates for a while: reshaped(r1, r2=10) for r1-r2."""

    def apply(rates: dict[str, int]) -> None:
        for peer, mbps in rates.items():
            router.interfaces[f"{router.name}-{peer}"].mbps = mbps
            router.plug(f"{router.name}-{peer}")
            router.configure(f"interface {router.name}-{peer}\nbandwidth {mbps}")

    usual = {peer: int(router.interfaces[f"{router.name}-{peer}"].mbps or 0) for peer in rates}
    apply(rates)
    try:
        yield
    finally:
        apply(usual)


def fragments(router: Router, of: Router) -> list[str]:
    """The text of each fragment of another router's LSP."""
    parts = router.vty("show isis database detail").split(f"\n{of.name}.00-")[1:]
    return [part.split("\n\n")[0] for part in parts]


def prefix_sid(prefix: str, index: int, algorithm: int = 0, flags: str = "") -> str:
    """A line for a router's `routing` option."""
    which = f"algorithm {algorithm} " if algorithm else ""
    return f"segment-routing prefix {prefix} {which}index {index} {flags}\n"


def stacks(router: Router, prefix: str, interface: str) -> set[tuple[int | str, ...]]:
    """The label stacks or SID lists with which a route leaves by an interface."""
    return {hop.labels for hop in router.fib()[prefix] if hop.dev == interface}


def has_ofa_path(router: Router, to: Router) -> bool:
    """Whether the kernel still forwards offloaded traffic for another router."""
    if router.options.srv6:
        return leads(router.fib(), srv6.locator(to.number, OFA))
    return router.label(to, OFA) in router.slots()
