# SPDX-License-Identifier: GPL-2.0-or-later
"""Turns the settings of lib/base/dcm_config.h into pieces of command syntax and help.

A command's syntax must be a string literal, and the C preprocessor cannot pick one row of a table.
"""

import re
import sys
from pathlib import Path
from typing import NamedTuple

ROW = re.compile(r'X\([\w.]+,\s*"([\w-]+)",\s*(\d+),\s*(\d+),\s*(\d+),\s*"(\w+)",\s*"([^"]+)"\)')


class Setting(NamedTuple):
    name: str
    minimum: int
    maximum: int
    default: int  # 0: derived from other settings
    unit: str
    help: str


def read_settings(header: Path) -> list[Setting]:
    rows = ROW.findall(header.read_text().replace("\\\n", ""))
    return [
        Setting(name, int(low), int(high), int(default), unit, text)
        for name, low, high, default, unit, text in rows
    ]


def macros(setting: Setting) -> str:
    macro = "DCM_" + setting.name.upper().replace("-", "_")
    default = setting.default or "derived"
    return (
        f'#define {macro}_RANGE "({setting.minimum}-{setting.maximum})"\n'
        f'#define {macro}_STR "{setting.help}\\n"\n'
        f'#define {macro}_RANGE_STR "{setting.unit.capitalize()} (default {default})\\n"\n'
    )


def main() -> None:
    print("/* Generated from lib/base/dcm_config.h. */")
    print("\n".join(map(macros, read_settings(Path(sys.argv[1])))), end="")


if __name__ == "__main__":
    main()
