# SPDX-License-Identifier: GPL-2.0-or-later
"""Files that users have saved keep loading: the examples of each released format version.

tests/released/ has their checksums.  Before you change or remove an example, copy it there.  The
topotest config_files boots a router with each configuration in either folder.
"""

import hashlib
from pathlib import Path

TOP = Path(__file__).resolve().parents[2]
RELEASED = TOP / "tests" / "released"


def released(name):
    """The file that has a released example's contents."""
    lines = (RELEASED / "version-1.sha256").read_text().splitlines()
    digests = {line.split()[1]: line.split()[0] for line in lines}
    for path in RELEASED / name, TOP / "examples" / name:
        if path.exists() and hashlib.sha256(path.read_bytes()).hexdigest() == digests[name]:
            return path
    raise AssertionError(f"the released examples/{name} is gone: keep it in tests/released/")


def test_every_released_example_is_kept():
    names = (RELEASED / "version-1.sha256").read_text().split()[1::2]
    assert len({released(name) for name in names}) == 17


def test_the_released_networks_load(sim):
    for network, demands in (
        ("triangle.graph", "triangle.demands"),
        ("europe.graph", "europe.demands"),
        ("europe.graph", "europe-evening.csv"),
    ):
        files = released(f"networks/{network}"), released(f"networks/{demands}")
        assert sim.json(*files, "--config", released("minimal.conf"), "--duration", "5")
