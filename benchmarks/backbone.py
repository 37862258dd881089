# SPDX-License-Identifier: GPL-2.0-or-later
"""A REPETITA network of real routers loses a link, beside what dcm-sim predicts.

The widest link becomes 10 Mbit/s, and the demands are scaled so that the failure offers the
busiest link 110%.
"""

import argparse
import contextlib
import itertools
import json
import random
import socket
import struct
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from dcmtest import Network, Sample, overall, show
from dcmtest.framework import in_netns
from dcmtest.node import Host
from dcmtest.scenario import at_rest, forwarding
from dcmtest.waiting import in_background
from measure import check

WIDEST_MBPS = 10
PEAK, CONGESTED = 110, 90
WARM_UP_S, DURATION_S, FINAL_S = 10, 60, 15
FRAME_BYTES = 1250
STRATEGIES = ("stepwise", "optimal")

type Pair = tuple[int, int]


class Model(NamedTuple):
    """Routers are numbered from 1, as the real ones are."""

    links: list[tuple[int, int, int, int]]  # each once, with its metric and Mbit/s
    demands: dict[Pair, float]  # in kbit/s

    def simulate(self, *options: str) -> Any:
        count = max(max(link[:2]) for link in self.links)
        graph = [f"NODES {count}", "label x y", *(f"r{n + 1} 0 0" for n in range(count)), ""]
        graph += [f"EDGES {2 * len(self.links)}", "label src dest weight bw delay"]
        for a, b, metric, mbps in self.links:
            graph += [f"e {x - 1} {y - 1} {metric} {1000 * mbps} 0" for x, y in ((a, b), (b, a))]
        rows = (f"r{a},r{b},{kbps:f} kbit/s" for (a, b), kbps in self.demands.items())
        Path("/tmp/graph").write_text("\n".join(graph))
        Path("/tmp/demands").write_text("\n".join(rows))
        argv = ["dcm-sim", "/tmp/graph", "/tmp/demands", "--json", "--quiet", *options]
        argv += ["--warm-up", str(WARM_UP_S), "--duration", str(DURATION_S)]
        return json.loads(subprocess.run(argv, stdout=subprocess.PIPE, check=True).stdout)


def rows(path: str, keyword: str, width: int) -> list[list[float]]:
    """The last columns of a section."""
    lines = Path(path).read_text().split(keyword)[1].splitlines()[2:]
    return [[float(word) for word in line.split()[-width:]] for line in lines if line.strip()]


def read(stem: str) -> Model:
    edges = [row for row in rows(f"{stem}.graph", "EDGES", 5) if row[0] < row[1]]
    widest = max(row[3] for row in edges)
    links = [
        (int(a) + 1, int(b) + 1, int(metric), max(1, round(WIDEST_MBPS * kbps / widest)))
        for a, b, metric, kbps, _ in edges
    ]
    demands: dict[Pair, float] = {}
    for a, b, kbps in rows(f"{stem}.demands", "DEMANDS", 3):
        if a != b and kbps:
            pair = int(a) + 1, int(b) + 1
            demands[pair] = demands.get(pair, 0) + kbps
    return Model(links, demands)


def packet(source: Host, receiver: Host, number: int) -> bytes:
    """To an address of the receiver's prefix that it does not answer for."""
    noise = random.Random(number).randbytes(6)
    addresses = b"".join(
        socket.inet_aton(host.address())[:2] + bytes([2, last])
        for host, last in ((source, noise[0]), (receiver, noise[1]))
    )
    head = struct.pack("!BxH4xBB", 0x45, FRAME_BYTES - 14, 64, socket.IPPROTO_UDP)
    checksum: int = -sum(struct.unpack("!9H", head + addresses)) % 0xFFFF
    return (head + checksum.to_bytes(2) + addresses + noise[2:]).ljust(FRAME_BYTES - 14, b"\0")


@contextlib.contextmanager
def traffic(net: Network, model: Model) -> Iterator[None]:
    """Every demand at once, each evenly paced."""
    senders = {}
    for name, host in net.hosts.items():
        with in_netns(host.pid):
            senders[name] = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM)
        senders[name].bind(("eth0", 0))

    period_s, draw = 10, random.Random(1)
    schedule: list[tuple[float, socket.socket, bytes, tuple[object, ...]]] = []
    for (a, b), kbps in model.demands.items():
        gap_s = 8 * FRAME_BYTES / (1000 * kbps)
        due_s = draw.random() * gap_s
        mac = senders[f"h{a}"].getsockname()[4]
        while due_s < period_s:
            data = packet(net.hosts[f"h{a}"], net.hosts[f"h{b}"], len(schedule))
            schedule.append((due_s, senders[f"h{a}"], data, ("eth0", 0x0800, 0, 0, mac)))
            due_s += gap_s
    schedule.sort(key=lambda entry: entry[0])

    def send(done: threading.Event) -> None:
        start, slept_s = time.monotonic(), 0.0
        for lap in itertools.count():
            for due_s, sender, data, address in schedule:
                if lap * period_s + due_s > slept_s + 0.005:
                    slept_s = lap * period_s + due_s
                    if done.wait(max(0, start + slept_s - time.monotonic())):
                        return
                sender.sendto(data, address)

    with in_background(send):
        yield
    for sender in senders.values():
        sender.close()


def lost_percent(net: Network, model: Model, sample: Sample) -> float:
    delivered = sum(sample.mbps[f"r{name[1:]}-{name}"] for name in net.hosts)
    return max(0, 100 - 1e5 * delivered / sum(model.demands.values()))


def fail_link(net: Network, model: Model, a: str, b: str) -> list[Sample]:
    tables = forwarding(net)
    names = [name for name in net[a].interfaces if name.split("-")[1:2] == [b]]
    with traffic(net, model):
        time.sleep(WARM_UP_S)
        net[a].ip(*(f"link set {name} down" for name in names))
        samples = net.watch(DURATION_S)
    net[a].plug(*names)
    show.wait_until_calm(*net.routers.values())
    at_rest(net, tables, a)
    return samples


def compare(net: Network, model: Model, strategy: str, ends: list[str]) -> bool:
    predicted = model.simulate("--strategy", strategy, "--fail", ":".join(ends))
    for router in net.routers.values():
        router.configure_igp("dcm", f"strategy {strategy}")
    samples = fail_link(net, model, *ends)

    final = overall(samples[-FINAL_S:])
    congested = [i for i, sample in enumerate(samples, 1) if sample.peak >= CONGESTED]
    relief = f"{max(congested, default=0)} s" if final.peak < CONGESTED else "never"
    apart = [
        abs(final.utilization[f"{link['from']}-{link['to']}"] - link["finalPercent"])
        for link in predicted["links"]
    ]
    seconds = predicted["reliefSeconds"]
    sim_relief = "never" if seconds is None else f"{seconds:.1f} s"
    print(f"\n{strategy:9} Final peak  Relief  Lost at the end")
    print(f"real      {final.peak:9.1f}% {relief:>7} {lost_percent(net, model, final):15.2f}%")
    print(f"dcm-sim   {predicted['finalPeak']:9.1f}% {sim_relief:>7}")
    print(f"Final loads differ by {sum(apart) / len(apart):.1f} points, at most {max(apart):.1f}")
    agreed = (final.peak < CONGESTED) == (predicted["finalPeak"] < CONGESTED)
    return check(agreed, f"{strategy}: both relieve every link, or neither does")


def main() -> bool:
    parser = argparse.ArgumentParser(prog="dcmlab bench backbone", description=__doc__)
    parser.add_argument("network", nargs="?", default="/src/examples/networks/europe")
    parser.add_argument("--fail", metavar="A:B", help="routers, from 0; by default the worst link")
    args = parser.parse_args()

    model = read(args.network)
    if args.fail:
        ends = [f"r{int(index) + 1}" for index in args.fail.split(":")]
    else:
        failures = model.simulate("--strategy", "none", "--sweep")["sweep"]
        worst = max(failures, key=lambda failure: failure["offeredPeak"])
        ends = [worst["from"], worst["to"]]
    scale = PEAK / model.simulate("--strategy", "none", "--fail", ":".join(ends))["offeredPeak"]
    model = model._replace(demands={pair: kbps * scale for pair, kbps in model.demands.items()})
    before = model.simulate("--strategy", "none")["offeredPeak"]
    if before >= CONGESTED:
        parser.error(f"a link would be at {before:.0f}% before the failure: choose another --fail")

    net = Network(is_type="level-2-only")
    for a, b, metric, mbps in model.links:
        net.link(f"r{a}", f"r{b}", metric=metric, mbps=mbps)
    for name in list(net.routers):
        net.host(f"h{name[1:]}", name, sid=True)
    print(f"{len(net.routers)} routers, {len(model.links)} links, {len(model.demands)} demands")
    print(f"{'-'.join(ends)} fails, which takes the busiest link from {before:.0f}% to {PEAK}%")
    with net:
        results = [compare(net, model, strategy, ends) for strategy in STRATEGIES]
    return all(results)


if __name__ == "__main__":
    sys.exit(not main())
