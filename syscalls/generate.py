"""Write the generated modules from the kernel's UAPI headers: `make tables`.

Each `*tables.toml` describes the Python module of the same name beside it, as a list of C
translation units. A unit is compiled for every ABI with the headers that ziglang ships; constants
are read from the object's data and struct layouts from its DWARF.

    [[unit]]
    headers = ["linux/fcntl.h"]
    source = "..."                      # optional C, for what no header declares
    abis = ["i386"]                     # optional; all by default
    structs = ["flock", "time=timeval"] # struct, union or typedef names; `alias=name` renames
    [unit.constants]
    SEEK = "SEEK_.* !SEEK_MAX"          # regular expressions, in print order; `!` excludes

Each struct becomes a `StructTable` and each group a `Constants`, under the name given here.
With `.toml` paths as arguments, only those modules and the index of calls are written.
"""

from __future__ import annotations

import io
import re
import struct
import subprocess
import sys
import tempfile
import tomllib
from collections import Counter
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any

from elftools.elf.elffile import ELFFile

from syscalls.abi import ABIS, Differences, Entry, Field, apply_differences

HERE = Path(__file__).parent
TARGETS = {
    "x86_64": "x86_64-linux-gnu",
    "i386": "x86-linux-gnu",
    "aarch64": "aarch64-linux-gnu",
    "arm": "arm-linux-gnueabihf",
}
LIKE = {abi.name: abi.like for abi in ABIS if abi.like}
# arm_sync_file_range is also sync_file_range2, which is the name that strace shows.
CALLS = "__NR_[a-z_].* __ARM_NR_[a-z].* !__NR_syscalls !__NR_arm_sync_file_range"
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


def split_shared(
    tables: dict[str, dict[str, Entry]],
) -> tuple[dict[str, Entry], dict[str, Differences[Entry]]]:
    """The entries on which most ABIs agree, and how the table of each ABI differs from them."""
    voters = [table for abi, table in tables.items() if abi not in LIKE]
    votes = Counter(entry for table in voters for entry in table.items())
    order: TopologicalSorter[tuple[str, Entry]] = TopologicalSorter()
    for table in voters:
        agreed = [entry for entry in table.items() if 2 * votes[entry] > len(voters)]
        for position, entry in enumerate(agreed):
            order.add(entry, *agreed[:position][-1:])
    shared = dict(order.static_order())
    by_abi: dict[str, Differences[Entry]] = {}
    for abi, table in tables.items():
        own: Differences[Entry] = dict.fromkeys(name for name in shared if name not in table)
        for position, (name, value) in enumerate(table.items()):
            if shared.get(name) != value:
                own[name] = (position, value)
        if list(apply_differences(shared, own)) != list(table):
            # Entries that it shares are in another order.
            own |= {name: (position, table[name]) for position, name in enumerate(table)}
            own = dict(sorted(own.items(), key=lambda entry: entry[1][0] if entry[1] else -1))
        assert list(apply_differences(shared, own).items()) == list(table.items())
        by_abi[abi] = own
    return shared, by_abi


def differing_source(by_abi: dict[str, Entry], usual: Entry) -> str:
    """An argument for each ABI that differs from the one that it is like, or else from `usual`."""
    return "".join(
        f", {abi}={own!r}"
        for abi, own in by_abi.items()
        if own != (by_abi[LIKE[abi]] if abi in LIKE else usual)
    )


def constants_source(tables: dict[str, dict[str, int]]) -> str:
    shared, by_abi = split_shared(tables)
    return f"Constants({shared!r}{differing_source(by_abi, {})})"


def struct_source(layouts: dict[str, tuple[int, dict[str, Field]]]) -> str:
    sizes = {abi: size for abi, (size, _) in layouts.items()}
    usual_size = Counter(sizes[abi] for abi in sizes if abi not in LIKE).most_common(1)[0][0]
    shared, by_abi = split_shared({abi: fields for abi, (_, fields) in layouts.items()})
    sized = {abi: (sizes[abi], own) for abi, own in by_abi.items()}
    return f"StructTable({usual_size}, {shared!r}{differing_source(sized, (usual_size, {}))})"


def for_every_abi(tables: dict[str, Entry]) -> dict[str, Entry]:
    """An ABI that lacks a table is given one that adds no differences."""
    first = next(iter(tables.values()))
    return {abi: tables.get(abi, tables.get(LIKE.get(abi, ""), first)) for abi in TARGETS}


def write_module(path: Path, origin: str, body: str) -> None:
    source = f'"""Written by `make tables` from {origin}. Do not edit."""\n\n{body}\n'
    formatter = [sys.executable, "-m", "ruff", "format", "--stdin-filename", str(path)]
    path.write_bytes(subprocess.check_output(formatter, input=source.encode()))


def generate_tables(description: Path) -> None:
    constants: dict[str, dict[str, Any]] = {}
    structs: dict[str, dict[str, Any]] = {}
    for unit in tomllib.loads(description.read_text())["unit"]:
        for abi in unit.get("abis", TARGETS):
            for tables, found in zip((constants, structs), read_unit(abi, unit), strict=True):
                for name, table in found.items():
                    tables.setdefault(name, {})[abi] = table
    classes = ["Constants"] * bool(constants) + ["StructTable"] * bool(structs)
    lines = [
        f"from syscalls.abi import {', '.join(classes)}",
        *(f"{name} = {constants_source(for_every_abi(t))}" for name, t in constants.items()),
        *(f"{name} = {struct_source(for_every_abi(t))}" for name, t in structs.items()),
    ]
    origin = f"{description.name} and the Linux UAPI headers"
    write_module(description.with_suffix(".py"), origin, "\n".join(lines))


def generate_call_numbers() -> None:
    unit = {"headers": ["asm/unistd.h"], "constants": {"calls": CALLS}}
    found = {abi: read_unit(abi, unit)[0]["calls"].items() for abi in TARGETS}
    tables = {
        abi: [(macro.partition("NR_")[2].removeprefix("arm_"), number) for macro, number in table]
        for abi, table in found.items()
    }
    votes = Counter(entry for table in tables.values() for entry in table)
    shared = dict(entry for entry, count in votes.items() if count == len(tables))
    by_abi = {
        abi: {name: number for name, number in table if name not in shared}
        for abi, table in tables.items()
    }
    body = f"SHARED = {shared!r}\nBY_ABI = {by_abi!r}"
    write_module(HERE / "abi" / "call_numbers.py", "the Linux UAPI headers", body)


def main(descriptions: list[Path]) -> None:
    if not descriptions:
        generate_call_numbers()
    with ProcessPoolExecutor() as pool:
        list(pool.map(generate_tables, descriptions or sorted(HERE.rglob("*tables.toml"))))
    # This imports every family, so their tables must have been written first.
    from syscalls.generate_index import write_index

    write_index()


if __name__ == "__main__":
    main([Path(argument) for argument in sys.argv[1:]])
