# SPDX-License-Identifier: GPL-2.0-or-later
"""lab/decisions.py, which compares two records of the engine's decisions."""

import decisions
import pytest

CASE = "seed 7\n10 #1 asks tunnel a\n20 #1 program a\n"
OLD = {"steps/one": CASE, "sim/two": "Relief 21.1 s\n"}


@pytest.fixture
def compare(tmp_path, capsys):
    def run(new, patterns=("*",), old=OLD):
        for side, record in ("old", old), ("new", new):
            for name, text in record.items():
                (tmp_path / side / name).parent.mkdir(parents=True, exist_ok=True)
                (tmp_path / side / name).write_text(text)
        same = decisions.compare(tmp_path / "old", tmp_path / "new", list(patterns))
        return same, capsys.readouterr().out

    return run


def test_a_new_case_is_listed_and_the_others_are_compared(compare):
    assert compare(OLD | {"steps/three": CASE}) == (
        True,
        "same: sim, 1 cases\nsame: steps, 1 cases\nnew, so not compared: steps/three\n",
    )


def test_a_changed_decision_is_shown_rather_than_the_question_before_it(compare):
    same, output = compare(OLD | {"steps/one": CASE.replace(" a\n", " b\n")})
    assert not same
    assert "DIFFERENT: steps/one\n  at line 3, in seed 7:" in output
    assert "- 20 #1 program a\n  + 20 #1 program b" in output


@pytest.mark.parametrize(
    "new, message",
    [
        (OLD | {"steps/one": CASE.replace("tunnel", "permits")}, "other questions"),
        (OLD | {"steps/one": CASE + "30 #1 plan\n"}, "- (the end)\n  + 30 #1 plan"),
        (OLD | {"steps/failures": "a broken rule"}, "a broken rule"),
        ({"steps/one": CASE}, "MISSING: sim/two"),
    ],
)
def test_any_other_difference_fails(compare, new, message):
    same, output = compare(new)
    assert not same
    assert message in output


def test_a_test_that_fails_in_both_versions_is_still_a_failure(compare):
    failing = OLD | {"steps/failures": "a broken rule"}
    same, output = compare(failing, old=failing)
    assert not same
    assert "FAILED: steps\na broken rule" in output


def test_patterns_choose_the_cases_and_must_match_one(compare):
    assert compare(OLD | {"sim/two": ""}, ["steps/*"]) == (True, "same: steps, 1 cases\n")
    assert compare(OLD, ["step/*"]) == (False, "")
