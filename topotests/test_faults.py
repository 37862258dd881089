# SPDX-License-Identifier: GPL-2.0-or-later
"""Faults at r1 while it offloads IP traffic (h1 to h2) and labelled traffic (h4 to h5).

                   r3
                  /  \\
    h4 -- r4 -- r1 -- r2 -- h2, h5
                |
                h1

Each test ends alike: relief has resumed, no packet went round, and once demand falls no route,
label or affinity is left behind.  The harness fails a test in which a daemon crashes or leaks.
"""

import re
import signal
import time

import pytest
from dcmtest import Network, shares, show, srv6, wait_for
from dcmtest.config import OFA
from dcmtest.scenario import at_rest, forwarding, relieved


@pytest.fixture(scope="module")
def triangle(variant):
    net = Network(**variant)
    net.triangle()
    net.host("h1", "r1")
    net.host("h2", "r2")
    net.host("h4", "r4")
    net.host("h5", "r2", sid=True)
    with net:
        net.labels = net["r4"].fib()[net.hosts["h5"].prefix][0].labels
        yield net, forwarding(net)


@pytest.fixture
def net(triangle):
    net, tables = triangle
    at_rest(net, tables, "r4")
    net["r1"].clear()
    expired = net.expired()
    flows = net.flow("h1", "h2", 6), net.flow("h4", "h5", 6)
    relieved(net)
    assert offloaded(net) == (True, True)

    yield net

    relieved(net, within=90)
    for flow, direct in zip(flows, (2, 3), strict=True):
        flow.stop()
        count = flow.count()
        # While r1-r2 is down, the IGP itself goes by r3, with no tunnel.
        ways = {direct, net.spent(direct + 1)}
        assert ways <= set(count.hops) <= ways | {direct + 1} and count.duplicates == 0
    assert net.expired() == expired
    at_rest(net, tables, "r4")


def offloaded(net):
    """Whether r1 splits the route, and the label, in the kernel.  With SRv6, h5 has a route."""
    r1 = net["r1"]
    route = r1.fib().get(net.hosts["h2"].prefix, [])
    if r1.options.srv6:
        label = r1.fib().get(net.hosts["h5"].prefix, [])
    else:
        label = r1.lfib().get(net.labels[0], [])
    return len(shares(route)) > 1, len(shares(label)) > 1


def wait_for_plain_forwarding(net, timeout=10):
    """The link is as full as it would be without DCM, and loses only its excess."""
    wait_for(lambda: offloaded(net) == (False, False), "the offload to end", timeout)
    time.sleep(1)
    sample = net.measure(4)
    assert sample.utilization["r1-r3"] < 1
    assert sample.count().loss == pytest.approx(16.7, abs=1)


def wait_for_silence(net):
    wait_for(lambda: not net["r4"].affinities("r1"), "r1's affinities to clear", 15)


def wait_for_empty_tables(router, timeout=30):
    routes = f"route show proto {router.options.igp}"

    def left():
        return router.lfib() or router.ip(routes) or router.batch(["ip", "-6"], routes)

    wait_for(lambda: not left(), "empty tables", timeout)


def ofa_entries(net, router):
    """Its labels in the offload algorithm, or its routes to the others' locators in that."""
    locators = {srv6.locator(other.number, OFA) for other in net.routers.values()}
    return [label for label in router.lfib() if label >= 17000] + [*locators & set(router.fib())]


def reload_configuration(router):
    router.run(["vtysh", "-b"])


@pytest.mark.parametrize("how, which", [("kill", "zebra"), ("kill", "igp"), ("stop", "igp")])
def test_a_daemon_restarts(net, which, how):
    r1 = net["r1"]
    daemon = r1.igp.daemon if which == "igp" else which
    getattr(r1, how)(daemon)
    if which == "igp":
        wait_for_empty_tables(r1)
    time.sleep(3)
    r1.start(daemon)
    time.sleep(3)  # the kernel keeps the old split until a new zebra has the IGP's routes


def test_the_detours_zebra_restarts(net):
    net["r3"].kill("zebra")
    time.sleep(3)
    net["r3"].start("zebra")


def test_samples_stop_because_zebra_hangs(net):
    zebra = net["r1"].daemons["zebra"].process
    zebra.send_signal(signal.SIGSTOP)
    try:
        time.sleep(10)
        shown = net["r1"].summary_text()
        loss = net.measure(2).count().loss
    finally:
        zebra.send_signal(signal.SIGCONT)
    assert re.search(r"(?i)sample", shown), shown
    assert loss == 0  # the kernel still has the last split, and the detour still works


def test_samples_stop_because_zebra_lacks_its_module(net):
    r1 = net["r1"]
    r1.stop("zebra")
    r1.options.modules = False
    r1.start("zebra")
    r1.options.modules = True
    try:
        time.sleep(5)
        wait_for_plain_forwarding(net)
        assert "-M dcm" in r1.summary_text()
    finally:
        r1.stop("zebra")
        r1.start("zebra")


def test_a_counter_that_resets_changes_nothing(net):
    r1 = net["r1"]

    def drops():
        return int(re.search(r"dropped (\d+)", r1.run("tc -s qdisc show dev r1-r2"))[1])

    assert drops() > 0
    time.sleep(10)
    before = forwarding(net)
    r1.tc("qdisc del dev r1-r2 root")
    r1.plug("r1-r2")
    assert drops() == 0
    assert net.measure(10).count().lost < 100  # what the old queue held
    assert forwarding(net) == before


@pytest.mark.only("isis", reason="the sampler is the same for all")
def test_counters_that_wrap_change_nothing(net):
    r1 = net["r1"]

    def restart(preload):
        r1.stop("zebra")
        time.sleep(3)  # until the offload has ended, so that the link drops again
        r1.tc("qdisc del dev r1-r2 root")
        r1.plug("r1-r2")
        r1.preload = preload
        r1.start("zebra")

    restart({"zebra": "wrap.so"})
    try:
        time.sleep(3)
        relieved(net, within=90)
        time.sleep(10)
        before, link = forwarding(net), show.interface(r1, "r1-r2")
        assert net.measure(30).count().lost == 0 and forwarding(net) == before
        after = show.interface(r1, "r1-r2")
        assert after["counters"]["counterResets"] >= link["counters"]["counterResets"] + 3
        # The qdisc's count wrapped after 500 of these.
        dropped = int(re.search(r"dropped (\d+)", r1.run("tc -s qdisc show dev r1-r2"))[1])
        assert dropped > 700 and 0.7 * dropped < after["kernel"]["qdiscDrops"] <= dropped
    finally:
        restart({})


@pytest.mark.parametrize("link, seconds", [("r1-r2", 0.05), ("r1-r3", 0.05), ("r3-r2", 5)])
def test_a_link_flaps(net, link, seconds):
    router = net[link[:2]]
    router.ip(f"link set {link} down")
    time.sleep(seconds)
    router.plug(link)


@pytest.mark.only("isis", reason="it tests isisd's SPF timers")
def test_a_link_flaps_while_only_level_2_may_run_spf(net):
    r3, r4 = net["r3"], net["r4"]
    r3.configure_igp("spf-interval level-1 10")
    r4.configure("interface lo\nisis metric 11")
    time.sleep(3)
    r4.configure("interface lo\nisis metric 10")
    r3.ip("link set r3-r1 down")
    time.sleep(0.05)
    r3.plug("r3-r1")
    time.sleep(20)
    r3.configure_igp("no spf-interval")
    assert shares(r3.fib()[r4.loopback]) == {"r3-r1": 100}


@pytest.mark.parametrize("link", ["r1-r2", "r1-r3"])
def test_a_link_is_deleted_and_made_again(net, link):
    net["r1"].ip(f"link del {link}")
    time.sleep(5)
    assert offloaded(net) == (False, False)
    net.recreate(link)


@pytest.mark.without("ospf", reason="OSPF has no levels")
def test_is_type_changes(net):
    for is_type in ("level-2-only", "level-1"):
        net["r1"].configure_igp(f"is-type {is_type}")
        time.sleep(5)
        relieved(net, within=90)
        net["r1"].clear()
    net["r1"].configure_igp("is-type level-1-2")
    time.sleep(5)


def test_the_definition_is_withdrawn(net):
    for router in net.routers.values():
        router.configure_igp("flex-algo 128", "no advertise-definition")
    wait_for_plain_forwarding(net)
    assert not any(ofa_entries(net, router) for router in net.routers.values())
    assert "definition" in net["r1"].summary_text()
    for router in net.routers.values():
        router.configure_igp("flex-algo 128", "advertise-definition")


@pytest.mark.parametrize("name", ["r1", "r3"])
def test_a_router_leaves_the_offload_algorithm(net, name):
    net[name].configure_igp("no flex-algo 128")
    wait_for_plain_forwarding(net)
    assert not ofa_entries(net, net[name])
    reload_configuration(net[name])


def test_an_affinity_map_is_removed(net):
    r1 = net["r1"]
    r1.configure("no affinity-map busy")
    wait_for_plain_forwarding(net)
    wait_for_silence(net)
    assert "busy" in r1.summary_text()
    reload_configuration(r1)


@pytest.mark.parametrize(
    "line",
    [
        "no dcm",
        pytest.param(
            "no segment-routing on",
            marks=pytest.mark.without("srv6", reason="that line is for MPLS"),
        ),
        pytest.param(
            "no segment-routing srv6",
            marks=pytest.mark.only("srv6", reason="that line is for SRv6"),
        ),
    ],
)
def test_a_line_under_the_igp_is_removed(net, line):
    net["r1"].configure_igp(line)
    wait_for_plain_forwarding(net)
    if line == "no dcm":
        wait_for_silence(net)
    else:
        assert not net["r1"].lfib() and not net["r1"].local_sids()
    reload_configuration(net["r1"])


def test_the_whole_router_is_removed(net):
    r1 = net["r1"]
    r1.configure(f"no {r1.igp.node}")
    wait_for_empty_tables(r1, 5)
    reload_configuration(r1)


@pytest.mark.without("ospf", reason="it reads IS-IS LSPs")
def test_link_params_are_edited(net):
    """The operator's bit and DCM's are advertised together, and neither outlives its owner."""
    r1 = net["r1"]

    def groups():
        lsp = net["r4"].vty("show isis database detail r1.00-00")
        return set(re.findall(r"Ext Admin Group: (0x\w+)", lsp)) - {"0x80000000"}

    def wait_for_groups(*wanted):
        wait_for(lambda: groups() == set(wanted), f"the groups {wanted}", 10)

    both, only_dcms = "0xc0000004", "0xc0000000"
    r1.configure("affinity-map gold bit-position 2\nrouter isis 1\nmpls-te on")
    for undo, left in (
        ("interface r1-r2\nno link-params", [only_dcms]),
        # Without TE, the operator's bit leaves the TE sub-TLV and stays in Flex-Algo's attributes.
        ("router isis 1\nno mpls-te", [only_dcms, both]),
    ):
        r1.configure("interface r1-r2\nlink-params\naffinity gold\ndelay 1000")
        wait_for_groups(both)
        r1.configure(undo)
        wait_for_groups(*left)
    r1.configure("interface r1-r2\nno link-params")
    wait_for_groups(only_dcms)
    sid = "SRv6 End.X SID" if r1.options.srv6 else "Adjacency-SID"
    assert sid in net["r4"].vty("show isis database detail r1.00-00")
    assert net.measure(3).count().lost == 0
