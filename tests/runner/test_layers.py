# SPDX-License-Identifier: GPL-2.0-or-later
"""lab/layers.py, on small trees that are really compiled."""

import subprocess
from pathlib import Path

import layers
import pytest

RULES = """
longest_cycle = 3
ignored_symbols = ["this_module"]
[uses]
"lib/base" = []
"lib/strategy/*" = ["lib/base"]
"lib" = ["lib/base"]
"host" = ["lib/**"]
[public]
lib = ["lib/*.h"]
[strategies]
table = "lib/base/table.h"
named_in = ["lib/strategy/*/*"]
"""
SOUND = {
    "lab/layers.toml": RULES,
    "lib/base/table.h": """#define ROWS(X) X(SLOW, "slow") X(FAST, "fast")
        enum { DCM_STRATEGY_SLOW, DCM_STRATEGY_FAST, DCM_STRATEGY_COUNT };""",
    "lib/base/base.c": "extern int this_module; int base(void) { return this_module; }",
    "lib/strategy/slow/slow.h": '#include "lib/base/table.h"',
    "lib/strategy/slow/slow.c": '#include "slow.h"\nint slow = DCM_STRATEGY_SLOW;',
    "lib/strategy/fast/fast.c": "int base(void); int fast(void) { return base(); }",
    "lib/api.h": '#include "lib/base/table.h"\nint fast(void);',
    "host/host.c": '#include "lib/api.h"\nint host(void) { return fast() + DCM_STRATEGY_COUNT; }',
    "host/module.c": "int this_module;",
    "tests/test.c": '#include "lib/strategy/slow/slow.h"\nint test = DCM_STRATEGY_FAST;',
}


@pytest.fixture
def problems(tmp_path, monkeypatch):
    """Builds the sound tree with some files added, and returns each problem's first line."""

    def check(files, unbuilt=()):
        for name, text in (SOUND | files).items():
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(text + "\n")
        names = []
        for source in sorted(set(Path().glob("**/*.c")) - set(map(Path, unbuilt))):
            # lib/ is built as libtool would, and the rest as a program.
            library = source.parts[0] == "lib"
            names.append(f"{source.parent}/target-{source.stem}.{'lo' if library else 'o'}")
            folder = "build" / source.parent / (".libs" if library else "")
            folder.mkdir(parents=True, exist_ok=True)
            output = folder / f"target-{source.stem}.o"
            subprocess.run(["gcc", "-I.", "-c", source, "-o", output], check=True)
        Path("build/Makefile").write_text(f"target_OBJECTS = {' '.join(names)}\n")
        return [problem.splitlines()[0] for problem in layers.check([Path("build")])]

    monkeypatch.chdir(tmp_path)
    return check


def ring(size, step):
    """Files of lib/base/, each of which uses the next."""
    return dict(step(f"f{i}", f"f{(i + 1) % size}") for i in range(size))


def by_call(this, other):
    return f"lib/base/{this}.c", f"int {other}(void); int {this}(void) {{ return {other}(); }}"


def by_include(this, other):
    return f"lib/base/{this}.h", f'#include "lib/base/{other}.h"'


def test_a_sound_tree_passes(problems):
    assert problems({}) == []


@pytest.mark.parametrize("name", ['"lib/strategy/slow/slow.h"', '"../slow/slow.h"'])
def test_one_strategy_may_not_include_another(problems, name):
    assert problems({"lib/strategy/fast/more.h": f"#include {name}"}) == [
        "lib/strategy/fast/more.h includes lib/strategy/slow/slow.h,"
        " but lib/strategy/fast/ may not use lib/strategy/slow/"
    ]


def test_a_symbol_counts_without_an_include(problems):
    assert problems({"lib/base/up.c": "extern int slow; int *up = &slow;"}) == [
        "lib/base/up.c uses slow of lib/strategy/slow/slow.c,"
        " but lib/base/ may not use lib/strategy/slow/",
        "these folders form a cycle: lib/base, lib/strategy/slow",
    ]


def test_a_cycle_of_folders_fails_even_if_the_rules_allow_it(problems):
    files = {
        "lab/layers.toml": RULES.replace('"lib/base" = []', '"lib/base" = ["host"]'),
        "lib/base/up.c": "int host(void); int up(void) { return host(); }",
    }
    assert problems(files) == ["these folders form a cycle: host, lib, lib/base, lib/strategy/fast"]


def test_only_public_headers_may_be_included_from_outside(problems):
    assert problems({"host/more.h": "#include <lib/strategy/slow/slow.h>"}) == [
        "host/more.h includes lib/strategy/slow/slow.h, which is not a public header of lib/"
    ]


@pytest.mark.parametrize("step", [by_call, by_include])
def test_three_files_may_form_a_cycle_but_not_four(problems, step):
    assert problems(ring(3, step)) == []
    assert problems(ring(4, step)) == ["4 files of lib/base/ form a cycle: f0, f1, f2, f3"]


def test_a_source_and_its_header_are_one_file(problems):
    files = ring(4, by_call) | {"lib/base/f3.c": "int f3(void) { return 0; }"}
    assert problems(files) == []
    files |= {"lib/base/f0.h": "", "lib/base/f3.h": '#include "f0.h"'}
    assert problems(files) == ["4 files of lib/base/ form a cycle: f0, f1, f2, f3"]


def test_the_rules_and_the_folders_must_agree(problems):
    rules = RULES.replace('"host" =', '"guest" =')
    assert problems({"lab/layers.toml": rules}) == [
        "host/ has no line in lab/layers.toml",
        "lab/layers.toml has a line for guest/, which has no C file",
    ]


def test_the_table_of_strategies_must_be_found(problems):
    rules = RULES.replace("base/table.h", "api.h")
    assert problems({"lab/layers.toml": rules}) == ["lib/api.h has no table of strategies"]


def test_a_source_that_no_build_has_is_not_passed_over(problems):
    assert problems({}, unbuilt=["lib/base/base.c"]) == [
        "lib/base/base.c is in no build, so its calls cannot be checked"
    ]


@pytest.mark.parametrize(
    "code",
    [
        "config->strategy == DCM_STRATEGY_FAST",
        "case DCM_STRATEGY_SLOW:",
        '!strcmp(dcm_config_strategy(config)->name, "fast")',
        'strmatch("slow", strategy->name)',
        "config->strategy != 0",
        "engine->ops == &dcm_fast_ops",
        "strategy == &dcm_strategies[1]",
        "switch (config->strategy) {",
    ],
)
def test_only_a_strategy_may_ask_which_one_runs(problems, code):
    text = f"/* Two\nlines. */\n{code}"
    assert problems({"lib/strategy/fast/ask.h": text, "host/ask.h": text}) == [
        "host/ask.h:3 asks which strategy runs: read a property of the strategy instead"
    ]


def test_what_names_no_particular_strategy_passes(problems):
    text = """#ifndef DCM_STRATEGY_H
        // DCM_STRATEGY_FAST
        /* #include "lib/strategy/slow/slow.h" */
        old->strategy != new->strategy; strcmp(speed, "fast");"""
    assert problems({"host/ask.h": text}) == []
