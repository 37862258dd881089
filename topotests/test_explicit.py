# SPDX-License-Identifier: GPL-2.0-or-later
"""The strategies over explicit paths, and the measuring of traffic, on the triangle.

                   r3 -- h3
                  /  \\
    h4 -- r4 -- r1 -- r2 -- r5 -- h5, whose prefix has a SID, and h7
                |     |
                h1    h2, h6 and h8

The triangle's links carry 10 Mbit/s, and the others 100.  IS-IS does not know h7 and h8.  Every
router has the README's configuration and `strategy optimal`.
"""

import contextlib
import math
import signal
import socket
import struct
import subprocess
import time
from pathlib import Path

import pytest
from dcmtest import Network, overall, shares, wait_for
from dcmtest.explicit import enter, relief_s, rest, settings
from dcmtest.framework import in_netns
from dcmtest.show import interface, route, summary, wait_for_reason

DETOUR = ("r1-r3", "r3-r2")
SERVICE_LABEL = 100

R1_ROUTES = """
ip route 10.107.0.0/16 10.255.0.5
ip route 10.108.1.0/24 10.106.0.1
"""
R4_ROUTES = f"""
ip route 10.108.2.0/24 10.255.0.2 label {SERVICE_LABEL}
ipv6 route 2001:db8:108::/64 2001:db8:ffff::2
"""


@pytest.fixture(scope="module")
def triangle(variant):
    net = Network(dcm="strategy optimal", ipv6=True, **variant)
    net.router("r1", daemons=("staticd",), config=R1_ROUTES)
    net.router("r4", daemons=("staticd",), config=R4_ROUTES)
    net.triangle()
    net.link("r2", "r5", mbps=100)
    for number, router in enumerate(("r1", "r2", "r3", "r4", "r5", "r2", "r5", "r2"), 1):
        net.host(f"h{number}", router, sid=number == 5, advertise=number < 7)
    with net:
        yield net


@pytest.fixture
def net(triangle):
    rest(triangle)
    return triangle


def taps(router):
    """The rings that zebra has mapped."""
    return Path(f"/proc/{router.daemons['zebra'].process.pid}/maps").read_text().count("socket:[")


def threads(router):
    tasks = Path(f"/proc/{router.daemons[router.igp.daemon].process.pid}/task")
    return {comm.read_text().strip() for comm in tasks.glob("*/comm")}


def detour(net):
    return [net[name].known_as for name in ("r1", "r3", "r2")]


def traffic_mbps(router, prefix):
    return route(router, prefix).get("trafficBps", 0) / 1e6


def adjacency_labels(router, dev):
    """The IPv4 ones, from the default SRLB.  ospfd has a protected one too."""
    text = router.batch(["ip", "-oneline", "-M"], "route show")
    lines = (line for line in text.splitlines() if " via inet " in line and f" dev {dev} " in line)
    return sorted(int(line.split()[0]) for line in lines if line.startswith("15"))


def segments_by_r3(net):
    r3 = net["r3"]
    if not r3.options.srv6:
        return (adjacency_labels(r3, "r3-r2")[-1],)
    fib = r3.fib()
    (end_x,) = (sid for sid in r3.local_sids() if fib[f"{sid}/128"][0].dev == "r3-r2")
    return end_x, net["r2"].decapsulation_sid(0, 4)


def check_relief(net, source, destination, hops, within_s):
    tables, expired = net.tables(), net.expired()
    flow = net.flow(source, destination, 12)
    surge = net.watch(within_s + 3, every=0.25)
    print(f"relief after {relief_s(surge, 'r1-r2'):.2f} s")
    assert relief_s(surge, "r1-r2") <= within_s, surge
    assert all(sample.utilization[link] < 90 for sample in surge for link in DETOUR), surge
    assert overall(surge[-8:]).count().lost == 0 and surge[-1].utilization["r3-r2"] > 30

    count = flow.count()
    direct, *detoured = sorted(hops)
    assert set(count.hops) == {direct, *map(net.spent, detoured)} and count.duplicates == 0
    assert net.expired() == expired
    return flow, tables


def check_restoration(net, flow, tables):
    assert net.tables() != tables
    flow.rate(3)
    first = flow.mark()
    wait_for(lambda: not interface(net["r1"], "r1-r2")["congested"], "restoration", 40, every=1)
    assert net.measure(2).utilization["r1-r3"] < 1
    wait_for(lambda: net.tables() == tables, "the FIB and LFIB to return", 6, every=2)
    assert flow.count(first).lost == 0


def test_optimal_relieves_ip_traffic_within_two_seconds_and_restores(net):
    flow, tables = check_relief(net, "h1", "h2", hops={2, 3}, within_s=2)
    detours = [hop for hop in net["r1"].fib()[net.hosts["h2"].prefix] if hop.dev == "r1-r3"]
    assert [hop.labels for hop in detours] == [segments_by_r3(net)]
    check_restoration(net, flow, tables)


@pytest.mark.without("srv6", reason="SRv6's transit traffic is in test_srv6.py")
def test_optimal_relieves_labelled_traffic_within_two_seconds_and_restores(net):
    ((_, (label,), _),) = net["r4"].fib()[net.hosts["h5"].prefix]
    # The detour is a hop longer, but Linux passes no TTL on to the label under one that it pops.
    flow, tables = check_relief(net, "h4", "h5", hops={4}, within_s=2)
    assert 25 <= shares(net["r1"].lfib()[label])["r1-r3"] <= 60
    check_restoration(net, flow, tables)


@pytest.mark.parametrize("strategy", ["local", "proportional", "optimal traffic estimate"])
def test_a_strategy_that_does_not_measure_relieves_and_restores(net, strategy):
    with settings(net["r1"], f"strategy {strategy}"):
        within_s = 7 if "estimate" in strategy else 3
        flow, tables = check_relief(net, "h1", "h2", hops={2, 3}, within_s=within_s)
        assert taps(net["r1"]) == 0
        check_restoration(net, flow, tables)


@pytest.mark.without("ospf", "srv6", reason="it needs both labels and IPv6")
def test_each_kind_of_packet_counts_for_the_route_that_it_follows(net):
    r1, r2, r4, r5 = (net[name] for name in ("r1", "r2", "r4", "r5"))
    h2, h5, h6, h8 = (net.hosts[name] for name in ("h2", "h5", "h6", "h8"))
    qdiscs = r1.tc("qdisc show")
    assert taps(r1) == 0

    h5.own("10.105.2.0/23")
    h8.own("10.108.2.0/24")
    r2.run(f"ip -M route replace {SERVICE_LABEL} via inet {h8.address()} dev r2-h8")
    engineered = {"10.105.2.0": r2.label(r5, 128), "10.105.3.0": adjacency_labels(r2, "r2-r5")[-1]}
    for first, label in engineered.items():
        r1.ip(f"route add {first}/24 encap mpls {label} via {r2.interfaces['r2-r1'].address}")
        net.flow("h1", "h5", 0.5, to=first)
    ping = ["ping", "-q", "-Q", "0xc0", "-i", "0.01", "-s", "1472", "-w", "20", h2.address()]
    control = net.hosts["h1"].popen(ping, stdout=subprocess.DEVNULL)
    try:
        expected = {
            h2.prefix: net.flow("h1", "h2", 1.5),
            h2.prefix6: net.flow("h1", "h2", 1, family=6),
            h5.prefix: net.flow("h4", "h5", 1.2),  # by its label
            r5.loopback: net.flow(
                "h1", "h7", 0.8
            ),  # by the label of the route that it resolves over
            h6.prefix: net.flow("h1", "h8", 0.4),  # the same, with no label
            r2.loopback: net.flow("h4", "h8", 0.7, to="10.108.2.0"),  # only a service label is left
            r2.loopback6: net.flow(
                "h4", "h8", 0.5, family=6
            ),  # no label is left, and r1 has no route
        }
        wait_for(lambda: interface(r1, "r1-r2")["metered"], "the first figures", 0.8, every=0.05)
        sample = net.measure(2)
        assert 76 < sample.utilization["r1-r2"] < 88 and sample.count().lost == 0
        measured = {prefix: traffic_mbps(r1, prefix) for prefix in expected}
        assert measured == pytest.approx({p: flow.mbps for p, flow in expected.items()}, abs=0.1)
        assert (taps(r1), taps(r4)) == (1, 0) and r1.tc("qdisc show") == qdiscs
    finally:
        control.kill()
        control.wait()
        r1.ip(*(f"route del {first}/24" for first in engineered))
    rest(net)
    assert taps(r1) == 0


@pytest.mark.only("isis", reason="the meter is the same for all")
def test_a_fast_link_is_sampled(net):
    """21,000 packets a second, of which zebra reads at most 8,000."""
    net.flow("h4", "h1", 77, size=486)
    net.flow("h4", "h2", 6, size=486)
    net.measure(1.3)
    assert traffic_mbps(net["r4"], net.hosts["h1"].prefix) == pytest.approx(77, abs=3)
    assert traffic_mbps(net["r4"], net.hosts["h2"].prefix) == pytest.approx(6, abs=2)


@pytest.mark.only("isis", reason="the meter is the same for all")
def test_a_probe_takes_over_where_packets_cannot_be_sampled(net):
    r1 = net["r1"]
    # This leaves no memory for a socket filter.
    r1.sysctl("net.core.optmem_max", 0)
    try:
        check_relief(net, "h1", "h2", hops={2, 3}, within_s=7)
        assert not interface(r1, "r1-r2")["metered"] and taps(r1) == 0
        # The socket that receives the detours' probes needs a filter too.
        findings = {found.get("interface"): found for found in summary(r1)["findings"]}
        assert {found["id"] for found in findings.values()} - {"probes-filtered"} == {
            "traffic-meter"
        }
        assert "Cannot allocate memory" in findings["r1-r2"]["message"]
        assert "Cannot allocate memory" in r1.log()
    finally:
        r1.sysctl("net.core.optmem_max", 131072)
    rest(net)
    net.flow("h1", "h2", 8)
    wait_for(lambda: not summary(r1)["findings"], "the finding to go", 3)


def test_a_dry_run_shows_the_offered_traffic_and_its_split_and_moves_nothing(net):
    r1, prefix = net["r1"], net.hosts["h2"].prefix

    def routes():
        """But for those to the OFA's locators, which follow the signals."""
        return {to: hops for to, hops in r1.fib().items() if not to.startswith("fc00:128:")}

    fib = routes()
    with settings(r1, "dry-run", undo="no dry-run"):
        flow = net.flow("h1", "h2", 13)
        assert net.measure(4).utilization["r1-r3"] < 1 and routes() == fib
        shown = route(r1, prefix)
        assert shown["trafficBps"] == pytest.approx(13e6, rel=0.05)  # only 10 leave the queue
        assert shown["dryRun"] and 35 <= shown["sharePercent"] <= 60
        assert shown["detour"]["routers"] == detour(net)
        flow.stop()


def test_show_agrees_with_the_kernel_and_a_filter_keeps_a_prefix_in_place(net):
    r1, moved, kept = net["r1"], net.hosts["h2"].prefix, net.hosts["h6"].prefix
    r1.configure(f"ip prefix-list MOVE permit {moved}")
    with settings(r1, "ip prefix-list MOVE", undo="no ip prefix-list MOVE"):
        net.flow("h1", "h2", 7)
        stays = net.flow("h1", "h6", 5)
        assert net.watch(5)[-1].peak < 90
        assert set(stays.count().hops) == {2}
        wait_for_reason(r1, kept, "filtered")

        (shown,) = summary(r1, "offload")["routes"]
        assert shown["prefix"] == moved and shown["detour"]["routers"] == detour(net)
        assert shown["sharePercent"] == pytest.approx(shares(r1.fib()[moved])["r1-r3"], abs=1)
        assert " -> ".join(detour(net)) in r1.vty(f"show {r1.igp.dcm} prefix {moved}")
        assert moved in r1.vty(f"show {r1.igp.dcm} offload")
        assert "r1-r2" in r1.vty(f"show {r1.igp.dcm} history")
        assert summary(r1)["findings"] == []


def arrives_directly(net, sender, address, dscp, count=60):
    """How many of some packets to r2, each from a new port as a session is, come by r2-r1."""
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    option = (socket.IPPROTO_IP, socket.IP_TOS)
    if family == socket.AF_INET6:
        option = (socket.IPPROTO_IPV6, socket.IPV6_TCLASS)
    with in_netns(net["r2"].pid):
        receiver = socket.socket(family, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
    with receiver:
        receiver.bind(("", 3784))
        receiver.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, b"r2-r1")
        for _ in range(count):
            with in_netns(sender.pid), socket.socket(family, socket.SOCK_DGRAM) as session:
                session.setsockopt(*option, dscp << 2)
                session.sendto(b"x", (address, 3784))
            time.sleep(0.005)
        time.sleep(0.2)
        arrived = 0
        with contextlib.suppress(BlockingIOError):
            while receiver.recv(1):
                arrived += 1
    return arrived


@pytest.mark.parametrize(
    "family", [4, pytest.param(6, marks=pytest.mark.without("ospf", reason="OSPFv2 has no IPv6"))]
)
def test_control_traffic_stays_on_the_primary_link(net, family):
    """r2's loopback moves with h2's prefix.  Packets in CS6 and CS7 do not, nor a link's own."""
    r1, r2, h1 = net["r1"], net["r2"], net.hosts["h1"]
    address = r2.address if family == 4 else r2.address6

    def policy():
        return r1.batch(["ip", f"-{family}"], "rule show", "route show table all").count("4473677")

    assert policy() == 0
    flow = net.flow("h1", "h2", 14, family=family)
    net.watch_until(lambda sample: sample.peak < 90, 4)
    net.watch(2)
    assert 15 < arrives_directly(net, r1, address, 0) < 45
    for sender, dscp in (r1, 48), (r1, 56), (h1, 48):
        assert arrives_directly(net, sender, address, dscp) == 60, (sender.name, dscp)
    assert arrives_directly(net, r1, r2.interfaces["r2-r1"].address, 0) == 60
    assert policy() > 2

    flow.stop()
    wait_for(lambda: policy() == 0, "the rules and their table to go", 60, every=2)


def own_lsp(net, name, port):
    """The frame of a router's next level-1 LSP, which a change of load brings about."""
    with in_netns(net[name].pid):
        tap = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
        tap.bind((port, 3))
    with tap:
        tap.settimeout(5)
        net.flow("h3", "h2", 1)
        lsp_id = bytes.fromhex(f"00000000{net[name].number:04d}0000")
        for _ in range(100):
            frame = tap.recv(2000)
            if frame[17:18] == b"\x83" and frame[21] == 18 and frame[29:37] == lsp_id:
                return frame
    raise AssertionError(f"{name} sent no LSP")


def with_load(frame, bytes_per_s):
    """The next instance of an LSP, with this load on every link."""
    load = b"\x08\x00\x27\x04"  # the two application masks, then sub-TLV 39
    head, *links = frame.split(load)
    assert links
    frame = bytearray(
        load.join([head, *(struct.pack("!f", bytes_per_s) + tail[4:] for tail in links)])
    )
    frame[37:43] = struct.pack("!IH", int.from_bytes(frame[37:41]) + 1, 0)
    covered = frame[29:]
    first, second = sum(covered), sum(b * (len(covered) - i) for i, b in enumerate(covered))
    x = ((len(covered) - 13) * first - second) % 255 or 255
    frame[41:43] = x, (-first - x) % 255 or 255
    return bytes(frame)


@pytest.mark.without(
    "ospf", "srv6", reason="it forges an IS-IS LSP, which both data planes read alike"
)
@pytest.mark.parametrize(
    "load, least, most",
    [(0, 20, 45), (math.nan, 4, 13), (-1e6, 4, 13), (1e30, 4, 13)],
    ids=["zero", "nan", "negative", "absurd"],
)
def test_a_nonsensical_load_is_unknown(net, load, least, most):
    """A link of unknown load is taken to be at 70%, which leaves room for 9%."""
    time.sleep(7)  # r1 counts its last move for 12 s, unless the advertised load changes
    frame = with_load(own_lsp(net, "r3", "r3-r1"), load)
    net.flows[-1].stop()
    isisd = net["r3"].daemons["isisd"].process
    isisd.send_signal(signal.SIGSTOP)  # or it would correct its LSP
    try:
        with in_netns(net["r3"].pid), socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as sender:
            sender.sendto(frame, ("r3-r1", 0))
        time.sleep(0.2)
        flow = net.flow("h1", "h2", 10)
        assert least < net.watch(3)[-1].utilization["r3-r2"] < most
        flow.stop()
    finally:
        isisd.send_signal(signal.SIGCONT)


def test_measuring_resumes_after_zebra_restarts(net):
    r1 = net["r1"]
    net.flow("h1", "h2", 8)
    wait_for(lambda: taps(r1), "a tap", 2)
    r1.stop("zebra")
    r1.start("zebra")
    wait_for(lambda: taps(r1) == 1 and interface(r1, "r1-r2")["metered"], "a new tap", every=1)
    net.converge()


def test_removing_dcm_in_a_surge_ends_its_thread_its_tap_and_its_offloads(net):
    r1 = net["r1"]
    tables = net.tables()
    net.flow("h1", "h2", 12)
    net.watch_until(lambda sample: sample.utilization["r1-r3"] > 20, 4)
    assert "dcm_planner" in threads(r1) and taps(r1) == 1

    enter(r1, "no dcm")
    time.sleep(0.5)
    assert "dcm_planner" not in threads(r1) and taps(r1) == 0
    assert set(shares(r1.fib()[net.hosts["h2"].prefix])) == {"r1-r2"}
    wait_for(lambda: net.tables() == tables, "the OFA's labels to return", 6, every=2)

    # A second planner starts, and is still there when the daemons stop.
    lines = "affinity congestion congested\naffinity high-utilization busy\nstrategy optimal"
    enter(r1, f"dcm\ndataplane {r1.options.dataplane}\n{lines}")
    net.watch_until(lambda sample: sample.peak < 90, 8)
    assert "dcm_planner" in threads(r1)
