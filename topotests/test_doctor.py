# SPDX-License-Identifier: GPL-2.0-or-later
"""Leave out each prerequisite: `show isis dcm` names it and its fix, and no traffic moves."""

import re
import signal
from pathlib import Path

import pytest
from dcmtest import Network, shares, show, wait_for

# The first step comes well within this time, as the first test shows.
SURGE_S = 8
ISIS = "router isis 1\n"
DCM = ISIS + "dcm\n"
ALGO = ISIS + "flex-algo 128\n"
ALL = "r1 r2 r3"
SID = "segment-routing prefix 10.255.0.2/32 algorithm 128 index 1002"
NODE = DCM + "affinity congestion congested\naffinity high-utilization busy\n"
NODE += "offload algorithm 0 via 128"


@pytest.fixture(scope="module")
def net():
    net = Network(is_type="level-2-only", ipv6=True)
    for a, b in ("r1", "r2"), ("r1", "r3"), ("r2", "r3"):
        net.link(a, b, mbps=2)
    net.host("h1", "r1")
    net.host("h2", "r2")
    with net:
        yield net


@pytest.fixture(autouse=True)
def healthy(net):
    show.wait_until_calm(*net.routers.values())
    net["r1"].vty("clear isis dcm damping")


def find(router, name):
    return [finding for finding in show.summary(router)["findings"] if finding["id"] == name]


def expect(router, name, message, fix):
    """The finding appears, alike in text and JSON, and the manual explains it."""
    finding = wait_for(lambda: find(router, name), f"the finding {name}")[0]
    assert message in finding["message"] and fix in finding["fix"], finding
    text = router.vty("show isis dcm")
    assert f"[{name}]: {finding['message']}\n    fix: {finding['fix']}\n" in text
    assert ("not ready" in text) == (not show.summary(router)["ready"])
    assert finding["severity"] != "error" or "not ready" in text
    assert f"| `{name}` |" in (Path(__file__).parents[1] / "docs/troubleshooting.md").read_text()


def surge(net):
    """Overload r1-r2.  Returns the detour's peak load, the packets' hop counts and r1's route."""
    flow = net.flow("h1", "h2", 2.4)
    samples = net.watch(SURGE_S)
    route = net["r1"].fib()[net.hosts["h2"].prefix]
    hops = set(flow.count().hops)
    flow.stop()
    assert samples[1].utilization["r1-r2"] > 95
    return max(sample.utilization["r1-r3"] for sample in samples), hops, shares(route)


def assert_nothing_moves(net):
    net.settle()
    _, hops, route = surge(net)
    assert hops == {2} and route == {"r1-r2": 100}


def configure(net, routers, text):
    for name in routers.split():
        net[name].configure(text)


def test_with_nothing_missing_traffic_moves(net):
    text = net["r1"].vty("show isis dcm")
    assert re.search(r"State: +ready\n", text) and "No findings." in text
    detour, hops, route = surge(net)
    assert detour > 4 and hops == {2, 3} and route["r1-r3"] > 4


# Where, what to take away, how to put it back; then the finding, and words of its message and fix.
MISSING = {
    "affinity": (
        ("r1", DCM + "no affinity congestion", NODE),
        ("affinity", "no congestion affinity", "'affinity congestion NAME'"),
    ),
    "affinity-map": (
        ("r1", DCM + "affinity high-utilization typo", NODE),
        ("affinity-map", "affinity typo has no affinity-map", "'affinity-map typo bit-position"),
    ),
    "offload-line": (
        ("r1", DCM + "no offload algorithm 0 via 128", NODE),
        ("signal-only", "moves no traffic", "'offload algorithm 0 via"),
    ),
    "definition": (
        (ALL, ALGO + "no advertise-definition", ALGO + "advertise-definition"),
        ("algorithm", "no usable definition is elected for flex-algo 128", "advertise-definition"),
    ),
    "exclude-rule": (
        (ALL, ALGO + "no affinity exclude-any congested", ALGO + "affinity exclude-any congested"),
        ("algorithm", "does not exclude the congestion", "'affinity exclude-any congested'"),
    ),
    "node-sid": (
        ("r2", f"{ISIS}no {SID}", ISIS + SID),
        ("node-sid", "r2 has no node SID in flex-algo 128 (level-2 IPv4)", "index N' on r2"),
    ),
    "segment-routing": (
        ("r1", ISIS + "no segment-routing on", ISIS + "segment-routing on"),
        ("segment-routing", "segment routing is off", "'segment-routing on'"),
    ),
    "prefix-list": (
        ("r1", DCM + "ip prefix-list typo", DCM + "no ip prefix-list typo"),
        ("prefix-list", "ip prefix-list typo is not defined", "define it"),
    ),
    "dcm-on-the-detour": (
        ("r3", ISIS + "no dcm", NODE),
        ("router-without-dcm", "r3 takes part in flex-algo 128", "run DCM on r3"),
    ),
}


@pytest.mark.parametrize("name", MISSING)
def test_missing_configuration(net, name):
    (routers, remove, restore), finding = MISSING[name]
    configure(net, routers, remove)
    try:
        expect(net["r1"], *finding)
        assert_nothing_moves(net)
    finally:
        configure(net, routers, restore)


RISKS = {
    "slow-timers": (
        ("r1", ISIS + "lsp-gen-interval 30", ISIS + "lsp-gen-interval 1"),
        ("the next ones 31.0 s apart", "'lsp-gen-interval 1'"),
    ),
    "short-interval": (
        ("r1", DCM + "offload-interval 500", DCM + "no offload-interval"),
        ("offload-interval 500", "raise it to 2000"),
    ),
    "short-convergence": (
        ("r1", DCM + "convergence-time 100", DCM + "no convergence-time"),
        ("convergence-time 100", "raise it to 1500"),
    ),
    "mtu": (
        ("r1", DCM + "payload-mtu 1600", DCM + "no payload-mtu"),
        ("the MTU of r1-r", "1608 or more"),
    ),
    "excludes-high": (
        (
            ALL,
            ALGO + "affinity exclude-any busy",
            ALGO + "no affinity exclude-any busy",
        ),
        ("flex-algo 128 excludes the High Utilization", "remove busy"),
    ),
    "metric-style": (
        ("r1", ISIS + "metric-style transition", ISIS + "metric-style wide"),
        ("narrow metrics", "'metric-style wide'"),
    ),
}


@pytest.mark.parametrize("name", RISKS)
def test_risky_configuration(net, name):
    (routers, change, restore), words = RISKS[name]
    configure(net, routers, change)
    try:
        expect(net["r1"], name, *words)
    finally:
        configure(net, routers, restore)


def test_avoiding_what_does_not_exist(net):
    r1 = net["r1"]
    lines = ["router r3", "router 0000.0000.0002", "router typo", "affinity busy", "affinity typo"]
    r1.configure(DCM + "\n".join(f"avoid {line}" for line in lines))
    try:
        expect(r1, "avoid-router", "'avoid router typo' matches no router", "host name")
        expect(r1, "avoid-affinity", "typo has no affinity-map", "'affinity-map typo")
        assert len(show.summary(r1)["findings"]) == 2
    finally:
        r1.configure(DCM + "\n".join(f"no avoid {line}" for line in lines))


@pytest.mark.parametrize(
    "sysctl, bad, good, finding",
    [
        ("net.ipv4.fib_multipath_hash_policy", 0, 1, ("hash-policy", "IPv4", "net.ipv4.fib_mul")),
        ("net.ipv6.fib_multipath_hash_policy", 0, 1, ("hash-policy", "IPv6", "net.ipv6.fib_mul")),
        ("net.mpls.conf.r1-r3.input", 0, 1, ("mpls-input", "r1-r3 drops", "'mpls enable'")),
        ("net.mpls.platform_labels", 23999, 100000, ("platform-labels", "23999 entries", "sysctl")),
    ],
)
def test_kernel_settings(net, sysctl, bad, good, finding):
    net["r1"].sysctl(sysctl, bad)
    try:
        expect(net["r1"], *finding)
    finally:
        net["r1"].sysctl(sysctl, good)


def test_a_router_with_another_high_utilization_bit(net):
    net["r3"].configure(
        "affinity-map other bit-position 29\n" + DCM + "affinity high-utilization other"
    )
    net["r3"].configure("interface r3-r2\nisis dcm capacity 1")
    # Nothing shows until that router raises its bit.
    flow = net.flow("h1", "h2", 0.8)
    net["r1"].configure("interface r1-r2\nisis metric 100")
    try:
        expect(net["r1"], "router-other-bits", "r3 seems to use other", "31 for high-utilization")
    finally:
        flow.stop()
        net["r1"].configure("interface r1-r2\nisis metric 10")
        net["r3"].configure("interface r3-r2\nno isis dcm capacity\nexit\n" + NODE)


def test_a_stalled_zebra(net):
    r1 = net["r1"]
    r1.daemons["zebra"].process.send_signal(signal.SIGSTOP)
    try:
        expect(r1, "zebra-stalled", "samples have stopped", "log")
        assert show.route(r1, net.hosts["h2"].prefix)["reason"] == "stale-samples"
        assert "loadPercent" not in show.interface(r1, "r1-r2")
        assert_nothing_moves(net)
    finally:
        r1.daemons["zebra"].process.send_signal(signal.SIGCONT)


def restart_zebra(router, modules=True):
    router.options.modules = modules
    router.stop("zebra")
    expect(router, "zebra-down", "no connection", "start zebra")
    router.start("zebra")


def test_zebra_without_its_module(net):
    r1 = net["r1"]
    restart_zebra(r1, modules=False)
    try:
        expect(r1, "zebra-module", "without its DCM module", "'-M dcm' to zebra_options")
        assert [finding["id"] for finding in show.summary(r1)["findings"]] == ["zebra-module"]
        net.converge()
        assert_nothing_moves(net)
        assert r1.log().count("zebra sends no samples") == 1
    finally:
        restart_zebra(r1)


def test_a_kernel_without_mpls(net):
    """The guest's MPLS is built in, so hide it from r1, as zebra and the module look for it."""
    r1 = net["r1"]
    # An interface that takes labels would tell zebra that there is MPLS after all.
    for name in r1.interfaces:
        r1.sysctl(f"net.mpls.conf.{name}.input", 0)
    r1.run("mount -t tmpfs none /proc/sys/net")
    try:
        expect(r1, "kernel-mpls", "no MPLS", "mpls_router")
        restart_zebra(r1)
        expect(r1, "kernel-mpls", "no MPLS", "mpls_router")
    finally:
        r1.run("umount /proc/sys/net")
    expect(r1, "zebra-mpls", "zebra started before", "restart FRR")
    r1.plug(*r1.interfaces)
    restart_zebra(r1)
    show.wait_until_calm(r1)
