# SPDX-License-Identifier: GPL-2.0-or-later
r"""DCM in a network that was not built for it: stock timers, Debian's FRR, and no IPv4."""

import pytest
from dcmtest import Network, overall, wait_for
from dcmtest.scenario import at_rest, forwarding, relieved


class TestAmongStockRouters:
    r"""r5 is Debian's FRR.  It would be the shortest detour, but is outside the offload algorithm.

    h4 - r4 -- r1 -- r2 - h2      The detour leads back through r4, which loops until r4 has
          \     \   / |           heard of the congestion.
           \     r5  /
            `-- r3 -'             h5 is at r5.
    """

    @pytest.fixture(scope="class")
    def net(self):
        net = Network()
        net.router("r5", legacy=True, isis="mpls-te on")
        net.link("r1", "r2")
        net.link("r4", "r1", mbps=100)
        net.link("r4", "r3", metric=20)
        net.link("r3", "r2", metric=20)
        net.link("r1", "r5")
        net.link("r5", "r2")
        net.host("h2", "r2", sid=True)
        net.host("h4", "r4")
        net.host("h5", "r5")
        with net:
            yield net

    def test_an_unpatched_router_is_unharmed(self, net):
        tables = forwarding(net)
        bystander = net.flow("h5", "h2", 5)
        # There is time for eight steps, which move 40 of the label's 127 slots and leave 82%.
        # zebra picks other slots at each start, and with 1,024 flows those leave 78 to 86%.  Many
        # flows of small packets fill all slots alike, in each second.
        surge = net.flow("h4", "h2", 12, flows=65536, size=236)
        sample = relieved(net, within=20)

        assert sample.utilization["r3-r2"] > 25 and sample.utilization["r1-r5"] < 1
        assert forwarding(net)["r5"] == tables["r5"]
        assert net["r5"].affinities("r1") == {"busy", "congested"}
        assert "Maximum Bandwidth: 1.25e+06" in net["r5"].vty("show isis database detail r1.00-00")
        assert bystander.count().lost == 0
        surge.stop()
        at_rest(net, tables, "r5")

    def test_with_stock_timers_relief_is_slower_but_nothing_loops(self, net):
        tables, expired = forwarding(net), net.expired()
        for router in net.routers.values():
            router.configure("router isis 1\nno lsp-gen-interval")
        wait_for(lambda: "lsp-gen-interval" in net["r1"].vty("show isis dcm"), "the warning", 5)
        net["r1"].vty("clear isis dcm damping")

        # High Utilization uses up r1's LSP, so that Congestion must wait 30 s for the next.
        flow = net.flow("h4", "h2", 7.5)
        wait_for(lambda: net["r4"].affinities("r1") == {"busy"}, "High Utilization", 40)
        flow.rate(9.5)
        waiting = net.watch(20, every=5)
        assert net["r4"].affinities("r1") == {"busy"}
        assert overall(waiting).mbps["r1-r4"] < 0.1

        net.watch_until(lambda sample: sample.peak < 85, 240)
        flow.stop()
        count = flow.count()
        assert count.lost == 0 and set(count.hops) == {3, 5} and net.expired() == expired
        at_rest(net, tables, "r5", within=900)


def test_without_a_router_id_there_is_no_label_and_no_offload():
    """A router with no IPv4 address has no router ID, so isisd advertises no SRGB."""
    net = Network(converge=False, ipv6=True)
    net.link("r1", "r2")
    net.link("r1", "r3")
    net.link("r3", "r2")
    net.host("h1", "r1")
    net.host("h2", "r2")
    for router in net.routers.values():
        for interface in router.interfaces.values():
            interface.addresses = [address for address in interface.addresses if ":" in address]
    with net:
        wait_for(lambda: net.hosts["h2"].prefix6 in net["r1"].fib(), "the route", 90, every=4)
        net.settle()
        net.flow("h1", "h2", 12, family=6)
        sample = net.measure(15)
        assert sample.utilization["r1-r3"] < 1
        assert sample.count().loss == pytest.approx(16.7, abs=1)
        assert "router-id" in net["r1"].vty("show isis dcm")

        for router in net.routers.values():
            router.configure(f"ip router-id {router.address}")
        assert relieved(net).utilization["r3-r2"] > 25
