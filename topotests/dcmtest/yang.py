# SPDX-License-Identifier: GPL-2.0-or-later
"""The northbound's data, judged by libyang."""

import json
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from .router import Router

MODEL = Path(__file__).parents[2] / "yang/frr-dcm-state.yang"


def yanglint(text: str, kind: str) -> subprocess.CompletedProcess[str]:
    with tempfile.NamedTemporaryFile("w", suffix=".json") as data:
        data.write(text)
        data.flush()
        argv = ["yanglint", "-t", kind, str(MODEL), data.name]
        return subprocess.run(argv, capture_output=True, text=True)


def state(router: Router, path: str = "") -> Any:
    """The instances in the operational state, once libyang has accepted it."""
    text = router.vty(f"show yang operational-data /frr-dcm-state:dcm{path} format json")
    done = yanglint(text, "get" if path else "data")
    assert done.returncode == 0, done.stderr + text
    return json.loads(text)["frr-dcm-state:dcm"]["instance"]
