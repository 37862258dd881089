# SPDX-License-Identifier: GPL-2.0-or-later
"""Enters the configuration of docs/deploying.md, block by block, under real traffic."""

import re
from pathlib import Path

import pytest
from dcmtest import Network, wait_for

MANUAL = Path(__file__).parents[1] / "docs" / "deploying.md"


@pytest.fixture(scope="module")
def net():
    net = Network(flex_algo=False, dcm=None)
    net.link("r1", "r2")
    net.link("r1", "r3")
    net.link("r3", "r2")
    net.host("h1", "r1")
    net.host("h2", "r2")
    with net:
        yield net


def enter(router, block):
    """With the router's own loopback, SID indexes and interfaces in place of the manual's."""
    number = router.number
    block = block.replace("10.255.0.1/", f"10.255.0.{number}/")
    block = block.replace("index 1001", f"index {1000 + number}")
    block = block.replace("index 1\n", f"index {number}\n")
    for name in router.interfaces if "eth0" in block else ["eth0"]:
        router.configure(block.replace("eth0", name))


def test_from_a_plain_network_to_a_dry_run_to_live_and_back(net):
    fenced = re.findall(r"^ *```(\w*)\n(.*?)^ *```$", MANUAL.read_text(), re.M | re.S)
    algorithm, dry_run, live, removal = (text for language, text in fenced if not language)
    r1, routers, plain = net["r1"], net.routers.values(), net.tables()

    for router in routers:
        enter(router, algorithm)
    wait_for(lambda: 17002 in r1.lfib(), "the label of index 1002")
    for router in routers:
        enter(router, dry_run)
    for router in routers:
        wait_for(lambda r=router: "No findings" in r.vty("show isis dcm"), "no findings", 60)

    flow = net.flow("h1", "h2", 10.5)
    wait_for(lambda: "10.102.0.0/16" in r1.vty("show isis dcm offload"), "what would move")
    assert net.measure(2).utilization["r1-r3"] < 1

    enter(r1, live)
    net.watch_until(lambda sample: sample.peak < 90, 30)
    assert net.measure(2).count().lost == 0

    r1.configure("router isis 1\n dcm\n  dry-run")
    assert net.watch(2)[-1].utilization["r1-r3"] < 1
    flow.stop()
    for router in routers:
        enter(router, removal)
    wait_for(lambda: net.tables() == plain, "the plain tables", 60)
