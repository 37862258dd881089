# SPDX-License-Identifier: GPL-2.0-or-later
"""One run of an FRR daemon, and whatever went wrong in it."""

import re
import signal
import socket
import subprocess
from pathlib import Path

from .node import Node
from .waiting import wait_for

CRASH = re.compile(r"ERROR: AddressSanitizer|runtime error:|Received signal|assertion .* failed")
OURS = re.compile(r"_dcm|dcm_|DCM|Congestion Mitigation")


def our_leaks(output: str) -> list[str]:
    """What LeakSanitizer and FRR's own accounting report of the modules.  FRR leaks too."""
    reports = re.findall(r"^Direct leak of .*\n(?: +#.*\n)+", output, re.MULTILINE)
    reports += re.findall(
        r"^.*active allocations in .*\n(?:.*memstats:.*\n)+", output, re.MULTILINE
    )
    return [report for report in reports if OURS.search(report)]


class Daemon:
    """Runs in the foreground, so that its exit status is known."""

    def __init__(self, node: Node, name: str, argv: list[str], run: int) -> None:
        self.node = node
        self.name = name
        self.killed = False
        self.output = node.logdir / f"{name}.{run}.out"
        self._socket = node.path(f"/run/frr/{name}.vty")
        self._socket.unlink(missing_ok=True)
        with self.output.open("w") as output:
            self.process = node.popen(argv, stdin=subprocess.DEVNULL, stdout=output, stderr=output)

    @property
    def running(self) -> bool:
        return self.process.poll() is None

    @property
    def memory_mb(self) -> float:
        """What it has in RAM, not counting files."""
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split("RssAnon:")[1].split()[0]) * 1024 / 1e6

    @property
    def sanitized(self) -> bool:
        return "libasan" in Path(f"/proc/{self.process.pid}/maps").read_text()

    def wait_until_ready(self) -> None:
        what = f"{self.node.name}'s {self.name} to start"
        wait_for(lambda: self._socket.exists() or not self.running, what, every=0.05)
        assert self.running, f"{self.node.name}: {self.name} ended:\n{self.output.read_text()}"

    def ask(self, *commands: str) -> tuple[int, str]:
        """The status and output of the last of some commands, sent as vtysh sends them."""
        with socket.socket(socket.AF_UNIX) as vty:
            vty.settimeout(60)
            vty.connect(str(self._socket))
            for line in ("enable", *commands):
                vty.sendall(line.encode(errors="surrogateescape") + b"\0")
                reply = bytearray()
                while reply[-4:-1] != b"\0\0\0":
                    data = vty.recv(1 << 16)
                    assert data, f"{self.node.name}: {self.name} hung up on {line!r}"
                    reply += data
        return reply[-1], reply[:-4].decode(errors="replace")

    def stop(self, how: signal.Signals) -> None:
        if not self.running:
            return
        self.killed = how == signal.SIGKILL
        self.process.send_signal(how)
        self.process.send_signal(signal.SIGCONT)
        try:
            self.process.wait(30)
        except subprocess.TimeoutExpired:
            self.process.send_signal(signal.SIGABRT)  # which logs where it hangs
            self.process.wait(30)

    def problems(self) -> list[str]:
        output = self.output.read_text(errors="replace")
        status = self.process.poll()
        who = f"{self.node.name}: {self.name}"
        if CRASH.search(output) or (status and not self.killed):
            log = (self.node.logdir / f"{self.name}.log").read_text(errors="replace")
            return [
                f"{who} failed, status {status}:\n{output[:6000]}\nIts log ends:\n{log[-3000:]}"
            ]
        return [f"{who} leaked:\n{leak}" for leak in our_leaks(output)]
