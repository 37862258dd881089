# SPDX-License-Identifier: GPL-2.0-or-later
"""ecmp-rebalance alone, over 5 and 20 Mbit/s.

r1 has no affinity, Flex-Algo or segment routing, and the other routers run Debian's FRR.
"""

import contextlib
from collections import Counter

import pytest
from dcmtest import shares, show, wait_for, yang
from dcmtest.rebalance import (
    H2,
    H2_6,
    H3,
    H3_6,
    NARROW,
    SPARE,
    WIDE,
    buckets,
    group,
    held,
    loss_after_5_s,
    network,
    resilient_groups,
    routes_to_h3,
    start_afresh,
    wait_for_even,
)
from dcmtest.shapes import configured, metric

pytestmark = pytest.mark.without("srv6", reason="rebalancing uses no segment routing")

IPV6 = pytest.mark.without("ospf", reason="OSPFv2 has no IPv6")
DIRECT_HOPS = 2


@pytest.fixture(scope="module")
def net(variant):
    with network(5, variant | {"legacy": True}, legacy=False, flex_algo=False, dcm_base="") as net:
        net["r1"].configure("no affinity-map congested\nno affinity-map busy")
        net["r1"].configure_igp("no segment-routing on")
        net.settle()
        net.plain = net["r1"].fib()
        assert not any(hop.labels for hops in net.plain.values() for hop in hops)
        net["r1"].configure_igp("dcm", "ecmp-rebalance")
        net["r1"].vtysh("write")
        yield net


@pytest.fixture
def r1(net):
    return start_afresh(net)


@contextlib.contextmanager
def three_members(net):
    with metric(net["r1"], SPARE, 20):
        wait_for_even(net["r1"], NARROW, WIDE, SPARE)
        net.settle()
        yield
    net.settle()


def wait_until_plain(net):
    r1 = net["r1"]
    wait_for(lambda: r1.fib() == net.plain and not resilient_groups(r1), "plain routes", every=1)


@pytest.mark.parametrize("family", [4, pytest.param(6, marks=IPV6)])
def test_16_mbps_over_5_and_20_lose_nothing_after_5_s(net, r1, family):
    rebalanced = loss_after_5_s(net, "h2", 16, family=family)
    whole = net.flows[-1].count()
    table = held(r1, H2 if family == 4 else H2_6)
    assert table == group(r1)["buckets"]
    assert show.events(r1) == ["rebalanced"]

    r1.configure_igp("dcm", "no ecmp-rebalance")
    wait_until_plain(net)
    plain = loss_after_5_s(net, "h2", 16, family=family, flows=16384)
    print(f"IPv{family}: {rebalanced:.2f}% against {plain:.2f}%; {whole.lost} lost; {table}")
    assert rebalanced < 0.5
    assert 17.5 < plain < 20


def test_of_three_members_only_the_congested_one_loses_buckets(net, r1):
    with three_members(net):
        before = buckets(r1)
        flow = net.flow("h1", "h2", 4, flows=256, size=236)
        first = flow.mark()
        net.measure(1)
        flow.rate(24)
        net.measure(2)
        flow.stop()
        journeys = flow.journeys(first, flow.mark())
        moves = [(old, new) for old, new in zip(before, buckets(r1), strict=True) if old != new]
        counted = show.summary(r1)["counters"]["bucketsMoved"]

    print(Counter(moves))
    assert len(moves) == counted > 20 and {old for old, _ in moves} == {NARROW}
    wide = [journey for journey in journeys if journey.first_hops > DIRECT_HOPS]
    assert len(wide) > 60 and not any(j.switches or j.late or j.lost for j in wide)


def test_flows_in_unmoved_buckets_keep_their_path_and_their_order(net, r1):
    before = buckets(r1)
    flow = net.flow("h1", "h2", 4, flows=256, size=236)
    net.measure(1)
    flow.rate(16)
    net.measure(2)
    flow.stop()
    journeys = flow.journeys(0, flow.mark())
    moves = sum(old != new for old, new in zip(before, buckets(r1), strict=True))

    moved = [journey for journey in journeys if journey.switches]
    stayed = [journey for journey in journeys if not journey.switches]
    late = sum(journey.late for journey in moved)
    print(f"{moves} buckets and {len(moved)} of 256 flows moved, with {late} late packets")
    assert len(moved) == pytest.approx(moves, rel=0.3)
    assert all((j.first_hops, j.switches) == (DIRECT_HOPS, 1) for j in moved)
    assert late > 0
    assert sum(journey.first_hops == DIRECT_HOPS for journey in stayed) > 40
    assert not any(journey.late for journey in stayed)


def test_a_failed_members_buckets_move_at_once_and_no_others(net, r1):
    with three_members(net):
        flow = net.flow("h1", "h2", 18, flows=256)
        net.measure(3)
        flow.rate(6)
        net.measure(0.5)
        before, first = buckets(r1), flow.mark()
        assert before.count(NARROW) < 80
        net["r2"].ip("link set r2-r1-2 down")
        try:
            net.measure(0.1)
            at_once = buckets(r1)
            net.measure(4)
            after, count = buckets(r1), flow.count(first)
            assert Counter(after) == group(r1)["buckets"]
        finally:
            net["r2"].ip("link set r2-r1-2 up")
            net["r2"].plug("r2-r1-2")
        print(f"{count.lost} of {count.sent} lost; {Counter(before)} to {Counter(after)}")
        assert set(at_once) == {NARROW, WIDE}
        assert all(old in (new, SPARE) for old, new in zip(before, at_once, strict=True))
        ratio = before.count(NARROW) / before.count(WIDE)
        assert after.count(NARROW) / after.count(WIDE) == pytest.approx(ratio, abs=0.02)
        # The kernel and the new table may round differently.
        assert sum(old != new for old, new in zip(at_once, after, strict=True)) <= 1
        assert count.lost <= 6

        flow.rate(18)
        wait_for(lambda: held(r1)[SPARE] > 80, "the member's return", every=1)
        net.measure(3)
        assert net.measure(2).count().lost == 0


def test_a_member_without_an_adjacency_loses_its_share(net, r1):
    """zebra takes the return of its link for that of the member."""
    r2, far_end = net["r2"], "r2-r1-2"
    with three_members(net):
        r2.ip(f"link set {far_end} down")
        r2.tc(f"qdisc replace dev {far_end} root netem loss 100%")
        net.settle()
        r2.ip(f"link set {far_end} up")
        net.settle()
        assert held(r1)[SPARE] <= 1
        flow = net.flow("h1", "h2", 16)
        net.measure(3)
        journeys = flow.journeys(*net.measure(3).marks[flow])
        flow.stop()
        # Only the flows of that one bucket, 4 of 1,024 on average, lose packets, and they lose all.
        losers = [journey for journey in journeys if journey.lost]
        assert len(losers) <= 12 and all(journey.first_hops < 0 for journey in losers)

        r2.plug(far_end)
        wait_for(lambda: held(r1)[SPARE] > 80, "the member's return", 60, every=1)
        r2.tc(f"qdisc replace dev {far_end} root netem loss 100%")
        wait_for(lambda: not held(r1)[SPARE], "the adjacency to expire", 60, every=1)
        assert held(r1) == group(r1)["buckets"]
        r2.plug(far_end)


def test_the_last_but_one_member_fails_and_returns(net, r1):
    flow = net.flow("h1", "h2", 16)
    net.measure(3)
    first = flow.mark()
    r1.ip(f"link set {NARROW} down")
    net.measure(3)
    lost = flow.count(first).lost
    flow.stop()
    r1.plug(NARROW)
    assert lost <= 32  # those in the failed link's queue
    wait_for_even(r1, NARROW, WIDE)
    assert loss_after_5_s(net, "h2", 16) < 0.5


def test_buckets_drift_back_as_far_as_is_safe(net, r1):
    flow = net.flow("h1", "h2", 16)
    net.measure(3)
    relieved, first = held(r1)[NARROW], flow.mark()
    flow.rate(7.5)
    net.measure(6)
    assert held(r1)[NARROW] == relieved
    net.measure(14)
    assert 50 < net.measure(3).utilization[NARROW] < 65
    assert relieved < held(r1)[NARROW] < 120
    flow.rate(2)
    wait_for_even(r1, NARROW, WIDE)
    assert flow.count(first).lost == 0
    assert show.summary(r1)["rebalance"]["currentIntervalMs"] == 250


@pytest.mark.parametrize(
    "gateways",
    [
        ("10.255.0.2",),
        ("10.255.0.2", "10.102.0.1"),
        pytest.param(("2001:db8:ffff::2",), marks=IPV6),
    ],
    ids=["one", "two", "ipv6"],
)
def test_routes_that_resolve_over_a_rebalanced_one_follow_it(net, r1, gateways):
    family, prefix = (6, H3_6) if ":" in gateways[0] else (4, H3)
    with routes_to_h3(net, *gateways):
        wait_for(lambda: buckets(r1, prefix), "buckets")
        assert loss_after_5_s(net, "h3", 16, family=family) < 0.5
        assert held(r1, prefix) == held(r1)

        r1.configure_igp("dcm", "no ecmp-rebalance")
        wait_for(lambda: not resilient_groups(r1), "plain routes", every=1)
        assert shares(r1.fib()[prefix]) == {NARROW: 50, WIDE: 50}
        r1.configure_igp("dcm", "ecmp-rebalance")
        wait_for(lambda: buckets(r1, prefix), "buckets again")


def test_a_prefix_list_leaves_other_routes_plain(net, r1):
    with (
        configured(r1, "top", f"ip prefix-list some permit {H2}", "no ip prefix-list some"),
        configured(r1, "dcm", "ip prefix-list some", "no ip prefix-list"),
        routes_to_h3(net, "10.255.0.2"),
    ):
        net.flow("h1", "h2", 16)
        net.measure(3)
        assert held(r1)[NARROW] < 90
        assert not buckets(r1, "10.255.0.2/32") and not buckets(r1, H3)
        assert shares(r1.fib()[H3]) == {NARROW: 50, WIDE: 50}


def test_a_dry_run_reports_a_split_and_changes_no_route(net, r1):
    with configured(r1, "dcm", "dry-run", "no dry-run"):
        net.flow("h1", "h2", 16)
        net.measure(3)
        assert net.measure(1).count().loss > 14
        assert 50 < group(r1)["buckets"][NARROW] < 80 and group(r1)["dryRun"]
        assert "uneven (dry run)" in r1.vty(f"show {r1.igp.dcm} rebalance")
        wait_until_plain(net)


def test_strategy_backup_waits_for_rebalancing_and_finds_the_link_relieved(net, r1):
    """The link is at 95%, and has no queue to move buckets by."""
    with configured(r1, "dcm", "strategy backup", "no strategy"):
        net.measure(3)
        flow = net.flow("h1", "h2", 9.5)
        net.measure(6)
        assert net.measure(3).utilization[NARROW] < 85 and flow.count().lost == 0
        events = show.events(r1)
        assert {"congested", "rebalanced", "relieved"} <= set(events)
        assert not {"offloaded", "blocked"} & set(events)


def test_show_yang_and_metrics_agree_with_the_kernel(net, r1):
    summary = show.summary(r1)
    assert summary["ready"] and summary["findings"] == []
    r1.vty(f"{r1.igp.dcm} pause")
    flow = net.flow("h1", "h2", 16)
    net.measure(1)
    assert show.interface(r1, NARROW)["congestionIndex"] > 10 and held(r1)[NARROW] == 128
    r1.vty(f"{r1.igp.dcm} resume")
    assert show.summary(r1)["rebalance"]["currentIntervalMs"] == 50
    net.measure(2)
    flow.stop()
    r1.configure_igp("dcm", "ecmp-rebalance drift-after 3600")
    table = held(r1)
    moved = 128 - table[NARROW]

    text = r1.vty(f"show {r1.igp.dcm} rebalance")
    rows = [line.split() for line in text.splitlines()]
    assert [NARROW, str(table[NARROW]), f"{table[NARROW] / 2.56:.1f}%", "0"] in rows
    assert f"buckets moved {moved}, returned 0" in r1.vty(f"show {r1.igp.dcm} interface {NARROW}")
    hops = show.route(r1, H2)["primary"]["nexthops"]
    assert {hop["interface"]: round(hop["sharePercent"] * 2.56) for hop in hops} == table

    (state,) = yang.state(r1)
    assert state["rebalance"]["drift-after-ms"] == 3600000
    assert table in [{m["interface"]: m["buckets"] for m in g["member"]} for g in state["group"]]

    lines = r1.run(["frr-dcm-exporter", "--once", f"--daemon={r1.igp.daemon}"]).splitlines()
    metrics = {
        line.split("{")[0].removeprefix("frr_dcm_"): float(line.split()[-1])
        for line in lines
        if line[0] != "#" and ("interface=" not in line or f'"{NARROW}"' in line)
    }
    assert metrics["interface_buckets_moved_total"] == moved
    assert metrics["interface_congestion_index"] == 0
    assert metrics["rebalance_uneven_groups"] >= 1
    assert metrics["rebalanced_routes"] == summary["rebalance"]["routeCount"] >= 2


def test_a_zebra_without_nexthop_groups_is_named(net, r1):
    with configured(r1, "top", "no zebra nexthop kernel enable", "zebra nexthop kernel enable"):
        net.measure(2)
        assert [found["id"] for found in show.summary(r1)["findings"]] == ["nexthop-groups"]
        assert show.summary(r1, "rebalance")["groups"] == []
        assert shares(r1.fib()[H2]) == {NARROW: 50, WIDE: 50}
    r1.stop()
    r1.start()
    wait_for_even(r1, NARROW, WIDE)


def test_no_dcm_leaves_plain_routes_and_loses_no_packet(net, r1):
    flow = net.flow("h1", "h2", 16)
    net.measure(2)
    flow.rate(4)
    net.measure(1)
    first = flow.mark()
    r1.configure_igp("no dcm")
    wait_until_plain(net)
    r1.configure_igp("dcm", "ecmp-rebalance")
    wait_for_even(r1, NARROW, WIDE)
    assert flow.count(first).lost == 0


@pytest.mark.parametrize("which", ["zebra", "igp"])
def test_it_works_again_after_a_crash_and_leaves_nothing_behind(net, r1, which):
    daemon = r1.igp.daemon if which == "igp" else which
    flow = net.flow("h1", "h2", 16)
    net.measure(2)
    flow.stop()
    r1.kill(daemon)
    if which == "igp":
        wait_for(lambda: not resilient_groups(r1), "the groups to go", every=1)
    r1.start(daemon)
    wait_for_even(r1, NARROW, WIDE)
    net.settle()
    assert loss_after_5_s(net, "h2", 16) < 0.5
    r1.configure_igp("dcm", "no ecmp-rebalance")
    wait_until_plain(net)


def test_a_zebra_that_returns_without_the_module_keeps_no_table(net, r1):
    flow = net.flow("h1", "h2", 16)
    net.measure(2)
    flow.stop()
    r1.kill("zebra")
    r1.options.modules = False
    r1.start("zebra")
    r1.options.modules = True
    wait_until_plain(net)
