# SPDX-License-Identifier: GPL-2.0-or-later
"""Settings changed under real traffic, judged by the kernel's tables and delivered packets.

                   r3
                  /  \\
    h4 -- r4 -- r1 -- r2 -- h2, h6, and h5, whose prefix has a SID
                |
                h1

The triangle's links carry 4 Mbit/s.
"""

import pytest
from dcmtest import Network, overall, shares, show, wait_for
from dcmtest.running import reload, running

THRESHOLDS = (
    "thresholds congestion {} non-congestion {} high-utilization {} restore {} low-utilization {}"
)


pytestmark = pytest.mark.without("srv6", reason="settings are the same for both data planes")


@pytest.fixture(scope="module")
def triangle(variant):
    net = Network(ipv6=True, **variant)
    net.triangle(4)
    net.host("h1", "r1")
    net.host("h2", "r2")
    net.host("h4", "r4")
    net.host("h5", "r2", sid=True)
    net.host("h6", "r2")
    with net:
        net.config, net.rest = running(net["r1"]), net.tables()
        yield net


@pytest.fixture
def net(triangle):
    """The network at rest.  Afterwards r1 gets its configuration back."""
    yield triangle
    for flow in triangle.flows:
        flow.stop()
    reload(triangle["r1"], triangle.config)
    wait_for(lambda: triangle.tables() == triangle.rest, "the tables to return", 120, every=5)
    show.wait_until_calm(*triangle.routers.values())
    triangle["r1"].clear()


def configure(net, *lines):
    net["r1"].configure_igp("dcm", *lines)


def configure_link(net, line, no=""):
    net["r1"].configure(f"interface r1-r2\n{no}{net['r1'].igp.dcm} {line}")


def moved(net, prefix):
    return shares(net["r1"].fib()[prefix]).get("r1-r3", 0)


def relieve(net):
    net.watch_until(lambda sample: sample.utilization["r1-r2"] < 83, 40)
    net.settle()
    assert net.measure(3).count().lost == 0


def algorithm_0(net):
    """r1's routes and labels, but for those of the OFA, which follow the signals."""
    lfib = net["r1"].lfib()
    return net["r1"].fib(), {label: lfib[label] for label in lfib if not 17000 <= label < 18000}


def test_an_offload_outlives_changes_that_leave_it_valid(net):
    flow = net.flow("h1", "h2", 4.8)
    relieve(net)
    tables, first = net.tables(), flow.mark()
    net["r1"].configure("ip prefix-list all permit any\naffinity-map alias bit-position 7")
    link = f"interface r1-r2\n{net['r1'].igp.dcm}"
    for line in [
        THRESHOLDS.format(92, 85, 75, 55, 45),
        "sample-interval 1000",
        "sample-interval 200",
        "smoothing rising 40 falling 10 spike-samples 5",
        "offload-interval 5000",
        "convergence-time 3000",
        "payload-mtu 1400",
        "step 2",
        "max-offload 60",
        "damping changes 1 window 10 hold 10 max-hold 10",
        "ip prefix-list all",
        "strategy stepwise",
        "offload algorithm 129 via 130",
        "offload algorithm 0 via 128",
        f"{link} capacity 4",
        f"{link} " + THRESHOLDS.format(95, 90, 75, 55, 45),
    ]:
        configure(net, line)
        assert net.measure(3).utilization["r1-r2"] < 85, line
        assert net.tables() == tables, line

    assert net["r1"].vtysh("configure", net["r1"].igp.node, "dcm", "step 0")[0] != 0
    changed = (
        running(net["r1"]).replace("step 2", "step 3").replace("max-offload 60", "max-offload 70")
    )
    for text in (changed, net.config):
        reload(net["r1"], text)
        net.watch(3)
        assert net.tables() == tables
    assert flow.count(first).lost == 0


@pytest.mark.parametrize("line", ["no dcm", "no offload algorithm 0", "no affinity congestion"])
def test_an_offload_ends_at_once_when_a_change_forbids_it(net, line):
    before = algorithm_0(net)
    net.flow("h1", "h2", 2.4)
    flow = net.flow("h4", "h5", 2.4)
    relieve(net)
    assert algorithm_0(net) != before
    configure(net, line)
    wait_for(lambda: algorithm_0(net) == before, "the offload to end", 3)
    assert net.measure(5).utilization["r1-r3"] < 1
    assert set(flow.count().hops) <= {3, 4}


def test_dry_run_signals_and_reports_but_moves_nothing_until_it_goes_live(net):
    r1, prefix = net["r1"], net.hosts["h2"].prefix
    before = algorithm_0(net)
    configure(net, "dry-run")
    net.flow("h1", "h2", 2.4)
    net.flow("h4", "h5", 2.4)

    def check_dry():
        for _ in range(6):
            assert net.measure(4).utilization["r1-r3"] < 1
            assert algorithm_0(net) == before
        assert 15 < net.measure(5).count().loss < 19
        assert net["r4"].affinities("r1") == {"congested", "busy"}
        route = show.route(r1, prefix)
        assert route["dryRun"] and 30 <= route["sharePercent"] <= 45
        assert net["r3"].known_as in r1.vty(f"show {r1.igp.dcm} prefix {prefix}")
        return route["sharePercent"]

    forecast = check_dry()
    configure(net, "no dry-run")
    relieve(net)
    assert abs(moved(net, prefix) - forecast) < 10
    assert algorithm_0(net)[1] != before[1]

    configure(net, "dry-run")
    wait_for(lambda: algorithm_0(net) == before, "the offload to end", 3)
    check_dry()


@pytest.mark.parametrize(
    "family", [4, pytest.param(6, marks=pytest.mark.without("ospf", reason="OSPFv2 has no IPv6"))]
)
def test_a_prefix_list_chooses_what_moves_and_can_be_edited(net, family):
    r1, ip = net["r1"], "ip" if family == 4 else "ipv6"
    a, b = (
        host.prefix if family == 4 else host.prefix6 for host in map(net.hosts.get, ("h2", "h6"))
    )
    configure(net, "ip prefix-list movable", "ipv6 prefix-list movable")
    net.flow("h1", "h2", 2.4, family=family)
    net.flow("h1", "h6", 2.4, family=family)

    # A list that does not exist permits nothing.
    assert overall(net.watch(12)).utilization["r1-r3"] < 1
    assert show.route(r1, a)["reason"] == "filtered"

    r1.configure(f"{ip} prefix-list movable seq 5 permit {a}")
    net.watch_until(lambda sample: sample.utilization["r1-r2"] < 83, 40)
    assert moved(net, a) > 55 and moved(net, b) == 0

    r1.configure(
        f"{ip} prefix-list movable seq 10 permit {b}\n{ip} prefix-list movable seq 1 deny {a}"
    )
    wait_for(lambda: moved(net, a) == 0, "the denied prefix to return", 3)
    net.watch(3)
    net.watch_until(lambda sample: sample.utilization["r1-r2"] < 83, 60)
    assert moved(net, a) == 0 and moved(net, b) > 55
    assert net.measure(3).count().lost == 0


def test_max_offload_caps_the_share_and_can_be_raised_and_lowered(net):
    prefix, label = net.hosts["h5"].prefix, net["r4"].fib()[net.hosts["h5"].prefix][0].labels[0]

    def check_cap(percent):
        assert percent - 2 < moved(net, prefix) <= percent + 0.5
        assert percent - 2 < shares(net["r1"].lfib()[label])["r1-r3"] <= percent + 0.5
        detoured = net.measure(5).mbps["r1-r3"] / 4.8 * 100
        assert abs(detoured - percent) < 4

    configure(net, "max-offload 10")
    net.flow("h1", "h5", 2.4)
    net.flow("h4", "h5", 2.4)
    net.watch(25)
    check_cap(10)
    assert show.route(net["r1"], net.hosts["h5"].route)["reason"] == "max-offload"
    configure(net, "max-offload 25")
    net.watch(15)
    check_cap(25)
    configure(net, "max-offload 5")
    net.watch(2)
    check_cap(5)


def test_step_sets_how_much_moves_at_a_time(net):
    prefix = net.hosts["h2"].prefix
    configure(net, "step 12", "offload-interval 6000")
    net.flow("h1", "h2", 4.8)
    wait_for(lambda: moved(net, prefix), "the first step")
    # 12% of the link, less rounding down to whole weights and sampling noise.
    assert 8 < net.measure(5).utilization["r1-r3"] < 15
    assert 18 < overall(net.watch(6)[3:]).utilization["r1-r3"] < 28


def test_no_offload_signals_but_keeps_the_traffic(net):
    before = algorithm_0(net)
    configure_link(net, "no-offload")
    net.flow("h1", "h2", 4.8)
    assert overall(net.watch(15)).utilization["r1-r3"] < 1
    assert net["r4"].affinities("r1") == {"congested", "busy"}
    configure_link(net, "no-offload", "no ")
    relieve(net)
    configure_link(net, "no-offload")
    wait_for(lambda: algorithm_0(net) == before, "the offload to end", 3)


@pytest.mark.parametrize("line", ["capacity 2", THRESHOLDS.format(45, 40, 35, 30, 25)])
def test_an_interface_setting_makes_that_link_alone_congest_earlier(net, line):
    net.flow("h1", "h2", 2.4)
    assert overall(net.watch(10)).utilization["r1-r3"] < 1
    configure_link(net, line)
    net.watch_until(lambda sample: sample.mbps["r1-r2"] < 1.7, 40)
    assert net["r4"].affinities("r1", net["r3"]) == set()
    assert net.measure(3).count().lost == 0

    configure_link(net, line, "no ")
    net.watch_until(lambda sample: sample.utilization["r1-r3"] < 1, 90)
