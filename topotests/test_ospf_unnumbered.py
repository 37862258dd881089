# SPDX-License-Identifier: GPL-2.0-or-later
r"""OSPF on links that borrow the loopback's address, or that have a peer address.

        r3 === r4      Three parallel links.
       /  \
 h1 - r1 -- r2 - h2    r3-r2 costs so much that r3's route to r2's loopback goes by r1.
"""

import re

import pytest
from dcmtest import Network, wait_for
from dcmtest.config import OFA, SRGB_BASE
from dcmtest.shapes import MBPS, configured, relief, send, used


@pytest.fixture(scope="module", params=["borrowed", "peer"])
def net(request):
    net = Network(igp="ospf", dcm="strategy optimal")
    links = [
        net.link(a, b, mbps=MBPS, metric=metric)
        for a, b, metric in [("r1", "r2", 10), ("r1", "r3", 10), ("r3", "r2", 25)]
        + [("r3", "r4", 10)] * 3
    ]
    for ends in links:
        addresses = [end.address for end in ends]
        for end, own, peer in zip(ends, addresses, reversed(addresses), strict=True):
            loopback = net[end.name.split("-")[0]].loopback
            end.addresses[0] = loopback if request.param == "borrowed" else f"{own} peer {peer}/32"
    net.host("h1", "r1")
    net.host("h2", "r2")
    with net:
        net.measure(6)
        yield net


def test_each_advertised_adjacency_sid_is_in_the_kernel_on_its_own_link(net):
    for router in net.routers.values():
        text = router.vty("show ip ospf database opaque-area self-originate")
        lfib, interfaces = router.lfib(), []
        for lsa in text.split("Extended Link TLV")[1:]:
            labels = [int(label) for label in re.findall(r"Label: (\d+)", lsa)]
            assert labels and all(label < SRGB_BASE and label in lfib for label in labels), lfib
            (interface,) = {hop.dev for label in labels for hop in lfib[label]}
            neighbour = re.search(r"Link ID: 10\.255\.0\.(\d+)", lsa)[1]
            assert interface.startswith(f"{router.name}-r{neighbour}")
            interfaces.append(interface)
        assert sorted(interfaces) == sorted(name for name in router.interfaces if "-r" in name)


def test_an_explicit_path_loses_nothing(net):
    send(net, "h1", "h2", 1.2 * MBPS)
    assert used(relief(net, "r1-r2", within=10)) == {"r1-r2", "r1-r3", "r3-r2"}


def test_a_flex_algo_label_has_no_more_next_hops_than_frr_allows(net):
    """`maximum-paths` cannot exceed the room in a message to zebra, which FRR's build sets."""
    r3 = net["r3"]

    def width():
        return len(r3.lfib().get(r3.label(net["r4"], OFA), []))

    assert width() == 3
    with configured(r3, "igp", "maximum-paths 2", "no maximum-paths"):
        wait_for(lambda: width() == 2, "two next hops", 10)
    wait_for(lambda: width() == 3, "three next hops", 10)
