"""Find a thread's Python frames, and keep them for as long as they hold."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import lru_cache
from typing import TypeVar

from msgspec.structs import replace

from tracer.arch.base import Reader
from tracer.events import Frame
from tracer.inspection.backtraces import Backtrace
from tracer.inspection.modules import Module
from tracer.inspection.python.code import Code, Damaged
from tracer.inspection.python.placing import NativeStack, Run
from tracer.inspection.python.threads import Chain, Threads
from tracer.inspection.python.unchanged import Unchanged
from tracer.linux import procfs

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")
_MOST_STACKS, _MOST_CODES, _MOST_THREADS = 1 << 10, 1 << 14, 1 << 14
# Of stacks whose innermost frames are alike.
_MOST_ALIKE = 4


class _PythonFrames:
    """The runs of each thread state. They hold while `memory` does."""

    def __init__(self, chains: list[list[Run]], problems: list[str], memory: Unchanged) -> None:
        self.chains = chains
        self.notes = [f"a stack lacks some Python frames: {problem}" for problem in problems]
        self.memory = memory
        # The native stack that they were last put in, and the result.
        self.last: tuple[Backtrace, Backtrace] | None = None

    def explain(self, stack: NativeStack) -> bool:
        """Whether they are of this stack, and are all that it runs."""
        indices = stack.indices_at(run.address for runs in self.chains for run in runs)
        return bool(indices) and stack.loops <= indices


class PythonStacks:
    """`is_interpreter` says whether a native frame is of the interpreter itself."""

    def __init__(
        self, threads: Threads, module: Module, is_interpreter: Callable[[Frame], bool]
    ) -> None:
        self.threads = threads
        self._path = module.path
        self._marked = lru_cache(_MOST_CODES)(
            lambda frame: replace(frame, interpreter=True) if is_interpreter(frame) else frame
        )
        loop = module.binary.symbol("_PyEval_EvalFrameDefault")
        start = module.bias + loop.address if loop else 0
        self._loop = range(start, start + (loop.size if loop else 0))
        # These are only guesses, and are checked at each use.
        self._states: dict[int, list[int]] = {}
        self._codes: dict[int, Code] = {}
        self._known: dict[object, tuple[_PythonFrames, ...]] = {}

    def added_to(self, native: Backtrace, tid: int, read: Reader, is_live: bool) -> Backtrace:
        """`is_live` is false if `read` reads a copy."""
        alike = self._known.get(self._key(tid, read), ()) if is_live else ()
        found = next((each for each in alike if each.memory.holds(tid)), None)
        if found and found.last and found.last[0] is native:
            return found.last[1]
        stack = NativeStack(native, self._path, self._loop)
        if not (tid in self._states or stack.has_interpreter or native.problem):
            return native
        if not (found and found.explain(stack)):
            chains = self._own_chains(stack, tid, read)
            if not chains:
                return native
            _put(self._states, tid, list(chains), _MOST_THREADS)
            found = self._named(chains.values(), read)
            if is_live and not found.notes:
                key = self._key(tid, read)
                alike = (found, *self._known.get(key, ()))
                _put(self._known, key, alike[:_MOST_ALIKE], _MOST_STACKS)
        whole = stack.with_runs(found.chains, self._marked)
        whole = whole._replace(notes=(*whole.notes, *found.notes))
        found.last = native, whole
        return whole

    def _key(self, tid: int, read: Reader) -> object:
        """What tells most stacks apart, and is quick to read."""
        states = self._states.get(tid)
        return tid, states and self.threads.innermost(states[0], read)

    def touch(self, read: Reader) -> None:
        """Read all that any thread's Python frames need."""
        codes: dict[int, Code] = {}
        for state in self.threads.states(read):
            self.threads.id_of(state, read)
            with suppress(Damaged):
                for frame in filter(None, self.threads.chain(state, read).frames.values()):
                    self._code(frame.code, read, codes).index_of(frame.instruction, read)

    def _own_chains(self, stack: NativeStack, tid: int, read: Reader) -> dict[int, Chain]:
        """By thread state, of which a thread has one for each subinterpreter that it is in."""
        threads, unexplained = self.threads, set(stack.loops)
        tried, found = dict[int, Chain](), dict[int, Chain]()

        def is_all_found(states: Iterable[int]) -> bool:
            for state in (state for state in states if state not in tried):
                chain = tried[state] = threads.chain(state, read)
                if indices := stack.indices_at(
                    at for at, frame in chain.frames.items() if not frame
                ):
                    found[state] = chain
                    unexplained.difference_update(indices)
            return bool(found) and not unexplained

        if is_all_found(self._states.get(tid, ())):
            return found
        states = threads.states(read)
        own_id = procfs.innermost_id(tid) if states else 0
        by_id = [state for state in states if threads.id_of(state, read) == own_id]
        # A vfork child runs on its parent's stack, and a thread can borrow another's state.
        if not is_all_found(by_id) and (unexplained or (stack.has_interpreter and not by_id)):
            is_all_found(states)
        # The native stack may end short of the interpreter, as on a fiber.
        return found or {s: tried[s] for s in by_id if tried[s].frames or tried[s].problem}

    def _code(self, address: int, read: Reader, checked: dict[int, Code]) -> Code:
        if address not in checked:
            code = self._codes.get(address)
            if not code or any(read(at, len(data)) != data for at, data in code.identity.items()):
                code = Code(self.threads.layout, address, read)
                _put(self._codes, address, code, _MOST_CODES)
            checked[address] = code
        return checked[address]

    def _named(self, chains: Iterable[Chain], read: Reader) -> _PythonFrames:
        codes, named = dict[int, Code](), list[list[Run]]()
        problems, pointers = list[str](), list[dict[int, bytes]]()
        for chain in chains:
            runs, places = list[Run](), list[tuple[str, str, int | None]]()
            for address, frame in chain.frames.items():
                if frame is None:
                    runs.append(Run(address, places))
                    places = []
                    continue
                try:
                    code = self._code(frame.code, read, codes)
                    unit = code.index_of(frame.instruction, read)
                except Damaged as error:
                    problems.append(str(error))
                    continue
                # `traceback` too leaves out a frame that is still being set up.
                if unit >= code.first_traceable or frame.is_of_generator:
                    places.append((code.name, code.file, code.line(unit)))
            named.append([*runs, Run(None, places)])
            problems += [chain.problem] if chain.problem else []
            pointers.append(chain.pointers)
        memory = Unchanged([*pointers, *(code.identity for code in codes.values())])
        return _PythonFrames(named, problems, memory)


def _put(cache: dict[_Key, _Value], key: _Key, value: _Value, most: int) -> None:
    if len(cache) >= most:
        cache.clear()
    cache[key] = value
