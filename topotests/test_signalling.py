# SPDX-License-Identifier: GPL-2.0-or-later
r"""Signalling costs the IGP nothing.  DCM only dry-runs here, beside a twin on stock FRR.

        r3 - h3
       /  \
 h1 - r1 -- r2 - h2      Under IS-IS, r2 has so many addresses that its LSP is fragmented.
"""

import contextlib
import itertools
import re
import subprocess
import time

import pytest
from dcmtest import Twin, wait_for
from dcmtest.config import DCM_NODE, OFA
from dcmtest.explicit import enter
from dcmtest.scenario import calm
from dcmtest.shapes import MBPS, configured, fragments, metric, send, throttled
from dcmtest.tasks import tasks

ADDRESSES = [f"10.2.{n}.1" for n in range(240)]
BUSY, CONGESTED = 0.75 * MBPS, 0.96 * MBPS
BACK_OFF = "init-delay 50 short-delay 2000 long-delay 5000 holddown 10000 time-to-learn 500"

FRAGMENTS = pytest.mark.without("ospf", reason="OSPF has no fragments")
LINK_LSAS = pytest.mark.only("ospf", reason="only OSPF has an LSA for each link")

# The lines, how to undo them, and the seconds after which the timers have forgotten a change.
TIMERS = {
    "isis": {
        "readme": ("lsp-gen-interval 1", "lsp-gen-interval 1", 4),
        "default": ("no lsp-gen-interval", "lsp-gen-interval 1", 32),
        "back_off": (f"spf-delay-ietf {BACK_OFF}", "no spf-delay-ietf", 12),
    },
    "ospf": {
        "readme": ("timers throttle lsa all 1100", "timers throttle lsa all 1100", 6),
        "default": ("no timers throttle lsa all", "timers throttle lsa all 1100", 6),
        "back_off": ("timers throttle spf 50 2000 5000", "no timers throttle spf", 12),
    },
}


@pytest.fixture(scope="module")
def network(variant):
    net = Twin(dcm="dry-run\nadvertise-load", is_type="level-2-only", **variant)
    net.triangle(MBPS, upstream=False)
    for number in 1, 2, 3:
        net.host(f"h{number}", f"r{number}")
    if net["r2"].options.igp == "isis":
        net["r2"].interfaces["lo"].addresses += [f"{address}/32" for address in ADDRESSES]
    with net:
        yield net


@pytest.fixture
def net(network):
    calm(network)
    return network


def hear(router, affinity, of):
    wait_for(lambda: affinity in router.affinities(of), f"{of} to be {affinity}", 40, every=0.05)


@contextlib.contextmanager
def timers(net, name):
    lines, undo, quiet_s = TIMERS[net["r1"].options.igp][name]
    routers = [*net.routers.values(), *net.stock.routers.values()]
    for router in routers:
        enter(router, lines)
    time.sleep(quiet_s)
    try:
        yield
    finally:
        for router in routers:
            enter(router, undo)


@contextlib.contextmanager
def failed(net, router, interface):
    net.both(router).ip(f"link set {interface} down")
    try:
        yield
    finally:
        for flow in net.flows:
            flow.stop()
        net.both(router).plug(interface)
        time.sleep(32)  # an LSP may be waiting for FRR's default interval
        net.converge()


@contextlib.contextmanager
def deletions(router):
    """The routes to ADDRESSES that the kernel loses during the block, filled in as it ends."""
    monitor, deleted = router.popen(["ip", "monitor", "route"], stdout=subprocess.PIPE), []
    time.sleep(0.2)
    try:
        yield deleted
    finally:
        monitor.terminate()
        deleted += re.findall(r"(?m)^Deleted (10\.2\.\d+\.1) ", monitor.communicate()[0])


def spf_runs(net):
    """Of algorithm 0 and of the offload algorithm, by router."""

    def count(router):
        ran = {name: task.runs for name, task in tasks(router).items()}
        if router.options.igp == "isis":
            full = ran["isis_run_spf_cb"]
            return full, full + ran.get("isis_run_flex_spf_cb", 0)
        (definition,) = router.json("show ip ospf flex-algo")["areas"][0]["definitions"]
        return ran["ospf_spf_calculate_schedule_worker"], definition["spfRuns"]

    return {name: count(router) for name, router in net.routers.items()}


def layout(net):
    """What r1 finds in each fragment of r2's LSP."""
    return [
        re.findall(r"Reachability: (\S+)", fragment) for fragment in fragments(net["r1"], net["r2"])
    ]


def link_lsa(router, of, toward):
    """The text of a live Extended Link LSA, or None."""
    text = router.vty(f"show ip ospf database opaque-area adv-router {of.address}")
    live = (lsa for lsa in text.split("LS age: ")[1:] if not lsa.startswith("3600"))
    return next((lsa for lsa in live if f"Link ID: {toward.address}\n" in lsa), None)


@pytest.mark.parametrize(("name", "after_s"), [("readme", 0), ("default", 2), ("back_off", 6)])
def test_a_failure_just_after_a_signal_is_repaired_as_soon_as_in_the_twin(net, name, after_s):
    with timers(net, name):
        send(net, "h1", "h2", BUSY)
        send(net, "h2", "h1", BUSY)
        hear(net["r3"], "busy", "r1")
        time.sleep(after_s)
        start = time.monotonic()
        with failed(net, "r1", "r1-r2"):
            time.sleep(4)
            seen = net.since(start)
    print(seen)
    assert seen.stock.lost and seen.stock.outage_s < 2, "the twin was not quiet before the failure"
    assert seen.extra_outage_s <= 0.05


def test_a_signal_runs_only_the_algorithms_that_it_changes(net):
    r1, before = net["r1"], spf_runs(net)
    flow = send(net, "h1", "h2", BUSY)
    hear(net["r3"], "busy", "r1")
    time.sleep(3)
    assert spf_runs(net) == before

    flow.rate(CONGESTED)
    hear(net["r3"], "congested", "r1")
    time.sleep(2)
    assert spf_runs(net) == {name: (base, ofa + 1) for name, (base, ofa) in before.items()}
    if r1.options.srv6:
        hops = r1.fib()[f"fc00:{OFA}:2::/48"]
    else:
        hops = r1.lfib()[r1.label(net["r2"], OFA)]
    assert [hop.dev for hop in hops] == ["r1-r3"]


def test_signals_keep_to_the_throttle(net):
    r1, r2, r3 = net.routers.values()

    def instance():
        if r1.options.igp == "ospf":
            return re.search(r"LS Seq Number: (\w+)", link_lsa(r3, r1, r2))[1]
        return re.findall(r"(?m)^r1\.00-\w\w .*? (0x\w{8})", r3.vty("show isis database"))

    with throttled(r1, 5):
        time.sleep(6)
        flow, last, changes = send(net, "h1", "h2", 0), instance(), []
        for tick in range(160):
            flow.rate(MBPS * (0.1 + 0.05 * (tick // 10)))
            time.sleep(0.1)
            if (now := instance()) != last:
                last = now
                changes.append(time.monotonic())
    gaps = [later - earlier for earlier, later in itertools.pairwise(changes)]
    assert len(gaps) >= 2 and min(gaps) > 4.85, gaps


@FRAGMENTS
def test_no_signal_moves_a_prefix_to_another_fragment(net):
    r2, before, runs = net["r2"], layout(net), spf_runs(net)
    assert sum(" 10.2." in " ".join(fragment) for fragment in before) >= 2

    def watched():
        return "Maximum Bandwidth" in "".join(fragments(net["r1"], r2))

    def step(condition, what):
        wait_for(condition, what)
        time.sleep(2)
        seen.append(layout(net))

    seen = []
    with deletions(net["r1"]) as deleted:
        flows = [send(net, "h2", to, BUSY) for to in ("h1", "h3")]
        step(lambda: net["r1"].affinities("r2"), "an affinity")
        for flow in flows:
            flow.stop()
        step(lambda: not net["r1"].affinities("r2"), "its withdrawal")
        r2.hang("zebra")
        try:
            step(lambda: not watched(), "the samples to be missed")
        finally:
            r2.resume("zebra")
        step(watched, "the samples to return")
        enter(r2, "no dcm")
        step(lambda: not watched(), "DCM to be off")
        srv6 = "\ndataplane srv6" * r2.options.srv6
        enter(r2, f"dcm\ndry-run\nadvertise-load{srv6}{DCM_NODE}")
        step(watched, "DCM to be on")
    assert not deleted
    assert seen == [before] * len(seen)
    assert [base for base, _ in spf_runs(net).values()] == [base for base, _ in runs.values()]


@FRAGMENTS
def test_a_link_that_fails_and_returns_moves_no_prefix(net):
    """Room for signals puts the ends of fragments elsewhere than in the twin, so none may move."""
    send(net, "h1", "h2", 0.2 * MBPS)
    start = time.monotonic()
    with deletions(net["r1"]) as deleted, failed(net, "r2", "r2-r3"):
        time.sleep(4)
        seen = net.since(start)
    assert not deleted and seen.dcm.lost == 0


@FRAGMENTS
def test_a_prefix_that_must_move_reaches_its_new_fragment_first(net):
    before = layout(net)
    with deletions(net["r1"]) as deleted:
        enter(net["r2"], "lsp-mtu 1000")
        time.sleep(4)
        after = layout(net)
        enter(net["r2"], "no lsp-mtu")
        time.sleep(4)
    assert len(after[0]) < len(before[0])
    assert sorted(itertools.chain(*after)) == sorted(itertools.chain(*before))
    assert not deleted


@FRAGMENTS
@pytest.mark.parametrize("bit", [600, 1000])
def test_an_affinity_too_long_for_its_room_is_flooded_and_deletes_no_route(net, bit):
    """Bit 1000 takes 130 bytes, so an entry cannot hold it twice, as it does a lower one."""
    r1, r2 = net["r1"], net["r2"]
    line = "affinity-map busy bit-position"

    def marked():
        return len(re.findall(rf"Bit positions: {bit}\b", "".join(fragments(r1, r2))))

    with deletions(r1) as deleted, configured(r2, "top", f"{line} {bit}", f"{line} 31"):
        time.sleep(3)
        send(net, "h2", "h1", BUSY)
        send(net, "h2", "h3", BUSY)
        wait_for(lambda: marked() == (4 if bit == 600 else 2), "the affinity on both links")
        time.sleep(2)
        assert not net.missing()
    assert not deleted


@pytest.mark.without("ospf", reason="ospfd checks both ends of a link, so either LSA repairs it")
def test_an_lsp_that_just_misses_an_spf_run_does_not_wait_for_the_next(net):
    """r3 goes by r1 until it has r1's LSP, which reaches it 10 ms after that of r2."""
    r1 = net["r1"]
    with metric(net["r3"], "r3-r2", 50):
        r1.tc("qdisc replace dev r1-r3 root netem delay 10ms")
        time.sleep(4)
        flow, start = send(net, "h3", "h2", 0.2 * MBPS), time.monotonic()
        with failed(net, "r1", "r1-r2"):
            time.sleep(2)
            outage_s = flow.losses(start, time.monotonic()).outage_s
            r1.plug("r1-r3")
    assert 0 < outage_s < 0.15


@LINK_LSAS
def test_a_failed_links_lsa_is_flushed_at_once_after_a_signal(net):
    r1, r2, r3 = net.routers.values()
    send(net, "h1", "h2", BUSY)
    hear(r3, "busy", "r1")
    assert link_lsa(r3, r1, r2)
    with failed(net, "r1", "r1-r2"):
        time.sleep(0.2)
        assert not link_lsa(net.stock["r3"], r1, r2)
        assert not link_lsa(r3, r1, r2)


@LINK_LSAS
def test_a_new_adjacency_sid_does_not_wait_for_a_signal(net):
    r1, r2, r3 = net.routers.values()
    with timers(net, "default"):
        send(net, "h1", "h2", BUSY)
        hear(r3, "busy", "r1")
        assert "Label: 150" in link_lsa(r3, r1, r2)
        # The router withdraws first, so the labels change only as the command returns.
        enter(r1, "segment-routing global-block 16000 23999 local-block 14000 14999")
        start = time.monotonic()
        wait_for(lambda: "Label: 140" in link_lsa(r3, r1, r2), "the new Adj-SID", every=0.05)
    assert time.monotonic() - start < 0.2
