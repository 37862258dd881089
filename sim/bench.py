#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Benchmarks dcm-sim on a folder of REPETITA networks.

If the folder has a cases.tsv (network, fail, scale, optimum, and a reference peak for each
strategy), every row is run and compared with it. Then networks are timed. The exit status is 1
if a target is missed.
"""

import argparse
import csv
import json
import os
import statistics
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

CASE_PEAK = 110.0
CASE_TOLERANCE = 0.5
OPTIMUM_TOLERANCE = 0.1
# The peak is of a fluid, so a run that changes nothing differs from plain routing by rounding.
WORSE_TOLERANCE = 0.01
TIMED_PEAKS = (110, 200)
FAILURES_TRIED = 8

# Network, CPU seconds, MB. Tinet stands for a network of 50 routers.
TARGETS = (("Tinet", 1, None), ("TataNld", 10, None), ("Kdl", 300, 2000))


@dataclass
class Run:
    result: dict[str, Any]
    cpu_s: float
    memory_mb: float


def simulate(network: Path, *options: str) -> Run:
    """Runs dcm-sim on NETWORK.graph and NETWORK.demands."""
    command = [os.environ.get("DCM_SIM", "dcm-sim"), f"{network}.graph", f"{network}.demands"]
    with subprocess.Popen([*command, "--json", *options], stdout=subprocess.PIPE) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"bench: dcm-sim failed on {network.name} {' '.join(options)}")
    return Run(json.loads(output), usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6)


def check(met: bool, text: str) -> bool:
    print(f"{'ok    ' if met else 'MISSED'} {text}")
    return met


def read_cases(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        reader = csv.DictReader(file, delimiter="\t", restval="")
        missing = {"network", "fail", "scale", "optimum"} - set(reader.fieldnames or ())
        if missing:
            sys.exit(f"bench: {path} has no column {', '.join(sorted(missing))}")
        return list(reader)


@dataclass
class Case:
    row: dict[str, str]
    plain: dict[str, Any]
    result: dict[str, Any]

    @property
    def relieved(self) -> bool:
        return bool(self.result["finalPeak"] < self.result["settings"]["congestion"])


def run_case(folder: Path, row: dict[str, str], strategy: str, extra: list[str]) -> Case:
    network = folder / row["network"]
    options = ["--fail", row["fail"], "--scale", row["scale"], *extra]
    plain = simulate(network, *options, "--strategy", "none", "--optimum").result
    result = simulate(network, *options, "--strategy", strategy).result
    relief = "never" if result["reliefSeconds"] is None else f"{result['reliefSeconds']:.1f}"
    reasons = {link["reason"] for link in result["links"] if "reason" in link}
    print(
        f"{row['network']:18} {row['fail']:6} {result['offeredPeak']:7.1f}"
        f" {plain['optimum']:7.1f} {row['optimum']:>6} {result['finalPeak']:7.1f}"
        f" {row.get(strategy, '-'):>6} {relief:>7} {result['reversals']:9}"
        f"  {' '.join(sorted(reasons))}".rstrip(),
        flush=True,
    )
    return Case(row, plain, result)


def summarize(cases: list[Case], strategy: str) -> None:
    relieved = [case for case in cases if case.relieved]
    print(f"\n{strategy} relieves {len(relieved)} of {len(cases)}")
    if strategy in cases[0].row:
        threshold = cases[0].result["settings"]["congestion"]
        reference = [case for case in cases if float(case.row[strategy]) < threshold]
        both = sum(case.relieved for case in reference)
        print(f"the reference relieves {len(reference)}; {both} are relieved in both")
    if relieved:
        times = [case.result["reliefSeconds"] for case in relieved]
        print(f"relief takes {statistics.median(times):.1f} s (median), at most {max(times):.1f} s")
    lost = [
        statistics.mean(run["lostPercent"] for run in runs)
        for runs in ([case.result for case in cases], [case.plain for case in cases])
    ]
    print(f"mean loss is {lost[0]:.3f}%, against {lost[1]:.3f}% under plain routing")
    moving = sum(
        (case.result["lastUpdateSeconds"] or 0) > case.result["durationSeconds"] - 30
        for case in cases
    )
    print(f"{moving} still move traffic in their last 30 s")
    stranded = sum(case.result["detourLostPercent"] > 0 for case in cases)
    print(f"{stranded} lose traffic on a detour, to a loop or a missing label")


def bench_cases(folder: Path, strategy: str, extra: list[str]) -> bool:
    rows = read_cases(folder / "cases.tsv")
    if not rows:
        sys.exit(f"bench: {folder / 'cases.tsv'} has no rows")
    print("Network            Fails  Offered Optimum   Ref.   Final   Ref.  Relief Reversals  Stop")
    cases = [run_case(folder, row, strategy, extra) for row in rows]
    summarize(cases, strategy)

    offered = max(abs(case.result["offeredPeak"] - CASE_PEAK) for case in cases)
    optimum = max(abs(case.plain["optimum"] - float(case.row["optimum"])) for case in cases)
    worse = [
        f"{case.row['network']} {case.row['fail']}"
        for case in cases
        if case.result["finalPeak"] > case.plain["finalPeak"] + WORSE_TOLERANCE
    ]
    return all(
        [
            check(offered <= CASE_TOLERANCE, f"offeredPeak is within {offered:.3f} of 110"),
            check(
                optimum <= OPTIMUM_TOLERANCE, f"the optimum is within {optimum:.2f} of its column"
            ),
            check(not worse, f"worse than plain routing: {', '.join(worse) or 'none'}"),
        ]
    )


def worst_failure(network: Path) -> tuple[str, float]:
    """Of the busiest links' failures, the worst that gives DCM work to do, and its peak."""
    quick = ["--strategy", "none", "--warm-up", "0", "--duration", "1"]
    links = simulate(network, *quick).result["links"]
    links.sort(key=lambda link: -link["offeredPercent"])
    # A leading zero makes a number an index, even where labels are numbers too.
    pairs = ("0{}:0{}".format(*sorted((link["fromIndex"], link["toIndex"]))) for link in links)
    peaks = {
        pair: simulate(network, *quick, "--fail", pair).result["offeredPeak"]
        for pair in list(dict.fromkeys(pairs))[:FAILURES_TRIED]
    }
    ranked = sorted(peaks.items(), key=lambda item: -item[1])
    for pair, peak in ranked:
        scale = repr(CASE_PEAK / (peak or 1))
        trial = simulate(network, "--fail", pair, "--scale", scale, "--duration", "10")
        if trial.result["routeUpdates"]:
            return pair, peak
    return ranked[0]


def time_network(network: Path, strategy: str, extra: list[str]) -> list[Run]:
    failure, peak = worst_failure(network)
    runs = []
    for wanted in TIMED_PEAKS:
        options = ["--fail", failure, "--scale", repr(wanted / (peak or 1)), *extra]
        run = simulate(network, *options, "--strategy", strategy)
        plain = simulate(network, *options, "--strategy", "none")
        print(
            f"{network.name:18} {run.result['routers']:7} {run.result['offeredPeak']:7.0f}"
            f" {run.result['routeUpdates']:8} {run.cpu_s:7.2f} {run.memory_mb:5.0f}"
            f" {plain.cpu_s:12.2f} {plain.memory_mb:5.0f}",
            flush=True,
        )
        runs.append(run)
    return runs


def bench_speed(folder: Path, names: list[str], strategy: str, extra: list[str]) -> bool:
    targets = [target for target in TARGETS if target[0] in names]
    print("Network            Routers Offered  Updates   CPU s    MB  No DCM: CPU s   MB")
    runs = {
        name: time_network(folder / name, strategy, extra)
        for name in [target[0] for target in targets] or names
    }
    met = True
    for name, seconds, megabytes in targets:
        met &= check(max(run.cpu_s for run in runs[name]) < seconds, f"{name} in under {seconds} s")
        if megabytes:
            used = max(run.memory_mb for run in runs[name])
            met &= check(used < megabytes, f"{name} in under {megabytes} MB")
    for name in (target[0] for target in TARGETS if target not in targets):
        print(f"not measured: the folder has no {name}")
    return met


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="dcmlab bench", description=__doc__, epilog="Other options go to dcm-sim."
    )
    examples = Path(__file__).resolve().parent.parent / "examples" / "networks"
    parser.add_argument("folder", nargs="?", type=Path, default=examples)
    parser.add_argument("--strategy", default="stepwise")
    parser.add_argument("--only", choices=("cases", "speed"))
    args, extra = parser.parse_known_args()

    names = sorted(
        path.stem for path in args.folder.glob("*.graph") if path.with_suffix(".demands").exists()
    )
    if not names:
        sys.exit(f"bench: {args.folder} holds no pair of NAME.graph and NAME.demands")
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

    met = True
    if args.only == "cases" or (not args.only and (args.folder / "cases.tsv").exists()):
        met &= bench_cases(args.folder, args.strategy, extra)
        print()
    if args.only != "cases":
        met &= bench_speed(args.folder, names, args.strategy, extra)
    return 0 if met else 1


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (OSError, ValueError) as error:
        sys.exit(f"bench: {error}")
