# SPDX-License-Identifier: GPL-2.0-or-later
"""Every configuration command, through vtysh, on one router."""

import json
import re
import shutil

import pytest
from dcmtest import Network, show, wait_for
from dcmtest.daemon import Daemon
from dcmtest.running import block, running

DCM = ("configure terminal", "router isis 1", "dcm")
INTERFACE = ("configure terminal", "interface r1-lan")
THRESHOLDS = (
    "thresholds congestion {} non-congestion {} high-utilization {} restore {} low-utilization {}"
)

# Each command: its shortest `no` form, a line with its least values, and one with its greatest.
NODE_LINES = {
    "affinity congestion": ("affinity congestion a", "affinity congestion " + "a" * 32),
    "affinity high-utilization": ("affinity high-utilization b", "affinity high-utilization c"),
    "offload algorithm 0": ("offload algorithm 0 via 128", "offload algorithm 0 via 254"),
    "offload algorithm 255": ("offload algorithm 255 via 129", "offload algorithm 255 via 130"),
    "thresholds": (THRESHOLDS.format(3, 2, 2, 1, 1), THRESHOLDS.format(100, 99, 100, 98, 99)),
    "sample-interval": ("sample-interval 10", "sample-interval 60000"),
    "smoothing": (
        "smoothing rising 1 falling 1 spike-samples 0",
        "smoothing rising 100 falling 100 spike-samples 7",
    ),
    "offload-interval": ("offload-interval 100", "offload-interval 600000"),
    "convergence-time": ("convergence-time 100", "convergence-time 600000"),
    "payload-mtu": ("payload-mtu 68", "payload-mtu 65535"),
    "step": ("step 1", "step 100"),
    "max-offload": ("max-offload 1", "max-offload 100"),
    "damping": (
        "damping changes 1 window 1 hold 1 max-hold 1",
        "damping changes 15 window 86400 hold 86400 max-hold 86400",
    ),
    "ip prefix-list": ("ip prefix-list a", "ip prefix-list " + "a" * 128),
    "ipv6 prefix-list": ("ipv6 prefix-list a", "ipv6 prefix-list b"),
    "dry-run": ("dry-run", "dry-run"),
    "dataplane": ("dataplane sr-mpls", "dataplane sr-mpls"),
    "verify": ("verify on", "verify off"),
    "strategy": (
        "strategy optimal paths deviation count 1 extra-hops 0 max-labels 1 target 1 compute 1"
        " steer 81 objective penalty traffic measure time-limit 1",
        "strategy optimal paths priced count 16 extra-hops 15 max-labels 16 target 80 compute 90"
        " steer 90 objective headroom traffic estimate time-limit 10000",
    ),
    "advertise-load": (
        "advertise-load interval 1 change 1 large-change 1 application-bit 4",
        "advertise-load interval 3600 change 100 large-change 100 application-bit 7",
    ),
    "ecmp-rebalance": (
        "ecmp-rebalance assessment-interval 10 max-rate 1 queue-size 1500 drift-after 1",
        "ecmp-rebalance assessment-interval 100 max-rate 1600 queue-size 1000000000"
        " drift-after 3600",
    ),
    "avoid router r9": ("avoid router r9", "avoid router r9"),
    "avoid router 0000.0000.0008": ("avoid router 0000.0000.0008",) * 2,
    "avoid affinity a": ("avoid affinity a", "avoid affinity a"),
}
INTERFACE_LINES = {
    "isis dcm capacity": ("isis dcm capacity 1", "isis dcm capacity 100000000"),
    "isis dcm thresholds": tuple("isis dcm " + line for line in NODE_LINES["thresholds"]),
    "isis dcm no-offload": ("isis dcm no-offload", "isis dcm no-offload"),
    "isis dcm no-detour": ("isis dcm no-detour", "isis dcm no-detour"),
}
PLACES = pytest.mark.parametrize(
    "place, commands", [(DCM, NODE_LINES), (INTERFACE, INTERFACE_LINES)], ids=["node", "interface"]
)


@pytest.fixture(scope="module")
def net():
    net = Network(dcm_base="", converge=False)
    net.lan("lan", "r1")
    with net:
        yield net


@pytest.fixture
def r1(net):
    yield net["r1"]
    undo = [f"no {command}" for command in INTERFACE_LINES]
    enter(net["r1"], (*DCM[:2], "no dcm", "dcm"), "interface r1-lan", *undo)


def enter(router, place, *lines):
    status, output = router.vtysh(*place, *lines)
    assert (status, output) == (0, "")


def lines_at(router, place):
    if place == DCM:
        return block(running(router), " dcm")
    return [line for line in block(running(router), place[-1]) if line.startswith("isis dcm")]


def dialogue(router, *lines):
    """The mode in which each line was entered, and its output."""
    output = router.run(["vtysh", "--echo", *(word for line in lines for word in ("-c", line))])
    parts = re.split(r"^\w+(\S*)# .*\n", output, flags=re.MULTILINE)[1:]
    return list(zip(parts[::2], parts[1::2], strict=True))


def choices(router, place, *starts):
    """What `?` offers after each start of a line: each word with its help."""
    answers = dialogue(router, *place, *(f"{start}?" for start in starts))[len(place) :]
    parts = [output for _, output in answers]
    return [dict(re.findall(r"^  (\S+) *(.*)$", part, re.MULTILINE)) for part in parts]


@PLACES
def test_lines_are_shown_as_entered_replace_each_other_and_can_be_removed(r1, place, commands):
    least, greatest = zip(*commands.values(), strict=True)
    for lines in (least, greatest):
        enter(r1, place, *lines)
        assert sorted(lines_at(r1, place)) == sorted(lines)

    enter(r1, place, *(f"no {line}" for line in greatest))
    assert lines_at(r1, place) == []
    enter(r1, place, *least, *(f"no {command}" for command in commands))
    assert lines_at(r1, place) == []
    enter(r1, place, *(f"no {command}" for command in commands))


def test_a_no_form_removes_only_its_own_line(r1):
    lines = {command: least for command, (least, _) in NODE_LINES.items()}
    enter(r1, DCM, *lines.values())
    steps = (
        word for command in lines for word in (f"no {command}", "do show running-config isisd")
    )
    _, output = r1.vtysh(*DCM, *steps)
    shown = output.split("Building configuration...")[1:]
    for command, config in zip(list(lines), shown, strict=True):
        del lines[command]
        assert sorted(block(config, " dcm")) == sorted(lines.values())


@PLACES
def test_every_word_has_help_and_every_number_its_range(r1, place, commands):
    starts, expected = [], []
    for least, greatest in commands.values():
        for no in ([], ["no"]):
            words = no + least.split()
            starts += ["".join(f"{word} " for word in words[:n]) for n in range(len(words))]
            expected += zip(words, no + greatest.split(), strict=True)

    offers = choices(r1, place, *starts)
    for start, (low, high), offered in zip(starts, expected, offers, strict=True):
        assert "VALUE" not in offered
        if low in offered:
            word = low
        elif low.isdigit():
            (word,) = (word for word in offered if word.startswith("("))
            first, last = map(int, word.strip("()").split("-"))
            assert first <= int(low) <= int(high) <= last, (start, word)
        else:
            (word,) = (word for word in offered if word.isupper())
        assert len(offered[word]) > 5, (start, offered)


def test_these_tests_know_every_command(r1):
    node, interface = choices(r1, DCM, "") + choices(r1, INTERFACE, "isis dcm ")
    everywhere = {"end", "exit", "find", "list", "no", "output", "quit"}
    assert set(node) - everywhere == {command.split()[0] for command in NODE_LINES}
    assert set(interface) == {command.split()[2] for command in INTERFACE_LINES}


def test_names_are_completed_and_keywords_can_be_shortened(r1):
    r1.configure("ip prefix-list four permit any\nipv6 prefix-list six permit any")
    for start, names in {
        "affinity congestion ": {"busy", "congested"},
        "affinity high-utilization b": {"busy"},
        "ip prefix-list ": {"four"},
        "ipv6 prefix-list ": {"six"},
    }.items():
        _, output = r1.vtysh(*DCM, f"{start}?")
        assert set(output.split("\n", 1)[1].split()) == names, output

    enter(r1, DCM, "aff c x", "offload alg 0 v 128", "sm r 9 f 8 s 07", "da sr-", "str s")
    assert lines_at(r1, DCM) == [
        "affinity congestion x",
        "offload algorithm 0 via 128",
        "smoothing rising 9 falling 8 spike-samples 7",
        "dataplane sr-mpls",
        "strategy stepwise",
    ]


def test_values_reach_the_engine_and_no_brings_back_the_defaults(r1):
    def state():
        summary, port = show.summary(r1), show.interface(r1, "r1-lan")
        timers = [
            summary[f"{name}Ms"]
            for name in ("sampleInterval", "offloadInterval", "convergenceTime")
        ]
        bits = [summary[f"{name}Affinity"].get("bit") for name in ("congestion", "highUtilization")]
        limits = [list(found["thresholds"].values()) for found in (summary, port)]
        return timers, bits, limits, summary["algorithms"], port["capacityBps"], port["noOffload"]

    defaults = [90, 80, 70, 60, 50]
    before = [250, 2000, 1500], [None, None], [defaults, defaults], [], 10**7, False
    assert state() == before

    node = ["sample-interval 100", "offload-interval 3000", "convergence-time 4000"]
    node += ["affinity congestion congested", "affinity high-utilization busy"]
    node += [THRESHOLDS.format(95, 85, 75, 65, 55), "offload algorithm 129 via 130"]
    port = ["capacity 400000", "no-offload", THRESHOLDS.format(50, 40, 30, 20, 10)]
    enter(r1, DCM, *node, "interface r1-lan", *(f"isis dcm {line}" for line in port))
    assert state() == (
        [100, 3000, 4000],
        [30, 31],
        [[95, 85, 75, 65, 55], [50, 40, 30, 20, 10]],
        [{"algorithm": 129, "via": 130}],
        4 * 10**11,
        True,
    )

    undo = [f"no {line}" for line in node] + ["interface r1-lan"]
    enter(r1, DCM, *undo, *(f"no isis dcm {line}" for line in port))
    assert state() == before


REFUSALS = [
    (
        THRESHOLDS.format(80, 80, 70, 60, 50),
        "congestion (80) must be greater than non-congestion (80)",
    ),
    (
        THRESHOLDS.format(90, 60, 70, 60, 50),
        "non-congestion (60) must be greater than restore (60)",
    ),
    (
        THRESHOLDS.format(90, 80, 91, 60, 50),
        "congestion (90) must be at least high-utilization (91)",
    ),
    (
        THRESHOLDS.format(90, 80, 50, 60, 50),
        "high-utilization (50) must be greater than low-utilization (50)",
    ),
    (
        THRESHOLDS.format(101, 80, 70, 60, 50),
        "congestion (101) must be a whole number from 1 to 100 percent",
    ),
    (
        THRESHOLDS.format(90, 80, 70, 60, 0),
        "low-utilization (0) must be a whole number from 1 to 100",
    ),
    ("smoothing rising 10 falling 11 spike-samples 2", "rising (10) must be at least falling (11)"),
    (
        "smoothing rising 10 falling 10 spike-samples 8",
        "spike-samples (8) must be a whole number from 0 to 7",
    ),
    ("damping changes 3 window 60 hold 61 max-hold 60", "max-hold (60) must be at least hold (61)"),
    (
        "damping changes 16 window 60 hold 60 max-hold 60",
        "changes (16) must be a whole number from 1 to 15",
    ),
    ("sample-interval 9", "from 10 to 60000 milliseconds"),
    ("offload-interval 0", "from 100 to 600000 milliseconds"),
    ("convergence-time 600001", "from 100 to 600000 milliseconds"),
    ("payload-mtu 4294968796", "from 68 to 65535 bytes"),
    ("step -5", "step (-5) must be a whole number from 1 to 100 percent"),
    ("step 2.5", "step (2.5) must be a whole number"),
    ("max-offload 50%", "max-offload (50%) must be a whole number"),
    ("offload algorithm 1 via 128", "algorithm (1) must be 0 or from 128 to 255"),
    ("offload algorithm 0 via 127", "via (127) must be a Flex-Algo, from 128 to 255"),
    ("offload algorithm 200 via 200", "algorithm 200 is an offloading algorithm (OFA)"),
    ("offload algorithm 128 via 200", "algorithm 128 is an offloading algorithm (OFA)"),
    ("offload algorithm 0 via 255", "algorithm 255 is an offloading algorithm (OFA)"),
    ("affinity congestion " + "a" * 33, "at most 32 bytes"),
    ("ip prefix-list " + "a" * 129, "at most 128 bytes"),
    ("affinity congestion a\x01b", "UTF-8 text without control characters"),
    ("dataplane ip", "Unknown command"),
    ("strategy stepwise count 3", "incomplete option of strategy"),
    ("strategy local time-limit 5", "incomplete option of strategy"),
    ("advertise-load interval", "incomplete option of advertise-load"),
    ("strategy local extra-hops 1 count 17", "count (17) must be a whole number from 1 to 16"),
    ("strategy backup count 3", "incomplete option of strategy"),
    ("strategy backup samples 1001", "samples (1001) must be a whole number from 1 to 1000"),
    ("strategy optimal compute 86 steer 85", "steer (85) must be at least compute (86)"),
    ("advertise-load change 9", "large-change (8) must be at least change (9)"),
    ("advertise-load application-bit 3", "application-bit (3) must be a whole number from 4 to 7"),
    ("avoid router a'b\"c", "both kinds of quote"),
]
INTERFACE_REFUSALS = [
    ("isis dcm capacity 0", "capacity (0) must be a whole number from 1 to 100000000 Mbit/s"),
    ("isis dcm capacity 10G", "capacity (10G) must be a whole number"),
    *((f"isis dcm {line}", rule) for line, rule in REFUSALS[:5:4]),
]


@pytest.mark.parametrize(
    "place, commands, refusals",
    [(DCM, NODE_LINES, REFUSALS), (INTERFACE, INTERFACE_LINES, INTERFACE_REFUSALS)],
    ids=["node", "interface"],
)
def test_a_refusal_names_the_rule_and_keeps_the_old_line(r1, place, commands, refusals):
    enter(r1, place, *(least for least, _ in commands.values()))
    before = running(r1)
    for line, rule in refusals:
        status, output = r1.vtysh(*place, line)
        assert status != 0 and rule in output, (line, output)
    assert running(r1) == before


def test_options_come_in_any_order_and_a_line_replaces_all_of_them(r1):
    for line, shown in [
        (
            "strategy optimal time-limit 9 count 2 paths priced",
            "strategy optimal paths priced count 2 time-limit 9",
        ),
        ("strategy local extra-hops 1", "strategy local extra-hops 1"),
        ("str opt obj h pa k", "strategy optimal paths k-shortest objective headroom"),
        ("strategy proportional", "strategy proportional"),
        (
            "strategy backup samples 9 selection maximum-fit target 75",
            "strategy backup target 75 selection maximum-fit samples 9",
        ),
        ("strategy stepwise", "strategy stepwise"),
    ]:
        enter(r1, DCM, line)
        assert lines_at(r1, DCM) == [shown]
    enter(r1, DCM, "no strategy", "advertise-load interval 5", "advertise-load")
    assert lines_at(r1, DCM) == ["advertise-load"]


def test_at_most_32_routers_are_avoided(r1):
    lines = [f"avoid router x{number}" for number in range(30)]
    lines += ["avoid router o'x", 'avoid router "x"']
    enter(r1, DCM, *lines, lines[0])
    status, output = r1.vtysh(*DCM, "avoid router more")
    assert status != 0 and "at most 32 lines of avoid router" in output
    enter(r1, DCM, *(f"no {line}" for line in lines[-2:]))
    assert sorted(lines_at(r1, DCM)) == sorted(lines[:-2])


def test_names_stay_text(r1):
    name = """é'"%s%n]/\\<$(x)>"""
    lines = [f"affinity congestion {name}", f"ip prefix-list {name}"]
    enter(r1, DCM, *lines)
    assert lines_at(r1, DCM) == lines
    assert show.summary(r1)["congestionAffinity"] == {"name": name}


def test_the_affinity_map_can_come_later_and_go_again(r1):
    def unmapped():
        return "affinity-map" in {finding["id"] for finding in show.summary(r1)["findings"]}

    enter(r1, DCM, "affinity congestion later")
    assert unmapped()
    r1.configure("affinity-map later bit-position 5")
    wait_for(lambda: not unmapped(), "the map to be noticed", 3)
    assert show.summary(r1)["congestionAffinity"]["bit"] == 5
    r1.configure("no affinity-map later")
    wait_for(unmapped, "its removal to be noticed", 3)
    assert lines_at(r1, DCM) == ["affinity congestion later"]


def test_the_node_is_entered_and_left_like_any_other(r1):
    def prompts(*lines):
        return [mode for mode, _ in dialogue(r1, *DCM, *lines, "end")][len(DCM) :]

    assert prompts("exit", "exit") == ["(config-router-dcm)", "(config-router)", "(config)"]
    assert prompts("quit", "dcm", "end", "configure")[1:4] == [
        "(config-router)",
        "(config-router-dcm)",
        "",
    ]
    assert prompts("step 7", "lsp-mtu 1497")[-1] == "(config-router)"

    enter(r1, DCM, "no dcm")
    assert " dcm\n" not in running(r1)
    assert r1.json("show isis dcm") == {}
    enter(r1, DCM)
    assert " dcm\n exit\n" in running(r1)


def test_each_area_has_its_own_node_which_goes_with_it(r1):
    r1.configure("router isis 2\n dcm\n  sample-interval 500")
    instances = r1.json("show isis dcm")["instances"]
    assert {found["name"]: found["sampleIntervalMs"] for found in instances} == {"1": 250, "2": 500}
    r1.configure("no router isis 2\nrouter isis 2")
    assert show.summary(r1)["name"] == "1" and "sample-interval" not in running(r1)
    r1.configure("no router isis 2")


def test_the_model_refuses_what_does_not_come_from_a_command(net):
    """Other northbound clients edit the tree directly, as loading JSON does."""
    r1 = net["r1"]
    r1.stop("isisd")
    argv = ["/usr/lib/frr/isisd", "-M", "dcm", "--tcli", "-P", "0"]
    r1.daemons["isisd"] = Daemon(r1, "isisd", argv, 100)
    r1.daemons["isisd"].wait_until_ready()

    def commit(tree):
        r1.path("/run/frr/tree.json").write_text(json.dumps(tree))
        shutil.chown(r1.path("/run/frr/tree.json"), "frr")
        load = "configuration load file json /run/frr/tree.json"
        return r1.daemons["isisd"].ask("configure private", load, "commit")[1]

    names = THRESHOLDS.split()[1::2]
    for restore, answer in (
        (80, "must be greater than restore (80)"),
        (60, "committed successfully"),
    ):
        dcm = {
            "frr-isisd-dcm:dcm": {
                "thresholds": dict(zip(names, (90, 80, 70, restore, 50), strict=True))
            }
        }
        assert answer in commit({"frr-interface:lib": {"interface": [{"name": "r1-lan"} | dcm]}})
        assert answer in commit(
            {"frr-isisd:isis": {"instance": [{"area-tag": "1", "vrf": "default"} | dcm]}}
        )
