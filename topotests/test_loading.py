# SPDX-License-Identifier: GPL-2.0-or-later
"""A module in the wrong FRR, or missing: the message names the fix, and IS-IS keeps running."""

import re
import shutil
from pathlib import Path

import pytest
from dcmtest import Network, wait_for
from dcmtest.daemon import Daemon
from dcmtest.running import CONFIG, running

(MODULES,) = Path("/usr/lib").glob("*/frr/modules")
FIX = 'Install the frr and frr-dcm packages of one "./dcmlab package" run'
HINT = 'needs the dcm module: add "-M dcm" to isisd_options in /etc/frr/daemons and restart isisd'
DCM_NODE = "dcm\n affinity congestion congested\n offload algorithm 0 via 128\n dry-run\nexit"


@pytest.fixture(scope="module")
def net():
    net = Network(modules=False)
    net.router("r2", legacy=True)
    net.link("r1", "r2")
    with net:
        yield net


@pytest.fixture
def modules(tmp_path_factory):
    """A copy of the module directory."""
    return shutil.copytree(MODULES, tmp_path_factory.mktemp("frr") / "modules")


def for_another_version(module):
    """As if built against FRR 10.2: change the version that it compares with."""
    data = module.read_bytes()
    assert b"\x0010.3\0" in data
    module.write_bytes(data.replace(b"\x0010.3\0", b"\x0010.2\0"))


def restart_with(router, modules, *names):
    """What the daemons print when started with -M dcm."""
    router.stop(*reversed(names))
    output = ""
    for name in names:
        argv = [f"/usr/lib/frr/{name}", "-P", "0", "--moduledir", str(modules), "-M", "dcm"]
        router.daemons[name] = Daemon(router, name, argv, 100)
        router.daemons[name].wait_until_ready()
        output += router.daemons[name].output.read_text()
    router.run(["vtysh", "-b"])
    return output


def wait_for_adjacency(router):
    wait_for(lambda: "Up" in router.vty("show isis neighbor"), "the adjacency", 60)


def test_a_command_whose_module_is_not_loaded_names_the_option(net):
    r1 = net["r1"]
    before = running(r1)
    for commands in (
        ["show isis dcm"],
        ["configure terminal", "router isis 1", "dcm"],
        ["configure terminal", "interface r1-r2", "isis dcm capacity 10"],
    ):
        status, output = r1.vtysh(*commands)
        assert status != 0 and HINT in output, output
    assert running(r1) == before


@pytest.mark.parametrize(
    "node", [DCM_NODE, DCM_NODE.removesuffix("\nexit")], ids=["exit", "no-exit"]
)
def test_booting_without_the_module_keeps_the_rest_of_the_file(net, node):
    r1 = net["r1"]
    saved, before = r1.path(CONFIG).read_text(), running(r1)
    r1.path(CONFIG).write_text(saved.replace("router isis 1\n", f"router isis 1\n{node}\n", 1))
    try:
        r1.stop("isisd")
        r1.start("isisd", configure=False)
        status, output = r1.execute(["vtysh", "-b"])
    finally:
        r1.path(CONFIG).write_text(saved)
    assert status != 0 and output.count(HINT) == 1, output
    assert running(r1) == before
    wait_for_adjacency(r1)


def test_a_module_that_is_not_installed(net, tmp_path):
    argv = ["/usr/lib/frr/isisd", "--moduledir", str(tmp_path), "-M", "dcm"]
    status, output = net["r1"].execute(argv)
    assert status == 1
    assert 'cannot load module "dcm": install the build of it that is made for FRR 10.3' in output
    assert 'or remove "-M dcm" from isisd_options in /etc/frr/daemons' in output


def test_a_daemon_that_has_no_dcm_module(net):
    r1 = net["r1"]
    daemon = Daemon(r1, "staticd", ["/usr/lib/frr/staticd", "-P", "0", "-M", "dcm"], 100)
    r1.daemons["staticd"] = daemon
    daemon.wait_until_ready()
    r1.stop("staticd")
    assert 'remove "-M dcm" from staticd_options' in daemon.output.read_text()


def test_modules_built_for_another_version(net, modules):
    r1 = net["r1"]
    for name in ("zebra", "isisd"):
        for_another_version(modules / f"{name}_dcm.so")
    output = restart_with(r1, modules, "zebra", "isisd")
    for name in ("zebra", "isisd"):
        why = "the module was built for FRR 10.2, but this is FRR 10.3"
        assert f"{name}: running without DCM: {why}. {FIX}" in output
    wait_for_adjacency(r1)


def test_modules_in_stock_frr(net, modules):
    r2 = net["r2"]
    output = restart_with(r2, modules, "zebra", "isisd")
    for name in ("zebra", "isisd"):
        why = "this FRR 10.3 lacks the patches of frr-dcm"
        assert f"{name}: running without DCM: {why}. {FIX}" in output
    assert "DCM is not running" in r2.vty("show modules")
    wait_for_adjacency(r2)


def test_vtysh_survives_a_plugin_that_it_cannot_use(net, modules):
    r1 = net["r1"]
    for_another_version(modules / "vtysh_dcm.so")
    (modules / "vtysh_broken.so").write_text("not a library")
    r1.run(["mount", "--bind", str(modules), str(MODULES)])
    try:
        status, output = r1.vtysh("show isis summary")
    finally:
        r1.run(["umount", str(MODULES)])
    assert status == 0 and "Area 1" in output
    assert "vtysh: running without DCM: the module was built for FRR 10.2" in output
    assert re.search(r"Ignoring \S+/vtysh_broken.so .*made for FRR 10.3", output)
