# SPDX-License-Identifier: GPL-2.0-or-later
"""zebra's module, as a ZAPI client of the test's own sees it, against the kernel's counters."""

import contextlib
import json
import os
import re
import socket
import struct
import time
from collections import namedtuple
from itertools import pairwise
from pathlib import Path

import pytest
from dcmtest import Network, wait_for
from dcmtest.framework import in_netns

SUBSCRIBE, REPORT = 0x44434D01, 0x44434D02
ZAPI = struct.Struct("!HBBIH")
OPAQUE = struct.Struct("!IHBHI")
HEADER = struct.Struct("!BBBBBIQH")
LINK = struct.Struct("!IBIQQQQQQ")
ZEBRA_OPAQUE_MESSAGE = 122
MPLS_INPUT, STRICT_RP_FILTER = 1, 2
Link = namedtuple("Link", "ifindex flags speed time_us bytes packets tx_drops drops backlog")
Round = namedtuple("Round", "time_us idle host links reports")


class Subscriber:
    def __init__(self, router, interval_ms):
        self.router = router
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.settimeout(5)
        self.socket.connect(str(router.path("/run/frr/zserv.api")))
        self.ask(interval_ms)

    def send(self, payload):
        body = OPAQUE.pack(SUBSCRIBE, 0, 0, 0, 0) + payload
        self.socket.sendall(
            ZAPI.pack(ZAPI.size + len(body), 254, 6, 0, ZEBRA_OPAQUE_MESSAGE) + body
        )

    def ask(self, interval_ms):
        self.send(struct.pack("!BI", 1, interval_ms))

    def read(self, size):
        data = b""
        while len(data) < size:
            more = self.socket.recv(size - len(data))
            assert more, "zebra hung up"
            data += more
        return data

    def payload(self):
        while True:
            length, *_, command = ZAPI.unpack(self.read(ZAPI.size))
            body = self.read(length - ZAPI.size)
            assert length <= 16384
            if command == ZEBRA_OPAQUE_MESSAGE and OPAQUE.unpack_from(body)[0] == REPORT:
                return body[OPAQUE.size :]

    def round(self):
        links, reports, flags = [], 0, 0
        while not flags & 1:
            payload = self.payload()
            _, flags, *host, time_us, _ = HEADER.unpack_from(payload)
            links += map(Link._make, LINK.iter_unpack(payload[HEADER.size :]))
            reports += 1
        return Round(time_us, bool(flags & 2), host, links, reports)

    def fresh(self):
        """The first round that begins after this call."""
        now_us = time.monotonic_ns() // 1000
        while (latest := self.round()).time_us < now_us:
            pass
        return latest

    def link(self, name):
        with in_netns(self.router.pid):
            ifindex = socket.if_nametoindex(name)
        return next((link for link in self.fresh().links if link.ifindex == ifindex), None)


@pytest.fixture(scope="module")
def r1():
    net = Network(converge=False, dcm=None)
    net.router("r1")
    with net:
        net["r1"].sysctl("net.ipv6.conf.default.disable_ipv6", 1)
        yield net["r1"]


@pytest.fixture
def subscribe(r1):
    with contextlib.ExitStack() as stack:

        def subscriber(interval_ms=250):
            client = Subscriber(r1, interval_ms)
            stack.callback(client.socket.close)
            return client

        yield subscriber
    r1.ip("link add last group 7 type dummy", "link del group 7")


def burst(router, address, packets):
    """Send 1,000-byte frames at once, from many ports so that they spread over the queues."""
    for _ in range(packets):
        with in_netns(router.pid), socket.socket(type=socket.SOCK_DGRAM) as sender:
            sender.sendto(bytes(958), (address, 9))


def qdiscs(router, name):
    return json.loads(router.run(["tc", "-s", "-j", "qdisc", "show", "dev", name]))


def add_dummy(router, name, options=""):
    router.ip(
        f"link add {name} up group 7 {options} type dummy", f"addr add 10.9.0.1/24 dev {name}"
    )


def test_each_subscriber_gets_its_own_interval_from_shared_rounds(subscribe):
    fast, slow = subscribe(100), subscribe(500)
    slow_times = [slow.round().time_us for _ in range(5)]
    fast_times = [fast.round().time_us for _ in range(26)]
    assert [b - a for a, b in pairwise(slow_times)] == pytest.approx([500_000] * 4, abs=5000)
    assert [b - a for a, b in pairwise(fast_times)] == pytest.approx([100_000] * 25, abs=5000)
    assert set(slow_times) <= set(fast_times)
    assert slow.fresh().time_us == pytest.approx(time.monotonic_ns() // 1000, abs=5000)


@pytest.mark.parametrize("leave", [lambda c: c.ask(0), lambda c: c.socket.close()])
def test_nothing_is_sampled_without_a_subscriber(r1, subscribe, leave):
    client = subscribe(100)
    client.round()
    tasks = Path(f"/proc/{r1.daemons['zebra'].process.pid}/task").iterdir()
    sampler = next(task for task in tasks if (task / "comm").read_text() == "zebra_dcm\n")

    def wakeups_in_a_second():
        def count():
            return int(re.search(r"\nvoluntary\w+:\s+(\d+)", (sampler / "status").read_text())[1])

        before = count()
        time.sleep(1)
        return count() - before

    assert wakeups_in_a_second() >= 9
    leave(client)
    time.sleep(0.2)
    assert wakeups_in_a_second() == 0


def test_bad_subscriptions_change_nothing(r1, subscribe):
    client = subscribe(200)
    for payload in (b"", b"\x01\x00", b"\x01" + bytes(9), struct.pack("!BI", 1, 1)):
        client.send(payload)
    first, second = client.fresh(), client.round()
    assert second.time_us - first.time_us == pytest.approx(200_000, abs=5000)
    assert r1.log("zebra").count("ignoring a malformed subscription") == 4

    stranger = subscribe(0)
    stranger.send(b"\x02anything")
    assert stranger.payload() == b"\x01"
    assert "runs another version of frr-dcm" in r1.log("zebra")


@pytest.mark.parametrize("root", ["tbf", "mq"])
def test_every_packet_is_sent_queued_or_dropped_once(r1, subscribe, root):
    add_dummy(r1, "d0", "numtxqueues 4")
    shaper = "tbf rate 800bit burst 2000 limit 5000"
    if root == "mq":
        children = (f"qdisc add dev d0 parent 1:{queue} {shaper}" for queue in range(1, 5))
        r1.tc("qdisc add dev d0 root handle 1: mq", *children)
    else:
        r1.tc(f"qdisc add dev d0 root {shaper}", "qdisc add dev d0 ingress")
    client = subscribe()
    before = wait_for(lambda: client.link("d0"))
    burst(r1, "10.9.0.2", 200)
    after = client.link("d0")

    queues = 4 if root == "mq" else 1
    assert after.bytes == r1.tx_bytes()["d0"]
    assert after.packets - before.packets == 2 * queues
    assert after.backlog == 5000 * queues
    assert after.drops == 200 - 7 * queues
    assert after.drops == sum(q["drops"] for q in qdiscs(r1, "d0") if q["kind"] == "tbf")
    assert after.tx_drops == 0


def test_drops_do_not_go_back_when_the_qdisc_is_replaced(r1, subscribe):
    add_dummy(r1, "d0")
    client = subscribe()
    for total in (93, 186):
        r1.tc("qdisc add dev d0 root handle 1: tbf rate 800bit burst 2000 limit 5000")
        wait_for(lambda: client.link("d0"))
        burst(r1, "10.9.0.2", 100)
        assert client.link("d0").drops == total
        r1.tc("qdisc del dev d0 root")


@pytest.mark.parametrize("mbps", [10_000, 100_000, 400_000, 4294967295])
def test_speed_is_exact_or_unknown(r1, subscribe, mbps):
    tap = r1.open_tap("t0")
    try:
        r1.set_speed("t0", mbps)
        r1.ip("link set t0 up", "link add v0 link t0 up type vlan id 5")
        client = subscribe()
        expected = 0 if mbps == 4294967295 else mbps
        assert [client.link(name).speed for name in ("t0", "v0")] == [expected] * 2
    finally:
        os.close(tap)


def test_host_facts_follow_the_kernel(r1, subscribe):
    add_dummy(r1, "d0")
    client = subscribe()
    mpls, hashes_flow_label, forwarding, groups = 0x03, 0x10, 0x20, 0x80
    assert client.fresh().host == [mpls | forwarding | groups, 1, 1, 100000]
    assert not client.link("d0").flags & MPLS_INPUT
    r1.sysctl("net.mpls.conf.d0.input", 1)
    r1.sysctl("net.mpls.platform_labels", 200000)
    r1.sysctl("net.ipv6.fib_multipath_hash_policy", 0)
    time.sleep(1.3)
    assert client.fresh().host == [mpls | hashes_flow_label | forwarding | groups, 1, 0, 200000]
    assert client.link("d0").flags & MPLS_INPUT


def test_the_larger_rp_filter_counts(r1, subscribe):
    r1.ip("link add d0 group 7 type dummy")
    client = subscribe()
    for everywhere, own, strict in (
        (0, 1, True),
        (2, 1, False),
        (1, 0, True),
        (1, 2, False),
        (0, 0, False),
    ):
        r1.sysctl("net.ipv4.conf.all.rp_filter", everywhere)
        r1.sysctl("net.ipv4.conf.d0.rp_filter", own)
        time.sleep(1.1)
        assert bool(client.link("d0").flags & STRICT_RP_FILTER) == strict, (everywhere, own)


def test_zebra_is_not_idle_while_a_route_is_queued(r1, subscribe):
    add_dummy(r1, "d0")
    time.sleep(1)
    client = subscribe(10)
    assert all(client.round().idle for _ in range(20))
    # zebra holds its queue for 10 ms, which is one interval.
    r1.ip("route add 10.8.0.0/24 via 10.9.0.2")
    added_us = time.monotonic_ns() // 1000
    busy = []
    while (latest := client.round()).time_us < added_us + 500_000:
        busy.append(not latest.idle)
    assert any(busy) and not any(busy[-20:])


def test_many_interfaces_and_a_subscriber_that_does_not_read(r1, subscribe):
    r1.ip(*(f"link add m{i} group 7 type dummy" for i in range(300)))
    reader = subscribe(1000)
    latest = reader.fresh()
    with in_netns(r1.pid):
        expected = sorted(ifindex for ifindex, _ in socket.if_nameindex())
    assert [link.ifindex for link in latest.links] == expected
    assert latest.reports == 3

    subscribe(10)
    time.sleep(3)  # which is 900 reports
    queued = re.findall(r"Output Fifo: (\d+)", r1.vty("show zebra client", "zebra"))
    assert 256 <= max(map(int, queued)) < 260
    assert len(reader.fresh().links) == len(expected)
