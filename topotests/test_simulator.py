# SPDX-License-Identifier: GPL-2.0-or-later
"""dcm-sim against real routers: one network and one failure, run both ways.

         r2 --X-- r4
        / |        | \\
      r1  |        |  r7
        \\ |        | / |
         r3 ----- r5   |
           \\           |
            r6 ------- r8

When r2-r4 fails, r3-r5 is offered far more than it carries, and r3 moves both its own traffic and
labelled transit traffic to the south. dcm-sim gets its topology from the routers' own database.
"""

import json
import subprocess

import pytest
from dcmtest import Network, overall

# Mbit/s and metric.
LINKS = {
    ("r1", "r2"): (30, 10),
    ("r1", "r3"): (30, 10),
    ("r2", "r3"): (20, 10),
    ("r2", "r4"): (10, 10),
    ("r3", "r5"): (10, 10),
    ("r3", "r6"): (10, 25),
    ("r4", "r5"): (10, 10),
    ("r4", "r7"): (20, 10),
    ("r5", "r7"): (20, 10),
    ("r6", "r8"): (10, 10),
    ("r7", "r8"): (20, 10),
}
# Steps of 4.5 points take r3-r5 from 113% to 82% and then 77%. Were one to end close to 80%,
# noise would decide whether there is another.
DEMANDS = {(1, 7): 5.7, (2, 7): 3, (3, 8): 2, (1, 4): 0.6, (7, 2): 3, (8, 1): 2, (4, 6): 1.5}
WARM_UP_S = 10
DURATION_S = 50


@pytest.fixture(scope="module")
def net():
    net = Network()
    for (a, b), (mbps, metric) in LINKS.items():
        net.link(a, b, mbps=mbps, metric=metric)
    for number in sorted({end for pair in DEMANDS for end in pair}):
        net.host(f"h{number}", f"r{number}", sid=True)
    with net:
        yield net


def simulate(net, folder, *options):
    dump, demands = folder / "database.json", folder / "demands.csv"
    status, output = net["r6"].vtysh("show isis database detail json")
    assert status == 0, output
    dump.write_text(output)
    demands.write_text("".join(f"r{a},r{b},{mbps} Mbit/s\n" for (a, b), mbps in DEMANDS.items()))
    argv = ["dcm-sim", str(dump), str(demands), "--json", *options]
    return json.loads(subprocess.run(argv, stdout=subprocess.PIPE, check=True).stdout)


def by_link(result, key):
    return {f"{link['from']}-{link['to']}": link[key] for link in result["links"]}


def test_the_database_gives_every_link_with_its_capacity_and_metric(net, tmp_path):
    result = simulate(net, tmp_path)
    expected = {f"{a}-{b}": given for ends, given in LINKS.items() for a, b in (ends, ends[::-1])}
    assert by_link(result, "capacityBps") == {name: m * 10**6 for name, (m, _) in expected.items()}
    assert by_link(result, "metric") == {name: metric for name, (_, metric) in expected.items()}


def test_loads_and_relief_time_agree(net, tmp_path):
    times = ["--warm-up", str(WARM_UP_S), "--duration", str(DURATION_S)]
    simulated = simulate(net, tmp_path, "--fail", "r2:r4", *times)
    assert simulated["offeredPeak"] > 110 and simulated["finalPeak"] < 90

    for (a, b), mbps in DEMANDS.items():
        net.flow(f"h{a}", f"h{b}", mbps, flows=4096)
    before = net.measure(WARM_UP_S).utilization
    net["r2"].ip("link set r2-r4 down")
    samples = net.watch(DURATION_S)
    final = overall(samples[-15:]).utilization
    last_congested = max(i for i, sample in enumerate(samples) if sample.peak >= 90)
    relief_s = sum(sample.seconds for sample in samples[: last_congested + 1])

    print(f"relief: real {relief_s:.1f} s, simulated {simulated['reliefSeconds']:.1f} s")
    for name, percent in sorted(by_link(simulated, "finalPercent").items()):
        print(f"{name}: real {final[name]:5.1f}%, simulated {percent:5.1f}%")
    assert before == pytest.approx(by_link(simulated, "beforePercent"), abs=5)
    assert final == pytest.approx(by_link(simulated, "finalPercent"), abs=5)
    assert simulated["reliefSeconds"] == pytest.approx(relief_s, rel=0.25)
    assert final["r6-r8"] > before["r6-r8"] + 30
