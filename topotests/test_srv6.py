# SPDX-License-Identifier: GPL-2.0-or-later
r"""What only SRv6 has, on a network with no MPLS.

                   r3
                  /  \
    h4 -- r4 -- r1 -- r2 -- h2, and h5, which only BGP knows, and h6, which is not advertised
                |
                h1

The triangle's links carry 10 Mbit/s, and r4's 100.
"""

import contextlib
import re
import subprocess
import time

import pytest
from dcmtest import Network, overall, shares, srv6, wait_for
from dcmtest.config import OFA
from dcmtest.explicit import relief_s, rest, settings, strategy
from dcmtest.running import reload, running
from dcmtest.scenario import at_rest, forwarding, relieved
from dcmtest.shapes import configured, findings, fragments, has_ofa_path, sysctl
from dcmtest.show import route, wait_for_reason, wait_until_calm

RELIEF_S = {"stepwise": 20, "optimal": 2}
H5 = {4: "10.104.0.0/16", 6: "2001:db8:104::/64"}
SRV6_NODE = "segment-routing srv6\n"
ZEBRA_NODE = "segment-routing\nsrv6\n"


def bgp(number, peer, networks=False):
    lines = [
        "router bgp 65000",
        f" bgp router-id 10.255.0.{number}",
        " no bgp default ipv4-unicast",
    ]
    for family, address in ((4, f"10.255.0.{peer}"), (6, f"2001:db8:ffff::{peer}")):
        for line in ("remote-as internal", "update-source lo", "timers connect 2"):
            lines.append(f" neighbor {address} {line}")
        lines += [f" address-family ipv{family} unicast", f"  neighbor {address} activate"]
        lines += [f"  network {H5[family]}"] * networks + [" exit-address-family"]
    return "\n".join([*lines, "exit"])


@pytest.fixture(scope="module")
def triangle():
    net = Network(dataplane="srv6")
    net.router("r1", daemons=("bgpd", "sharpd"), config=bgp(1, 2))
    net.router("r2", daemons=("bgpd",), config=bgp(2, 1, networks=True))
    net.triangle()
    for host, router in (("h1", "r1"), ("h2", "r2"), ("h4", "r4")):
        net.host(host, router)
    net.host("h5", "r2", advertise=False)
    net.host("h6", "r2", advertise=False)
    with net:
        wait_for(lambda: set(H5.values()) <= set(net["r1"].fib()), "BGP's routes", 60, every=2)
        yield net


@pytest.fixture
def net(triangle):
    rest(triangle)
    wait_until_calm(*triangle.routers.values())
    expired = triangle.expired()
    yield triangle
    assert triangle.expired() == expired


def prefix(host, family):
    return host.prefix if family == 4 else host.prefix6


def detours(router, destination):
    return {hop.labels for hop in router.fib()[destination] if hop.dev != f"{router.name}-r2"}


def tshark(capture, *arguments):
    argv = ["tshark", "-n", "-r", str(capture), *arguments]
    return subprocess.run(argv, capture_output=True, text=True, check=True).stdout


def outer_headers(net, flow, router="r3", interface="r3-r2"):
    """The source, destination and flow label of each of a flow's packets on a link."""
    with net[router].capture(interface, "ip6[6] = 43") as capture:
        time.sleep(1)
    fields = ["-e", "ipv6.src", "-e", "ipv6.dst", "-e", "ipv6.flow", "-E", "occurrence=f"]
    text = tshark(capture, "-Y", f"udp.dstport == {flow.port}", "-T", "fields", *fields)
    return [tuple(line.split()) for line in text.splitlines()]


@pytest.mark.parametrize("family", [6, 4])
@pytest.mark.parametrize("name", RELIEF_S)
def test_the_link_is_relieved_and_restored(net, name, family):
    r1, r2, r3 = (net[router] for router in ("r1", "r2", "r3"))
    assert not any(router.lfib() for router in net.routers.values())
    with strategy(net, name):
        tables = net.tables()
        flow = net.flow("h1", "h2", 12, family=family)
        surge = net.watch(RELIEF_S[name] + 4, every=0.25 if name == "optimal" else 1)
        print(f"{name}, IPv{family}: relief after {relief_s(surge, 'r1-r2'):.2f} s")
        assert relief_s(surge, "r1-r2") <= RELIEF_S[name]
        assert all(sample.utilization["r1-r3"] < 90 for sample in surge), surge
        calm = net.measure(4)
        assert calm.count().lost == 0 and calm.utilization["r3-r2"] > 25

        sid = r2.decapsulation_sid(OFA if name == "stepwise" else 0, family)
        (sids,) = detours(r1, prefix(net.hosts["h2"], family))
        assert [r3.local_sids()[each] for each in sids[:-1]] == ["End.X"] * (name == "optimal")
        assert sids[-1] == sid
        headers = outer_headers(net, flow)
        assert {header[:2] for header in headers} == {(r1.address6, sid)}
        assert len({header[2] for header in headers}) > 100

        flow.rate(3)
        first = flow.mark()
        wait_for(lambda: net.tables() == tables, "the tables to return", 120, every=4)
        assert net.measure(3).utilization["r1-r3"] < 1
        assert flow.count(first).lost == 0 and flow.count().duplicates == 0


@pytest.mark.parametrize("name", RELIEF_S)
def test_transit_traffic_that_is_already_srv6_moves(net, name):
    r4, sid = net["r4"], net["r2"].decapsulation_sid(0, 6)
    policy = f"{net.hosts['h6'].prefix6} encap seg6 mode encap segs {sid} dev r4-r1"
    r4.ip(f"route add {policy}")
    try:
        with strategy(net, name):
            flow = net.flow("h4", "h6", 11.4, family=6)
            assert net.measure(0.5).utilization["r1-r2"] > 95
            relieved(net)
            assert detours(net["r1"], srv6.locator(2))
            assert {header[0] for header in outer_headers(net, flow)} == {net["r1"].address6}
            assert shares(net["r1"].fib()[srv6.locator(2, OFA)]) == {"r1-r3": 100}
            rest(net)
    finally:
        r4.ip(f"route del {policy}")


@pytest.mark.parametrize("nexthop_objects", [True, False], ids=["objects", "multipath"])
@pytest.mark.parametrize("family", [6, 4])
def test_a_bgp_route_inherits_the_encapsulation(net, family, nexthop_objects):
    r1, r2 = net["r1"], net["r2"]
    line = "zebra nexthop kernel enable"
    with configured(r1, "top", line if nexthop_objects else f"no {line}", line):
        net.flow("h1", "h5", 12, family=family)
        relieved(net)
        net.settle()
        assert detours(r1, H5[family]) == {(r2.decapsulation_sid(OFA, family),)}
        split = shares(r1.fib()[r2.loopback if family == 4 else r2.loopback6])
        assert shares(r1.fib()[H5[family]]) == pytest.approx(split, abs=0.5)
        assert (
            "nhid" in r1.batch(["ip", f"-{family}"], f"route show {H5[family]}")
        ) == nexthop_objects
        rest(net)


def test_a_route_of_the_other_family_stays_on_the_primary_path(net):
    """The SID of an IPv6 route would drop IPv4, however much of that route has moved."""
    r1, r2, h6 = net["r1"], net["r2"], net.hosts["h6"]
    r1.vty(f"sharp install routes {h6.pool()} nexthop {r2.address6} 256", "sharpd")
    try:
        with settings(r1, "step 50", undo="no step"):
            moving = net.flow("h1", "h5", 0.5, family=6)
            wait_for(lambda: f"{h6.pool()}/32" in r1.fib(), "the IPv4 routes")
            staying = net.flow("h1", "h6", 9)
            wait_for(lambda: route(r1, r2.loopback6)["reason"] == "max-offload", "all to move", 60)
            wait_for(lambda: shares(r1.fib()[H5[6]])["r1-r3"] > 98, "the last step in the FIB", 3)
            assert not detours(r1, f"{h6.pool()}/32")
            assert net.measure(2).count(moving).lost == 0 and staying.count().lost == 0
    finally:
        r1.vty(f"sharp remove routes {h6.pool()} 256", "sharpd")


def test_traffic_that_an_end_x_sends_is_not_taken_for_the_locators(net):
    r1, r4, h6 = net["r1"], net["r4"], net.hosts["h6"]
    fib, exit_sid = r1.fib(), net["r2"].decapsulation_sid(0, 6)
    (end_x,) = (sid for sid in r1.local_sids() if fib[f"{sid}/128"][0].dev == "r1-r2")
    policies = {h6.pool(6): exit_sid, "2001:db8:105::200": f"{end_x},{exit_sid}"}
    h6.own("2001:db8:105::200/120")
    try:
        with strategy(net, "optimal"):
            for (first, sids), mbps in zip(policies.items(), (3, 4.5), strict=True):
                r4.ip(f"route add {first}/120 encap seg6 mode encap segs {sids} dev r4-r1")
                net.flow("h4", "h6", mbps, family=6, to=first)
            net.measure(2)
            assert net.measure(2).count().lost == 0
            # The header adds 5%.
            assert route(r1, srv6.locator(2))["trafficBps"] == pytest.approx(3.15e6, rel=0.05)
    finally:
        r4.ip(*(f"route del {first}/120" for first in policies))


@pytest.mark.parametrize("name", RELIEF_S)
def test_packets_from_and_to_the_routers_themselves_arrive(net, name):
    r1, r2 = net["r1"], net["r2"]
    with strategy(net, name):
        for family in (4, 6):
            net.flow("h1", "h5", 6, family=family)
        relieved(net)
        for source, target in ((r1.address, r2.address), (r1.address6, r2.address6)):
            if not detours(r1, f"{target}/{128 if ':' in target else 32}"):
                assert name == "optimal"  # which moves only as many routes as it must
                continue
            with net["r3"].capture("r3-r2", "ip6[6] = 43 and less 200") as capture:
                r1.run(["python3", "-c", CONNECT, source, target])
            assert tshark(capture, "-Y", "tcp.dstport == 9 && tcp.flags.syn == 1")
        rest(net)


# Each attempt has another port, and is refused only if it reaches the target's own stack.
CONNECT = """
import socket, sys
for _ in range(40):
    try:
        socket.create_connection((sys.argv[2], 9), 0.5, (sys.argv[1], 0))
    except ConnectionRefusedError:
        pass
"""


def test_an_explicit_path_leaves_by_its_own_first_link(net):
    """The IGP reaches r3 over r2, and so would the kernel with the first SID."""
    r1 = net["r1"]
    with configured(r1, "r1-r3", "isis metric 50", "isis metric 10"), strategy(net, "optimal"):
        wait_for(lambda: shares(r1.fib()[srv6.locator(3)]) == {"r1-r2": 100}, "the new route")
        net.settle()
        tables = net.tables()
        net.flow("h1", "h2", 12)
        assert relieved(net, within=10).utilization["r1-r3"] > 25
        rest(net)
        wait_for(lambda: net.tables() == tables, "the route to the first SID to go", every=2)


def test_an_explicit_path_keeps_within_the_advertised_limits(net):
    r1, destination = net["r1"], net.hosts["h2"].prefix
    node = f"{SRV6_NODE}node-msd\n"
    with strategy(net, "optimal"):
        with configured(net["r2"], "igp", f"{node}max-end-d 1", f"{node}no max-end-d 1"):
            wait_for(lambda: "srv6-msd" in findings(r1), "the finding")
            net.flow("h1", "h2", 12)
            assert all(sample.utilization["r1-r3"] < 1 for sample in net.watch(6))
            assert route(r1, destination)["reason"] == "no-path"
        relieved(net)
        rest(net)


def test_a_detour_without_room_for_the_header_is_refused(net):
    r1 = net["r1"]
    with settings(r1, "payload-mtu 1537", undo="no payload-mtu"):
        assert "1617" in findings(r1)["mtu"]["fix"]
        net.flow("h1", "h2", 12)
        assert "SRv6" in wait_for_reason(r1, net.hosts["h2"].prefix, "mtu")["explanation"]
        assert net.measure(4).utilization["r1-r3"] < 1
    with settings(r1, "payload-mtu 1536", undo="no payload-mtu"):
        relieved(net)


def test_an_unreachable_ofa_locator_is_discarded_and_follows_no_shorter_prefix(net):
    r1, r2 = net["r1"], net["r2"]
    with configured(net["r3"], "igp", "set-overload-bit", "no set-overload-bit"):
        net.flow("h1", "h2", 12)
        wait_for(lambda: not has_ofa_path(r1, r2), "the route to go")
        assert r1.batch(["ip", "-6"], f"route show {srv6.locator(2, OFA)}").startswith("blackhole")
        assert not detours(r1, r2.loopback6)
    relieved(net)


def test_a_restarted_router_does_not_discard_its_own_locator(net):
    """It takes over the fragment that its neighbours have kept, and puts the locator there."""
    r3, locator = net["r3"], srv6.locator(3, OFA)

    def is_beyond_the_first_fragment():
        return any(locator in text and text[:2] != "00" for text in fragments(net["r1"], r3))

    r3.configure_igp("lsp-mtu 256")
    wait_for(is_beyond_the_first_fragment, "the locator to move")
    r3.kill("isisd")
    r3.start("isisd")
    wait_for(lambda: not is_beyond_the_first_fragment(), "the old fragments to go", 30)
    with configured(r3, "igp", "lsp-mtu 256", "no lsp-mtu"):
        wait_for(is_beyond_the_first_fragment, "the locator to move again")
        net.settle()
        assert "blackhole" not in r3.batch(["ip", "-6"], f"route show {locator}")


def test_an_ofa_locator_that_algorithm_0_routes_is_neither_used_nor_offloaded(net):
    """Its packets would cross the congested link, and be encapsulated there again and again."""
    r1, r2, locator = net["r1"], net["r2"], srv6.locator(2, OFA)
    address = f"{locator.replace('::', '::99')} dev r2-h2"
    r2.ip(f"address add {address}")
    try:
        net.settle()
        net.flow("h1", "h2", 12)
        wait_for_reason(r1, net.hosts["h2"].prefix, "no-label")
        assert shares(r1.fib()[locator]) == {"r1-r2": 100} and not route(r1, locator)
    finally:
        r2.ip(f"address del {address}")
    relieved(net)


def test_tshark_decodes_the_locator_with_its_algorithm(net):
    with net["r4"].capture("r4-r1", "not ip and not ip6") as capture:
        net.flow("h1", "h2", 12)
        wait_for(lambda: "congested" in net["r4"].affinities("r1"), "r1's LSP")
    text = tshark(capture, "-V", "-Y", "isis.lsp.lsp_id == 0000.0000.0001.00-00")
    assert "Malformed" not in text
    found = {}
    for part in text.split("\nFrame ")[-1].split("SRv6 Locator: ")[1:]:
        found[part.splitlines()[0]] = re.findall(r"Endpoint Behavior: (\S+)", part)[:3]
    sids = ["End", "End.DT6", "End.DT4"]
    assert found == {f"{srv6.locator(1, n)} (Algorithm: {n})": sids for n in (0, OFA)}


@contextlib.contextmanager
def interface_down(router):
    router.ip("link set sr0 down")
    try:
        yield
    finally:
        router.ip("link set sr0 up")


@contextlib.contextmanager
def sids_refused(router):
    """The kernel refuses them as one without SRv6 does."""
    router.ip("link del sr0", "link add sr0 type dummy")
    router.sysctl("net.ipv6.conf.sr0.disable_ipv6", 1)
    router.ip("link set sr0 up")
    try:
        yield
    finally:
        router.ip("link del sr0", srv6.INTERFACE)


def toggled(node, head, line):
    return lambda router: configured(router, node, f"{head}no {line}", f"{head}{line}")


def without_zebras_locator(router):
    prefix = f"prefix {srv6.locator(router.number, OFA)} block-len 32 node-len 16 func-bits 16"
    head = f"{ZEBRA_NODE}locators\n"
    return configured(
        router, "top", f"{head}no locator algo128", f"{head}locator algo128\n{prefix}"
    )


def without_source(router):
    head = f"{ZEBRA_NODE}encapsulation\n"
    undo = f"{head}source-address {router.address6}"
    return configured(router, "top", f"{head}no source-address", undo)


def with_other_dataplane(router):
    lines = "flex-algo 128\ndataplane {}\nno dataplane {}"
    return configured(
        router, "igp", lines.format("sr-mpls", "srv6"), lines.format("srv6", "sr-mpls")
    )


EXIT_FAULTS = {
    "no-locator": ("srv6-locator", toggled("igp", SRV6_NODE, "locator algo128 algorithm 128")),
    "no-prefix": ("srv6-locator", without_zebras_locator),
    "no-decapsulation": ("srv6-decapsulation", toggled("igp", SRV6_NODE, "decapsulation")),
    "other-dataplane": ("srv6-flex-algo", with_other_dataplane),
    "interface": ("srv6-interface", interface_down),
    "kernel": ("kernel-srv6", sids_refused),
}


def test_an_exit_that_cannot_decapsulate_says_why_and_gets_no_offload(net):
    r1, r2, destination = net["r1"], net["r2"], net.hosts["h2"].prefix
    behaviours = sorted(r2.local_sids().values())
    net.flow("h1", "h2", 9.5)
    for name, (finding, fault) in EXIT_FAULTS.items():
        wait_for(lambda: detours(r1, destination), f"an offload before {name}", 60, every=1)
        with fault(r2):
            wait_for(lambda wanted=finding: wanted in findings(r2), finding)
            wait_for(lambda: not detours(r1, destination), f"the offload to end: {name}", 4)
            sample = net.measure(5)
            assert sample.utilization["r1-r3"] < 1 and sample.count().loss < 1, name
        wait_for(lambda: sorted(r2.local_sids().values()) == behaviours, f"every SID after {name}")
        r1.clear()


def test_without_a_source_address_nothing_is_offloaded(net):
    r1 = net["r1"]
    with without_source(r1):
        wait_for(lambda: "srv6-source" in findings(r1), "the finding")
        net.flow("h1", "h2", 12)
        wait_for_reason(r1, net.hosts["h2"].prefix, "no-label")
    relieved(net)


@pytest.mark.parametrize(
    "finding, name, value, usual",
    [
        ("srv6-flow-label", "net.ipv6.seg6_flowlabel", 0, 1),
        ("srv6-hash", "net.ipv6.fib_multipath_hash_policy", 1, 3),
        ("srv6-hash", "net.ipv6.fib_multipath_hash_fields", 0x37, 0x3F),
        ("ipv6-forwarding", "net.ipv6.conf.all.forwarding", 0, 1),
    ],
)
def test_a_wrong_sysctl_is_named(net, finding, name, value, usual):
    with sysctl(net["r4"], name, value, usual):
        wait_for(lambda: finding in findings(net["r4"]), "the finding")
        assert name in findings(net["r4"])[finding]["fix"]


def test_another_base_algorithm_is_named(net):
    with settings(net["r4"], "offload algorithm 129 via 130", undo="no offload algorithm 129"):
        assert "129" in findings(net["r4"])["srv6-algorithm"]["message"]


def test_a_locator_belongs_to_one_algorithm(net):
    head = ["configure terminal", "router isis 1", "segment-routing srv6"]
    before = net["r4"].vty("show running-config")
    for name in ("algo0", "algo128"):
        status, output = net["r4"].vtysh(*head, f"locator {name} algorithm 129")
        assert status != 0 and ("one algorithm only" in output or "nique" in output), output
    assert net["r4"].vty("show running-config") == before


def test_frr_reload_removes_and_restores_every_line(net):
    r4, saved = net["r4"], running(net["r4"])
    added = ("  locator algo128 algorithm 128\n", "  decapsulation\n", "  dataplane srv6\n")
    without = saved
    for line in added:
        assert line in saved
        without = without.replace(line, "")
    for config in (without, saved):
        reload(r4, config)
        assert running(r4) == config
        net.settle()
        assert ("End.DT6" in r4.local_sids().values()) == (config == saved)

    # zebra shows its SID formats, which a file that was typed lacks.
    typed = re.sub(r"(?ms)^  formats\n.*?^  exit\n", "", saved)
    assert typed != saved
    reload(r4, typed)
    assert running(r4) == saved


@pytest.mark.parametrize("order", [("zebra", "isisd"), ("isisd", "zebra")], ids="-".join)
def test_a_cold_boot_from_the_saved_configuration(net, order):
    """Whether isisd asks for its locators before or after zebra has them."""
    net.settle()
    tables = forwarding(net)
    triangle = [net[name] for name in ("r1", "r2", "r3")]
    for router in triangle:
        router.run(["vtysh", "-c", "write memory"])
        router.stop()
    assert not any(router.local_sids() for router in triangle)
    for router in triangle:
        router.start("mgmtd", order[0])
        router.start(order[1], *router.options.daemons)
    at_rest(net, tables, "r4")
    wait_until_calm(*triangle)
    for name in RELIEF_S:
        with strategy(net, name):
            net.flow("h1", "h2", 6)
            net.flow("h1", "h2", 6, family=6)
            assert overall(net.watch(1)).peak > 95
            relieved(net)
            rest(net)
