# SPDX-License-Identifier: GPL-2.0-or-later
"""lab/suite.py: which tests a run takes, what it reports as left out, and what it refuses."""

import pytest
import suite

TESTS = [
    suite.Test("show", "test_text", "-"),
    suite.Test("show", "test_json", "-"),
    *(
        suite.Test("faults", f"test_{name}[{variant}]", variant)
        for variant in ("isis", "ospf")
        for name in ("crash", "flap")
    ),
    suite.Test("faults", "test_levels[isis]", "isis"),
    suite.Test("faults", "test_levels[ospf]", "ospf", "OSPF has no levels"),
]


@pytest.fixture
def plan(tmp_path):
    """The tests of each job, in order, and the report."""

    def run(text, scope="default", tests=TESTS):
        suite.write_plan(scope, text, tests, tmp_path)
        jobs = (tmp_path / "jobs").read_text().split()
        chosen = [(job, (tmp_path / f"{job}.tests").read_text().split()) for job in jobs]
        return chosen, (tmp_path / "left-out").read_text().splitlines()

    return run


def test_a_line_without_words_takes_every_test_that_exists_in_its_variant(plan):
    chosen, report = plan("# a comment\n\nfaults ospf  # another\nshow -\n")
    assert chosen == [
        ("faults.ospf", ["test_crash[ospf]", "test_flap[ospf]"]),
        ("show", ["test_text", "test_json"]),
    ]
    assert report == [
        "faults.isis: 3 of 3 only in `test all`, to save time: faults.ospf ran",
        "faults.ospf: 1 of 3 not in this variant: OSPF has no levels",
    ]


def test_words_choose_and_exclude_cases_and_may_go_on_in_an_indented_line(plan):
    chosen, report = plan("faults isis crash\n   levels\nfaults ospf !crash\nshow - json")
    assert chosen == [
        ("faults.isis", ["test_crash[isis]", "test_levels[isis]"]),
        ("faults.ospf", ["test_flap[ospf]"]),
        ("show", ["test_json"]),
    ]
    assert "show: 1 of 2 only in `test all`, to save time: its other cases ran" in report


def test_a_file_that_is_left_to_the_whole_matrix_is_reported_with_its_reason(plan):
    chosen, report = plan("faults isis\nshow none it is slow")
    assert [job for job, _ in chosen] == ["faults.isis"]
    assert "show: 2 of 2 only in `test all`: it is slow" in report


def test_the_whole_matrix_leaves_out_only_what_does_not_exist(plan):
    chosen, report = plan("faults isis crash\nshow none it is slow", "all")
    assert [(job, len(names)) for job, names in chosen] == [
        ("faults.isis", 3),
        ("faults.ospf", 2),
        ("show", 2),
    ]
    assert report == ["faults.ospf: 1 of 3 not in this variant: OSPF has no levels"]


@pytest.mark.parametrize("scope", ["default", "all"])
@pytest.mark.parametrize(
    "text, message",
    [
        ("show -", "test_faults.py needs a line"),
        ("show -\nfaults isis\ngone -", "line 3: there is no test_gone.py"),
        ("show -\nfaults", "line 2: faults needs a variant"),
        ("show -\nfaults srv6", "faults has no variant 'srv6', only: isis ospf"),
        ("show isis\nfaults isis", "show has no variant 'isis', only: -"),
        ("show -\nfaults isis crash renamed", "no test of faults.isis has 'renamed'"),
        ("show -\nfaults isis !renamed", "no test of faults.isis has 'renamed'"),
        ("show -\nfaults ospf levels", "no test of faults.ospf has 'levels'"),
        ("show - !test\nfaults isis", "no test of show is left"),
        ("show none\nfaults isis", "say why the default run leaves out show"),
        ("show -\nfaults isis crash\nfaults isis flap", "line 3: an earlier line"),
        ("show -\nfaults isis\nfaults none it is slow", "line 3: an earlier line"),
    ],
)
def test_a_list_that_disagrees_with_the_tests_is_refused(plan, text, message, scope):
    with pytest.raises(suite.SuiteError, match=message):
        plan(text, scope)


def test_a_variant_cannot_be_left_out_without_a_reason(plan):
    tests = [*TESTS, suite.Test("faults", "test_crash[srv6]", "srv6", "")]
    with pytest.raises(suite.SuiteError, match=r"test_faults\.py has a mark"):
        plan("show -\nfaults isis", tests=tests)
