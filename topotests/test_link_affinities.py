# SPDX-License-Identifier: GPL-2.0-or-later
r"""An operator's own affinity keeps detours off a link, without `mpls-te on`.

        r3         The detour over r3 is the cheaper one.
       /  \
 h1 - r1 -- r2 - h2
       \  /
        r4
"""

import time

import pytest
from dcmtest import Network, shares, wait_for
from dcmtest.config import OFA
from dcmtest.explicit import enter
from dcmtest.scenario import calm, set_strategy, wait_for_offload
from dcmtest.shapes import MBPS, configured, send, used

RULE = f"flex-algo {OFA}\n affinity exclude-any congested reserved\nexit"


@pytest.fixture(scope="module")
def net(variant):
    net = Network(config="affinity-map reserved bit-position 5", **variant)
    net.triangle(MBPS, upstream=False)
    net.link("r1", "r4", mbps=MBPS, metric=15)
    net.link("r4", "r2", mbps=MBPS, metric=15)
    net.host("h1", "r1")
    net.host("h2", "r2")
    with net:
        for router in net.routers.values():
            router.configure_igp(RULE)
        net.settle()
        yield net


def reserved(net):
    return configured(net["r3"], "r3-r2", "link-params\naffinity reserved", "no link-params")


def detours(net):
    return set(shares(net["r1"].fib()[net.hosts["h2"].prefix])) - {"r1-r2"}


def test_a_detour_leaves_a_link_that_is_given_an_excluded_affinity(net):
    send(net, "h1", "h2", 1.1 * MBPS)
    wait_for_offload(net["r1"], "r1-r2")
    assert detours(net) == {"r1-r3"}
    with reserved(net):
        wait_for(lambda: "r1-r3" not in detours(net), "the detour to end", 3)
        wait_for(lambda: detours(net), "another detour")
        wait_for_offload(net["r1"], "r1-r2")
        sample = net.measure(3)
        assert used(sample) == {"r1-r2", "r1-r4", "r4-r2"} and sample.count().lost == 0
    wait_for(lambda: detours(net) == {"r1-r3"}, "the cheaper detour to return")


def test_an_explicit_path_avoids_it_where_no_flex_algo_is_configured(net):
    calm(net)
    for router in net.routers.values():
        enter(router, f"dcm\nno offload algorithm 0 via {OFA}\navoid affinity reserved")
        router.configure_igp(f"no flex-algo {OFA}")
    set_strategy(net, "optimal")
    with reserved(net):
        time.sleep(3)
        send(net, "h1", "h2", 1.1 * MBPS)
        wait_for_offload(net["r1"], "r1-r2")
        assert used(net.measure(3)) == {"r1-r2", "r1-r4", "r4-r2"}
