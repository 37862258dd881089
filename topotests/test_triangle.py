# SPDX-License-Identifier: GPL-2.0-or-later
"""The main job, with the README's configuration, judged by counters and delivered packets.

                   r3 -- h3
                  /  \\
    h4 -- r4 -- r1 -- r2 -- h2, and h5, whose prefix has a SID
                |
                h1

The triangle's links carry 10 Mbit/s, and r4's 100.
"""

import re
import subprocess
import time

import pytest
from dcmtest import Network, overall, shares, wait_for
from dcmtest.explicit import relief_s
from dcmtest.scenario import RELIEF_S

DETOUR = ("r1-r3", "r3-r2")


@pytest.fixture(scope="module")
def triangle(variant):
    net = Network(**variant)
    net.triangle()
    for number in (1, 2, 3, 4):
        net.host(f"h{number}", f"r{number}")
    net.host("h5", "r2", sid=True)
    with net:
        yield net


@pytest.fixture
def net(triangle):
    """The network at rest, with no memory of an earlier test."""
    wait_for(lambda: not flooded(triangle), "the affinities to clear", 120, every=2)
    triangle.settle()
    for router in triangle.routers.values():
        router.clear()
    return triangle


def flooded(net):
    """The affinities that r4, a bystander, has heard of, as (router, affinity)."""
    return {(name, bit) for name in net.routers for bit in net["r4"].affinities(name)}


def check_relief(net, source, destination, hops):
    expired = net.expired()
    flow = net.flow(source, destination, 12)
    surge = net.watch(40)
    calm = surge[RELIEF_S[net["r1"].options.igp] - 1 :]
    print(f"relief after {relief_s(surge, 'r1-r2'):.0f} s")

    assert surge[0].utilization["r1-r2"] > 99 and surge[0].count().lost > 0
    assert all(sample.peak < 90 for sample in calm), surge
    assert overall(calm).count().lost == 0
    assert all(sample.utilization[link] < 90 for sample in surge for link in DETOUR), surge
    assert overall(calm).utilization["r3-r2"] > 30

    # Each packet took the direct link or the detour, and none went round.
    count = flow.count()
    assert set(count.hops) == {hops, net.spent(hops + 1)} and count.duplicates == 0
    assert net.expired() == expired
    return flow


def check_restoration(net, flow, tables):
    assert net.tables() != tables
    assert flooded(net) == {("r1", "congested"), ("r1", "busy")}
    flow.rate(3)
    first = flow.mark()
    wait_for(lambda: not flooded(net), "both affinities to clear", 90, every=2)
    wait_for(lambda: net.tables() == tables, "the FIB and LFIB to return", 60, every=4)
    assert net.measure(3).utilization["r1-r3"] < 1
    assert flow.count(first).lost == 0


def test_an_ingress_router_relieves_its_link_and_restores(net):
    tables = net.tables()
    flow = check_relief(net, "h1", "h2", hops=2)
    detours = [hop for hop in net["r1"].fib()[net.hosts["h2"].prefix] if hop.dev == "r1-r3"]
    assert [hop.labels for hop in detours] == [(net["r1"].ofa_segment(net["r2"]),)]
    check_restoration(net, flow, tables)


@pytest.mark.without("srv6", reason="SRv6's transit traffic is in test_srv6.py")
def test_a_transit_router_relieves_labelled_traffic_and_restores(net):
    tables = net.tables()
    ((_, (label,), _),) = net["r4"].fib()[net.hosts["h5"].prefix]
    assert shares(net["r1"].lfib()[label]) == {"r1-r2": 100}
    flow = check_relief(net, "h4", "h5", hops=3)
    assert 25 <= shares(net["r1"].lfib()[label])["r1-r3"] <= 50
    check_restoration(net, flow, tables)


@pytest.mark.parametrize(
    "load, affinities", [(7.5, {"busy"}), (9.5, {"busy", "congested"})], ids=["busy", "congested"]
)
def test_a_marked_detour_gets_no_traffic(net, load, affinities):
    # r3 only signals, or it would itself offload, by way of r1.
    line = f"{net['r3'].igp.dcm} no-offload"
    net["r3"].configure(f"interface r3-r2\n{line}")
    try:
        cross = net.flow("h3", "h2", load)
        wait_for(lambda: net["r1"].affinities("r3") == affinities, f"r3 to flood {affinities}")
        net.flow("h1", "h2", 12)
        surge = net.watch(20)
        assert net["r3"].affinities("r1") == {"busy", "congested"}
        assert all(sample.utilization["r1-r3"] < 1 for sample in surge), surge
        assert overall(surge).count(cross).lost == 0

        # It was the mark that held r1 back.
        cross.stop()
        net.watch_until(lambda sample: sample.peak < 90, 60)
    finally:
        net["r3"].configure(f"interface r3-r2\nno {line}")


def test_a_spike_of_one_sample_moves_nothing(net):
    # Over the non-congestion threshold, so that an offload, once begun, would have work to do.
    tables = net.tables()
    flow = net.flow("h1", "h2", 7)
    net.watch(3)
    flow.rate(8.3)
    net.watch(3)
    for _ in range(3):
        first = flow.mark()
        flow.rate(8000)
        time.sleep(0.001)
        flow.rate(8.3)
        after = net.watch(6)
        assert flow.count(first).lost > 500  # twice what the link carries in a sample
        assert all(sample.utilization["r1-r3"] < 1 for sample in after), after
        assert "congested" not in net["r4"].affinities("r1")
        assert net.tables() == tables


@pytest.mark.without("ospf", reason="OSPF's ASLA is in test_ospf_flex_algo.py")
def test_tshark_decodes_the_asla_and_both_bits(net):
    with net["r4"].capture("r4-r1", "not ip and not ip6 and not mpls") as capture:
        net.flow("h1", "h2", 12)
        wait_for(lambda: net["r4"].affinities("r1") == {"busy", "congested"}, "both affinities")
    lsps = "isis.lsp.lsp_id == 0000.0000.0001.00-00"
    argv = ["tshark", "-n", "-r", str(capture), "-V", "-Y", lsps]
    text = subprocess.run(argv, capture_output=True, text=True, check=True).stdout
    assert "Malformed" not in text

    last = text.split("\nFrame ")[-1]
    links = dict(re.findall(r"(?s)IS Neighbor: (\S+)\n(.*?)(?=IS Neighbor: |\n {0,4}\S|\Z)", last))
    full, idle = links["0000.0000.0002.00"], links["0000.0000.0003.00"]
    asla = full[full.index("Application-Specific Link Attributes") :]
    assert re.search(r"Flexible Algorithm.*: (Set|True)", asla), asla
    assert re.search(r"Extended Admin Group\[0\]: 0xc0000000", asla), asla
    assert re.search(r"Maximum link bandwidth: 10\.00 Mbps", asla), asla
    assert not re.search(r"Admin Group\[0\]: 0x[^0]", idle), idle
