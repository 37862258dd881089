# SPDX-License-Identifier: GPL-2.0-or-later
"""A random network meets random faults beside its stock twin, for --minutes, as --seed decides.

soak/episodes.py has the faults, and soak/judge.py says what each may cost.  A broken promise does
not end the run: it is printed with its evidence, and fails the test at the end.
"""

import contextlib
import re
import time
from collections import Counter
from typing import NamedTuple

import pytest
from dcmtest import show
from dcmtest.explicit import settings
from dcmtest.scenario import at_rest, calm, forwarding
from dcmtest.tcp import transfers
from soak import kernel
from soak.episodes import Episodes
from soak.network import SoakNetwork, drop_stale_next_hops, host_of, paths

UNITS = {"bytes": 1, "KiB": 1 << 10, "MiB": 1 << 20}
# Two full-size segments.  More would be a load that the twin does not have.
TCP_BYTES = 2800


@pytest.fixture(scope="module")
def net(variant, pytestconfig):
    with SoakNetwork(pytestconfig.getoption("seed"), variant) as net:
        for name in net.routers:
            net.each(lambda side, name=name: kernel.prefer_the_igp(side[name]))
        yield net


def warm_up(net):
    """The first linear program costs a router a thread and the solver, once."""
    undo = net.mode if net.mode.startswith("strategy") else "no strategy"
    for source, to in net.warm_ups:
        with settings(net[source], "strategy optimal", undo):
            net.flow(host_of(source), host_of(to), 1.2 * net.full_mbps(source, to), tick_ms=25)
            time.sleep(5)
            net.tidy()
    calm(net)


def play(net, episodes, seconds, tables):
    """Then lets all come to rest, and returns the memory of the routers that never restart."""
    ends = (net.hosts[host_of(name)] for name in net.demands[0])
    with transfers(*ends, TCP_BYTES, 3) as outcomes:
        episodes.play(seconds)
    episodes.done["TCP transfers"] += sum(outcomes)
    episodes.rest()
    for router in net.routers.values():
        router.clear()
    at_rest(net, tables, net.lasting[0])
    return {name: memory(net[name]) for name in net.lasting}


class Memory(NamedTuple):
    heap_mb: float  # in use
    resident_mb: float
    objects: int  # of the modules, as FRR counts them


def memory(router):
    found = {}
    for name in "zebra", router.igp.daemon:
        text = router.vty("show memory", name)
        heap = re.findall(r"(?:block headers|Used ordinary blocks): +(\d+) (\w+)", text)
        counts = re.findall(r"^DCM [^:]*: +(\d+)", text, re.MULTILINE)
        found[name] = Memory(
            round(sum(int(size) * UNITS[unit] for size, unit in heap) / 1e6, 1),
            round(router.daemons[name].memory_mb, 1),
            sum(map(int, counts)),
        )
    return found


def test_nothing_is_worse_than_stock_and_nothing_crashes_or_grows(net, pytestconfig):
    seed, seconds = pytestconfig.getoption("seed"), 60 * pytestconfig.getoption("minutes")
    print(f"seed {seed}: {net}")
    drop_stale_next_hops(net.stock)
    tables, (ours, theirs) = forwarding(net), net.each(paths)
    for entry, hops in theirs.items():
        assert {hop.dev for hop in ours[entry]} == {hop.dev for hop in hops}, entry
    warm_up(net)
    episodes = Episodes(net, seed)
    with contextlib.closing(episodes.referee) as referee:
        early = play(net, episodes, seconds / 3, tables)
        late = play(net, episodes, 2 * seconds / 3, tables)

    events = Counter()
    for router in net.routers.values():
        events.update(show.events(router))
    print(f"{dict(episodes.done)}\n{dict(referee.totals)}\nlatest events: {dict(events)}")
    print(f"memory: {early}\nthen:   {late}")
    if referee.failures:
        pytest.fail("\n".join([f"seed {seed}:", *referee.failures]), pytrace=False)
    assert events["offloaded"] and episodes.done["TCP transfers"] > seconds / 30
    assert referee.totals["steps with traffic moved"] or net.mode == "dry-run"
    for name, daemons in late.items():
        for daemon, now in daemons.items():
            was = early[name][daemon]
            assert 0 < now.heap_mb < 1.1 * was.heap_mb, (name, daemon)
            assert 0 < now.objects <= was.objects + 10, (name, daemon)
            # ASan never reuses memory for blocks of another size, so it keeps each size's peak.
            if not net[name].daemons[daemon].sanitized:
                assert now.resident_mb < 1.1 * was.resident_mb + 1, (name, daemon)
