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
# Commands of which a node can have several lines.
REPEATABLE = {"dcm_offload_cmd", "dcm_avoid_cmd"}


def stubs(daemon: str, name: str, command: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """Yields each stub's name and definition."""
    syntax, doc = command["string"], command["doc"]
    variants = [(name, syntax, doc, "hidden" in command.get("attrs", []))]

    # A number out of range is only an "Unknown command" to FRR.  Let a hidden twin take any word
    # there, so that the plugin's check can name the range.
    if syntax.startswith("[no] "):
        syntax, doc = syntax.removeprefix("[no] "), doc.split("\n", 1)[1]
    if is_line(command) and RANGE.search(syntax) and not syntax.startswith("no "):
        twin = RANGE.sub("VALUE", syntax)
        if "[" in syntax:
            # A line with no number would match both equally well, which FRR calls ambiguous.
            twin, doc = syntax.split()[0] + " VALUE...", doc.split("\n")[0] + "\nValue\n"
        variants.append((f"{name}_any", twin, doc, True))

    for variant, *texts, hidden in variants:
        stub, macro = f"{daemon}_{variant}", "DEFSH_HIDDEN" if hidden else "DEFSH"
        literals = ", ".join(json.dumps(text, ensure_ascii=False) for text in texts)
        yield stub, f"static {macro}(VTYSH_{daemon.upper()}, {stub}, {literals})"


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
        replaces = is_line(command) and name not in REPEATABLE
        flags = f"{is_line(command)}, {replaces}".lower()
        for stub, definition in stubs(daemon, name, command):
            print(definition)
            rows.extend(f"\t{{ &{stub}, {at['node']}, {flags} }}," for at in command["nodes"])
    print(f"\nconst struct vtysh_dcm_stub {daemon}_dcm_stubs[] = {{", *rows, "\t{ 0 },", sep="\n")
    print("};")


if __name__ == "__main__":
    main()
