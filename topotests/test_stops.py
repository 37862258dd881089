# SPDX-License-Identifier: GPL-2.0-or-later
r"""Planned stops, hangs and crashes during an offload, beside a twin on stock FRR.

        r3            r3-r2 has a high metric, so r3's own way to r2 leads back through r1.
       /  \
 h1 - r1 -- r2 - h2   h1 fills r1-r2 to 95%.  r1 offloads, r3 is the detour and r2 the exit.
"""

import time

import pytest
from dcmtest import Twin, shares, show, wait_for
from dcmtest.explicit import enter
from dcmtest.scenario import calm, set_strategy, wait_for_offload
from dcmtest.twin import JITTER

MBPS = 2
LABELS = pytest.mark.without("srv6", reason="the command is for SR-MPLS")
SIDS = pytest.mark.only("srv6", reason="the command is for SRv6")
LIVE_BLOCKS = pytest.mark.only("isis", reason="only isisd renumbers its labels as it runs")
strategies = pytest.mark.parametrize("strategy", ["stepwise", "optimal"])


@pytest.fixture(scope="module")
def network(variant):
    net = Twin(**variant, is_type="level-2-only", ospf_dead_s=10)
    net.link("r1", "r2", mbps=MBPS)
    net.link("r1", "r3", mbps=10 * MBPS)
    net.link("r3", "r2", mbps=10 * MBPS, metric=50)
    net.host("h1", "r1")
    net.host("h2", "r2")
    with net:
        yield net


@pytest.fixture
def net(network, strategy):
    """r1 has moved a part of the traffic.  That it does so again shows that all has recovered."""
    converge(network)
    calm(network)
    set_strategy(network, strategy)
    network.flow("h1", "h2", 0.95 * MBPS)
    wait_for_offload(network["r1"], "r1-r2")
    assert is_split(network)
    return network


def converge(net):
    """After a crash, Debian's ospfd may never advertise its SIDs again.  The flow needs none."""
    for _ in range(8):
        missing = [
            each for each in net.missing() if not (each.startswith("stock") and "label" in each)
        ]
        if not missing:
            return
        time.sleep(8)
    raise AssertionError(f"no convergence; missing: {missing}")


def is_split(net):
    return len(shares(net["r1"].fib()[net.hosts["h2"].prefix])) > 1


def assert_no_loop(samples):
    """No traffic comes back from r3, but for the IGP's own micro-loop as r1-r2 returns to use.

    r3 may then turn to r1 some milliseconds before r1 turns to r2, with or without DCM.  That
    catches a packet or two, and each goes round up to 32 times, which is 1.6% of r3-r1.
    """
    idle = [sample.utilization["r1-r2"] < 1 for sample in samples]
    for n, sample in enumerate(samples):
        returns = n > 0 and idle[n - 1] and not all(idle[n : n + 2])
        assert sample.utilization["r3-r1"] < 1 + 2.5 * returns, f"second {n}: {sample}"


def command(text, on_stock=True):
    """The lines, and then the saved configuration again."""

    def act(router):
        if on_stock or not router.options.legacy:
            router.configure(text.format(node=router.igp.node))

    return act, lambda router: router.run(["vtysh", "-b"])


def restart_igp(router):
    router.stop(router.igp.daemon)
    router.start(router.igp.daemon)


def start(router, daemon):
    """Debian's IGPs never send their routes to a new zebra."""
    router.start(daemon)
    if daemon == "zebra" and router.options.legacy:
        restart_igp(router)


def stop(daemon):
    def name(router):
        return router.igp.daemon if daemon == "igp" else daemon

    return lambda router: router.stop(name(router)), lambda router: start(router, name(router))


def new_blocks():
    act, _ = command("{node}\nsegment-routing global-block 20000 27999 local-block 14000 14999")
    return act, lambda router: router.configure_igp("no segment-routing global-block")


# Each with the routers that it is tried on, and the variants that have it.
CHANGES = {
    "no-router": (command("no {node}"), "123", ()),
    "stop-igp": (stop("igp"), "123", ()),
    "stop-zebra": (stop("zebra"), "123", ()),
    "no-dcm": (command("{node}\nno dcm", on_stock=False), "123", ()),
    "no-flex-algo": (command("{node}\nno flex-algo 128", on_stock=False), "123", ()),
    "no-dcm-or-algorithm": (command("{node}\nno dcm\nno flex-algo 128", on_stock=False), "3", ()),
    "no-sr": (command("{node}\nno segment-routing on"), "123", LABELS),
    "new-blocks": (new_blocks(), "3", LIVE_BLOCKS),
    "no-srv6": (command("{node}\nno segment-routing srv6"), "123", SIDS),
    "no-decapsulation": (
        command("{node}\nsegment-routing srv6\nno decapsulation", on_stock=False),
        "2",
        SIDS,
    ),
    "no-locators": (command("segment-routing\nno srv6", on_stock=False), "23", SIDS),
}


@strategies
@pytest.mark.parametrize(
    "change, name",
    [
        pytest.param(change, f"r{number}", marks=marks, id=f"{what}-r{number}")
        for what, (change, numbers, marks) in CHANGES.items()
        for number in numbers
    ],
)
def test_a_planned_change_loses_no_more_than_stock(net, change, name):
    """Each side is judged until 6 s after its own change was done, as DCM's comes later."""
    act, undo = change
    flow, began = net.flows[-1], time.monotonic()

    def lost(side):
        act(side[name])
        end = time.monotonic() + 6
        time.sleep(7)
        return end

    ends = net.each(lost)
    ours, theirs = flow.losses(began, ends[0]), flow.stock.losses(began, ends[1])
    print(f"DCM lost {ours.by_second}, stock {theirs.by_second}; held {ends[0] - ends[1]:.2f} s")
    flow.stop()
    net.each(lambda side: undo(side[name]))
    # Where both lose all, the end of a daemon is noticed up to 50 ms late on either side.
    assert ours.lost <= theirs.lost + JITTER + 0.05 * theirs.by_second[-1]


@pytest.mark.parametrize("strategy", ["optimal"])
def test_the_last_signal_is_not_throttled(net):
    """The router has just flooded a change, and its next may follow in 30 s, or 5 s under OSPF."""
    r3 = net["r3"]
    enter(r3, r3.igp.throttle.format(seconds=30, ms=5000))
    r3.configure("interface r3-r2\nbandwidth 19")
    time.sleep(1.2)
    assert is_split(net)
    with net.compare() as seen:
        began = time.monotonic()
        r3.stop("zebra")
        took_s = time.monotonic() - began
        time.sleep(2)
    r3.start("zebra")
    assert took_s < 3.5 and not seen.worse_seconds, seen


@pytest.mark.parametrize("strategy", ["optimal"])
@pytest.mark.parametrize("hung", ["zebra", "igp"])
def test_a_hung_daemon_delays_the_stop_of_the_other_by_8_s_at_most(net, hung):
    r1 = net["r1"]
    stuck, other = ("zebra", r1.igp.daemon)[:: 1 if hung == "zebra" else -1]
    r1.hang(stuck)
    began = time.monotonic()
    r1.stop(other)
    took_s = time.monotonic() - began
    r1.resume(stuck)
    r1.start(other)
    assert 5 < took_s < 8.5


@strategies
@pytest.mark.parametrize("name", ["r1", "r3"])
def test_zebra_hangs(net, name):
    with net.compare() as seen:
        with net.hung(name, "zebra"):
            samples = net.watch(8)
        samples += net.watch(4)
    print(seen)
    assert_no_loop(samples)
    assert not seen.worse_seconds


@strategies
@pytest.mark.parametrize("name", ["r1", "r2", "r3"])
def test_zebra_crashes_and_restarts(net, name):
    with net.compare() as seen:
        net.both(name).kill("zebra")
        samples = net.watch(5)
        net.both(name).start("zebra")
        samples += net.watch(6)
    print(seen)
    restart_igp(net.stock[name])
    assert_no_loop(samples)
    assert not seen.worse_seconds


@strategies
def test_all_daemons_restart_after_zebra_crashes(net):
    """As watchfrr has them do.  The new IGP knows nothing of the offload that the kernel has."""
    daemon = net["r1"].igp.daemon
    with net.compare() as seen:
        net.both("r1").kill("zebra", daemon)
        samples = net.watch(2)
        net.both("r1").start("zebra", daemon)
        samples += net.watch(15)
    print(seen)
    assert_no_loop(samples)
    assert not seen.worse_seconds


@strategies
@pytest.mark.parametrize("name", ["r1", "r3"])
def test_the_igp_hangs(net, name):
    """For longer than its neighbours wait for a hello."""
    with net.compare() as seen, net.hung(name, net[name].igp.daemon):
        samples = net.watch(14)
    print(seen)
    assert_no_loop(samples)
    assert not seen.worse_seconds


@strategies
@pytest.mark.parametrize("name", ["r1", "r3"])
def test_the_igp_crashes(net, name):
    """Nothing announces this, so the detour loses its part of the traffic for up to a second."""
    daemon = net[name].igp.daemon
    with net.compare() as seen:
        net.both(name).kill(daemon)
        samples = net.watch(5)
    print(seen)
    net.both(name).start(daemon)
    assert_no_loop(samples)
    assert seen.worse_seconds in ([], [0] * (name == "r3"))


@strategies
def test_the_signal_outlasts_dcm_while_zebra_hangs(net):
    r1 = net["r1"]
    with net.compare() as seen:
        with net.hung("r1", "zebra"):
            enter(r1, "no dcm")
            samples = net.watch(12)
            stood = is_split(net) and "congested" in net["r3"].affinities("r1", net["r2"])
        samples += net.watch(4)
    print(seen)
    ended = not is_split(net) and not net["r3"].affinities("r1")
    r1.run(["vtysh", "-b"])
    assert_no_loop(samples)
    assert stood and ended and not seen.worse_seconds


@pytest.mark.parametrize("strategy", ["optimal"])
def test_dcm_is_configured_again_before_it_has_ended(net):
    r1 = net["r1"]
    with net.hung("r1", "zebra"):
        enter(r1, "no dcm")
        lines = r1.options.dcm_base + "dataplane srv6\n" * r1.options.srv6
        enter(r1, f"dcm{lines}strategy optimal")
    time.sleep(5)
    wait_for_offload(r1, "r1-r2")
    assert is_split(net)


@pytest.mark.parametrize("strategy", ["stepwise"])
def test_only_the_session_waits_and_only_under_congestion(net):
    r3 = net["r3"]

    def remove_algorithm():
        began = time.monotonic()
        enter(r3, "no flex-algo 128")
        return time.monotonic() - began

    def is_answered_meanwhile():
        time.sleep(0.3)
        return "flex-algo 128" in r3.vty("show running-config") and show.summary(r3)

    took_s, answered = net.each(
        lambda side: remove_algorithm() if side is net else is_answered_meanwhile()
    )
    assert answered and 0.3 < took_s < 4 and "flex-algo 128" not in r3.vty("show running-config")
    r3.run(["vtysh", "-b"])
    calm(net)
    wait_for(lambda: not net["r1"].affinities("r3"), "r3 to open its links", 15)
    time.sleep(2)
    took_s = remove_algorithm()
    r3.run(["vtysh", "-b"])
    assert took_s < 0.1
