# SPDX-License-Identifier: GPL-2.0-or-later
"""The YANG model and the command reference repeat ranges and defaults.  They must not drift."""

import re
import runpy
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

TOP = Path(__file__).parent.parent
HEADER = TOP / "lib/base/dcm_config.h"
SETTINGS = runpy.run_path(str(TOP / "igp_dcm/config/settings_header.py"))["read_settings"](HEADER)
YIN = {"": "urn:ietf:params:xml:ns:yang:yin:1"}


@pytest.fixture(scope="module")
def numbers():
    """The model's uint32 leaves: range, units and description, by name."""
    argv = ["yanglint", "--format", "yin", str(TOP / "yang/frr-dcm.yang")]
    model = ElementTree.fromstring(subprocess.run(argv, capture_output=True, check=True).stdout)
    return {
        leaf.get("name"): (
            leaf.find("type/range", YIN).get("value"),
            leaf.find("units", YIN).get("name"),
            " ".join(leaf.findtext("description/text", "", YIN).split()),
        )
        for leaf in model.iterfind(".//leaf", YIN)
        if leaf.find("type", YIN).get("name") == "uint32"
    }


def test_the_model_has_each_setting_with_its_range_unit_help_and_default(numbers):
    assert len(SETTINGS) == HEADER.read_text().count("\tX(")
    assert set(numbers) == {setting.name for setting in SETTINGS} | {"capacity"}
    for setting in SETTINGS:
        span, unit, text = numbers[setting.name]
        assert (span, unit) == (f"{setting.minimum}..{setting.maximum}", setting.unit)
        default = f"{setting.default}." if setting.default else "derived"
        assert text.startswith(f"{setting.help}. Default: {default}")


def test_the_model_and_the_reference_have_the_range_of_a_capacity(numbers):
    low, high = re.findall(r"#define DCM_CAPACITY_M.._MBPS +(\d+)", HEADER.read_text())
    assert numbers["capacity"][0] == f"{low}..{high}"
    assert (
        f"`isis dcm capacity MBPS` | {low} to {high} |"
        in (TOP / "docs/configuration.md").read_text()
    )


def test_the_reference_has_each_range_and_default():
    reference = (TOP / "docs/configuration.md").read_text()
    for setting in SETTINGS:
        default = f"{setting.default} |" if setting.default else "derived"
        row = re.escape(f"| {setting.minimum} to {setting.maximum} | {default}")
        assert re.search(rf"^\| `{setting.name} \w+` {row}", reference, re.MULTILINE), setting
