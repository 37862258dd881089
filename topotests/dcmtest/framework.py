# SPDX-License-Identifier: GPL-2.0-or-later
"""FRR's topotest framework, which makes the namespaces and log folders, fitted to the guest.

Starting a process costs the guest some 50 ms, so what the framework does by running a
command for each setting is done here with system calls.  FRR's own tests load this as a
pytest plugin, to start as quickly.
"""

import contextlib
import os
import re
import shlex
import subprocess
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from lib import micronet_compat, topotest
from lib.topogen import Topogen
from munet import base
from munet.config import ConfigOptionsProxy

from .waiting import wait_for

RUNDIR = Path("/tmp/topotests")
TOOLS = Path("/usr/lib/dcmlab")
# The guest has MPLS.  The host's kernel, on which some benchmarks run, need not.
HAS_MPLS = Path("/proc/sys/net/mpls").exists()


@contextlib.contextmanager
def in_netns(pid: int) -> Iterator[None]:
    """Move this thread, and what it starts, into the network namespace of a process."""
    with open("/proc/thread-self/ns/net") as home, open(f"/proc/{pid}/ns/net") as there:
        os.setns(there)
        try:
            yield
        finally:
            os.setns(home)


def sysctl_path(name: str) -> Path:
    """As for sysctl(8), a name with slashes may have dots in it, as a VLAN's does."""
    return Path("/proc/sys", name if "/" in name else name.replace(".", "/"))


def _sysctl_assure(node: Any, name: str, value: Any, raises: bool = False) -> None:
    words = value if isinstance(value, list) else [value]
    # The framework also sets limits that the guest's small kernel lacks, and a host's keeps.
    with in_netns(node.pid if node else os.getpid()), contextlib.suppress(OSError):
        sysctl_path(name).write_text(" ".join(map(str, words)))


def _sysctl_atleast(node: Any, name: str, value: Any, raises: bool = False) -> None:
    with in_netns(node.pid if node else os.getpid()):
        path = sysctl_path(name)
        present = [int(word) for word in path.read_text().split()] if path.exists() else []
    wanted = value if isinstance(value, list) else [value]
    if present:
        _sysctl_assure(node, name, [max(pair) for pair in zip(present, wanted, strict=True)])


_start_node = micronet_compat.Node.__init__


def _start_node_and_wait(node: Any, *arguments: Any, **options: Any) -> None:
    """The framework waits only for namespaces other than the network's, which ours are too."""
    _start_node(node, *arguments, **options)
    command = Path(f"/proc/{node.pid}/comm")
    wait_for(lambda: command.read_text() == "sleep\n", "hold-namespaces", every=0.005)


@contextlib.contextmanager
def one_shell_per_node() -> Iterator[None]:
    """Hold back the commands that set up new nodes, and run each node's in one shell."""
    scripts: dict[Any, list[str]] = {}

    def hold(node: Any, command: str | list[str], **_options: Any) -> tuple[int, str, str]:
        line = command if isinstance(command, str) else shlex.join(command)
        # The guest has no cgroups to carry over, and no one reads the list of namespaces.
        if not re.search(r"/sys/fs/cgroup|^ls ", line):
            scripts.setdefault(node, []).append(line)
        return 0, "", ""

    base.LinuxNamespace._cmd_status = hold
    try:
        yield
    finally:
        del base.LinuxNamespace._cmd_status
    for node, lines in scripts.items():
        enter = ["nsenter", f"--target={node.pid}", "--mount", "--net", "--uts"]
        subprocess.run([*enter, "sh", "-ec", "\n".join(lines)], check=True)


def new_topogen() -> Any:
    """An empty topology, with a log folder of its own."""
    test = os.environ.get("PYTEST_CURRENT_TEST", "demo")
    name = Path(test.split("::")[0]).stem
    logdir = RUNDIR / f"{name}-{len(list(RUNDIR.glob(f'{name}-*'))) + 1}"

    # The demo has no pytest, so every option of the framework keeps its default.
    option = types.SimpleNamespace(rundir=str(RUNDIR))
    config = types.SimpleNamespace(option=option, getoption=lambda _name: None)
    topotest.g_pytest_config = ConfigOptionsProxy(config)
    topotest.get_logs_path = lambda _rundir: str(logdir)
    with one_shell_per_node():
        return Topogen(None, name)


micronet_compat.Node.__init__ = _start_node_and_wait
topotest.module_present = lambda _name, load=True: HAS_MPLS
topotest.sysctl_assure = _sysctl_assure
topotest.sysctl_atleast = _sysctl_atleast
base.get_our_script_path = lambda _name: str(Path(__file__).with_name("hold-namespaces"))
