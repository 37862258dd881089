# SPDX-License-Identifier: GPL-2.0-or-later
"""The YANG model and the command reference repeat ranges and defaults.  They must not drift."""

import re
import runpy
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

TOP = Path(__file__).parent.parent
HEADER = TOP / "lib/base/dcm_config.h"
MODEL = TOP / "yang/frr-dcm.yang"
GENERATOR = TOP / "igp_dcm/config/model.py"
SETTINGS = runpy.run_path(str(GENERATOR))["read_settings"](HEADER.read_text()).values()
YIN = {"": "urn:ietf:params:xml:ns:yang:yin:1"}


@pytest.fixture(scope="module")
def numbers():
    """The model's uint32 leaves: range, units and description, by name."""
    argv = ["yanglint", "--format", "yin", str(MODEL)]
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


def generate(folder, header, model):
    (folder / "config.h").write_text(header)
    (folder / "model.yang").write_text(model)
    argv = [sys.executable, GENERATOR, folder / "config.h", folder / "model.yang"]
    return subprocess.run(argv, capture_output=True, text=True, check=False)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"68..65535"', '"69..65535"', 'range "68..65535"'),
        ("Default: 1500.", "Default: 1400.", "Default: 1500."),
        ('units "labels"', 'units "hops"', "container strategy must have this leaf"),
        ("leaf step {", "leaf stride {", "leaf stride has no row"),
    ],
)
def test_the_build_refuses_a_model_that_differs_from_the_table(tmp_path, old, new, message):
    result = generate(tmp_path, HEADER.read_text(), MODEL.read_text().replace(old, new))
    assert result.returncode and message in result.stderr


@pytest.mark.parametrize(
    ("group", "before", "xpath", "syntax"),
    [
        ("NULL", "container damping {", "/trial", 'X(dcm_trial, "trial"'),
        ('"strategy"', "leaf objective {", "/strategy/trial", "|steer (1-100)|trial (2-9)"),
        ('"ecmp-rebalance"', "leaf max-rate {", "/ecmp-rebalance/trial", "|trial (2-9)|max-rate"),
    ],
)
def test_a_new_row_needs_only_the_leaf_that_the_build_prints(
    tmp_path, group, before, xpath, syntax
):
    row = f'\tX(trial, {group}, "trial", 2, 9, 3, "steps", "A trial") \\\n'
    header = HEADER.read_text().replace("\tX(", row + "\tX(", 1)
    leaf = generate(tmp_path, header, MODEL.read_text()).stderr.split("this leaf:\n")[1]

    result = generate(tmp_path, header, MODEL.read_text().replace(before, leaf + before))
    assert f'IGP_DCM_NB_OPTIONAL(base "{xpath}")' in result.stdout
    assert syntax in result.stdout
    subprocess.run(["yanglint", tmp_path / "model.yang"], check=True)
