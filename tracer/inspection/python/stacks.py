"""Put a thread's Python frames in their places among its native ones.

Each call of the evaluation loop keeps a struct on the C stack, and the chain of Python frames
leads through those. So their addresses say which native frame runs which Python frames, with no
need of symbols, and also which thread state is whose.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import TypeVar

from msgspec.structs import replace

from tracer.arch.base import Reader
from tracer.events import Frame
from tracer.inspection.backtraces import Backtrace
from tracer.inspection.modules import Module
from tracer.inspection.python.code import Code, Damaged
from tracer.inspection.python.threads import OWNED_BY_GENERATOR, Chain, Threads
from tracer.linux import procfs
from tracer.linux.memory import ScatteredRead

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")
_Walk = tuple[Chain, str | None]
_MOST_STACKS, _MOST_CODES, _MOST_THREADS = 512, 1 << 14, 1 << 14
# What one process_vm_readv of ours takes.
_MOST_SPANS, _MOST_BYTES = 1024, 1 << 16


class _NativeStack:
    """Where the interpreter's frames lie in a native backtrace."""

    def __init__(self, backtrace: Backtrace, module: Module, loop: range) -> None:
        self.backtrace = backtrace
        pointers = backtrace.stack_pointers
        # For each physical frame: its index, and the part of the stack that it takes up.
        self._extents = [
            (index, range(pointers[index], pointers[index + 1]))
            for index, frame in enumerate(backtrace.frames[:-1])
            if frame.module == module.path and pointers[index] < pointers[index + 1]
        ]
        self.has_interpreter = any(frame.module == module.path for frame in backtrace.frames)
        # Without symbols, the cold part of the loop is not recognised.
        self.loops = {i for i, _ in self._extents if int(backtrace.frames[i].pc, 16) in loop}

    def index_at(self, address: int) -> int | None:
        return next((index for index, extent in self._extents if address in extent), None)

    def indices_of(self, chain: Chain) -> set[int]:
        found = (self.index_at(address) for address, frame in chain.items() if frame is None)
        return {index for index in found if index is not None}


class _KnownStack:
    """A whole stack, which holds while the native one, the chain and the code objects do."""

    def __init__(self, native: Backtrace, whole: Backtrace, codes: Iterable[Code]) -> None:
        self.native, self.whole = native, whole
        spans = {address: data for code in codes for address, data in code.identity.items()}
        self._expected = b"".join(spans.values())
        fits = len(spans) <= _MOST_SPANS and len(self._expected) <= _MOST_BYTES
        self._reader = ScatteredRead([(at, len(data)) for at, data in spans.items() if fits])

    def is_current(self, tid: int) -> bool:
        return self._reader.read(tid) == self._expected


class PythonStacks:
    """`is_interpreter` says whether a native frame is of the interpreter itself."""

    def __init__(
        self, threads: Threads, module: Module, is_interpreter: Callable[[Frame], bool]
    ) -> None:
        self.threads = threads
        self._module = module
        self._is_interpreter = is_interpreter
        loop = module.binary.symbol("_PyEval_EvalFrameDefault")
        start = module.bias + loop.address if loop else 0
        self._loop = range(start, start + (loop.size if loop else 0))
        # These are only guesses, and are checked at each use.
        self._states: dict[int, list[int]] = {}
        self._codes: dict[int, Code] = {}
        self._stacks: dict[object, _KnownStack] = {}

    def added_to(self, native: Backtrace, tid: int, read: Reader, is_live: bool) -> Backtrace:
        """`is_live` is false if `read` reads a copy."""
        chains = {state: self.threads.chain(state, read) for state in self._states.get(tid, ())}
        known = self._stacks.get(_key(native, chains.values())) if is_live else None
        if known and known.native is native and known.is_current(tid):
            return known.whole
        stack = _NativeStack(native, self._module, self._loop)
        if not (chains or stack.has_interpreter or native.problem):
            return native
        chains = self._own_chains(stack, tid, read, chains)
        if not chains:
            return native
        _put(self._states, tid, list(chains), _MOST_THREADS)
        codes: dict[int, Code] = {}
        whole = self._merged(stack, chains.values(), read, codes)
        if is_live:
            known = _KnownStack(native, whole, codes.values())
            _put(self._stacks, _key(native, chains.values()), known, _MOST_STACKS)
        return whole

    def touch(self, read: Reader) -> None:
        """Read all that any thread's Python frames need."""
        codes: dict[int, Code] = {}
        for state in self.threads.states(read):
            self.threads.id_of(state, read)
            with suppress(Damaged):
                for address, instruction, _ in filter(
                    None, self.threads.chain(state, read)[0].values()
                ):
                    self._code(address, read, codes).index_of(instruction, read)

    def _own_chains(
        self, stack: _NativeStack, tid: int, read: Reader, chains: dict[int, _Walk]
    ) -> dict[int, _Walk]:
        """By thread state, of which a thread has one for each subinterpreter that it is in."""
        found, unexplained = dict[int, _Walk](), set(stack.loops)

        def is_all_found(candidates: Iterable[tuple[int, _Walk]]) -> bool:
            for state, walk in candidates:
                if indices := stack.indices_of(walk[0]):
                    found[state] = walk
                    unexplained.difference_update(indices)
            return bool(found) and not unexplained

        if is_all_found(chains.items()):
            return found
        threads, states = self.threads, self.threads.states(read)
        own_id = int(procfs.status(tid).get("NSpid", str(tid)).split()[-1]) if states else 0
        by_id = {s: threads.chain(s, read) for s in states if threads.id_of(s, read) == own_id}
        if is_all_found(by_id.items()):
            return found
        # A vfork child runs on its parent's stack, and a thread can borrow another's state.
        if unexplained or (stack.has_interpreter and not by_id):
            is_all_found((s, threads.chain(s, read)) for s in states if s not in by_id)
        if found:
            return found
        # The native stack may end short of the interpreter, as on a fiber.
        return {state: walk for state, walk in by_id.items() if walk[0] or walk[1]}

    def _code(self, address: int, read: Reader, checked: dict[int, Code]) -> Code:
        if address not in checked:
            code = self._codes.get(address)
            if not code or any(read(at, len(data)) != data for at, data in code.identity.items()):
                code = Code(self.threads.layout, address, read)
                _put(self._codes, address, code, _MOST_CODES)
            checked[address] = code
        return checked[address]

    def _merged(
        self, stack: _NativeStack, chains: Iterable[_Walk], read: Reader, codes: dict[int, Code]
    ) -> Backtrace:
        native, notes = stack.backtrace, list[str]()
        # The Python frames that come before each native one, or after the last.
        before: dict[int, list[tuple[Code, int]]] = {}
        for chain, problem in chains:
            waiting: list[tuple[Code, int]] = []
            for address, frame in chain.items():
                if frame is None:
                    if (index := stack.index_at(address)) is not None:
                        before.setdefault(index, []).extend(waiting)
                        waiting.clear()
                    continue
                try:
                    code = self._code(frame[0], read, codes)
                    unit = code.index_of(frame[1], read)
                except Damaged as error:
                    problem = str(error)
                    continue
                # `traceback` too leaves out a frame that is still being set up.
                if unit >= code.first_traceable or frame[2] == OWNED_BY_GENERATOR:
                    waiting.append((code, unit))
            before.setdefault(len(native.frames), []).extend(waiting)
            notes += [f"a stack lacks some Python frames: {problem}"] if problem else []
        whole = self._with_frames(native, before) if any(before.values()) else native
        return whole._replace(notes=(*native.notes, *notes))

    def _with_frames(
        self, native: Backtrace, before: dict[int, list[tuple[Code, int]]]
    ) -> Backtrace:
        frames, pointers = list[Frame](), list[int]()
        for index, frame in enumerate([*native.frames, None]):
            nearest = min(index, len(native.frames) - 1)
            if index in before:
                pc = native.frames[nearest].pc
                frames += [
                    Frame(pc, code.name, code.file, code.line(unit), language="python")
                    for code, unit in before[index]
                ]
            if frame:
                is_folded = self._is_interpreter(frame)
                frames.append(replace(frame, interpreter=True) if is_folded else frame)
            pointers += [native.stack_pointers[nearest]] * (len(frames) - len(pointers))
        return native._replace(frames=frames, stack_pointers=pointers)


def _key(native: Backtrace, chains: Iterable[_Walk]) -> object:
    return id(native), *[tuple(chain.items()) for chain, _ in chains]


def _put(cache: dict[_Key, _Value], key: _Key, value: _Value, most: int) -> None:
    if len(cache) >= most:
        cache.clear()
    cache[key] = value
