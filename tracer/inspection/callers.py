"""Tell the user's own code from the system's, and find the nearest of it on a stack."""

from __future__ import annotations

import re

from tracer.engine.tracees import ThreadState
from tracer.events import Frame
from tracer.inspection.modules import Module, Program
from tracer.inspection.stacks import StackFrame, site_at
from tracer.symbols.binary import is_of_system

# The compiler can be installed anywhere, but these folders are always in its sources' paths.
_OF_TOOLCHAINS = ("/include/c++/", "/lib/gcc/", "/lib/clang/", "/rustlib/", "/src/runtime/")
# With -trimpath, only the package's path tells Go's standard library from the user's code.
_GO_STANDARD_PACKAGE = re.compile(
    r"(archive|bufio|bytes|cmp|compress|container|context|crypto|database|debug|embed|encoding"
    r"|errors|expvar|flag|fmt|go|hash|html|image|index|internal|io|iter|log|maps|math|mime|net|os"
    r"|path|plugin|reflect|regexp|runtime|slices|sort|strconv|strings|sync|syscall|testing|text"
    r"|time|unicode|unique|vendor|weak)(/|\.(?![^\[]*/))"
)


def _is_own(program: Program, module: Module | None, frame: Frame) -> bool:
    """The executable is the user's concern, even if it came with the distribution."""
    if module is None or (module.binary.is_of_system and module is not program.modules[0]):
        return False
    if frame.file is None:
        # Beside code that has lines, code without is from a static library.
        return module.binary.debug is None
    if frame.file.endswith((".go", ".s")) and _GO_STANDARD_PACKAGE.match(frame.function or ""):
        return False
    return not (is_of_system(frame.file) or any(part in frame.file for part in _OF_TOOLCHAINS))


def is_system_code(program: Program, pc: int) -> bool:
    site = site_at(program, program.code_pointer(pc), True)
    return site.module is not None and not _is_own(program, site.module, site.frames()[0])


def own_depth(program: Program, module: Module, pc: int) -> int | None:
    """How many inlined calls of the system's lie between this pc and the user's own code."""
    frames = site_at(program, program.code_pointer(pc), True).frames()
    return next((n for n, frame in enumerate(frames) if _is_own(program, module, frame)), None)


def own_caller(program: Program, thread: ThreadState, store: int) -> Frame | None:
    """`store` is the instruction that the thread has just run."""
    registers = thread.registers()
    for depth, physical in enumerate(
        StackFrame.innermost(program, registers, thread.peek).outwards()
    ):
        site = physical.site if depth else site_at(program, store | registers.mode, True)
        for frame in site.frames():
            if _is_own(program, site.module, frame):
                return frame
    return None
