# SPDX-License-Identifier: GPL-2.0-or-later
r"""Both families and every kind of prefix, at each level, with each kind of label.

                   r3
                  /  \
    h4 -- r4 -- r1 -- r2 -- (r5 -- far, in another area)

r2 has a prefix with no SID, one with a SID in algorithm 0, and one with a SID in the OFA too.
r2 and r3 share two anycast prefixes, of which one has a SID in the OFA.
"""

import pytest
from dcmtest import Network
from dcmtest.shapes import MBPS, carried, prefix_sid, relief, rested, send, stacks, used
from dcmtest.show import route

KINDS = ("bare", "sid", "own")


def build(net):
    net.link("r1", "r2", mbps=MBPS)
    net.link("r1", "r3", mbps=MBPS, metric=15)
    net.link("r3", "r2", mbps=MBPS)
    net.link("r4", "r1", mbps=10 * MBPS)
    net.host("h4", "r4")
    net.host("bare", "r2")
    for name in ("sid", "own", "any", "anyown"):
        net.host(name, "r2")
    net.host("any3", "r3", anycast="any")
    net.host("anyown3", "r3", anycast="anyown")

    for router, name, index, algorithms in (
        ("r2", "sid", 310, [0]),
        ("r2", "own", 320, [0, 128]),
        ("r2", "anyown", 330, [0, 128]),
        ("r3", "anyown", 330, [0, 128]),
    ):
        host, options = net.hosts[name], net[router].options
        for offset, prefix in enumerate((host.prefix, host.prefix6)):
            for algorithm in algorithms:
                sid = index + offset + (1000 if algorithm else 0)
                flags = options.sid_flags or "n-flag-clear"
                options.isis += prefix_sid(prefix, sid, algorithm, flags)
    return net


class Prefixes:
    @pytest.fixture
    def net(self, network):
        return rested(network)

    def test_every_kind_of_prefix_moves(self, net):
        flows = {
            (kind, family): send(net, "h4", kind, 0.19 * MBPS, family=family, flows=64)
            for kind in KINDS
            for family in (4, 6)
        }
        calm = relief(net, "r1-r2")
        assert used(calm) == {"r4-r1", "r1-r2", "r1-r3", "r3-r2"}
        detoured = carried(net, "r3", "r3-r2")
        assert [which for which, flow in flows.items() if flow not in detoured] == []

        r1, r2, r3 = net["r1"], net["r2"], net["r3"]
        for family in (4, 6):
            found = {
                kind: stacks(r1, getattr(host, "prefix" if family == 4 else "prefix6"), "r1-r3")
                for kind, host in net.hosts.items()
                if kind in KINDS
            }
            node, offset = r3.label(r2, 128, family), int(family == 6)
            assert found["bare"] == {(node,)}
            assert found["own"] == {(r3.options.srgb + 1320 + offset,)}
            assert found["sid"] == {(node, *self.last_labels(r2.options.srgb + 310, family))}


class TestLevel2WithExplicitNullAndMultiTopology(Prefixes):
    @pytest.fixture(scope="class")
    def network(self):
        net = Network(
            is_type="level-2-only", ipv6=True, multi_topology=True, sid_flags="explicit-null"
        )
        for number in (1, 2, 3):
            net.router(f"r{number}", srgb=10000 + 10000 * number)
        with build(net):
            yield net

    def last_labels(self, label, family):
        return (0 if family == 4 else 2,)


class TestBothLevelsWithPhp(Prefixes):
    @pytest.fixture(scope="class")
    def network(self):
        with build(Network(is_type="level-1-2", ipv6=True)) as net:
            yield net

    def last_labels(self, label, family):
        return ()

    @pytest.mark.parametrize("name, links", [("any", {"r3-r2"}), ("anyown", set())])
    def test_anycast_goes_as_far_as_its_sid_leads(self, net, name, links):
        # With no SID of its own it rides r2's, past r3.  With one, r3 is now the nearest.
        send(net, "h4", [name, f"{name}3"], 1.1 * MBPS)
        assert used(relief(net, "r1-r2")) == {"r4-r1", "r1-r2", "r1-r3"} | links


class TestLevel1WithNoPhpBehindABorderRouter(Prefixes):
    @pytest.fixture(scope="class")
    def network(self):
        net = Network(is_type="level-1", ipv6=True, sid_flags="no-php-flag")
        net.router("r2", is_type="level-1-2", srgb=30000)
        net.router("r5", is_type="level-2-only", area="49.0002")
        build(net).link("r2", "r5", mbps=10 * MBPS)
        net.host("far", "r5")
        external = net.host("external", "r2", advertise=False).prefix
        net["r2"].options.isis += "redistribute ipv4 connected level-1\n"
        net["r2"].options.isis += prefix_sid(external, 340, flags="no-php-flag")
        with net:
            yield net

    def last_labels(self, label, family):
        return (label + (family == 6),)

    def test_traffic_that_leaves_the_area_rides_the_border_routers_label(self, net):
        r1, border = net["r1"], net["r3"].label(net["r2"], 128)
        assert net.hosts["far"].prefix not in r1.fib()
        far = send(net, "h4", "far", 0.55 * MBPS)
        external = send(net, "h4", "external", 0.55 * MBPS)
        relief(net, "r1-r2")

        assert carried(net, "r3", "r3-r2") == {far, external}
        assert stacks(r1, "0.0.0.0/0", "r1-r3") == {(border,)}
        assert route(r1, "0.0.0.0/0")["detour"]["routers"] == ["r1", "r3", "r2"]
        assert {hop.labels for hop in r1.lfib()[16340]} == {(30340,), (border, 30340)}
