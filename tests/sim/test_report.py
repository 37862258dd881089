# SPDX-License-Identifier: GPL-2.0-or-later
"""The page: what it shows, that it stands alone, and that names stay text in every output."""

import re
from html.parser import HTMLParser

import pytest

NAMES = ("</title><script>alert(1)</script>", "\"onload='x'&amp;%s%n", "<!--\\\x1b[31m", "東京")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.elements, self.texts = [], []
        self.source = path.read_text(encoding="utf-8")
        self.feed(self.source)

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.texts.append(data)

    def having(self, tag, name):
        return [
            attrs for found, attrs in self.elements if (found, attrs.get("class")) == (tag, name)
        ]


def report(sim, *args):
    path = sim.folder / "report.html"
    done = sim.run(*args, "--report", path)
    assert done.returncode == 0, done.stderr
    return Page(path)


def test_the_maps_colour_links_by_load_before_and_after(sim):
    files = sim.graph("a b", "a c", "c b", "a d", "d b 20"), sim.demands("a b 6")
    page = report(sim, *files, "--fail", "a:b", "--surge", "2")
    maps = [
        {name: int(band) for band, name in re.findall(r'"b(\d)" x1.*?<title>(.*?):', text)}
        for text in page.source.split('class="map"')[1:]
    ]
    # Bands: under 50, 50, 70, 90, over 100, failed.
    assert [bands["a &#62; b"] for bands in maps] == [1, 5, 5]
    assert [bands["a &#62; c"] for bands in maps] == [0, 4, 2]
    assert "a > c: 120.0% of 10 Mbit/s" in page.texts
    places = {(attrs["cx"], attrs["cy"]) for attrs in page.having("circle", None)}
    assert len(places) == 4


def test_the_charts_show_load_and_loss_falling_only_with_dcm(sim):
    page = report(sim, *sim.triangle)
    assert len(page.having("path", "run")) == len(page.having("path", "plain")) == 2
    for run, plain in zip(page.having("path", "run"), page.having("path", "plain"), strict=True):
        ours, theirs = ([float(y) for y in re.findall(r"V([\d.]+)", c["d"])] for c in (run, plain))
        # y grows downwards.
        assert min(ours) == min(theirs) == theirs[-1] < ours[-1]


@pytest.mark.parametrize("mode", [("--fail", "0:1"), ("--sweep", "--optimum")])
def test_names_stay_text_and_the_page_loads_nothing(sim, mode):
    a, b, c, d = NAMES
    graph = sim.graph(f"{a} {b}", f"{a} {c}", f"{c} {b}", f"{b} {d}")
    files = graph.rename(sim.folder / "<img src=x>.graph"), sim.demands("0 1 12", "0 3 1")
    page = report(sim, *files, *mode)

    assert {a, b, d, c.replace("\x1b", r"\x1b"), "DCM on <img src=x>.graph"} <= set(page.texts)
    assert not {tag for tag, _ in page.elements} & {"script", "img", "link", "iframe", "a"}
    names = {name for _, attrs in page.elements for name in attrs}
    assert not [name for name in names if name.startswith("on") or name in ("src", "href")]
    assert not re.search(r"url\(|@import|//|\bnan\b|\binf\b", page.source)

    result = sim.json(*files, "--fail", "0:1")
    assert {link["from"] for link in result["links"]} == set(NAMES)
    done = sim.run(*files, "--fail", "0:1", "--trace")
    assert r"\x1b" in done.stderr and "\x1b" not in done.stdout + done.stderr


def test_a_network_with_no_traffic_has_a_page(sim):
    assert not re.search(r"\bnan\b|\binf\b", report(sim, *sim.triangle, "--scale", 0).source)


def test_a_report_never_replaces_an_input_or_fails_late(sim):
    files = sim.graph("a b"), sim.demands("a b 1")
    before = files[1].read_bytes()
    assert "would overwrite an input" in sim.error(*files, "--report", files[1])
    assert files[1].read_bytes() == before
    assert "no/r.html: cannot write" in sim.error(*files, "--report", sim.folder / "no" / "r.html")
