# SPDX-License-Identifier: GPL-2.0-or-later
"""r3, on r1's only detour, advertises nonsense, or changes its mind 200 times a second.

Only r1 is real: see dcmtest/carrier.py.  It has more routes than it sends to zebra at a time.
"""

import math
import random
import time

import pytest
from dcmtest import Nexthop, shares, show, wait_for
from dcmtest.carrier import CAPACITY_MBPS, carrier, prefixes
from dcmtest.config import AFFINITIES
from dcmtest.lsp import Link, Phantom, system_id, tlv
from dcmtest.tasks import tasks

ROUTES = prefixes(600)
NONSENSE = [math.nan, -1, -math.inf, math.inf, 1e30]
STORM_S, STORM_GAP_S = 20, 0.005
STRATEGIES = ["stepwise", "optimal"]


@pytest.fixture(scope="module")
def network():
    phantoms = {
        2: Phantom(2, [Link(3, 10, CAPACITY_MBPS)], ROUTES),
        3: Phantom(3, [Link(2, 10, CAPACITY_MBPS)]),
    }
    with carrier(phantoms, dcm="max-offload 10") as net:
        yield net, net.router.fib()


@pytest.fixture(params=STRATEGIES)
def net(network, request):
    """r1-r2 is congested, and some of it is offloaded."""
    net, plain = network
    net.router.configure_igp("dcm", f"strategy {request.param}")
    with net.congestion():
        advertise(net)
        wait_for(lambda: detoured(net), "an offload", every=1)
        yield net
    advertise(net)
    time.sleep(5)
    net.router.clear()
    wait_for(lambda: net.router.fib() == plain, "plain routes", timeout=90, every=2)


def advertise(net, **link):
    net.phantoms[3].links[0] = Link(2, **({"capacity_mbps": CAPACITY_MBPS, "load_mbps": 0} | link))
    net.neighbours[1].send(net.phantoms[3])


def detoured(net):
    """How many routes use r3.  Each must keep its primary path, and have no way but these two."""
    fib, labels = net.router.fib(), ((17002,), (15000,))
    for prefix in ROUTES:
        primary, *others = fib[prefix]
        assert primary._replace(weight=1) == Nexthop("r1-r2")
        assert all(hop.dev == "r1-r3" and hop.labels in labels for hop in others), others
        assert sum(hop.weight for hop in others) <= 0.12 * primary.weight
    return sum(len(fib[prefix]) > 1 for prefix in ROUTES)


def test_a_capacity_that_is_nonsense_takes_no_traffic(net):
    for mbps in (*NONSENSE, 0, 1e-9):
        advertise(net, capacity_mbps=mbps)
        time.sleep(0.2)
        assert not detoured(net), mbps
        time.sleep(6)
        assert not detoured(net), mbps
        net.router.clear()


def test_a_load_that_is_nonsense_counts_as_none(net):
    """So the affinity decides, and it says that the link is highly utilized."""
    advertise(net, load_mbps=None, bits=(AFFINITIES["busy"],))
    time.sleep(1)
    net.router.configure_igp("dcm", "max-offload 1")
    time.sleep(1)
    net.router.configure_igp("dcm", "max-offload 10")
    for mbps in NONSENSE:
        advertise(net, load_mbps=mbps, bits=(AFFINITIES["busy"],))
        time.sleep(8)
        fib = net.router.fib()
        assert all(shares(fib[prefix]).get("r1-r3", 0) <= 1 for prefix in ROUTES), mbps
    assert "fallback" not in show.events(net.router)


def test_inner_lengths_that_overrun_the_lsp_do_not_crash_isisd(network):
    net, plain = network
    r3, end_x = net.phantoms[3], tlv(43, bytes(21) + b"\xc8")
    for r3.last_tlv in (
        tlv(242, bytes(5) + tlv(26, b"\x81")),
        tlv(242, bytes(5) + tlv(26, bytes([129, 0, 0, 1, 1, 200, 0, 0]))),
        tlv(22, system_id(9) + bytes([0, 0, 0, 10, len(end_x)]) + end_x),
        b"",
    ):
        net.neighbours[1].flood(r3)
        assert net.router.fib() == plain


@pytest.mark.parametrize(
    "change",
    [{"bits": tuple(AFFINITIES.values())}, {"load_mbps": 1e6}, {"capacity_mbps": math.nan}],
    ids=["affinities", "load", "capacity"],
)
def test_a_storm_of_changes_causes_bounded_work(net, change):
    r1 = net.router
    r1.vty("clear event cpu")
    r1.clear("counters")
    # In strict turns, isisd's readings could always find the same one.
    draw = random.Random(1)
    sent, end = 0, time.monotonic() + STORM_S
    while time.monotonic() < end:
        advertise(net, **draw.choice(({}, change)))
        sent += 1
        time.sleep(STORM_GAP_S)
        if sent % 500 == 0:
            detoured(net)

    runs, counters = tasks(r1), show.summary(r1)["counters"]
    print(sent, runs["on_read"], counters)
    assert runs["isis_receive"].runs >= sent > 150 * STORM_S
    assert runs["on_read"].runs <= STORM_S / 0.02 + 1
    assert counters["plans"] <= 10 * STORM_S
    assert counters["routeUpdates"] <= 8 * len(ROUTES)
