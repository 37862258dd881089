# SPDX-License-Identifier: GPL-2.0-or-later
"""lab/test.sh and lab/resume.sh as they are, with stand-ins for the builds and the guests."""

import os
import subprocess
from pathlib import Path
from typing import NamedTuple

import pytest

LAB = Path(__file__).parents[2] / "lab"
# Each part notes that it ran, and passes two tests.  The part that FAIL names fails one, DIE ends
# without a result, STOP kills the whole run, and EDIT changes the checkout.
SCRIPT = r"""
set -euo pipefail
TOP=$PWD/checkout CACHE=$PWD/cache WORK=$PWD/cache/work FLAVOUR=${FLAVOUR:-plain}
for file in stage root resume test; do . "$LAB/$file.sh"; done
for need in linters packages frr project topotests sim_in_guest; do eval "need_$need() { :; }"; done
part() {
    echo "$*" >>ran
    case $1 in
    "${FAIL:-}") tally "$1" 1 1 1 ;;
    "${DIE:-}") die "no guest" ;;
    "${STOP:-}") kill -KILL 0 ;;
    "${EDIT:-}") echo edited >"$TOP/source" && tally "$1" 0 2 0 ;;
    *) tally "$1" 0 2 0 ;;
    esac
}
test_lint() { part lint; }
test_cmocka() { part unit; }
test_sim() { part sim; }
test_runner() { part runner; }
test_race() { part race; }
fuzz_one() { part "fuzz-$1"; }
pytest_in_guest() { part "$1" "${@:3}"; }
plan_topotests() {
    mkdir "$RESULTS/plan"
    echo "a.srv6: a reason" >"$RESULTS/plan/left-out"
    JOBS=(a.isis b)
    [[ $1 == default ]] || JOBS=(a.isis a.ospf b)
}
cmd_test "$@"
"""
FIRST = ["lint", "unit", "frr-isis_sr_flex_algo_topo1", "sim"]
LAST = ["fuzz-parser", "race", "runner"]
DEFAULT = [*FIRST, "a.isis", "b", *LAST]
ALL = [*FIRST, "a.isis", "a.ospf", "b", *LAST]


class Run(NamedTuple):
    status: int
    parts: list[str]
    commands: list[str]
    output: str


@pytest.fixture
def dcmlab(tmp_path):
    for name in "topotests/test_a.py", "topotests/test_b.py", "tests/fuzz/parser.c", "source":
        (tmp_path / "checkout" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "checkout" / name).write_text("original\n")
    for name in "runs", "locks":
        (tmp_path / "cache" / name).mkdir(parents=True)

    def run(*arguments, **variables):
        (tmp_path / "ran").write_text("")
        done = subprocess.run(
            ["bash", "-c", SCRIPT, "dcmlab", *arguments],
            cwd=tmp_path,
            env={"PATH": os.environ["PATH"], "LAB": LAB, "DCMLAB_JOBS": "1"} | variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
            timeout=60,
        )
        commands = (tmp_path / "ran").read_text().splitlines()
        return Run(done.returncode, [line.split()[0] for line in commands], commands, done.stdout)

    return run


def test_the_default_run_has_every_part_and_says_what_it_left_out(dcmlab):
    run = dcmlab()
    assert (run.status, run.parts) == (0, DEFAULT)
    assert "left out: a.srv6: a reason\nleft out: package: " in run.output
    assert run.output.endswith("18 passed, 0 failed\n")


def test_the_variable_narrows_only_test_topotests(dcmlab):
    assert dcmlab(DCMLAB_TOPOTESTS="b").parts == DEFAULT
    assert dcmlab("all", DCMLAB_TOPOTESTS="b").parts == ALL
    assert dcmlab("topotests").parts == ["a.isis", "a.ospf", "b"]
    assert dcmlab("topotests", DCMLAB_TOPOTESTS="a.srv6 b").commands == [
        "a.srv6 topotests/test_a.py --variant=srv6",
        "b topotests/test_b.py",
    ]


@pytest.mark.parametrize("how", ["FAIL", "DIE"])
@pytest.mark.parametrize("part", ["lint", "a.isis"])
def test_a_part_that_fails_or_dies_fails_the_run_and_stops_no_other(dcmlab, how, part):
    run = dcmlab(**{how: part})
    assert (run.status, run.parts) == (1, DEFAULT)
    assert f"{part}: 1 failed" in run.output


def test_a_run_of_all_resumes_where_it_stopped_and_counts_both_halves(dcmlab):
    assert dcmlab("all", STOP="a.ospf").parts == [*FIRST, "a.isis", "a.ospf"]
    assert dcmlab("all", STOP="runner").parts == ["a.ospf", "b", *LAST]
    run = dcmlab("all")
    assert (run.status, run.parts) == (0, ["runner"])
    assert run.output.endswith("20 passed, 0 failed\n")


@pytest.mark.parametrize("how", ["FAIL", "DIE"])
def test_what_did_not_pass_runs_again(dcmlab, how):
    dcmlab("all", STOP="b", **{how: "a.isis"})
    assert dcmlab("all").parts == ["a.isis", "b", *LAST]


def test_a_run_that_reached_its_end_is_not_resumed(dcmlab):
    dcmlab("all", FAIL="b")
    assert dcmlab("all").parts == ALL
    assert dcmlab("all").parts == ALL


@pytest.mark.parametrize(
    "change",
    [
        lambda source: source.write_text("0riginal\n"),
        lambda source: source.chmod(0o755),
        lambda source: source.rename(source.with_name("moved")),
        lambda source: source.with_name("new").touch(),
    ],
    ids=["contents", "mode", "name", "new file"],
)
def test_a_changed_checkout_starts_over(dcmlab, tmp_path, change):
    dcmlab("all", STOP="b")
    change(tmp_path / "checkout/source")
    assert dcmlab("all").parts == ALL


def test_what_tools_leave_in_the_checkout_is_no_change(dcmlab, tmp_path):
    dcmlab("all", STOP="b")
    for name in ".git", "dist", "topotests/__pycache__":
        (tmp_path / "checkout" / name).mkdir()
        (tmp_path / "checkout" / name / "file").touch()
    assert dcmlab("all").parts == ["b", *LAST]


def test_a_result_from_an_edited_checkout_is_not_kept(dcmlab, tmp_path):
    dcmlab("all", EDIT="a.isis", STOP="b")
    (tmp_path / "checkout/source").write_text("original\n")
    assert dcmlab("all").parts == ["a.isis", "a.ospf", "b", *LAST]


def test_the_default_run_and_another_flavour_neither_use_nor_spoil_the_progress(dcmlab):
    dcmlab("all", STOP="b")
    assert dcmlab().parts == DEFAULT
    assert dcmlab("all", FLAVOUR="asan").parts == ALL
    assert dcmlab("all").parts == ["b", *LAST]


def test_the_soaks_seeds_take_turns_among_the_variants(dcmlab):
    run = dcmlab("soak", "--minutes", "3", "--seeds", "2-4")
    assert run.status == 0 and run.commands == [
        f"soak-{seed} topotests/test_soak.py --seed={seed} --variant={variant} --minutes 3"
        for seed, variant in ((2, "ospf"), (3, "srv6"), (4, "isis"))
    ]


@pytest.mark.parametrize("seeds", [["5-1"], ["7"], ["a-b"], []])
def test_a_bad_range_of_seeds_is_refused(dcmlab, seeds):
    run = dcmlab("soak", "--seeds", *seeds)
    assert (run.status, run.parts) == (1, []) and "such as 1-20" in run.output
