# SPDX-License-Identifier: GPL-2.0-or-later
"""Whole configurations: booting, `write`, checking a file, frr-reload, and examples/."""

import random
import re
from pathlib import Path

import pytest
from dcmtest import Network, show, wait_for
from dcmtest.config import IGPS
from dcmtest.running import CONFIG, block, boot, pending, reload, running, try_reload

TOP = Path(__file__).parent.parent
# A released example that has since been changed is kept in the second folder.
EXAMPLES = [*sorted(TOP.glob("examples/*.*")), *sorted(TOP.glob("tests/released/*.conf"))]

# Each line as first configured, and as changed.  The first ones include values that are defaults.
NODE = [
    ("affinity congestion congested", "affinity congestion full"),
    ("affinity high-utilization busy", "affinity high-utilization congested"),
    ("offload algorithm 0 via 128", "offload algorithm 0 via 129"),
    ("offload algorithm 129 via 130", "offload algorithm 128 via 130"),
    (
        "thresholds congestion 90 non-congestion 80 high-utilization 70"
        " restore 60 low-utilization 50",
        "thresholds congestion 50 non-congestion 40 high-utilization 30"
        " restore 20 low-utilization 10",
    ),
    ("sample-interval 250", "sample-interval 500"),
    (
        "smoothing rising 50 falling 25 spike-samples 2",
        "smoothing rising 20 falling 10 spike-samples 0",
    ),
    ("offload-interval 3000", "offload-interval 4000"),
    ("convergence-time 2000", "convergence-time 2500"),
    ("payload-mtu 1500", "payload-mtu 1400"),
    ("step 5", "step 10"),
    ("max-offload 100", "max-offload 50"),
    (
        "damping changes 3 window 60 hold 60 max-hold 900",
        "damping changes 1 window 9 hold 1000 max-hold 2000",
    ),
    ("ip prefix-list a", "ip prefix-list b"),
    ("ipv6 prefix-list a", "ipv6 prefix-list b"),
    ("dry-run", "dry-run"),
    ("dataplane sr-mpls", "dataplane sr-mpls"),
    ("verify on", "verify off"),
    ("strategy stepwise", "strategy optimal count 3 steer 45 traffic estimate"),
    ("advertise-load", "advertise-load interval 5 change 4 large-change 9"),
    ("ecmp-rebalance", "ecmp-rebalance assessment-interval 20 max-rate 50 drift-after 30"),
    ("avoid router r8", "avoid router r9"),
    ("avoid affinity busy", "avoid affinity full"),
]
PORT = [
    ("isis dcm capacity 20", "isis dcm capacity 30"),
    ("isis dcm no-offload", "isis dcm no-offload"),
    ("isis dcm no-detour", "isis dcm no-detour"),
    tuple(f"isis dcm {line}" for line in NODE[4]),
]
MAPS = [
    ("affinity-map congested bit-position 30", "affinity-map congested bit-position 20"),
    ("affinity-map busy bit-position 31", "affinity-map full bit-position 31"),
]
ROUTER = [
    ("lsp-gen-interval 1", "lsp-gen-interval 2"),  # shown as lsp-timers
    ("segment-routing on", "segment-routing on"),
    (
        "segment-routing prefix 10.255.0.1/32 index 1",
        "segment-routing prefix 10.255.0.1/32 index 11",
    ),
    (
        "segment-routing prefix 10.255.0.1/32 algorithm 128 index 1001",
        "segment-routing prefix 10.255.0.1/32 algorithm 128 index 1011",
    ),
]
FLEX_ALGO = [
    ("dataplane sr-mpls", "dataplane sr-mpls"),
    ("advertise-definition", "advertise-definition"),
    ("priority 200", "priority 201"),
    ("affinity exclude-any congested", "affinity exclude-any full congested"),
]
FIRST, CHANGED, EMPTY, PLAIN = 0, 1, "empty nodes", "no DCM"


def pick(lines, version):
    return [pair[version] for pair in lines] if version in (FIRST, CHANGED) else []


def config(version, shuffle=lambda lines: lines):
    def node(head, lines):
        body = "".join(f" {row}\n" for line in shuffle(lines) for row in line.splitlines())
        return f"{head}\n{body}exit"

    router = ["net 49.0001.0000.0000.0001.00", *pick(ROUTER, version)]
    if version != PLAIN:
        router += [
            node("flex-algo 128", pick(FLEX_ALGO, version)),
            node("dcm", pick(NODE, version)),
        ]
    port = ["ip router isis 1", "isis network point-to-point", *pick(PORT, version)]
    top = [*pick(MAPS, version), node("router isis 1", router), node("interface r1-lan", port)]
    top += [node("interface lo", ["ip router isis 1", "isis passive"])]
    top += ["ip prefix-list last seq 5 permit any"]
    return "\n".join(["hostname r1", *shuffle(top), ""])


@pytest.fixture(scope="module")
def net():
    net = Network(converge=False)
    net.lan("lan", "r1")
    with net:
        yield net


@pytest.fixture
def r1(net):
    return net["r1"]


def check_boot(router, text=None):
    status, output = boot(router, text)
    assert status == 0, output


def with_gen_interval(text):
    timers = r"lsp-timers gen-interval (\d+) refresh-interval 900 max-lifetime 1200"
    return re.sub(timers, r"lsp-gen-interval \1", text)


def check_running(router, version):
    text = running(router)
    assert sorted(block(text, " dcm")) == sorted(pick(NODE, version))
    assert (" dcm\n" in text) == (" flex-algo 128\n" in text) == (version != PLAIN)
    assert sorted(re.findall("isis dcm .*", text)) == sorted(pick(PORT, version))
    assert sorted(re.findall("affinity-map .*", text)) == sorted(pick(MAPS, version))
    found = re.findall("(?:lsp-gen|segment-routing).*", with_gen_interval(text))
    assert sorted(found) == sorted(pick(ROUTER, version))
    words = [sorted(line.split()) for line in block(text, " flex-algo 128")]
    assert sorted(words) == sorted(sorted(line.split()) for line in pick(FLEX_ALGO, version))
    return text


def state(router):
    """What the engine was given, rather than what the configuration says."""
    wait_for(lambda: show.summary(router)["interfaceCount"], "the interface")
    summary, port = show.summary(router), show.interface(router, "r1-lan")
    keys = (
        "algorithms",
        "congestionAffinity",
        "highUtilizationAffinity",
        "dryRun",
        "reactionTimeMs",
    )
    return [summary[key] for key in keys] + [
        port[key] for key in ("capacityBps", "noOffload", "thresholds")
    ]


def test_any_order_of_lines_boots_into_the_same_state_as_does_what_write_saves(r1):
    check_boot(r1, config(FIRST))
    expected = check_running(r1, FIRST), state(r1)
    assert expected[1][1] == {"name": "congested", "bit": 30} and expected[1][5] == 20e6

    dice = random.Random(1)
    for order in (lambda lines: lines[::-1], lambda lines: dice.sample(lines, len(lines))):
        check_boot(r1, config(FIRST, order))
        assert state(r1) == expected[1]
        assert sorted(running(r1).splitlines()) == sorted(expected[0].splitlines())

    r1.path(CONFIG).write_text("")
    r1.run(["vtysh", "-c", "write memory"])
    check_boot(r1)
    assert state(r1) == expected[1]
    check_running(r1, FIRST)


def test_a_bad_line_at_boot_costs_only_itself(r1):
    bad = {
        "restore 60 low-utilization 50": "restore 85 low-utilization 50",
        "step 5": "step 500",
        "offload algorithm 129 via 130": "offload algorithm 128 via 130",
    }
    text = config(FIRST)
    for good, wrong in bad.items():
        text = text.replace(good, wrong)
    status, output = boot(r1, text)
    assert status != 0
    for rule in (
        "greater than restore (85)",
        "step (500) must be",
        "algorithm 128 is an offloading",
    ):
        assert rule in output
    kept = [line for line in pick(NODE, FIRST) if not any(good in line for good in bad)]
    assert block(running(r1), " dcm") == kept
    assert "last" in r1.vty("show ip prefix-list")
    wait_for(lambda: re.search(r"r1-lan .* Up", r1.vty("show isis interface")), "the circuit")


def test_a_file_can_be_checked_marked_and_applied(r1):
    check_boot(r1, config(PLAIN))
    file = "/run/frr/new.conf"
    r1.path(file).write_text(config(FIRST))
    assert r1.execute(["vtysh", "-C", "-f", file]) == (0, "")
    assert " dcm\n! entered node\n" in r1.run(["vtysh", "-m", "-f", file])
    check_running(r1, PLAIN)
    r1.run(["vtysh", "-f", file])
    check_running(r1, FIRST)

    r1.path(file).write_text(config(FIRST).replace("max-hold 900", "max-hold 59"))
    status, output = r1.execute(["vtysh", "-C", "-f", file])
    assert status != 0 and "max-hold (59) must be at least hold (60), in:   damping" in output


def check_reload(router, text):
    reload(router, text)
    assert pending(router) == []


def excluded_bits(router):
    found = re.search(r"Exclude-any admin-group: (\w+)", router.vty("show isis flex-algo 128"))
    return found and {bit for bit in range(32) if int(found[1], 16) >> bit & 1}


def test_reload_adds_changes_and_removes_every_line(r1):
    check_boot(r1, config(PLAIN))
    for version in (FIRST, CHANGED, EMPTY, FIRST, PLAIN):
        check_reload(r1, config(version))
        check_running(r1, version)
        if version in (FIRST, CHANGED):
            congestion, excluded = [(30, {30}), (31, {20, 31})][version]
            wait_for(
                lambda bits=excluded: excluded_bits(r1) == bits, f"a definition with {excluded}", 40
            )
            assert show.summary(r1)["congestionAffinity"]["bit"] == congestion
    assert r1.json("show isis dcm") == {}


def test_reload_replaces_a_line_without_going_through_its_default(r1):
    check_reload(r1, config(FIRST))
    r1.path(CONFIG).write_text(config(CHANGED))
    removed = [line[3:] for line in pending(r1) if line.startswith("no ")]
    repeatable = (
        "offload algorithm",
        "avoid",
        "segment-routing prefix",
        "priority",
        "affinity-map busy",
    )
    assert removed and [line for line in removed if not line.startswith(repeatable)] == []

    text = config(CHANGED).replace(
        "count 3 steer 45 traffic estimate", "traffic estimate steer 45 count 3"
    )
    check_reload(r1, text.replace("change 4 large-change 9", "large-change 9 change 4"))
    check_running(r1, CHANGED)


def test_reload_needs_no_exit_lines_and_removes_a_whole_router(r1):
    check_reload(r1, config(PLAIN))
    check_reload(r1, re.sub(r"(?m)^ *exit\n", "", config(FIRST)))
    check_running(r1, FIRST)

    other = "router isis 2\n flex-algo 128\n exit\n dcm\n  step 9\n exit\nexit\n"
    check_reload(r1, config(FIRST) + other)
    assert len(r1.json("show isis dcm")["instances"]) == 2
    check_reload(r1, config(FIRST))
    assert "router isis 2" not in check_running(r1, FIRST)


def test_reload_refuses_a_bad_file_before_it_changes_anything(r1):
    check_reload(r1, config(FIRST))
    for good, wrong, rule in [
        ("restore 20", "restore 45", "non-congestion (40) must be greater than restore (45)"),
        ("capacity 30", "capacity 0", "capacity (0) must be a whole number"),
    ]:
        status, output = try_reload(r1, config(CHANGED).replace(good, wrong))
        assert status != 0 and rule in output, output
        check_running(r1, FIRST)


@pytest.fixture(scope="module")
def example_links(net):
    net["r1"].ip("link add sr0 up type dummy")
    for name in ("eth0", "eth1"):
        add = f"link add {name} up mtu 1600 type veth peer name {name}-far mtu 1600"
        net["r1"].ip(add, f"link set {name}-far up", f"address add 10.9.{name[-1]}.1/24 dev {name}")


@pytest.mark.parametrize("file", EXAMPLES, ids=lambda file: file.name)
def test_example(r1, example_links, file, monkeypatch):
    lines = [line for line in file.read_text().splitlines() if line and line[0] not in "!#"]
    if file.suffix == ".sysctl":
        assert r1.run(["sysctl", "-p", str(file)]).splitlines() == lines
        return

    if file.with_suffix(".sysctl").exists():
        r1.run(["sysctl", "-p", str(file.with_suffix(".sysctl"))])
    monkeypatch.setattr(r1, "igp", IGPS["ospf" if "router ospf" in lines else "isis"])
    check_boot(r1, file.read_text())
    assert set(lines) <= set(with_gen_interval(running(r1)).splitlines())
    wait_for(lambda: show.summary(r1)["interfaceCount"] == 2, "both interfaces")
    # ospfd advertises no definition until it has a neighbour, and this router has none.
    allowed = {"signal-only": ["signal-only"], "ospf": ["algorithm"]}.get(file.stem, [])
    try:
        wait_for(
            lambda: [found["id"] for found in show.summary(r1)["findings"]] == allowed, timeout=60
        )
    except AssertionError:
        pytest.fail(r1.summary_text())
