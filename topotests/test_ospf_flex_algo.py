# SPDX-License-Identifier: GPL-2.0-or-later
r"""What OSPF has and IS-IS does not: our Flex-Algo, its LSAs, its commands and its timers.

             r3
            /  \
    h1 -- r1 -- r2 -- h2
"""

import contextlib
import re
import subprocess
import time

import pytest
from dcmtest import Network, overall, wait_for
from dcmtest.lsa import MAX_AGE, flood, lsa
from dcmtest.running import block, pending, reload, running
from dcmtest.shapes import MBPS, configured, findings, relief, rested, send, used
from dcmtest.show import summary

STRANGER = "10.255.0.99"
DIRECT, DETOUR = {("r1-r2", ())}, {("r1-r3", (17002,))}


@pytest.fixture(scope="module")
def network():
    net = Network(igp="ospf", config="affinity-map red bit-position 40")
    net.triangle(MBPS, upstream=False)
    net.host("h1", "r1")
    net.host("h2", "r2")
    with net:
        yield net


@pytest.fixture
def net(network):
    return rested(network)


def flex(router):
    return router.json("show ip ospf flex-algo")


def definition(router):
    (found,) = flex(router)["areas"][0]["definitions"]
    return found


def wait_for_label(router, label, expected):
    def hops():
        return {(hop.dev, hop.labels) for hop in router.lfib().get(label, [])}

    wait_for(lambda: hops() == expected, f"label {label} to lead to {expected}", 15, every=0.5)


def test_tshark_decodes_the_definition_the_asla_and_the_sids(net):
    r1 = net["r1"]
    rules = "flex-algo 128\npriority 77\naffinity include-all red"
    sid = "segment-routing prefix 10.255.1.1/32 algorithm 128 index"
    with (
        net["r3"].capture("r3-r1", "ip proto 89") as capture,
        configured(r1, "igp", rules, "flex-algo 128\nno priority\nno affinity include-all red"),
        configured(r1, "igp", f"{sid} 1234 no-php-flag", f"{sid} 1001"),
        configured(r1, "dcm", "advertise-load", "no advertise-load"),
    ):
        send(net, "h1", "h2", 0.95 * MBPS)
        wait_for(lambda: net["r3"].affinities("r1") == {"busy", "congested"}, "both affinities")
    argv = ["tshark", "-n", "-r", str(capture), "-V", "-Y", "ospf.msg == 4"]
    text = subprocess.run(argv, capture_output=True, text=True, check=True).stdout
    assert "Malformed" not in text
    lsas = [
        part for part in text.split("LSA-type 10 ") if "Advertising Router: 10.255.0.1\n" in part
    ]

    def decoded(*patterns):
        return any(re.search("(?s)" + ".*".join(patterns), part) for part in lsas)

    assert decoded(
        r"SR-Algorithm: [^\n]*\(0\)",
        r"SR-Algorithm: [^\n]*128",
        "Flex-Algorithm: 128",
        "Metric-Type: IGP",
        "Priority: 77",
        "Exclude Admin Group",
        "0x40000000",
        "Include-All Admin Group",
        "0x00000000",
        "0x00000100",
    ), text
    assert decoded(
        r"10\.255\.1\.1", r"\(NP\)[^\n]*: Set", r"Algorithm: [^\n]*128", "Label: 1234"
    ), text
    # tshark 4.4 knows neither the load's sub-TLV nor the capacity's.
    assert decoded(
        r"Link ID: 10\.255\.0\.2",
        "Application-Specific Link Attributes",
        r"Flexible Algorithm: Set",
        r"Extended Admin Group\[0\]: 0xc0000000",
    ), text


def test_the_elected_definition_and_the_operators_affinities_steer_the_label(net):
    r1, r2 = net["r1"], net["r2"]
    assert definition(r1)["definedBy"] == "10.255.0.3"
    rule = "flex-algo 128\naffinity exclude-any red"
    with (
        configured(r1, "r1-r2", "link-params\naffinity red", "no link-params"),
        configured(r2, "igp", rule, "flex-algo 128\nno affinity exclude-any red"),
    ):
        net.settle()
        wait_for_label(r1, 17002, DIRECT)
        with configured(r2, "igp", "flex-algo 128\npriority 129", "flex-algo 128\nno priority"):
            wait_for_label(r1, 17002, DETOUR)
            assert definition(r1)["excludeAny"] == [30, 40]
            assert "defined by 10.255.0.2 with priority 129" in r1.vty("show ip ospf flex-algo")
            wait_for_label(r1, 16002, DIRECT)
        wait_for_label(r1, 17002, DIRECT)


def test_a_sid_may_share_its_prefix_with_algorithm_0_after_a_warning(net):
    r1, r2 = net["r1"], net["r2"]
    own = "segment-routing prefix 10.255.1.2/32 algorithm 128 index 1002"
    shared = "segment-routing prefix 10.255.0.2/32 algorithm 128 index 1102"
    status, output = r2.vtysh("configure terminal", "router ospf", f"no {own}", shared)
    try:
        assert status == 0 and "unpatched ospfd discards 10.255.0.2/32" in output
        assert "shared-prefix" in findings(r2)
        # Only a router that has not yet learned the SID in algorithm 0 would lose it.
        r1.stop("ospfd")
        r1.start("ospfd")
        wait_for(lambda: {16002, 17102} <= r1.lfib().keys(), "both labels", 60, every=1)
        net.settle()
        assert 17002 not in r1.lfib()
        # r1's flushed LSAs from before are still there, with higher sequence numbers.
        wait_for_label(r2, 17001, {("r2-r1", ())})
        assert r1.log().count("Boomerang") < 20
        flow = send(net, "h1", "h2", 0.95 * MBPS)
        assert "r1-r3" in used(relief(net, "r1-r2"))
        flow.stop()
        rested(net)
    finally:
        r2.configure(f"router ospf\nno {shared}\n{own}")
    wait_for_label(r1, 17002, DIRECT)
    wait_for_label(r1, 17102, set())


def test_a_sid_that_collides_yields_to_algorithm_0(net):
    sid = "segment-routing prefix 10.255.1.3/32 algorithm 128 index"
    with configured(net["r3"], "igp", f"{sid} 2", f"{sid} 1003"):
        wait_for(lambda: "sid-conflict" in findings(net["r1"]), "the finding", 10)
        net.settle()
        wait_for_label(net["r1"], 16002, DIRECT)
    wait_for_label(net["r1"], 17003, {("r1-r3", ())})


def test_malformed_lsas_are_counted_and_an_unsupported_definition_ends_the_algorithm(net):
    r1 = net["r1"]
    bodies = [
        (1, STRANGER, "00000000"),
        (10, "4.0.0.0", "0010 0004 800100ff"),  # the delay metric, at the highest priority
        (10, "4.0.0.1", "0010 0008 800000ff 0001 ffff"),
        (10, "8.0.0.1", "0001 0014 01000000 0aff0001 0a000901 000a 0004 ff000000"),
    ]
    tables = net.tables()
    flood(net["r2"], "r2-r1", *(lsa(kind, name, STRANGER, body) for kind, name, body in bodies))
    wait_for(lambda: not definition(r1)["participants"], "all to leave the algorithm", 20)
    net.settle()
    assert (definition(r1)["definedBy"], definition(r1)["supported"]) == (STRANGER, False)
    assert set(r1.lfib()) == set(tables["r1"][1]) - {17002, 17003}
    assert flex(r1)["malformedLsas"] == 2 and r1.log().count("ignoring a malformed") == 1

    aged = (lsa(kind, name, STRANGER, body, MAX_AGE) for kind, name, body in bodies)
    flood(net["r2"], "r2-r1", *aged)
    wait_for(lambda: net.tables() == tables, "the labels to return", 30, every=2)


def test_our_own_lsa_is_refreshed_and_not_flushed(net):
    def instance():
        text = net["r1"].vty("show ip ospf database")
        age, sequence = re.search(r"(?m)^7\.1\.0\.0 +10\.255\.0\.1 +(\d+) (0x\w+)", text).groups()
        return int(age), int(sequence, 16)

    # Given a newer copy, ospfd does what it does every 30 minutes.
    tables, (_, sequence) = net.tables(), instance()
    body = "0001 0014 01200040 0aff0101 0002 0008 00000080 00000500"
    flood(net["r2"], "r2-r1", lsa(10, "7.1.0.0", "10.255.0.1", body, sequence=sequence + 5))
    wait_for(lambda: instance()[1] == sequence + 6, "the refresh", 5)
    time.sleep(10)
    assert instance()[0] < 20 and instance()[1] == sequence + 6 and net.tables() == tables


def test_with_stock_timers_relief_is_slower_and_free_of_loops(net):
    r1, r3 = net["r1"], net["r3"]
    assert summary(r1)["offloadIntervalMs"] == 2100
    with configured(r1, "igp", "timers lsa min-arrival 3000", "no timers lsa min-arrival"):
        wait_for(lambda: summary(r1)["offloadIntervalMs"] == 4100, "MinLSArrival to count", 3)

    with contextlib.ExitStack() as stack:
        for router in net.routers.values():
            stock = "no timers throttle lsa all", "timers throttle lsa all 1100"
            stack.enter_context(configured(router, "igp", *stock))
        # Until r3 hears of the congestion, its OFA path to r2 leads back through r1.
        stack.enter_context(configured(r3, "r3-r2", "ip ospf cost 50", "ip ospf cost 10"))
        time.sleep(10)
        assert summary(r1)["offloadIntervalMs"] == 6000 and "slow-timers" in findings(r1)

        expired = net.expired()
        flow = send(net, "h1", "h2", 0.75 * MBPS)
        wait_for(lambda: r3.affinities("r1") == {"busy"}, "High Utilization", every=0.1)
        flow.rate(0.97 * MBPS)
        assert used(overall(net.watch(4))) == {"r1-r2"}
        net.watch_until(lambda sample: sample.peak < 84, 40)
        count = flow.count()
        assert count.lost == 0 and set(count.hops) == {2, 3} and net.expired() == expired


def test_the_configuration_is_written_reloaded_and_removed(net):
    r1 = net["r1"]
    before = running(r1)
    assert block(before, " flex-algo 128") == [
        "advertise-definition",
        "dataplane sr-mpls",
        "affinity exclude-any congested",
    ]
    assert " segment-routing prefix 10.255.0.1/32 index 1\n" in before
    changed = (
        before.replace("exclude-any congested\n", "exclude-any congested red\n  priority 7\n")
        .replace("index 1001\n", "index 1011 explicit-null\n")
        .replace("via 128\n", "via 128\n  step 10\n")
        .replace(" ip ospf hello-interval", " ip ospf dcm no-offload\n ip ospf hello-interval")
    )
    assert "no-offload" in changed
    for config in changed, before:
        reload(r1, config)
        assert sorted(running(r1).splitlines()) == sorted(config.splitlines())
        assert not [line for line in pending(r1) if re.search("dcm|algo|affinity", line)]

    # `segment-routing on` implies this line, and a file that was typed lacks it.
    assert " router-info area\n" in before
    reload(r1, before.replace(" router-info area\n", ""))
    assert sorted(running(r1).splitlines()) == sorted(before.splitlines())

    r1.configure("no router ospf")
    wait_for(lambda: not r1.lfib(), "the labels to go", 10)
    r1.configure("router ospf")
    assert not re.search("dcm|algo", running(r1)) and r1.json("show ip ospf dcm") == {}
    r1.configure("no router ospf")
    r1.run(["vtysh", "-b"])
    net.converge()


@pytest.mark.parametrize(
    "lines, error",
    [
        (
            ["router ospf", "segment-routing prefix 10.9.9.9/32 algorithm 129 index 3"],
            "already used",
        ),
        (["router ospf", "segment-routing prefix 10.9.9.9/32 algorithm 129 index 1003"], "already"),
        (["router ospf", "segment-routing prefix 10.9.9.9/32 algorithm 129 index 8000"], "SRGB"),
        (["router ospf", "flex-algo 128", f"affinity include-any {'x' * 33}"], "32 bytes"),
        (["router ospf", "dcm", "step 101"], "from 1 to 100"),
        (["router ospf", "dcm", "dataplane srv6"], "OSPFv2 has no SRv6"),
        (["router ospf vrf blue", "dcm"], "only the default"),
    ],
    ids=["base-index", "flex-index", "range", "name", "step", "srv6", "vrf"],
)
def test_a_bad_line_is_refused_with_its_cause(network, lines, error):
    status, output = network["r3"].vtysh("configure terminal", *lines)
    assert status != 0 and error in output, output
