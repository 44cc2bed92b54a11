"""Write `tables/` from the kernel's UAPI headers: `make tables`.

`wanted/FAMILY.toml` lists units. A unit is compiled for every ABI with the headers that ziglang
ships; constants are read from the object's data and layouts from its DWARF.

    [[unit]]
    headers = ["linux/fcntl.h"]
    source = "..."                      # optional C, for what no header declares
    abis = ["i386"]                     # optional; all by default
    structs = ["flock", "time=timeval"] # struct, union or typedef names; `alias=name` renames
    [unit.constants]
    seek = "SEEK_.* !SEEK_MAX"          # regular expressions, in print order; `!` excludes
"""

from __future__ import annotations

import io
import re
import struct
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from elftools.elf.elffile import ELFFile

from syscalls.abi import Field

HERE = Path(__file__).parent
TARGETS = {"x86_64": "x86_64-linux-gnu", "i386": "x86-linux-gnu", "aarch64": "aarch64-linux-gnu"}
BANNER = '"""Written by `make tables` from the Linux UAPI headers. Do not edit."""\n\n'
AGGREGATES = ("DW_TAG_structure_type", "DW_TAG_union_type")
ALIASES = ("DW_TAG_typedef", "DW_TAG_const_type", "DW_TAG_volatile_type")
SIGNED_ENCODINGS = (5, 6)


def compile_c(abi: str, source: str, *flags: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        path, output = Path(folder, "unit.c"), Path(folder, "unit.out")
        path.write_text(source)
        compiler = [sys.executable, "-m", "ziglang", "cc", "-target", TARGETS[abi], "-w"]
        subprocess.run([*compiler, *flags, str(path), "-o", str(output)], check=True)
        return output.read_bytes()


def macro_names(abi: str, source: str) -> list[str]:
    listing = compile_c(abi, source, "-E", "-dM").decode()
    return re.findall(r"^#define (\w+) \S", listing, re.MULTILINE)


def evaluate(abi: str, source: str, names: list[str]) -> dict[str, int]:
    if not names:
        return {}
    items = ", ".join(f"(long long)({name})" for name in names)
    table = f'__attribute__((section("values"))) const long long probe[] = {{{items}}};'
    elf: Any = ELFFile(io.BytesIO(compile_c(abi, f"{source}\n{table}\n", "-c")))
    values = struct.unpack(f"<{len(names)}q", elf.get_section_by_name("values").data())
    return dict(zip(names, values, strict=True))


def declarations(abi: str, source: str) -> Iterator[Any]:
    flags = ("-c", "-g", "-fno-eliminate-unused-debug-types")
    elf = ELFFile(io.BytesIO(compile_c(abi, f"{source}\nint anchor;\n", *flags)))
    for unit in elf.get_dwarf_info().iter_CUs():
        yield from (die for die in unit.iter_DIEs() if "DW_AT_name" in die.attributes)


def attribute(die: Any, name: str, default: Any = None) -> Any:
    found = die.attributes.get(f"DW_AT_{name}")
    return default if found is None else found.value


def underlying(die: Any) -> Any:
    while die.tag in ALIASES:
        die = die.get_DIE_from_attribute("DW_AT_type")
    return die


def size_of(die: Any) -> int:
    die = underlying(die)
    if die.tag != "DW_TAG_array_type":
        return int(attribute(die, "byte_size", die.cu["address_size"]))
    size = size_of(die.get_DIE_from_attribute("DW_AT_type"))
    for dimension in die.iter_children():
        size *= attribute(dimension, "count", 0)
    return size


def members(die: Any, base: int = 0, prefix: str = "") -> Iterator[tuple[str, Field]]:
    """Anonymous members are flattened; those of an unnamed type also get dotted names."""
    for member in die.iter_children():
        if member.tag != "DW_TAG_member":
            continue
        kind = underlying(member.get_DIE_from_attribute("DW_AT_type"))
        name = attribute(member, "name", b"").decode()
        offset, size = base + attribute(member, "data_member_location", 0), size_of(kind)
        if width := attribute(member, "bit_size"):
            bit = attribute(member, "data_bit_offset")
            if bit is None:
                bit = 8 * size - attribute(member, "bit_offset") - width
            size = (bit % 8 + width + 7) // 8
            yield prefix + name, (offset + bit // 8, size, "u", bit % 8, width)
        elif kind.tag in (*AGGREGATES, "DW_TAG_array_type"):
            if name:
                yield prefix + name, (offset, size, "b")
            if kind.tag in AGGREGATES and attribute(kind, "name") is None:
                yield from members(kind, offset, f"{prefix}{name}." if name else prefix)
        else:
            signed = attribute(kind, "encoding") in SIGNED_ENCODINGS
            yield prefix + name, (offset, size, "s" if signed else "u")


def matching(patterns: str, names: Iterable[str]) -> list[list[str]]:
    """The names that each pattern matches, without the excluded ones."""
    words = patterns.split()
    excluded = "|".join(word[1:] for word in words if word.startswith("!"))
    allowed = [name for name in names if not re.fullmatch(excluded, name)]
    return [[name for name in allowed if re.fullmatch(word, name)] for word in words]


def read_unit(abi: str, unit: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    includes = "".join(f"#include <{header}>\n" for header in unit.get("headers", ()))
    source = f"#define _GNU_SOURCE\n{includes}{unit.get('source', '')}\n"
    known, types = set(macro_names(abi, source)), {}
    for die in declarations(abi, source):
        name = attribute(die, "name").decode()
        if die.tag == "DW_TAG_enumerator":
            known.add(name)
        elif die.tag in (*AGGREGATES, "DW_TAG_typedef") and not attribute(die, "declaration"):
            types[name] = die

    runs = {group: matching(words, known) for group, words in unit.get("constants", {}).items()}
    values = evaluate(abi, source, sorted({n for rs in runs.values() for run in rs for n in run}))
    constants = {
        group: {
            name: values[name]
            for run in group_runs
            for name in sorted(run, key=lambda name: (values[name], len(name), name))
        }
        for group, group_runs in runs.items()
    }
    structs = {}
    for wanted in unit.get("structs", ()):
        alias, _, name = wanted.rpartition("=")
        die = underlying(types[name])
        structs[alias or name] = (size_of(die), dict(members(die)))
    return constants, structs


def without_repeats(tables: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
    """Keep each table once under "default", and under an ABI's name where it differs."""
    default: dict[str, Any] = {}
    for table in tables.values():
        for name, content in table.items():
            default.setdefault(name, content)
    differing = {
        abi: {name: content for name, content in table.items() if content != default[name]}
        for abi, table in tables.items()
    }
    return {"default": default} | {abi: table for abi, table in differing.items() if table}


def write_module(name: str, **tables: object) -> None:
    path = HERE / "tables" / f"{name}.py"
    body = "".join(
        f"{variable}: dict[str, object] = {table!r}\n" for variable, table in tables.items()
    )
    formatter = [sys.executable, "-m", "ruff", "format", "--stdin-filename", str(path)]
    path.write_bytes(subprocess.check_output(formatter, input=(BANNER + body).encode()))


def generate_family(family: str) -> None:
    constants: dict[str, dict[str, Any]] = {abi: {} for abi in TARGETS}
    structs: dict[str, dict[str, Any]] = {abi: {} for abi in TARGETS}
    for unit in tomllib.loads((HERE / "wanted" / f"{family}.toml").read_text())["unit"]:
        for abi in unit.get("abis", TARGETS):
            unit_constants, unit_structs = read_unit(abi, unit)
            constants[abi] |= unit_constants
            structs[abi] |= unit_structs
    write_module(family, CONSTANTS=without_repeats(constants), STRUCTS=without_repeats(structs))


def generate_call_numbers() -> None:
    unit = {"headers": ["asm/unistd.h"], "constants": {"calls": "__NR_[a-z_].* !__NR_syscalls"}}
    for abi in TARGETS:
        calls = read_unit(abi, unit)[0]["calls"]
        write_module(f"calls_{abi}", NUMBERS={name[5:]: number for name, number in calls.items()})


def main(families: list[str]) -> None:
    if not families:
        generate_call_numbers()
    for family in families or sorted(path.stem for path in (HERE / "wanted").glob("*.toml")):
        generate_family(family)


if __name__ == "__main__":
    main(sys.argv[1:])
