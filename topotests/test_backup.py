# SPDX-License-Identifier: GPL-2.0-or-later
r"""`strategy backup` on r1, among routers that run Debian's FRR as it is.

                   r3
                  /  \
    h4 -- r4 -- r1 -- r2 -- h2, as 64 prefixes, and h5, which has a SID
                |
                h1
"""

import time

import pytest
from dcmtest import Network, shares, show, yang
from dcmtest.backup import BACKUP, active, check_relief, protect, spread, wait_until_plain
from dcmtest.explicit import settings

SELECTIONS = "random", "no-elephants", "maximum-fit", "minimum-fit", "maximum-fit-with-elephants"

pytestmark = pytest.mark.without("srv6", reason="stock isisd has no SID that decapsulates")


@pytest.fixture(scope="module")
def network(variant):
    net = Network(legacy=True, **variant)
    net.router("r1", legacy=False, **BACKUP)
    net.triangle()
    protect(net["r1"], "ti-lfa", "r1-r2")
    for number, router in (1, "r1"), (2, "r2"), (4, "r4"), (5, "r2"):
        net.host(f"h{number}", router, sid=number == 5, advertise=number != 2)
    net.prefixes = spread(net, "h2", "r2")
    with net:
        net.plain = net["r1"].fib(), net["r1"].lfib()
        yield net


@pytest.fixture
def net(network):
    expired = network.expired()
    network["r1"].clear()
    yield network
    for flow in network.flows:
        flow.stop()
    wait_until_plain(network["r1"], network.plain)
    time.sleep(4)
    assert network.expired() == expired


@pytest.mark.parametrize("selection", SELECTIONS)
def test_64_prefixes_at_120_percent_are_relieved_and_restored(net, selection):
    r1 = net["r1"]
    with settings(r1, f"strategy backup selection {selection}", undo="strategy backup"):
        flow = net.flow("h1", "h2", 12)
        check_relief(net, flow, "r1-r2", within_s=5)
        moved = active(r1, net.prefixes)
        assert 32 < len(moved) < 64 and set(flow.count().hops) == {2, 3}
        assert shares(r1.fib()[moved[0]])["r1-r3"] == pytest.approx(50, abs=1)

        # r1-r2 is now below the restore threshold, but only because of what has moved.
        flow.rate(9.5)
        later = net.watch(8)
        assert max(sample.peak for sample in later) < 85 and active(r1, net.prefixes)

        first = flow.mark()
        flow.rate(4)
        wait_until_plain(r1, net.plain)
        assert flow.count(first).lost == 0


def test_labelled_transit_traffic_moves_too(net):
    flow = net.flow("h4", "h5", 12)
    check_relief(net, flow, "r1-r2", within_s=5)
    (label,) = net["r4"].fib()[net.hosts["h5"].prefix][0].labels
    assert shares(net["r1"].lfib()[label])["r1-r3"] == pytest.approx(50, abs=1)
    assert set(flow.count().hops) == {3, 4}


@pytest.mark.parametrize("link", ["r1-r2", "r1-r3"])
def test_protection_goes_on_while_backups_are_active(net, link):
    r1 = net["r1"]
    flow = net.flow("h1", "h5", 9.5)
    time.sleep(5)
    moved = net.hosts["h5"].route
    (route,) = r1.json(f"show ip route {moved}", "zebra")[moved]
    protected = {hop["interfaceName"]: "backupIndex" in hop for hop in route["nexthops"]}
    assert protected == {"r1-r2": True, "r1-r3": False}

    r1.ip(f"link set {link} down")
    time.sleep(4)
    flow.stop()
    lost = flow.count().lost
    r1.plug(link)
    net.converge()
    assert lost < 0.05 * 950


def test_the_neighbours_own_repair_sends_nothing_back(net):
    """With r3's link to r2 down, its fast reroute leads through r1."""
    r3 = net["r3"]
    node, line = (r3.igp.node, "") if r3.options.igp == "ospf" else ("interface r3-r2", "isis ")
    r3.configure(f"{node}\n{line}fast-reroute ti-lfa")
    net.settle()
    flow = net.flow("h1", "h2", 9.5)
    time.sleep(5)
    assert active(net["r1"], net.prefixes)
    r3.ip("link set r3-r2 down")
    time.sleep(4)
    assert not active(net["r1"], net.prefixes) and net.measure(2).count().lost == 0
    flow.stop()
    r3.plug("r3-r2")
    r3.configure(f"{node}\nno {line}fast-reroute ti-lfa")
    net.converge()
    assert max(flow.count().hops) <= 4


def test_a_dry_run_shows_what_would_move_and_why_the_rest_stays(net):
    r1 = net["r1"]
    assert show.summary(r1)["findings"] == []
    with settings(r1, "dry-run", undo="no dry-run"):
        flow = net.flow("h1", "h2", 12)
        assert net.measure(6).utilization["r1-r3"] < 1 and not active(r1, net.prefixes)
        routes = show.summary(r1, "offload")["routes"]
        assert 40 < len(routes) < 64 and all(route["dryRun"] for route in routes)
        assert routes[0]["detour"]["routers"] == [net[n].known_as for n in ("r1", "r3", "r2")]
        assert routes[0]["sharePercent"] == pytest.approx(50, abs=1)
        assert show.route(r1, net["r4"].loopback)["reason"] == "not-congested"
        assert "backup, selection maximum-fit-with-elephants" in r1.summary_text()

        (state,) = yang.state(r1)
        assert (state["strategy"], state["selection"]) == ("backup", SELECTIONS[-1])
        metrics = r1.run(["frr-dcm-exporter", "--once", "--daemon", r1.igp.daemon]).splitlines()
        assert any('strategy="backup"' in line for line in metrics)
        (line,) = (line for line in metrics if line.startswith("frr_dcm_offloaded_routes{"))
        assert float(line.split()[-1]) == len(routes)
        flow.stop()
        time.sleep(5)


def test_a_router_without_fast_reroute_says_so(net):
    r1 = net["r1"]
    ospf = r1.options.igp == "ospf"
    node, line = (r1.igp.node, "") if ospf else ("interface r1-r2", "isis ")
    r1.configure(f"{node}\nno {line}fast-reroute ti-lfa")
    try:
        net.settle()
        assert [found["id"] for found in show.summary(r1)["findings"]] == ["no-backups"]
        net.flow("h1", "h2", 12)
        show.wait_for_reason(r1, net.prefixes[0], "no-backup")
    finally:
        r1.configure(f"{node}\n{line}fast-reroute ti-lfa")
        net.settle()
