# SPDX-License-Identifier: GPL-2.0-or-later
"""`strategy optimal` with several detours and several routers, and the load that they advertise.

    h6 -- r6 ---------.
           \\           \\
         .- r3 --------. \\
    h1 -- r1 =========== r2 -- h2
         |- r4 (h4) ---|
         '- r5 --------'

r1-r2 and r6-r2 carry 20 Mbit/s, and the other links 10.  r4-r2 has the affinity `gold`.  LSPs are
authenticated, and small enough to be fragmented.
"""

import re
import struct
import subprocess
import time

import pytest
from dcmtest import Network, overall, wait_for
from dcmtest.config import IGPS
from dcmtest.explicit import relief_s, rest, settings
from dcmtest.shapes import metric
from dcmtest.show import route, summary

DETOURS = ("r3", "r4", "r5")
ISIS = "is-type level-2-only\ndomain-password md5 secret\nlsp-mtu 300"
GOLD = "affinity-map gold bit-position 5"
R4_CONFIG = f"""{GOLD}
interface r4-r2
 {{dcm}} no-offload
 link-params
  affinity gold
 exit-link-params
exit
"""


@pytest.fixture(scope="module")
def fan(variant):
    net = Network(dcm="strategy optimal", isis=ISIS, config=GOLD, **variant)
    net.router(
        "r4",
        isis=ISIS + "\nmpls-te on",
        config=R4_CONFIG.format(dcm=IGPS[variant.get("igp", "isis")].dcm),
    )
    net.link("r1", "r2", mbps=20)
    for name in DETOURS:
        net.link("r1", name)
        net.link(name, "r2")
    net.link("r6", "r2", mbps=20)
    net.link("r6", "r3")
    for number in (1, 2, 4, 6):
        net.host(f"h{number}", f"r{number}")
    with net:
        yield net


@pytest.fixture
def net(fan):
    rest(fan)
    return fan


def paths(net):
    """The labels with which r1 sends h2's traffic, by interface."""
    return {(hop.dev, hop.labels) for hop in net["r1"].fib()[net.hosts["h2"].prefix]}


def first_hops(net):
    return {dev for dev, _ in paths(net)} - {"r1-r2"}


def spf_runs(net):
    """Whatever the summary says of SPF runs, on each router."""
    summaries = {name: router.vty("show isis summary") for name, router in net.routers.items()}
    runs = {name: re.findall(r"run count +: (\d+)", text) for name, text in summaries.items()}
    assert all(runs.values())
    return runs


def sequence_numbers(router):
    return dict(
        re.findall(r"(?m)^(r\d\.00-\d\d) .*? (0x[0-9a-f]{8})", router.vty("show isis database"))
    )


def advertised_mbps(router, of, toward):
    for lsp in re.split(r"\n(?=\S)", router.vty("show isis database detail")):
        for link in lsp.split("Reachability: ") if lsp.startswith(f"{of}.00-") else ():
            if link.startswith(f"0000.0000.000{toward[1]}."):
                return float(re.search(r"Utilized Bandwidth: (\S+)", link)[1]) * 8e-6
    raise AssertionError(f"{of} has no link to {toward}")


def test_three_detours_relieve_190_percent_within_three_seconds_and_restore(net):
    """Two detours at 90% would leave the link at 100%."""
    tables = net.tables()
    flow = net.flow("h1", "h2", 38, flows=8192)
    quarters = net.watch(6, every=0.25)
    surge = [overall(quarters[index : index + 2]) for index in range(0, len(quarters), 2)]
    print(f"relief after {relief_s(quarters, 'r1-r2'):.2f} s: {surge}")
    assert relief_s(quarters, "r1-r2") <= 3, quarters
    others = [link for link in surge[0].capacity if link != "r1-r2"]
    assert all(sample.utilization[link] < 90 for sample in surge for link in others), surge
    assert first_hops(net) == {f"r1-{name}" for name in DETOURS}
    assert overall(surge[6:]).count().lost == 0 and flow.count().duplicates == 0

    flow.rate(4)
    first = flow.mark()
    wait_for(lambda: not first_hops(net), "restoration", 40, every=1)
    assert flow.count(first).lost == 0
    wait_for(lambda: net.tables() == tables, "the FIB and LFIB to return", every=3)


@pytest.mark.without("ospf", reason="it counts isisd's SPF runs and LSPs")
def test_a_change_of_load_is_flooded_without_spf_and_a_steady_one_is_not(net):
    r6 = net["r6"]
    runs, before = spf_runs(net), sequence_numbers(r6)
    assert "r1.00-01" in before
    flow = net.flow("h1", "h2", 6)
    wait_for(lambda: abs(advertised_mbps(r6, "r1", "r2") - 6) < 0.6, "the new load", 2)
    flow.rate(2)
    wait_for(lambda: abs(advertised_mbps(r6, "r1", "r2") - 2) < 0.6, "the lower load", 2)
    time.sleep(11)

    steady = sequence_numbers(r6)
    time.sleep(21)  # two periodic checks
    assert sequence_numbers(r6) == steady != before
    assert spf_runs(net) == runs

    # A change of metric does run SPF, which shows that the count is live.
    with metric(net["r1"], "r1-r5", 11):
        wait_for(lambda: all(spf_runs(net)[name] != runs[name] for name in runs), "SPF", 4)


@pytest.mark.without(
    "ospf", "srv6", reason="it decodes an IS-IS LSP, whose load is the same for both data planes"
)
def test_tshark_decodes_the_load(net):
    with net["r5"].capture("r5-r1", "not ip and not ip6 and not mpls") as capture:
        net.flow("h1", "h2", 4)
        wait_for(lambda: advertised_mbps(net["r5"], "r1", "r2") > 3.5, "the new load", 3)
    argv = ["tshark", "-n", "-r", str(capture), "-V", "-Y", "isis.lsp"]
    text = subprocess.run(argv, capture_output=True, text=True, check=True).stdout
    assert "Malformed" not in text
    pattern = r"(?s)IS Neighbor: 0000.0000.0002.00\n(.*?)(?=IS Neighbor: |\n {0,4}\S|\Z)"
    link = re.findall(pattern, text)[-1]
    asla = link[link.rindex("Application-Specific Link Attributes") :]
    assert "Admin Group" not in asla and "Maximum link bandwidth" not in asla, asla

    # tshark shows the bits of the floating-point number as an integer.
    (bits,) = re.findall(r"Utilized Bandwidth: (\d+)\n", asla + "\n")
    (bytes_per_s,) = struct.unpack("!f", int(bits).to_bytes(4))
    assert bytes_per_s * 8e-6 == pytest.approx(4, abs=0.5)


def test_a_path_is_withdrawn_at_once_when_its_far_link_congests_or_fails(net):
    r1 = net["r1"]
    # Two detours could just take 28 Mbit/s without passing the target.
    net.flow("h1", "h2", 30, flows=8192)
    net.watch(5)
    assert first_hops(net) == {"r1-r3", "r1-r4", "r1-r5"}

    net.flow("h4", "h2", 9.5)
    wait_for(lambda: "congested" in r1.affinities("r4"), "r4's affinity", 3, every=0.1)
    time.sleep(0.1)
    assert first_hops(net) == {"r1-r3", "r1-r5"}

    net.watch(4)
    net["r5"].ip("link set r5-r2 down")
    try:
        wait_for(lambda: first_hops(net) == {"r1-r3"}, "the path to go", 0.3, every=0.1)
    finally:
        net["r5"].plug("r5-r2")
    rest(net)
    net.converge()


def test_paths_keep_off_avoided_routers_and_links(net):
    avoided = (f"avoid router {net['r3'].known_as}", "avoid affinity gold")
    with settings(net["r1"], "\n".join(avoided), undo="\n".join(f"no {line}" for line in avoided)):
        flow = net.flow("h1", "h2", 21)
        surge = net.watch(4)
        assert surge[-1].peak < 90 and first_hops(net) == {"r1-r5"}
        assert all(sample.utilization[link] < 1 for sample in surge for link in ("r1-r3", "r1-r4"))
        flow.stop()


def test_paths_keep_to_the_label_limit(net):
    r1 = net["r1"]
    with settings(r1, "strategy optimal max-labels 1"):
        net.flow("h1", "h2", 21)
        net.watch(3)
        assert not first_hops(net)
        assert route(r1, net.hosts["h2"].prefix)["reason"] == "no-path"
        assert [finding["id"] for finding in summary(r1)["findings"]] == ["blocked"]
    net.watch_until(lambda sample: sample.peak < 90, 5)


def test_two_routers_share_one_detour(net):
    """Each would like 6.4 Mbit/s of r3-r2, and needs 2.4."""
    avoided = [f"avoid router {net[name].known_as}" for name in ("r4", "r5")]
    lines, undo = "\n".join(avoided), "\n".join(f"no {line}" for line in avoided)
    with settings(net["r1"], lines, undo), settings(net["r6"], lines, undo):
        # Each flow sends once in every sample, so that a share of them is a steady load.
        flows = [net.flow(host, "h2", 20.4, flows=1020) for host in ("h1", "h6")]
        surge = net.watch(10, every=0.5)
        print(surge)
        assert all(sample.utilization["r3-r2"] < 90 for sample in surge), surge
        assert overall(surge[12:]).peak < 90 and overall(surge[12:]).count().lost == 0, surge
        for flow in flows:
            flow.stop()
