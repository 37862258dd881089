# SPDX-License-Identifier: GPL-2.0-or-later
"""Files as people save them give the same result, and broken ones say where and why."""

import pytest

CSV = "source,destination,rate\nZürich,b,2.5 Mbit/s\nb,c,1500 kbit/s\n"
LOADS = {"Zürich>b": 25, "b>c": 15}
QUICK = ("--strategy", "none", "--duration", 1)

SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be-unmarked": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "blank-rows": lambda text: "\n" + text.replace("\n", "\n \n;;\n"),
    "title": lambda text: "Nodes and traffic, week 12, 2026\n" + text,
    "no-last-newline": str.rstrip,
    "no-break-spaces": lambda text: text.replace(" ", "\xa0"),
}


@pytest.fixture
def graph(sim):
    return sim.graph("Zürich b", "b c")


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
def test_every_format_may_be_saved_in_any_way(sim, graph, save):
    demands = "DEMANDS 2\nlabel src dest bw\nd0 0 1 2500\nd1 1 2 1500\n"
    saved = sim.write("saved.graph", save(graph.read_text(encoding="utf-8")))
    assert sim.loads(saved, sim.write("d.csv", save(CSV)), *QUICK) == LOADS
    assert sim.loads(saved, sim.write("d.demands", save(demands)), *QUICK) == LOADS

    config = sim.write("frr.conf", save("dcm\n step 7\nexit\n"))
    assert sim.json(*sim.triangle, "--config", config)["settings"]["step"] == 7


@pytest.mark.parametrize(
    "text",
    [
        "SOURCE;Destination;RATE (MBIT/S)\nZürich;b;2,5\nb;c;1,500\n",
        "sep=;\nsrc;dst;rate;unit;\nzürich;B;2.5;Mbps;\nb;c;1 500;kbps;\n",
        "rate_kbps\tnote\tto\tfrom\n2500\ta, b; c\tb\tZürich\n1.5e3\t\tc\tb\n",
        '"from", "to", "bw"\n"Zürich", "b", "2,500.0 kb/s"\n # a comment\n"b", "c", "0.0015G"\n',
        "0|1|312.5 kB/s\n1|2|1M\n1|2|500k\n2|2|5G\n0|2|0M\n",
        "Zürich,b,2.500,Mbit/s\nb,c,1.500,Mbit/s\n",
    ],
)
def test_csv_dialects(sim, graph, text):
    assert sim.loads(graph, sim.write("d.csv", text), *QUICK) == LOADS


def test_an_ambiguous_number_is_refused_until_the_user_decides(sim, graph):
    path = sim.write("d.csv", "source;destination;rate\nb;c;1,500 Mbit/s\n")
    assert sim.error(graph, path).startswith("d.csv:2: rate '1,500 Mbit/s' is ambiguous")
    assert sim.loads(graph, path, *QUICK, "--decimal", "comma") == {"b>c": 15}
    assert sim.loads(graph, path, *QUICK, "--decimal", "point") == {"b>c": 15000}


def test_a_code_page_is_refused_until_the_user_names_it(sim, graph):
    path = sim.write("d.csv", CSV.encode("cp1252"))
    assert sim.error(graph, path).startswith("d.csv:2: byte 0xfc is not UTF-8")
    assert sim.loads(graph, path, *QUICK, "--encoding", "windows-1252") == LOADS


@pytest.mark.parametrize(
    "text, message",
    [
        ("", "d.csv: the file is empty"),
        (b"PK\x03\x04\x14\0\0\0\x08\0", "d.csv:1: not a text file"),
        (CSV.encode("utf-16")[:-1], "d.csv:3: not valid UTF-16LE"),
        ("just\nwords\n", "d.csv:1: expected a line 'DEMANDS n', or CSV"),
        ("source,destination,rate\n", "d.csv:1: the file holds no demands"),
        ("source,destination,load\nb,c,1M\n", "d.csv:1: the header has no column 'rate'"),
        ("time,to,rate\n0,1,1M\n", "d.csv:1: the header has no column 'source'"),
        ("from,to,rate,bw\nb,c,1M,2M\n", "d.csv:1: two columns could be the rate"),
        ("from,to,rate (pps)\nb,c,1\n", "d.csv:1: unknown unit 'pps'"),
        ("time (min),from,to,rate\n1,b,c,1M\n", "d.csv:1: times must be in seconds"),
        ("time,from,to,rate\n12:30,b,c,1M\n", "d.csv:2: time '12:30' must be seconds"),
        ("b,c,many\nb,c,1M\n", "d.csv:1: rate 'many' is not a number"),
        ("b,d,1M\nb,c,1M\n", "d.csv:1: no router is called 'd'"),
        (CSV + "\nb,3,1M\n", "d.csv:5: no router is called '3'"),
        (CSV + "b,c,5\n", "d.csv:4: rate '5' has no unit"),
        (CSV + "b,c,5 MB/S\n", "d.csv:4: unknown unit 'MB/S'"),
        (CSV + "b,c,-5M\n", "d.csv:4: rate '-5M' is negative"),
        (CSV + "b,c,nan\n", "d.csv:4: rate 'nan' is not a number"),
        (CSV + "b,c,1e999M\n", "d.csv:4: rate '1e999M' is above the limit"),
        (CSV + 'b,c,"1,5M"\n', "d.csv:4: rate '1,5M' does not fit the decimal mark '.'"),
        (CSV + "b,c,1,5M\n", "d.csv:4: 4 fields where 3 are expected"),
        (CSV + "b,c\n", "d.csv:4: the rate is missing"),
        (CSV + 'b,"c,1M\n', "d.csv:4: a quote is not closed"),
        (CSV + "b,\x1b[2J,1M\n", r"d.csv:4: no router is called '\x1b[2J'"),
        ("DEMANDS 2\nlabel src dest bw\nd 0 1 5\n", "d.csv:3: DEMANDS announces 2 rows"),
        ("DEMANDS 1\nd 0 1 5\nd 0 1 5\n", "d.csv:3: DEMANDS announces 1 rows, but there are more"),
        ("DEMANDS 1\nlabel dest src bw\nd 0 1 5\n", "d.csv:2: column 2 must be 'src'"),
        ("DEMANDS 1\nd 0 3 5\n", "d.csv:2: dest 3 must be from 0 to 2"),
        ("DEMANDS 1\nd 0 1 1,500\n", "d.csv:2: bw '1,500' is ambiguous"),
        ("DEMANDS 2000001\n", "d.csv:1: 2000001 demands are more than the limit of 2000000"),
    ],
)
def test_broken_demands(sim, graph, text, message):
    assert sim.error(graph, sim.write("d.csv", text)).startswith(message)


NODES = "NODES 2\nlabel x y\na 0 0\nb 1 1\n\n"
BACK = "e 1 0 1 1000 0\n"


@pytest.mark.parametrize(
    "text, message",
    [
        (CSV, "g:1: not a network"),
        ("NODES 10001\n", "g:1: 10001 routers are more than the limit of 10000"),
        ("NODES 99999999999999999999\n", "g:1: 100000000000000000000 routers are more"),
        (NODES + "EDGES 100001\n", "g:6: 100001 links are more than the limit of 100000"),
        (NODES, "g:5: the file ends before its line 'EDGES n'"),
        (NODES + "c 2 2\nEDGES 0\n", "g:6: expected 'EDGES n' after the 2 rows of NODES"),
        ("NODES 3\na 0 0\nEDGES 0\n", "g:3: NODES announces 3 rows, but there are only 1"),
        (f"NODES 1\n{'n' * 256} 0 0\n", "g:2: a name is longer than the limit"),
        (NODES + "EDGES 0\n", "g: the network has no links"),
        (NODES + "EDGES 1\n" + BACK, "g:7: no edge leads back from 0 to 1"),
        (NODES + "EDGES 2\ne 0 1 1 1000\n" + BACK, "g:7: a row of EDGES needs a label and 5"),
        (NODES + "EDGES 2\ne 0 2 1 1000 0\n" + BACK, "g:7: dest 2 must be from 0 to 1"),
        (NODES + "EDGES 2\ne 0 1 0 1000 0\n" + BACK, "g:7: weight 0 must be from 1 to 16777214"),
        (NODES + "EDGES 2\ne 0 1 1.5 1000 0\n" + BACK, "g:7: weight 1.5 must be a whole number"),
        (NODES + "EDGES 2\ne 0 1 1 0 0\n" + BACK, "g:7: bw 0 must be from 1 to"),
        (NODES + "EDGES 2\ne 0 1 1 inf 0\n" + BACK, "g:7: bw 'inf' is not a number"),
    ],
)
def test_broken_graphs(sim, text, message):
    assert sim.error(sim.write("g", text), sim.triangle[1]).startswith(message)


def test_a_missing_or_huge_file(sim):
    assert sim.error(sim.folder / "g", sim.triangle[1]).startswith("g: cannot open: No such file")
    with sim.write("g", "").open("wb") as file:
        file.truncate(129 << 20)
    assert sim.error(sim.folder / "g", sim.triangle[1]) == "g: larger than the limit of 128 MiB"


def test_what_published_repetita_files_hold(sim):
    graph = sim.write(
        "g",
        "nodes;2;;\nLabel;X;Y\nWashington, DC;-77,04;38,9\nNew York 1 1\nEdges 4\n"
        "LABEL SRC DEST WEIGHT BW DELAY\nloop 0 0 0 0 0\ne 0 1 1 1e3 0\ne 0 1 1 1000.0 0\n" + BACK,
    )
    demands = sim.write("d", "DEMANDS 4\nd 0 1 300\nd 0 1 100\nself 1 1 900\nzero 1 0 0\n")
    assert sim.loads(graph, demands, *QUICK) == {"Washington, DC>New York": 20 + 20}


def test_routers_are_named_by_label_or_index(sim):
    files = sim.graph("x:1 y", "y 0", "0 x:1", "Y y"), sim.demands("y Y 1")

    def failed(names):
        (failure,) = sim.json(*files, *QUICK, "--fail", names)["failures"]
        return failure["from"], failure["to"]

    assert failed("x:1:y") == failed("X:1:1") == failed("00:1") == ("x:1", "y")
    assert failed("0:y") == ("0", "y") and failed("Y:y") == ("Y", "y")
    assert "'0' is read as a label" in sim.run(*files, *QUICK, "--fail", "0:y").stderr


def test_capacities_hold_both_ways_unless_given_for_each(sim, graph):
    demands = sim.demands("Zürich c 1", "c Zürich 1")
    path = sim.write("c.csv", "from,to,capacity\nc,b,4M\nb,Zürich,2M\nb,c,5M\n")
    loads = sim.loads(graph, demands, *QUICK, "--capacities", path)
    assert loads == {"Zürich>b": 50, "b>Zürich": 50, "b>c": 20, "c>b": 25}
    path = sim.write("c.csv", "from,to,capacity\nc,Zürich,4M\n")
    assert sim.error(graph, demands, "--capacities", path) == "c.csv:2: no link joins c and Zürich"
