"""Breakpoint addresses in Go code that has no debug information, from the runtime's own table."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from itertools import islice

from tracer.arch import native
from tracer.arch.summaries import Summary
from tracer.inspection.flow import abi_of, flow_at
from tracer.symbols import names
from tracer.symbols.binary import Binary
from tracer.symbols.go_table import Function, GoTable
from tracer.symbols.symtab import name_starts

# The check of a very large frame is the longest, and all argument registers may be saved after it.
_LONGEST_CHECK, _LONGEST_SAVING = 10, 40
_LONGEST_INSTRUCTION = 10


def table_without_dwarf(binary: Binary) -> GoTable | None:
    """The table, unless DWARF describes the Go code. It may describe only what is linked to it."""
    table = binary.go_table
    with binary.tolerating_go():
        return table if table and not binary.has_lines_at(table.last_start) else None
    return None


def _code(binary: Binary, start: int, end: int, count: int) -> Iterator[Summary]:
    size = min(end - start, count * _LONGEST_INSTRUCTION)
    code = binary.elf.read_at(start, size) if binary.elf else b""
    return islice(native().summaries(abi_of(binary), code, start), count)


def after_stack_check(binary: Binary, start: int) -> int:
    """A function starts again once its stack has grown, so what comes before this can run twice."""
    table = binary.go_table
    if table is None or (function := table.function_at(start)) is None:
        return start

    def grows_stack(branch: Summary) -> bool:
        if branch.is_call or not branch.end < (target := branch.target or 0) < function.end:
            return False
        following = _code(binary, target, function.end, _LONGEST_SAVING)
        first = next((each for each in following if each.target or not each.goes_on), None)
        callee = first and first.is_call and table.function_at(first.target or 0)
        return bool(callee and table.name(callee).startswith("runtime.morestack"))

    head = _code(binary, start, function.end, _LONGEST_CHECK)
    return max((each.end for each in head if grows_stack(each)), default=start)


def inlined_calls(binary: Binary, piece: str, is_meant: Callable[[str], bool]) -> set[int]:
    """The first instruction of each. `piece` is a part of every name that `is_meant`."""
    table, found = table_without_dwarf(binary), set[int]()
    if table is None:
        return found
    with binary.tolerating_go():
        wanted = {at for at, name in name_starts(table.names, piece) if is_meant(name)}
        for function in table.functions_near_calls(wanted):
            pieces = _pieces(table, function)
            calls = [i for i in pieces if table.inlined_call(function, i).name_at in wanted]
            found.update(_first_reached(binary, pieces[index]) for index in calls)
    return found


def _pieces(table: GoTable, function: Function) -> dict[int, list[int]]:
    """For each inlined call, where its own code begins or goes on."""
    found: dict[int, list[int]] = {}
    ends, indices = table.inline_indices(function)
    for index, start in zip(indices, [function.start, *ends], strict=False):
        if index >= 0:
            found.setdefault(index, []).append(start)
    return found


def _first_reached(binary: Binary, addresses: list[int]) -> int:
    """The compiler often puts the end of a loop's body before its start."""
    flow = flow_at(binary, addresses[0]) if addresses[1:] else None
    reached = flow.reachable([flow.at[flow.start]]) if flow else []
    wanted = set(addresses)
    return next((each.address for each in reached if each.address in wanted), addresses[0])


def line_starts(binary: Binary, file: str, line: int) -> set[int]:
    """In each function or inlined call, of the first line from `line` on that has code."""
    table, starts = table_without_dwarf(binary), dict[tuple[int, int, int], list[int]]()
    if table is None:
        return set()
    with binary.tolerating_go():
        for function in table.functions_near_file(os.path.basename(file)):
            for found, pc in _lines_of(table, function, file):
                if found >= line:
                    key = found, function.start, table.inline_indices(function).at(pc)
                    starts.setdefault(key, []).append(pc)
    nearest = min(starts, default=(0,))[0]
    return {_first_reached(binary, starts[key]) for key in starts if key[0] == nearest}


def _lines_of(table: GoTable, function: Function, file: str) -> Iterator[tuple[int, int]]:
    files = table.values(function, function.files)
    numbers = {
        n for n in set(files.values) if names.is_same_file(table.file(function, n) or "", file)
    }
    if numbers:
        lines = table.values(function, function.lines)
        changes = {function.start, *files.ends, *lines.ends, *table.inline_indices(function).ends}
        yield from ((lines.at(pc), pc) for pc in sorted(changes) if files.at(pc) in numbers)
