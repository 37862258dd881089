# SPDX-License-Identifier: GPL-2.0-or-later
r"""The patches to zebra, with no module: weights in the LFIB and in recursive routes.

h1 - r4 - r1 - r2 - h2    The tests program r1, whose ways to r2 are direct and through r3.
            \  /
             r3
"""

import random
import re
import time
from collections import Counter

import pytest
from dcmtest import Network, Nexthop, shares, wait_for
from dcmtest.zapi import Path, Zapi

LABEL = 5000
R2, R3 = 16002, 16003  # node SIDs
EXIT, OTHER_EXIT = "10.254.0.1", "10.254.0.2"


@pytest.fixture(scope="module")
def net():
    net = Network(modules=False, flex_algo=False, ipv6=True)
    net.router("r1", daemons=("staticd",))
    for ends in (("r1", "r2"), ("r1", "r3"), ("r3", "r2"), ("r4", "r1")):
        net.link(*ends)
    net.host("h1", "r4")
    net.host("h2", "r2")
    with net:
        yield net


@pytest.fixture
def zapi(net):
    client = Zapi(net["r1"])
    yield client
    client.close()
    time.sleep(1)
    assert LABEL not in net["r1"].lfib() and not net["r1"].ip("route show proto 194")


def via(net, peer, labels=(3,), weight=0, family=4, router="r1"):
    address = net[peer].interfaces[f"{peer}-{router}"].addresses[family == 6].split("/")[0]
    return Path(f"{router}-{peer}", address, labels, weight)


def split(net, direct, detour):
    return via(net, "r2", weight=direct), via(net, "r3", (R2,), detour)


def install(router, zapi, *paths):
    """The label's slots, once they have changed."""
    before = router.slots().get(LABEL)
    zapi.send(zapi.label(LABEL, *paths))
    wait_for(lambda: router.slots().get(LABEL) != before, "the label to change", every=0.1)
    return router.slots()[LABEL]


def per_dev(slots):
    return Counter(slot.dev for slot in slots)


@pytest.mark.parametrize(
    "family, depth, count",
    [(4, 1, 127), (4, 2, 113), (4, 3, 101), (6, 1, 89), (6, 4, 71), (6, 16, 37)],
)
def test_a_label_takes_the_largest_prime_of_slots_that_ip_can_show(net, zapi, family, depth, count):
    r1 = net["r1"]
    detour = via(net, "r3", (R2,) * depth, 3, family)
    slots = install(r1, zapi, via(net, "r2", (R2,) * depth, 1, family), detour)
    assert per_dev(slots) == {"r1-r2": round(count / 4), "r1-r3": count - round(count / 4)}


def test_slots_go_by_largest_remainder_and_few_change_hands(net, zapi):
    r1 = net["r1"]

    def three(*weights):
        return (*split(net, *weights[:2]), via(net, "r3", (R3, R2), weights[2]))

    direct = Nexthop("r1-r2")
    short, long = Nexthop("r1-r3", (R2,)), Nexthop("r1-r3", (R3, R2))
    first = install(r1, zapi, *three(90, 5, 5))
    second = install(r1, zapi, *three(80, 15, 5))
    assert Counter(first)[direct] == 102 and {Counter(first)[short], Counter(first)[long]} == {5, 6}
    assert Counter(second) == {direct: 90, short: 17, long: 6}
    moved = [new for old, new in zip(first, second, strict=True) if old != new]
    assert Counter(moved) == Counter(second) - Counter(first)

    shown = r1.json("show mpls table", "zebra")[str(LABEL)]["nexthops"]
    assert sorted((hop["weight"], hop["slots"]) for hop in shown) == [(5, 6), (15, 17), (80, 90)]

    assert install(r1, zapi, via(net, "r2")) == [direct]
    assert len(install(r1, zapi, *split(net, 0, 0))) == 2


def test_routers_move_different_slots(net, zapi):
    here = install(net["r1"], zapi, *split(net, 3, 1))
    other = Zapi(net["r3"])
    paths = via(net, "r2", weight=3, router="r3"), via(net, "r1", (R2,), 1, router="r3")
    there = install(net["r3"], other, *paths)
    other.close()
    both = sum(bool(a.labels and b.labels) for a, b in zip(here, there, strict=True))
    assert both < 20  # 8 by chance, and all 32 if they chose alike


def test_traffic_follows_the_weights_and_no_step_loses_any(net, zapi):
    r1, pool = net["r1"], net.hosts["h2"].pool() + "/24"
    install(r1, zapi, via(net, "r2"))
    gateway = r1.interfaces["r1-r4"].address
    net["r4"].ip(f"route add {pool} encap mpls {LABEL} via {gateway}")
    flow = net.flow("h1", "h2", 8)
    for detour in range(5, 35, 5):
        install(r1, zapi, *split(net, 100 - detour, detour))
    sample = net.measure(4)
    flow.stop()
    count = flow.count()
    net["r4"].ip(f"route del {pool}")
    assert count.lost == 0
    assert 100 * sample.mbps["r1-r3"] / sample.mbps["r4-r1"] == pytest.approx(30, abs=5)


def test_updates_in_quick_succession_are_not_lost(net, zapi):
    r1 = net["r1"]
    install(r1, zapi, *split(net, 90, 10))
    zapi.send(*[zapi.label(LABEL, *split(net, 50, 77))] * 2)
    wait_for(lambda: per_dev(r1.slots()[LABEL]) == {"r1-r2": 50, "r1-r3": 77}, "the new weights")
    zapi.send(zapi.label(LABEL, via(net, "r2", (R2,))), zapi.label(LABEL))
    wait_for(lambda: LABEL not in r1.lfib(), "the label to go")


def wait_for_split(router, prefix, expected):
    """expected gives the percentage for each interface and label stack."""
    seen = {}

    def matches():
        route = router.fib().get(prefix, [])
        total = sum(hop.weight for hop in route)
        seen.clear()
        for hop in route:
            seen[hop[:2]] = seen.get(hop[:2], 0) + 100 * hop.weight / total
        return seen == pytest.approx(expected, abs=0.5)

    try:
        wait_for(matches, timeout=10)
    except AssertionError:
        raise AssertionError(f"{prefix} is split {seen}, not {expected}") from None


def test_a_recursive_route_follows_each_change_of_weights(net, zapi):
    r1 = net["r1"]
    r1.configure(f"ip route 192.0.2.0/25 {EXIT}\nip route 192.0.2.128/25 {EXIT} label 777")
    for detour in (5, 10, 50, 5):
        zapi.send(zapi.route(EXIT, *split(net, 100 - detour, detour)))
        for prefix, service in (("192.0.2.0/25", ()), ("192.0.2.128/25", (777,))):
            expected = {("r1-r2", service): 100 - detour, ("r1-r3", (R2, *service)): detour}
            wait_for_split(r1, prefix, expected)
    zapi.send(zapi.route(EXIT, via(net, "r2")))
    wait_for_split(r1, "192.0.2.0/25", {("r1-r2", ()): 100})


def group_ids(router, *prefixes):
    return [router.ip(f"route show {each}").split("nhid ")[1].split()[0] for each in prefixes]


def test_new_weights_replace_the_groups_of_recursive_routes_and_no_others(net, zapi):
    r1, twin = net["r1"], "10.254.0.3"
    direct, deep, multipath, bystander = (f"203.0.113.{32 * i}/27" for i in range(4))
    zapi.send(*(zapi.route(exit, *split(net, 90, 10)) for exit in (EXIT, twin)))
    zapi.send(zapi.route(OTHER_EXIT, via(net, "r4")))
    routes = [(direct, EXIT), (deep, "203.0.113.1"), (bystander, twin)]
    routes += [(multipath, EXIT), (multipath, OTHER_EXIT)]
    r1.configure("\n".join(f"ip route {prefix} {over}" for prefix, over in routes))

    ids = []
    for detour in 10, 20, 70, 30:
        zapi.send(zapi.route(EXIT, *split(net, 100 - detour, detour)))
        expected = {("r1-r2", ()): 100 - detour, ("r1-r3", (R2,)): detour}
        wait_for_split(r1, direct, expected)
        wait_for_split(r1, deep, expected)
        halves = {hop: share / 2 for hop, share in expected.items()}
        wait_for_split(r1, multipath, halves | {("r1-r4", ()): 50})
        for prefix in bystander, f"{twin}/32":
            wait_for_split(r1, prefix, {("r1-r2", ()): 90, ("r1-r3", (R2,)): 10})
        ids.append(group_ids(r1, direct, deep, multipath))
    assert ids[0] == ids[1] == ids[2] == ids[3]

    # A route that comes later finds the same weights.
    r1.configure(f"ip route 203.0.113.128/27 {EXIT}")
    wait_for_split(r1, "203.0.113.128/27", expected)


def test_a_next_hop_stays_reachable_while_its_route_is_being_replaced(net, zapi):
    """zebra looks at every tracked next hop after one change of weights, with others under way."""
    r1, exits, draw = net["r1"], [f"10.254.1.{i}" for i in range(40)], random.Random(1)
    routes = [f"ip route 198.18.{i}.0/24 {exit}" for i, exit in enumerate(exits)]

    def sent_by_staticd():
        summary = r1.vty("show zebra client summary", "zebra")
        return tuple(map(int, re.search(r"(?m)^static .*? (\d+)/(\d+) ", summary).groups()))

    zapi.send(*(zapi.route(exit, *split(net, 90, 10)) for exit in exits))
    r1.configure("\n".join(routes))
    time.sleep(2)
    before = sent_by_staticd()
    assert before[0] >= len(routes)
    for _ in range(400):
        detour = draw.randint(1, 49)
        chosen = draw.sample(exits, 20)
        zapi.send(*(zapi.route(exit, *split(net, 100 - detour, detour)) for exit in chosen))
        time.sleep(draw.choice((0, 0.01, draw.random() / 50)))
    zapi.send(*(zapi.route(exit, *split(net, 40, 60)) for exit in exits))
    for i in range(len(exits)):
        wait_for_split(r1, f"198.18.{i}.0/24", {("r1-r2", ()): 40, ("r1-r3", (R2,)): 60})
    assert sent_by_staticd() == before
    r1.configure("\n".join(f"no {line}" for line in routes))


def test_routes_that_cannot_follow_a_group_are_sent_again(net, zapi):
    r1, beside_connected, no_objects = net["r1"], "203.0.113.192/27", "203.0.113.224/27"
    r1.configure(f"ip route {beside_connected} {EXIT}\nip route {beside_connected} 10.0.4.4")
    for detour in 10, 30:
        zapi.send(zapi.route(EXIT, *split(net, 100 - detour, detour)))
        halves = {("r1-r2", ()): 50 - detour / 2, ("r1-r3", (R2,)): detour / 2}
        wait_for_split(r1, beside_connected, halves | {("r1-r4", ()): 50})

    r1.configure(f"no ip route {beside_connected} 10.0.4.4\nno zebra nexthop kernel enable")
    try:
        r1.configure(f"ip route {no_objects} {EXIT}")
        for detour in 10, 30:
            zapi.send(zapi.route(EXIT, *split(net, 100 - detour, detour)))
            wait_for_split(r1, no_objects, {("r1-r2", ()): 100 - detour, ("r1-r3", (R2,)): detour})
    finally:
        r1.configure("zebra nexthop kernel enable")


@pytest.mark.parametrize(
    "prefix, second, expected",
    [
        ("198.51.100.0/26", OTHER_EXIT, {"r1-r2": 40, "r1-r3": 10, "r1-r4": 50}),
        ("198.51.100.64/26", "10.0.4.4", {"r1-r2": 40, "r1-r3": 10, "r1-r4": 50}),
        ("198.51.100.128/26", "10.255.0.2", {"r1-r2": 90, "r1-r3": 10}),
    ],
    ids=["recursive", "connected", "same-nexthop"],
)
def test_each_parent_of_a_multipath_route_keeps_its_share(net, zapi, prefix, second, expected):
    r1 = net["r1"]
    zapi.send(zapi.route(EXIT, *split(net, 80, 20)), zapi.route(OTHER_EXIT, via(net, "r4")))
    r1.configure(f"ip route {prefix} {EXIT}\nip route {prefix} {second}")
    stacks = {(dev, (R2,) if dev == "r1-r3" else ()): share for dev, share in expected.items()}
    wait_for_split(r1, prefix, stacks)


@pytest.mark.parametrize("down, up", [("r1-r2", "r1-r3"), ("r1-r3", "r1-r2")])
def test_a_weighted_route_follows_link_state(net, zapi, down, up):
    r1, prefix = net["r1"], f"{EXIT}/32"
    route, label = zapi.route(EXIT, *split(net, 80, 20)), zapi.label(LABEL, *split(net, 80, 20))
    zapi.send(route, label)
    wait_for(lambda: prefix in r1.fib() and LABEL in r1.lfib(), "the route and the label")
    before = r1.fib()[prefix], r1.lfib()[LABEL]

    def active():
        hops = r1.json(f"show ip route {prefix}", "zebra")[prefix][0]["nexthops"]
        return {hop["interfaceName"] for hop in hops if hop.get("active")}

    peer = net[down[-2:]]
    peer.ip(f"link set {peer.name}-r1 down")
    time.sleep(2)
    during = active(), shares(r1.fib()[prefix]), shares(r1.lfib()[LABEL])
    peer.plug(f"{peer.name}-r1")
    net.converge()
    assert during == ({up}, {up: 100}, {up: 100})
    assert active() == {up, down}
    assert (r1.fib()[prefix], r1.lfib()[LABEL]) == before
