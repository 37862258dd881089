# SPDX-License-Identifier: GPL-2.0-or-later
r"""A detour that cannot deliver gets no traffic, whatever the IGP says of it.

         r3 ====              The best detour is wide, and r3-r2 crosses a switch.  A second link
       /        \\            from r3 to r2 has a high metric until a test lowers it.
h1 - r1 -------- r2 - r6 - h6
       \        / \           h1 offers r1-r2 95%, which stock FRR carries without loss.
        r4 -- r5   h2
"""

import contextlib
import math
import re
import time

import pytest
from dcmtest import Twin, show, wait_for
from dcmtest.explicit import settings
from dcmtest.scenario import calm, set_strategy, wait_for_offload
from dcmtest.shapes import MBPS, configured, findings, metric, packets, sysctl

LOAD = 0.95 * MBPS
STRATEGIES = "stepwise", "optimal"
BEST = "r1", "r3", "r2"


@pytest.fixture(scope="module")
def network(variant):
    net = Twin(is_type="level-2-only", **variant)
    net.link("r1", "r2", mbps=MBPS)
    net.link("r1", "r3", mbps=40)
    net.lan("sw", "r3", "r2", mbps=40, kind="point-to-point")
    net.link("r3", "r2", mbps=10, metric=500)
    for a, b in ("r1", "r4"), ("r4", "r5"), ("r5", "r2"):
        net.link(a, b, mbps=MBPS)
    net.link("r2", "r6", mbps=40)
    for number in 1, 2, 6:
        net.host(f"h{number}", f"r{number}")
    with net:
        yield net


@pytest.fixture
def net(network):
    calm(network)
    return network


@contextlib.contextmanager
def dropping(router, interface, labelled=True):
    """An interface that drops detoured packets as they arrive.  The adjacency outlasts a test."""
    protocol = "ipv6" if router.options.srv6 else "mpls_uc" if labelled else "ip"
    router.tc(
        f"qdisc add dev {interface} clsact",
        f"filter add dev {interface} ingress protocol {protocol} bpf da bytecode '1,6 0 0 2'",
    )
    try:
        yield
    finally:
        router.tc(f"qdisc del dev {interface} clsact")


@contextlib.contextmanager
def missing_segments(net):
    """r3's kernel loses the labels that lead to r2, and zebra does not notice."""
    r3 = net["r3"]
    lines = r3.batch(["ip", "-oneline", "-M"], "route show").splitlines()
    lost = [line for line in lines if "r3-sw" in line]
    assert lost
    r3.batch(["ip", "-M"], *(f"route del {line.split()[0]}" for line in lost))
    try:
        yield
    finally:
        r3.batch(["ip", "-M"], *(f"route replace {line}" for line in lost))


@contextlib.contextmanager
def small_mtu(net):
    net._ip(["link set r2-sw mtu 1200"])
    try:
        yield
    finally:
        net._ip(["link set r2-sw mtu 1600"])


@contextlib.contextmanager
def filtering(router):
    """A router that forwards no probe."""
    router.ip("rule add ipproto udp dport 8503 blackhole")
    try:
        yield
    finally:
        router.ip("rule del ipproto udp dport 8503 blackhole")


FAULTS = {
    "mpls_input": lambda net: sysctl(net["r3"], "net/mpls/conf/r3-r1/input", 0, 1),
    "rp_filter": lambda net: sysctl(net["r2"], "net/ipv4/conf/r2-sw/rp_filter", 1, 0),
    "missing_label": missing_segments,
    "small_mtu": small_mtu,
    "silent_drop": lambda net: dropping(net["r3"], "r3-r1"),
}
NO_MPLS = pytest.mark.without("srv6", reason="SRv6 has no labels; a missing SID has its own test")
OF_LABELS = "mpls_input", "missing_label"
faults = pytest.mark.parametrize(
    "fault", [pytest.param(name, marks=[NO_MPLS] * (name in OF_LABELS)) for name in FAULTS]
)


def named(net, *routers):
    return " -> ".join(net[name].known_as for name in routers)


def route(net, host="h2"):
    return show.route(net["r1"], net.hosts[host].prefix)


def uses(net, interface, host="h2"):
    return any(hop.dev == interface for hop in net["r1"].fib()[net.hosts[host].prefix])


def offloaded(net, strategy, to="h2"):
    set_strategy(net, strategy)
    flow = net.flow("h1", to, LOAD)
    share = wait_for_offload(net["r1"], "r1-r2")
    assert uses(net, "r1-r3", to)
    return flow, share


def assert_explained(net, fault):
    """A router that knows of the fault says so itself.  Otherwise r1 names the detour."""
    if fault == "mpls_input":
        assert findings(net["r3"])["mpls-input"]["interface"] == "r3-r1"
    elif fault == "rp_filter" and not net["r2"].options.srv6:
        assert findings(net["r2"])["rp-filter"]["interface"] == "r2-sw"
    else:
        said = [f for f in show.summary(net["r1"])["findings"] if f["id"] == "detour-failed"]
        finding, *_ = (f for f in said if f"{named(net, *BEST)} (" in f["message"])
        assert finding["reason"] == ("probe-too-big" if fault == "small_mtu" else "probe-failed")
        assert ("full-size" in finding["message"]) == (fault == "small_mtu")


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_sound_detour_is_verified_within_a_hundredth_of_a_link(net, strategy):
    offloaded(net, strategy)
    assert route(net)["verified"] and not findings(net["r1"])
    interval_ms = show.summary(net["r1"])["probeIntervalMs"]
    assert 250 <= interval_ms <= 600
    assert f"every {interval_ms / 1000:g} s for each detour" in net["r1"].summary_text()
    with net["r1"].capture("r1-r2", "udp port 8503") as capture:
        time.sleep(10)
    probes = re.findall(r" (IP6?) .* length (\d+)", "\n".join(packets(capture)))
    sizes = [int(size) + {"IP": 42, "IP6": 62}[family] for family, size in probes]
    assert max(sizes) >= 1500 and len(sizes) >= 16
    assert 8 * sum(sizes) / 10 <= 0.01 * MBPS * 1e6


@faults
@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_detour_that_is_already_broken_costs_nothing(net, strategy, fault):
    set_strategy(net, strategy)
    with FAULTS[fault](net):
        time.sleep(3)
        net.flow("h1", "h2", LOAD)
        with net.compare() as seen:
            time.sleep(10)
        assert seen.dcm.lost == seen.stock.lost == 0, seen
        assert_explained(net, fault)
        if strategy == "optimal":
            assert net.measure(2).peak < 85


@faults
@pytest.mark.parametrize("strategy", STRATEGIES)
def test_traffic_leaves_a_detour_within_a_second_of_its_breaking(net, strategy, fault):
    offloaded(net, strategy)
    with FAULTS[fault](net):
        with net.compare() as seen:
            time.sleep(10)
        print(seen)
        assert seen.dcm.lost and seen.worse_seconds in ([], [0]), seen
        assert sum(seen.dcm.by_second[1:]) == 0, seen
        assert_explained(net, fault)
        if strategy == "optimal":
            assert net.measure(2).peak < 85


def test_a_repaired_detour_is_used_again_after_a_hold(net):
    offloaded(net, "stepwise")
    with dropping(net["r3"], "r3-r1"):
        time.sleep(2)
    time.sleep(6)
    show.wait_for_reason(net["r1"], net.hosts["h2"].prefix, "probe-failed")
    assert not uses(net, "r1-r3")
    wait_for_offload(net["r1"], "r1-r2")
    assert "detour-failed" not in findings(net["r1"])


def test_one_broken_branch_of_two_is_found(net):
    set_strategy(net, "stepwise")
    with metric(net["r3"], "r3-r2", 10), dropping(net["r2"], "r2-r3", labelled=False):
        net.flow("h1", "h2", LOAD)
        with net.compare() as seen:
            time.sleep(5)
        assert seen.dcm.lost == 0, seen
        show.wait_for_reason(net["r1"], net.hosts["h2"].prefix, "probe-failed")


def test_a_detour_to_a_distant_exit_is_blamed_too(net):
    offloaded(net, "stepwise", to="h6")
    with dropping(net["r3"], "r3-r1"), net.compare() as seen:
        time.sleep(5)
    assert seen.dcm.lost and sum(seen.dcm.by_second[1:]) == 0, seen


@pytest.mark.parametrize("to", ["h2", "h6"])
def test_an_exit_that_filters_probes_is_still_relieved(net, to):
    exit_router = net[f"r{to[1]}"]
    with filtering(exit_router), contextlib.ExitStack() as stack:
        if exit_router.options.srv6:
            exit_router.batch(["ip", "-6"], "rule add ipproto udp dport 8503 blackhole")
            stack.callback(exit_router.batch, ["ip", "-6"], "rule del ipproto udp dport 8503")
        flow, _ = offloaded(net, "stepwise", to)
        assert net.measure(3).count(flow).lost == 0
        said = [(f["id"], f.get("router")) for f in show.summary(net["r1"])["findings"]]
        assert ("probes-filtered", exit_router.known_as) in said
        assert not route(net, to)["verified"]
    wait_for(lambda: route(net, to)["verified"], "the probes to return", 10)
    wait_for(lambda: not findings(net["r1"]), "the finding to clear", 10)


def test_a_full_way_back_is_not_blamed_on_the_detour(net):
    flow, share = offloaded(net, "stepwise")
    net["r2"].vty(f"{net['r2'].igp.dcm} pause")
    try:
        back = net.flow("h2", "h1", 1.3 * MBPS)
        after = net.measure(30)
        assert after.count(back).loss > 0.2 and after.count(flow).lost == 0
        assert "detour-failed" not in show.events(net["r1"])
        assert show.interface(net["r1"], "r1-r2")["sharePercent"] >= share
    finally:
        net["r2"].vty(f"{net['r2'].igp.dcm} resume")


def test_verify_off_sends_no_probe(net):
    with settings(net["r1"], "verify off", undo="no verify"):
        with net["r1"].capture("r1-r2", "udp port 8503") as capture:
            offloaded(net, "optimal")
        assert not packets(capture) and not route(net)["verified"]
        assert "  verify off\n" in net["r1"].vty("show running-config")


@pytest.mark.only("srv6", reason="labels have their own case among the faults")
@pytest.mark.parametrize("to", ["h2", "h6"])
def test_an_exit_whose_kernel_lacks_its_sid_gets_no_traffic(net, to):
    set_strategy(net, "stepwise")
    exit_router = net[f"r{to[1]}"]
    rule = f"to {exit_router.decapsulation_sid(128, 4)} blackhole"
    exit_router.batch(["ip", "-6"], f"rule add {rule}")
    try:
        net.flow("h1", to, LOAD)
        with net.compare() as seen:
            time.sleep(10)
        assert seen.dcm.lost == 0, seen
        show.wait_for_reason(net["r1"], net.hosts[to].prefix, "probe-failed")
    finally:
        exit_router.batch(["ip", "-6"], f"rule del {rule}")


@pytest.mark.only("isis", reason="only IS-IS over MPLS gives each prefix a label of its own here")
@pytest.mark.parametrize("count", [50, 60])
def test_fifty_detours_are_all_left_within_a_second(net, count):
    """Beyond fifty, the time grows in proportion."""
    r1, r2 = net["r1"], net["r2"]
    prefixes = [f"10.254.0.{n}/32" for n in range(1, count - 2)]
    sids = [
        f"segment-routing prefix {prefix} algorithm 128 index {2000 + n}"
        for n, prefix in enumerate(prefixes)
    ]
    r2.ip(*(f"address add {prefix} dev lo" for prefix in prefixes))
    with configured(r2, "igp", "\n".join(sids), "\n".join(f"no {sid}" for sid in sids)):
        time.sleep(3)
        offloaded(net, "stepwise")
        labels = {hop.labels for hops in r1.fib().values() for hop in hops if hop.dev == "r1-r3"}
        assert len(labels) >= count
        with dropping(net["r3"], "r3-r1"), net.compare() as seen:
            time.sleep(count / 50)
            assert not any(len(hops) > 1 for prefix, hops in r1.fib().items() if prefix in prefixes)
            time.sleep(3)
        assert seen.dcm.lost and sum(seen.dcm.by_second[math.ceil(count / 50) :]) == 0, seen
    r2.ip(*(f"address del {prefix} dev lo" for prefix in prefixes))
