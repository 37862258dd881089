# SPDX-License-Identifier: GPL-2.0-or-later
"""Runs the dcm-sim that DCM_SIM names, as a user would, on files in a scratch folder."""

import json
import os
import subprocess
from pathlib import Path

import pytest

TOP = Path(__file__).resolve().parents[2]


class Simulator:
    examples = TOP / "examples" / "networks"
    europe = (examples / "europe.graph", examples / "europe.demands")
    triangle = (examples / "triangle.graph", examples / "triangle.demands")

    def __init__(self, folder):
        self.folder = folder

    def write(self, name, content):
        path = self.folder / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def graph(self, *links):
        """A graph of links "A B [METRIC [MBPS]]", which are of metric 10 and 10 Mbit/s."""
        rows = [link.split() + ["10"] * (4 - len(link.split())) for link in links]
        index = {name: i for i, name in enumerate(dict.fromkeys(n for r in rows for n in r[:2]))}
        lines = [f"NODES {len(index)}", "label x y", *(f"{name} 0 0" for name in index), ""]
        lines += [f"EDGES {2 * len(rows)}", "label src dest weight bw delay"]
        for a, b, metric, mbps in rows:
            for ends in (index[a], index[b]), (index[b], index[a]):
                lines.append(f"edge {ends[0]} {ends[1]} {metric} {int(mbps) * 1000} 100")
        return self.write("net.graph", "\n".join(lines) + "\n")

    def demands(self, *rows):
        """CSV of rows "A B MBPS"."""
        lines = ["source,destination,rate (Mbit/s)", *(",".join(row.split()) for row in rows)]
        return self.write("demands.csv", "\n".join(lines) + "\n")

    def run(self, *args):
        argv = [os.environ["DCM_SIM"], *map(str, args)]
        return subprocess.run(argv, capture_output=True, text=True, timeout=300, check=False)

    def json(self, *args):
        done = self.run(*args, "--json")
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    def loads(self, *args, key="finalPercent"):
        """The links that carry anything, as {"A>B": percent}, with parallel ones added up."""
        loads = {}
        for link in self.json(*args)["links"]:
            name = f"{link['from']}>{link['to']}"
            loads[name] = loads.get(name, 0) + link[key]
        return {name: load for name, load in loads.items() if load}

    def error(self, *args):
        """The one line with which it refuses."""
        done = self.run(*args)
        assert (done.returncode, done.stdout) == (1, "")
        assert done.stderr.startswith("dcm-sim: ") and done.stderr.count("\n") == 1, done.stderr
        return done.stderr.removeprefix("dcm-sim: ").replace(f"{self.folder}/", "").strip()


@pytest.fixture
def sim(tmp_path):
    return Simulator(tmp_path)
