# SPDX-License-Identifier: GPL-2.0-or-later
"""The network model and the measures, against figures that can be worked out by hand."""

import random

import pytest
from pytest import approx

PLAIN = ("--strategy", "none")
STRATEGIES = ("stepwise", "local", "proportional", "optimal")
TRIANGLE = ("a b", "a c", "c b")


def event_times(done, what):
    return [float(line.split()[0]) for line in done.stderr.splitlines() if what in line]


def test_ecmp_splits_at_each_hop_and_not_by_path(sim):
    graph = sim.graph("s a", "s b", "a t 20", "b c", "b d", "c t", "d t")
    loads = sim.loads(graph, sim.demands("s t 8"), *PLAIN)
    halves, quarters = ("s>a", "s>b", "a>t"), ("b>c", "b>d", "c>t", "d>t")
    assert loads == dict.fromkeys(halves, 40) | dict.fromkeys(quarters, 20)


def test_parallel_links_share_equally_and_fail_together(sim):
    files = sim.graph("a b 10 10", "a b 10 40", "a c", "c b"), sim.demands("a b 8")
    assert sim.loads(*files, *PLAIN) == {"a>b": 40 + 10}
    assert sim.loads(*files, *PLAIN, "--fail", "b:a") == {"a>c": 80, "c>b": 80}


def test_only_the_offered_peak_ignores_loss_upstream(sim):
    result = sim.json(sim.graph("a b", "b c 10 5"), sim.demands("a c 15"), *PLAIN)
    assert (result["offeredPeak"], result["finalPeak"]) == (300, 200)
    assert result["lostPercent"] == approx(100 * 2 / 3)
    assert result["reliefSeconds"] is None
    assert (result["routeUpdates"], result["lsps"], result["reversals"]) == (0, 0, 0)


def test_full_links_that_feed_each_other_settle(sim):
    # Each link of the ring gets 10 of its own and the share p of another 10, so p = 1 / (1 + p).
    graph = sim.graph("a b", "b c", "c d", "d e", "e a")
    result = sim.json(graph, sim.demands("a c 10", "b d 10", "c e 10", "d a 10", "e b 10"), *PLAIN)
    assert result["finalPeak"] == approx(50 * (1 + 5**0.5), abs=0.01)


def test_a_failure_loses_traffic_until_the_lsp_and_spf(sim):
    result = sim.json(sim.graph(*TRIANGLE), sim.demands("a b 5"), *PLAIN, "--fail", "a:b")
    assert result["lostPercent"] == approx(100 * 0.11 / 120, abs=1e-5)
    assert (result["lsps"], result["reliefSeconds"], result["unreachablePercent"]) == (2, 0, 0)


def test_the_kernel_drops_a_dead_ecmp_member_at_once(sim):
    files = sim.graph("a b 20", "a c", "c b"), sim.demands("a b 5")
    assert sim.json(*files, *PLAIN, "--fail", "a:b")["lostPercent"] == 0


def test_flooding_delays_a_distant_router(sim):
    # b has no other way, so the loss lasts until a has heard of the failure.
    files = sim.graph("a b", "b t", "a t 100"), sim.demands("a t 5"), *PLAIN, "--fail", "b:t"
    near, far = (sim.json(*files, "--flood-delay", ms)["lostPercent"] for ms in (0, 600))
    assert far - near == approx(100 * 0.6 / 120, abs=0.01)


def test_traffic_that_a_failure_cuts_off_is_reported(sim):
    files = sim.graph("a b", "b c"), sim.demands("a b 3", "a c 1")
    result = sim.json(*files, "--fail", "b:c", "--optimum")
    assert (result["unreachablePercent"], result["lostPercent"]) == (25, 25)
    assert result["optimum"] == 30


def test_stepwise_relieves_the_triangle(sim):
    result = sim.json(*sim.triangle)
    assert result["offeredPeak"] == 120 and 75 < result["finalPeak"] <= 80
    # Seven steps of 2 to 2.5 s, after detection and the wait for convergence.
    assert 2 + 6 * 2 < result["reliefSeconds"] < 3.5 + 6 * 2.5
    assert (result["routeUpdates"], result["reversals"], result["detourLostPercent"]) == (9, 0, 0)
    assert result["lastUpdateSeconds"] < 30
    assert 0 < result["lostPercent"] < sim.json(*sim.triangle, *PLAIN)["lostPercent"] / 10


def test_ip_weights_are_rounded_to_8_bits_and_labels_to_slots(sim):
    graph = sim.graph(*TRIANGLE, "in a 10 100")
    # Nine steps of five slots leave 82:45, which zebra turns into 254:139.
    assert sim.loads(graph, sim.demands("a b 12"))["a>c"] == approx(120 * 139 / 393, abs=0.001)
    assert sim.loads(graph, sim.demands("in b 12"))["a>c"] == approx(120 * 45 / 127, abs=0.001)


def test_a_busy_detour_takes_nothing_and_the_result_says_why(sim):
    result = sim.json(sim.graph(*TRIANGLE), sim.demands("a b 12", "c b 7.5"))
    assert (result["finalPeak"], result["routeUpdates"]) == (120, 0)
    assert [link["reason"] for link in result["links"] if "reason" in link] == ["busy"]


def test_detoured_traffic_keeps_off_the_congested_link_at_the_next_hop(sim):
    # c's own shortest path to b leads back through a.
    files = sim.graph("a b", "a c", "c b 50"), sim.demands("a b 12")
    assert set(sim.loads(*files)) == {"a>b", "a>c", "c>b"}
    assert sim.json(*files)["detourLostPercent"] == 0

    # With too short a wait, a steps before c has heard.
    hasty = sim.json(*files, "--flood-delay", 3000, "--convergence-time", 100)
    assert hasty["detourLostPercent"] > 0


def test_an_ofa_label_keeps_a_dead_next_hop_for_the_drain_time(sim):
    # The link c-b fails under a's detour. c could go on through d, and a hears only after 0.7 s.
    files = sim.graph(*TRIANGLE, "c d", "d b"), sim.demands("a b 12")
    argv = *files, "--fail", "c:b", "--flood-delay", 600
    detoured_mbps = sim.loads(*argv, key="beforePercent")["c>b"] / 10
    lost_mbit = sim.json(*argv)["detourLostPercent"] / 100 * 12 * 120
    # 100 ms until c's LSP and SPF, 200 ms of drain time, and 10 ms to reach the kernel.
    assert lost_mbit / detoured_mbps == approx(0.31, abs=0.001)


def test_a_withdrawn_ofa_label_forwards_for_the_convergence_time(sim):
    # The surge congests c's only way to b in the OFA. a goes on sending there until it hears.
    files = sim.graph(*TRIANGLE), sim.demands("a b 12", "c b 1"), "--surge", "c:b=8@5"
    in_time, too_late = (sim.json(*files, "--flood-delay", ms) for ms in (1400, 1700))
    assert in_time["detourLostPercent"] == 0 < too_late["detourLostPercent"]


def test_the_first_step_waits_for_the_lsp_and_for_convergence(sim):
    done = sim.run(*sim.triangle, "--trace", "--convergence-time", 4000)
    waited = event_times(done, ": offloaded")[0] - event_times(done, ": congested")[0]
    assert waited == approx(4, abs=0.001)


def test_the_lsp_throttle_delays_the_first_step(sim):
    # The LSP for High Utilization at time 0 starts the throttle.
    files = sim.graph(*TRIANGLE), sim.demands("a b 7.5"), "--warm-up", 0, "--surge", "1.6@5"
    first = {
        seconds: event_times(sim.run(*files, "--trace", "--lsp-gen-interval", seconds), "offloaded")
        for seconds in (1, 30)
    }
    assert 7 < first[1][0] < 8.5 and 31 < first[30][0] < 33.5


def test_a_dry_run_moves_nothing(sim):
    result = sim.json(*sim.triangle, "--dry-run")
    assert (result["finalPeak"], result["routeUpdates"], result["lsps"]) == (120, 0, 1)


def test_a_surge_is_relieved_and_then_restored(sim):
    files = sim.graph(*TRIANGLE), sim.demands("a b 4", "b a 1")
    result = sim.json(*files, "--surge", "a:*=3@20-80")
    assert (result["durationSeconds"], result["offeredPeak"], result["reversals"]) == (200, 120, 1)
    assert 14 < result["reliefSeconds"] < 19
    assert sim.loads(*files, "--surge", "a:*=3@20-80") == {"a>b": 40, "b>a": 10}


def test_the_final_peak_covers_the_last_30_seconds(sim):
    files = sim.graph("a b"), sim.demands("a b 4"), *PLAIN, "--duration", 100
    assert sim.json(*files, "--surge", "2@10-70")["finalPeak"] == 40
    assert sim.json(*files, "--surge", "2@10-70.1")["finalPeak"] == 80


def test_a_series_may_be_one_file_or_several(sim):
    graph = sim.graph(*TRIANGLE)
    timed = sim.write("all.csv", "time,from,to,rate\n50,a,b,12M\n0,b,c,2M\n0,a,b,3M\n")
    files = sim.write("1.csv", "a,b,3M\nb,c,2M\n"), sim.write("2.csv", "a,b,12M\n")
    result = sim.json(graph, timed)
    assert result == sim.json(graph, *files, "--matrix-interval", 50)
    assert (result["durationSeconds"], result["offeredPeak"]) == (170, 120)
    assert sim.loads(graph, timed, key="beforePercent") == {"a>b": 30, "b>c": 20}
    assert set(sim.loads(graph, timed)) == {"a>b", "a>c", "c>b"}


def test_a_run_repeats_exactly_and_a_seed_changes_it(sim):
    argv = *sim.europe, "--fail", "Paris:Frankfurt", "--json", "--trace"
    first, again, other = sim.run(*argv), sim.run(*argv), sim.run(*argv, "--seed", 2)
    assert (first.stdout, first.stderr) == (again.stdout, again.stderr)
    assert first.stderr != other.stderr


def mesh(sim, seed, routers=14):
    """A random ring with chords, and demands that overload several of its links."""
    choose = random.Random(seed)
    pairs = [(n, (n + 1) % routers) for n in range(routers)]
    pairs += [choose.sample(range(routers), 2) for _ in range(routers)]
    links = [f"n{a} n{b} {choose.choice((10, 20))} {choose.choice((10, 40))}" for a, b in pairs]
    rows = [f"n{a} n{b} {choose.randint(1, 9)}" for a in range(routers) for b in range(routers)]
    files = sim.graph(*links), sim.demands(*rows)
    return *files, "--scale", 140 / sim.json(*files, *PLAIN)["offeredPeak"]


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("seed", range(3))
def test_giving_idle_engines_the_topology_changes_nothing(sim, seed, strategy):
    argv = *mesh(sim, seed), "--fail", "n0:n1", "--json", "--trace", "--strategy", strategy
    lazy, eager = sim.run(*argv), sim.run(*argv, "--wake-all")
    assert "offloaded" in lazy.stderr
    assert (lazy.stdout, lazy.stderr) == (eager.stdout, eager.stderr)


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("seed", range(6))
def test_overload_causes_no_loop_or_black_hole_and_nothing_beats_the_optimum(sim, seed, strategy):
    result = sim.json(*mesh(sim, seed), "--optimum", "--strategy", strategy)
    assert result["routeUpdates"] > 0 and result["detourLostPercent"] == 0
    assert result["optimum"] <= result["finalPeak"] <= result["offeredPeak"] + 0.01


@pytest.mark.parametrize(
    "links, demands, optimum",
    [
        (TRIANGLE, ["a b 12"], 60),
        (("a b", "a c 10 30", "c b 99 30"), ["a b 12"], 30),
        # Both reach t only over the two links into it.
        (("a t", "b t 10 20", "a b 10 100"), ["a t 9", "b t 6"], 50),
        # No cut is tight: four demands of two hops share the ring's eight one-way links.
        (("a b", "b c", "c d", "d a"), ["a c 5", "c a 5", "b d 5", "d b 5"], 50),
        (TRIANGLE, ["a b 0"], 0),
    ],
)
def test_the_optimum(sim, links, demands, optimum):
    assert sim.json(sim.graph(*links), sim.demands(*demands), "--optimum")["optimum"] == optimum


def test_a_sweep_ranks_each_failure_as_its_own_run_has_it(sim):
    files = sim.graph("a b", "a b", "a c", "c b 10 5", "b d"), sim.demands("a b 6", "a d 1")
    done = sim.run(*files, "--sweep")
    assert [line.split(",")[0] for line in done.stderr.splitlines()] == [
        f"dcm-sim: {n} of 4 failures done" for n in (1, 2, 3, 4)
    ]
    result = sim.json(*files, "--sweep", "--optimum")
    cases = result["sweep"]
    assert [case["from"] + case["to"] for case in cases] == ["ab", "ac", "bc", "bd"]
    assert (result["congestedFailures"], result["relievedFailures"]) == (1, 0)
    for case in cases:
        alone = sim.json(*files, "--optimum", "--fail", f"{case['fromIndex']}:{case['toIndex']}")
        assert all(alone[key] == value for key, value in case.items() if key in alone)
        assert {"finalPeak", "optimum", "reliefSeconds"} <= set(case)


def test_more_than_5000_routers(sim):
    # A tree, with the triangle at its root.
    links = [f"n{(n - 1) // 8} n{n} 10 100" for n in range(1, 5100)]
    graph = sim.graph(*links, "n0 b", "n0 c", "c b")
    result = sim.json(graph, sim.demands("n5099 b 12"), "--duration", 25, "--warm-up", 0)
    assert result["routers"] == 5102 and result["reliefSeconds"] < 20
