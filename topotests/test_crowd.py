# SPDX-License-Identifier: GPL-2.0-or-later
"""Five routers congest at the same moment, and have one detour between them.

Each of r4 to r8 has a link of its own to r2, which it fills to 96%, and a wide one to r3.  Stock
FRR loses nothing, and leaves r3-r2 with r3's own traffic.
"""

import time

import pytest
from dcmtest import Network, overall, show
from dcmtest.explicit import enter
from dcmtest.scenario import calm, set_strategy

MBPS = 4
EDGES = {"r4": "stepwise", "r5": "optimal", "r6": "local", "r7": "proportional", "r8": "optimal"}


@pytest.fixture(scope="module")
def net(variant):
    net = Network(is_type="level-2-only", **variant)
    net.link("r3", "r2", mbps=MBPS)
    for edge in EDGES:
        net.link(edge, "r2", mbps=MBPS)
        net.link(edge, "r3", mbps=10 * MBPS)
    for router in net.routers:
        net.host(f"h{router[1:]}", router)
    with net:
        yield net


@pytest.mark.parametrize(
    "strategy, own_percent",
    [("stepwise", 66), ("optimal", 20), ("proportional", 20), ("local", 20), ("mixed", 40)],
)
def test_routers_that_congest_together_do_not_overfill_their_detour(net, strategy, own_percent):
    calm(net)
    set_strategy(net, "optimal" if strategy == "mixed" else strategy)
    for edge, name in EDGES.items() if strategy == "mixed" else ():
        enter(net[edge], f"dcm\nstrategy {name}")
    net.flow("h3", "h2", MBPS * own_percent / 100, tick_ms=10)
    time.sleep(4)
    for edge in EDGES:
        net.flow(f"h{edge[1:]}", "h2", 0.96 * MBPS, tick_ms=20)
    samples = net.watch(14)
    loads = [round(sample.utilization["r3-r2"]) for sample in samples]
    print(loads)
    assert overall(samples).count().lost == 0
    assert own_percent + 3 < max(loads) < 90
    assert "congested" not in show.events(net["r3"])
