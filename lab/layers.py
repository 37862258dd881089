#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""layers.py [BUILD]...: checks the C code below the current folder against lab/layers.toml.

One file uses another if it includes it, or needs a symbol that it defines. Includes are read from
the source, and symbols from the objects in the build folders. With no build, only includes count.
"""

import re
import subprocess
import sys
import tomllib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

RULES = Path("lab/layers.toml")
NOT_PRODUCT = ("tests", "lab", "topotests", "benchmarks", "build", "dist")

COMMENT_OR_LITERAL = re.compile(r"""/\*.*?\*/|//[^\n]*|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'""", re.S)
INCLUDE = re.compile(r'^\s*#\s*include\s*["<]([^">]+)[">]', re.M)
STRATEGY_ROW = re.compile(r'\bX\((\w+), "([^"]+)"')


class Use(NamedTuple):
    user: Path
    used: Path
    symbol: str | None = None  # None for an include

    def __str__(self) -> str:
        how = f"uses {self.symbol} of" if self.symbol else "includes"
        return f"{self.user} {how} {self.used}"


def matches(path: Path, patterns: Iterable[str]) -> bool:
    return any(
        path.full_match(pattern) or str(path) == pattern.removesuffix("/**") for pattern in patterns
    )


def read_sources() -> dict[Path, str]:
    """The product's C files without their comments. Each line keeps its number."""

    def blank_comment(found: re.Match[str]) -> str:
        return "\n" * found[0].count("\n") if found[0].startswith("/") else found[0]

    return {
        path: COMMENT_OR_LITERAL.sub(blank_comment, path.read_text())
        for path in sorted(Path().glob("*/**/*.[ch]"))
        if path.parts[0] not in NOT_PRODUCT
    }


def includes(sources: dict[Path, str]) -> Iterator[Use]:
    """Headers that are not among the sources are FRR's, the system's, or generated."""
    for path, text in sources.items():
        for name in INCLUDE.findall(text):
            beside = (path.parent / name).resolve().relative_to(Path.cwd(), walk_up=True)
            for header in beside, Path(name):
                if header in sources:
                    yield Use(path, header)
                    break


def output_of(*command: str | Path) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def objects(build: Path) -> Iterator[tuple[Path, Path]]:
    """Each source and its object. make lists them, as the folder also has those of moved files."""
    rule = "objects: ; $(info $(foreach name,$(filter %_OBJECTS,$(.VARIABLES)),$($(name))))"
    for name in set(output_of("make", "-s", "-C", build, "--eval", rule, "objects").split()):
        path = Path(name)
        # Automake puts the target's name and a dash first, and libtool keeps its own in .libs/.
        source = path.with_name(path.stem.rpartition("-")[2] + ".c")
        built = path.parent / ".libs" / f"{path.stem}.o" if path.suffix == ".lo" else path
        if (build / built).exists():
            yield source, build / built


def read_symbols(builds: list[Path], sources: dict[Path, str]) -> tuple[list[Use], set[Path]]:
    """The uses of symbols, and the sources that the builds have compiled."""
    definers: dict[str, set[Path]] = defaultdict(set)
    needs: set[tuple[Path, str]] = set()
    compiled = set()
    for build in builds:
        for source, built in objects(build):
            if source not in sources:
                continue
            compiled.add(source)
            for line in output_of("nm", "--extern-only", "--portability", built).splitlines():
                symbol, kind = line.split()[:2]
                if kind in "Uwv":
                    needs.add((source, symbol))
                else:
                    definers[symbol].add(source)
    uses = [Use(user, used, symbol) for user, symbol in needs for used in definers[symbol]]
    return sorted(uses), compiled


def check_folders(rules: dict[str, Any], sources: Iterable[Path], uses: list[Use]) -> Iterator[str]:
    folders = {path.parent for path in sources}
    allowed = {
        folder: patterns
        for name, patterns in rules["uses"].items()
        for folder in folders
        if matches(folder, [name])
    }
    for folder in sorted(folders - allowed.keys()):
        yield f"{folder}/ has no line in {RULES}"
    for name in rules["uses"]:
        if not any(matches(folder, [name]) for folder in folders):
            yield f"{RULES} has a line for {name}/, which has no C file"

    for use in uses:
        folder, other = use.user.parent, use.used.parent
        top = other.parts[0]
        public = rules["public"].get(top, ["**"])
        if folder == other or folder not in allowed:
            continue
        if not matches(other, allowed[folder]):
            yield f"{use}, but {folder}/ may not use {other}/"
        elif not use.symbol and top != folder.parts[0] and not matches(use.used, public):
            yield f"{use}, which is not a public header of {top}/"


def cycles(uses: list[Use], node_of: Callable[[Path], Path]) -> Iterator[tuple[list[Path], str]]:
    """Each largest set of nodes that all reach each other, with one use for each edge in it."""
    edges = {(node_of(use.user), node_of(use.used)): use for use in reversed(uses)}
    reach: dict[Path, set[Path]] = defaultdict(set)
    for start, end in edges:
        reach[start].add(end)
    for middle in list(reach):  # Warshall's transitive closure
        for reached in reach.values():
            if middle in reached:
                reached |= reach[middle]

    for node in sorted(reach):
        members = sorted(other for other in reach[node] if node in reach.get(other, ()))
        if len(members) > 1 and node == members[0]:
            inside = sorted(edge for edge in edges if len(set(edge) & set(members)) == 2)
            yield members, "".join(f"\n    {edges[edge]}" for edge in inside)


def check_cycles(longest: int, uses: list[Use]) -> Iterator[str]:
    for folders, edges in cycles(uses, lambda path: path.parent):
        yield f"these folders form a cycle: {', '.join(map(str, folders))}{edges}"
    inner = [use for use in uses if use.user.parent == use.used.parent]
    for files, edges in cycles(inner, lambda path: path.with_suffix("")):
        if len(files) > longest:
            names = ", ".join(file.name for file in files)
            yield f"{len(files)} files of {files[0].parent}/ form a cycle: {names}{edges}"


def check_strategies(rules: dict[str, Any], sources: dict[Path, str]) -> Iterator[str]:
    """A strategy can be told by its constant, its name, its number, or the address of its row."""
    rows = STRATEGY_ROW.findall(sources.get(Path(rules["table"]), ""))
    if not rows:
        yield f"{rules['table']} has no table of strategies"
        return
    constant, name = ("|".join(column) for column in zip(*rows, strict=True))
    named_in = [rules["table"], *rules["named_in"]]
    particular = re.compile(
        rf"\bDCM_STRATEGY_(?:{constant})\b"
        rf'|\bstr\w*(?:cmp|match)\s*\([^;{{]*strateg[^;{{]*"(?:{name})"'
        rf'|\bstr\w*(?:cmp|match)\s*\(\s*"(?:{name})"[^;{{]*strateg'
        r"|\bstrategy\s*(?:[=!]=|[<>]=?)\s*\d"
        r"|[=!]=\s*&dcm_\w*(?:strateg|_ops\b)"
        r"|\bswitch\s*\([^()]*\bstrategy\s*\)"
    )
    for path, text in sources.items():
        for found in [] if matches(path, named_in) else particular.finditer(text):
            line = text.count("\n", 0, found.start()) + 1
            yield f"{path}:{line} asks which strategy runs: read a property of the strategy instead"


def check(builds: list[Path]) -> Iterator[str]:
    rules = tomllib.loads(RULES.read_text())
    sources = read_sources()
    symbols, compiled = read_symbols(builds, sources)
    uses = [*includes(sources)]
    uses += [use for use in symbols if use.symbol not in rules["ignored_symbols"]]
    for path in sources:
        if builds and path.suffix == ".c" and path not in compiled:
            yield f"{path} is in no build, so its calls cannot be checked"
    yield from check_folders(rules, sources, uses)
    yield from check_cycles(rules["longest_cycle"], uses)
    yield from check_strategies(rules["strategies"], sources)


if __name__ == "__main__":
    problems = list(check([Path(name) for name in sys.argv[1:]]))
    for problem in problems:
        print(problem)
    sys.exit(bool(problems))
