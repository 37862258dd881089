# SPDX-License-Identifier: GPL-2.0-or-later
"""Options, the dcm block, and the benchmark's verdicts."""

import re
import shutil
import subprocess
import sys

import pytest

FRR_CONF = """\
hostname r1
router isis 1
 lsp-gen-interval 2
 spf-interval level-2 3
 flex-algo 128
  affinity exclude-any congested
 exit
 dcm
  affinity congestion congested
  affinity high-utilization busy
  offload algorithm 0 via 128
  thresholds congestion 70 non-congestion 65 high-utilization 64 restore 40 low-utilization 30
  ! a comment
  damping changes 4 window 50 hold 70 max-hold 800
  smoothing rising 60 falling 20 spike-samples 1
  sample-interval 100
 exit
exit
"""


def test_the_defaults_are_those_of_the_sample_configuration(sim):
    result = sim.json(*sim.triangle)
    expected = {"congestion": 90, "lspGenInterval": 1, "offloadInterval": 2000}
    assert result["settings"].items() >= expected.items()
    assert (result["strategy"], result["durationSeconds"]) == ("stepwise", 120)


def test_a_dcm_block_sets_what_the_options_do(sim):
    result = sim.json(*sim.triangle, "--config", sim.write("frr.conf", FRR_CONF))
    pairs = re.findall(r"([a-z-]+) (\d+)", FRR_CONF[FRR_CONF.index("thresholds") :])
    options = [f"--{name}={value}" for name, value in pairs]
    assert result == sim.json(*sim.triangle, *options, "--lsp-gen-interval=2", "--spf-interval=3")
    assert 60 < result["finalPeak"] < 66
    assert result["settings"]["convergenceTime"] == 3500


def test_options_override_the_block_wherever_they_stand(sim):
    config = sim.write("frr.conf", "dcm\n step 7\n strategy none\n")
    result = sim.json(*sim.triangle, "--step", 9, "--config", config)
    assert (result["settings"]["step"], result["strategy"]) == (9, "none")


def test_a_router_without_lsp_gen_interval_has_the_stock_one(sim):
    config = sim.write("frr.conf", FRR_CONF.replace(" lsp-gen-interval 2\n", ""))
    assert sim.json(*sim.triangle, "--config", config)["settings"]["lspGenInterval"] == 30
    assert "has FRR's 30 s" in sim.run(*sim.triangle, "--config", config).stderr


@pytest.mark.parametrize(
    "text, message",
    [
        ("router isis 1\n", "frr.conf:1: the file ends without a line 'dcm'"),
        ("dcm\n stp 5\n", "frr.conf:2: unknown dcm setting 'stp'"),
        ("dcm\n step\n", "frr.conf:2: step needs a value"),
        ("dcm\n step 101\n", "frr.conf:2: step 101 must be from 1 to 100"),
        ("dcm\nexit\ndcm\n", "frr.conf:3: a second dcm block"),
        ("dcm\n thresholds congestion 75\n", "congestion (75) must be greater than non-congestion"),
    ],
)
def test_broken_blocks(sim, text, message):
    assert message in sim.error(*sim.triangle, "--config", sim.write("frr.conf", text))


@pytest.mark.parametrize(
    "options, message",
    [
        ("--fail London:Milan", "--fail: no link joins London and Milan"),
        ("--fail London:Oslo", "--fail: no router is called 'Oslo'"),
        ("--fail 0:12", "--fail: no router is called '12', and it is no index from 0 to 11"),
        ("--fail London", "--fail: 'London' does not name two routers"),
        ("--fail", "--fail needs a value"),
        ("--scale -1", "--scale: factor -1 must be from 0 to"),
        ("--scale nan", "--scale: factor 'nan' is not a number"),
        ("--scale 1,5", "--scale: factor '1,5' is not a number: use a decimal point"),
        ("--strategy best", "--strategy: unknown strategy 'best': choose from none, stepwise"),
        ("--surge 2@9-3", "--surge: '2@9-3' must end after it starts"),
        ("--sample-interval 5", "--sample-interval: sample-interval 5 must be from 10 to 60000"),
        ("--sweep --fail 0:1", "--sweep tries each failure in turn"),
        ("--fial 0:1", "unknown or ambiguous option --fial"),
    ],
)
def test_bad_options(sim, options, message):
    assert sim.error(*sim.europe, *options.split()).startswith(message)


def test_a_surge_must_match_a_demand(sim):
    assert sim.error(*sim.triangle, "--surge", "r2:*=2") == "--surge: 'r2:*=2' matches no demand"


def test_help_lists_every_setting(sim):
    text = sim.run("--help").stdout
    for key in sim.json(*sim.triangle)["settings"]:
        assert "  --" + re.sub("[A-Z]", r"-\g<0>", key).lower() + " " in text
    assert sim.error(sim.triangle[0]).startswith("usage: dcm-sim NETWORK DEMANDS")


@pytest.mark.parametrize(
    "scale, optimum, missed",
    [(1, 55, None), (1.1, 60.5, "offeredPeak is within 11"), (1, 54, "the optimum is within 1")],
)
def test_the_benchmark_judges_cases(sim, scale, optimum, missed):
    shutil.copy(sim.graph("a b", "a c", "c b", "a d", "d b 20"), sim.folder / "x.graph")
    sim.write("x.demands", "DEMANDS 1\nd 0 1 11000\n")
    rows = f"network\tfail\tscale\toptimum\tstepwise\nx\t0:1\t{scale}\t{optimum}\t77\n"
    sim.write("cases.tsv", rows)
    argv = [
        sys.executable,
        sim.examples.parents[1] / "sim" / "bench.py",
        sim.folder,
        "--only=cases",
    ]
    done = subprocess.run(argv, capture_output=True, text=True, check=False)
    assert "stepwise relieves 1; differing: none" in done.stdout, done.stderr
    assert done.returncode == (1 if missed else 0)
    assert (f"MISSED {missed}" in done.stdout) if missed else ("MISSED" not in done.stdout)


def test_verify_is_read_and_a_wrong_value_is_named(sim):
    for value in "on", "off":
        config = sim.write("frr.conf", f"dcm\n verify {value}\nexit\n")
        assert sim.json(*sim.triangle, "--config", config)["links"]
    config = sim.write("frr.conf", "dcm\n verify maybe\nexit\n")
    assert "verify must be followed by 'on' or 'off'" in sim.error(
        *sim.triangle, "--config", config
    )
