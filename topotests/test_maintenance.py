# SPDX-License-Identifier: GPL-2.0-or-later
r"""A link that the operator has drained or closed takes no detour, and loses those that it has.

        r3
       /  \
 h1 - r1 -- r2 - h2      h1 offers r1-r2 95%, which stock FRR carries without loss.
"""

import time

import pytest
from dcmtest import Network, show
from dcmtest.scenario import calm, set_strategy, wait_for_offload
from dcmtest.shapes import MBPS, configured, findings, metric, overloaded

LOAD = 0.95 * MBPS
ONLY_ISIS = pytest.mark.without("ospf", reason="OSPF has no such command")


@pytest.fixture(scope="module")
def network(variant):
    net = Network(is_type="level-2-only", **variant)
    net.triangle(mbps=MBPS, upstream=False)
    net.host("h1", "r1")
    net.host("h2", "r2")
    with net:
        yield net


@pytest.fixture
def net(network):
    calm(network)
    return network


def highest_metric(router):
    return 65535 if router.options.igp == "ospf" else 16777215


def no_detour(router, interface):
    line = f"{router.igp.dcm} no-detour"
    return configured(router, interface, line, f"no {line}")


DRAINS = {
    "highest_metric": lambda net: metric(net["r3"], "r3-r2", highest_metric(net["r3"])),
    "last_resort": lambda net: metric(net["r3"], "r3-r2", highest_metric(net["r3"]) - 1),
    "far_end_only": lambda net: metric(net["r2"], "r2-r3", highest_metric(net["r2"]) - 1),
    "own_link": lambda net: metric(net["r1"], "r1-r3", highest_metric(net["r1"]) - 1),
    "whole_router": lambda net: overloaded(net["r3"]),
    "high_metrics": lambda net: configured(
        net["r3"], "igp", "advertise-high-metrics", "no advertise-high-metrics"
    ),
    "no_detour": lambda net: no_detour(net["r3"], "r3-r2"),
    "no_detour_far_end": lambda net: no_detour(net["r2"], "r2-r3"),
    "no_detour_own": lambda net: no_detour(net["r1"], "r1-r3"),
}


@pytest.mark.parametrize(
    "drain", [pytest.param(name, marks=[ONLY_ISIS] * (name == "high_metrics")) for name in DRAINS]
)
@pytest.mark.parametrize("strategy", ["stepwise", "optimal"])
def test_a_drained_link_loses_its_detours_and_takes_no_more(net, strategy, drain):
    set_strategy(net, strategy)
    flow = net.flow("h1", "h2", LOAD, tick_ms=10)
    wait_for_offload(net["r1"], "r1-r2")
    first = flow.mark()
    with DRAINS[drain](net):
        time.sleep(2)
        assert net.measure(8).utilization["r3-r2"] < 0.5
        assert flow.count(first).lost == 0
        route = show.route(net["r1"], net.hosts["h2"].prefix)
        assert route["reason"] in ("drained", "closed", "no-path")
        assert "router-without-dcm" not in findings(net["r1"])
        flow.stop()


def test_the_reason_names_the_drained_link(net):
    set_strategy(net, "stepwise")
    with DRAINS["last_resort"](net):
        net.flow("h1", "h2", LOAD, tick_ms=10)
        link = show.wait_for_reason(net["r1"], net.hosts["h2"].prefix, "drained")["blockingLink"]
    assert (link["from"], link["to"]) == (net["r3"].known_as, net["r2"].known_as)


@pytest.mark.parametrize("strategy", ["stepwise", "optimal"])
def test_a_link_that_takes_no_detour_is_still_relieved(net, strategy):
    set_strategy(net, strategy)
    with no_detour(net["r1"], "r1-r2"):
        time.sleep(2)
        link = show.interface(net["r1"], "r1-r2")
        assert link["noDetour"] and link["closed"] and not link["congested"]
        assert net["r3"].affinities("r1", net["r2"]) == {"congested", "busy"}
        assert f" {net['r1'].igp.dcm} no-detour\n" in net["r1"].vtysh("show running-config")[1]
        net.flow("h1", "h2", LOAD, tick_ms=10)
        wait_for_offload(net["r1"], "r1-r2")
        assert net.measure(2).peak < 85
