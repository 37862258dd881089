# SPDX-License-Identifier: GPL-2.0-or-later
"""FRR's JSON dump of its link-state database.

stock-frr.txt is what FRR 10.3 printed on r3, without DCM, folded to a line for each LSP. Only r1
has link-params, r4 is overloaded, and IPv6 has a topology of its own.

    r1 == r2 --+-- r3 --30-- r5
               +-- r4 -------+
"""

import json
from pathlib import Path

import pytest

STOCK = Path(__file__).with_name("stock-frr.txt").read_text()
QUICK = ("--strategy", "none", "--duration", 1)
HINT = "vtysh -c 'show isis hostname' -c 'show isis database detail json'"


def lsp(name, *neighbours, suffix=".00-00", **more):
    """An LSP whose links to the numbered routers have DCM's capacity of 100 Mbit/s."""
    asla = {"maxBandwithBytesSec": "1.25e+07"}
    entry = {"mtId": "Extended", "metric": 10, "maxBandwithBytesSec": "1.25e+06", "asla": asla}
    reach = [entry | {"id": f"0000.0000.{number:04x}.00"} for number in neighbours]
    header = {"lsp": {"id": name[:14] + suffix}, "holdtime": 900, "hostname": name}
    return header | {"extReach": reach} | more


def dump(*levels, areas=("1",)):
    listed = [{"id": number, "lsps": lsps} for number, lsps in enumerate(levels, 1)]
    tree = [{"area": {"name": name}, "levels": listed} for name in areas]
    return json.dumps({"areas": tree}, indent=1)


def line_of(text, part):
    return text[: text.index(part)].count("\n") + 1


LINE = [lsp("z", 2), lsp("a", 1, 10), lsp("m", 2)]


@pytest.mark.parametrize(
    "text",
    [
        STOCK,
        STOCK[STOCK.index("{") :],
        f"r3# show isis database detail json\n{STOCK[STOCK.index('{') :]}r3# \n".encode("utf-16"),
    ],
    ids=["with-hostnames", "alone", "from-a-terminal"],
)
def test_stock_frr(sim, text):
    files = sim.write("db", text), sim.demands("r1 r5 8", "r2 r4 20"), "--capacity", "100M"
    links = sim.json(*files, *QUICK)["links"]
    assert [(link["from"], link["capacityBps"], link["finalPercent"]) for link in links[:2]] == [
        ("r1", 10**9, 0.4),
        ("r1", 10**7, 40),
    ]
    assert len(links) == 11 and [link["from"] for link in links if link["lan"]] == [
        "r2",
        "r3",
        "r4",
    ]
    # Both demands share r2's port on the LAN, and none crosses the overloaded r4.
    assert sim.loads(*files, *QUICK) == {"r1>r2": 40.4, "r2>r4": 28, "r3>r5": 8}
    assert "10 Mbit/s may be only FRR's default, on 1 of" in sim.run(*files, *QUICK).stderr


def test_dcm_offloads_across_a_lan(sim):
    text = STOCK.replace('"0/0/1"', '"0/0/0"')
    capacities = sim.write("c.csv", "r1,r2,1G\nr4,r5,10M\n")
    files = sim.write("db", text), sim.demands("r4 r5 12"), "--capacity", "100M"
    loads = sim.loads(*files, "--capacities", capacities)
    assert 75 < loads["r4>r5"] <= 80 and loads["r3>r5"] == pytest.approx(
        12 - loads["r4>r5"] / 10, 1e-3
    )
    assert sim.run(*files, *QUICK, "--capacities", capacities).stderr == ""


def test_a_link_without_a_capacity_is_refused(sim):
    error = sim.error(sim.write("db", STOCK), sim.demands("r1 r5 8"))
    assert error.startswith("db:10: the link from r2 to r1 advertises no capacity")


def test_the_capacity_that_dcm_advertises_wins(sim):
    assert sim.loads(sim.write("db", dump(LINE)), sim.demands("z m 5"), *QUICK) == {
        "z>a": 5,
        "a>m": 5,
    }


def test_fragments_purges_and_long_or_missing_hostnames(sim):
    one, two = "core-router-paris-1", "core-router-paris-2"
    lsps = [
        lsp(one, 2),
        lsp(two, 1),
        lsp(two, 3, suffix=".00-01", hostname=""),
        lsp(two, 9, suffix=".00-02", holdtime="(40)"),
        lsp("0000.0000.0003", 2, hostname=""),
    ]
    loads = sim.loads(sim.write("db", dump(lsps)), sim.demands(f"{one} 2 5"), *QUICK)
    assert loads == {f"{one}>{two}": 5, f"{two}>0000.0000.0003": 5}


@pytest.mark.parametrize(
    "lsps, table",
    [
        ([*LINE, lsp("gone", 10)], "z 1 a 2 m a gone b"),
        # As many IDs as LSPs, but not the same ones.
        ([lsp("gone", 2), lsp("z", 3), lsp("a", 2, 4), lsp("m", 3, 5)], "gone 1 z 2 a 3 m 4"),
    ],
)
def test_a_stale_lsp_needs_the_table_of_hostnames(sim, lsps, table):
    demands = sim.demands("z m 5")
    assert HINT in sim.error(sim.write("db", dump(lsps)), demands)
    words = table.split()
    rows = [
        f"2      0000.0000.000{n} {name}\n" for name, n in zip(words[::2], words[1::2], strict=True)
    ]
    for text in ("".join(rows) + dump(lsps), dump(lsps) + "\n" + "".join(rows)):
        assert sim.loads(sim.write("db", text), demands, *QUICK) == {"z>a": 5, "a>m": 5}


def test_levels_and_areas_that_differ_must_be_chosen(sim):
    text = dump([lsp("z", 2), lsp("a", 1)], LINE, areas=("core", "edge"))
    files = sim.write("db", text), sim.demands("z a 5")
    assert "2 areas: choose one with --area" in sim.error(*files)
    assert "choose with --level" in sim.error(*files, "--area", "edge")
    assert "no area 'x'" in sim.error(*files, "--area", "x")
    assert [sim.json(*files, "--area", "edge", "--level", n)["routers"] for n in (1, 2)] == [2, 3]


def broken(**changes):
    return dump([LINE[0], LINE[1] | changes, LINE[2]])


@pytest.mark.parametrize(
    "text, where, message",
    [
        (dump(LINE)[:-2], None, "not valid JSON: the file is cut short"),
        (dump(LINE).replace('"m"', "m"), ": m", "not valid JSON"),
        (dump(LINE) + "\n{}", "{}", "a second JSON document"),
        ('{"routes": []}', "{", 'no "areas"'),
        ('{"areas": [7]}', "{", "the dump holds no network"),
        (dump([lsp("a"), lsp("b")]), '"b.00', "no LSP lists a neighbour"),
        (broken(lsp=None), '"z.00', "the LSP after this line has no valid ID"),
        (broken(extReach=[{"id": "z.00"}]), '"a.00', "this LSP's neighbour 'z.00' is not"),
        (broken(extReach=[{"id": "0000.0000.0001.00"}]), '"a.00', "this LSP gives no metric"),
        (broken(extReach=None, oldReachStyle=[]), '"a.00', "LSP a.00-00 has narrow metrics"),
        (dump(LINE).replace("1.25e+07", "nan"), '"z.00', "maxBandwithBytesSec 'nan' is not"),
    ],
    ids=range(11),
)
def test_broken_dumps(sim, text, where, message):
    line = line_of(text, where) if where else text.count("\n") + 1
    assert sim.error(sim.write("db", text), sim.demands("0 1 5")).startswith(
        f"db:{line}: {message}"
    )


def test_too_many_routers(sim):
    text = dump([{"lsp": {"id": f"r{n}.00-00"}} for n in range(10001)])
    assert "more routers than the limit of 10000" in sim.error(
        sim.write("db", text), sim.triangle[1]
    )
