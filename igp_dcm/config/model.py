# SPDX-License-Identifier: GPL-2.0-or-later
"""Writes igp_dcm/config/model.h from the table of settings and the YANG model.

Usage: model.py lib/base/dcm_config.h yang/frr-dcm.yang

FRR wants each command's syntax and each northbound path as a string literal, and the C preprocessor
can read neither one row of a table nor a YANG file.  The table gives each number's range, default
and help.  The model gives the nodes and their order.

The model is published, so it stays a plain file and repeats what the table says of each number.
If the two differ, this fails and prints the leaf that the model should have.
"""

import re
import sys
import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

ROW = re.compile(
    r'X\([\w.]+,\s*(?:NULL|"([\w-]+)"),\s*"([\w-]+)",'
    r'\s*(\d+),\s*(\d+),\s*(\d+),\s*"(\w+)",\s*"([^"]+)"\)'
)
# A comment, a double-quoted string, or any other token.  The model uses no other quoting.
TOKEN = re.compile(r'//[^\n]*|/\*.*?\*/|"([^"]*)"|([{};]|[^\s{};]+)', re.DOTALL)
DATA_NODES = {"container", "leaf", "leaf-list", "list"}


class Setting(NamedTuple):
    group: str  # the container that holds it, or "" for a line of its own
    name: str
    minimum: int
    maximum: int
    default: int  # 0 means that it is derived from other settings
    unit: str
    help: str


@dataclass
class Statement:
    """A YANG statement (RFC 7950 section 6.3)."""

    keyword: str
    argument: str = ""
    children: list["Statement"] = field(default_factory=list)

    def get(self, *keywords: str) -> str:
        """The argument of the statement at that path below this one, or "" if there is none."""
        for child in self.children:
            if child.keyword == keywords[0]:
                return child.get(*keywords[1:]) if keywords[1:] else child.argument
        return ""

    @property
    def is_number(self) -> bool:
        return self.get("type") == "uint32"


def read_settings(header: str) -> dict[str, Setting]:
    rows = ROW.findall(header.replace("\\\n", ""))
    settings = {
        name: Setting(group, name, int(low), int(high), int(default), unit, text)
        for group, name, low, high, default, unit, text in rows
    }
    if len(settings) != header.count("\tX("):
        sys.exit("a row of DCM_SETTINGS is malformed, or has the name of another")
    return settings


def read_groupings(model: str) -> dict[str, list[Statement]]:
    """The data nodes of each grouping, with those of the groupings that it uses."""
    stack = [Statement("file")]
    words: list[str] = []
    for match in TOKEN.finditer(model):
        string, token = match.groups()
        if token in {"{", ";"}:
            statement = Statement(words[0], " ".join(" ".join(words[1:]).split()))
            stack[-1].children.append(statement)
            words = []
            if token == "{":
                stack.append(statement)
        elif token == "}":
            stack.pop()
        elif string or token:
            words.append(string or token)

    groupings: dict[str, list[Statement]] = {}
    for grouping in stack[0].children[0].children:
        if grouping.keyword != "grouping":
            continue
        nodes = groupings[grouping.argument] = []
        for child in grouping.children:
            if child.keyword == "uses":
                nodes.extend(groupings[child.argument])
            elif child.keyword in DATA_NODES:
                nodes.append(child)
    return groupings


def members(node: Statement) -> list[Statement]:
    """The data nodes in a container or list, but for the list's key."""
    key = node.get("key")
    return [each for each in node.children if each.keyword in DATA_NODES and each.argument != key]


def description(setting: Setting) -> str:
    """How a leaf's description begins.  That of a derived default goes on to say from what."""
    return f"{setting.help}. Default: " + (f"{setting.default}." if setting.default else "derived")


def agrees(setting: Setting, leaf: Statement) -> bool:
    return (
        leaf.get("type", "range") == f"{setting.minimum}..{setting.maximum}"
        and leaf.get("units") == setting.unit
        and leaf.get("description").startswith(description(setting))
    )


def leaf_text(setting: Setting) -> str:
    indent = " " * (6 if setting.group else 4)
    words = textwrap.wrap(f'"{description(setting)}";', 67 - len(indent))
    lines = [
        f"leaf {setting.name} {{",
        "  type uint32 {",
        f'    range "{setting.minimum}..{setting.maximum}";',
        "  }",
        f'  units "{setting.unit}";',
        "  description",
        "    " + words[0],
        *("     " + line for line in words[1:]),
        "}",
    ]
    return textwrap.indent("\n".join(lines), indent)


def differences(settings: dict[str, Setting], nodes: list[Statement]) -> Iterator[str]:
    """Says how the numbers among an instance's nodes differ from the table."""
    placed = [("", node) for node in nodes]
    placed += [(node.argument, member) for node in nodes for member in members(node)]
    leaves = {(group, leaf.argument): leaf for group, leaf in placed if leaf.is_number}
    for setting in settings.values():
        leaf = leaves.pop((setting.group, setting.name), None)
        if not leaf or not agrees(setting, leaf):
            place = f"container {setting.group}" if setting.group else "grouping instance-config"
            yield f"{place} must have this leaf:\n{leaf_text(setting)}"
    for _, name in leaves:
        yield f"leaf {name} has no row in DCM_SETTINGS"


def c_name(name: str) -> str:
    return name.replace("-", "_")


def macro(name: str, lines: Iterable[str]) -> str:
    return " \\\n\t".join([f"#define {name}", *lines])


def value_syntax(setting: Setting) -> str:
    return f"({setting.minimum}-{setting.maximum})"


def value_help(setting: Setting) -> str:
    return f"{setting.unit.capitalize()} (default {setting.default or 'derived'})"


def options(name: str, numbers: list[Setting], separator: str, lead: str = "") -> Iterator[str]:
    """The syntax and the help of some numbers, each of which follows its keyword."""
    prefix = f"IGP_DCM_{c_name(name).upper()}_OPTIONS"
    syntax = separator.join(f"{each.name} {value_syntax(each)}" for each in numbers)
    helps = [f'"{each.help}\\n{value_help(each)}\\n"' for each in numbers]
    yield macro(prefix, [f'"{lead}{syntax}"' if numbers else '""'])
    yield macro(f"{prefix}_STR", helps or ['""'])


def container_options(node: Statement, settings: dict[str, Setting]) -> Iterator[str]:
    leaves = members(node)
    if all(leaf.is_number for leaf in leaves):
        separator = " " if all(leaf.get("mandatory") for leaf in leaves) else "|"
        yield from options(node.argument, [settings[leaf.argument] for leaf in leaves], separator)
        return

    # This container also has keyword choices, whose syntax is written by hand.  Its command can
    # take one number by its name, or all the numbers between a choice and the next.
    runs: dict[str, list[Setting]] = {}
    run: list[Setting] = []
    for leaf in leaves:
        if leaf.is_number:
            run.append(settings[leaf.argument])
            yield from options(leaf.argument, run[-1:], "|", "|")
        else:
            run = runs[leaf.argument] = []
    for choice, numbers in runs.items():
        yield from options(f"after-{choice}", numbers, "|", "|")


def number_line(setting: Setting) -> str:
    return (
        f'X(dcm_{c_name(setting.name)}, "{setting.name}", "{setting.help}\\n", '
        f'"{value_syntax(setting)}", "{value_help(setting)}\\n")'
    )


def callbacks(nodes: list[Statement], path: str = "") -> Iterator[str]:
    """The northbound entry of each node, in the macros of nb.h."""
    for node in nodes:
        if node.keyword != "leaf" or node.get("type") == "empty":
            kind = "PRESENCE"
        else:
            kind = "MANDATORY" if node.get("mandatory") else "OPTIONAL"
        yield f'IGP_DCM_NB_{kind}(base "{path}/{node.argument}"),'
        yield from callbacks(members(node), f"{path}/{node.argument}")


def macros(settings: dict[str, Setting], groupings: dict[str, list[Statement]]) -> Iterator[str]:
    nodes = groupings["instance-config"]
    lines = [number_line(settings[node.argument]) for node in nodes if node.is_number]
    yield macro("IGP_DCM_NUMBER_LINES(X)", lines)
    for node in nodes:
        if node.keyword == "container":
            yield from container_options(node, settings)
    yield macro("IGP_DCM_NB_INSTANCE_NODES(base)", callbacks(nodes))
    yield macro("IGP_DCM_NB_INTERFACE_NODES(base)", callbacks(groupings["interface-config"]))


def main() -> None:
    header, model = map(Path, sys.argv[1:])
    settings = read_settings(header.read_text())
    groupings = read_groupings(model.read_text())
    if errors := list(differences(settings, groupings["instance-config"])):
        sys.exit("\n".join(f"{model}: {error}" for error in errors))
    print("/* Generated by igp_dcm/config/model.py. */", *macros(settings, groupings), sep="\n\n")


if __name__ == "__main__":
    main()
