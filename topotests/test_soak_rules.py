# SPDX-License-Identifier: GPL-2.0-or-later
"""The soak's own rules, on made-up losses, and the networks that its seeds give."""

import pytest
from dcmtest.config import VARIANTS
from soak.judge import Terms, extra_losses, moved_mbps, verdict
from soak.network import MODES, SoakNetwork

SURPRISE = Terms(surprise_s=3.5)
SENT_PPS = 400


@pytest.mark.parametrize(
    "ours, theirs, shift_s, extra",
    [
        ([0, 3, 4], [0, 0, 0], 0, [0, 0, 4]),
        ([108, 109], [100, 100], 0, [0, 9]),
        ([0, 50], [90, 0], 0, [0, 50]),
        ([0, 50], [0, 90, 0, 0], 1, [0, 0]),
        ([0, 0, 50], [0, 90, 0, 0, 0], 1, [0, 0, 50]),
        ([200, 25], [0, 20, 0, 0], 1, [180, 5]),
    ],
    ids=["jitter", "bursts", "no credit", "shifted", "shifted too far", "longer outage"],
)
def test_which_losses_the_twin_explains(ours, theirs, shift_s, extra):
    assert extra_losses(ours, theirs, shift_s) == extra


@pytest.mark.parametrize(
    "extra, terms, moved_pps, complaint",
    [
        ([0, 40, 40, 40, 20, 0], SURPRISE, 40, None),
        ([0, 40, 40, 40, 21, 0], SURPRISE, 40, "141 packets more"),
        ([10, 0, 0, 0, 0, 10], SURPRISE, 40, "longer than one reaction time"),
        ([4], SURPRISE, 0, "4 packets more"),
        ([4], Terms(), 40, "4 packets more"),
        ([20], Terms(reroutes=True), 0, None),
        ([21], Terms(reroutes=True), 0, "21 packets more"),
    ],
    ids=["surprise", "too dear", "twice", "nothing moved", "no surprise", "50 ms", "over 50 ms"],
)
def test_what_an_event_may_cost(extra, terms, moved_pps, complaint):
    found = verdict(extra, terms, moved_pps, SENT_PPS)
    assert complaint in found if complaint else found is None


def test_the_chance_of_a_hash_excuses_a_bad_second_but_no_black_hole():
    assert verdict([50, 0, 12, 0] * 3, Terms(), 0, SENT_PPS, variance=100) is None
    assert "480 packets more" in verdict([40] * 12, Terms(), 0, SENT_PPS, variance=100)


@pytest.mark.parametrize(
    "ours, theirs, moved",
    [
        ((1.5, 0.4), (1.9, 0), 0.4),
        ((1.5, 0.9), (2, 0), 0.9),
        ((1, 0.4), (1, 0), 0),
        ((1.88, 0.02), (1.9, 0), 0),
    ],
    ids=["offload", "off a full link", "another's detour", "chatter"],
)
def test_moved_traffic_is_told_from_the_counters(ours, theirs, moved):
    rates = (dict(zip("ab", mbps, strict=True)) for mbps in (ours, theirs, (2, 2)))
    assert moved_mbps(*rates) == pytest.approx(moved)


def test_a_seed_always_gives_the_same_network_and_each_gives_another():
    first, again = ([str(SoakNetwork(seed, {})) for seed in range(1, 21)] for _ in range(2))
    assert first == again and len(set(first)) == 20


def test_21_seeds_meet_every_mode_in_every_variant():
    names = list(VARIANTS)
    turns = ((seed, names[(seed - 1) % len(names)]) for seed in range(1, 22))
    met = {(name, SoakNetwork(seed, VARIANTS[name]).mode) for seed, name in turns}
    every = {(name, mode) for name in names for mode in MODES}
    assert every - met == {("srv6", "strategy backup")}


@pytest.mark.parametrize("seed", [16, 17, 18])
def test_the_seeds_of_ecmp_rebalance_give_it_something_to_rebalance(seed):
    net = SoakNetwork(seed, {})
    assert net.mode == "ecmp-rebalance" and net.is_split(*net.demands[0])
