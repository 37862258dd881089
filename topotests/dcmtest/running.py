# SPDX-License-Identifier: GPL-2.0-or-later
"""A router's whole configuration: reading it, booting from a file, and frr-reload."""

import re

from .router import Router

RELOAD = "/usr/lib/frr/frr-reload.py"
CONFIG = "/etc/frr/frr.conf"


def running(router: Router) -> str:
    return router.run(["vtysh", "-c", "show running-config no-header"])


def block(config: str, head: str) -> list[str]:
    """The lines indented under a line, such as " dcm", without their indentation."""
    depth = len(head) - len(head.lstrip())
    found = re.search(rf"^{re.escape(head)}\n((?: {{{depth + 1},}}.*\n)*)", config, re.MULTILINE)
    return [line.strip() for line in found[1].splitlines()] if found else []


def boot(router: Router, config: str | None = None) -> tuple[int, str]:
    """Restart every daemon, from the saved configuration or another.  The result of vtysh -b."""
    router.stop()
    if config is not None:
        router.path(CONFIG).write_text(config)
    router.start(configure=False)
    return router.execute(["vtysh", "-b"])


def try_reload(router: Router, config: str) -> tuple[int, str]:
    router.path(CONFIG).write_text(config)
    return router.execute([RELOAD, "--reload", "--stdout", "--log-level", "error", CONFIG])


def reload(router: Router, config: str) -> None:
    status, output = try_reload(router, config)
    assert status == 0 and "ERROR" not in output and "%" not in output, output


def pending(router: Router) -> list[str]:
    """What another reload would enter."""
    argv = [RELOAD, "--test", "--test-reset", "--log-level", "error", CONFIG]
    return router.run(argv).splitlines()
