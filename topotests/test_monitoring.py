# SPDX-License-Identifier: GPL-2.0-or-later
"""YANG state and notifications, judged by libyang; metrics, judged by Prometheus; odd names."""

import contextlib
import json
import os
import re
import signal
import subprocess
import urllib.parse
import urllib.request
from pathlib import Path

import pytest
from dcmtest import Network, shares, show, wait_for
from dcmtest.framework import in_netns
from dcmtest.yang import state, yanglint
from prometheus_client.parser import text_string_to_metric_families

ROOT = Path(__file__).parents[1]
DCM = "router isis 1\ndcm\n"
H2 = "10.102.0.0/16"
ODD_LIST = '{port}%s%n"\\<&>'
# isisd reduces the names of other routers to ASCII, but its own can hold any bytes.
ODD_HOST = 'r3"}\\%n|{to}'
OWN_NAME = "r1é".encode() + b"\x1b[2J\xff\xed\xb0\x80\xef\xbf\xbf\xc0\xaf\xe2"
OWN_NAME_SHOWN = r"r1é\x1b[2J\xff\xed\xb0\x80\xef\xbf\xbf\xc0\xaf\xe2"
# zebra itself aborts on an interface whose name is not valid in YANG.
ODD_INTERFACE = "a\\|},=€😀\x9b"
ODD_INTERFACE_SHOWN = r"a\|},=€😀\xc2\x9b"


@pytest.fixture(scope="module")
def net():
    net = Network(is_type="level-2-only", dcm="step 10")
    net.router("r1", config="debug isis dcm")
    for a, b in ("r1", "r2"), ("r1", "r3"), ("r2", "r3"):
        net.link(a, b, mbps=2)
    net.host("h1", "r1")
    net.host("h2", "r2")
    with net:
        yield net


@pytest.fixture
def r1(net):
    show.wait_until_calm(*net.routers.values())
    net["r1"].vty("clear isis dcm damping")
    return net["r1"]


def relieve(net):
    net.flow("h1", "h2", 2.1)
    show.wait_for_reason(net["r1"], H2, "relieved")
    net.watch(3)


def flatten(tree, path=""):
    """Leaves by path, in a spelling that YANG's JSON and FRR's have in common."""
    if isinstance(tree, list):
        path, tree = path.removesuffix("s"), dict(enumerate(tree))
    if not isinstance(tree, dict):
        return {path: str(tree)}
    members = (
        flatten(value, f"{path}/{key}".replace("-", "").lower()) for key, value in tree.items()
    )
    return {name: value for member in members for name, value in member.items()}


def metrics(router):
    """By name, the labels and value of each sample, once promtool has accepted them."""
    text = router.run(["frr-dcm-exporter", "--once"])
    done = subprocess.run(
        ["promtool", "check", "metrics"], input=text, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr + done.stdout
    found = {}
    for family in text_string_to_metric_families(text):
        for sample in family.samples:
            found.setdefault(sample.name, []).append((sample.labels, sample.value))
    return found


@contextlib.contextmanager
def running(router, argv):
    with (router.logdir / f"{argv[0]}.out").open("a") as output:
        process = router.popen(argv, stdout=output, stderr=output)
    try:
        yield process
    finally:
        process.terminate()
        process.wait()


def fetch(router, port, path):
    """From the router's own loopback. None while nothing listens there."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with in_netns(router.pid), contextlib.suppress(OSError):
        return opener.open(f"http://127.0.0.1:{port}{path}", timeout=30).read().decode()
    return None


def listening(router):
    return re.findall(r"LISTEN +\d+ +\d+ +(\S+)", router.run(["ss", "-ltn"]))


def test_the_state_is_valid_and_is_what_the_show_commands_say(net, r1):
    relieve(net)
    r1.configure(DCM + "payload-mtu 1599")
    try:
        (instance,) = state(r1)
        shown = show.summary(r1) | show.summary(r1, "interface") | show.summary(r1, "offload")
    finally:
        r1.configure(DCM + "no payload-mtu")
    assert instance["finding"] and instance["interface"] and instance["route"]
    route = next(route for route in instance["route"] if route["prefix"] == H2)
    assert float(route["share-percent"]) == pytest.approx(shares(r1.fib()[H2])["r1-r3"], abs=0.5)

    modelled, shown = flatten(instance), flatten(shown)
    assert set(modelled) == {path for path in shown if "/router/" not in path}
    moving = re.compile("load|kernel|sample|idle")
    assert [p for p in modelled if modelled[p] != shown[p] and not moving.search(p)] == []

    instance["interface"][0]["phase"] = "bogus"
    broken = json.dumps({"frr-dcm-state:dcm": {"instance": [instance]}})
    assert yanglint(broken, "data").returncode != 0


def test_one_leaf_can_be_asked_for(r1):
    instance = "/instance[protocol='isis'][vrf='default'][name='1']"
    (found,) = state(r1, f"{instance}/interface[name='r1-r3']/capacity-bps")
    assert found["interface"] == [{"name": "r1-r3", "capacity-bps": "2000000"}]
    for absent in instance.replace("'1'", "'2'"), f"{instance}/interface[name='nowhere']":
        _, text = r1.daemons["isisd"].ask(f"show yang operational-data /frr-dcm-state:dcm{absent}")
        assert json.loads(text) == {}


def test_notifications(net, r1):
    logged = len(r1.log())
    r1.configure(DCM + "damping changes 1 window 600 hold 60 max-hold 900")
    relieve(net)
    for change in "down", "up":
        net["r3"].ip(f"link set r3-r2 {change}")
        net.watch(8)
    wait_for(lambda: show.summary(r1)["dampedRoutes"])
    r1.configure(DCM + "no damping")

    sent = {}
    for text in re.findall(r"DCM: notification (.*)", r1.log()[logged:]):
        done = yanglint(text, "notif")
        assert done.returncode == 0, done.stderr + text
        ((name, content),) = json.loads(text).items()
        sent.setdefault(name.removeprefix("frr-dcm-state:"), content)
    assert list(sent) == ["congested", "relieved", "suppressed"]
    assert sent["congested"]["interface"] == sent["relieved"]["interface"] == "r1-r2"
    assert float(sent["congested"]["load-percent"]) >= 90
    assert float(sent["relieved"]["load-percent"]) <= 80
    assert sent["suppressed"]["hold-ms"] == 60000 and sent["suppressed"]["prefix-count"] >= 2


def test_prometheus_scrapes_an_offload_and_raises_an_alert(net, r1, tmp_path):
    config = tmp_path / "prometheus.yml"
    job = {"job_name": "dcm", "static_configs": [{"targets": ["127.0.0.1:9793"]}]}
    settings = {
        "global": {"scrape_interval": "2s", "evaluation_interval": "2s"},
        "rule_files": [str(ROOT / "monitoring/alerts.yml")],
        "scrape_configs": [job],
    }
    config.write_text(json.dumps(settings))
    prometheus = ["prometheus", f"--config.file={config}", f"--storage.tsdb.path={tmp_path}/data"]

    def query(expression):
        answer = fetch(r1, 9090, "/api/v1/query?query=" + urllib.parse.quote(expression))
        return (
            [float(found["value"][1]) for found in json.loads(answer)["data"]["result"]]
            if answer
            else []
        )

    assert listening(r1) == []
    relieve(net)
    with running(r1, ["frr-dcm-exporter"]):
        assert wait_for(lambda: listening(r1)) == ["127.0.0.1:9793"]
        with running(r1, [*prometheus, "--web.listen-address=127.0.0.1:9090"]):
            link = '{interface="r1-r2",area="1",vrf="default"}'
            (share,) = wait_for(lambda: query("frr_dcm_interface_offloaded_ratio" + link), every=2)
            assert 100 * share == pytest.approx(shares(r1.fib()[H2])["r1-r3"], abs=0.5)
            load = net.measure(4).mbps["r1-r2"] * 1e6 / 8
            assert query("frr_dcm_interface_load_bytes_per_second" + link) == [
                pytest.approx(load, rel=0.1)
            ]
            assert query("frr_dcm_interface_congested" + link) == [1]
            assert query('ALERTS{alertname="DcmLongOffload",interface="r1-r2"}') == [1]
            assert query('ALERTS{alertname!="DcmLongOffload"}') == []


def test_the_alert_rules_fire_when_they_should_and_use_real_metrics(net, r1):
    done = subprocess.run(
        ["promtool", "test", "rules", ROOT / "monitoring/alerts_test.yml"],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    r1.configure(DCM + "ip prefix-list typo")
    found = metrics(r1)
    r1.configure(DCM + "no ip prefix-list typo")
    assert set(re.findall(r"frr_dcm_\w+", (ROOT / "monitoring/alerts.yml").read_text())) <= set(
        found
    )
    assert [(labels["finding"], labels["severity"]) for labels, _ in found["frr_dcm_findings"]] == [
        ("prefix-list", "error")
    ]
    manual = (ROOT / "docs/monitoring.md").read_text()
    assert [name for name in found if f"`{name.removeprefix('frr_dcm_')}`" not in manual] == []


def test_the_exporter_outlasts_a_daemon_that_hangs(net):
    r3 = net["r3"]
    isisd = r3.daemons["isisd"].process
    with running(r3, ["frr-dcm-exporter"]) as exporter:
        assert "frr_dcm_up 1.0" in wait_for(lambda: fetch(r3, 9793, "/metrics"))
        status, text = r3.execute(["frr-dcm-exporter"])
        assert status == 1 and "cannot listen on '127.0.0.1' port 9793" in text
        isisd.send_signal(signal.SIGSTOP)
        try:
            text = wait_for(
                lambda: "frr_dcm_up 0" in (page := fetch(r3, 9793, "/metrics")) and page
            )
        finally:
            isisd.send_signal(signal.SIGCONT)
        assert "frr_dcm_interface" not in text
        wait_for(lambda: "frr_dcm_up 1.0" in fetch(r3, 9793, "/metrics"))
    assert exporter.returncode == 0
    status, text = r3.execute(["frr-dcm-exporter", "--port", "70000"])
    assert status == 2 and "'70000' is not a port" in text


def test_odd_host_and_list_names_stay_text(net, r1):
    for router, name in (r1, os.fsdecode(OWN_NAME)), (net["r3"], ODD_HOST):
        # vtysh keeps this command to itself.
        router.daemons["isisd"].ask("configure terminal", f"hostname {name}")
        router.configure("interface lo\nisis metric 11")  # for a new LSP
    relieve(net)
    shown = show.route(r1, H2)
    assert shown["detour"]["routers"] == [OWN_NAME_SHOWN, ODD_HOST, "r2"]
    assert f"{OWN_NAME_SHOWN} -> {ODD_HOST} -> r2" in r1.vty(f"show isis dcm prefix {H2}")
    route = next(route for route in state(r1)[0]["route"] if route["prefix"] == H2)
    assert route["detour"]["nexthop"][0]["neighbor"] == ODD_HOST
    assert route["bottleneck"]["from"] == shown["bottleneck"]["from"]

    r1.configure(f"{DCM}ip prefix-list {ODD_LIST}")
    try:
        assert show.route(r1, H2)["explanation"].startswith(f"ip prefix-list {ODD_LIST} does not")
        assert f"prefix-list {ODD_LIST} is not defined" in r1.vty("show isis dcm")
        assert ODD_LIST in state(r1)[0]["finding"][0]["message"]
    finally:
        r1.configure(f"{DCM}no ip prefix-list {ODD_LIST}")


def test_an_odd_interface_name_stays_text(r1):
    shown = ODD_INTERFACE_SHOWN
    r1.run(["ip", "link", "add", ODD_INTERFACE, "up", "type", "dummy"])
    try:
        r1.run(["ip", "address", "add", "10.9.0.1/24", "dev", ODD_INTERFACE])
        r1.configure(f"interface {ODD_INTERFACE}\nip router isis 1")
        wait_for(lambda: f"the capacity of {shown} is unknown" in r1.vty("show isis dcm"))
        assert show.interface(r1, ODD_INTERFACE)["name"] == shown
        assert f"  {shown}  " in r1.vty("show isis dcm interface")
        assert shown in [found["name"] for found in state(r1)[0]["interface"]]
        assert shown in [labels["interface"] for labels, _ in metrics(r1)["frr_dcm_interface_up"]]
    finally:
        r1.run(["ip", "link", "del", ODD_INTERFACE])


def test_several_areas_and_vrfs(net, r1):
    r1.ip("link add blue up type vrf table 9")
    for name, master in ("d2", ""), ("d3", "master blue"):
        r1.ip(
            f"link add {name} up {master} type dummy", f"address add 10.9.{name[1]}.1/24 dev {name}"
        )
    r1.configure("""
        router isis 2
         net 49.0002.0000.0000.0001.00
         dcm
        exit
        exit
        router isis 3 vrf blue
         net 49.0003.0000.0000.0001.00
         dcm
        exit
        exit
        interface d2
         ip router isis 2
        interface d3
         ip router isis 3""")

    def measured(scope):
        return {
            (instance["vrf"], instance["name"]): [
                i["name"] for i in instance["interfaces"] if "loadBps" in i
            ]
            for instance in r1.json(f"show isis {scope} dcm interface")["instances"]
        }

    default = {("default", "1"): ["r1-r2", "r1-r3"], ("default", "2"): ["d2"]}
    blue = {("blue", "3"): ["d3"]}
    wait_for(lambda: measured("vrf all") == default | blue)
    assert measured("") == default and measured("vrf blue") == blue
    assert re.findall(r"Area .*", r1.vty("show isis vrf all dcm")) == [
        f"Area {name}, VRF {vrf}" for vrf, name in default | blue
    ]

    assert r1.vtysh("isis vrf blue dcm pause") == (0, "")
    paused = {("default", "1"): False, ("default", "2"): False, ("blue", "3"): True}
    assert {(i["vrf"], i["name"]): i["paused"] for i in state(r1)} == paused
    assert {(n["vrf"], n["area"]): value for n, value in metrics(r1)["frr_dcm_paused"]} == paused
