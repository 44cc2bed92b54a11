"""Name code that a runtime has generated, and say how to get names where there are none."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, lru_cache
from typing import Protocol

from tracer.arch.base import Reader
from tracer.engine.tracees import AddressSpace
from tracer.events import Frame
from tracer.inspection.cache import Cache, Table
from tracer.inspection.hotspot import FIXED_SLOTS, METHOD_SLOT, HotSpot, Unknown
from tracer.inspection.perf_maps import PerfMap
from tracer.linux import procfs
from tracer.symbols.binary import Binary, SourcePlace

# The mark after the colon is the tier, such as `~` for interpreted and `*` for optimised.
_V8_KIND = r"(?:JS|LazyCompile|Function|InterpretedFunction|Script|Eval):(?:[~^+*]'?)?"
_V8_ENTRIES = (
    _V8_KIND + r"(.*?) (?:file://)?((?:/|[a-z]+:).*):(\d{1,9}):\d+",
    _V8_KIND + r"(.*) (?:file://)?(\S*):(\d{1,9}):\d+",
    _V8_KIND + r"(.*?) (?:file://)?((?:/|[a-z]+:).*):(\d{1,9})",
)
_JAVA_ENTRY = r"[\w.$/\[\]]+ ([\w.$/+]+\.[\w$<>]+)\([\w.$/\[\], ]*\)"
_NODE_FLAGS = ("--perf-basic-prof", "--interpreted-frames-native-stack")
# Without those flags, this is all that shows of an interpreted function; and if node is stripped,
# only the call into JavaScript does.
_V8_INTERPRETER, _V8_CALL = "Builtins_InterpreterEntryTrampoline", "v8::Function::Call"
_JAVA_FLAG = "PreserveFramePointer"


class Module(Protocol):
    path: str
    binary: Binary
    bias: int


class Program(Protocol):
    """What is needed of `modules.Program`, which in turn needs names."""

    space: AddressSpace
    cache: Cache
    perf_map: PerfMap

    @property
    def modules(self) -> Sequence[Module]: ...

    def is_executable(self, address: int) -> bool: ...


class _Runtime:
    """What generates a program's code."""

    def __init__(self, program: Program) -> None:
        self.space = program.space
        self.is_node = any(map(_is_node, program.modules))
        self.jvm = next((m for m in program.modules if m.path.endswith("/libjvm.so")), None)

    @cached_property
    def hotspot(self) -> HotSpot | None:
        """Its tables are filled in only by the time that it has generated code."""
        with suppress(Unknown):
            return HotSpot(self.space.read, self.space.abi.word_size, self._jvm_symbol)
        return None

    @cached_property
    def advice(self) -> tuple[str, ...]:
        """On the flags that it is known to lack."""
        if self.is_node:
            given = b"".join(procfs.read(self.space.tid, name) for name in ("cmdline", "environ"))
            if not all(flag.encode() in given.replace(b"_", b"-") for flag in _NODE_FLAGS):
                return (f"for JavaScript frames by name, run node with {' '.join(_NODE_FLAGS)}",)
        with suppress(Unknown):
            if self.hotspot and not self.hotspot.flag(_JAVA_FLAG):
                problem = "a stack can skip frames or end early at a compiled Java method"
                return (f"{problem}; run java with -XX:+{_JAVA_FLAG}",)
        return ()

    def _jvm_symbol(self, name: str) -> int | None:
        symbol = self.jvm and self.jvm.binary.symbol(name)
        return self.jvm.bias + symbol.address if self.jvm and symbol else None


_RUNTIME: Table[None, _Runtime] = Table()


def _is_node(module: Module) -> bool:
    return bool(re.fullmatch(r".*/(node(js)?(-?\d+)?|libnode\.so[.\d]*)", module.path))


def _runtime(program: Program) -> _Runtime:
    known = program.cache[_RUNTIME]
    # A forked child begins with a copy of its parent's tables.
    if None not in known or known[None].space is not program.space:
        known[None] = _Runtime(program)
    return known[None]


@lru_cache(maxsize=4096)
def place_of(entry: str) -> SourcePlace:
    """V8 gives the line on which the function begins."""
    for pattern in _V8_ENTRIES:
        if found := re.fullmatch(pattern, entry):
            name, file, line = found.groups()
            return SourcePlace(name or "<anonymous>", file or None, int(line) if file else None)
    found = re.fullmatch(_JAVA_ENTRY, entry)
    return SourcePlace(found[1] if found else entry)


class Names:
    """For one moment, such as that of a stack: a JIT reuses addresses."""

    def __init__(self, program: Program) -> None:
        self._program = program
        program.perf_map.update(program.space.tid)

    def place_at(self, pc: int) -> SourcePlace:
        if not self._program.is_executable(pc):
            return SourcePlace()
        if hotspot := _runtime(self._program).hotspot:
            with suppress(Unknown):
                return SourcePlace(hotspot.name_at(pc))
        entry = self._program.perf_map.name_at(pc)
        return place_of(entry) if entry else SourcePlace()

    def frame_at(self, pc: int, lookup_pc: int) -> Frame:
        function, file, line, _ = self.place_at(lookup_pc)
        return Frame(hex(pc), function, file, line, language=function and "jit")

    def interpreted(self, frame: Frame, base: int, stack_pointer: int, peek: Reader) -> Frame:
        """For a frame in HotSpot's interpreter: with the method that it runs."""
        word = self._program.space.abi.word_size
        is_built = stack_pointer <= base - FIXED_SLOTS * word
        if is_built and (hotspot := _runtime(self._program).hotspot):
            with suppress(Unknown):
                method = int.from_bytes(peek(base - METHOD_SLOT * word, word), "little")
                return Frame(frame.pc, hotspot.method_name(method), language="jit")
        return frame


def notes_on(program: Program, frames: list[Frame], generated: list[Frame]) -> tuple[str, ...]:
    """`generated` are those of the frames that are in generated code."""
    runtime = _runtime(program)
    if runtime.is_node and runtime.advice:
        # The names decide, because setting `process.title` hides the flags.
        names = {frame.function for frame in frames}
        lacks_names = not all(f.function for f in generated) if generated else _V8_CALL in names
        return runtime.advice if lacks_names or _V8_INTERPRETER in names else ()
    if all(frame.function for frame in generated):
        return runtime.advice if generated else ()
    perf_map, lack = program.perf_map, "frames in generated code have no names"
    if perf_map.refusal:
        return (f"{lack}: {perf_map.path(program.space.tid)} is not used, as {perf_map.refusal}",)
    if runtime.jvm:
        return (f"{lack}; run java with -XX:+{_JAVA_FLAG}, and then `jcmd PID Compiler.perfmap`",)
    if runtime.is_node:
        return ()
    return (
        f"{lack}; they get them if the runtime lists its code in a perf map, /tmp/perf-PID.map",
    )
