# SPDX-License-Identifier: GPL-2.0-or-later
"""One step over 10,000 prefixes, until it is in the kernel.

With --labels they are at 1,000 routers, which takes a kernel with MPLS.  Without, all are at
a neighbour, and the detour is a parallel link.
"""

import contextlib
import itertools
import statistics
import sys

from dcmtest.carrier import carrier, mesh, prefixes
from dcmtest.lsp import Phantom
from measure import check
from steps import INTERVAL, baseline_ms, steps

PREFIXES, UNTOUCHED = 10000, 1000
MOST_TIMES = 2


def main() -> bool:
    labels = "--labels" in sys.argv
    phantoms = mesh(1000, PREFIXES) if labels else {2: Phantom(2, prefixes=prefixes(PREFIXES))}
    untouched = [prefix.replace("20.", "30.", 1) for prefix in prefixes(UNTOUCHED)]
    phantoms[2].prefixes += untouched
    lists = "ip prefix-list MOVE seq 1 deny 30.0.0.0/8 le 32\nip prefix-list MOVE seq 2 permit any"

    with (
        carrier(phantoms, dcm=f"{INTERVAL}\nip prefix-list MOVE", config=lists) as net,
        contextlib.closing(steps(net, 0.01 if labels else 0.001)) as endless,
    ):
        taken = list(itertools.islice(endless, 4))
        moved = sorted(set(net.prefixes) - set(untouched))
        baseline = statistics.median(baseline_ms(net, moved))

    print(f"{len(moved)} prefixes, {'with labels, in the guest' if labels else 'with no labels'}")
    print("Step      ms  CPU ms  SPF runs  Routes sent  Nexthops and groups")
    for number, step in enumerate(taken, 1):
        print(
            f"{number:4} {step.ms:7.0f} {step.cpu_ms:7.0f} {step.spf_runs:9}"
            f" {step.changes.routes.total():12} {step.changes.groups:20}"
        )
    times = statistics.median(step.ms for step in taken) / baseline
    met = check(
        times <= MOST_TIMES, f"{times:.1f} times ip's {baseline:.0f} ms, against {MOST_TIMES}"
    )
    met &= check(not any(step.spf_runs for step in taken), "no SPF")
    once = all(step.changes.routes == dict.fromkeys(moved, 1) for step in taken)
    return met & check(once, f"each route sent once, and none of {UNTOUCHED} others")


if __name__ == "__main__":
    sys.exit(not main())
