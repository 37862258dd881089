# SPDX-License-Identifier: GPL-2.0-or-later
"""Writes vtysh's stubs for the commands of a module, from what FRR's xrelfo.py found in it.

Usage: stubs.py DAEMON XREF-FILE
"""

import json
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

RANGE = re.compile(r"\(\d+-\d+\)")


def stubs(daemon: str, name: str, command: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """Yields each stub's name and definition."""
    hidden = "hidden" in command.get("attrs", [])
    variants = [(name, command["string"], hidden)]

    # A number out of range is only an "Unknown command" to FRR.  Let a hidden twin take any word
    # there, so that the plugin's check can name the range.
    if is_line(command) and RANGE.search(command["string"]) and not name.startswith("no_"):
        variants.append((f"{name}_any", RANGE.sub("VALUE", command["string"]), True))

    for stub, syntax, hide in variants:
        macro = "DEFSH_HIDDEN" if hide else "DEFSH"
        texts = ", ".join(json.dumps(text, ensure_ascii=False) for text in (syntax, command["doc"]))
        yield f"{daemon}_{stub}", f"static {macro}(VTYSH_{daemon.upper()}, {daemon}_{stub}, {texts})"


def is_line(command: dict[str, Any]) -> bool:
    return str(command["defun"]["func"]).endswith("_line")


def main() -> None:
    daemon, xref = sys.argv[1:]
    rows: list[str] = []

    print(f"/* Generated from the commands of {daemon}_dcm.so. */")
    print('#include "vtysh_dcm/vtysh_dcm.h"\n')
    for name, origins in sorted(json.loads(Path(xref).read_text())["cli"].items()):
        (command,) = origins.values()
        if "nosh" in command.get("attrs", []):
            continue
        if "nodes" not in command:
            sys.exit(f"{name} is never installed with install_element()")
        for stub, definition in stubs(daemon, name, command):
            print(definition)
            rows.extend(
                f"\t{{ &{stub}, {place['node']}, {str(is_line(command)).lower()} }},"
                for place in command["nodes"]
            )
    print(f"\nconst struct vtysh_dcm_stub {daemon}_dcm_stubs[] = {{", *rows, "\t{ 0 },", sep="\n")
    print("};")


if __name__ == "__main__":
    main()
