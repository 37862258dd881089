# SPDX-License-Identifier: GPL-2.0-or-later
"""The show commands against the kernel's tables; history, log, clear and pause."""

import contextlib
import re
import time
from datetime import datetime
from pathlib import Path

import pytest
from dcmtest import Network, shares, show, wait_for

ROOT = Path(__file__).parents[1]
DCM = "router isis 1\ndcm\n"
H2 = "10.102.0.0/16"


@pytest.fixture(scope="module")
def net():
    net = Network(is_type="level-2-only", ipv6=True, dcm="step 10")
    for a, b in ("r1", "r2"), ("r1", "r3"), ("r2", "r3"):
        net.link(a, b, mbps=2)
    for number in 1, 2, 3:
        net.host(f"h{number}", f"r{number}")
    with net:
        yield net


@pytest.fixture
def r1(net):
    show.wait_until_calm(*net.routers.values())
    for what in "damping", "history", "counters":
        net["r1"].vty(f"clear isis dcm {what}")
    return net["r1"]


@contextlib.contextmanager
def configured(router, node, line):
    router.configure(node + line)
    try:
        yield
    finally:
        router.configure(f"{node}no {line}")


def moved(router):
    """The share of the route to h2 that the kernel sends over the detour."""
    return shares(router.fib()[H2]).get("r1-r3", 0)


def explained(router, reason, *words):
    """Wait for the reason, and return the route. Text and JSON both have the words."""
    route = show.wait_for_reason(router, H2, reason)
    text = router.vty(f"show isis dcm prefix {H2}")
    assert f"[{reason}]" in text
    for word in words:
        assert word in text and word in route["explanation"] + route.get("fix", "")
    return route


def test_the_manual_explains_every_reason():
    reasons = re.findall(r'X\(\w+, "([a-z-]+)"\)', (ROOT / "lib/base/dcm_reason.h").read_text())
    manual = (ROOT / "docs/troubleshooting.md").read_text()
    assert len(reasons) > 30
    assert [reason for reason in reasons if f"| `{reason}` |" not in manual] == []


def test_an_idle_router_shows_where_traffic_would_go(net, r1):
    route = explained(r1, "not-congested", "r1-r2 is not congested")
    assert route["sharePercent"] == 0 and route["via"] == 128
    assert route["primary"]["routers"] == ["r1", "r2"]
    assert route["detour"]["routers"] == ["r1", "r3", "r2"]
    assert route["bottleneck"]["capacityBps"] == 2_000_000
    assert show.route(r1, "10.102.3.4/16") == route
    assert show.route(r1, net.hosts["h2"].prefix6)["topology"] == "level-2 IPv6"
    assert "Nothing is offloaded" in r1.vty("show isis dcm offload")
    assert "No events" in r1.vty("show isis dcm history")


def test_a_whole_offload_is_shown_as_the_kernel_has_it(net, r1):
    logged, started = len(r1.log()), time.time()
    flow = net.flow("h1", "h2", 2.1)
    explained(r1, "converging", "waiting for another")
    route = explained(r1, "relieved")
    sample = net.measure(4)
    route, link = show.route(r1, H2), show.interface(r1, "r1-r2")

    assert route["sharePercent"] == pytest.approx(moved(r1), abs=0.5) and moved(r1) > 15
    assert route["primary"]["nexthops"][0]["sharePercent"] == pytest.approx(
        100 - moved(r1), abs=0.5
    )
    assert route["detour"]["nexthops"][0]["neighbor"] == "r3"
    assert link["loadPercent"] == pytest.approx(sample.utilization["r1-r2"], abs=8)
    assert link["congested"] and link["capacitySource"] == "bandwidth"
    offloaded = {entry["prefix"] for entry in show.summary(r1, "offload")["routes"]}
    weighted = {prefix for prefix, hops in r1.fib().items() if len({h.weight for h in hops}) > 1}
    # IS-IS also has a route to the link's own subnet, to which zebra prefers the connected one.
    assert offloaded - {"10.0.1.0/24"} == weighted

    share = route["sharePercent"]
    status, text = r1.vtysh(
        *(
            f"show isis dcm {v}"
            for v in ("", "interface", "interface r1-r2", "offload", f"prefix {H2}", "history")
        )
    )
    assert status == 0
    assert re.search(rf"{H2} +0 +128 +{share}% +r1-r2 +relieved +r3 \(r1-r3\)\n", text)
    assert re.search(r"r1-r2 +holding +2 Mbit/s +[\d.]+% +[\d.]+% +\d+ +congested, high\n", text)
    assert re.search(r"Detour: +r1 -> r3 -> r2\n", text)

    flow.stop()
    show.wait_until_calm(r1)
    history = show.summary(r1, "history")["events"]
    names = [event["event"] for event in history]
    story = [name for name in dict.fromkeys(names) if "utilization" not in name]
    assert story == ["congested", "offloaded", "relieved", "restored", "cleared"]
    times = [datetime.fromisoformat(event["time"]).timestamp() for event in history]
    assert started < min(times) < started + 2 and max(times) <= time.time() + 0.01
    counted = show.summary(r1)["counters"]["events"]
    assert [counted[name] for name in story] == [names.count(name) for name in story]

    lines = re.findall(r"DCM \(1, VRF default\): (.*)", r1.log()[logged:])
    steps = "offloaded", "restored"
    assert lines == [event["message"] for event in history if event["event"] not in steps]

    r1.vty("clear isis dcm history")
    assert show.events(r1) == [] and show.summary(r1)["counters"]["events"] == counted
    r1.vty("clear isis dcm counters")
    for counters in show.summary(r1)["counters"], show.interface(r1, "r1-r2")["counters"]:
        assert not any(counters["events"].values()) and counters["samples"] <= 2


def test_each_setting_that_stops_an_offload_is_named(net, r1):
    r1.configure("ip prefix-list few seq 5 permit 192.0.2.0/24")
    r1.configure("ipv6 prefix-list few seq 5 deny any")
    with configured(r1, DCM, "ip prefix-list few"), configured(r1, DCM, "ipv6 prefix-list few"):
        net.flow("h1", "h2", 2.4)
        explained(r1, "filtered", "ip prefix-list few")
        wait_for(lambda: "blocked" in show.events(r1))
        assert "warning [blocked]: r1-r2 is congested" in r1.vty("show isis dcm")
        assert net.measure(6).utilization["r1-r3"] < 2
    with configured(r1, "interface r1-r2\n", "isis dcm no-offload"):
        explained(r1, "no-offload", "'isis dcm no-offload'")
        assert net.measure(4).utilization["r1-r3"] < 2
    with configured(r1, DCM, "max-offload 10"):
        explained(r1, "max-offload", "10%")
        wait_for(lambda: 9 < moved(r1) <= 10)
    r1.configure(DCM + "no offload algorithm 0 via 128")
    explained(r1, "not-configured", "'offload algorithm 0 via")
    wait_for(lambda: moved(r1) == 0)
    r1.configure(DCM + "offload algorithm 0 via 128")


def test_the_link_that_stops_an_offload_is_named(net, r1):
    other = net.flow("h3", "h2", 1.6)
    wait_for(lambda: show.interface(net["r3"], "r3-r2")["highUtilization"])
    net.flow("h1", "h2", 2.4)
    link = explained(r1, "busy", "link r3 -> r2")["blockingLink"]
    assert (link["from"], link["to"], link["highUtilization"]) == ("r3", "r2", True)
    assert net.measure(4).utilization["r1-r3"] < 2

    with configured(net["r3"], "interface r3-r2\n", "isis dcm no-offload"):
        other.rate(2.4)
        assert "detour" not in explained(r1, "no-path", "flex-algo 128 has no path")
        other.stop()
    with configured(net["r3"], DCM, "affinity high-utilization typo"):
        explained(r1, "unknown-capacity", "link r3 -> r2", "run DCM on r3")
    net["r3"].configure(DCM + "affinity high-utilization busy")


def test_a_narrow_detour_is_named(net, r1):
    """The links are really alike. The capacities say that the primary is 100 times wider."""
    with configured(r1, "interface r1-r2\n", "isis dcm capacity 100"):
        r1.tc("qdisc del dev r1-r2 root")
        flow = net.flow("h1", "h2", 95, size=1486)
        try:
            explained(r1, "too-narrow", "so narrow")
            assert moved(r1) == 0
        finally:
            flow.stop()
            r1.plug("r1-r2")


def test_damping_says_until_when_and_can_be_cleared(net, r1):
    with configured(r1, DCM, "damping changes 1 window 600 hold 300 max-hold 900"):
        net.flow("h1", "h2", 2.4)
        wait_for(lambda: moved(r1))
        for change in "down", "up":
            net["r3"].ip(f"link set r3-r2 {change}")
            net.watch(8)
        route = explained(r1, "damped", "damped for another", "'clear isis dcm damping'")
        event = next(e for e in show.summary(r1, "history")["events"] if e["event"] == "suppressed")
        until, since = (datetime.fromisoformat(t) for t in (route["until"], event["time"]))
        assert (until - since).total_seconds() == pytest.approx(300, abs=0.1)
        assert route["waitMs"] / 1000 == pytest.approx(until.timestamp() - time.time(), abs=0.5)

        assert r1.vty(f"clear isis dcm damping {net['r2'].loopback}").endswith(": 1\n")
        assert net.measure(4).utilization["r1-r3"] < 2
        assert r1.vty("clear isis dcm damping 10.102.9.9/16").endswith(": 1\n")
        wait_for(lambda: moved(r1), timeout=5)
        left = show.summary(r1)["dampedRoutes"]
        assert left and r1.vty("clear isis dcm damping").endswith(f": {left}\n")


@pytest.mark.parametrize("where", ["", " interface r1-r2"])
def test_a_pause_freezes_steps_both_ways(net, r1, where):
    flow = net.flow("h1", "h2", 2.4)
    wait_for(lambda: moved(r1))
    assert r1.vtysh(f"isis dcm pause{where}") == (0, "")
    time.sleep(0.5)
    frozen = moved(r1)
    explained(r1, "paused", "'isis dcm resume'")
    assert "paused" in r1.vty(f"show isis dcm{where}")
    assert net.measure(6).utilization["r1-r2"] > 95 and moved(r1) == frozen
    flow.stop()
    time.sleep(8)
    assert moved(r1) == frozen

    assert r1.vtysh(f"isis dcm resume{where}") == (0, "")
    wait_for(lambda: not moved(r1))
    assert [name for name in show.events(r1) if name in ("paused", "resumed")] == [
        "paused",
        "resumed",
    ]


def test_a_pause_of_another_interface_stops_nothing(net, r1):
    r1.vty("isis dcm pause")
    r1.vty("isis dcm pause interface r1-r3")
    assert "still paused" in r1.vty("isis dcm resume interface r1-r2")
    r1.vty("isis dcm resume")
    net.flow("h1", "h2", 2.4)
    wait_for(lambda: moved(r1))
    assert show.interface(r1, "r1-r3")["paused"]
    r1.vty("isis dcm resume interface r1-r3")


def test_a_dry_run_says_would(net, r1):
    with configured(r1, DCM, "dry-run"):
        flow = net.flow("h1", "h2", 2.4)
        assert explained(r1, "relieved")["sharePercent"] > 25 and moved(r1) == 0
        assert "Would move:" in r1.vty(f"show isis dcm prefix {H2}")
        assert "what would move" in r1.vty("show isis dcm offload")
        assert "dry run: would move" in r1.vty("show isis dcm history")
        flow.stop()


def test_the_log_is_limited_and_the_history_bounded(r1):
    time.sleep(11)
    logged = len(r1.log())
    for _ in range(150):
        r1.vty("isis dcm pause")
        r1.vty("isis dcm resume")
    wait_for(lambda: "280 more events in 10 s were not logged" in r1.log()[logged:])
    assert r1.log()[logged:].count("on the whole router") == 20
    numbers = [event["sequence"] for event in show.summary(r1, "history")["events"]]
    assert numbers == list(range(numbers[0], numbers[0] + 256))
    assert show.summary(r1)["counters"]["events"]["paused"] == 150


def test_debugging_logs_each_step(net, r1):
    logged = len(r1.log())
    with configured(r1, "", "debug isis dcm"):
        assert r1.vtysh("show running-config")[1].count("\ndebug isis dcm\n") == 1
        assert "IS-IS DCM debugging is on" in r1.vtysh("show debugging")[1]
        net.flow("h1", "h2", 2.4)
        wait_for(lambda: "a step off r1-r2" in r1.log()[logged:])
    assert "debug isis dcm" not in r1.vtysh("show running-config")[1]


@pytest.mark.parametrize(
    "command, words",
    [
        ("show isis dcm interface nowhere", "does not run on nowhere in VRF default"),
        ("show isis dcm prefix 192.0.2.0/24", "no route to exactly 192.0.2.0/24"),
        ("show isis vrf blue dcm", "not configured in VRF blue"),
        ("isis dcm pause interface nowhere", "does not run on nowhere"),
        ("isis dcm pause interface lo", "does not run on lo"),
        ("isis vrf blue dcm pause", "not configured in VRF blue"),
        ("clear isis vrf blue dcm history", "not configured in VRF blue"),
    ],
)
def test_what_does_not_exist_is_an_error(r1, command, words):
    status, text = r1.daemons["isisd"].ask(command)
    assert status != 0 and words in text
    assert not command.startswith("show") or r1.json(command) == {}
    assert not show.summary(r1)["paused"]
