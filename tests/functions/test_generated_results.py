"""Seeded types, each returned by a function of a program that prints what it gets back.

PYTRACE_SEEDS=N tries N seeds.
"""

import os
from itertools import count
from random import Random

import pytest

from tests.functions.accounts import compare
from tests.support import ARM_FLAGS, require, require_toolchain, run, x86_only

SEEDS = range(int(os.environ.get("PYTRACE_SEEDS", 1)))
CASES = 60
thorough = pytest.mark.thorough


class CProgram:
    NUMBERS = ("signed char", "short", "int", "long long", "long double", *["float", "double"] * 4)

    def __init__(self, random):
        self.random, self.names = random, count()

    def aggregate(self, depth):
        """Its specifier, and the paths to its numbers."""
        random, members, paths = self.random, [], []
        keyword = random.choice(["struct"] * 4 + ["union"])
        for _ in range(random.choice([1, 1, 2, 2, 2, 3, 4])):
            name, form = f"m{next(self.names)}", random.random()
            if form < 0.1 and keyword == "struct":
                members.append(f"int {name} : {random.randint(8, 20)};")
                paths.append(f".{name}")
                continue
            is_nested = form < 0.35 and depth < 2
            kind, inner = self.aggregate(depth + 1) if is_nested else (self.number(), [""])
            length = random.choice([0, 0, 0, 0, 1, 2, 3])
            members.append(f"{kind} {name}{f'[{length}]' * bool(length)};")
            items = [f"[{index}]" for index in range(length)] or [""]
            paths += [f".{name}{item}{path}" for item in items for path in inner]
        attribute = random.choice([""] * 10 + ["packed", "aligned(16)"])
        return f"{keyword} __attribute__(({attribute})) {{ {' '.join(members)} }}", paths

    def number(self):
        return self.random.choice(self.NUMBERS)

    def text(self):
        functions, calls = [], []
        while len(calls) < CASES:
            (kind, paths), name = self.aggregate(0), f"r_{len(calls)}"
            # Other members' bytes are no valid number of the x87, or one that prints exactly.
            if len(paths) > 8 or (
                "union" in kind and ("long double" in kind or "long long" in kind)
            ):
                continue
            stores = " ".join(f"r{path} = n + {index};" for index, path in enumerate(paths))
            prints = " ".join(f"SHOW(r{path});" for path in paths)
            functions.append(
                f"typedef {kind} t{name};\n__attribute__((noinline)) t{name} {name}(int n) "
                f"{{ t{name} r; memset(&r, 0, sizeof r); sink = {len(calls)}; {stores} return r; }}"
            )
            calls.append(
                f'{{ t{name} r = {name}(seven); printf("{name} 7 =>"); {prints} puts(""); }}'
            )
        return "\n".join(
            [
                "#include <stdio.h>\n#include <string.h>\nvolatile int seven = 7, sink;",
                '#define SHOW(x) printf(" %.17g", (double)(x))',
                *functions,
                "int main(void) {",
                *calls,
                "}",
            ]
        )


class RustProgram:
    NUMBERS = ("u8", "i16", "u32", "i32", "u64", "i64", "f32", "f64", "u128")

    def __init__(self, random):
        self.random, self.names, self.definitions = random, count(), []

    def value(self, depth):
        """A type, and an expression of it."""
        random = self.random
        forms = ["tuple", "struct", "struct", "enum", "option", "result", "array"]
        form = random.choice(forms + (["number"] * 8 + ["bool", "str", "unit"]) * depth**2)
        if form in ("number", "bool", "str", "unit"):
            kind, offset = random.choice(self.NUMBERS), random.randint(0, 50)
            return {
                "number": (kind, f"(n + {offset}) as {kind}"),
                "bool": ("bool", f"(n + {offset}) & 2 != 0"),
                "str": ("&'static str", '&"abcdefghijk"[n as usize..]'),
                "unit": ("()", "()"),
            }[form]
        length = {"option": 1, "array": 1, "result": 2}.get(form) or random.choice([1, 2, 2, 3])
        kinds, values = zip(*(self.value(depth + 1) for _ in range(length)), strict=True)
        name, chosen = f"T{next(self.names)}", random.randrange(length)
        listed, given = (", ".join(each) + "," for each in (kinds, values))
        if form == "tuple":
            return f"({listed})", f"({given})"
        if form == "array":
            return f"[{kinds[0]}; 2]", f"[{given} {given}]"
        if form == "option":
            return f"Option<{listed}>", f"Some({given})"
        if form == "result":
            return f"Result<{listed}>", f"{('Ok', 'Err')[chosen]}({values[chosen]})"
        attributes = "#[derive(Debug)]" + random.choice(["", "", "", "#[repr(C)]"])
        if form == "struct":
            self.definitions.append(f"{attributes} struct {name}({listed});")
            return name, f"{name}({given})"
        variants = [f"V{index}({kind})" for index, kind in enumerate(kinds)]
        variants += ["Bare"] * random.randint(0, 1)
        self.definitions.append(f"{attributes} enum {name} {{ {', '.join(variants)} }}")
        return name, f"{name}::V{chosen}({values[chosen]})"

    def text(self):
        calls = []
        for number in range(CASES):
            (kind, value), name = self.value(0), f"r_{number}"
            self.definitions.append(
                f"#[inline(never)] fn {name}(n: i32) -> {kind} {{ got({number} + n); {value} }}"
            )
            calls.append(f'println!("{name} 7 => {{:?}}", {name}(got(7)));')
        got = "fn got(n: i32) -> i32 { unsafe { std::ptr::read_volatile(&n) } }"
        return "\n".join(
            ["#![allow(warnings)]", got, *self.definitions, "fn main() {", *calls, "}"]
        )


class GoProgram:
    NUMBERS = ("int8", "int16", "int32", "int", "float32", "float64")

    def __init__(self, random):
        self.random = random

    def value(self, depth):
        random = self.random
        form = random.choice(["struct", "struct", "array"] + ["number"] * (2 + 6 * depth))
        if form == "number":
            kind = random.choice(self.NUMBERS)
            return kind, f"{kind}(n + {random.randint(0, 50)})"
        if form == "array":
            (item, value), length = self.value(depth + 1), random.randint(0, 2)
            return f"[{length}]{item}", f"[{length}]{item}{{{', '.join([value] * length)}}}"
        members = [self.value(depth + 1) for _ in range(random.randint(0, 6))]
        kind = f"struct{{{'; '.join(f'm{n} {each}' for n, (each, _) in enumerate(members))}}}"
        return kind, f"{kind}{{{', '.join(value for _, value in members)}}}"

    def text(self):
        functions, calls = [], []
        for number in range(CASES):
            given, results = (
                [self.value(0) for _ in range(self.random.randint(least, 4))] for least in (0, 1)
            )
            parameters = "".join(f", p{n} {kind}" for n, (kind, _) in enumerate(given))
            arguments = ", ".join(["n", *(value for _, value in given)])
            kinds, values = (", ".join(each) for each in zip(*results, strict=True))
            functions.append(
                f"//go:noinline\nfunc r_{number}(n int{parameters}) ({kinds}) {{ return {values} }}"
            )
            calls.append(
                f'fmt.Println("r_{number}", {arguments}, "=>", list(r_{number}({arguments})))'
            )
        start = 'package main\nimport "fmt"\nvar n = 7\nfunc list(all ...any) []any { return all }'
        return "\n".join([start, *functions, "func main() {", *calls, "}"])


def check(text, source, *command):
    source.write_text(text)
    program = source.with_suffix("")
    built = run([*command, "-o", program, source])
    assert built.returncode == 0, built.stderr
    unknown, _ = compare(program)
    return [name for name in unknown if "(" not in name]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    "command",
    [
        "gcc -O0",
        pytest.param("clang -O0", marks=thorough),
        pytest.param("gcc -O2", marks=thorough),
        pytest.param("clang -O2", marks=thorough),
        pytest.param("g++ -O1", marks=thorough),
        pytest.param("gcc -O0 -m32", marks=[thorough, x86_only("i386")]),
    ],
)
def test_c(command, seed, tmp_path):
    compiler, *flags = command.split()
    if (instruction_set := os.environ.get("PYTRACE_TEST_ARM")) and compiler[0] == "g":
        compiler, flags = f"arm-linux-gnueabihf-{compiler}", [*flags, ARM_FLAGS[instruction_set]]
    require_toolchain(compiler, flags)
    text = CProgram(Random(f"{command} {seed}")).text()
    assert not check(text, tmp_path / "generated.c", compiler, "-g", *flags)


@thorough
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("level", "03")
def test_rust(level, seed, tmp_path):
    require_toolchain("rustc", ())
    text = RustProgram(Random(f"{level} {seed}")).text()
    unknown = check(text, tmp_path / "generated.rs", "rustc", "-g", f"-Copt-level={level}")
    assert len(unknown) < CASES / (4 if level == "0" else 2)


@thorough
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("flags", ["", "-N -l"])
def test_a_go_program(flags, seed, tmp_path):
    require("go", "go", "version")
    text = GoProgram(Random(f"{flags} {seed}")).text()
    assert not check(text, tmp_path / "generated.go", "go", "build", f"-gcflags={flags}")
