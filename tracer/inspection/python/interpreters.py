"""Find CPython among a program's modules, and tell its code from the user's."""

from __future__ import annotations

import os
import re
from functools import cached_property
from typing import TYPE_CHECKING

from tracer.events import Frame
from tracer.inspection.cache import Table
from tracer.inspection.modules import Module, Program

if TYPE_CHECKING:
    from tracer.inspection.python.stacks import PythonStacks

_FOUND: Table[None, Interpreter | None] = Table()
_FILE_NAME = re.compile(r"(lib)?python[\d.]*[dmtu]{0,2}(-dbg)?(\.so[\d.]*)?( \(deleted\))?")
_API_NAME = re.compile(r"_*Py[A-Z_]")
_SOURCE_FOLDER = re.compile(r"(^|/)(Objects|Python|Modules|Include|Parser)/")


def interpreter_of(program: Program) -> Interpreter | None:
    known = program.cache[_FOUND]
    if None not in known:
        found = next(filter(_has_interpreter, program.modules), None)
        known[None] = Interpreter(program, found) if found else None
    return known[None]


def _is_pythons_own(path: str) -> bool:
    return bool(_FILE_NAME.fullmatch(os.path.basename(path)))


def _has_interpreter(module: Module) -> bool:
    """No symbol table is read only to find that a program has nothing to do with Python."""
    elf = module.binary.elf
    is_likely = elf and (elf.section(".PyRuntime") or _is_pythons_own(module.path))
    if is_likely and not module.binary.exported.named(("PyEval_EvalCode",)):
        return bool(elf and elf.section(".PyRuntime") and module.binary.symbol("PyEval_EvalCode"))
    return bool(is_likely)


class Interpreter:
    """Forks share it with their parent, so it keeps no address space."""

    def __init__(self, program: Program, module: Module) -> None:
        from tracer.inspection.python.layouts import layout_of

        self.module = module
        # The executable may be only a `main` that calls libpython.
        self._own_files = {m.path for m in program.modules if _is_pythons_own(m.path)}
        space, symbol = program.space, module.binary.symbol("Py_Version")
        data = space.read(module.bias + symbol.address, 4) if symbol else b""
        self._version = int.from_bytes(data, "little")
        self._runtime = runtime = self._runtime_address(program)
        self._layout = layout_of(self._version, space.abi, runtime, space.read) if runtime else None

    def _runtime_address(self, program: Program) -> int:
        """With a copy relocation, the executable's copy is the live one."""
        executable = program.modules[0]
        for copy in executable.binary.exported.named(("_PyRuntime",)):
            return executable.bias + copy.address
        symbol = self.module.binary.symbol("_PyRuntime")
        return self.module.bias + symbol.address if symbol else 0

    @cached_property
    def stacks(self) -> PythonStacks | None:
        """None if the version is not known."""
        from tracer.inspection.python.stacks import PythonStacks
        from tracer.inspection.python.threads import Threads

        if self._layout is None:
            return None
        threads = Threads(self._layout, self._runtime)
        return PythonStacks(threads, self.module, self.has_frame)

    @property
    def why_unknown(self) -> str:
        from tracer.inspection.python.layouts import KNOWN_VERSIONS

        major, minor, _, release = self._version.to_bytes(4, "big")
        which = f"Python {major}.{minor}" if major else "a Python before 3.11"
        which = f"a prerelease of {which}" if 0 < release < 0xC0 else which
        return (
            f"{self.module.path} is {which}, so stacks have only native frames; "
            f"Python frames need a release from {KNOWN_VERSIONS}"
        )

    def has_frame(self, frame: Frame) -> bool:
        """Whether a native frame is of the interpreter itself."""
        if frame.module in self._own_files:
            return True
        # Under `-X perf`, each Python function is called through a few bytes of code of its own.
        if frame.language == "jit":
            return (frame.function or "").startswith("py::")
        # A program that has linked it statically has its own code in the same file.
        return frame.module == self.module.path and bool(
            _API_NAME.match(frame.function or "") or _SOURCE_FOLDER.search(frame.file or "")
        )

    def is_installed_with(self, path: str) -> bool:
        """Whether a library came with it, as in a conda environment."""
        prefix = os.path.dirname(os.path.dirname(self.module.path))
        return self.module.path in self._own_files and path.startswith(f"{prefix}/lib/")
